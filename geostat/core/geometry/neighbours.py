"""The nearest samples to one target, found from inside a kernel."""

from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import folded_in, inlined, uncounted
from geostat.core.compute.simd import LANES, count_below, lowest_bit, within_reach
from geostat.core.geometry.tree import Tree

_FEW, _ONE = 6 * LANES, np.uint64(1)


class Queue(NamedTuple):
    """Scratch space for one search at a time: the branches and points that wait, and the quotas' counts."""

    keys: Array
    items: Array
    in_octant: Array
    holes_taken: Array
    in_hole: Array
    hole_reach: Array
    """Beyond this, a hole has its quota of nearer samples."""
    full_holes: Array
    barred: Array
    """By row: samples that a search with quotas passes over."""
    near: Array
    gaps: Array


def new_queue(tree: Tree) -> Queue:
    size, holes = len(tree.points) + len(tree.spans) + 2, tree.holes.max(initial=0) + 1
    return Queue(
        keys=np.empty(size),
        items=np.empty(size, np.int64),
        in_octant=np.empty(8, np.int64),
        holes_taken=np.empty(size, np.int64),
        in_hole=np.zeros(holes, np.int64),
        hole_reach=np.full(holes, np.inf),
        full_holes=np.empty(holes, np.int64),
        barred=np.zeros(len(tree.points), bool),
        near=np.zeros((2, _FEW), np.int64),
        gaps=np.zeros((2, _FEW)),
    )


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
def _gap_to_box(boxes: Array, number: int, x: float, y: float, z: float) -> float:
    branch = np.uint64(number)
    gap = (
        max(boxes[branch, 0] - x, x - boxes[branch, 3], 0.0) ** 2
        + max(boxes[branch, 1] - y, y - boxes[branch, 4], 0.0) ** 2
    )
    return float(gap + max(boxes[branch, 2] - z, z - boxes[branch, 5], 0.0) ** 2)


@inlined
def _stack_children(
    boxes: Array, branch: int, target: tuple[float, float, float], gaps: Array, branches: Array, size: int
) -> int:
    """The nearer one on top."""
    x, y, z = target
    left, right = _gap_to_box(boxes, 2 * branch + 1, x, y, z), _gap_to_box(boxes, 2 * branch + 2, x, y, z)
    gaps[size], branches[size] = max(left, right), 2 * branch + 1 + (left <= right)
    gaps[size + 1], branches[size + 1] = min(left, right), 2 * branch + 2 - (left <= right)
    return size + 2


@inlined
def _is_before(gap: float, row: int, other_gap: float, other_row: int) -> bool:
    """Of equally near points the first row wins."""
    return gap < other_gap or (gap == other_gap and row < other_row)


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
    """Depth first, into a sorted list: several times quicker than the heap that octants need."""
    points, holes, order, spans, boxes = tree[:5]
    gaps, branches = queue.keys, queue.items
    x, y, z = target
    count, size, gaps[0], branches[0] = 0, 1, 0.0, 0
    while size > 0:
        size -= 1
        branch = branches[size]
        if gaps[size] > reach:
            continue
        if 2 * branch + 1 < len(spans):
            size = _stack_children(boxes, branch, target, gaps, branches, size)
            continue
        for point in range(np.uint64(spans[branch, 0]), np.uint64(spans[branch, 1])):
            gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            if gap > reach or holes[point] == skipped_hole:
                continue
            slot, row = np.uint64(count), order[point]
            while slot > 0 and _is_before(gap, row, distances[slot - _ONE], found[slot - _ONE]):
                if slot < len(found):
                    distances[slot], found[slot] = distances[slot - _ONE], found[slot - _ONE]
                slot -= _ONE
            if slot < len(found):
                distances[slot], found[slot] = gap, row
            count = min(count + 1, len(found))
            reach = distances[count - 1] if count == len(found) else reach
    return count


@uncounted
def _find_with_hole_quota(
    tree: Tree,
    target: tuple[float, float, float],
    reach: float,
    per_hole: Integer,
    skipped_hole: Integer,
    queue: Queue,
    found: Array,
    distances: Array,
) -> int:
    """As without quotas, but a point of a hole that has its quota can only take the place of that hole's farthest."""
    points, holes, order, spans, boxes, sole_holes = tree[:6]
    gaps, branches, _, holes_taken, in_hole, hole_reach, full_holes, barred, _, _ = queue
    x, y, z = target
    count, full, size, gaps[0], branches[0] = 0, 0, 1, 0.0, 0
    while size > 0:
        size -= 1
        branch = branches[size]
        sole = sole_holes[branch]
        if gaps[size] > reach or (sole >= 0 and (sole == skipped_hole or gaps[size] > hole_reach[sole])):
            continue
        if 2 * branch + 1 < len(spans):
            size = _stack_children(boxes, branch, target, gaps, branches, size)
            continue
        for point in range(np.uint64(spans[branch, 0]), np.uint64(spans[branch, 1])):
            gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            hole, row = np.uint64(holes[point]), order[point]
            if gap > min(reach, hole_reach[hole]) or holes[point] == skipped_hole or barred[row]:
                continue
            slot = np.uint64(count)
            if in_hole[hole] == per_hole or count == len(found):
                slot -= _ONE
                if in_hole[hole] == per_hole:
                    while holes_taken[slot] != holes[point]:
                        slot -= _ONE
                    if hole_reach[hole] == np.inf:
                        full_holes[full], full = holes[point], full + 1
                    hole_reach[hole] = distances[slot]
                if not _is_before(gap, row, distances[slot], found[slot]):
                    continue
                in_hole[holes_taken[slot]] -= 1
                count -= 1
            while slot > 0 and _is_before(gap, row, distances[slot - _ONE], found[slot - _ONE]):
                distances[slot], found[slot] = distances[slot - _ONE], found[slot - _ONE]
                holes_taken[slot] = holes_taken[slot - _ONE]
                slot -= _ONE
            distances[slot], found[slot], holes_taken[slot] = gap, row, holes[point]
            in_hole[hole] += 1
            count += 1
            reach = distances[count - 1] if count == len(found) else reach
    for taken in range(count):
        in_hole[holes_taken[taken]] = 0
    for place in range(full):
        hole_reach[full_holes[place]] = np.inf
    return count


