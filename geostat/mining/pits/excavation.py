"""The ground that a pit takes, and the crown pillar that is left round it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid

_COLUMNS_TO_A_PILLAR = 8


@dataclass(frozen=True, eq=False)
class Excavation:
    """All that is above a `floor` (y, x), which is infinite where nothing is taken."""

    plan: Grid
    floor: Array

    def holds(self, places: Array) -> Array:
        return np.asarray(places[:, 2] > np.append(self.floor, np.inf)[self.plan.locate(places)])

    def with_pillar(self, thickness: float) -> Excavation:
        """With all rock that is within so much of it, under its floor and behind its walls."""
        if not thickness:
            return self
        parts = np.ceil(_COLUMNS_TO_A_PILLAR * np.array(self.plan.cell) / thickness).clip(1, 4).astype(int).tolist()
        plan = self.plan.refined(parts)
        floor = self.floor.repeat(parts[1], axis=0).repeat(parts[0], axis=1)
        x, y = np.meshgrid(*(_gaps_to_columns(size, thickness) for size in plan.cell))
        squares = thickness**2 - x**2 - y**2
        depths = np.sqrt(squares.clip(0))
        floor = ndimage.grey_erosion(floor, footprint=squares >= 0, structure=depths, mode="constant", cval=np.inf)
        return Excavation(plan, floor)

    def shares(self, grid: Grid) -> Array:
        """Of each cell (z, y, x) of a grid whose columns are whole numbers of its own."""
        tops = grid.corner[2] + grid.cell[2] * np.arange(1, grid.shape[2] + 1)
        floor = self.floor.reshape(grid.shape[1], -1, grid.shape[0], self.plan.shape[0] // grid.shape[0])
        return np.array([((top - floor) / grid.cell[2]).clip(0, 1).mean(axis=(1, 3)) for top in tops])


def _gaps_to_columns(size: float, reach: float) -> Array:
    """From a column's centre to the near side of each that is within reach."""
    count = int(reach / size + 0.5)
    return np.asarray((np.abs(np.arange(-count, count + 1)) - 0.5).clip(0) * size)
