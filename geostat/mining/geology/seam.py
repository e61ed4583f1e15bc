"""A seam modelled in plan: its thickness hangs from a roof that each realization draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.grid import Grid
from geostat.mining.geology.draws import Drawn, GeometrySampler
from geostat.mining.geology.horizons import Roof
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.plies import Plies

THINNEST = 1e-4
"""Where the seam is absent, a sheet this thin still tells whether its place is in the ground."""


@dataclass(frozen=True, eq=False)
class Seam(Outline):
    """Its thickness is simulated with its qualities, since the two can go together."""

    roof: Roof
    plies: Plies

    def bedding(self, places: Array) -> Array:
        return self.roof(places)

    def shape(self, nodes: Grid, columns: Array, draws: GeometrySampler) -> HangingThickness:
        picks = np.zeros(nodes.size, np.int32)
        picks[columns] = self.plies.nearest(nodes.centres(columns))
        down = self.roof.down_to_the_floor
        thickness = draws.roof(down, nodes, columns) if down else None
        return HangingThickness(draws.roof(self.roof, nodes, columns), self.plies, picks, thickness)


@dataclass(frozen=True, eq=False)
class HangingThickness:
    roof: Drawn
    plies: Plies
    picks: Array
    to_the_floor: Drawn | None
    """Takes the place of the simulated thickness, where the topography and a floor give that."""

    @property
    def varies(self) -> bool:
        return True

    def spans(self, cells: Array, realizations: slice, values: Columns) -> tuple[Array, Array]:
        """With one more axis in front, for the plies."""
        thickness, picks = values["thickness"], self.picks[cells]
        if self.to_the_floor:
            partings = self.plies.partings[picks].sum(axis=1, keepdims=True)
            thickness = (self.to_the_floor.at(cells, realizations) - partings) * (thickness > 0)
        return self.plies.spans(picks, self.roof.at(cells, realizations), np.maximum(thickness, THINNEST))
