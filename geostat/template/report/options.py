"""For each of the library's calls, the arguments that a study gives it. Each function is named for its call.

What an earlier chapter has settled comes from what it saved, and not from the study file again.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.estimation.variography import Variograms
from geostat.core.geometry.search import Search
from geostat.core.origins import origin_of
from geostat.core.simulation.joint_models import JointModel
from geostat.core.simulation.training_images import scanned_part
from geostat.core.statistics import declustering
from geostat.core.statistics.capping import capped_variables
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import with_sums
from geostat.mining.blocks.grades import is_money
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.prospects import Prospects
from geostat.mining.categories.classifier import Classifier
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files import records
from geostat.mining.geology.domain_layouts import Domains
from geostat.mining.geology.draws import FEWEST_DRAWN
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.working_sections import KEPT
from geostat.mining.pits.pits import PRICE_FACTORS, Pits
from geostat.mining.pits.placing import PlacedBlocks
from geostat.mining.stopes.stopes import Stopes
from geostat.mining.stopes.widths import across_the_body
from geostat.plot.tables.choices import in_words
from geostat.template.report.registry import option
from geostat.template.report.sample_files import assays_of, desurveyed_assays
from geostat.template.runner.study_run import REALIZATIONS
from geostat.template.study import bodies, defaults, economics, estimation, settings
from geostat.template.study.database import control_options, hole_options
from geostat.template.study.defaults import keys_for
from geostat.template.study.drawn import drawn_shapes
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.images import sampling_options, training_image
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study
from geostat.template.study.volume_samples import composite_options
from geostat.template.study.zones import StudyZones

Arguments = dict[str, Any]
Table: TypeAlias = pd.DataFrame
Models = Mapping[str, Variogram]
_POINTS_FOR_A_CATEGORY = 300_000


class Options(dict[str, Any]):
    """A dict that shows itself as a line of the report."""

    def __or__(self, others: Any) -> "Options":  # type: ignore[override]
        return Options({**self, **others})

    def __repr__(self) -> str:
        return in_words(self).plain

    def _repr_html_(self) -> str:
        return in_words(self).markup


@option
def read_drillholes(*, study: Study, inputs: Inputs) -> Arguments:
    return hole_options(study, inputs)


@option
def composite(holes: Drillholes, *, study: Study, inputs: Inputs) -> Arguments:
    return composite_options(study, inputs, holes)


@option
def lay_out_ground(*, study: Study, inputs: Inputs, data: SampleSet) -> Arguments:
    return bodies.ground_options(study, inputs, data)


@option
def simulate_direct_sampling(*, study: Study, inputs: Inputs, data: SampleSet, ground: Any = None) -> Arguments:
    return sampling_options(study, inputs, data, ground or bodies.lay_out(study, inputs, data))


def _draws(study: Study) -> int:
    """An estimate needs some even with no realizations: for the mean of a roof, or of too few samples."""
    return study.simulation.realizations or FEWEST_DRAWN


def _domains(
    sampling: Arguments | None = None, *, study: Study, domains: list[str], work: Path, study_zones: StudyZones
) -> Arguments:
    """`sampling` are the arguments of any `simulate_direct_sampling`."""
    options = keys_for(Domains, study.simulation) | {"seed": study.seed, "length_unit": study.data.length_unit}
    options |= {
        "realizations": _draws(study),
        "density": study_zones.domain_densities(),
        "grades": settings.grades(study),
    }
    chosen = {
        "follow": estimation.followed(study, domains),
        "contacts": estimation.contacts(study),
        "zones": study_zones.bounded(),
    }
    options |= {name: value for name, value in chosen.items() if value}
    if sampling:
        options |= {"images_digest": records.digest(dict(sampling)), "folder": work / REALIZATIONS}
    return options


@option
def against_image(sampling: Arguments, *, study: Study, inputs: Inputs) -> Arguments:
    rules = study.model.training_image
    assert rules is not None
    _, truth = training_image(rules, inputs, sampling["grid"], settings.projection(study))
    scanned = scanned_part(sampling["image"], sampling["window"], sampling["trend"])
    return {"scanned": scanned, "truth": truth, "codes": rules.codes}


@option
def decluster(*, study: Study, located: Table) -> Arguments:
    cell, height = defaults.declustering_cell(study, located)
    return {"method": defaults.declustering_method(study), "cell": cell, "height": height}


@option
def cap(*, study: Study, domain: str, load: Callable[..., Any] | None = None) -> Arguments:
    caps = {}
    for name, rule in settings.caps(study, domain).items():
        caps[name] = {kind: value for kind, value in asdict(rule).items() if value is not None}
    options = {"caps": caps, "accumulate": settings.accumulated(study)}
    if load and study.statistics.caps_on == "assays":
        return options | {"assays": assays_of(load("located"), load("assays"), load("data"))}
    return options


@option
def washability(*, data: SampleSet, assays: pd.DataFrame) -> Arguments:
    """The coal that the qualities of the statement rest on."""
    densities = assays if "mass" in assays else None
    if "counts_for" not in data.intercepts:
        return {"densities": densities}
    within = data.intercepts[data.intercepts["counts_for"].isin(["both", "quality"])]
    if len(data.sections):
        kept = data.sections[data.sections["outcome"] == KEPT].merge(within[["hole", "domain"]])
        within, densities = kept, kept.assign(mass=kept["mass"] / kept["thickness"])
    return {"within": within, "densities": densities}


@option
def of_assays(*, study: Study, inputs: Inputs) -> Arguments:
    return control_options(study, inputs)


@option
def of_campaigns(*, study: Study) -> Arguments:
    return {"distance": study.qaqc.pair_distance}


@option
def accumulate(*, study: Study) -> Arguments:
    return {"grades": settings.accumulated(study)}


@option
def log_ratios(*, study: Study) -> Arguments:
    return study.composition.model_dump(exclude={"tolerance"}) if study.composition else {}


@option
def infer_variograms(*, study: Study, domain: str, layout: Layout) -> Arguments:
    return {"given": _turned(settings.given_variograms(study, domain), layout)} | defaults.fitting_keys(study)


def _turned(models: Models, layout: Layout) -> Models:
    return {name: layout.turned(model) for name, model in models.items()}


def _fitting(study: Study, variograms: Models | None, *names: str) -> Arguments:
    asked = variograms.options if isinstance(variograms, Variograms) else defaults.fitting_keys(study)
    return {name: asked[name] for name in names}


@option
def fit_by_hand(
    *, study: Study, domain: str, domains: list[str], weights: Table, variograms: Models | None = None
) -> Arguments:
    named = domain if len(domains) > 1 else None
    return _fitting(study, variograms, "lag", "n_lags") | {"domain": named, "weights": weights}


@option
def suited_search(*, study: Study, domain: str, layout: Layout) -> Arguments:
    return {"search": layout.turned(Search(**estimation.keys_of(study, domain).search.model_dump()))}


@option
def try_searches(*, study: Study, domain: str, layout: Layout, variables: list[str]) -> Arguments:
    """With passes there is nothing to choose, and the widest serves the simple methods."""
    passes = [_searching(name, study, domain, layout).get("passes") for name in variables]
    return (
        {"search": passes[0][-1]}
        if passes[0] and all(passes)
        else suited_search(study=study, domain=domain, layout=layout)
    )


def _searching(variable: str, study: Study, domain: str, layout: Layout) -> Arguments:
    passes = list(map(layout.turned, estimation.passes_of(study, domain, variable) or ()))
    given = {"passes": passes, "high_grade": estimation.high_grade_of(study, domain, variable)}
    return {name: value for name, value in given.items() if value}


@option
def hold_out(
    *, searches: Mapping[str, Search], study: Study, domain: str, layout: Layout, samples: Table, weights: Table
) -> Arguments:
    ways = {
        name: cross_validate(name, study=study, domain=domain, layout=layout, samples=samples, weights=weights)
        for name in searches
    }
    options = {"searches": searches, "means": {name: way["mean"] for name, way in ways.items()}}
    return options | {key: {name: way.get(key) for name, way in ways.items()} for key in ("passes", "high_grade")}


@option
def cross_validate(
    variable: str, *, study: Study, domain: str, layout: Layout, samples: Table, weights: Table
) -> Arguments:
    mean = None
    if estimation.keys_of(study, domain).kriging == "simple" and variable not in settings.weighted_by(study):
        shares = weights["thickness" if variable in settings.accumulated(study) else variable]
        mean = weighted_moments(defaults.working_samples(study, samples)[variable], shares)[0]
    return {"mean": mean} | _searching(variable, study, domain, layout)


@option
def krige(variable: str, *, study: Study, domain: str, layout: Layout, samples: Table, weights: Table) -> Arguments:
    points = estimation.keys_of(study, domain).discretization or ((3, 3, 2) if "z" in samples else (4, 4))
    options = cross_validate(variable, study=study, domain=domain, layout=layout, samples=samples, weights=weights)
    return options | {"discretization": points} | _weighting(variable, study)


@option
def inverse_distance(variable: str | None = None, *, study: Study, domain: str, layout: Layout) -> Arguments:
    """Of a variable, for its blocks. With none, for the comparison of methods, which can choose its own power."""
    power = estimation.keys_of(study, domain).power
    if variable is None:
        return {"power": power}
    return {"power": power or 2.0} | _searching(variable, study, domain, layout) | _weighting(variable, study)


def _weighting(variable: str, study: Study) -> Arguments:
    return {"weighted_by": by} if (by := settings.weighted_by(study).get(variable)) else {}


@option
def areas(*, study: Study, domain: str) -> Arguments:
    return {"section_azimuth": estimation.keys_of(study, domain).section_azimuth}


@option
def smoothing(*, study: Study, variables: list[str]) -> Arguments:
    limits = [settings.limits(study), *(settings.ends_of(zone.limits) for zone in study.zones.values())]
    ends = {name: {end for own in limits for end in own.get(name, ()) if math.isfinite(end)} for name in variables}
    return {"cutoffs": {name: sorted(own) for name, own in ends.items() if own}}


@option
def choose_transforms(
    *,
    study: Study,
    domain: str,
    variables: list[str],
    samples: Table,
    located: Table,
    layout: Layout,
    variograms: Models,
) -> Arguments:
    given = {name: model for name, model in variograms.items() if not model.is_inferred}
    options = defaults.transform_options(study, domain, variables) | _fitting(study, variograms, "lag", "n_lags")
    settled = {"capped": capped_variables(samples, located), "variograms": given}
    return options | settled | {"factor_variograms": _turned(options["factor_variograms"], layout)}


@option
def fit_simulation(*, study: Study, layout: Layout, variograms: Models) -> Arguments:
    search = layout.turned(Search(**study.simulation.search.model_dump()))
    return _fitting(study, variograms, "shape", "anisotropy") | {"search": search}


@option
def factors(*, model: JointModel) -> Arguments:
    asked, lags = model.options, next(iter(model.lags.values()))
    return {"lag": lags, "maf_distance": asked.maf_distance, "weigh_lags_by_pairs": asked.weigh_lags_by_pairs}


@option
def simulate_blocks(*, study: Study, work: Path) -> Arguments:
    return {"realizations": _draws(study), "seed": study.seed, "folder": work / REALIZATIONS}


@option
def resample_blocks(*, study: Study, work: Path, samples: Table, weights: Table, layout: Layout) -> Arguments:
    """A seam's few holes weigh their polygons, unless the author has weighed them."""
    if "z" not in samples and origin_of(weights).get("method") == defaults.declustering_method(study):
        weights = declustering.polygon_weights(samples, list(weights), layout.outline)
    return simulate_blocks(study=study, work=work) | {"weights": weights}


