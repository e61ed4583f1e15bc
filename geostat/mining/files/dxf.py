"""The faces and the lines of a DXF drawing."""

import io
import logging
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, suggestion, warn
from geostat.core.geometry.meshes import Mesh
from geostat.mining.files.files import read_bytes

_DEEPEST_BLOCK = 8


def is_dxf(path: Path) -> bool:
    return path.name.lower().removesuffix(".zip").endswith(".dxf")


def dxf_meshes(path: Path) -> dict[str, Mesh]:
    """By layer: its 3DFACEs, polyface and polygon meshes, and MESHes."""
    from ezdxf.render import MeshBuilder

    layers: dict[str, list[Any]] = {}
    for layer, entity in _entities(path):
        kind = entity.dxftype()
        if kind == "3DFACE":
            corners = [entity.dxf.get(f"vtx{number}") for number in range(4)]
            faces = [[each for each in corners if each is not None]]
        elif kind == "MESH" or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
            build = MeshBuilder.from_mesh if kind == "MESH" else MeshBuilder.from_polyface
            try:
                faces = list(build(entity).faces_as_vertices())
            except (IndexError, ValueError, TypeError, AttributeError):
                raise InputError(f"{path.name}: a face on layer {layer} names a vertex that is not there.") from None
        elif kind == "3DSOLID":
            raise InputError(f"{path.name} holds a 3DSOLID, which only AutoCAD can read. Export it as a mesh.")
        else:
            continue
        triangles = layers.setdefault(layer, [])
        triangles += [(face[0].xyz, b.xyz, c.xyz) for face in faces for b, c in pairwise(face[1:])]
    return {name: Mesh.of_corners(np.array(triangles)) for name, triangles in layers.items() if triangles}


def dxf_lines(path: Path, layer: str | None = None) -> list[Array]:
    """Rows of x, y and z along each line, with arcs in short steps. One that is closed ends at its start."""
    from ezdxf.path import make_path

    found: dict[str, list[Array]] = {}
    for name, entity in _entities(path):
        kind = entity.dxftype()
        if kind == "POINT":
            found.setdefault(name, []).append(np.array([entity.dxf.location.xyz]))
        elif kind in ("LWPOLYLINE", "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE") or (
            kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)
        ):
            points = np.array([each.xyz for each in make_path(entity).flattening(0.05)])
            found.setdefault(name, []).extend([points] if len(points) else [])
    return [line for name in chosen_layers(path, list(found), layer) for line in found[name]]


def dxf_polygons(path: Path, layer: str | None) -> dict[str, shapely.Geometry]:
    """Each closed line, and each ring that open ones make end to end."""
    lines = [shapely.LineString(each[:, :2].round(4)) for each in dxf_lines(path, layer) if len(each) > 1]
    joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString([e for e in lines if not e.is_closed])))
    lines = [*(each for each in lines if each.is_closed), *joined]
    rings = list({each.normalize().wkb: each for each in lines if each.is_closed and len(each.coords) > 3}.values())
    if rings and (left := sum(not each.is_closed for each in lines)):
        warn("open-strings", f"{path.name}: {left} open lines are left out; closed ones are used.")
    return {str(number): shapely.Polygon(each) for number, each in enumerate(rings, 1)}


def chosen_layers(path: Path, names: list[str], layer: str | None) -> list[str]:
    if layer is not None and layer not in names:
        raise InputError(f"{path.name} has nothing of use on a layer {layer!r}. {suggestion(layer, names)}")
    if layer is None and len(names) > 1:
        warn("several-layers", f"{path.name}: {listing(names)} are all used. To take one, name it as the `layer`.")
    return names if layer is None else [layer]


def _entities(path: Path) -> list[tuple[str, Any]]:
    """With their layers, and with blocks put in their places."""
    from ezdxf.document import Drawing
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    content = read_bytes(path)
    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        if content.startswith(b"AutoCAD Binary DXF"):
            drawing = Drawing.load(binary_tags_loader(content))
        else:
            text = b"\n".join(line.rstrip() for line in content.removeprefix(b"\xef\xbb\xbf").splitlines()) + b"\n"
            encoding = dxf_stream_info(io.StringIO(text.decode("latin-1"))).encoding
            drawing = Drawing.read(io.StringIO(text.decode(encoding, errors="replace")))
        found = list(islice(_placed(drawing.modelspace(), "0", 0), size_caps.TRIANGLES + 1))
        if len(found) > size_caps.TRIANGLES:
            raise ValueError(f"it has more than {size_caps.TRIANGLES:,} entities")
    except Exception as error:  # ezdxf raises errors of many kinds on a damaged file
        raise InputError(
            f"{path.name} is not a DXF file that can be read: {str(error)[:200] or 'it ends early'}"
        ) from None
    return found


def _placed(entities: Any, parent: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST_BLOCK:
        raise ValueError("its blocks hold one another")
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = parent if layer == "0" else layer
        if entity.dxftype() == "INSERT":
            yield from _placed(entity.virtual_entities(), layer, depth + 1)
        else:
            yield layer, entity
