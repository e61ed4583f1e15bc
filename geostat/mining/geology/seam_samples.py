"""One sample for each seam at each hole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.errors import InputError, listing, require_choice, warn
from geostat.core.findings import Finding, Severity
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.core.statistics.arguments import Names, names_of
from geostat.core.units import METRES
from geostat.mining.blocks.grades import Density
from geostat.mining.drillholes.compositing import INTERVAL, Unsampled, Weighting, composite_by_hole, gaps_in, outer_ends
from geostat.mining.drillholes.database import Drillholes, assays_by_distance, traces
from geostat.mining.drillholes.intercepts import GRAZING_DEGREES, assays_outside, seam_intercepts
from geostat.mining.drillholes.lost_core import doubts_of_losses
from geostat.mining.files.headers import name_key
from geostat.mining.geology.composites import sampled_intervals, weighting, with_units
from geostat.mining.geology.domains import Domains, are_among, logged_codes
from geostat.mining.geology.horizons import RoofVariograms, from_the_top
from geostat.mining.geology.lens import Attitude, middle_of, plane_of, turned_into
from geostat.mining.geology.observation import RECOVERY, LeastRecovery, counts_for, with_enough_core
from geostat.mining.geology.picks import BARREN, COMPLETE, ERODED, body_name, picked_seams
from geostat.mining.geology.sample_set import SampleSet, merge_and_close
from geostat.mining.geology.seam import partings_in
from geostat.mining.geology.topography import collars_and_topography
from geostat.mining.geology.working_sections import WorkingSection, plies_to_pick, without_the_lost, working_sections

_STEEPEST_DEGREES = 80.0
_OF_A_SAMPLE = ("hole", "x", "y", "thickness", "depth", "roof", "floor")


@dataclass(frozen=True)
class SeamRules:
    """How holes or points become samples. Each field is as the study's key of its name."""

    variables: list[str]
    domains: Domains
    stacked: bool | None = None
    plane: Plane | Literal["auto"] | None = None
    thickness: float | None = None
    density: Density | str | None = None
    """That by which assays weigh."""
    unsampled: Unsampled = "ignore"
    least_sampled: float = 0.0
    composition: tuple[Sequence[str], float] | None = None
    accumulated: Sequence[str] = ()
    variograms: RoofVariograms = field(default_factory=dict)
    length_unit: str = "m"
    working_section: WorkingSection | None = None
    core_recovery: LeastRecovery | None = None


