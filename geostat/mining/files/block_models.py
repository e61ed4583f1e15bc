"""A block model in the formats that mining software opens."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from threading import Lock

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.mining.files.projection import Projection
from geostat.mining.files.runs import as_lines

_NO_SYSTEM, _MAPPING = Projection(), "spatial_reference"


def write_block_model(
    stem: Path,
    grid: Grid,
    columns: Mapping[str, Array],
    title: str,
    plane: Plane | None = None,
    projection: Projection = _NO_SYSTEM,
    units: Mapping[str, str] | None = None,
) -> list[Path]:
    """GSLIB, NetCDF, VTK and OMF files of numeric columns that cover the grid, which have these `units`.

    A 2-D model is one layer, 1 high, at z = 0. One that lies in a `plane` is set there in the last two formats.
    """
    columns = {name: np.asarray(values, dtype=float).reshape(grid.array_shape) for name, values in columns.items()}
    unit = projection.length_unit
    heading = f"{title}; lengths in {unit}; y axis at azimuth {grid.azimuth:g}"
    write_gslib_grid(stem.with_suffix(".gslib"), grid, columns, heading)
    _write_netcdf(stem.with_suffix(".nc"), grid, columns, title, projection, units or {}, is_on_a_map=plane is None)
    solid = Grid([*grid.corner, 0][:3], [*grid.cell, 1][:3], [*grid.shape, 1][:3], grid.azimuth)
    by_xyz = {name: np.ascontiguousarray(values.reshape(solid.array_shape).T) for name, values in columns.items()}
    _write_vtk(stem, solid, by_xyz, plane or LEVEL)
    _write_omf(stem.with_suffix(".omf"), solid, columns, title, plane or LEVEL, projection)
    return [stem.with_suffix(suffix) for suffix in (".gslib", ".nc", ".vtu", ".omf")]


def _write_netcdf(
    path: Path,
    grid: Grid,
    columns: Mapping[str, Array],
    title: str,
    projection: Projection,
    units: Mapping[str, str],
    *,
    is_on_a_map: bool,
) -> None:
    """By the CF conventions. Those have no turned grid, so one has GDAL's own transform, and every block's place."""
    attributes = {"title": title, "Conventions": "CF-1.8", "azimuth_of_y": grid.azimuth}
    dataset = xr.Dataset(
        {name: (grid.dims, values) for name, values in columns.items()}, grid.coordinates(), attributes
    )
    for name in columns:
        dataset[name].attrs = {"grid_mapping": _MAPPING} | ({"units": units[name]} if units.get(name) else {})
    for name in map(str, dataset.coords):
        dataset[name].attrs = {"units": projection.length_unit}
    east, north = ("easting", "northing") if grid.azimuth else ("x", "y")
    if is_on_a_map:
        dataset[east].attrs["standard_name"] = "projection_x_coordinate"
        dataset[north].attrs["standard_name"] = "projection_y_coordinate"
    for axis in grid.dims:
        if axis == "z" or not grid.azimuth:
            dataset[axis].attrs |= {"axis": axis.upper()} | ({"positive": "up"} if axis == "z" else {})
    right, up = grid.plan.axes * np.reshape(grid.cell[:2], (2, 1))
    west, south = grid.corner[:2]
    mapping = projection.as_stated().to_cf() if projection.crs and is_on_a_map else {}
    mapping["GeoTransform"] = " ".join(f"{term:.15g}" for term in (west, right[0], up[0], south, right[1], up[1]))
    dataset[_MAPPING] = xr.DataArray(0, attrs=mapping)
    # `to_netcdf` would import dask.distributed to choose a lock, which takes longer than the writing.
    with xr.backends.H5NetCDFStore.open(str(path), "w", lock=Lock()) as store:
        dataset.dump_to_store(store, encoding={name: {"zlib": True, "complevel": 1} for name in columns})


def _write_vtk(stem: Path, grid: Grid, columns: Mapping[str, Array], plane: Plane) -> None:
    """A hexahedron for each block that has a value."""
    from pyevtk.hl import unstructuredGridToVTK
    from pyevtk.vtk import VtkHexahedron

    filled = np.any([np.isfinite(values) for values in columns.values()], axis=0)
    around = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    lattice = tuple(np.add(grid.shape, 1))
    used, corners = np.unique(
        np.ravel_multi_index((np.argwhere(filled)[:, None] + around).reshape(-1, 3).T, lattice), return_inverse=True
    )
    x, y, z = np.ascontiguousarray(
        plane.inverse(grid.to_world(np.column_stack(np.unravel_index(used, lattice)) * grid.cell)).T
    )
    count = int(filled.sum())
    kinds, ends = np.full(count, VtkHexahedron.tid, np.uint8), 8 * np.arange(1, count + 1)
    unstructuredGridToVTK(
        str(stem), x, y, z, corners, ends, kinds, {name: values[filled] for name, values in columns.items()}
    )


def _write_omf(
    path: Path, grid: Grid, columns: Mapping[str, Array], title: str, plane: Plane, projection: Projection
) -> None:
    """u varies fastest, as the format's own converter has it. Some readers differ, so each cell holds its centre."""
    columns = {**columns, **dict(zip("xyz", plane.inverse(grid.centres()).T, strict=True))}
    described = {"units": projection.length_unit, "description": projection.as_stated().name if projection.crs else ""}
    with warnings.catch_warnings(action="ignore"):
        import omf

        sizes = {
            f"tensor_{axis}": np.full(count, size)
            for axis, count, size in zip("uvw", grid.shape, grid.cell, strict=True)
        }
        axes = {f"axis_{axis}": vector for axis, vector in zip("uvw", grid.axes @ plane.axes, strict=True)}
        geometry = omf.VolumeGridGeometry(origin=plane.inverse(np.array(grid.corner)).tolist(), **sizes, **axes)
        data = [omf.ScalarData(name=name, array=values.ravel(), location="cells") for name, values in columns.items()]
        omf.OMFWriter(
            omf.Project(
                name=title, elements=[omf.VolumeElement(name="blocks", geometry=geometry, data=data)], **described
            ),
            str(path),
        )


def write_gslib_grid(path: Path, grid: Grid, columns: Mapping[str, Array], title: str = "Grid") -> None:
    """x varies fastest, and -999 is missing. The second line gives the counts, the first centre and the cell size."""
    counts, first, cell = [*grid.shape, 1][:3], [*grid.centres(np.array([0]))[0], 0.0][:3], [*grid.cell, 1.0][:3]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        print(" ".join(title.split()), file=file)
        print(len(columns), *counts, *first, *cell, file=file)
        print(*columns, sep="\n", file=file)
        filled = np.flatnonzero(np.any([pd.notna(values) for values in columns.values()], axis=0))
        table = pd.DataFrame({name: np.ravel(values)[filled] for name, values in columns.items()})
        lines = np.full(grid.size, " ".join(["-999"] * len(columns)) + "\n", object)
        lines[filled] = "".join(as_lines(table, " ", "-999")).splitlines(keepends=True)
        file.writelines(lines)
