"""Kriging one variable at points, each from a few neighbours: the commonest case, solved for 32 targets at a time."""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.compute.simd import LANES
from geostat.core.estimation.systems import ESTIMATE, MULTIPLIER, REGULARISED, VARIANCE, Problem, reach_of
from geostat.core.geometry.neighbours import Queue, find_nearest, find_within
from geostat.core.variograms.structures import HOLE_EFFECT, beyond_every_range, factorise, fill_covariances

# With more neighbours, or with all the samples, it is cheaper to keep one factor for as long as they stay the same.
_MOST_NEIGHBOURS = 40


def suits_lanes(problem: Problem) -> bool:
    """An empty slot is put far away, so the model's covariance must die out with distance."""
    return bool(
        problem.values.shape[1] == len(problem.offsets) == 1
        and problem.most <= min(_MOST_NEIGHBOURS, len(problem.xyz) - 1)
        and len(problem.model.shapes)
        and problem.model.shapes.max() < HOLE_EFFECT
    )


@uncounted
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
    if before == most and max(problem.quotas) == 0 and skipped_hole < 0:
        reach = min(reach, reach_of(m, problem.xyz, found[:most], target))
        taken = find_within(problem.tree, centre, reach, most, queue, found, distances)
        if taken >= 0:
            return taken
    return find_nearest(problem.tree, centre, reach, problem.quotas, skipped_hole, queue, found[:most], distances)


@uncounted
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


@kernel
def solve_in_lanes(problem: Problem, targets: Array, skipped_holes: Array, queue: Queue, results: Array) -> None:
    """Fill a row of `results` for each target. One that needs regularising is only marked so, for `solve_targets`."""
    most, size = problem.most, problem.most + 3
    found, distances, taken = np.empty(2 * most + 16, np.int64), np.empty(2 * most + 16), np.zeros(LANES, np.int64)
    separations, sides = np.zeros((3, most, LANES)), np.zeros((3, most, LANES))
    places, squares = np.zeros((3, most + 1, LANES)), np.empty((most, LANES))
    system, inverse_diagonal = np.zeros((size * (size + 1) // 2, LANES)), np.empty((size, LANES))
    products = np.empty((6, LANES))
    for first in range(0, len(targets), LANES):
        for lane in range(LANES):
            t = min(first + lane, len(targets) - 1)
            taken[lane] = _search(problem, targets[t], skipped_holes[t], taken[lane - 1], queue, found, distances)
            _fill_lane(problem, targets[t], found[: taken[lane]], lane, separations, sides)
        fill_covariances(problem.model, separations, places, squares, system)
        _solve_lanes(problem, sides, system, inverse_diagonal, products)
        for lane in range(min(LANES, len(targets) - first)):
            if taken[lane] >= problem.least:
                row, explained, weight = results[first + lane], products[0, lane], products[1, lane]
                multiplier = (weight - 1) / products[3, lane] if problem.ordinary else 0.0
                row[ESTIMATE], row[MULTIPLIER] = products[2, lane] - multiplier * products[4, lane], multiplier
                row[VARIANCE] = max(problem.target_variance - explained + multiplier * (weight - 1), 0.0)
                sound = products[5, lane] ** -2 > max(problem.smallest_pivots[0], 1e-11)
                row[REGULARISED] = not (sound and np.isfinite(row[ESTIMATE]))
