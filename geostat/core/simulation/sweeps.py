"""Drawing along the path. The realization is the innermost axis, so a batch costs little more than one.

`values` is (variable, row, lane) and starts as zeros. Several realizations are padded to a multiple of 8 lanes.
"""

import numpy as np

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import inlined, uncounted
from geostat.core.compute.simd import LANES, add_weighted_rows, prefetch
from geostat.core.simulation.local_distributions import LocalDistributions, draw_direct

_AHEAD, _NEIGHBOURS_AHEAD, _VALUES_IN_A_LINE = 6, 2, 16


@inlined
def _add_neighbours(path: Array, rows: Array, weights: Array, values: Array, t: int, u: int, node: Integer) -> None:
    variables, places, lanes = values.shape
    chunk, lane = t // LANES, t % LANES
    for first in range(0, lanes, _VALUES_IN_A_LINE):
        prefetch(values, (u * places + path[min(t + _AHEAD, len(path) - 1)]) * lanes + first)
    for row in rows[min(t + _NEIGHBOURS_AHEAD, len(path) - 1), : rows.shape[1] * (lanes > 1)]:
        for first in range(0, lanes, _VALUES_IN_A_LINE):
            prefetch(values, (u * places + np.int64(row)) * lanes + first)
    for v in range(variables):
        if lanes > 1:
            first = ((chunk * variables + u) * weights.shape[2] + v) * LANES + lane
            out, base = (u * places + node) * lanes, v * places * lanes
            add_weighted_rows(values, out, base, rows[t], weights, first, variables * LANES)
        else:
            total = np.float32(0)
            for i in range(rows.shape[1]):
                total += weights[chunk, u, i * variables + v, lane] * values[v, rows[t, i], 0]
            values[u, node, 0] += total


@uncounted
def sweep_gaussian(path: Array, rows: Array, weights: Array, spreads: Array, noise: Array, values: Array) -> None:
    """value = the weighted neighbours + the error's Cholesky factor times noise."""
    for t in range(len(path)):
        node = np.int64(path[t])
        for u in range(len(values)):
            _add_neighbours(path, rows, weights, values, t, u, node)
            own = values[u, node]
            for v in range(u + 1):
                spread, drawn = spreads[t // LANES, u, v, t % LANES], noise[t, v]
                for r in range(len(drawn)):
                    own[r] += spread * drawn[r]


@uncounted
def sweep_direct(
    path: Array, rows: Array, weights: Array, spreads: Array, noise: Array, values: Array, local: LocalDistributions
) -> None:
    """The same weights on raw values; only the draw differs (Soares 2001)."""
    for t in range(len(path)):
        node = np.int64(path[t])
        _add_neighbours(path, rows, weights, values, t, 0, node)
        draw_direct(local, spreads[t // LANES, 0, 0, t % LANES], noise[t, 0], values[0, node])
