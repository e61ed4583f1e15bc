"""Names for the array types in signatures."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Columns: TypeAlias = dict[str, Array]
# Kernels pass a constant as np.int64, or numba would compile the callee again for that very number.
Integer: TypeAlias = int | np.int64


def ratio(numerator: Any, denominator: Any) -> Array:
    """The quotient, NaN where the denominator is zero."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))


def known_or(values: Array, otherwise: float) -> Array:
    """In the place of NaN. np.nan_to_num also looks for infinities, which takes three times as long."""
    return np.where(np.isnan(values), otherwise, values)


def finite_mean(values: Array, axis: int = 0) -> Array:
    """The mean of what is finite; NaN where nothing is."""
    finite = np.isfinite(values)
    if finite.size and finite.all():
        return np.asarray(np.asarray(values).mean(axis=axis, dtype=float))
    return ratio(np.where(finite, values, 0).sum(axis=axis, dtype=float), finite.sum(axis=axis))


def band(values: Array, level: float = 0.9) -> tuple[Any, Any]:
    """The central interval along the first axis, leaving NaN out.

    Quantiles are Weibull's, at rank p (n + 1), since only those cover a further draw with the stated probability.
    This is numpy's `method="weibull"`, without the loop over columns that `nanquantile` has.
    """
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)

    def quantile(probability: float) -> Array:
        rank = np.clip(probability * (count + 1) - 1, 0, np.maximum(count - 1, 0))
        low, high = (np.take_along_axis(ordered, np.asarray(end(rank), int)[None], 0)[0] for end in (np.floor, np.ceil))
        return np.asarray(low + (rank % 1) * (high - low))

    return quantile((1 - level) / 2), quantile((1 + level) / 2)


def spread_by_weight(weights: Array, count: int) -> Array:
    """Rows that each stand for an equal share of the weight."""
    return np.asarray(np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum()))
