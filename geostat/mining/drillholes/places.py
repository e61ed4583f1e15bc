"""Checks of where a table's rows lie: at collars, at points, or down holes from one depth to another."""

import numpy as np
import pandas as pd

from geostat.core.errors import counted
from geostat.core.findings import rows_named
from geostat.core.geometry.spacing import STRAY, remoteness
from geostat.core.units import METRES, likely_unit
from geostat.mining.drillholes.daughters import fill_collars_of_daughters
from geostat.mining.drillholes.misfits import doubt_heights
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.unread import ask_about_unread
from geostat.mining.drillholes.values import read_values, refuse_impossible, refuse_lone_codes
from geostat.mining.files.headers import name_key
from geostat.mining.files.heights import are_voids
from geostat.mining.files.projection import Projection, degrees_refused, look_like_degrees, read_plan

_OFF_ANY_SITE_METRES = 30_000.0
_ROUNDING_IN_METRES = 0.0105


def read_collars(sheet: Sheet) -> None:
    sheet.read_holes()
    drop_abandoned(sheet)
    fill_collars_of_daughters(sheet)
    read_coordinates(sheet, "xyz")
    if header := sheet.table.find("length", unit=sheet.rules.length_unit):
        sheet.read_lengths("length", header, required=False, coded=True)
    sheet.rows = sheet.rows.reindex(columns=["hole", "x", "y", "z", "length"])
    sheet.drop_duplicates(sheet.keys().to_frame(), "duplicate_holes", "hole")


def read_points(sheet: Sheet, axes: str, lengths: dict[str, str], domain: str | None) -> None:
    """`lengths` are further columns, such as thickness, by their headers."""
    if sheet.table.find("hole"):
        sheet.read_holes()
        drop_abandoned(sheet)
    read_coordinates(sheet, axes)
    for role, header in lengths.items():
        sheet.read_lengths(role, header, required=False, coded=role != "roof")
        if role != "roof":
            refuse_impossible(sheet, role, 0, np.inf)
            refuse_lone_codes(sheet, role, header)
    if "roof" in lengths:
        sheet.rows["depth"] = sheet.rows["z"] - sheet.rows.pop("roof")
        refuse_impossible(sheet, "depth", 0, np.inf, " The roof is above the ground.")
    if domain:
        sheet.read_text("domain", sheet.table.require("domain", domain))
        sheet.fault(sheet.rows["domain"] == "", "incomplete_rows", f"{domain} is blank.")
        sheet.drop(sheet.rows["domain"] == "")
    read_values(sheet)
    ask_about_unread(sheet, "samples")
    if "hole" not in sheet.rows:
        place = sheet.rows.groupby(["x", "y"], sort=True).ngroup()
        sheet.rows["hole"] = "point " + (place + 1).astype(str).str.zfill(len(str(len(place))))


def drop_abandoned(sheet: Sheet) -> None:
    abandoned = sheet.keys().isin([name_key(name) for name in sheet.rules.abandoned])
    sheet.report(abandoned, "note", "abandoned-hole", "Listed as abandoned: it tells nothing, and is excluded.")
    sheet.drop(abandoned)


def read_coordinates(sheet: Sheet, axes: str) -> None:
    table, rules = sheet.table, sheet.rules
    projection, doubted = Projection(rules.crs, rules.length_unit), rules.repairs.geographic_coordinates == "error"
    plan = read_plan(table, projection, sheet.codes(False), sheet.findings.append, may_be_degrees=doubted)
    for axis, (header, numbers) in zip("xy", plan.items(), strict=True):
        sheet.add_numbers(axis, header, numbers, required=True)
    if "z" in axes:
        sheet.read_lengths("z", header := table.require("z", unit=rules.length_unit))
        doubt_heights(sheet, header)
        voids = are_voids(sheet.rows["z"].to_numpy(), METRES[rules.length_unit])
        if table.find("hole") and not sheet.rows["hole"].duplicated().any():
            message = f"{header} is far from all the others, and looks like a code for no data."
            sheet.fault(voids, "unlikely_values", lambda row: f"{row['z']:g} in {message}")
    xy = sheet.rows[["x", "y"]].to_numpy()
    projection.require_true_areas(xy, table.name)
    if len(xy) < 3:
        return
    if doubted and look_like_degrees(xy):
        message = str(degrees_refused("By the look of its coordinates, it", xy))
        message += " If they are lengths, set data.repairs.geographic_coordinates to keep."
        sheet.note("error", "geographic-coordinates", message)
    _check_strays(sheet)


