"""Daughter holes, which share their parent's collar and its path down to where they were wedged off it."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing
from geostat.core.findings import QUESTION, rows_named
from geostat.core.units import METRES
from geostat.mining.drillholes.compositing import length_covered
from geostat.mining.drillholes.desurvey import angles_of, directions, trace
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import name_key

_STATION = ["at", "dip", "azimuth"]
_ONE_COLLAR_METRES, _MOVED_METRES, _JUST_ABOVE = 2.0, 10.0, 1e-3
_LATE_METRES, _LATE_SHARE = 30.0, 0.3


def fill_collars_of_daughters(collars: Sheet) -> None:
    """A daughter's coordinates are often left blank."""
    table = collars.table
    if not (header := table.find("parent")):
        return
    keys, parents = (table.cells[column].map(name_key) for column in (table.require("hole"), header))
    for axis in filter(None, map(table.find, "xyz")):
        while (blank := (table.cells[axis] == "") & parents.isin(keys[table.cells[axis] != ""])).any():
            known = dict(zip(keys, table.cells[axis], strict=True))
            if not (filled := parents[blank].map(known)).any():
                break
            table.cells.loc[blank, axis] = filled


def start_from_parents(
    sheets: Mapping[str, Sheet], stations: pd.DataFrame, ends: pd.Series
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The stations, with each daughter's taken from its parent above its kick-off; and the depths of those.

    Intervals above a kick-off that the parent has too leave their sheets.
    """
    collars, kickoffs = sheets["collar"], dict[str, float]()
    surveyed = sheets["survey"].rows if "survey" in sheets else stations.iloc[:0]
    parents = _named_parents(collars)
    parents |= _asked_parents(sheets, surveyed[~surveyed["hole"].isin(parents)], stations, ends)
    stated = _stated_kickoffs(collars)
    try:
        order = [
            hole for hole in TopologicalSorter({d: [p] for d, p in parents.items()}).static_order() if hole in parents
        ]
    except CycleError as error:
        raise InputError(f"{collars.table.name}: {listing(error.args[1][1:])} are each other's parents.") from None
    for hole in order:
        parent, own = parents[hole], surveyed[surveyed["hole"] == hole]
        above = stations[stations["hole"] == parent].sort_values("at")
        is_its, is_parent = collars.rows["hole"] == hole, collars.rows["hole"] == parent
        place, start = (collars.rows.loc[where, ["x", "y", "z"]].to_numpy() for where in (is_its, is_parent))
        is_elsewhere = np.linalg.norm(place - start) * METRES[collars.rules.length_unit] > _ONE_COLLAR_METRES
        kickoff = stated.get(hole) or _kickoff(own, above, sheets["assay"].rows, hole, parent)
        # One that is collared at its wedge, and measured from there, is a hole like any other.
        if not kickoff or (is_elsewhere and (own["at"] == 0).any()):
            continue
        kickoffs[hole] = kickoff
        collars.rows.loc[is_its, ["x", "y", "z"]] = start
        collars.report(is_its, "note", "daughter-hole", f"It follows {parent} down to {kickoff:g}.")
        shared = _down_to(above, kickoff - _JUST_ABOVE).assign(hole=hole)
        stations = pd.concat([stations[(stations["hole"] != hole) | (stations["at"] >= kickoff)], shared])
    for role in ("assay", "lithology"):
        if role in sheets and kickoffs:
            _count_once(sheets[role], parents, kickoffs)
    return stations.sort_values(["hole", "at"]), kickoffs


def _named_parents(collars: Sheet) -> dict[str, str]:
    if not (header := collars.table.find("parent")):
        return {}
    names = dict(zip(collars.keys(), collars.rows["hole"], strict=True))
    written = collars.table.cells.loc[collars.rows.index, header]
    parents = written.map(name_key).map(names)
    # Such as 0 or a dash, for a hole that has none.
    unknown = parents.isna() & written.str.contains(r"[^\W\d_].*\d|\d.*[^\W\d_]")
    if unknown.any():
        message = (
            f"{header} names {listing(written[unknown].unique())}, not among the holes that are used "
            f"({rows_named(written.index[unknown])}). Their daughters run straight from the collar to their first "
            "station. Give the parents their collars and surveys, and do not list them as abandoned; or blank "
            "these cells."
        )
        collars.note("warning", QUESTION, message)
    pairs = zip(collars.rows["hole"], parents, strict=True)
    return {hole: parent for hole, parent in pairs if pd.notna(parent) and parent != hole}


def _stated_kickoffs(collars: Sheet) -> dict[str, float]:
    if not (collars.table.find("parent") and (header := collars.table.find("kickoff"))):
        return {}
    collars.read_lengths("kickoff", header, required=False, coded=True)
    return dict(collars.rows.pop("kickoff").set_axis(collars.rows["hole"]).dropna())


def _asked_parents(
    sheets: Mapping[str, Sheet], surveyed: pd.DataFrame, stations: pd.DataFrame, ends: pd.Series
) -> dict[str, str]:
    """Of holes that are surveyed and sampled only from far down, and share the collar of one that is not."""
    if surveyed.empty:
        return {}
    collars = sheets["collar"].rows.set_index("hole")[["x", "y", "z"]]
    metres = METRES[sheets["collar"].rules.length_unit]
    first = surveyed.groupby("hole")["at"].min()
    top = sheets["assay"].rows.groupby("hole")["from"].min().reindex(first.index)
    bottom = sheets["assay"].rows.groupby("hole")["to"].max().reindex(first.index)
    is_late = (first * metres > _LATE_METRES) & (first > _LATE_SHARE * ends[first.index])
    late = first[is_late & (top > first / 2) & (bottom > first)]
    others = collars.drop(late.index)
    if late.empty or others.empty:
        return {}
    near = KDTree(others).query_ball_point(collars.loc[late.index], _ONE_COLLAR_METRES / metres)
    parents = {}
    for hole, rows in zip(late.index, near, strict=True):
        if reaching := [name for name in others.index[rows] if not ends[name] < late[hole]]:
            parent = max(reaching, key=lambda name: (hole.startswith(name), (stations["hole"] == name).sum()))
            ours, its = (_place_at(stations[stations["hole"] == name], late[hole]) for name in (hole, parent))
            if np.linalg.norm(ours - its) * metres > _MOVED_METRES:
                parents[hole] = parent
    survey = sheets["survey"]
    message = (
        f"The first station of {listing(parents, 5)} is far down the hole, at {late[list(parents)].min():g} or more, "
        "and its direction is used from the collar. They may be daughters of the holes whose collars they share, "
        "which a column `parent_hole` in the collar table would say."
    )
    is_first = survey.rows["hole"].isin(parents) & (survey.rows["at"] == survey.rows["hole"].map(first))
    return parents if survey.ask(is_first, "late_surveys", message) == "daughters" else {}


def _kickoff(own: pd.DataFrame, above: pd.DataFrame, assays: pd.DataFrame, hole: str, parent: str) -> float:
    """Its last station that repeats the parent's; or else its first, or any sample of its own a little above that."""
    own = own[own["at"] > 0]
    if len(repeated := own[_STATION].merge(above[_STATION])):
        return float(repeated["at"].max())
    samples, of_parent = (assays[assays["hole"] == name].drop(columns="hole") for name in (hole, parent))
    starts = samples.merge(of_parent, "left", indicator=True).query("_merge == 'left_only'")["from"]
    first = own["at"].min()
    return float(np.nan_to_num(np.fmin(first, starts[~(starts < first / 2)].min())))


def _place_at(stations: pd.DataFrame, depth: float) -> Array:
    """From the collar."""
    path = _down_to(stations.sort_values("at"), depth)
    pointing = directions(path["azimuth"].to_numpy(), path["dip"].to_numpy())
    return trace(path["at"].to_numpy(), pointing, np.array([depth]))


def _down_to(stations: pd.DataFrame, depth: float) -> pd.DataFrame:
    """With one more at that depth, in the hole's direction there. A hole with none is vertical."""
    if stations.empty:
        return pd.DataFrame({"at": [0.0, depth], "dip": -90.0, "azimuth": 0.0})
    pointing = directions(stations["azimuth"].to_numpy(), stations["dip"].to_numpy())
    places = trace(stations["at"].to_numpy(), pointing, np.array([max(depth - 0.01, 0), depth + 0.01]))
    azimuth, dip = angles_of(np.diff(places, axis=0))
    last = pd.DataFrame({"at": depth, "dip": dip, "azimuth": azimuth})
    return pd.concat([stations.loc[stations["at"] < depth, _STATION], last])


def _count_once(sheet: Sheet, parents: Mapping[str, str], kickoffs: Mapping[str, float]) -> None:
    rows = sheet.rows
    kickoff = rows["hole"].map(kickoffs).astype(float)
    above = rows[rows["from"] < kickoff - 1e-6]
    above = above.assign(hole=above["hole"].map(parents), to=np.fmin(above["to"], kickoff[above.index]))
    shared = rows.index.isin(above.index[length_covered(above, rows) > (above["to"] - above["from"]) / 2])
    if shared.any():
        message = f"What daughters repeat of their parents is left out ({rows_named(rows.index[shared])})."
        sheet.note("note", "daughter-hole", message)
        sheet.rows = rows.assign(**{"from": rows["from"].mask(shared, kickoff)})
        sheet.drop(sheet.rows["from"] >= sheet.rows["to"])
