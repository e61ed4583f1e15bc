"""Level layers with sharp contacts. Each has normal scores of its own, so none can take on another's grades."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geostat.core.arrays import Array
from geostat.core.transforms.normal_score import ScoreTable

_MOST_CONTACTS, _LEAST_SAMPLES, _LEAST_HOLES = 7, 12, 5


@dataclass(frozen=True, eq=False)
class Layers:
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


def likely_contacts(values: Array, z: Array, weights: Array, holes: Array) -> Iterator[Array]:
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
    allowed = (np.diff(z) > 1e-6) & _enough(holes)[:-1] & _enough(holes[::-1])[-2::-1] & (below * above > 0)
    return np.where(allowed, excess**2 / np.maximum(below * above / (below + above), 1e-300), 0.0)


def _enough(holes: Array) -> Array:
    """Whether the samples up to each make a layer."""
    is_new = np.zeros(len(holes), bool)
    is_new[np.unique(holes, return_index=True)[1]] = True
    return (np.cumsum(is_new) >= _LEAST_HOLES) & (np.arange(len(holes)) + 1 >= _LEAST_SAMPLES)
