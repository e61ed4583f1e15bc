"""Where the next holes would raise the most tonnes by a category."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from geostat.arrays import Array, spread_by_weight
from geostat.resources.categories import INDICATED, INFERRED, MEASURED
from geostat.resources.confidence import PERIODS, Confidence
from geostat.resources.rules import HolesWithin, drill_spacing

_POINTS_FOR_RANKING, _CANDIDATES = 1200, 300
# A predicted error is taken to be good to about a quarter, so a block near the limit counts in part.
_DOUBT_OF_AN_ERROR = 0.25


def next_holes(
    blocks: pd.DataFrame,
    distances: Array,
    confidence: Mapping[str, Confidence],
    supports: Sequence[HolesWithin],
    errors: pd.DataFrame,
    tolerance: float,
    count: int,
) -> pd.DataFrame:
    """Vertical holes chosen one at a time, each for the most tonnes expected to rise a category given those before.

    `blocks` has x, y, `tonnes` and `code`. A window's error is taken to shrink with the local drill spacing over it,
    by the power that the trial grids show. A category also needs its holes within its distance.
    """
    if not blocks["tonnes"].sum():
        return pd.DataFrame(columns=["x", "y", "tonnes_upgraded"], dtype=float)
    rows, repeats = np.unique(spread_by_weight(blocks["tonnes"].to_numpy(), _POINTS_FOR_RANKING), return_counts=True)
    places, codes = blocks[["x", "y"]].to_numpy()[rows], blocks["code"].to_numpy()[rows]
    tonnes = repeats * blocks["tonnes"].sum() / _POINTS_FOR_RANKING
    shuffled = np.random.default_rng(0).permutation(len(places))
    candidates = np.unique(places[shuffled[:_CANDIDATES]], axis=0)
    to_candidates = np.linalg.norm(places - candidates[:, None], axis=2)
    usable = errors[errors["quarter"] > 0]
    power = (
        np.clip(np.polyfit(np.log(usable.index), np.log(usable["quarter"]), 1)[0], 0.5, 1.5) if len(usable) > 1 else 1.0
    )
    apart = np.abs(places - places[:, None]).max(axis=2)
    in_window = {period: (apart <= each.sides[rows, None] / 2) * tonnes for period, each in confidence.items()}
    nearest = np.minimum(distances[rows], 10 * max(support.distance for support in supports))

    def variance(near: Array, period: str) -> Array:
        return np.asarray(
            drill_spacing(near.reshape(-1, near.shape[-1])).reshape(near.shape[:-1]) ** (2 * power)
            @ in_window[period].T
        )

    before = {period: variance(nearest, period) for period in confidence}

    def expected_steps(near: Array) -> Array:
        steps = np.zeros(near.shape[:-1])
        for code, period, support in zip((MEASURED, INDICATED, INFERRED), (*PERIODS, ""), supports, strict=True):
            chance = (near[..., support.holes - 1] <= support.distance) * (codes < code) * 1.0
            if period in confidence:
                error = confidence[period].error[rows] * np.sqrt(variance(near, period) / before[period])
                chance *= special.ndtr(np.log(tolerance / np.maximum(error, 1e-9)) / _DOUBT_OF_AN_ERROR)
            steps += chance
        return np.asarray(steps @ tonnes)

    chosen = []
    for _ in range(count):
        added = np.concatenate(
            [np.broadcast_to(nearest, (len(candidates), *nearest.shape)), to_candidates[..., None]], axis=2
        )
        added = np.sort(added, axis=2)[..., :-1]
        gains = expected_steps(added) - expected_steps(nearest)
        best = int(gains.argmax())
        if gains[best] < 1e-4 * tonnes.sum():
            break
        chosen.append((*candidates[best], gains[best]))
        nearest, to_candidates[best] = added[best], np.inf
    return pd.DataFrame(chosen, columns=["x", "y", "tonnes_upgraded"], dtype=float)
