"""A volume between a roof and a floor, modelled in the flat space in which its layers are horizontal.

Where the holes give those surfaces, each realization has its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import positions
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.body import Frame
from geostat.mining.geology.draws import Drawn, GeometrySampler
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.horizons import Horizon, Roof

Style = Literal["proportional", "roof", "floor", "none"]

_ERRORS_OF_ROOM = 4.0


@dataclass(frozen=True, eq=False)
class Unfolding(Frame):
    """Heights above the floor (stretched to the mean thickness if proportional), or below the roof."""

    roof: Roof
    thickness: Horizon
    style: Style = "proportional"

    height = "Height above the floor"

    @property
    def mean_thickness(self) -> float:
        picks = self.thickness.picks[:, 2]
        return float(picks[picks > 0].mean())

    @property
    def room(self) -> tuple[float, float]:
        """How far a realization's roof may be from the interpolated one, and how much thicker its seam is expected."""
        return _ERRORS_OF_ROOM * self.roof.error, _ERRORS_OF_ROOM * (self.roof.floor or self.thickness).error

    def roof_and_floor(self, places: Array) -> tuple[Array, Array]:
        roof = self.roof(places)
        down = self.roof.down_to_the_floor
        return roof, roof - (down(places).clip(0) if down else self.thickness(places))

    def forward(self, points: Array) -> Array:
        base, scale = base_and_scale(self.style, self.mean_thickness, *self.roof_and_floor(points))
        return np.column_stack([points[:, :2], (points[:, 2] - base) / scale])

    def inverse(self, points: Array) -> Array:
        base, scale = base_and_scale(self.style, self.mean_thickness, *self.roof_and_floor(points))
        return np.column_stack([points[:, :2], base + scale * points[:, 2]])

    def layers(self, places: Array, step: float) -> tuple[Array, Array]:
        """At each place, the first layer of this height that the seam can reach, and the one after its last."""
        (roof, floor), (shift, swell) = self.roof_and_floor(places), self.room
        thickest = roof - floor + swell
        low, high = {
            "proportional": (0 * roof, 0 * roof + self.mean_thickness),
            "roof": (-thickest, 0 * roof),
            "floor": (0 * roof, thickest),
            "none": (roof - shift - thickest, roof + shift),
        }[self.style]
        first = np.floor(low / step + 1e-6).astype(int)
        return first, np.maximum(np.ceil(high / step - 1e-6).astype(int), first + 1)

    def nodes_in(self, nodes: Grid, columns: Array) -> tuple[Grid, Array]:
        plan, step = nodes.plan, nodes.cell[2]
        first, stop = self.layers(plan.centres(columns), step)
        shape = [*plan.shape, int(stop.max() - first.min())]
        grid = Grid([*plan.corner, first.min() * step], nodes.cell, shape, plan.azimuth)
        counts = stop - first
        layer = np.arange(counts.sum()) + np.repeat(first - first.min() - np.cumsum(counts) + counts, counts)
        return grid, np.sort(layer * plan.size + np.repeat(columns, counts))


def unfolding_between(
    roof: Surface, floor: Surface, fault_blocks: Sequence[shapely.Geometry], style: Style
) -> Unfolding:
    """Of a seam whose surfaces were surveyed."""
    top = Horizon("roof", roof.points, fault_blocks, dips=True, surveyed=True, triangles=roof.triangles)
    bottom = Horizon("floor", floor.points, fault_blocks, dips=True, surveyed=True, triangles=floor.triangles)
    places = np.vstack([top.picks, bottom.picks])[:, :2]
    thickness = top(places) - bottom(places)
    if not (thickness > 0).any():
        raise InputError("model.surfaces: the roof is nowhere above the floor. Are the two files swapped?")
    if crossed := int((thickness < -1e-3).sum()):
        warn(
            "crossed-surfaces", f"The floor is above the roof at {counted(crossed, 'point')}; the seam is absent there."
        )
    known = np.column_stack([places, thickness])
    return Unfolding(Roof([(1, top)]), Horizon("thickness", known, fault_blocks, surveyed=True), style)


def base_and_scale(style: Style, mean_thickness: float, roof: Array, floor: Array) -> tuple[Array, Array]:
    """z = base + scale * unfolded z."""
    if style == "proportional":
        return floor, np.maximum(roof - floor, 1e-9) / mean_thickness
    return {"roof": roof, "floor": floor, "none": 0 * roof}[style], np.ones_like(roof)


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
