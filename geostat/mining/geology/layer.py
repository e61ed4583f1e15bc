"""A volume between a roof and a floor. Where the holes give them, each realization has its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import positions
from geostat.mining.geology.draws import Drawn, GeometrySampler
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.horizons import Roof
from geostat.mining.geology.unfolding import Style, Unfolding, base_and_scale


@dataclass(frozen=True, eq=False)
class Layer(Envelope):
    """Between the surfaces its markers, unfolded, part it from other domains and from thick partings."""

    unfolding: Unfolding

    layered = True
    uncovered = "The boundary, the topography, and where domains or partings meet within the seam."

    @property
    def frame(self) -> Unfolding:
        return self.unfolding

    def bedding(self, places: Array) -> Array:
        return self.unfolding.roof(places)

    def shape(self, nodes: Grid, columns: Array, draws: GeometrySampler) -> FoldedNodes:
        frame, plan = self.unfolding, nodes.plan
        roof, places = draws.roof(frame.roof, plan, columns), plan.centres(columns)
        expected, layers = np.zeros((2, plan.size)), np.zeros((2, plan.size), np.int32)
        top, bottom = frame.roof_and_floor(places)
        expected[:, columns] = top, top - bottom
        layers[:, columns] = np.array(frame.layers(places, nodes.cell[2])) - round(nodes.corner[2] / nodes.cell[2])
        thickness = draws.roof(frame.roof.down_to_the_floor or Roof([(1, frame.thickness)]), plan, columns)
        return FoldedNodes(nodes, layers, frame.style, frame.mean_thickness, roof, thickness, expected, frame.room)


@dataclass(frozen=True, eq=False)
class SurveyedLayer(Layer):
    """Its surfaces are given, so they say which samples are in it. `logged` samples are in it wherever they are."""

    logged: bool

    uncovered = "The roof and the floor, which are given and so the same in every realization."

    def holds(self, samples: pd.DataFrame) -> Array:
        return np.asarray(super().holds(samples) & (self.logged | lie_between(self.unfolding, positions(samples))))


def lie_between(unfolding: Unfolding, points: Array) -> Array:
    roof, floor = unfolding.roof_and_floor(points)
    return np.asarray((points[:, 2] >= floor - 1e-6) & (points[:, 2] <= roof + 1e-6))


@dataclass(frozen=True, eq=False)
class FoldedNodes:
    """Unfolded nodes, folded back between each realization's roof and floor."""

    nodes: Grid
    layers: Array
    """For each column of the plan, its first layer of nodes and the one after its last."""
    style: Style
    mean_thickness: float
    roof: Drawn
    thickness: Drawn
    expected: Array
    """The interpolated roof and thickness of each column."""
    room: tuple[float, float]

    @property
    def varies(self) -> bool:
        return bool(len(self.roof.departures))

    def spans(self, cells: Array, realizations: slice, values: Columns) -> tuple[Array, Array]:
        columns = cells % self.nodes.plan.size
        expected, shift = self.expected[0, columns, None], self.room[0]
        roof = self.roof.at(columns, realizations).clip(expected - shift, expected + shift)
        return self._between(cells, roof, roof - self.thickness.at(columns, realizations).clip(0))

    def widest_spans(self, cells: Array) -> tuple[Array, Array]:
        """Two made-up realizations, which between them reach every node and block that a real one is likely to."""
        (roof, thickness), (shift, swell) = self.expected[:, cells % self.nodes.plan.size, None], self.room
        floor = roof - shift - thickness - swell
        return self._between(cells, roof + np.array([shift, -shift]), floor.repeat(2, axis=1))

    def _between(self, cells: Array, roof: Array, floor: Array) -> tuple[Array, Array]:
        layer, columns = np.divmod(cells, self.nodes.plan.size)
        base, scale = base_and_scale(self.style, self.mean_thickness, roof, floor)
        low, high = (self.nodes.corner[2] + (layer + above) * self.nodes.cell[2] for above in (0, 1))
        # A column's end nodes stretch to the surfaces, so that no realization loses volume.
        low[layer == self.layers[0, columns]], high[layer == self.layers[1, columns] - 1] = -np.inf, np.inf
        return (base + scale * low[:, None]).clip(floor, roof), (base + scale * high[:, None]).clip(floor, roof)
