"""Fitting a model to experimental points: of one variable, or of several so that it is valid whatever the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import xarray as xr
from scipy.optimize import minimize, nnls

from geostat.core.arrays import Array
from geostat.core.errors import InputError, suggestion
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.core.variograms.experimental import one_variogram
from geostat.core.variograms.models import SHAPES, Coregionalization, Structure, Variogram, correlations

# What lies below the first lag cannot be seen. A few imagined pairs at distance zero lean the fit towards a modest
# nugget there: sparse data would otherwise often fit as pure nugget, which averages away and looks like certainty.
_PRIOR_PAIRS, _PRIOR_NUGGET = 4, 0.2
# Nor can so few samples show that there is no continuity at all, or that there are two structures.
_FEW_SAMPLES, _MOST_NUGGET_IF_FEW = 100, 0.9
_GAIN_FOR_TWO_STRUCTURES = 0.6
# How far a range may exceed the longest lag. A vertical one far beyond it is a zonal anisotropy.
LONGEST_RANGE, _LONGEST_VERTICAL_RANGE = 1.5, 30.0


@dataclass(frozen=True)
class FilledLags:
    """The lags that hold pairs, of one or several directions, with their weights in a fit."""

    separations: Array
    gamma: Array
    pairs: Array
    vertical: Array
    weights: Array
    plane: Plane = LEVEL

    @classmethod
    def of(cls, variograms: Sequence[xr.Dataset]) -> "FilledLags":
        """Within a direction a lag weighs pairs / distance; the directions weigh alike."""
        parts = []
        for points in variograms:
            points = points.isel({points["pairs"].dims[0]: points["pairs"].values > 0})
            distance, pairs = points["distance"].values, points["pairs"].values
            steps = [points[name].values for name in ("dx", "dy", "dz")] if "dx" in points else [0, distance, 0]
            if len(pairs):
                vertical = np.full(len(pairs), bool(points.attrs.get("vertical")))
                weights = pairs / distance / (pairs / distance).sum()
                separations = np.column_stack(np.broadcast_arrays(*steps))
                parts.append((separations, points["gamma"].values, pairs, vertical, weights))
        if not parts:
            raise InputError("No lag of the variogram holds a pair of samples. Use longer or more lags.")
        separations, gamma, pairs, vertical, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        return cls(separations, gamma, pairs, vertical, weights, Plane(*variograms[0].attrs.get("plane", ())))

    @property
    def distances(self) -> Array:
        return np.asarray(np.linalg.norm(self.separations, axis=1))


def fit_variogram(
    points: xr.Dataset | Sequence[xr.Dataset],
    *,
    shape: str = "spherical",
    structures: int | None = None,
    sill: float | None = None,
) -> Variogram:
    """A nugget and one or two structures, by least squares weighted by pairs over distance.

    Parameters
    ----------
    points
        An experimental variogram, or a list of them. The model is isotropic, unless the list has both level and
        vertical (or down-hole) variograms: then each structure has a vertical range of its own.
    shape
        "spherical", "exponential" or "gaussian".
    structures
        1 or 2. By default a second is kept only with 100 samples or more, and if it cuts the misfit by 40 %.
    sill
        Hold the total sill at this value.

    Examples
    --------
    >>> samples = gs.synthetic.teaching_deposit().samples
    >>> round(gs.fit_variogram(gs.experimental_variogram(samples, "grade"), sill=1.5).sill, 3)
    1.5
    """
    if shape not in SHAPES:
        raise InputError(f"There is no variogram shape {shape!r}. {suggestion(shape, SHAPES)}")
    if structures not in (None, 1, 2):
        raise InputError(f"The automatic fit has 1 or 2 structures; got {structures!r}.")
    variograms = [points] if isinstance(points, xr.Dataset) else list(points)
    lags = FilledLags.of(variograms)
    if not np.isfinite(lags.gamma).all() or lags.gamma.min() < 0 or lags.gamma.max() == 0:
        raise InputError("Only a direct variogram of a variable that varies can be fitted; gamma is zero or negative.")
    misfit, model = _best_fit(lags, SHAPES[shape], structures or 1, sill)
    if variograms[0].attrs.get("samples", np.inf) < _FEW_SAMPLES:
        return _with_some_continuity(model, lags, SHAPES[shape])
    if structures is None:
        nested_misfit, nested = _best_fit(lags, SHAPES[shape], 2, sill)
        if len(lags.gamma) >= 8 and nested_misfit < _GAIN_FOR_TWO_STRUCTURES * misfit - 1e-5:
            return nested
    return model


def _with_some_continuity(model: Variogram, lags: FilledLags, shape: type[Structure]) -> Variogram:
    if model.nugget <= _MOST_NUGGET_IF_FEW * model.sill:
        return model
    shortest = _as_ranges([low for low, _ in _range_bounds(lags)])
    structures = model.structures or [shape(1, shortest, lags.plane.angles())]
    continuous = Variogram(structures).scaled((1 - _MOST_NUGGET_IF_FEW) * model.sill)
    return Variogram(continuous.structures, _MOST_NUGGET_IF_FEW * model.sill)


def _as_ranges(lengths: list[float]) -> float | list[float]:
    """From one length, or from a level and a vertical one."""
    return lengths[0] if len(lengths) == 1 else [lengths[0], *lengths]


def _shortest_range(distances: Array) -> float:
    """A structure shorter than two lags cannot be told from the nugget, and only draws rings round the holes."""
    return float(min(3 * distances.min(), np.sort(distances)[min(2, len(distances) - 1)]))


def _range_bounds(lags: FilledLags) -> list[tuple[float, float]]:
    """The ranges that the lags can tell apart: one pair of bounds, or a level and a vertical pair."""
    distances, vertical = lags.distances, lags.vertical
    if vertical.all() or not vertical.any():
        return [(_shortest_range(distances), LONGEST_RANGE * distances.max())]
    return [
        (_shortest_range(distances[~vertical]), LONGEST_RANGE * distances[~vertical].max()),
        (distances[vertical].min(), _LONGEST_VERTICAL_RANGE * distances[vertical].max()),
    ]


def _best_fit(lags: FilledLags, shape: type[Structure], count: int, sill: float | None) -> tuple[float, Variogram]:
    """Search over the ranges; for given ranges the sills follow by non-negative least squares."""
    scale = sill or float(np.average(lags.gamma, weights=lags.pairs))
    nearest = lags.distances.argmin()
    prior_weight = lags.weights[nearest] / lags.pairs[nearest] * _PRIOR_PAIRS
    roots = np.sqrt([*lags.weights, prior_weight, 1e6 if sill else 0])
    wanted = roots * [*lags.gamma / scale, min(_PRIOR_NUGGET, lags.gamma[nearest] / scale), 1]
    bounds, angles = np.log(_range_bounds(lags) * count), lags.plane.angles()

    def ranges(logarithms: Array) -> list[float | list[float]]:
        return [_as_ranges(row) for row in sorted(np.exp(logarithms).reshape(count, -1).tolist())]

    def solve(logarithms: Array) -> tuple[Array, float]:
        rises = [[*1 - correlations(shape(1, r, angles), lags.separations), 0, 1] for r in ranges(logarithms)]
        sills, residual = nnls(np.column_stack([np.ones(len(roots)), *rises]) * roots[:, None], wanted)
        return sills * scale, residual**2

    steps = {1: 40, 2: 12, 4: 5}[len(bounds)]
    trials = product(*(np.linspace(low, high, steps) for low, high in bounds))
    start = min(map(np.array, trials), key=lambda x: solve(x)[1])
    best = minimize(lambda x: solve(x)[1], start, bounds=bounds, method="Nelder-Mead", options={"fatol": 1e-10}).x
    (nugget, *sills), misfit = solve(best)
    model = Variogram(
        [shape(s, r, angles) for s, r in zip(sills, ranges(best), strict=True) if s > 1e-6 * scale], nugget
    )
    return misfit, model.scaled(sill) if sill else model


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
