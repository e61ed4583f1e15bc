"""A seam modelled in plan: its plies and partings hang from a roof that each realization draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.grid import Grid
from geostat.mining.geology.body import Outline
from geostat.mining.geology.draws import Drawn, GeometrySampler
from geostat.mining.geology.horizons import Roof

_MOST_PARTINGS = 4
THINNEST = 1e-4
"""Where the seam is absent, a sheet this thin still tells whether its place is in the ground."""


@dataclass(frozen=True, eq=False)
class Plies:
    """For each pick at its `place`, from the roof down: each ply's share of the seam, and the parting over it."""

    places: Array
    shares: Array
    partings: Array

    @classmethod
    def of(cls, picks: pd.DataFrame, partings: pd.DataFrame) -> Plies:
        """`partings` have a `hole`, the share of its seam `above` them, and a `thickness`.

        The thickest few stand for all.
        """
        picks = picks[picks["thickness"] > 0]
        own = (
            partings.merge(picks[["hole", "domain"]].assign(pick=np.arange(len(picks)))) if len(partings) else partings
        )
        if own.empty:
            return cls(picks[["x", "y"]].to_numpy()[:1], np.ones((1, 1)), np.zeros((1, 1)))
        totals = own.groupby("pick")["thickness"].sum()
        own = own.sort_values("thickness", kind="stable").groupby("pick").tail(_MOST_PARTINGS).sort_values("above")
        own["thickness"] *= own["pick"].map(totals / own.groupby("pick")["thickness"].sum())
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


@dataclass(frozen=True, eq=False)
class Seam(Outline):
    """Its thickness is simulated with its qualities, since the two can go together."""

    roof: Roof
    plies: Plies
    gap: Roof | None = None
    """Its interburden, if it lies close under another seam."""

    def bedding(self, places: Array) -> Array:
        return self.roof(places)

    def shape(self, nodes: Grid, columns: Array, draws: GeometrySampler) -> HangingThickness:
        picks = np.zeros(nodes.size, np.int32)
        picks[columns] = self.plies.nearest(nodes.centres(columns))
        down = self.roof.down_to_the_floor
        thickness = draws.roof(down, nodes, columns) if down else None
        return HangingThickness(draws.roof(self.roof, nodes, columns), self.plies, picks, thickness)


@dataclass(frozen=True, eq=False)
class HangingThickness:
    roof: Drawn
    plies: Plies
    picks: Array
    to_the_floor: Drawn | None
    """Takes the place of the simulated thickness, where the topography and a floor give that."""

    def spans(self, cells: Array, realizations: slice, values: Columns) -> tuple[Array, Array]:
        """With one more axis in front, for the plies."""
        thickness, picks = values["thickness"], self.picks[cells]
        if self.to_the_floor:
            partings = self.plies.partings[picks].sum(axis=1, keepdims=True)
            thickness = (self.to_the_floor.at(cells, realizations) - partings) * (thickness > 0)
        return self.plies.spans(picks, self.roof.at(cells, realizations), np.maximum(thickness, THINNEST))
