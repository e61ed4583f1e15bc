"""Estimates from distance alone: inverse distance weighting, with the same search as kriging, and nearest neighbour."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geostat.core.arrays import Array, ratio
from geostat.core.compute.compiled import kernel
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.neighbours import Queue, Tree, build_tree, find_nearest, new_queue
from geostat.core.geometry.points import Points, dimensions, distinct_points, positions, target_places
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import HEIGHT_COUNTS

POWERS = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0)


@kernel
def _fill_sums(
    tree: Tree,
    values: Array,
    targets: Array,
    skipped: Array,
    reach: float,
    quotas: tuple[int, int],
    least: int,
    found: Array,
    power: float,
    queue: Queue,
    sums: Array,
) -> None:
    squares = np.empty(len(found))
    for t in range(len(targets)):
        count = find_nearest(
            tree, (targets[t, 0], targets[t, 1], targets[t, 2]), reach, quotas, skipped[t], queue, found, squares
        )
        for i in range(count if count >= least else 0):
            weight = (squares[0] / squares[i]) ** (power / 2) if i else 1.0
            sums[t, 0] += weight * values[found[i]]
            sums[t, 1] += weight


def _estimate(points: Points, targets: Array, skipped: Array, search: Search, power: float) -> Array:
    origin = points.xyz.min(axis=0)
    tree = build_tree((points.xyz - origin) @ search.matrix.T, points.holes)
    places = (targets - origin) @ search.matrix.T
    values = points.values[:, 0].copy()
    least = int(search.min_samples)
    found = np.empty(search.most_of(len(points.xyz)), np.int64)
    sums = np.zeros((len(targets), 2))
    _fill_sums(
        tree, values, places, skipped, search.reach, search.quotas, least, found, float(power), new_queue(tree), sums
    )
    return ratio(sums[:, 0], sums[:, 1])


def inverse_distance(
    samples: pd.DataFrame,
    variable: str,
    targets: Grid | pd.DataFrame,
    *,
    power: float = 2.0,
    search: Search | None = None,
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
    ndim = targets.ndim if isinstance(targets, Grid) else dimensions(samples, targets)
    places = target_places(targets, ndim)
    points = distinct_points(samples, [variable], ndim)
    values = _estimate(points, places, np.full(len(places), -1), search or Search(), power)
    estimates = targets.label(values) if isinstance(targets, Grid) else xr.DataArray(values, dims="point")
    return estimates.rename("estimate")


def left_out_errors(samples: pd.DataFrame, variable: str, search: Search, power: float) -> Array:
    """Estimate less value at each distinct place, with its hole left out."""
    points = distinct_points(samples, [variable], dimensions(samples))
    return np.asarray(_estimate(points, points.xyz, points.holes, search, power) - points.values[:, 0])


def best_power(samples: pd.DataFrame, variable: str, search: Search) -> float:
    """The power with the least squared error in cross-validation."""
    return min(POWERS, key=lambda power: np.nansum(left_out_errors(samples, variable, search, power) ** 2))


def nearest_values(samples: pd.DataFrame, variable: str, targets: pd.DataFrame) -> Array:
    """The plain yardstick of a model's mean."""
    ndim, scale = dimensions(samples, targets), (1, 1, HEIGHT_COUNTS)
    points = distinct_points(samples, [variable], ndim)
    rows = KDTree(points.xyz * scale).query(positions(targets, ndim) * scale)[1]
    return np.asarray(points.values[rows, 0])
