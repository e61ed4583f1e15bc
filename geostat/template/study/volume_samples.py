"""Composites, and what else the holes say about a volume."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted, warn
from geostat.core.findings import Finding, Severity
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.units import METRES
from geostat.mining.drillholes.compositing import (
    INTERVAL,
    cut,
    gaps_in,
    joined,
    length_covered,
    logged_runs,
    outer_ends,
)
from geostat.mining.drillholes.database import Drillholes, assays_by_distance, traces
from geostat.mining.drillholes.lost_core import doubts_of_losses
from geostat.mining.files.headers import name_key
from geostat.mining.geology.composites import composite, sampled_intervals
from geostat.mining.geology.domains import are_among, logged_codes
from geostat.mining.geology.envelope import holes_of_no_length, markers_along, reach_of
from geostat.mining.geology.layer import lie_between, unfolding_between
from geostat.mining.geology.picks import picked_seams
from geostat.mining.geology.sample_set import SampleSet, merge_and_close
from geostat.mining.geology.seam import partings_in
from geostat.mining.geology.topography import collars_and_topography
from geostat.template.study.database import Database
from geostat.template.study.geometry_files import GeometryFiles, drilled_places
from geostat.template.study.inputs import Inputs
from geostat.template.study.samples import composition_of, domains_of, roof_variograms, weighing_density
from geostat.template.study.schema.model import TrainingImage
from geostat.template.study.schema.study import Study
from geostat.template.study.unit_checks import unlikely_sizes
from geostat.template.study.volume_walls import (
    in_the_shell,
    logged_waste,
    report_unassayed,
    solids_of,
    spans_in_solids,
    suggest_a_shell,
    whole_holes,
    without_outliers,
)

LEAST_SAMPLED = 0.5
_STEEPEST_DEGREES = 60.0
_THICK_PARTING_METRES = 0.5


def composite_length(study: Study, holes: Drillholes) -> float:
    """As the study sets it; else the block's height, cut into equal parts no more than twice the usual assay."""
    valued = holes.assayed(study.variables)
    usual = float((valued["to"] - valued["from"]).median()) if len(valued) else np.inf
    height = study.model.block[2]
    return study.model.composite.length or height / int(np.clip(np.ceil(height / (2 * usual) - 1e-6), 1, 4))


def composite_options(
    study: Study, inputs: Inputs, holes: Drillholes, solids: dict[str, Solid] | None = None
) -> dict[str, Any]:
    """The arguments of `composite`. `solids` are the study's, if they have been read already."""
    rules = study.model.composite
    files = GeometryFiles(study, inputs, drilled_places(holes.collars, holes))
    if study.has_solids:
        logged = _spans(files, holes) if study.by_codes else None
        spans = spans_in_solids(study, holes, solids or solids_of(study, files), logged)
    else:
        spans = _spans(files, holes)
    return {
        "length": composite_length(study, holes),
        "lithology": [] if study.has_solids else study.model.lithology,
        "within": spans,
        "density": weighing_density(study),
        "unsampled": rules.unsampled,
        "least_sampled": rules.least_sampled or LEAST_SAMPLED,
        "short_ends": rules.short_ends,
        "partings": rules.partings.model_dump() if rules.partings and holes.lithology is not None else None,
    }


def volume_samples(
    study: Study, inputs: Inputs, database: Database, findings: list[Finding], composites: pd.DataFrame | None = None
) -> SampleSet:
    """`composites` are those of the study's holes, if they have been made already."""
    holes = database.holes
    points = database.points
    places = holes.collars if holes else pd.DataFrame(points).groupby("hole", as_index=False)[["x", "y"]].mean()
    files = GeometryFiles(study, inputs, drilled_places(places, holes))
    metres = METRES[study.data.length_unit]
    collars, topography = collars_and_topography(places, holes, files.topography(places), metres, findings)
    sampled = SampleSet(
        pd.DataFrame(),
        [],
        collars,
        topography,
        solids=solids_of(study, files),
        by_polygons=study.by_polygons,
        ore_is_logged=study.names_its_ore,
        length_unit=study.data.length_unit,
        crs=study.data.crs,
    )
    tables = []
    markers = []
    if holes:
        sampled = _with_holes(sampled, files, holes, composites, findings)
        findings += _doubts_of_losses(study, holes)
        tables.append(sampled.samples)
        markers.append(sampled.markers)
    if points is not None:
        if sampled.solids:
            points = _points_in(sampled.solids, points, study.by_solids)
        if _is_unbounded(study) and holes is None:
            points = without_outliers(points)
        points = _with_domains(study, inputs, points, findings)
        tables.append(points)
        markers.append(points[["hole", "x", "y", "z", "domain"]])

    variables = list(study.variables)
    samples = merge_and_close(pd.concat(tables), variables, composition_of(study), findings)
    findings += unlikely_sizes(study, samples, collars, has_unit=database.gives_thickness_unit)
    if study.is_envelope and not (study.names_its_ore or study.domains.are_given):
        suggest_a_shell(study, samples, findings)
    return replace(
        sampled,
        samples=samples,
        domains=domains_of(study).in_order(samples, variables),
        markers=pd.concat(markers).sort_values(["hole", "z", "x", "y", "domain"], ignore_index=True),
    )


