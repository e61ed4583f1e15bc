"""Where the partings lie within a seam, which matters once a surface cuts through it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array

_MOST_PARTINGS = 4


@dataclass(frozen=True, eq=False)
class Plies:
    """For each pick at its `place`, from the roof down: each ply's share of the seam, and the parting over it."""

    places: Array
    shares: Array
    partings: Array

    @classmethod
    def of(cls, picks: pd.DataFrame, partings: pd.DataFrame) -> Plies:
        """`partings` have a `hole`, the share of its seam `above` them, and a `thickness`. Only the thickest count."""
        picks = picks[picks["thickness"] > 0]
        own = (
            partings.merge(picks[["hole", "domain"]].assign(pick=np.arange(len(picks)))) if len(partings) else partings
        )
        if own.empty:
            return cls(picks[["x", "y"]].to_numpy()[:1], np.ones((1, 1)), np.zeros((1, 1)))
        own = own.sort_values("thickness", kind="stable").groupby("pick").tail(_MOST_PARTINGS).sort_values("above")
        ply = own.groupby("pick").cumcount().to_numpy() + 1
        above, gaps = np.ones((len(picks), ply.max() + 2)), np.zeros((len(picks), ply.max() + 1))
        above[:, 0], above[own["pick"], ply], gaps[own["pick"], ply] = 0, own["above"], own["thickness"]
        return cls(picks[["x", "y"]].to_numpy(), np.diff(above), gaps)

    def nearest(self, places: Array) -> Array:
        return np.asarray(KDTree(self.places).query(places)[1]) if len(self.places) > 1 else np.zeros(len(places), int)

    def spans(self, picks: Array, roof: Array, thickness: Array) -> tuple[Array, Array]:
        """The bottom and the top (ply, place, realization) of the plies of seams that are parted as these picks are."""
        shares, partings = self.shares[picks].T[..., None], self.partings[picks].T[..., None]
        bottom = roof - np.cumsum(partings + shares * thickness, axis=0)
        return bottom, bottom + shares * thickness


def partings_in(picks: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """From the `gaps` (hole, domain, from, to) within intercepts, scaled from the hole's length to the vertical."""
    ends = picks[["hole", "domain", "from", "to", "from_above"]].assign(scale=picks["thickness"] / picks["drilled"])
    table = gaps.merge(ends, on=["hole", "domain"], suffixes=("", "_of_seam")).dropna().sort_values("from")
    lengths, alike = table["to"] - table["from"], [table["hole"], table["domain"]]
    before = table["to"] - table["from_of_seam"] - lengths.groupby(alike).cumsum()
    before /= table["to_of_seam"] - table["from_of_seam"] - lengths.groupby(alike).transform("sum")
    above = before.where(table["from_above"].astype(bool), 1 - before)
    return table[["hole", "domain"]].assign(above=above, thickness=lengths * table["scale"]).reset_index(drop=True)
