"""Making training images, and the trend that guides a scan through a basin."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import numeric_columns, positions
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.geometry.surfaces import Surface, regional_slope

_CELLS_SMOOTHED = 3.0


def image_from_holes(samples: pd.DataFrame, variable: str, grid: Grid, *, reach: float | None = None) -> Array:
    """A training image from closely drilled, logged holes: each cell takes the code of the nearest sample at its level.

    Parameters
    ----------
    samples
        `x`, `y`, in 3-D `z`, and integer codes, about one sample a cell down each hole.
    reach
        Cells farther than this in plan from a sample at their level are -1, unknown. By default the holes' spacing.

    Examples
    --------
    >>> holes = pd.DataFrame({"x": [5, 35], "y": 5, "code": [0, 1]})
    >>> gs.image_from_holes(holes, "code", gs.Grid((0, 0), (10, 10), (4, 1)), reach=20).tolist()
    [[0, 0, 1, 1]]
    """
    codes = numeric_columns(samples, [variable])[:, 0]
    samples, codes = samples[~np.isnan(codes)], codes[~np.isnan(codes)]
    if not len(codes) or (codes % 1).any() or codes.min() < 0:
        raise InputError(f"{variable} must hold whole-number codes from 0.")
    reach = sparse_spacing(samples) if reach is None else reach
    scale = np.array([1.0, 1.0, reach / grid.cell[-1]])[: grid.ndim]
    tree = KDTree(positions(samples, grid.ndim)[:, : grid.ndim] * scale)
    _, nearest = tree.query(grid.centres() * scale, distance_upper_bound=reach * (1.12 if grid.ndim == 3 else 1.0))
    return np.asarray(np.append(codes, -1)[nearest].astype(np.int32).reshape(grid.array_shape))


def height_in_image(image: Array, marker: Collection[int]) -> Array:
    """Each cell's height, in cells, above the smoothed middle of the marker codes; NaN far from any marker."""
    levels = np.arange(len(image), dtype=np.float32)[:, None, None]
    present = np.isin(image, list(marker))
    sums = ndimage.gaussian_filter((present * levels).sum(axis=0, dtype=float), _CELLS_SMOOTHED)
    counts = ndimage.gaussian_filter(present.sum(axis=0, dtype=float), _CELLS_SMOOTHED)
    return np.asarray(levels - ratio(sums, counts * (counts > 0.2)).astype(np.float32))


def height_in_grid(grid: Grid, samples: pd.DataFrame, variable: str, marker: Collection[int]) -> Array:
    """Each node's height, in cells, above a surface through the middle of the marker codes in the holes."""
    middles = samples[samples[variable].isin(list(marker))].groupby("hole")[["x", "y", "z"]].mean().to_numpy()
    if not len(middles):
        raise InputError(f"No hole cuts the marker codes {list(marker)}, so there is no height in the sequence.")
    datum = Surface(middles, regional_slope([middles]))(grid.plan.centres()).reshape(grid.plan.array_shape)
    return np.asarray((grid.coordinates()["z"][:, None, None] - datum) / grid.cell[2])


def scanned_part(image: Array, window: Sequence[Sequence[int]] | None, trend: tuple[Array, Array] | None) -> Array:
    """The part of the image that a scan can copy from, with the rest unknown."""
    if trend is not None:
        image = np.where(
            (trend[0] >= trend[1].min(axis=0).mean()) & (trend[0] <= trend[1].max(axis=0).mean()), image, -1
        )
    return image[tuple(slice(*bounds) for bounds in (window or [])[::-1])].astype(np.int16)
