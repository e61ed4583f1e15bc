"""The normal-score transform, with weights, ties and tails."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geostat.core.arrays import Array, Columns
from geostat.core.compute.compiled import kernel
from geostat.core.statistics.summary import present

# No score beyond this has a value of its own: it is passed by three draws in a million.
_FARTHEST_SCORE = 4.5
_SPIKE, _BUCKETS, _BUCKETS_TO_A_KNOT, _AT_A_TIME = 3, 4096, 8, 256


@kernel
def _interpolate(pieces: Array, buckets: Array, scores: Array, out: Array) -> None:
    """np.interp, with a table of buckets in place of the binary search. `pieces` are a knot, its value and a slope."""
    low, high, flat = pieces[0, 0], pieces[-1, 0], pieces.reshape(-1)
    scale, one, row = (len(buckets) - 1) / (high - low), np.uint64(1), np.uint64(3)
    work, places = np.empty(_AT_A_TIME), np.empty(_AT_A_TIME, np.uint32)
    # The first and last loops vectorise.
    for start in range(0, len(scores), _AT_A_TIME):
        own, found = scores[start : start + _AT_A_TIME], out[start : start + _AT_A_TIME]
        for i in range(len(own)):
            score = own[i] if own[i] > low else low
            work[i] = score if score < high else high
            places[i] = np.int32((work[i] - low) * scale)
        for i in range(len(own)):
            knot, score = row * np.uint64(buckets[places[i]]), work[i]
            # One step is too common to be a branch, and more are rare.
            knot += row * np.uint64(flat[knot + row] < score)
            while flat[knot + row] < score:
                knot += row
            work[i] = flat[knot + one] + flat[knot + one + one] * (score - flat[knot])
        for i in range(len(own)):
            found[i] = np.nan if math.isnan(own[i]) else work[i]


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """One variable's map to and from standard normal scores.

    Each distinct value takes the score of the middle of its share of the weight, so ties stay tied and the order of
    rows does not matter. Going back, a tied value is returned over its whole share: a spike comes back whole.
    """

    values: Array
    scores: Array
    knots: Array
    knot_values: Array
    tied_moments: Sequence[float] = (0.0, 1.0)
    """The mean and variance that a standard normal is left with when each run of ties shrinks to its one score."""

    @classmethod
    def fit(
        cls, values: ArrayLike, weights: ArrayLike | None = None, tails: tuple[float, float] | None = None
    ) -> ScoreTable:
        """Without `tails`, values go back within the samples' range; with them, past it as far as these bounds."""
        values, shares = present(values, weights)
        distinct, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        shares = np.maximum(np.bincount(which, shares), 1e-9)
        shares /= shares.sum()
        upper = np.cumsum(shares)
        scores = special.ndtri(upper - shares / 2)
        # An end value keeps the outer half of its share, for the tail to start from.
        edges = special.ndtri(np.column_stack([upper - shares * (1 - 1e-6), upper - shares * 1e-6]))
        knots = np.where(counts[:, None] > 1, edges, scores[:, None])
        knots[0, 0], knots[-1, 1] = scores[0], scores[-1]
        knots, first = np.unique(knots, return_index=True)
        knot_values = np.repeat(distinct, 2)[first]

        steps = np.linspace(0, 1, 25)[1:]
        below = scores[0] - steps[::-1] * max(_FARTHEST_SCORE + scores[0], 0.1)
        above = scores[-1] + steps * max(_FARTHEST_SCORE - scores[-1], 0.1)
        low, high = np.full(len(steps), distinct[0]), np.full(len(steps), distinct[-1])
        if tails is not None and len(distinct) > 3:
            # A spike at an end is a detection limit or a cap: nothing lies beyond it.
            least = min(tails[0], distinct[0]) if counts[0] < _SPIKE else distinct[0]
            most = max(tails[1], distinct[-1]) if counts[-1] < _SPIKE else distinct[-1]
            low, high = _tails(distinct, scores, shares, below, above)
            low, high = low.clip(least, distinct[0]), high.clip(distinct[-1], most)
        knots, knot_values = np.concatenate([below, knots, above]), np.concatenate([low, knot_values, high])
        tied = counts > 1
        return cls(distinct, scores, knots, knot_values, _tied_moments(scores[tied], shares[tied], edges[tied]))

    def to_scores(self, values: Array) -> Array:
        below, above = self.knot_values < self.values[0], self.knot_values > self.values[-1]
        known = np.concatenate([self.knot_values[below], self.values, self.knot_values[above]])
        return np.asarray(np.interp(values, known, np.concatenate([self.knots[below], self.scores, self.knots[above]])))

    def to_values(self, scores: Array) -> Array:
        scores = np.ascontiguousarray(scores, dtype=np.result_type(scores, np.float32))
        values = np.empty_like(scores)
        _interpolate(*self._lookup, scores.reshape(-1), values.reshape(-1))
        return values

    @cached_property
    def _lookup(self) -> tuple[Array, Array]:
        starts = np.linspace(self.knots[0], self.knots[-1], _BUCKETS_TO_A_KNOT * len(self.knots) + _BUCKETS)
        buckets = np.clip(np.searchsorted(self.knots, starts) - 1, 0, len(self.knots) - 2)
        slopes = np.append(np.diff(self.knot_values) / np.diff(self.knots), 0)
        return np.column_stack([self.knots, self.knot_values, slopes]), buckets.astype(np.uint32)


