"""A k-d tree that other kernels can search, as they cannot scipy's."""

from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, kernel
from geostat.core.compute.simd import LANES

_LEAF_SIZE = 28


class Tree(NamedTuple):
    """A k-d tree in which branch i has the children 2i + 1 and 2i + 2."""

    points: Array
    holes: Array
    order: Array
    """The original row of each point."""
    spans: Array
    boxes: Array
    sole_holes: Array
    """Of each branch: the hole that all its points are from, or -1."""
    place_of_row: Array
    points_by_axis: Array
    lows_by_axis: Array
    highs_by_axis: Array
    """The points and the boxes' corners again, to be tested many at a time."""


def build_tree(points: Array, holes: Array) -> Tree:
    """`holes` are numbers from zero."""
    leaves = 2 ** int(np.ceil(np.log2(max(len(points) / _LEAF_SIZE, 1))))
    branches = 2 * leaves - 1
    # The points in order along each axis. A branch is then halved without sorting again.
    ordered = np.ascontiguousarray(np.argsort(points.T, axis=1, kind="stable"))
    spans, boxes, sole_holes = np.zeros((branches, 2), np.int64), np.zeros((branches, 6)), np.full(branches, -1)
    points, holes = np.ascontiguousarray(points, float), np.ascontiguousarray(holes, np.int64)
    if len(points):
        _halve_branches(points, holes, ordered, spans, boxes, sole_holes)
    order = ordered[0].copy()
    by_axis = map(_by_axis, (points[order], boxes[:, :3], boxes[:, 3:]))
    return Tree(points[order], holes[order], order, spans, boxes, sole_holes, np.argsort(order), *by_axis)


def _by_axis(places: Array) -> Array:
    """With room for a vector that starts at the last."""
    padded = np.zeros((3, len(places) + LANES))
    padded[:, : len(places)] = places.T
    return padded


@kernel
def _halve_branches(points: Array, holes: Array, ordered: Array, spans: Array, boxes: Array, sole_holes: Array) -> None:
    is_left, right = np.empty(len(points), np.bool_), np.empty(len(points), np.int64)
    spans[0, 1] = len(points)
    for branch in range(len(spans)):
        start, stop, widest = spans[branch, 0], spans[branch, 1], 0
        for axis in range(3):
            boxes[branch, axis] = points[ordered[axis, start], axis]
            boxes[branch, axis + 3] = points[ordered[axis, stop - 1], axis]
            if boxes[branch, axis + 3] - boxes[branch, axis] > boxes[branch, widest + 3] - boxes[branch, widest]:
                widest = axis
        middle = (start + stop) // 2
        sole_holes[branch] = holes[ordered[0, start]]
        for place in range(start, stop):
            is_left[ordered[widest, place]] = place < middle
            if holes[ordered[0, place]] != sole_holes[branch]:
                sole_holes[branch] = -1
        if 2 * branch + 1 < len(spans):
            spans[2 * branch + 1, 0], spans[2 * branch + 1, 1] = start, middle
            spans[2 * branch + 2, 0], spans[2 * branch + 2, 1] = middle, stop
            for axis in range(3):
                _left_first(ordered[axis, start:stop], is_left, right)


@inlined
def _left_first(rows: Array, is_left: Array, right: Array) -> None:
    lefts = rights = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[lefts], right[rights] = row, row
        lefts += is_left[row]
        rights += not is_left[row]
    for place in range(rights):
        rows[lefts + place] = right[place]
