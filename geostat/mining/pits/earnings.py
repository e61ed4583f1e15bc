"""What each block earns in a pit, and what it would from below."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.mining.blocks.codes import UNCLASSIFIED, Categories
from geostat.mining.blocks.deposit import Deposit, Zone, added_up, within
from geostat.mining.blocks.grades import is_money


@dataclass(frozen=True)
class Costs:
    """For a tonne that is dug, and one that is processed. `value` is the variable that a processed tonne earns."""

    value: str
    mining: float
    processing: float
    waste_density: float
    against_underground: bool = False
    """The pit gains only what a block earns beyond what it would from below."""


def earnings(
    deposit: Deposit, columns: Columns, codes: Array, costs: Costs, factors: Sequence[float]
) -> Iterator[Columns]:
    """At each revenue factor. A block is ore if it is classified, passes the limits, and pays for its processing."""
    zones = [_earnings_in(part, columns, codes, costs, factors) for part in deposit.by_zone()]
    return map(added_up, zip(*zones, strict=True))


def _earnings_in(
    zone: Deposit, columns: Columns, codes: Array, costs: Costs, factors: Sequence[float]
) -> Iterator[Columns]:
    least, most = zone.limits.get(costs.value, (-np.inf, np.inf))
    others = replace(zone, limits={name: ends for name, ends in zone.limits.items() if name != costs.value})
    if zone.prospects.underground is not None:
        others = replace(others, prospects=replace(others.prospects, width=None))
    ((taken, passing),) = others.minable(columns)
    passing, value = passing & (codes != UNCLASSIFIED), np.nan_to_num(taken[costs.value])
    for factor, below in zip(factors, _earnings_from_below(zone, columns, costs, factors), strict=True):
        ore = taken["tonnes"] * (passing & within(factor * value, max(least, costs.processing), most))
        earned = {"volume": taken["volume"], "rock": taken["tonnes"], "ore": ore, "revenue": ore * factor * value}
        yield earned | {"from below": below * (codes != UNCLASSIFIED)}


def _earnings_from_below(zone: Deposit, columns: Columns, costs: Costs, factors: Sequence[float]) -> Iterator[Array]:
    """The part of a block's value that its grade gives above the underground cut-off, which stands for the costs."""
    if not costs.against_underground:
        yield from [np.zeros_like(columns["tonnes"])] * len(factors)
        return
    name, cutoff = underground_cutoff(zone)
    limits = {other: ends for other, ends in zone.limits_underground(zone.limits).items() if other != name}
    ((taken, passing),) = replace(zone, limits=limits, zones=_without_limits(zone)).minable(columns)
    value, grade = (np.nan_to_num(taken[variable]) for variable in (costs.value, name))
    for factor in factors:
        priced = grade * (factor if is_money(zone.grades[name].unit) else 1)
        yield (passing * taken["tonnes"] * factor * value * (1 - cutoff / np.maximum(priced, cutoff))).clip(0)


def _without_limits(deposit: Deposit) -> dict[str, Zone]:
    return {name: replace(zone, limits={}) for name, zone in deposit.zones.items()}


def underground_cutoff(deposit: Deposit) -> tuple[str, float]:
    for name, (least, _) in (deposit.prospects.underground or {}).items():
        if name in deposit.grades and least > 0:
            return name, least
    raise InputError("A crown pillar needs a cut-off underground: a minimum above zero, of a grade or of a value.")


def expected_earnings(
    deposit: Deposit, categories: Categories, costs: Costs, factors: Sequence[float]
) -> dict[float, dict[str, Columns]]:
    """The mean over realizations, by revenue factor and domain."""
    found: dict[float, dict[str, Columns]] = {factor: {} for factor in factors}
    for domain in deposit.domains:
        for _, columns in deposit.pieces(domain):
            earned = earnings(deposit, columns, categories[domain], costs, factors)
            for factor, each in zip(factors, earned, strict=True):
                so_far = found[factor].get(domain, {})
                found[factor][domain] = {
                    name: so_far.get(name, 0) + values.sum(axis=0, dtype=float) / deposit.count
                    for name, values in each.items()
                }
    return found
