"""Polygons from tables of vertices, Surpac strings, DXF and the files of a GIS, in the study's coordinates."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import shapely

from geostat.core.errors import InputError, counted, listing, suggestion, warn
from geostat.core.findings import NOT_USED, QUESTION, Finding, tell
from geostat.core.geometry.meshes import Nested
from geostat.mining.files.dxf import dxf_polygons, is_dxf
from geostat.mining.files.files import companions, read_text, require_few_enough, require_readable
from geostat.mining.files.formats import WORKBOOKS
from geostat.mining.files.projection import (
    NO_PLACE,
    WGS84,
    Projection,
    could_be_degrees,
    gis_library,
    read_plan,
    system,
)
from geostat.mining.files.selection import tell_what_is_not_used
from geostat.mining.files.strings import closed_in_turn, string_names
from geostat.mining.files.tables import Table, open_table

_NO_SYSTEM = Projection()
_FORMATS = {".shp": "a shapefile", ".zip": "a shapefile", ".gpkg": "a GeoPackage", ".kml": "KML", ".kmz": "KML"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class Features(NamedTuple):
    """Those of a file that a GIS wrote, with the coordinate system that it states."""

    shapes: list[shapely.Geometry | None]
    crs: str | None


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


def merged(shapes: dict[str, shapely.Geometry], source: str, nested: Nested | None = None) -> shapely.Geometry:
    """The ground that any of them holds. One drawn inside another may be meant as a gap in it, which is not guessed."""
    names, polygons = np.array(list(shapes)), np.array(list(shapes.values()), object)
    outer, inner = shapely.STRtree(polygons).query(polygons, "contains")
    inner = inner[shapely.area(polygons[inner]) < (1 - 1e-9) * shapely.area(polygons[outer])]
    depths = np.bincount(inner, minlength=len(polygons))
    if len(inner) and nested is None:
        area = shapely.union_all(polygons[depths == 1]).area
        warn(
            QUESTION,
            f"{source} has {counted(int((depths > 0).sum()), 'inner ring')} ({listing(names[depths > 0], 5)}), with an "
            f"area of {area:,.0f}, counted as part of the polygon around them. If they are gaps in it, such as "
            "pillars, put `nested: cut_out` beside its `file`; if not, put `nested: filled`.",
        )
    whole = shapely.union_all(polygons[depths == 0])
    for depth in range(1, depths.max() + 1) if nested == "cut_out" else ():
        rings = shapely.union_all(polygons[depths == depth])
        whole = whole.difference(rings) if depth % 2 else whole.union(rings)
    return whole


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
    shapes: dict[str, shapely.Geometry] = {}
    names = string_names(table)
    for name in dict.fromkeys(names):
        rings = closed_in_turn(points[names == name].tolist())
        shapes |= {
            f"{name}.{i}" if len(rings) > 1 else name: _ring(path, name, ring) for i, ring in enumerate(rings, 1)
        }
    tell_what_is_not_used(table)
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


def is_vector_file(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.suffix.lower() in _FORMATS
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".shp") for name in archive.namelist())


def read_geojson(path: Path, text: str) -> Features:
    try:
        document = json.loads(text)
        geometries = [each.get("geometry", each) for each in document.get("features", [document])]
        shapes = [shapely.geometry.shape(each) if each else None for each in geometries]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    except (ValueError, TypeError, AttributeError, LookupError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} is not GeoJSON that can be read: {error}.") from None
    return Features(shapes, WGS84 if re.search(r"CRS:?84$|:4326$", str(crs)) else str(crs) if crs else None)


def read_features(path: Path, layer: str | None) -> Features:
    """GDAL is handed checked bytes, since it takes a path for a URL, and follows what a disguised file refers to."""
    require_readable(path)
    kind = _FORMATS[path.suffix.lower()]
    pyogrio = gis_library("pyogrio", f"{path.name}, which is {kind},")
    try:
        content = _content(path, kind)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            # By number, since a layer with no name gets a new one at each opening.
            layers = _chosen(path, pyogrio.list_layers(content).tolist(), layer, every=kind == "KML")
            for number in layers:
                require_few_enough(path, pyogrio.read_info(content, layer=number, force_feature_count=True)["features"])
            read = [pyogrio.raw.read(content, layer=number, columns=[], force_2d=True) for number in layers]
        shapes = [shape for _, _, wkb, _ in read for shape in shapely.from_wkb(wkb, on_invalid="fix")]
    except (RuntimeError, zipfile.BadZipFile, shapely.errors.ShapelyError, UnicodeError) as error:
        reason = re.sub(r"'?/vsi\S+", path.name, str(error)).split(";")[0].rstrip(".")
        raise InputError(f"{path.name} is not {kind} that can be read: {reason}.") from None
    crs = read[0][0]["crs"]
    return Features(shapes, WGS84 if kind == "KML" else None if "Undefined" in str(crs) else crs)


def _content(path: Path, kind: str) -> bytes:
    files = {each.name: each.read_bytes() for each in (path, *companions(path))}
    if path.suffix.lower() in (".zip", ".kmz"):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            files = {PurePosixPath(name).name: archive.read(name) for name in names}
    if kind == "a shapefile":
        return _zipped_shapefiles(path, files)
    if kind == "a GeoPackage":
        content = files[path.name]
        is_sound = content.startswith(b"SQLite format 3\0") and content[68:70] == b"GP"
    else:
        content = next((data for name, data in files.items() if name.lower().endswith(".kml")), b"")
        content = read_text(path).encode() if content.startswith((b"\xff\xfe", b"\xfe\xff")) else content
        is_sound = bool(re.match(rb"(?s)(\xef\xbb\xbf)?\s*+(<\?.*?\?>\s*|<!--.*?-->\s*)*+<(\w+:)?kml\b", content))
    if not is_sound or b"<OGRVRT" in content[:100_000]:
        raise InputError(f"{path.name} is not {kind}, whatever its name says. Export it again.")
    return content


def _zipped_shapefiles(path: Path, files: Mapping[str, bytes]) -> bytes:
    parts = {f"{Path(name).stem}{Path(name).suffix.lower()}": content for name, content in files.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            if name.endswith(".shp") and not content.startswith(b"\0\0\x27\x0a"):
                raise InputError(f"{path.name} is not a shapefile, whatever its name says. Export it again.")
            if name.endswith(".shp") and (index := f"{name[:-4]}.shx") not in parts:
                raise InputError(f"{path.name} needs {index} beside it. Copy the .shx, .dbf and .prj with the .shp.")
            if name.endswith(_SHAPEFILE_PARTS):
                archive.writestr(name, content)
    return buffer.getvalue()


def _chosen(path: Path, layers: list[Any], layer: str | None, *, every: bool) -> list[int]:
    """From each layer's name and kind of geometry."""
    names = [name for name, _ in layers]
    if layer is not None:
        if layer not in names:
            raise InputError(f"{path.name} has no layer {layer!r}. {suggestion(layer, names)}")
        return _accounted(path, names, [number for number, name in enumerate(names) if name == layer])
    drawn = [number for number, (_, kind) in enumerate(layers) if kind and "Point" not in kind]
    areas = [number for number in drawn if "Line" not in layers[number][1]] or drawn
    if not areas:
        raise InputError(f"{path.name} holds no polygon. A boundary needs a closed ring of three points or more.")
    if len(areas) > 1 and not every:
        raise InputError(f"{path.name} has the layers {listing(names[each] for each in areas)}. Name one with `layer`.")
    return _accounted(path, names, drawn if every else areas)


def _accounted(path: Path, names: list[str], used: list[int]) -> list[int]:
    if others := [name for number, name in enumerate(names) if number not in used]:
        taken = listing(names[number] for number in used)
        warn(NOT_USED, f"{path.name}: the layer {taken} is used here, and not {listing(others, 20)}.", "note")
    return used
