"""One sample for each seam at each hole."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.errors import InputError, listing
from geostat.core.findings import Finding, Severity
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.mining.drillholes.compositing import composite_by_hole, gaps_in, outer_ends
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.intercepts import assays_outside
from geostat.mining.drillholes.walls import assays_by_distance, traces
from geostat.mining.files.headers import name_key
from geostat.mining.geology.holes import weighting
from geostat.mining.geology.lens import Attitude, middle_of, plane_of, turned_into
from geostat.mining.geology.picks import BARREN, COMPLETE, ERODED
from geostat.mining.geology.plies import partings_in
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.stack import from_the_top
from geostat.template.study import settings
from geostat.template.study.database import Database
from geostat.template.study.inputs import Inputs
from geostat.template.study.samples import (
    by_polygons,
    collars_and_topography,
    domain_codes,
    domain_names,
    domain_order,
    logged_codes,
    merge_and_close,
    weighing_density,
    with_domains,
)
from geostat.template.study.schema.study import Study
from geostat.template.study.seam_picks import body_name, picked_seams
from geostat.template.study.unit_checks import unlikely_sizes

_STEEPEST_DEGREES = 80.0
_OF_A_SAMPLE = ("hole", "x", "y", "thickness", "depth", "roof", "floor")


def seam_samples(study: Study, inputs: Inputs, database: Database, findings: list[Finding]) -> SampleSet:
    table, points, partings = None, database.points, pd.DataFrame()
    of_a_lens: dict[str, Any] = {}
    if holes := database.holes:
        collars, topography = collars_and_topography(study, inputs, holes.collars, holes, findings)
        if given := study.model.plane:
            if (cut := outer_ends(plies := _plies(study, holes, []))).empty:
                raise InputError("No hole cuts the lens. Check model.lithology and the variables' columns.")
            plane = plane_of(holes, cut, None if given.dip is None else Plane(given.dip, given.direction or 0))
            buried = collars.assign(underground=True)
            picks, partings, stacked = _from_holes(study, inputs, turned_into(plane, holes), buried, None, findings)
            of_a_lens = {"attitude": Attitude(plane, middle_of(picks), topography), "traces": traces(holes)}
            of_a_lens["at_walls"] = assays_by_distance(holes, plies, list(study.variables))
            picks = picks.drop(columns="depth")
        else:
            picks, partings, stacked = _from_holes(study, inputs, holes, collars, topography, findings)
    else:
        assert points is not None
        table = database.accounts["table"].iloc[0]
        places = points.drop_duplicates("hole").sort_values("hole")
        collars, topography = collars_and_topography(study, inputs, places, None, findings)
        picks = _from_points(study, with_domains(study, inputs, points, findings), topography, table, findings)
        shares_holes = bool((picks.groupby("hole")["domain"].nunique() > 1).any())
        stacked = shares_holes if study.domains.stacked is None else study.domains.stacked
    samples = picks[picks["kind"] != ERODED].filter([*_OF_A_SAMPLE, *study.variables, "domain"])
    samples = merge_and_close(study, samples, findings, table)
    grades = settings.accumulated(study) if "thickness" in samples else []
    if grades and (unknown := samples["thickness"].isna() & samples[grades].notna().any(axis=1)).any():
        message = f"{listing(samples.loc[unknown, 'hole'])}: no thickness, so no accumulation of {listing(grades)}."
        findings.append(Finding("warning", "no-accumulation", message))
        samples.loc[unknown, grades] = np.nan
    domains = domain_order(study, samples, from_the_top(picks) if "roof" in picks else [])
    findings += unlikely_sizes(study, samples, collars, has_unit=database.gives_thickness_unit)
    if stacked and "roof" in picks and not of_a_lens:
        _check_order(picks, domains, findings)
    intercepts = picks.drop(columns=list(study.variables)).sort_values(["hole", "x", "y"], kind="stable")
    intercepts = intercepts.reset_index(drop=True)
    return SampleSet(samples, domains, collars, topography, stacked, intercepts, partings, **of_a_lens)


def _from_holes(
    study: Study,
    inputs: Inputs,
    holes: Drillholes,
    collars: pd.DataFrame,
    topography: Surface | None,
    findings: list[Finding],
) -> tuple[pd.DataFrame, pd.DataFrame, bool]:
    """The picks with their qualities and domains, their partings, and whether those are stacked."""
    plies, variables = _plies(study, holes, findings), list(study.variables)
    findings += assays_outside(holes, plies, variables)
    shares_holes = bool((plies.groupby("hole")["domain"].nunique() > 1).any())
    stacked = shares_holes if study.domains.stacked is None else study.domains.stacked
    # Domains that lie side by side are parts of one seam.
    seams = plies["domain"] if stacked else pd.Series(ALL_DOMAINS, plies.index)
    names = [name for name in study.domains.each if name in set(seams)] or sorted(set(seams)) or [ALL_DOMAINS]
    by_seam = {name: plies[seams == name] for name in names}
    picks = picked_seams(study, holes, by_seam, collars, topography, findings, steepest=_STEEPEST_DEGREES)

    rules, weights = study.model.composite, weighting(holes.assays, holes.units, weighing_density(study))
    grades = partial(composite_by_hole, unsampled=rules.unsampled, least_sampled=rules.least_sampled or 0.0)
    qualities = {name: grades(holes.assays, variables, each, weights) for name, each in by_seam.items()}
    picks = picks.join(pd.concat(qualities, names=["domain", "hole"]), on=["domain", "hole"])
    _report_lengths(study, holes, picks, findings)
    gaps = [gaps_in(outer_ends(each), each).assign(domain=name) for name, each in by_seam.items()]
    partings = partings_in(picks, pd.concat(gaps))
    if stacked:
        return picks, partings, True
    if by_polygons(study):
        picks = with_domains(study, inputs, picks.drop(columns="domain"), findings)
    else:
        picks = picks.assign(domain=_domains_in_plan(study, picks, plies))
    return picks, partings.drop(columns="domain").merge(picks[["hole", "domain"]]), False


def _plies(study: Study, holes: Drillholes, findings: list[Finding]) -> pd.DataFrame:
    """The intervals that are seam, each with its domain as far as the logs give it."""
    log, lithology = holes.lithology, study.model.lithology
    if log is not None and (study.domains.column or study.domains.each) and not by_polygons(study):
        plies = log.assign(
            domain=domain_names(domain_codes(study, log["lithology"], "The lithology"), log["lithology"])
        )
        if lithology:
            plies = plies[plies["code"].isin(logged_codes(lithology, log["lithology"], "model.lithology"))]
        return plies.dropna(subset="domain")[["hole", "from", "to", "domain"]]
    if log is not None and lithology:
        plies = log[log["code"].isin(logged_codes(lithology, log["lithology"], "model.lithology"))]
    else:
        if log is not None:
            message = "model.lithology is not set, so the assayed intervals are the seam, whatever this table logs."
            findings.append(Finding("warning", "unused-log", message, holes.names["lithology"]))
        plies = holes.assays.dropna(subset=list(study.variables), how="all") if study.variables else holes.assays
        if study.model.composite.unsampled == "zero":
            plies = outer_ends(holes.assays)
    return plies[["hole", "from", "to"]].assign(domain=ALL_DOMAINS)


def _domains_in_plan(study: Study, picks: pd.DataFrame, plies: pd.DataFrame) -> pd.Series:
    """A hole's is the one of which it logs most. A barren hole's is the one that lists it, or else the nearest's."""
    lengths = (plies["to"] - plies["from"]).groupby([plies["domain"], plies["hole"]]).sum()
    names = picks["hole"].map(lengths.unstack().idxmax())
    cut, places = names.notna(), picks[["x", "y"]].to_numpy()
    nearest = pd.Series(names[cut].to_numpy()[KDTree(places[cut]).query(places)[1]], picks.index)
    listed = {name_key(hole): name for name, each in study.domains.each.items() for hole in each.barren}
    return names.fillna(picks["hole"].map(name_key).map(listed)).fillna(nearest)


