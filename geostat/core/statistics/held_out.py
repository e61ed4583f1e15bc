"""Which holes to hold out, and whether one way of predicting them is surely better than another."""

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.points import hole_numbers

_FOLDS, _TESTED_IN_A_FOLD = 5, 600


def folds_of(samples: pd.DataFrame) -> list[Array]:
    """For each fifth of the holes, which samples are in it."""
    holes = hole_numbers(samples)
    folds = np.random.default_rng(0).permutation(holes.max() + 1)[holes] % _FOLDS
    return [folds == fold for fold in np.unique(folds)]


def tested_in(samples: pd.DataFrame, fold: Array) -> pd.DataFrame:
    """A fold's samples or, of many, some at even steps."""
    return samples[fold].iloc[:: fold.sum() // _TESTED_IN_A_FOLD + 1]


def sureness_of_gain(errors: Array, rival_errors: Array, holes: Array) -> float:
    """By how many standard errors the squared errors are less than the rival's. A hole's samples err together."""
    gains = rival_errors**2 - errors**2
    holes, gains = pd.factorize(holes[np.isfinite(gains)])[0], gains[np.isfinite(gains)]
    if not holes.any():
        return 0.0
    departures = np.bincount(holes, gains - gains.mean())
    variance = departures @ departures * len(departures) / (len(departures) - 1)
    return float(np.nan_to_num(ratio(gains.sum(), np.sqrt(variance))))


def error_and_slope(values: Array, estimates: Array) -> dict[str, float]:
    """The mean and the RMS of the errors, and the slope of the regression of the values on their estimates."""
    known = np.isfinite(values + estimates)
    if not known.any():
        return dict.fromkeys(("mean error", "RMS error", "slope"), np.nan)
    values, estimates = values[known], estimates[known]
    departures = (estimates - estimates.mean()) * (np.ptp(estimates) > 1e-9 * np.abs(estimates).max())
    return {
        "mean error": float(np.mean(estimates - values)),
        "RMS error": float(np.sqrt(np.mean((estimates - values) ** 2))),
        "slope": float(ratio(departures @ values, departures @ departures)),
    }
