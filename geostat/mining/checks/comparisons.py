"""Several models of one variable side by side: their means, their swaths and their curves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.statistics.summary import weighted_quantiles
from geostat.mining.blocks.deposit import within

COMPOSITES, NEAREST = "composites", "nearest neighbour"
_SWATHS, _CUTOFFS = 12, (0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95)


class Weighed(NamedTuple):
    """Blocks or samples."""

    places: Array
    values: Array
    weights: Array

    def known(self) -> "Weighed":
        is_known = np.isfinite(self.values * self.weights)
        return Weighed(self.places[is_known], self.values[is_known], self.weights[is_known])

    @property
    def mean(self) -> float:
        _, values, weights = self.known()
        return float(ratio(weights @ values, weights.sum()))

    def trial_cutoffs(self, given: Sequence[float]) -> list[float]:
        """Round figures that span its values, and those that are given."""
        quantiles = weighted_quantiles(self.values, _CUTOFFS, self.weights)
        return sorted({*given, *(float(f"{quantile:.2g}") for quantile in quantiles)})

    def curve(self, cutoffs: Sequence[float], keeps: str) -> pd.DataFrame:
        """The weight that each cut-off keeps, as `tonnes`, and its mean `grade`."""
        _, values, weights = self.known()
        ends = [(cutoff, np.inf) if keeps == "above" else (-np.inf, cutoff) for cutoff in cutoffs]
        kept = [weights * within(values, *pair) for pair in ends]
        tonnes = np.array([part.sum() for part in kept])
        return pd.DataFrame({"cutoff": cutoffs, "tonnes": tonnes, "grade": ratio(np.array(kept) @ values, tonnes)})


def swaths_of(methods: Mapping[str, Weighed]) -> pd.DataFrame:
    """Each method's mean in slices along each `axis`, which span the first method's ground."""
    first, tables = next(iter(methods.values())).known(), {}
    for number, axis in enumerate("xyz"[: first.places.shape[1]]):
        low, high = weighted_quantiles(first.places[:, number], (0.002, 0.998), first.weights)
        count = int(np.clip(len(np.unique(first.places[:, number].round(2))), 1, _SWATHS))
        edges = np.linspace(low - 1e-6, high + 1e-6, count + 1)
        means = {"place": (edges[1:] + edges[:-1]) / 2}
        for name, method in methods.items():
            places, values, weights = method.known()
            metal, rock = (
                np.histogram(places[:, number], edges, weights=own)[0] for own in (weights * values, weights)
            )
            means[name] = ratio(metal, rock)
        tables[axis] = pd.DataFrame(means)
    return stacked(tables, "axis")


def stacked(tables: Mapping[str, pd.DataFrame], heading: str) -> pd.DataFrame:
    """One under another, each after its name."""
    if not tables:
        return pd.DataFrame(columns=[heading])
    return pd.concat(tables, names=[heading, None]).reset_index(heading).reset_index(drop=True)
