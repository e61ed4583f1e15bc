"""A folded sheet pressed onto its own mean plane, so that one ellipsoid follows it all through.

Lengths along its middle surface are kept, and so are distances from it. The plane keeps its place and its dip.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import integrate, ndimage, sparse
from scipy.interpolate import RBFInterpolator

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.discretization import Discretization, Filling, Presence
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import Plane

REAL = ["real_x", "real_y", "real_z"]
"""The columns in which straightened samples keep their own places."""
_PATCHES, _KNOTS_TO_A_PATCH, _SMOOTHING = 1000, 2, 0.3
# Of the spread about the middle surface: over that of a single sheet of the same volume, and over the body's breadth.
_MOST_SPREAD, _STOUTEST = 2.5, 0.7


@dataclass(frozen=True, eq=False)
class Straightening:
    plane: Plane
    knots: Grid
    """In the plane."""
    middle: Array
    """At the knots: the middle surface's height over the plane."""

    @classmethod
    def of(cls, parts: Discretization, name: str) -> Straightening:
        places, sizes = parts.nodes.centres(parts.node_cells), parts.node_sizes
        variances, axes = np.linalg.eigh(np.cov(places.T, aweights=sizes))
        plane = Plane.normal_to(axes[:, 0], np.average(places, axis=0, weights=sizes).tolist())
        flat = plane.forward(places)
        side = max(np.sqrt(np.ptp(flat[:, :2], axis=0).prod() / _PATCHES), 1.5 * max(parts.nodes.cell))
        patches = pd.factorize(Grid.covering(flat[:, :2], (side, side)).steps_to(flat[:, :2]) @ [1, 2**20])[0]
        volumes = np.bincount(patches, sizes)
        middles = np.column_stack([np.bincount(patches, sizes * along) for along in flat.T]) / volumes[:, None]
        is_full = volumes > 0.2 * np.average(volumes, weights=volumes)
        if np.linalg.matrix_rank(middles[is_full, :2] - middles[is_full, :2].mean(axis=0), 0.1 * side) < 2:
            raise InputError(
                f"{name} is too small, for its nodes, to be followed. Use more nodes, or leave out `follow`."
            )
        smoothing = _SMOOTHING * volumes[is_full].mean() / volumes[is_full]
        surface = RBFInterpolator(middles[is_full, :2] / side, middles[is_full, 2], smoothing=smoothing)
        corners = np.array([flat[:, :2].min(axis=0) - 2 * side, flat[:, :2].max(axis=0) + 2 * side])
        knots = Grid.covering(corners, [side / _KNOTS_TO_A_PATCH] * 2)
        found = cls(plane, knots, surface(knots.centres() / side).reshape(knots.array_shape))

        spread = np.sqrt(np.average((flat[:, 2] - found._at(found.middle, flat[:, :2])) ** 2, weights=sizes))
        squared_thickness = np.average((volumes / side**2) ** 2, weights=volumes)
        of_one_sheet = np.sqrt(
            (squared_thickness + np.sum((parts.nodes.axes @ plane.axes[2] * parts.nodes.cell) ** 2)) / 12
        )
        if spread > _MOST_SPREAD * of_one_sheet:
            raise InputError(
                f"{name} folds back on itself, or is several sheets, so it has no one middle to follow. Make each limb "
                "a domain, with soft contacts between them."
            )
        if spread > _STOUTEST * np.sqrt(variances[1]):
            raise InputError(
                f"{name} is nearly as thick as it is wide, so it has no sheet to follow. Leave out `follow`."
            )
        return found

    def forward(self, points: Array) -> Array:
        flat = self.plane.forward(points)
        step = self.knots.cell[0]
        up_dip, along_strike = np.gradient(self.middle, step)
        slopes = np.column_stack([self._at(rise, flat[:, :2]) for rise in (along_strike, up_dip)])
        secants = np.sqrt(1 + (slopes**2).sum(axis=1))
        across = (flat[:, 2] - self._at(self.middle, flat[:, :2])) / secants
        feet = flat[:, :2] + (across / secants)[:, None] * slopes
        added = [self._at(_added_length(rise, step, axis), feet) for rise, axis in ((along_strike, 1), (up_dip, 0))]
        return self.plane.inverse(np.column_stack([feet + np.column_stack(added), across]))

    def _at(self, at_the_knots: Array, places: Array) -> Array:
        steps = self.knots.to_local(places) / self.knots.cell - 0.5
        return np.asarray(ndimage.map_coordinates(at_the_knots, steps.T[::-1], order=1, mode="nearest"))

    def applied_to(self, parts: Discretization, presence: Presence | None) -> tuple[Discretization, Presence | None]:
        """The same blocks, with nodes of the same size in the straightened body."""
        places = self.forward(parts.nodes.centres(parts.node_cells))
        margin = np.max(parts.nodes.cell)
        nodes = Grid.covering(np.vstack([places - margin, places + margin]), parts.nodes.cell, parts.nodes.azimuth)
        cells, pieces = nodes.locate(places), parts.measures.tocoo()
        straight = Discretization.of(parts.blocks, nodes, cells[pieces.col], parts.block_cells[pieces.row], pieces.data)
        if presence is None:
            return straight, None
        rows = np.searchsorted(straight.node_cells, cells)
        shares = sparse.csr_array((parts.node_sizes / straight.node_sizes[rows], (rows, np.arange(len(rows)))))
        return straight, _Regrouped(presence, shares)


def _added_length(rises: Array, step: float, axis: int) -> Array:
    """How much longer the surface is than the plane, from the middle of this axis."""
    added = integrate.cumulative_trapezoid(np.sqrt(1 + rises**2) - 1, dx=step, axis=axis, initial=0)
    return np.asarray(added - np.take(added, [added.shape[axis] // 2], axis))


@dataclass(frozen=True, eq=False)
class _Regrouped:
    """A simulated wall, on nodes that each hold `shares` of the real ones."""

    real: Presence
    shares: sparse.csr_array

    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling:
        shares = self.shares[nodes]
        reached = slice(int(shares.indices.min()), int(shares.indices.max()) + 1)
        return Filling((shares[:, reached] @ self.real.fill(reached, realizations, {}).shares).astype(np.float32), {})


def in_place(samples: pd.DataFrame) -> pd.DataFrame:
    """Straightened samples, back where they were drilled."""
    if REAL[0] not in samples:
        return samples
    return samples.assign(**{axis: samples[column] for axis, column in zip("xyz", REAL, strict=True)}).drop(
        columns=REAL
    )
