"""Variables that follow exactly from others, and so are worked out rather than simulated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.points import numeric_columns
from geostat.core.statistics.summary import complete_means, weighted_covariance
from geostat.core.transforms.chain import replaced

# The share of its variance that a variable must have of its own. Less is rounding.
_OWN_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Dependence:
    """following = constants + slopes @ free. A constant follows from nothing."""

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
