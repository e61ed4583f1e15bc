"""Someone else's block model against the composites, our estimate and our realizations."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geostat.core.arrays import Array, Columns, band
from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.straightening import in_place
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.statistics.declustering import decluster
from geostat.mining.blocks import totals
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.codes import GROUPS, NAMES, STATED
from geostat.mining.blocks.deposit import Deposit, added_up
from geostat.mining.blocks.grades import Grade
from geostat.mining.blocks.store import Realizations
from geostat.mining.checks.comparisons import COMPOSITES, Weighed, stacked, swaths_of
from geostat.mining.files.other_models import SIZES, code_of, read_other_model
from geostat.mining.files.tables import Table, open_table, table_of

THEIRS, OURS, REALIZATIONS, OUTSIDE = "theirs", "ours", "realizations", "outside our domains"
_LEAST_INSIDE = 0.002


@dataclass(frozen=True, eq=False, repr=False)
class ModelAudit(Shown):
    by_domain: pd.DataFrame
    """In place: each `model`'s tonnes and grades."""
    statement: pd.DataFrame
    """By their categories, within our limits: `theirs`, `ours`, our band, and the share of it `below` theirs."""
    curves: pd.DataFrame
    swaths: pd.DataFrame
    grades: Mapping[str, Grade]
    length_unit: str
    name: str


def audit_model(
    model: str | PathLike[str] | pd.DataFrame | Table,
    blocks: Blocks,
    samples: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    weights: Mapping[str, pd.DataFrame] | None = None,
    columns: Mapping[str, str] | None = None,
    size: Sequence[float] | None = None,
    azimuth: float = 0.0,
    origin: Sequence[float] | None = None,
    density: float | None = None,
    domains: Mapping[str, Sequence[object]] | None = None,
    categories: Mapping[str, Sequence[object]] | None = None,
    missing: Collection[str | float] = MISSING_NUMBERS,
) -> ModelAudit:
    """Set a block model from another program against the composites and against our blocks.

    Parameters
    ----------
    model
        A table with a row for each block or sub-block.
    blocks, samples, weights
        Ours, within the limits; and each domain's samples, with their declustering weights.
    columns, size, azimuth, origin, density, domains, categories
        As under `audit` in a study file.

    Returns
    -------
    The tables `by_domain`, `statement`, `curves` and `swaths`. It plots the last two by those names.
    """
    if not isinstance(blocks, Blocks) or blocks.grid.ndim != 3:
        raise InputError(
            "Another model is audited against our blocks of a volume, from `simulate_blocks` or an estimate."
        )
    table = table_of(model, "the block model") if isinstance(model, pd.DataFrame) else model
    table = table if isinstance(table, Table) else open_table(Path(table))
    grades = {name: grade for name, grade in blocks.deposit.grades.items() if name not in blocks.deposit.derived}
    units = {name: grade.unit for name, grade in grades.items() if not grade.is_density}
    keys: dict[str, Any] = {"columns": columns, "size": size, "azimuth": azimuth, "origin": origin}
    keys |= {"domains": domains, "categories": categories}
    theirs = read_other_model(table, units, blocks.length_unit, missing=missing, **keys)
    names = [name for name in units if name in theirs]
    theirs = _weighed(_placed(theirs, blocks, domains or {}, table.name), blocks, density, names, table.name)
    by_domain = dict(samples) if isinstance(samples, Mapping) else {blocks.domain: samples}
    shares = weights or {name: decluster(own, names, layout=blocks.layouts[name]) for name, own in by_domain.items()}
    sides = _Sides(theirs, blocks, {name: in_place(own) for name, own in by_domain.items()}, shares, names)
    return ModelAudit(
        sides.by_domain(),
        _statement(theirs, blocks, names, azimuth),
        stacked({name: sides.curves(name) for name in names}, "variable"),
        stacked({name: swaths_of(sides.weighed(name, list(blocks.layouts))) for name in names}, "variable"),
        blocks.deposit.grades,
        blocks.length_unit,
        table.name,
    )


