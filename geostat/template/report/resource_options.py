"""The arguments that a study gives the calls that state a resource: cut-offs, categories, pits and stopes."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import with_sums
from geostat.mining.blocks.grades import is_money
from geostat.mining.blocks.prospects import Prospects
from geostat.mining.categories.classifier import Classifier
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import PRICE_FACTORS, Pits
from geostat.mining.pits.placing import PlacedBlocks
from geostat.mining.stopes.stopes import Stopes
from geostat.mining.stopes.widths import across_the_body
from geostat.template.report.registry import option
from geostat.template.report.sample_files import desurveyed_assays
from geostat.template.runner.study_run import REALIZATIONS
from geostat.template.study import defaults, economics, settings
from geostat.template.study.defaults import keys_for
from geostat.template.study.drawn import drawn_shapes
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study
from geostat.template.study.zones import StudyZones

Arguments = dict[str, Any]
Table: TypeAlias = pd.DataFrame
Models = Mapping[str, Variogram]
_POINTS_FOR_A_CATEGORY = 300_000


@option
def with_sum(*, study: Study) -> dict[str, Arguments]:
    """For each derived variable, by its name."""
    sums = economics.weights(study)
    return {name: {"weights": weights, "unit": economics.unit(study, name)} for name, weights in sums.items()}


@option
def within(*, study: Study) -> Arguments:
    return {"limits": settings.limits(study)}


@option
def in_zones(*, study: Study, study_zones: StudyZones, load: Callable[..., Any]) -> Arguments:
    options: Arguments = {"zones": study_zones.whole()}
    if study.model.is_layered:
        options["points"] = {name: load("placed").points(name) for name in study_zones.data.domains}
    return options


@option
def under(blocks: Blocks | None = None, *, study: Study, load: Callable[..., Any]) -> Arguments:
    """A minimum width in a volume is measured across the `blocks`."""
    width, workings = economics.width(study), study.resources.mined_out
    left = load("placed").shares_left(list(map(load("geometry files").solid, workings))) if workings else {}
    rules = Prospects(left, width)
    if width is None:
        return {"prospects": rules}
    if study.model.kind == "seam":
        return {"prospects": replace(rules, stretches=load("placed").stretches())}
    assays = load("assays", default=None)
    assays = None if assays is None else desurveyed_assays(assays, load("data"))
    unset = {name: grade for name, grade in width.grades.items() if name not in study.resources.waste}
    stretches, walls = across_the_body(blocks or load("in place"), load("placed"), width.least, assays, unset)
    return {"prospects": replace(rules, stretches=stretches, walls=walls)}


@option
def by_bench(*, study: Study) -> Arguments:
    return {"height": defaults.bench_height(study)}


def _classifier(
    *, study: Study, work: Path, samples: Table, load: Callable[..., Any], variograms: Models | None = None
) -> Arguments:
    # One hole has no spacing of its own.
    drilling, rules = samples if samples["hole"].nunique() > 1 else load("data").samples, study.classification
    is_asked = [given.holes or given.distance for given in (rules.measured, rules.indicated)] + [True]
    holes = [
        astuple(own) if asked else None for own, asked in zip(defaults.supports(study, drilling), is_asked, strict=True)
    ]
    settled = {"variables": defaults.tested_variables(study), "height": defaults.window_height(study), "holes": holes}
    variogram = variograms[defaults.lead_variable(study, samples)] if variograms else None
    return keys_for(Classifier, rules) | settled | {"variogram": variogram, "folder": work / REALIZATIONS}


@option
def next_holes(*, study: Study, load: Callable[..., Any]) -> Arguments:
    attitude = load("data").attitude if study.model.plane else None
    return {"count": study.drilling.holes, "plane": attitude.plane if attitude else None}


@option
def by_spacing(*, study: Study, samples: Table, variograms: Models) -> Arguments:
    return {"spacings": study.classification.spacings or defaults.ranges_in_turn(study, samples, variograms)}


@option
def by_search_pass(*, study: Study, samples: Table, variograms: Models) -> Arguments:
    return {"radii": study.classification.passes or defaults.ranges_in_turn(study, samples, variograms)}


@option
def by_drawing(
    *, study: Study, inputs: Inputs, data: SampleSet, ground: Ground, domain: str, placed: PlacedBlocks
) -> Arguments:
    return {
        "drawn": drawn_shapes(study, inputs, data, ground),
        "points": placed.points(domain, count=_POINTS_FOR_A_CATEGORY),
    }


@option
def by_pass(*, study: Study, samples: Table, kriged: Mapping[str, xr.Dataset]) -> Arguments:
    return {"kriged": kriged[defaults.lead_variable(study, samples)], "by_pass": study.classification.by_pass}


@option
def audit_model(*, study: Study, inputs: Inputs, weights_by_domain: Mapping[str, Table]) -> Arguments:
    assert study.audit is not None
    given = {"model": inputs.table(study.audit.model), "weights": weights_by_domain, "missing": study.data.missing}
    return study.audit.model_dump() | given


@option
def by_kriging(*, study: Study, samples: Table, kriged: Mapping[str, xr.Dataset]) -> Arguments:
    lead = defaults.lead_variable(study, samples)
    return {"kriged": kriged[lead]} | keys_for(Classifier.by_kriging, study.classification)


def _pits(*, study: Study, placed: PlacedBlocks, work: Path) -> Arguments:
    assert study.resources.pit is not None
    rules = study.resources
    options = keys_for(Pits, study.resources.pit) | {"waste_density": rules.waste_density} | placed.pit_frame()
    if rules.underground:
        options |= {"underground": economics.underground(study), "crown_pillar": rules.underground.crown_pillar}
    return options | {"folder": work / REALIZATIONS}


def _stopes(
    *, study: Study, placed: PlacedBlocks, geometry_files: GeometryFiles, load: Callable[..., Any]
) -> Arguments:
    rules, keys = study.resources, study.resources.stopes
    assert keys is not None
    options = keys_for(Stopes, rules) | {"placed": placed, "workings": list(map(geometry_files.solid, rules.mined_out))}
    options |= {"limits": None, "pit": rules.pit and load("excavation" if rules.pit.shell else "pits")}
    options |= {"waste": economics.waste_grades(study)}
    if keys.file:
        return options | {"file": geometry_files.solids(keys.file)}
    return options | {
        "size": keys.size,
        "plane": keys.plane.model_dump() if keys.plane and keys.plane.dip is not None else None,
    }


@option
def curves_by_category(
    *, study: Study, resource: Blocks, samples_by_domain: Mapping[str, Table], weights_by_domain: Mapping[str, Table]
) -> Arguments:
    deposit = resource.deposit
    samples, weights = with_sums(pd.concat(samples_by_domain), deposit.derived), pd.concat(weights_by_domain)
    weights = weights.assign(**{name: weights[next(iter(parts))] for name, parts in deposit.derived.items()})
    varying = list(deposit.grades)
    if "thickness" in samples and samples["thickness"].nunique() > 1:
        varying.append("thickness")
    given = study.resources.cutoffs
    cutoffs = {name: given.get(name) or defaults.cutoffs(deposit, name, samples, weights) for name in varying}
    deepest = deposit.limits.get("overburden", (0, np.inf))[1]
    if np.isfinite(deepest) and not deposit.prospects.underground:
        cutoffs["overburden"] = defaults.trial_cutoffs(study, "overburden", -np.inf, deepest)
    return {
        "cutoffs": cutoffs,
        "keeps": {name: variable.keeps for name, variable in study.variables.items() if variable.keeps},
        "band": study.resources.band,
    }


@option
def sensitivity(
    *, study: Study, resource: Blocks, pits: Pits | None = None, mineable_shapes: Stopes | None = None
) -> Arguments:
    deposit = resource.deposit
    limited = {*deposit.limits, *(deposit.prospects.underground or ())}
    is_priced = any(is_money(grade.unit) for name, grade in deposit.grades.items() if name in limited)
    first_limits = list(deposit.limits.items())[:3]
    return {
        "cutoffs": {name: defaults.trial_cutoffs(study, name, *ends) for name, ends in first_limits},
        "prices": PRICE_FACTORS if is_priced else (),
        "shells": {factor: pits.shares(factor) for factor in PRICE_FACTORS} if pits else None,
        "redesign": designer.redesigned if (designer := mineable_shapes or pits) else None,
    }


@option
def trial_drilling(*, study: Study, classifier: Classifier, variograms: Models) -> Arguments:
    derived = classifier.blocks.deposit.derived
    parts = [part for name in classifier.variables for part in derived.get(name, [name])]
    return {
        "realizations": study.simulation.realizations,
        "variogram": variograms[defaults.lead_variable(study, classifier.samples)],
        "spacings": study.drilling.spacings,
        "variables": list(dict.fromkeys(parts)),
        "annual_tonnes": classifier.annual_tonnes,
        "probability": classifier.probability,
        "height": classifier.height,
    }


option.update(Classifier=_classifier, Pits=_pits, Stopes=_stopes)
