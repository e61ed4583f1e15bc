"""Filling the gaps of samples that lack some of the variables simulated together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.points import numeric_columns
from geostat.core.statistics.summary import complete_means, weighted_covariance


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
