"""Assays by their distance from a wall, and the holes' own traces, for the figures of the geology."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geostat.mining.drillholes.compositing import cut, runs
from geostat.mining.drillholes.database import Drillholes

_PLACES_ALONG_A_HOLE = 24


def assays_by_distance(holes: Drillholes, intervals: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """For each `domain` of the intervals: `distance` along the hole to its nearest wall, positive inside."""
    assays = holes.assayed(variables)
    assays = assays[["hole", *variables]].assign(at=(assays["from"] + assays["to"]) / 2).sort_values("at")
    lengths = holes.collars.set_index("hole")["length"]
    found = []
    for domain, own in runs(intervals, "domain").groupby("domain"):
        tops, bottoms = own[own["from"] > 1e-6], own[own["to"] < own["hole"].map(lengths) - 1e-6]
        walls = pd.concat([tops.assign(wall=tops["from"], into=1), bottoms.assign(wall=bottoms["to"], into=-1)])
        walls = walls[["hole", "wall", "into"]].astype({"wall": float}).sort_values("wall")
        near = pd.merge_asof(assays, walls, left_on="at", right_on="wall", by="hole", direction="nearest")
        near = near.assign(domain=domain, distance=(near["at"] - near["wall"]) * near["into"])
        found.append(near.dropna(subset="distance")[["domain", "distance", *variables]])
    return pd.concat(found, ignore_index=True).sort_values(["domain", "distance", *variables], ignore_index=True)


def traces(holes: Drillholes) -> pd.DataFrame:
    whole = holes.whole_lengths()
    steps = cut(whole, float(np.median(whole["to"])) / _PLACES_ALONG_A_HOLE, "spread")
    places = pd.concat([whole.assign(to=0.0), steps.assign(**{"from": steps["to"]})]).sort_values(["hole", "to"])
    return holes.located(places)[["hole", "x", "y", "z"]].reset_index(drop=True)
