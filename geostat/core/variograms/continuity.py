"""The dipping plane along which a variable is continuous, from pairs of samples in every direction."""

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.planes import GENTLEST_DIP, Plane
from geostat.core.geometry.points import hole_numbers, positions
from geostat.core.geometry.spacing import hole_spacing

_FEWEST_HOLES, _FEWEST_SAMPLES, _PAIRS, _SPACINGS_PAIRED = 12, 200, 12_000, 2.5
_LEAST_FLATTENING, _AGREEING_DEGREES = 2.0, 15.0
_LOWER = np.tril_indices(3)


def plane_of_continuity(samples: pd.DataFrame, variable: str) -> Plane | None:
    """An ellipsoid is fitted to the pairs' normal scores. Its plane counts if each half of the holes finds it too."""
    samples = samples.dropna(subset=variable)
    holes = hole_numbers(samples)
    if "z" not in samples or len(samples) < _FEWEST_SAMPLES or holes.max() + 1 < _FEWEST_HOLES:
        return None
    xyz, scores = positions(samples), special.ndtri((samples[variable].rank().to_numpy() - 0.5) / len(samples))
    order = np.lexsort(xyz.round(3).T)
    xyz, scores = (xyz[order] - xyz.mean(axis=0)) / hole_spacing(samples), scores[order]
    if np.ptp(xyz, axis=0).min() < 0.5 or np.ptp(scores) == 0:
        return None
    whole = _plane(xyz, scores)
    if whole is None or whole.dip <= GENTLEST_DIP:
        return None
    along = xyz[:, :2] @ np.linalg.svd(xyz[:, :2], full_matrices=False)[2][0]
    first = along < np.median(along)
    halves = (_plane(xyz[rows], scores[rows]) for rows in (first, ~first))
    agree = all(each and abs(each.axes[2] @ whole.axes[2]) > np.cos(np.radians(_AGREEING_DEGREES)) for each in halves)
    return Plane(round(whole.dip), round(whole.direction)) if agree else None


def _plane(xyz: Array, scores: Array) -> Plane | None:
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
