"""For each call from the tables to the realizations, the arguments that a study gives it. Each is named for its call.

What an earlier chapter has settled comes from what it saved, and not from the study file again.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from geostat.core.estimation.variography import Variograms
from geostat.core.geometry.search import Search
from geostat.core.origins import origin_of
from geostat.core.simulation.joint_models import JointModel
from geostat.core.simulation.training_images import scanned_part
from geostat.core.statistics import declustering
from geostat.core.statistics.capping import capped_variables
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.layouts import Layout
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files import records
from geostat.mining.geology.domain_layouts import Domains
from geostat.mining.geology.draws import FEWEST_DRAWN
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.working_sections import KEPT
from geostat.plot.tables.choices import in_words
from geostat.template.report.registry import option
from geostat.template.report.sample_files import assays_of
from geostat.template.runner.study_run import REALIZATIONS
from geostat.template.study import bodies, defaults, estimation, settings
from geostat.template.study.database import control_options, hole_options
from geostat.template.study.defaults import keys_for
from geostat.template.study.images import sampling_options, training_image
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study
from geostat.template.study.volume_samples import composite_options
from geostat.template.study.zones import StudyZones

Arguments = dict[str, Any]
Table: TypeAlias = pd.DataFrame
Models = Mapping[str, Variogram]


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
        return options | {"assays": assays_of(load("located"), load("assays"), lambda: load("data"))}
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


option.update(Domains=_domains, Checks=_checks)
