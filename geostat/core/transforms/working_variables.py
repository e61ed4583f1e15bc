"""From the variables that a study reports to ones that can be simulated: additive, scaled, complete and free."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.points import numeric_columns
from geostat.core.statistics.summary import complete_means, weighted_covariance, weighted_moments
from geostat.core.transforms.chain import replaced

# The share of its variance that a variable must have of its own. Less is rounding.
_OWN_SHARE = 1e-6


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


@dataclass(frozen=True, eq=False)
class Completion:
    """A missing value becomes its linear regression on the sample's measured ones, so no measurement is lost."""

    variables: Sequence[str]
    means: Array
    covariance: Array

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variables: Sequence[str]) -> Completion:
        values = numeric_columns(table, variables)
        if (~np.isnan(values).any(axis=1)).sum() <= len(variables):
            raise InputError(
                f"Too few samples have all of {list(variables)}. Set simulation.together to fewer of them."
            )
        return cls(tuple(variables), complete_means(values, weights), weighted_covariance(values, weights))

    def forward(self, columns: Columns) -> Columns:
        values = np.column_stack([columns[name] for name in self.variables]).astype(float)
        missing = np.isnan(values)
        for lacks in np.unique(missing[missing.any(axis=1) & ~missing.all(axis=1)], axis=0):
            rows, has = (missing == lacks).all(axis=1), ~lacks
            slopes = np.linalg.lstsq(self.covariance[has][:, has], self.covariance[has][:, lacks])[0]
            values[np.ix_(rows, lacks)] = self.means[lacks] + (values[rows][:, has] - self.means[has]) @ slopes
        return columns | dict(zip(self.variables, values.T, strict=True))

    def inverse(self, columns: Columns) -> Columns:
        return columns

    def describe(self) -> str:
        return "gaps filled by regression"


@dataclass(frozen=True, eq=False)
class Dependence:
    """Variables that follow exactly from others, and so are worked out rather than simulated.

    following = constants + slopes @ free. A constant follows from nothing.
    """

    free: Sequence[str]
    following: Sequence[str]
    slopes: Array
    constants: Array

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variables: Sequence[str]) -> Dependence | None:
        """None if each variable has a variance of its own. Of those that are tied, the first stays free."""
        values = numeric_columns(table, variables)
        covariance, complete = weighted_covariance(values, weights), ~np.isnan(values).any(axis=1)
        left, free = covariance.copy(), np.zeros(len(variables), bool)
        for i in np.flatnonzero(np.ptp(values[complete], axis=0)):
            if left[i, i] > _OWN_SHARE * covariance[i, i]:
                free[i], left = True, left - np.outer(left[i], left[i]) / left[i, i]
        if free.all() or not free.any():
            return None
        means = complete_means(values, weights)
        names = np.array(variables)
        slopes = np.linalg.solve(covariance[free][:, free], covariance[free][:, ~free]).T
        return cls(names[free].tolist(), names[~free].tolist(), slopes, means[~free] - slopes @ means[free])

    def forward(self, columns: Columns) -> Columns:
        return replaced(columns, self.following, {})

    def inverse(self, columns: Columns) -> Columns:
        return columns | {
            name: sum(float(slope) * columns[other] for slope, other in zip(slopes, self.free, strict=True)) + constant
            for name, slopes, constant in zip(self.following, self.slopes, self.constants.tolist(), strict=True)
        }

    def describe(self) -> str:
        return "less what follows exactly from the rest"
