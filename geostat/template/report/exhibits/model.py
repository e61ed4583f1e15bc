"""Of one domain's statistics, kriging, simulation and checks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.estimation.variography import Variograms
from geostat.core.geometry.search import Search
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.capping import Capping
from geostat.core.statistics.relations import clr_biplot
from geostat.core.transforms.fitted import Fitted, FittedFactors
from geostat.mining.blocks.averaging import moved_to_bounds
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.totals import intervals
from geostat.mining.checks.checks import Checks
from geostat.mining.checks.classical import disagreements
from geostat.plot import layers, maps, results
from geostat.plot.labels import significant
from geostat.plot.tables import tables
from geostat.plot.tables.markup import bullets, say, table
from geostat.plot.variograms import cross_correlation
from geostat.template.report import check_text, model_text, options, sentences, statement_text
from geostat.template.runner import stages
from geostat.template.runner.chapter_run import Run
from geostat.template.study import defaults, settings
from geostat.template.study.samples import modelled


def posted_values(run: Run) -> Any:
    samples = run.load("located")
    return maps.posted_values(samples, modelled(run.study, samples), stages.site_of(run, samples))


def declustering(run: Run) -> Any:
    return say(sentences.declustering(run.study, defaults.declustering_cell(run.study, run.load("located"))[0]))


def caps(run: Run, capping: Capping) -> Any:
    for name, row in capping.table.iterrows():
        samples, removed = counted(row["samples capped"], "sample"), row["content removed (%)"]
        run.find("note", "capping", f"{run.labels.title(name)} is capped in {samples}, removing {removed:.1f} % of it.")
    return capping


def explained_variance(run: Run, ratios: Fitted) -> Any:
    shares = listing(f"{100 * share:.0f} %" for share in clr_biplot(ratios.fitted_to, ratios.variables).explained)
    return say(f"Cumulatively, the components explain {shares} of the variance.")


def variogram_doubts(run: Run, models: Variograms) -> Any:
    doubts = model_text.variogram_doubts(models.fits, run.labels.accumulating(settings.accumulated(run.study)))
    run.find_all(doubts)
    return bullets(doubts, otherwise="No model here is in doubt.")


def kriged_maps(run: Run, kriged: Mapping[str, xr.Dataset], searches: Mapping[str, Search]) -> Any:
    study, labels = run.study, run.labels
    for name, each in kriged.items():
        if empty := int(each["variance"].isnull().sum()) if name not in settings.accumulated(study) else 0:
            message = f"The search for {labels.name(name)} leaves {counted(empty, 'block')} unkriged."
            run.find("warning", "unestimated-blocks", message)
    search = sentences.search(next(iter(searches.values())), study)
    return [say(f"It is {study.estimation.kriging} block kriging, from {search}."), _kriged(run, kriged, 0)]


def standard_errors(run: Run, kriged: Mapping[str, xr.Dataset]) -> Any:
    return _kriged(run, kriged, 1)


def _kriged(run: Run, kriged: Mapping[str, xr.Dataset], which: int) -> Any:
    labels, nodes, site = run.labels, run.load("nodes"), stages.site_of(run, run.load("samples"))
    shown = [
        replace(layers.kriged_layers(nodes, name, each, labels)[which], title="", scale=labels(name))
        for name, each in kriged.items()
    ]
    return maps.layer_maps(nodes.blocks, shown, site)


def cross_validation(run: Run, tested: Mapping[str, pd.DataFrame]) -> Any:
    return tables.cross_validation(tested, run.labels.accumulating(settings.accumulated(run.study)))


def what_is_followed(run: Run, model: JointModel) -> Any:
    followed = model_text.what_is_followed(model.groups, run.labels)
    followed += model_text.unfair_samples(model.samples, model.weights, run.labels)
    run.find_all(followed)
    return bullets(followed, otherwise="The samples show no spike, drift or layering to follow.")


def factors(run: Run, fitted: Mapping[str, FittedFactors]) -> Any:
    left, used = xr.concat([each.remaining() for each in fitted.values()], "kind"), run.study.simulation.decorrelation
    scores = {
        "mean τ": left["tau"].mean("distance"),
        "summed squared cross variograms": left["squares"].sum("distance"),
    }
    comparison = ""
    if {"msc", "maf"} <= set(fitted):
        lower = (left["tau"].sel(kind="MSC") < left["tau"].sel(kind="MAF")).values
        comparison = f"MSC leaves a lower τ than MAF at {lower.sum()} of {len(lower)} lags. "
    return [
        cross_correlation(left, used, run.labels),
        say(f"{comparison}The study uses {used.upper()}."),
        table(
            pd.DataFrame(scores, left["kind"].values),
            "What each kind of factor leaves, over all lags.",
            index="Factors",
        ),
    ]


def realizations(run: Run, blocks: Blocks) -> Any:
    nodes, labels, site = blocks.layout.parts, run.labels, stages.site_of(run, run.load("samples"))
    metals = (name for name, grade in blocks.deposit.grades.items() if grade.metal)
    name = next(metals, options.lead_variable(run))
    drawn = layers.realization_layers(nodes, blocks.store, blocks.summary(), name, labels)
    return [say(sentences.simulation(run.study, run.load("groups"))), maps.layer_maps(nodes.blocks, drawn, site)]


def too_few_samples(run: Run, samples: pd.DataFrame) -> Any:
    message = "there is no variogram. It has simple estimates only, and is at best Inferred."
    run.find("warning", "too-few-samples", f"With {counted(len(samples), 'sample')} {message}")


def bounded_values(run: Run, blocks: Blocks) -> Any:
    for name, counts in moved_to_bounds(blocks.store.at_probes()).items():
        if share := counts.mean() / len(blocks.layout.parts.node_cells):
            message = (
                f"{significant(100 * share, 2)} % of the simulated values of {run.labels.name(name)} were impossible, "
                "and were moved to their bound."
            )
            run.find("warning" if share > 0.01 else "note", "bounded-values", message)
    moved = [each for each in run.findings if each.code == "bounded-values"]
    return bullets(moved, otherwise="No value passed its bounds here.")


def totals(run: Run, by_method: Mapping[str, Blocks]) -> Any:
    found = {method: each.totals().query("domain == 'all'") for method, each in by_method.items()}
    spread, labels = intervals(found, list(run.study.variables)), run.labels
    figure = results.totals(found, list(run.study.variables), labels)
    return [figure, tables.intervals(spread, labels)]


def in_place(run: Run, by_method: Mapping[str, Blocks]) -> Any:
    found = {method: each.totals().query("domain == 'all'") for method, each in by_method.items()}
    return tables.in_place(intervals(found, list(run.study.variables)), run.labels)


def uncovered(run: Run) -> Any:
    return bullets(statement_text.uncovered(run.study))


def cloud(run: Run, checks: Checks) -> Any:
    return say(model_text.cloud(checks.cloud.compared, run.labels))


def verdicts(run: Run, checks: Checks) -> Any:
    run.find_all(model_text.failed_checks(checks.verdicts, checks.levels.compared, run.labels))
    return [check_text.outcome(checks.verdicts), *check_text.failed_checks(checks, run.labels)]


def leading_swaths(run: Run, checks: Checks) -> Any:
    names = list(dict.fromkeys([options.lead_variable(run), *run.study.variables]))[:2]
    compared = {key: each for key, each in checks.swaths.compared.items() if key[0] in names}
    return replace(checks.swaths, compared=compared).plot() if compared else None


def estimators(run: Run, compared: pd.DataFrame, blocks: Blocks, powers: Mapping[str, float]) -> Any:
    labels, grades, share = run.labels, blocks.deposit.grades, run.study.estimation.disagreement
    headings, gaps = tables.method_headings(compared, grades, labels), []
    for name, gap, low, high in disagreements(compared, list(headings), share):
        what = tables.subject(name, labels)
        gaps.append(f"{what} ({100 * gap:.0f} %)")
        message = f"The methods differ by {100 * gap:.0f} % in {what}, from {low} (lowest) to {high} (highest)."
        run.find("warning", "methods-disagree", message)
    differing = f"From the lowest to the highest, they differ by more than {100 * share:.0f} % in {listing(gaps, 20)}."
    agreement = say(differing if gaps else f"The methods agree within {100 * share:.0f} %.")
    listed = listing((f"{labels.name(name)} {power:g}" for name, power in powers.items()), 20)
    notes = say(f"The powers of inverse distance are: {listed}." * bool(powers), kind="notes")
    return [agreement, tables.methods(compared, grades, labels), notes]


def estimator_plot(run: Run, compared: pd.DataFrame, blocks: Blocks) -> Any:
    headings = tables.method_headings(compared, blocks.deposit.grades, run.labels)
    return results.methods(compared, headings, blocks.totals().query("domain == 'all'"), run.labels)
