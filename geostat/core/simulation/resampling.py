"""For a domain with too few samples for a variogram: its weighted mean, and how far that could be out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.compute import spill
from geostat.core.simulation.joint import Slab
from geostat.core.simulation.streams import stream
from geostat.core.statistics.summary import filled_thickness

_NODES_AT_A_TIME = 20_000


@dataclass(eq=False)
class Resampling:
    """Each realization gives the whole domain one value of each variable: a mean of the samples, with their weights
    drawn at random about the given ones (the Bayesian bootstrap; Rubin 1981). Qualities also weigh by thickness."""

    samples: pd.DataFrame
    variables: Sequence[str]
    qualities: Sequence[str]
    weights: Array
    nodes: int
    seed: int
    name: str
    batch_size: int = 25
    weighted_by: Mapping[str, str] = field(default_factory=dict)

    def slabs(self, batch: int, count: int, skip: int = 0) -> Iterator[Slab]:
        # n - 3 draws' worth of weight gives the spread of Student's t, which the plain bootstrap falls short of.
        strength = max(len(self.weights) - 3, 1)
        random = stream(self.seed, self.name, "resampling", batch)
        drawn = random.dirichlet(self.weights / self.weights.sum() * strength, self.batch_size)[:count]
        thickness = filled_thickness(self.samples)
        values = {}
        for name in self.variables:
            weights = (drawn + 1e-12) * np.asarray(
                self.samples[name].notna() * (thickness + 1e-12 if name in self.qualities else 1.0)
            )
            if name in self.weighted_by:
                weights = weights * (self.samples[self.weighted_by[name]].fillna(0).to_numpy() + 1e-12)
            means = (weights * self.samples[name].fillna(0).to_numpy()).sum(axis=1) / weights.sum(axis=1)
            values[name] = means[skip:]
        for nodes in spill.slices(self.nodes, _NODES_AT_A_TIME):
            shape = (nodes.stop - nodes.start, count - skip)
            yield Slab(nodes, {name: np.broadcast_to(mean, shape) for name, mean in values.items()}, {}, {})
