"""What a geologist would object to in a variogram model, and a sound one to put in its place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from geostat.core.geometry.planes import LEVEL, laid_flat
from geostat.core.variograms.automatic import FittedVariogram, assumed_variogram, fit_automatically
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.fitting import LONGEST_RANGE
from geostat.core.variograms.models import Variogram

_SILL_FACTOR, _LAGS, _PAIRS_IN_A_LAG = 1.5, 3, 10
# Shares of the sill, at half a lag.
_MOSTLY_NUGGET, _CLEARLY_LESS = 2 / 3, 0.2
_NUGGETS_TRIED, _CLEARLY_BETTER = (0.1, 0.3, 0.5), 0.9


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
    fitted: FittedVariogram, samples: pd.DataFrame, lags: dict[str, Lags], error: Callable[[Variogram], float]
) -> FittedVariogram:
    """In plan, a fit that is mostly nugget gives way to a continuous model with clearly less `error`.

    Infill holes crowd where the ground changes fastest, so their pairs can make a whole deposit look like noise.
    """
    if "z" in samples or fitted.source not in ("fitted", "refitted") or _risen(fitted.model, lags) < _MOSTLY_NUGGET:
        return fitted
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
    return max(
        (
            float(np.ravel(structure.ranges)[:2].max())
            for structure in model.structures
            if structure.sill > 0.1 * model.sill
        ),
        default=0,
    )


def _within(model: Variogram, extent: float) -> Variogram:
    """A vertical range beyond the field stays: it is how a zonal anisotropy is written."""
    structures = []
    for structure in model.structures:
        longest = [extent, extent, np.inf][: np.size(structure.ranges)]
        structures.append(replace(structure, ranges=np.minimum(structure.ranges, longest).tolist()))
    return Variogram(structures, model.nugget)
