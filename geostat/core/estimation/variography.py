"""Variogram models with no choices left to make, mended where a geologist would object, and the search for one."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from geostat.core.errors import InputError
from geostat.core.estimation.kriging import cross_validate
from geostat.core.geometry.planes import LEVEL, laid_flat
from geostat.core.geometry.search import Search
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.automatic import (
    FittedVariogram,
    assumed_variogram,
    experimental_points,
    fit_automatically,
    suited_lags,
    variogram_map,
)
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.fitting import LONGEST_RANGE
from geostat.core.variograms.models import Variogram

_ALL_SAMPLES_UP_TO, _KRIGING_NEIGHBOURS, _PER_HOLE = 100, 24, 6
_SILL_FACTOR, _LAGS, _PAIRS_IN_A_LAG = 1.5, 3, 10
# Shares of the sill, at half a lag.
_MOSTLY_NUGGET, _CLEARLY_LESS = 2 / 3, 0.2
_NUGGETS_TRIED, _CLEARLY_BETTER = (0.1, 0.3, 0.5), 0.9


@dataclass(frozen=True, eq=False, repr=False)
class Variograms(Shown, MutableMapping[str, Variogram]):
    """It serves as a dict of models. One that is put into it counts as given."""

    fits: dict[str, FittedVariogram]
    samples: pd.DataFrame
    lags: dict[str, Lags]
    options: Mapping[str, Any]
    """The `lag`, `n_lags`, `shape` and `anisotropy` that were asked for."""

    def __getitem__(self, name: str) -> Variogram:
        return self.fits[name].model

    def __setitem__(self, name: str, model: Variogram) -> None:
        if not isinstance(model, Variogram):
            raise InputError(f"The model of {name} must be a Variogram; got {type(model).__name__}.")
        self.fits[name] = _given(model, self.samples, checked_variables(self.samples, name)[0], self.lags)

    def __delitem__(self, name: str) -> None:
        del self.fits[name]

    def __or__(self, others: Mapping[str, Variogram]) -> "Variograms":
        joined = self.copy()
        joined.update(others)
        return joined

    def copy(self) -> "Variograms":
        return replace(self, fits=dict(self.fits))

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def maps(self) -> dict[str, xr.Dataset]:
        level = next(iter(self.lags.values()))
        coarse = replace(level, lag=level.lag * level.count / 5, count=5)
        return {name: variogram_map(self.samples, name, coarse) for name in self if self.samples[name].nunique() > 2}


def infer_variograms(
    samples: pd.DataFrame,
    variables: Names,
    *,
    weights: Weights = None,
    given: Mapping[str, Variogram] | None = None,
    lag: float | None = None,
    n_lags: int | None = None,
    shape: str = "spherical",
    anisotropy: bool = True,
) -> Variograms:
    """Choose lags and directions, fit a model to each variable, and replace a fit that a geologist would reject.

    In 3-D the nugget comes from the variogram down the holes. A model that is `given` is only shown and checked.

    Returns
    -------
    A mapping from each variable to its `Variogram`. It plots them over their points, or with `kind="map"` the
    variogram maps.

    Examples
    --------
    >>> samples = gs.synthetic.teaching_deposit().samples
    >>> gs.infer_variograms(samples, "grade")["grade"].sill > 0
    True
    """
    names, rows = checked_variables(samples, variables), with_holes(samples)
    accumulated = samples.attrs.get("accumulated", ())
    if accumulated and isinstance(weights, pd.DataFrame) and "thickness" in weights:
        # A barren hole has no grade, and so no weight for it, but it has an accumulation.
        weights = weights.assign(**dict.fromkeys(accumulated, weights["thickness"]))
    shares, lags = weight_table(samples, names, weights), suited_lags(rows, lag, n_lags, names[0])
    fits = {
        name: sound_variogram(rows, name, lags, shares[name].to_numpy(), (given or {}).get(name), shape, anisotropy)
        for name in names
    }
    return Variograms(fits, rows, lags, {"lag": lag, "n_lags": n_lags, "shape": shape, "anisotropy": anisotropy})


def sound_variogram(
    samples: pd.DataFrame,
    name: str,
    lags: dict[str, Lags],
    weights: Weights,
    given: Variogram | None,
    shape: str,
    anisotropy: bool,
) -> FittedVariogram:
    """The given model, or else the automatic fit, held against the variance under these weights."""
    if given:
        fitted = _given(given, samples, name, lags)
    else:
        fitted = fit_automatically(samples, name, lags, shape=shape, anisotropy=anisotropy)
    sound = made_sound(fitted, samples, name, lags, weighted_moments(samples[name], weights)[1], shape)
    held = held_to_the_holes(sound, samples, name, lags)
    return held if given else replace(held, model=held.model.as_inferred())


def _given(model: Variogram, samples: pd.DataFrame, name: str, lags: dict[str, Lags]) -> FittedVariogram:
    points = experimental_points(samples, name, lags) if samples[name].count() > 1 else {}
    return FittedVariogram(replace(model), points, "given")


def suited_search(samples: pd.DataFrame, model: Variogram, search: Search | None = None) -> Search:
    """A search for kriging: all of up to 100 samples, or else the nearest 24 in the variogram's own ellipsoid.

    In 3-D at most 6 come from one hole. What `search` sets is kept.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit(holes=400)
    >>> gs.suited_search(deposit.samples, deposit.model).max_samples
    24
    """
    search = search or Search()
    if search.max_samples or (len(samples) <= _ALL_SAMPLES_UP_TO and search.ranges is None):
        return search
    search = replace(search, max_samples=max(_KRIGING_NEIGHBOURS, search.min_samples))
    if "z" in samples and search.max_per_hole is None:
        search = replace(search, max_per_hole=_PER_HOLE)
    main = max(model.structures, key=lambda structure: structure.sill, default=None)
    if search.ranges is None and main and np.ndim(main.ranges) and np.isfinite(main.ranges).all():
        extent = np.linalg.norm(np.ptp(samples.filter(["x", "y", "z"]), axis=0))
        shape = np.array(main.ranges) / min(np.array(main.ranges))
        search = replace(search, ranges=(10 * extent * shape).tolist(), angles=main.angles)
    return search


def made_sound(
    fitted: FittedVariogram, samples: pd.DataFrame, variable: str, lags: dict[str, Lags], variance: float, shape: str
) -> FittedVariogram:
    """With its doubts named and, unless it was given, a model whose sill is the declustered `variance`."""
    if fitted.source in ("constant", "assumed") or not variance > 0 or not np.isfinite(fitted.model.sill):
        return fitted
    factor = fitted.model.sill / variance
    level = next(iter(lags.values()))
    doubts = []
    places = laid_flat(samples.dropna(subset=variable), level.plane)[["x", "y"]]
    extent = float(np.linalg.norm(np.ptp(places, axis=0))) or np.inf
    if not 1 / _SILL_FACTOR <= factor <= _SILL_FACTOR:
        doubts.append(f"its sill is {factor:.2g} times the declustered variance")
    # A fit that ends at its longest range would have gone on, had it been let.
    at_bound = fitted.source == "fitted" and _plan_range(fitted.model) >= 0.99 * LONGEST_RANGE * _last_lag(fitted)
    if at_bound or _plan_range(fitted.model) > extent:
        doubts.append("it reaches no sill within the field")
    if fitted.source == "given":
        return replace(fitted, doubts=doubts)
    if sum(int((variogram["pairs"] >= _PAIRS_IN_A_LAG).sum()) for variogram in fitted.points.values()) < _LAGS:
        doubts.append(f"fewer than {_LAGS} lags hold {_PAIRS_IN_A_LAG} pairs")
        return FittedVariogram(assumed_variogram(samples, variance), fitted.points, "assumed", doubts)
    if hidden := _hidden_structure(fitted.model, samples, variable, lags, shape):
        doubts.append("it is mostly nugget, where the samples' normal scores show continuity")
        held = replace(fitted, model=hidden.scaled(variance))
    elif doubts:
        anisotropy = len(fitted.points) > len(lags)
        held = fit_automatically(samples, variable, lags, shape=shape, sill=variance, anisotropy=anisotropy)
    else:
        return fitted
    model = _within(held.model, min(extent, 2 * level.lag * level.count))
    return replace(held, model=model, source="refitted", doubts=doubts)


def held_to_the_holes(
    fitted: FittedVariogram, samples: pd.DataFrame, variable: str, lags: dict[str, Lags]
) -> FittedVariogram:
    """In plan, a fit that is mostly nugget gives way to a continuous model with clearly less error in cross-validation.

    Infill holes crowd where the ground changes fastest, so their pairs can make a whole deposit look like noise.
    """
    if "z" in samples or fitted.source not in ("fitted", "refitted") or _risen(fitted.model, lags) < _MOSTLY_NUGGET:
        return fitted

    def error(model: Variogram) -> float:
        errors = cross_validate(samples, variable, model, search=Search(max_samples=_KRIGING_NEIGHBOURS))["error"]
        return float(np.sqrt(np.mean(errors**2)))

    shape = Variogram(assumed_variogram(samples, 1).structures)
    models = [Variogram(shape.scaled(1 - each).structures, each).scaled(fitted.model.sill) for each in _NUGGETS_TRIED]
    best = min(models, key=error)
    if not error(best) < _CLEARLY_BETTER * error(fitted.model):
        return fitted
    doubt = "it is mostly nugget, where holes foretell their neighbours"
    return replace(fitted, model=best, source="cross-validated", doubts=[*fitted.doubts, doubt])


def _risen(model: Variogram, lags: dict[str, Lags]) -> float:
    level = next(iter(lags.values()))
    return float(model.gamma((level.plane or LEVEL).axes[:1] * level.lag / 2)[0] / model.sill)


def _hidden_structure(
    model: Variogram, samples: pd.DataFrame, variable: str, lags: dict[str, Lags], shape: str
) -> Variogram | None:
    """A few extreme samples can drown a variogram. Then the scores' one serves, with the nugget of the data's units."""
    if (risen := _risen(model, lags)) < _MOSTLY_NUGGET:
        return None
    values = samples[variable]
    scores = samples.assign(**{variable: special.ndtri((values.rank() - 0.5) / values.count())})
    of_scores = fit_automatically(scores, variable, lags, shape=shape, sill=1.0, anisotropy=False).model
    if _risen(of_scores, lags) > risen - _CLEARLY_LESS:
        return None
    first, other = np.random.default_rng(0).normal(size=(2, 50_000))
    second = (1 - of_scores.nugget) * first + np.sqrt(1 - (1 - of_scores.nugget) ** 2) * other
    pairs = np.sort(values.dropna())[(special.ndtr([first, second]) * (values.count() - 1e-9)).astype(int)]
    nugget = float(np.clip(1 - np.corrcoef(pairs)[0, 1], 0, min(risen, 0.9)))
    return Variogram(Variogram(of_scores.structures).scaled(1 - nugget).structures, nugget)


def _last_lag(fitted: FittedVariogram) -> float:
    return float(np.nanmax([0, *next(iter(fitted.points.values()))["distance"].values]))


def _plan_range(model: Variogram) -> float:
    main = [structure for structure in model.structures if structure.sill > 0.1 * model.sill]
    return max((float(np.ravel(structure.ranges)[:2].max()) for structure in main), default=0)


def _within(model: Variogram, extent: float) -> Variogram:
    """A vertical range beyond the field stays: it is how a zonal anisotropy is written."""
    structures = []
    for structure in model.structures:
        longest = [extent, extent, np.inf][: np.size(structure.ranges)]
        structures.append(replace(structure, ranges=np.minimum(structure.ranges, longest).tolist()))
    return Variogram(structures, model.nugget)
