"""Of one domain's statistics, kriging, simulation and checks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import listing
from geostat.core.geometry.search import Search
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.declustering import own_samples
from geostat.core.statistics.relations import clr_biplot
from geostat.core.transforms.fitted import Fitted, FittedFactors
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.totals import intervals
from geostat.mining.checks.checks import Checks
from geostat.mining.checks.classical import disagreements
from geostat.plot import layers, maps, results, stepper
from geostat.plot.labels import Labels
from geostat.plot.maps import Site
from geostat.plot.tables import review_tables, tables
from geostat.plot.tables.markup import say, table
from geostat.plot.variograms import cross_correlation
from geostat.template.report import check_text, model_text, sentences
from geostat.template.report.registry import exhibit
from geostat.template.study import defaults, estimation, settings
from geostat.template.study.schema.study import Study

Kriged = Mapping[str, xr.Dataset]
_MOST_VALUES, _MOST_REALIZATIONS = 1_500_000, 20


@exhibit
def posted_values(*, variables: list[str], site: Site) -> Any:
    return maps.posted_values(site.holes, variables, site)


@exhibit
def weights(given: pd.DataFrame, *, labels: Labels) -> Any:
    return say(sentences.declustering(given, labels))


@exhibit
def explained_variance(ratios: Fitted) -> Any:
    shares = listing(f"{100 * share:.0f} %" for share in clr_biplot(ratios.fitted_to, ratios.variables).explained)
    return say(f"Cumulatively, the components explain {shares} of the variance.")


@exhibit
def kriged_estimates(
    kriged: Kriged, searches: Mapping[str, Search], *, study: Study, layout: Layout, site: Site
) -> Any:
    searches = {name: search for name, search in searches.items() if not estimation.passes_of(study, layout.name, name)}
    said = say(sentences.kriging(kriged, site.labels))
    return [said, review_tables.searches(searches, site.labels), _kriged_maps(kriged, 0, layout, site)]


@exhibit
def standard_errors(kriged: Kriged, *, layout: Layout, site: Site) -> Any:
    return _kriged_maps(kriged, 1, layout, site)


def _kriged_maps(kriged: Kriged, which: int, layout: Layout, site: Site) -> Any:
    shown = []
    for name, estimates in kriged.items():
        layer = layers.kriged_layers(layout.parts, name, estimates, site.labels)[which]
        shown.append(replace(layer, title="", scale=site.labels(name)))
    return maps.layer_maps(layout.blocks, shown, site)


@exhibit
def cross_validation(tested: Mapping[str, pd.DataFrame], *, study: Study, samples: pd.DataFrame, labels: Labels) -> Any:
    own = {name: rows[rows.index.isin(own_samples(samples).index)] for name, rows in tested.items()}
    return tables.cross_validation(own, labels.accumulating(settings.accumulated(study)))


@exhibit
def factors(fitted: Mapping[str, FittedFactors], *, model: JointModel, labels: Labels) -> Any:
    left = xr.concat([factors.remaining() for factors in fitted.values()], "kind")
    used = model.options.decorrelation
    scores = {
        "mean τ": left["tau"].mean("distance"),
        "summed squared cross variograms": left["squares"].sum("distance"),
    }
    comparison = ""
    if {"msc", "maf"} <= set(fitted):
        lower = (left["tau"].sel(kind="MSC") < left["tau"].sel(kind="MAF")).values
        comparison = f"MSC leaves a lower τ than MAF at {lower.sum()} of {len(lower)} lags. "
    caption = "What each kind of factor leaves, over all lags."
    return [
        cross_correlation(left, used, labels),
        say(f"{comparison}The study uses {used.upper()}."),
        table(pd.DataFrame(scores, left["kind"].values), caption, index="Factors"),
    ]


@exhibit
def realizations(blocks: Blocks, *, study: Study, model: JointModel, site: Site) -> Any:
    metals = (name for name, grade in blocks.deposit.grades.items() if grade.metal)
    name = next(metals, defaults.lead_variable(study, model.samples))
    drawn = layers.realization_layers(blocks.layout.parts, blocks.store, blocks.summary(), name, site.labels)
    sentence = sentences.simulation(model.options.method, model.groups, blocks.store.count, blocks.seed)
    return [say(sentence), maps.layer_maps(blocks.grid, drawn, site)]


@exhibit
def realization_steps(blocks: Blocks, *, samples: pd.DataFrame, labels: Labels) -> Any:
    nodes, store, is_solid = blocks.layout.parts, blocks.store, blocks.grid.ndim == 3
    room = _MOST_VALUES // (len(blocks.variables) * blocks.grid.plan.size)
    first = store.read(slice(0, min(max(room, 3), _MOST_REALIZATIONS, store.count)))
    plans = {}
    for name in blocks.variables:
        pairs = zip(first[name], first["tonnes"], strict=True)
        title = f"{labels(name)}, column mean" if is_solid else labels(name)
        plans[title] = np.array(
            [layers.plan_of(nodes, values, tonnes if is_solid else None) for values, tonnes in pairs]
        )
    return stepper.realization_steps(blocks.grid, plans, samples, store.count, labels)


def _totals(by_method: Mapping[str, Blocks]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    found = {method: blocks.totals().query("domain == 'all'") for method, blocks in by_method.items()}
    return found, [
        name for name in next(iter(by_method.values())).deposit.grades if all(name in t for t in found.values())
    ]


@exhibit
def totals(by_method: Mapping[str, Blocks], *, labels: Labels) -> Any:
    found, grades = _totals(by_method)
    return [results.totals(found, grades, labels), tables.intervals(intervals(found, grades), labels)]


@exhibit
def in_place(by_method: Mapping[str, Blocks], *, labels: Labels) -> Any:
    return tables.in_place(intervals(*_totals(by_method)), labels)


@exhibit
def cloud(checks: Checks, *, labels: Labels) -> Any:
    return say(model_text.cloud(checks.cloud.compared, labels))


@exhibit
def outcome(checks: Checks, *, labels: Labels) -> Any:
    return [check_text.outcome(checks.verdicts), *check_text.failed_checks(checks, labels)]


@exhibit
def leading_swaths(checks: Checks, *, study: Study) -> Any:
    names = list(dict.fromkeys([defaults.lead_variable(study, checks.model.samples), *study.variables]))[:2]
    compared = {key: swath for key, swath in checks.swaths.compared.items() if key[0] in names}
    return replace(checks.swaths, compared=compared).plot() if compared else None


@exhibit
def methods(
    compared: pd.DataFrame, blocks: Blocks, powers: Mapping[str, float], *, study: Study, domain: str, labels: Labels
) -> Any:
    grades, share = blocks.deposit.grades, estimation.keys_of(study, domain).disagreement
    apart = disagreements(compared, list(tables.method_headings(compared, grades, labels)), share)
    gaps = [f"{tables.subject(name, labels)} ({100 * gap:.0f} %)" for name, gap, _, _ in apart]
    differing = f"From the lowest to the highest, they differ by more than {100 * share:.0f} % in {listing(gaps, 20)}."
    listed = listing((f"{labels.name(name)} {power:g}" for name, power in powers.items()), 20)
    return [
        say(differing if gaps else f"The methods agree within {100 * share:.0f} %."),
        tables.methods(compared, grades, labels),
        say(f"The powers of inverse distance are: {listed}." if powers else None, kind="notes"),
    ]


@exhibit
def estimator_plot(compared: pd.DataFrame, blocks: Blocks, *, labels: Labels) -> Any:
    headings = tables.method_headings(compared, blocks.deposit.grades, labels)
    return results.methods(compared, headings, blocks.totals().query("domain == 'all'"), labels)
