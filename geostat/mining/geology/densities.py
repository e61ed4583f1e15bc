"""Measurements of density, and their means by domain and zone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.geometry.points import positions
from geostat.mining.blocks.zoning import Zoning
from geostat.mining.files.headers import header_key, name_key, split_unit
from geostat.mining.files.other_models import HEADERS
from geostat.mining.files.selection import tell_what_is_not_used
from geostat.mining.files.tables import Table
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet

_FEWEST, _LIGHTEST, _HEAVIEST = 5, 0.3, 8.0
WHOLE = "all"
"""The zone of a study that has none."""


def read_densities(table: Table, data: SampleSet, ground: Ground, zoning: Zoning | None) -> pd.DataFrame:
    """Each measurement's `density`, `domain` and `zone`: as the table names them, or else from where it was taken."""
    headers = [header for header in table.cells if header_key(split_unit(header)[0]) in HEADERS["density"].split()]
    if len(headers) != 1:
        raise InputError(f"{table.name} needs one column headed density, SG or BD. It has {listing(table.cells, 20)}.")
    values = table.converted(
        headers[0], table.numbers(headers[0]), "t/m3", lambda note: warn(note.code, str(note), "note")
    )
    measured = pd.DataFrame({"density": values}, table.cells.index)
    is_wrong = (table.cells[headers[0]] != "") & ~measured["density"].between(_LIGHTEST, _HEAVIEST)
    if is_wrong.any():
        row = is_wrong.idxmax()
        raise InputError(
            f"{table.name}, row {row}: {table.cells.loc[row, headers[0]]!r} is no density of rock in t/m3."
        )
    for column, names in (("domain", list(data.domains)), ("zone", list(zoning.floors) if zoning else [WHOLE])):
        if header := table.find(column):
            known = {name_key(name): name for name in names}
            measured[column] = table.cells[header].map(name_key).map(known) if len(names) > 1 else names[0]
        elif column == "zone" and zoning is None:
            measured[column] = WHOLE
    if not {"domain", "zone"} <= set(measured):
        places = _places(table, data, ground)
        if "domain" not in measured:
            measured["domain"] = places["domain"]
        if zoning and "zone" not in measured:
            measured["zone"] = pd.Series(zoning.at(positions(places)), places.index)
    table.columns["density"] = headers[0]
    tell_what_is_not_used(table)
    used = measured.dropna()
    if used.empty:
        raise InputError(f"None of the measurements in {table.name} is in a domain and a zone of this study.")
    if unused := int(measured["density"].count() - len(used)):
        warn("densities", f"{counted(unused, 'measurement')} of {table.name} in no domain or zone, not used.", "note")
    return used


def _places(table: Table, data: SampleSet, ground: Ground) -> pd.DataFrame:
    """Of those that are in a domain. One that is down a hole takes the place of the composite that holds it."""
    if "z" not in data.samples:
        raise InputError(f"In a seam, {table.name} must name each measurement's `domain` and `zone`, in those columns.")
    if not table.find("hole") or not (table.find("from") or table.find("at")):
        places = pd.DataFrame(
            {axis: table.numbers(table.require(axis)).values for axis in "xyz"}, table.cells.index
        ).dropna()
        domain = pd.Series(None, places.index, object)
        for name, body in reversed(list(ground.bodies.items())):
            domain[body.contains(body.frame.forward(positions(places)), list(ground.bodies))] = name
        return places.assign(domain=domain).dropna()
    ends = (
        [table.require("from"), table.require("to")]
        if table.find("to")
        else [table.find("from") or table.require("at")]
    )
    depths = np.mean(
        [table.converted(end, table.numbers(end), data.length_unit, lambda _: None) for end in ends], axis=0
    )
    wanted = pd.DataFrame(
        {"key": table.cells[table.require("hole")].map(name_key).astype(object), "at": depths}
    ).dropna()
    composites = data.samples.dropna(subset="from").astype({"from": float}).sort_values("from")
    composites = composites.assign(key=composites["hole"].map(name_key).astype(object))
    found = pd.merge_asof(
        wanted.reset_index(names="row").sort_values("at"), composites, left_on="at", right_on="from", by="key"
    )
    return found[found["at"] <= found["to"]].set_index("row")[["x", "y", "z", "domain"]]


def mean_densities(measured: pd.DataFrame, domains: Sequence[str], zones: Sequence[str]) -> pd.DataFrame:
    """By domain and zone: the `count`, `mean` and `deviation`, and the `density` to use.

    With under five measurements, that is the zone's mean over all the domains; NaN if the zone has too few as well.
    """
    index = pd.MultiIndex.from_product([domains, zones], names=["domain", "zone"])
    table = measured.groupby(["domain", "zone"])["density"].agg(["count", "mean", "std"]).reindex(index).reset_index()
    table = table.rename(columns={"std": "deviation"}).fillna({"count": 0}).astype({"count": int})
    by_zone = measured.groupby("zone")["density"].agg(["count", "mean"])
    pooled = table["zone"].map(by_zone["mean"].where(by_zone["count"] >= _FEWEST))
    return table.assign(density=table["mean"].where(table["count"] >= _FEWEST, pooled))
