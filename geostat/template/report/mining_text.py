"""The assumptions that a statement rests on, in words and with their figures."""

from collections.abc import Mapping, Sequence

from geostat.core.errors import listing
from geostat.mining.pits.slopes import Slope
from geostat.plot.labels import Labels, mass
from geostat.template.study import economics
from geostat.template.study.inputs import file_name
from geostat.template.study.schema.study import Study

_PER = {"t": "tonne", "kg": "kg", "g": "gram", "lb": "pound", "oz": "troy ounce", "st": "short ton"}


def conditions(limits: Mapping[str, Sequence[float]], labels: Labels) -> str:
    parts = [
        f"{labels.name(name)} {word} {value:g} {labels.unit(name)}".strip()
        for name, ends in limits.items()
        for word, value in zip(("at least", "at most"), ends, strict=True)
        if abs(value) < float("inf")
    ]
    return listing(parts, 20) if parts else ""


def _currency(unit: str) -> str:
    return unit.rpartition("/")[0].strip() if "/" in unit else ""


def formulas(study: Study, labels: Labels) -> list[str]:
    found = []
    for name, weights in economics.weights(study).items():
        each, unit = study.derived[name], labels.unit(name)
        terms = " + ".join(
            f"{weight:.5g} × {labels.name(part)} ({labels.unit(part)})" for part, weight in weights.items()
        )
        money = "" if each.equivalent else f"{_currency(unit)} "
        prices = [
            f"{labels.name(part)} at {metal.price:,g} {money}a {_PER[metal.per]}, "
            f"{100 * metal.recovery:g} % recovered and {100 * metal.payable:g} % payable"
            for part, metal in each.metals.items()
        ]
        formula = f"{labels(name)} = {terms.replace('+ -', '− ').replace(' ()', '')}."
        found.append(formula + f" It takes {'; '.join(prices)}." * bool(prices))
    return found


def _slope(slope: Slope) -> str:
    if isinstance(slope, Mapping):
        return listing((f"{angle:g}° towards {azimuth:03g}°" for azimuth, angle in slope.items()), 12)
    return f"{slope:g}°"


def pit(study: Study, labels: Labels, waste_density: float | None) -> str:
    if (rules := study.resources.pit) is None:
        return ""
    if rules.shell:
        text = (
            f"Resources are inside the pit shell {file_name(rules.shell.file)}, which was given and not optimised here."
        )
    else:
        unit, others = (
            labels.unit(rules.value or ""),
            (f"; {_slope(each)} in {name}" for name, each in rules.slopes.items()),
        )
        source = "" if study.resources.waste_density else ", the model's mean"
        text = (
            f"Resources are inside the best pit on expected values, at a revenue factor of {rules.revenue_factor:g}. "
            f"Its slope is {_slope(rules.slope or 0)}{''.join(others)}. Mining costs {rules.mining_cost:g} {unit} of "
            f"rock, and processing {rules.processing_cost:g} {unit} of ore. Inferred ore pays for it, and "
            "unclassified ground does not."
        )
        text += f" Waste weighs {waste_density:.3g} t/m³{source}." if waste_density else ""
    below = economics.underground(study)
    return text + (f" Outside it, blocks with {conditions(below, labels)} are stated as underground." if below else "")


def selectivity(study: Study, labels: Labels) -> str:
    rules, where = study.resources, "Underground, ore" if study.resources.underground else "Ore"
    parts = []
    if rules.mined_out:
        parts.append(
            f"What lies within {listing((file_name(each.file) for each in rules.mined_out), 12)} is mined out."
        )
    if rules.minimum_width:
        density = f"{rules.waste_density:g} t/m³" if rules.waste_density else "the ore's density"
        grades = [f"{value:g} {labels.unit(name)} {labels.name(name)}" for name, value in rules.waste.items()]
        parts.append(
            f"{where} of under {rules.minimum_width:g} {labels.length_unit} in true thickness is diluted to that "
            f"before the cut-off is tested, with waste of {listing([density, *(grades or ['no grade'])], 12)}."
        )
    if rules.smallest_patch:
        parts.append(f"{where} in a patch of under {mass(rules.smallest_patch)} is too isolated to count.")
    return " ".join(parts)


def notes(study: Study, labels: Labels, waste_density: float | None = None) -> list[str]:
    assumed = (
        "The prices, recoveries and costs are assumed, and come from no study." * study.resources.prices_are_assumed
    )
    return [
        each
        for each in (*formulas(study, labels), pit(study, labels, waste_density), selectivity(study, labels), assumed)
        if each
    ]
