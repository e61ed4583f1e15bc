"""Which blocks must go before a block can, under a slope; and the best pit under those rules."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.mining.pits.closure import best_closure

Slope: TypeAlias = float | Mapping[float, float]
"""In degrees from the horizontal; or, by the azimuth from the pit's floor to its wall, and linear between those."""
_BLOCKS_REACHED, _MOST_FOR_THE_WHOLE_CONE = 9, 200_000
_MOST_SLOPES = 255


def angles_of(slope: Slope) -> Array:
    by_azimuth = slope if isinstance(slope, Mapping) else {0: slope}
    try:
        azimuths, angles = (np.array(list(each), float) for each in (by_azimuth, by_azimuth.values()))
    except (TypeError, ValueError):
        raise InputError(f"Give a slope, and any azimuths, as numbers of degrees; got {slope!r}.") from None
    if len(set(azimuths % 360)) < len(azimuths):
        raise InputError(f"Two of the slope's azimuths are the same direction: {slope!r}.")
    if not len(angles) or not ((angles > 0) & (angles < 90)).all():
        raise InputError(f"A slope is above 0 and below 90 degrees from the horizontal; got {slope!r}.")
    return angles


def _runs(slope: Slope, azimuths: Array) -> Array:
    """How far out a wall is, for each unit of height."""
    given = np.array(list(slope) if isinstance(slope, Mapping) else [0], float)
    return np.asarray(1 / np.tan(np.radians(np.interp(azimuths, given, angles_of(slope), period=360))))


def needed_offsets(grid: Grid, slope: Slope, benches: int | None = None) -> Array:
    """Rows of steps along x, y and z to the blocks whose centres are in the cone, less any that two others add up to.

    By default a small grid has the whole cone. A large one has nine benches, or as many as reach nine blocks aside.
    """
    runs, (width, length, height) = 1 / np.tan(np.radians(angles_of(slope))), grid.cell
    usual = max(_BLOCKS_REACHED, math.ceil(_BLOCKS_REACHED * max(width, length) / (height * runs.min()) - 1e-9))
    benches = min(benches or (usual if grid.size > _MOST_FOR_THE_WHOLE_CONE else grid.shape[2]), grid.shape[2] - 1)
    reach = [min(int(benches * height * runs.max() / grid.cell[axis] + 1e-9), grid.shape[axis] - 1) for axis in (0, 1)]
    j, i = np.mgrid[-reach[1] : reach[1] + 1, -reach[0] : reach[0] + 1]
    azimuths = np.degrees(np.arctan2(i * width, j * length)) + grid.azimuth
    levels = np.ceil(np.hypot(i * width, j * length) / _runs(slope, azimuths) / height - 1e-9)
    # The lowest level at which each column is needed already: by the block above, then by chains of offsets.
    needed = np.where((i == 0) & (j == 0), 0.0, np.inf)
    found = [(0, 0, 1)] if benches > 0 else []
    for level in range(1, benches + 1):
        for x, y, z in found[1:]:
            _extend(needed, x, y, z)
        rows, columns = np.nonzero((levels <= level) & (needed > level))
        found += [(x - reach[0], y - reach[1], level) for x, y in zip(columns.tolist(), rows.tolist(), strict=True)]
        needed[rows, columns] = level
    return np.array(found, np.int64).reshape(-1, 3)


def _extend(needed: Array, x: int, y: int, z: int) -> None:
    rows, columns = needed.shape
    to = needed[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)]
    np.minimum(to, needed[max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)] + z, out=to)


