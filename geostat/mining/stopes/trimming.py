"""Moving the faces of boxes off the lattice, to where the rock stops paying. Lengths are in cells."""

from itertools import product
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import kernel
from geostat.mining.stopes.packing import cells_of

_STEPS = 32


class Valued(NamedTuple):
    """Each cell's value; and for those that have a row, the place within it and the value of each of its points."""

    cells: Array
    rows: Array
    offsets: Array
    points: Array


def trimmed(boxes: Array, least: Array, valued: Valued) -> tuple[Array, Array]:
    """Each face moves by up to a cell. Returns the boxes, and the number of the one that reaches each cell, or -1."""
    owners = np.full(valued.cells.shape, -1, np.int32)
    for number, box in enumerate(boxes):
        owners[cells_of(box)] = number
    moved = boxes.astype(float)
    # Twice, so that a box of the least size can grow at one face and then give way at the other.
    claimed = boxes.copy()
    for _, axis, side in product(range(2), range(3), range(2)):
        _move_faces(boxes, claimed, moved, axis, side, least[axis], owners, *valued)
    return moved, owners


@kernel
def _move_faces(
    boxes: Array,
    claimed: Array,
    moved: Array,
    axis: int,
    side: int,
    least: int,
    owners: Array,
    cells: Array,
    rows: Array,
    offsets: Array,
    points: Array,
) -> None:
    outward = 2 * side - 1
    for number in range(len(boxes)):
        face = boxes[number, side, axis]
        inner, outer, beyond = boxes[number].copy(), boxes[number].copy(), claimed[number].copy()
        inner[0, axis], inner[1, axis] = face - side, face - side + 1
        outer[0, axis], outer[1, axis] = face + side - 1, face + side
        beyond[:, axis] = outer[:, axis]
        is_free = 0 <= outer[0, axis] < cells.shape[axis]
        for owner in _within(owners, beyond).flat:
            is_free &= owner < 0 or owner == number

        gains = np.zeros(2 * _STEPS + 1)
        _add_layer(gains[1 : _STEPS + 1], inner, axis, side, cells, rows, offsets, points)
        if is_free:
            _add_layer(gains[_STEPS + 1 :], outer, axis, side, cells, rows, offsets, points)
        room = outward * (face - moved[number, 1 - side, axis]) - least
        first = max(_STEPS - int(np.floor(room * _STEPS + 1e-9)), 0)
        step = _best_step(np.cumsum(gains), first, 2 * _STEPS if is_free else _STEPS)
        moved[number, side, axis] = face + outward * (step / _STEPS - 1)
        if step > _STEPS:
            _within(owners, beyond)[:] = number
            claimed[number, side, axis] = face + outward


@kernel
def _within(array: Array, box: Array) -> Array:
    return array[max(box[0, 0], 0) : box[1, 0], max(box[0, 1], 0) : box[1, 1], max(box[0, 2], 0) : box[1, 2]]


@kernel
def _add_layer(
    gains: Array, layer: Array, axis: int, side: int, cells: Array, rows: Array, offsets: Array, points: Array
) -> None:
    """Its value in steps, from the inside outward."""
    values, own = _within(cells, layer), _within(rows, layer)
    for index in np.ndindex(values.shape):
        row = own[index]
        if row < 0:
            gains += values[index] / _STEPS
            continue
        for point in range(points.shape[1]):
            step = min(int(offsets[row, point, axis] * _STEPS), _STEPS - 1)
            gains[step if side else _STEPS - 1 - step] += points[row, point]


@kernel
def _best_step(totals: Array, first: int, last: int) -> float:
    """Where it is, if that is as good as any; or else halfway between the two points that it should part."""
    start = first + int(np.argmax(totals[first : last + 1]))
    if first <= _STEPS and totals[_STEPS] >= totals[start]:
        return float(_STEPS)
    stop = start
    while stop < last and totals[stop + 1] == totals[start]:
        stop += 1
    return (start + stop) / 2
