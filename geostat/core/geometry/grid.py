"""Regular grids in two and three dimensions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# Powers of the root of x^4 = x + 1 spread any run of points evenly over a cube, with no random draw (Roberts 2018).
EVEN_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)
_FEW_POINTS = 16


@dataclass(frozen=True)
class Grid:
    """A regular grid. Its cells are numbered with x varying fastest.

    Parameters
    ----------
    corner
        The lower corner of the first cell: x, y and, in 3-D, z.
    cell
        The size of a cell along each axis.
    shape
        The number of cells along each axis, in the same order.
    azimuth
        Where the grid's y axis points, in degrees clockwise from north. The grid turns about its corner.

    Examples
    --------
    >>> Grid(corner=(0, 0), cell=(10, 10), shape=(2, 1)).centres().tolist()
    [[5.0, 5.0], [15.0, 5.0]]
    """

    corner: Sequence[float]
    cell: Sequence[float]
    shape: Sequence[int]
    azimuth: float = 0.0

    def __post_init__(self) -> None:
        if {np.shape(self.corner), np.shape(self.cell), np.shape(self.shape)} not in ({(2,)}, {(3,)}):
            raise InputError(f"Give a grid's corner, cell and shape two numbers each, or three each; got {self}.")
        if not np.isfinite([*self.corner, *self.cell, self.azimuth]).all() or min(self.cell) <= 0:
            raise InputError(f"A grid needs a finite corner and cells larger than zero; got {self}.")
        if any(count < 1 or count % 1 for count in self.shape):
            raise InputError(f"A grid's shape counts cells, so give whole numbers from 1; got {self.shape}.")
        object.__setattr__(self, "corner", tuple(map(float, self.corner)))
        object.__setattr__(self, "cell", tuple(map(float, self.cell)))
        object.__setattr__(self, "shape", tuple(map(int, self.shape)))

    @classmethod
    def covering(cls, points: Array, cell: Sequence[float], azimuth: float = 0.0) -> Grid:
        """The smallest grid that holds the points and has its cell edges on multiples of the cell size."""
        frame = cls([0.0] * len(cell), cell, [1] * len(cell), azimuth)
        in_cells = frame.to_local(points) / cell
        first = np.floor(in_cells.min(axis=0) + 1e-9)
        shape = np.maximum(np.ceil(in_cells.max(axis=0) - 1e-9) - first, 1)
        return cls(frame.to_world(first * cell).tolist(), cell, shape.tolist(), azimuth)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("z", "y", "x")[-self.ndim :]

    @property
    def array_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[::-1])

    @property
    def axes(self) -> Array:
        """The unit vectors of the grid's axes, one a row."""
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])[: self.ndim, : self.ndim]

    @property
    def plan(self) -> Grid:
        return Grid(self.corner[:2], self.cell[:2], self.shape[:2], self.azimuth)

    def to_local(self, points: Array) -> Array:
        """Distances from the corner along the grid's axes."""
        return np.asarray((points[..., : self.ndim] - self.corner) @ self.axes.T)

    def to_world(self, local: Array) -> Array:
        return np.asarray(local @ self.axes + self.corner)

    def indices(self, cells: Array) -> Array:
        """The position of numbered cells along x, y and z."""
        return np.column_stack(np.unravel_index(cells, self.array_shape)[::-1])

    def numbers(self, indices: Array) -> Array:
        """The numbers of the cells at these positions along x, y and z."""
        return np.asarray(np.ravel_multi_index(tuple(indices.T[::-1]), self.array_shape))

    def require_affordable(self) -> None:
        """Before anything is made for each of its cells."""
        if self.size > size_caps.NODES:
            raise InputError(
                f"A grid of {' × '.join(f'{count:,}' for count in self.shape)} cells is above the limit of "
                f"{size_caps.NODES:,}. Use larger cells, and check their unit."
            )

    def centres(self, cells: Array | None = None) -> Array:
        if cells is None:
            self.require_affordable()
        return self.to_world((self.indices(np.arange(self.size) if cells is None else cells) + 0.5) * self.cell)

    def steps_to(self, points: Array) -> Array:
        """Whole cells from the corner to each point. One on an edge is in the upper cell, whatever the rounding."""
        return np.floor(self.to_local(points) / self.cell + 1e-7).astype(np.int64)

    def locate(self, points: Array) -> Array:
        """The number of the cell that holds each point; -1 outside the grid."""
        numbers, inside = np.zeros(len(points), np.int64), np.ones(len(points), bool)
        for steps, count in zip(self.steps_to(points).T[::-1], self.array_shape, strict=True):
            numbers = numbers * count + steps
            inside &= (steps >= 0) & (steps < count)
        return np.where(inside, numbers, -1)

    def refined(self, parts: Sequence[int]) -> Grid:
        """The same box with each cell cut into so many parts along each axis."""
        cell, shape = np.divide(self.cell, parts), np.multiply(self.shape, parts)
        return Grid(self.corner, cell.tolist(), shape.tolist(), self.azimuth)

    def coordinates(self) -> dict[str, Any]:
        """xarray coordinates. On a turned grid x and y run along its own axes, beside `easting` and `northing`."""
        along = zip("xyz", self.corner, self.cell, self.shape, strict=False)
        coordinates: dict[str, Any] = {name: low + (np.arange(count) + 0.5) * size for name, low, size, count in along}
        if self.azimuth:
            east, north = self.plan.centres().T.reshape(2, *self.plan.array_shape)
            coordinates |= {"easting": (("y", "x"), east), "northing": (("y", "x"), north)}
        return coordinates

    def spread(self, values: Array, cells: Array, fill: float = np.nan) -> Array:
        """Values of some cells (the last axis) as an array of the grid's shape."""
        full = np.full((*values.shape[:-1], self.size), fill, dtype=np.result_type(values.dtype, np.float32))
        full[..., cells] = values
        return full.reshape(*values.shape[:-1], *self.array_shape)

    def label(self, values: Array) -> xr.DataArray:
        import xarray as xr

        return xr.DataArray(values.reshape(self.array_shape), dims=self.dims, coords=self.coordinates())


def spread_through(grid: Grid, cells: Array, count: int, spans: tuple[Array, Array] | None = None) -> Array:
    """Points in each cell, in layers of equal height. They shift between cells, so no flat contact is rounded."""
    if grid.ndim == 2:
        return grid.centres(cells)
    offsets = (0.5 + ((cells * count)[:, None] + np.arange(count))[..., None] * EVEN_STEPS) % 1
    offsets[..., 2] = (np.arange(count) + (0.5 + cells[:, None] * EVEN_STEPS[2]) % 1) / count
    if count > _FEW_POINTS:
        # One lattice through many cells can lie in line with a thin vein, and so be biased.
        offsets = (offsets + np.random.default_rng(len(cells)).random((len(cells), 1, 3))) % 1
    points = grid.to_world((grid.indices(cells)[:, None] + offsets) * grid.cell)
    if spans:
        points[..., 2] = spans[0][:, None] + offsets[..., 2] * (spans[1] - spans[0])[:, None]
    return points.reshape(-1, 3)
