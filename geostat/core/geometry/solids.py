"""A closed wireframe, and what lies inside it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage

from geostat.core.arrays import Array, spread_by_weight
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.points import in_the_box, positions
from geostat.core.showing import Shown

POINTS_AT_THE_WALL = 2_000_000
_MANY_POINTS, _VOXELS = 1_000_000, 4_000_000
_POINTS_TO_A_CELL, _AT_A_TIME = (4, 4096), 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Solid(Shown):
    """Its mesh is closed, and faces outward."""

    mesh: Mesh
    name: str = "solid"

    @cached_property
    def volume(self) -> float:
        """Where parts overlap, the ground that they share counts once."""
        total = float(self.mesh.volumes.sum())
        corners = self.mesh.vertices[self.mesh.triangles]
        rows = spread_by_weight(self.mesh.areas, 2000)
        normals = np.cross(*(corners[rows, 1:] - corners[rows, :1]).swapaxes(0, 1))
        beyond = corners[rows].mean(axis=1) + 0.02 * self.thickness * normals / np.linalg.norm(normals, axis=1)[:, None]
        if self.contains(beyond).mean() < 0.004:
            return total
        low, high = self.bounds
        grid = Grid(low.tolist(), ((high - low) / 60).tolist(), (60, 60, 60))
        return float(self.shares(grid).sum() * np.prod(grid.cell))

    @property
    def thickness(self) -> float:
        """That of a slab with its volume and its surface."""
        return float(2 * self.mesh.volumes.sum() / self.mesh.areas.sum())

    @cached_property
    def bounds(self) -> Array:
        used = self.mesh.vertices[np.unique(self.mesh.triangles)]
        return np.array([used.min(axis=0), used.max(axis=0)])

    @property
    def outline(self) -> shapely.Geometry:
        return shapely.multipoints(self.mesh.vertices[np.unique(self.mesh.triangles), :2]).convex_hull

    def contains(self, places: Any) -> Any:
        """Of a DataFrame with x, y and z, as a Series on its index; or of rows of those three, as an array."""
        if isinstance(places, pd.DataFrame):
            return pd.Series(self.contains(positions(places, 3)), places.index, name="inside")
        points = np.atleast_2d(np.asarray(places, dtype=float))
        if points.shape[1:] != (3,) or np.isnan(points).any():
            raise InputError(f"Give each place its x, y and z; got an array of shape {points.shape}.")
        inside = in_the_box(points, *self.bounds)
        doubtful = np.flatnonzero(inside)
        if len(doubtful) > _MANY_POINTS or "_voxels" in vars(self):
            voxels, sides = self._voxels
            side = sides[voxels.locate(points[doubtful])]
            inside[doubtful], doubtful = side > 0, doubtful[side == 0]
        inside[doubtful] = self.mesh.winding(points[doubtful]) > 0.5
        return inside

    @cached_property
    def _voxels(self) -> tuple[Grid, Array]:
        """Each is 1 inside, -1 outside, and 0 at the wall. One test settles all that touch one another off the wall."""
        low, high = self.bounds
        size = max((np.prod(high - low) / _VOXELS) ** (1 / 3), (high - low).max() / 500)
        grid = Grid.covering(np.array([low - size, high + size]), [size] * 3)
        pockets = ndimage.label(~self.crosses(grid).reshape(grid.array_shape))[0].ravel()
        one_of_each = np.zeros(pockets.max() + 1, int)
        one_of_each[pockets] = np.arange(grid.size)
        sides = np.where(self.mesh.winding(grid.centres(one_of_each[1:])) > 0.5, 1, -1)
        return grid, np.append(0, sides).astype(np.int8)[pockets]

    def shares(self, grid: Grid) -> xr.DataArray:
        """Of each cell (z, y, x), from 0 to 1."""
        if not isinstance(grid, Grid) or grid.ndim != 3:
            raise InputError("A solid's shares are of a Grid in three dimensions, such as a layout's `blocks`.")
        grid.require_affordable()
        at_the_wall, shares = self.crosses(grid), np.zeros(grid.size)
        for cells in np.array_split(np.flatnonzero(~at_the_wall), grid.size // (3 * _AT_A_TIME) + 1):
            shares[cells] = self.contains(grid.centres(cells))
        crossed = np.flatnonzero(at_the_wall)
        count = points_to_a_cell(len(crossed))
        for cells in np.array_split(crossed, len(crossed) * count // _AT_A_TIME + 1):
            shares[cells] = self.contains(spread_through(grid, cells, count)).reshape(-1, count).mean(axis=1)
        return grid.label(shares).rename("share")

    def crosses(self, grid: Grid) -> Array:
        """Whether its wall may pass through each cell. Triangles are halved until each spans two cells at most."""
        crossed, last = np.zeros(grid.array_shape, bool), np.array(grid.shape) - 1
        waiting = [(grid.to_local(self.mesh.vertices) / grid.cell)[self.mesh.triangles]]
        while waiting:
            corners = waiting.pop()
            low, high = np.floor(corners.min(axis=1)), np.floor(corners.max(axis=1))
            near, small = ((high >= 0) & (low <= last)).all(axis=1), (high - low <= 1).all(axis=1)
            ends = [each[near & small].clip(0, last).astype(int) for each in (low, high)]
            for x, y, z in product(ends, repeat=3):
                crossed[z[:, 2], y[:, 1], x[:, 0]] = True
            corners = corners[near & ~small]
            if len(corners):
                longest = np.abs(np.roll(corners, -1, axis=1) - corners).max(axis=2).argmax(axis=1)
                a, b, c = (corners[np.arange(len(corners)), (longest + step) % 3] for step in range(3))
                halves = np.vstack([np.stack([a, (a + b) / 2, c], 1), np.stack([(a + b) / 2, b, c], 1)])
                waiting += np.array_split(halves, len(halves) // _AT_A_TIME + 1)
        return crossed.ravel()


def points_to_a_cell(cells_at_the_wall: int) -> int:
    return int(np.clip(POINTS_AT_THE_WALL / max(cells_at_the_wall, 1), *_POINTS_TO_A_CELL))
