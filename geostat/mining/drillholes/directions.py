"""Each hole's direction, from whichever table gives it: the survey, then the collars, then the assays.

Angles end in degrees, with dips measured from the horizontal and negative downward.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.units import METRES
from geostat.mining.drillholes.angles import like_angles, read_angles
from geostat.mining.drillholes.daughters import start_from_parents
from geostat.mining.drillholes.desurvey import angles_of, directions
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.projection import Projection, system
from geostat.mining.files.tables import split_repeat

_STATION = ["hole", "at", "dip", "azimuth"]
_AGREE_DEGREES = 30.0
_SHARP_BEND_DEGREES, _PER_METRES = 15.0, 30.0


def read_directions(sheets: Mapping[str, Sheet], ends: pd.Series) -> tuple[pd.DataFrame, dict[str, float]]:
    """The stations of every hole that has any, and where each daughter leaves its parent.

    A hole whose only direction cannot be used is excluded.
    """
    collars, stations, lost = sheets["collar"], pd.DataFrame({name: [] for name in _STATION}), set[str]()
    if survey := sheets.get("survey"):
        lost, stations = read_surveys(survey, read_angles(survey, is_first=True), ends), survey.rows[_STATION]
    read = {}
    for role in ("collar", "assay"):
        sheet = sheets[role]
        wanted = role == "collar" or sheet.rules.repairs.unread_directions == "error"
        if wanted and (angles := _as_survey(sheet, role)):
            read[role] = list(angles.table.columns.values())
            needed = angles.rows["hole"].isin(set(angles.rows["hole"]) - set(stations["hole"]))
            late = role == "collar" and (stations.groupby("hole")["at"].min() > 0).any()
            if not (needed.any() or late):
                continue
            numbers = read_angles(angles, is_first=stations.empty)
            by_hole = _by_hole(angles, numbers)
            down = angles.dip_down or _down_as_in(stations, by_hole)
            stations = _with_collar_stations(stations, angles, by_hole, down) if late else stations
            if needed.any():
                angles.drop(~needed)
                lost |= read_surveys(angles, numbers, ends, down)
                stations = pd.concat([stations, angles.rows[_STATION]], ignore_index=True)
    lost -= set(stations["hole"])
    message = "None of its directions is usable, so the hole is excluded."
    collars.report(collars.rows["hole"].isin(lost), "warning", "blank-survey", message)
    for sheet in sheets.values():
        sheet.drop(sheet.rows["hole"].isin(lost))

    stations = stations.astype(dict.fromkeys(_STATION[1:], float))
    stations, kickoffs = start_from_parents(sheets, stations, ends)
    vertical = ~collars.rows["hole"].isin(stations["hole"])
    if survey or read:
        collars.report(vertical, "warning", "no-survey", "No table gives its direction, so it is taken as vertical.")
    for role, sheet in sheets.items():
        if role != "survey":
            _refuse_unread_angles(sheet, set(collars.rows.loc[vertical, "hole"]), read.get(role, []))
    return _on_the_grid(stations, collars), kickoffs


def _on_the_grid(stations: pd.DataFrame, collars: Sheet) -> pd.DataFrame:
    """Azimuths are from north, and the y axis of some coordinate systems points elsewhere."""
    compass = Projection(collars.rules.crs).compass()
    if np.array_equal(compass, np.eye(2)):
        return stations
    message = (
        f"The axes of {system(collars.rules.crs).name} do not point east and north. The holes' azimuths are taken "
        "from north. Maps have y upward, and every other azimuth of the study is from the y axis, toward the x axis."
    )
    collars.note("warning", "turned-axes", message)
    pointing = directions(stations["azimuth"].to_numpy(), stations["dip"].to_numpy())
    pointing[:, :2] = pointing[:, :2] @ compass
    return stations.assign(azimuth=angles_of(pointing)[0])


def _as_survey(sheet: Sheet, role: str) -> Sheet | None:
    """A table's own dips and azimuths as stations: at the collar, or where each interval starts."""
    table = sheet.table
    if not (table.find("dip") and table.find("azimuth")):
        return None
    headers = {name: header for name in ("dip", "azimuth", "quadrant") if (header := table.find(name))}
    cells = table.cells.loc[sheet.rows.index, list(headers.values())]
    dips, azimuths = (table.numbers(headers[name], sheet.rules.missing) for name in ("dip", "azimuth"))
    # Zeros in both columns are how a database writes that it has no direction.
    given = (~np.isnan(dips.values) | dips.unreadable) & ~((dips.values == 0) & (azimuths.values == 0))
    cells = cells[pd.Series(given, table.cells.index)[cells.index]]
    angles = Sheet(
        replace(table, cells=cells, implied_decimal=table.decimal, findings=[], columns=headers),
        sheet.rules,
        sheet.findings,
    )
    angles.rows = angles.rows.assign(hole=sheet.rows["hole"], at=sheet.rows["from"] if role == "assay" else 0.0)
    angles.rows = angles.rows.loc[cells.index]
    return angles


