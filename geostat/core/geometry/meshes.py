"""Triangles as files hold them, and what it takes to make them enclose a volume."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, warn
from geostat.core.findings import QUESTION
from geostat.core.geometry.points import distinct_rows

Nested = Literal["cut_out", "filled"]
"""What becomes of a ring or a shell within another."""
_SAME_POINT, _SNAPPED_SHARE = 1e-7, 0.01
# Of the surface's own area. A box that lacks one side needs a fifth, and a topography all of it.
_LARGEST_PATCH, _DOUBTED_PATCH = 0.25, 0.01


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Array
    triangles: Array

    @classmethod
    def joined(cls, meshes: list[Mesh]) -> Mesh:
        starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
        triangles = [each.triangles + start for each, start in zip(meshes, starts, strict=False)]
        return cls(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))

    @classmethod
    def of_corners(cls, corners: Array) -> Mesh:
        """From the corners of each triangle in turn."""
        return cls(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))

    @property
    def corners(self) -> Array:
        """(triangle, corner, axis), from the mesh's own middle, so that map coordinates lose no digits."""
        return np.asarray((self.vertices - self.vertices.mean(axis=0))[self.triangles])

    @property
    def normals(self) -> Array:
        """Each is twice as long as its triangle's area."""
        a, b, c = self.corners.swapaxes(0, 1)
        return np.asarray(np.cross(b - a, c - a))

    @property
    def areas(self) -> Array:
        return np.asarray(np.linalg.norm(self.normals, axis=1) / 2)

    @property
    def volumes(self) -> Array:
        """Signed, between each triangle and one point. Over a closed surface they add up to what it encloses."""
        return np.asarray(np.linalg.det(self.corners) / 6)

    @property
    def is_closed(self) -> bool:
        edges = _edges(self)
        return bool((edges + edges.T).data.min(initial=2) > 1)

    def welded(self) -> Mesh:
        """With one vertex to a place, and without triangles that have two corners alike."""
        used = self.vertices[self.triangles.ravel()]
        step = _SAME_POINT * max(np.ptp(used, axis=0).max(), 1e-9)
        first, number = distinct_rows(((used - used.min(axis=0)) / step).round())
        triangles = number.reshape(-1, 3)
        return Mesh(used[first], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])

    def heights(self, places: Array) -> Array:
        """Of its lowest triangle over or under each place in plan; NaN where there is none."""
        origin = self.vertices.mean(axis=0)
        corners, normals, tree = self._in_plan
        found = np.full(len(places), np.nan)
        xy = places[:, :2] - origin[:2]
        rows, own = tree.query(shapely.points(xy), "intersects")
        rises = ((xy[rows] - corners[own, 0, :2]) * normals[own, :2]).sum(axis=1) / normals[own, 2]
        np.fmin.at(found, rows, origin[2] + corners[own, 0, 2] - rises)
        return found

    @cached_property
    def _in_plan(self) -> tuple[Array, Array, shapely.STRtree]:
        """The corners and the normals of the triangles that are not upright, and an index of them."""
        normals = self.normals
        sloping = np.abs(normals[:, 2]) > 1e-6 * np.linalg.norm(normals, axis=1)
        corners = self.corners[sloping]
        return corners, normals[sloping], shapely.STRtree(shapely.polygons(corners[..., :2]))

    def winding(self, points: Array) -> Array:
        """1 inside and 0 outside, and in between near a leak (Barill and others 2018)."""
        import igl

        middle = self.vertices.mean(axis=0)
        if not len(points):
            return np.zeros(0)
        return np.asarray(
            igl.fast_winding_number(self.vertices - middle, self.triangles.astype(np.int64), points - middle)
        )


def closed(mesh: Mesh, name: str, nested: Nested | None = None) -> Mesh:
    """Facing outward, with its leaks patched.

    A shell within another is as `nested` says. Without that it is a cavity if it faces the other way.
    """
    mesh = mesh.welded()
    if len(mesh.triangles) < 4:
        raise InputError(f"{name} encloses nothing: it has {counted(len(mesh.triangles), 'triangle')} with any area.")
    mesh = _without_repeats(_snapped(mesh, name), name)
    mesh, turned = _alike(mesh)
    mesh = _pieces_alike(mesh)
    patched, edges = _patched(mesh)
    shells, count = _shells(patched), len(mesh.triangles)
    areas, volumes = patched.areas, np.bincount(shells, patched.volumes)
    own, added = (np.bincount(shells[part], areas[part], len(volumes)) for part in (slice(count), slice(count, None)))
    encloses = (added <= _LARGEST_PATCH * own) & (np.abs(volumes) > 1e-7 * own**1.5)
    if not own[~encloses].sum() < _DOUBTED_PATCH * own.sum():
        cause = f"it is an open surface, with {counted(edges, 'free edge')}" if edges else "it has no thickness"
        what = f"{name}, in {own[~encloses].sum() / own.sum():.0%} of its area," if encloses.any() else name
        raise InputError(
            f"{what} encloses nothing: {cause}. Close it, or choose the solid's `layer`. A roof and a floor go under "
            "model.surfaces, and the ground's surface under model.topography."
        )
    outward = _outward(patched, shells, volumes, encloses, name, nested)
    if not encloses.all():
        warn("mended-solid", f"{name}: {counted(int((~encloses).sum()), 'loose scrap')} of surface left out.", "note")
    if edges:
        share = added[encloses].sum() / own.sum()
        message = f"{name} leaks at {counted(edges, 'free edge')}. The gaps are patched, with {share:.2%} of its area."
        warn("mended-solid", message, "warning" if share > _DOUBTED_PATCH else "note")
    if turned:
        warn("mended-solid", f"{name}: {counted(turned, 'triangle')} faced the wrong way, and are turned.", "note")
    triangles = np.where(outward[shells, None], patched.triangles, patched.triangles[:, ::-1])
    return Mesh(patched.vertices, triangles[encloses[shells]])


