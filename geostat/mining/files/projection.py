"""The study's coordinate system, and bringing places into it: eastings and northings, or longitudes and latitudes."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, warn
from geostat.core.findings import Finding, tell
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import ANGLE, LENGTH, METRES, UNITS, are_of_one_system, factor, is_a
from geostat.mining.files.headers import header_key, with_role
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.tables import Table, Tell

WGS84 = "EPSG:4326"
# No outline or surface is this small in a unit of length.
_SMALLEST_GEOMETRY = 0.9
_AREAS_DOUBTED, _AREAS_REFUSED, _DEGREES_OF_GRACE = 0.005, 0.02, 3.0
NO_PLACE = [code for code in MISSING_NUMBERS if code <= -9999]
"""The codes for no data that a coordinate cannot well be."""
_OTHER_DATUM = re.compile(r"nad27|ed50|agd(66|84)|sad69|psad56|osgb36|sk42|pulkovo|arc19[56]0|dhdn|ntf$")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""(?i)([-NSEWO]?) *{_PART}(?:[°ºd: ]+{_PART}(?:['′’m: ]+{_PART})?)?[°º'′’"″” ]*([NSEWO]?)"""
)


def gis_library(name: str, needed_for: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f'{needed_for} needs the `gis` extra. Install it with: pip install ".[gis]"') from None


@cache
def system(text: str) -> Any:
    """From an EPSG code, a name, WKT or a PROJ string."""
    pyproj = gis_library("pyproj", "A coordinate system")
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{text!r:.80} is not a known coordinate system. Give its code, such as "EPSG:32616".'
        ) from None


def utm_zone(longitude: float, latitude: float) -> str:
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def could_be_degrees(xy: Array) -> bool:
    return bool(len(xy) and np.abs(xy).max() <= 360 and np.abs(xy).max(axis=0).min() <= 90)


def degrees_refused(name: str, xy: Array) -> InputError:
    known = xy[np.isfinite(xy).all(axis=1)]
    zone = utm_zone(*np.median(known, axis=0)) if len(known) else "EPSG:32616"
    return InputError(
        f"{name} is in longitude and latitude. Set data.crs to the projected system that the study is to be in, and "
        f'it is brought into that. The UTM zone there is "{zone}".'
    )


