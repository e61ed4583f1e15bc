"""Kriging one variable, each target from a few neighbours: the commonest case, solved for 32 targets at a time."""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import folded_in, kernel, uncounted
from geostat.core.compute.simd import LANES, multiply_row, subtract_products
from geostat.core.estimation.systems import ESTIMATE, MULTIPLIER, REGULARISED, VARIANCE, OwnPoints, Problem, reach_of
from geostat.core.geometry.neighbours import Queue, find_nearest, find_within
from geostat.core.variograms.in_lanes import beyond_every_range, factorise, fill_covariances
from geostat.core.variograms.structures import HOLE_EFFECT, ModelArrays, to_correlations

# With more neighbours, or with all the samples, it is cheaper to keep one factor for as long as they stay the same.
_MOST_NEIGHBOURS = 64
_VECTOR = 16
"""A loop over a multiple of this leaves nothing to do one number at a time."""


def suits_lanes(problem: Problem) -> bool:
    """An empty slot is put far away, so the model's covariance must die out with distance."""
    return bool(
        problem.values.shape[1] == 1
        and problem.most <= min(_MOST_NEIGHBOURS, len(problem.xyz) - 1)
        and len(problem.model.shapes)
        and problem.model.shapes.max() < HOLE_EFFECT
    )


@folded_in
def _search(
    problem: Problem, target: Array, skipped_hole: int, before: int, queue: Queue, found: Array, distances: Array
) -> int:
    """`found` starts with the `before` neighbours of the last target, which bound the search for this one's."""
    m, most = problem.search_matrix, problem.most
    centre = (
        m[0, 0] * target[0] + m[0, 1] * target[1] + m[0, 2] * target[2],
        m[1, 0] * target[0] + m[1, 1] * target[1] + m[1, 2] * target[2],
        m[2, 0] * target[0] + m[2, 1] * target[1] + m[2, 2] * target[2],
    )
    reach = problem.reach
    if before == most and not problem.quotas[0] and skipped_hole < 0:
        reach = min(reach, reach_of(m, problem.xyz, found[:most], target))
        taken = -1 if problem.quotas[1] else find_within(problem.tree, centre, reach, most, queue, found, distances)
        if taken >= 0:
            return taken
    return find_nearest(problem.tree, centre, reach, problem.quotas, skipped_hole, queue, found[:most], distances)


@folded_in
def _fill_lane(problem: Problem, target: Array, rows: Array, lane: int, separations: Array, sides: Array) -> None:
    """`sides` gets the nugget of a sample that is at the target, the indicator of a sample, and its value."""
    xyz, values, nugget = problem.xyz, problem.values, problem.model.nugget[0, 0]
    for slot in range(problem.most):
        (dx, dy, dz), held, value = beyond_every_range(slot), 0.0, 0.0
        if slot < len(rows):
            row = np.uint64(rows[slot])
            dx, dy, dz = xyz[row, 0] - target[0], xyz[row, 1] - target[1], xyz[row, 2] - target[2]
            held, value = 1.0, values[row, 0]
        separations[0, slot, lane], separations[1, slot, lane], separations[2, slot, lane] = dx, dy, dz
        sides[0, slot, lane] = nugget if abs(dx) + abs(dy) + abs(dz) < 1e-7 else 0.0
        sides[1, slot, lane], sides[2, slot, lane] = held, value


@uncounted
def _solve_lanes(problem: Problem, sides: Array, system: Array, inverse_diagonal: Array, products: Array) -> None:
    """The three sides are further rows of the matrix, so factorising it also whitens them.

    `products` gets their inner products with one another, and the largest reciprocal of a pivot's root.
    """
    most, lanes = problem.most, system.shape[1]
    covariances = most * (most + 1) // 2
    ones, values = covariances + most + 1, covariances + 2 * most + 3
    for slot in range(most):
        for n in range(lanes):
            system[covariances + slot, n] += sides[0, slot, n]
            system[ones + slot, n], system[values + slot, n] = sides[1, slot, n], sides[2, slot, n]
    system[ones + most : values], system[values + most :] = 0.0, 0.0
    factorise(system, inverse_diagonal)
    products[:] = 0.0
    for slot in range(most):
        c, one, value = system[covariances + slot], system[ones + slot], system[values + slot]
        for row, (first, second) in enumerate(((c, c), (c, one), (c, value), (one, one), (one, value))):
            for n in range(lanes):
                products[row, n] += first[n] * second[n]
        for n in range(lanes):
            products[5, n] = max(products[5, n], inverse_diagonal[slot, n])


