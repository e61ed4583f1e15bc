"""A kriging problem: posed for the kernels, and solved in parts."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import InputError, counted, warn
from geostat.core.estimation.many_points import solve_in_lanes, suits_lanes
from geostat.core.estimation.systems import (
    ESTIMATE,
    MULTIPLIER,
    REGULARISED,
    VARIANCE,
    OwnPoints,
    Problem,
    new_scratch,
    solve_targets,
)
from geostat.core.geometry.anisotropy import require_vertical_range
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.neighbours import new_queue
from geostat.core.geometry.points import Points, in_three_dimensions
from geostat.core.geometry.search import Search
from geostat.core.geometry.tree import build_tree
from geostat.core.variograms.models import SMOOTH_AT_ORIGIN, UNBOUNDED, Coregionalization, Variogram, as_arrays
from geostat.core.variograms.structures import SPHERICAL, ModelArrays

_TARGETS_IN_A_PART, _PARTS = (4096, 16_384), 16
_REGULARISATION = 0.01
ONE_POINT = np.zeros((1, 3))


class Solution(NamedTuple):
    results: Array
    rows: Array
    weights: Array


def block_offsets(block: Sequence[float] | Grid | None, parts: int | Sequence[int], ndim: int, azimuth: float) -> Array:
    if block is None:
        return ONE_POINT
    size, azimuth = (block.cell, block.azimuth) if isinstance(block, Grid) else (block, azimuth)
    if np.shape(size) != (ndim,) or np.shape(parts) not in ((), (ndim,)):
        raise InputError(f"In {ndim}-D a block has {ndim} sizes; got {size!r}, with discretization {parts!r}.")
    centres = Grid([0] * ndim, size, [1] * ndim, azimuth).refined(np.broadcast_to(parts, ndim).tolist()).centres()
    return in_three_dimensions(centres - centres.mean(axis=0))


def pose(
    points: Points,
    model: Coregionalization,
    search: Search,
    means: Mapping[str, float] | None,
    ndim: int,
    offsets: Array = ONE_POINT,
) -> Problem:
    require_vertical_range(search.ranges, ndim)
    if means is not None and not np.isfinite([means.get(name, np.nan) for name in model.variables]).all():
        raise InputError(f"Simple kriging needs a mean for each of {list(model.variables)}; got {dict(means)}.")
    centre = np.array([means[name] if means else 0.0 for name in model.variables], dtype=float)
    origin = points.xyz.min(axis=0)
    arrays = as_arrays(model, ndim)
    scale = model.covariance
    variance = _own_variance(model.direct(model.variables[0]), offsets)
    if any(isinstance(structure, UNBOUNDED) for structure in model.structures):
        if means is not None:
            raise InputError("Simple kriging needs a variogram with a sill. Leave out the mean, or bound the model.")
        diagonals = np.ptp(points.xyz, axis=0) * [[1, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]] + 1e-6
        scale = max(model.gamma(diagonals), key=np.trace)
        arrays, variance = _with_constant(arrays, 1e3 * scale), variance + 1e3 * scale[0, 0]
    # A model that is smooth at the origin extrapolates wildly from close samples long before the arithmetic fails.
    smooth = any(isinstance(structure, SMOOTH_AT_ORIGIN) for structure in model.structures)
    return Problem(
        origin=origin,
        xyz=points.xyz - origin,
        mean=float(centre[0]),
        values=points.values - centre,
        model=arrays,
        tree=build_tree((points.xyz - origin) @ search.matrix.T, points.holes),
        search_matrix=np.ascontiguousarray(search.matrix),
        reach=search.reach,
        quotas=search.quotas,
        least=int(search.min_samples),
        most=search.most_of(len(points.xyz)),
        ordinary=means is None,
        offsets=offsets,
        target_variance=float(variance),
        smallest_pivots=np.diag(scale) * (1e-5 if smooth else 1e-10),
        regularisation=np.diag(scale) * _REGULARISATION,
    )


class _Part(NamedTuple):
    targets: Array
    skipped_holes: Array
    chosen: Array
    own: OwnPoints

    def of(self, rows: Array | slice) -> "_Part":
        return _Part(self.targets[rows], self.skipped_holes[rows], self.chosen[rows], self.own.of(rows))


def solve(
    problem: Problem, variable: str, targets: Array, skipped_holes: Array | None = None, *, weights: bool = False
) -> Solution:
    whole = _Part(
        targets - problem.origin,
        np.full(len(targets), -1) if skipped_holes is None else skipped_holes,
        np.zeros((len(targets), 0), np.int64),
        OwnPoints.none(len(targets), problem.target_variance),
    )
    step = int(np.clip(-(-len(targets) // _PARTS), *_TARGETS_IN_A_PART))
    parts = [whole.of(slice(start, start + step)) for start in range(0, len(targets) or 1, step)]
    solved = map_parts(partial(_solve_part, problem, problem.most if weights else 0), parts)
    solution = Solution(*(np.concatenate(pieces) for pieces in zip(*solved, strict=True)))
    solution.results[:, ESTIMATE] += problem.mean
    tell_of_regularising(variable, solution.results[:, REGULARISED])
    return solution


def solve_chosen(problem: Problem, targets: Array, chosen: Array, own: OwnPoints, weights: bool) -> Solution:
    """For targets whose samples have been found. The estimates are less the problem's mean."""
    part = _Part(targets - problem.origin, np.full(len(targets), -1), chosen, own)
    return _solve_part(problem, problem.most if weights else 0, part)


