"""Of a known truth, the scenarios, the risks and the appendices."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import ASSAY_BIAS, CONTROLS_FAIL, Finding
from geostat.core.simulation.joint_models import JointModel
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.ground import Ground
from geostat.plot import results
from geostat.plot.labels import Labels
from geostat.plot.tables import tables
from geostat.plot.tables.markup import bullets, links, say, table
from geostat.template.report import auditing, provenance, statement_text, truth
from geostat.template.report.registry import exhibit
from geostat.template.report.run_diff import Comparison
from geostat.template.runner.chapters import Chapter, for_scenario
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study

_STATED = "domain == 'all' and category in ['measured+indicated', 'inferred']"
_GIVEN_UNDER = {
    ASSAY_BIAS: "QA/QC",
    CONTROLS_FAIL: "QA/QC",
    "doubtful-variogram": "Variograms",
    "validation-fails": "Validation",
    "methods-disagree": "Validation",
    "lacking-assays": "Classification",
    "unsupported-categories": "Classification",
    "audited-model": "Another model",
}
_TOLD_IN_THEIR_CHAPTERS = ("capping", "smoothing", "presence", "drift", "dependent-variables", "isolated-ore")

exhibit["links"] = links


@exhibit
def true_totals(*, study: Study, inputs: Inputs, totals: pd.DataFrame, labels: Labels) -> Any:
    known = truth.true_table(study, inputs, "totals")
    held = truth.against_band(known, totals, labels)
    drawn = {"realizations": totals.query("domain == 'all'")}
    return [
        say(f"The 90 % interval holds the truth for {held['held'].sum()} of {len(held)} quantities."),
        table(held, "The truth against the realizations."),
        results.totals(drawn, list(study.variables), labels, known.set_index("domain").loc["all"]),
    ]


@exhibit
def true_curves(*, study: Study, inputs: Inputs, load: Callable[..., Any], labels: Labels) -> Any:
    known, found = truth.true_table(study, inputs, "curves"), load("grade_tonnage")
    shown = [name for name in study.variables if name in set(known["variable"])]
    curves = {"model": found.query("domain == 'all' and category == 'model'")}
    return results.grade_tonnage(curves, shown, labels, level=found.level, truth=known) if shown else None


@exhibit
def nearest_method(
    *, study: Study, inputs: Inputs, estimators_by_domain: Mapping[str, pd.DataFrame], labels: Labels
) -> Any:
    known = truth.true_table(study, inputs, "totals")
    errors = truth.method_errors(known, estimators_by_domain, labels)
    caption = "Each method's absolute error, in percent of the truth, averaged over the domains."
    return [say(f"Here the nearest overall is: {errors.index[0]}."), table(errors, caption, index="Method")]


@exhibit
def scenarios(statements: pd.DataFrame, *, study: Study, labels: Labels, fact: Callable[[str], Any]) -> Any:
    changes = {
        name: "; ".join(f"{key}: {value}" for key, value in provenance.flattened(overrides, files=True))
        for name, overrides in study.scenarios.items()
    }
    overall = statements.query(_STATED)
    if overall["tonnes"].any():
        overall = overall[overall.groupby("category")["tonnes"].transform("max") > 0]
    first = {"scenario": "Scenario", "category": "Category"}
    return [
        table(pd.Series(changes).to_frame("changes"), "The scenarios.", index="Scenario"),
        say(_edits_in_scenarios(statements, fact("chapters")), kind="caution"),
        tables.tonnages(overall, labels, "The statement under each scenario.", first),
        results.scenario_statements(overall, labels),
    ]


def _edits_in_scenarios(statements: pd.DataFrame, chapters: list[dict[str, Any]]) -> str | None:
    chapters_before = for_scenario([Chapter(**chapter) for chapter in chapters])
    edited = dict.fromkeys(f"{chapter.notebook}.ipynb" for chapter in chapters_before if chapter.has_own_code)
    if not edited:
        return None
    text = f"The author's code in {listing(edited, 30)} runs in each scenario too. What it sets, no scenario changes."
    by_name = statements.groupby("scenario", sort=False)
    stated = {name: rows.drop(columns="scenario").reset_index(drop=True) for name, rows in by_name}
    base = stated.pop("Base case")
    if alike := [name for name, rows in stated.items() if rows.equals(base)]:
        text += f" These scenarios leave the base case's statement as it is: {listing(alike, 30)}."
    return text


@exhibit
def scenario_curves(curves: pd.DataFrame, *, study: Study, labels: Labels) -> Any:
    stated = curves.query(_STATED)
    surer = stated[stated["category"] != "inferred"]
    shown = surer if surer["tonnes"].any() else stated[stated["category"] == "inferred"]
    by_scenario = dict(list(shown.groupby("scenario", sort=False)))
    return results.grade_tonnage(by_scenario, list(shown["variable"].unique())[:2], labels, level=study.resources.band)


@exhibit
def comparison(compared: Comparison) -> Any:
    return [say(compared.about_the_earlier(), kind="notes"), *compared.shown()]


@exhibit
def uncovered(
    *,
    ground: Ground,
    model_by_domain: Mapping[str, JointModel],
    findings: list[Finding],
    resource: Blocks | None = None,
) -> Any:
    biases = [finding for finding in findings if finding.code == ASSAY_BIAS]
    return bullets([*biases, *statement_text.uncovered(ground, resource.layouts if resource else {}, model_by_domain)])


@exhibit
def audit_findings(found: list[Finding]) -> Any:
    own = [finding for finding in found if finding.code not in auditing.FROM_THE_TABLES]
    return tables.findings(own, "What the audit found.", otherwise="The audit found nothing.")


@exhibit
def other_warnings(
    *, findings: list[Finding], findings_of: Callable[[str], list[Finding]], audit: list[Finding]
) -> Any:
    """Those that their own chapter gives are only counted."""
    of_the_tables = set(findings_of("data"))
    told = of_the_tables | set(audit)
    others = [finding for finding in findings if finding not in told]
    places = Counter({"Data": sum(finding.severity == "warning" for finding in of_the_tables)})
    places += Counter(_GIVEN_UNDER.get(finding.code, "") for finding in others if finding.severity == "warning")
    elsewhere = [f"{count} under {place}" for place, count in places.items() if place]
    unseen = [finding for finding in others if finding.code not in (*_GIVEN_UNDER, *_TOLD_IN_THEIR_CHAPTERS)]
    nothing = "" if elsewhere else "The study has no other warnings."
    return [
        say(f"Warnings that are given in their own chapters: {listing(elsewhere)}." if elsewhere else None),
        tables.findings(unseen, "The other findings of the study.", otherwise=nothing),
    ]


@exhibit
def checksums(*, study: Study, fact: Callable[[str], Any]) -> Any:
    software = listing((f"{name} {version}" for name, version in fact("versions").items()), 30)
    return [provenance.checksums(fact("inputs")), say(f"The seed is {study.seed}. Software: {software}.")]


@exhibit
def settings_used(*, fact: Callable[[str], Any]) -> Any:
    return provenance.settings_used(fact("study"))