def _placed(theirs: pd.DataFrame, blocks: Blocks, codes: Mapping[str, Sequence[object]], name: str) -> pd.DataFrame:
    """Each of their blocks with our `domain`, and the `host` and `row` of our nearest block, whose limits it takes."""
    grid, stores, places = blocks.grid, blocks.deposit.domains, positions(theirs)
    cells = grid.locate(places)
    held = np.array(
        [np.append(grid.spread(store.sizes, store.cells, 0).ravel(), 0)[cells] for store in stores.values()]
    )
    if np.mean(held.any(axis=0)) < _LEAST_INSIDE:
        spans = ", ".join(f"{axis} {theirs[axis].min():,.0f} to {theirs[axis].max():,.0f}" for axis in "xyz")
        raise InputError(
            f"{name} misses our model: its blocks span {spans}. Check its unit and its datum. If its centroids are "
            "along its own axes, give their `origin`."
        )
    names = np.array(list(stores), object)
    domain = pd.Series(np.where(held.any(axis=0), names[held.argmax(axis=0)], OUTSIDE), theirs.index)
    if "domain" in theirs and (codes or set(stores) != {ALL_DOMAINS}):
        listed = {require_choice(ours, stores, "domain"): own for ours, own in codes.items()}
        known = {code_of(code): ours for ours in stores for code in listed.get(ours, [ours])}
        domain = theirs["domain"].map(code_of).map(known).fillna(OUTSIDE)
        if (domain == OUTSIDE).all():
            raise InputError(
                f"{name} has the domains {listing(theirs['domain'].unique())}, and ours are {listing(stores)}. Say "
                f"which is which under `domains`, as in {{{names[0]}: [{theirs['domain'].iloc[0]}]}}."
            )
    nearest = {ours: KDTree(grid.centres(store.cells)).query(places) for ours, store in stores.items()}
    hosts = domain.mask(domain == OUTSIDE, names[np.argmin([gaps for gaps, _ in nearest.values()], axis=0)])
    rows = np.select([hosts == ours for ours in stores], [found for _, found in nearest.values()])
    return theirs.assign(domain=domain, host=hosts, row=rows)


def _weighed(theirs: pd.DataFrame, blocks: Blocks, density: float | None, names: list[str], name: str) -> pd.DataFrame:
    """With its `tonnes`, and without the blocks that have no grade at all."""
    if density or "density" in theirs:
        tonnes = theirs["volume"] * (density or theirs["density"])
    else:
        tonnes = theirs.get("tonnes")
    if tonnes is None:
        warn("audited-model", f"{name} has no density, so each of its blocks takes that of our nearest one.")
        ours = pd.concat(blocks.summaries()).eval("tonnes / volume_m3")
        tonnes = theirs["volume"] * ours.reindex(pd.MultiIndex.from_frame(theirs[["host", "row"]])).to_numpy()
    # Blocks that were not estimated often hold a negative code.
    graded = theirs[names].where(theirs[names] >= 0)
    is_used = graded.notna().any(axis=1) & (tonnes > 0)
    if lacking := int((~is_used & (theirs["domain"] != OUTSIDE)).sum()):
        message = f"{counted(lacking, 'block')} of {name} in our domains have no grade or no tonnes, and are left out."
        warn("audited-model", message)
    return theirs.assign(tonnes=tonnes, **graded)[is_used]


