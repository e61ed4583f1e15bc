"""How variables go together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geostat.core.arrays import Array


def regressions(samples: pd.DataFrame, variables: Sequence[str], on: str) -> pd.DataFrame:
    """The least-squares line of each variable on another, with the two-sided p of its slope."""
    rows = {}
    for name in variables:
        pairs = samples.reindex(columns=[on, name]).dropna()
        if name != on and len(pairs) > 2 and pairs.nunique().min() > 1:
            slope, intercept = np.polyfit(pairs[on], pairs[name], 1)
            r = pairs[on].corr(pairs[name])
            p = special.betainc(len(pairs) / 2 - 1, 0.5, max(1 - r**2, 0))
            rows[name] = {"pairs": len(pairs), "intercept": intercept, "slope": slope, "r": r, "p": p}
    return pd.DataFrame.from_dict(rows, orient="index")


@dataclass(frozen=True)
class Biplot:
    """Principal components of centred log-ratios (Aitchison & Greenacre 2002)."""

    parts: Sequence[str]
    scores: Array
    rays: Array
    explained: Array
    """The cumulative share of the total variance."""


def clr_biplot(samples: pd.DataFrame, parts: Sequence[str]) -> Biplot:
    """The covariance biplot: the distance between two rays' tips is the spread of the log-ratio of their parts."""
    logs = np.log(samples[list(parts)].dropna().to_numpy())
    ratios = logs - logs.mean(axis=1, keepdims=True)
    scores, singular, axes = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    root = np.sqrt(len(ratios) - 1)
    explained = np.cumsum(singular**2)[: len(parts) - 1] / np.sum(singular**2)
    return Biplot(tuple(parts), scores[:, :2] * root, (axes.T * singular)[:, :2] / root, explained)
