"""Nearest samples, found from inside other kernels, which scipy's tree cannot be."""

from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import inlined, kernel, uncounted

_LEAF_SIZE, _ONE = 12, np.uint64(1)


class Tree(NamedTuple):
    """A k-d tree in which branch i has the children 2i + 1 and 2i + 2."""

    points: Array
    holes: Array
    order: Array
    """The original row of each point."""
    spans: Array
    boxes: Array


class Queue(NamedTuple):
    """Scratch space for one search at a time: a heap of branches and points, and the octants' counts."""

    keys: Array
    items: Array
    in_octant: Array
    holes_taken: Array
    barred: Array
    """By row: samples that a search with quotas passes over."""


def build_tree(points: Array, holes: Array) -> Tree:
    leaves = 2 ** int(np.ceil(np.log2(max(len(points) / _LEAF_SIZE, 1))))
    order = np.arange(len(points))
    spans, boxes = np.zeros((2 * leaves - 1, 2), np.int64), np.zeros((2 * leaves - 1, 6))
    spans[0] = 0, len(points)
    # A whole level of branches at a time.
    for depth in range(leaves.bit_length() if len(points) else 0):
        level, members = slice(2**depth - 1, 2 ** (depth + 1) - 1), points[order]
        starts, stops = spans[level].T
        boxes[level] = np.hstack([each.reduceat(members, starts) for each in (np.minimum, np.maximum)])
        if level.stop < len(spans):
            branch = np.repeat(np.arange(len(starts)), stops - starts)
            widest = np.argmax(boxes[level, 3:] - boxes[level, :3], axis=1)
            order = order[np.lexsort((members[np.arange(len(members)), widest[branch]], branch))]
            middles = (starts + stops) // 2
            spans[level.stop : 2 * level.stop + 1] = np.column_stack([starts, middles, middles, stops]).reshape(-1, 2)
    return Tree(points[order], holes[order], order, spans, boxes)


def new_queue(tree: Tree) -> Queue:
    size = len(tree.points) + len(tree.spans) + 2
    items, in_octant, holes_taken = (np.empty(count, np.int64) for count in (size, 8, size))
    return Queue(np.empty(size), items, in_octant, holes_taken, np.zeros(len(tree.points), bool))


