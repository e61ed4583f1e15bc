"""Giving each place to one domain at most."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.outlines import cell_shares
from geostat.core.geometry.solids import points_to_a_cell
from geostat.mining.geology.body import Body

_POINTS_TESTED, _MOST_TO_A_NODE, _POINTS_AT_A_TIME = 1_500_000, 16, 1_000_000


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
