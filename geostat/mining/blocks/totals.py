"""Tonnes and grades by category, bench or block: added up within each realization, and summarised last."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, band, finite_mean, ratio
from geostat.core.estimation.passes import RECORDED
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.blocks.codes import GROUPS, NAMES, STATED, Categories
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import products

KRIGING_RECORD = (*RECORDED, "slope")
Tally = dict[str, dict[Any, Columns]]
"""By domain (and `all`), then selection, then amount: an array (realization, category)."""


def tally(
    deposit: Deposit,
    select: Callable[[Columns], Iterable[tuple[Hashable, Columns]]],
    categories: Categories | None = None,
) -> Tally:
    """Add up the amounts that `select` yields for each piece of each domain."""
    sums: Tally = defaultdict(lambda: defaultdict(lambda: defaultdict(lambda: np.zeros((deposit.count, 4)))))
    for domain, store in deposit.domains.items():
        members = np.eye(4)[categories[domain] if categories else np.zeros(len(store.cells), int)]
        for rows, columns in deposit.pieces(domain):
            for key, amounts in select(columns):
                for name, values in amounts.items():
                    by_category = values @ members
                    for total in {domain, ALL_DOMAINS}:
                        sums[total][key][name][rows] += by_category
    return {domain: sums[domain] for domain in dict.fromkeys([*deposit.domains, ALL_DOMAINS])}


def in_group(amounts: Columns, group: str = "model") -> Columns:
    return {name: values[:, GROUPS[group]].sum(axis=1) for name, values in amounts.items()}


def tonnage(tonnes: Array) -> dict[str, float]:
    low, high = band(tonnes)
    return {"tonnes": float(tonnes.mean()), "tonnes_p05": float(low), "tonnes_p95": float(high)}


def _variables(deposit: Deposit, amounts: Columns) -> list[str]:
    return [*deposit.grades, *(["thickness"] if "area" in amounts else [])]


def _summary(deposit: Deposit, amounts: Columns) -> dict[str, Any]:
    means = {name: values.mean() for name, values in amounts.items()}
    row: dict[str, Any] = {"volume_m3": means["volume"], **tonnage(amounts["tonnes"])}
    row |= {column: means[name] / 100 for name, column in products(deposit.grades).items()}
    row |= {name: float(deposit.mean_of(name, means)) for name in _variables(deposit, amounts)}
    for name, grade in deposit.grades.items():
        if grade.content:
            row |= {f"{name}_content": means[name] * grade.content[1], f"{name}_content_unit": grade.content[0]}
    return row


def _bands(deposit: Deposit, amounts: Columns) -> dict[str, float]:
    """P05 and P95 of each grade, over the realizations that have any tonnes, and of each content."""
    values = {name: deposit.mean_of(name, amounts) for name in _variables(deposit, amounts)}
    values |= {f"{name}_content": amounts[name] * g.content[1] for name, g in deposit.grades.items() if g.content}
    values |= {column: amounts[name] / 100 for name, column in products(deposit.grades).items()}
    return {
        f"{name}_{end}": float(value)
        for name, each in values.items()
        for end, value in zip(("p05", "p95"), band(each), strict=True)
    }


def realization_totals(deposit: Deposit) -> pd.DataFrame:
    """The whole model in each realization, before any limit."""
    tables = []
    for domain, sums in tally(deposit, lambda columns: [("", deposit.amounts(columns, columns["tonnes"] > 0))]).items():
        amounts = in_group(sums[""])
        columns = {"realization": np.arange(deposit.count), "domain": domain, "tonnes": amounts["tonnes"]}
        columns |= {name: deposit.mean_of(name, amounts) for name in _variables(deposit, amounts)}
        tables.append(pd.DataFrame(columns | {"volume_m3": amounts["volume"]}))
    return pd.concat(tables, ignore_index=True)


def statement(deposit: Deposit, categories: Categories) -> pd.DataFrame:
    """After limits, in situ and undiluted. Grades are weighted by the tonnes of every realization."""
    sums = tally(deposit, lambda columns: [("", deposit.stated(columns))], categories)
    return pd.DataFrame(
        {"domain": domain, **_row(deposit, each[""], group)} for domain, each in sums.items() for group in STATED
    )


def with_bands(deposit: Deposit, tabulate: Callable[[Deposit], pd.DataFrame]) -> pd.DataFrame:
    """One estimate says nothing of how sure it is. Its bands are those of any realizations beside it."""
    table = tabulate(deposit)
    if deposit.count > 1:
        return table
    ends = table.filter(regex="_p05$|_p95$|^tonnes_(low|high)$").columns
    table[ends] = tabulate(deposit.simulated).reindex(table.index)[ends] if deposit.simulated else np.nan
    return table


def at_other_limits(others: Sequence[Deposit], categories: Categories) -> list[pd.DataFrame]:
    """Of deposits that differ only in their limits: the two totals of all domains. The blocks are read once."""
    deposit = others[0]
    sums = tally(deposit, lambda columns: enumerate(each.stated(columns) for each in others), categories)[ALL_DOMAINS]
    return [pd.DataFrame(_row(deposit, each, g) for g in ("measured+indicated", "inferred")) for each in sums.values()]


def _row(deposit: Deposit, by_category: Columns, group: str) -> dict[str, Any]:
    amounts = in_group(by_category, group)
    return {"category": group, **_summary(deposit, amounts), **_bands(deposit, amounts)}


def effect_of_limits(deposit: Deposit, categories: Categories | None = None) -> pd.DataFrame:
    """What is left of the whole model as each limit is added; then what any categories hold of that."""
    steps = ["in place", *deposit.steps]

    def select(columns: Columns) -> Iterable[tuple[str, Columns]]:
        return ((step, deposit.stated(columns, steps=steps[1 : i + 1])) for i, step in enumerate(steps))

    sums = tally(deposit, select, categories)[ALL_DOMAINS]
    rows = {step: in_group(sums[step]) for step in steps}
    rows |= {group: in_group(sums[steps[-1]], group) for group in ("measured+indicated", "inferred") if categories}
    return pd.DataFrame({"limit": step, **_summary(deposit, amounts)} for step, amounts in rows.items())


def diluted(
    stated: pd.DataFrame, deposit: Deposit, dilution: float, recovery: float, waste: Mapping[str, float]
) -> pd.DataFrame:
    """A statement as mined. Dilution is waste over ore plus waste, by mass; recovery is the share of the ore taken.

    A grade is given only where the waste's is known: from `waste`, or zero for a metal measured by mass.
    """
    tonnes = ["tonnes", "tonnes_p05", "tonnes_p95"]
    table = stated[["domain", "category"]].join(stated[tonnes] * recovery / (1 - dilution))
    for name, grade in deposit.grades.items():
        if grade.support == "tonnes" and (name in waste or grade.metal or not dilution):
            for column in (name, f"{name}_p05", f"{name}_p95"):
                table[column] = stated[column] * (1 - dilution) + waste.get(name, 0.0) * dilution
    return table


def intervals(totals: Mapping[str, pd.DataFrame], variables: Sequence[str]) -> pd.DataFrame:
    """Mean, P05, P95 and the interval's half-width in percent, for tables of realization totals by their names."""
    rows = {}
    for variable in ("tonnes", *variables):
        for name, table in totals.items():
            own = table[table["domain"] == ALL_DOMAINS].dropna(subset=variable)
            values, tonnes = own[variable].to_numpy(), own["tonnes"].to_numpy()
            # As in the statement, a grade is the mean content over the mean tonnes.
            mean = np.average(values, weights=tonnes) if variable != "tonnes" and tonnes.any() else values.mean()
            low, high = band(values)
            rows[variable, name] = (mean, float(low), float(high), float(ratio(50 * (high - low), abs(mean))))
    return pd.DataFrame(rows, ["mean", "P05", "P95", "± %"]).T


