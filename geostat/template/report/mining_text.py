"""The assumptions that a statement rests on, in words and with their figures."""

from collections.abc import Iterator, Mapping, Sequence

from geostat.core.errors import listing
from geostat.core.rounding import mass
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.prospects import InStopes, Prospects
from geostat.mining.pits.pits import Pits
from geostat.mining.pits.slopes import Slope
from geostat.plot.labels import Labels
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


def currency(unit: str) -> str:
    return unit.rpartition("/")[0].strip()


def _formula(study: Study, name: str, weights: Mapping[str, float], labels: Labels) -> str:
    terms = " + ".join(f"{weight:.5g} × {labels.name(part)} ({labels.unit(part)})" for part, weight in weights.items())
    formula = f"{labels(name)} = {terms.replace('+ -', '− ').replace(' ()', '')}."
    if economics.weights(study).get(name) != weights or not study.derived[name].metals:
        return formula
    money = "" if study.derived[name].equivalent else f"{currency(labels.unit(name))} "
    prices = [
        f"{labels.name(part)} at {metal.price:,g} {money}a {_PER[metal.per]}, "
        f"{100 * metal.recovery:g} % recovered and {100 * metal.payable:g} % payable"
        for part, metal in study.derived[name].metals.items()
    ]
    return f"{formula} It takes {'; '.join(prices)}."


def _slope(slope: Slope) -> str:
    if isinstance(slope, Mapping):
        return listing((f"{angle:g}° towards {azimuth:03g}°" for azimuth, angle in slope.items()), 12)
    return f"{slope:g}°"


def _pit(study: Study, prospects: Prospects, pits: Pits | None, labels: Labels) -> Iterator[str]:
    if not prospects.in_pit:
        return
    if pits:
        costs, unit = pits.costs, labels.unit(pits.costs.value)
        values = "expected values" if pits.blocks.deposit.count > 1 else "the estimate"
        others = "".join(f"; {_slope(slope)} in {name}" for name, slope in pits.slopes.items())
        yield (
            f"Resources are inside the best pit on {values}, at a revenue factor of {pits.revenue_factor:g}. "
            f"Its slope is {_slope(pits.slope)}{others}. Mining costs {costs.mining:g} {unit} of rock, and "
            f"processing {costs.processing:g} {unit} of feed. Inferred resources pay for it, and unclassified "
            "ground does not."
        )
        if costs.waste_density:
            source = ", the model's mean" if pits.waste_density is None else ""
            yield f"Waste weighs {costs.waste_density:.3g} t/m³{source}."
    else:
        given = study.resources.pit and study.resources.pit.shell
        shell = f"the pit shell {file_name(given.file)}" if given else "a pit shell"
        yield f"Resources are inside {shell}, which was given and not optimised here."
    if prospects.underground:
        mined = "stopes" if prospects.stopes else "blocks"
        yield f"Outside it, {mined} with {conditions(prospects.underground, labels)} are stated as underground."
        if pits and pits.costs.against_underground:
            yield "The pit stops where its blocks would earn more from below."
        if prospects.crown_pillar:
            thickness = f"{prospects.crown_pillar:g} {labels.length_unit}"
            yield f"A crown pillar of {thickness} is left round it, and is not stated."
        else:
            yield "No crown pillar is left."


def _selectivity(study: Study, prospects: Prospects, labels: Labels) -> Iterator[str]:
    ore = "Underground, mineralised material" if prospects.underground else "Mineralised material"
    if prospects.left:
        workings = [file_name(solid.file) for solid in study.resources.mined_out] or ["the old workings"]
        yield f"What lies within {listing(workings, 12)} is mined out."
    if width := prospects.width:
        density = f"{width.density:g} t/m³" if width.density else "the same density"
        own = {name: value for name, value in width.grades.items() if value and name not in study.derived}
        grades = [f"{value:g} {labels.unit(name)} {labels.name(name)}" for name, value in own.items()]
        grades = ["the grades that were assayed in the wall rock", *grades] if prospects.walls else grades
        yield (
            f"{ore} of under {width.least:g} {labels.length_unit} in true thickness is diluted to that before the "
            f"cut-off is tested, with waste of {listing([density, *(grades or ['no grade'])], 12)}."
        )
    if prospects.stopes:
        yield from _stopes(study, prospects.stopes, labels)
    if prospects.smallest_patch:
        yield f"{ore} in a patch of under {mass(prospects.smallest_patch)} is too isolated to count."


def _stopes(study: Study, stopes: InStopes, labels: Labels) -> Iterator[str]:
    keys, unit = study.resources.stopes, labels.length_unit
    which = ""
    if keys and keys.file:
        which = f" as they were given in {file_name(keys.file.file)}"
    elif keys and keys.size:
        which = " of at least {:g} {unit} in width, {:g} {unit} in length and {:g} {unit} in height".format(
            *keys.size, unit=unit
        )
    grades = [
        f"{grade:g} {labels.unit(name)} {labels.name(name)}" for name, grade in stopes.waste_grades.items() if grade
    ]
    waste = listing([f"{stopes.waste_density:g} t/m³", *(grades or ["no grade"])], 12)
    yield (
        f"Underground resources are all that is inside stopes{which}. The cut-off is tested on each whole stope's "
        f"expected grade. Its waste has {waste}, and takes the categories of its blocks."
    )
    if study.resources.smallest_patch:
        yield f"Stopes in a group of under {mass(study.resources.smallest_patch)} are too isolated to count."


def cutoffs_by_method(deposit: Deposit, labels: Labels) -> str:
    """In the pit, each zone may have its own."""
    zones = {conditions(part.limits, labels): part.zone for part in deposit.by_zone()}
    in_pit = (
        "; ".join(f"{text or 'any grade'} in {zone}" for text, zone in zones.items()) if len(zones) > 1 else min(zones)
    )
    underground = conditions(deposit.limits_underground(deposit.limits), labels)
    where = ", in stopes" if deposit.prospects.stopes else ""
    if pillar := deposit.prospects.crown_pillar:
        where += f", below a crown pillar of {pillar:g} {labels.length_unit}"
    return f"In the pit: {in_pit or 'no cut-off'}. Underground{where}: {underground}."


def notes(study: Study, deposit: Deposit, pits: Pits | None, labels: Labels) -> list[str]:
    labels = labels.with_grades(deposit.grades)
    found = [_formula(study, name, weights, labels) for name, weights in deposit.derived.items()]
    for name, keys in study.zones.items():
        if keys.recovery and name in deposit.zones and deposit.zones[name].derived:
            recovered = listing(f"{100 * share:g} % of {labels.name(metal)}" for metal, share in keys.recovery.items())
            found.append(f"In {name}, the recovery is {recovered}.")
    found.append(" ".join(_pit(study, deposit.prospects, pits, labels)))
    found.append(" ".join(_selectivity(study, deposit.prospects, labels)))
    if study.resources.prices_are_assumed:
        found.append("The prices, recoveries and costs are assumed, and come from no study.")
    return [note for note in found if note]
