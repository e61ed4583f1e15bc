"""The kriging system of one target after another. One variable is the simplest case of cokriging."""

import math
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import folded_in, kernel, uncounted
from geostat.core.geometry.neighbours import Queue, find_nearest
from geostat.core.geometry.tree import Tree
from geostat.core.variograms.structures import ModelArrays, to_correlations

ESTIMATE, VARIANCE, MULTIPLIER, REGULARISED = range(4)


class Problem(NamedTuple):
    """Samples and rules. The variable estimated is the first; values are residuals in simple kriging."""

    origin: Array
    xyz: Array
    mean: float
    values: Array
    model: ModelArrays
    tree: Tree
    search_matrix: Array
    reach: float
    quotas: tuple[int, int]
    least: int
    most: int
    ordinary: bool
    offsets: Array
    """The points that stand for a target, relative to its centre."""
    target_variance: float
    smallest_pivots: Array
    """For each variable, the pivot below which a system is too near singular to trust."""
    regularisation: Array
    """For each variable, what is then added to the diagonal."""


class OwnPoints(NamedTuple):
    """For targets that have points of their own, in place of the problem's: those from `starts` to `stops`."""

    starts: Array
    stops: Array
    variances: Array
    """Of every target."""
    offsets: Array
    shares: Array

    @classmethod
    def none(cls, targets: int, variance: float = 0.0) -> "OwnPoints":
        ends = np.zeros(targets, np.int64)
        return cls(ends, ends, np.full(targets, variance), np.zeros((0, 3)), np.zeros(0))

    def of(self, targets: Array | slice) -> "OwnPoints":
        return self._replace(starts=self.starts[targets], stops=self.stops[targets], variances=self.variances[targets])


class Scratch(NamedTuple):
    found: Array
    distances: Array
    in_system: Array
    last_used_in: Array
    places: Array
    kinds: Array
    sides: Array
    factor: Array
    work: Array
    u: Array
    point: Array


def new_scratch(problem: Problem) -> Scratch:
    most, (samples, variables) = problem.most, problem.values.shape
    size = most * variables
    return Scratch(
        np.empty(most, np.int64),
        np.empty(most),
        np.empty(most, np.int64),
        np.full(samples, -1),
        np.empty((3, size)),
        np.empty(size, np.int64),
        np.empty((variables + 1, size)),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty(3),
    )


@folded_in
def reach_of(m: Array, xyz: Array, rows: Array, target: Array) -> float:
    """No new neighbour is farther than the farthest of a full set of old ones, which bounds the search."""
    farthest = 0.0
    for row in rows:
        dx, dy, dz = xyz[row, 0] - target[0], xyz[row, 1] - target[1], xyz[row, 2] - target[2]
        square = 0.0
        for axis in range(3):
            square += (m[axis, 0] * dx + m[axis, 1] * dy + m[axis, 2] * dz) ** 2
        farthest = max(farthest, square)
    return farthest * (1 + 1e-6) + 1e-12


@uncounted
def _fill_covariances(
    model: ModelArrays,
    places: Array,
    kinds: Array,
    count: int,
    point: Array,
    kind: Integer,
    share: float,
    work: Array,
    out: Array,
) -> None:
    """Add to `out` a share of the structures' covariance between a point and the first `count` measurements."""
    shapes, exponents, matrices, sills, _ = model
    x, y, z = point[0], point[1], point[2]
    for s in range(len(shapes)):
        m = matrices[s]
        for i in range(count):
            dx, dy, dz = places[0, i] - x, places[1, i] - y, places[2, i] - z
            work[i] = (
                (m[0, 0] * dx + m[0, 1] * dy + m[0, 2] * dz) ** 2
                + (m[1, 0] * dx + m[1, 1] * dy + m[1, 2] * dz) ** 2
                + (m[2, 0] * dx + m[2, 1] * dy + m[2, 2] * dz) ** 2
            )
        to_correlations(shapes[s], exponents[s], work, count)
        for other in range(sills.shape[2]):
            sill = share * sills[s, kind, other]
            for i in range(count):
                out[i] += sill * work[i] if kinds[i] == other else 0.0


@kernel
def fill_own_variances(model: ModelArrays, own: OwnPoints) -> None:
    """The mean covariance within each target that has its own points. The nugget adds nothing to it."""
    for t in range(len(own.starts)):
        offsets, shares = own.offsets[own.starts[t] : own.stops[t]], own.shares[own.starts[t] : own.stops[t]]
        count = len(shares)
        if count:
            places, kinds, work = np.ascontiguousarray(offsets.T), np.zeros(count, np.int64), np.empty(count)
            own.variances[t] = 0.0
            for i in range(count):
                covariances = np.zeros(count)
                _fill_covariances(model, places, kinds, count, offsets[i], np.int64(0), 1.0, work, covariances)
                own.variances[t] += shares[i] * _dot(covariances, shares, count)


