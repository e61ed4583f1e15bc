"""The ground that a pit takes, and the crown pillar that is left round it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid


@dataclass(frozen=True, eq=False)
class Excavation:
    """All that is above a `floor` (y, x), which is infinite where nothing is taken."""

    plan: Grid
    floor: Array

    def holds(self, places: Array) -> Array:
        return np.asarray(places[:, 2] > np.append(self.floor, np.inf)[self.plan.locate(places)])

    def with_pillar(self, thickness: float) -> Excavation:
        """With all rock that is within so much of it, under its floor and behind its walls."""
        offsets = [np.arange(-(count := int(thickness / size + 0.5)), count + 1) for size in self.plan.cell]
        x, y = np.meshgrid(
            *((np.abs(steps) - 0.5).clip(0) * size for steps, size in zip(offsets, self.plan.cell, strict=True))
        )
        squares = thickness**2 - x**2 - y**2
        depths = np.sqrt(squares.clip(0))
        floor = ndimage.grey_erosion(self.floor, footprint=squares >= 0, structure=depths, mode="constant", cval=np.inf)
        return replace(self, floor=floor)

    def shares(self, grid: Grid) -> Array:
        """Of each cell (z, y, x) of a grid over its own plan."""
        tops = grid.corner[2] + grid.cell[2] * np.arange(1, grid.shape[2] + 1)
        return np.asarray(((tops[:, None, None] - self.floor) / grid.cell[2]).clip(0, 1))
