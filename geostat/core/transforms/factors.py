"""Linear factors that are uncorrelated, so that each can be simulated alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.points import numeric_columns
from geostat.core.statistics.summary import complete_means, weighted_covariance
from geostat.core.transforms.chain import replaced
from geostat.core.variograms.experimental import Lags, variogram_matrices
from geostat.core.variograms.fitting import require_independent

Decorrelation = Literal["pca", "maf", "msc"]
DECORRELATIONS: tuple[Decorrelation, ...] = ("pca", "maf", "msc")


def factor_names(variables: Sequence[str]) -> list[str]:
    return [f"factor_{number}" for number in range(1, len(variables) + 1)]


@dataclass(frozen=True, eq=False)
class Factors:
    """factors = loadings (values - means): of variance 1, and uncorrelated at one place."""

    variables: Sequence[str]
    means: Array
    loadings: Array
    method: Decorrelation

    @classmethod
    def fit(
        cls,
        table: pd.DataFrame,
        weights: Array | None = None,
        *,
        variables: Sequence[str],
        method: Decorrelation = "pca",
        lags: Lags | None = None,
        maf_distance: float | None = None,
        weigh_by_pairs: bool = False,
    ) -> Factors:
        """Whiten by principal components; MAF and MSC then rotate the result.

        MAF (Switzer & Green 1984) removes the cross variograms at one lag: the one nearest `maf_distance`, by default
        the second. MSC (Sohrabian & Tercan 2014) makes the sum of their squares over all lags least.
        """
        values = numeric_columns(table, variables)
        covariance = weighted_covariance(values, weights)
        require_independent(variables, covariance)
        deviations = np.sqrt(np.diag(covariance))
        variances, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
        loadings = (axes / np.sqrt(variances)).T[::-1] / deviations
        if method != "pca":
            matrices = _filled(variogram_matrices(table, variables, lags or Lags.suited_to(table)))
            gamma, distances = loadings @ matrices["gamma"].values @ loadings.T, matrices["distance"].values
            lag = min(1, len(gamma) - 1) if maf_distance is None else int(np.abs(distances - maf_distance).argmin())
            rotation = np.linalg.eigh(gamma[lag])[1].T
            if method == "msc":
                weighted = gamma * np.sqrt(matrices["pairs"].values)[:, None, None] if weigh_by_pairs else gamma
                # Each start can only improve, so the result is no worse than PCA or MAF.
                ends = [_joint_rotation(weighted, start) for start in (np.eye(len(loadings)), rotation)]
                rotation = min(ends, key=lambda end: _off_diagonal(end @ weighted @ end.T, 2).sum())
                rotation = rotation[np.argsort(np.diag(rotation @ gamma[0] @ rotation.T))]
            loadings = rotation @ loadings
        standardised = loadings * deviations
        signs = np.sign(standardised[np.arange(len(loadings)), np.abs(standardised).argmax(axis=1)])
        return cls(tuple(variables), complete_means(values, weights), loadings * signs[:, None], method)

    def forward(self, columns: Columns) -> Columns:
        centred = np.array([columns[name] - mean for name, mean in zip(self.variables, self.means, strict=True)])
        factors = dict(zip(factor_names(self.variables), np.tensordot(self.loadings, centred, 1), strict=True))
        return replaced(columns, self.variables, factors)

    def inverse(self, columns: Columns) -> Columns:
        names = factor_names(self.variables)
        rows = zip(self.variables, np.linalg.inv(self.loadings).tolist(), self.means.tolist(), strict=True)
        # Python's own numbers leave the realizations in single precision.
        values = {v: sum((w * columns[n] for w, n in zip(row, names, strict=True)), mean) for v, row, mean in rows}
        return replaced(columns, names, values)

    def describe(self) -> str:
        return f"{self.method.upper()} factors"


def _filled(matrices: xr.Dataset) -> xr.Dataset:
    if not matrices["pairs"].any():
        raise InputError("No lag holds a pair of complete samples. Use longer or more lags.")
    return matrices.isel(lag=matrices["pairs"].values > 0)


def _off_diagonal(gamma: Array, power: int) -> Array:
    return np.asarray((np.abs(gamma) ** power * (1 - np.eye(gamma.shape[1]))).sum(axis=(1, 2)))


def _joint_rotation(gamma: Array, rotation: Array) -> Array:
    """Jacobi sweeps until nothing moves. Each plane's best angle has a closed form (Cardoso & Souloumiac 1996)."""
    for _ in range(500):
        largest = 0.0
        for i, j in combinations(range(len(rotation)), 2):
            turned = rotation @ gamma @ rotation.T
            difference, cross = turned[:, i, i] - turned[:, j, j], 2 * turned[:, i, j]
            angle = np.arctan2(2 * difference @ cross, difference @ difference - cross @ cross) / 4
            plane = np.eye(len(rotation))
            plane[[i, i, j, j], [i, j, i, j]] = np.cos(angle), np.sin(angle), -np.sin(angle), np.cos(angle)
            rotation, largest = plane @ rotation, max(largest, abs(angle))
        if largest < 1e-10:
            break
    return rotation


def remaining_cross_correlation(factors: Sequence[Factors], table: pd.DataFrame, lags: Lags) -> xr.Dataset:
    """What each kind of factor leaves of the cross variograms, by lag.

    `tau` is the off-diagonal over the diagonal sum of the variogram matrix, and `squares` the sum of its squared
    cross variograms.
    """
    matrices = _filled(variogram_matrices(table, factors[0].variables, lags))
    gammas = [each.loadings @ matrices["gamma"].values @ each.loadings.T for each in factors]
    return xr.Dataset(
        {
            "tau": (("kind", "distance"), [_off_diagonal(g, 1) / np.einsum("lii->l", g) for g in gammas]),
            "squares": (("kind", "distance"), [_off_diagonal(g, 2) for g in gammas]),
        },
        coords={"kind": [each.method.upper() for each in factors], "distance": matrices["distance"].values},
    )
