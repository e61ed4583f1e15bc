"""Lognormal fits, and Sichel's estimator of their mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted
from geostat.core.statistics.summary import present

_LEVEL = 0.9


def _logarithms(values: ArrayLike, constant: float) -> Array:
    shifted = present(values)[0] + constant
    if not len(shifted):
        raise InputError("There are no values to take the logarithms of.")
    if not np.isfinite(shifted).all() or shifted.min() <= 0:
        raise InputError(
            f"{counted(int((shifted <= 0).sum()), 'value')} of zero or less "
            f"(the least is {shifted.min() - constant:g}) "
            "can have no logarithm. Give a `constant` to add, for a three-parameter lognormal."
        )
    return np.asarray(np.log(shifted))


def sichel_mean(values: ArrayLike, *, constant: float = 0.0) -> float:
    """The best unbiased estimate of a lognormal mean from independent samples (Sichel 1952).

    exp(m) 0F1(; (n - 1) / 2; (n - 1) V / 4) - constant, where m and V are the mean and variance (divisor n) of
    ln(value + constant). Missing values are skipped.

    Examples
    --------
    >>> round(sichel_mean([1.0, 9.0]), 6)  # of two values, it is their mean
    5.0
    """
    logs = _logarithms(values, constant)
    n = len(logs)
    correction = special.hyp0f1((n - 1) / 2, (n - 1) * logs.var() / 4) if n > 1 else 1.0
    return float(np.exp(logs.mean()) * correction - constant)


def lognormal_mean_limits(values: ArrayLike, constant: float = 0.0) -> tuple[float, float]:
    """Central 90 % confidence limits of the mean, by the generalised pivot of Krishnamoorthy & Mathew (2003)."""
    logs = _logarithms(values, constant)
    n = len(logs)
    if n < 3 or np.ptp(logs) == 0:
        return np.nan, np.nan
    variances = n * logs.var() / special.chdtri(n - 1, (np.arange(2000) + 0.5) / 2000)

    def limit(probability: float) -> float:
        def excess(offset: float) -> float:
            return float(special.ndtr((offset - variances / 2) / np.sqrt(variances / n)).mean() - probability)

        return float(np.exp(min(logs.mean() + optimize.brentq(excess, -1e3, 1e7), 700)) - constant)

    return limit((1 - _LEVEL) / 2), limit((1 + _LEVEL) / 2)


def additive_constant(values: ArrayLike) -> float:
    """The constant that leaves the logarithms without skew; zero if the plain ones are not skewed to the left."""
    values = present(values)[0]
    least = max(-values.min(), 0) + 1e-6 * values.std() if values.min() <= 0 else 0.0

    def skew(constant: float) -> float:
        logs = np.log(values + constant)
        return float(np.mean((logs - logs.mean()) ** 3) / logs.std() ** 3)

    most = least + 100 * values.std()
    if skew(least) >= 0 or skew(most) <= 0:
        return float(least if skew(least) >= 0 else most)
    return float(optimize.brentq(skew, least, most))


def lognormal_fits(samples: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """The fits that exist, for variables that are never negative and are skewed to the right."""
    rows = []
    for name in variables:
        values = present(samples[name])[0]
        if len(values) < 4 or values.min() < 0 or np.mean((values - values.mean()) ** 3) <= 0.5 * values.std() ** 3:
            continue
        for constant in sorted({additive_constant(values)} | ({0.0} if values.min() > 0 else set())):
            # So many zeros that no constant evens out the logarithms: it is no lognormal.
            if values.min() == 0 and constant < 1e-3 * values.std():
                continue
            logs = _logarithms(values, constant)
            estimates = values.mean(), sichel_mean(values, constant=constant), *lognormal_mean_limits(values, constant)
            rows.append((name, 3 if constant else 2, constant, logs.mean(), logs.var(), *estimates))
    names = ["parameters", "constant", "log mean", "log variance", "plain mean", "Sichel's mean", "P05", "P95"]
    return pd.DataFrame(rows, columns=["variable", *names]).set_index("variable")