def tonnes_by_bench(deposit: Deposit, height: float) -> pd.DataFrame:
    """Tonnes within the limits, each block shared among the benches it spans. Empty if elevations are not known."""
    sums: dict[int, Array] = defaultdict(lambda: np.zeros(deposit.count))
    for domain in deposit.domains:
        for rows, columns in deposit.pieces(domain):
            if "top" not in columns:
                return pd.DataFrame()
            stated = deposit.stated(columns, [])["tonnes"]
            kept = stated > 0
            row = np.nonzero(kept)[0]
            top, bottom = (
                np.broadcast_to(columns[end], kept.shape)[kept].astype(float) / height for end in ("top", "bottom")
            )
            top, first = np.maximum(top, bottom + 1e-6), np.floor(bottom).astype(int)
            for above in range(int(np.ceil(top - first).max(initial=0))):
                spanned = (np.minimum(top, first + above + 1) - np.maximum(bottom, first + above)).clip(0)
                share = spanned / (top - bottom)
                slots = (first - first.min()) * len(kept) + row
                tonnes = np.bincount(slots, share * stated[kept], (np.ptp(first) + 1) * len(kept))
                for bench, values in enumerate(tonnes.reshape(-1, len(kept)), first.min() + above):
                    sums[bench][rows] += values
    return pd.DataFrame(
        {"toe": bench * height, "crest": (bench + 1) * height, **tonnage(sums[bench])}
        for bench in sorted(sums, reverse=True)
        if sums[bench].any()
    )


