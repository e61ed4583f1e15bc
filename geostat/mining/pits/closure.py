"""The most valuable set of blocks that holds all that each one needs, by Hochbaum's (2008) pseudoflow.

Every block is in a tree whose root holds the tree's value. A tree of positive value hangs itself under a block that it
needs, and pays towards that tree's root. Only arcs within trees carry any flow, so the others are never stored.
"""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, kernel, uncounted

_PARENT, _CHILD, _NEXT, _PREVIOUS, _NEEDS_PARENT, _ARC, _SCAN, _QUEUED = range(8)
_NONE = -1
OUT = 2**30
"""The label of a place that is no block, or of a block that is known to be worth mining."""


@inlined
def _attach(tree: Array, block: int, parent: int) -> None:
    first = tree[parent, _CHILD]
    tree[block, _PARENT], tree[block, _NEXT], tree[block, _PREVIOUS] = parent, first, _NONE
    if first != _NONE:
        tree[first, _PREVIOUS] = block
    tree[parent, _CHILD] = block


@inlined
def _detach(tree: Array, block: int) -> None:
    before, after = tree[block, _PREVIOUS], tree[block, _NEXT]
    if before == _NONE:
        tree[tree[block, _PARENT], _CHILD] = after
    else:
        tree[before, _NEXT] = after
    if after != _NONE:
        tree[after, _PREVIOUS] = before
    tree[block, _PARENT] = _NONE


@inlined
def _queue(tree: Array, ends: Array, label: int, root: int) -> None:
    tree[root, _QUEUED] = _NONE
    if ends[label, 0] == _NONE:
        ends[label, 0] = root
    else:
        tree[ends[label, 1], _QUEUED] = root
    ends[label, 1] = root


@inlined
def _hang(tree: Array, amounts: Array, block: int, needed: int) -> None:
    """Make the block its tree's root, and a child of the one that it needs."""
    parent, flow, needs_parent = needed, 0, 1
    while block != _NONE:
        above, old_flow, old_need = tree[block, _PARENT], amounts[block], tree[block, _NEEDS_PARENT]
        if above != _NONE:
            _detach(tree, block)
        _attach(tree, block, parent)
        amounts[block], tree[block, _NEEDS_PARENT] = flow, needs_parent
        parent, block, flow, needs_parent = block, above, old_flow, 1 - old_need


@inlined
def _pay(tree: Array, amounts: Array, labels: Array, ends: Array, block: int, paid: int) -> int:
    """Send an amount to the root. Where an arc cannot take it all, the branch breaks off with the rest."""
    highest = 0
    while paid and tree[block, _PARENT] != _NONE:
        parent = tree[block, _PARENT]
        if tree[block, _NEEDS_PARENT]:
            amounts[block] += paid
        elif amounts[block] >= paid:
            amounts[block] -= paid
        else:
            paid, amounts[block] = amounts[block], paid - amounts[block]
            _detach(tree, block)
            _queue(tree, ends, labels[block], block)
            highest = max(highest, labels[block])
        block = parent
    if paid:
        if amounts[block] <= 0 < amounts[block] + paid:
            _queue(tree, ends, labels[block], block)
            highest = max(highest, labels[block])
        amounts[block] += paid
    return highest


@inlined
def _retire(tree: Array, labels: Array, counts: Array, root: int) -> None:
    block = root
    while True:
        counts[labels[block]] -= 1
        labels[block] = OUT
        if tree[block, _CHILD] != _NONE:
            block = tree[block, _CHILD]
            continue
        while block != root and tree[block, _NEXT] == _NONE:
            block = tree[block, _PARENT]
        if block == root:
            return
        block = tree[block, _NEXT]


@inlined
def _needs_any(labels: Array, block: int, kinds: Array, starts: Array, steps: Array) -> bool:
    arc, stop = starts[kinds[block]], starts[kinds[block] + 1]
    while arc < stop and labels[np.uint64(block + steps[np.uint64(arc)])] == OUT:
        arc += 1
    return bool(arc < stop)


@inlined
def _has_label(labels: Array, block: int, steps: Array, arc: int, label: int) -> bool:
    return bool(labels[np.uint64(block + steps[np.uint64(arc)])] == label)


