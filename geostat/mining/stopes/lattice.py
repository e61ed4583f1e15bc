"""Points through the rock, in the cells of a lattice that lies along the body.

Its axes run along the strike, up the dip and across. Arrays of its cells, and boxes, have them in the reverse order.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage, sparse

from geostat.core import size_caps
from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.planes import Plane
from geostat.mining.stopes.locating import Rock
from geostat.mining.stopes.packing import best_boxes
from geostat.mining.stopes.trimming import Valued, trimmed

Holds = Callable[[Array], Array]
_CELLS_TO_A_SIDE = ((4, 4, 4), (3, 3, 4), (2, 2, 4), (2, 2, 2), (1, 1, 2), (1, 1, 1))
_MOST_CELLS, _MOST_SAMPLED, _POINTS, _MOST_TO_A_CELL = 3_000_000, 250_000, 1_000_000, 256
# Of layouts that are worth the same, the one with its ore in the middle is taken.
_CENTRING, _FORBIDDEN, _SHUNNING = 1e-4, -1e4, 3


@dataclass(frozen=True, eq=False)
class Lattice:
    plane: Plane
    grid: Grid
    least: Array
    """The cells to a side of the smallest stope."""
    cells: Array
    """Those that have points. The others hold only waste."""
    offsets: Array
    """(cell, point, axis), as shares of a cell."""
    chances: sparse.csr_array
    """(point, block), over the blocks of every domain in turn."""
    fringe: Array
    """The other cells that a stope could reach."""

    @classmethod
    def through(
        cls, rocks: Mapping[str, Rock], wanted: Mapping[str, Array], plane: Plane, size: Sequence[float]
    ) -> Lattice:
        """With points all through the `wanted` blocks. `size` is along its own axes."""
        corners = plane.forward(np.concatenate([rocks[name].corners()[own] for name, own in wanted.items()]))
        low, high = corners.min(axis=1), corners.max(axis=1)
        for counts in _CELLS_TO_A_SIDE:
            grid = Grid.covering(
                np.array([low.min(axis=0) - size, high.max(axis=0) + size]), np.divide(size, counts).tolist()
            )
            if grid.size > size_caps.PIT_BLOCKS and counts == _CELLS_TO_A_SIDE[-1]:
                raise InputError(
                    f"The model has room for {grid.size:,} stopes of that size, above the limit of "
                    f"{size_caps.PIT_BLOCKS:,}. Give a larger size, and check its unit."
                )
            if grid.size <= _MOST_CELLS or counts == _CELLS_TO_A_SIDE[-1]:
                reached = _cells_in(grid, low, high)
                if reached.sum() <= _MOST_SAMPLED:
                    break
        cells, least = np.flatnonzero(reached), np.array(counts[::-1])
        count = int(np.clip(_POINTS // len(cells), 2, _MOST_TO_A_CELL))
        flat = spread_through(grid, cells, count)
        offsets = (grid.to_local(flat) / grid.cell).reshape(-1, count, 3) - grid.indices(cells)[:, None]
        places, parts = plane.inverse(flat), []
        for name, rock in rocks.items():
            shape = len(places), len(rock.volumes)
            found, rows, chances = rock.at(places if name in wanted else places[:0])
            is_wanted = wanted[name][rows] if name in wanted else np.zeros(0, bool)
            parts.append(sparse.csr_array((chances[is_wanted], (found[is_wanted], rows[is_wanted])), shape, np.float32))
        fringe = np.flatnonzero(ndimage.maximum_filter(reached, 2 * least + 1) & ~reached)
        return cls(
            plane, grid, least, cells, offsets[..., ::-1].astype(np.float32), sparse.hstack(parts, "csr"), fringe
        )

    @cached_property
    def _steps(self) -> Array:
        """Of each point, in cells from the corner."""
        return np.asarray((self.grid.indices(self.cells)[:, None, ::-1] + self.offsets).reshape(-1, 3))

    @cached_property
    def places(self) -> Array:
        """Of the points, and then of the middles of the fringe."""
        flat = np.vstack([self.grid.to_world(self._steps[:, ::-1] * self.grid.cell), self.grid.centres(self.fringe)])
        return self.plane.inverse(flat)

    @property
    def point_count(self) -> int:
        return int(self.chances.shape[0])

    @cached_property
    def shares(self) -> sparse.csr_array:
        """(point, block): the share of the block that each stands for."""
        return sparse.csr_array(self.chances @ sparse.diags_array(np.nan_to_num(ratio(1.0, self.chances.sum(axis=0)))))

    def best_stopes(self, ore: Array, waste: float, is_barred: Array) -> tuple[Array, Array]:
        """Each one's least and greatest coordinates in the plane, and the number of the stope of each point, or -1.

        `ore` is the value of a unit of each block's volume, and `waste` that of other rock. No stope takes in the
        `places` that are barred.
        """
        count, shape = self.offsets.shape[1], self.grid.array_shape
        points = (waste + self.chances @ (ore - waste)).reshape(-1, count) / count
        barred, forbidden = is_barred[: self.point_count].reshape(-1, count), _FORBIDDEN * max(ore.max(), -waste)
        values = np.full(self.grid.size, waste)
        values[self.fringe[is_barred[self.point_count :]]] = forbidden
        values[self.cells] = np.where(
            barred.mean(axis=1) > 0.5, forbidden, np.where(barred, waste / count, points).sum(axis=1)
        )
        values = values.reshape(shape)
        centred = values + _CENTRING * ndimage.gaussian_filter1d(values.clip(0), self.least[0], axis=0)

        rows = np.full(self.grid.size, -1, np.int32)
        rows[self.cells] = np.arange(len(self.cells))
        # At a finite cost, or every face of a stope that reaches the surface would draw back from the few in the air.
        shunned = waste / count - _SHUNNING * np.abs(points)
        valued = Valued(values, rows.reshape(shape), self.offsets, np.where(barred, shunned, points))
        boxes, owners = trimmed(best_boxes(centred, self.least), self.least, valued)
        owners = np.repeat(owners.ravel()[self.cells], count)
        near = np.flatnonzero(owners >= 0)
        is_outside = ((self._steps[near] < boxes[owners[near], 0]) | (self._steps[near] >= boxes[owners[near], 1])).any(
            axis=1
        )
        owners[near[is_outside]] = -1
        return self.grid.to_world(boxes[..., ::-1] * self.grid.cell), owners

    def near(self, bounds: Array, plane: Plane) -> Array:
        """Which `places` are so near to these boxes, of another plane, that a stope through them could touch one."""
        flat = plane.forward(self.places)
        cell = np.linalg.norm(self.grid.cell)
        grid = Grid.covering(np.vstack([bounds[:, 0] - 2 * cell, bounds[:, 1] + 2 * cell]), [cell / 2] * 3)
        return np.asarray(
            np.append(_cells_in(grid, bounds[:, 0] - cell / 2, bounds[:, 1] + cell / 2), False)[grid.locate(flat)]
        )


def _cells_in(grid: Grid, low: Array, high: Array) -> Array:
    """Which cells (z, y, x) any of these boxes reaches. Each box marks its corners, and sums fill it in."""
    ends = np.floor(grid.to_local(low) / grid.cell + 1e-6), np.ceil(grid.to_local(high) / grid.cell - 1e-6)
    marks = np.zeros(np.add(grid.array_shape, 1), np.int32)
    for sides in product((0, 1), repeat=3):
        z, y, x = (ends[side][:, 2 - axis].astype(int) for axis, side in enumerate(sides))
        np.add.at(marks, (z, y, x), (-1) ** sum(sides))
    for axis in range(3):
        np.cumsum(marks, axis, out=marks)
    return marks[:-1, :-1, :-1] > 0
