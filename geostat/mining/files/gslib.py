"""Grids as GSLIB text."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.mining.files.files import read_text
from geostat.mining.files.results import as_texts


def read_gslib_grid(path: Path, shape: Sequence[int] | None = None) -> dict[str, Array]:
    """Each variable as an array (z, y, x). `shape` (x, y, z) is needed only if the first two lines do not give it."""
    text = read_text(path)
    if text.count("\n") < 3:
        raise InputError(f"{path.name} is too short for a GSLIB grid, which has a title, a count, names, then numbers.")
    try:
        title, second, rest = text.split("\n", 2)
        count, *extra = second.split()
        *names, body = rest.split("\n", int(count))
        values = np.loadtxt(io.StringIO(body), comments=None, ndmin=2)
    except ValueError as error:
        raise InputError(f"{path.name} is not a GSLIB grid (a title, a count, names, then numbers): {error}.") from None
    stated = [re.findall(r"\d+", text) for text in re.findall(r"\d+(?:\s*[xX×\s]\s*\d+){1,2}", title)] + [extra[:3]]
    shapes = [shape] if shape else [[int(n) for n in each] for each in stated if each and all(map(str.isdigit, each))]
    fitting = [each for each in shapes if np.prod(each) * len(names) == values.size]
    if not fitting:
        raise InputError(
            f"{path.name} has {values.size:,} values, and no stated shape fits them. Give `shape: [nx, ny, nz]`."
        )
    columns = values.reshape(-1, len(names)).T
    return {name.strip(): column.reshape(tuple(fitting[0])[::-1]) for name, column in zip(names, columns, strict=True)}


def write_gslib_grid(path: Path, grid: Grid, columns: Mapping[str, Array], title: str = "Grid") -> None:
    """x varies fastest, and -999 is missing. The second line gives the counts, the first centre and the cell size."""
    counts, first, cell = [*grid.shape, 1][:3], [*grid.centres(np.array([0]))[0], 0.0][:3], [*grid.cell, 1.0][:3]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        print(" ".join(title.split()), file=file)
        print(len(columns), *counts, *first, *cell, file=file)
        print(*columns, sep="\n", file=file)
        table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
        filled = table.notna().any(axis=1).to_numpy()
        lines = np.full(len(table), " ".join(["-999"] * len(columns)), object)
        texts = (as_texts(column, "-999") for _, column in table[filled].items())
        lines[filled] = list(map(" ".join, zip(*texts, strict=True)))
        file.write("\n".join(lines) + "\n")
