"""A table's eastings and northings, or its longitudes and latitudes, as the study's x and y."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import ANGLE, factor, is_a
from geostat.mining.files.headers import header_key, with_role
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.projection import WGS84, Projection, could_be_degrees, system
from geostat.mining.files.tables import Table, Tell

NO_PLACE = [code for code in MISSING_NUMBERS if code <= -9999]
"""The codes for no data that a coordinate cannot well be."""
_OTHER_DATUM = re.compile(r"nad27|ed50|agd(66|84)|sad69|psad56|osgb36|sk42|pulkovo|arc19[56]0|dhdn|ntf$")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""(?i)([-NSEWO]?) *{_PART}(?:[°ºd: ]+{_PART}(?:['′’m: ]+{_PART})?)?[°º'′’"″” ]*([NSEWO]?)"""
)


def read_plan(
    table: Table, projection: Projection, missing: Collection[str | float], tell: Tell, *, may_be_degrees: bool = True
) -> dict[str, Numbers]:
    """The two columns by their headers, x first."""
    roles = ("x", "y")
    named = "longitude" in table.columns or (table.crs and system(table.crs).is_geographic)
    if (named or not table.find("x")) and table.find("longitude"):
        roles = ("longitude", "latitude")
    headers = [table.require(role, unit=projection.unit_in(table.crs)) for role in roles]
    angular = roles[0] != "x" or any(is_a(table.unit(h), ANGLE) or with_role([h], "longitude") for h in headers)
    if angular or table.cells[headers[0]].head(100).str.contains("[°º]").any():
        angular = True
        table = replace(table, cells=table.cells.assign(**{h: table.cells[h].map(_degrees) for h in headers}))
    columns = {header: table.numbers(header, missing) for header in headers}
    xy = np.column_stack([numbers.values for numbers in columns.values()])
    known = xy[np.isfinite(xy).all(axis=1)]
    # No projected system has a deposit this near its origin. One mistyped row must not hide that.
    near_zero = (
        projection.crs
        and may_be_degrees
        and could_be_degrees(np.median(known, axis=0, keepdims=True) if len(known) else known)
    )
    crs = table.crs or (WGS84 if angular or near_zero else None)
    if crs and not table.crs and (datum := _OTHER_DATUM.search(header_key(headers[0]))):
        raise InputError(
            f"{table.name}: {headers[0]} names the datum {datum[0].upper()}, which is not WGS 84. Give its code beside "
            'the table\'s `file`, such as `crs: "EPSG:4267"` for NAD27.'
        )
    in_degrees = crs is not None and (crs == WGS84 or system(crs).is_geographic)
    if table.crs and not projection.crs and not in_degrees:
        raise InputError(f"{table.name} has a `crs`, but the study has none to bring it into. Set data.crs.")
    wanted = "degrees" if in_degrees else projection.unit_in(crs)
    table.require_one_unit({h: table.usual_unit(h, numbers) for h, numbers in columns.items()}, wanted)
    for axis, (header, numbers) in enumerate(columns.items()):
        # People write "feet" for either foot, and the 2 parts in a million between them would shift the holes.
        if abs((factor(table.usual_unit(header, numbers), wanted) or 0) - 1) > 1e-5 or len(set(numbers.units)) > 1:
            xy[:, axis] = table.converted(header, numbers, wanted, tell)
    if in_degrees and projection.crs and (beyond := (np.abs(xy) > (360, 90)).any(axis=1)).any():
        row = table.cells.iloc[beyond.argmax()]
        hole = table.columns.get("hole")
        raise InputError(
            f"{table.name}, row {row.name}{f', hole {row[hole]}' if hole else ''}: {row[headers[0]]}, "
            f"{row[headers[1]]} is no longitude and latitude. Check its digits, and that the two have not "
            "changed places."
        )
    # A place that lacks one coordinate cannot be moved. Its other one is left, so that the error names the right one.
    xy = np.where(np.isnan(xy).any(axis=1, keepdims=True), xy, projection.placed(xy, crs, table.name))
    projection.note_move(crs, table.name, tell)
    return {header: numbers._replace(values=xy[:, axis]) for axis, (header, numbers) in enumerate(columns.items())}


def degrees_in(table: Table) -> Array | None:
    """The middle of a table's places, if they are longitudes and latitudes by their headers or by their look."""
    roles = ("x", "y") if table.find("x") else ("longitude", "latitude")
    plain = replace(table, cells=pd.DataFrame({role: table.cells[table.require(role)].map(_degrees) for role in roles}))
    xy = pd.DataFrame({role: plain.numbers(role).values for role in roles}).dropna().to_numpy()
    if not len(xy) or (roles[0] == "x" and not look_like_degrees(xy)):
        return None
    return np.asarray(np.median(xy, axis=0))


def look_like_degrees(xy: Array) -> bool:
    """Within the globe's range, away from its origin, and closer together than holes could be in a unit of length."""
    return could_be_degrees(xy) and bool(np.abs(np.median(xy, axis=0)).max() > 2 > np.ptp(xy, axis=0).max())


def _degrees(cell: str) -> str:
    """38°51'40"N and 89.41 W as plain numbers. O is west, as in Spanish, Portuguese and French."""
    match = _SEXAGESIMAL.fullmatch(cell.replace("−", "-"))
    if not match or not (match[3] or match[1].isalpha() or match[5]):
        return cell
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[1:4])
    sign = -1 if set((match[1] + match[5]).upper()) & set("-SWO") else 1
    return f"{sign * (whole + minutes / 60 + seconds / 3600):.10f}" if max(minutes, seconds) < 60 else cell
