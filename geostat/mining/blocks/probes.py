"""The nodes at which realizations are checked."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import in_three_dimensions, positions
from geostat.core.simulation.sequential import pinned_nodes
from geostat.core.variograms.experimental import Lags

_SCATTERED, _AT_SAMPLES, _PAIRS_IN_A_LAG, _PAIRED = 4000, 1000, 1500, 1500


@dataclass(frozen=True, eq=False)
class Probes:
    """Nodes that hold samples, and nodes scattered evenly over the domain (in 3-D, whole columns of them)."""

    nodes: Array
    cells: Array
    xyz: Array
    scattered: Array

    @classmethod
    def choose(cls, nodes: Discretization, samples: pd.DataFrame) -> Probes:
        random, grid = np.random.default_rng(0), nodes.nodes
        holding = random.permutation(pinned_nodes(positions(samples), grid, nodes.node_cells)[0])[:_AT_SAMPLES]
        inside = nodes.nodes_inside
        rank = random.random(grid.plan.size)[nodes.node_cells % grid.plan.size]
        scattered = inside & (rank <= np.quantile(rank[inside], min(_SCATTERED / inside.sum(), 1)))
        chosen = np.union1d(holding, np.flatnonzero(scattered))
        return cls(
            chosen,
            nodes.node_cells[chosen],
            in_three_dimensions(grid.centres(nodes.node_cells[chosen])),
            scattered[chosen],
        )

    @cached_property
    def _pairs_found(self) -> dict[str, list[Array]]:
        return {}

    def pairs(self, lags: Lags) -> list[Array]:
        """For each lag, a sample of the pairs of scattered probes that fall in it: rows of two probes."""
        if repr(lags) not in self._pairs_found:
            self._pairs_found[repr(lags)] = self._pairs(lags)
        return self._pairs_found[repr(lags)]

    def _pairs(self, lags: Lags) -> list[Array]:
        random, rows = np.random.default_rng(0), np.flatnonzero(self.scattered)
        if lags.is_vertical:
            rows = rows[np.lexsort(self.xyz[rows].T[::-1])][:_PAIRED]
        else:
            rows = random.permutation(rows)[:_PAIRED]
        first, second = (rows[side] for side in np.triu_indices(len(rows), 1))
        steps = self.xyz[second] - self.xyz[first]
        steps = steps @ lags.plane.axes.T if lags.plane and not lags.is_vertical else steps
        level, rise = np.hypot(steps[:, 0], steps[:, 1]), np.abs(steps[:, 2])
        kept = np.flatnonzero(level < 1e-6 if lags.is_vertical else rise <= lags.max_rise)
        slots = np.ceil(np.hypot(level[kept], rise[kept]) / lags.lag - 1e-9)
        chosen = [random.permutation(kept[slots == slot + 1])[:_PAIRS_IN_A_LAG] for slot in range(lags.count)]
        return [np.column_stack([first[each], second[each]]) for each in chosen]
