"""A coarse lattice within a grid, for what varies too slowly to be worked out at every node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, uncounted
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
        """Linear between the knots, and level beyond the last."""
        missing, found = 3 - self.grid.ndim, np.empty(len(places), np.float32)
        knots = np.ascontiguousarray(at_the_knots, float).reshape(*self.counts, *[1] * missing)
        low, step = np.append(self.low, [0.0] * missing).astype(float), np.append(self.step, [1.0] * missing)
        _interpolate(knots, low, step, in_three_dimensions(places[:, : self.grid.ndim]), found)
        return found

    def round_the_knots(self, values: Array, places: Array, reach: float) -> Array:
        """The values at these places, spread over the knots by a bell whose standard deviation is the reach."""
        steps = np.rint((places[:, : self.grid.ndim] - self.low) / self.step).astype(int)
        nearest = np.ravel_multi_index(tuple(steps.T), tuple(self.counts), mode="clip")
        sums = np.bincount(nearest, values, self.counts.prod()).reshape(self.counts)
        deviations = np.clip(reach / (self.step * self.grid.cell), 0.5, self.counts)
        return np.asarray(ndimage.gaussian_filter(sums, deviations, mode="constant").ravel())


@inlined
def _between(place: float, knots: int) -> tuple[int, int, float]:
    """The knots on each side, and the share of the second."""
    place = min(max(place, 0.0), knots - 1.0)
    return int(place), min(int(place) + 1, knots - 1), place - int(place)


@uncounted
def _interpolate(knots: Array, low: Array, step: Array, places: Array, found: Array) -> None:
    for row in range(len(places)):
        west, east, x = _between((places[row, 0] - low[0]) / step[0], knots.shape[0])
        south, north, y = _between((places[row, 1] - low[1]) / step[1], knots.shape[1])
        below, above, z = _between((places[row, 2] - low[2]) / step[2], knots.shape[2])
        total = 0.0
        for i, along_x in ((west, 1 - x), (east, x)):
            for j, along_y in ((south, 1 - y), (north, y)):
                total += along_x * along_y * ((1 - z) * knots[i, j, below] + z * knots[i, j, above])
        found[row] = total
