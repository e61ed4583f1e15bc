"""Realizations of blocks, with their tonnes: in memory or on disk, of one domain or several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.showing import Shown, ShownData
from geostat.core.simulation.joint_models import JointModel
from geostat.core.units import METRES
from geostat.mining.blocks.averaging import Probes
from geostat.mining.blocks.codes import NAMES, UNCLASSIFIED, codes_of
from geostat.mining.blocks.deposit import Deposit, Zone, weighted_sum, without_patches
from geostat.mining.blocks.grades import Density, Grade, grade_of
from geostat.mining.blocks.layouts import Layout, OrePoints, require_likely
from geostat.mining.blocks.prospects import Prospects
from geostat.mining.blocks.store import Realizations
from geostat.mining.blocks.totals import (
    block_summary,
    block_table,
    effect_of_limits,
    realization_totals,
    tonnes_by_bench,
    with_bands,
)
from geostat.mining.blocks.zoning import Zoning, doubt_cut_seams

Limits = Mapping[str, Any]
SIMULATED, KRIGED, INVERSE_DISTANCE = "simulated", "kriged", "inverse_distance"
_SIZES = ("tonnes", "volume", "thickness")


@dataclass(frozen=True, eq=False, repr=False)
class Blocks(Shown):
    """`focus` is the domain that a question about one domain is put to, where there are several."""

    deposit: Deposit
    layouts: Mapping[str, Layout]
    probes: Probes | None = None
    focus: str | None = None
    resampled: Sequence[str] = ()
    """The domains that had too few samples to be simulated."""
    seed: int | None = None
    models: Mapping[str, JointModel] = field(default_factory=dict)
    """Of the domains that were simulated, for trial drilling."""
    estimate: str = SIMULATED
    unestimated: Mapping[str, Array] = field(default_factory=dict)
    """By domain: the blocks that no pass reached. They are never stated."""

    @property
    def simulated(self) -> Blocks | None:
        """The realizations: these blocks themselves, or any that stand beside their estimate."""
        if self.estimate == SIMULATED:
            return self
        deposit = self.deposit.simulated
        return replace(self, deposit=deposit, estimate=SIMULATED) if deposit else None

    def beside(self, realizations: Blocks) -> Blocks:
        """An estimate, with realizations of the same blocks. They give every statement of it a band."""
        own, others = self.deposit.domains, realizations.deposit.domains
        is_alike = own.keys() == others.keys() and all(
            np.array_equal(own[name].cells, others[name].cells) for name in own
        )
        if self.estimate == SIMULATED or not is_alike:
            raise InputError("Give an estimate the realizations of its own layout, from `simulate_blocks`.")
        deposit = replace(self.deposit, realized=others)
        return replace(self, deposit=deposit, seed=realizations.seed, models=realizations.models)

    @property
    def domain(self) -> str:
        if self.focus is None and len(self.layouts) > 1:
            raise InputError(f"These blocks are of the domains {listing(self.layouts)}. Choose one with `.of(name)`.")
        return self.focus or next(iter(self.layouts))

    @property
    def layout(self) -> Layout:
        return self.layouts[self.domain]

    @property
    def is_resampled(self) -> bool:
        return self.domain in self.resampled

    @property
    def store(self) -> Realizations:
        return self.deposit.domains[self.domain]

    @property
    def variables(self) -> list[str]:
        grades = list(self.deposit.grades)
        return ["thickness", *grades] if self.grid.ndim == 2 else grades

    @property
    def grid(self) -> Grid:
        return next(iter(self.layouts.values())).blocks

    @property
    def length_unit(self) -> str:
        return next(iter(self.layouts.values())).length_unit

    def of(self, domain: str) -> Blocks:
        return replace(self, focus=require_choice(domain, self.layouts, "domain"))

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.to_dataset(name)[name]

    def to_dataset(self, *names: str) -> xr.Dataset:
        """Arrays (realization, [z,] y, x). Outside the domain, and where a block fails a limit, there is no rock."""
        grid, parts = self.layout.blocks, []
        known = ["tonnes", "volume", *self.variables]
        wanted = [require_choice(name, known, "variable") for name in names] or known
        for _, columns in self.deposit.pieces(self.domain):
            (taken, kept), *others = self.deposit.minable(columns)
            if others:
                stated = self.deposit.stated(columns)
                taken = stated | {name: self.deposit.mean_of(name, stated) for name in self.variables}
                kept = stated["tonnes"] > 0
            parts.append({name: np.where(kept, taken[name], 0 if name in _SIZES else np.nan) for name in wanted})
        arrays = {}
        for name in parts[0]:
            fill = 0 if name in ("tonnes", "volume") else np.nan
            values = grid.spread(np.concatenate([part[name] for part in parts]), self.store.cells, fill)
            unit = self.deposit.grades[name].unit if name in self.deposit.grades else ""
            arrays[name] = (("realization", *grid.dims), values, {"units": unit} if unit else {})
        coordinates = {"realization": np.arange(self.deposit.count), **block_coordinates(grid)}
        return xr.Dataset(arrays, coordinates, {"length_unit": self.layout.length_unit})

    def within(self, limits: Limits | None) -> Blocks:
        """With these limits in force: for each variable a cut-off, or its minimum and maximum, which may be None."""
        ends = self.ends_of(limits)
        return replace(self, deposit=self.deposit.with_limits(ends)) if ends else self

    def ends_of(self, limits: Limits | None) -> dict[str, tuple[float, float]]:
        ends = {}
        if not isinstance(limits, Mapping | None):
            raise InputError(f'List the limits by variable, as in {{"Au": 0.5}}; got {limits!r:.60}.')
        for name, limit in (limits or {}).items():
            if isinstance(limit, Mapping):
                given = {require_choice(key, ("min", "max"), "end of a limit"): end for key, end in limit.items()}
                limit = (given.get("min"), given.get("max"))
            require_choice(name, [*self.variables, "overburden", "strip_ratio"], "variable")
            below = name in ("overburden", "strip_ratio") or (
                name in self.deposit.grades and self.deposit.grades[name].keeps == "below"
            )
            low, high = limit if np.ndim(limit) else (None, limit) if below else (limit, None)
            ends[name] = (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            if not ends[name][0] <= ends[name][1]:
                raise InputError(f"The limit on {name} is {limit!r}. Give a number, or a minimum and then a maximum.")
        return ends

    def in_zones(self, zones: Mapping[str, Mapping[str, Any]], points: Mapping[str, OrePoints] | None = None) -> Blocks:
        """Parted among zones, listed from the top down. A block that a surface cuts is shared between them.

        A zone lies `above` an elevation, or a function of rows of x and y; the last has none. Its `density`, which may
        be by domain, its `limits`, and the weights of its `sums` by their names, replace those in force so far.
        A study gives `points`, to set a seam or a lens in the real ground.
        """
        zoning, deposit = Zoning.of(zones), self.deposit
        shares = {name: zoning.shares(layout, (points or {}).get(name)) for name, layout in self.layouts.items()}
        own_limits = {name: self.ends_of(keys.get("limits")) for name, keys in zones.items()}
        # Where the zones differ, the lowest that has a limit stands for all in figures and in trial cut-offs.
        usual = {variable: ends for limits in own_limits.values() for variable, ends in limits.items()}
        if self.grid.ndim == 2:
            doubt_cut_seams(shares, {name: layout.sizes for name, layout in self.layouts.items()})
        inherited = {variable: deposit.limits.get(variable, (-np.inf, np.inf)) for variable in usual}
        made = {}
        for name, keys in zones.items():
            given = keys.get("density") or {}
            densities = dict(given) if isinstance(given, Mapping) else dict.fromkeys(self.layouts, given)
            for domain, density in densities.items():
                require_choice(domain, self.layouts, "domain")
                require_likely(Density(density), {})
            sums = {require_choice(key, deposit.derived, "sum"): dict(own) for key, own in keys.get("sums", {}).items()}
            by_domain = {domain: own[name] for domain, own in shares.items()}
            if not any(share.any() for share in by_domain.values()):
                warn("empty-zone", f"zones.{name} holds none of the model. Check the surfaces' elevations and datum.")
            made[name] = Zone(by_domain, densities, inherited | own_limits[name], sums)
        return replace(self, deposit=replace(deposit, limits={**deposit.limits, **usual}, zones=made))

    def with_sum(self, name: str, weights: Mapping[str, float], unit: str = "") -> Blocks:
        """With one more variable: a weighted sum of others, such as a value in $/t or a metal equivalent."""
        deposit, grade = self.deposit, Grade(unit)
        stored = [each for each in deposit.grades if each not in deposit.derived]
        if name in (*self.variables, *_SIZES) or not weights:
            raise InputError(f"Give the sum a new name, and a weight for each of its parts; got {name!r}, {weights!r}.")
        if wrong := [
            n for n in weights if deposit.grades[require_choice(n, stored, "variable")].support != grade.support
        ]:
            raise InputError(f"{listing(wrong)} and a sum in {unit!r} must all be by mass, or all by volume.")
        grades = {**deposit.grades, name: grade}
        derived = {**deposit.derived, name: dict(weights)}
        return replace(self, deposit=replace(deposit, grades=grades, derived=derived))

    def under(self, prospects: Prospects) -> Blocks:
        return replace(self, deposit=replace(self.deposit, prospects=prospects))

    def inside(
        self,
        shares: Mapping[str, Array],
        crown_pillar: float | None = None,
        with_pillar: Mapping[str, Array] | None = None,
        underground: Limits | None = None,
    ) -> Blocks:
        """Stating only these shares of each domain's blocks, which are in a pit; and any that pass underground.

        `with_pillar` are the shares that are in the pit or in a crown pillar of that thickness.
        """
        in_pillar = {name: (own - shares[name]).clip(0) for name, own in (with_pillar or {}).items()}
        rules = replace(self.deposit.prospects, in_pit=dict(shares), in_pillar=in_pillar, crown_pillar=crown_pillar)
        return self.under(replace(rules, underground=self.ends_of(underground)) if underground else rules)

    def without_patches(self, smallest: float) -> Blocks:
        """Less the passing blocks that, with all that touch them, hold under so many tonnes in their realization."""
        if not 0 <= smallest < np.inf:
            raise InputError(f"The smallest patch is in tonnes, from zero up; got {smallest!r}.")
        return self.under(without_patches(self.deposit, smallest).prospects) if smallest else self

    def totals(self) -> pd.DataFrame:
        """A row for each realization and domain, before any limit."""
        return realization_totals(self.deposit)

    def by_limit(self, categories: Any = None) -> pd.DataFrame:
        """What is left as each limit is added; and then, with `categories`, what of that is stated."""
        codes = None if categories is None else self.codes(categories)
        return with_bands(self.deposit, partial(effect_of_limits, categories=codes))

    def by_bench(self, height: float) -> pd.DataFrame:
        def by_toe(deposit: Deposit) -> pd.DataFrame:
            benches = tonnes_by_bench(deposit, height)
            return benches.set_index("toe", drop=False) if len(benches) else benches

        return with_bands(self.deposit, by_toe).reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """A row for each of the layout's `centres`: the mean and the band over the realizations."""
        summaries = self.deposit.summaries
        if self.domain not in summaries:
            summaries[self.domain] = block_summary(self.deposit, self.domain)
        return summaries[self.domain]

    def summaries(self) -> dict[str, pd.DataFrame]:
        """The `summary` of each domain."""
        return {name: self.of(name).summary() for name in self.layouts}

    def table(self, categories: Any, kriged: Mapping[str, Mapping[str, xr.Dataset]] | None = None) -> pd.DataFrame:
        """The block model, as in a run's blocks.csv. `kriged` is by domain, and then by variable."""
        codes, tables = self.codes(categories), []
        for name, store in self.deposit.domains.items():
            own = dict((kriged or {}).get(name, {}))
            estimates = {variable: found[["estimate"]] for variable, found in own.items()}
            sums = {variable: parts for variable, parts in self.deposit.derived.items() if set(parts) <= set(own)}
            own |= {variable: weighted_sum(estimates, parts) for variable, parts in sums.items()}
            rows = block_table(store.grid, store.cells, name, self.of(name)._summary_with_bands(), codes[name], own)
            tables.append(rows[store.inside])
        table = pd.concat(tables)
        return table[(table["tonnes"] > 0) | ("thickness" in table)]

    def _summary_with_bands(self) -> pd.DataFrame:
        """An estimate's are those of the realizations beside it. A block that no pass reached has no grades."""
        summary, simulated = self.summary().copy(), self.simulated
        if self.estimate != SIMULATED:
            spread = summary.filter(regex="_p05$|_p95$").columns
            summary[spread] = simulated.summary()[spread] if simulated else np.nan
        if self.domain in self.unestimated:
            summary.loc[self.unestimated[self.domain], list(self.deposit.grades)] = np.nan
        return summary

    def codes(self, categories: Any) -> dict[str, Array]:
        """From an array of categories, or one for each domain, to each block's number in `NAMES`."""
        by_domain = categories if isinstance(categories, Mapping) else {self.domain: categories}
        if lacking := [name for name in self.layouts if name not in by_domain]:
            raise InputError(f"There are no categories for domain {listing(lacking)}.")
        return {name: self.of(name).stated(category_codes(by_domain[name], own)) for name, own in self.layouts.items()}

    def stated(self, codes: Array) -> Array:
        """One domain's codes, with the blocks that no pass reached unclassified."""
        return np.where(self.unestimated.get(self.domain, False), UNCLASSIFIED, codes).astype(np.int8)


