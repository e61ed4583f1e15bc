"""Sample tables as the bare arrays that kernels take."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError, counted, suggestion, warn
from geostat.core.geometry.grid import Grid

Result = TypeVar("Result")
_OTHER_SPELLINGS = {
    "z": ("z", "they are taken to lie in one plane"),
    "hole": ("hole|(bh|dh|hole)[ _]?id", "those of one hole are taken for separate holes"),
}


@dataclass(frozen=True)
class Points:
    """Distinct places in a fixed order, so that nothing depends on the order of a table's rows."""

    xyz: Array
    values: Array
    holes: Array
    place_of_row: Array
    """For each row of the table, its place here; -1 for a row with no value."""

    def only(self, kept: Array) -> "Points":
        """These places, which no longer answer to a table's rows."""
        return Points(self.xyz[kept], self.values[kept], self.holes[kept], np.zeros(0))


def numeric_columns(table: pd.DataFrame, names: Sequence[str]) -> Array:
    for name in names:
        if name not in table:
            raise InputError(f"The table has no column {name!r}. {suggestion(name, table.columns)}")
    try:
        columns = [table[name].to_numpy(dtype=float, na_value=np.nan) for name in names]
        values = np.column_stack(columns) if columns else np.zeros((len(table), 0))
    except (TypeError, ValueError) as error:
        raise InputError(f"The columns {list(names)} must hold numbers: {error}.") from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(f"Row {table.index[row]} has an infinite {names[column]}. Mend it, or mark it as missing.")
    return values


def doubt_headers(samples: pd.DataFrame) -> None:
    """A DataFrame's columns are taken by their exact names."""
    for name, (spellings, without) in _OTHER_SPELLINGS.items():
        if name not in samples and (found := [c for c in samples if re.fullmatch(spellings, str(c), re.IGNORECASE)]):
            warn("unread-column", f"The samples have no column {name!r}, so {without}. Rename {found[0]!r} to it.")


def dimensions(*tables: pd.DataFrame) -> int:
    if others := [type(table).__name__ for table in tables if not isinstance(table, pd.DataFrame)]:
        raise InputError(f"Places must be a DataFrame or a Grid, such as a layout's `nodes`; got {others[0]}.")
    return 3 if all("z" in table for table in tables) else 2


def positions(table: pd.DataFrame, ndim: int | None = None) -> Array:
    """x, y and z of each row; z is zero in 2-D."""
    xyz = numeric_columns(table, ["x", "y", "z"][: ndim or dimensions(table)])
    if np.isnan(xyz).any():
        raise InputError(f"Row {table.index[np.isnan(xyz).any(axis=1)][0]} has a missing coordinate. Fill it in.")
    return in_three_dimensions(xyz)


def target_places(targets: Grid | pd.DataFrame, ndim: int) -> Array:
    return in_three_dimensions(targets.centres()) if isinstance(targets, Grid) else positions(targets, ndim)


def in_three_dimensions(points: Array) -> Array:
    places = np.zeros((len(points), 3))
    places[:, : points.shape[1]] = points
    return places


def in_the_box(points: Array, low: Array, high: Array) -> Array:
    """Axis by axis, since numpy is slow along short rows."""
    inside = np.ones(len(points), bool)
    for along, least, most in zip(points.T, low, high, strict=False):
        inside &= (along >= least) & (along <= most)
    return inside


def hole_numbers(table: pd.DataFrame) -> Array:
    """A number for each row's hole. Without a `hole` column every row is a hole of its own."""
    if "hole" not in table:
        return np.arange(len(table))
    return np.array(pd.factorize(table["hole"], sort=True, use_na_sentinel=False)[0], dtype=np.int64)


def by_places(measure: Callable[[pd.DataFrame], Result]) -> Callable[[pd.DataFrame], Result]:
    """For what depends only on where the samples lie and on their holes. A study asks it many times over."""
    known: dict[bytes, Result] = {}

    @wraps(measure)
    def remembered(samples: pd.DataFrame) -> Result:
        places = numeric_columns(samples, ["x", "y", "z"][: dimensions(samples)])
        key = hashlib.sha256(repr(places.shape).encode() + places.tobytes() + hole_numbers(samples).tobytes()).digest()
        if key not in known:
            known[key] = measure(samples)
        return known[key]

    return remembered


def distinct_points(samples: pd.DataFrame, variables: Sequence[str], ndim: int) -> Points:
    """The samples that have a value. Those at one place are replaced by their average, with a warning."""
    values = numeric_columns(samples, variables)
    valued = ~np.isnan(values).all(axis=1)
    if not valued.any():
        raise InputError(f"No sample has a value of {variables[0]!r}.")
    xyz, values = positions(samples[valued], ndim), values[valued]
    first, place = distinct_rows(xyz.round(6))
    if twins := len(xyz) - len(first):
        where = ", ".join(f"{value:.10g}" for value in xyz[np.bincount(place)[place].argmax(), :ndim])
        warn(
            "twin-samples", f"{counted(twins, 'sample')} at the place of another, as at ({where}): twins are averaged."
        )
    means = [ratio(np.bincount(place, np.nan_to_num(v)), np.bincount(place, ~np.isnan(v))) for v in values.T]
    place_of_row = np.full(len(samples), -1)
    place_of_row[valued] = place
    return Points(xyz[first], np.column_stack(means), hole_numbers(samples[valued])[first], place_of_row)


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The index and the inverse of `np.unique` along the rows, several times as fast."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, (np.diff(rows[order], axis=0) != 0).any(axis=1))
    place = np.empty(len(rows), np.int64)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place
