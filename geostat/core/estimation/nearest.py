"""Nearest neighbour, as the plain yardstick of a model's mean."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.points import dimensions, distinct_points, positions
from geostat.core.geometry.spacing import HEIGHT_COUNTS


def nearest_values(samples: pd.DataFrame, variable: str, targets: pd.DataFrame) -> Array:
    ndim, scale = dimensions(samples, targets), (1, 1, HEIGHT_COUNTS)
    points = distinct_points(samples, [variable], ndim)
    rows = KDTree(points.xyz * scale).query(positions(targets, ndim) * scale)[1]
    return np.asarray(points.values[rows, 0])
