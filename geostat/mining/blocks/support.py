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
from geostat.core.compute.compiled import kernel
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.variograms.models import Variogram

_PAIRS_OF_PLACES, _ROUGHEST = 1000, 1.5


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
        known = np.nan_to_num(grades)
        squares, expected = np.stack([_squared_gaps(axis, known, amounts) for axis in self.axes], axis=1)
        sills = ratio(squares, expected)
        # A layering or a contact adds to the differences across it. The smoothest axis tells the sill, and little is
        # exchanged along one that is much rougher.
        least = np.nan_to_num(np.fmin.reduce(sills))
        varying = least > 0
        if not varying.any():
            return grades
        openness = np.nan_to_num(_ROUGHEST * least[varying] / sills[:, varying]).min(axis=1).clip(0, 1) ** 4
        inflows = np.zeros(grades.shape)
        for axis, share in zip(self.axes, openness, strict=True):
            _add_inflows(axis, known, amounts, share, inflows)
        changes = np.nan_to_num(ratio(inflows, amounts))
        to_lose = (least * (amounts @ self.excess))[varying]
        gain = np.mean((openness @ squares)[varying] / to_lose)
        cost = np.mean((inflows * changes).sum(axis=1)[varying] / to_lose)
        return np.asarray(grades + min(_rate(gain, cost), 1 / (2 * len(self.axes))) * changes)


@kernel
def _squared_gaps(axis: _Neighbours, grades: Array, amounts: Array) -> Array:
    """For each variable: as they are, and by the model. A pair counts for the rock of its smaller block."""
    sums = np.zeros((2, len(grades)))
    for variable in range(len(grades)):
        for pair in range(len(axis.first)):
            first, second = axis.first[pair], axis.second[pair]
            rock = min(amounts[variable, first], amounts[variable, second])
            sums[0, variable] += rock * (grades[variable, second] - grades[variable, first]) ** 2
            sums[1, variable] += rock * axis.expected[pair]
    return sums


@kernel
def _add_inflows(axis: _Neighbours, grades: Array, amounts: Array, share: float, inflows: Array) -> None:
    for variable in range(len(grades)):
        for pair in range(len(axis.first)):
            first, second = axis.first[pair], axis.second[pair]
            rock = min(amounts[variable, first], amounts[variable, second])
            flow = share * rock * (grades[variable, second] - grades[variable, first])
            inflows[variable, first] += flow
            inflows[variable, second] -= flow


def _rate(gain: float, cost: float) -> float:
    """At a rate r, the variance falls by 2 r gain - r² cost of what it should lose."""
    return float((gain - np.sqrt(max(gain**2 - cost, 0))) / cost) if cost > 0 else 0.0


def _pairs_along(offset: Array, parts: Discretization) -> tuple[Array, Array]:
    grid, cells = parts.blocks, parts.block_cells
    beyond = grid.indices(cells) + offset
    first = np.flatnonzero((beyond < grid.shape).all(axis=1))
    wanted = grid.numbers(beyond[first])
    second = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    exists = cells[second] == wanted
    return first[exists], second[exists]
