"""The realizations of whatever is uncertain in a body's geometry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.geometry.surfaces import Surface
from geostat.core.simulation.single import simulate_gaussian
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.core.variograms.models import Spherical, Variogram
from geostat.mining.geology.horizons import Horizon, Roof

# Always drawn, however few are asked for, so that what is sized on them does not depend on that number.
FEWEST_DRAWN = 25
_MOST_CELLS, _CELLS_TO_A_PICK = 25_000, 8


@dataclass(frozen=True, eq=False)
class Drawn:
    """A surface at the plan's nodes in each realization: `base`, plus `departures` on a grid that may be coarser."""

    base: Array
    coarse_cells: Array
    departures: Array
    """(realization, coarse cell); no rows if it is the same in every realization."""

    def at(self, columns: Array, realizations: slice) -> Array:
        """(column, realization); one realization stands for all if they are alike."""
        if not len(self.departures):
            return np.asarray(self.base[columns, None])
        return np.asarray(self.base[columns, None] + self.departures[realizations][:, self.coarse_cells[columns]].T)


@dataclass(frozen=True, eq=False)
class GeometrySampler:
    """How many realizations, and from what seed. `images` are those of a geology that was simulated beforehand."""

    count: int
    seed: int
    parameter_uncertainty: bool = True
    images: Sequence[Path] = ()
    kept: dict[str, Any] = field(default_factory=dict)
    """What bodies that are simulated together share."""
    _simulated: dict[Horizon, Array] = field(default_factory=dict)

    def roof(self, roof: Roof, plan: Grid, columns: Array) -> Drawn:
        """Realizations of the roof at these columns. A horizon that several roofs share is the same in all."""
        coarse = _coarsened(plan, len(columns), len(roof.horizons[0][1].picks))
        places, base, cells = plan.centres(columns), np.zeros(plan.size), np.zeros(plan.size, np.int32)
        used, cells[columns] = np.unique(coarse.locate(places), return_inverse=True)
        base[columns], departures = roof.datum(places), np.zeros((0, len(used)), np.float32)
        for sign, horizon in roof.horizons:
            if horizon.dips or horizon.surveyed:
                base[columns] += sign * horizon(places)
            if not horizon.surveyed:
                if horizon not in self._simulated:
                    self._simulated[horizon] = self._simulate(horizon, coarse, used)
                departures = sign * self._simulated[horizon] + (departures if len(departures) else 0)
        return Drawn(base, cells, departures)

    def _simulate(self, horizon: Horizon, grid: Grid, cells: Array) -> Array:
        """A length itself; for an elevation, how far it departs from the interpolated one.

        Simulation does not see faults, so it is given elevations less, and lengths over, the mean of their block.
        """
        scale = np.maximum(horizon.block_means(horizon.picks), 1e-9)
        values = horizon.residuals() if horizon.dips else horizon.picks[:, 2] / scale
        picks = pd.DataFrame({"x": horizon.picks[:, 0], "y": horizon.picks[:, 1], horizon.name: values})
        picks = picks.round(6).groupby(["x", "y"], as_index=False).mean()
        count, places = max(self.count, FEWEST_DRAWN), grid.centres(cells)
        if np.ptp(picks[horizon.name]) < 1e-5:
            simulated = np.full((count, len(cells)), picks[horizon.name].mean())
        else:
            model = horizon.model
            if model is None and len(picks) < LEAST_SAMPLES:
                model = Variogram([Spherical(0.95, 3 * sparse_spacing(picks))], 0.05)
            lazy = simulate_gaussian(
                picks,
                horizon.name,
                grid,
                model,
                realizations=count,
                seed=self.seed,
                mask=grid.spread(np.ones(len(cells)), cells, 0) > 0,
                uncertainty=self.parameter_uncertainty,
            )
            simulated = lazy.values.reshape(count, -1)[:, cells]
        if horizon.dips:
            return np.asarray(simulated - Surface(picks.to_numpy())(places), np.float32)
        return np.asarray(simulated * horizon.block_means(places), np.float32)


def _coarsened(plan: Grid, columns: int, picks: int) -> Grid:
    factor = math.ceil(math.sqrt(columns / max(_MOST_CELLS, _CELLS_TO_A_PICK * picks)))
    shape = [math.ceil(count / factor) for count in plan.shape]
    return Grid(plan.corner, [factor * size for size in plan.cell], shape, plan.azimuth)