@inlined
def _first_labelled(labels: Array, block: int, steps: Array, arc: int, stop: int, label: int) -> int:
    """Most of the work is here, and most arcs fail, so they are tried four at a time."""
    while arc + 4 <= stop and not (
        _has_label(labels, block, steps, arc, label)
        | _has_label(labels, block, steps, arc + 1, label)
        | _has_label(labels, block, steps, arc + 2, label)
        | _has_label(labels, block, steps, arc + 3, label)
    ):
        arc += 4
    while arc < stop and not _has_label(labels, block, steps, arc, label):
        arc += 1
    return arc if arc < stop else _NONE


def best_closure(amounts: Array, is_block: Array, kinds: Array, starts: Array, steps: Array) -> Array:
    """Block i needs i + steps[starts[k] : starts[k + 1]], for its kind k; the steps are positive, and ascend.

    `amounts` are the blocks' values as integers, and are overwritten: a root's holds its tree's value, and another's
    the flow to its parent. Of sets of equal value, the smallest is returned.
    """
    size = len(amounts)
    tree, labels = np.full((size, 8), _NONE, np.int32), np.full(size + steps.max(initial=0), OUT, np.int32)
    ends, counts = np.full((size + 3, 2), _NONE, np.int32), np.zeros(size + 3, np.int32)
    _settle(tree, labels, ends, counts, amounts, is_block, kinds, starts, steps)
    return _reached(tree, amounts, is_block, kinds, starts, steps)


@uncounted
def _settle(
    tree: Array,
    labels: Array,
    ends: Array,
    counts: Array,
    amounts: Array,
    is_block: Array,
    kinds: Array,
    starts: Array,
    steps: Array,
) -> None:
    """Until no tree of positive value can pay for more. `ends` are those of each label's queue of roots."""
    size, top = len(amounts), 1
    for block in range(size - 1, -1, -1):
        # Air that needs only air bears on nothing.
        if is_block[block] and (amounts[block] or _needs_any(labels, block, kinds, starts, steps)):
            labels[block], tree[block, _ARC] = amounts[block] > 0, starts[kinds[block]]
            counts[labels[block]] += 1
            if amounts[block] > 0:
                _queue(tree, ends, 1, block)

    while top >= 0:
        root = ends[top, 0]
        if root == _NONE:
            top -= 1
            continue
        ends[top, 0] = tree[root, _QUEUED]
        if top and not counts[top - 1]:
            _retire(tree, labels, counts, root)
            continue
        block, needed, is_new = root, _NONE, True
        while block != _NONE and needed == _NONE:
            if is_new:
                tree[block, _SCAN] = tree[block, _CHILD]
                stop = starts[kinds[block] + 1] if top else 0
                arc = _first_labelled(labels, block, steps, tree[block, _ARC], stop, top - 1)
                if arc != _NONE:
                    needed, tree[block, _ARC] = block + steps[arc], arc
                    break
            child = tree[block, _SCAN]
            while child != _NONE and labels[child] != top:
                child = tree[child, _NEXT]
            is_new = child != _NONE
            if is_new:
                tree[block, _SCAN], block = tree[child, _NEXT], child
            else:
                counts[top] -= 1
                counts[top + 1] += 1
                labels[block], tree[block, _ARC] = top + 1, starts[kinds[block]]
                block = tree[block, _PARENT]
        if needed == _NONE:
            top += 1
            _queue(tree, ends, top, root)
        else:
            value = amounts[root]
            _hang(tree, amounts, block, needed)
            top = max(top, _pay(tree, amounts, labels, ends, root, value))


@kernel
def _reached(tree: Array, amounts: Array, is_block: Array, kinds: Array, starts: Array, steps: Array) -> Array:
    """The roots with value to spare, all that they need, and all that has paid for any of those."""
    size = len(amounts)
    mined = is_block & (tree[:, _PARENT] == _NONE) & (amounts > 0)
    waiting, count = np.empty(size, np.int32), mined.sum()
    waiting[:count] = np.flatnonzero(mined)
    while count:
        count -= 1
        block = waiting[count]
        for step in steps[starts[kinds[block]] : starts[kinds[block] + 1]]:
            if block + step < size and is_block[block + step] and not mined[block + step]:
                mined[block + step], waiting[count], count = True, block + step, count + 1
        parent, child = tree[block, _PARENT], tree[block, _CHILD]
        if parent != _NONE and amounts[block] and not mined[parent]:
            mined[parent], waiting[count], count = True, parent, count + 1
        while child != _NONE:
            if amounts[child] and not mined[child]:
                mined[child], waiting[count], count = True, child, count + 1
            child = tree[child, _NEXT]
    return np.asarray(mined)
