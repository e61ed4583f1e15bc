"""Moving windows that each hold a period's production."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.compute.simd import FEWEST_LANES, add_weighted_rows
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.spacing import HEIGHT_COUNTS

_AT_A_TIME = FEWEST_LANES
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_SIGNS = (-1.0) ** (3 - _CORNERS.sum(axis=1))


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
def _fill_sums(table: Array, blocks: Array, corners: Array, weights: Array, sums: Array) -> None:
    """`table` is (1, place, realization), and its last place is scratch."""
    last = table.shape[1] - 1
    for column, block in enumerate(blocks):
        for r in range(_AT_A_TIME):
            table[0, last, r] = 0
        add_weighted_rows(table, last * _AT_A_TIME, 0, corners[block], weights, block * corners.shape[1], 1)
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
        held, whole = (table.ravel()[boxes.corners(np.zeros(3, int), shape)] @ _SIGNS for boxes in (inner, outer))
        ring = whole - held
        share = np.divide(target - held, ring, out=np.ones(len(ring)), where=ring > 1e-9 * target).clip(0, 1)
        self.sides: Array = np.minimum(2 * np.maximum(high - 1 + share, 0) + 1, plan_steps) * cell[:2].min()

        self._table = _Table(own)
        self._reader = self._table.reader(inner, outer, share)
        self._beside = dict.fromkeys(map(str, others), np.zeros(len(cells)))
        if len(others):
            theirs = _Table(indices[len(cells) :])
            (sums,) = theirs.sums(others.to_numpy(float).T, [theirs.reader(inner, outer, share)], np.arange(len(cells)))
            self._beside = dict(zip(self._beside, sums.clip(0), strict=True))

    def sums(self, values: Array, blocks: Array | slice = slice(None)) -> Array:
        """Values (realization, block) added up over the windows of these blocks. For one thread at a time."""
        return np.asarray(self._table.sums(values, [self._reader], np.arange(len(self.sides))[blocks])[0])

    @staticmethod
    def totals_in(several: Mapping[str, "Windows"], amounts: Columns, blocks: Array) -> dict[str, Columns]:
        """The `totals` in windows of several sizes about the same blocks, for little more than the work of one."""
        table, readers = next(iter(several.values()))._table, [windows._reader for windows in several.values()]
        sums = {name: table.sums(values, readers, blocks) for name, values in amounts.items()}
        return {size: {name: own[place] for name, own in sums.items()} for place, size in enumerate(several)}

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

    def corners(self, first: Array, shape: Array) -> Array:
        """Their places (box, corner) in a table of summed areas, which begins at the `first` indices."""
        strides = np.cumprod([1, *(shape + 1)[:0:-1]])[::-1]
        ends = [(ends.T - first[:, None]).clip(0, shape[:, None]) * strides[:, None] for ends in self]
        return np.array([ends[i][0] + ends[j][1] + ends[k][2] for i, j, k in _CORNERS], np.uint32).T


class _Reader(NamedTuple):
    """For each window, the places in a table that are added up with these weights to give its sum."""

    corners: Array
    weights: Array


class _Table:
    """Summed areas of values at these indices.

    It spans those indices alone, so a vein among a hundred costs no more than one by itself.
    """

    def __init__(self, indices: Array) -> None:
        self._first, self._shape = indices.min(axis=0), np.ptp(indices, axis=0) + 1
        places = np.ravel_multi_index(tuple((indices - self._first + 1).T), tuple(self._shape + 1))
        self._order, self._places = np.argsort(places), np.sort(places)
        self._areas = spill.zeros((1, int((self._shape + 1).prod()) + 1, _AT_A_TIME), float)

    def reader(self, inner: _Boxes, outer: _Boxes, share: Array) -> _Reader:
        """Of each inner box, and a `share` of the ring out to its outer one."""
        corners, weights = np.empty((len(share), 2, 8), np.uint32), np.empty((len(share), 2, 8))
        for place, (boxes, part) in enumerate(((inner, 1 - share), (outer, share))):
            corners[:, place], weights[:, place] = boxes.corners(self._first, self._shape), np.outer(part, _SIGNS)
        return _Reader(corners.reshape(len(share), -1), weights.reshape(len(share), -1))

    def sums(self, values: Array, readers: Sequence[_Reader], windows: Array) -> Array:
        """(reader, realization, window)"""
        values = np.ascontiguousarray(values, float)
        sums = np.empty((len(readers), len(values), len(windows)))
        table = self._areas[0, :-1].reshape(*(self._shape + 1), -1)
        for rows in spill.slices(len(values), _AT_A_TIME):
            _fill_table(values[rows], self._order, self._places, table)
            for reader, own in zip(readers, sums, strict=True):
                _fill_sums(self._areas, windows, *reader, own[rows])
        return sums
