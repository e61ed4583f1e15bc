"""The outlines, surfaces and solids of a study, in its own coordinates. One that misses the holes is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, QhullError

from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, warn
from geostat.core.geometry.meshes import Mesh, closed, closed_one_by_one
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import STRAY, remoteness
from geostat.core.geometry.surfaces import Surface
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import METRES, factor
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files.drawn_surfaces import drawn_surface, has_faces, overhangs
from geostat.mining.files.heights import raster_driver, raster_points, table_points
from geostat.mining.files.polygons import merged, read_polygons
from geostat.mining.files.wireframes import mesh_format, read_mesh
from geostat.mining.geology.drilled_area import ADVICE, DrilledArea
from geostat.template.study import settings
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.base import File
from geostat.template.study.schema.model import MeshFile
from geostat.template.study.schema.study import Study


def drilled_places(collars: pd.DataFrame, holes: Drillholes | None) -> pd.DataFrame:
    """The collars, and where the holes end."""
    ends = holes.places(holes.collars["hole"], holes.collars["length"].fillna(0))[:, :2] if holes else np.zeros((0, 2))
    return pd.DataFrame(np.vstack([collars[["x", "y"]], ends]), columns=["x", "y"])


@contextmanager
def naming(key: str) -> Iterator[None]:
    """An error within it starts with the key that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


