"""The features of the files that a GIS writes, with the coordinate system that each states."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import shapely

from geostat.core.errors import InputError, listing, suggestion
from geostat.mining.files.files import companions, read_text, require_few_enough, require_readable
from geostat.mining.files.projection import WGS84, gis_library

_FORMATS = {".shp": "a shapefile", ".zip": "a shapefile", ".gpkg": "a GeoPackage", ".kml": "KML", ".kmz": "KML"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class Features(NamedTuple):
    shapes: list[shapely.Geometry | None]
    crs: str | None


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
        with warnings.catch_warnings(action="ignore"):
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
        return [number for number, name in enumerate(names) if name == layer]
    drawn = [number for number, (_, kind) in enumerate(layers) if kind and "Point" not in kind]
    areas = [number for number in drawn if "Line" not in layers[number][1]] or drawn
    if not areas:
        raise InputError(f"{path.name} holds no polygon. A boundary needs a closed ring of three points or more.")
    if len(areas) > 1 and not every:
        raise InputError(f"{path.name} has the layers {listing(names[each] for each in areas)}. Name one with `layer`.")
    return drawn if every else areas
