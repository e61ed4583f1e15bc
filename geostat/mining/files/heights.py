"""The points of a surface, such as the topography, without those that stand for no data.

They come from a table, a GeoTIFF, or an ESRI or Surfer ASCII grid.
"""

import math
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import Finding, tell
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import METRES, factor
from geostat.mining.files.files import companions, read_text
from geostat.mining.files.headers import written_unit
from geostat.mining.files.numbers import look_like_codes
from geostat.mining.files.projection import NO_PLACE, Projection, gis_library, read_plan, system
from geostat.mining.files.selection import tell_what_is_not_used
from geostat.mining.files.tables import CONVERTED, Table

_CLIFF_METRES, _ANY_RELIEF_METRES = (10.0, 100.0), 5000.0
_MOST_POINTS, _MOST_READ = 160_000, 16_000_000


def are_voids(heights: Array, metres: float) -> Array:
    """Heights such as 0, -99 or 9999, where no other is near them; and any that is higher or lower than land can be."""
    suspect = look_like_codes(heights) | np.isin(heights, (0, -1, -9))
    others = heights[~suspect & np.isfinite(heights)]
    if not len(others):
        return np.zeros(len(heights), bool)
    wild = np.abs(heights - np.median(others)) * metres > _ANY_RELIEF_METRES
    others = others[np.abs(others - np.median(others)) * metres <= _ANY_RELIEF_METRES]
    low, high = (others.min(), others.max()) if len(others) else (-np.inf, np.inf)
    beyond = np.maximum(low - heights, heights - high)
    relief = (high - low) * metres
    cliff = max(np.clip(3 * relief, *_CLIFF_METRES), min(relief, 3 * _CLIFF_METRES[1]))
    return np.asarray(wild | (suspect & (beyond * metres > cliff)))


def table_points(table: Table, projection: Projection, missing: Collection[str | float]) -> Array:
    """Rows of x, y and z, with NaN for a height that is missing."""
    # A surface can pass through -99, so that code counts only where it stands alone.
    codes = [code for code in missing if isinstance(code, str) or code < -998 or code not in MISSING_NUMBERS]
    plan = read_plan(table, projection, NO_PLACE, tell)
    header = table.require("z", unit=projection.length_unit)
    heights = table.numbers(header, codes)
    table.require_stated_units_used()
    unread = {name: np.isnan(numbers.values) for name, numbers in plan.items()} | {header: heights.unreadable}
    for name, wrong in unread.items():
        if wrong.any():
            cell = table.cells[name][wrong]
            raise InputError(f"{table.name}, row {cell.index[0]}: {name} is {cell.iloc[0]!r}, which is no coordinate.")
    size = factor(table.usual_unit(header, heights), "m") or METRES[projection.length_unit]
    heights = heights._replace(values=without_voids(heights.values, table.name, size))
    tell_what_is_not_used(table)
    z = table.converted(header, heights, projection.length_unit, tell)
    return np.column_stack([*(numbers.values for numbers in plan.values()), z])


def without_voids(heights: Array, name: str, metres: float) -> Array:
    """With NaN in their place, and a warning that counts them and those that were NaN already.

    The heights are as they are stored, since that is where a code shows; `metres` is the size of their unit.
    """
    voids = are_voids(heights, metres)
    if count := int((voids | np.isnan(heights)).sum()):
        codes = [f"{code:g}" for code in np.unique(heights[voids])]
        such = f" (such as {listing(codes, 3)})" if codes else ""
        message = f"{counted(count, 'height')} of {heights.size:,} blank or coded as no data{such}"
        warn("surface-voids", f"{name}: {message}. The surface is drawn across them.")
    return np.where(voids, np.nan, heights)


def raster_driver(path: Path) -> str | None:
    """By its first bytes. GDAL is held to that driver, since others follow references to other files and hosts."""
    with path.open("rb") as file:
        start = file.read(200)
    if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") or path.suffix.lower() in (".tif", ".tiff"):
        return "GTiff"
    is_esri = re.match(rb"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize)\s+[-+\d]", start)
    return "GSAG" if start.startswith(b"DSAA") else "AAIGrid" if is_esri else None


def raster_points(
    path: Path, projection: Projection, bounds: Array, missing: Collection[float], *, crs: str | None, unit: str
) -> Array:
    """Rows of x, y and z for the cells about the `bounds`. There are none if it misses them.

    `crs` and the heights' `unit` stand in for what the file does not say.
    """
    rasterio = gis_library("rasterio", f"{path.name}, which is a raster,")
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED=False, AAIGRID_DATATYPE="Float64"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=raster_driver(path)) as raster:
                _require_heights(path, raster)
                corners = _places(raster, *np.array([[0, 1, 1, 0], [0, 0, 1, 1]]) * [[raster.width], [raster.height]])
                stated = crs or _stated_system(path, raster)
                own = projection.system_of(corners, stated, path.name)
                projection.require_way_from(corners, own, path.name)
                window = _window(raster, projection.bounds_in(bounds, own))
                if window is None:
                    return np.zeros((0, 3))
                ratio = _to_study(path, raster, stated, unit, projection.length_unit)
                metres = abs(raster.scales[0]) * ratio * METRES[projection.length_unit]
                heights, columns, rows = _cells(path, raster, window, missing, metres)
                xy = projection.placed(_places(raster, columns, rows), own, path.name)
                heights = heights * raster.scales[0] + raster.offsets[0]
                return np.column_stack([xy, heights * ratio])
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        reason = str(error.__cause__ or error).replace(str(path.resolve()), path.name).rstrip(".")
        raise InputError(f"{path.name} is not a raster that can be read: {reason}.") from None


