"""The local slope of a surface that is known only at scattered points."""

import numpy as np
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.planes import trimmed_axes
from geostat.core.geometry.surfaces import NARROWEST, regional_slope

# Neighbours and degree, from the stiffest fit to the most pliable.
_FITS = ((24, 1), (9, 1), (28, 2), (15, 2))
_GAIN_TO_BEND = 0.8


def local_slopes(points: Array, groups: Array) -> Array:
    """The rise for a unit of x and of y at each point (rows of x, y and height). No slope is taken across groups.

    One plane serves, unless a polynomial through each point's neighbours foretells its height markedly better.
    """
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    slope = np.array(regional_slope([points[rows] for rows in members]))
    slopes = np.tile(slope, (len(points), 1))
    for rows in members:
        places = points[rows, :2] - points[rows, :2].mean(axis=0)
        heights = points[rows, 2] - places @ slope
        best = float(np.var(heights)) * (len(rows) / max(len(rows) - 3, 1)) ** 2
        for count, degree in _FITS:
            if len(rows) > 5 * degree:
                error = np.mean((_fit(places, heights, count, degree, left_out=True)[0] - heights) ** 2)
                if error < _GAIN_TO_BEND * best:
                    best, slopes[rows] = error, slope + _fit(places, heights, count, degree, left_out=False)[1]
    return slopes


def _fit(places: Array, heights: Array, count: int, degree: int, left_out: bool) -> tuple[Array, Array]:
    """The height and the slope at each place, by weighted least squares over its nearest."""
    distances, nearest = KDTree(places).query(places, k=min(count + 1, len(places)))
    reach = 1.2 * np.maximum(distances[:, -1:], 1e-9)
    weights = (1 - (distances / reach) ** 2) ** 2
    weights[:, 0] *= not left_out
    weights /= weights.sum(axis=1, keepdims=True)
    x, y = np.moveaxis((places[nearest] - places[:, None]) / reach[..., None], 2, 0)
    terms = np.stack([x, y, x * x, 2**0.5 * x * y, y * y][: 2 if degree == 1 else 5], axis=2)
    mean_terms, mean = np.einsum("pn,pnt->pt", weights, terms), (weights * heights[nearest]).sum(axis=1)
    inverse = np.linalg.pinv((terms - mean_terms[:, None]) * np.sqrt(weights)[..., None], rcond=NARROWEST)
    coefficients = np.einsum("ptn,pn->pt", inverse, (heights[nearest] - mean[:, None]) * np.sqrt(weights))
    return mean - (coefficients * mean_terms).sum(axis=1), coefficients[:, :2] / reach


def dip_of(slopes: Array) -> Array:
    """In degrees from the horizontal."""
    return np.asarray(np.degrees(np.arctan(np.linalg.norm(slopes, axis=-1))))


def dip_of_best_plane(points: Array, directions: Array) -> float:
    """The dip of the plane nearest to points that holes of these directions crossed; 0 if they show none.

    Unlike a slope, it can be vertical. The plane of one fence of holes is no answer, since they do not cross it.
    The tenth of the points that lie farthest from it have no say.
    """
    if len(points) < 4:
        return 0.0
    _, spreads, axes = trimmed_axes(points, slack=0.0)
    crossed = np.median(np.abs(directions @ axes[2])) > 0.17
    planar = spreads[1] > NARROWEST * spreads[0] and spreads[2] < 0.6 * spreads[1]
    return float(np.degrees(np.arccos(min(abs(axes[2, 2]), 1)))) if crossed and planar else 0.0
