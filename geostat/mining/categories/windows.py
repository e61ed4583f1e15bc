"""Moving windows that each hold a period's production."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.compute.simd import FEWEST_LANES, add_weighted_rows
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.spacing import HEIGHT_COUNTS

_AT_A_TIME = FEWEST_LANES


@uncounted
def _fill_table(values: Array, order: Array, places: Array, table: Array) -> None:
    """Summed areas of a few realizations, a slab at a time so that it stays in the cache.

    The blocks, in this `order`, are at these rising `places` of the table, whose first slab stays at zero.
    """
    nx, ny, nz, _ = table.shape
    slabs, lines, flat = table.reshape(nx, -1), table.reshape(nx, ny, -1), table.reshape(-1, _AT_A_TIME)
    done = 0
    for i in range(1, nx):
        slab, behind = slabs[i], slabs[i - 1]
        for k in range(len(slab)):
            slab[k] = 0
        while done < len(order) and places[done] < (i + 1) * ny * nz:
            for r in range(len(values)):
                flat[places[done], r] = values[r, order[done]]
            done += 1
        for j in range(1, ny):
            line, before = lines[i, j], lines[i, j - 1]
            for k in range(np.uint64(_AT_A_TIME), np.uint64(nz * _AT_A_TIME)):
                line[k] += line[k - np.uint64(_AT_A_TIME)]
            for k in range(len(line)):
                line[k] += before[k]
        for k in range(len(slab)):
            slab[k] += behind[k]


@uncounted
def _fill_sums(table: Array, blocks: Array, starts: Array, corners: Array, weights: Array, sums: Array) -> None:
    """`table` is (1, place, realization), and its last place is scratch."""
    last = table.shape[1] - 1
    for column, block in enumerate(blocks):
        for r in range(_AT_A_TIME):
            table[0, last, r] = 0
        add_weighted_rows(
            table, last * _AT_A_TIME, 0, corners[starts[block] : starts[block + 1]], weights, starts[block], 1
        )
        for r in range(len(sums)):
            sums[r, column] = table[0, last, r]


@kernel
def _steps_to_hold(table: Array, indices: Array, reaches: Array, target: float) -> Array:
    """For each block, the fewest steps at which its window holds the target; or else the most."""
    steps, ends = np.empty(len(indices), np.int64), np.empty((2, 3), np.int64)
    for block in range(len(indices)):
        low, high = 0, len(reaches) - 1
        while low < high:
            middle, held = (low + high) // 2, 0.0
            for axis in range(3):
                ends[0, axis] = max(indices[block, axis] - reaches[middle, 0, axis], 0)
                ends[1, axis] = min(indices[block, axis] + reaches[middle, 1, axis] + 1, table.shape[axis] - 1)
            for corner in range(8):
                i, j, k = corner >> 2, corner >> 1 & 1, corner & 1
                held += (1 if (i + j + k) % 2 else -1) * table[ends[i, 0], ends[j, 1], ends[k, 2]]
            low, high = (low, middle) if held >= target else (middle + 1, high)
        steps[block] = high
    return steps


class Windows:
    """About each block, a box that is square in plan and holds `target` of the expected tonnes.

    It grows until it does, so it is wider at the edges, follows a vein, and takes a share of its last ring to hold them
    exactly. In 3-D it is a fifth as high as wide, or else `height` blocks high until the whole plan is not enough.
    `others` are the expected amounts of other domains, by cell, which are mined with this one.
    """

    def __init__(
        self,
        grid: Grid,
        cells: Array,
        tonnes: Array,
        target: float,
        height: int | None = None,
        others: pd.DataFrame | None = None,
    ) -> None:
        others = pd.DataFrame({"tonnes": []}, np.zeros(0, int)) if others is None else others
        indices = np.pad(grid.indices(np.concatenate([cells, others.index])), ((0, 0), (0, 3 - grid.ndim)))
        indices = np.ascontiguousarray(indices - indices.min(axis=0), np.int64)
        self._indices, self._shape = indices[: len(cells)], indices.max(axis=0) + 1
        self._cell, self._height = np.array(grid.cell[:2]), height or 1
        self._rise = 0.0 if height else self._cell.min() / grid.cell[-1] / HEIGHT_COUNTS
        self._plan_steps = int(np.ceil((self._shape[:2] * self._cell).max() / self._cell.min()))
        table = self._summed(indices, np.concatenate([tonnes, others["tonnes"]]))

        self._reaches = self._reaches_by_step()
        high = _steps_to_hold(table.reshape(self._shape + 1), self._indices, self._reaches, float(target))
        inner, outer = self._corners(np.maximum(high - 1, 0)), self._corners(high)
        held, ring = inner @ table, (outer - inner) @ table
        share = np.divide(target - held, ring, out=np.ones(len(ring)), where=ring > 1e-9 * target).clip(0, 1)
        operator = sparse.diags_array(1 - share) @ inner + sparse.diags_array(share) @ outer
        self._operator = operator.indptr.astype(np.int64), operator.indices.astype(np.uint32), operator.data
        self._table = spill.zeros((1, len(table) + 1, _AT_A_TIME), float)
        self.sides: Array = np.minimum(2 * np.maximum(high - 1 + share, 0) + 1, self._plan_steps) * self._cell.min()
        places = np.ravel_multi_index(tuple((indices + 1).T), tuple(self._shape + 1))
        self._order, self._places = np.argsort(places[: len(cells)]), np.sort(places[: len(cells)])
        by_place = others.groupby(places[len(cells) :]).sum()
        beside = self._sums(by_place.to_numpy(float).T, np.arange(len(by_place)), by_place.index.to_numpy(np.int64))
        self._beside = dict(zip(map(str, by_place), beside.clip(0), strict=True))

    def sums(self, values: Array, blocks: Array | slice = slice(None)) -> Array:
        """Values (realization, block) added up over the windows of these blocks. For one thread at a time."""
        return self._sums(values, self._order, self._places, blocks)

    def _sums(self, values: Array, order: Array, places: Array, blocks: Array | slice = slice(None)) -> Array:
        values, blocks = np.ascontiguousarray(values, float), np.arange(len(self.sides))[blocks]
        sums, table = np.empty((len(values), len(blocks))), self._table[0, :-1].reshape(*(self._shape + 1), -1)
        for first in range(0, len(values), _AT_A_TIME):
            _fill_table(values[first : first + _AT_A_TIME], order, np.array(places), table)
            _fill_sums(self._table, blocks, *self._operator, sums[first : first + _AT_A_TIME])
        return sums

    def totals(self, amounts: Columns, blocks: Array | slice = slice(None)) -> Columns:
        return {name: self.sums(values, blocks) for name, values in amounts.items()}

    def beside(self, blocks: Array | slice = slice(None)) -> Columns:
        """What the other domains are expected to give in the windows of these blocks."""
        return {name: values[blocks] for name, values in self._beside.items()}

    def _summed(self, indices: Array, values: Any) -> Array:
        table = np.zeros(self._shape + 1)
        np.add.at(table, tuple((indices + 1).T), values)
        return np.asarray(table.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2).ravel())

    def _reaches_by_step(self) -> Array:
        """(step, side, axis): how many blocks a window of so many steps reaches back and forward."""
        steps = np.arange(self._plan_steps + self._shape[2] + 1)
        in_plan = np.round(steps[:, None] * self._cell.min() / self._cell).astype(int)
        taller = np.maximum(steps - self._plan_steps, 0) + np.round(steps * self._rise).astype(int)
        sides = [np.column_stack([in_plan, taller + own]) for own in ((self._height - 1) // 2, self._height // 2)]
        return np.stack(sides, axis=1).astype(np.int64)

    def _corners(self, steps: Array) -> sparse.csr_array:
        """The matrix that reads each window's sum from the table of summed areas."""
        strides = np.cumprod([1, *(self._shape + 1)[:0:-1]])[::-1]
        low = (self._indices - self._reaches[steps, 0]).clip(0) * strides
        high = np.minimum(self._indices + self._reaches[steps, 1] + 1, self._shape) * strides
        corners = np.array(list(product((0, 1), repeat=3)))
        places = low.sum(axis=1)[:, None] + (high - low) @ corners.T
        signs = np.tile((-1.0) ** (3 - corners.sum(axis=1)), len(steps))
        shape = (len(steps), np.prod(self._shape + 1))
        return sparse.csr_array((signs, places.ravel(), 8 * np.arange(len(steps) + 1)), shape=shape)
