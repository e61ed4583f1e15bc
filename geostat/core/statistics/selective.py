"""Assays that were ordered by what another variable showed, so that those in hand are no fair sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.statistics.summary import weighted_moments

_LEAST_SAMPLES, _BY_CHANCE, _GAP_THAT_MATTERS = 8, 0.01, 0.05


@dataclass(frozen=True)
class Selection:
    """`gap` is how far the mean would move, as a share of it, if regression on the `guide` filled what is missing."""

    guide: str
    missing: int
    gap: float


def selective_assays(samples: pd.DataFrame, weights: pd.DataFrame, variables: Sequence[str]) -> dict[str, Selection]:
    """By variable: those that go with another, and are missing where that one is unusually high or low."""
    found = {}
    for name in variables:
        tried = (_selection(samples, weights, name, guide) for guide in variables if guide != name)
        if largest := max(filter(None, tried), key=lambda selection: abs(selection.gap), default=None):
            found[name] = largest
    return found


def _selection(samples: pd.DataFrame, weights: pd.DataFrame, name: str, guide: str) -> Selection | None:
    known = samples.dropna(subset=guide)
    both, lacking = known[known[name].notna()], known[known[name].isna()]
    if len(both) < _LEAST_SAMPLES or lacking.empty or both[[name, guide]].nunique().min() < 2:
        return None
    from scipy import stats

    tests = stats.spearmanr(both[name], both[guide]), stats.mannwhitneyu(both[guide], lacking[guide])
    if not all(each.pvalue < _BY_CHANCE for each in tests):
        return None
    line = np.polyval(np.polyfit(both[guide], both[name], 1), lacking[guide]).clip(min(both[name].min(), 0))
    filled = known[name].fillna(pd.Series(line, lacking.index))
    mean = weighted_moments(samples[name], weights[name])[0]
    gap = weighted_moments(filled, weights.loc[known.index, guide])[0] - mean
    return Selection(guide, len(lacking), gap / abs(mean)) if abs(gap) > _GAP_THAT_MATTERS * abs(mean) > 0 else None
