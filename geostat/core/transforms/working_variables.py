"""Variables that behave better in space than the ones a study reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.statistics.summary import weighted_moments


@dataclass(frozen=True)
class Accumulation:
    """Grade times thickness, which adds up over an area as a grade does not. It is zero where the seam is absent."""

    grades: Sequence[str]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array | None = None, *, grades: Sequence[str]) -> Accumulation:
        return cls(tuple(grades))

    def forward(self, columns: Columns) -> Columns:
        thickness = columns["thickness"]
        return columns | {name: np.where(thickness == 0, 0.0, columns[name] * thickness) for name in self.grades}

    def inverse(self, columns: Columns) -> Columns:
        thickness = np.where(columns["thickness"] > 1e-6, columns["thickness"], np.inf)
        return columns | {name: columns[name] / thickness for name in self.grades}

    def describe(self) -> str:
        return "times thickness"


@dataclass(frozen=True)
class Standardisation:
    """Mean 0 and variance 1, with the histogram's shape kept."""

    moments: Mapping[str, Sequence[float]]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array | None = None, *, variables: Sequence[str]) -> Standardisation:
        moments = {name: weighted_moments(table[name], weights) for name in variables}
        return cls({name: (mean, variance**0.5) for name, (mean, variance) in moments.items()})

    def forward(self, columns: Columns) -> Columns:
        return columns | {name: (columns[name] - mean) / spread for name, (mean, spread) in self.moments.items()}

    def inverse(self, columns: Columns) -> Columns:
        return columns | {name: columns[name] * spread + mean for name, (mean, spread) in self.moments.items()}

    def describe(self) -> str:
        return "standardised"
