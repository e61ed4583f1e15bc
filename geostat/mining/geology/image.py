"""A body whose shape is simulated from a training image."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostat.core.arrays import Array
from geostat.mining.geology.body import Body
from geostat.mining.geology.draws import GeometrySampler


@dataclass(frozen=True, eq=False)
class ImageBody(Body):
    """It is wherever a realization of the geology has one of its `codes`, which no other domain has."""

    codes: Sequence[int]

    competes = False
    fills_its_nodes = False
    uncovered = "Whether the training image is like this ground."

    def occupied(self, cells: Array, draws: GeometrySampler) -> Array:
        return np.array([np.packbits(np.isin(np.load(path).ravel()[cells], self.codes)) for path in draws.images])