@dataclass(frozen=True, eq=False)
class Precedence:
    """Rows and levels are padded, so that no step from one edge of the grid comes in at the other."""

    padded: tuple[int, int, int]
    kinds: Array
    starts: Array
    steps: Array

    @classmethod
    def of(
        cls, grid: Grid, slopes: Sequence[Slope], kinds: Array | None = None, benches: int | None = None
    ) -> Precedence:
        """Each block (z, y, x) has the slope that its kind numbers."""
        offsets = [needed_offsets(grid, each, benches) for each in slopes]
        pad = np.abs(np.vstack(offsets)).max(axis=0, initial=0)
        levels, rows, columns = grid.shape[2], grid.shape[1] + int(pad[1]), grid.shape[0] + int(pad[0])
        steps = [np.sort(each @ (1, columns, rows * columns)) for each in offsets]
        numbers = np.zeros((levels, rows, columns), np.uint8)
        numbers[:, : grid.shape[1], : grid.shape[0]] = 0 if kinds is None else kinds
        return cls(numbers.shape, numbers.ravel(), np.cumsum([0, *map(len, steps)]), np.concatenate(steps))

    def best_pit(self, values: Array, among: Array | bool = True) -> Array:
        """Values are scaled by a power of two to whole numbers, so the sums are exact.

        The blocks that it is not `among` are taken as mined already, or as never to be needed.
        """
        own = np.s_[:, : values.shape[1], : values.shape[2]]
        amounts, is_block = np.zeros(self.padded, np.int64), np.zeros(self.padded, bool)
        # No pit takes a block that costs more than all the others earn, so a barrier need not use up the digits.
        values = np.maximum(values, -2 * values[values > 0].sum(dtype=float) - np.finfo(np.float32).tiny, dtype=float)
        values *= 2.0 ** (60 - math.frexp(float(np.abs(values).sum(dtype=float)))[1])
        amounts[own], is_block[own] = np.rint(values, out=values), among
        mined = best_closure(amounts.ravel(), is_block.ravel(), self.kinds, self.starts, self.steps)
        return mined.reshape(self.padded)[own]


def ultimate_pit(values: Any, grid: Grid, slope: Any = 45, *, benches: int | None = None) -> Any:
    """The blocks to mine for the greatest total value, with no wall steeper than the slope.

    A block can be mined only after all whose centres lie in the upward cone from its own. The answer is exact, and of
    equally good pits it is the smallest. The grid's sides hold up no wall, so leave room for them.

    Parameters
    ----------
    values
        Of each block (z, y, x), with z ascending: what it earns less what it costs. Air is 0.
    slope
        In degrees from the horizontal. Or a dict of them by the azimuth from the pit's floor to its wall. Or an array
        of each block's, with up to 255 different angles. A wall then turns, within a few blocks, to the slope of the
        rock that it passes through.
    benches
        How many levels the cone is taken over; chains of those steps stand for the rest. By default all, on up to
        200,000 blocks. On more it is nine, or as many as reach nine blocks to the side.

    Returns
    -------
    True for the blocks in the pit: a DataArray if the values are one, and otherwise an array.

    Examples
    --------
    >>> values = np.full((2, 1, 5), -1.0)
    >>> values[0, 0, 2] = 4
    >>> gs.ultimate_pit(values, gs.Grid((0, 0, 0), (10, 10, 10), (5, 1, 2)), slope=45)[::-1, 0].astype(int).tolist()
    [[0, 1, 1, 1, 0], [0, 0, 1, 0, 0]]
    """
    if not isinstance(grid, Grid) or grid.ndim != 3:
        raise InputError("A pit needs a Grid in three dimensions. For a section, give it one block along y.")
    given = values
    if isinstance(values, xr.DataArray) and set(values.dims) == set(grid.dims):
        given = values.sortby([axis for axis in grid.dims if axis in values.coords]).transpose(*grid.dims)
    numbers = np.asarray(given, dtype=float)
    if numbers.shape != grid.array_shape:
        raise InputError(f"The values have the shape {numbers.shape}, but the grid's (z, y, x) is {grid.array_shape}.")
    if not np.isfinite(numbers).all():
        raise InputError("Every block needs a finite value. Give air 0, and waste the cost of mining it, below zero.")
    if benches is not None and not (benches >= 1 and benches % 1 == 0):
        raise InputError(f"`benches` is a whole number above zero; got {benches!r}.")
    slopes, kinds = [slope], None
    if np.ndim(slope):
        if np.shape(slope) != grid.array_shape or len(np.unique(slope)) > _MOST_SLOPES:
            raise InputError(f"Slopes by block need the values' shape, and at most {_MOST_SLOPES} different angles.")
        angles, kinds = np.unique(np.asarray(slope), return_inverse=True)
        slopes, kinds = angles.tolist(), kinds.reshape(grid.array_shape)
    pit = Precedence.of(grid, slopes, kinds, benches and int(benches)).best_pit(numbers)
    return xr.DataArray(pit, given.coords, given.dims, "pit") if isinstance(given, xr.DataArray) else pit
