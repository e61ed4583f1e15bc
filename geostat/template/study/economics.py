"""A study's derived variables and rules of mining, as the library takes them."""

from collections.abc import Mapping
from dataclasses import replace

from geostat.core.errors import InputError, listing
from geostat.core.units import factor
from geostat.mining.blocks.deposit import weighted_sum
from geostat.mining.blocks.grades import Grade, is_money, weight_of
from geostat.mining.blocks.prospects import Width
from geostat.plot.labels import Labels
from geostat.template.study import settings
from geostat.template.study.schema.study import Study


def weights(study: Study, recovery: Mapping[str, float] | None = None) -> dict[str, dict[str, float]]:
    """With any `recovery` of a zone in the place of each metal's own."""
    found = {}
    for name, each in study.derived.items():
        try:
            own = {}
            for part, metal in each.metals.items():
                recovered = (recovery or {}).get(part, metal.recovery)
                own[part] = weight_of(study.variables[part].unit, metal.price, metal.per, recovered, metal.payable)
            if own.get(each.equivalent or "") == 0:
                raise InputError(f"a zone recovers no {each.equivalent}, so it can have no equivalent. Use a value.")
        except InputError as error:
            raise InputError(f"derived.{name}: {error}") from None
        found[name] = dict(each.sum) or {
            part: value / own.get(each.equivalent or "", 1.0) for part, value in own.items()
        }
    return found


def unit(study: Study, name: str) -> str:
    each = study.derived[name]
    if each.equivalent:
        return study.variables[each.equivalent].unit
    if each.unit or not each.metals:
        return each.unit
    first_metal = study.variables[next(iter(each.metals))]
    return "$/m3" if Grade(first_metal.unit).support == "volume" else "$/t"


def grades(study: Study) -> dict[str, Grade]:
    """With those that are derived."""
    return settings.grades(study) | {name: Grade(unit(study, name)) for name in study.derived}


def labels(study: Study) -> Labels:
    own, derived = settings.labels(study), study.derived.items()
    names = {name: each.label or ("NSR" if name.lower() == "nsr" else name.replace("_", " ")) for name, each in derived}
    return replace(own, names={**own.names, **names}, units={**own.units, **{n: unit(study, n) for n in names}})


def underground(study: Study) -> dict[str, tuple[float, float]] | None:
    return settings.ends_of(below.limits) if (below := study.resources.underground) else None


def waste_grades(study: Study) -> dict[str, float]:
    """Those that are known: as given, zero for a metal, and what follows from these."""
    rules, known = study.resources, {name: 0.0 for name, grade in settings.grades(study).items() if grade.metal}
    if rules.waste_density:
        known |= {
            n: rules.waste_density / settings.in_tonnes_a_cubic_metre(study, n)
            for n in settings.density_variables(study)
        }
    known |= rules.waste
    return known | {name: weighted_sum(known, each) for name, each in weights(study).items() if set(each) <= set(known)}


def width(study: Study) -> Width | None:
    rules = study.resources
    return Width(rules.minimum_width, rules.waste_density, waste_grades(study)) if rules.minimum_width else None


def _check_underground(study: Study) -> None:
    rules, known = (
        study.resources,
        [*waste_grades(study), *settings.density_variables(study), *settings.weighted_by(study)],
    )
    unknown = [name for name in study.variables if name not in known]
    if unknown and (rules.minimum_width or rules.stopes):
        key = "stopes take in" if rules.stopes else "minimum_width adds"
        raise InputError(f"resources.{key} waste. Give its {listing(unknown)} under resources.waste.")
    below = rules.underground.limits if rules.underground else {}
    limited = {*rules.limits, *below, *(name for zone in study.zones.values() for name in zone.limits)}
    if rules.stopes and rules.stopes.size and limited.isdisjoint(study.stated):
        raise InputError("resources.stopes are found by a cut-off. Give one under resources.limits.")
    has_a_cutoff = any(name in study.stated and (limit.min or 0) > 0 for name, limit in below.items())
    if rules.underground and rules.underground.crown_pillar is not None and not has_a_cutoff:
        raise InputError("resources.underground.crown_pillar needs a minimum of a grade or a value among its `limits`.")


def check(study: Study, domains: list[str], has_roof: bool) -> None:
    own, rules = grades(study), study.resources
    for name, each in weights(study).items():
        given = study.derived[name]
        if wrong := [part for part in each if own[part].support != own[name].support]:
            raise InputError(
                f"derived.{name}: {listing(wrong)} and its own unit must all be by mass, or all by volume."
            )
        if given.equivalent and given.unit and factor(given.unit, own[name].unit) != 1:
            raise InputError(f"derived.{name} is an equivalent of {given.equivalent}, so its unit is {own[name].unit}.")
        if given.metals and not given.equivalent and not is_money(own[name].unit):
            raise InputError(
                f"derived.{name}: prices give money for a tonne, as in $/t, and not {given.unit}. For a grade, name "
                "the metal of which it is an `equivalent`."
            )
    _check_underground(study)
    if lacking := [name for name in study.report.metal_units if not own[name].content]:
        raise InputError(f"report.metal_units: {listing(lacking)} is no metal. Set its `metal` to true.")
    if (rules.pit or rules.stopes or rules.mined_out or study.zones) and not has_roof:
        raise InputError("A pit, a stope, a zone or old workings need the seam's depth, which the samples do not give.")
    if rules.pit and (unknown := [name for name in rules.pit.slopes if name not in domains]):
        raise InputError(f"resources.pit.slopes: there is no domain {listing(unknown)}; there is {listing(domains)}.")
    value = own[rules.pit.value] if rules.pit and rules.pit.value else None
    if value and (value.support != "tonnes" or (value.unit and not is_money(value.unit))):
        raise InputError(
            f"resources.pit.value must be money for a tonne, as in $/t, but it is in {value.unit}. Give it prices "
            "under `derived`."
        )
