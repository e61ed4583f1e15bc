"""Moving windows that each hold a period's production."""

from itertools import product
from typing import NamedTuple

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
                flat[places[done], r] += values[r, order[done]]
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
        own, shape, cell = indices[: len(cells)], indices.max(axis=0) + 1, np.array(grid.cell)
        plan_steps = int(np.ceil((shape[:2] * cell[:2]).max() / cell[:2].min()))
        reaches = _reaches_by_step(cell, plan_steps, shape[2], height)

        table = np.zeros(shape + 1)
        np.add.at(table, tuple((indices + 1).T), np.concatenate([tonnes, others["tonnes"]]))
        table = table.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2)
        high = _steps_to_hold(table, own, reaches, float(target))
        inner, outer = (
            _Boxes(own - reaches[at, 0], own + reaches[at, 1] + 1) for at in (np.maximum(high - 1, 0), high)
        )
        held, whole = (boxes.corners(np.zeros(3, int), shape) @ table.ravel() for boxes in (inner, outer))
        ring = whole - held
        share = np.divide(target - held, ring, out=np.ones(len(ring)), where=ring > 1e-9 * target).clip(0, 1)
        self.sides: Array = np.minimum(2 * np.maximum(high - 1 + share, 0) + 1, plan_steps) * cell[:2].min()

        self._own = _Summing(own, inner, outer, share)
        self._beside = dict.fromkeys(map(str, others), np.zeros(len(cells)))
        if len(others):
            sums = _Summing(indices[len(cells) :], inner, outer, share)(others.to_numpy(float).T, np.arange(len(cells)))
            self._beside = dict(zip(self._beside, sums.clip(0), strict=True))

    def sums(self, values: Array, blocks: Array | slice = slice(None)) -> Array:
        """Values (realization, block) added up over the windows of these blocks. For one thread at a time."""
        return self._own(values, np.arange(len(self.sides))[blocks])

    def totals(self, amounts: Columns, blocks: Array | slice = slice(None)) -> Columns:
        return {name: self.sums(values, blocks) for name, values in amounts.items()}

    def beside(self, blocks: Array | slice = slice(None)) -> Columns:
        """What the other domains are expected to give in the windows of these blocks."""
        return {name: values[blocks] for name, values in self._beside.items()}


def _reaches_by_step(cell: Array, plan_steps: int, levels: int, height: int | None) -> Array:
    """(step, side, axis): how many blocks a window of so many steps reaches back and forward."""
    steps, side = np.arange(plan_steps + levels + 1), cell[:2].min()
    rise, least = (0.0, height) if height else (side / cell[-1] / HEIGHT_COUNTS, 1)
    in_plan = np.round(steps[:, None] * side / cell[:2]).astype(int)
    taller = np.maximum(steps - plan_steps, 0) + np.round(steps * rise).astype(int)
    sides = [np.column_stack([in_plan, taller + own]) for own in ((least - 1) // 2, least // 2)]
    return np.stack(sides, axis=1).astype(np.int64)


class _Boxes(NamedTuple):
    """Each holds the blocks from these indices up to those."""

    starts: Array
    stops: Array

    def corners(self, first: Array, shape: Array) -> sparse.csr_array:
        """The matrix that reads their sums from a table of summed areas, which begins at the `first` indices."""
        strides = np.cumprod([1, *(shape + 1)[:0:-1]])[::-1]
        low, high = ((ends - first).clip(0, shape) * strides for ends in self)
        corners = np.array(list(product((0, 1), repeat=3)))
        places = low.sum(axis=1)[:, None] + (high - low) @ corners.T
        signs = np.tile((-1.0) ** (3 - corners.sum(axis=1)), len(low))
        return sparse.csr_array((signs, places.ravel(), 8 * np.arange(len(low) + 1)), (len(low), np.prod(shape + 1)))


class _Summing:
    """Adds up values at these indices over each inner box, and a `share` of the ring out to its outer one.

    Its table spans those indices alone, so a vein among a hundred costs no more than one by itself.
    """

    def __init__(self, indices: Array, inner: _Boxes, outer: _Boxes, share: Array) -> None:
        first, shape = indices.min(axis=0), np.ptp(indices, axis=0) + 1
        operator = sparse.diags_array(1 - share) @ inner.corners(first, shape)
        operator += sparse.diags_array(share) @ outer.corners(first, shape)
        self._operator = operator.indptr.astype(np.int64), operator.indices.astype(np.uint32), operator.data
        places = np.ravel_multi_index(tuple((indices - first + 1).T), tuple(shape + 1))
        self._order, self._places, self._shape = np.argsort(places), np.sort(places), shape + 1
        self._table = spill.zeros((1, int(self._shape.prod()) + 1, _AT_A_TIME), float)

    def __call__(self, values: Array, boxes: Array) -> Array:
        values = np.ascontiguousarray(values, float)
        sums, table = np.empty((len(values), len(boxes))), self._table[0, :-1].reshape(*self._shape, -1)
        for first in range(0, len(values), _AT_A_TIME):
            _fill_table(values[first : first + _AT_A_TIME], self._order, self._places, table)
            _fill_sums(self._table, boxes, *self._operator, sums[first : first + _AT_A_TIME])
        return sums
