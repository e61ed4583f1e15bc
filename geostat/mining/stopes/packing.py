"""The most valuable boxes in a lattice of cells: none overlaps another, and each has at least so many cells a side.

Stopes are laid out in levels, each level in panels, and each panel in boxes. The best such layout is found exactly, by
dynamic programming, for each order of the three axes. Windows of it are then laid out again, since the best layout of
all need not have levels that run through. A box is its first cells and those after its last, (2, axis).
"""

from collections import defaultdict
from itertools import permutations

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.compute.compiled import kernel

_WINDOWS = ((4, 0.5), (3, 0.0), (3, 0.34), (3, 0.67))
"""For each pass: the side of its windows in the smallest boxes, and their shift as a share of that."""
_LEAST_GAIN = 1e-6


def best_boxes(values: Array, least: Array) -> Array:
    """Neighbours that make a box together are joined."""
    values, found = values.astype(float), [np.zeros((0, 2, 3), int)]
    taken = -1e4 * max(values.max(), 1e-30)
    for window in _clusters(values > 0, least):
        own = values[window]
        boxes = _in_levels(own, least)[1]
        if least.max() > 1:
            boxes = _improved(own, _cut_up(boxes, least), least, taken)
        for box in boxes:
            own[cells_of(box)] = taken
        found.append(boxes + [part.start for part in window])
    return _joined(np.concatenate(found))


def cells_of(box: Array) -> tuple[slice, ...]:
    return tuple(map(slice, *box.tolist()))


def _clusters(pays: Array, least: Array) -> list[tuple[slice, ...]]:
    """The bounds of paying cells that are near enough to share a box, with room for one."""
    reach = ndimage.maximum_filter(pays, 2 * least - 1)
    return list(ndimage.find_objects(ndimage.label(reach)[0]))


def _in_levels(values: Array, least: Array) -> tuple[float, Array]:
    best, boxes = 0.0, np.zeros((0, 2, 3), int)
    for order in map(list, permutations(range(3))):
        value, found = _levels(np.ascontiguousarray(values.transpose(order)), least[order])
        if value > best * (1 + _LEAST_GAIN):
            best, boxes = value, found[:, :, np.argsort(order)]
    return best, boxes