def _require_heights(path: Path, raster: Any) -> None:
    if raster.width * raster.height > size_caps.RASTER_CELLS:
        raise InputError(
            f"{path.name} has {raster.width * raster.height:,} cells, above the limit of {size_caps.RASTER_CELLS:,}. "
            "Clip it to the deposit."
        )
    if raster.count > 2 or raster.colorinterp[0].name == "palette" or "complex" in raster.dtypes[0]:
        raise InputError(f"{path.name} is a picture, with colours or several bands. Give a raster of heights.")
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{path.name} does not say where it lies. Export it as a GeoTIFF, or put its .tfw beside it.")


def _stated_system(path: Path, raster: Any) -> str | None:
    beside = [each for each in companions(path) if each.suffix.lower() == ".prj"]
    return str(raster.crs.to_wkt()) if raster.crs else read_text(beside[0]) if beside else None


def _places(raster: Any, columns: Array, rows: Array) -> Array:
    a, b, c, d, e, f = raster.transform[:6]
    return np.column_stack([a * columns + b * rows + c, d * columns + e * rows + f])


def _window(raster: Any, bounds: Array) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """Its rows and its columns, with two cells to spare."""
    a, b, c, d, e, f = (~raster.transform)[:6]
    x, y = bounds[[0, 2, 2, 0]], bounds[[1, 1, 3, 3]]
    if not np.isfinite(bounds).all():
        return None
    rows, columns = (
        (max(math.floor(along.min()) - 2, 0), min(math.ceil(along.max()) + 2, size))
        for along, size in ((d * x + e * y + f, raster.height), (a * x + b * y + c, raster.width))
    )
    return (rows, columns) if rows[0] < rows[1] and columns[0] < columns[1] else None


def _cells(
    path: Path, raster: Any, window: Any, missing: Collection[float], metres: float
) -> tuple[Array, Array, Array]:
    """Heights with their columns and rows. Fine cells are averaged after the voids are out, which keeps the volume."""
    sizes = np.diff(window).ravel()
    shape = np.ceil(sizes / max(math.sqrt(sizes.prod() / _MOST_READ), 1)).astype(int)
    heights = raster.read(1, window=window, out_shape=tuple(shape), masked=True).astype(float).filled(np.nan)
    heights[~(np.abs(heights) < 1e20) | np.isin(heights.astype(np.float32), np.array([*missing], np.float32))] = np.nan
    heights = without_voids(heights.ravel(), path.name, metres)
    indices = np.indices(shape).reshape(2, -1)[:, ~np.isnan(heights)]
    step = math.ceil(math.sqrt(shape.prod() / _MOST_POINTS))
    groups = np.ravel_multi_index(tuple(indices // step), tuple(shape // step + 1))
    counts = np.bincount(groups)
    z, rows, columns = (
        np.bincount(groups, values)[counts > 0] / counts[counts > 0]
        for values in (heights[~np.isnan(heights)], *indices)
    )
    if step > 1:
        message = (
            f"Its cells about the holes are averaged {step * sizes[0] / shape[0]:.3g} to a side, to {len(z):,} points."
        )
        tell(Finding("note", "raster-averaged", message, path.name))
    along = sizes / shape
    return z, window[1][0] + (columns + 0.5) * along[1], window[0][0] + (rows + 0.5) * along[0]


def _to_study(path: Path, raster: Any, crs: str | None, stated: str, wanted: str) -> float:
    upward = [axis.unit_name for axis in system(crs).axis_info if axis.direction == "up"] if crs else []
    written = written_unit(raster.units[0] or next(iter(upward), ""))
    if stated and abs((factor(written, stated) or 1) - 1) > 1e-5:
        raise InputError(f"{path.name} says that its heights are in {written}, but its `units` say {stated}. Mend one.")
    unit = stated or written or wanted
    if (ratio := factor(unit, wanted)) is None:
        raise InputError(f"{path.name}: its heights are in {unit!r}, which is no known length. Give `units: {{z: m}}`.")
    if ratio != 1:
        tell(
            Finding("note", CONVERTED, f"Its heights are in {unit}, converted to {wanted} (× {ratio:.7g}).", path.name)
        )
    return ratio
