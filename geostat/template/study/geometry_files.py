"""The outlines, surfaces and solids of a study, in its own coordinates. One that misses the holes is refused."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, QhullError

from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, warn
from geostat.core.geometry.meshes import Mesh, closed
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import STRAY, remoteness, sparse_spacing
from geostat.core.geometry.surfaces import Surface
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import METRES, factor
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files.dxf import dxf_lines, dxf_meshes, is_dxf
from geostat.mining.files.heights import table_points
from geostat.mining.files.polygons import merged, read_polygons
from geostat.mining.files.projection import could_be_degrees, degrees_refused
from geostat.mining.files.rasters import raster_driver, raster_points
from geostat.mining.files.wireframes import mesh_format, read_mesh
from geostat.template.study import settings
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.base import File
from geostat.template.study.schema.model import MeshFile
from geostat.template.study.schema.study import Study


def drilled_places(collars: pd.DataFrame, holes: Drillholes | None) -> pd.DataFrame:
    """The collars, and where the holes end."""
    ends = holes.places(holes.collars["hole"], holes.collars["length"].fillna(0))[:, :2] if holes else np.zeros((0, 2))
    return pd.DataFrame(np.vstack([collars[["x", "y"]], ends]), columns=["x", "y"])


@dataclass(frozen=True)
class GeometryFiles:
    """`places` are those of the holes or the samples."""

    study: Study
    inputs: Inputs
    places: pd.DataFrame

    def polygons(self, source: File) -> dict[str, shapely.Geometry]:
        shapes = self._polygons(source)
        self._require_near(shapely.union_all(list(shapes.values())), source)
        return shapes

    def outline(self, source: File) -> shapely.Geometry:
        shapes = self.polygons(source)
        if far := [name for name, shape in shapes.items() if shape.distance(self._drilled) > self._near]:
            message = f"polygon {listing(far)} has no hole in or near it, but is modelled with the rest."
            warn("undrilled-polygon", f"{file_name(source.file)}: {message}")
        return merged(shapes, file_name(source.file))

    def excluded(self, source: File, modelled: shapely.Geometry) -> shapely.Geometry:
        shape = shapely.union_all(list(self._polygons(source).values()))
        if not shape.intersection(modelled).area:
            self._require_near(shape, source)
            warn("nothing-excluded", f"{file_name(source.file)} lies just outside the model, and so excludes nothing.")
        return shape

    def points(self, source: File) -> Array:
        """Of a surface: rows of x, y and z."""
        path, projection, missing = self.inputs.path(source), settings.projection(self.study), self.study.data.missing
        if mesh_format(path):
            points = self._placed(_surface_points(path, source.layer), source)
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
            raise InputError(f"{path.name} has no height near the holes, which are {self._where}. {_ADVICE}")
        self._require_near(shapely.convex_hull(shapely.multipoints(points[:, :2])), source)
        return points

    def solid(self, source: MeshFile) -> Solid:
        path, points = self.inputs.path(source), self.inputs.table(source.points) if source.points else None
        mesh = read_mesh(
            path, source.layer, points, partial(self.inputs.table, source.model_copy(update={"units": {}}))
        )
        mesh = closed(Mesh(self._placed(mesh.vertices, source), mesh.triangles), file_name(source.file))
        solid = Solid(mesh, file_name(source.file))
        self._require_near(solid.outline, source)
        return solid

    def shell(self, source: MeshFile) -> Callable[[Array], Array]:
        """Which places are in a pit that is given as a solid, or above one that is given as a surface."""
        path = self.inputs.path(source)
        has_faces = mesh_format(path) and (not is_dxf(path) or dxf_meshes(path))
        mesh = read_mesh(path, source.layer).welded() if has_faces and not source.points else None
        if source.points or (mesh and _overhangs(mesh)):
            return self.solid(source).contains
        points = self.points(source)
        try:
            floor = Mesh(points, mesh.triangles if mesh else Delaunay(points[:, :2] - points[0, :2]).simplices)
        except QhullError:
            raise InputError(f"{path.name} is no surface: its points lie on one line.") from None
        return lambda places: places[:, 2] >= floor.heights(places) - 1e-6

    def _placed(self, points: Array, source: File) -> Array:
        """A mesh's points in the study's system and unit."""
        projection, name = settings.projection(self.study), file_name(source.file)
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
        surface, unit = Surface(self.points(source), surveyed=True), self.study.data.length_unit
        if "z" in collars:
            z, heights = collars["z"].to_numpy(), surface(collars[["x", "y"]].to_numpy())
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
    def _drilled(self) -> shapely.Geometry:
        return shapely.convex_hull(shapely.multipoints(self.places[["x", "y"]].to_numpy()))

    @cached_property
    def _near(self) -> float:
        return max(sparse_spacing(self.places[["x", "y"]]), *self.study.model.block[:2])

    @cached_property
    def _bounds(self) -> Array:
        """Of all that the model can cover."""
        model, xy = self.study.model, self.places[["x", "y"]].to_numpy()
        sources = [model.boundary.file, *(each.polygon for each in self.study.domains.each.values())]
        outlines = [shape for source in filter(None, sources) for shape in self.polygons(source).values()]
        xy = np.vstack([xy[remoteness(xy) <= STRAY] if outlines else xy, shapely.get_coordinates(outlines)])
        margin = max(model.boundary.buffer, 0) + max(self._near, *model.distance or [0]) + max(model.block)
        return np.concatenate([xy.min(axis=0) - margin, xy.max(axis=0) + margin])

    @property
    def _where(self) -> str:
        return _about(self._drilled)

    def _require_near(self, shape: shapely.Geometry, source: File) -> None:
        if (away := shape.distance(self._drilled)) <= self._near:
            return
        name, vertices = file_name(source.file), shapely.get_coordinates(shape)
        if could_be_degrees(vertices) and not self.study.data.crs and away > 100 * np.ptp(vertices, axis=0).max():
            raise degrees_refused(f"{name} misses the holes altogether, and by its look", vertices)
        swapped = shapely.transform(shape, lambda xy: xy[:, ::-1]).distance(self._drilled) <= self._near
        raise InputError(
            f"{name} misses the holes altogether: it is {_about(shape)}, {away:,.0f} {self.study.data.length_unit} "
            f"from the holes, which are {self._where}. " + ("Its x and y have changed places." if swapped else _ADVICE)
        )


def _surface_points(path: Path, layer: str | None) -> Array:
    """A mesh's vertices or, in a drawing with no faces, the points of its contours."""
    if is_dxf(path) and not dxf_meshes(path):
        if not (lines := dxf_lines(path, layer)):
            raise InputError(f"{path.name} holds no face, line or point.")
        return np.unique(np.vstack(lines), axis=0)
    if _overhangs(mesh := read_mesh(path, layer).welded()):
        raise InputError(f"{path.name} has several heights at one place, so it is no surface. Is it model.solid?")
    return mesh.vertices


def _overhangs(mesh: Mesh) -> bool:
    facing = np.cross(*(mesh.corners[:, 1:] - mesh.corners[:, :1]).swapaxes(0, 1))[:, 2] / 2
    twice = np.abs(facing).sum() > 1.5 * shapely.multipoints(mesh.vertices[:, :2]).convex_hull.area
    return bool(twice or mesh.is_closed)


_ADVICE = "Check its unit and its coordinate system: data.crs is the study's, and `crs` beside its `file` is its own."


def _about(shape: shapely.Geometry) -> str:
    return f"about ({shape.centroid.x:,.0f}; {shape.centroid.y:,.0f})"
