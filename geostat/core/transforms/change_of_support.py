"""The discrete Gaussian model: the distribution of blocks, from that of the samples and the blocks' variance.

A sample is a function φ of a normal score. A block's score has a correlation r with that of a sample inside it, so the
block is the mean of φ over the samples that it could hold (Matheron 1976).
"""

import numpy as np
from scipy import optimize, special

from geostat.core.arrays import Array
from geostat.core.statistics.summary import present

_SCORES = np.linspace(-5, 5, 801)
_EDGES = np.concatenate([[-np.inf], (_SCORES[1:] + _SCORES[:-1]) / 2, [np.inf]])


def block_distribution(values: Array, weights: Array, share_of_the_variance: float) -> tuple[Array, Array]:
    """Block values and their probabilities: with the samples' mean, and this share of their variance."""
    values, weights = present(values, weights)
    order = np.argsort(values)
    chances = np.diff(special.ndtr(_EDGES))
    # The mean of the samples between each two edges keeps the metal of the richest, however few they are.
    below, metal = (np.append(0, np.cumsum(amounts[order])) for amounts in (weights, weights * values))
    of_samples = np.diff(np.interp(special.ndtr(_EDGES), below, metal)) / chances

    def of_blocks(correlation: float) -> Array:
        inside = special.ndtr((_EDGES - correlation * _SCORES[:, None]) / np.sqrt(1 - correlation**2 + 1e-12))
        return np.asarray(np.diff(inside, axis=1) @ of_samples)

    def variance(correlation: float) -> float:
        return float(np.cov(of_blocks(correlation), aweights=chances, ddof=0))

    wanted = float(np.clip(share_of_the_variance, 1e-6, 1 - 1e-6)) * variance(1.0)
    return of_blocks(optimize.brentq(lambda trial: variance(trial) - wanted, 0, 1, xtol=1e-4)), chances
