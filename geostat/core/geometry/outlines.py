"""Boundaries in plan, and the share of each cell that they hold."""

from collections.abc import Sequence

import numpy as np
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid


def hull(places: Array, buffer: float = 0.0) -> shapely.Geometry:
    """The convex hull of places in plan, widened by `buffer`."""
    outline = widened(shapely.MultiPoint(places[:, :2]).convex_hull, buffer)
    if outline.area <= 1e-9 * outline.length**2:
        raise InputError(
            "The holes lie on one line, so they enclose no ground. Give model.boundary a file or a buffer."
        )
    return outline


def widened(outline: shapely.Geometry, buffer: float) -> shapely.Geometry:
    return outline.buffer(buffer) if buffer else outline


def without(outline: shapely.Geometry, excluded: Sequence[shapely.Geometry]) -> shapely.Geometry:
    remaining = outline.difference(shapely.union_all(excluded)) if excluded else outline
    if remaining.area == 0:
        raise InputError(
            "No ground is left inside the boundary. Check model.boundary: its buffer and what it excludes."
        )
    return remaining


def vertices(outline: shapely.Geometry) -> Array:
    return np.asarray(shapely.get_coordinates(outline))


def polygon_of(places: Array, polygons: Sequence[shapely.Geometry]) -> Array:
    """The number of the polygon that holds each place, or else of the nearest."""
    if len(polygons) < 2:
        return np.zeros(len(places), int)
    found = np.full(len(places), -1)
    for number, polygon in enumerate(polygons):
        found[(found < 0) & shapely.contains_xy(polygon, places[:, 0], places[:, 1])] = number
    found[found < 0] = shapely.STRtree(polygons).nearest(shapely.points(places[found < 0, :2]))
    return found


def cell_shares(grid: Grid, outline: shapely.Geometry) -> Array:
    """The exact share of each cell of a 2-D grid that lies inside the outline."""
    in_cells = shapely.transform(outline, lambda points: grid.to_local(points) / grid.cell)
    x, y = grid.indices(np.arange(grid.size)).T.astype(float)
    shares = shapely.contains_xy(in_cells, x + 0.5, y + 0.5).astype(float)
    # The outline can cut only the cells whose centre is within half a diagonal of it.
    cut = shapely.contains_xy(in_cells.boundary.buffer(0.75), x + 0.5, y + 0.5)
    shares[cut] = shapely.area(shapely.intersection(shapely.box(x[cut], y[cut], x[cut] + 1, y[cut] + 1), in_cells))
    return np.where(shares < 1e-9, 0.0, shares)


def influence_polygons(places: Array, outline: shapely.Geometry) -> Array:
    """For each distinct place, the ground inside the outline that is nearer to it than to any other."""
    if len(places) == 1:
        return np.array([outline])
    origin = places[:, :2].mean(axis=0)
    frame = shapely.transform(outline, lambda points: points - origin)
    cells = shapely.voronoi_polygons(shapely.MultiPoint(places[:, :2] - origin), extend_to=frame, ordered=True)
    clipped = shapely.intersection(shapely.make_valid(shapely.get_parts(cells)), frame)
    return np.asarray(shapely.transform(clipped, lambda points: points + origin))