@inlined
def _gather(
    tree: Tree, target: tuple[float, float, float], reach: float, branches: Array, near: Array, gaps: Array
) -> int:
    """The points within the reach, and their squared distances; -1 if there are too many to hold.

    A branch's descendants five levels down lie side by side, so they are tested at once, as are a leaf's points.
    """
    points, spans, (x, y, z) = tree.points, tree.spans, target
    width = len(spans) // 2 + 1
    while width > LANES:
        width //= LANES
    count, size, branches[0] = 0, 1, 0
    while size > 0:
        size -= 1
        branch = branches[np.uint64(size)]
        if 2 * branch + 1 < len(spans):
            first = (branch + 1) * width - 1
            reached = within_reach(tree.lows_by_axis, tree.highs_by_axis, first, target, reach) & (1 << width) - 1
            while reached:
                branches[np.uint64(size)] = first + lowest_bit(reached)
                size, reached = size + 1, reached & (reached - 1)
            width = LANES
            continue
        start, stop = spans[np.uint64(branch), 0], spans[np.uint64(branch), 1]
        reached = within_reach(tree.points_by_axis, tree.points_by_axis, start, target, reach) & (1 << stop - start) - 1
        while reached:
            if count == len(near):
                return -1
            point = np.uint64(start + lowest_bit(reached))
            gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            gaps[np.uint64(count)], near[np.uint64(count)] = gap, point
            count, reached = count + 1, reached & (reached - 1)
    return count


@folded_in
def _find_among_few(
    tree: Tree,
    target: tuple[float, float, float],
    reach: float,
    per_hole: Integer,
    skipped_hole: Integer,
    queue: Queue,
    found: Array,
    distances: Array,
) -> int:
    """If few points are within the reach, they are ranked by counting, with no branch to mispredict. Else -1."""
    gaps, ranks, near, ranked = queue.gaps[0], queue.gaps[1], queue.near[0], queue.near[1]
    within = _gather(tree, target, reach, queue.items, near, gaps)
    if within < 0:
        return -1
    for first in range(0, within, LANES):
        count_below(ranks, first, gaps, within)
    for place in range(np.uint64(within)):
        ranked[place] = -1
    for place in range(np.uint64(within)):
        rank, moving = np.uint64(ranks[place]), np.int64(place)
        while ranked[rank] >= 0:
            if tree.order[near[moving]] < tree.order[near[ranked[rank]]]:
                ranked[rank], moving = moving, ranked[rank]
            rank += _ONE
        ranked[rank] = moving
    count, in_hole = np.uint64(0), queue.in_hole
    for turn in range(np.uint64(within)):
        point = np.uint64(near[np.uint64(ranked[turn])])
        hole, row = np.uint64(tree.holes[point]), tree.order[point]
        found[count], distances[count] = row, gaps[np.uint64(ranked[turn])]
        is_taken = (in_hole[hole] < per_hole) & (tree.holes[point] != skipped_hole) & ~queue.barred[np.uint64(row)]
        in_hole[hole] += is_taken
        count += np.uint64(is_taken)
        if count == len(found):
            break
    if count < len(found):
        found[count], distances[count] = -1, np.inf
    for place in range(np.uint64(within)):
        in_hole[np.uint64(tree.holes[np.uint64(near[place])])] = 0
    return int(np.int64(count))


@folded_in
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
    points, holes, order, spans, boxes = tree[:5]
    keys, items, in_octant, holes_taken, _, _, _, barred, _, _ = queue
    x, y, z = target
    per_octant, per_hole = quotas
    if not per_octant and reach < np.inf:
        count = _find_among_few(tree, target, reach, per_hole or len(found), skipped_hole, queue, found, distances)
        if count >= 0:
            return count
    if not (per_octant or per_hole):
        return _find_without_quotas(tree, target, reach, skipped_hole, queue, found, distances)
    if not per_octant:
        return _find_with_hole_quota(tree, target, reach, per_hole, skipped_hole, queue, found, distances)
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
            if not (per_octant <= in_octant[octant] or 0 < per_hole <= from_hole or barred[order[point]]):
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


@folded_in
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
    count = _gather(tree, target, reach, queue.items, found, distances)
    for i in range(count):
        found[i] = tree.order[np.uint64(found[i])]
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


@inlined
def farthest_of(tree: Tree, rows: Array, target: tuple[float, float, float]) -> float:
    """As a squared distance. The last target's samples would do for the next, so none of its own is farther."""
    points, (x, y, z), farthest = tree.points, target, 0.0
    for row in rows:
        point = tree.place_of_row[row]
        gap = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
        farthest = max(farthest, gap)
    return farthest * (1 + 1e-9)
