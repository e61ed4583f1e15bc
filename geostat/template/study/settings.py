"""A study's keys as the objects that the library takes, with the defaults that depend on names and units."""

import math
from collections.abc import Mapping
from dataclasses import replace

from geostat.core.errors import InputError
from geostat.core.statistics.capping import Cap
from geostat.core.units import METRES, PER_MASS, content, factor, is_a, physical_bounds, rounded_length, unit_of
from geostat.core.variograms.models import SHAPES, Variogram
from geostat.mining.blocks.grades import Density, Grade, TonnageModel, grade_of
from geostat.mining.coal import calorific_unit
from geostat.mining.drillholes.rules import AssayColumn, Rules
from geostat.mining.files.headers import header_key, written_unit
from geostat.mining.files.projection import Projection
from geostat.mining.geology.observation import RECOVERY
from geostat.plot.labels import Labels, trade_name
from geostat.template.study.schema import methods
from geostat.template.study.schema.data import Limit
from geostat.template.study.schema.model import Domain
from geostat.template.study.schema.study import GEOMETRY, SECTION_DENSITY, Study, densities

_LIGHTEST, _HEAVIEST = 0.1, 25.0
# Core that was left down the hole comes up with the next run.
_MOST_RECOVERED = 150.0

_OF_COAL = {"ash", "fixedcarbon", "volatilematter", "volatiles", "calorificvalue", "coal", "lignite", "ceniza", "cinza"}


def bounds(study: Study, name: str) -> tuple[float, float]:
    if name in GEOMETRY:
        return 0.0, math.inf
    return study.variables[name].bounds or physical_bounds(study.variables[name].unit)


def round_length(study: Study, length: float) -> float:
    return rounded_length(length, METRES[study.data.length_unit])


def projection(study: Study) -> Projection:
    return Projection(study.data.crs, study.data.length_unit)


def density_variables(study: Study) -> set[str]:
    if study.makes_section_density:
        return {SECTION_DENSITY}
    return {str(each.variable) for each in densities(study) if each.is_a_variable}


def in_tonnes_a_cubic_metre(study: Study, name: str) -> float:
    """The size of a density variable's unit."""
    return factor(written_unit(study.variables[name].unit), "t/m3") or 1.0


def _assay_column(study: Study, name: str) -> AssayColumn:
    each = study.variables[name]
    if each.convert_from:
        return AssayColumn(each.column, each.convert_from, (0, math.inf), each.scale, is_stated=True)
    if name not in density_variables(study):
        return AssayColumn(each.column, each.unit, bounds(study, name), each.scale)
    if is_a(written_unit(each.unit), PER_MASS):
        raise InputError(
            f"variables.{name}: tonnage factors do not average as they are. Give it the unit t/m3, and put "
            f'`units: {{{name}: "{each.unit}"}}` beside the table\'s `file`; it is then converted.'
        )
    size = in_tonnes_a_cubic_metre(study, name)
    unit = each.unit if unit_of(written_unit(each.unit)) else "t/m3"
    return AssayColumn(each.column, unit, each.bounds or (_LIGHTEST / size, _HEAVIEST / size), each.scale)


def reading_rules(study: Study) -> Rules:
    data, composition = study.data, study.composition
    made = [SECTION_DENSITY] * study.makes_section_density
    measured = {name: _assay_column(study, name) for name in study.variables if name not in made}
    if recovery := study.model.core_recovery:
        measured[RECOVERY] = AssayColumn(recovery.column, "%", (0, _MOST_RECOVERED))
    rules = Rules(
        measured,
        data.length_unit,
        data.missing,
        data.below_detection,
        data.dip_down,
        data.abandoned,
        repairs=data.repairs,
        crs=data.crs,
        dip_from=data.dip_from,
    )
    if composition:
        return replace(rules, parts=composition.parts, total=composition.total, sum_tolerance=composition.tolerance)
    return rules


def domain_settings(study: Study, domain: str) -> Domain:
    return study.domains.each.get(domain, Domain())


def density(study: Study, domain: str) -> Density | None:
    return Density(0.0, SECTION_DENSITY, 1.0) if study.makes_section_density else given_density(study, domain)


def given_density(study: Study, domain: str) -> Density | None:
    given = domain_settings(study, domain).density or study.model.density
    if given and given.variable and given.is_a_variable:
        return Density(0.0, given.variable, in_tonnes_a_cubic_metre(study, given.variable))
    return Density(**given.model_dump()) if given else None


