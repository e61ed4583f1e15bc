"""Polygons from tables of vertices, Surpac strings, DXF and the files of a GIS, in the study's coordinates."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import shapely

from geostat.core.errors import InputError, listing, warn
from geostat.core.findings import Finding, tell
from geostat.mining.files.coordinates import NO_PLACE, read_plan
from geostat.mining.files.dxf import dxf_polygons, is_dxf
from geostat.mining.files.files import read_text
from geostat.mining.files.headers import header_key
from geostat.mining.files.projection import WGS84, Projection, could_be_degrees, system
from geostat.mining.files.tables import Table, open_table
from geostat.mining.files.vectors import Features, is_vector_file, read_features, read_geojson
from geostat.mining.files.workbooks import WORKBOOKS

_NAME_HEADERS = ("polygon", "polygonid", "block", "name", "string", "ring", "part", "domain", "poligono", "polygone")
_NO_SYSTEM = Projection()


def read_polygons(
    path: Path,
    projection: Projection = _NO_SYSTEM,
    *,
    crs: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    as_table: Callable[[], Table] | None = None,
) -> dict[str, shapely.Geometry]:
    """Each polygon of a file by its name or number. A table may name them in a column such as `polygon`.

    `crs` is the file's own system, in place of any that it states.
    """
    is_binary = path.suffix.lower() in (*WORKBOOKS, ".parquet", ".pq") or is_vector_file(path) or is_dxf(path)
    text = "" if is_binary else read_text(path, encoding)
    if is_vector_file(path):
        shapes = _from_features(path, read_features(path, layer), projection, crs)
    elif is_dxf(path):
        shapes = _placed(path, shapes, projection, crs) if (shapes := dxf_polygons(path, layer)) else {}
    elif layer:
        raise InputError(f"{path.name} has no layers. Remove `layer`.")
    elif text.lstrip().startswith("{") or path.suffix.lower() in (".geojson", ".json"):
        shapes = _from_features(path, read_geojson(path, text), projection, crs)
    elif path.suffix.lower() == ".str" or re.search(r"^\s*0\s*,.*,\s*END\s*\Z", text, re.MULTILINE):
        shapes = _placed(path, _surpac(path, text), projection, crs)
    else:
        shapes = _from_table(path, as_table() if as_table else open_table(path), projection)
    if not shapes:
        raise InputError(f"{path.name} holds no polygon. A boundary needs a closed ring of three points or more.")
    for name, shape in shapes.items():
        if not shape.is_valid or shape.area == 0:
            raise InputError(
                f"{path.name}: polygon {name} crosses itself or has no area ({shapely.is_valid_reason(shape)}). "
                "List its vertices in order around it."
            )
    return shapes


def merged(shapes: dict[str, shapely.Geometry], source: str) -> shapely.Geometry:
    """The ground that any of them holds. One drawn inside another may be meant as a hole, which is not guessed."""
    names, polygons = list(shapes), list(shapes.values())
    for outer, inner in shapely.STRtree(polygons).query(polygons, "contains_properly").T:
        warn(
            "nested-polygons",
            f"{source}: polygon {names[inner]} lies within polygon {names[outer]}, and its ground is counted. "
            "If it is to be left out, move it to a file under model.boundary.exclude.",
        )
    return shapely.union_all(polygons)


def _ring(path: Path, name: str, points: list[list[float]]) -> shapely.Geometry:
    if len({tuple(point) for point in points}) < 3:
        raise InputError(f"{path.name}: polygon {name} has fewer than three distinct vertices.")
    return shapely.Polygon(points)


def _from_table(path: Path, table: Table, projection: Projection) -> dict[str, shapely.Geometry]:
    points = np.column_stack([numbers.values for numbers in read_plan(table, projection, NO_PLACE, tell).values()])
    table.require_stated_units_used()
    if np.isnan(points).any():
        raise InputError(
            f"{table.name}, row {table.cells.index[np.isnan(points).any(axis=1)][0]}: x or y is no number."
        )
    named_by = [h for h in table.cells if header_key(h) in _NAME_HEADERS and table.cells[h].duplicated().any()]
    names = table.cells[named_by[0]].to_numpy() if named_by else np.full(len(points), "1")
    shapes = {name: _ring(path, name, points[names == name].tolist()) for name in dict.fromkeys(names)}
    return shapes if projection.crs else _placed(path, shapes, projection, None)


def _from_features(
    path: Path, features: Features, projection: Projection, crs: str | None
) -> dict[str, shapely.Geometry]:
    shapes, others = dict[str, shapely.Geometry](), []
    for number, feature in enumerate(features.shapes, 1):
        parts = list(_parts(feature))
        areas = [part for part in parts if part.geom_type == "Polygon"]
        others += [f"{number} (a {part.geom_type})" for part in parts if part.geom_type != "Polygon"][:1]
        shapes |= {f"{number}.{i}" if len(areas) > 1 else str(number): area for i, area in enumerate(areas, 1)}
        if not parts:
            tell(Finding("note", "no-geometry", f"Feature {number} has no geometry.", path.name))
    if others and shapes:
        warn("not-polygons", f"{path.name}: what encloses no ground is left out, in feature {listing(others)}.")
    stated = features.crs
    # A GIS calls a mine's own grid WGS 84, unless it is told otherwise.
    if stated == WGS84 and not could_be_degrees(shapely.get_coordinates(list(shapes.values()))):
        stated = None
    if crs and not projection.crs:
        raise InputError(f"{path.name} has a `crs`, but the study has none to bring it into. Set data.crs.")
    if stated and not projection.crs and stated != WGS84 and not system(stated).is_geographic:
        message = f"It is in {system(stated).name}. With no data.crs, that is taken to be the holes' system too."
        tell(Finding("note", "projected", message, path.name))
    return _placed(path, shapes, projection, crs or stated)


def _parts(shape: shapely.Geometry | None) -> Iterator[shapely.Geometry]:
    """A line that closes is the polygon within it."""
    if shape is None or shape.is_empty:
        return
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _parts(part)
    else:
        closes = "Line" in shape.geom_type and shape.is_closed and len(shape.coords) > 3
        yield shapely.force_2d(shapely.Polygon(shape) if closes else shape)


def _placed(
    path: Path, shapes: dict[str, shapely.Geometry], projection: Projection, crs: str | None
) -> dict[str, shapely.Geometry]:
    crs = projection.system_of(shapely.get_coordinates(list(shapes.values())), crs, path.name)
    moved = shapely.transform(np.array([*shapes.values()], object), lambda xy: projection.placed(xy, crs, path.name))
    return dict(zip(shapes, moved, strict=True))


def _surpac(path: Path, text: str) -> dict[str, shapely.Geometry]:
    """After two header lines: string number, northing, easting, level. A string number of 0 ends a segment."""
    segments: list[tuple[int, list[list[float]]]] = []
    previous = 0
    for line, row in enumerate(text.split("\n")[2:], 3):
        if not row.strip():
            continue
        try:
            number, north, east = (float(cell) for cell in row.split(",")[:3])
        except ValueError:
            raise InputError(f"{path.name}, row {line}: expected a string number, a northing and an easting.") from None
        if number and number != previous:
            segments.append((int(number), []))
        if number:
            segments[-1][1].append([east, north])
        previous = int(number)
    closed = [(number, points) for number, points in segments if len(points) > 3 and points[0] == points[-1]]
    if closed and len(closed) < len(segments):
        warn(
            "open-strings",
            f"{path.name}: {len(segments) - len(closed)} open strings are left out; closed ones are used.",
        )
    return {
        f"{number}.{i}": _ring(path, str(number), points) for i, (number, points) in enumerate(closed or segments, 1)
    }
