"""Simple, ordinary and block kriging, cokriging, and cross-validation."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError, counted, suggestion, warn
from geostat.core.estimation.in_passes import kriged_in_passes, points_of_blocks
from geostat.core.estimation.neighbourhoods import suited_search
from geostat.core.estimation.passes import Passes, Restriction, Searching
from geostat.core.estimation.problems import block_offsets, block_qualities, pose, solve
from geostat.core.estimation.systems import (
    ESTIMATE,
    VARIANCE,
)
from geostat.core.estimation.weighting import weighted_estimate
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import (
    Points,
    dimensions,
    distinct_points,
    doubt_headers,
    positions,
    target_places,
)
from geostat.core.geometry.region import Region
from geostat.core.geometry.search import Search
from geostat.core.variograms.models import UNBOUNDED, Coregionalization, Variogram

_LARGEST_SYSTEM = 2000


def krige(
    samples: pd.DataFrame,
    variable: str,
    targets: Grid | pd.DataFrame | Region,
    model: Variogram,
    *,
    search: Search | None = None,
    passes: Passes | None = None,
    high_grade: Restriction | None = None,
    mean: float | None = None,
    block: Sequence[float] | Grid | None = None,
    discretization: int | Sequence[int] = 4,
    weighted_by: str | None = None,
) -> xr.Dataset:
    """The best linear unbiased estimate of a variable, and its error variance.

    Parameters
    ----------
    samples
        Columns `x`, `y`, in 3-D `z`, and the variable. Missing values are skipped; twins are averaged, with a warning.
    targets
        A grid, whose cell centres are estimated; a table of points; or a layout. Each of a layout's blocks is kriged
        as its own part of the domain, in the order of `centres()`.
    search
        By default all samples are used; or, of more than 2,000, those of `suited_search`.
    passes
        In place of a search, a list of them: each a `Search`, or a dict of its arguments and `min_holes`. A target
        takes the first that it satisfies. `max_samples` is 48 unless it is given.
    high_grade
        As `{"above": 20, "within": 15}`: farther than that from a target, a richer sample counts as 20. With
        `"beyond": "left_out"` it is not used there at all.
    mean
        The known mean, for simple kriging. Without it the kriging is ordinary.
    block, discretization
        Estimate the average over a block of this size (or over a cell of this grid) about each target, from so many
        points along each axis. The nugget adds nothing to a block's own variance.
    weighted_by
        A column, such as a yield, that multiplies each sample's weight. The variance is that without it.

    Returns
    -------
    `estimate` and `variance` on the grid, or along `point`; NaN where the search finds too few samples. Blocks
    also get the kriging `efficiency` and the `slope` of the regression of truth on estimate, if the model has a sill.
    With a layout, passes or high grades, each target has its `pass`, `samples`, `holes` and their mean `distance`.

    Examples
    --------
    >>> ends = pd.DataFrame({"x": [0, 10], "y": 0, "ash": [2, 4]})
    >>> middle = pd.DataFrame({"x": [5], "y": [0]})
    >>> round(krige(ends, "ash", middle, Variogram(nugget=1))["estimate"].item(), 6)
    3.0
    """
    if weighted_by:
        keys: dict[str, Any] = {"search": search, "passes": passes, "block": block, "discretization": discretization}
        plain = partial(krige, variable=variable, targets=targets, model=model, **keys)
        is_restricted = high_grade is not None or mean is not None
        estimate = weighted_estimate(
            lambda own: plain(samples=own)["estimate"], samples, variable, weighted_by, is_restricted
        )
        return plain(samples=samples).assign(estimate=estimate)
    joint = Coregionalization.of(variable, model)
    if isinstance(targets, Region):
        targets.require_dimensions_of(samples)
        if block is not None:
            raise InputError("A layout has its own blocks. Leave out `block`.")
        ndim, (places, offsets, own) = targets.blocks.ndim, points_of_blocks(targets.parts, discretization)
    elif passes is None and high_grade is None:
        options = {"means": None if mean is None else {variable: mean}, "discretization": discretization}
        return cokrige(samples, variable, targets, joint, search=search, block=block, **options)  # type: ignore[arg-type]
    else:
        ndim = targets.ndim if isinstance(targets, Grid) else _dimensions(joint, samples, targets)
        places, own = target_places(targets, ndim), None
        offsets = block_offsets(block, discretization, ndim, targets.azimuth if isinstance(targets, Grid) else 0.0)
    searching = _searching(samples, joint, ndim, search, passes, high_grade)
    columns = kriged_in_passes(searching, variable, model, mean, ndim, places, offsets=offsets, own=own)
    _report_negatives(variable, searching.points.values[:, 0], columns["estimate"])
    return _as_dataset(columns, targets, places[:, :ndim], mean is None, own is None and block is None)


def _searching(
    samples: pd.DataFrame,
    model: Coregionalization,
    ndim: int,
    search: Search | None,
    passes: Passes | None,
    high_grade: Restriction | None,
) -> Searching:
    points = distinct_points(samples, model.variables, ndim)
    search = Search() if passes else _affordable(search, points, model, ndim)
    return Searching.of(points, ndim, search, passes, high_grade)


def _as_dataset(columns: Columns, targets: object, places: Array, is_ordinary: bool, of_points: bool) -> xr.Dataset:
    about = {"kriging": "ordinary" if is_ordinary else "simple", "support": "point" if of_points else "block"}
    if isinstance(targets, Grid):
        return xr.Dataset({name: targets.label(values) for name, values in columns.items()}, attrs=about)
    coordinates = {axis: ("point", values) for axis, values in zip("xyz", places.T, strict=False)}
    return xr.Dataset({name: ("point", values) for name, values in columns.items()}, coordinates, about)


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
    offsets = block_offsets(block, discretization, ndim, targets.azimuth if isinstance(targets, Grid) else 0.0)
    search = _affordable(search, points, model, ndim)
    problem = pose(points, model, search, means, ndim, offsets)
    results = solve(problem, variable, places).results
    _report_negatives(variable, points.values[:, 0], results[:, ESTIMATE])
    columns = {"estimate": results[:, ESTIMATE], "variance": results[:, VARIANCE]}
    if block is not None and not any(isinstance(structure, UNBOUNDED) for structure in model.structures):
        columns |= block_qualities(problem.target_variance, results)
    return _as_dataset(columns, targets, places[:, :ndim], means is None, block is None)


def cross_validate(
    samples: pd.DataFrame,
    variable: str,
    model: Variogram,
    *,
    search: Search | None = None,
    passes: Passes | None = None,
    high_grade: Restriction | None = None,
    mean: float | None = None,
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
    searching = _searching(samples, joint, ndim, search, passes, high_grade)
    points = searching.points
    found = kriged_in_passes(searching, variable, model, mean, ndim, points.xyz, skipped_holes=points.holes)
    valued = points.place_of_row >= 0
    estimate, variance = (found[name][points.place_of_row[valued]] for name in ("estimate", "variance"))
    table = pd.DataFrame({"value": samples.loc[valued, variable], "estimate": estimate, "variance": variance})
    error = estimate - table["value"].to_numpy(dtype=float)
    table.attrs = samples.attrs
    return table.assign(error=error, standardised_error=ratio(error, np.sqrt(variance)))


def _affordable(search: Search | None, points: Points, model: Coregionalization, ndim: int) -> Search:
    search = search or Search()
    if search.max_samples or len(points.xyz) <= _LARGEST_SYSTEM:
        return search
    places = pd.DataFrame(points.xyz[:, :ndim], columns=list("xyz")[:ndim]).assign(hole=points.holes)
    suited = suited_search(places, model.direct(model.variables[0]), search)
    warn(
        "search-limited",
        f"{len(places):,} samples are too many for one system, so the nearest {suited.max_samples} are used, as "
        "`suited_search` takes them. Set max_samples in the search to choose another number.",
    )
    return suited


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


def kriging_weights(places: pd.DataFrame, targets: pd.DataFrame, model: Variogram, search: Search) -> sparse.csr_array:
    """Ordinary kriging as a matrix (targets by distinct places), to estimate many sets of values alike."""
    ndim = dimensions(places, targets)
    points = distinct_points(places.assign(row=np.arange(len(places))), ["row"], ndim)
    joint = Coregionalization.of("row", model)
    problem = pose(points, joint, _affordable(search, points, joint, ndim), None, ndim)
    _, rows, weights = solve(problem, "trial holes", positions(targets, ndim), weights=True)
    columns, starts = points.values[rows.ravel(), 0].astype(int), np.arange(len(targets) + 1) * problem.most
    return sparse.csr_array((weights.ravel(), columns, starts), shape=(len(targets), len(places)))