def _doubts_of_losses(study: Study, holes: Drillholes) -> list[Finding]:
    if (log := holes.lithology) is None or study.has_solids:
        return []
    codes = [*study.model.lithology, *(code for codes in study.domains.codes.values() for code in codes)]
    modelled = log[log["code"].isin(map(name_key, codes))]
    return list(doubts_of_losses(log, modelled, holes.names["lithology"], holes.lost_core, "domain"))


def _with_holes(
    sampled: SampleSet,
    files: GeometryFiles,
    holes: Drillholes,
    composites: pd.DataFrame | None,
    findings: list[Finding],
) -> SampleSet:
    """With the composites, and what lies between them along the holes."""
    study = files.study
    model = study.model
    options = composite_options(study, files.inputs, holes, sampled.solids)
    spans = options["within"]
    # Without its attributes, which pandas would copy at every step.
    composites = pd.DataFrame(dict(composite(holes, **options) if composites is None else composites))
    if model.shell:
        composites = in_the_shell(study, composites)
    if _is_unbounded(study) and not study.data.samples:
        composites = without_outliers(composites)
    samples = _with_domains(study, files.inputs, composites, findings)

    ore = composites.assign(domain=ALL_DOMAINS) if sampled.by_polygons else samples
    if study.simulates_contacts:
        ore = ore if model.shell else _with_domains(study, files.inputs, spans, [])
        waste = logged_waste(study, holes, ore, findings)
    elif model.surfaces:
        waste = _thick_partings(study, holes, spans)
    else:
        waste = spans[:0] if sampled.solids else gaps_in(whole_holes(study, holes), ore)
    radii = None
    if study.is_envelope and len(composites):
        radii = reach_of(composites, model.distance, bool(model.boundary.file), sampled.metres)
    markers = markers_along(holes, ore, waste, options["length"], radii)
    sampled = replace(sampled, samples=samples, markers=markers, traces=traces(holes))

    if len(ore) and (sampled.solids or study.simulates_contacts or study.names_its_ore):
        inside = spans.assign(domain=spans.get("domain", ALL_DOMAINS)) if sampled.solids else ore
        sampled = replace(sampled, at_walls=assays_by_distance(holes, inside, list(study.variables)))
    if sampled.solids or (study.simulates_contacts and not model.shell):
        report_unassayed(study, holes, spans, findings)
    if model.surfaces and not model.surfaces.roof:
        return _with_picks(sampled, files, holes, waste, findings)
    _report_holes_without_samples(study, holes, composites, findings)
    if model.training_image:
        cell_height = model.block[2] / (model.nodes[2] if model.nodes else 1)
        return replace(sampled, logs=_logs(model.training_image, holes, cell_height, findings))
    return sampled


def _with_picks(
    sampled: SampleSet, files: GeometryFiles, holes: Drillholes, partings: pd.DataFrame, findings: list[Finding]
) -> SampleSet:
    """With the intercepts that give a layer its roof and its floor."""
    picks = picked_seams(
        holes,
        {ALL_DOMAINS: outer_ends(_ore_logs(files.study, holes))},
        sampled.collars,
        sampled.topography,
        findings,
        domains=domains_of(files.study),
        variograms=roof_variograms(files.study),
        steepest=_STEEPEST_DEGREES,
        fault_blocks=list(files.surfaces().get("fault_blocks", {}).values()),
    )
    parted = (partings["to"] - partings["from"]).groupby(partings["hole"]).sum()
    return replace(
        sampled,
        intercepts=picks.assign(parted=(picks["hole"].map(parted) / picks["drilled"]).fillna(0)),
        partings=partings_in(picks, partings.assign(domain=ALL_DOMAINS)),
    )


def _is_unbounded(study: Study) -> bool:
    return study.is_envelope and not (study.model.distance or study.model.boundary.file)


