"""What the limits leave of a trial's blocks: truly, and as trial holes would have it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geostat.core.arrays import Array, Columns, known_or, ratio
from geostat.core.compute.compiled import uncounted
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import Deposit, weighted_sum
from geostat.mining.blocks.prospects import WIDTH

_CLASSES = 16


@dataclass(frozen=True, eq=False)
class Cutting:
    """Arrays are (realization, block).

    Kriged blocks are too smooth for a cut-off. So they get what blocks that were kriged alike turned out to hold, as
    the mean of realizations would give them.
    """

    deposit: Deposit
    sizes: Array
    true: Columns
    passing: Mapping[str, Array]
    """For each limit on a grade or on the thickness."""
    reached: Array | None
    """The share that the other limits leave, such as one on the depth."""
    scales: Columns
    """By amount: what the zones' densities and recoveries make of each block's."""

    @classmethod
    def of(cls, trial: Blocks, variables: Sequence[str]) -> Cutting:
        deposit, sizes = trial.deposit, trial.layout.sizes
        columns = deposit.read(trial.domain, slice(None))
        if "uncut" in columns:
            cut, uncut = (trial.store.read(slice(None))[name].mean(axis=0) for name in ("thickness", "uncut"))
            sizes = sizes * np.nan_to_num(ratio(cut, uncut))
        stated = deposit.stated(columns, variables)
        true = {name: stated[name] for name in {"tonnes", *variables, *(deposit.grades[v].support for v in variables)}}
        sampled = [name for name in deposit.limits if name in (*deposit.grades, "thickness")]
        passing = {name: deposit.stated(columns, [], [name])["tonnes"] > columns["tonnes"] / 2 for name in sampled}
        others, reached = [step for step in deposit.steps if step not in (*sampled, WIDTH)], None
        if others:
            reached = np.nan_to_num(ratio(deposit.stated(columns, [], others)["tonnes"], columns["tonnes"]), nan=1.0)
        return cls(deposit, sizes, true, passing, reached, _zone_scales(trial, columns, sampled))

    def needed_of(self, sampled: Columns) -> Columns:
        """The amounts that are stated or cut by. A sum is kriged as one, which gives what its parts would."""
        sampled = sampled | {name: weighted_sum(sampled, parts) for name, parts in self.deposit.derived.items()}
        supports = [self.deposit.grades[name].support if name != "thickness" else "volume" for name in self.passing]
        needed = {*self.true, *self.passing, *supports} - {"thickness"}
        return {name: values for name, values in sampled.items() if name in needed}

    def expected(self, sampled: Columns, weights: sparse.csr_array, blocks: Array) -> Columns:
        """From the amounts in a unit of ground at trial holes, their kriging weights, and the block that each is in."""
        amounts = {name: np.multiply((weights @ values.T).T, self.sizes, order="C") for name, values in sampled.items()}
        amounts |= {name: values * self.scales[name] for name, values in amounts.items() if name in self.scales}
        chance = np.ones(amounts["tonnes"].shape)
        for name, passes in self.passing.items():
            values = self._value(name, amounts) / self.scales.get(f"limit on {name}", 1.0)
            classes, tonnes = _classes(known_or(values, 0.0), passes), amounts["tonnes"].clip(0)
            chance *= _ratio_by_class(classes, tonnes * passes, tonnes)
        if self.reached is not None:
            usual = self.reached.mean(axis=0)
            found = (usual + (weights @ (self.reached - usual)[:, blocks].T).T).clip(0, 1)
            amounts = {name: amounts[name] * found for name in self.true}
        if not self.deposit.steps:
            return {name: amounts[name] for name in self.true}
        classes = (2 * _CLASSES * np.sqrt(chance)).astype(int)
        return {name: amounts[name] * _ratio_by_class(classes, true, amounts[name]) for name, true in self.true.items()}

    def _value(self, name: str, amounts: Columns) -> Array:
        if name == "thickness":
            return ratio(amounts["volume"], self.sizes * self.deposit.metres**3)
        return self.deposit.mean_of(name, amounts)


def _zone_scales(trial: Blocks, columns: Columns, limited: Sequence[str]) -> Columns:
    """Also each block's own limits, so that blocks as far above them fall into one class."""
    deposit = trial.deposit
    if not deposit.zones:
        return {}
    plain = replace(deposit, zones={})
    unzoned = plain.read(trial.domain, slice(None))
    before, after = (deposit.amounts(own, own["tonnes"] > 0) for own in (unzoned, columns))
    scales = {name: np.nan_to_num(ratio(after[name].sum(axis=0), before[name].sum(axis=0)), nan=1.0) for name in before}
    for name in limited:
        ends = [next(filter(np.isfinite, part.limits[name]), 0.0) for part in deposit.by_zone()]
        limits = sum(end * zone.shares[trial.domain] for end, zone in zip(ends, deposit.zones.values(), strict=True))
        scales[f"limit on {name}"] = np.maximum(limits, 1e-3 * max(ends) or 1.0)
    return scales


def _classes(values: Array, passes: Array) -> Array:
    """Finest where most of the passing blocks are."""
    step, levels = values.size // 50_000 + 1, np.linspace(0, 1, _CLASSES + 1)[1:-1]
    some = values.ravel()[::step]
    # Sorting is quicker than the partitions that so many quantiles need.
    ordered = [np.sort(own) for own in (some, some[passes.ravel()[::step]]) if len(own)]
    edges = [np.interp(levels * (len(own) - 1), np.arange(len(own)), own) for own in ordered]
    classes = np.empty(values.shape, np.intp)
    _count_edges_passed(values.ravel(), np.unique(np.concatenate(edges)), classes.ravel())
    return classes


@uncounted
def _count_edges_passed(values: Array, edges: Array, counts: Array) -> None:
    """As np.digitize, without its mispredicted branches."""
    for row in range(len(values)):
        count = 0
        for edge in range(len(edges)):
            count += edges[edge] <= values[row]
        counts[row] = count


def _ratio_by_class(classes: Array, above: Array, below: Array) -> Array:
    sums = [np.bincount(classes.ravel(), values.ravel()) for values in (above, below)]
    return np.asarray(np.nan_to_num(ratio(*sums)).take(classes))
