"""Of a known truth, the scenarios, the audit, the appendices and the summary."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import Finding, abridged
from geostat.core.statistics.summary import summarise
from geostat.core.units import METRES
from geostat.mining.audit.slips import collar_steps
from geostat.plot import layers, results, scene
from geostat.plot.maps import Layer, layer_maps
from geostat.plot.tables import tables
from geostat.plot.tables.markup import bullets, links, say, table
from geostat.plot.viewer import viewer
from geostat.template.report import auditing, exports, jorc, provenance, sentences, statement_text, truth
from geostat.template.report.exhibits import prospects
from geostat.template.report.gis_exports import export_maps
from geostat.template.runner import stages
from geostat.template.runner.chapter_run import Run
from geostat.template.study import checking, settings

_STATED = "domain == 'all' and category in ['measured+indicated', 'inferred']"
_GIVEN_UNDER = {
    "doubtful-variogram": "Variograms",
    "validation-fails": "Validation",
    "methods-disagree": "Validation",
    "lacking-assays": "Classification",
}
_TOLD_IN_THEIR_CHAPTERS = ("capping", "smoothing", "presence", "drift", "dependent-variables", "isolated-ore")
_SUMMARY_MAP_HEIGHT = 2.3


def _truth(run: Run, kind: str) -> pd.DataFrame:
    return truth.read_truth(run.inputs, getattr(run.study.truth, kind))


def true_totals(run: Run) -> Any:
    known, totals, labels = _truth(run, "totals"), run.load("totals"), run.labels
    held, drawn = truth.against_band(known, totals, labels), {"realizations": totals.query("domain == 'all'")}
    return [
        say(f"The 90 % interval holds the truth for {held['held'].sum()} of {len(held)} quantities."),
        table(held, "The truth against the realizations."),
        results.totals(drawn, list(run.study.variables), labels, known.set_index("domain").loc["all"]),
    ]


def true_curves(run: Run) -> Any:
    known = _truth(run, "curves")
    if not (shown := [name for name in run.study.variables if name in set(known["variable"])]):
        return None
    curves = {"model": run.load("grade_tonnage").query("domain == 'all' and category == 'model'")}
    return results.grade_tonnage(curves, shown, run.labels, level=run.study.resources.band, truth=known)


def nearest_method(run: Run) -> Any:
    errors = truth.method_errors(_truth(run, "totals"), run.load_each("estimators"), run.labels)
    caption = "Each method's absolute error, in percent of the truth, averaged over the domains."
    return [say(f"Here the nearest overall is: {errors.index[0]}."), table(errors, caption, index="Method")]


def scenarios(run: Run, statements: pd.DataFrame) -> Any:
    changes = {
        name: "; ".join(f"{key}: {value}" for key, value in provenance.flattened(overrides, files=True))
        for name, overrides in run.study.scenarios.items()
    }
    overall, first = statements.query(_STATED), {"scenario": "Scenario", "category": "Category"}
    overall = (
        overall[overall.groupby("category")["tonnes"].transform("max") > 0] if overall["tonnes"].any() else overall
    )
    return [
        table(pd.Series(changes).to_frame("changes"), "The scenarios.", index="Scenario"),
        tables.tonnages(overall, run.labels, "The statement under each scenario.", first),
        results.scenario_statements(overall, run.labels),
    ]


def scenario_curves(run: Run, curves: pd.DataFrame) -> Any:
    stated = curves.query(_STATED)
    surer = stated[stated["category"] != "inferred"]
    shown = surer if surer["tonnes"].any() else stated[stated["category"] == "inferred"]
    by_scenario, names = dict(list(shown.groupby("scenario", sort=False))), list(shown["variable"].unique())[:2]
    return results.grade_tonnage(by_scenario, names, run.labels, level=run.study.resources.band)


def audit(run: Run) -> Any:
    study, sampled = run.study, run.load("data")
    found = [each for each in run.load("findings of data") if each.code in auditing.FROM_THE_TABLES]
    found += [*checking.idle_findings(study, sampled), *auditing.audit_qualities(study, sampled.samples)]
    if "z" in sampled.collars:
        collars = auditing.surface_collars(sampled)
        found += collar_steps(collars, METRES[study.data.length_unit], run.load("tables")["collar"])
    if sampled.has_tonnes:
        samples, weights, blocks = run.load_each("samples"), run.load_each("weights"), run.load("blocks")
        means = {name: summarise(samples[name], list(each), each)["mean"].to_dict() for name, each in weights.items()}
        found += auditing.audit_model(study, sampled, run.load("ground"), means, run.load("totals"))
        for name in run.domains:
            found += auditing.audit_domain(study, name, samples[name], weights[name], blocks[blocks["domain"] == name])
        if not blocks["tonnes_within_limits"].any() and not study.resources.pit:
            message = "No block passes the limits in any realization. Check each limit, and its unit."
            found.append(Finding("warning", "nothing-passes", message))
    run.add_findings(found)
    run.save("audit", found)
    own = [each for each in found if each.code not in auditing.FROM_THE_TABLES]
    return tables.findings(own, "What the audit found.", otherwise="The audit found nothing.")


def other_warnings(run: Run) -> Any:
    """Those that their own chapter gives are only counted."""
    of_the_tables, audited = set(run.load("findings of data")), set(run.load("audit"))
    found = [each for each in run.all_findings() if each not in audited]
    others = [each for each in found if each.severity == "warning"]
    places = Counter(_GIVEN_UNDER.get(each.code) for each in others if each not in of_the_tables)
    places = Counter({"Data": sum(each.severity == "warning" for each in of_the_tables)}) + places
    elsewhere = [f"{count} under {place}" for place, count in places.items() if place]
    unseen = [each for each in found if each not in of_the_tables]
    unseen = [each for each in unseen if each.code not in (*_GIVEN_UNDER, *_TOLD_IN_THEIR_CHAPTERS)]
    return [
        say(f"Warnings that are given in their own chapters: {listing(elsewhere)}." * bool(elsewhere)),
        tables.findings(
            unseen, "The other findings of the study.", otherwise="The study has no other warnings." * (not elsewhere)
        ),
    ]


def checklist(run: Run) -> Any:
    return table(jorc.checklist(run), "Estimation and reporting of mineral resources.")


def files(run: Run) -> Any:
    """It writes them too."""
    columns = ["severity", "code", "table", "row", "hole", "message"]
    findings = pd.DataFrame(map(asdict, run.all_findings()), columns=columns).astype({"row": "Int64"})
    own = exports.gathered_tables(run) | {"findings": findings}
    for name, each in own.items():
        run.publish(f"{name}.csv", each)
    earlier = {name: run.load(saved, default=pd.DataFrame()) for name, saved in exports.EARLIER_TABLES.items()}
    written = [name for name in exports.CONTENTS if name in (*own, "blocks") or len(earlier.get(name, ()))]
    listed = {f"results/{name}.csv": exports.CONTENTS[name] for name in written}
    listed |= {f"results/{name}": what for name, what in exports.CHANGES.items() if _has_changes(run, name)}
    return links(listed | exports.export_workbook(run, earlier | own) | run.load("exports", default={}))


def block_files(run: Run) -> Any:
    """It writes the block model and the shapes for other software, and shows nothing."""
    ground, blocks = run.load("ground"), run.load("blocks", default=None)
    blocks = exports.kriged_blocks(run) if blocks is None else blocks
    written = exports.export_blocks(run, ground.blocks, blocks) | exports.export_shapes(run)
    run.save("exports", written | export_maps(run, ground, blocks))


def _has_changes(run: Run, name: str) -> bool:
    return bool(run.study.report.earlier_run) and run.result_path(name).exists()


def inputs(run: Run) -> Any:
    return [*checksums(run), settings_used(run)]


def checksums(run: Run) -> Any:
    run.fact("inputs")
    software = listing((f"{name} {version}" for name, version in run.fact("versions").items()), 30)
    return [
        provenance.checksums(run.workspace.state["inputs"]),
        say(f"The seed is {run.study.seed}. Software: {software}."),
    ]


def settings_used(run: Run) -> Any:
    return provenance.settings_used(run.fact("study"))


def headline(run: Run) -> Any:
    study, sampled, ground = run.study, run.load("data"), run.load("ground")
    if sampled.has_tonnes:
        lead = statement_text.headline(study, run.load("statement"), run.labels)
    else:
        lead = statement_text.NO_TONNES
    basis = statement_text.basis(study, sampled, ground) if sampled.has_tonnes else sentences.boundary(study, ground)
    cautions = say(*(f"Caution. {each}" for each in run.all_findings() if each.is_grave), kind="caution")
    return [
        say(statement_text.byline(study), kind="byline"),
        say(lead, kind="lead"),
        cautions,
        say(basis, study.report.note),
    ]


def statement(run: Run) -> Any:
    grave = [each for each in run.all_findings() if each.is_grave]
    costs, apart = run.load("costs", default=None), run.load("statement_by_method", default=None)
    notes = statement_text.statement_notes(run.study, run.domains, run.labels, grave, costs and costs.waste_density)
    return [
        tables.statement(run.load("statement"), run.labels, "Resource statement."),
        None if apart is None else prospects.by_method(run, apart),
        bullets(notes, kind="notes"),
    ]


def category_plan(run: Run) -> Any:
    grid, sampled = run.load("ground").blocks, run.load("data")
    shown = layers.statement_layers(grid, run.load("blocks"), sampled.stacked)
    return layer_maps(grid, shown, stages.site_of(run, sampled.samples), tallest=_SUMMARY_MAP_HEIGHT)


def _curves(run: Run, is_leading: bool) -> Any:
    """Three variables to a figure."""
    study, curves = run.study, run.load("grade_tonnage")
    names, leading = statement_text.curve_order(study, curves), min(max(len(study.resources.limits), 1), 2)
    names, about = names[:leading] if is_leading else names[leading:], (settings.limits(study), study.resources.band)
    return [
        results.grade_tonnage(tables.public_curves(curves), names[start : start + 3], run.labels, *about)
        for start in range(0, len(names), 3)
    ]


def leading_curves(run: Run) -> Any:
    return _curves(run, is_leading=True)


def other_curves(run: Run) -> Any:
    return _curves(run, is_leading=False)


def kriged_plan(run: Run) -> Any:
    kriged, nodes, labels = run.load_each("kriged"), run.load_each("nodes"), run.labels
    plans = {d: {name: layers.plan_of(nodes[d], each["estimate"]) for name, each in kriged[d].items()} for d in nodes}
    means = pd.DataFrame({d: {labels(name): np.nanmean(each) for name, each in plans[d].items()} for d in plans})
    first = next(iter(run.study.variables))
    shown = [Layer(domain * (len(plans) > 1), each[first], labels(first)) for domain, each in plans.items()]
    figure = layer_maps(run.load("ground").blocks, shown, stages.site_of(run, run.load("data").samples))
    return [table(means.T, "Means of the kriged maps, by area.", index="Domain"), figure]


def main_warnings(run: Run) -> Any:
    audited = run.load("audit")
    warnings = [each for each in (*audited, *run.all_findings()) if each.severity == "warning" and not each.is_grave]
    checked = [each for each in audited if each.code in auditing.OF_THE_TONNES and each.severity == "note"]
    return bullets([*checked, *abridged(dict.fromkeys(warnings), 2)], otherwise="There are no warnings.")


def how_sure(run: Run) -> Any:
    texts = {name: f"{text} {run.load('spacings', name, '')}" for name, text in run.load_each("windows").items()}
    return say(*(f"{name}: " * (len(run.domains) > 1) + text for name, text in texts.items()))


def three_dimensions(run: Run, blocks: pd.DataFrame | None = None) -> Any:
    ground, blocks = run.load("ground"), run.load("blocks") if blocks is None else blocks
    names = [name for name in (*run.study.stated, "thickness") if name in blocks]
    sampled, grid = run.load("data"), ground.blocks
    meshes = [*run.load("median shapes", default={}).values(), *(each.mesh for each in sampled.solids.values())]
    meshes = [pit] if (pit := run.load("pit", default=None)) is not None else meshes
    grid, shown = scene.lens_blocks(ground, blocks) if ground.attitude else (grid, scene.solid_blocks(ground, blocks))
    return viewer(
        grid, shown, scene.hole_traces(sampled), names, run.labels, scene.outlines(meshes), "pit" if pit else "solid"
    )
