"""Fitting a linear model of coregionalization that is valid whatever the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.variograms.coregionalization import Coregionalization
from geostat.core.variograms.experimental import one_variogram
from geostat.core.variograms.fitting import FilledLags, fit_variogram
from geostat.core.variograms.models import correlations


def matrix_power(matrix: Array, power: float) -> Array:
    """A power of a symmetric matrix, its negative eigenvalues taken as zero."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 0) ** power @ vectors.T)


def require_independent(variables: Sequence[str], covariance: Array) -> None:
    """Refuse variables of which one is constant, or follows from the others."""
    deviations = np.sqrt(np.diag(covariance))
    if deviations.min() == 0:
        raise InputError(
            f"{variables[deviations.argmin()]!r} has one value only, so it cannot be simulated with others."
        )
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    if values[0] < 1e-8:
        tied = [name for name, loading in zip(variables, vectors[:, 0], strict=True) if abs(loading) > 1e-3]
        raise InputError(
            f"{' and '.join(map(repr, tied))} follow exactly from one another, so they cannot be simulated together. "
            "Leave one out, or list them under composition.parts if they add up to a whole."
        )


def fit_coregionalization(
    matrices: Sequence[xr.Dataset], *, covariance: Array | None = None, shape: str = "spherical"
) -> Coregionalization:
    """Fit all direct and cross variograms at once.

    The two shared structures are the shortest and the longest that fit the variables one by one. Their sills come
    from Goulard & Voltz (1992): least squares, one matrix at a time, each projected to be positive semi-definite.
    A last congruence, which keeps them so, makes the total sill equal `covariance` (by default the samples').
    """
    variables, sampled = matrices[0]["row"].values.tolist(), matrices[0]["covariance"].values
    require_independent(variables, sampled)
    scale = np.sqrt(np.outer(np.diag(sampled), np.diag(sampled)))
    standardised = [m.assign(gamma=m["gamma"] / scale) for m in matrices]
    alone = [
        fit_variogram([one_variogram(m, i, i) for m in standardised], shape=shape, sill=1.0) for i in range(len(scale))
    ]
    fitted = sorted((s for model in alone for s in model.structures), key=lambda s: np.ravel(s.ranges)[0])
    structures = [replace(fitted[end], sill=1.0) for end in (0, -1)] if fitted else []
    nugget_share = np.mean([model.nugget for model in alone])

    lags = FilledLags.of(standardised)
    rises = np.array([np.ones(len(lags.gamma)), *(1 - correlations(s, lags.separations) for s in structures)])
    # The start, in which every variable has the same shape, also holds the fit where the lags cannot tell
    # structures apart.
    start = np.multiply.outer([nugget_share, *[(1 - nugget_share) / 2] * len(structures)], sampled / scale)
    hold = lags.weights.sum() / matrices[0].attrs["samples"]
    sills = start.copy()
    for _ in range(500):
        for s, rise in enumerate(rises):
            left = lags.gamma - np.tensordot(rises.T, sills, 1) + np.multiply.outer(rise, sills[s])
            best = (np.tensordot(lags.weights * rise, left, 1) + hold * start[s]) / (lags.weights @ rise**2 + hold)
            sills[s] = matrix_power(best, 1)

    sills[0] += 1e-6 * np.eye(len(scale))
    target = sampled if covariance is None else covariance
    deviations = np.sqrt(np.diag(target))
    to_correlation = matrix_power(target / np.outer(deviations, deviations), 0.5) @ matrix_power(sills.sum(0), -0.5)
    congruence = deviations[:, None] * to_correlation
    nugget, *structured = congruence @ sills @ congruence.T
    return Coregionalization(variables, structures, structured, nugget)
