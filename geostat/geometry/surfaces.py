"""Surfaces through scattered heights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator, RBFInterpolator

from geostat.arrays import Array

_MOST_FOR_SPLINE = 1500


@dataclass(frozen=True)
class Surface:
    """A surface that passes through its points (rows of x, y and height) and does not overshoot between them.

    Few points are joined by a linear spline, which is kriging with a linear variogram, and many by triangles.
    Beyond its points the surface follows `slope`, the rise for a unit of x and of y.
    """

    points: Array
    slope: tuple[float, float] = (0.0, 0.0)

    def __call__(self, places: Array) -> Array:
        origin = self.points[:, :2].mean(axis=0)
        distinct = pd.DataFrame(self.points).groupby([0, 1], as_index=False).mean().to_numpy()
        known, wanted = distinct[:, :2] - origin, places[:, :2] - origin
        residuals = distinct[:, 2] - known @ self.slope
        if len(known) <= _MOST_FOR_SPLINE:
            heights = RBFInterpolator(known, residuals, kernel="linear", degree=0)(wanted)
        else:
            heights = LinearNDInterpolator(known, residuals)(wanted)
            beyond = np.isnan(heights)
            heights[beyond] = NearestNDInterpolator(known, residuals)(wanted[beyond])
        return np.asarray(heights + wanted @ self.slope)


def regional_slope(blocks: Sequence[Array]) -> tuple[float, float]:
    """The one plane's slope that best fits groups of points, each at a level of its own."""
    centred = np.concatenate([points - points.mean(axis=0) for points in blocks])
    east, north = np.linalg.lstsq(centred[:, :2], centred[:, 2], rcond=0.05)[0]
    return float(east), float(north)