def block_summary(deposit: Deposit, domain: str) -> pd.DataFrame:
    """Tonnes are the mean over realizations. Grades are weighted by them, so a pinch-out adds nothing."""
    parts = []
    for blocks in deposit.domains[domain].block_slices():
        columns = deposit.read(domain, slice(None), blocks)
        stated = deposit.stated(columns, [])["tonnes"]
        means = {name: values.mean(axis=0) for name, values in deposit.amounts(columns, columns["tonnes"] > 0).items()}
        part = {"tonnes": means["tonnes"]}
        for name in (*deposit.grades, *(name for name in ("thickness", "depth", "interburden") if name in columns)):
            part[name] = deposit.mean_of(name, means) if name in deposit.grades else finite_mean(columns[name])
            part[f"{name}_p05"], part[f"{name}_p95"] = band(columns[name])
        part["volume_m3"] = means["volume"]
        part["tonnes_within_limits"] = stated.mean(axis=0)
        part["probability_within_limits"] = (stated > 0).mean(axis=0)
        shares = {"in_pit": deposit.prospects.in_pit, "probability_mined": deposit.prospects.chances}
        shares |= {"in_pillar": deposit.prospects.in_pillar}
        shares |= {"in_stopes": deposit.prospects.stopes.shares} if deposit.prospects.stopes else {}
        part |= {name: each[domain][blocks] for name, each in shares.items() if each}
        part |= {f"share_{name}": zone.shares[domain][blocks] for name, zone in deposit.zones.items()}
        part |= {"floor": finite_mean(columns["floor"])} if "floor" in columns else {}
        part |= {"remaining": share_remaining(columns)} if "uncut" in columns else {}
        if "strip_ratio" in columns:
            part["strip_ratio"] = 1 / np.maximum(ratio(1, columns["strip_ratio"]).mean(axis=0), 1e-9)
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def share_remaining(columns: Columns) -> Array:
    """Of each block's seam over the realizations, after the ground has cut it."""
    cut, uncut = (
        each.mean(axis=0, dtype=float) for each in (columns["thickness"] * columns["footprint"], columns["uncut"])
    )
    return np.where(uncut > 0, ratio(cut, uncut), columns["footprint"].mean(axis=0))


def block_table(
    grid: Grid, cells: Array, domain: str, summary: pd.DataFrame, codes: Array, kriged: Mapping[str, xr.Dataset]
) -> pd.DataFrame:
    """A domain's rows of the block model. Its index is the blocks' cells."""
    axes = "xyz"[: grid.ndim]
    table = pd.DataFrame(grid.centres(cells), columns=list(axes)).assign(domain=domain)
    table = table.assign(**{f"d{axis}": size for axis, size in zip(axes, grid.cell, strict=True)})
    table = table.assign(tonnes=summary["tonnes"], category=np.array(NAMES)[codes]).join(summary.drop(columns="tonnes"))
    for name in (column.removesuffix("_p95") for column in summary if column.endswith("_p95")):
        values = kriged[name]["estimate"].values if name in kriged else np.nan
        table.insert(table.columns.get_loc(f"{name}_p95") + 1, f"{name}_kriged", values)
    for name, estimates in kriged.items():
        for recorded in (recorded for recorded in KRIGING_RECORD if recorded in estimates):
            table[f"{name}_{recorded}"] = estimates[recorded].values
    return table.set_axis(cells)


def without_kriging_record(blocks: pd.DataFrame) -> pd.DataFrame:
    kriged = [column.removesuffix("_kriged") for column in blocks.filter(regex="_kriged$")]
    return blocks.drop(columns=[f"{name}_{key}" for name in kriged for key in KRIGING_RECORD], errors="ignore")
