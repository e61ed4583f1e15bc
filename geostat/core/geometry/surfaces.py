"""Surfaces through scattered heights, and their slopes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.planes import trimmed_axes

_MOST_FOR_SPLINE, _PLACES_AT_A_TIME, _DISTANCES_AT_A_TIME = 1500, 500_000, 100_000
# Points whose spread across a line is under this share of their spread along it show no slope across it.
_NARROWEST = 0.02
# Neighbours and degree, from the stiffest fit to the most pliable.
_FITS = ((24, 1), (9, 1), (28, 2), (15, 2))
_GAIN_TO_BEND = 0.8


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface that passes through its points (rows of x, y and height) and does not overshoot between them.

    A few holes are joined by a linear spline, which is kriging with a linear variogram. Many holes, and points that
    were `surveyed` to give the surface its shape, are joined by triangles. Beyond its points the surface follows
    `slope`, the rise for a unit of x and of y.
    """

    points: Array
    slope: tuple[float, float] = (0.0, 0.0)
    surveyed: bool = False
    triangles: Array | None = None
    """Its own, if it came as a mesh. They hold wherever they cover."""

    def __call__(self, places: Array) -> Array:
        if self.triangles is None or not len(places):
            return self._interpolated(places)
        parts = np.array_split(places, len(places) // _PLACES_AT_A_TIME + 1)
        heights = np.concatenate([self._mesh.heights(part) for part in parts])
        heights[np.isnan(heights)] = self._interpolated(places[np.isnan(heights)])
        return heights

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.points, np.asarray(self.triangles))

    def _interpolated(self, places: Array) -> Array:
        wanted = places[:, :2] - self.points[0, :2]
        return np.asarray(self._residual(wanted) + wanted @ self.slope) if len(places) else np.zeros(0)

    @cached_property
    def _residual(self) -> Callable[[Array], Array]:
        distinct, rows = np.unique(self.points[:, :2].round(6) @ (1, 1j), return_inverse=True)
        known = np.column_stack([distinct.real, distinct.imag]) - self.points[0, :2]
        residuals = np.bincount(rows, self.points[:, 2]) / np.bincount(rows) - known @ self.slope
        if (len(known) <= _MOST_FOR_SPLINE and not self.surveyed) or lie_on_a_line(known, 1e-9):
            return partial(_on_a_spline, known, _spline_weights(known, residuals))
        return partial(_on_triangles, LinearNDInterpolator(known, residuals), NearestNDInterpolator(known, residuals))


def _spline_weights(known: Array, heights: Array) -> Array:
    """Of the distance to each place, and then of a constant."""
    system = np.pad(cdist(known, known), (0, 1), constant_values=1.0)
    system[-1, -1] = 0
    return np.linalg.solve(system, np.append(heights, 0))


def _on_a_spline(known: Array, weights: Array, places: Array) -> Array:
    """Several times as quick as scipy's RBFInterpolator."""
    parts = np.array_split(places, len(places) * len(known) // _DISTANCES_AT_A_TIME + 1)
    return np.asarray(np.concatenate([cdist(part, known) @ weights[:-1] for part in parts]) + weights[-1])


def _on_triangles(inside: Callable[[Array], Array], beyond: Callable[[Array], Array], places: Array) -> Array:
    heights = inside(places)
    heights[np.isnan(heights)] = beyond(places[np.isnan(heights)])
    return heights


def lie_on_a_line(places: Array, narrowest: float = _NARROWEST) -> bool:
    spreads = np.linalg.svd(places[:, :2] - places[:, :2].mean(axis=0), compute_uv=False)
    return len(places) < 3 or bool(spreads[1] <= narrowest * spreads[0])


def regional_slope(blocks: Sequence[Array]) -> tuple[float, float]:
    """The one plane's slope that best fits groups of points, each at a level of its own."""
    centred = np.concatenate([points - points.mean(axis=0) for points in blocks if len(points)])
    east, north = np.linalg.lstsq(centred[:, :2], centred[:, 2], rcond=_NARROWEST)[0]
    return float(east), float(north)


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
                error = np.mean((_local_fit(places, heights, count, degree, left_out=True)[0] - heights) ** 2)
                if error < _GAIN_TO_BEND * best:
                    best, slopes[rows] = error, slope + _local_fit(places, heights, count, degree, left_out=False)[1]
    return slopes


def _local_fit(places: Array, heights: Array, count: int, degree: int, left_out: bool) -> tuple[Array, Array]:
    """The height and the slope at each place, by weighted least squares over its nearest."""
    distances, nearest = KDTree(places).query(places, k=min(count + 1, len(places)))
    reach = 1.2 * np.maximum(distances[:, -1:], 1e-9)
    weights = (1 - (distances / reach) ** 2) ** 2
    weights[:, 0] *= not left_out
    weights /= weights.sum(axis=1, keepdims=True)
    x, y = np.moveaxis((places[nearest] - places[:, None]) / reach[..., None], 2, 0)
    terms = np.stack([x, y, x * x, 2**0.5 * x * y, y * y][: 2 if degree == 1 else 5], axis=2)
    mean_terms, mean = np.einsum("pn,pnt->pt", weights, terms), (weights * heights[nearest]).sum(axis=1)
    inverse = np.linalg.pinv((terms - mean_terms[:, None]) * np.sqrt(weights)[..., None], rcond=_NARROWEST)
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
    planar = spreads[1] > _NARROWEST * spreads[0] and spreads[2] < 0.6 * spreads[1]
    return float(np.degrees(np.arccos(min(abs(axes[2, 2]), 1)))) if crossed and planar else 0.0
