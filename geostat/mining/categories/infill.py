"""Where the next holes would raise the most tonnes by a category."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array, spread_by_weight
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED
from geostat.mining.categories.confidence import PERIODS, Confidence
from geostat.mining.categories.rules import HolesWithin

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
    to_candidates = np.vstack([cdist(candidates, places), np.full(len(places), np.inf)]).astype("f")
    usable = errors[errors["quarter"] > 0]
    power = (
        np.clip(np.polyfit(np.log(usable.index), np.log(usable["quarter"]), 1)[0], 0.5, 1.5) if len(usable) > 1 else 1.0
    )
    apart = cdist(places, places, "chebyshev")
    # Single precision is ample for a ranking, and twice as quick.
    in_window = {p: (apart <= sure.sides[rows] / 2) * tonnes[:, None].astype("f") for p, sure in confidence.items()}
    nearest = list(np.minimum(distances[rows], 10 * max(support.distance for support in supports)).T.astype("f"))

    def spread(near: list[Array], points: Array | slice = slice(None)) -> Array:
        return np.asarray((near[0][..., points] + near[1][..., points] + near[2][..., points]) ** float(2 * power))

    def with_each(near: list[Array]) -> list[Array]:
        """A row for each candidate, which takes its place among each point's nearest holes. The last row adds none."""
        return [np.clip(to_candidates, nearer, each) for nearer, each in pairwise([np.zeros(1, "f"), *near])]

    added = with_each(nearest)
    now = {period: spread(added) @ members for period, members in in_window.items()}
    before = {period: spreads[-1].copy() for period, spreads in now.items()}

    def expected_steps(near: list[Array]) -> Array:
        steps = np.zeros(near[0].shape, "f")
        for code, period, support in zip((MEASURED, INDICATED, INFERRED), (*PERIODS, ""), supports, strict=True):
            may_rise = (near[support.holes - 1] <= support.distance) & (codes < code)
            chance = 1.0
            if period in confidence:
                shrunk = (now[period] / before[period]).clip(0)
                error = (confidence[period].error[rows].astype("f") * np.sqrt(shrunk))[may_rise]
                chance = special.ndtr(np.log(tolerance / np.maximum(error, 1e-9)) / _DOUBT_OF_AN_ERROR)
            steps[may_rise] += chance
        return np.asarray(steps @ tonnes)

    chosen = []
    for _ in range(count):
        gains = (expected := expected_steps(added))[:-1] - expected[-1]
        best = int(gains.argmax())
        if gains[best] < 1e-4 * tonnes.sum():
            break
        chosen.append((*candidates[best], gains[best]))
        reached = np.flatnonzero(to_candidates[best] < added[2][-1])
        to_candidates[best], earlier = np.inf, spread(added, reached)
        added = with_each([each[best] for each in added])
        for period, members in in_window.items():
            now[period] += (spread(added, reached) - earlier) @ members[reached]
    return pd.DataFrame(chosen, columns=["x", "y", "tonnes_upgraded"], dtype=float)