def category_codes(categories: Any, layout: Layout) -> Array:
    grid = layout.blocks
    if isinstance(categories, xr.DataArray) and set(categories.dims) == set(grid.dims):
        unsorted = [dim for dim in grid.dims if not categories.get_index(dim).is_monotonic_increasing]
        categories = (categories.sortby(unsorted) if unsorted else categories).transpose(*grid.dims)
    if np.shape(categories) != grid.array_shape:
        raise InputError(f"The categories have the shape {np.shape(categories)}, but the blocks {grid.array_shape}.")
    values = np.asarray(categories).ravel()[layout.parts.block_cells]
    codes = codes_of(values)
    if (codes < 0).any():
        raise InputError(f"A block of the domain has the category {values[codes < 0][0]!r}. Use {listing(NAMES)}.")
    return np.asarray(codes, dtype=np.int8)


class Categories(ShownData, xr.DataArray):  # type: ignore[override, no-untyped-call]
    __slots__ = ()

    def _is_whole(self) -> bool:
        return self.dtype == object and {"x", "y"} <= set(self.dims) <= {"x", "y", "z"} and self.size > 0


def named_categories(codes: Array, layout: Layout) -> xr.DataArray:
    """Blank outside the domain."""
    names = np.full(layout.blocks.size, "", object)
    names[layout.parts.block_cells] = np.array(NAMES, object)[codes]
    return Categories(layout.blocks.label(names).assign_coords(block_coordinates(layout.blocks)), name="category")


