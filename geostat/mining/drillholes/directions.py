"""Each hole's direction, from whichever table gives it: the survey, then the collars, then the assays."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import Finding
from geostat.mining.drillholes.angles import read_angles
from geostat.mining.drillholes.desurvey import directions
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.surveys import read_surveys
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.tables import split_repeat

_STATION = ["hole", "at", "dip", "azimuth"]
_DIP = re.compile(
    r"dip(?![a-z]*dir)|incl|plunge|angle|tilt|zenit|buzam|manteo|mergulho|pendage|plong|neigung|einfall|наклон|зенит"
)
_AZIMUTH = re.compile(
    r"azi|(?<![a-z])az(?![a-z])|brg|bearing|direction|dip.?dir|trend|acimut|rumbo|gisement|richtung|азимут"
)
_OF_THE_ROCK = re.compile(r"bed|core|seam|vein|foliat|struct|alpha|beta|fault|joint|contact|repose|friction|inclu")
_AGREE_DEGREES = 30.0


def read_directions(sheets: Mapping[str, Sheet], ends: pd.Series) -> pd.DataFrame:
    """The stations of every hole that has any. A hole whose only direction cannot be used is excluded."""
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

    vertical = ~collars.rows["hole"].isin(stations["hole"])
    if survey or read:
        collars.report(vertical, "warning", "no-survey", "No table gives its direction, so it is taken as vertical.")
    for role, sheet in sheets.items():
        if role != "survey":
            _refuse_unread_angles(sheet, set(collars.rows.loc[vertical, "hole"]), read.get(role, []))
    return stations.astype(dict.fromkeys(_STATION[1:], float)).sort_values(["hole", "at"])


def _as_survey(sheet: Sheet, role: str) -> Sheet | None:
    """A table's own dips and azimuths as stations: at the collar, or where each interval starts."""
    table = sheet.table
    if not (table.find("dip") and table.find("azimuth")):
        return None
    headers = {name: table.columns[name] for name in ("dip", "azimuth")}
    cells = table.cells.loc[sheet.rows.index, list(headers.values())]
    dips, azimuths = (table.numbers(header, sheet.rules.missing) for header in headers.values())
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
    words = {header: split_repeat(header).lower() for header in table.cells}
    words = {header: text for header, text in words.items() if not _OF_THE_ROCK.search(text)}
    dips = [header for header, text in words.items() if _DIP.search(text)]
    rows = sheet.rows.index[sheet.rows["hole"].isin(vertical)]
    for header in dips or [header for header, text in words.items() if _AZIMUTH.search(text)]:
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
                sheet.findings.append(Finding("error", "unread-directions", message, table.name))
            else:
                message += "They are taken as vertical."
                sheet.findings.append(Finding("warning", "unread-directions", message, table.name))
