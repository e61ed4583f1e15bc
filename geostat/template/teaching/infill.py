"""Drilling the holes that a student proposes, in the truth that only the teacher has."""

import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, require_choice
from geostat.mining.files.tables import Table, open_table
from geostat.mining.synthetic.copper_layer import GRID, LEASE, CopperLayer
from geostat.mining.synthetic.known import write_tables
from geostat.template.study.scaffold import refuse_to_replace
from geostat.template.teaching.folders import key_folder, read_class, student_folder

_CLOSEST = 1.0


class Infill(NamedTuple):
    folder: Path
    drilled: int
    left: int


def drill_infill(folder: Path, student: str, holes: Path) -> Infill:
    """Drill vertical holes at the `x` and `y` of a table: all of them, or none.

    Their collars and assays go to a new folder in the student's. The teacher's copy counts against the budget.
    """
    record = read_class(folder)
    student = require_choice(unicodedata.normalize("NFC", student), record.truths, "student of this class")
    key = key_folder(folder, student)
    proposed = _proposed_places(holes)
    earlier = infill_collars(folder, student)
    spent = sum(map(len, earlier))
    left = record.budget - spent
    if len(proposed) > left:
        raise InputError(
            f"{holes.name} has {counted(len(proposed), 'hole')}, but {student} has {max(left, 0)} left of a budget of "
            f"{record.budget}. Nothing was drilled."
        )
    _require_new_ground(proposed, pd.concat([pd.read_csv(key / "collar.csv"), *earlier]), holes.name)

    campaign = f"infill-{len(earlier) + 1}"
    delivered = student_folder(folder, student) / campaign
    refuse_to_replace([delivered, key / campaign])
    names = [f"INF-{spent + number:03}" for number in range(1, len(proposed) + 1)]
    random = np.random.default_rng([record.seed, list(record.truths).index(student), spent + 1])
    tables = CopperLayer(pd.read_csv(key / "truth.csv")).drill(names, proposed.to_numpy(), random)
    for target in (delivered, key / campaign):
        target.mkdir(parents=True)
        write_tables(target, tables)
    return Infill(delivered, len(proposed), left - len(proposed))


def infill_collars(folder: Path, student: str) -> list[pd.DataFrame]:
    """Of each campaign so far, by the teacher's own copies."""
    return [pd.read_csv(path) for path in sorted(key_folder(folder, student).glob("infill-*/collar.csv"))]


def _proposed_places(path: Path) -> pd.DataFrame:
    """Indexed by their rows in the file."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a table with the x and y of each hole.")
    table = open_table(path)
    east, north = table.find("x"), table.find("y")
    if not east or not north:
        raise InputError(f"{table.name} needs the columns x and y. It has {listing(map(repr, table.cells))}.")
    if table.cells.empty:
        raise InputError(f"{table.name} proposes no hole.")
    places = pd.DataFrame({"x": _numbers(table, east), "y": _numbers(table, north)}, table.cells.index).round(2)
    _refuse_rows(table, places.isna().any(axis=1).to_numpy(), "x and y must both be numbers")
    low, high = LEASE.min(), LEASE.max()
    extent = f"x {low['x']} to {high['x']} and y {low['y']} to {high['y']}"
    _refuse_rows(table, GRID.locate(places.to_numpy()) < 0, f"a hole must lie inside the lease, {extent}")
    if dip := table.find("dip"):
        _refuse_rows(table, abs(abs(_numbers(table, dip)) - 90) > 0.5, "only vertical holes are drilled")
    return places


def _numbers(table: Table, header: str) -> Array:
    return np.asarray(table.numbers(header).values, dtype=float)


def _refuse_rows(table: Table, is_wrong: Array, rule: str) -> None:
    if is_wrong.any():
        raise InputError(f"{table.name}, row {listing(table.cells.index[is_wrong])}: {rule}. Nothing was drilled.")


def _require_new_ground(proposed: pd.DataFrame, collars: pd.DataFrame, name: str) -> None:
    """A table that is handed in twice would otherwise spend the budget twice."""
    taken = collars[["x", "y"]].to_numpy()
    for row, place in zip(proposed.index, proposed.to_numpy(), strict=True):
        if np.linalg.norm(taken - place, axis=1).min() < _CLOSEST:
            raise InputError(f"{name}, row {row}: another hole is within {_CLOSEST:g} m. Nothing was drilled.")
        taken = np.vstack([taken, place])
