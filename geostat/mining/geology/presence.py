"""How much of each node a domain holds in each realization, once the topography and the elevations have cut it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.discretization import Discretization, Filling, holding_blocks
from geostat.core.geometry.grid import Grid
from geostat.mining.geology.body import Shape
from geostat.mining.geology.draws import Drawn
from geostat.mining.geology.seam import THINNEST

_MOST_PLACES, _MOST_TO_A_SIDE = 250_000, 5


class Cut(NamedTuple):
    """Each is a mean over a node's plan, (node, realization)."""

    bottom: Array
    top: Array
    footprint: Array
    """The share of the plan under which anything is left."""
    cover: Array
    """The depth of the span's top, counted only over that share."""


@dataclass(frozen=True, eq=False)
class Clip:
    """The `surface`, and the `tilt` of a body's bedding from the node's middle, at places within each node of a plan.

    So a valley's wall or an outcrop that crosses a node takes its share of it.
    """

    surface: Array
    tilt: Array
    elevations: tuple[float, float]

    @classmethod
    def over(
        cls,
        plan: Grid,
        columns: Array,
        surface: Callable[[Array], Array],
        bedding: Callable[[Array], Array],
        elevations: tuple[float, float],
    ) -> Clip:
        side = int(np.clip(math.sqrt(_MOST_PLACES / len(columns)), 1, _MOST_TO_A_SIDE))
        # A lattice on which no two places share an x or a y, so that it resolves a wall along an axis too.
        number = np.arange(side**2)
        offsets = (np.column_stack([number, (number * side + number // side) % side**2]) + 0.5) / side**2
        places = plan.to_world(((plan.indices(columns)[:, None] + offsets) * plan.cell).reshape(-1, 2))
        heights, tilts = np.zeros((2, plan.size, side**2))
        heights[columns] = surface(places).reshape(len(columns), -1)
        if side > 1:
            tilts[columns] = bedding(places).reshape(len(columns), -1) - bedding(plan.centres(columns))[:, None]
        return cls(heights, tilts, elevations)

    def cut(self, columns: Array, bottom: Array, top: Array) -> Cut:
        """What is left of spans (node, realization)."""
        (low, high), (bottom, top) = self.elevations, (each.copy() for each in np.broadcast_arrays(bottom, top))
        surfaces, bases = self.surface[columns] - self.tilt[columns], low - self.tilt[columns]
        ceilings = np.minimum(surfaces, high - self.tilt[columns])
        left = Cut(bottom, top, np.ones(top.shape), surfaces.mean(axis=1, keepdims=True) - top)
        reached = (top.max(axis=1) > ceilings.min(axis=1)) | (bottom.min(axis=1) < bases.max(axis=1))
        lower, upper = bottom[reached], top[reached]
        sums = np.zeros((4, *lower.shape))
        for base, ceiling, surface in zip(
            *(each[reached].T[..., None] for each in (bases, ceilings, surfaces)), strict=True
        ):
            start = np.clip(base, lower, upper)
            height = np.clip(ceiling, start, upper) - start
            sums += start - lower, height, height > 0, np.where(height > 0, (surface - upper).clip(0), 0)
        rise, height, left.footprint[reached], left.cover[reached] = sums / bases.shape[1]
        bottom[reached], top[reached] = lower + rise, lower + rise + height
        return left


@dataclass(frozen=True, eq=False)
class WholeNodes:
    """Each node is in the domain or out of it: a packed bit for each, in each realization."""

    bits: Array

    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling:
        first = nodes.start // 8
        bits = np.unpackbits(self.bits[realizations, first : -(-nodes.stop // 8)], axis=1)
        return Filling(bits[:, nodes.start - 8 * first : nodes.stop - 8 * first].T, {})


@dataclass(frozen=True, eq=False)
class PartNodes:
    """So many points of each node (realization, node) are in the domain, where `expected` are on average."""

    counts: Array
    expected: Array

    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling:
        return Filling((self.counts[realizations, nodes] / self.expected[nodes].astype(np.float32)).T, {})


@dataclass(frozen=True, eq=False)
class CutColumns:
    """Nodes in plan, each with the share of its thickness that is in the ground."""

    shape: Shape
    clip: Clip
    cells: Array
    by_elevation: bool
    gap: Drawn | None = None
    """The interburden over a seam that lies close under another."""

    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling:
        columns = self.cells[nodes]
        bottoms, tops = self.shape.spans(columns, realizations, values)
        plies = [self.clip.cut(columns, *ply) for ply in zip(bottoms, tops, strict=True)]
        bottom, top, footprints, covers = (np.array(each) for each in zip(*plies, strict=True))
        left, uncut = top > bottom, values["thickness"]
        footprint = (footprints * left).max(axis=0)
        means = {"uncut": uncut, "footprint": footprint}
        if np.isfinite(self.clip.surface).all():
            depths = np.where(left, covers / np.maximum(footprints, 1e-9), np.inf).min(axis=0)
            means["depth"] = np.where(left.any(axis=0), depths, 0) * footprint
            if len(plies) > 1:
                covered = np.maximum.accumulate(footprints * left)[:-1] * left[1:]
                means["partings"] = ((bottoms[:-1] - tops[1:]) * covered).sum(axis=0) * (uncut > 0)
            if self.gap:
                means["gap"] = np.broadcast_to(self.gap.at(columns, realizations).clip(0), uncut.shape)
        if self.by_elevation:
            means["floor"] = np.where(left | ~left.any(axis=0), bottom, np.inf).min(axis=0)
            means["roof"] = np.where(left | ~left.any(axis=0), top, -np.inf).max(axis=0)
        return Filling(((top - bottom).sum(axis=0) / np.maximum(uncut, THINNEST)).round(6), means)


@dataclass(frozen=True, eq=False)
class MovingNodes:
    """Unfolded nodes, which each realization folds into blocks of its own. `areas` are theirs in plan."""

    shape: Shape
    clip: Clip
    nodes: Discretization
    areas: Array

    @cached_property
    def _by_column(self) -> tuple[Array, Array]:
        """The blocks in order of column and then bench: those two as one key, and their rows."""
        grid = self.nodes.blocks
        bench, column = np.divmod(self.nodes.block_cells, grid.plan.size)
        order = np.argsort(column * grid.shape[2] + bench)
        return (column * grid.shape[2] + bench)[order], order

    def __getstate__(self) -> dict[str, Any]:
        """A worker is given what it would have to read the whole model for."""
        return vars(self) | {"_by_column": self._by_column}

    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling:
        grid, cells, (keys, order) = self.nodes.blocks, self.nodes.node_cells[nodes], self._by_column
        columns = cells % self.nodes.nodes.plan.size
        bottom, top, *_ = self.clip.cut(columns, *self.shape.spans(cells, realizations, values))
        count, starts = top.shape[1], block_columns(grid, self.nodes.nodes, cells) * grid.shape[2]
        lowest, highest = np.searchsorted(keys, starts), np.searchsorted(keys, starts + grid.shape[2]) - 1
        entries = []
        for spans, bench, heights in in_benches(grid, bottom.ravel(), top.ravel()):
            node, realization = np.divmod(spans, count)
            # The rare piece that passes the modelled blocks goes into the nearest of its column.
            row = order[np.searchsorted(keys, starts[node] + bench).clip(lowest[node], highest[node])]
            entries.append((heights * self.areas[nodes][node], row * count + realization, spans))
        volumes, rows, spans = (np.concatenate(each) for each in zip(*entries, strict=True))
        matrix = sparse.coo_array((volumes, (rows, spans)), shape=(len(keys) * count, top.size))
        expected = self.nodes.measures[:, nodes].sum(axis=0)
        return Filling((top - bottom) * (self.areas[nodes] / expected)[:, None], {}, matrix)


def block_columns(blocks: Grid, nodes: Grid, cells: Array) -> Array:
    parts = [count // each for count, each in zip(nodes.plan.shape, blocks.plan.shape, strict=True)]
    return holding_blocks(blocks.plan, nodes.plan, cells % nodes.plan.size, parts)


def in_benches(blocks: Grid, bottom: Array, top: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Spans of elevation cut at the blocks' floors: each piece's span, its bench and its height."""
    low, high = ((each - blocks.corner[2]) / blocks.cell[2] for each in (bottom, top))
    spans = np.flatnonzero(high - low > 1e-7)
    bench = np.floor(low[spans] + 1e-9).astype(int)
    for _ in range(math.ceil((high - low).max(initial=0)) + 1):
        heights = (np.minimum(high[spans], bench + 1) - np.maximum(low[spans], bench)) * blocks.cell[2]
        yield spans, bench.clip(0, blocks.shape[2] - 1), heights
        goes_on = high[spans] > bench + 1 + 1e-9
        spans, bench = spans[goes_on], bench[goes_on] + 1