def _with_domains(study: Study, inputs: Inputs, samples: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    if study.by_solids:
        return samples
    return domains_of(study, GeometryFiles(study, inputs, samples)).assign(samples, findings)


def _points_in(solids: dict[str, Solid], points: pd.DataFrame, names_domains: bool) -> pd.DataFrame:
    names = pd.Series(None, points.index, object)
    for name, solid in reversed(solids.items()):
        names[solid.contains(points)] = name
    if outside := int(names.isna().sum()):
        warn("outside-the-solid", f"{counted(outside, 'sample')} of {len(points):,} in no solid, and not used.", "note")
    return (points.assign(domain=names) if names_domains else points)[names.notna()]


def _ore_logs(study: Study, holes: Drillholes) -> pd.DataFrame:
    log = pd.DataFrame(holes.lithology)
    if study.model.lithology:
        return log[log["code"].isin(logged_codes(study.model.lithology, log["lithology"], "model.lithology"))]
    if study.domains.each and not study.by_polygons:
        codes = [name_key(code) for listed in study.domains.codes.values() for code in listed]
        return log[log["code"].isin(codes)]
    return log


def _spans(files: GeometryFiles, holes: Drillholes) -> pd.DataFrame:
    """The lengths of hole that composites may not reach across."""
    study = files.study
    model = study.model
    if holes.lithology is None or ((model.surfaces or model.shell) and not (model.lithology or study.by_codes)):
        assays = sampled_intervals(holes, list(study.variables), model.composite.unsampled)
        if model.surfaces and len(assays):
            surfaces = files.surfaces()
            fault_blocks = list(surfaces.get("fault_blocks", {}).values())
            unfolding = unfolding_between(surfaces["roof"], surfaces["floor"], fault_blocks, surfaces["unfold"])
            assays = assays[lie_between(unfolding, positions(holes.located(assays)))]
        return outer_ends(assays)
    log = _ore_logs(study, holes)
    if study.by_codes:
        return logged_runs(log).rename(columns={"lithology": "domain"})
    if model.surfaces:
        return gaps_in(outer_ends(log), _thick_partings(study, holes, outer_ends(log)))
    if model.composite.partings:
        return outer_ends(log)
    return joined(log) if study.simulates_contacts else logged_runs(log)[INTERVAL]


def _thick_partings(study: Study, holes: Drillholes, spans: pd.DataFrame) -> pd.DataFrame:
    """Other rock within a logged seam that no assay, set value or rule gives a grade. It is no part of the tonnes."""
    rules = study.model.composite
    if not study.names_its_ore or spans.empty:
        return spans[INTERVAL][:0]
    ore = _ore_logs(study, holes)
    gaps = gaps_in(outer_ends(ore), ore)
    if "domain" not in spans:
        assayed = length_covered(gaps, holes.assayed(study.variables)) > 0.5 * (gaps["to"] - gaps["from"])
        gaps = gaps[~(assayed | bool(rules.partings) | (rules.unsampled == "zero"))]
    return gaps[(gaps["to"] - gaps["from"]) * METRES[study.data.length_unit] >= _THICK_PARTING_METRES - 1e-6]


def _report_holes_without_samples(
    study: Study, holes: Drillholes, composites: pd.DataFrame, findings: list[Finding]
) -> None:
    collars = holes.collars
    sampled = collars["hole"].isin(composites["hole"])
    listed = are_among(collars, study.data.barren)
    if study.is_envelope:
        findings += holes_of_no_length(collars[~listed & ~are_among(collars, study.data.abandoned)])
    cases: tuple[tuple[pd.Series, Severity, str, str], ...] = (
        (~sampled & ~listed, "note", "no-samples", "It gives no composite."),
        (~sampled & listed, "note", "barren-hole", "Barren: the domain stops short of it."),
        (sampled & listed, "error", "barren-with-intercept", "Listed as barren, but it gives composites."),
    )
    for where, severity, code, message in cases:
        findings += [
            Finding(severity, code, message, holes.names["collar"], row, hole)
            for row, hole in collars.loc[where, "hole"].items()
        ]


def _logs(image: TrainingImage, holes: Drillholes, cell_height: float, findings: list[Finding]) -> pd.DataFrame:
    log = pd.DataFrame(holes.lithology)
    codes = {name_key(name): code for name, code in image.codes.items()}
    for row, stranger in log[~log["code"].isin(codes)].drop_duplicates(["hole", "code"]).iterrows():
        message = (
            f"The image has no code for {stranger['lithology']!r}. Add it to "
            "model.training_image.codes, or mend the log."
        )
        findings.append(Finding("error", "code-not-in-image", message, holes.names["lithology"], row, stranger["hole"]))
    pieces = cut(log[log["code"].isin(codes)], cell_height / 3, "spread")
    return holes.located(pieces.assign(code=pieces["code"].map(codes)))[["hole", "x", "y", "z", "code"]]