def intercepts(
    holes: Drillholes,
    lithology: Names = (),
    *,
    barren: Sequence[str] = (),
    density: str | None = None,
    working_section: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """One sample of a seam at each hole, for a model in plan.

    The seam is the intervals logged as `lithology`, or else all that was assayed. Its plies are added up, without the
    partings. Its `thickness` is vertical, from the hole's direction and the dip of the intercepts around it. A `barren`
    hole has zero thickness and no grades; any other hole with no intercept is left out, with a warning.

    With a `working_section`, as in a study file, only the sections that pass count, with their partings. A parting
    weighs by its own density if `density` names a variable.

    Examples
    --------
    >>> collar = pd.DataFrame({"hole": ["A"], "x": 100, "y": 200, "z": 50})
    >>> assay = pd.DataFrame({"hole": "A", "from": [10, 11], "to": [11, 14], "ash": [20, 12]})
    >>> gs.intercepts(gs.read_drillholes(collar, assay, variables="ash"))[["thickness", "ash"]].values.tolist()
    [[4.0, 14.0]]
    """
    codes = [str(code) for code in names_of(lithology)]
    if codes:
        codes = list(holes.logged(codes)["lithology"].unique())
    rules = SeamRules(list(holes.units), Domains(lithology=codes), density=density)
    findings: list[Finding] = []
    plies = _plies(holes, rules, findings if codes else [])
    if working_section:
        if "density" in working_section.get("parting", {}) and density is None:
            raise InputError("A parting's density needs the coal's. Name the variable that holds it as `density`.")
        rules = replace(rules, working_section=WorkingSection.of(working_section, rules.variables))
    holes, plies, sections = _in_sections(holes, plies, rules, findings)
    for finding in findings:
        warn(finding.code, finding.message)
    cut = seam_intercepts(holes, plies).join(_qualities(holes, plies, rules), on="hole")
    cut = without_the_lost(cut, sections, rules.variables, stacked=False) if len(sections) else cut

    collars = holes.collars
    listed = are_among(collars, [require_choice(str(name), set(collars["hole"]), "hole") for name in barren])
    has_cut = collars["hole"].isin(cut["hole"])
    if (listed & has_cut).any():
        both = listing(collars.loc[listed & has_cut, "hole"])
        raise InputError(f"{both}: listed as barren, but with an intercept. Mend one of the two.")
    missed = collars.loc[~listed & ~has_cut, "hole"]
    if len(missed):
        advice = "If the seam is absent there, list them as `barren`."
        warn("no-intercept", f"{listing(missed)}: no intercept, so left out. {advice}")
    ends = collars[collars["length_is_stated"]].set_index("hole")["length"]
    short = cut.loc[cut["to"] >= cut["hole"].map(ends) - 0.01, "hole"]
    if len(short):
        warn("minimum-thickness", f"{listing(short)}: the hole ends in the seam, so its thickness is only a minimum.")
    grazing = cut.loc[cut["angle"] < GRAZING_DEGREES, "hole"]
    if len(grazing):
        warn("grazing-hole", f"{listing(grazing)}: the hole runs nearly along the seam, so its thickness is unsure.")
    columns = ["hole", "x", "y", "thickness", "roof", "floor", *rules.variables]
    table = pd.concat([cut[columns], collars.loc[listed, ["hole", "x", "y"]].assign(thickness=0.0)])
    return with_units(table.sort_values("hole", ignore_index=True), holes)


def seams_in_holes(holes: Drillholes, rules: SeamRules, surveyed: Surface | None, findings: list[Finding]) -> SampleSet:
    """As `intercepts`, but each hole is judged against the seam's roof. `surveyed` is the topography, if it is."""
    collars, topography = collars_and_topography(holes.collars, holes, surveyed, METRES[rules.length_unit], findings)
    plies = _plies(holes, rules, findings)
    stacked = _are_stacked(plies, rules)
    if not rules.plane:
        picks, partings, sections = _picks_in_holes(holes, plies, collars, topography, rules, findings)
        sampled = _sample_set(picks, collars, topography, stacked, rules, findings)
        return replace(sampled, partings=partings, sections=sections)

    if plies.empty:
        raise InputError("No hole cuts the lens. Check model.lithology and the variables' columns.")
    plane = plane_of(holes, outer_ends(plies), rules.plane if isinstance(rules.plane, Plane) else None)
    buried = collars.assign(underground=True)
    picks, partings, sections = _picks_in_holes(turned_into(plane, holes), plies, buried, None, rules, findings)
    return replace(
        _sample_set(picks.drop(columns="depth"), collars, topography, stacked, rules, findings),
        partings=partings,
        sections=sections,
        attitude=Attitude(plane, middle_of(picks), topography),
        traces=traces(holes),
        at_walls=assays_by_distance(holes, plies, rules.variables),
    )


def seams_at_points(
    points: pd.DataFrame, table: str, rules: SeamRules, surveyed: Surface | None, findings: list[Finding]
) -> SampleSet:
    """From a row for each seam at each hole. `table` names their file in the findings."""
    places = points.drop_duplicates("hole").sort_values("hole")
    collars, topography = collars_and_topography(places, None, surveyed, METRES[rules.length_unit], findings)
    picks = rules.domains.assign(points, findings).drop(columns="z", errors="ignore").assign(kind=COMPLETE)
    if rules.thickness:
        picks["thickness"] = rules.thickness
    if "thickness" in picks:
        _mark_barren_points(picks, table, rules, findings)
    else:
        picks = picks.drop(columns="depth", errors="ignore")
    if "depth" in picks:
        picks["roof"] = (topography(picks[["x", "y"]].to_numpy()) if topography else 0) - picks["depth"]
        picks["floor"] = picks["roof"] - picks["thickness"]
    return _sample_set(picks, collars, topography, _are_stacked(picks, rules), rules, findings, table)


def _sample_set(
    picks: pd.DataFrame,
    collars: pd.DataFrame,
    topography: Surface | None,
    stacked: bool,
    rules: SeamRules,
    findings: list[Finding],
    table: str | None = None,
) -> SampleSet:
    samples = picks[picks["kind"] != ERODED].filter([*_OF_A_SAMPLE, *rules.variables, "domain"])
    samples = merge_and_close(samples, rules.variables, rules.composition, findings, table)
    if rules.accumulated and "thickness" in samples:
        grades = list(rules.accumulated)
        unknown = samples["thickness"].isna() & samples[grades].notna().any(axis=1)
        if unknown.any():
            message = f"{listing(samples.loc[unknown, 'hole'])}: no thickness, so no accumulation of {listing(grades)}."
            findings.append(Finding("warning", "no-accumulation", message))
            samples.loc[unknown, grades] = np.nan
    domains = rules.domains.in_order(samples, rules.variables, from_the_top(picks) if "roof" in picks else [])
    if stacked and "roof" in picks and not rules.plane:
        _check_order(picks, domains, findings)
    if "drilled" in picks and not rules.plane:
        made = rules.working_section and rules.working_section.coal_densities
        assayed = [name for name in rules.variables if not (made and name == getattr(rules.density, "variable", None))]
        picks = picks.assign(counts_for=counts_for(picks, assayed))
    picks = picks.drop(columns=rules.variables).sort_values(["hole", "x", "y"], kind="stable", ignore_index=True)
    return SampleSet(samples, domains, collars, topography, stacked, picks, length_unit=rules.length_unit)


def _are_stacked(rows: pd.DataFrame, rules: SeamRules) -> bool:
    if rules.stacked is not None:
        return rules.stacked
    return bool((rows.groupby("hole")["domain"].nunique() > 1).any())


def _plies(holes: Drillholes, rules: SeamRules, findings: list[Finding]) -> pd.DataFrame:
    """The intervals that are seam, each with its domain as far as the logs give it."""
    log = holes.lithology
    codes = rules.domains.lithology
    if log is not None and (codes or rules.domains.by_codes):
        names = rules.domains.of_codes(log["lithology"], "The lithology") if rules.domains.by_codes else ALL_DOMAINS
        plies = log.assign(domain=names).dropna(subset="domain")
        if codes:
            plies = plies[plies["code"].isin(logged_codes(codes, log["lithology"], "model.lithology"))]
        findings += doubts_of_losses(log, plies, holes.names["lithology"], holes.lost_core)
        return plies[[*INTERVAL, "domain"]]
    if log is not None:
        message = "model.lithology is not set, so the assayed intervals are the seam, whatever this table logs."
        findings.append(Finding("warning", "unused-log", message, holes.names["lithology"]))
    plies = sampled_intervals(holes, rules.variables, rules.unsampled)
    if rules.unsampled == "zero":
        plies = outer_ends(plies)
    return plies[INTERVAL].assign(domain=ALL_DOMAINS)


def _qualities(holes: Drillholes, plies: pd.DataFrame, rules: SeamRules) -> pd.DataFrame:
    weights = weighting(holes.assays, holes, rules.density)
    return composite_by_hole(
        holes.assays, rules.variables, plies, weights, unsampled=rules.unsampled, least_sampled=rules.least_sampled
    )


def _picks_in_holes(
    holes: Drillholes,
    plies: pd.DataFrame,
    collars: pd.DataFrame,
    topography: Surface | None,
    rules: SeamRules,
    findings: list[Finding],
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The picks with their qualities and domains, their partings, and any working sections."""
    stacked, as_assayed = _are_stacked(plies, rules), holes
    holes, plies, sections = _in_sections(holes, plies, rules, findings)
    findings += assays_outside(as_assayed, sections if len(sections) else plies, rules.variables)
    # Domains that lie side by side are parts of one seam.
    seams = plies["domain"] if stacked else pd.Series(ALL_DOMAINS, plies.index)
    names = [name for name in rules.domains.listed if name in set(seams)] or sorted(set(seams)) or [ALL_DOMAINS]
    by_seam = {name: plies[seams == name] for name in names}
    picks = picked_seams(
        holes,
        by_seam,
        collars,
        topography,
        findings,
        domains=rules.domains,
        variograms=rules.variograms,
        steepest=_STEEPEST_DEGREES,
        in_plane=bool(rules.plane),
    )
    qualities = {name: _qualities(holes, own, rules) for name, own in by_seam.items()}
    picks = picks.join(pd.concat(qualities, names=["domain", "hole"]), on=["domain", "hole"])
    if len(sections):
        picks = without_the_lost(picks, sections, rules.variables, stacked)
    _report_lengths(holes, picks, rules, findings)
    if rules.core_recovery:
        by_length = Weighting()
        recovered = {name: composite_by_hole(holes.assays, [RECOVERY], own, by_length) for name, own in by_seam.items()}
        picks = picks.join(pd.concat(recovered, names=["domain", "hole"])[RECOVERY], on=["domain", "hole"])
        picks = with_enough_core(picks, rules.variables, rules.core_recovery, holes.names["assay"], findings)
    gaps = [gaps_in(outer_ends(own), own).assign(domain=name) for name, own in by_seam.items()]
    partings = partings_in(picks, pd.concat(gaps))
    if stacked:
        return picks, partings, sections
    if rules.domains.polygons:
        picks = rules.domains.assign(picks.drop(columns="domain"), findings)
    else:
        picks = picks.assign(domain=_domains_in_plan(picks, plies, rules.domains))
    if len(sections):
        sections = sections.assign(domain=sections["hole"].map(picks.set_index("hole")["domain"]))
    return picks, partings.drop(columns="domain").merge(picks[["hole", "domain"]]), sections


def _in_sections(
    holes: Drillholes, plies: pd.DataFrame, rules: SeamRules, findings: list[Finding]
) -> tuple[Drillholes, pd.DataFrame, pd.DataFrame]:
    """The holes and the plies as they are mined, and the sections; with no rules for those, as they are."""
    if rules.working_section is None or plies.empty:
        return holes, plies, pd.DataFrame()
    density = Density(0.0, rules.density, 1.0) if isinstance(rules.density, str) else rules.density
    holes, sections = working_sections(holes, plies, rules.working_section, density, findings)
    return holes, plies_to_pick(sections), sections


def _domains_in_plan(picks: pd.DataFrame, plies: pd.DataFrame, domains: Domains) -> pd.Series:
    """A hole's is the one of which it logs most. A barren hole's is the one that lists it, or else the nearest's."""
    lengths = (plies["to"] - plies["from"]).groupby([plies["domain"], plies["hole"]]).sum()
    names = picks["hole"].map(lengths.unstack().idxmax())
    places = picks[["x", "y"]].to_numpy()
    _, neighbours = KDTree(places[names.notna()]).query(places)
    nearest = pd.Series(names.dropna().to_numpy()[neighbours], picks.index)
    listed = {name_key(hole): name for name in domains.listed for hole in domains.barren.get(name, ())}
    return names.fillna(picks["hole"].map(name_key).map(listed)).fillna(nearest)


def _report_lengths(holes: Drillholes, picks: pd.DataFrame, rules: SeamRules, findings: list[Finding]) -> None:
    table = holes.names.get("lithology", holes.names["assay"])
    unit = rules.length_unit
    for row in picks.dropna(subset="drilled").to_dict("records"):
        name = body_name(row["domain"], bool(rules.plane))
        place = (table, int(row["row"]), row["hole"])
        drilled, assayed = row["drilled"], row["sampled"]
        if assayed < 0.9 * drilled:
            if rules.unsampled == "zero":
                outcome = "The rest counts as zero grade."
            elif assayed <= rules.least_sampled * drilled - 1e-9 or not assayed:
                outcome = "That is too little for a grade."
            else:
                outcome = "The assayed part stands for the whole."
            message = f"It logs {drilled:.2f} {unit} of {name} but assays {assayed:.2f} {unit}. {outcome}"
            findings.append(Finding("warning", "unassayed-length", message, *place))
        if (parting := row["to"] - row["from"] - drilled) > 1e-6:
            message = f"Plies of {name} are added up; the parting between them ({parting:.3g} {unit}) is not counted."
            findings.append(Finding("note", "split-seam", message, *place))


def _mark_barren_points(points: pd.DataFrame, table: str, rules: SeamRules, findings: list[Finding]) -> None:
    listed = are_among(points, rules.domains.barren.get(ALL_DOMAINS, ()))
    for name, barren in rules.domains.barren.items():
        listed |= are_among(points, barren) & (points["domain"] == name)
    points.loc[listed & points["thickness"].isna(), "thickness"] = 0.0
    absent = points["thickness"] == 0
    has_quality = points[rules.variables].notna().any(axis=1)

    def report(where: pd.Series, severity: Severity, code: str, message: str) -> None:
        for row, hole in points.loc[where, "hole"].items():
            findings.append(Finding(severity, code, message, table, row, hole))

    contradiction = "Listed as barren, but it has a thickness. Mend one of the two."
    report(listed & ~absent, "error", "barren-with-intercept", contradiction)
    report(points["thickness"].isna(), "warning", "no-intercept", "It has no thickness. Write 0 if it found no seam.")
    report(absent & has_quality, "note", "barren-hole", "The thickness is zero, so its qualities are not used.")
    points.loc[absent, points.columns.intersection([*rules.variables, "depth"])] = np.nan
    points.loc[absent, "kind"] = BARREN


def _check_order(picks: pd.DataFrame, domains: list[str], findings: list[Finding]) -> None:
    """In each hole, by depths along it where there are any, since a leaning hole meets each seam at another place."""
    cut = picks.dropna(subset="roof")
    top, bottom = -cut["roof"], -cut["floor"]
    if "from" in cut:
        top = cut["from"].where(cut["from_above"], -cut["to"])
        bottom = cut["to"].where(cut["from_above"], -cut["from"])
    ordered = cut.assign(top=top, bottom=bottom, place=cut["domain"].map(domains.index)).sort_values(["hole", "place"])
    for upper, lower in pairwise(ordered.drop_duplicates(["hole", "domain"]).itertuples()):
        if upper.hole == lower.hole and lower.top < upper.bottom - 0.02:
            message = (
                f"Seam {lower.domain} starts above the floor of {upper.domain}. Mend the depths, or list domains.each "
                "from the top down."
            )
            findings.append(Finding("error", "seams-out-of-order", message, hole=lower.hole))
