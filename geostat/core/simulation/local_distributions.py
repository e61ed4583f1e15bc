"""The local distributions of direct sequential simulation.

A draw is Q(m + s e), with Q the map from scores to values and e standard normal. The centre m is set so that the draw's
mean is the kriged estimate (Soares 2001, with the bias removed as in Oz et al. 2003). The width s is set so that its
variance equals the kriging variance on average over the field. The first two moments then reproduce the variogram, and
the draws add up to the histogram.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined
from geostat.core.transforms.normal_score import ScoreTable

_REACH, _SCORES, _SPREADS, _MEANS = 8.0, 1025, 65, 513


class LocalDistributions(NamedTuple):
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