def closed_one_by_one(mesh: Mesh, name: str) -> list[Mesh]:
    """The solids of a file, which may touch. One ends wherever the triangles so far leave no edge free."""
    mesh = mesh.welded()
    ends = np.sort(np.stack([mesh.triangles, np.roll(mesh.triangles, 1, axis=1)], axis=2), axis=2)
    edges = np.unique(ends[..., 0] * len(mesh.vertices) + ends[..., 1], return_inverse=True)[1].reshape(-1, 3)
    # An edge that has been met twice cancels its own mark.
    marks = np.random.default_rng(0).integers(1, 2**62, edges.max() + 1)[edges]
    stops = np.flatnonzero(np.bitwise_xor.accumulate(np.bitwise_xor.reduce(marks, axis=1))[:-1] == 0) + 1
    solids: list[Mesh] = []
    for triangles in np.split(mesh.triangles, stops):
        used, own = np.unique(triangles, return_inverse=True)
        part = Mesh(mesh.vertices[used], own.reshape(-1, 3))
        shells = _shells(part)
        for shell in range(shells.max() + 1):
            solids.append(
                closed(Mesh(part.vertices, part.triangles[shells == shell]), f"Shape {len(solids) + 1} of {name}")
            )
    return solids


def _without_repeats(mesh: Mesh, name: str) -> Mesh:
    """A triangle given twice counts once. Two that face each other are a wall between two parts, and cancel."""
    a, b, c = mesh.triangles.T
    facing = np.sign(b - a) * np.sign(c - b) * np.sign(c - a)
    _, first, same = np.unique(np.sort(mesh.triangles), True, True, axis=0)
    if len(first) == len(same):
        return mesh
    is_wall = np.bincount(same, facing) == 0
    # Some programs write both sides of a face, and then it is no wall. If one part is inside out, its sides face alike.
    readings = (first[~is_wall], first, first[np.bincount(same) != 2])
    kept = min(readings, key=lambda rows: (not len(rows), _odd_edges(Mesh(mesh.vertices, mesh.triangles[rows]))))
    warn("mended-solid", f"{name}: {counted(len(same) - len(kept), 'repeated triangle')} left out.", "note")
    return Mesh(mesh.vertices, mesh.triangles[np.sort(kept)])


def _alike(mesh: Mesh) -> tuple[Mesh, int]:
    """Each patch faces as most of its area did. Also returns how many triangles that turns."""
    import igl

    oriented, patches = igl.bfs_orient(mesh.triangles.astype(np.int64))
    start = (oriented == mesh.triangles[:, :1]).argmax(axis=1)
    flipped = oriented[np.arange(len(start)), (start + 1) % 3] != mesh.triangles[:, 1]
    flipped ^= (np.bincount(patches, np.where(flipped, 1, -1) * mesh.areas) > 0)[patches]
    return Mesh(mesh.vertices, np.where(flipped[:, None], mesh.triangles[:, ::-1], mesh.triangles)), int(flipped.sum())


