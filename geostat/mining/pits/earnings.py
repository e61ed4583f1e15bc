"""What each block is worth, and the pits that follow: on expected values, and in each realization."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.compute.parallel import as_finished
from geostat.mining.blocks.codes import UNCLASSIFIED, Categories
from geostat.mining.blocks.deposit import Deposit, within
from geostat.mining.pits.pit_grid import PitGrid
from geostat.mining.pits.slopes import Precedence

_AMOUNTS = ("volume", "rock", "ore", "revenue")


@dataclass(frozen=True)
class Costs:
    """For a tonne that is dug, and one that is processed. `value` is the variable that a processed tonne earns."""

    value: str
    mining: float
    processing: float
    waste_density: float


@dataclass(frozen=True, eq=False)
class PitSolver:
    """It holds no realization, so that it is cheap to send to a worker. `cell` is a cell's cubic metres."""

    quarry: PitGrid
    precedence: Precedence
    costs: Costs
    cell: float

    def cells(self, amounts: Mapping[str, Columns]) -> Columns:
        """From each domain's `_AMOUNTS`: the tonnes of `ore` and of `waste` in each cell, and its `value`."""
        own = {name: self.quarry.gathered({d: each[name] for d, each in amounts.items()}) for name in _AMOUNTS}
        tonnes = own["rock"] + (self.quarry.rock * self.cell - own["volume"]).clip(0) * self.costs.waste_density
        value = own["revenue"] - own["ore"] * self.costs.processing - tonnes * self.costs.mining
        return {"ore": own["ore"], "waste": tonnes - own["ore"], "value": value}

    def dig(self, amounts: Mapping[str, Columns]) -> Array:
        return self.precedence.best_pit(self.cells(amounts)["value"].reshape(self.quarry.grid.array_shape))

    def totals(self, amounts: Mapping[str, Columns], *pits: Array) -> list[dict[str, float]]:
        cells = self.cells(amounts)
        return [{name: float(each[pit.ravel()].sum()) for name, each in cells.items()} for pit in pits]

    def with_hindsight(self, shell: Array, amounts: Mapping[str, Columns]) -> tuple[Array, list[dict[str, float]]]:
        """One realization's own pit; and its totals in that, and in the shell."""
        pit = self.dig(amounts)
        return pit, self.totals(amounts, pit, shell)


def earnings(
    deposit: Deposit, columns: Columns, codes: Array, costs: Costs, factors: Sequence[float]
) -> Iterator[Columns]:
    """At each revenue factor. A block is ore if it is classified, passes the limits, and pays for its processing."""
    least, most = deposit.limits.get(costs.value, (-np.inf, np.inf))
    others = replace(deposit, limits={name: ends for name, ends in deposit.limits.items() if name != costs.value})
    if deposit.prospects.underground is not None:
        others = replace(others, prospects=replace(others.prospects, width=None))
    ((taken, passing),) = others.minable(columns)
    passing, value = passing & (codes != UNCLASSIFIED), np.nan_to_num(taken[costs.value])
    for factor in factors:
        ore = taken["tonnes"] * (passing & within(factor * value, max(least, costs.processing), most))
        yield {"volume": taken["volume"], "rock": taken["tonnes"], "ore": ore, "revenue": ore * factor * value}


def expected_earnings(
    deposit: Deposit, categories: Categories, costs: Costs, factors: Sequence[float]
) -> dict[float, dict[str, Columns]]:
    """The mean over realizations, by revenue factor and domain."""
    found: dict[float, dict[str, Columns]] = {factor: {} for factor in factors}
    for domain in deposit.domains:
        for _, columns in deposit.pieces(domain):
            for factor, each in zip(
                factors, earnings(deposit, columns, categories[domain], costs, factors), strict=True
            ):
                so_far = found[factor].get(domain, {})
                found[factor][domain] = {
                    name: so_far.get(name, 0) + values.sum(axis=0, dtype=float) / deposit.count
                    for name, values in each.items()
                }
    return found


def pits_of_realizations(
    deposit: Deposit, categories: Categories, digger: PitSolver, shell: Array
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
        yield from as_finished(partial(digger.with_hindsight, shell), parts, "pits")