@dataclass(frozen=True)
class Projection:
    """A study's x and y are those of `crs`, in its `length_unit`. With no `crs` they are a grid of its own."""

    crs: str | None = None
    length_unit: str = "m"

    def __post_init__(self) -> None:
        if self.crs and not system(self.crs).is_projected:
            raise InputError(
                f"data.crs is {system(self.crs).name}, which is not projected. Name the system that the study is to be "
                "in, such as the UTM zone; tables in degrees are then brought into it."
            )

    def unit_in(self, crs: str | None) -> str:
        """Of x and y in a file of that system or, by default, of the study's."""
        if not (crs := crs or self.crs):
            return self.length_unit
        metres = system(crs).axis_info[0].unit_conversion_factor
        return min((u for u in UNITS.values() if u.quantity == LENGTH), key=lambda u: abs(u.size - metres)).name

    @property
    def scale(self) -> float:
        """The study's lengths in one unit of its system. The two feet count as one, so that no coordinate shifts."""
        ratio = system(self.crs).axis_info[0].unit_conversion_factor / METRES[self.length_unit] if self.crs else 1.0
        return 1.0 if abs(ratio - 1) < 1e-5 else float(ratio)

    def as_stated(self) -> Any:
        """The coordinate system of the study's own x and y: `crs`, with its axes in the study's unit."""
        own = system(self.crs).to_2d()
        if self.scale == 1:
            return own
        described = own.to_json_dict()
        metres = METRES[self.length_unit]
        unit = {"type": "LinearUnit", "name": "metre" if metres == 1 else "foot", "conversion_factor": metres}
        for axis in described.get("source_crs", described)["coordinate_system"]["axis"]:
            axis["unit"] = unit
        described.pop("id", None)
        return type(own).from_json_dict(described | {"name": f"{own.name}, in {self.length_unit}"})

    def compass(self) -> Array:
        """East and north, a row each, along x and y. South Africa's and Krovak's axes point west and south."""
        axes = [axis.direction for axis in system(self.crs).axis_info[:2]] if self.crs else []
        if set(axes) != {"west", "south"}:
            return np.eye(2)
        return -np.eye(2) if axes[0] == "west" else -np.eye(2)[::-1]

    def system_of(self, xy: Array, stated: str | None, name: str) -> str | None:
        """Of geometry with these places. None is the study's own. The choice is noted, if it moves them."""
        crs = stated
        if not stated and could_be_degrees(xy) and (self.crs or np.ptp(xy, axis=0).max() < _SMALLEST_GEOMETRY):
            crs = WGS84
        is_projected = crs and crs != WGS84 and system(crs).is_projected
        if is_projected and not self.crs and not are_of_one_system(self.unit_in(crs), self.length_unit):
            raise InputError(
                f"{name} is in {system(crs).name}, whose unit is {self.unit_in(crs)}, but the study's lengths are in "
                f"{self.length_unit}. Set data.crs to the holes' system, and data.length_unit to that of their depths."
            )
        self.note_move(crs, name, tell)
        return crs

    def note_move(self, crs: str | None, name: str, tell: Tell) -> None:
        if self.moves(crs):
            message = f"Its places are brought from {system(crs).name} into {system(self.crs).name}."
            tell(Finding("note", "projected", message, name))

    def placed(self, xy: Array, crs: str | None, name: str) -> Array:
        """Places of another system, or by default of the study's, as the study has them."""
        self.require_way_from(xy, crs, name)
        if not self.moves(crs):
            return xy * self.scale
        moved = np.column_stack(_transformer(crs, self.crs).transform(*xy.T))
        if (lost := np.isfinite(xy).all(axis=1) & ~np.isfinite(moved).all(axis=1)).any():
            x, y = xy[lost][0]
            raise InputError(
                f"{name}: ({x:.10g}, {y:.10g}) cannot be brought from {system(crs).name} into {system(self.crs).name}. "
                "Check its digits, and that longitude and latitude have not changed places."
            )
        return np.where(np.isfinite(moved), moved * self.scale, np.nan)

    def require_way_from(self, xy: Array, crs: str | None, name: str) -> None:
        if crs and not self.crs and (crs == WGS84 or system(crs).is_geographic):
            raise degrees_refused(name, xy)

    def moves(self, crs: str | None) -> bool:
        if not (crs and self.crs) or not (system(crs).is_projected or system(crs).is_geographic):
            return False
        return not system(crs).to_2d().equals(system(self.crs).to_2d(), ignore_axis_order=True)

    def bounds_in(self, bounds: Array, crs: str | None) -> Array:
        """West, south, east and north in another system, of those in the study."""
        own = np.asarray(bounds) / self.scale
        return np.array(_transformer(self.crs, crs).transform_bounds(*own)) if self.moves(crs) else own

    def require_true_areas(self, xy: Array, name: str) -> None:
        """Tonnes rest on areas, which a projection keeps only near the ground that it was made for."""
        if not self.crs or not len(xy):
            return
        own = system(self.crs)
        longitude, latitude = _transformer(self.crs, WGS84).transform(*np.median(xy, axis=0) / self.scale)
        check = "Check data.crs, the unit of x and y, their signs, and that they have not changed places."
        if not np.isfinite([longitude, latitude]).all():
            raise InputError(f"{name}: the holes lie outside {own.name} altogether. {check}")
        pyproj, (east, north) = import_module("pyproj"), np.median(xy, axis=0) / self.scale
        square = _transformer(self.crs, WGS84).transform(
            east + np.array([0, 99, 99, 0]), north + np.array([0, 0, 99, 99])
        )
        true_area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*square)[0])
        stretch = (99 * own.axis_info[0].unit_conversion_factor) ** 2 / true_area - 1
        where = f"{name}: in {own.name} the holes are at longitude {longitude:.3f}, latitude {latitude:.3f}"
        advice = f'{check} The UTM zone there is "{utm_zone(longitude, latitude)}".'
        stretched = f"{where}, where areas, and so tonnes, come out {100 * stretch:+.1f} % wrong. {advice}"
        if not abs(stretch) <= _AREAS_REFUSED:
            raise InputError(stretched)
        if own.area_of_use and not _is_near(own.area_of_use, longitude, latitude):
            raise InputError(f"{where}, which that system was not made for. {advice}")
        if abs(stretch) > _AREAS_DOUBTED:
            warn("stretched-areas", stretched)


def _is_near(area: Any, longitude: float, latitude: float) -> bool:
    width = (area.east - area.west) % 360 or 360
    along = (longitude - area.west + _DEGREES_OF_GRACE) % 360 <= width + 2 * _DEGREES_OF_GRACE
    return bool(along and area.south - _DEGREES_OF_GRACE <= latitude <= area.north + _DEGREES_OF_GRACE)


@cache
def _transformer(source: str, target: str) -> Any:
    pyproj = import_module("pyproj")
    try:
        return pyproj.Transformer.from_crs(system(source).to_2d(), system(target).to_2d(), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"There is no way from {system(source).name} to {system(target).name}.") from None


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
