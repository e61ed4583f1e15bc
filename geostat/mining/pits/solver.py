"""From what each domain's blocks earn to the best pit, and what is in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.compute.parallel import as_finished, map_parts
from geostat.mining.blocks.codes import Categories
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.files.remembering import Remembering
from geostat.mining.pits.earnings import Costs, earnings
from geostat.mining.pits.pit_grid import PitGrid
from geostat.mining.pits.slopes import Precedence


@dataclass(frozen=True, eq=False)
class PitSolver:
    """It holds no realization, so that it is cheap to send to a worker. `cell` is a cell's cubic metres."""

    quarry: PitGrid
    precedence: Precedence
    costs: Costs
    cell: float

    def cells(self, amounts: Mapping[str, Columns]) -> Columns:
        """From each domain's amounts: the tonnes of `ore` and of `waste` in each cell, and its `value`."""
        costs, places = self.costs, self.quarry.places_of_ore

        def gathered(name: str) -> Array:
            return self.quarry.at_the_ore({domain: own[name] for domain, own in amounts.items()})

        ore, waste = (
            np.zeros(self.quarry.grid.size),
            np.multiply(self.quarry.rock * self.cell, costs.waste_density, dtype=float),
        )
        beside = (self.quarry.rock[places] * self.cell - gathered("volume")).clip(0) * costs.waste_density
        tonnes, value = beside + gathered("rock"), waste * -costs.mining
        ore[places] = gathered("ore")
        waste[places] = tonnes - ore[places]
        value[places] = gathered("revenue") - (ore[places] * costs.processing + tonnes * costs.mining)
        return {"ore": ore, "waste": waste, "value": value}

    def _gains(self, amounts: Mapping[str, Columns], cells: Columns) -> Array:
        gains = cells["value"]
        if self.costs.against_underground:
            gains = gains - self.quarry.gathered({domain: own["from below"] for domain, own in amounts.items()})
        return gains.reshape(self.quarry.grid.array_shape)

    def dig(self, amounts: Mapping[str, Columns], among: Array | bool = True) -> Array:
        return self.precedence.best_pit(self._gains(amounts, self.cells(amounts)), among)

    def dig_nested(self, by_factor: Sequence[Mapping[str, Columns]]) -> list[Array]:
        """At rising prices. If no block loses by a rise, each pit holds the last, which narrows the search."""
        revenues = [[own["revenue"] - own["ore"] * self.costs.processing for own in at.values()] for at in by_factor]
        rises = (higher >= lower for pair in pairwise(revenues) for lower, higher in zip(*pair, strict=True))
        if self.costs.against_underground or not all(rise.all() for rise in rises):
            return map_parts(self.dig, by_factor)
        shape = self.quarry.grid.array_shape
        pits = {-1: np.zeros(shape, bool), len(by_factor): np.ones(shape, bool)}

        def dug_between(ends: tuple[int, int]) -> tuple[int, Array]:
            (inner, outer), middle = (pits[end] for end in ends), sum(ends) // 2
            return middle, inner | self.dig(by_factor[middle], outer & ~inner)

        while gaps := [(first, last) for first, last in pairwise(sorted(pits)) if last - first > 1]:
            pits |= dict(map_parts(dug_between, gaps, is_local=True))
        return [pits[place] for place in range(len(by_factor))]

    def totals(self, amounts: Mapping[str, Columns], *pits: Array) -> list[dict[str, float]]:
        return _totals(self.cells(amounts), pits)

    def with_hindsight(self, shell: Array, amounts: Mapping[str, Columns]) -> tuple[Array, list[dict[str, float]]]:
        """One realization's own pit, as bits; and its totals in that, and in the shell."""
        cells = self.cells(amounts)
        pit = self.precedence.best_pit(self._gains(amounts, cells))
        return np.packbits(pit), _totals(cells, (pit, shell))


def _totals(cells: Columns, pits: Sequence[Array]) -> list[dict[str, float]]:
    return [{name: float(own[rows].sum()) for name, own in cells.items()} for rows in map(np.flatnonzero, pits)]


def _unpacked(bits: Array, solver: PitSolver) -> Array:
    grid = solver.quarry.grid
    return np.unpackbits(bits, count=grid.size).view(bool).reshape(grid.array_shape)


def nested_pits(solver: PitSolver, by_factor: Sequence[Mapping[str, Columns]], kept: Remembering) -> list[Array]:
    packed = kept.result([solver, by_factor], lambda: list(map(np.packbits, solver.dig_nested(by_factor))))
    return [_unpacked(bits, solver) for bits in packed]


def pits_of_realizations(
    deposit: Deposit, categories: Categories, digger: PitSolver, shell: Array, kept: Remembering
) -> Iterator[tuple[Array, list[dict[str, float]]]]:
    largest = max(deposit.domains.values(), key=lambda store: len(store.cells))
    for rows in largest.realization_slices():
        pieces = {
            name: next(earnings(deposit, deposit.read(name, rows), categories[name], digger.costs, [1.0]))
            for name in deposit.domains
        }
        parts = [
            {name: {key: values[row] for key, values in each.items()} for name, each in pieces.items()}
            for row in range(rows.stop - rows.start)
        ]
        dig = partial(as_finished, partial(digger.with_hindsight, shell), parts, "pits")
        for bits, totals in kept.result([digger, shell, pieces], dig):
            yield _unpacked(bits, digger), totals
