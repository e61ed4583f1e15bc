"""From samples to a fitted model with no choices left to make: lags, directions, and anisotropy if it is real."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.geometry.planes import LEVEL, Plane, dipping_sheet, laid_flat
from geostat.core.geometry.points import dimensions, positions
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.variograms.continuity import plane_of_continuity
from geostat.core.variograms.experimental import Lags, one_variogram, variogram_matrices
from geostat.core.variograms.fitting import FilledLags, fit_variogram
from geostat.core.variograms.models import Spherical, Variogram

LEAST_SAMPLES = 8
_HOLES_FOR_ANISOTROPY, _GAIN_FOR_ANISOTROPY, _LEAST_RATIO = 60, 0.55, 1.5
_AZIMUTHS = np.arange(0.0, 180.0, 30.0)
_SECTORS = 8


@dataclass(frozen=True)
class FittedVariogram:
    """A model, and the experimental variograms that it is shown against, by the name of their direction."""

    model: Variogram
    points: dict[str, xr.Dataset]
    source: str = "fitted"
    doubts: Sequence[str] = ()


def suited_lags(
    samples: pd.DataFrame, lag: float | None = None, count: int | None = None, variable: str | None = None
) -> dict[str, Lags]:
    """One set of lags in 2-D. In 3-D a horizontal set, and one down the holes (or vertical) that shows the nugget.

    The first lies in a dipping plane instead, if the samples do, or else if the `variable` is continuous along one.
    """
    plane = dipping_sheet(samples) or (plane_of_continuity(samples, variable) if variable else None)
    level = Lags.suited_to(laid_flat(samples, plane).drop(columns="z", errors="ignore"), lag, count)
    if dimensions(samples) == 2 or np.ptp(samples["z"]) == 0:
        return {"all directions": level}
    holes = samples["hole"] if "hole" in samples else [samples["x"], samples["y"]]
    by_hole = pd.DataFrame(positions(samples), samples.index).sort_values(2).groupby(holes)
    steps = np.linalg.norm(by_hole.diff().dropna(), axis=1)
    steps = steps[steps > 0]
    if len(steps) < len(samples) / 4:
        if plane:
            rise = float(np.std(laid_flat(samples, plane)["z"])) / 3 + 1e-6
            across = Lags(rise, 8, azimuth=0.0, dip=-90.0, tolerance=60.0, plane=plane)
            return {"in the plane": replace(level, max_rise=rise, plane=plane), "across it": across}
        return {"all directions": Lags.suited_to(samples, lag, count)}
    step = float(np.median(steps))
    down = Lags(1.01 * step, int(np.clip(0.7 * by_hole.size().quantile(0.75), 3, 20)), down_hole=True)
    if "hole" not in samples:
        down = replace(down, down_hole=False, azimuth=0.0, dip=-90.0, tolerance=5.0)
    level = replace(level, max_rise=step * (1 + 1e-6), plane=plane)
    return {"in the plane" if plane else "level": level, "down hole": replace(down, plane=plane)}


def experimental_points(samples: pd.DataFrame, variable: str, lags: dict[str, Lags]) -> dict[str, xr.Dataset]:
    return {name: one_variogram(variogram_matrices(samples, [variable], own_lags)) for name, own_lags in lags.items()}


def _fans(samples: pd.DataFrame, variable: str, lags: Lags, azimuths: Array, tolerance: float) -> list[xr.Dataset]:
    directions = {str(azimuth): replace(lags, azimuth=azimuth, tolerance=tolerance) for azimuth in azimuths}
    return list(experimental_points(samples, variable, directions).values())


def assumed_variogram(samples: pd.DataFrame, sill: float) -> Variogram:
    return Variogram([Spherical(0.7, 3 * sparse_spacing(samples))], 0.3).scaled(sill)


def fit_automatically(
    samples: pd.DataFrame,
    variable: str,
    lags: dict[str, Lags],
    *,
    shape: str = "spherical",
    sill: float | None = None,
    anisotropy: bool = True,
) -> FittedVariogram:
    """With `sill`, the total sill is held at the samples' variance, and everything is then scaled to that value.

    It is anisotropic in plan only with 60 holes or more, if that cuts the misfit to six directional variograms,
    within its range, by 45 %, with ranges that differ by half or more.
    """
    values = samples[variable].dropna()
    points = experimental_points(samples, variable, lags) if len(values) > 1 else {}
    if values.nunique() < 2:
        return FittedVariogram(Variogram(nugget=sill or 1e-12), points, "constant")
    if len(values) < LEAST_SAMPLES or not any((variogram["gamma"] > 0).any() for variogram in points.values()):
        warn("assumed-variogram", f"{variable} has too few samples or pairs to fit a variogram, so one is assumed.")
        return FittedVariogram(assumed_variogram(samples, sill or values.var(ddof=0)), points, "assumed")
    (level_name, level), *others = lags.items()
    variance = points[level_name].attrs["variance"]
    model = fit_variogram(list(points.values()), shape=shape, sill=variance if sill else None)
    valued, major = samples.dropna(subset=variable), 90.0 if level.plane else None
    holes = valued["hole"].nunique() if "hole" in valued else len(valued.drop_duplicates(["x", "y"]))
    if anisotropy and holes >= _HOLES_FOR_ANISOTROPY and model.structures:
        fans = _fans(samples, variable, level, _AZIMUTHS, 15)
        # Seen from all directions at once, one stretched structure looks like two.
        single = fit_variogram(list(points.values()), shape=shape, structures=1, sill=model.sill)
        if stretched := _stretched([model, single], fans):
            model, major = stretched
    if major is not None:
        axes = {_direction(level.plane, a): replace(level, azimuth=a) for a in (major, (major + 90) % 180)}
        points = experimental_points(samples, variable, axes) | {name: points[name] for name, _ in others}
    if sill:
        points = {
            name: variogram.assign(gamma=variogram["gamma"] * sill / variance) for name, variogram in points.items()
        }
    return FittedVariogram(model.scaled(sill) if sill else model, points)


def _direction(plane: Plane | None, azimuth: float) -> str:
    trend, plunge, _ = (plane or LEVEL).angles(azimuth)
    return f"{-plunge:.0f}° down to {trend:03.0f}°" if round(plunge) else f"azimuth {trend % 180:.0f}°"


def _stretched(models: Sequence[Variogram], directions: Sequence[xr.Dataset]) -> tuple[Variogram, float] | None:
    """One of the models stretched to fit the directions, with its azimuth, if that is enough better than the first."""
    # Beyond the range, directions differ only by chance.
    reach = max(np.ravel(structure.ranges)[0] for structure in models[0].structures)
    lags = FilledLags.of([each.isel(lag=slice(max(int((each["lag"] <= reach).sum()), 2))) for each in directions])

    def stretch(model: Variogram, azimuth: float, ratio: float, size: float) -> Variogram:
        factors = [size * ratio**0.5, size / ratio**0.5, 1.0]
        axes = 3 if lags.separations[:, 2].any() or any(np.ndim(s.ranges) for s in model.structures) else 2
        parts = []
        for structure in model.structures:
            ranges = (np.broadcast_to(structure.ranges, 3) * factors)[:axes].tolist()
            parts.append(replace(structure, ranges=ranges, angles=lags.plane.angles(azimuth)))
        return Variogram(parts, model.nugget)

    def misfit(trial: Variogram) -> float:
        return float(lags.weights @ (trial.gamma(lags.separations) - lags.gamma) ** 2)

    trials = product(dict.fromkeys(models), range(0, 180, 10), (1.25, 1.5, 2, 3, 4.5), (0.85, 1.05))
    best = min(trials, key=lambda trial: misfit(stretch(*trial)))
    supported = best[2] >= _LEAST_RATIO and misfit(stretch(*best)) < _GAIN_FOR_ANISOTROPY * misfit(models[0])
    return (stretch(*best), best[1]) if supported else None


def variogram_map(samples: pd.DataFrame, variable: str, lags: Lags) -> xr.Dataset:
    """gamma and pairs by azimuth and lag, in plan."""
    azimuths = np.arange(_SECTORS) * 180 / _SECTORS
    fans = _fans(samples, variable, lags, azimuths, 90 / _SECTORS)
    return xr.concat([fan.reset_coords(drop=True) for fan in fans], "azimuth").assign_coords(azimuth=azimuths)
