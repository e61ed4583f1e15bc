"""Drilling and logging a hole through strata, by walking down it in small steps."""

from dataclasses import dataclass, replace

import numpy as np

from geostat.core.arrays import Array
from geostat.mining.synthetic.strata import Strata

_STEP, _PAST_THE_SEAMS = 0.2, 12.0
ROCK = -1


@dataclass(frozen=True)
class Hole:
    """`dips` and `places` are those at `depths`. `log` has from, to and the seam's number, or ROCK."""

    azimuth: float
    depths: Array
    dips: Array
    places: Array
    log: list[tuple[float, float, int]]

    def place_at(self, depth: float) -> Array:
        return np.array([np.interp(depth, self.depths, axis) for axis in self.places.T])


def drill(strata: Strata, target: Array, lean: float, azimuth: float, curve: float, upward: bool) -> Hole:
    """A hole that meets the first seam's place near `target`. It flattens by `curve` degrees in 100 m."""
    along = np.arange(0, 1500, _STEP)
    dips = (1 if upward else -1) * np.maximum(90 - lean - curve * along / 100, 45)
    halfway = np.radians((dips[1:] + dips[:-1]) / 2)
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    steps = _STEP * np.column_stack([east * np.cos(halfway), north * np.cos(halfway), np.sin(halfway)])
    path = np.vstack([np.zeros(3), steps.cumsum(axis=0)])

    (roof, _), *_ = layers = strata.layers(*target[:, None])
    collar = np.append(target, layers[-1][1] - 20)
    for _ in range(0 if upward else 8):
        collar[2] = strata.surface(*collar[:2, None])[0]
        collar[:2] = target - path[np.searchsorted(-path[:, 2], collar[2] - roof[0]).clip(max=len(path) - 1), :2]
    if not upward:
        collar[2] = strata.surface(*collar[:2, None])[0]
    places = collar.round(2) + path

    x, y, z = places.T
    contacts = np.array([surface for layer in strata.layers(x, y) for surface in layer])
    if upward:
        past = z > np.minimum(contacts[0] + _PAST_THE_SEAMS, strata.surface(x, y))
    else:
        past = z < contacts[-1] - _PAST_THE_SEAMS
    end = max(int(past.argmax()), int(_PAST_THE_SEAMS / _STEP))
    heights, edges = (z - contacts)[:, : end + 1], [0.0, along[end]]
    for contact, step in np.argwhere(np.diff(heights > 0)):
        before, after = heights[contact, step : step + 2]
        edges.append(along[step] + _STEP * before / (before - after))
    ends = np.unique(np.round(edges, 2))
    middles = (ends[1:] + ends[:-1]) / 2
    under = (np.array([np.interp(middles, along[: end + 1], height) for height in heights]) < 0).sum(axis=0)
    log = list(zip(ends[:-1], ends[1:], np.where(under % 2, under // 2, ROCK), strict=True))
    return Hole(azimuth, along, dips, places, log)


def stopped_at(hole: Hole, depth: float) -> Hole:
    log = [(start, min(end, round(depth, 2)), seam) for start, end, seam in hole.log if start < depth - 0.01]
    return replace(hole, log=log)