def _pieces_alike(mesh: Mesh) -> Mesh:
    """Where pieces touch, one that is inside out is turned, and the wall between two that face apart is left out."""
    import igl

    patches = igl.bfs_orient(mesh.triangles.astype(np.int64))[1]
    shells = _shells(mesh)
    if patches.max() == shells.max():
        return mesh
    areas, middles = mesh.areas, mesh.vertices[mesh.triangles].mean(axis=1)
    steps = 1e-3 * mesh.normals / np.sqrt(np.maximum(areas, 1e-30))[:, None]
    behind, before = (mesh.winding(middles + side * steps).round() for side in (-1, 1))
    outward, inward, between = (
        np.bincount(patches, areas * where)[patches]
        for where in ((behind > 0) & (before == 0), (behind == 0) & (before < 0), behind * before < 0)
    )
    is_mixed = ((np.bincount(shells, outward > inward) > 0) & (np.bincount(shells, outward < inward) > 0))[shells]
    triangles = np.where((is_mixed & (inward > outward))[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return Mesh(mesh.vertices, triangles[~(is_mixed & (between > 0) & (outward + inward == 0))])


def _edges(mesh: Mesh) -> sparse.csr_array:
    ends = (mesh.triangles.ravel(), np.roll(mesh.triangles, -1, axis=1).ravel())
    return sparse.csr_array((np.ones(mesh.triangles.size), ends), shape=(len(mesh.vertices),) * 2)


def _odd_edges(mesh: Mesh) -> int:
    edges = _edges(mesh)
    return int(((edges + edges.T).data % 2).sum()) // 2


def _snapped(mesh: Mesh, name: str) -> Mesh:
    """Loose triangles whose corners were rounded apart are joined, if that closes most of their edges."""
    loose = _odd_edges(mesh)
    if loose < 0.3 * mesh.triangles.size:
        return mesh
    gap = _SNAPPED_SHARE * float(np.quantile(np.linalg.norm(np.diff(mesh.corners, axis=1), axis=2), 0.25))
    tree = KDTree(mesh.vertices)
    labels = connected_components(tree.sparse_distance_matrix(tree, gap), directed=False)[1]
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    joined = Mesh(mesh.vertices[first], group[mesh.triangles]).welded()
    if _odd_edges(joined) > loose / 4:
        return mesh
    warn("mended-solid", f"{name}: corners within {gap:.2g} of each other are joined.", "note")
    return joined


def _shells(mesh: Mesh) -> Array:
    labels = connected_components(_edges(mesh), directed=False)[1][mesh.triangles[:, 0]]
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _patched(mesh: Mesh) -> tuple[Mesh, int]:
    """Each ring of free edges is joined to its own middle."""
    edges = _edges(mesh)
    free = (edges - edges.T).maximum(0).tocoo()
    first, second = (np.repeat(each, free.data.astype(int)) for each in (free.row, free.col))
    if not len(first):
        return mesh, 0
    ring = np.unique(connected_components(free, directed=False)[1][first], return_inverse=True)[1]
    middles = np.column_stack([np.bincount(ring, axis) / np.bincount(ring) for axis in mesh.vertices[first].T])
    patches = np.column_stack([second, first, len(mesh.vertices) + ring])
    return Mesh(np.vstack([mesh.vertices, middles]), np.vstack([mesh.triangles, patches])), len(first)


def _outward(mesh: Mesh, shells: Array, volumes: Array, encloses: Array, name: str, nested: Nested | None) -> Array:
    """Whether each shell keeps its facing. From the largest down, one that lies inside goes by what holds it."""
    keeps, corners = volumes > 0, mesh.vertices[mesh.triangles]
    order = [shell for shell in np.argsort(-np.abs(volumes)) if encloses[shell]]
    rows = np.split(np.argsort(shells, kind="stable"), np.cumsum(np.bincount(shells))[:-1])
    low, high = (np.array([pick(corners[each], axis=(0, 1)) for each in rows]) for pick in (np.min, np.max))
    holders = np.full(len(volumes), -1)
    for outer in order:
        within = np.flatnonzero((low > low[outer]).all(axis=1) & (high < high[outer]).all(axis=1) & encloses)
        if len(within):
            probed = [rows[shell][np.linspace(0, len(rows[shell]) - 1, 20).astype(int)] for shell in within]
            probes = corners[np.array(probed), 0]
            inside = np.abs(Mesh(mesh.vertices, mesh.triangles[rows[outer]]).winding(probes.reshape(-1, 3))) > 0.5
            holders[within[inside.reshape(len(within), -1).all(axis=1)]] = outer
    doubted = []
    for shell in (shell for shell in order if holders[shell] >= 0):
        holder = holders[shell]
        holder_is_rock = keeps[holder] == (volumes[holder] > 0)
        faces_alike = (volumes[shell] > 0) == (volumes[holder] > 0)
        is_rock = nested == "filled" or not holder_is_rock or (nested is None and faces_alike)
        keeps[shell] = is_rock == (volumes[shell] > 0)
        if is_rock and holder_is_rock and nested is None:
            doubted.append(abs(volumes[shell]))
    if doubted:
        warn(
            QUESTION,
            f"{name} has {counted(len(doubted), 'inner shell')}, with a volume of {sum(doubted):,.0f}, counted as part "
            "of the solid. If that is internal waste, put `nested: cut_out` beside its `file`; if not, put "
            "`nested: filled`.",
        )
    return keeps


def isosurface(values: Array, places: Array) -> Mesh:
    """About where values (z, y, x), at these places, are positive. Their outer layer must not be."""
    import igl

    origin = places.mean(axis=0)
    vertices, triangles, _ = igl.marching_cubes(
        -values.ravel().astype(float), places - origin, *values.shape[::-1], 0.0
    )
    mesh = Mesh(vertices + origin, triangles)
    return mesh if not len(triangles) or mesh.volumes.sum() > 0 else Mesh(mesh.vertices, triangles[:, ::-1])
