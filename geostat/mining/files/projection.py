"""The study's coordinate system, and bringing places into it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError, warn
from geostat.core.findings import Finding, tell
from geostat.core.units import LENGTH, METRES, UNITS, are_of_one_system

WGS84 = "EPSG:4326"
# No outline or surface is this small in a unit of length.
_SMALLEST_GEOMETRY = 0.9
_AREAS_DOUBTED, _AREAS_REFUSED, _DEGREES_OF_GRACE = 0.005, 0.02, 3.0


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

    def note_move(self, crs: str | None, name: str, tell: Callable[[Finding], object]) -> None:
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
