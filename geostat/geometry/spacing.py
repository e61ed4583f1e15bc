"""How far apart the holes are, in plan."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.arrays import Array
from geostat.geometry.points import hole_numbers, positions

HEIGHT_COUNTS = 5.0
"""Where nothing else says what is near, a step in height counts this many in plan."""
STRAY = 20.0
"""A hole is a stray at this `remoteness`."""
# On a square pattern of spacing 1, three quarters of the ground is within this distance of a hole.
_UPPER_QUARTILE_DISTANCE = np.sqrt(0.75 / np.pi)


def hole_places(samples: pd.DataFrame) -> Array:
    """Distinct places in plan: one for each hole, at the middle of its samples."""
    middles = pd.DataFrame(positions(samples, 2)[:, :2]).groupby(hole_numbers(samples)).mean()
    return np.unique(middles.to_numpy(), axis=0)


def remoteness(places: Array, asked: Array | None = None) -> Array:
    """How far each is from the middle of the places, in units of the distance that holds three quarters of them."""
    centre = np.median(places, axis=0)
    usual = np.quantile(np.linalg.norm(places - centre, axis=1), 0.75, method="lower")
    away = np.linalg.norm((places if asked is None else asked) - centre, axis=1)
    return np.asarray(away / usual if usual else np.zeros(len(away)))


def hole_spacing(samples: pd.DataFrame, neighbours: int = 4) -> float:
    """The median, over holes, of the mean distance to the nearest others: the spacing of a square pattern."""
    places = hole_places(samples)
    if len(places) < 2:
        return 1.0
    distances, _ = KDTree(places).query(places, k=min(neighbours + 1, len(places)))
    return float(np.median(distances[:, 1:].mean(axis=1)))


def sparse_spacing(samples: pd.DataFrame) -> float:
    """The spacing of the square pattern that would leave gaps like those between these holes.

    It is taken over the ground, not over the holes, so infill drilling hardly changes it.
    """
    places = hole_places(samples)
    places = places - places.min(axis=0)
    x, y = (axis.ravel() for axis in np.meshgrid(*(np.linspace(0, extent, 101) for extent in places.max(axis=0))))
    inside = shapely.contains_xy(shapely.MultiPoint(places).convex_hull, x, y)
    if inside.sum() < 500:
        return hole_spacing(samples)
    gaps, _ = KDTree(places).query(np.column_stack([x, y])[inside])
    return float(np.quantile(gaps, 0.75) / _UPPER_QUARTILE_DISTANCE)
