"""A mean that varies: a layering with height, or a drift in plan. It is followed only where the samples show one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.errors import listing
from geostat.core.geometry.points import hole_numbers
from geostat.core.transforms.normal_score import ScoreTable

_MOST_CONTACTS, _SAMPLES_IN_A_LAYER, _HOLES_IN_A_LAYER = 7, 12, 5
_HOLES_FOR_A_LAYERING, _HOLES_FOR_A_DRIFT, _FOLDS = 5, 20, 5
_LEVELS, _DISTINCT_HEIGHTS = (2, 4, 8, 16, 32), 300 * np.pi
# The share of the variance that each must foretell in holes left out. Any field has a slope by chance.
_GAIN_FOR_A_LAYERING, _GAIN_FOR_A_DRIFT, _GAIN_FOR_MORE_LEVELS = 0.2, 0.4, 0.05
# Shares of the standard deviation and of the variance.
_LEAST_LEFT, _LEEWAY_FOR_CONTACTS = 0.05, 0.01


@dataclass(frozen=True, eq=False)
class Layers:
    """Level layers with sharp contacts. Each has normal scores of its own, so none can take on another's grades."""

    contacts: Array
    tables: Sequence[ScoreTable]

    @classmethod
    def fit(cls, values: Array, z: Array, weights: Array, contacts: Array) -> Layers:
        """A layer's tail reaches past its samples only where they are the extreme of all the layers'."""
        which, tables = np.searchsorted(contacts, z), []
        for own in (which == layer for layer in range(len(contacts) + 1)):
            low, high = values[own].min(), values[own].max()
            tails = (-np.inf if low == values.min() else low, np.inf if high == values.max() else high)
            tables.append(ScoreTable.fit(values[own], weights[own], tails))
        return cls(contacts, tables)

    def to_scores(self, values: Array, z: Array) -> Array:
        return self._by_layer(ScoreTable.to_scores, values, z)

    def to_values(self, scores: Array, z: Array) -> Array:
        return self._by_layer(ScoreTable.to_values, scores, z)

    def _by_layer(self, convert: Callable[[ScoreTable, Array], Array], given: Array, z: Array) -> Array:
        which = np.searchsorted(self.contacts, z.ravel())
        converted = given.copy()
        for layer, table in enumerate(self.tables):
            rows = which == layer
            converted[rows] = convert(table, given[rows])
        return converted


def _on_levels(z: pd.Series) -> Array:
    """Heights that differ only as a rounded coordinate would are made the same, so that no contact parts them."""
    step = np.ptp(z) / _DISTINCT_HEIGHTS or 1.0
    return np.asarray(z.groupby(((z - z.min()) / step).round().to_numpy()).transform("mean"))


def _likely_contacts(values: Array, z: Array, weights: Array, holes: Array) -> Iterator[Array]:
    """One contact, then two, and so on: each time the one that takes the most from the variance within layers."""
    order = np.argsort(z)
    values, z, weights, holes = values[order], z[order], weights[order], holes[order]
    ends = [0, len(z)]
    for _ in range(_MOST_CONTACTS):
        gains = np.zeros(len(z) + 1)
        for own in map(slice, ends, ends[1:]):
            gains[own.start + 1 : own.stop] = _gains(values[own], z[own], weights[own], holes[own])
        if not gains.any():
            return
        ends = sorted([*ends, int(gains.argmax())])
        above = np.array(ends[1:-1])
        yield (z[above - 1] + z[above]) / 2


def _gains(values: Array, z: Array, weights: Array, holes: Array) -> Array:
    """Of a contact above each sample but the last, in rising order. It is 0 where a layer would be too poorly known."""
    below, above = np.cumsum(weights)[:-1], np.cumsum(weights[::-1])[-2::-1]
    excess = np.cumsum(weights * (values - np.average(values, weights=weights)))[:-1]
    allowed = (np.diff(z) > 0) & _enough(holes)[:-1] & _enough(holes[::-1])[-2::-1] & (below * above > 0)
    return np.where(allowed, excess**2 / np.maximum(below * above / (below + above), 1e-300), 0.0)


def _enough(holes: Array) -> Array:
    """Whether the samples up to each make a layer."""
    is_new = np.zeros(len(holes), bool)
    is_new[np.unique(holes, return_index=True)[1]] = True
    return (np.cumsum(is_new) >= _HOLES_IN_A_LAYER) & (np.arange(len(holes)) + 1 >= _SAMPLES_IN_A_LAYER)


@dataclass(frozen=True, eq=False)
class LocalMean:
    """A profile in height, plus a plane that is held within the range that it has at the samples."""

    heights: Array
    profile: Array
    origin: Array
    slope: Array
    ends: Sequence[float]
    left: float
    """The standard deviation about it."""

    def at(self, columns: Columns) -> Array:
        plane = (columns["x"] - self.origin[0]) * self.slope[0] + (columns["y"] - self.origin[1]) * self.slope[1]
        layers = np.interp(columns["z"], self.heights, self.profile) if len(self.heights) > 1 else self.profile[0]
        return np.asarray(np.clip(plane, self.ends[0], self.ends[1]) + layers)