@dataclass(frozen=True, eq=False)
class _Sides:
    theirs: pd.DataFrame
    blocks: Blocks
    samples: Mapping[str, pd.DataFrame]
    weights: Mapping[str, pd.DataFrame]
    names: Sequence[str]

    def weighed(self, name: str, domains: Sequence[str]) -> dict[str, Weighed]:
        theirs, ours, composites = self.theirs[self.theirs["domain"].isin(domains)], [], []
        for domain in domains:
            summary, samples, shares = (
                self.blocks.of(domain).summary(),
                self.samples[domain],
                self.weights[domain][name],
            )
            tonnes = summary["tonnes"].mask(self.blocks.unestimated.get(domain, summary["tonnes"] < 0), 0)
            ours.append((self.blocks.grid.centres(self.blocks.deposit.domains[domain].cells), summary[name], tonnes))
            composites.append((positions(samples), samples[name], tonnes.sum() * shares / shares.sum()))
        found = {THEIRS: Weighed(positions(theirs), theirs[name].to_numpy(), theirs["tonnes"].to_numpy())}
        for method, parts in ((OURS, ours), (COMPOSITES, composites)):
            found[method] = Weighed(*map(np.concatenate, zip(*parts, strict=True)))
        return found

    def by_domain(self) -> pd.DataFrame:
        everything, simulated = list(self.blocks.layouts), self.blocks.simulated
        drawn = simulated.totals().groupby("domain") if simulated else None
        rows = []
        groups = {name: [name] for name in everything} | ({ALL_DOMAINS: everything} if len(everything) > 1 else {})
        for domain, members in groups.items():
            sides = {name: self.weighed(name, members) for name in self.names}
            for model, first in sides[self.names[0]].items():
                tonnes = np.nan if model == COMPOSITES else first.weights.sum()
                rows.append(
                    {"domain": domain, "model": model, "tonnes": tonnes} | {n: sides[n][model].mean for n in sides}
                )
            for end, level in (("P05", 0.05), ("P95", 0.95)) if drawn else ():
                ends = drawn.get_group(domain)[["tonnes", *self.names]].quantile(level)  # type: ignore[union-attr]
                rows.append({"domain": domain, "model": f"{REALIZATIONS}, {end}", **ends})
        if len(beyond := self.theirs[self.theirs["domain"] == OUTSIDE]):
            means = {name: np.average(beyond[name].fillna(0), weights=beyond["tonnes"]) for name in self.names}
            rows.append({"domain": OUTSIDE, "model": THEIRS, "tonnes": beyond["tonnes"].sum(), **means})
        return pd.DataFrame(rows)

    def curves(self, name: str) -> pd.DataFrame:
        deposit, sides = self.blocks.deposit, self.weighed(name, list(self.blocks.layouts))
        limits = [end for part in deposit.by_zone() for end in part.limits.get(name, ()) if np.isfinite(end)]
        cutoffs, keeps = sides[THEIRS].trial_cutoffs(limits), deposit.grades[name].keeps
        curves = {THEIRS: sides[THEIRS].curve(cutoffs, keeps)}
        if deposit.count == 1:
            curves[OURS] = sides[OURS].curve(cutoffs, keeps)
        if simulated := self.blocks.simulated:
            curves[REALIZATIONS] = _realized_curve(simulated.deposit, name, cutoffs)
        return stacked(curves, "method")


def _realized_curve(deposit: Deposit, name: str, cutoffs: Sequence[float]) -> pd.DataFrame:
    def select(columns: Columns) -> Iterator[tuple[float, Columns]]:
        sign = 1 if deposit.grades[name].keeps == "above" else -1
        return ((cutoff, deposit.amounts(columns, sign * columns[name] >= sign * cutoff, [name])) for cutoff in cutoffs)

    rows = []
    for cutoff, by_category in totals.tally(deposit, select)[ALL_DOMAINS].items():
        amounts = totals.in_group(by_category)
        grade = deposit.mean_of(name, {key: values.mean() for key, values in amounts.items()})
        rows.append({"cutoff": cutoff, **totals.tonnage(amounts["tonnes"]), "grade": float(grade)})
    return pd.DataFrame(rows)


