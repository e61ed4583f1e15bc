"""A deposit's limits as they apply to a whole stope. Arrays are over the blocks of every domain in turn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError
from geostat.mining.blocks.deposit import Deposit, within
from geostat.mining.blocks.grades import Grade

_NO_END, _LEAST_COST_OF_WASTE = 1e30, 1e-3


@dataclass(frozen=True, eq=False)
class Cutoffs:
    grades: Mapping[str, Grade]
    ends: Mapping[str, Array]
    """For each grade that is limited: (end, block). A block that zones share has their mean."""
    listed: list[tuple[str, float, float]]

    @classmethod
    def of(cls, deposit: Deposit) -> Cutoffs:
        ends: dict[str, Array] = {}
        listed, count = [], sum(len(store.cells) for store in deposit.domains.values())
        for part in deposit.by_zone():
            shares = np.ones(count)
            if part.zone:
                shares = np.concatenate([deposit.zones[part.zone].shares[name] for name in deposit.domains])
            for name, (least, most) in part.limits_underground(part.limits).items():
                listed.append((name, least, most))
                if name in deposit.grades:
                    ends[name] = ends.get(name, 0) + np.outer(
                        [0 if np.isinf(least) else least, min(most, _NO_END)], shares
                    )
        # What is given for underground leads.
        first = [name for name in deposit.prospects.underground or () if name in ends]
        return cls(deposit.grades, {name: ends[name] for name in (*first, *ends)}, listed)

    def margins(self, amounts: Columns, waste: Mapping[str, float]) -> tuple[Array, float]:
        """Over the first cut-off: that of a cubic metre of each block, and of waste, whose amounts are of one too."""
        minimums = [name for name, ends in self.ends.items() if ends[0].any()]
        name = next((name for name in (*minimums, *self.ends) if not self.grades[name].weighted_by), None)
        if name is None:
            raise InputError("Stopes are found by a cut-off. Give one on a grade or on a value, under `limits`.")
        sign, cutoffs = (1, self.ends[name][0]) if name in minimums else (-1, self.ends[name][1])
        support = self.grades[name].support
        ore = sign * np.nan_to_num(ratio(amounts[name] - cutoffs * amounts[support], amounts["volume"]))
        usual = np.average(cutoffs, weights=amounts["volume"] * (ore > 0) + 1e-30)
        return ore, min(sign * (waste[name] - usual * waste[support]), -_LEAST_COST_OF_WASTE * np.abs(ore).mean())

    def passing(self, amounts: Columns, ends: Mapping[str, Array]) -> Array:
        """Of stopes with these amounts, and these means of their blocks' `ends`."""
        passes = amounts["tonnes"] > 0
        for name, (least, most) in ends.items():
            passes &= within(ratio(amounts[name], amounts[self.grades[name].support]), least, most)
        return np.asarray(passes)
