"""Estimates from distance alone: inverse distance weighting, with the same search as kriging, and nearest neighbour."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError
from geostat.core.estimation.passes import Found, Passes, Restriction, Searching
from geostat.core.estimation.weighting import weighted_estimate
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.points import dimensions, distinct_points, positions, target_places
from geostat.core.geometry.region import Region
from geostat.core.geometry.search import Search
from geostat.core.statistics.declustering import nearness_of_ground, own_samples

POWERS = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0)


def _estimates(searching: Searching, places: Array, skipped_holes: Array, powers: Sequence[float]) -> list[Array]:
    """For each power, from one search."""

    def weighted_means(found: Found) -> Columns:
        nearness = np.nan_to_num(ratio(found.squares[:, :1], found.squares))
        nearness[:, 0] = 1
        values, means = searching.values(found.rows, places[found.targets]), {}
        for power in powers:
            weights = nearness ** (power / 2)
            means[str(power)] = (weights * values).sum(axis=1) / weights.sum(axis=1)
        return means

    columns = searching.estimated(places, skipped_holes, weighted_means, list(map(str, powers)))
    return [columns[str(power)] for power in powers]


def inverse_distance(
    samples: pd.DataFrame,
    variable: str,
    targets: Grid | pd.DataFrame | Region,
    *,
    power: float = 2.0,
    search: Search | None = None,
    passes: Passes | None = None,
    high_grade: Restriction | None = None,
    weighted_by: str | None = None,
) -> xr.DataArray:
    """The mean of the samples, each weighted by its distance (in the search ellipsoid) to the power -`power`.

    The other arguments are those of `krige`. At a sample the estimate is that sample.

    Examples
    --------
    >>> pair = pd.DataFrame({"x": [0, 30], "y": 0, "Au": [1.0, 6.0]})
    >>> round(gs.inverse_distance(pair, "Au", pd.DataFrame({"x": [10], "y": 0})).item(), 3)  # weights 4 to 1
    2.0
    """
    if not 0 < power < np.inf:
        raise InputError(f"The power of inverse distance must be above zero; got {power!r}.")
    if weighted_by:
        plain = partial(inverse_distance, variable=variable, targets=targets, power=power, search=search, passes=passes)
        return weighted_estimate(plain, samples, variable, weighted_by, high_grade is not None)
    targets = targets.centres() if isinstance(targets, Region) else targets
    ndim = targets.ndim if isinstance(targets, Grid) else dimensions(samples, targets)
    places = target_places(targets, ndim)
    searching = Searching.of(distinct_points(samples, [variable], ndim), ndim, search or Search(), passes, high_grade)
    (values,) = _estimates(searching, places, np.full(len(places), -1), [power])
    estimates = targets.label(values) if isinstance(targets, Grid) else xr.DataArray(values, dims="point")
    return estimates.rename("estimate")


def left_out_errors(samples: pd.DataFrame, variable: str, search: Search, power: float) -> Array:
    """Estimate less value at each distinct place, with its hole left out."""
    return errors_by_power(samples, variable, search, [power])[power]


def errors_by_power(
    samples: pd.DataFrame, variable: str, search: Search, powers: Sequence[float] = POWERS
) -> dict[float, Array]:
    points = distinct_points(samples, [variable], dimensions(samples))
    searching = Searching.of(points, dimensions(samples), search, None, None)
    estimates = _estimates(searching, points.xyz, points.holes, powers)
    return {power: own - points.values[:, 0] for power, own in zip(powers, estimates, strict=True)}


def best_power(samples: pd.DataFrame, variable: str, search: Search) -> float:
    """The power with the least squared error in cross-validation."""
    errors = errors_by_power(samples, variable, search)
    return min(errors, key=lambda power: np.nansum(errors[power] ** 2))


def nearest_values(samples: pd.DataFrame, variable: str, targets: pd.DataFrame) -> Array:
    """The plain yardstick of a model's mean."""
    samples, ndim = own_samples(samples), dimensions(samples, targets)
    points, metric = distinct_points(samples, [variable], ndim), nearness_of_ground(samples, ndim)
    rows = nearest_point(points.xyz[:, :ndim] @ metric, positions(targets, ndim)[:, :ndim] @ metric)[1]
    return np.asarray(points.values[rows, 0])
