"""Checks of down-hole surveys. They leave dips negative downward."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geostat.core.findings import Finding
from geostat.core.units import METRES
from geostat.mining.drillholes.desurvey import directions
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.numbers import Numbers

_SHARP_BEND_DEGREES, _PER_METRES = 15.0, 30.0


def read_surveys(sheet: Sheet, angles: Mapping[str, Numbers], ends: pd.Series, down: str | None = None) -> set[str]:
    """Returns the holes left with no usable station. `ends` are the holes' greatest known depths.

    `down` is the sign of a dip that points down, if that is known already.
    """
    if "at" not in sheet.rows:
        sheet.read_lengths("at", sheet.table.require("at", unit=sheet.rules.length_unit), coded=True)
    for role, numbers in angles.items():
        sheet.add_numbers(role, sheet.table.columns[role], numbers)
    surveyed = set(sheet.rows["hole"])
    sheet.rows.loc[sheet.rows["dip"].abs().eq(90) & sheet.rows["azimuth"].isna(), "azimuth"] = 0.0
    blank = sheet.rows[["dip", "azimuth"]].isna().any(axis=1)
    sheet.report(blank, "warning", "blank-survey", "The dip or the azimuth is blank, so the station is excluded.")
    impossible = (sheet.rows["dip"].abs() > 90) | (sheet.rows["azimuth"].abs() > 360) | (sheet.rows["at"] < 0)
    hint = " If dips are from the vertical, set data.dip_from." * bool(sheet.rows["dip"].between(90.01, 180).any())
    sheet.fault(
        impossible,
        "impossible_angles",
        lambda row: f"Dip {row['dip']:g} and azimuth {row['azimuth']:g} at depth {row['at']:g} are impossible.{hint}",
    )
    sheet.drop(blank | impossible)
    sheet.drop_duplicates(sheet.rows[["hole", "at"]], "duplicate_samples", "station")
    sheet.rows = sheet.rows.sort_values(["hole", "at"])
    _move_dummy_depths(sheet, ends)
    sheet.rows["dip"] *= _sign_of_down(sheet, sheet.dip_down or down or sheet.rules.dip_down)
    _report_bends(sheet)
    return surveyed - set(sheet.rows["hole"])


def _move_dummy_depths(sheet: Sheet, ends: pd.Series) -> None:
    end = sheet.rows["hole"].map(ends).astype(float)
    dummy = sheet.rows["at"] > np.fmax(2 * end, ends.max() + 100)
    before = sheet.rows["at"].mask(dummy).groupby(sheet.rows["hole"]).transform("max")
    sheet.report(dummy, "note", "dummy-depth", lambda row: f"Depth {row['at']:g} is a dummy: taken as the hole's end.")
    sheet.rows.loc[dummy, "at"] = np.fmax(end, before + 1).fillna(0)[dummy]
    sheet.drop(sheet.rows.duplicated(["hole", "at"]))


def _sign_of_down(sheet: Sheet, known: str | None) -> int:
    """What dips are multiplied by. Down is the sign of nine holes in ten, unless it is known."""
    signs = np.sign(sheet.rows.groupby("hole")["dip"].mean())
    positive, negative = int((signs > 0).sum()), int((signs < 0).sum())
    down = known or ("positive" if positive > negative else "negative")
    counts = f"{negative} holes have negative dips and {positive} positive"
    if known is None and max(positive, negative) < 0.9 * (positive + negative):
        message = f"{counts}, so it is unclear which way is down. Set data.dip_down to negative or positive."
        sheet.findings.append(Finding("error", "dip-sign", message, sheet.table.name))
    else:
        if not sheet.dip_down:
            sheet.findings.append(Finding("note", "dip-sign", f"A {down} dip points down: {counts}.", sheet.table.name))
        upward = sheet.rows["hole"].map(signs) == (-1 if down == "positive" else 1)
        sheet.report(upward & ~sheet.rows["hole"].duplicated(), "warning", "upward-hole", "The hole is drilled upward.")
    return -1 if down == "positive" else 1


def _report_bends(sheet: Sheet) -> None:
    rows = sheet.rows
    pointing = directions(rows["azimuth"].to_numpy(), rows["dip"].to_numpy())
    bend = pd.Series(
        np.degrees(np.arccos((pointing * np.roll(pointing, 1, axis=0)).sum(axis=1).clip(-1, 1))), rows.index
    )
    metres = rows["at"].groupby(rows["hole"]).diff() * METRES[sheet.rules.length_unit]
    reverses = metres.notna() & (bend > 170)
    sheet.fault(reverses, "impossible_angles", "The hole turns back on itself at this station.")
    sharp = metres.notna() & ~reverses & ((bend > _SHARP_BEND_DEGREES * np.fmax(metres / _PER_METRES, 1)) | (bend > 60))
    sheet.report(
        sharp, "warning", "sharp-bend", lambda row: f"The hole bends {bend[row['row']]:.0f}° since the last station."
    )
    sheet.drop(reverses)
