"""Weighted descriptions of a distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError


def present(values: ArrayLike, weights: ArrayLike | None = None) -> tuple[Array, Array]:
    """The values that are not missing, and their weights scaled to sum to 1."""
    values = np.asarray(values, dtype=float)
    kept = ~np.isnan(values)
    shares = (np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float))[kept]
    if kept.any() and not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
        raise InputError("Every sample with a value needs a weight of zero or more, and not all may be zero.")
    return values[kept], ratio(shares, shares.sum())


def weighted_quantiles(values: ArrayLike, levels: ArrayLike, weights: ArrayLike | None = None) -> Array:
    """Each value stands at the middle of its own share of the weight."""
    values, shares = present(values, weights)
    order = np.lexsort((shares, values))
    return np.asarray(np.interp(np.asarray(levels, float), np.cumsum(shares[order]) - shares[order] / 2, values[order]))


def weighted_moments(values: ArrayLike, weights: ArrayLike | None = None) -> tuple[float, float]:
    """The mean and the variance."""
    values, shares = present(values, weights)
    mean = float(shares @ values)
    return mean, float(shares @ (values - mean) ** 2)


def weighted_covariance(values: Array, weights: ArrayLike | None = None) -> Array:
    """Of the columns of `values`, from its complete rows."""
    complete = ~np.isnan(values).any(axis=1)
    shares = None if weights is None else np.asarray(weights, dtype=float)[complete]
    return np.atleast_2d(np.cov(values[complete].T, aweights=shares, ddof=0))


def complete_means(values: Array, weights: Array | None = None) -> Array:
    """Of the columns of `values`, from its complete rows."""
    complete = ~np.isnan(values).any(axis=1)
    return np.asarray(np.average(values[complete], axis=0, weights=None if weights is None else weights[complete]))


def filled_thickness(samples: pd.DataFrame) -> Any:
    """What a seam's qualities weigh by: each thickness, or the mean for one that is missing. Elsewhere it is 1."""
    return samples["thickness"].fillna(samples["thickness"].mean()) if "thickness" in samples else 1.0


def summarise(samples: pd.DataFrame, variables: Sequence[str], weights: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each variable. `weights` has a column for each; kurtosis is the excess over a normal's."""
    rows = {}
    for name in variables:
        values, shares = present(samples[name], None if weights is None else weights[name])
        mean, variance = weighted_moments(values, shares)
        standard = ratio(values - mean, np.sqrt(variance) * (np.ptp(values) > 0))
        rows[name] = {
            "samples": len(values),
            "mean": mean,
            "std. dev.": np.sqrt(variance),
            "CV": np.sqrt(variance) / mean if mean > 0 <= values.min() else np.nan,
            "least": values.min(),
            "median": float(weighted_quantiles(values, 0.5, shares)),
            "most": values.max(),
            "skewness": shares @ standard**3,
            "kurtosis": shares @ standard**4 - 3,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def normality(samples: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """The Anderson-Darling test with estimated mean and variance (D'Agostino & Stephens 1986).

    It takes the samples as independent, so spatial correlation makes it reject too readily.
    """
    rows = {}
    for name in variables:
        values = np.sort(present(samples[name])[0])
        n = len(values)
        statistic = p = np.nan
        if n >= 8 and np.ptp(values) > 0:
            z = (values - values.mean()) / values.std(ddof=1)
            logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
            statistic = -n - (2 * np.arange(n) + 1) @ logs / n
            p = _p_value(statistic * (1 + 0.75 / n + 2.25 / n**2))
        verdict = "not tested" if np.isnan(p) else "not normal" if p < 0.05 else "could be normal"
        rows[name] = {"Anderson-Darling": statistic, "p": p, "verdict at 5 %": verdict}
    return pd.DataFrame.from_dict(rows, orient="index")


def _p_value(a: float) -> float:
    if a < 0.2:
        return float(1 - np.exp(-13.436 + 101.14 * a - 223.73 * a**2))
    if a < 0.34:
        return float(1 - np.exp(-8.318 + 42.796 * a - 59.938 * a**2))
    if a < 0.6:
        return float(np.exp(0.9177 - 4.279 * a - 1.38 * a**2))
    return float(np.exp(1.2937 - 5.709 * a + 0.0186 * a**2)) if a < 13 else 0.0