@dataclass(frozen=True)
class GeometryFiles:
    """`places` are those of the holes or the samples."""

    study: Study
    inputs: Inputs
    places: pd.DataFrame

    def polygons(self, source: File) -> dict[str, shapely.Geometry]:
        shapes = self._polygons(source)
        self._drilled.require_near(shapely.union_all(list(shapes.values())), file_name(source.file))
        return shapes

    def outline(self, source: File) -> shapely.Geometry:
        shapes = self.polygons(source)
        if far := [name for name, shape in shapes.items() if not self._drilled.is_near(shape)]:
            message = f"polygon {listing(far)} has no hole in or near it, but is modelled with the rest."
            warn("undrilled-polygon", f"{file_name(source.file)}: {message}")
        return merged(shapes, file_name(source.file), source.nested)

    def domain_polygons(self) -> dict[str, shapely.Geometry]:
        return {name: self.outline(own.polygon) for name, own in self.study.domains.each.items() if own.polygon}

    def exclusions(self) -> dict[str, shapely.Geometry]:
        """They may lie far from the holes, so only the modelled ground can show that one is misplaced."""
        found = {}
        for number, source in enumerate(self.study.model.boundary.exclude, 1):
            name = file_name(source.file)
            if name in found:  # Two layers of one drawing have the same name.
                name = f"{name} ({number})"
            found[name] = merged(self._polygons(source), file_name(source.file), source.nested)
        return found

    def surfaces(self) -> dict[str, Any]:
        """`model.surfaces`, with its files read."""
        keys = self.study.model.surfaces
        assert keys is not None
        found: dict[str, Any] = {"unfold": keys.unfold}
        if keys.fault_blocks:
            found["fault_blocks"] = self.polygons(keys.fault_blocks)
        if keys.roof and keys.floor:
            found["roof"] = self.surface(keys.roof)
            found["floor"] = self.surface(keys.floor)
        return found

    def surface(self, source: File) -> Surface:
        path = self.inputs.path(source)
        projection = settings.projection(self.study)
        missing = self.study.data.missing
        triangles = None
        if mesh_format(path):
            metres = factor(source.units.get("z", projection.length_unit), "m") or 1.0
            drawn = drawn_surface(path, source.layer, metres)
            points, triangles = self._placed(drawn.points, source), drawn.triangles
        elif raster_driver(path):
            if source.columns or source.layer or set(source.units) - {"z"}:
                raise InputError(f"{path.name} is a raster, which takes only a `crs`, and `units` for z.")
            codes = [c for c in missing if not isinstance(c, str) and (c < -998 or c not in MISSING_NUMBERS)]
            points = raster_points(
                path, projection, self._bounds, codes, crs=source.crs, unit=source.units.get("z", "")
            )
        else:
            points = table_points(self.inputs.table(source), projection, missing)
        points = points[~np.isnan(points[:, 2])]
        if not len(points):
            raise InputError(f"{path.name} has no height near the holes, which are {self._drilled}. {ADVICE}")
        self._drilled.require_near(shapely.convex_hull(shapely.multipoints(points[:, :2])), file_name(source.file))
        return Surface(points, surveyed=True, triangles=triangles)

    def solid(self, source: MeshFile) -> Solid:
        name = file_name(source.file)
        sources = [source, source.points] if source.points else [source]
        terms = self.study.data.model_dump(include={"crs", "length_unit"})
        solid = Solid(self.inputs.once(lambda: closed(self._mesh(source), name, source.nested), sources, terms), name)
        self._drilled.require_near(solid.outline, name)
        return solid

    def solids(self, source: MeshFile) -> list[Mesh]:
        """Each by itself, though they touch."""
        mesh, name = self._mesh(source), file_name(source.file)
        self._drilled.require_near(Solid(mesh).outline, name)
        return closed_one_by_one(mesh, name)

    def _mesh(self, source: MeshFile) -> Mesh:
        points = self.inputs.table(source.points) if source.points else None
        as_table = partial(self.inputs.table, source.model_copy(update={"units": {}}))
        mesh = read_mesh(self.inputs.path(source), source.layer, points, as_table)
        return Mesh(self._placed(mesh.vertices, source), mesh.triangles)

    def solid_or_polygons(self, source: MeshFile) -> Solid | shapely.Geometry:
        if source.points or has_faces(self.inputs.path(source), source.layer):
            return self.solid(source)
        return merged(self.polygons(source), file_name(source.file), source.nested)

    def shell(self, source: MeshFile) -> Solid | Mesh:
        """A pit, as a solid or as the surface that it is above."""
        path = self.inputs.path(source)
        mesh = read_mesh(path, source.layer).welded() if has_faces(path, source.layer) and not source.points else None
        if source.points or (mesh and overhangs(mesh)):
            return self.solid(source)
        surface = self.surface(source)
        points, own = surface.points, surface.triangles
        try:
            return Mesh(points, Delaunay(points[:, :2] - points[0, :2]).simplices if own is None else own)
        except QhullError:
            raise InputError(f"{path.name} is no surface: its points lie on one line.") from None

    def _placed(self, points: Array, source: File) -> Array:
        """A mesh's points in the study's system and unit."""
        projection = settings.projection(self.study)
        name = file_name(source.file)
        if source.crs and not projection.crs:
            raise InputError(f"{name} has a `crs`, but the study has none to bring it into. Set data.crs.")
        ratios = {axis: factor(unit, projection.length_unit) for axis, unit in source.units.items()}
        if set(ratios) - set("xyz") or not all(ratios.values()) or (projection.crs and set(ratios) - {"z"}):
            raise InputError(f"{name}: a mesh takes `units` of length for z and, if there is no data.crs, for x and y.")
        points = points * [ratios.get(axis) or 1.0 for axis in "xyz"]
        crs = projection.system_of(points[:, :2], source.crs, name) if source.crs else None
        return np.column_stack([projection.placed(points[:, :2], crs, name), points[:, 2]])

    def topography(self, collars: pd.DataFrame) -> Surface | None:
        if (source := self.study.model.topography) is None:
            return None
        surface = self.surface(source)
        unit = self.study.data.length_unit
        if "z" in collars:
            z = collars["z"].to_numpy()
            heights = surface(collars[["x", "y"]].to_numpy())
            off = float(np.median(np.abs(heights - z)))
            for other, ratio in (("ft", 0.3048), ("m", 1 / 0.3048)):
                if off * METRES[unit] > 15 and np.median(np.abs(heights * ratio - z)) < off / 10:
                    raise InputError(
                        f"{file_name(source.file)} is typically {off:,.0f} {unit} off the collars, but meets them "
                        f"if its heights are in {other} and theirs are not. Say which is which "
                        f"with `units: {{z: {other}}}`."
                    )
        return surface

    def _polygons(self, source: File) -> dict[str, shapely.Geometry]:
        return read_polygons(
            self.inputs.path(source),
            settings.projection(self.study),
            crs=source.crs,
            layer=source.layer,
            encoding=source.encoding,
            as_table=partial(self.inputs.table, source),
        )

    @cached_property
    def _drilled(self) -> DrilledArea:
        return DrilledArea(self.places, self.study.model.block, self.study.data.length_unit, self.study.data.crs)

    @cached_property
    def _bounds(self) -> Array:
        """Of all that the model can cover."""
        model = self.study.model
        xy = self.places[["x", "y"]].to_numpy()
        sources = [model.boundary.file, *(domain.polygon for domain in self.study.domains.each.values())]
        outlines = [shape for source in filter(None, sources) for shape in self.polygons(source).values()]
        xy = np.vstack([xy[remoteness(xy) <= STRAY] if outlines else xy, shapely.get_coordinates(outlines)])
        margin = max(model.boundary.buffer, 0) + max(self._drilled.margin, *model.distance or [0]) + max(model.block)
        return np.concatenate([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