def _by_hole(angles: Sheet, numbers: Mapping[str, Numbers]) -> pd.DataFrame:
    values = {name: each.values for name, each in numbers.items()}
    return angles.rows.assign(**values).dropna().sort_values("at").groupby("hole").first()


def _down_as_in(stations: pd.DataFrame, by_hole: pd.DataFrame) -> str | None:
    """Which sign points down in this table, if holes that it shares with an earlier one show that."""
    agree = np.sign(by_hole["dip"] * stations.groupby("hole")["dip"].first()).dropna()
    return None if abs(agree.sum()) <= 0.5 * len(agree) else "negative" if agree.sum() > 0 else "positive"


def _with_collar_stations(
    stations: pd.DataFrame, angles: Sheet, by_hole: pd.DataFrame, down: str | None
) -> pd.DataFrame:
    """A survey that starts down the hole gets its first station from the collar, unless the two disagree."""
    first = stations.sort_values("at").groupby("hole").first().query("at > 0")
    own = by_hole.reindex(first.index).dropna()
    if own.empty:
        return stations
    own["dip"] *= -1 if down == "positive" else 1
    ours, theirs = (directions(t["azimuth"].to_numpy(), t["dip"].to_numpy()) for t in (own, first.loc[own.index]))
    agree = ((ours * theirs).sum(axis=1) >= np.cos(np.radians(_AGREE_DEGREES))) & (own["dip"].abs() <= 90)
    message = f"Its direction here is over {_AGREE_DEGREES:g}° from that of its survey, which is used alone."
    angles.report(angles.rows["hole"].isin(own.index[~agree]), "warning", "directions-disagree", message)
    return pd.concat([stations, own[agree].reset_index()[_STATION]], ignore_index=True)


def _refuse_unread_angles(sheet: Sheet, vertical: set[str], read: list[str]) -> None:
    """A hole may be taken as vertical only if no column that looks like its direction says otherwise."""
    table = sheet.table
    known = [h for role, h in table.columns.items() if role not in ("dip", "azimuth")] + read
    dips = like_angles(table.cells, "dip")
    rows = sheet.rows.index[sheet.rows["hole"].isin(vertical)]
    for header in dips or like_angles(table.cells, "azimuth"):
        if header in known:
            continue
        values = pd.Series(table.numbers(header, sheet.rules.missing).values, table.cells.index)[rows].dropna()
        leaning = values.index[(values != 0) & ((values.abs() != 90) | (not dips))]
        if len(leaning):
            holes = listing(sheet.rows.loc[leaning, "hole"].unique(), 4)
            message = (
                f"The column {split_repeat(header)!r} gives an angle for {holes}, but is not read as a direction. "
            )
            if sheet.rules.repairs.unread_directions == "error":
                message += (
                    "Give a survey table; or name the `dip` and the `azimuth` under the `columns` of the collar or "
                    "assay table; or, if the holes are vertical, set data.repairs.unread_directions to vertical."
                )
                sheet.note("error", "unread-directions", message)
            else:
                sheet.note("warning", "unread-directions", f"{message}They are taken as vertical.")


def read_surveys(sheet: Sheet, angles: Mapping[str, Numbers], ends: pd.Series, down: str | None = None) -> set[str]:
    """Returns the holes left with no usable station. `ends` are the holes' greatest known depths.

    `down` is the sign of a dip that points down, if that is known already.
    """
    if "at" not in sheet.rows:
        sheet.read_lengths("at", sheet.table.require("at", unit=sheet.rules.length_unit), coded=True)
    for role, numbers in angles.items():
        sheet.add_numbers(role, sheet.table.columns[role], numbers)
    for role, bounds in {"dip": (-90, 90), "azimuth": (-360, 360), "at": (0, np.inf)}.items():
        sheet.round_to_bounds(role, *bounds)
    surveyed = set(sheet.rows["hole"])
    sheet.rows.loc[sheet.rows["dip"].abs().eq(90) & sheet.rows["azimuth"].isna(), "azimuth"] = 0.0
    blank = sheet.rows[["dip", "azimuth"]].isna().any(axis=1)
    sheet.report(blank, "warning", "blank-survey", "The dip or the azimuth is blank, so the station is excluded.")
    impossible = (sheet.rows["dip"].abs() > 90) | (sheet.rows["azimuth"].abs() > 360) | (sheet.rows["at"] < 0)
    could_be_from_vertical = sheet.rows["dip"].between(90.01, 180).any()
    hint = " If dips are from the vertical, set data.dip_from." if could_be_from_vertical else ""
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
        sheet.note("error", "dip-sign", message)
    else:
        if not sheet.dip_down:
            sheet.note("note", "dip-sign", f"A {down} dip points down: {counts}.")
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
