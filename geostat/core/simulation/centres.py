"""The means that realizations are centred on.

Declustering by the ground gives each place to its nearest sample, so one erratic sample rules its polygon, and infill
round rich holes makes the mean too low. Kriging shares the ground more evenly, and such infill makes it too high. With
few samples, halfway between the two is nearer the truth than either. With many, the polygons are as good.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from geostat.core.arrays import Array, ratio, spread_by_weight
from geostat.core.geometry.points import positions
from geostat.core.variograms.models import Variogram

MOST_KRIGED = 300
_PLACES, _LEAST_NUGGET = 1500, 0.01


@dataclass(frozen=True, eq=False)
class Amounts:
    """At each sample: its place, and for each variable its value and what that is averaged by."""

    xyz: Array
    values: Mapping[str, Array]
    supports: Mapping[str, Array]

    @classmethod
    def of(cls, samples: pd.DataFrame, supports: Mapping[str, Array | float]) -> Amounts | None:
        """None if the samples are too many for kriging to improve on their declustered mean."""
        if len(samples) > MOST_KRIGED:
            return None
        values = {name: samples[name].to_numpy(dtype=float) for name in supports}
        sizes = {name: np.ones(len(samples)) * supports[name] for name in supports}
        return cls(positions(samples), values, sizes)

    def halfway_to_kriging(
        self, means: Mapping[str, float], models: Sequence[Variogram], places: Array, shares: Array
    ) -> dict[str, float]:
        """From these means towards those of ordinary kriging, over places that each have a share of the ground."""
        rows, counts = np.unique(spread_by_weight(shares, _PLACES), return_counts=True)
        between = np.mean([model.gamma(self.xyz[:, None] - self.xyz) / model.sill for model in models], axis=0)
        gammas = np.mean([model.gamma(self.xyz[:, None] - places[rows]) / model.sill for model in models], axis=0)
        to_the_ground = gammas @ counts / _PLACES
        kriged = {name: self._kriged(name, between, to_the_ground) for name in means}
        return {name: mean if np.isnan(kriged[name]) else (mean + kriged[name]) / 2 for name, mean in means.items()}

    def _kriged(self, name: str, between: Array, to_the_ground: Array) -> float:
        values, supports = self.values[name], self.supports[name]
        # A barren hole has no grade, and none is needed.
        known = np.isfinite(values * supports) | (supports == 0)
        system = 1 - between[np.ix_(known, known)] + _LEAST_NUGGET * np.eye(known.sum())
        sides = np.column_stack([1 - to_the_ground[known], np.ones(known.sum())])
        simple, of_the_mean = linalg.solve(system, sides, assume_a="sym").T
        weights = supports[known] * (simple + (1 - simple.sum()) * of_the_mean / of_the_mean.sum())
        return float(ratio(weights @ np.nan_to_num(values[known]), weights.sum()))
