"""Variograms measured on normal scores, which a few rich samples cannot rule, and converted to the data's units.

The conversion is exact for a field whose scores are normal in pairs (Deutsch & Kumara 2017).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from geostat.core.arrays import Array
from geostat.core.geometry.points import hole_numbers, positions
from geostat.core.variograms.experimental import Lags, one_variogram, variogram_matrices

SHARES_ASSAY = "shares_assay"
"""The column that marks a composite which partly repeats one above it."""
_NORMAL = np.linspace(-5, 5, 2001)
_CORRELATIONS = np.linspace(1, 0, 101)
_POLYNOMIALS, _WAYS = 40, 24
_MOST_ALONE_IF_CUT = 0.25


@dataclass(frozen=True, eq=False)
class ScoredSamples:
    """The samples that say something new, with the variable's normal scores in its place."""

    table: pd.DataFrame
    variable: str
    of_scores: Array
    of_values: Array
    """Gamma of the scores and, as a share of their variance, of the values: both at the same correlations."""

    @classmethod
    def of(cls, samples: pd.DataFrame, variable: str) -> ScoredSamples:
        table = samples[~repeats_an_assay(samples, variable)].dropna(subset=variable)
        values = table[variable].to_numpy(dtype=float)
        scores = special.ndtri((table[variable].rank().to_numpy() - 0.5) / len(table))
        ranks = np.minimum(special.ndtr(_NORMAL) * len(table), len(table) - 1).astype(int)
        of_scores = _gamma_by_correlation(np.sort(scores)[ranks])
        of_values = _gamma_by_correlation(np.sort(values)[ranks] / (values.std() or 1.0))
        return cls(table.assign(**{variable: scores}), variable, of_scores, of_values)

    def to_scores(self, shares: Array) -> Array:
        """The scores' gamma, where the values' is this share of their variance."""
        return np.asarray(np.interp(shares, self.of_values, self.of_scores))

    def points(self, lags: Lags, variance: float) -> xr.Dataset:
        """The experimental variogram of values that have this variance."""
        points = one_variogram(variogram_matrices(self.table, [self.variable], lags))
        gamma = variance * np.interp(points["gamma"].values, self.of_scores, self.of_values)
        ways = {"ways": _ways_of_holes(self.table).tolist()} if lags.down_hole else {}
        return points.assign(gamma=("lag", gamma)).assign_attrs(variance=variance, **ways)


def _ways_of_holes(samples: pd.DataFrame) -> Array:
    """Some directions from a sample to the next in its hole, over which a model is averaged to stand by its points."""
    xyz, holes = positions(samples), hole_numbers(samples)
    order = np.lexsort((*xyz.T, holes))
    steps = np.diff(xyz[order], axis=0)[np.diff(holes[order]) == 0]
    steps = steps[steps.any(axis=1)][:: len(steps) // _WAYS + 1]
    return np.asarray(steps / np.linalg.norm(steps, axis=1)[:, None])


def _gamma_by_correlation(values: Array) -> Array:
    """Of a function of a normal field, by its Hermite polynomials. A last entry carries it on past the sill."""
    density = np.exp(-(_NORMAL**2) / 2)
    density /= density.sum()
    departures = values - density @ values
    polynomials = [np.ones(len(_NORMAL)), _NORMAL]
    for degree in range(1, _POLYNOMIALS):
        polynomials.append((_NORMAL * polynomials[-1] - degree**0.5 * polynomials[-2]) / (degree + 1) ** 0.5)
    shares = (np.array(polynomials[1:]) @ (density * departures)) ** 2
    variance = density @ departures**2
    gamma = variance - _CORRELATIONS[1:, None] ** np.arange(1, _POLYNOMIALS + 1) @ shares
    return np.array([0.0, *gamma, variance + 100 * shares[0]])


def repeats_an_assay(samples: pd.DataFrame, variable: str) -> Array:
    """Which samples were cut from the same assay as another. A pair of them is too alike, and would hide the nugget.

    `composite` marks them. In any other table they show as runs of one value down the holes, with few values alone.
    """
    if SHARES_ASSAY in samples:
        return np.asarray(samples[SHARES_ASSAY].eq(True))
    values, holes = samples[variable].to_numpy(dtype=float), hole_numbers(samples)
    order = np.lexsort((*positions(samples).T, holes))
    repeats = np.append(False, (np.diff(values[order]) == 0) & (np.diff(holes[order]) == 0))
    lengths, firsts = np.bincount(np.cumsum(~repeats))[1:], values[order][~repeats]
    # A detection limit and a cap make runs of their own.
    lengths = lengths[(firsts > np.nanmin(values)) & (firsts < np.nanmax(values))]
    is_cut = len(lengths) > 0 and np.mean(lengths == 1) < _MOST_ALONE_IF_CUT
    return np.asarray(repeats[np.argsort(order)] & is_cut)
