"""Simple, ordinary and block kriging, cokriging, and cross-validation: posed for the kernels, and solved in parts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from geostat.core.arrays import Array, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import InputError, counted, suggestion, warn
from geostat.core.estimation.many_points import solve_in_lanes, suits_lanes
from geostat.core.estimation.systems import (
    ESTIMATE,
    MULTIPLIER,
    REGULARISED,
    VARIANCE,
    Problem,
    new_scratch,
    solve_targets,
)
from geostat.core.geometry.anisotropy import require_vertical_range
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.neighbours import build_tree, new_queue
from geostat.core.geometry.points import (
    Points,
    dimensions,
    distinct_points,
    doubt_headers,
    in_three_dimensions,
    positions,
    target_places,
)
from geostat.core.geometry.search import Search
from geostat.core.variograms.models import SMOOTH_AT_ORIGIN, UNBOUNDED, Coregionalization, Variogram, as_arrays
from geostat.core.variograms.structures import SPHERICAL, ModelArrays

_TARGETS_IN_A_PART, _PARTS = (4096, 16_384), 16
_LARGEST_SYSTEM, _NEIGHBOURS_INSTEAD = 2000, 64
_REGULARISATION = 0.01
_ONE_POINT = np.zeros((1, 3))


def krige(
    samples: pd.DataFrame,
    variable: str,
    targets: Grid | pd.DataFrame,
    model: Variogram,
    *,
    search: Search | None = None,
    mean: float | None = None,
    block: Sequence[float] | Grid | None = None,
    discretization: int | Sequence[int] = 4,
) -> xr.Dataset:
    """The best linear unbiased estimate of a variable, and its error variance.

    Parameters
    ----------
    samples
        Columns `x`, `y`, in 3-D `z`, and the variable. Missing values are skipped; twins are averaged, with a warning.
    targets
        A grid, whose cell centres are estimated, or a table of points.
    search
        By default all samples are used.
    mean
        The known mean, for simple kriging. Without it the kriging is ordinary.
    block, discretization
        Estimate the average over a block of this size (or over a cell of this grid) about each target, from so many
        points along each axis. The nugget adds nothing to a block's own variance.

    Returns
    -------
    `estimate` and `variance` on the grid, or along `point`; NaN where the search finds too few samples. Blocks
    also get the kriging `efficiency` and the `slope` of the regression of truth on estimate, if the model has a sill.

    Examples
    --------
    >>> ends = pd.DataFrame({"x": [0, 10], "y": 0, "ash": [2, 4]})
    >>> middle = pd.DataFrame({"x": [5], "y": [0]})
    >>> round(krige(ends, "ash", middle, Variogram(nugget=1))["estimate"].item(), 6)
    3.0
    """
    means = None if mean is None else {variable: mean}
    joint = Coregionalization.of(variable, model)
    return cokrige(
        samples, variable, targets, joint, search=search, means=means, block=block, discretization=discretization
    )


def cokrige(
    samples: pd.DataFrame,
    variable: str,
    targets: Grid | pd.DataFrame,
    model: Coregionalization,
    *,
    search: Search | None = None,
    means: Mapping[str, float] | None = None,
    block: Sequence[float] | Grid | None = None,
    discretization: int | Sequence[int] = 4,
) -> xr.Dataset:
    """Estimate one variable from all those of the model; a sample may lack some of them.

    With the `means` of them all this is simple cokriging. Without, it is ordinary: the variable's own weights sum to 1
    and each other variable's to 0. The other arguments and the result are those of `krige`.

    Examples
    --------
    >>> pair = pd.DataFrame({"x": [0, 500], "y": 0, "cu": [None, 5.0], "ni": [3.0, 2.0]})
    >>> model = gs.Coregionalization(["cu", "ni"], [gs.Spherical(1, 100)], [[[4, 1], [1, 1]]])
    >>> found = gs.cokrige(pair, "cu", pair[:1], model, means={"cu": 5, "ni": 2})
    >>> round(found["estimate"].item(), 3)  # 5 + (3 - 2) * 1 / 1
    6.0
    """
    model = _with_first(model, variable)
    ndim = targets.ndim if isinstance(targets, Grid) else _dimensions(model, samples, targets)
    points = distinct_points(samples, model.variables, ndim)
    places = target_places(targets, ndim)
    offsets = _block_offsets(block, discretization, ndim, targets.azimuth if isinstance(targets, Grid) else 0.0)
    problem = _build_problem(points, model, search, means, ndim, offsets)
    results = _solve(problem, variable, places).results
    _report_negatives(variable, points.values[:, 0], results[:, ESTIMATE])
    columns = {"estimate": results[:, ESTIMATE], "variance": results[:, VARIANCE]}
    if block is not None and not any(isinstance(structure, UNBOUNDED) for structure in model.structures):
        explained, multiplier = problem.target_variance - results[:, VARIANCE], results[:, MULTIPLIER]
        columns["efficiency"] = ratio(explained, problem.target_variance)
        columns["slope"] = ratio(explained - multiplier, explained - 2 * multiplier)
    about = {"kriging": "ordinary" if means is None else "simple", "support": "point" if block is None else "block"}
    if isinstance(targets, Grid):
        return xr.Dataset({name: targets.label(values) for name, values in columns.items()}, attrs=about)
    coordinates = {axis: ("point", places[:, i]) for i, axis in enumerate("xyz"[:ndim])}
    return xr.Dataset({name: ("point", values) for name, values in columns.items()}, coordinates, about)


def cross_validate(
    samples: pd.DataFrame, variable: str, model: Variogram, *, search: Search | None = None, mean: float | None = None
) -> pd.DataFrame:
    """Krige each sample from the others. Where there is a `hole` column, its whole hole is left out.

    Returns
    -------
    For each sample with a value: `value`, `estimate`, `variance`, `error` (estimate less value) and
    `standardised_error` (the error over the kriging standard deviation).

    Examples
    --------
    >>> line = pd.DataFrame({"x": [0, 10, 20], "y": 0, "Au": [1.0, 5.0, 3.0]})
    >>> gs.cross_validate(line, "Au", gs.Variogram([], nugget=1))["estimate"].round(3).tolist()  # the others' mean
    [4.0, 2.0, 3.0]
    """
    doubt_headers(samples)
    joint = Coregionalization.of(variable, model)
    ndim = _dimensions(joint, samples)
    points = distinct_points(samples, [variable], ndim)
    means = None if mean is None else {variable: mean}
    results = _solve(_build_problem(points, joint, search, means, ndim), variable, points.xyz, points.holes).results
    valued = points.place_of_row >= 0
    estimate, variance = results[points.place_of_row[valued]][:, [ESTIMATE, VARIANCE]].T
    table = pd.DataFrame({"value": samples.loc[valued, variable], "estimate": estimate, "variance": variance})
    error = estimate - table["value"].to_numpy(dtype=float)
    table.attrs = samples.attrs
    return table.assign(error=error, standardised_error=ratio(error, np.sqrt(variance)))


def _dimensions(model: Coregionalization, *tables: pd.DataFrame) -> int:
    shared = dimensions(*tables)
    if any(np.shape(structure.ranges) == (2,) for structure in model.structures):
        return 2
    return 3 if any(np.shape(s.ranges) == (3,) for s in model.structures) and "z" in tables[0] else shared


def _with_first(model: Coregionalization, variable: str) -> Coregionalization:
    if variable not in model.variables:
        raise InputError(f"The model has no variable {variable!r}. {suggestion(variable, model.variables)}")
    order = np.argsort([name != variable for name in model.variables], kind="stable")
    sills, nugget = np.asarray(model.sills)[:, order][:, :, order], np.asarray(model.nugget)[order][:, order]
    return Coregionalization([model.variables[i] for i in order], model.structures, sills, nugget)


def _report_negatives(variable: str, values: Array, estimates: Array) -> None:
    negative = estimates[estimates < -1e-9 * np.nanmax(np.abs(values), initial=0)]
    if len(negative) and (values[~np.isnan(values)] >= 0).all():
        warn(
            "negative-estimates",
            f"Kriging {variable} gave {counted(len(negative), 'negative estimate')} among {len(estimates):,}, the "
            f"lowest {negative.min():.3g}, though no sample is negative. They are kept; as zeros they would raise the "
            f"mean from {np.nanmean(estimates):.4g} to {np.nanmean(np.maximum(estimates, 0)):.4g}.",
        )


class _Solution(NamedTuple):
    results: Array
    rows: Array
    weights: Array


def _block_offsets(
    block: Sequence[float] | Grid | None, parts: int | Sequence[int], ndim: int, azimuth: float
) -> Array:
    if block is None:
        return _ONE_POINT
    size, azimuth = (block.cell, block.azimuth) if isinstance(block, Grid) else (block, azimuth)
    if np.shape(size) != (ndim,) or np.shape(parts) not in ((), (ndim,)):
        raise InputError(f"In {ndim}-D a block has {ndim} sizes; got {size!r}, with discretization {parts!r}.")
    centres = Grid([0] * ndim, size, [1] * ndim, azimuth).refined(np.broadcast_to(parts, ndim).tolist()).centres()
    return in_three_dimensions(centres - centres.mean(axis=0))


def _build_problem(
    points: Points,
    model: Coregionalization,
    search: Search | None,
    means: Mapping[str, float] | None,
    ndim: int,
    offsets: Array = _ONE_POINT,
) -> Problem:
    search = _affordable(search or Search(), len(points.xyz))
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


def _solve(
    problem: Problem, variable: str, targets: Array, skipped_holes: Array | None = None, *, weights: bool = False
) -> _Solution:
    skipped = np.full(len(targets), -1) if skipped_holes is None else skipped_holes
    step = int(np.clip(-(-len(targets) // _PARTS), *_TARGETS_IN_A_PART))
    cuts = range(step, len(targets), step)
    parts = list(zip(np.split(targets - problem.origin, cuts), np.split(skipped, cuts), strict=True))
    solved = map_parts(partial(_solve_part, problem, problem.most if weights else 0), parts)
    solution = _Solution(*(np.concatenate(pieces) for pieces in zip(*solved, strict=True)))
    solution.results[:, ESTIMATE] += problem.mean
    if regularised := int(np.nansum(solution.results[:, REGULARISED])):
        warn(
            "regularised",
            f"Kriging {variable} was nearly singular at {counted(regularised, 'target')}, and was regularised with a "
            f"nugget of {_REGULARISATION:.0%} of the sill. Give the model a nugget, or merge close samples.",
        )
    return solution


def kriging_weights(places: pd.DataFrame, targets: pd.DataFrame, model: Variogram, search: Search) -> sparse.csr_array:
    """Ordinary kriging as a matrix (targets by distinct places), to estimate many sets of values alike."""
    ndim = dimensions(places, targets)
    points = distinct_points(places.assign(row=np.arange(len(places))), ["row"], ndim)
    problem = _build_problem(points, Coregionalization.of("row", model), search, None, ndim)
    _, rows, weights = _solve(problem, "trial holes", positions(targets, ndim), weights=True)
    columns, starts = points.values[rows.ravel(), 0].astype(int), np.arange(len(targets) + 1) * problem.most
    return sparse.csr_array((weights.ravel(), columns, starts), shape=(len(targets), len(places)))


def _solve_part(problem: Problem, width: int, part: tuple[Array, Array]) -> _Solution:
    count = len(part[0])
    solution = _Solution(np.full((count, 4), np.nan), np.zeros((count, width), np.int64), np.zeros((count, width)))
    queue, scratch = new_queue(problem.tree), new_scratch(problem)
    if width or not suits_lanes(problem):
        solve_targets(problem, *part, queue, scratch, *solution)
        return solution
    solve_in_lanes(problem, *part, queue, solution.results)
    doubtful = np.flatnonzero(solution.results[:, REGULARISED] == 1)
    if len(doubtful):
        again = _Solution(*(each[doubtful] for each in solution))
        solve_targets(problem, part[0][doubtful], part[1][doubtful], queue, scratch, *again)
        solution.results[doubtful] = again.results
    return solution


def _affordable(search: Search, samples: int) -> Search:
    if search.max_samples or samples <= _LARGEST_SYSTEM:
        return search
    warn(
        "search-limited",
        f"{samples:,} samples are too many for one system, so the nearest {_NEIGHBOURS_INSTEAD} are used. "
        "Set max_samples in the search to choose another number.",
    )
    return replace(search, max_samples=max(_NEIGHBOURS_INSTEAD, search.min_samples))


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
