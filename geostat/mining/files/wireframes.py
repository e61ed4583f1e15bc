"""Meshes and solids from the files of mining software, and back into them."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, require_choice, warn
from geostat.core.geometry.meshes import Mesh, Nested, closed
from geostat.core.geometry.solids import Solid
from geostat.mining.files.dxf import chosen_layers, dxf_meshes
from geostat.mining.files.files import companions, read_bytes, read_text
from geostat.mining.files.headers import header_key
from geostat.mining.files.tables import Table, open_table

_ENDINGS = (".dxf", ".stl", ".obj", ".ply", ".dtm", ".omf")
_CORNERS = (r"(?:pid|p|v|vertex|point|node|n|i|id)([0-3])", r"([ijk])", r"([abc])")
_COARSEST_STEP = 0.2
_POINT_NUMBERS = ("pid", "id", "point", "pointid", "vertex", "vertexid", "node", "index", "n", "no")


def read_solid(
    path: str | PathLike[str],
    *,
    layer: str | None = None,
    points: str | PathLike[str] | None = None,
    nested: Nested | None = None,
) -> Solid:
    """Read a closed wireframe: DXF, STL, OBJ, PLY, Surpac DTM with its STR, OMF, or a table of triangles.

    Small leaks are patched and flipped faces turned, each with a warning. A surface that encloses nothing is refused.

    Parameters
    ----------
    layer
        The one to take: a DXF layer, a Surpac object or an OMF surface. By default all.
    points
        The table of points, for a table of triangles that names its corners by number.
    nested
        Whether a shell within another is `cut_out` as waste, or `filled`. By default one that faces inward is cut out,
        and any other is filled, with a warning.

    Returns
    -------
    The solid, in the file's own coordinates and unit. It has its `volume`; `contains(samples)`, true or false for each
    row; and `shares(grid)`, the part (z, y, x) of each cell that is inside. `composite` and `lay_out_blocks` take it.

    Examples
    --------
    >>> solid = gs.read_solid("ore.dxf")  # doctest: +SKIP
    >>> samples = gs.composite(holes, length=2, within=solid)  # doctest: +SKIP
    >>> layout = gs.lay_out_blocks(samples, (10, 10, 5), solid=solid, density=2.8)  # doctest: +SKIP
    """
    path = Path(path)
    mesh = read_mesh(path, layer, open_table(Path(points)) if points else None)
    require_choice(nested or "filled", ("cut_out", "filled"), "rule for nested shells")
    return Solid(closed(mesh, path.name, nested), path.name)


def mesh_format(path: Path) -> str | None:
    return next((each for each in _ENDINGS if path.name.lower().removesuffix(".zip").endswith(each)), None)


def read_mesh(
    path: Path, layer: str | None = None, points: Table | None = None, as_table: Callable[[], Table] | None = None
) -> Mesh:
    """`points` go with a table of triangles that names its corners by number."""
    ending = mesh_format(path)
    if points and ending:
        raise InputError(f"{path.name} holds its own points. Remove `points`.")
    if ending in (".dxf", ".dtm", ".omf"):
        parts = dxf_meshes(path, layer) if ending == ".dxf" else _surpac(path) if ending == ".dtm" else _omf(path)
        meshes = [parts[name] for name in chosen_layers(path, list(parts), layer)]
    elif layer:
        raise InputError(f"{path.name} has no layers. Remove `layer`.")
    else:
        meshes = (
            _common(path, ending) if ending else [_from_tables(as_table() if as_table else open_table(path), points)]
        )
    if not (count := sum(len(mesh.triangles) for mesh in meshes)):
        raise InputError(f"{path.name} holds no triangle. Export the wireframe's faces, and not only its strings.")
    if count > size_caps.TRIANGLES:
        raise InputError(
            f"{path.name} has {count:,} triangles, above the limit of {size_caps.TRIANGLES:,}. Simplify it."
        )
    if any(len(e.triangles) and not 0 <= e.triangles.min() <= e.triangles.max() < len(e.vertices) for e in meshes):
        raise InputError(f"{path.name}: a triangle names a point that is not there.")
    mesh = Mesh.joined(meshes)
    if not (np.abs(mesh.vertices) < 1e10).all():
        raise InputError(f"{path.name}: a point has a coordinate that is missing, or is no place on earth.")
    if ending in (".stl", ".ply") and (mesh.vertices.astype(np.float32) == mesh.vertices).all():
        _doubt_digits(path, mesh)
    return mesh


def _doubt_digits(path: Path, mesh: Mesh) -> None:
    step = float(np.spacing(np.float32(np.abs(mesh.vertices).max())))
    thickness = 2 * abs(mesh.volumes.sum()) / (mesh.areas.sum() or 1)
    if step > 0.01 and step > _COARSEST_STEP * thickness and mesh.welded().is_closed:
        warn(
            "coarse-solid",
            f"{path.name} keeps seven digits, so its points are rounded to {step:g}, and it is only {thickness:.2g} "
            "thick. Its volume may be far out. Export it as DXF or OBJ.",
        )


def _common(path: Path, ending: str) -> list[Mesh]:
    """From bytes, so that no other file that it names is opened."""
    import trimesh

    content = read_bytes(path)
    if ending == ".stl" and content.lstrip()[:5].lower() != b"solid":
        stated = int.from_bytes(content[80:84], "little")
        if len(content) != 84 + 50 * stated:
            raise InputError(f"{path.name} is cut short, or is no STL: it should hold {stated:,} triangles.")
    elif ending == ".stl" and b"vertex" in content[:1000].lower() and b"endsolid" not in content[-1000:].lower():
        raise InputError(f"{path.name} is cut short: it has no `endsolid`.")
    try:
        content = _counted_from_the_start(content) if ending == ".obj" else content
        with warnings.catch_warnings(action="ignore"):
            scene = trimesh.load(io.BytesIO(content), ending[1:], force="scene", process=False, skip_materials=True)
        found = [geometry for geometry in scene.geometry.values() if hasattr(geometry, "faces")]
        return [Mesh(np.array(each.vertices, float), np.array(each.faces, np.int64).reshape(-1, 3)) for each in found]
    except Exception as error:  # trimesh raises errors of many kinds on a damaged file
        cause = "a face names a point that is not there" if isinstance(error, IndexError) else str(error)[:200]
        raise InputError(f"{path.name} is not {ending[1:].upper()} that can be read: {cause}.") from None


def _counted_from_the_start(obj: bytes) -> bytes:
    """A negative corner counts back from its own line, where trimesh would count from the end of the file."""
    if not re.search(rb"(?m)^[ \t]*f\s.*-", obj):
        return obj
    lines, count = obj.splitlines(), 0
    for number, line in enumerate(lines):
        kind, *corners = line.partition(b"#")[0].split() or [b""]
        count += kind == b"v"
        if kind == b"f":
            points = [int(corner.split(b"/")[0]) for corner in corners]
            if min(points) < -count:
                raise IndexError
            lines[number] = b"f " + b" ".join(b"%d" % (point + count + 1 if point < 0 else point) for point in points)
    return b"\n".join(lines)


def _surpac(path: Path) -> dict[str, Mesh]:
    """By object. Triangles name the rows of the string file, those that end a segment included; y comes before x."""
    if not (strings := companions(path)):
        raise InputError(f"{path.name} needs its points, in {path.stem}.str beside it.")
    if b"\0" in read_bytes(path) + read_bytes(strings[0]):
        raise InputError(f"{path.name} or its string file is binary. In Surpac, save both as text.")
    rows = [row.split(",") for row in read_text(strings[0]).split("\n")[1:] if row.strip()]
    try:
        places = np.array([[float(row[place]) for place in (0, 2, 1, 3)] for row in rows[1:]]).reshape(-1, 4)
    except (ValueError, IndexError):
        raise InputError(
            f"{strings[0].name}: each row needs a string number, a northing, an easting and a level."
        ) from None
    objects: dict[str, list[list[int]]] = {}
    text = read_text(path)
    # The points of a boundary string may stand before the first object.
    name = "" if re.search(r"(?im)^\s*OBJECT\s*,", text) else "1"
    for line, row in enumerate(text.split("\n")[1:], 2):
        cells = [cell.strip() for cell in row.split(",")]
        if cells[0].upper() == "OBJECT":
            name = cells[1]
        elif name and cells[0].isdigit() and int(cells[0]):
            corners = [int(cell) - 1 if cell.isdigit() else -1 for cell in cells[1:4]]
            if len(corners) < 3 or not all(0 <= each < len(places) and places[each, 0] for each in corners):
                raise InputError(f"{path.name}, row {line}: a corner is no point of {strings[0].name}.")
            objects.setdefault(name, []).append(corners)
    return {name: Mesh(places[:, 1:], np.array(triangles)) for name, triangles in objects.items()}


def _omf(path: Path) -> dict[str, Mesh]:
    content = read_bytes(path)
    if content.startswith(b"PK"):
        raise InputError(f"{path.name} is OMF 2. Export it as OMF 1, or as DXF.")
    try:
        with warnings.catch_warnings(action="ignore"):
            import omf

            project = omf.OMFReader(io.BytesIO(content)).get_project()
            meshes: dict[str, list[Mesh]] = {}
            for element in project.elements:
                surface = element.geometry
                if hasattr(surface, "triangles"):
                    xyz = np.array(surface.vertices.array, float) + np.array(surface.origin) + np.array(project.origin)
                    meshes.setdefault(element.name, []).append(Mesh(xyz, np.array(surface.triangles.array, np.int64)))
            return {name: Mesh.joined(alike) for name, alike in meshes.items()}
    except Exception as error:  # omf raises errors of many kinds on a damaged file
        raise InputError(f"{path.name} is not OMF that can be read: {str(error)[:200]}.") from None


def _from_tables(triangles: Table, points: Table | None) -> Mesh:
    keys = {header_key(header): header for header in triangles.cells}
    if points is None:
        spelled = [_one_of(keys, (f"{a}{n}", f"{a}p{n}")) for n in "123" for a in "xyz"]
        if not all(spelled):
            raise InputError(
                f"{triangles.name} is no wireframe: give DXF, STL, OBJ, PLY, DTM or OMF; or a table with the columns "
                "x1, y1, z1 to z3; or a table of triangles with its `points`."
            )
        return Mesh.of_corners(_numbers(triangles, spelled))
    found = ([header for key, header in keys.items() if re.fullmatch(each, key)] for each in _CORNERS)
    if not (headers := next((each for each in found if len(each) == 3), None)):
        raise InputError(
            f"{triangles.name} needs three columns of corners, such as PID1, PID2 and PID3; "
            f"it has {listing(keys.values(), 8)}."
        )
    keys = {header_key(header): header for header in points.cells}
    vertices = _numbers(points, [_one_of(keys, (f"{axis}p",)) or points.require(axis) for axis in "xyz"])
    corners, numbered = _numbers(triangles, headers), _one_of(keys, _POINT_NUMBERS)
    numbers = pd.Index(
        _numbers(points, [numbered])[:, 0] if numbered else np.arange(len(vertices)) + (corners.min() > 0)
    )
    if not numbers.is_unique:
        raise InputError(f"{points.name}: {numbered} {numbers[numbers.duplicated()][0]:g} is given to two points.")
    rows = numbers.get_indexer(corners.ravel()).reshape(-1, 3)
    if (lost := (rows < 0).any(axis=1)).any():
        raise InputError(
            f"{triangles.name}, row {triangles.cells.index[lost][0]}: a corner is no point of {points.name}."
        )
    return Mesh(vertices, rows)


def _one_of(keys: dict[str, str], spellings: tuple[str, ...]) -> str:
    return next((keys[each] for each in spellings if each in keys), "")


def _numbers(table: Table, headers: list[str]) -> Array:
    values = np.column_stack([table.numbers(header, ()).values for header in headers])
    if (wrong := np.argwhere(np.isnan(values))).size:
        raise InputError(f"{table.name}, row {table.cells.index[wrong[0, 0]]}: {headers[wrong[0, 1]]} is no number.")
    return values


def write_mesh(stem: Path, mesh: Mesh, title: str) -> list[Path]:
    """As OBJ and as DXF. STL has too few digits for map coordinates."""
    vertices = [(f"{x:.3f}", f"{y:.3f}", f"{z:.3f}") for x, y, z in mesh.vertices.tolist()]
    with stem.with_suffix(".obj").open("w", encoding="utf-8") as file:
        file.write(f"# {title}\n")
        file.writelines(f"v {x} {y} {z}\n" for x, y, z in vertices)
        file.writelines(f"f {a} {b} {c}\n" for a, b, c in (mesh.triangles + 1).tolist())
    with stem.with_suffix(".dxf").open("w", encoding="cp1252") as file:
        file.writelines(_as_dxf(vertices, mesh.triangles, title.upper().replace(" ", "_")))
    return [stem.with_suffix(ending) for ending in (".obj", ".dxf")]


def _as_dxf(vertices: Sequence[tuple[str, str, str]], triangles: Array, layer: str) -> Iterator[str]:
    """Faces of release 12, whose fourth corner repeats the third. ezdxf takes ten times as long to write them."""
    first, second, third, fourth = (
        [f"1{corner}\n{x}\n2{corner}\n{y}\n3{corner}\n{z}\n" for x, y, z in vertices] for corner in "0123"
    )
    yield "0\nSECTION\n2\nENTITIES\n"
    for a, b, c in triangles.tolist():
        yield f"0\n3DFACE\n8\n{layer}\n{first[a]}{second[b]}{third[c]}{fourth[c]}"
    yield "0\nENDSEC\n0\nEOF\n"
