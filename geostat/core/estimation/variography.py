"""Variogram models with no choices left to make, and the search that suits one."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError
from geostat.core.estimation.kriging import cross_validate
from geostat.core.geometry.search import Search
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.automatic import (
    FittedVariogram,
    experimental_points,
    fit_automatically,
    suited_lags,
    variogram_map,
)
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram
from geostat.core.variograms.soundness import held_to_the_holes, made_sound

_ALL_SAMPLES_UP_TO, _KRIGING_NEIGHBOURS, _PER_HOLE = 100, 24, 6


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

    def error(model: Variogram) -> float:
        errors = cross_validate(samples, name, model, search=Search(max_samples=_KRIGING_NEIGHBOURS))["error"]
        return float(np.sqrt(np.mean(errors**2)))

    held = held_to_the_holes(sound, samples, lags, error)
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
