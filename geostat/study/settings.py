"""A study's keys as the objects that the library takes, with the defaults that depend on names and units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from geostat.drillholes.rules import AssayColumn, Rules
from geostat.errors import InputError
from geostat.ground.draws import Draws
from geostat.io.headers import header_key
from geostat.plot.labels import Labels
from geostat.resources.grades import Density, Grade, Rock
from geostat.statistics.capping import Cap
from geostat.study.schema import methods
from geostat.study.schema.model import Domain
from geostat.study.schema.study import GEOMETRY, Study, densities
from geostat.units import CONTENT, METRES, physical_bounds
from geostat.variograms.models import SHAPES, Variogram

_IMPURITIES = {"ash", "moisture", "sulphur", "sulfur", "totalsulphur", "totalsulfur", "totalmoisture", "phosphorus"}
_METALS = "ag al au co cr cu fe li mn mo ni pb pd pt sn ti u w zn cobalt copper gold iron lead nickel silver tin zinc"


def bounds(study: Study, name: str) -> tuple[float, float]:
    if name in GEOMETRY:
        return 0.0, math.inf
    return study.variables[name].bounds or physical_bounds(study.variables[name].unit)


def round_length(study: Study, length: float) -> float:
    """To two figures in metres, so that a study in feet gets the very same default."""
    metres = METRES[study.data.length_unit]
    return float(f"{length * metres:.2g}") / metres


def reading_rules(study: Study) -> Rules:
    data, composition = study.data, study.composition
    measured = {
        name: AssayColumn(
            each.column,
            each.convert_from or each.unit,
            (0, math.inf) if each.convert_from else bounds(study, name),
            each.scale,
        )
        for name, each in study.variables.items()
    }
    rules = Rules(
        measured,
        data.length_unit,
        data.missing,
        data.below_detection,
        data.dip_down,
        data.abandoned,
        repairs=data.repairs,
    )
    return (
        replace(rules, parts=composition.parts, total=composition.total, sum_tolerance=composition.tolerance)
        if composition
        else rules
    )


def domain_settings(study: Study, domain: str) -> Domain:
    return study.domains.each.get(domain, Domain())


def density(study: Study, domain: str) -> Density | None:
    given = domain_settings(study, domain).density or study.model.density
    return Density(**given.model_dump()) if given else None


def grades(study: Study) -> dict[str, Grade]:

    is_density = {
        each.variable for each in densities(study) if (each.intercept, each.slope, each.reciprocal) == (0, 1, False)
    }
    result = {}
    for name, variable in study.variables.items():
        impurity, unit = header_key(name) in _IMPURITIES, variable.unit.replace("³", "3")
        looks_like_metal = unit in CONTENT and not impurity and (unit != "%" or name.lower() in _METALS.split())
        if variable.metal and unit not in CONTENT:
            raise InputError(f"variables.{name}: a metal's unit must be one of {', '.join(CONTENT)}; got {unit!r}.")
        metal = looks_like_metal if variable.metal is None else variable.metal
        keeps = variable.keeps or ("below" if impurity or name in is_density else "above")
        result[name] = Grade(variable.unit, keeps, metal, name in is_density)
    return result


def rock(study: Study, domain: str, variables: list[str]) -> Rock:
    if (given := density(study, domain)) is None:
        raise InputError("model.density is needed for tonnes. Give it in t/m3, or name the variable that holds it.")
    return Rock(grades(study), given, METRES[study.data.length_unit], [name for name in variables if name in GEOMETRY])


def draws(study: Study, images: Sequence[Path] = ()) -> Draws:
    return Draws(study.simulation.realizations, study.seed, study.simulation.parameter_uncertainty, images)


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
    return {
        name: (-math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max)
        for name, limit in study.resources.limits.items()
    }


def labels(study: Study) -> Labels:
    length = study.data.length_unit
    names = {name: each.label or name.replace("_", " ") for name, each in study.variables.items()}
    units = {name: ", ".join(filter(None, [each.unit, each.basis])) for name, each in study.variables.items()}
    units |= dict.fromkeys([*GEOMETRY, "overburden", "roof", "floor", "surface"], length) | {"strip_ratio": "m³/t"}
    return Labels(names | {"depth": "roof depth"}, units, length, study.synthetic)