def grades(study: Study) -> dict[str, Grade]:
    is_density, result = density_variables(study), {}
    for name, variable in study.variables.items():
        if variable.metal and not content(variable.unit):
            raise InputError(
                f"variables.{name}: a metal's unit must be one of grade, such as %, g/t, oz/t or g/m3; got "
                f"{variable.unit!r}."
            )
        result[name] = grade_of(
            name, variable.unit, keeps=variable.keeps, metal=variable.metal, is_density=name in is_density
        )
        result[name] = replace(result[name], weighted_by=variable.weighted_by)
    return result


def weighted_by(study: Study) -> dict[str, str]:
    return {name: variable.weighted_by for name, variable in study.variables.items() if variable.weighted_by}


def basis_of_tonnes(study: Study) -> str:
    if study.coal and study.coal.density:
        return f"{study.coal.to_moisture:g} % moisture"
    of_densities = (study.variables[name].basis for name in density_variables(study))
    return study.model.basis or next(filter(None, of_densities), "")


def grade_units(study: Study) -> dict[str, str]:
    """Of all but a density."""
    return {name: grade.unit for name, grade in grades(study).items() if not grade.is_density}


def rock(study: Study, domain: str, variables: list[str]) -> TonnageModel:
    if (given := density(study, domain)) is None:
        raise InputError("model.density is needed for tonnes. Give it in t/m3, or name the variable that holds it.")
    return TonnageModel(
        grades(study), given, METRES[study.data.length_unit], [name for name in variables if name in GEOMETRY]
    )


def accumulated(study: Study) -> list[str]:
    return [name for name, variable in study.variables.items() if variable.accumulate]


def caps(study: Study, domain: str) -> dict[str, Cap]:
    given = {name: each.cap for name, each in study.variables.items() if each.cap} | domain_settings(study, domain).caps
    return {name: Cap(**cap.model_dump()) for name, cap in given.items()}


def given_variograms(study: Study, domain: str) -> dict[str, Variogram]:
    return _variograms(study.variograms.models | domain_settings(study, domain).variograms)


def given_factor_variograms(study: Study, domain: str) -> dict[str, Variogram]:
    return _variograms(study.variograms.factors | domain_settings(study, domain).factors)


def _variograms(models: Mapping[str, methods.VariogramModel]) -> dict[str, Variogram]:
    return {
        name: Variogram(
            [SHAPES[s.shape](**s.model_dump(exclude={"shape"}, exclude_none=True)) for s in model.structures],
            model.nugget,
        )
        for name, model in models.items()
    }


def limits(study: Study) -> dict[str, tuple[float, float]]:
    """In a pit, ore must pay for its processing, unless the study sets another minimum."""
    given, pit = ends_of(study.resources.limits), study.resources.pit
    if pit and pit.value and (ends := given.get(pit.value, (-math.inf, math.inf)))[0] == -math.inf:
        given[pit.value] = pit.processing_cost or 0.0, ends[1]
    return given


def ends_of(given: Mapping[str, Limit]) -> dict[str, tuple[float, float]]:
    return {
        name: (-math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max)
        for name, limit in given.items()
    }


def labels(study: Study) -> Labels:
    length = study.data.length_unit
    names = {name: each.label or trade_name(name) for name, each in study.variables.items()}
    bases = dict.fromkeys(study.coal.rebase, f"{study.coal.to_moisture:g} % moisture") if study.coal else {}
    units = {
        name: ", ".join(filter(None, [each.unit, each.basis or bases.get(name)]))
        for name, each in study.variables.items()
    }
    units |= dict.fromkeys([*GEOMETRY, "overburden", "roof", "floor", "surface"], length) | {"strip_ratio": "m³/t"}
    names["depth"] = "roof depth"
    return Labels(names, units, length, study.synthetic, bool(study.model.plane), basis=basis_of_tonnes(study))


def has_confidence(study: Study) -> bool:
    """Whether the confidence rule can be tried."""
    return bool(study.simulation.realizations and study.classification.annual_tonnes)


def is_coal(study: Study) -> bool:
    """By its keys, its qualities or its codes; a seam with no variable at all is taken for coal too."""
    names = {
        header_key(word) for name, own in study.variables.items() for word in (name, *name.split("_"), own.label or "")
    }
    codes = {header_key(code) for code in study.model.lithology}
    has_energy = any(calorific_unit(own.unit) for own in study.variables.values())
    if study.coal or study.washing or has_energy or not _OF_COAL.isdisjoint(names | codes):
        return True
    return study.model.kind == "seam" and not study.model.plane and not study.variables


def users_words(study: Study) -> list[str]:
    """The names and sentences that the author chose, which the report gives as they are."""
    labelled = [own.label or "" for own in study.variables.values()] + [
        own.label or "" for own in study.derived.values()
    ]
    named = [*study.variables, *study.derived, *study.zones, *study.scenarios, *study.model.lithology]
    return [study.title, study.report.author or "", study.report.note or "", *labelled, *named]
