"""Mined ground: Bingham Canyon's blast holes, thinned to a pattern of exploration holes, with the rest as the truth."""

from pathlib import Path

import numpy as np
import pandas as pd

import geostat as gs
from benchmarks.calibration.trial import REALIZATIONS, WORKFLOWS, Row
from geostat.core.arrays import Array, band
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.base import File

BLOCKS = File(
    file="bingham/blocks_insitu_tagged.csv",
    url="https://raw.githubusercontent.com/acfr/eup3m/d5d7681ca51959adb225925949481a1e92c57728/data/15_16_17/blocks_insitu_tagged.csv",
    sha256="40ceb94674ca9769d675433beeeae71e9e027bdd95b950554ab657b404829235",
)
_CELL = np.array([25.0, 25.0, 50.0])
# In cells: between holes, and along a side of a panel and of a mining unit. Both are one bench high.
_SPACING, _PANEL, _UNIT, _LEAST_IN_A_PANEL = 8, 16, 2, 64


def mined_cells() -> pd.DataFrame:
    """Each has the grade of its nearest blast hole."""
    table = pd.read_csv(Inputs(Path()).path(BLOCKS)).rename(columns=str.lower)
    return table.rename(columns={"cu_bh_nn": "grade"}).dropna(subset="grade")


def on_their_grid(cells: pd.DataFrame) -> tuple[gs.Grid, Array]:
    places = cells[list("xyz")].to_numpy()
    indices = ((places - places.min(axis=0)) / _CELL).round().astype(int)
    corner, shape = places.min(axis=0) - _CELL / 2, indices.max(axis=0) + 1
    return gs.Grid(corner.tolist(), _CELL.tolist(), shape.tolist()), indices


def blast_hole_trial(cells: pd.DataFrame, seed: int) -> list[Row]:
    """Each seed puts the pattern at another of its 64 places."""
    grid, indices = on_their_grid(cells)
    origin = divmod(np.random.default_rng(0).permutation(_SPACING**2)[seed % _SPACING**2], _SPACING)
    samples = cells.loc[(indices[:, :2] % _SPACING == origin).all(axis=1), [*"xyz", "grade"]]
    samples = samples.assign(hole=samples.groupby(["x", "y"]).ngroup())
    numbers, truth = grid.numbers(indices), cells["grade"].to_numpy()[None]
    mask = np.isin(np.arange(grid.size), numbers).reshape(grid.array_shape)
    panels, units = (_groups(indices, side) for side in (_PANEL, _UNIT))
    cut_off, rows = np.median(_means(truth, units)), []

    def amounts(values: Array) -> dict[str, Array]:
        return {
            "a month's grade": _means(values, pd.factorize(cells["mined"])[0]),
            "a panel's grade": _means(values, panels)[:, np.bincount(panels) >= _LEAST_IN_A_PANEL],
            "tonnes above the median": (_means(values, units) > cut_off) @ np.bincount(units)[:, None],
        }

    for workflow in ("ours", "textbook"):
        lazy = WORKFLOWS[workflow](samples, "grade", grid, mask=mask, realizations=REALIZATIONS, seed=seed)
        simulated = amounts(lazy.compute(scheduler="synchronous").values.reshape(REALIZATIONS, -1)[:, numbers])
        for amount, (true,) in amounts(truth).items():
            low, high = band(simulated[amount])
            row = {"workflow": workflow, "amount": amount, "bias": simulated[amount].mean() / true.mean() - 1}
            rows.append(row | {"deposit held": np.mean((low <= true) & (true <= high))})
    return rows


def _groups(indices: Array, side: int) -> Array:
    return np.asarray(np.unique(indices // (side, side, 1), axis=0, return_inverse=True)[1])


def _means(values: Array, groups: Array) -> Array:
    return np.array([np.bincount(groups, each) / np.bincount(groups) for each in values])