def _statement(theirs: pd.DataFrame, blocks: Blocks, names: Sequence[str], azimuth: float) -> pd.DataFrame:
    """Each of our blocks takes the category of their nearest one, if that reaches it. So the ground is the same."""
    deposit, groups = blocks.deposit, STATED if "category" in theirs else ["model"]
    if lacking := [name for name in _tested(deposit) if name not in names]:
        warn("audited-model", f"Their model has no {listing(lacking)}, which counts as zero against the cut-offs.")
    theirs = theirs.assign(code=theirs.get("category", pd.Series(NAMES[0], theirs.index)).map(NAMES.index))
    stated = added_up(_stated(own, deposit, str(host)) for host, own in theirs.groupby("host"))
    codes = {domain: _codes_at(theirs, blocks, domain, azimuth) for domain in blocks.layouts}

    def by_category(own: Deposit) -> Columns:
        return totals.tally(own, lambda columns: [("", own.stated(columns))], codes)[ALL_DOMAINS][""]

    ours, simulated = by_category(deposit), blocks.simulated
    drawn = by_category(simulated.deposit) if simulated else None
    rows = []
    for group in (group for group in groups if stated["tonnes"][:, GROUPS[group]].any()):
        means = {name: values.mean(keepdims=True) for name, values in totals.in_group(ours, group).items()}
        of_ours, spread = (
            _quantities(deposit, means, names),
            drawn and _quantities(deposit, totals.in_group(drawn, group), names),
        )
        for quantity, value in _quantities(deposit, totals.in_group(stated, group), names).items():
            row = {"category": group, "quantity": quantity, THEIRS: value.item(), OURS: of_ours[quantity].item()}
            if spread:
                row |= dict(zip(("p05", "p95"), map(float, band(spread[quantity])), strict=True))
                row["below"] = float(np.mean(spread[quantity] < value))
            rows.append(row)
    return pd.DataFrame(rows, columns=["category", "quantity", THEIRS, OURS, "p05", "p95", "below"])


def _tested(deposit: Deposit) -> list[str]:
    limited = [name for name in (*deposit.limits, *(deposit.prospects.underground or ())) if name in deposit.grades]
    return list(dict.fromkeys(part for name in limited for part in deposit.derived.get(name, [name])))


def _quantities(deposit: Deposit, amounts: Columns, names: Sequence[str]) -> Columns:
    found = {"tonnes": amounts["tonnes"]}
    for name in names:
        found[name] = deposit.mean_of(name, amounts)
        if content := deposit.grades[name].content:
            found[f"{name}_content"] = amounts[name] * content[1]
    return found


def _stated(theirs: pd.DataFrame, ours: Deposit, host: str) -> Columns:
    """(1, category): their own tonnes and grades, under the zones, the pit and the workings of our nearest blocks."""
    rows, store = theirs["row"].to_numpy(), ours.domains[host]
    stored = [name for name in ours.grades if name not in ours.derived]
    values = theirs.reindex(columns=["volume", "tonnes", *stored]).fillna(0)
    batch = xr.Dataset({name: (("realization", "block"), column.to_numpy()[None]) for name, column in values.items()})

    def at_theirs(by_domain: Mapping[str, Array]) -> dict[str, Array]:
        return {host: by_domain[host][rows]} if host in by_domain else {}

    sizes = theirs["volume"].to_numpy() / (store.sizes[rows] * ours.metres**3)
    deposit = replace(
        ours,
        domains={host: Realizations(None, 1, store.grid, store.cells[rows], store.sizes[rows], [batch])},
        surfaces=at_theirs(ours.surfaces),
        zones={name: replace(zone, shares=at_theirs(zone.shares), densities={}) for name, zone in ours.zones.items()},
        prospects=ours.prospects.of_other_blocks(host, rows, sizes),
    )
    members = np.eye(len(NAMES))[theirs["code"]]
    return {name: amounts @ members for name, amounts in deposit.stated(deposit.read(host, slice(None))).items()}


def _codes_at(theirs: pd.DataFrame, blocks: Blocks, domain: str, azimuth: float) -> Array:
    own = theirs[theirs["domain"] == domain]
    places = blocks.grid.centres(blocks.deposit.domains[domain].cells)
    if own.empty:
        return np.zeros(len(places), int)
    nearest = own.iloc[KDTree(positions(own)).query(places)[1]]
    steps = Grid((0, 0, 0), (1, 1, 1), (1, 1, 1), azimuth).to_local(places - positions(nearest))
    gaps = (np.abs(steps) - nearest[SIZES].to_numpy() / 2).clip(0)
    return np.where(np.linalg.norm(gaps, axis=1) <= max(blocks.grid.cell) / 2, nearest["code"], 0)
