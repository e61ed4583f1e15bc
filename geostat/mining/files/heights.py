"""The points of a surface, such as the topography, without those that stand for no data."""

from collections.abc import Collection

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import tell
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import METRES
from geostat.mining.files.coordinates import NO_PLACE, read_plan
from geostat.mining.files.numbers import look_like_codes
from geostat.mining.files.projection import Projection
from geostat.mining.files.quantities import converted
from geostat.mining.files.tables import Table

_CLIFF_METRES, _ANY_RELIEF_METRES = (10.0, 100.0), 5000.0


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
    heights = heights._replace(values=without_voids(heights.values, table.name, projection))
    z = converted(table, header, heights, projection.length_unit, tell)
    return np.column_stack([*(numbers.values for numbers in plan.values()), z])


def without_voids(heights: Array, name: str, projection: Projection) -> Array:
    """With NaN in their place, and a warning that counts them and those that were NaN already."""
    voids = are_voids(heights, METRES[projection.length_unit])
    if count := int((voids | np.isnan(heights)).sum()):
        codes = [f"{code:g}" for code in np.unique(heights[voids])]
        such = f" (such as {listing(codes, 3)})" if codes else ""
        message = f"{counted(count, 'height')} of {heights.size:,} blank or coded as no data{such}"
        warn("surface-voids", f"{name}: {message}. The surface is drawn across them.")
    return np.where(voids, np.nan, heights)
