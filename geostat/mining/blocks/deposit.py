"""The realizations of every domain, and what stands between them and the statement: limits, workings, widths, pits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute import spill
from geostat.core.compute.simd import FEWEST_LANES
from geostat.core.errors import InputError
from geostat.mining.blocks import stacks
from geostat.mining.blocks.grades import Grade, in_order_of_support, is_money
from geostat.mining.blocks.prospects import (
    DILUTION,
    ISOLATED,
    MINED_OUT,
    OF_ITS_STOPE,
    OPEN_PIT,
    PILLAR,
    PIT,
    SHAPES,
    UNDERGROUND,
    WIDTH,
    InStopes,
    Prospects,
    with_waste,
)
from geostat.mining.blocks.store import Realizations

ROUNDING = 1e-6
_VALUES_IN_THE_CACHE = 100_000


@dataclass(frozen=True, eq=False)
class Zone:
    """Its share of each block, and its own density, by domain; and the limits and sums that replace the deposit's."""

    shares: Mapping[str, Array]
    densities: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    derived: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Deposit:
    """`limits` are the least and the most of a variable, `thickness`, `overburden` or `strip_ratio`, within a block.

    `stacked` domains are seams from the top down, on the same blocks. `surfaces` is the topography over 3-D blocks.
    """

    domains: Mapping[str, Realizations]
    grades: Mapping[str, Grade]
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    metres: float = 1.0
    stacked: bool = False
    surfaces: Mapping[str, Array] = field(default_factory=dict)
    places: Mapping[str, Columns] = field(default_factory=dict)
    """Of the blocks of a lens in the real ground: `top`, `bottom` and any `overburden`."""
    derived: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Those of the `grades` that are weighted sums of the stored ones."""
    prospects: Prospects = field(default_factory=Prospects)
    method: str | None = None
    """Beside a pit: to state only what is in it, or only what is underground."""
    zones: Mapping[str, Zone] = field(default_factory=dict)
    zone: str | None = None
    """To state only this one."""
    depths: Sequence[float] | None = None
    """To state only what has an overburden from the first of these, up to the second."""
    realized: Mapping[str, Realizations] = field(default_factory=dict)
    """If the domains hold one estimate: any realizations that stand beside it."""
    elsewhere: pd.DataFrame | None = None
    """If domains have been left out: what they are expected to hold within the limits, by cell."""
    summaries: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)
    """By domain, as far as they have been worked out. A changed copy starts with none."""

    @property
    def count(self) -> int:
        return next(iter(self.domains.values())).count

    @cached_property
    def simulated(self) -> Deposit | None:
        """The realizations beside an estimate, within the same limits and the same pit."""
        if not self.realized:
            return None
        other, smallest = replace(self, domains=self.realized, realized={}), self.prospects.smallest_patch
        return without_patches(other, smallest) if smallest else other

    @cached_property
    def expected(self) -> dict[str, pd.DataFrame]:
        """By domain, as far as they have been worked out: its rows for another's `elsewhere`."""
        return {}

    @cached_property
    def windows(self) -> dict[Any, Any]:
        """The production windows that were last worked out, under their terms."""
        return {}

    def with_limits(self, limits: Mapping[str, Sequence[float]]) -> Deposit:
        """In the place of those on the same variables, in every zone."""
        zones = {
            name: replace(zone, limits={key: ends for key, ends in zone.limits.items() if key not in limits})
            for name, zone in self.zones.items()
        }
        return replace(self, limits={**self.limits, **limits}, zones=zones)

    def by_zone(self) -> list[Deposit]:
        """One for each zone that is stated, with that zone's limits as its own."""
        names = [self.zone] if self.zone else list(self.zones)
        return [replace(self.with_limits(self.zones[name].limits), zone=name) for name in names] or [self]

    def read(self, domain: str, realizations: slice, blocks: slice = slice(None)) -> Columns:
        """The stored arrays, with `overburden`, `strip_ratio`, `top` and `bottom` where they are known."""
        store, columns = self.domains[domain], self._stored(domain, realizations, blocks)
        if store.grid.ndim == 3:
            middle, half = store.grid.centres(store.cells[blocks])[None, :, 2], store.grid.cell[2] / 2
            columns |= {"top": middle + half, "bottom": middle - half}
            if domain in self.surfaces:
                columns["overburden"] = np.maximum(self.surfaces[domain][blocks] - columns["top"], 0)
            return columns
        if "depth" not in columns:
            return _where_it_is(columns)
        names = list(self.domains) if self.stacked else [domain]
        stored = [columns if name == domain else self._stored(name, realizations, blocks) for name in names]
        seams, place = list(map(_where_it_is, stacks.in_order(stored))), names.index(domain)
        columns = self._with_strip_ratio(stacks.packed(seams, place), self.steps)
        return columns if self.couples_seams else seams[place] | {"strip_ratio": columns["strip_ratio"]}

    def _stored(self, domain: str, realizations: slice, blocks: slice) -> Columns:
        store = self.domains[domain]
        columns = dict(store.read(realizations, blocks))
        columns |= {name: weighted_sum(columns, weights) for name, weights in self.derived.items()}
        columns |= self._over_the_zones(columns, domain, blocks) if self.zones else {}
        columns |= self.prospects.columns(domain, realizations, blocks, len(store.cells))
        if store.grid.ndim == 2:
            columns |= {name: values[None, blocks] for name, values in self.places.get(domain, {}).items()}
            columns[stacks.AREA] = (store.sizes * store.inside)[None, blocks] * self.metres**2
        return columns

    @property
    def couples_seams(self) -> bool:
        """Whether a seam can pass or fail by what the limits keep of another."""
        return self.stacked and "strip_ratio" in self.limits

    def _with_strip_ratio(self, columns: Columns, steps: Sequence[str]) -> Columns:
        """Of a seam that is taken to be kept, among others that must pass these steps."""
        seams, place = stacks.unpacked(columns)
        whole = replace(self, zone=None, depths=None)
        tests = [step for step in steps if step in self.limits and step != "strip_ratio"]
        kept = [seam if seam is columns else whole.stated(seam, [], tests) for seam in seams]
        if MINED_OUT in steps:
            # Where this seam is left, another may be gone.
            shares = [np.fmin(ratio(seam["_left"], columns["_left"]), 1) for seam in seams]
            kept = [
                {name: own[name] * left for name in ("volume", "tonnes")}
                for own, left in zip(kept, shares, strict=True)
            ]
        return columns | {"strip_ratio": stacks.strip_ratio(seams, kept, place, self.metres)}

    def _over_the_zones(self, columns: Columns, domain: str, blocks: slice) -> Columns:
        """Each block's tonnes and sums over its zones, and each zone's share of its volume and of its tonnes."""
        found, tonnes = Columns(), Columns()
        for name, zone in self.zones.items():
            share = found[f"_volume in {name}"] = zone.shares[domain][None, blocks]
            whole = columns["volume"] * zone.densities[domain] if domain in zone.densities else columns["tonnes"]
            tonnes[name] = share * whole
        found["tonnes"] = np.sum(list(tonnes.values()), axis=0)
        found |= {f"_tonnes in {name}": own / np.maximum(found["tonnes"], 1e-30) for name, own in tonnes.items()}
        for variable in {variable for zone in self.zones.values() for variable in zone.derived}:
            support, usual = self.grades[variable].support, self.derived[variable]
            parts = [
                found[f"_{support} in {name}"] * weighted_sum(columns, zone.derived.get(variable, usual))
                for name, zone in self.zones.items()
            ]
            found[variable] = np.sum(parts, axis=0)
        return found

    def _in_its_zone(self, columns: Columns) -> Columns:
        if self.zone is None:
            return columns
        own = {name: columns[name] * columns[f"_{name} in {self.zone}"] for name in ("volume", "tonnes")}
        for variable in {variable for zone in self.zones.values() for variable in zone.derived}:
            own[variable] = weighted_sum(columns, self.zones[self.zone].derived.get(variable, self.derived[variable]))
        return columns | own

    def pieces(self, domain: str) -> Iterator[tuple[slice, Columns]]:
        """All blocks, a few realizations at a time."""
        store = self.domains[domain]
        step = max(_VALUES_IN_THE_CACHE // len(store.cells) // FEWEST_LANES, 1) * FEWEST_LANES
        for rows in store.realization_slices():
            columns, count = self.read(domain, rows), rows.stop - rows.start
            for part in spill.slices(count, step):
                own = {name: each[part] if each.shape[:-1] == (count,) else each for name, each in columns.items()}
                yield slice(rows.start + part.start, rows.start + part.stop), own

    @property
    def steps(self) -> list[str]:
        return self.prospects.steps(list(self.limits))

    def minable(self, columns: Columns, steps: Sequence[str] | None = None) -> Iterator[tuple[Columns, Array]]:
        """For each zone and method of mining: the blocks as it would take them, and which pass these steps, or all."""
        steps = self.steps if steps is None else steps
        if self.couples_seams and "strip_ratio" in steps and "depth" in columns:
            columns = self._with_strip_ratio(columns, steps)
        for part in self.by_zone():
            yield from part._by_method(part._in_its_zone(columns), steps)

    def _by_method(self, columns: Columns, steps: Sequence[str]) -> Iterator[tuple[Columns, Array]]:
        rules = self.prospects
        left = columns["_left"] if MINED_OUT in steps else None
        limits = {name: self.limits[name] for name in steps if name in self.limits}
        methods: dict[str | None, tuple[Array | None, Mapping[str, Sequence[float]]]] = {None: (left, limits)}
        if PIT in steps:
            inside, left = columns["_pit"], np.ones(1, np.float32) if left is None else left
            methods = {OPEN_PIT: (left * inside, limits)}
            if rules.underground is not None:
                outside = (1 - inside - (columns["_pillar"] if PILLAR in steps else 0)).clip(0)
                methods[UNDERGROUND] = left * outside, self.limits_underground(limits)
        for method, (share, ends) in methods.items():
            if method and self.method and method != self.method:
                continue
            is_selective = method != OPEN_PIT or rules.underground is None
            stopes = rules.stopes if SHAPES in steps and is_selective else None
            share = columns["_stopes"] if stopes else share
            taken = columns if share is None else columns | {n: columns[n] * share for n in ("volume", "tonnes")}
            if WIDTH in steps and rules.width and is_selective:
                taken = self._with_waste(taken, rules.width.waste(taken))
            if stopes and DILUTION in steps:
                taken, passing = self._in_whole_stopes(taken, stopes, ends)
            else:
                taken = {name: values for name, values in taken.items() if not name.startswith(OF_ITS_STOPE)}
                passing = _passing(taken | {n: columns[n] for n in ("thickness",) if n in columns}, ends)
            if self.depths:
                depths = columns["overburden"].clip(0)
                passing &= (depths >= self.depths[0]) & (depths < self.depths[1])
            yield taken, passing & ~columns["_isolated"] if ISOLATED in steps and is_selective else passing

    def limits_underground(self, limits: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
        """From those that hold in a pit, or with none."""
        if self.prospects.underground is None:
            return dict(limits)
        own = {name: ends for name, ends in limits.items() if name not in ("overburden", "strip_ratio")}
        return own | dict(self.prospects.underground)

    def _with_waste(self, ore: Columns, waste: Columns) -> Columns:
        sums = {name: weighted_sum(waste, parts) for name, parts in self.derived.items() if set(parts) <= set(waste)}
        return with_waste(ore, waste | sums, self.grades) | {n: waste[n] for n in ("thickness",) if n in waste}

    def _in_whole_stopes(
        self, ore: Columns, stopes: InStopes, limits: Mapping[str, Sequence[float]]
    ) -> tuple[Columns, Array]:
        """A limit that the stopes were not chosen by is tested on the grade of each block's stopes."""
        room = ore["_room"] * (ore[f"_volume in {self.zone}"] if self.zone else 1)
        waste = stopes.waste(ore, room)
        if "thickness" in ore:
            width = ore["_room"] / np.maximum(ore["_stopes"] * ore[stacks.AREA] * self.metres, 1e-30)
            waste["thickness"] = np.broadcast_to(width, ore["tonnes"].shape)
        passing = np.broadcast_to(room > 0, ore["tonnes"].shape).copy()
        for name, ends in limits.items():
            if name in self.grades and (name, *ends) not in stopes.passed:
                passing &= within(ore[OF_ITS_STOPE + name], *ends)
        return self._with_waste(ore, waste), passing

    def stated(
        self, columns: Columns, names: Sequence[str] | None = None, steps: Sequence[str] | None = None
    ) -> Columns:
        """The `amounts` of what is minable."""
        return added_up(self.amounts(taken, kept, names) for taken, kept in self.minable(columns, steps))

    def within_limits(self, columns: Columns) -> Array:
        """Whether each block of each realization, as it is in place, passes the limits."""
        return _passing(columns, self.limits)

    def amounts(self, columns: Columns, kept: Array, names: Sequence[str] | None = None) -> Columns:
        """What adds up over the kept blocks: volume, tonnes, and each grade times its support."""
        totals = {name: _where(kept, columns[name]).astype(float) for name in ("volume", "tonnes")}
        if "thickness" in columns:
            totals["area"] = np.where(kept, ratio(totals["volume"], columns["thickness"]), 0)
        if names and "overburden" in names:
            totals["overburden"] = _where(kept, columns["overburden"]) * totals["tonnes"]
        for name in in_order_of_support(self.grades, self.grades if names is None else names):
            support = totals[self.grades[name].support]
            is_counted = kept & (support > 0) if self.grades[name].weighted_by else kept
            totals[name] = _where(is_counted, columns[name]) * support
        return totals

    def mean_of(self, name: str, totals: Mapping[str, Array]) -> Array:
        """A grade, the thickness or the overburden, from summed amounts."""
        if name == "thickness":
            return ratio(totals["volume"], totals["area"])
        return ratio(totals[name], totals["tonnes" if name == "overburden" else self.grades[name].support])


def _where_it_is(seam: Columns) -> Columns:
    """Limits are on the seam that is there, not on its mean with the part of the block that a valley took."""
    seam = dict(seam)
    if "footprint" in seam:
        footprint = np.where(seam["footprint"] > 0, seam["footprint"], 1)
        seam |= {name: seam[name] / footprint for name in ("thickness", "depth") if name in seam}
    if "floor" in seam:
        seam |= {"top": np.maximum(seam["roof"], seam["floor"] + seam["thickness"]), "bottom": seam["floor"]}
    return seam | ({"overburden": seam["depth"]} if "depth" in seam else {})


def added_up(parts: Iterable[Columns]) -> Columns:
    return reduce(lambda total, part: {name: values + part[name] for name, values in total.items()}, parts)


def _where(kept: Array, values: Array) -> Array:
    """Zero where not kept, even if NaN. Masking the bits takes no branches, and so a fifth of the time of np.where."""
    if values.dtype != np.float32:
        return np.where(kept, values, 0)
    return np.asarray(values.view(np.uint32) * kept).view(np.float32)


def _passing(columns: Columns, limits: Mapping[str, Sequence[float]]) -> Array:
    passing = np.asarray(columns["tonnes"] > 0)
    for name, ends in limits.items():
        if name not in columns:
            raise InputError(
                f"resources.limits.{name} cannot be applied, since the data do not give it. Remove the limit."
            )
        passing &= within(columns[name], *ends)
    return passing


def weighted_sum(columns: Any, weights: Mapping[str, float]) -> Any:
    return sum(weight * columns[name] for name, weight in weights.items())


def with_sums(samples: pd.DataFrame, derived: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    return samples.assign(**{n: weighted_sum(samples.reindex(columns=list(each)), each) for n, each in derived.items()})


def within(values: Array, least: float, most: float) -> Array:
    """Limits are inclusive, and allow for the rounding of values stored in single precision."""
    return np.asarray((values >= least - ROUNDING * abs(least)) & (values <= most + ROUNDING * abs(most)))


def without_patches(deposit: Deposit, smallest: float) -> Deposit:
    """Less what is too far from any other ore to be mined.

    In each realization, passing blocks that share a face are a patch. Stacked seams keep to their own.
    """
    if deposit.prospects.stopes:
        raise InputError("These blocks are stated in stopes. Give `smallest_patch` to `Stopes` instead.")
    whole = replace(deposit, prospects=replace(deposit.prospects, isolated={}), method=None)
    tested = replace(whole, method=UNDERGROUND) if whole.prospects.underground is not None else whole
    bits: dict[str, list[np.ndarray]] = {name: [] for name in deposit.domains}
    for names in [[name] for name in deposit.domains] if deposit.stacked else [list(deposit.domains)]:
        stores = {name: deposit.domains[name] for name in names}
        largest = max(stores.values(), key=lambda store: len(store.cells))
        for rows in largest.realization_slices():
            tonnes = {name: tested.stated(tested.read(name, rows), [])["tonnes"] for name in names}
            for row in range(rows.stop - rows.start):
                ore = np.zeros(largest.grid.size)
                for name, store in stores.items():
                    ore[store.cells] += tonnes[name][row]
                patches = ndimage.label(ore.reshape(largest.grid.array_shape) > 0)[0].ravel()
                is_small = (np.bincount(patches, ore) < smallest * (1 - 1e-6))[patches] & (ore > 0)
                for name, store in stores.items():
                    bits[name].append(np.packbits(is_small[store.cells]))
    isolated = {name: np.array(each) for name, each in bits.items()}
    return replace(deposit, prospects=replace(deposit.prospects, smallest_patch=smallest, isolated=isolated))


def at_prices(deposit: Deposit, factor: float) -> Deposit:
    """With every value of the rock times a factor."""
    weights: dict[str, Mapping[str, float]] = {
        name: deposit.derived.get(name, {name: 1.0}) for name, grade in deposit.grades.items() if is_money(grade.unit)
    }

    def scaled(sums: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
        priced = {
            name: {part: factor * weight for part, weight in sums[name].items()} for name in weights.keys() & sums
        }
        return {**sums, **priced}

    zones = {name: replace(zone, derived=scaled(zone.derived)) for name, zone in deposit.zones.items()}
    return replace(deposit, derived=scaled({**deposit.derived, **weights}), zones=zones)