@inlined
def _push(keys: Array, items: Array, size: int, key: float, item: int) -> int:
    slot = size
    while slot > 0 and keys[(slot - 1) >> 1] > key:
        keys[slot], items[slot] = keys[(slot - 1) >> 1], items[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    keys[slot], items[slot] = key, item
    return size + 1


@inlined
def _drop_first(keys: Array, items: Array, size: int) -> int:
    size -= 1
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot = child
    keys[slot], items[slot] = keys[size], items[size]
    return size


@inlined
def _gap_to_box(boxes: Array, branch: int, x: float, y: float, z: float) -> float:
    gap = (
        max(boxes[branch, 0] - x, x - boxes[branch, 3], 0.0) ** 2
        + max(boxes[branch, 1] - y, y - boxes[branch, 4], 0.0) ** 2
    )
    return float(gap + max(boxes[branch, 2] - z, z - boxes[branch, 5], 0.0) ** 2)


@uncounted
def _find_without_quotas(
    tree: Tree,
    target: tuple[float, float, float],
    reach: float,
    skipped_hole: Integer,
    queue: Queue,
    found: Array,
    distances: Array,
) -> int:
    """Depth first, into a sorted list: several times quicker than the heap.

    Of equally near points the first row wins.
    """
    points, holes, order, spans, boxes = tree
    gaps, branches = queue.keys, queue.items
    x, y, z = target
    count, size, gaps[0], branches[0] = 0, 1, 0.0, 0
    while size > 0:
        size -= 1
        branch = branches[size]
        if gaps[size] > reach:
            continue
        if 2 * branch + 1 < len(spans):
            left, right = _gap_to_box(boxes, 2 * branch + 1, x, y, z), _gap_to_box(boxes, 2 * branch + 2, x, y, z)
            gaps[size], branches[size] = max(left, right), 2 * branch + 1 + (left <= right)
            gaps[size + 1], branches[size + 1] = min(left, right), 2 * branch + 2 - (left <= right)
            size += 2
            continue
        for point in range(np.uint64(spans[branch, 0]), np.uint64(spans[branch, 1])):
            gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            if gap > reach or holes[point] == skipped_hole:
                continue
            slot, row = np.uint64(count), order[point]
            while slot > 0 and (
                distances[slot - _ONE] > gap or (distances[slot - _ONE] == gap and found[slot - _ONE] > row)
            ):
                if slot < len(found):
                    distances[slot], found[slot] = distances[slot - _ONE], found[slot - _ONE]
                slot -= _ONE
            if slot < len(found):
                distances[slot], found[slot] = gap, row
            count = min(count + 1, len(found))
            reach = distances[count - 1] if count == len(found) else reach
    return count


@uncounted
def find_nearest(
    tree: Tree,
    target: tuple[float, float, float],
    reach: float,
    quotas: tuple[Integer, Integer],
    skipped_hole: Integer,
    queue: Queue,
    found: Array,
    distances: Array,
) -> int:
    """Fill `found` with rows, nearest first, and `distances` with their squares; return how many there are."""
    points, holes, order, spans, boxes = tree
    keys, items, in_octant, holes_taken, barred = queue
    x, y, z = target
    per_octant, per_hole = quotas
    if not (per_octant or per_hole):
        return _find_without_quotas(tree, target, reach, skipped_hole, queue, found, distances)
    in_octant[:] = 0
    count, size = 0, _push(keys, items, 0, 0.0, 0)
    while size > 0 and count < len(found):
        key, item = keys[0], items[0]
        size = _drop_first(keys, items, size)
        if item < 0:
            point = ~item
            octant = (points[point, 0] > x) + 2 * (points[point, 1] > y) + 4 * (points[point, 2] > z)
            from_hole = 0
            for earlier in range(count if per_hole else 0):
                from_hole += holes_taken[earlier] == holes[point]
            if not (0 < per_octant <= in_octant[octant] or 0 < per_hole <= from_hole or barred[order[point]]):
                found[count], distances[count], holes_taken[count] = order[point], key, holes[point]
                in_octant[octant] += 1
                count += 1
        elif 2 * item + 1 < len(spans):
            for child in range(2 * item + 1, 2 * item + 3):
                gap = _gap_to_box(boxes, child, x, y, z)
                if gap <= reach:
                    size = _push(keys, items, size, gap, child)
        else:
            for point in range(spans[item, 0], spans[item, 1]):
                gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
                if gap <= reach and holes[point] != skipped_hole:
                    size = _push(keys, items, size, gap, ~point)
    return count


@uncounted
def find_within(
    tree: Tree,
    target: tuple[float, float, float],
    reach: float,
    most: int,
    queue: Queue,
    found: Array,
    distances: Array,
) -> int:
    """The `most` nearest rows within the reach, in no order; or -1 if so many are within it that `found` is too short.

    It is for a reach that is known to hold hardly more than are wanted, where sorting costs more than finding.
    """
    points, _, order, spans, boxes = tree
    branches, (x, y, z) = queue.items, target
    count, size, branches[0] = 0, 1, 0
    while size > 0:
        size -= 1
        branch = branches[size]
        if 2 * branch + 1 < len(spans):
            for child in range(2 * branch + 1, 2 * branch + 3):
                branches[size] = child
                size += _gap_to_box(boxes, child, x, y, z) <= reach
            continue
        if count + spans[branch, 1] - spans[branch, 0] > len(found):
            return -1
        for point in range(np.uint64(spans[branch, 0]), np.uint64(spans[branch, 1])):
            gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            distances[np.uint64(count)], found[np.uint64(count)] = gap, order[point]
            count += gap <= reach
    # Positive numbers are in the order of their bits, and the largest of whole numbers is found without a branch.
    bits = distances.view(np.int64)
    for last in range(count - 1, most - 1, -1):
        farthest = latest = 0
        for i in range(np.uint64(last + 1)):
            farthest = max(farthest, bits[i])
        for i in range(np.uint64(last + 1)):
            latest = max(latest, (found[i] << 16 | np.int64(i)) * (bits[i] == farthest))
        worst = latest & 0xFFFF
        distances[worst], found[worst] = distances[last], found[last]
    return min(count, most)


@kernel
def _fill_hole_distances(tree: Tree, targets: Array, queue: Queue, squares: Array) -> None:
    found = np.empty(squares.shape[1], np.int64)
    for row in range(len(targets)):
        target = (targets[row, 0], targets[row, 1], targets[row, 2])
        find_nearest(tree, target, np.inf, (np.int64(0), np.int64(1)), np.int64(-1), queue, found, squares[row])


def distances_to_holes(targets: Array, points: Array, holes: Array, count: int) -> Array:
    """From each target to the nearest sample of each of its `count` nearest holes; infinite where holes run out."""
    tree = build_tree(points, holes)
    squares = np.full((len(targets), count), np.inf)
    _fill_hole_distances(tree, targets, new_queue(tree), squares)
    return np.asarray(np.sqrt(squares))
