"""A table's dips and azimuths, in degrees, however they were written."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.tables import Table, split_repeat

_DIP = re.compile(
    r"dip(?![a-z]*dir)|incl|plunge|angle|tilt|zenit|buzam|manteo|mergulho|pendage|plong|neigung|einfall|наклон|зенит"
)
_AZIMUTH = re.compile(
    r"azi|azm|(?<![a-z])az(?![a-z])|brg|bearing|direction|dip.?dir|trend|acimut|rumbo|gisement|richtung|азимут"
)
_OF_THE_ROCK = re.compile(r"bed|core|seam|vein|foliat|struct|alpha|beta|fault|joint|contact|repose|friction|inclu")
_FROM_THE_VERTICAL = re.compile(r"zenit|cenit|зенит|(from|off|the|la|da|zur|der)verti[ck]al|отвертикал")
_FROM_THE_HORIZONTAL = re.compile(r"(from|below|the|la|da|zur|der|del)horizont|отгоризонт|кгоризонт")
# Oil wells and most survey tools measure what they call inclination from the vertical.
_EITHER_WAY = re.compile(r"inc|neig|наклон|угол|dev|drift|tilt|angle")
_DOUBTED_DIP, _DOUBTED_INCLINATION = 20.0, 45.0
_BEARING = r"(?i)^([NS]) *(\d+(?:[.,]\d+)?) *[°º]? *([EWO])$"
# Where each quadrant starts, and which way its bearings turn. O is west, as in Spanish, Portuguese and French.
_QUADRANTS = {"ne": (0, 1), "se": (180, -1), "sw": (180, 1), "so": (180, 1), "nw": (360, -1), "no": (360, -1)}
_QUADRANTS |= {"n": (0, 0), "e": (90, 0), "s": (180, 0), "w": (270, 0)}
_NUMBERED = {"1": "ne", "2": "se", "3": "sw", "4": "nw"}


def like_angles(headers: Iterable[str], role: str) -> list[str]:
    """The headers that may hold a hole's `dip`, or its `azimuth`, by any part of their names."""
    pattern = _DIP if role == "dip" else _AZIMUTH
    words = {header: split_repeat(header).lower() for header in headers}
    return [header for header, text in words.items() if pattern.search(text) and not _OF_THE_ROCK.search(text)]


def read_angles(sheet: Sheet, *, is_first: bool) -> dict[str, Numbers]:
    """`data.dip_from` is about the first table that gives directions, and any later one that leaves a doubt."""
    table = sheet.table
    header = table.require("dip")
    angles = {"dip": sheet.in_unit(header, table.numbers(header, sheet.rules.missing), "degrees")}
    angles["azimuth"] = _azimuths(sheet, table.require("azimuth"))
    answer = _are_swapped(sheet, angles["dip"].values, angles["azimuth"].values)
    if answer == "ask":
        return angles
    if answer == "swap":
        angles = {"dip": angles["azimuth"], "azimuth": angles["dip"]}
        table.columns |= {"dip": table.columns["azimuth"], "azimuth": header}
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
        sheet.note("note", "dip-from-vertical", message)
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


def _azimuths(sheet: Sheet, header: str) -> Numbers:
    """With bearings such as S45W, in one column or beside their quadrants, as azimuths."""
    table = sheet.table
    cells = table.cells[header].astype(str)
    parts = cells.str.extract(_BEARING)
    quadrants = (parts[0] + parts[2]).fillna("")
    if column := _column_of_quadrants(table, header):
        quadrants = quadrants.mask(quadrants == "", table.cells[column])
    plain = replace(table, cells=table.cells.assign(**{header: parts[1].fillna(cells)}), implied_decimal=table.decimal)
    numbers = sheet.in_unit(header, plain.numbers(header, sheet.rules.missing), "degrees")
    keys = quadrants.map(header_key).replace(_NUMBERED)
    is_wrong = (keys != "") & (~keys.isin(_QUADRANTS) | (numbers.values < 0) | (numbers.values > 90))
    if is_wrong.any():
        row = is_wrong.idxmax()
        raise InputError(
            f"{table.name}, row {row}: {cells[row]} in quadrant {quadrants[row]} is no bearing. "
            "Give 0 to 90, with NE, SE, SW or NW."
        )
    if (keys != "").any():
        sheet.note("note", "quadrant-bearings", f"{header} holds bearings by quadrant, which are turned into azimuths.")
    start, turn = np.array([_QUADRANTS.get(key, (0, 1)) for key in keys]).reshape(-1, 2).T
    return numbers._replace(values=start + turn * numbers.values)


def _column_of_quadrants(table: Table, bearings: str) -> str | None:
    """One that the study does not name may be of a map's sheets, or only restate the azimuths."""
    column = table.find("quadrant")
    if not column or "quadrant" in table.stated_roles:
        return column
    are_known = table.cells[column].map(header_key).isin(["", *_QUADRANTS]).all()
    if are_known and np.nanmax(table.numbers(bearings).values, initial=0) <= 90:
        return column
    del table.columns["quadrant"]
    return None


def _are_swapped(sheet: Sheet, dips: Array, azimuths: Array) -> str:
    """The answer to that question, if the azimuths look like dips and the dips could be azimuths."""
    known = ~np.isnan(dips) & ~np.isnan(azimuths)
    if not known.any() or np.abs(azimuths[known]).max() > 90 or dips[known].min() < 0:
        return "keep"
    are_beyond = np.mean(dips[known] > 180) > 0.05
    if not (are_beyond or np.mean(azimuths[known] <= -_DOUBTED_DIP) >= 0.9):
        return "keep"
    dip, azimuth = (sheet.table.columns[role] for role in ("dip", "azimuth"))
    message = (
        f"{azimuth} is typically {np.median(azimuths[known]):g}, as a dip would be, and {dip} is never negative. "
        "The dips and the azimuths may have changed places."
    )
    cannot_be_dips = are_beyond or np.median(dips[known]) < _DOUBTED_DIP
    rows = sheet.rows.index.isin(sheet.table.cells.index[known])
    return sheet.ask(rows, "swapped_angles", message, "error" if cannot_be_dips else "warning")