def block_coordinates(grid: Grid) -> dict[str, Any]:
    """The size and the azimuth too, since an axis of one block does not show them."""
    sizes = {f"d{axis}": size for axis, size in zip("xyz", grid.cell, strict=False)}
    return grid.coordinates() | sizes | ({"azimuth": grid.azimuth} if grid.azimuth else {})


def grid_of(values: xr.Dataset | xr.DataArray) -> Grid:
    axes, cell = [axis for axis in "xyz" if axis in values.dims], []
    for axis in axes:
        steps = np.diff(values[axis].values)
        if len(steps) and not (steps[0] > 0 and np.allclose(steps, steps[0])):
            raise InputError(f"The blocks must be evenly spaced along {axis}, and ascending.")
        if not len(steps) and f"d{axis}" not in values.coords:
            raise InputError(f"There is one block along {axis}, so its size is not known. Add the coordinate d{axis}.")
        cell.append(float(steps[0] if len(steps) else values[f"d{axis}"]))
    corner = [float(values[axis][0]) - size / 2 for axis, size in zip(axes, cell, strict=True)]
    grid = Grid(corner, cell, [values.sizes[axis] for axis in axes], float(values.coords.get("azimuth", 0.0)))
    if "easting" not in values.coords:
        return grid
    if not grid.azimuth:
        raise InputError("The blocks are on a turned grid. Add the coordinate `azimuth`.")
    shift = np.array([values["easting"][0, 0], values["northing"][0, 0]]) - grid.plan.centres(np.zeros(1, int))[0]
    return replace(grid, corner=[*(shift + corner[:2]), *corner[2:]])


