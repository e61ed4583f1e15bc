"""Composites, and what else the holes say about a volume."""

from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted, warn
from geostat.core.findings import Finding, Severity
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.units import METRES
from geostat.mining.drillholes.compositing import cut, gaps_in, integrate, outer_ends, runs
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.walls import assays_by_distance, traces
from geostat.mining.files.headers import name_key
from geostat.mining.geology.envelope import WASTE, Envelope, holes_of_no_length, markers_along
from geostat.mining.geology.holes import composite
from geostat.mining.geology.layer import lie_between
from geostat.mining.geology.plies import partings_in
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.bodies import body_type, reach_of
from geostat.template.study.database import Database
from geostat.template.study.geometry_files import GeometryFiles, drilled_places
from geostat.template.study.inputs import Inputs
from geostat.template.study.samples import (
    by_polygons,
    collars_and_topography,
    domain_order,
    logged_codes,
    merge_and_close,
    weighing_density,
    with_domains,
)
from geostat.template.study.schema.model import TrainingImage
from geostat.template.study.schema.study import Study
from geostat.template.study.seam_picks import picked_seams
from geostat.template.study.surfaces import fault_blocks, unfolding_of
from geostat.template.study.unit_checks import unlikely_sizes
from geostat.template.study.volume_walls import (
    are_listed_barren,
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
_STEEPEST_DEGREES, _THICK_PARTING_METRES = 60.0, 0.5
_INTERVAL = ["hole", "from", "to"]


def composite_length(study: Study, holes: Drillholes) -> float:
    """As the study sets it; else the block's height, cut into equal parts no more than twice the usual assay."""
    valued = _valued(study, holes)
    usual = float((valued["to"] - valued["from"]).median()) if len(valued) else np.inf
    height = study.model.block[2]
    return study.model.composite.length or height / int(np.clip(np.ceil(height / (2 * usual) - 1e-6), 1, 4))


def composite_options(
    study: Study, inputs: Inputs, holes: Drillholes, solids: dict[str, Solid] | None = None
) -> dict[str, Any]:
    """The arguments of `composite`. `solids` are the study's, if they have been read already."""
    rules = study.model.composite
    return {
        "length": composite_length(study, holes),
        "lithology": [] if study.has_solids else study.model.lithology,
        "within": _spans_to_composite(study, inputs, holes, solids),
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
    model, holes, points = study.model, database.holes, database.points
    places = holes.collars if holes else pd.DataFrame(points).groupby("hole", as_index=False)[["x", "y"]].mean()
    collars, topography = collars_and_topography(study, inputs, places, holes, findings)
    solids = solids_of(study, GeometryFiles(study, inputs, drilled_places(collars, holes)))
    tables, markers = [], []
    extras: dict[str, Any] = {"solids": solids}
    is_unbounded = body_type(study) is Envelope and not (model.distance or model.boundary.file)
    if holes:
        options = composite_options(study, inputs, holes, solids)
        length, spans = options["length"], options["within"]
        # Without its attributes, which pandas would copy at every step.
        composites = pd.DataFrame(dict(composite(holes, **options) if composites is None else composites))
        composites = in_the_shell(study, composites) if model.shell else composites
        composites = without_outliers(composites) if is_unbounded and points is None else composites
        tables.append(with_domains(study, inputs, composites, findings))
        ore = composites.assign(domain=ALL_DOMAINS) if by_polygons(study) else tables[0]
        if study.simulates_contacts:
            ore = ore if model.shell else with_domains(study, inputs, spans, [])
            waste = logged_waste(study, holes, ore, findings)
        elif model.surfaces:
            waste = _thick_partings(study, holes, spans)
        else:
            waste = spans[:0] if solids else gaps_in(whole_holes(study, holes), ore)
        extras["traces"] = traces(holes)
        if len(ore) and (solids or study.simulates_contacts or study.names_its_ore):
            extras["at_walls"] = assays_by_distance(
                holes, spans.assign(domain=spans.get("domain", ALL_DOMAINS)) if solids else ore, list(study.variables)
            )
        if solids or (study.simulates_contacts and not model.shell):
            report_unassayed(study, holes, spans, findings)
        intervals = pd.concat([ore[[*_INTERVAL, "domain"]], waste[_INTERVAL].assign(domain=WASTE)])
        radii = reach_of(study, composites) if len(composites) else None
        markers.append(markers_along(holes, intervals, min(length, radii[2]) if radii else length))
        if model.surfaces and not model.surfaces.roof:
            seam, faults = (
                {ALL_DOMAINS: outer_ends(_ore_logs(study, holes))},
                list(fault_blocks(GeometryFiles(study, inputs, drilled_places(collars, holes))).values()),
            )
            picks = picked_seams(
                study, holes, seam, collars, topography, findings, steepest=_STEEPEST_DEGREES, fault_blocks=faults
            )
            parted = (waste["to"] - waste["from"]).groupby(waste["hole"]).sum()
            extras["intercepts"] = picks.assign(parted=(picks["hole"].map(parted) / picks["drilled"]).fillna(0))
            extras["partings"] = partings_in(picks, waste.assign(domain=ALL_DOMAINS))
        else:
            _report_holes_without_samples(study, holes, composites, findings)
        if model.training_image:
            cell_height = model.block[2] / (model.nodes or [1, 1, 1])[2]
            extras["logs"] = _logs(model.training_image, holes, cell_height, findings)
    if points is not None:
        points = _points_in(solids, points, study.by_solids) if solids else points
        points = without_outliers(points) if is_unbounded and holes is None else points
        tables.append(with_domains(study, inputs, points, findings))
        markers.append(tables[-1][["hole", "x", "y", "z", "domain"]])
    samples = merge_and_close(study, pd.concat(tables), findings)
    findings += unlikely_sizes(study, samples, collars, has_unit=database.gives_thickness_unit)
    if body_type(study) is Envelope and not (study.names_its_ore or study.domains.column or study.domains.each):
        suggest_a_shell(study, samples, findings)
    extras["markers"] = pd.concat(markers).sort_values(["hole", "z", "x", "y", "domain"], ignore_index=True)
    return SampleSet(samples, domain_order(study, samples), collars, topography, False, **extras)


def _points_in(solids: dict[str, Solid], points: pd.DataFrame, names_domains: bool) -> pd.DataFrame:
    names = pd.Series(None, points.index, object)
    for name, solid in reversed(solids.items()):
        names[solid.contains(points)] = name
    if outside := int(names.isna().sum()):
        warn("outside-the-solid", f"{counted(outside, 'sample')} of {len(points):,} in no solid, and not used.", "note")
    return (points.assign(domain=names) if names_domains else points)[names.notna()]


def _spans_to_composite(
    study: Study, inputs: Inputs, holes: Drillholes, solids: dict[str, Solid] | None
) -> pd.DataFrame:
    if not study.has_solids:
        return _spans(study, inputs, holes)
    solids = solids or solids_of(study, GeometryFiles(study, inputs, drilled_places(holes.collars, holes)))
    by_code = (study.domains.column or study.domains.each) and not (by_polygons(study) or study.by_solids)
    return spans_in_solids(study, holes, solids, _spans(study, inputs, holes) if by_code else None)


def _valued(study: Study, holes: Drillholes) -> pd.DataFrame:
    return holes.assays.dropna(subset=list(study.variables), how="all")


def _ore_logs(study: Study, holes: Drillholes) -> pd.DataFrame:
    log = pd.DataFrame(holes.lithology)
    if study.model.lithology:
        return log[log["code"].isin(logged_codes(study.model.lithology, log["lithology"], "model.lithology"))]
    if study.domains.each and not by_polygons(study):
        codes = [name_key(code) for name, each in study.domains.each.items() for code in each.codes or [name]]
        return log[log["code"].isin(codes)]
    return log


def _spans(study: Study, inputs: Inputs, holes: Drillholes) -> pd.DataFrame:
    """The lengths of hole that composites may not reach across."""
    model = study.model
    by_code = bool(study.domains.column or study.domains.each) and not by_polygons(study)
    if holes.lithology is None or ((model.surfaces or model.shell) and not (model.lithology or by_code)):
        assays = holes.assays if model.composite.unsampled == "zero" else _valued(study, holes)
        if model.surfaces and len(assays):
            unfolding = unfolding_of(
                GeometryFiles(study, inputs, drilled_places(holes.collars, holes)), pd.DataFrame(), None
            )
            assays = assays[lie_between(unfolding, positions(holes.located(assays)))]
        return outer_ends(assays)
    log = _ore_logs(study, holes)
    if study.simulates_contacts and not by_code and not model.composite.partings:
        return runs(log.assign(ore=True), "ore").drop(columns="ore")
    if (model.surfaces or model.composite.partings) and not by_code:
        whole = outer_ends(log)
        return gaps_in(whole, _thick_partings(study, holes, whole)) if model.surfaces else whole
    spans = runs(log, "code")
    spelled = spans["code"].map(dict(zip(log["code"], log["lithology"], strict=True)))
    return spans.drop(columns="code").assign(**{"domain": spelled} if by_code else {})


def _thick_partings(study: Study, holes: Drillholes, spans: pd.DataFrame) -> pd.DataFrame:
    """Other rock within a logged seam that no assay, set value or rule gives a grade. It is no part of the tonnes."""
    rules = study.model.composite
    if not study.names_its_ore or spans.empty:
        return spans[_INTERVAL][:0]
    ore = _ore_logs(study, holes)
    gaps = gaps_in(outer_ends(ore), ore)
    if "domain" not in spans:
        valued = _valued(study, holes)
        assayed = integrate(valued, np.ones((len(valued), 1)), gaps)[:, 0] > 0.5 * (gaps["to"] - gaps["from"])
        gaps = gaps[~(assayed | bool(rules.partings) | (rules.unsampled == "zero"))]
    return gaps[(gaps["to"] - gaps["from"]) * METRES[study.data.length_unit] >= _THICK_PARTING_METRES - 1e-6]


def _report_holes_without_samples(
    study: Study, holes: Drillholes, composites: pd.DataFrame, findings: list[Finding]
) -> None:
    collars = holes.collars
    sampled = collars["hole"].isin(composites["hole"])
    listed = are_listed_barren(study, collars)
    unknown = collars[~listed & ~collars["hole"].map(name_key).isin(list(map(name_key, study.data.abandoned)))]
    findings += holes_of_no_length(unknown) if body_type(study) is Envelope else []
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
    log, codes = pd.DataFrame(holes.lithology), {name_key(name): code for name, code in image.codes.items()}
    for row, stranger in log[~log["code"].isin(codes)].drop_duplicates(["hole", "code"]).iterrows():
        message = (
            f"The image has no code for {stranger['lithology']!r}. Add it to "
            "model.training_image.codes, or mend the log."
        )
        findings.append(Finding("error", "code-not-in-image", message, holes.names["lithology"], row, stranger["hole"]))
    pieces = cut(log[log["code"].isin(codes)], cell_height / 3, "spread")
    return holes.located(pieces.assign(code=pieces["code"].map(codes)))[["hole", "x", "y", "z", "code"]]
