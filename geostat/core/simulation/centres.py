"""The means that realizations are centred on: of the whole ground, and of that which is well drilled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from geostat.core.arrays import Array, ratio, spread_by_weight
from geostat.core.estimation.neighbourhoods import Size, of_size
from geostat.core.estimation.problems import pose, solve
from geostat.core.estimation.systems import ESTIMATE
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.points import dimensions, distinct_points, in_three_dimensions, positions
from geostat.core.geometry.search import Search
from geostat.core.simulation.levels import Amounts
from geostat.core.statistics.declustering import nearness_of_ground
from geostat.core.variograms.models import Coregionalization, Variogram

_MOST_KRIGED, _PLACES, _LEAST_NUGGET = 300, 1500, 0.01
# A small search, since a wide one spreads rich infill over the ground round it.
_SEARCH = Size(16, 4, 2.0)
TOWARDS_KRIGING = 0.75
_FARTHEST = 1.5
"""In standard deviations."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Samples, and for each variable their declustering weights and what it is averaged by."""

    samples: pd.DataFrame
    weights: Mapping[str, Array]
    supports: Mapping[str, Array]
    weighs_the_ground: bool
    """The weights are those of declustering by the ground, and not of the user's own choice."""

    @classmethod
    def of(
        cls,
        samples: pd.DataFrame,
        weights: Mapping[str, Array],
        weighs_the_ground: bool,
        supports: Mapping[str, Array] | None = None,
    ) -> Evidence:
        sizes = dict.fromkeys(weights, np.ones(len(samples))) | dict(supports or {})
        return cls(samples.filter([*"xyz", "hole", *weights]), weights, sizes, weighs_the_ground)

    @property
    def is_sparse(self) -> bool:
        """Few samples in plan. In a volume, kriging would give a thin body the grade of its walls."""
        return self.weighs_the_ground and len(self.samples) <= _MOST_KRIGED and dimensions(self.samples) == 2

    def towards_kriging(
        self, means: Mapping[str, float], models: Sequence[Variogram], places: Array, shares: Array
    ) -> dict[str, float]:
        """From these means towards those of ordinary kriging, over places that each have a share of the ground.

        Polygons let one erratic sample rule its ground, and infill round rich holes makes them too low. Kriging shares
        the ground more evenly, and such infill can make it too high. A place between is nearer the truth.
        """
        rows, counts = np.unique(spread_by_weight(shares, _PLACES), return_counts=True)
        xyz, ground = positions(self.samples), in_three_dimensions(places[rows])
        between = np.mean([model.gamma(xyz[:, None] - xyz) / model.sill for model in models], axis=0)
        gammas = np.mean([model.gamma(xyz[:, None] - ground) / model.sill for model in models], axis=0)
        to_the_ground = gammas @ counts / _PLACES
        gaps = {name: self._to_kriging(name, mean, between, to_the_ground) for name, mean in means.items()}
        return {name: mean + TOWARDS_KRIGING * gaps[name] for name, mean in means.items()}

    def _to_kriging(self, name: str, mean: float, between: Array, to_the_ground: Array) -> float:
        """No farther than chance would part the two: more shows ground that one variogram cannot describe."""
        values, supports = self.samples[name].to_numpy(dtype=float), self.supports[name]
        # A barren hole has no grade, and none is needed.
        known = np.isfinite(values * supports) | (supports == 0)
        departures = np.nan_to_num(supports * (values - mean))[known]
        declustered = np.nan_to_num(self.weights[name][known]) / np.nansum(self.weights[name][known])
        system = 1 - between[np.ix_(known, known)] + _LEAST_NUGGET * np.eye(known.sum())
        sides = np.column_stack([1 - to_the_ground[known], np.ones(known.sum())])
        simple, of_the_mean = linalg.solve(system, sides, assume_a="sym").T
        weights = simple + (1 - simple.sum()) * of_the_mean / of_the_mean.sum()
        parted = weights - declustered
        by_chance = _FARTHEST * np.sqrt(parted @ system @ parted * (declustered @ departures**2))
        gap = np.clip(weights @ departures, -by_chance, by_chance)
        return float(np.nan_to_num(ratio(gap, weights @ supports[known])))

    def in_drilled_ground(self, name: str, models: Sequence[Variogram], places: Array) -> tuple[Array, Amounts]:
        """How closely each place is drilled, up to 1, and its amounts: between the nearest sample's and kriging's.

        A sample that stands for more ground than most counts as one of those, and its ground for as much less.
        """
        known = self.samples[name].notna().to_numpy()
        weights, samples, supports = self.weights[name][known], self.samples[known], self.supports[name][known]
        usual = np.median(weights[weights > 1e-3 * weights.mean()])
        ndim = places.shape[1]
        metric = nearness_of_ground(samples, ndim)
        drilled = (positions(samples)[:, :ndim] - places[0]) @ metric
        nearest = nearest_point(drilled, (places - places[0]) @ metric)[1]
        model = Variogram([each for model in models for each in model.structures], sum(each.nugget for each in models))

        def estimated(values: Array) -> Array:
            if np.ptp(values) == 0:
                return np.asarray(values[nearest])
            points = distinct_points(samples.assign(**{name: values}), [name], ndim)
            problem = pose(
                points,
                Coregionalization.of(name, model),
                of_size(_SEARCH, Search(), samples, model),
                None,
                ndim,
            )
            kriged = solve(problem, name, in_three_dimensions(places)).results[:, ESTIMATE]
            return np.asarray(values[nearest] + TOWARDS_KRIGING * (kriged - values[nearest]))

        amounts = Amounts(estimated(samples[name].to_numpy(dtype=float) * supports), estimated(supports))
        return usual / np.maximum(weights, usual)[nearest], amounts