@uncounted
def _dot(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@uncounted
def _substitute(factor: Array, vector: Array, count: int) -> None:
    """Solve L u = vector in place. The factor's diagonal holds reciprocals."""
    for i in range(count):
        remainder = vector[i]
        for j in range(i):
            remainder -= factor[i, j] * vector[j]
        vector[i] = remainder * factor[i, i]


@uncounted
def _factorise(
    model: ModelArrays, ridge: Array, share: int, smallest_pivots: Array, count: int, scratch: Scratch
) -> bool:
    """Cholesky factor of the measurements' covariances, with a `share` of the ridge; returns whether to trust it."""
    places, kinds, point, work, factor = scratch.places, scratch.kinds, scratch.point, scratch.work, scratch.factor
    for i in range(count):
        row = factor[i]
        for axis in range(3):
            point[axis] = places[axis, i]
        for j in range(i + 1):
            together = places[0, j] == point[0] and places[1, j] == point[1] and places[2, j] == point[2]
            row[j] = model.nugget[kinds[i], kinds[j]] if together else 0.0
        _fill_covariances(model, places, kinds, i + 1, point, kinds[i], 1.0, work, row)
        _substitute(factor, row, i)
        pivot = row[i] + share * ridge[kinds[i]] - _dot(row, row, i)
        if not pivot > smallest_pivots[kinds[i]]:
            return False
        row[i] = 1 / math.sqrt(pivot)
    return True


@uncounted
def _gather(xyz: Array, values: Array, rows: Array, places: Array, kinds: Array, sides: Array) -> int:
    """List the measurements of these samples. `sides` gets their values, then an indicator for each variable."""
    count = 0
    for row in rows:
        for kind in range(values.shape[1]):
            if not math.isnan(values[row, kind]):
                for axis in range(3):
                    places[axis, count] = xyz[row, axis]
                for side in range(1, len(sides)):
                    sides[side, count] = side == kind + 1
                kinds[count], sides[0, count] = kind, values[row, kind]
                count += 1
    return count


@uncounted
def _orthonormalise_constraints(sides: Array, count: int) -> float:
    """Gram-Schmidt on the whitened indicators, the estimated variable's last; returns that one's length."""
    length = 0.0
    for side in range(len(sides) - 1, 0, -1):
        for done in range(side + 1, len(sides)):
            overlap = _dot(sides[side], sides[done], count)
            for i in range(count):
                sides[side, i] -= overlap * sides[done, i]
        length = math.sqrt(_dot(sides[side], sides[side], count))
        for i in range(count if length > 0 else 0):
            sides[side, i] /= length
    return length


@uncounted
def solve_targets(
    problem: Problem,
    targets: Array,
    skipped_holes: Array,
    chosen: Array,
    own: OwnPoints,
    queue: Queue,
    scratch: Scratch,
    results: Array,
    rows: Array,
    weights: Array,
) -> None:
    """Fill a row of `results` for each target, and of `rows` and `weights` if they have room (one variable only).

    If `chosen` has room, it holds each target's samples, and then -1. The factor is kept while they stay the same.
    """
    model, to_search = problem.model, problem.search_matrix
    found, distances, in_system, last_used_in, places, kinds, sides, factor, work, u, point = scratch
    system, neighbours, count, length, regularised = 0, 0, 0, 0.0, 0
    takes_all = problem.most == len(problem.xyz) and problem.reach == np.inf and max(problem.quotas) == 0
    for t in range(len(targets)):
        target, taken = targets[t], neighbours
        if chosen.shape[1]:
            taken = 0
            while taken < chosen.shape[1] and chosen[t, taken] >= 0:
                found[taken] = chosen[t, taken]
                taken += 1
        elif not (takes_all and system > 0 and skipped_holes[t] < 0):
            centre = (_dot(to_search[0], target, 3), _dot(to_search[1], target, 3), _dot(to_search[2], target, 3))
            bounded = neighbours == problem.most and max(problem.quotas) == 0 and skipped_holes[t] < 0
            reach = min(problem.reach, reach_of(to_search, problem.xyz, in_system, target) if bounded else np.inf)
            taken = find_nearest(problem.tree, centre, reach, problem.quotas, skipped_holes[t], queue, found, distances)
        if taken < problem.least:
            continue
        same = taken == neighbours
        for i in range(taken):
            same &= last_used_in[found[i]] == system
        if not same:
            system, neighbours = system + 1, taken
            for i in range(taken):
                last_used_in[found[i]], in_system[i] = system, found[i]
            count = _gather(problem.xyz, problem.values, found[:taken], places, kinds, sides)
            for regularised in range(2):
                if _factorise(model, problem.regularisation, regularised, problem.smallest_pivots, count, scratch):
                    break
            for side in range(len(sides)):
                _substitute(factor, sides[side], count)
            length = _orthonormalise_constraints(sides, count)
        if problem.ordinary and length == 0:
            continue

        u[:count] = 0.0
        has_own = own.stops[t] > own.starts[t]
        offsets = own.offsets[own.starts[t] : own.stops[t]] if has_own else problem.offsets
        for offset in range(len(offsets)):
            for axis in range(3):
                point[axis] = target[axis] + offsets[offset, axis]
            share = own.shares[own.starts[t] + offset] if has_own else 1 / len(offsets)
            _fill_covariances(model, places, kinds, count, point, np.int64(0), share, work, u)
        for i in range(count if len(offsets) == 1 and not has_own else 0):
            if abs(places[0, i] - target[0]) + abs(places[1, i] - target[1]) + abs(places[2, i] - target[2]) < 1e-7:
                u[i] += model.nugget[0, kinds[i]]
        _substitute(factor, u, count)
        variance, multiplier = own.variances[t] - _dot(u, u, count), 0.0
        for side in range(1, len(sides) if problem.ordinary else 1):
            shortfall = (1 / length if side == 1 else 0.0) - _dot(u, sides[side], count)
            for i in range(count):
                u[i] += shortfall * sides[side, i]
            variance += shortfall * shortfall
            multiplier -= shortfall / length if side == 1 else 0.0
        results[t, ESTIMATE], results[t, VARIANCE] = _dot(u, sides[0], count), max(variance, 0.0)
        results[t, MULTIPLIER], results[t, REGULARISED] = multiplier, regularised
        for i in range(count - 1 if weights.shape[1] else -1, -1, -1):
            rows[t, i], weights[t, i] = in_system[i], u[i] * factor[i, i]
            for j in range(i):
                u[j] -= factor[i, j] * weights[t, i]
