"""From samples to a fitted model and the points that it is shown against, with no choices left to make."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import require_choice, warn
from geostat.core.geometry.planes import LEVEL
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.variograms.directions import lags_along
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import SHAPES, Spherical, Variogram
from geostat.core.variograms.nested import fit_nested
from geostat.core.variograms.scores import ScoredSamples

LEAST_SAMPLES = 8
_SECTORS = 8


@dataclass(frozen=True)
class FittedVariogram:
    """A model, and the experimental variograms that it is shown against, by the name of their direction."""

    model: Variogram
    points: dict[str, xr.Dataset]
    source: str = "fitted"
    doubts: Sequence[str] = ()


def experimental_points(
    samples: pd.DataFrame, variable: str, lags: dict[str, Lags], variance: float | None = None
) -> dict[str, xr.Dataset]:
    """Measured on normal scores, and converted to values of this variance: by default the samples' own."""
    scored = ScoredSamples.of(samples, variable)
    variance = variance or float(samples[variable].var(ddof=0))
    return {name: scored.points(own, variance) for name, own in lags.items()} if len(scored.table) > 1 else {}


def fit_automatically(
    samples: pd.DataFrame,
    variable: str,
    lags: dict[str, Lags],
    *,
    shape: str = "spherical",
    variance: float | None = None,
    sill: float | None = None,
    anisotropy: bool = True,
) -> FittedVariogram:
    """To the pairs that the lags reach, for values of this `variance`. With `sill` the total is also held there."""
    structure = SHAPES[require_choice(shape, SHAPES, "variogram shape")]
    variance = sill or variance or float(samples[variable].var(ddof=0))
    if samples[variable].nunique() < 2:
        points = experimental_points(samples, variable, lags)
        return FittedVariogram(Variogram(nugget=sill or 1e-12), points, "constant")
    scored, model = ScoredSamples.of(samples, variable), None
    if len(scored.table) >= LEAST_SAMPLES and scored.table[variable].nunique() > 1:
        reach = max(own.lag * own.count for own in lags.values())
        plane = next(iter(lags.values())).plane or LEVEL
        model = fit_nested(scored, reach, plane, structure, anisotropy=anisotropy, unit_sill=bool(sill))
    if model is None:
        warn("assumed-variogram", f"{variable} has too few samples or pairs to fit a variogram, so one is assumed.")
        assumed = Variogram([Spherical(0.7, 3 * sparse_spacing(samples))], 0.3).scaled(variance)
        return FittedVariogram(assumed, experimental_points(samples, variable, lags, variance), "assumed")
    points = {name: scored.points(own, variance) for name, own in lags_along(model, lags).items()}
    return FittedVariogram(model.scaled(model.sill * variance), points)


def variogram_map(samples: pd.DataFrame, variable: str, lags: Lags) -> xr.Dataset:
    """gamma and pairs by azimuth and lag, in plan."""
    azimuths = np.arange(_SECTORS) * 180 / _SECTORS
    directions = {str(azimuth): replace(lags, azimuth=azimuth, tolerance=90 / _SECTORS) for azimuth in azimuths}
    fans = experimental_points(samples, variable, directions).values()
    return xr.concat([fan.reset_coords(drop=True) for fan in fans], "azimuth").assign_coords(azimuth=azimuths)
