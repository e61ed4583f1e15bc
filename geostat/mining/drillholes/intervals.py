"""Checks of the tables that run down holes from one depth to another: assays and lithology."""

import numpy as np
import pandas as pd

from geostat.core.errors import counted
from geostat.core.units import METRES, likely_unit
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.values import refuse_lone_codes
from geostat.mining.files.headers import name_key
from geostat.mining.files.quantities import require_one_unit

_ROUNDING_IN_METRES = 0.0105


def match_holes(sheet: Sheet, collars: Sheet) -> None:
    """Give each row its hole's name as the collar table spells it, and exclude the rows of holes that are not used."""
    sheet.read_holes()
    keys, names = sheet.keys(), dict(zip(collars.keys(), collars.rows["hole"], strict=True))
    listed = {name_key(name) for name in (*collars.table.cells[collars.table.require("hole")], *sheet.rules.abandoned)}
    first_unknown = ~keys.isin(listed) & ~keys.duplicated()
    sheet.fault(first_unknown, "unknown_holes", f"The hole, here and in any later row, is not in {collars.table.name}.")
    sheet.rows["hole"] = keys.map(names)
    sheet.drop(~keys.isin(list(names)))


def read_depths(sheet: Sheet) -> None:
    table, unit = sheet.table, sheet.rules.length_unit
    headers = {role: table.require(role, unit=unit) for role in ("from", "to")}
    for role, header in headers.items():
        sheet.read_lengths(role, header, coded=True)
    require_one_unit(table, {header: sheet.units[role] for role, header in headers.items()}, unit)
    refuse_lone_codes(sheet, "to", headers["to"])
    above = sheet.rows[["from", "to"]].min(axis=1) < 0
    sheet.fault(above, "incomplete_rows", lambda row: f"{_span(row)} is not down the hole: depths are positive.")
    sheet.drop(above)
    backwards = sheet.rows["from"] > sheet.rows["to"]
    if sheet.fault(backwards, "reversed_intervals", lambda row: f"From is beyond to in {_span(row)}.") == "swap":
        sheet.rows.loc[backwards, ["from", "to"]] = sheet.rows.loc[backwards, ["to", "from"]].to_numpy()
    sheet.report(
        sheet.rows["from"] == sheet.rows["to"], "warning", "empty-interval", "It has no length, and is excluded."
    )
    sheet.drop(sheet.rows["from"] >= sheet.rows["to"])


def check_sequence(sheet: Sheet, lengths: pd.Series) -> None:
    """Duplicates, depths beyond the hole, overlaps and gaps. `lengths` are the holes', by name."""
    rounding = _ROUNDING_IN_METRES / METRES[sheet.rules.length_unit]
    sheet.drop_duplicates(sheet.rows[["hole", "from", "to"]], "duplicate_samples", "interval")
    beyond = sheet.rows["to"] > sheet.rows["hole"].map(lengths).astype(float) + 10 * rounding
    ratio = (sheet.rows["to"].groupby(sheet.rows["hole"]).max() / lengths).median() if beyond.any() else 1
    unit = likely_unit(ratio, sheet.rules.length_unit, 1.05, ["ft", "in", "cm", "mm"]) if ratio > 2 else None
    hint = f" Most holes do: if these depths are in {unit}, put that in their headers." if unit else ""
    action = sheet.fault(
        beyond, "beyond_hole", lambda row: f"{_span(row)} passes the hole's end at {lengths[row['hole']]:g}.{hint}"
    )
    if action == "exclude":
        sheet.drop(beyond)

    rows = sheet.rows = sheet.rows.sort_values(["hole", "from", "to"])
    deepest = rows["to"].groupby(rows["hole"]).cummax()
    reached = deepest.groupby(rows["hole"]).shift()
    by_row = rows.index.to_series().where(rows["to"] == deepest).ffill().shift()
    overlap, snapped = reached - rows["from"], (reached - rows["from"]).between(1e-9, rounding)
    sheet.report(
        snapped, "note", "snapped", lambda row: f"{_span(row)} is snapped to the end of row {by_row[row['row']]:.0f}."
    )
    gaps = (overlap < -rounding).groupby(rows["hole"]).transform("sum")
    first_gap = (overlap < -rounding) & ((overlap < -rounding).groupby(rows["hole"]).cumsum() == 1)
    sheet.report(
        first_gap,
        "note",
        "gap",
        lambda row: f"There is a gap above the interval {_span(row)}. The hole has {counted(gaps[row['row']], 'gap')}.",
    )
    action = sheet.fault(
        overlap > rounding, "overlaps", lambda row: f"{_span(row)} overlaps row {by_row[row['row']]:.0f}."
    )
    sheet.rows = rows.assign(**{"from": np.fmax(rows["from"], reached)})
    sheet.drop((sheet.rows["from"] >= sheet.rows["to"]) | ((overlap > rounding) & (action == "exclude")))


def _span(row: dict[str, float]) -> str:
    return f"{row['from']:g}–{row['to']:g}"
