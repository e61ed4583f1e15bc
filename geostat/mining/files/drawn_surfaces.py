"""A surface from a mesh, or from the contours of a drawing."""

from pathlib import Path

import numpy as np
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.surfaces import Surface
from geostat.mining.files.dxf import dxf_lines, dxf_meshes, is_dxf
from geostat.mining.files.heights import are_voids, without_voids
from geostat.mining.files.wireframes import mesh_format, read_mesh


def drawn_surface(path: Path, layer: str | None, metres: float) -> Surface:
    """A mesh with its own triangles or, in a drawing with no faces, the points of its contours."""
    if not has_faces(path, layer):
        return Surface(_contour_points(path, layer, metres), surveyed=True)
    mesh = read_mesh(path, layer).welded()
    if overhangs(mesh):
        raise InputError(f"{path.name} has several heights at one place, so it is no surface. Is it model.solid?")
    # A flat floor at 0 is real. Points that lack an elevation are few, and have no triangle to themselves.
    voids = are_voids(mesh.vertices[:, 2], metres)
    if not voids.any() or voids[mesh.triangles].all(axis=1).any():
        return Surface(mesh.vertices, surveyed=True, triangles=mesh.triangles)
    without_voids(mesh.vertices[:, 2], path.name, metres)
    triangles = (np.cumsum(~voids) - 1)[mesh.triangles[~voids[mesh.triangles].any(axis=1)]]
    return Surface(mesh.vertices[~voids], surveyed=True, triangles=triangles if len(triangles) else None)


def has_faces(path: Path, layer: str | None) -> bool:
    if not is_dxf(path):
        return bool(mesh_format(path))
    meshes = dxf_meshes(path, layer)
    return bool(meshes) if layer is None else layer in meshes


def overhangs(mesh: Mesh) -> bool:
    twice = np.abs(mesh.normals[:, 2]).sum() / 2 > 1.5 * shapely.multipoints(mesh.vertices[:, :2]).convex_hull.area
    return bool(twice or mesh.is_closed)


def _contour_points(path: Path, layer: str | None, metres: float) -> Array:
    """A line that was given no elevation lies at 0: far from the contours, or across them."""
    if not (lines := dxf_lines(path, layer)):
        raise InputError(f"{path.name} holds no face, line or point.")
    raised, flat = [line for line in lines if line[:, 2].any()], [line for line in lines if not line[:, 2].any()]
    if not raised:
        raise InputError(f"{path.name} has no elevations: all its lines lie at 0. Export its contours in 3-D.")
    points = np.vstack(raised)
    contours = shapely.STRtree([shapely.LineString(line[:, :2]) for line in raised if len(line) > 1])
    is_far = are_voids(np.append(points[:, 2], 0), metres)[-1]
    at_sea_level = [
        line
        for line in flat
        if not is_far and (len(line) == 1 or not contours.query(shapely.LineString(line[:, :2]), "crosses").size)
    ]
    if lost := len(flat) - len(at_sea_level):
        warn("surface-voids", f"{path.name}: {counted(lost, 'line')} with no elevation, left out of the surface.")
    points = np.unique(np.vstack([points, *at_sea_level]), axis=0)
    return np.asarray(points[~np.isnan(without_voids(points[:, 2], path.name, metres))])
