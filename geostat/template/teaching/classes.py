"""A synthetic deposit for each student, and the teacher's key to them."""

import re
import secrets
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from geostat.core.errors import InputError
from geostat.mining.files.runs import portable_names, write_csv
from geostat.mining.synthetic.copper_layer import LEASE, CopperLayer, layer_study
from geostat.mining.synthetic.known import write_tables
from geostat.mining.synthetic.planted_errors import with_errors
from geostat.template.teaching.folders import ClassRecord, key_folder, require_empty, student_folder

BUDGET = 10
_MOST_STUDENTS, _LONGEST_NAME = 500, 60
_THINNEST, _THICKEST = 2.5, 7.5
_TASK = """# Your deposit

This copper layer is synthetic, and yours alone. Its holes are vertical, and only the layer was assayed.
Find its tonnes and its contained copper within the lease, each with a 90 % interval.

1. Run `geostat check study.yml`. Mend each error in the tables, and check again until there is none.
2. Run `geostat run study.yml --out run`, and read `run/html/index.html`.
3. You may have up to {budget} more holes. Give your teacher a table of their `x` and `y`.
   Add the rows that come back to `collar.csv` and `assay.csv`, and run the study again.
4. Hand in this folder, with `run` in it.
"""


def write_class(
    folder: Path, count: int, *, names: Sequence[str] | None = None, seed: int | None = None, budget: int = BUDGET
) -> pd.DataFrame:
    """Write `students/<name>`, `teacher` and `answers.csv`, and return the answers.

    Without a `seed`, one is drawn that is too long to guess. Only `teacher/class.json` holds it.
    """
    students = _student_names(count, names)
    seed = secrets.randbits(128) if seed is None else seed
    if seed < 0 or budget < 0:
        raise InputError(f"The seed and the budget must be 0 or more; got {seed} and {budget}.")
    require_empty(folder)
    random = np.random.default_rng(seed)
    truths, errors = {}, []
    for student, thickness, own in zip(students, _mean_thicknesses(count, random), random.spawn(count), strict=True):
        layer = CopperLayer.draw(own, thickness)
        clean = layer.first_campaign(own)
        spoiled, planted = with_errors(clean, own)
        _write_student(student_folder(folder, student), spoiled, budget)
        key_folder(folder, student).mkdir(parents=True)
        write_tables(key_folder(folder, student), {"truth": layer.cells, **clean})
        truths[student] = layer.totals()
        errors.append(planted.assign(student=student)[["student", *planted]])
    ClassRecord(seed, budget, truths).write(folder)
    answers = pd.DataFrame.from_dict(truths, orient="index").reset_index(names="student")
    write_csv(folder / "answers.csv", answers.assign(data="synthetic"))
    write_csv(folder / "teacher" / "errors.csv", pd.concat(errors).assign(data="synthetic"))
    return answers


def _mean_thicknesses(count: int, random: np.random.Generator) -> list[float]:
    """Evenly spread, so that even a class of two differs, and scaled at random, so that none can be looked up."""
    spread = random.permutation(np.geomspace(_THINNEST, _THICKEST, count))
    return list(spread * random.uniform(0.8, 1.25))


def _write_student(folder: Path, tables: dict[str, pd.DataFrame], budget: int) -> None:
    folder.mkdir(parents=True)
    write_tables(folder, {**tables, "lease": LEASE})
    study = yaml.safe_dump(layer_study(f"Synthetic copper layer of {folder.name}"), sort_keys=False, allow_unicode=True)
    (folder / "study.yml").write_text(study, encoding="utf-8")
    (folder / "README.md").write_text(_TASK.format(budget=budget), encoding="utf-8")


def _student_names(count: int, names: Sequence[str] | None) -> list[str]:
    if not 1 <= count <= _MOST_STUDENTS:
        raise InputError(f"A class has 1 to {_MOST_STUDENTS} students; got {count}.")
    if names is None:
        return [f"student-{number:0{max(len(str(count)), 2)}}" for number in range(1, count + 1)]
    if len(names) != count:
        raise InputError(f"The class is of {count}, but the names number {len(names)}. Quote a name that has a space.")
    students = [unicodedata.normalize("NFC", name) for name in names]
    seen = set()
    for student in students:
        if not _can_name_a_folder(student):
            raise InputError(
                f"{student!r} cannot name a folder on every system. Use up to {_LONGEST_NAME} letters and digits, "
                "with any spaces, hyphens, underscores, full stops or apostrophes between them."
            )
        if student.casefold() in seen:
            raise InputError(f"{student!r} is in the class twice, capitals aside. Add an initial to one.")
        seen.add(student.casefold())
    return students


def _can_name_a_folder(name: str) -> bool:
    # Many scripts write vowels as marks, which are no letters to a regular expression.
    letters = "".join(character for character in name if not unicodedata.category(character).startswith("M"))
    stem = name.partition(".")[0]
    is_a_device = portable_names([stem])[stem] != stem
    return bool(re.fullmatch(r"\w([\w .'’-]*\w)?", letters)) and len(name) <= _LONGEST_NAME and not is_a_device
