"""Where a variable is present, apart from what it is there. Absent is not thin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import HEIGHT_COUNTS
from geostat.core.statistics.summary import weighted_covariance
from geostat.core.transforms.normal_score import ScoreTable
from geostat.core.variograms.automatic import LEAST_SAMPLES

_TIED, _SHARE_TIED, _STRONGEST_LINK = 3, 0.05, 0.9


def presence_name(variable: str) -> str:
    """No variable can have this name."""
    return f"presence of {variable}"


def spike_of(values: pd.Series) -> float | None:
    """The value that stands for none, if any does: a zero among positive values, or a detection limit."""
    values = values.dropna()
    tied = int((values == values.min()).sum())
    is_spike = values.min() == 0 or (values.min() > 0 and tied >= max(_TIED, _SHARE_TIED * len(values)))
    return float(values.min()) if is_spike and len(values) - tied >= LEAST_SAMPLES else None


def presence_scores(samples: pd.DataFrame, present: Array, weights: Array) -> Array:
    """Normal scores of each sample's signed distance to the nearest of the other kind, less the score that parts them.

    So they are positive just where it is present, and the more so the farther from where it is not.
    """
    xyz = positions(samples) * (1, 1, HEIGHT_COUNTS)
    xyz = xyz - xyz.min(axis=0)
    distances = np.empty(len(xyz))
    for sign, own in ((1, present), (-1, ~present)):
        distances[own] = sign * (KDTree(xyz[~own]).query(xyz[own])[0] + 1e-6 * xyz.max())
    distances = (distances / np.abs(distances).max()).round(9)
    scores = ScoreTable.fit(distances, weights).to_scores(distances)
    edge = special.ndtri(weights[~present].sum() / weights.sum())
    return np.asarray(np.where(present, np.maximum(scores - edge, 1e-3), np.minimum(scores - edge, -1e-3)))


@dataclass(frozen=True, eq=False)
class Untying:
    """Presence for a variable that is simulated with others: the tied scores of its spike are spread over their share.

    A sample ranks lower the farther it is from any where the variable is present, and the lower its other scores
    suggest. Any score in that share goes back to the spike, so there is nothing to undo.
    """

    variable: str
    tied: float
    present: Array
    """The places of the samples above the spike."""
    slopes: Mapping[str, float]
    keys: Array
    scores: Array

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variable: str, others: Sequence[str]) -> Untying:
        has = table[variable].notna().to_numpy()
        table, weights = table[has], weights[has]
        tied = float(table[variable].min())
        absent, roots = (table[variable] == tied).to_numpy(), np.sqrt(weights)
        known = np.nan_to_num(table[list(others)].to_numpy()) * roots[:, None]
        slopes = dict(zip(others, np.linalg.lstsq(known, table[variable] * roots)[0].tolist(), strict=True))
        found = cls(variable, tied, positions(table[~absent]), slopes, np.zeros(0), np.zeros(0))
        ranks = ScoreTable.fit(found._keys(table[absent]), weights[absent])
        share = weights[absent].sum() / weights.sum()
        return replace(found, keys=ranks.values, scores=special.ndtri(share * special.ndtr(ranks.scores)))

    def forward(self, columns: Columns) -> Columns:
        scores = columns[self.variable].copy()
        if (absent := scores == self.tied).any():
            scores[absent] = np.interp(self._keys(pd.DataFrame(columns)[absent]), self.keys, self.scores)
        return columns | {self.variable: scores}

    def inverse(self, columns: Columns) -> Columns:
        return columns

    def describe(self) -> str:
        return "spike spread by distance"

    def _keys(self, absent: pd.DataFrame) -> Array:
        scale = (1, 1, HEIGHT_COUNTS)
        distances = KDTree(self.present * scale).query(positions(absent) * scale)[0]
        suggested = np.nan_to_num(absent[list(self.slopes)].to_numpy()) @ list(self.slopes.values())
        # Twice as far counts for half a standard deviation.
        return np.asarray(suggested - np.log2(distances + 0.1 * distances.mean() + 1e-9) / 2).round(6)


@dataclass(frozen=True)
class Tapering:
    """Takes out of some scores what follows from the `presence` score, so that a seam that thins to its edge does so.

    For each: its slope on that score, the score's mean, and the standard deviation that is left.
    """

    presence: str
    lines: Mapping[str, Sequence[float]]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variables: Sequence[str], presence: str) -> Tapering:
        lines, centre = {}, float(np.average(table[presence], weights=weights))
        for name in variables:
            (variance, both), (_, own) = weighted_covariance(table[[presence, name]].to_numpy(), weights)
            correlation = 0.0
            if variance * own > 1e-12:
                correlation = np.clip(both / np.sqrt(variance * own), -_STRONGEST_LINK, _STRONGEST_LINK)
            slope = float(correlation * np.sqrt(own / max(variance, 1e-12)))
            lines[name] = (slope, centre, float(np.sqrt(1 - correlation**2)))
        return cls(presence, lines)

    def forward(self, columns: Columns) -> Columns:
        score = columns[self.presence]
        return columns | {
            n: (columns[n] - slope * (score - mean)) / left for n, (slope, mean, left) in self.lines.items()
        }

    def inverse(self, columns: Columns) -> Columns:
        score = columns[self.presence]
        return columns | {
            n: columns[n] * left + slope * (score - mean) for n, (slope, mean, left) in self.lines.items()
        }

    def describe(self) -> str:
        return "less what follows from its presence"