def _checks(*, study: Study, samples: Table, weights: Table, layout: Layout) -> Arguments:
    """Weights that do not decluster are still checked against some that do."""
    is_even = bool((weights.nunique() <= 1).all())
    if origin_of(weights).get("method", "none" if is_even else "own") == "none":
        cell, height = defaults.declustering_cell(study, samples)
        method: Any = "ground" if layout.fills_its_nodes else "cells"
        weights = declustering.decluster(samples, list(weights), method=method, layout=layout, cell=cell, height=height)
    return {"weights": weights, "seed": study.seed}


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
    rules = Prospects(left, width, underground=economics.underground(study))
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
    *, study: Study, work: Path, samples: Table, data: SampleSet, variograms: Models | None = None
) -> Arguments:
    # One hole has no spacing of its own.
    drilling, rules = samples if samples["hole"].nunique() > 1 else data.samples, study.classification
    is_asked = [given.holes or given.distance for given in (rules.measured, rules.indicated)] + [True]
    holes = [
        astuple(own) if asked else None for own, asked in zip(defaults.supports(study, drilling), is_asked, strict=True)
    ]
    settled = {"variables": defaults.tested_variables(study), "height": defaults.window_height(study), "holes": holes}
    variogram = variograms[defaults.lead_variable(study, samples)] if variograms else None
    return keys_for(Classifier, rules) | settled | {"variogram": variogram, "folder": work / REALIZATIONS}


@option
def next_holes(*, study: Study, data: SampleSet) -> Arguments:
    return {"count": study.drilling.holes, "plane": data.attitude.plane if data.attitude else None}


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


def _pits(*, study: Study, placed: PlacedBlocks) -> Arguments:
    assert study.resources.pit is not None
    rules = study.resources
    options = keys_for(Pits, study.resources.pit) | {"waste_density": rules.waste_density} | placed.pit_frame()
    return options | ({"crown_pillar": rules.underground.crown_pillar} if rules.underground else {})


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


option.update(Domains=_domains, Checks=_checks, Classifier=_classifier, Pits=_pits, Stopes=_stopes)
