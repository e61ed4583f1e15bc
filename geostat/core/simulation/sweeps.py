"""Along the path: the simple (co)kriging weights of many nodes at once, and then each node's draw.

The realization is the innermost axis, so a batch costs little more than one. `values` is (variable, row, lane) and
starts as zeros. Several realizations are padded to a multiple of 8 lanes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import inlined, kernel, uncounted
from geostat.core.compute.simd import LANES, add_weighted_rows, multiply_row, prefetch, subtract_products
from geostat.core.transforms.normal_score import ScoreTable
from geostat.core.variograms.in_lanes import factorise, fill_covariances
from geostat.core.variograms.structures import EXPONENTIAL, SPHERICAL, ModelArrays

_LEAST_NUGGET_FOR_SINGLE = 0.00099
_REACH, _SCORES, _SPREADS, _MEANS = 8.0, 1025, 65, 513
_AHEAD, _NEIGHBOURS_AHEAD, _VALUES_IN_A_LINE = 6, 2, 16


def in_enough_precision(model: ModelArrays) -> ModelArrays:
    """A nugget bounds the condition of every system, and then single precision gives the weights to about 1e-5."""
    scale = np.maximum(np.diag(model.nugget + model.sills.sum(axis=0)), 1e-300) ** -0.5
    is_well_posed = np.linalg.eigvalsh(model.nugget * np.outer(scale, scale))[0] >= _LEAST_NUGGET_FOR_SINGLE
    if is_well_posed and np.isin(model.shapes, (SPHERICAL, EXPONENTIAL)).all():
        return ModelArrays(model.shapes, *(np.asarray(each, np.float32) for each in model[1:]))
    return model


@uncounted
def _substitute_back(system: Array, inverse_diagonal: Array, own: int, weights: Array) -> None:
    """Turn the factor's row that starts at `own` into weights."""
    for i in range(len(weights) - 1, -1, -1):
        multiply_row(system, own + i, inverse_diagonal, i)
        entry, weight = system[own + i], weights[i]
        for n in range(len(entry)):
            weight[n] = entry[n]
        for j in range(i):
            subtract_products(system, own + j, i * (i + 1) // 2 + j, own + i, 1)


@kernel
def solve_weights(model: ModelArrays, separations: Array, weights: Array, spreads: Array) -> None:
    """Fill `weights` (chunk, variable, measurement, lane) and the Cholesky factor of each node's error covariance,
    `spreads` (chunk, variable, variable, lane)."""
    neighbours, variables = separations.shape[2], len(model.nugget)
    known, size = neighbours * variables, (neighbours + 1) * variables
    kind = model.sills.dtype
    places, squares = np.zeros((3, neighbours + 1, LANES), kind), np.empty((neighbours, LANES), kind)
    system, inverse_diagonal = np.zeros((size * (size + 1) // 2, LANES), kind), np.empty((size, LANES), kind)
    for chunk in range(len(separations)):
        fill_covariances(model, separations[chunk], places, squares, system)
        factorise(system, inverse_diagonal)
        for u in range(variables):
            own = (known + u) * (known + u + 1) // 2
            for v in range(u + 1):
                for n in range(LANES):
                    spreads[chunk, u, v, n] = system[own + known + v, n]
            _substitute_back(system, inverse_diagonal, own, weights[chunk, u])


class LocalDistributions(NamedTuple):
    """In direct sequential simulation a draw is Q(m + s e), with Q the map from scores to values and e standard normal.

    The centre m is set so that the draw's mean is the kriged estimate (Soares 2001, with the bias removed as in Oz et
    al. 2003). The width s is set so that its variance equals the kriging variance on average over the field. The first
    two moments then reproduce the variogram, and the draws add up to the histogram.
    """

    quantiles: Array
    """Q on evenly spaced scores."""
    widths: Array
    """s for evenly spaced kriging standard deviations from 0 to 1."""
    centres: Array
    """m for each of those, and for means from `low` to `high`, spaced to be dense near both ends."""
    low: float
    high: float


def local_distributions(standardised: Array, weights: Array) -> LocalDistributions:
    """For values of weighted mean 0 and variance 1."""
    scores = np.linspace(-_REACH, _REACH, _SCORES)
    quantiles = ScoreTable.fit(standardised, weights).to_values(scores)
    low, high = quantiles[0], quantiles[-1]

    def shares(width: float) -> Array:
        density = np.exp(-0.5 * (scores / max(width, 1e-4)) ** 2)
        return np.asarray(density / density.sum())

    def means(width: float) -> Array:
        return np.convolve(np.pad(quantiles, _SCORES // 2, mode="edge"), shares(width), "valid")

    trials = np.linspace(0, 1, 41)
    between = [np.cov(means(s), aweights=shares(math.sqrt(1 - s * s)), ddof=0) for s in trials]
    within = np.maximum.accumulate(1 - np.array(between) / between[0])
    widths = np.interp(np.linspace(0, 1, _SPREADS), np.sqrt(within), trials)
    # The inverse of the spacing in draw_direct: sqrt(t) - sqrt(1 - t) is even from -1 to 1.
    even = np.linspace(-1, 1, _MEANS)
    wanted = low + (high - low) * (1 + even * np.sqrt(2 - even**2)) / 2
    rising = 1e-12 * special.erf(scores / _REACH)
    centres = np.array([np.interp(wanted, means(s) + rising, scores) for s in widths])
    return LocalDistributions(quantiles.astype(np.float32), widths, centres.astype(np.float32), float(low), float(high))


@inlined
def draw_direct(local: LocalDistributions, spread: float, noise: Array, out: Array) -> None:
    """Replace the kriged estimates in `out` by draws."""
    quantiles, widths, centres, low, high = local
    level = np.uint32(min(spread, 1.0) * (_SPREADS - 1) + 0.5)
    width = widths[level]
    for r in range(len(noise)):
        share = min(max((out[r] - low) / (high - low), 0.0), 1.0)
        place = (math.sqrt(share) - math.sqrt(1 - share) + 1) * ((_MEANS - 1.001) / 2)
        i = np.uint32(place)
        score = (
            centres[level, i] + (place - i) * (centres[level, i + np.uint32(1)] - centres[level, i]) + width * noise[r]
        )
        place = min(max((score + _REACH) * ((_SCORES - 1) / (2 * _REACH)), 0.0), _SCORES - 1.001)
        i = np.uint32(place)
        out[r] = quantiles[i] + (place - i) * (quantiles[i + np.uint32(1)] - quantiles[i])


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
