"""Levels that keep well-drilled ground at the grade of its holes, place by place.

Scores are seldom normal in pairs all through a real deposit. So a field that honours every sample can still make its
ore too poor and its waste too rich, over many holes at once. A level, added to the scores, undoes that.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.lattice import Lattice

_SPACINGS_AVERAGED, _STEP, _ROUNDS = 1.5, 0.05, 2
# What the prior of no level is worth, beside ground that is drilled as closely as most.
_PRIOR = 0.1


@dataclass(frozen=True, eq=False)
class Levels:
    lattice: Lattice
    at_the_knots: Mapping[str, Array]
    """Of each field."""

    def at(self, name: str, xyz: Array) -> Array:
        return self.lattice.at(self.at_the_knots[name], self.lattice.places_of(xyz))


class Amounts(NamedTuple):
    """At each node: a variable times what it is averaged by, and that support."""

    contents: Array
    supports: Array


@dataclass(frozen=True, eq=False)
class DrilledGround:
    """Nodes and, for each variable, how closely each is drilled and what its holes say of it."""

    lattice: Lattice
    places: Array
    spacing: float
    shares: Mapping[str, Array]
    wanted: Mapping[str, Amounts]

    def levels(self, fields: Sequence[str], simulated: Callable[[Levels], Mapping[str, Amounts]]) -> Levels:
        """By Gauss and Newton at each knot, on the means of the drilled ground round it."""

        def as_levels(columns: Array) -> Levels:
            return Levels(self.lattice, dict(zip(fields, columns.T, strict=True)))

        def means(columns: Array) -> Array:
            return self._means(simulated(as_levels(columns)))

        levels, unit = np.zeros((self.lattice.counts.prod(), len(fields))), np.eye(len(fields))
        wanted, found = self._means(self.wanted), means(levels)
        slopes = np.stack([(means(levels + _STEP * row) - found) / _STEP for row in unit], axis=2)
        weighted = slopes * self._weights(slopes)[:, :, None]
        system = np.einsum("kvf,kvg->kfg", weighted, slopes) + _PRIOR * unit
        for number in range(_ROUNDS):
            found = means(levels) if number else found
            sides = np.einsum("kvf,kv->kf", weighted, wanted - found) - _PRIOR * levels
            levels = levels + np.linalg.solve(system, sides[:, :, None])[:, :, 0]
        return as_levels(levels)

    def _weights(self, slopes: Array) -> Array:
        """Of each gap (knot, variable). It is 1 for a gap of one score, in ground as closely drilled as most."""
        drilled = np.column_stack([self._round_the_knots(name, 1.0) for name in self.wanted])
        usual = np.average(drilled, axis=0, weights=drilled)
        steepness = np.average(np.linalg.norm(slopes, axis=2), axis=0, weights=drilled)
        return np.asarray(np.nan_to_num(ratio(drilled, usual * steepness**2)))

    def _means(self, amounts: Mapping[str, Amounts]) -> Array:
        means = [ratio(*(self._round_the_knots(name, each) for each in amounts[name])) for name in self.wanted]
        return np.asarray(np.nan_to_num(np.column_stack(means)))

    def _round_the_knots(self, name: str, values: Array | float) -> Array:
        return self.lattice.round_the_knots(self.shares[name] * values, self.places, _SPACINGS_AVERAGED * self.spacing)