def as_blocks(blocks: Blocks | xr.Dataset, limits: Limits | None = None) -> Blocks:
    if isinstance(blocks, Blocks):
        return blocks.within(limits)
    if not isinstance(blocks, xr.Dataset) or "tonnes" not in blocks:
        raise InputError("Give what `simulate_blocks` or `average_to_blocks` returns: blocks, with their `tonnes`.")
    blocks = blocks if "realization" in blocks.dims else blocks.expand_dims("realization")
    grid, unit, count = grid_of(blocks), blocks.attrs.get("length_unit", "m"), blocks.sizes["realization"]
    (whole,) = xr.broadcast(blocks.compute())
    flat = {str(n): v.transpose("realization", *grid.dims).values.reshape(count, -1) for n, v in whole.items()}
    flat["tonnes"] = np.nan_to_num(flat["tonnes"])
    if flat["tonnes"].min() < 0 or not flat["tonnes"].any():
        raise InputError("The blocks' tonnes must be zero or more, and not all zero.")
    lengths = _SIZES[: 5 - grid.ndim]
    grades = {name: grade_of(name, blocks[name].attrs.get("units", "")) for name in flat if name not in lengths}
    grades = {name: replace(grade, weighted_by=blocks[name].attrs.get("weighted_by")) for name, grade in grades.items()}
    grades |= {name: replace(grades[name], is_density=True) for name in grades if blocks[name].attrs.get("density")}
    for name, grade in grades.items():
        if lacking := int((np.isnan(flat[name]) & (flat["tonnes"] > 0)).any(axis=0).sum()):
            raise InputError(f"{counted(lacking, 'block')} have tonnes but no {name}. Set their tonnes to 0.")
        if grade.support not in flat:
            raise InputError(f"{name} averages by volume, so the blocks need their `volume` in m3.")
    cells = np.flatnonzero(flat["tonnes"].any(axis=0))
    columns = dict.fromkeys(lengths, np.full(flat["tonnes"].shape, np.nan)) | flat
    batch = xr.Dataset({name: (("realization", "block"), values[:, cells]) for name, values in columns.items()})
    parts = Discretization.of(grid, grid, cells, cells, np.full(len(cells), np.prod(grid.cell)))
    store = Realizations(None, count, grid, cells, parts.sizes, [batch])
    layout = Layout(parts, shapely.Polygon(), grades=grades, length_unit=unit)
    return Blocks(Deposit({ALL_DOMAINS: store}, grades, metres=METRES[unit]), {ALL_DOMAINS: layout}).within(limits)
