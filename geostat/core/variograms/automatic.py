"""From samples to a fitted model with no choices left to make: lags, directions, and anisotropy if it is real."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.geometry.planes import GENTLEST_DIP, LEVEL, Plane, dipping_sheet, laid_flat
from geostat.core.geometry.points import dimensions, hole_numbers, positions
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.variograms.experimental import Lags, one_variogram, variogram_matrices
from geostat.core.variograms.fitting import FilledLags, fit_variogram
from geostat.core.variograms.models import Spherical, Variogram

LEAST_SAMPLES = 8
_HOLES_FOR_ANISOTROPY, _GAIN_FOR_ANISOTROPY, _LEAST_RATIO = 60, 0.55, 1.5
_AZIMUTHS = np.arange(0.0, 180.0, 30.0)
_SECTORS = 8
_HOLES_FOR_A_PLANE, _SAMPLES_FOR_A_PLANE, _PAIRS, _SPACINGS_PAIRED = 12, 200, 12_000, 2.5
_LEAST_FLATTENING, _AGREEING_DEGREES = 2.0, 15.0
_LOWER = np.tril_indices(3)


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
    plane = dipping_sheet(samples) or (_plane_of_continuity(samples, variable) if variable else None)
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


def _plane_of_continuity(samples: pd.DataFrame, variable: str) -> Plane | None:
    """The dipping plane along which a variable is continuous, from pairs of samples in every direction.

    An ellipsoid is fitted to the pairs' normal scores. Its plane counts if each half of the holes finds it too.
    """
    samples = samples.dropna(subset=variable)
    holes = hole_numbers(samples)
    if "z" not in samples or len(samples) < _SAMPLES_FOR_A_PLANE or holes.max() + 1 < _HOLES_FOR_A_PLANE:
        return None
    xyz, scores = positions(samples), special.ndtri((samples[variable].rank().to_numpy() - 0.5) / len(samples))
    order = np.lexsort(xyz.round(3).T)
    xyz, scores = (xyz[order] - xyz.mean(axis=0)) / hole_spacing(samples), scores[order]
    if np.ptp(xyz, axis=0).min() < 0.5 or np.ptp(scores) == 0:
        return None
    whole = _ellipsoid_plane(xyz, scores)
    if whole is None or whole.dip <= GENTLEST_DIP:
        return None
    along = xyz[:, :2] @ np.linalg.svd(xyz[:, :2], full_matrices=False)[2][0]
    first = along < np.median(along)
    halves = (_ellipsoid_plane(xyz[rows], scores[rows]) for rows in (first, ~first))
    agree = all(half and abs(half.axes[2] @ whole.axes[2]) > np.cos(np.radians(_AGREEING_DEGREES)) for half in halves)
    return Plane(round(whole.dip), round(whole.direction)) if agree else None


def _ellipsoid_plane(xyz: Array, scores: Array) -> Plane | None:
    """Of the two longer axes, if the third is clearly shorter. Distances are in hole spacings."""
    random, tree = np.random.default_rng(0), KDTree(xyz)
    chosen = random.permutation(len(xyz))[:1500]
    around = tree.query_ball_point(xyz[chosen], _SPACINGS_PAIRED, return_sorted=True)
    first, second = np.repeat(chosen, list(map(len, around))), np.concatenate(around)
    distances = np.linalg.norm(xyz[first] - xyz[second], axis=1)
    # Near pairs are few, and say most.
    keys = np.where(distances > 0, random.exponential(size=len(first)) * np.maximum(distances, 0.3) ** 2, np.inf)
    kept = np.argsort(keys)[: min(_PAIRS, int((distances > 0).sum()))]
    if len(kept) < 500:
        return None
    steps, halves = xyz[first[kept]] - xyz[second[kept]], (scores[first[kept]] - scores[second[kept]]) ** 2 / 2

    def misfit(parameters: Array) -> tuple[float, Array]:
        """The negative log-likelihood of the differences under an exponential model, and its gradient."""
        matrix, (nugget, sill) = np.zeros((3, 3)), parameters[6:]
        matrix[_LOWER] = parameters[:6]
        scaled = steps @ matrix
        lengths = np.linalg.norm(scaled, axis=1) + 1e-9
        left = np.exp(-lengths)
        gamma = nugget + sill * (1 - left)
        slopes = (1 / gamma - halves / gamma**2) / len(gamma)
        by_matrix = (steps.T * (slopes * sill * left / lengths)) @ scaled
        gradient = np.array([*by_matrix[_LOWER], slopes.sum(), slopes @ (1 - left)])
        return float(np.mean(np.log(gamma) + halves / gamma)), gradient

    bounds = [(-20, 20)] * 6 + [(0.02, 1), (0.05, 2)]
    found = optimize.minimize(misfit, [1, 0, 1, 0, 0, 1, 0.2, 0.8], jac=True, bounds=bounds).x
    matrix = np.zeros((3, 3))
    matrix[_LOWER] = found[:6]
    rates, axes = np.linalg.eigh(matrix @ matrix.T)
    return Plane.normal_to(axes[:, 2]) if rates[2] > _LEAST_FLATTENING**2 * rates[1] and found[7] > 0.2 else None
