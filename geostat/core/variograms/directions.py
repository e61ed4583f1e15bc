"""The lags and directions that suit a set of samples, or a model of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import principal_axes
from geostat.core.geometry.planes import GENTLEST_DIP, Plane, dipping_sheet, laid_flat
from geostat.core.geometry.points import dimensions, hole_numbers, positions
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram

_HOLES_FOR_A_PLANE, _SAMPLES_FOR_A_PLANE, _PAIRS, _SPACINGS_PAIRED = 12, 200, 12_000, 2.5
_LEAST_FLATTENING, _AGREEING_DEGREES = 2.0, 15.0
_LOWER = np.tril_indices(3)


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
    # Each sample meets one of every other hole, and none of its own.
    level = replace(level, max_rise=0.6 * step, plane=plane)
    return {"in the plane" if plane else "level": level, "down hole": replace(down, plane=plane)}


def lags_along(model: Variogram, lags: dict[str, Lags]) -> dict[str, Lags]:
    """The same lags, turned to the axes of the model's main structure."""
    (level_name, level), *others = lags.items()
    main = max(model.structures, key=lambda structure: structure.sill, default=None)
    if main is None or not np.ndim(main.ranges):
        return lags
    axes, ranges = principal_axes(main.angles), np.ravel(main.ranges)
    plane = Plane.normal_to(axes[2])
    level = replace(level, plane=plane if plane.dip else None)
    along, up, _ = plane.axes @ axes[0]
    major = float(np.degrees(np.arctan2(along, up)))
    turned = {_direction(plane, azimuth): replace(level, azimuth=azimuth) for azimuth in (major, major + 90)}
    if np.isclose(ranges[0], ranges[1]):
        turned = {level_name: level}
    return turned | {name: replace(each, plane=level.plane) for name, each in others}


def _direction(plane: Plane, azimuth: float) -> str:
    trend, plunge, _ = plane.angles(azimuth)
    return f"{-plunge:.0f}° down to {trend:03.0f}°" if round(plunge) else f"azimuth {round(trend) % 180}°"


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
