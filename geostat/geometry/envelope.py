"""The ground that is near enough to samples to be modelled."""

import numpy as np
from scipy.spatial import KDTree

from geostat.arrays import Array
from geostat.geometry.grid import Grid


def nearest_labels(
    nodes: Grid, where: Array, points: Array, labels: Array, radii: Array, bounded: bool = True
) -> Array:
    """For the nodes `where` is true, the label of the nearest point, measured in radii; -1 beyond one radius."""
    tree = KDTree((points - nodes.corner) / radii)
    result = np.full(nodes.size, -1, np.int16)
    cells = np.flatnonzero(where)
    for part in np.array_split(cells, len(cells) // 1_000_000 + 1):
        _, nearest = tree.query(
            (nodes.centres(part) - nodes.corner) / radii, distance_upper_bound=1 if bounded else np.inf
        )
        result[part] = np.append(labels, -1)[nearest]
    return result.reshape(nodes.array_shape)
