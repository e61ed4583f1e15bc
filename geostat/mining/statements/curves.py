"""Grade-tonnage curves with their bands."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns, band
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.statistics.summary import weighted_quantiles
from geostat.mining.blocks.codes import GROUPS, NAMES, Categories
from geostat.mining.blocks.deposit import ROUNDING, Deposit
from geostat.mining.blocks.grades import products
from geostat.mining.blocks.prospects import OF_ITS_STOPE


def decile_cutoffs(values: pd.Series, weights: Array | None, keeps: str, limits: Sequence[float] = ()) -> list[float]:
    """The samples' deciles to three figures, the end at which everything is kept, and any limit in force."""
    deciles = weighted_quantiles(values, np.arange(1, 10) / 10, weights)
    end = values.min() if keeps == "above" else values.max()
    return sorted(
        {float(f"{value:.3g}") for value in (*deciles, end)} | {limit for limit in limits if np.isfinite(limit)}
    )


def grade_tonnage(
    deposit: Deposit, categories: Categories, cutoffs: Mapping[str, Sequence[float]], level: float = 0.9
) -> pd.DataFrame:
    """Cut-offs apply to the blocks of each realization.

    For the categories, a variable's cut-off takes the place of its own limit on that side and the other limits hold,
    as do those underground.
    `model` is every block, with no limit. `tonnes_low` and `tonnes_high` are the band at `level`.
    """
    keeps = {"thickness": "above", "overburden": "below"} | {name: own.keeps for name, own in deposit.grades.items()}
    metals = [name for name, grade in deposit.grades.items() if grade.content]
    # By domain, variable, and whether the limits hold: each amount as (realization, cut-off, category).
    sums: dict[tuple[str, str, bool], Columns] = defaultdict(dict)
    for domain in deposit.domains:
        for rows, columns in deposit.pieces(domain):
            for name, values in cutoffs.items():
                for limited, part, taken, passing in _selections(deposit, columns, name, values, keeps[name]):
                    tested = (columns if name == "thickness" else taken)[name]
                    if limited and OF_ITS_STOPE + name in taken:
                        tested = np.broadcast_to(taken[OF_ITS_STOPE + name], tested.shape)
                    amounts = deposit.amounts(taken, passing, [name, *metals, *products(deposit.grades)])
                    for amount, kept in _kept(amounts, tested, values[part], keeps[name], categories[domain]).items():
                        for total in {domain, ALL_DOMAINS}:
                            shape = deposit.count, len(values), len(NAMES)
                            sums[total, name, limited].setdefault(amount, np.zeros(shape))[rows, part] += kept
    tables = []
    for domain in dict.fromkeys([*deposit.domains, ALL_DOMAINS]):
        for group in ("measured+indicated", "inferred", "model"):
            for name, values in cutoffs.items():
                own = sums[domain, name, group != "model"]
                amounts = {amount: each[..., GROUPS[group]].sum(axis=-1) for amount, each in own.items()}
                first = {"domain": domain, "category": group, "variable": name, "cutoff": values, "keeps": keeps[name]}
                tables.append(pd.DataFrame(first | _curve(deposit, amounts, name, metals, level)))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _selections(
    deposit: Deposit, columns: Columns, name: str, cutoffs: Sequence[float], keeps: str
) -> Iterator[tuple[bool, slice, Columns, Array]]:
    """Whether the limits hold, for which cut-offs, the blocks as they are taken, and which of them pass.

    In a stack, what a cut-off rejects of one seam is another's waste, so each cut-off has a selection of its own.
    """
    yield False, slice(None), columns, columns["tonnes"] > 0
    least, most = deposit.limits.get(name, (-np.inf, np.inf))
    levels = [(slice(None), -np.inf if keeps == "above" else np.inf)]
    if deposit.couples_seams:
        levels = [(slice(place, place + 1), level) for place, level in enumerate(cutoffs)]
    for part, level in levels:
        ends = (level, most) if keeps == "above" else (least, level)
        for taken, passing in deposit.with_limits({name: ends}).minable(columns):
            yield True, part, taken, passing


def _kept(amounts: Columns, tested: Array, cutoffs: Sequence[float], keeps: str, codes: Array) -> Columns:
    """Each block is added once, under the last cut-off that keeps it. A cut-off keeps all from its own onward."""
    sign, levels = 1 if keeps == "above" else -1, np.asarray(cutoffs, dtype=float)
    order = np.argsort(sign * levels)
    thresholds = (sign * levels - ROUNDING * np.abs(levels))[order].astype(np.result_type(tested, 1.0))
    signed, passed = sign * tested, np.zeros(tested.shape, np.int16)
    for each in thresholds:
        passed += signed >= each
    shape = len(tested), len(levels) + 1, len(NAMES)
    places = ((np.arange(len(tested))[:, None] * shape[1] + passed) * shape[2] + codes).ravel()
    binned = {name: np.bincount(places, each.ravel(), np.prod(shape)).reshape(shape) for name, each in amounts.items()}
    return {name: each[:, :0:-1].cumsum(axis=1)[:, ::-1][:, np.argsort(order)] for name, each in binned.items()}


def _curve(deposit: Deposit, amounts: Columns, name: str, metals: list[str], level: float) -> dict[str, Any]:
    """`amounts` are (realization, cut-off). A grade's band is over the realizations that keep any tonnes."""
    means = {amount: each.mean(axis=0) for amount, each in amounts.items()}

    def banded(column: str, mean: Array, values: Array) -> dict[str, Any]:
        return dict(zip((column, f"{column}_p05", f"{column}_p95"), (mean, *band(values)), strict=True))

    grade = banded("grade", deposit.mean_of(name, means), deposit.mean_of(name, amounts))
    columns = banded("tonnes", means["tonnes"], amounts["tonnes"]) | {"grade": grade["grade"]}
    columns |= dict(zip(("tonnes_low", "tonnes_high"), band(amounts["tonnes"], level), strict=True)) | grade
    for by, column in products(deposit.grades).items():
        columns |= banded(column, means[by] / 100, amounts[by] / 100)
    for metal in metals:
        unit, factor = deposit.grades[metal].content or ("", 1.0)
        columns |= banded(f"{metal}_grade", deposit.mean_of(metal, means), deposit.mean_of(metal, amounts))
        columns |= banded(f"{metal}_content", factor * means[metal], factor * amounts[metal])
        columns[f"{metal}_content_unit"] = unit
    return columns
