"""Each variable's variogram: fitted with no choices left to make, or given, and then held against the samples."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError
from geostat.core.geometry.planes import laid_flat
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.automatic import FittedVariogram, experimental_points, fit_automatically, variogram_map
from geostat.core.variograms.directions import lags_along, suited_lags
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram

_SILL_FACTOR = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Variograms(Shown, MutableMapping[str, Variogram]):
    """It serves as a dict of models. One that is put into it counts as given."""

    fits: dict[str, FittedVariogram]
    samples: pd.DataFrame
    lags: dict[str, Lags]
    options: Mapping[str, Any]
    """The `lag`, `n_lags`, `shape` and `anisotropy` that were asked for."""
    variances: Mapping[str, float] = field(default_factory=dict)
    """Declustered."""

    def __getitem__(self, name: str) -> Variogram:
        return self.fits[name].model

    def __setitem__(self, name: str, model: Variogram) -> None:
        if not isinstance(model, Variogram):
            raise InputError(f"The model of {name} must be a Variogram; got {type(model).__name__}.")
        checked_variables(self.samples, name)
        self.fits[name] = _given(model, self.samples, name, self.lags, self.variances.get(name))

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
    """Fit a nugget and two or three nested structures to each variable, in all directions at once.

    Pairs are measured on normal scores and converted to the data's units, so a few rich samples cannot rule them. In
    3-D the nugget comes from the pairs down the holes. A model that is `given` is only shown and checked.

    Parameters
    ----------
    weights
        For the variance, which sets the height of the points and the model. They do not change its shape.
    lag, n_lags
        The lags that are shown. The fit takes the pairs that they reach.
    anisotropy
        Without it, the ranges are the same all round the plan, or round the plane of a dipping body.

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
    variances, lags = declustered_variances(samples, names, weights), suited_lags(rows, lag, n_lags, names[0])
    fits = {
        name: variogram_of(rows, name, lags, variance, (given or {}).get(name), shape, anisotropy)
        for name, variance in variances.items()
    }
    options = {"lag": lag, "n_lags": n_lags, "shape": shape, "anisotropy": anisotropy}
    return Variograms(fits, rows, lags, options, variances)


def declustered_variances(samples: pd.DataFrame, names: list[str], weights: Weights) -> dict[str, float]:
    accumulated = samples.attrs.get("accumulated", ())
    if accumulated and isinstance(weights, pd.DataFrame) and "thickness" in weights:
        # A barren hole has no grade, and so no weight for it, but it has an accumulation.
        weights = weights.assign(**dict.fromkeys(accumulated, weights["thickness"]))
    shares = weight_table(samples, names, weights)
    return {name: weighted_moments(samples[name], shares[name].to_numpy())[1] for name in names}


def variogram_of(
    samples: pd.DataFrame,
    name: str,
    lags: dict[str, Lags],
    variance: float | None,
    given: Variogram | None,
    shape: str,
    anisotropy: bool,
) -> FittedVariogram:
    if given:
        return _given(given, samples, name, lags, variance)
    fitted = fit_automatically(samples, name, lags, shape=shape, variance=variance, anisotropy=anisotropy)
    return replace(fitted, model=fitted.model.as_inferred())


def _given(
    model: Variogram, samples: pd.DataFrame, name: str, lags: dict[str, Lags], variance: float | None
) -> FittedVariogram:
    """Unchanged, with what a reviewer would ask about it."""
    points, doubts = experimental_points(samples, name, lags_along(model, lags), variance), []
    variance = variance or float(samples[name].var(ddof=0))
    if variance > 0 and not 1 / _SILL_FACTOR <= model.sill / variance <= _SILL_FACTOR:
        doubts.append(f"its sill is {model.sill / variance:.2g} times the declustered variance")
    places = laid_flat(samples.dropna(subset=name), next(iter(lags.values())).plane)[["x", "y"]]
    if 0 < np.linalg.norm(np.ptp(places, axis=0)) < _plan_range(model):
        doubts.append("it reaches no sill within the field")
    return FittedVariogram(replace(model), points, "given", doubts)


def _plan_range(model: Variogram) -> float:
    main = [structure for structure in model.structures if structure.sill > 0.1 * model.sill]
    return max((float(np.ravel(structure.ranges)[:2].max()) for structure in main), default=0)
