"""A table's dips and azimuths in degrees, with the dips measured from the horizontal."""

import re

import numpy as np

from geostat.core.errors import InputError
from geostat.core.findings import Finding
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key
from geostat.mining.files.numbers import Numbers

_FROM_THE_VERTICAL = re.compile(r"zenit|cenit|зенит|(from|off|the|la|da|zur|der)verti[ck]al|отвертикал")
_FROM_THE_HORIZONTAL = re.compile(r"(from|below|the|la|da|zur|der|del)horizont|отгоризонт|кгоризонт")
# Oil wells and most survey tools measure what they call inclination from the vertical.
_EITHER_WAY = re.compile(r"inc|neig|наклон|угол|dev|drift|tilt|angle")
_DOUBTED_DIP, _DOUBTED_INCLINATION = 20.0, 45.0


def read_angles(sheet: Sheet, *, is_first: bool) -> dict[str, Numbers]:
    """`data.dip_from` is about the first table that gives directions, and any later one that leaves a doubt."""
    table, angles = sheet.table, {}
    for role in ("dip", "azimuth"):
        header = table.require(role)
        angles[role] = sheet.in_unit(header, table.numbers(header, sheet.rules.missing), "degrees")
    header, dips, stated = table.columns["dip"], angles["dip"].values, sheet.rules.dip_from
    known, words = dips[~np.isnan(dips)], header_key(header + table.units.get(header, ""))
    written = (
        "vertical" if _FROM_THE_VERTICAL.search(words) else "horizontal" if _FROM_THE_HORIZONTAL.search(words) else None
    )
    if written and stated and written != stated and is_first:
        raise InputError(f"{table.name}: {header} is from the {written}, but data.dip_from is {stated}. Mend one.")
    _refuse_radians(sheet, angles)
    usual = float(np.median(np.abs(known))) if len(known) else 90.0
    either = bool(_EITHER_WAY.search(words)) and bool((known >= 0).all())
    one_sign = (known >= 0).all() or (known <= 0).all()
    doubted = not written and one_sign and usual < (_DOUBTED_INCLINATION if either else _DOUBTED_DIP)
    if doubted and not stated:
        raise InputError(
            f"{table.name}: {header} is typically {usual:.3g}°, which as a dip is a hole that is "
            f"{'nearly flat' if usual < _DOUBTED_DIP else 'more flat than steep'}. Is it measured from the vertical? "
            "Set data.dip_from to vertical if it is, or to horizontal if it is not."
        )
    if (written or (stated if is_first or doubted else None)) == "vertical":
        message = f"{header} is measured from the vertical: 0 is straight down."
        sheet.findings.append(Finding("note", "dip-from-vertical", message, table.name))
        angles["dip"] = angles["dip"]._replace(values=np.abs(dips) - 90)
        sheet.dip_down = "negative"
    return angles


def _refuse_radians(sheet: Sheet, angles: dict[str, Numbers]) -> None:
    dips, azimuths = (np.abs(each.values[~np.isnan(each.values)]) for each in angles.values())
    header = sheet.table.columns["dip"]
    if not len(dips) or sheet.table.unit(header) or not 0.5 < np.median(dips) <= dips.max() < 1.571:
        return
    # Such as 1.047 or 1.57: whole degrees once converted, and not round as they stand.
    were_whole = (np.abs(np.degrees(dips) - np.degrees(dips).round()) < 0.12) & (dips.round(1) != dips)
    if azimuths.max(initial=0) < 6.284 and (azimuths.any() or were_whole.all()):
        raise InputError(
            f"{sheet.table.name}: no dip is above 1.57 and no azimuth above 6.28, so they are likely in radians. "
            "Put their unit in their headers, or under the table's `units`."
        )
