"""How one statement became another, step by step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.units import SOLD_BY
from geostat.mining.blocks.codes import STATED
from geostat.mining.files.runs import RunResults

EARLIER, NOW, REMOVED, ADDED = "earlier", "now", "domains removed", "domains added"
CAUSES = ("volume", "density", "limits", "classification", "grade")
STEPS = (EARLIER, REMOVED, ADDED, *CAUSES, NOW)


def _stated(run: RunResults) -> pd.DataFrame:
    """By domain and category, with each metal's content in tonnes."""
    rows = run.statement.set_index(["domain", "category"])
    for name in (each.removesuffix("_unit") for each in rows if each.endswith("_content_unit")):
        rows[name] *= rows.pop(f"{name}_unit").map(SOLD_BY)
    return rows


def _shared_metals(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    return [name for name in new if name.endswith("_content") and name in old]


def _domains(*stated: pd.DataFrame) -> list[str]:
    return [name for name in dict.fromkeys(d for each in stated for d, _ in each.index) if name != ALL_DOMAINS]


def side_by_side(earlier: RunResults, now: RunResults, grades: list[str]) -> pd.DataFrame:
    """Both statements. A domain that one lacks has no tonnes there; contents are in tonnes."""
    old, new = _stated(earlier), _stated(now)
    index = pd.MultiIndex.from_product([[*_domains(new, old), ALL_DOMAINS], STATED], names=["domain", "category"])
    amounts, columns = ["tonnes", *_shared_metals(old, new)], dict[str, pd.Series]()
    for name in ("tonnes", *grades, *amounts[1:]):
        before, after = (each[name].reindex(index).astype(float) for each in (old, new))
        before, after = (each.fillna(0) if name in amounts else each for each in (before, after))
        columns |= {f"{name}_{EARLIER}": before, f"{name}_{NOW}": after, f"{name}_change": after - before}
    return pd.DataFrame(columns).reset_index()


def _factors(run: RunResults, stated: pd.DataFrame, domain: str, category: str, quantity: str) -> Array:
    """Their product is the quantity: the volume in place, its density, the share that passes, and so on."""
    whole = run.realizations.loc[run.realizations["domain"] == domain, ["volume_m3", "tonnes"]].mean()
    blocks = run.blocks if domain == ALL_DOMAINS else run.blocks[run.blocks["domain"] == domain]
    row = stated.loc[domain, category]
    amounts = np.array([1, *whole, blocks["tonnes_within_limits"].sum(), row["tonnes"], row[quantity]], dtype=float)
    return ratio(amounts[1:], amounts[:-1])


def _steps(before: Array, after: Array) -> Mapping[str, float]:
    """One factor after another takes its new value. One that is undefined, as a share of nothing is, does not move."""
    before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    levels = np.nan_to_num([np.prod([*after[:done], *before[done:]]) for done in range(len(CAUSES) + 1)])
    return {EARLIER: levels[0], **dict(zip(CAUSES, np.diff(levels), strict=True)), NOW: levels[-1]}


def waterfall(earlier: RunResults, now: RunResults) -> pd.DataFrame:
    """A row for each domain, category and quantity, whose `STEPS` add up from the earlier figure to the new one.

    The total is the sum of the domains. If the runs share none, the ground was divided anew and is compared whole.
    """
    old, new = _stated(earlier), _stated(now)
    olds, news, rows = _domains(old), _domains(new), []
    domains = _domains(new, old) if set(olds) & set(news) else [ALL_DOMAINS]
    for domain, category, quantity in pd.MultiIndex.from_product(
        [domains, STATED, ["tonnes", *_shared_metals(old, new)]]
    ):
        key = domain, category
        if key not in new.index:
            steps: Mapping[str, float] = {EARLIER: old[quantity][key], REMOVED: -old[quantity][key]}
        elif key not in old.index:
            steps = {ADDED: new[quantity][key], NOW: new[quantity][key]}
        else:
            steps = _steps(_factors(earlier, old, *key, quantity), _factors(now, new, *key, quantity))
        rows.append(
            {"domain": domain, "category": category, "quantity": quantity, **dict.fromkeys(STEPS, 0.0), **steps}
        )
    table = pd.DataFrame(rows)
    if domains == [ALL_DOMAINS]:
        return table
    total = table.groupby(["category", "quantity"], sort=False)[list(STEPS)].sum().reset_index()
    return pd.concat([table, total.assign(domain=ALL_DOMAINS)], ignore_index=True)