@dataclass(frozen=True)
class Drift:
    """Scores within their layers, if they have sharp ones, less their local means, and of variance 1 again."""

    layers: Mapping[str, Layers]
    means: Mapping[str, LocalMean]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, variables: Sequence[str]) -> Drift | None:
        """None if no variable has one."""
        holes = hole_numbers(table) if "hole" in table else table.groupby(["x", "y"]).ngroup().to_numpy()
        layers, means = {}, {}
        for name in (name for name in variables if table[name].nunique() > 1):
            scores = _Scores(table[name].to_numpy(dtype=float), weights / weights.sum(), holes)
            z = _on_levels(table["z"]) if "z" in table and holes.max() + 1 >= _HOLES_FOR_A_LAYERING else None
            contacts = np.zeros(0) if z is None else _contacts(scores, z)
            if z is not None and len(contacts):
                layers[name] = Layers.fit(scores.values, z, weights, contacts)
                scores = replace(scores, values=layers[name].to_scores(scores.values, z))
            if mean := _local_mean(scores, table[["x", "y"]].to_numpy(), z):
                means[name] = mean
        return cls(layers, means) if layers or means else None

    @property
    def kinds(self) -> dict[str, list[str]]:
        """By variable."""
        layered = {*self.layers, *(name for name, mean in self.means.items() if len(mean.heights) > 1)}
        drifting = {name for name, mean in self.means.items() if mean.slope.any()}
        kinds = {"a layering": layered, "a drift in plan": drifting}
        return {name: [kind for kind in kinds if name in kinds[kind]] for name in (*self.layers, *self.means)}

    def forward(self, columns: Columns) -> Columns:
        columns = columns | {
            name: layers.to_scores(columns[name], columns["z"]) for name, layers in self.layers.items()
        }
        return columns | {name: (columns[name] - mean.at(columns)) / mean.left for name, mean in self.means.items()}

    def inverse(self, columns: Columns) -> Columns:
        columns = columns | {
            name: columns[name] * mean.left + mean.at(columns).astype(columns[name].dtype)
            for name, mean in self.means.items()
        }
        return columns | {name: layers.to_values(columns[name], columns["z"]) for name, layers in self.layers.items()}

    def describe(self) -> str:
        return f"less {listing(dict.fromkeys(kind for kinds in self.kinds.values() for kind in kinds))}"


@dataclass(frozen=True, eq=False)
class _Scores:
    values: Array
    weights: Array
    holes: Array

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.values - self.weights @ self.values) ** 2)

    def missed(self, terms: Array) -> float:
        """The mean square error of a regression on these terms, in holes left out."""
        folds = np.random.default_rng(0).permutation(self.holes.max() + 1)[self.holes] % _FOLDS
        errors = self.values.copy()
        for out in (folds == fold for fold in range(_FOLDS)):
            errors[out] -= terms[out] @ _fitted(terms[~out], self.values[~out], self.weights[~out])
        return float(self.weights @ errors**2)

    def best(self, trials: Iterable[tuple[Array, Array]], none: Array) -> tuple[float, Array, Array]:
        """Of ever finer heights, each with its terms: the last that gains enough, after its error."""
        level = np.ones((len(self.values), 1))
        flat = self.missed(level)
        found = flat, none, level
        for heights, terms in trials:
            error = self.missed(terms)
            if error < min((1 - _GAIN_FOR_A_LAYERING) * flat, found[0] - _GAIN_FOR_MORE_LEVELS * flat):
                found = error, heights, terms
        return found


def _profiles(z: Array | None) -> Iterator[tuple[Array, Array]]:
    if z is not None:
        for count in _LEVELS:
            knots = np.unique(np.quantile(z, np.linspace(0, 1, count)))
            yield knots, np.column_stack([np.interp(z, knots, row) for row in np.eye(len(knots))])


def _contacts(scores: _Scores, z: Array) -> Array:
    """None, unless steps foretell holes left out as well as a smooth profile does."""
    trials = _likely_contacts(scores.values, z, scores.weights, scores.holes)
    steps = ((each, np.eye(len(each) + 1)[np.searchsorted(each, z)]) for each in trials)
    error, contacts, _ = scores.best(steps, np.zeros(0))
    smooth = scores.best(_profiles(z), np.zeros(1))[0]
    return contacts if error < smooth + _LEEWAY_FOR_CONTACTS * scores.variance else np.zeros(0)


def _local_mean(scores: _Scores, xy: Array, z: Array | None) -> LocalMean | None:
    values = scores.values
    weights = scores.weights
    holes = scores.holes.max() + 1
    origin = xy.mean(axis=0)
    places = xy - origin
    error, heights, layers = scores.best(_profiles(z), np.zeros(1))
    terms = np.hstack([layers, places / max(np.abs(places).max(), 1e-9)])
    varies = error > 1e-6 * scores.variance
    drifts = holes >= _HOLES_FOR_A_DRIFT and varies and scores.missed(terms) < (1 - _GAIN_FOR_A_DRIFT) * error
    if not drifts and len(heights) == 1:
        return None
    terms = terms if drifts else layers
    coefficients = _fitted(terms, values, weights)
    slope = coefficients[-2:] / np.abs(places).max() if drifts else np.zeros(2)
    left = max(float(np.sqrt(weights @ (values - terms @ coefficients) ** 2)), _LEAST_LEFT * scores.variance**0.5)
    plane = places @ slope
    return LocalMean(heights, coefficients[: len(heights)], origin, slope, (plane.min(), plane.max()), left)


def _fitted(terms: Array, values: Array, weights: Array) -> Array:
    weighted = terms.T * weights
    return np.asarray(np.linalg.lstsq(weighted @ terms, weighted @ values, rcond=1e-9)[0])
