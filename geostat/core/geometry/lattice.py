"""A coarse lattice within a grid, for what varies too slowly to be worked out at every node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import in_three_dimensions

_KNOTS, _KNOTS_ALONG_AN_AXIS = 4000, (6, 64)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Knots through the box that holds some cells of a grid. A place is counted in cells, as an index is."""

    grid: Grid
    low: Array
    step: Array
    counts: Array

    @classmethod
    def through(cls, grid: Grid, indices: Array) -> Lattice:
        low, extent = indices.min(axis=0), np.ptp(indices, axis=0)
        lengths = (extent + 1) * np.asarray(grid.cell)
        side = (np.prod(lengths) / _KNOTS) ** (1 / grid.ndim)
        counts = np.minimum(np.clip(np.ceil(lengths / side - 1e-6), *_KNOTS_ALONG_AN_AXIS), extent + 1).astype(int)
        return cls(grid, low, np.maximum(extent, 1) / np.maximum(counts - 1, 1), counts)

    def knots(self) -> Array:
        places = self.low + np.indices(tuple(self.counts)).reshape(self.grid.ndim, -1).T * self.step
        return in_three_dimensions(self.grid.to_world((places + 0.5) * self.grid.cell))

    def places_of(self, xyz: Array) -> Array:
        return np.asarray(self.grid.to_local(xyz) / self.grid.cell - 0.5)

    def at(self, at_the_knots: Array, places: Array) -> Array:
        steps = (places[:, : self.grid.ndim] - self.low) / self.step
        found = ndimage.map_coordinates(at_the_knots.reshape(self.counts), steps.T, np.float32, order=1, mode="nearest")
        return np.asarray(found)

    def round_the_knots(self, values: Array, places: Array, reach: float) -> Array:
        """The values at these places, spread over the knots by a bell whose standard deviation is the reach."""
        steps = np.rint((places[:, : self.grid.ndim] - self.low) / self.step).astype(int)
        nearest = np.ravel_multi_index(tuple(steps.T), tuple(self.counts), mode="clip")
        sums = np.bincount(nearest, values, self.counts.prod()).reshape(self.counts)
        deviations = np.clip(reach / (self.step * self.grid.cell), 0.5, self.counts)
        return np.asarray(ndimage.gaussian_filter(sums, deviations, mode="constant").ravel())
