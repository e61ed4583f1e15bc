"""The flat space in which the layers of a seam between a roof and a floor are horizontal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.body import Frame
from geostat.mining.geology.horizons import Horizon, Roof

Style = Literal["proportional", "roof", "floor", "none"]

_ERRORS_OF_ROOM = 4.0


@dataclass(frozen=True, eq=False)
class Unfolding(Frame):
    """Heights above the floor (stretched to the mean thickness if proportional), or below the roof."""

    roof: Roof
    thickness: Horizon
    style: Style = "proportional"

    height = "Height in the seam"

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
    top = Horizon("roof", roof.points, fault_blocks, dips=True, surveyed=True)
    bottom = Horizon("floor", floor.points, fault_blocks, dips=True, surveyed=True)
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
