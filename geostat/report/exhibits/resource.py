"""Of the limits, the categories, the statement and further drilling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.errors import counted
from geostat.geometry.spacing import hole_spacing, sparse_spacing
from geostat.library.blocks import Blocks, category_codes
from geostat.library.classification import Classifier
from geostat.library.statements import Curves, Statement
from geostat.plot import maps, results, sections
from geostat.plot.labels import significant
from geostat.report import layers, mining_tables, options, sentences, statement_text, tables
from geostat.report.markup import say
from geostat.resources import rules
from geostat.resources.drilling import spacing_needed
from geostat.runner.chapter_run import Run


def limits(run: Run, steps: pd.DataFrame) -> Any:
    study, labels = run.study, run.labels
    steps = steps.assign(limit=mining_tables.step_names(steps["limit"], labels))
    caption = "The whole model as each limit is added. This is a check of the model, not a resource."
    text = say(statement_text.limits(study, labels), statement_text.density(study, run.domains, labels))
    return [text, tables.tonnages(steps, labels, caption, {"limit": "Limit"})]


def limit_maps(run: Run, blocks: Blocks) -> Any:
    shown = layers.limit_layers(blocks.deposit, {name: blocks.of(name).summary() for name in run.domains}, run.labels)
    return maps.layer_maps(run.load("ground").blocks, shown, layers.site_of(run, run.load("data").samples))


def benches(run: Run, table: pd.DataFrame) -> Any:
    return results.benches(table, run.labels) or say("The data give no elevations, so there are no benches.")


def _tonnes(classifier: Classifier) -> pd.Series:
    return classifier.blocks.summary()["tonnes_within_limits"]


def confidence(run: Run, classifier: Classifier) -> Any:
    nodes, scale = classifier.layout.parts, f"Probability within ±{100 * classifier.tolerance:.0f} %"
    chances = [
        maps.Layer(f"A {period}'s production", layers.plan_of(nodes, each.probability), scale, "cividis", (0.4, 1))
        for period, each in classifier.confidence.items()
    ]
    windows = sentences.windows(classifier.confidence, _tonnes(classifier), run.labels)
    figure = maps.layer_maps(nodes.blocks, chances, layers.site_of(run, classifier.samples))
    return [say(statement_text.production(run.study), windows), figure]


def holes_needed(run: Run, classifier: Classifier) -> Any:
    unit, supports = run.labels.length_unit, classifier.supports
    if run.load("probes", default=None) is None:
        return say(f"Inferred needs {counted(supports[-1].holes, 'hole')} within {supports[-1].distance:,g} {unit}.")
    own = {name: rules.by_support(each, supports) for name, each in classifier.distances_by_variable.items()}
    if lacking := sentences.lacking_assays(own, _tonnes(classifier), run.labels):
        run.find("warning", "lacking-assays", lacking)
    spacing = significant(hole_spacing(classifier.samples), 2)
    return say(
        f"The holes are typically {spacing} {unit} apart. Needed: {sentences.supports(supports, unit)}.", lacking
    )


def categories(run: Run, classifier: Classifier, by_title: Mapping[str, xr.DataArray]) -> Any:
    layout, tonnes = classifier.layout, classifier.blocks.summary()["tonnes"]
    shown = [
        layers.code_layer(layout.parts, tables.RULE_NAMES.get(title, title), category_codes(each, layout), tonnes)
        for title, each in by_title.items()
    ]
    return maps.layer_maps(layout.blocks, shown, layers.site_of(run, classifier.samples))


def other_rules(run: Run, classifier: Classifier, by_rule: Mapping[str, xr.DataArray]) -> Any:
    codes = {rule: category_codes(each, classifier.layout) for rule, each in by_rule.items()}
    spacings, radii = options.by_spacing(run)["spacings"], options.by_search_pass(run)["radii"]
    notes = sentences.other_rules(
        run.study, spacings, rules.search_passes(radii), run.labels.name(options.lead_variable(run))
    )
    return [tables.rules(codes, _tonnes(classifier), run.study.classification.rule), say(notes, kind="notes")]


def smoothing(run: Run, classifier: Classifier, before: xr.DataArray, after: xr.DataArray) -> Any:
    first, second = (category_codes(each, classifier.layout) for each in (before, after))
    run.find("note", "smoothing", moved := sentences.smoothing(first, second, _tonnes(classifier)))
    return [categories(run, classifier, {"Before": before, "After": after}), say(moved)]


def cautions(run: Run) -> Any:
    return say(*(f"Caution. {each}" for each in run.all_findings() if each.is_grave), kind="caution")


def dilution(run: Run, mined: Statement) -> Any:
    added, recovered = run.study.resources.dilution, run.study.resources.recovery
    if not added and recovered == 1:
        return say("This study applies no dilution and no mining loss.")
    caption = (
        f"With {100 * added:g} % dilution and {100 * recovered:g} % recovery. A grade is shown only where the waste's "
        "is known."
    )
    even = " The waste added here equals the ore lost." * (abs(added + recovered - 1) < 1e-9)
    return tables.statement(pd.DataFrame(mined), run.labels, caption + even)


def curves(run: Run, found: Curves) -> Any:
    """Three variables to a figure."""
    if found.empty:
        return None
    names, shown = list(found["variable"].unique()), tables.public_curves(found)
    return [
        results.grade_tonnage(shown, names[start : start + 3], run.labels, found.limits, found.level)
        for start in range(0, len(names), 3)
    ]


def _solid(run: Run) -> list[maps.Layer]:
    return layers.solid_layers(run.load("ground").blocks, run.load("blocks"), run.study.stated, run.labels)


def section(run: Run, across: str, index: int | None = None) -> Any:
    """Across the grid's `x` or `y` axis, by default through the most ground."""
    grid, solid = run.load("ground").blocks, _solid(run)
    index = sections.richest_slice(grid, np.isfinite(solid[-1].values), across) if index is None else index
    return sections.sections(grid, solid, across, index, run.load("data").samples, run.labels)


def bench_plans(run: Run) -> Any:
    grid, solid = run.load("ground").blocks, _solid(run)
    plans = [*layers.bench_layers(grid, solid[0], run.labels), *layers.bench_layers(grid, solid[-1], run.labels)]
    return maps.layer_maps(grid, plans, layers.site_of(run, run.load("data").samples), len(plans) // 2)


def spacings(run: Run, errors: pd.DataFrame) -> Any:
    tolerance, periods = run.study.classification.tolerance, {"Measured": "quarter", "Indicated": "year"}
    needed = {category: spacing_needed(errors[period], tolerance) for category, period in periods.items()}
    run.save("spacings", sentence := sentences.spacings(needed, errors, run.labels.length_unit))
    return [
        results.errors_by_spacing(errors, tolerance, sparse_spacing(run.load("samples")), run.labels),
        say(sentence),
    ]


def next_holes(run: Run, proposed: pd.DataFrame) -> Any:
    nodes, tonnes = run.load("nodes"), run.load("summaries")[run.domain]["tonnes"]
    codes = layers.code_layer(nodes, "", run.load("categories"), tonnes).values
    figure = maps.proposed_holes(nodes.blocks, codes, proposed, layers.site_of(run, run.load("samples")))
    return [figure, tables.proposed(proposed, run.labels)]