def _tied_moments(scores: Array, shares: Array, edges: Array) -> tuple[float, float]:
    density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    mean = shares @ scores + np.diff(density).sum()
    square = 1 + shares @ (scores**2 - 1) + np.diff(edges * density).sum()
    return float(mean), float(square - mean**2)


def _tails(values: Array, scores: Array, shares: Array, below: Array, above: Array) -> tuple[Array, Array]:
    """Go on from the extremes along the straightest Box-Cox probability plot, from a normal's to a lognormal's."""
    positive = values > 0
    powers = np.linspace(1, 0, 11) if values[0] >= 0 else [1.0]
    fitted = positive if values[0] >= 0 else np.ones(len(values), bool)
    offset = 0.0 if values[0] >= 0 else 1 - values[0]
    moments = [
        np.cov(special.boxcox(values[fitted] + offset, p), scores[fitted], aweights=shares[fitted]) for p in powers
    ]
    best = int(np.argmax([c[0, 1] ** 2 / c[0, 0] for c in moments]))
    power, slope = powers[best], moments[best][0, 1] / moments[best][1, 1]
    if values[0] < 0:
        return values[0] + slope * (below - scores[0]), values[-1] + slope * (above - scores[-1])
    low, high = (
        special.inv_boxcox(special.boxcox(values[end], power) + slope * (beyond - scores[end]), power)
        for end, beyond in ((0, below), (-1, above))
    )
    return np.nan_to_num(low), high


@dataclass(frozen=True)
class NormalScores:
    tables: Mapping[str, ScoreTable]

    @classmethod
    def fit(
        cls,
        table: pd.DataFrame,
        weights: Array | None = None,
        *,
        variables: Sequence[str],
        tails: Mapping[str, tuple[float, float]] | None = None,
    ) -> NormalScores:
        return cls({name: ScoreTable.fit(table[name], weights, (tails or {}).get(name)) for name in variables})

    def forward(self, columns: Columns) -> Columns:
        return columns | {name: table.to_scores(columns[name]) for name, table in self.tables.items()}

    def inverse(self, columns: Columns) -> Columns:
        return columns | {name: table.to_values(columns[name]) for name, table in self.tables.items()}

    def without_tails(self) -> NormalScores:
        tables = {}
        for name, table in self.tables.items():
            tables[name] = replace(table, knot_values=table.knot_values.clip(table.values[0], table.values[-1]))
        return NormalScores(tables)

    def describe(self) -> str:
        return "normal scores"
