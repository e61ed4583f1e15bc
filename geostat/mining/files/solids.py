"""Solids, with no study file."""

from os import PathLike
from pathlib import Path

from geostat.core.geometry.meshes import closed
from geostat.core.geometry.solids import Solid
from geostat.mining.files.tables import open_table
from geostat.mining.files.wireframes import read_mesh


def read_solid(
    path: str | PathLike[str], *, layer: str | None = None, points: str | PathLike[str] | None = None
) -> Solid:
    """Read a closed wireframe: DXF, STL, OBJ, PLY, Surpac DTM with its STR, OMF, or a table of triangles.

    Small leaks are patched and flipped faces turned, each with a warning. A surface that encloses nothing is refused.

    Parameters
    ----------
    layer
        The one to take: a DXF layer, a Surpac object or an OMF surface. By default all.
    points
        The table of points, for a table of triangles that names its corners by number.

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
    return Solid(closed(mesh, path.name), path.name)
