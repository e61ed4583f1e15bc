"""Surfaces through scattered heights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator, RBFInterpolator

from geostat.core.arrays import Array

_MOST_FOR_SPLINE = 1500
# Points whose spread across a line is under this share of their spread along it show no slope across it.
NARROWEST = 0.02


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

    def __call__(self, places: Array) -> Array:
        wanted = places[:, :2] - self.points[0, :2]
        return np.asarray(self._residual(wanted) + wanted @ self.slope) if len(places) else np.zeros(0)

    @cached_property
    def _residual(self) -> Callable[[Array], Array]:
        distinct, rows = np.unique(self.points[:, :2].round(6) @ (1, 1j), return_inverse=True)
        known = np.column_stack([distinct.real, distinct.imag]) - self.points[0, :2]
        residuals = np.bincount(rows, self.points[:, 2]) / np.bincount(rows) - known @ self.slope
        if (len(known) <= _MOST_FOR_SPLINE and not self.surveyed) or lie_on_a_line(known, 1e-9):
            return RBFInterpolator(known, residuals, kernel="linear", degree=0)  # type: ignore[no-any-return]
        return partial(_on_triangles, LinearNDInterpolator(known, residuals), NearestNDInterpolator(known, residuals))


def _on_triangles(inside: Callable[[Array], Array], beyond: Callable[[Array], Array], places: Array) -> Array:
    heights = inside(places)
    heights[np.isnan(heights)] = beyond(places[np.isnan(heights)])
    return heights


def lie_on_a_line(places: Array, narrowest: float = NARROWEST) -> bool:
    spreads = np.linalg.svd(places[:, :2] - places[:, :2].mean(axis=0), compute_uv=False)
    return len(places) < 3 or bool(spreads[1] <= narrowest * spreads[0])


def regional_slope(blocks: Sequence[Array]) -> tuple[float, float]:
    """The one plane's slope that best fits groups of points, each at a level of its own."""
    centred = np.concatenate([points - points.mean(axis=0) for points in blocks if len(points)])
    east, north = np.linalg.lstsq(centred[:, :2], centred[:, 2], rcond=NARROWEST)[0]
    return float(east), float(north)
