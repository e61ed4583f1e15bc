"""Checks of the tables that give places: collars and points."""

import numpy as np

from geostat.drillholes.sheet import Sheet
from geostat.drillholes.values import read_values, refuse_impossible
from geostat.errors import InputError
from geostat.findings import Finding
from geostat.io.headers import name_key

_PROJECT = "Project them (to UTM, say, in QGIS or with pyproj), since distances in degrees have no meaning."


def read_collars(sheet: Sheet) -> None:
    sheet.read_holes()
    read_coordinates(sheet, "xyz")
    if header := sheet.table.find("length"):
        sheet.read_lengths("length", header, required=False, coded=True)
    sheet.rows = sheet.rows.reindex(columns=["hole", "x", "y", "z", "length"])
    sheet.drop_duplicates(sheet.keys().to_frame(), "duplicate_holes", "hole")
    drop_abandoned(sheet)


def read_points(sheet: Sheet, axes: str, lengths: dict[str, str], domain: str | None) -> None:
    """`lengths` are further columns, such as thickness, by their headers."""
    if sheet.table.find("hole"):
        sheet.read_holes()
        drop_abandoned(sheet)
    read_coordinates(sheet, axes)
    for role, header in lengths.items():
        sheet.read_lengths(role, header, required=False, coded=True)
        refuse_impossible(sheet, role, 0, np.inf)
    if domain:
        sheet.read_text("domain", sheet.table.require("domain", domain))
        sheet.fault(sheet.rows["domain"] == "", "incomplete_rows", f"{domain} is blank.")
        sheet.drop(sheet.rows["domain"] == "")
    read_values(sheet)
    if "hole" not in sheet.rows:
        place = sheet.rows.groupby(["x", "y"], sort=True).ngroup()
        sheet.rows["hole"] = "point " + (place + 1).astype(str).str.zfill(len(str(len(place))))


def drop_abandoned(sheet: Sheet) -> None:
    abandoned = sheet.keys().isin([name_key(name) for name in sheet.rules.abandoned])
    sheet.report(abandoned, "note", "abandoned-hole", "Listed as abandoned: it tells nothing, and is excluded.")
    sheet.drop(abandoned)


def read_coordinates(sheet: Sheet, axes: str) -> None:
    table = sheet.table
    if not table.find("x") and table.find("longitude"):
        raise InputError(f"{table.name} gives longitude and latitude. {_PROJECT}")
    for axis in axes:
        sheet.read_lengths(axis, table.require(axis))
    xy = sheet.rows[["x", "y"]].to_numpy()
    if len(xy) < 3:
        return
    extent, centre = np.ptp(xy, axis=0), np.median(xy, axis=0)
    in_degrees = np.abs(xy).max() <= 180 and np.abs(centre).min() <= 90 and np.abs(centre).max() > 2
    if in_degrees and extent.max() < 2 and sheet.rules.repairs.geographic_coordinates == "error":
        message = (
            f"The coordinates look like longitude and latitude. {_PROJECT} If they are lengths, set "
            "data.repairs.geographic_coordinates to keep."
        )
        sheet.findings.append(Finding("error", "geographic-coordinates", message, table.name))

    away, away_if_swapped = (np.linalg.norm(points - centre, axis=1) for points in (xy, xy[:, ::-1]))
    usual = np.quantile(away, 0.75)
    stray = (away > 20 * usual) & (usual > 0)
    swapped = stray & (away_if_swapped < 5 * usual)
    message = "It is far from the others, but among them if x and y change places."
    if sheet.fault(swapped, "swapped_coordinates", message) == "swap":
        sheet.rows.loc[swapped, ["x", "y"]] = xy[swapped, ::-1]
    sheet.report(
        stray & ~swapped,
        "warning",
        "stray-hole",
        lambda row: f"({row['x']:.10g}, {row['y']:.10g}) is over 20 times as far out as most holes. Check it.",
    )
