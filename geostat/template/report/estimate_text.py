"""The sentences on an estimate that the author chose, and on the zones."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted, listing
from geostat.core.estimation.passes import Pass
from geostat.core.rounding import mass, significant
from geostat.mining.blocks.blocks import INVERSE_DISTANCE, KRIGED, SIMULATED, Blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.layouts import Layout
from geostat.plot.labels import Labels, capitalised, length
from geostat.template.study.schema.reporting import Classification

NAMES = {KRIGED: "kriging", INVERSE_DISTANCE: "inverse distance", SIMULATED: "simulation"}


def basis(resource: Blocks) -> str:
    """What the statement's figures are."""
    if resource.estimate == SIMULATED:
        return f"the mean of {resource.deposit.count} realizations"
    estimated, simulated = f"estimated by {NAMES[resource.estimate]}", resource.deposit.realized
    if not simulated:
        return f"{estimated}. Nothing was simulated, so there is no interval"
    count = next(iter(simulated.values())).count
    return f"{estimated}. P05 and P95 are those of {count} realizations of the same blocks, which are not smoothed"


def method(estimate: str, power: float | None) -> str:
    how = (
        "its kriged grade"
        if estimate == KRIGED
        else f"inverse distance to the power {power or 2:g}, with kriging's search"
    )
    return f"Each block is stated by {how}."


def unestimated(blocks: Blocks) -> str | None:
    is_left = blocks.unestimated.get(blocks.domain, np.zeros(1, bool)) & blocks.layout.parts.inside
    if not is_left.any():
        return None
    tonnes = blocks.summary()["tonnes"]
    left = tonnes[is_left].sum()
    amount = f"{mass(left)} or {100 * left / tonnes.sum():.1f} % of the tonnes"
    return f"No pass reaches {counted(int(is_left.sum()), 'block')}, with {amount}. Those are left out."


def following(layout: Layout) -> str | None:
    if layout.straightening is None:
        return None
    return (
        f"The body is pressed flat onto its mean plane, which {layout.straightening.plane}. So the variograms, the "
        "searches and any simulation follow its folds, and distances are along it."
    )


def high_grades(rules: Mapping[str, Mapping[str, Any]], labels: Labels) -> str:
    return " ".join(
        f"A sample with {labels.name(name)} above {rule['above']:g} {labels.unit(name)} counts in full within "
        f"{length(rule['within'])} {labels.length_unit} of a block, and beyond that is "
        f"{'capped there' if rule['beyond'] == 'capped' else 'left out'}."
        for name, rule in rules.items()
    )


def contacts(soft: Mapping[tuple[str, str], float], labels: Labels) -> str:
    lent = [
        f"{taker} also uses the samples of {lender} within {length(distance)} {labels.length_unit} of it"
        for (taker, lender), distance in soft.items()
    ]
    return (
        f"{'; '.join(lent)}. Any other contact is hard."
        if lent
        else "Every contact is hard: a domain uses only its own samples."
    )


def zone_densities(deposit: Deposit) -> str:
    """Empty unless a zone has one of its own."""
    parts = []
    for name, zone in deposit.zones.items():
        domains_by_density = defaultdict(list)
        for domain, density in zone.densities.items():
            domains_by_density[f"{density:.4g}"].append(domain)
        if len(domains_by_density) == 1 and len(zone.densities) == len(deposit.domains):
            parts.append(f"{next(iter(domains_by_density))} t/m³ in {name}")
        elif domains_by_density:
            by_domain = ", ".join(f"{density} in {listing(names, 30)}" for density, names in domains_by_density.items())
            parts.append(f"in {name}, {by_domain} (t/m³)")
    return "; ".join(parts)


def gap(stated: pd.DataFrame, simulated: pd.DataFrame, name: str, labels: Labels) -> tuple[float, str]:
    """Of the larger group of categories: the most by which tonnes or grade differ, as a share, and the sentence."""
    own, drawn = (rows.query("domain == 'all'").set_index("category") for rows in (stated, simulated))
    category = own.loc[["measured+indicated", "inferred"], "tonnes"].idxmax()
    tonnes, grade = (drawn.loc[category, key] / (own.loc[category, key] or np.nan) - 1 for key in ("tonnes", name))
    group = "Inferred" if category == "inferred" else "Measured and Indicated"
    more = f"{100 * abs(tonnes):.0f} % {'more' if tonnes > 0 else 'fewer'}" if abs(tonnes) >= 0.005 else "the same"
    richer = f"{100 * abs(grade):.0f} % {'higher' if grade > 0 else 'lower'}" if abs(grade) >= 0.005 else "the same"
    sentence = f"In its {group} blocks the realizations give {more} tonnes, with {labels.name(name)} {richer}."
    return float(np.nan_to_num(max(abs(tonnes), abs(grade)))), sentence


def unsupported(rows: pd.DataFrame, by_confidence: bool, least_share: float, labels: Labels) -> Iterator[str]:
    rule = "the confidence rule gives" if by_confidence else "the holes nearby support"
    for _, row in rows[rows["unsupported"] > least_share * rows["tonnes"]].iterrows() if len(rows) else ():
        where = f" in {row['domain']}" if rows["domain"].nunique() > 1 else ""
        spans = [
            f"{labels.axis(axis).partition(' (')[0].lower()} {row[f'{axis}_from']:,.0f} to {row[f'{axis}_to']:,.0f}"
            for axis in "xyz"
            if f"{axis}_from" in row
        ]
        yield (
            f"Of the {mass(row['tonnes'])} stated as {capitalised(row['category'])}{where}, "
            f"{significant(100 * row['unsupported'] / row['tonnes'], 2)} % is above the category that {rule}. The "
            f"largest such patch, of {mass(row['patch'])}, lies at {listing(spans)}."
        )


def beyond(gap: float) -> str:
    return f"{100 * abs(gap):.0f} % {'above' if gap > 0 else 'below'}"


def never_met(key: str, number: int, rules: Pass, variable: str) -> str:
    blocks = "no block" if number == 1 else "no block that the passes before it leave"
    needed = counted(rules.min_samples, "sample") + (f" from {rules.min_holes} holes" if rules.min_holes > 1 else "")
    return (
        f"{key}: pass {number} is never met for {variable}, since {blocks} has {needed} within its ranges and quotas."
    )


def own_rule(rules: Classification) -> str:
    if rules.rule == "drawn":
        return "The author drew the categories. A block takes the highest whose shape holds half of its rock."
    by_pass = listing(f"pass {number} is {capitalised(name)}" for number, name in enumerate(rules.by_pass, 1))
    return f"A block has the category of the pass that estimated it: {by_pass}."


def support(needed: Sequence[Any], labels: Labels) -> str:
    """Of the holes that Measured, Indicated and Inferred need nearby."""
    parts = (
        f"{name} with {counted(own.holes, 'hole')} within {length(own.distance)} {labels.length_unit}"
        for name, own in zip(("Measured", "Indicated", "Inferred"), needed, strict=True)
    )
    return f"The drilling is taken to support {listing(parts)}; the first two only within its reach."
