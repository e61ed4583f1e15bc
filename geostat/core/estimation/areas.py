"""The classical estimators of a seam. Each gives every hole an area, and these add up to the outline's."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import influence_polygons, vertices

_CONTOURS, _NODES_ACROSS = 40, 200


def polygon_areas(places: Array, outline: shapely.Geometry) -> Array:
    """The ground nearer to each hole than to any other."""
    return np.asarray(shapely.area(influence_polygons(places, outline)))


def triangulate(places: Array) -> Array:
    try:
        return np.asarray(Delaunay(places - places.mean(axis=0)).simplices)
    except QhullError:
        raise InputError("Triangles need three holes or more that are not on one line.") from None


def triangle_areas(places: Array, outline: shapely.Geometry, by_angle: bool = False) -> Array:
    """A triangle's area goes to its corners, in thirds or by angle; ground beyond them to the nearest hole."""
    corners = triangulate(places)
    triangles = places[corners]
    shares = np.full(corners.shape, 1 / 3)
    if by_angle:
        ahead, behind = (np.roll(triangles, step, axis=1) - triangles for step in (1, -1))
        cross = ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]
        shares = np.arctan2(np.abs(cross), (ahead * behind).sum(axis=2)) / np.pi
    inside = shapely.area(shapely.intersection(shapely.polygons(triangles), outline))
    areas = np.bincount(corners.ravel(), (shares * inside[:, None]).ravel(), len(places))
    beyond = outline.difference(shapely.MultiPoint(places).convex_hull)
    return areas + polygon_areas(places, beyond) if beyond.area > 1e-9 * outline.area else areas


def section_lines(across: Array, spacing: float) -> Array:
    """The number of each hole's section: a new one starts half a spacing past the last one's first hole."""
    lines = np.zeros(len(across), int)
    start = -np.inf
    line = -1
    for hole in np.argsort(across):
        if across[hole] - start > spacing / 2:
            start, line = across[hole], line + 1
        lines[hole] = line
    return lines


def section_areas(places: Array, outline: shapely.Geometry, spacing: float, azimuth: float = 90.0) -> Array:
    """The end-area rule on sections that run along `azimuth`.

    A value is linear between the holes of a section, and level beyond them to the outline. The ground between two
    sections takes their areas over their lengths, and the ground beyond the last takes that section's mean.
    """
    frame = Grid(places.mean(axis=0).tolist(), (1, 1), (1, 1), azimuth)
    (across, along), outline = frame.to_local(places).T, shapely.transform(outline, frame.to_local)
    lines = section_lines(across, spacing)
    stations = np.bincount(lines, across) / np.bincount(lines)
    west, south, east, north = outline.bounds
    lengths = np.zeros(len(places))
    for line, station in enumerate(np.clip(stations, west + 1e-6, east - 1e-6)):
        holes = np.flatnonzero(lines == line)
        holes = holes[np.argsort(along[holes])]
        section = shapely.LineString([(station, south - 1), (station, north + 1)])
        for chord in shapely.get_parts(outline.intersection(section)):
            if chord.length:
                ends = np.sort(vertices(chord)[:, 1])[[0, -1]]
                knots = np.unique(np.clip([*ends, *along[holes]], *ends))
                lengths[holes] += [
                    np.trapezoid(np.interp(knots, along[holes], own), knots) for own in np.eye(len(holes))
                ]
    lengths = np.where(np.bincount(lines, lengths)[lines] > 0, lengths, 1e-9)
    edges, areas = [min(west, stations[0]) - 1, *stations, max(east, stations[-1]) + 1], np.zeros(len(places))
    for strip in range(len(edges) - 1):
        walls = lengths * np.isin(lines, (strip - 1, strip))
        ground = outline.intersection(shapely.box(edges[strip], south, edges[strip + 1], north))
        areas += ground.area * walls / walls.sum()
    return areas


def isopach_volume(places: Array, values: Array, outline: shapely.Geometry) -> float:
    """Contour the triangulated values, then add up each band's area times the value midway between its contours."""
    from contourpy import FillType, contour_generator

    triangulate(places)
    if np.ptp(values) == 0:
        return float(values[0] * outline.area)
    origin = places.mean(axis=0)
    outline, places = shapely.transform(outline, lambda points: points - origin), places - origin
    west, south, east, north = outline.bounds
    x, y = np.meshgrid(np.linspace(west, east, _NODES_ACROSS), np.linspace(south, north, _NODES_ACROSS))
    surface = LinearNDInterpolator(places, values)(x, y)
    beyond = np.isnan(surface)
    surface[beyond] = values[KDTree(places).query(np.column_stack([x[beyond], y[beyond]]))[1]]
    contours = contour_generator(x, y, surface, fill_type=FillType.ChunkCombinedOffsetOffset)
    # Contours at the values' quantiles stay close together where a skewed variable has most of its ground.
    levels = np.union1d(
        np.linspace(values.min(), values.max(), _CONTOURS), np.quantile(values, np.linspace(0, 1, _CONTOURS))
    )
    volume = values.min() * outline.area
    shapely.prepare(outline)
    for low, high in pairwise(levels):
        filled: Any = contours.filled((low + high) / 2, np.inf)
        (points,), (rings,), (polygons,) = filled
        if points is not None:
            above = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, polygons))
            cut = ~shapely.contains_properly(outline, above)
            above[cut] = shapely.intersection(shapely.make_valid(above[cut]), outline)
            volume += (high - low) * shapely.area(above).sum()
    return float(volume)


def left_out_by_polygons(places: Array, values: Array) -> Array:
    """Each hole from the nearest other."""
    return np.asarray(values[KDTree(places).query(places, k=2)[1][:, 1]], dtype=float)


def left_out_by_triangles(places: Array, values: Array) -> Array:
    """Each hole from the triangles of its nearest others; from the nearest one if it is outside them."""
    _, nearest = KDTree(places).query(places, k=min(17, len(places)))
    estimates = values[nearest[:, 1]].astype(float)
    for hole, others in enumerate(nearest[:, 1:]):
        with suppress(QhullError):
            inside = LinearNDInterpolator(places[others] - places[hole], values[others])(0, 0)
            estimates[hole] = estimates[hole] if np.isnan(inside) else inside
    return np.asarray(estimates)


def left_out_by_sections(places: Array, values: Array, spacing: float, azimuth: float = 90.0) -> Array:
    """Each hole from the others on its section, or from the nearest hole if it is alone there."""
    across, along = Grid(places.mean(axis=0).tolist(), (1, 1), (1, 1), azimuth).to_local(places).T
    lines, order = section_lines(across, spacing), np.argsort(along)
    estimates = left_out_by_polygons(places, values)
    for hole in range(len(places)):
        others = order[(lines[order] == lines[hole]) & (order != hole)]
        if len(others):
            estimates[hole] = np.interp(along[hole], along[others], values[others])
    return np.asarray(estimates)
