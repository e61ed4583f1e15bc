"""Trends in the coordinates, removed before simulation and restored after it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Trend:
    """A polynomial in some of x, y and z for each variable, by weighted least squares. Residuals have mean zero.

    Beyond the samples' extent along an axis the trend is held level, since a polynomial runs away there.
    """

    extents: Mapping[str, Sequence[float]]
    degree: int
    coefficients: Mapping[str, Array]

    @classmethod
    def fit(
        cls,
        table: pd.DataFrame,
        weights: Array | None = None,
        *,
        variables: Sequence[str],
        axes: Sequence[str] = ("z",),
        degree: int = 1,
    ) -> Trend:
        shape = cls({axis: (float(table[axis].min()), float(table[axis].max())) for axis in axes}, degree, {})
        terms = np.column_stack(np.broadcast_arrays(*shape._terms({axis: table[axis].to_numpy() for axis in axes})))
        roots = np.ones(len(table)) if weights is None else np.sqrt(weights)
        coefficients = {}
        for name in variables:
            has = table[name].notna().to_numpy()
            if has.sum() < 3 * terms.shape[1]:
                raise InputError(f"{has.sum()} samples of {name} are too few for a trend of degree {degree}. Lower it.")
            coefficients[name] = np.linalg.lstsq((terms * roots[:, None])[has], (table[name] * roots)[has])[0]
        return cls(shape.extents, degree, coefficients)

    def _terms(self, columns: Columns) -> list[Array | float]:
        scaled = [np.interp(columns[axis], extent, (-1, 1)) for axis, extent in self.extents.items()]
        return [
            math.prod(c, start=1.0) for d in range(self.degree + 1) for c in combinations_with_replacement(scaled, d)
        ]

    def at(self, columns: Columns) -> Columns:
        terms = self._terms(columns)
        return {
            name: np.asarray(sum(c * term for c, term in zip(coefficients, terms, strict=True)))
            for name, coefficients in self.coefficients.items()
        }

    def forward(self, columns: Columns) -> Columns:
        return columns | {name: columns[name] - trend for name, trend in self.at(columns).items()}

    def inverse(self, columns: Columns) -> Columns:
        return columns | {name: columns[name] + trend for name, trend in self.at(columns).items()}

    def describe(self) -> str:
        return f"less a trend of degree {self.degree} in {', '.join(self.extents)}"
