"""Drawing along the path. The realization is the innermost axis, so a batch costs little more than one."""

import numpy as np

from geostat.arrays import Array
from geostat.compiled import kernel
from geostat.simulation.local_distributions import LocalDistributions, draw_direct
from geostat.simulation.weights import LANES


@kernel
def sweep_gaussian(path: Array, rows: Array, weights: Array, spreads: Array, noise: Array, values: Array) -> None:
    """value = the weighted neighbours + the error's Cholesky factor times noise. `values` is (variable, row, lane)."""
    variables, _, batch = values.shape
    total = np.empty(batch, np.float32)
    for t in range(len(path)):
        chunk, lane = t // LANES, t % LANES
        for u in range(variables):
            for r in range(batch):
                total[r] = 0.0
            for v in range(variables):
                spread = spreads[chunk, u, v, lane]
                for r in range(batch):
                    total[r] += spread * noise[t, v, r]
                for slot in range(rows.shape[1]):
                    weight, row = weights[chunk, u, slot * variables + v, lane], rows[t, slot]
                    for r in range(batch):
                        total[r] += weight * values[v, row, r]
            for r in range(batch):
                values[u, path[t], r] = total[r]


@kernel
def sweep_direct(
    path: Array, rows: Array, weights: Array, spreads: Array, noise: Array, values: Array, local: LocalDistributions
) -> None:
    """The same weights on raw values; only the draw differs (Soares 2001)."""
    batch = values.shape[2]
    total = np.empty(batch, np.float32)
    for t in range(len(path)):
        chunk, lane = t // LANES, t % LANES
        for r in range(batch):
            total[r] = 0.0
        for slot in range(rows.shape[1]):
            weight, row = weights[chunk, 0, slot, lane], rows[t, slot]
            for r in range(batch):
                total[r] += weight * values[0, row, r]
        draw_direct(local, spreads[chunk, 0, 0, lane], total, noise[t, 0], values[0, path[t]])
