"""The floor of a volume that is given none: as deep as the holes nearby."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid

_CELLS_IN_REACH, _MOST_CELLS_ACROSS = 6, 800
_LEAST_DESCENT = 0.5
"""Of a hole that ends in depth, as a share of its length."""


@dataclass(frozen=True, eq=False)
class HoleEnds:
    plan: Grid
    floors: Array

    @classmethod
    def of(cls, markers: pd.DataFrame, reach: float, under_flat_holes: float) -> HoleEnds:
        """The lowest marker within this reach in plan; and, where there is none, the nearest such floor."""
        by_hole = markers.groupby("hole")
        descent = by_hole["z"].transform(np.ptp) / by_hole["to"].transform(np.ptp)
        heights = np.where(descent < _LEAST_DESCENT, markers["z"] - under_flat_holes, markers["z"])
        places = markers[["x", "y"]].to_numpy()
        cell = max(reach / _CELLS_IN_REACH, np.ptp(places, axis=0).max() / _MOST_CELLS_ACROSS)
        plan = Grid.covering(np.vstack([places - reach, places + reach]), (cell, cell))
        floors = np.full(plan.size, np.inf)
        np.minimum.at(floors, plan.locate(places), heights)
        steps = np.arange(-_CELLS_IN_REACH, _CELLS_IN_REACH + 1) * cell
        floors = ndimage.minimum_filter(
            floors.reshape(plan.array_shape), footprint=np.hypot(steps[:, None], steps) <= reach
        )
        nearest = ndimage.distance_transform_edt(np.isinf(floors), return_distances=False, return_indices=True)
        # The markers stand just inside the ends of the holes.
        return cls(plan, floors[tuple(nearest)].ravel().round(2))

    def are_below(self, points: Array) -> Array:
        columns = self.plan.numbers(self.plan.steps_to(points).clip(0, np.subtract(self.plan.shape, 1)))
        return np.asarray(self.floors[columns] <= points[:, 2])