@uncounted
def _to_block(
    model: ModelArrays, places: Array, offsets: Array, shares: Array, lane: int, work: Array, covariances: Array
) -> None:
    """Put the mean covariances with a block's points in the place of those with its centre.

    `places` are the neighbours' separations from the centre (axis, slot, lane).
    """
    most = places.shape[1]
    x, y, z, squares, means = work[0], work[1], work[2], work[3], work[4]
    means[:] = 0.0
    for s in range(len(model.shapes)):
        m = model.matrices[s]
        for slot in range(most):
            dx, dy, dz = places[0, slot, lane], places[1, slot, lane], places[2, slot, lane]
            for axis in range(3):
                work[axis, slot] = m[axis, 0] * dx + m[axis, 1] * dy + m[axis, 2] * dz
        for point in range(len(offsets)):
            dx, dy, dz = offsets[point, 0], offsets[point, 1], offsets[point, 2]
            a = m[0, 0] * dx + m[0, 1] * dy + m[0, 2] * dz
            b = m[1, 0] * dx + m[1, 1] * dy + m[1, 2] * dz
            c = m[2, 0] * dx + m[2, 1] * dy + m[2, 2] * dz
            for slot in range(len(squares)):
                squares[slot] = (x[slot] - a) ** 2 + (y[slot] - b) ** 2 + (z[slot] - c) ** 2
            to_correlations(model.shapes[s], model.exponents[s], squares, len(squares))
            sill = shares[point] * model.sills[s, 0, 0]
            for slot in range(len(squares)):
                means[slot] += sill * squares[slot]
    for slot in range(most):
        covariances[slot, lane] = means[slot]


@uncounted
def _solve_for_weights(system: Array, inverse_diagonal: Array, multipliers: Array, most: int) -> None:
    """Turn the row of whitened covariances into the weights."""
    covariances = most * (most + 1) // 2
    ones = covariances + most + 1
    for slot in range(most):
        for n in range(len(multipliers)):
            system[covariances + slot, n] -= multipliers[n] * system[ones + slot, n]
    for i in range(most - 1, -1, -1):
        multiply_row(system, covariances + i, inverse_diagonal, i)
        for j in range(i):
            subtract_products(system, covariances + j, i * (i + 1) // 2 + j, covariances + i, 1)


@kernel
def solve_in_lanes(
    problem: Problem,
    targets: Array,
    skipped_holes: Array,
    chosen: Array,
    own: OwnPoints,
    queue: Queue,
    results: Array,
    rows: Array,
    weights: Array,
) -> None:
    """As `solve_targets`. A target that needs regularising is only marked so, and is left to that."""
    most, size = problem.most, problem.most + 3
    found, distances, taken = np.empty(2 * most + 16, np.int64), np.empty(2 * most + 16), np.zeros(LANES, np.int64)
    separations, sides = np.zeros((3, most, LANES)), np.zeros((3, most, LANES))
    places, squares = np.zeros((3, most + 1, LANES)), np.empty((most, LANES))
    system, inverse_diagonal = np.zeros((size * (size + 1) // 2, LANES)), np.empty((size, LANES))
    products, multipliers = np.empty((6, LANES)), np.zeros(LANES)
    to_target = system[most * (most + 1) // 2 :]
    equal_shares = np.full(len(problem.offsets), 1 / len(problem.offsets))
    work = np.zeros((5, -(-most // _VECTOR) * _VECTOR))
    for first in range(0, len(targets), LANES):
        filled = min(LANES, len(targets) - first)
        for lane in range(LANES):
            t = first + min(lane, filled - 1)
            if chosen.shape[1]:
                taken[lane] = _copy_chosen(chosen[t], found)
            else:
                taken[lane] = _search(problem, targets[t], skipped_holes[t], taken[lane - 1], queue, found, distances)
            _fill_lane(problem, targets[t], found[: taken[lane]], lane, separations, sides)
            has_rows = rows.shape[1] and lane < filled and taken[lane] >= problem.least
            for slot in range(taken[lane] if has_rows else 0):
                rows[t, slot] = found[slot]
        fill_covariances(problem.model, separations, places, squares, system)
        for lane in range(filled):
            start, stop = own.starts[first + lane], own.stops[first + lane]
            if stop > start or len(problem.offsets) > 1:
                offsets = own.offsets[start:stop] if stop > start else problem.offsets
                shares = own.shares[start:stop] if stop > start else equal_shares
                _to_block(problem.model, separations, offsets, shares, lane, work, to_target)
                sides[0, :, lane] = 0.0
        _solve_lanes(problem, sides, system, inverse_diagonal, products)
        for lane in range(filled):
            if taken[lane] >= problem.least:
                row, explained, weight = results[first + lane], products[0, lane], products[1, lane]
                multiplier = multipliers[lane] = (weight - 1) / products[3, lane] if problem.ordinary else 0.0
                row[ESTIMATE], row[MULTIPLIER] = products[2, lane] - multiplier * products[4, lane], multiplier
                row[VARIANCE] = max(own.variances[first + lane] - explained + multiplier * (weight - 1), 0.0)
                sound = products[5, lane] ** -2 > max(problem.smallest_pivots[0], 1e-11)
                row[REGULARISED] = not (sound and np.isfinite(row[ESTIMATE]))
        if weights.shape[1]:
            _solve_for_weights(system, inverse_diagonal, multipliers, most)
            for lane in range(filled):
                for slot in range(taken[lane] if taken[lane] >= problem.least else 0):
                    weights[first + lane, slot] = to_target[slot, lane]


@folded_in
def _copy_chosen(chosen: Array, found: Array) -> int:
    taken = 0
    while taken < len(chosen) and chosen[taken] >= 0:
        found[taken] = chosen[taken]
        taken += 1
    return taken
