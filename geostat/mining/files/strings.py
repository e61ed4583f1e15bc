"""Which rows of a table of vertices make one ring."""

import json
import re

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.findings import QUESTION
from geostat.mining.files.headers import header_key, with_role
from geostat.mining.files.tables import Table

_NAME_HEADERS = re.compile(
    r"(poly(gon|line)?|block|string|str|ring|part|domain|poligono|polygone|perimeter|shape|segment|lease)"
    r"(id|no|num|number|name)?|name|pvalue|fid|origfid"
)
_POINT_HEADERS = ("ptn", "point", "pointno", "vertex", "vertexindex")


def string_names(table: Table) -> Array:
    """Of each row: by the columns that name its polygon and its part, or else by where the points' numbers restart."""
    cells = table.cells
    unused = [header for header in table.unused() if header not in table.known_unused]
    repeated = [header for header in unused if cells[header].duplicated().any()]
    named_by = [table.require("polygon")] if "polygon" in table.columns else []
    named_by = named_by or [header for header in repeated if _NAME_HEADERS.fullmatch(header_key(header))]
    named_by = [header for header in named_by if cells[header].value_counts().min() >= 3] or named_by
    # A later column counts if it cuts the first one's polygons into parts.
    named_by[1:] = [header for header in named_by[1:] if cells.groupby(named_by[0])[header].nunique().max() > 1]
    table.also_read |= dict.fromkeys(named_by, "polygon")
    names = cells[named_by].agg(".".join, axis=1) if named_by else pd.Series("1", cells.index)
    for header in (header for header in repeated if header_key(header) in _POINT_HEADERS):
        starts = (cells[header] == cells[header].iloc[0]).cumsum()
        if starts.groupby(names).nunique().max() > 1 and starts.value_counts().min() >= 3:
            names = names + "." + starts.astype(str) if named_by else starts.astype(str)
            table.also_read[header] = "polygon"
    if names.nunique() == 1:
        for header in (h for h in repeated if _are_runs(cells[h]) and not with_role([h], "z") and h not in named_by):
            warn(
                QUESTION,
                f"{table.name}: {header} is not used, but parts its rows into {cells[header].nunique()} strings, which "
                f"are joined into one ring. Beside its `file`, put `columns: {{polygon: {json.dumps(header)}}}` if "
                f"they are polygons of their own, or `unused: [{json.dumps(header)}]` if they are not.",
            )
    return np.asarray(names.to_numpy())


def _are_runs(cells: pd.Series) -> bool:
    """Several values, each in one run of three rows or more."""
    counts = cells.value_counts()
    return bool(1 < len(counts) == (cells != cells.shift()).sum() and counts.min() >= 3)


def closed_in_turn(points: list[list[float]]) -> list[list[list[float]]]:
    """A string that comes back to its first point has ended, and the next point starts another."""
    rings: list[list[list[float]]] = [[]]
    for point in points:
        if len(rings[-1]) > 3 and rings[-1][0] == rings[-1][-1] != point:
            rings.append([])
        rings[-1].append(point)
    return rings
