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
from geostat.core.findings import NOT_USED
from geostat.core.geometry.meshes import Mesh
from geostat.mining.files.files import read_bytes

_DEEPEST_BLOCK = 8


def is_dxf(path: Path) -> bool:
    return path.name.lower().removesuffix(".zip").endswith(".dxf")


def dxf_meshes(path: Path, wanted: str | None = None) -> dict[str, Mesh]:
    """By layer: its 3DFACEs, polyface and polygon meshes, and MESHes. Only the `wanted` one has to be readable."""
    layers: dict[str, list[Any]] = {}
    for layer, entity in _entities(path):
        try:
            faces = _faces(entity)
        except ValueError as error:
            if wanted not in (None, layer):
                continue
            raise InputError(f"{path.name}: layer {layer} holds {error}") from None
        triangles = layers.setdefault(layer, [])
        triangles += [(face[0].xyz, b.xyz, c.xyz) for face in faces for b, c in pairwise(face[1:])]
    return {name: Mesh.of_corners(np.array(triangles)) for name, triangles in layers.items() if triangles}


def _faces(entity: Any) -> list[Any]:
    """The corners of each."""
    from ezdxf.render import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DSOLID":
        raise ValueError("a 3DSOLID, which only AutoCAD can read. Export it as a mesh, or name another `layer`.")
    if kind == "3DFACE":
        corners = [entity.dxf.get(f"vtx{number}") for number in range(4)]
        return [[corner for corner in corners if corner is not None]]
    try:
        if kind == "POLYLINE" and entity.is_polygon_mesh:
            return _quadrangles(entity)
        if kind == "POLYLINE" and entity.is_poly_face_mesh:
            return list(MeshBuilder.from_polyface(entity).faces_as_vertices())
        return list(MeshBuilder.from_mesh(entity).faces_as_vertices()) if kind == "MESH" else []
    except (IndexError, ValueError, TypeError, AttributeError):
        raise ValueError("a face that names a vertex that is not there.") from None


def _quadrangles(mesh: Any) -> list[Any]:
    """Of a polygon mesh, which may close on itself in either direction."""
    rows, columns, points = mesh.dxf.m_count, mesh.dxf.n_count, list(mesh.points())
    around = ((0, 0), (0, 1), (1, 1), (1, 0))
    return [
        [points[(row + down) % rows * columns + (column + across) % columns] for down, across in around]
        for row in range(rows - (not mesh.is_m_closed))
        for column in range(columns - (not mesh.is_n_closed))
    ]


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
    if layer is not None and len(names) > 1:
        others = listing((name for name in names if name != layer), 20)
        warn(NOT_USED, f"{path.name}: the layer {layer} is used here, and not {others}.", "note")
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
            if entity.mcount > size_caps.TRIANGLES:
                raise ValueError(f"a block is inserted {entity.mcount:,} times")
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _placed(copy.virtual_entities(), layer, depth + 1)
        else:
            yield layer, entity