def _improved(values: Array, boxes: Array, least: Array, taken: float) -> Array:
    paying = np.argwhere(values > 0)
    for sides, shift in _WINDOWS:
        side, free, kept = sides * least, values.copy(), []
        for box in boxes:
            free[cells_of(box)] = taken
        first = (side * shift).astype(int)
        tiles = (boxes - [[0], [1]] + first) // side
        is_inside = (tiles[:, 0] == tiles[:, 1]).all(axis=1)
        in_tile = defaultdict(list)
        for number in np.flatnonzero(is_inside):
            in_tile[tuple(tiles[number, 0].tolist())].append(number)
        for tile in sorted(set(map(tuple, ((paying + first) // side).tolist()))):
            corner = tile * side - first
            window = cells_of(np.array([corner.clip(0), corner + side]))
            own = boxes[in_tile[tile]]
            for box in own:
                free[cells_of(box)] = values[cells_of(box)]
            value, others = _in_levels(free[window], least)
            is_better = value > sum(values[cells_of(box)].sum() for box in own) * (1 + _LEAST_GAIN)
            kept.append(others + corner.clip(0) if is_better else own)
        boxes = np.concatenate([boxes[~is_inside], *kept])
    return boxes


def _cut_up(boxes: Array, least: Array) -> Array:
    """Into pieces of under twice the least size."""
    for axis, size in enumerate(least):
        counts = (boxes[:, 1, axis] - boxes[:, 0, axis]) // size
        boxes = np.repeat(boxes, counts, axis=0)
        places = np.arange(len(boxes)) - np.repeat(np.cumsum(counts) - counts, counts)
        boxes[:, 0, axis] += places * size
        is_last = places == np.repeat(counts - 1, counts)
        boxes[~is_last, 1, axis] = boxes[~is_last, 0, axis] + size
    return boxes


def _joined(boxes: Array) -> Array:
    count = -1
    while len(boxes) not in (count, 0):
        count = len(boxes)
        for axis in range(3):
            section = np.delete(boxes, axis, axis=2).reshape(-1, 4)
            order = np.lexsort([boxes[:, 0, axis], *section.T])
            boxes, section = boxes[order], section[order]
            goes_on = (section[1:] == section[:-1]).all(axis=1) & (boxes[1:, 0, axis] == boxes[:-1, 1, axis])
            ends = boxes[np.append(~goes_on, True), 1, axis]
            boxes = boxes[np.append(True, ~goes_on)]
            boxes[:, 1, axis] = ends
    return boxes


@kernel
def _levels(values: Array, least: Array) -> tuple[float, Array]:
    """A level that is twice the least height could be two, so none higher need be tried. So too for a panel."""
    count, across, along = values.shape
    sums, paying = np.zeros((count + 1, across + 1, along)), np.zeros((count + 1, across + 1), np.int64)
    for i in range(count):
        for j in range(across):
            pays = False
            for k in range(along):
                sums[i + 1, j + 1, k] = values[i, j, k] + sums[i, j + 1, k] + sums[i + 1, j, k] - sums[i, j, k]
                pays |= values[i, j, k] > 0
            paying[i + 1, j + 1] = pays + paying[i, j + 1] + paying[i + 1, j] - paying[i, j]
    best, heights = np.zeros(count + 1), np.zeros(count + 1, np.int64)
    widths, starts, scratch = np.zeros(across + 1, np.int64), np.zeros(along + 1, np.int64), np.zeros((2, along + 1))
    for top in range(1, count + 1):
        best[top] = best[top - 1]
        for height in range(least[0], min(2 * least[0], top + 1)):
            value = best[top - height] + _panels(sums, paying, top - height, top, least, widths, starts, scratch)
            if value > best[top]:
                best[top], heights[top] = value, height

    boxes, found, top = np.zeros((values.size // least.prod(), 2, 3), np.int64), 0, count
    while top > 0:
        bottom, far = top - heights[top], across if heights[top] else 0
        _panels(sums, paying, bottom, top, least, widths, starts, scratch)
        while far > 0:
            near, end = far - widths[far], along if widths[far] else 0
            _boxes(sums, bottom, top, near, far, least[2], starts, scratch)
            while end > 0:
                if starts[end] < end:
                    boxes[found, 0, 0], boxes[found, 0, 1], boxes[found, 0, 2] = bottom, near, starts[end]
                    boxes[found, 1, 0], boxes[found, 1, 1], boxes[found, 1, 2] = top, far, end
                    found += 1
                end = min(starts[end], end - 1)
            far = min(near, far - 1)
        top = min(bottom, top - 1)
    return best[count], boxes[:found].copy()


@kernel
def _panels(
    sums: Array, paying: Array, bottom: int, top: int, least: Array, widths: Array, starts: Array, scratch: Array
) -> float:
    """The best value of one level. `widths` are those of the panels that end at each cell, or 0."""
    best = np.zeros(len(widths))
    for far in range(1, len(widths)):
        best[far], widths[far] = best[far - 1], 0
        for width in range(least[1], min(2 * least[1], far + 1)):
            near = far - width
            if paying[top, far] - paying[bottom, far] - paying[top, near] + paying[bottom, near]:
                value = best[near] + _boxes(sums, bottom, top, near, far, least[2], starts, scratch)
                if value > best[far]:
                    best[far], widths[far] = value, width
    return float(best[-1])


@kernel
def _boxes(sums: Array, bottom: int, top: int, near: int, far: int, least: int, starts: Array, scratch: Array) -> float:
    """The best value of one panel. `starts` are those of the boxes that end at each cell, or that cell itself."""
    best, running = scratch[0], scratch[1]
    opening, start = -1e300, 0
    for end in range(1, len(starts)):
        k = end - 1
        running[end] = (
            running[k] + sums[top, far, k] - sums[bottom, far, k] - sums[top, near, k] + sums[bottom, near, k]
        )
        if end >= least and best[end - least] - running[end - least] > opening:
            opening, start = best[end - least] - running[end - least], end - least
        best[end], starts[end] = best[k], end
        if opening + running[end] > best[end]:
            best[end], starts[end] = opening + running[end], start
    return float(best[-1])
