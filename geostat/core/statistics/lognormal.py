"""Lognormal fits, and Sichel's estimator of their mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError, counted
from geostat.core.statistics.summary import present, weighted_moments

_LEVEL, _LEAST_SKEWNESS = 0.9, 0.5


class _Logarithms(NamedTuple):
    mean: float
    variance: float
    samples: float
    """How many equally weighted ones would say as much."""


def _logarithms(values: ArrayLike, constant: float, weights: ArrayLike | None) -> _Logarithms:
    values, shares = present(values, weights)
    shifted = values + constant
    if not len(shifted):
        raise InputError("There are no values to take the logarithms of.")
    if not np.isfinite(shifted).all() or shifted.min() <= 0:
        raise InputError(
            f"{counted(int((shifted <= 0).sum()), 'value')} of zero or less "
            f"(the least is {shifted.min() - constant:g}) "
            "can have no logarithm. Give a `constant` to add, for a three-parameter lognormal."
        )
    return _Logarithms(*weighted_moments(np.log(shifted), shares), round(1 / (shares @ shares), 9))


def _skewness(values: Array, shares: Array) -> float:
    mean, variance = weighted_moments(values, shares)
    return float(np.nan_to_num(ratio(shares @ (values - mean) ** 3, variance**1.5)))


def sichel_mean(values: ArrayLike, *, constant: float = 0.0, weights: ArrayLike | None = None) -> float:
    """The best unbiased estimate of a lognormal mean from independent samples (Sichel 1952).

    exp(m) 0F1(; (n - 1) / 2; (n - 1) V / 4) - constant, where m and V are the mean and variance (divisor n) of
    ln(value + constant). Missing values are skipped. With `weights`, m and V are weighted, and n is the number of equal
    samples that would say as much.

    Examples
    --------
    >>> round(sichel_mean([1.0, 9.0]), 6)  # of two values, it is their mean
    5.0
    """
    mean, variance, n = _logarithms(values, constant, weights)
    correction = special.hyp0f1((n - 1) / 2, (n - 1) * variance / 4) if n > 1 else 1.0
    return float(np.exp(mean) * correction - constant)


def lognormal_mean_limits(
    values: ArrayLike, constant: float = 0.0, weights: ArrayLike | None = None
) -> tuple[float, float]:
    """Central 90 % confidence limits of the mean, by the generalised pivot of Krishnamoorthy & Mathew (2003)."""
    mean, variance, n = _logarithms(values, constant, weights)
    if n < 3 or variance < 1e-24:
        return np.nan, np.nan
    variances = n * variance / special.chdtri(n - 1, (np.arange(2000) + 0.5) / 2000)

    def limit(probability: float) -> float:
        def excess(offset: float) -> float:
            return float(special.ndtr((offset - variances / 2) / np.sqrt(variances / n)).mean() - probability)

        return float(np.exp(min(mean + optimize.brentq(excess, -1e3, 1e7), 700)) - constant)

    return limit((1 - _LEVEL) / 2), limit((1 + _LEVEL) / 2)


def additive_constant(values: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The constant that leaves the logarithms without skew; zero if the plain ones are not skewed to the left."""
    values, shares = present(values, weights)
    least = max(-values.min(), 0) + 1e-6 * values.std() if values.min() <= 0 else 0.0

    def skew(constant: float) -> float:
        return _skewness(np.log(values + constant), shares)

    most = least + 100 * values.std()
    if skew(least) >= 0 or skew(most) <= 0:
        return float(least if skew(least) >= 0 else most)
    return float(optimize.brentq(skew, least, most))


def lognormal_fits(
    samples: pd.DataFrame, variables: Sequence[str], weights: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The fits that exist, for variables that are never negative and are skewed to the right."""
    rows = []
    for name in variables:
        values, shares = present(samples[name], None if weights is None else weights[name])
        if len(values) < 4 or values.min() < 0 or _skewness(values, shares) <= _LEAST_SKEWNESS:
            continue
        for constant in sorted({additive_constant(values, shares)} | ({0.0} if values.min() > 0 else set())):
            # So many zeros that no constant evens out the logarithms: it is no lognormal.
            if values.min() == 0 and constant < 1e-3 * values.std():
                continue
            logs = _logarithms(values, constant, shares)
            sichel = sichel_mean(values, constant=constant, weights=shares)
            estimates = values.mean(), sichel, *lognormal_mean_limits(values, constant, shares)
            rows.append((name, 3 if constant else 2, constant, logs.mean, logs.variance, *estimates))
    names = ["parameters", "constant", "log mean", "log variance", "plain mean", "Sichel's mean", "P05", "P95"]
    return pd.DataFrame(rows, columns=["variable", *names]).set_index("variable")
