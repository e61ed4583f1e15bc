"""Which block's rock is at any real place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.core.geometry.points import in_the_box
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.pits.placing import PlacedBlocks

_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_CELLS_OF_A_SURFACE, _THICKEST_SHEET, _FLATTEST_DIP = 160, 0.45, 0.5


@dataclass(frozen=True, eq=False)
class Heights:
    """A surface as a grid, which is quicker to ask than a spline."""

    plan: Grid
    values: Array

    @classmethod
    def of(cls, surface: Callable[[Array], Array], plan: Grid) -> Heights:
        return cls(plan, surface(plan.centres()).reshape(plan.array_shape))

    def __call__(self, places: Array) -> Array:
        steps = self.plan.to_local(places) / self.plan.cell - 0.5
        return np.asarray(ndimage.map_coordinates(self.values, steps.T[::-1], order=1, mode="nearest"))


def expected_amounts(blocks: Blocks) -> dict[str, Columns]:
    """By domain: each block's mean volume, tonnes and contents in place."""
    deposit, found = blocks.deposit, dict[str, Columns]()
    for domain in deposit.domains:
        sums = found[domain] = {}
        for _, columns in deposit.pieces(domain):
            for name, values in deposit.amounts(columns, columns["tonnes"] > 0).items():
                sums[name] = sums.get(name, 0) + values.sum(axis=0) / deposit.count
    return found