def tell_of_regularising(variable: str, was_regularised: Array) -> None:
    if regularised := int(np.nansum(was_regularised)):
        warn(
            "regularised",
            f"Kriging {variable} was nearly singular at {counted(regularised, 'target')}, and was regularised with a "
            f"nugget of {_REGULARISATION:.0%} of the sill. Give the model a nugget, or merge close samples.",
        )


def block_qualities(variances: Array | float, results: Array) -> Columns:
    """Of blocks with these variances: the kriging efficiency, and the slope of the truth on the estimate."""
    explained, multiplier = variances - results[:, VARIANCE], results[:, MULTIPLIER]
    return {
        "efficiency": ratio(explained, variances),
        "slope": ratio(explained - multiplier, explained - 2 * multiplier),
    }


def _solve_part(problem: Problem, width: int, part: _Part) -> Solution:
    count = len(part.targets)
    solution = Solution(np.full((count, 4), np.nan), np.full((count, width), -1), np.zeros((count, width)))
    queue, scratch = new_queue(problem.tree), new_scratch(problem)
    if not suits_lanes(problem):
        solve_targets(problem, *part, queue, scratch, *solution)
        return solution
    solve_in_lanes(problem, *part, queue, *solution)
    doubtful = np.flatnonzero(solution.results[:, REGULARISED] == 1)
    if len(doubtful):
        again = Solution(*(whole[doubtful] for whole in solution))
        solve_targets(problem, *part.of(doubtful), queue, scratch, *again)
        for whole, own in zip(solution, again, strict=True):
            whole[doubtful] = own
    return solution


def _own_variance(model: Variogram, offsets: Array) -> float:
    if len(offsets) == 1:
        return model.sill
    return model.sill - float(model.gamma(offsets[:, None] - offsets).mean()) - model.nugget / len(offsets)


def _with_constant(model: ModelArrays, constant: Array) -> ModelArrays:
    """A large constant turns an unbounded variogram into a covariance, and cancels from ordinary kriging."""
    return ModelArrays(
        np.append(model.shapes, SPHERICAL),
        np.append(model.exponents, 1.0),
        np.concatenate([model.matrices, np.zeros((1, 3, 3))]),
        np.concatenate([model.sills, [constant]]),
        model.nugget,
    )
