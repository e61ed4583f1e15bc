"""Projection pursuit: scores that are each normal are made normal together (Barnett, Manchuk & Deutsch 2014).

Normal scores and a correlation describe an elliptical cloud. Where one variable bounds another, the samples' cloud has
an edge, and draws from the ellipse cross it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from geostat.core.arrays import Array, Columns, spread_by_weight
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.geometry.points import numeric_columns
from geostat.core.statistics.summary import weighted_covariance
from geostat.core.transforms.normal_score import ScoreTable
from geostat.core.variograms.fitting import matrix_power

_LEAST_SAMPLES, _MOST_POINTS, _MOST_STEPS, _SAMPLES_TO_A_STEP = 50, 2000, 16, 15
_KNOTS, _SLOPES, _LARGEST_TIE = 21, (1 / 3, 3), 0.05
_ANGLES, _OTHER_DIRECTIONS = 24, 100
# A direction's mean squared gap to the normal quantiles. Normal samples stay under the second over their number.
_GAP_LEFT, _GAP_BY_CHANCE = 0.004, 4.0
_FAR = 100.0
_POINTS_AT_A_TIME = 256


@uncounted
def _turn(matrix: Array, points: Array, out: Array, count: int) -> None:
    for row in range(len(matrix)):
        own = out[row]
        for i in range(count):
            own[i] = 0
        for column in range(len(points)):
            weight, other = matrix[row, column], points[column]
            for i in range(count):
                own[i] += weight * other[i]


@kernel
def _undo(whiten: Array, root: Array, directions: Array, knots: Array, lines: Array, points: Array) -> None:
    """Every step, on a few points at a time, which stay in the cache.

    Each step moves a point along its direction by a line in its score. Its inner knots are evenly spaced.
    """
    given, work = np.empty((len(points), _POINTS_AT_A_TIME)), np.empty((len(points), _POINTS_AT_A_TIME))
    along, pieces = np.empty((1, _POINTS_AT_A_TIME)), np.empty(_POINTS_AT_A_TIME, np.uint32)
    for start in range(0, points.shape[1], _POINTS_AT_A_TIME):
        count, moves = min(_POINTS_AT_A_TIME, points.shape[1] - start), along[0]
        for row in range(len(points)):
            for i in range(count):
                given[row, i] = points[row, np.uint64(start + i)]
        _turn(whiten, given, work, count)
        for step in range(len(directions)):
            _turn(directions[step : step + 1], work, along, count)
            first, scale, line = knots[step, 1], 1 / (knots[step, 2] - knots[step, 1]), lines[step]
            for i in range(count):
                place = (moves[i] - first) * scale + 1
                pieces[i] = np.int32(min(place, len(line) - 1.0) if place > 0 else 0.0)
            for i in range(count):
                moves[i] = line[pieces[i], 0] + line[pieces[i], 1] * moves[i]
            for row in range(len(points)):
                weight, own = directions[step, row], work[row]
                for i in range(count):
                    own[i] += weight * moves[i]
        _turn(root, work, given, count)
        for row in range(len(points)):
            for i in range(count):
                points[row, np.uint64(start + i)] = given[row, i]


@dataclass(frozen=True, eq=False)
class Pursuit:
    """Whitens the variables, gives normal scores to the least normal direction, again and again, and unwhitens."""

    variables: Sequence[str]
    root: Array
    """The square root of the variables' covariance."""
    steps: Sequence[tuple[Array, ScoreTable]]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variables: Sequence[str]) -> Pursuit | None:
        """None if no direction is less normal than chance would make it. A variable with a spike is left alone."""
        variables = [name for name in variables if table[name].value_counts(normalize=True).max() < _LARGEST_TIE]
        count = weights.sum() ** 2 / (weights @ weights)
        if len(variables) < 2 or count < _LEAST_SAMPLES:
            return None
        values = numeric_columns(table, variables)
        root = matrix_power(weighted_covariance(values, weights), 0.5)
        points = np.linalg.solve(root, values[spread_by_weight(weights, _MOST_POINTS)].T)
        enough = max(_GAP_LEFT, _GAP_BY_CHANCE * np.sqrt(len(variables) - 1) / count)
        directions, steps = _directions(root), list[tuple[Array, ScoreTable]]()
        normal = special.ndtri((np.arange(_MOST_POINTS) + 0.5) / _MOST_POINTS)
        while len(steps) < min(_MOST_STEPS, count / _SAMPLES_TO_A_STEP):
            gaps = np.mean((np.sort(directions @ points) - normal) ** 2, axis=1)
            # What is worth starting is worth finishing.
            if gaps.max() < (enough / 4 if steps else enough):
                break
            direction = directions[gaps.argmax()]
            along = direction @ points
            scores = _smooth_table(along, count)
            steps.append((direction, scores))
            points += np.outer(direction, scores.to_scores(along) - along)
        return cls(tuple(variables), root, steps) if steps else None

    def forward(self, columns: Columns) -> Columns:
        like = columns[self.variables[0]]
        points = np.linalg.inv(self.root) @ np.array([columns[name].ravel() for name in self.variables])
        for direction, table in self.steps:
            along = direction @ points
            points += np.outer(direction, table.to_scores(along) - along)
        values = (self.root @ points).astype(like.dtype).reshape(-1, *like.shape)
        return columns | dict(zip(self.variables, values, strict=True))

    def inverse(self, columns: Columns) -> Columns:
        like, steps = columns[self.variables[0]], self.steps[::-1]
        points = np.array([columns[name] for name in self.variables], like.dtype)
        knots, values = (np.array([getattr(table, name) for _, table in steps]) for name in ("knots", "knot_values"))
        slopes = np.diff(values) / np.diff(knots)
        lines = np.stack([values[:, :-1] - slopes * knots[:, :-1], slopes - 1], axis=2)
        turns = np.linalg.inv(self.root), np.ascontiguousarray(self.root), np.array([each for each, _ in steps])
        _undo(*turns, knots, lines, points.reshape(len(points), -1))
        return columns | dict(zip(self.variables, points, strict=True))

    def describe(self) -> str:
        return "projection pursuit"


def _directions(root: Array) -> Array:
    """Unit vectors: all round the plane of each pair of variables, where bounds lie, and some anywhere."""
    angles, found = np.linspace(0, np.pi, _ANGLES, endpoint=False), []
    for pair in combinations(range(len(root)), 2):
        found.append(np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.qr(root[:, pair])[0].T)
    others = np.random.default_rng(0).normal(size=(_OTHER_DIRECTIONS, len(root)))
    return np.vstack([*found, others / np.linalg.norm(others, axis=1)[:, None]])


def _smooth_table(values: Array, count: float) -> ScoreTable:
    """Through a few quantiles, and never flat or steep, so that every sample comes back in single precision."""
    scores = np.linspace(-1, 1, _KNOTS) * special.ndtri(1 - 1 / min(count, _MOST_POINTS))
    quantiles = np.quantile(values, special.ndtr(scores))
    slopes = (np.diff(quantiles) / np.diff(scores)).clip(*_SLOPES)
    ends = [min(slopes[:3].mean(), 1), min(slopes[-3:].mean(), 1)]
    scores = np.concatenate([[-_FAR], scores, [_FAR]])
    knots = np.cumsum([0, *np.array([ends[0], *slopes, ends[1]]) * np.diff(scores)])
    knots += np.median(quantiles - knots[1:-1])
    return ScoreTable(knots, scores, scores, knots)
