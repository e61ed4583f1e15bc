"""The ground: it holds the bodies in order, clips them, and gives no place to two of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError, warn
from geostat.core.geometry.discretization import TRACE, Discretization, Presence, holding_blocks
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.outlines import cell_shares
from geostat.core.geometry.points import positions
from geostat.core.geometry.solids import points_to_a_cell
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.body import Body, Shares
from geostat.mining.geology.draws import FEWEST_DRAWN, GeometrySampler
from geostat.mining.geology.layer import FoldedNodes
from geostat.mining.geology.lens import Attitude
from geostat.mining.geology.presence import (
    Clip,
    CutColumns,
    MovingNodes,
    PartNodes,
    WholeNodes,
    block_columns,
    in_benches,
)
from geostat.mining.geology.seam import Seam

UNBOUNDED = (-math.inf, math.inf)
# The weight of ground that only an unusual realization reaches.
_SELDOM = 1e-6
_POINTS_TESTED, _MOST_TO_A_NODE, _POINTS_AT_A_TIME = 1_500_000, 16, 1_000_000


class Placed(NamedTuple):
    """A domain's nodes, and how much of each it holds in each realization; None if that never changes."""

    nodes: Discretization
    presence: Presence | None


@dataclass(frozen=True)
class Boundary:
    """What a ground's outline was made of."""

    has_polygon: bool = False
    """One was given for the whole model."""
    has_domain_polygons: bool = False
    buffer: float = 0.0
    exclusions: int = 0

    @property
    def source(self) -> Literal["domains", "polygon", "hull"]:
        if self.has_domain_polygons:
            return "domains"
        return "polygon" if self.has_polygon else "hull"