@dataclass(frozen=True, eq=False)
class Rock:
    """One domain, as it is expected to be. `volumes` are its blocks', in m3. A study gives the blocks as `placed`."""

    blocks: Blocks
    volumes: Array
    placed: PlacedBlocks | None = None

    def __post_init__(self) -> None:
        if self.placed is None and (self.blocks.grid.ndim == 2 or self.blocks.layout.is_unfolded):
            raise InputError("Stopes need blocks in three dimensions. A study can set a seam or a lens in the ground.")

    @cached_property
    def _parts(self) -> Discretization:
        return self.blocks.layout.in_place.parts

    def corners(self) -> Array:
        """(block, corner, axis): each block's rock is within these."""
        grid, cells = self.blocks.grid, self._parts.block_cells
        places = grid.to_world((grid.indices(cells)[:, None] + 0.5 + _CORNERS[:, : grid.ndim]) * grid.cell)
        if grid.ndim == 3:
            return places
        middles = self._middle(places.reshape(-1, 2), np.repeat(np.arange(len(cells)), 8)).reshape(-1, 8)
        return self._plane.inverse(np.dstack([places, middles + _CORNERS[:, 2] * self._thicknesses[:, None]]))

    def at(self, places: Array) -> tuple[Array, Array, Array]:
        """The places that may be in it; the row of each one's block; and its chance of being the domain's."""
        found, rows, nodes = self.nodes_at(places)
        if self.blocks.grid.ndim == 2:
            flat = places[found] if self._plane is LEVEL else self._plane.forward(places[found])
            is_inside = np.abs(flat[:, 2] - self._middle(flat, rows)) <= self._thicknesses[rows] / 2
            return found[is_inside], rows[is_inside], self.fillings[nodes[is_inside]]
        is_inside = ~self.in_the_air(places[found])
        if not self.is_sharp:
            return found[is_inside], rows[is_inside], (self.fillings[nodes] * self._thicknesses[rows])[is_inside]
        assert self.placed is not None
        ground = self.placed.ground
        body, (lowest, highest) = ground.bodies[self.blocks.domain], ground.elevations
        is_inside &= (places[found, 2] >= lowest) & (places[found, 2] <= highest)
        is_inside[is_inside] = body.contains(body.frame.forward(places[found[is_inside]]), list(ground.bodies))
        return found[is_inside], rows[is_inside], np.ones(is_inside.sum())

    def nodes_at(self, places: Array) -> tuple[Array, Array, Array]:
        """The places that are in its nodes, with the rows of their blocks and of those nodes."""
        parts = self._parts
        flat = places if self._plane is LEVEL else self._plane.forward(places)
        near = np.flatnonzero(in_the_box(flat, *self._box))
        rows = _rows_of(parts.block_cells, parts.blocks.locate(flat[near]))
        found, rows = near[rows >= 0], rows[rows >= 0]
        flat = flat[found]
        if self.placed and self.blocks.layout.is_unfolded:
            flat = self.placed.ground.bodies[self.blocks.domain].frame.forward(flat)
        nodes = _rows_of(parts.node_cells, parts.nodes.locate(flat))
        return found[nodes >= 0], rows[nodes >= 0], nodes[nodes >= 0]

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        """One vein among many is near few of the places."""
        grid = self._parts.blocks
        centres, margin = grid.centres(self._parts.block_cells), np.linalg.norm(grid.cell)
        return centres.min(axis=0) - margin, centres.max(axis=0) + margin

    @property
    def is_sharp(self) -> bool:
        """Its contacts are known within a node."""
        body = self.placed.ground.bodies[self.blocks.domain] if self.placed else None
        return isinstance(body, Wireframe) or self.blocks.layout.is_unfolded

    @cached_property
    def fillings(self) -> Array:
        """The share of each node that it is expected to fill."""
        return np.asarray((self._parts.node_sizes / np.prod(self._parts.nodes.cell)).clip(max=1))

    def in_the_air(self, places: Array) -> Array:
        return places[:, 2] > self._surface(places) if self._surface else np.zeros(len(places), bool)

    def sheet(self, weights: Array) -> Plane | None:
        """The plane that its blocks lie in, each of this weight, if they are thin beside their extent."""
        if self.placed and (lens := self.placed.ground.attitude):
            return lens.plane
        if np.count_nonzero(weights) < 4:
            return None
        spreads, axes = np.linalg.eigh(np.cov(self.corners().mean(axis=1).T, aweights=weights))
        plane = Plane.normal_to(axes[:, 0])
        if spreads[0] >= _THICKEST_SHEET**2 * spreads[1] and self.blocks.grid.ndim == 3:
            return None
        return plane if plane.dip > _FLATTEST_DIP else Plane(0.0, self.blocks.grid.azimuth + 180)

    @cached_property
    def _plane(self) -> Plane:
        """That of the blocks' coordinates."""
        lens = self.placed.ground.attitude if self.placed else None
        return lens.plane if lens else LEVEL

    @cached_property
    def _thicknesses(self) -> Array:
        """Each block's volume over its size in the layout. In three dimensions that is about 1."""
        return np.asarray(np.nan_to_num(ratio(self.volumes, self._parts.sizes * self.blocks.deposit.metres**3)))

    @cached_property
    def _surface(self) -> Heights | None:
        ground = self.placed.ground if self.placed else None
        surface = ground and (ground.attitude.surface if ground.attitude else ground.topography)
        if not surface:
            return None
        plan = self.corners().reshape(-1, 3)[:, :2]
        return Heights.of(surface, Grid.covering(plan, [np.ptp(plan, axis=0).max() / _CELLS_OF_A_SURFACE] * 2))

    @cached_property
    def _followed(self) -> Heights:
        assert self.placed is not None
        surface = self.placed.followed(self.blocks.domain)
        if surface is None:
            raise InputError("Stopes need the seam's depth, which the samples do not give.")
        return Heights.of(surface, self.blocks.grid.refined((2, 2)))

    def _middle(self, places: Array, rows: Array) -> Array:
        """A lens is known by its middle, and a seam by its roof."""
        return self._followed(places) - (self._thicknesses[rows] / 2 if self._plane is LEVEL else 0)


def rocks_of(blocks: Blocks, amounts: dict[str, Columns], placed: PlacedBlocks | None) -> dict[str, Rock]:
    return {name: Rock(blocks.of(name), own["volume"], placed) for name, own in amounts.items()}


def upright(azimuth: float) -> Plane:
    """For a massive body: a stope's width is along the blocks' x axis, and its length along their y axis."""
    return Plane(90.0, azimuth + 90)


def alike_in_attitude(planes: Sequence[Plane], degrees: float) -> list[list[int]]:
    """Groups of their numbers. Each plane joins the first that it is within so many degrees of."""
    groups: list[list[int]] = []
    for number, plane in enumerate(planes):
        alike = (own for own in groups if abs(planes[own[0]].axes[2] @ plane.axes[2]) > np.cos(np.radians(degrees)))
        if (group := next(alike, None)) is None:
            groups.append([number])
        else:
            group.append(number)
    return groups


def _rows_of(cells: Array, wanted: Array) -> Array:
    rows = np.searchsorted(cells, wanted).clip(max=len(cells) - 1)
    return np.where(cells[rows] == wanted, rows, -1)