def _check_strays(sheet: Sheet) -> None:
    xy = sheet.rows[["x", "y"]].to_numpy()
    stray, centre = remoteness(xy) > STRAY, np.median(xy, axis=0)
    swapped = stray & (remoteness(xy, xy[:, ::-1]) < 5)
    message = "It is far from the others, but among them if x and y change places."
    if sheet.fault(swapped, "swapped_coordinates", message) == "swap":
        sheet.rows.loc[swapped, ["x", "y"]] = xy[swapped, ::-1]
    stray, metres = stray & ~swapped, METRES[sheet.rules.length_unit]

    def sentence(row: dict[str, float]) -> str:
        away = np.hypot(row["x"] - centre[0], row["y"] - centre[1]) * metres / 1000
        return (
            f"({row['x']:.12g}, {row['y']:.12g}) is {away:,.1f} km from the middle of the holes, far beyond the rest."
        )

    # One that is nearer may be a true scout hole. It is an error only if the model would be sized on it.
    off_site = np.linalg.norm(xy - centre, axis=1) * metres > _OFF_ANY_SITE_METRES
    faulty = stray & (off_site | (sheet.rules.repairs.stray_holes == "exclude"))
    sheet.report(stray & ~faulty, "warning", "stray-hole", lambda row: f"{sentence(row)} Check it.")
    if sheet.fault(faulty, "stray_holes", sentence) == "exclude":
        sheet.drop(faulty)


def match_holes(sheet: Sheet, collars: Sheet) -> None:
    """Give each row its hole's name as the collar table spells it, and exclude the rows of holes that are not used."""
    sheet.read_holes()
    keys, names = sheet.keys(), dict(zip(collars.keys(), collars.rows["hole"], strict=True))
    listed = {
        name_key(name) for name in (*collars.table.in_every_row(collars.table.require("hole")), *sheet.rules.abandoned)
    }
    first_unknown = ~keys.isin(listed) & ~keys.duplicated()
    sheet.fault(first_unknown, "unknown_holes", f"The hole, here and in any later row, is not in {collars.table.name}.")
    sheet.rows["hole"] = keys.map(names)
    sheet.drop(~keys.isin(list(names)))


def read_depths(sheet: Sheet) -> None:
    table, unit = sheet.table, sheet.rules.length_unit
    headers = {role: table.require(role, unit=unit) for role in ("from", "to")}
    for role, header in headers.items():
        sheet.read_lengths(role, header, coded=True)
    table.require_one_unit({header: sheet.units[role] for role, header in headers.items()}, unit)
    refuse_lone_codes(sheet, "to", headers["to"])
    sheet.round_to_bounds("from", 0, np.inf)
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

    _use_one_level(sheet, rounding)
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


def _use_one_level(sheet: Sheet, rounding: float) -> None:
    """Of a whole interval and the parts that run from its top to its bottom, such as a seam and its plies."""
    while True:
        rows = sheet.rows.sort_values(["hole", "from", "to"], ascending=[True, True, False])
        reached = rows["to"].groupby(rows["hole"]).cummax().groupby(rows["hole"]).shift()
        is_part = rows["to"] <= reached + rounding
        if not is_part.any():
            return
        whole = rows.index.to_series().mask(is_part).ffill().astype(int)[is_part]
        parts = rows[is_part].groupby(whole)
        ends = parts.agg({"from": "min", "to": "max"})
        is_spanned = ((ends - rows.loc[ends.index, ["from", "to"]]).abs() <= rounding).all(axis=1) & (parts.size() > 1)
        wholes = ends.index[is_spanned]
        if wholes.empty:
            return
        whole = whole[whole.isin(wholes)]
        message = f"Whole intervals ({rows_named(wholes)}) are given again in parts ({rows_named(whole.index)})."
        if sheet.rules.repairs.nested_samples == "whole":
            sheet.note("warning", "nested-samples", f"{message} The whole ones are used.")
            sheet.drop(sheet.rows.index.isin(whole.index))
            continue
        message += " The parts are used, with the whole one's value where none of them has any"
        sheet.note("warning", "nested-samples", f"{message}; data.repairs.nested_samples can choose `whole`.")
        for name in rows.columns.intersection(list(sheet.rules.variables)):
            lacking = whole[rows.loc[whole.index, name].isna().groupby(whole).transform("all")]
            sheet.rows.loc[lacking.index, name] = rows.loc[lacking, name].to_numpy()
        sheet.drop(sheet.rows.index.isin(wholes))


def _span(row: dict[str, float]) -> str:
    return f"{row['from']:g}–{row['to']:g}"
