"""Removing rings round single holes, and specks, from a map of categories (Stephenson et al. 2006)."""

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import hole_numbers, positions
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, UNCLASSIFIED

_HOLES_UNDER_A_PATCH = 3


def smoothed(
    nodes: Discretization, codes: Array, ceiling: Array, samples: pd.DataFrame, width: float, height: int = 1
) -> Array:
    """Each block takes the median category within a square of this width, but none rises above its `ceiling`.

    In 3-D the square is a little more than `height` blocks high.
    Then a patch of Measured or Indicated drops a category if it is smaller than that square or rests on fewer than
    three holes.
    """
    grid, cells = nodes.blocks, nodes.block_cells
    size = [2 * max(round(width / cell / 2), 1) + 1 for cell in grid.cell[1::-1]]
    if grid.ndim == 3:
        size.insert(0, min(height // 2 + 1, grid.shape[-1]) * 2 + 1)

    def share(flags: Array) -> Array:
        on_grid = grid.spread(flags.astype(float), cells, 0)
        return np.asarray(ndimage.uniform_filter(on_grid, size, mode="constant").ravel()[cells])

    half = share(np.ones(len(cells))) / 2
    median = np.sum([share(codes >= code) > half + 1e-9 for code in (INFERRED, INDICATED, MEASURED)], axis=0)
    result = np.minimum(median, ceiling)
    nearest = hole_numbers(samples)[KDTree(positions(samples)[:, : grid.ndim]).query(nodes.centroids())[1]]
    least_columns = min(size[-1] * size[-2], len(np.unique(cells % grid.plan.size)) / 2)
    for code in (MEASURED, INDICATED):
        # Blocks within a window's height of one another are one patch, though a fault or a parting is between them.
        joined = ndimage.maximum_filter(grid.spread(result >= code, cells, 0), [*size[:-2], 1, 1])
        patches, _ = ndimage.label(joined, np.ones((3,) * grid.ndim))
        members = pd.DataFrame({"hole": nearest, "column": cells % grid.plan.size}).groupby(patches.ravel()[cells])
        counts = members.transform("nunique")
        is_slight = (counts["hole"] < _HOLES_UNDER_A_PATCH) | (counts["column"] < least_columns)
        result[(result >= code) & is_slight] = code - 1
    return np.asarray(result.clip(UNCLASSIFIED), dtype=np.int8)
