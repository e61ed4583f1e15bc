"""The lessons as two books: the teacher's, with the answers, and the students', without."""

import copy
import shutil
from pathlib import Path
from typing import Any

import nbformat
import yaml

from geostat.core.errors import listing
from geostat.template.paths import BUNDLED
from geostat.template.teaching.folders import require_empty

_TITLE = "A course in resource geostatistics"
_INTRODUCTION = """Each lesson takes one idea to a figure, and ends with exercises. Its first cell holds a `seed`:
another seed gives other numbers, and other answers. The data are synthetic, so that every estimate can be held against
the truth, except where a lesson uses the published holes of the Onupi coal field. `data/onupi/README.md` credits those.
"""


def bundled_lessons() -> dict[str, Any]:
    """By their names, in order."""
    paths = sorted((BUNDLED / "notebooks" / "lessons").glob("*.ipynb"), key=lambda path: _number(path.stem))
    return {path.stem: nbformat.read(path, as_version=4) for path in paths}


def write_course(folder: Path) -> None:
    """Write `teacher` and `students`. Each has the lessons, their data and a syllabus, and is a Jupyter Book."""
    require_empty(folder)
    lessons = bundled_lessons()
    for lesson in lessons.values():
        for cell in _tagged(lesson, "parameters"):
            cell.source = cell.source.replace("../../data/", "data/")
    _write_book(folder / "teacher", f"{_TITLE}, with answers", lessons)
    _write_book(folder / "students", _TITLE, {name: without_answers(lesson) for name, lesson in lessons.items()})


def without_answers(lesson: Any) -> Any:
    """An empty cell takes the place of each answer."""
    lesson = copy.deepcopy(lesson)
    for cell in _tagged(lesson, "hide-cell"):
        cell.source = ""
        cell.metadata = {"tags": ["remove-cell"]}
    return lesson


def syllabus(title: str, lessons: dict[str, Any]) -> str:
    rows, studies = [], []
    for name, lesson in lessons.items():
        about = lesson.metadata["lesson"]
        heading = lesson.cells[0].source.splitlines()[0].removeprefix("# ")
        rests_on = listing(about["rests_on"])
        rows.append(
            f"| {_number(name)} | [{heading}]({name}.ipynb) | {about['aim']} | {about['minutes']} | {rests_on} |"
        )
        if "study" in about:
            studies.append(f"| {about['study']} | {_number(name)} |")
    hours = sum(lesson.metadata["lesson"]["minutes"] for lesson in lessons.values()) / 60
    lines = [
        f"# {title}\n",
        _INTRODUCTION,
        "## Syllabus\n",
        f"The times are a guide, for reading a lesson and doing its exercises: about {hours:.0f} hours in all.",
        "The lessons can be taken in any order that puts each after those that it rests on.\n",
        "| No. | Lesson | Aim | Minutes | Rests on |\n|---|---|---|---|---|",
        *rows,
        "\n## The studies behind the lessons\n",
        "| Study | Lesson on its method |\n|---|---|",
        *studies,
    ]
    return "\n".join(lines) + "\n"


def _write_book(folder: Path, title: str, lessons: dict[str, Any]) -> None:
    shutil.copytree(BUNDLED / "data" / "onupi", folder / "data" / "onupi", copy_function=shutil.copyfile)
    for name, lesson in lessons.items():
        nbformat.write(lesson, folder / f"{name}.ipynb")
    contents = {"format": "jb-book", "root": "index", "chapters": [{"file": name} for name in lessons]}
    (folder / "index.md").write_text(syllabus(title, lessons), encoding="utf-8")
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents, sort_keys=False), encoding="utf-8")
    (folder / "_config.yml").write_text(yaml.safe_dump(_book_settings(title), sort_keys=False), encoding="utf-8")


def _book_settings(title: str) -> dict[str, Any]:
    """The report's, but the book executes its own pages, and brings its own MathJax."""
    settings: dict[str, Any] = yaml.safe_load((BUNDLED / "_config.yml").read_text(encoding="utf-8"))
    settings["title"] = title
    settings["execute"] = {"execute_notebooks": "force", "timeout": 600, "stderr_output": "remove"}
    sphinx = settings["sphinx"]["config"]
    sphinx["extensions"].append("sphinx-mathjax-offline")
    del sphinx["mathjax_path"]
    sphinx["nb_execution_raise_on_error"] = True
    sphinx["nb_code_prompt_show"] = "show the answer"
    sphinx["nb_code_prompt_hide"] = "hide the answer"
    return settings


def _tagged(lesson: Any, tag: str) -> list[Any]:
    return [cell for cell in lesson.cells if tag in cell.metadata.get("tags", [])]


def _number(name: str) -> int:
    return int(name.partition("_")[0])
