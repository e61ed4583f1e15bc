"""A checked drillhole database, and what the figures of the geology draw from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice
from geostat.core.findings import Finding
from geostat.core.showing import Shown
from geostat.mining.drillholes.compositing import INTERVAL, assays_in, cut, runs
from geostat.mining.drillholes.desurvey import desurvey
from geostat.mining.drillholes.lost_core import says_lost
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.washing import washability
from geostat.mining.files.headers import name_key

_PLACES_ALONG_A_HOLE = 24


@dataclass(frozen=True, eq=False, repr=False)
class Drillholes(Shown):
    """Each table's index is the row of its file. `lithology` has a `code`, in a form that ignores case and spaces."""

    collars: pd.DataFrame
    surveys: pd.DataFrame
    assays: pd.DataFrame
    lithology: pd.DataFrame | None
    names: Mapping[str, str]
    """The name of each table's file, for findings."""
    findings: Sequence[Finding] = ()
    sheets: Mapping[str, Sheet] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    """Of each variable."""
    length_unit: str = "m"
    weighted_by: Mapping[str, str] = field(default_factory=dict)
    """The yield of each variable that is a product's quality."""
    fractions: pd.DataFrame | None = None
    """Of any float-sink tests."""
    kickoffs: Mapping[str, float] = field(default_factory=dict)
    """The depth at which each daughter hole leaves its parent."""
    lost_core: Sequence[str] | None = None
    """Its codes, if they were given."""
    campaigns: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By hole, any `campaign` and `drill_type`."""

    def drilling(self) -> pd.DataFrame:
        """By hole: the `length` drilled, its `assays` and their length, and any `campaign` and `drill_type`."""
        whole, assays = self.whole_lengths().set_index("hole"), self.assayed(self.units)
        lengths = (assays["to"] - assays["from"]).groupby(assays["hole"])
        table = {"length": whole["to"] - whole["from"], "assays": lengths.size(), "assayed": lengths.sum()}
        counted = pd.DataFrame(table).reindex(self.collars["hole"]).fillna(0).astype({"assays": int})
        return counted.join(self.campaigns).reset_index()

    def starts(self, holes: pd.Series) -> pd.Series:
        """The depth at which each of these holes begins to be its own."""
        return holes.map(self.kickoffs).astype(float).fillna(0.0)

    def washability(self, within: pd.DataFrame | None = None, densities: pd.DataFrame | None = None) -> pd.DataFrame:
        """The cumulative yield and the product's qualities at each `cut` density; by the `domain` of any intervals.

        Samples weigh by their length, times the `mass` of a unit length in any intervals of `densities`. An interval
        whose `kind` is a parting, and that was not tested, sinks.
        """
        if self.fractions is None:
            raise InputError("These holes have no float-sink tests. Give `read_drillholes` a `washing`.")
        return washability(self.fractions, self.weighted_by, within, densities)

    def places(self, holes: pd.Series, depths: pd.Series) -> Array:
        return desurvey(self.collars, self.surveys, holes, depths)

    def collar_dips(self) -> pd.Series:
        """In the order of the collars."""
        return self.collars["hole"].map(self.surveys.groupby("hole")["dip"].first()).astype(float).fillna(-90.0)

    def whole_lengths(self) -> pd.DataFrame:
        """One interval for each hole of known length, from its collar or its kick-off to its end."""
        return self.collars.assign(**{"from": self.starts(self.collars["hole"]), "to": self.collars["length"]})[
            INTERVAL
        ].dropna()

    def assayed(self, variables: Iterable[str]) -> pd.DataFrame:
        """The assays that have a value of any of these."""
        return self.assays.dropna(subset=list(variables), how="all")

    def assays_in(self, samples: pd.DataFrame) -> pd.DataFrame:
        """The part of each assay that is in each composite, for `cap`."""
        return assays_in(samples, self.assays)

    def logged(self, codes: Sequence[str]) -> pd.DataFrame:
        """The intervals of the log that have one of these codes; with none, all of them."""
        log = self.lithology
        if log is None:
            raise InputError("These holes have no log. Give read_drillholes a `lithology` table, or the `code` column.")
        keys = [name_key(str(code)) for code in codes]
        spellings = dict(zip(log["code"], log["lithology"], strict=True))
        for key, code in zip(keys, codes, strict=True):
            if not says_lost(str(code)):
                require_choice(spellings.get(key, code), set(spellings.values()), "logged code")
        return log[log["code"].isin(keys)] if keys else log

    def located(self, intervals: pd.DataFrame) -> pd.DataFrame:
        """The intervals with x, y and z at their middles."""
        x, y, z = self.places(intervals["hole"], (intervals["from"] + intervals["to"]) / 2).T
        return intervals.assign(x=x, y=y, z=z)


def assays_by_distance(holes: Drillholes, intervals: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """For each `domain` of the intervals: `distance` along the hole to its nearest wall, positive inside."""
    assays = holes.assayed(variables)
    assays = assays[["hole", *variables]].assign(at=(assays["from"] + assays["to"]) / 2).sort_values("at")
    lengths = holes.collars.set_index("hole")["length"]
    found = []
    for domain, own in runs(intervals, "domain").groupby("domain"):
        tops, bottoms = (
            own[own["from"] > holes.starts(own["hole"]) + 1e-6],
            own[own["to"] < own["hole"].map(lengths) - 1e-6],
        )
        walls = pd.concat([tops.assign(wall=tops["from"], into=1), bottoms.assign(wall=bottoms["to"], into=-1)])
        walls = walls[["hole", "wall", "into"]].astype({"wall": float}).sort_values("wall")
        near = pd.merge_asof(assays, walls, left_on="at", right_on="wall", by="hole", direction="nearest")
        near = near.assign(domain=domain, distance=(near["at"] - near["wall"]) * near["into"])
        found.append(near.dropna(subset="distance")[["domain", "distance", *variables]])
    return pd.concat(found, ignore_index=True).sort_values(["domain", "distance", *variables], ignore_index=True)


def traces(holes: Drillholes) -> pd.DataFrame:
    whole = holes.whole_lengths()
    steps = cut(whole, float(np.median(whole["to"])) / _PLACES_ALONG_A_HOLE, "spread")
    places = pd.concat([whole.assign(to=whole["from"]), steps.assign(**{"from": steps["to"]})]).sort_values(
        ["hole", "to"]
    )
    return holes.located(places)[["hole", "x", "y", "z"]].reset_index(drop=True)


def log_traces(holes: Drillholes) -> pd.DataFrame:
    """Places down each `interval` of one `lithology`, each with its share of the interval's `length`."""
    if holes.lithology is None or holes.lithology.empty:
        return pd.DataFrame(columns=["interval", "lithology", "length", "x", "y", "z"])
    logged = runs(holes.lithology, "lithology").reset_index(drop=True).reset_index(names="interval")
    lengths = logged["to"] - logged["from"]
    counts = np.ceil(lengths * _PLACES_ALONG_A_HOLE / holes.collars["length"].median()).astype(int) + 1
    places = logged.assign(length=lengths / counts, step=lengths / (counts - 1)).loc[logged.index.repeat(counts)]
    depths = places["from"] + places["step"] * places.groupby("interval").cumcount()
    located = holes.located(places.assign(**{"from": depths, "to": depths}).reset_index(drop=True))
    return located[["interval", "lithology", "length", "x", "y", "z"]]
