"""Stopes as geometry: those that were given, and the boxes that were found."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import EVEN_STEPS
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.planes import Plane
from geostat.mining.stopes.lattice import Lattice
from geostat.mining.stopes.locating import Rock

_BOX = np.array(list(product((0, 1), repeat=3)))
_SIDES = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
_TRIANGLES = np.vstack([_SIDES[:, :3], _SIDES[:, [0, 2, 3]]])
_PROBES = (0.5 + np.outer(np.arange(256), EVEN_STEPS)) % 1
_TOUCHING = 0.05


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each has its least and greatest coordinates in the plane. With no `meshes`, those `bounds` are the shapes."""

    plane: Plane
    bounds: Array
    meshes: Sequence[Mesh] = ()

    @classmethod
    def given(cls, meshes: Sequence[Mesh], plane: Plane) -> Shapes:
        flat = [plane.forward(mesh.vertices) for mesh in meshes]
        return cls(plane, np.array([(own.min(axis=0), own.max(axis=0)) for own in flat]), meshes)

    @property
    def sizes(self) -> Array:
        return np.asarray(self.bounds[:, 1] - self.bounds[:, 0])

    @property
    def volumes(self) -> Array:
        return np.array([mesh.volumes.sum() for mesh in self.meshes]) if self.meshes else self.sizes.prod(axis=1)

    def table(self) -> pd.DataFrame:
        places = self.plane.inverse(self.bounds.mean(axis=1))
        return pd.DataFrame(
            np.hstack([places, self.sizes[:, [2, 0, 1]]]), columns=[*"xyz", "width", "length", "height"]
        )

    def mesh(self, number: int) -> Mesh:
        if self.meshes:
            return self.meshes[number]
        mesh = Mesh(self.plane.inverse(self.bounds[number][_BOX, range(3)]), _TRIANGLES)
        return mesh if np.linalg.det(self.plane.axes) > 0 else Mesh(mesh.vertices, _TRIANGLES[:, ::-1])

    def owners(self, places: Array) -> tuple[Array, Array]:
        """The number of the first given shape that holds each place, or -1; and the share of each that it has alone."""
        flat = self.plane.forward(places)
        order = np.argsort(flat[:, 0])
        flat, owners, alone = flat[order], np.full(len(places), -1), np.ones(len(self.bounds))
        ranges = np.searchsorted(flat[:, 0], self.bounds[:, :, 0])
        for number, ((low, high), (first, stop)) in enumerate(zip(self.bounds, ranges, strict=True)):
            rows = order[first:stop][((flat[first:stop] >= low) & (flat[first:stop] <= high)).all(axis=1)]
            rows = rows[self.meshes[number].winding(places[rows]) > 0.5]
            alone[number] = np.mean(owners[rows] < 0) if len(rows) else 1
            owners[rows[owners[rows] < 0]] = number
        return owners, alone

    def shares_in(self, holds: Callable[[Array], Array]) -> Array:
        """Of each given shape's volume."""
        probes = self.plane.inverse(self.bounds[:, :1] + _PROBES * self.sizes[:, None])
        held = holds(probes.reshape(-1, 3)).reshape(len(probes), -1)
        shares = held.all(axis=1).astype(float)
        for number in np.flatnonzero(held.any(axis=1) & ~held.all(axis=1)).tolist():
            inside = self.meshes[number].winding(probes[number]) > 0.5
            shares[number] = held[number, inside].mean() if inside.any() else held[number].mean()
        return shares

    def patches(self, chosen: Array) -> Array:
        """A number for each of the chosen, which those that touch one another share."""
        grown = self.bounds[chosen] + np.array([[-1], [1]]) * _TOUCHING * self.sizes[chosen].min(initial=np.inf)
        outlines = shapely.box(*grown[:, 0, :2].T, *grown[:, 1, :2].T)
        first, second = shapely.STRtree(outlines).query(outlines)
        touch = (grown[first, 0, 2] <= grown[second, 1, 2]) & (grown[second, 0, 2] <= grown[first, 1, 2])
        links = sparse.coo_array((np.ones(touch.sum()), (first[touch], second[touch])), (len(grown),) * 2)
        return np.asarray(connected_components(links, directed=False)[1])


def lattice_round(given: Shapes, rocks: Mapping[str, Rock], wanted: Mapping[str, Array]) -> Lattice:
    """Through the blocks that these shapes may reach."""
    outlines = shapely.STRtree(shapely.box(*given.bounds[:, 0, :2].T, *given.bounds[:, 1, :2].T))
    near = {}
    for name, rock in rocks.items():
        flat = given.plane.forward(rock.corners())
        low, high = flat.min(axis=1), flat.max(axis=1)
        rows, numbers = outlines.query(shapely.box(*low[:, :2].T, *high[:, :2].T))
        meet = (low[rows, 2] < given.bounds[numbers, 1, 2]) & (given.bounds[numbers, 0, 2] < high[rows, 2])
        near[name] = wanted[name] & np.isin(np.arange(len(low)), rows[meet])
    if not any(own.any() for own in near.values()):
        raise InputError(
            "Every stope lies outside the model's classified blocks. Check their coordinates, unit and datum."
        )
    return Lattice.through(rocks, near, given.plane, np.median(given.sizes, axis=0).tolist())
