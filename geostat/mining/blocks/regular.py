"""One regular block model of all the domains, and its categories as solids."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, NAMES, codes_of
from geostat.mining.blocks.grades import Grade


def regular_model(blocks: pd.DataFrame, grid: Grid, grades: Mapping[str, Grade], metres: float) -> pd.DataFrame:
    """From a table with a row for each domain in each block, whose index is the blocks' cells.

    A block has the `domain` and the `category` of its heaviest part, and the mean grades of all its parts.
    """
    blocks = blocks[blocks["tonnes"] > 0]
    heaviest = blocks.sort_values("tonnes", kind="stable").groupby(level=0).tail(1).sort_index()
    axes, sums = "xyz"[: grid.ndim], blocks[["volume_m3", "tonnes", "tonnes_within_limits"]].groupby(level=0).sum()
    model = pd.DataFrame(grid.indices(sums.index.to_numpy()) + 1, sums.index, list("ijk"[: grid.ndim]))
    model = model.join(heaviest[[*axes, *(f"d{axis}" for axis in axes), "domain", "category"]]).join(sums)
    model["density"] = sums["tonnes"] / sums["volume_m3"]
    if grid.ndim == 3:
        model["share"] = sums["volume_m3"] / (np.prod(grid.cell) * metres**3)
    supports = {name: grade.support_in(blocks, "volume_m3") for name, grade in grades.items()}
    supports |= dict.fromkeys(blocks.filter(regex="^share_|^in_pit$"), blocks["volume_m3"])
    for name, support in supports.items():
        rock = support * blocks[name].notna()
        model[name] = ratio((rock * blocks[name]).groupby(level=0).sum(), rock.groupby(level=0).sum())
    return model


def category_solids(model: pd.DataFrame, grid: Grid) -> dict[str, Mesh]:
    """Of a regular model. Each holds its own category and those above it, so the three nest."""
    codes = codes_of(model["category"])
    present = [code for code in (MEASURED, INDICATED, INFERRED) if (codes == code).any()]
    return {NAMES[code]: _skin(grid, model.index[codes >= code].to_numpy()) for code in present}


def _skin(grid: Grid, cells: Array) -> Mesh:
    """The outer faces of these blocks, facing outward."""
    is_filled = np.pad(grid.spread(np.ones(len(cells)), cells, 0).T, 1)
    indices, faces = grid.indices(cells), []
    for axis, normal in enumerate(np.eye(3, dtype=int)):
        first, second = np.roll(np.eye(3, dtype=int), -axis, axis=0)[1:]
        square = np.array([0 * first, first, first + second, second])
        for side, corners in ((1, square + normal), (-1, square[::-1])):
            is_open = is_filled[tuple((indices + 1 + side * normal).T)] == 0
            faces.append(indices[is_open, None] + corners)
    lattice = tuple(np.add(grid.shape, 1))
    used, squares = np.unique(np.ravel_multi_index(np.vstack(faces).reshape(-1, 3).T, lattice), return_inverse=True)
    corners, squares = np.column_stack(np.unravel_index(used, lattice)), squares.reshape(-1, 4)
    return Mesh(grid.to_world(corners * grid.cell), np.vstack([squares[:, :3], squares[:, [0, 2, 3]]]))
