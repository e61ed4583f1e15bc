"""Blocks with the variance that their model implies, however few their nodes.

A node stands for its whole cell, but varies as a sample does. So the mean of a few nodes keeps a part of the nugget,
and of the shortest ranges, that a real block averages away. Neighbouring blocks exchange just enough metal to lose that
variance. Each block keeps its tonnes, and the domain its metal; grades keep their bounds and any sum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.variograms.models import Variogram

_PAIRS_OF_PLACES = 1000


class _Neighbours(NamedTuple):
    """The pairs of blocks along one axis."""

    first: Array
    second: Array
    expected: Array
    """Their squared difference by the model, for a sill of 1."""


@dataclass(frozen=True, eq=False)
class Support:
    excess: Array
    """Of each block's variance, for a sill of 1."""
    axes: Sequence[_Neighbours]

    @classmethod
    def of(cls, models: Sequence[Variogram], parts: Discretization) -> Support:
        """With the models' average, since all grades must be exchanged alike."""
        steps = np.subtract(*np.random.default_rng(0).random((2, _PAIRS_OF_PLACES, parts.blocks.ndim)))

        def mean_gamma(grid: Grid, offset: Array | int = 0) -> float:
            separations = in_three_dimensions(((steps + offset) * grid.cell) @ grid.axes)
            return float(np.mean([model.gamma(separations).mean() / model.sill for model in models]))

        excess = mean_gamma(parts.nodes) * parts.measures.power(2).sum(axis=1) / parts.sizes**2
        within, axes = mean_gamma(parts.blocks), []
        for offset in np.eye(parts.blocks.ndim, dtype=int):
            first, second = _pairs_along(offset, parts)
            between = max(mean_gamma(parts.blocks, offset) - within, 0)
            axes.append(_Neighbours(first, second, 2 * between + excess[first] + excess[second]))
        return cls(excess, [axis for axis in axes if len(axis.first)])

    def corrected(self, grades: Array, amounts: Array) -> Array:
        """One realization's grades (variable, block), where each is averaged by its amount of rock."""
        if not self.axes:
            return grades
        parts = [self._exchange(*each) for each in zip(np.nan_to_num(grades), amounts, strict=True)]
        changes, gains, costs = (np.array(each) for each in zip(*parts, strict=True))
        # The variance falls by 2 r gain - r² cost at a rate r, as a share of what it should lose.
        varying = gains > 0
        if not varying.any():
            return grades
        gain, cost = gains[varying].mean(), costs[varying].mean()
        rate = (gain - np.sqrt(max(gain**2 - cost, 0))) / cost
        return np.asarray(grades + min(rate, 1 / (2 * len(self.axes))) * changes)

    def _exchange(self, grades: Array, amounts: Array) -> tuple[Array, float, float]:
        """The change of the grades at a rate of 1, and its gain and cost."""
        inflow, gain, sills = np.zeros(len(grades)), 0.0, []
        for first, second, expected in self.axes:
            shared, gaps = np.minimum(amounts[first], amounts[second]), grades[second] - grades[first]
            flow = shared * gaps
            inflow += np.bincount(first, flow, len(grades)) - np.bincount(second, flow, len(grades))
            gain += flow @ gaps
            sills.append(ratio(flow @ gaps, shared @ expected))
        changes = np.nan_to_num(ratio(inflow, amounts))
        # A layering or a contact adds to the differences across it, so the smoothest axis tells the sill.
        to_lose = np.nan_to_num(np.fmin.reduce(sills)) * (amounts @ self.excess)
        return (changes, gain / to_lose, inflow @ changes / to_lose) if to_lose > 0 else (changes, 0.0, 0.0)


def _pairs_along(offset: Array, parts: Discretization) -> tuple[Array, Array]:
    grid, cells = parts.blocks, parts.block_cells
    beyond = grid.indices(cells) + offset
    first = np.flatnonzero((beyond < grid.shape).all(axis=1))
    wanted = grid.numbers(beyond[first])
    second = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    exists = cells[second] == wanted
    return first[exists], second[exists]
