"""Maps and layers in the formats that a GIS opens, in the unit of the study's coordinate system."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.mining.files.projection import Projection, gis_library, system
from geostat.mining.files.runs import portable_names

_NO_DATA = -9999.0


def write_geotiff(
    path: Path, grid: Grid, values: Array, projection: Projection, description: str, unit: str = ""
) -> None:
    """One band, with its top row first. `values` are (y, x), and NaN is no data."""
    rasterio = gis_library("rasterio", "A GeoTIFF")
    right, up = grid.axes * np.reshape(grid.cell, (2, 1)) / projection.scale
    west, north = np.divide(grid.corner, projection.scale) + up * grid.shape[1]
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": _NO_DATA, "compress": "deflate"}
    transform = rasterio.Affine(right[0], -up[0], west, right[1], -up[1], north)
    crs = system(projection.crs).to_2d().to_wkt()
    with rasterio.MemoryFile() as memory:
        with memory.open(width=grid.shape[0], height=grid.shape[1], crs=crs, transform=transform, **profile) as raster:
            raster.write(np.where(np.isfinite(values), values, _NO_DATA)[::-1].astype(np.float32), 1)
            raster.descriptions, raster.units = [description], [unit]
        path.write_bytes(memory.read())


def write_geopackage(path: Path, layers: Mapping[str, pd.DataFrame], projection: Projection) -> None:
    """Each table has a `geometry` of points, or of polygons."""
    pyogrio = gis_library("pyogrio", "A GeoPackage")
    # pyogrio takes a path for a URL, and a temporary folder's has no sign that would mislead it.
    with tempfile.TemporaryDirectory() as folder:
        for name, table in layers.items():
            shapes = shapely.transform(table["geometry"].to_numpy(), lambda xy: xy / projection.scale)
            fields = table.drop(columns="geometry")
            kind = "Point" if shapes[0].geom_type == "Point" else "MultiPolygon"
            pyogrio.raw.write(
                Path(folder, "layers.gpkg"),
                shapely.to_wkb(shapes),
                [fields[column].to_numpy() for column in fields],
                list(portable_names(fields).values()),
                layer=name,
                driver="GPKG",
                geometry_type=kind,
                promote_to_multi=kind != "Point",
                crs=system(projection.crs).to_2d().to_wkt(),
                dataset_options={"VERSION": "1.2"},
                layer_options={"FID": "_fid", "GEOMETRY_NAME": "_geometry"},
            )
        shutil.copyfile(Path(folder, "layers.gpkg"), path)
