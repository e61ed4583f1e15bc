"""Grade-tonnage curves with their bands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geostat.arrays import Array, Columns
from geostat.resources.categories import Categories
from geostat.resources.deposit import Deposit, within
from geostat.resources.totals import in_group, tally, tonnage
from geostat.statistics.summary import weighted_quantiles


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
    keeps = {name: deposit.grades[name].keeps if name in deposit.grades else "above" for name in cutoffs}

    def select(columns: Columns) -> Iterable[tuple[tuple[str, float, bool], Columns]]:
        for name, values in cutoffs.items():
            least, most = deposit.limits.get(name, (-np.inf, np.inf))
            other_side = (-np.inf, most) if keeps[name] == "above" else (least, np.inf)
            freed = replace(deposit, limits={**deposit.limits, name: other_side})
            parts = [(False, columns, columns["tonnes"] > 0), *((True, *each) for each in freed.minable(columns))]
            for limited, taken, passing in parts:
                amounts = deposit.amounts(taken, passing, [name])
                needed = ("tonnes", name, deposit.grades[name].support) if name in deposit.grades else amounts
                tested = (columns if name == "thickness" else taken)[name]
                for cutoff in values:
                    kept = within(tested, *((cutoff, np.inf) if keeps[name] == "above" else (-np.inf, cutoff)))
                    yield (name, cutoff, limited), {each: amounts[each] * kept for each in needed}

    rows = []
    for domain, sums in tally(deposit, select, categories).items():
        for group in ("measured+indicated", "inferred", "model"):
            for name, cutoff in ((name, cutoff) for name, values in cutoffs.items() for cutoff in values):
                amounts = in_group(sums[name, cutoff, group != "model"], group)
                grade = float(deposit.mean_of(name, {each: values.mean() for each, values in amounts.items()}))
                _, low, high = tonnage(amounts["tonnes"], level).values()
                row = {"domain": domain, "category": group, "variable": name, "cutoff": cutoff, "keeps": keeps[name]}
                rows.append(row | tonnage(amounts["tonnes"]) | {"grade": grade, "tonnes_low": low, "tonnes_high": high})
    return pd.DataFrame(rows)