def _report_lengths(study: Study, holes: Drillholes, picks: pd.DataFrame, findings: list[Finding]) -> None:
    rules, table = study.model.composite, holes.names.get("lithology", holes.names["assay"])
    unit = study.data.length_unit
    for row in picks.dropna(subset="drilled").to_dict("records"):
        name = body_name(study, row["domain"])
        drilled, assayed, place = row["drilled"], row["sampled"], (table, int(row["row"]), row["hole"])
        if assayed < 0.9 * drilled:
            outcome = (
                "The rest counts as zero grade."
                if rules.unsampled == "zero"
                else "That is too little for a grade."
                if assayed <= (rules.least_sampled or 0) * drilled - 1e-9 or not assayed
                else "The assayed part stands for the whole."
            )
            message = f"It logs {drilled:.2f} {unit} of {name} but assays {assayed:.2f} {unit}. {outcome}"
            findings.append(Finding("warning", "unassayed-length", message, *place))
        if (parting := row["to"] - row["from"] - drilled) > 1e-6:
            message = f"Plies of {name} are added up; the parting between them ({parting:.3g} {unit}) is not counted."
            findings.append(Finding("note", "split-seam", message, *place))


def _from_points(
    study: Study, points: pd.DataFrame, topography: Surface | None, table: str, findings: list[Finding]
) -> pd.DataFrame:
    points, variables = points.drop(columns="z", errors="ignore").assign(kind=COMPLETE), list(study.variables)
    if isinstance(study.model.thickness, float):
        points["thickness"] = study.model.thickness
    if "thickness" not in points:
        return points.drop(columns="depth", errors="ignore")
    keys = points["hole"].map(name_key)
    listed = keys.isin(list(map(name_key, study.data.barren)))
    for name, each in study.domains.each.items():
        listed |= keys.isin(list(map(name_key, each.barren))) & (points["domain"] == name)
    points.loc[listed & points["thickness"].isna(), "thickness"] = 0.0
    absent, has_quality = points["thickness"] == 0, points[variables].notna().any(axis=1)
    cases: tuple[tuple[pd.Series, Severity, str, str], ...] = (
        (
            listed & ~absent,
            "error",
            "barren-with-intercept",
            "Listed as barren, but it has a thickness. Mend one of the two.",
        ),
        (points["thickness"].isna(), "warning", "no-intercept", "It has no thickness. Write 0 if it found no seam."),
        (absent & has_quality, "note", "barren-hole", "The thickness is zero, so its qualities are not used."),
    )
    for where, severity, code, message in cases:
        findings += [
            Finding(severity, code, message, table, row, hole) for row, hole in points.loc[where, "hole"].items()
        ]
    points.loc[absent, [*variables, *(["depth"] if "depth" in points else [])]] = np.nan
    points.loc[absent, "kind"] = BARREN
    if "depth" in points:
        points["roof"] = (topography(points[["x", "y"]].to_numpy()) if topography else 0) - points["depth"]
        points["floor"] = points["roof"] - points["thickness"]
    return points


def _check_order(picks: pd.DataFrame, domains: list[str], findings: list[Finding]) -> None:
    """In each hole, by depths along it where there are any, since a leaning hole meets each seam at another place."""
    cut = picks.dropna(subset="roof")
    top, bottom = -cut["roof"], -cut["floor"]
    if "from" in cut:
        top, bottom = cut["from"].where(cut["from_above"], -cut["to"]), cut["to"].where(cut["from_above"], -cut["from"])
    ordered = cut.assign(top=top, bottom=bottom, place=cut["domain"].map(domains.index)).sort_values(["hole", "place"])
    for upper, lower in pairwise(ordered.drop_duplicates(["hole", "domain"]).itertuples()):
        if upper.hole == lower.hole and lower.top < upper.bottom - 0.02:
            message = (
                f"Seam {lower.domain} starts above the floor of {upper.domain}. Mend the depths, or list domains.each "
                "from the top down."
            )
            findings.append(Finding("error", "seams-out-of-order", message, hole=lower.hole))