@dataclass(frozen=True, eq=False)
class Ground:
    """`outlines` are the domains' in plan, less what is excluded. The bodies share one frame."""

    bodies: Mapping[str, Body]
    outlines: dict[str, shapely.Geometry]
    topography: Surface | None
    blocks: Grid
    nodes: tuple[int, ...]
    """To a block, along each axis."""
    elevations: tuple[float, float] = UNBOUNDED
    by_depth: bool = False
    """No elevation is known, so heights are taken from a surface at zero."""
    metres: float = 1.0
    attitude: Attitude | None = None
    """Of a lens, in whose plane all the rest then is."""
    boundary: Boundary = Boundary()
    given_elevations: tuple[float, float] | None = None
    """As they were asked for. `elevations` may instead come from the samples, and those of a lens cut its outline."""

    @property
    def outline(self) -> shapely.Geometry:
        return shapely.union_all(list(self.outlines.values()))

    @property
    def first(self) -> Body:
        return next(iter(self.bodies.values()))

    @property
    def node_count(self) -> int:
        """About as many as a domain can have."""
        if (reached := self.first.may_hold(self.blocks)) is not None:
            return int(reached.sum()) * math.prod(self.nodes)
        nodes = self.blocks.refined(self.nodes)
        return nodes.plan.size * len(self.first.frame.nodes_in(nodes, np.array([nodes.plan.size // 2]))[1])

    def surface(self, places: Array) -> Array:
        """The topography's height; infinite if there is none."""
        return self.topography(places) if self.topography else np.full(len(places), 0.0 if self.by_depth else np.inf)

    def samples_of(self, domain: str, samples: pd.DataFrame) -> pd.DataFrame:
        """A domain's samples in its body's frame, without the columns that it has nothing in."""
        body = self.bodies[domain]
        own = samples[body.holds(samples)].dropna(axis=1, how="all").reset_index(drop=True)
        return own.assign(elevation=own["z"], z=body.frame.forward(positions(own))[:, 2]) if "z" in own else own

    def interpolated_depths(self, nodes: Mapping[str, Discretization]) -> dict[str, dict[str, xr.Dataset]]:
        """For each seam's blocks: the depth of its interpolated roof, which is kriging with a linear variogram."""
        depths = {}
        for name, body in self.bodies.items():
            places = nodes[name].centroids().to_numpy()
            depth = (self.surface(places) - body.roof(places)).clip(0) if isinstance(body, Seam) else None
            depths[name] = {} if depth is None else {"depth": xr.Dataset({"estimate": ("point", depth)})}
        return depths

    def place(self, draws: GeometrySampler) -> dict[str, Placed]:
        """Each domain's nodes, with the realizations of its shape."""
        plan = self.blocks.refined(self.nodes).plan
        columns = np.flatnonzero(cell_shares(plan, self.outline))
        grid, cells = self._nodes_in_reach(columns)
        shapes = {name: body.shape(grid, columns, draws) for name, body in self.bodies.items()}
        spans = None
        if grid.ndim == 3 and not any(shapes.values()):
            spans = self._spans_left(grid, cells, self._clip(self.first, plan, columns))
        shares = share_out(self.bodies, self.outlines, grid, cells, spans, self.metres)

        placed = {}
        for name, body in self.bodies.items():
            areas = shares[name].astype(float) * math.prod(plan.cell)
            shape = shapes[name]
            if not areas.any():
                raise InputError(
                    f"No ground is left for domain {name}. Check the boundary, model.elevations, the topography, and "
                    "the domains listed before it."
                )
            if isinstance(shape, FoldedNodes):
                placed[name] = self._folded(shape, self._clip(body, plan, columns), cells[areas > 0], areas[areas > 0])
                continue
            measures = areas
            if spans:
                measures = areas * (spans[1] - spans[0])
            elif not body.competes:
                # Stacked seams have the same blocks, so that each can be set under those above it.
                measures = np.maximum(areas, TRACE * math.prod(plan.cell))
            if spans and (drawn := body.shares(grid, cells, measures, spans, draws)):
                placed[name] = self._in_part(grid, drawn, measures[np.searchsorted(cells, drawn.cells)])
                continue
            holding = holding_blocks(self.blocks, grid, cells, self.nodes)
            nodes = Discretization.of(self.blocks, grid, cells, holding, measures)
            if shape:
                clip = self._clip(body, plan, columns)
                gap = draws.roof(body.gap, plan, columns) if isinstance(body, Seam) and body.gap else None
                placed[name] = Placed(nodes, CutColumns(shape, clip, nodes.node_cells, not self.by_depth, gap))
            else:
                bits = body.occupied(nodes.node_cells, draws)
                placed[name] = Placed(nodes, None if bits is None else WholeNodes(bits))
        return placed

    def leaves(self, points: Array) -> Array:
        """Which places are inside the outline, under the surface and between the elevations."""
        left = shapely.intersects_xy(self.outline, *points[:, :2].T)
        left &= (points[:, 2] >= self.elevations[0]) & (points[:, 2] <= self.elevations[1])
        left[left] = points[left, 2] <= self.surface(points[left])
        return np.asarray(left)

    def _nodes_in_reach(self, columns: Array) -> tuple[Grid, Array]:
        nodes = self.blocks.refined(self.nodes)
        reached = [body.may_hold(self.blocks) for body in self.bodies.values()]
        if any(blocks is None for blocks in reached):
            return self.first.frame.nodes_in(nodes, columns)
        first = self.blocks.indices(np.flatnonzero(np.any(np.array(reached), axis=0))) * self.nodes
        cells = np.sort((nodes.numbers(first)[:, None] + nodes.numbers(np.array(list(np.ndindex(self.nodes))))).ravel())
        cells = cells[np.isin(cells % nodes.plan.size, columns)]
        if not len(cells):
            raise InputError("The body lies wholly outside the boundary or model.elevations. Check them.")
        return nodes, cells

    def _spans_left(self, grid: Grid, cells: Array, clip: Clip) -> tuple[Array, Array]:
        parts = []
        for part in np.array_split(cells, len(cells) // 200_000 + 1):
            floors = grid.corner[2] + grid.cell[2] * (part // grid.plan.size)[:, None]
            parts.append(np.hstack(clip.cut(part % grid.plan.size, floors, floors + grid.cell[2])[:2]))
        bottom, top = np.vstack(parts).T
        return bottom, top

    def _in_part(self, grid: Grid, drawn: Shares, measures: Array) -> Placed:
        holding = holding_blocks(self.blocks, grid, drawn.cells, self.nodes)
        kept = measures > 0
        nodes = Discretization.of(self.blocks, grid, drawn.cells, holding, measures * drawn.expected)
        return Placed(nodes, PartNodes(drawn.counts[:, kept], drawn.points * drawn.expected[kept]))

    def _clip(self, body: Body, plan: Grid, columns: Array) -> Clip:
        return Clip.over(plan, columns, self.surface, body.bedding, self.elevations)

    def _folded(self, shape: FoldedNodes, clip: Clip, cells: Array, areas: Array) -> Placed:
        """A node's measure in a block is its mean over the first realizations."""
        grid = shape.nodes
        drawn = [(shape.spans(cells, slice(0, FEWEST_DRAWN), {}), 1.0)]
        if shape.varies:
            drawn.append((shape.widest_spans(cells), _SELDOM))
        pieces = []
        for spans, weight in drawn:
            bottom, top, *_ = clip.cut(cells % grid.plan.size, *spans)
            for rows, bench, heights in in_benches(self.blocks, bottom.ravel(), top.ravel()):
                node = rows // top.shape[1]
                blocks = bench * self.blocks.plan.size + block_columns(self.blocks, grid, cells[node])
                pieces.append((cells[node], blocks, weight * heights * areas[node] / top.shape[1]))
        nodes = Discretization.of(self.blocks, grid, *(np.concatenate(part) for part in zip(*pieces, strict=True)))
        if not shape.varies:
            return Placed(nodes, None)
        return Placed(nodes, MovingNodes(shape, clip, nodes, areas[np.searchsorted(cells, nodes.node_cells)]))


def share_out(
    bodies: Mapping[str, Body],
    outlines: Mapping[str, shapely.Geometry],
    grid: Grid,
    cells: Array,
    spans: tuple[Array, Array] | None,
    metres: float,
) -> dict[str, Array]:
    """For each domain, its share of each of these cells, or of the span (bottom, top) that is left of each.

    The plan is cut exactly by the outlines. In each part, points spread through the nodes are offered to the bodies
    in their order. What a later one would have had too is reported, as is what an outline hands to another domain.
    """
    shares = {name: np.zeros(len(cells), np.float32) for name in bodies}
    walls = [crossed[cells] for body in bodies.values() if (crossed := body.crosses(grid)) is not None]
    counts, has_walls = _points_to_each(bodies, grid, cells, walls), bool(walls)
    heights = np.full(len(cells), grid.cell[-1]) if spans is None else spans[1] - spans[0]
    overlaps, handed = Counter[str](), Counter[str]()
    for region, names in _regions(bodies, outlines):
        in_plan = cell_shares(grid.plan, region)[cells % grid.plan.size]
        inside = np.flatnonzero(in_plan * heights)
        for count, rows in _in_parts(inside, counts):
            points = spread_through(grid, cells[rows], count, spans and (spans[0][rows], spans[1][rows]))
            weights = np.full((len(rows), count), 1 / count)
            if has_walls:
                weights = _within(region, points.reshape(len(rows), count, 3), in_plan[rows] < 1 - 1e-9)
            weights = weights * in_plan[rows, None]
            volumes = (weights * heights[rows, None]).ravel() * math.prod(grid.cell[:2]) * metres**3
            taken = np.zeros(len(points), bool)
            for name in names:
                wanted = bodies[name].contains(points, names)
                overlaps[name] += volumes @ (wanted & taken)
                if bodies[name].competes and len(names) < len(bodies):
                    handed[name] += volumes @ (wanted & ~bodies[name].contains(points, list(bodies)))
                shares[name][rows] += (weights * (wanted & ~taken).reshape(-1, count)).sum(axis=1)
                taken |= wanted
    for name in bodies if grid.ndim == 3 else ():
        trace = 1e-4 * (shares[name] @ heights) * math.prod(grid.cell[:2]) * metres**3
        if overlaps[name] > trace:
            message = f"Domain {name} overlaps those listed before it by {overlaps[name]:,.0f} m³, which they keep."
            warn("domains-overlap", message)
        if handed[name] > trace:
            warn(
                "domains-overlap",
                f"Domain {name} is given {handed[name]:,.0f} m³ that is nearer to the samples of another domain, but "
                "outside that one's polygon.",
            )
    return shares


def _within(region: shapely.Geometry, points: Array, is_cut: Array) -> Array:
    """Each point's share (cell, point) of its cell's part in the region. An outline may run along a solid's wall."""
    counted = np.ones(points.shape[:2], bool)
    counted[is_cut] = shapely.intersects_xy(region, points[is_cut, :, 0], points[is_cut, :, 1])
    counted[~counted.any(axis=1)] = True
    return np.asarray(counted / counted.sum(axis=1, keepdims=True))


def _points_to_each(bodies: Mapping[str, Body], grid: Grid, cells: Array, walls: list[Array]) -> Array:
    """Where a body knows which cells its wall crosses, the points go to those."""
    usual = 1 if grid.ndim == 2 else int(np.clip(_POINTS_TESTED / len(cells) / len(bodies), 1, _MOST_TO_A_NODE))
    if not any(body.competes for body in bodies.values()):
        return np.ones(len(cells), int)
    if not walls:
        return np.full(len(cells), usual)
    at_a_wall = np.any(walls, axis=0)
    return np.where(at_a_wall, points_to_a_cell(int(at_a_wall.sum())), 1)


def _in_parts(rows: Array, counts: Array) -> Iterator[tuple[int, Array]]:
    for count in np.unique(counts[rows]):
        alike = rows[counts[rows] == count]
        for part in np.array_split(alike, len(alike) * count // _POINTS_AT_A_TIME + 1):
            yield int(count), part


def _regions(
    bodies: Mapping[str, Body], outlines: Mapping[str, shapely.Geometry]
) -> Iterator[tuple[shapely.Geometry, list[str]]]:
    """The parts of the plan, each with the domains that compete for it."""
    regions: list[tuple[shapely.Geometry, list[str]]] = []
    for name, outline in outlines.items():
        if not bodies[name].competes:
            yield outline, [name]
            continue
        rest = outline.difference(shapely.union_all([region for region, _ in regions])) if regions else outline
        parts = [(region.intersection(outline), [*names, name]) for region, names in regions]
        parts += [(region.difference(outline), names) for region, names in regions]
        regions = [
            (_areas_of(part), names) for part, names in [*parts, (rest, [name])] if part.area > 1e-9 * outline.area
        ]
    yield from regions


def _areas_of(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that are left where two outlines touch."""
    return shapely.union_all([part for part in shapely.get_parts(geometry) if part.area])
