"""Of the limits, the categories, the statement and further drilling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.mining.blocks.blocks import Blocks, category_codes
from geostat.mining.categories import rules
from geostat.mining.categories.classifier import Classifier
from geostat.mining.categories.trial_grids import spacing_needed
from geostat.mining.statements.statements import Curves, Statement
from geostat.plot import layers, maps, results, sections
from geostat.plot.labels import length, mass_unit, significant
from geostat.plot.tables import mining_tables, tables
from geostat.plot.tables.markup import facts, say
from geostat.template.report import options, sentences, statement_text
from geostat.template.runner import stages
from geostat.template.runner.chapter_run import Run
from geostat.template.study import defaults


def limits(run: Run, steps: pd.DataFrame) -> Any:
    labels = run.labels
    steps = steps.assign(limit=mining_tables.step_names(steps["limit"], labels))
    caption = "The whole model as each limit is added. This is a check of the model, not a resource."
    return [limits_in_force(run), tables.tonnages(steps, labels, caption, {"limit": "Limit"})]


def limits_in_force(run: Run) -> Any:
    return say(
        f"{statement_text.limits(run.study, run.labels)} {statement_text.density(run.study, run.domains, run.labels)}"
    )


def limit_maps(run: Run, blocks: Blocks) -> Any:
    shown = layers.limit_layers(blocks.deposit, {name: blocks.of(name).summary() for name in run.domains}, run.labels)
    return maps.layer_maps(run.load("ground").blocks, shown, stages.site_of(run, run.load("data").samples))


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
    figure = maps.layer_maps(nodes.blocks, chances, stages.site_of(run, classifier.samples))
    row, tonnes = dict[str, str](), _tonnes(classifier)
    for period, each in classifier.confidence.items():
        side, error = sentences.typical_window(each, tonnes)
        row |= {
            run.labels.length(f"A {period}'s window"): significant(side, 2),
            f"A {period}'s error (±%)": f"{error:.0f}",
        }
    row["Set by"] = tables.subject(classifier.confidence["year"].governing[0], run.labels)
    caption = "The typical production window, its error, and the quantity that governs a year's."
    rules = run.study.classification
    tested = listing(["tonnes", *map(run.labels.name, defaults.tested_variables(run.study))], 20)
    terms = (
        f"The tolerance is ±{100 * rules.tolerance:g} % with {100 * rules.probability:g} % probability, on {tested}."
    )
    return [say(f"{terms} {statement_text.production(run.study)}"), facts(windows, caption, row), figure]


def holes_needed(run: Run, classifier: Classifier) -> Any:
    unit, supports = run.labels.length_unit, classifier.supports
    if run.load("probes", default=None) is None:
        return say(f"Inferred needs {counted(supports[-1].holes, 'hole')} within {supports[-1].distance:,g} {unit}.")
    own = {name: rules.by_support(each, supports) for name, each in classifier.distances_by_variable.items()}
    if lacking := sentences.lacking_assays(own, _tonnes(classifier), run.labels):
        run.find("warning", "lacking-assays", lacking)
    spacing = significant(hole_spacing(classifier.samples), 2)
    sentence = f"The holes are typically {spacing} {unit} apart. Needed: {sentences.supports(supports, unit)}."
    row = {run.labels.length("Typical spacing"): spacing} | {
        name: f"{each.holes} within {length(each.distance)} {unit}"
        for name, each in zip(("Measured", "Indicated", "Inferred"), supports, strict=True)
    }
    return [facts(sentence, "The holes that each category needs.", row), say(lacking)]


def categories(run: Run, classifier: Classifier, by_title: Mapping[str, xr.DataArray]) -> Any:
    layout, tonnes = classifier.layout, classifier.blocks.summary()["tonnes"]
    shown = [
        layers.code_layer(layout.parts, tables.RULE_NAMES.get(title, title), category_codes(each, layout), tonnes)
        for title, each in by_title.items()
    ]
    return maps.layer_maps(layout.blocks, shown, stages.site_of(run, classifier.samples))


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
    tonnes = _tonnes(classifier)
    unit, size = mass_unit(tonnes.sum())
    row = {f"Up ({unit})": tonnes[second > first].sum() / size, f"Down ({unit})": tonnes[second < first].sum() / size}
    is_alike = len(run.domains) == 1 and (first == second).all()
    figure = categories(
        run, classifier, {"Before and after": after} if is_alike else {"Before": before, "After": after}
    )
    return [facts(moved, "Tonnes that smoothing moved by a category.", row), figure]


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
    return maps.layer_maps(grid, plans, stages.site_of(run, run.load("data").samples), len(plans) // 2)


def spacings(run: Run, errors: pd.DataFrame) -> Any:
    tolerance, periods = run.study.classification.tolerance, {"Measured": "quarter", "Indicated": "year"}
    needed = {category: spacing_needed(errors[period], tolerance) for category, period in periods.items()}
    run.save("spacings", sentence := sentences.spacings(needed, errors, run.labels.length_unit))
    words = {0.0: f"under {errors.index.min():.0f}", np.inf: f"over {errors.index.max():.0f}"} if len(errors) else {}
    row = {run.labels.length("Present"): significant(sparse_spacing(run.load("samples")), 2)}
    row |= {run.labels.length(name): words.get(each, significant(each, 2)) for name, each in needed.items()}
    return [
        results.errors_by_spacing(errors, tolerance, sparse_spacing(run.load("samples")), run.labels),
        facts(sentence, "The spacing that each category needs, before any limit.", row),
    ]


def next_holes(run: Run, proposed: pd.DataFrame) -> Any:
    nodes, tonnes = run.load("nodes"), run.load("summaries")[run.domain]["tonnes"]
    codes = layers.code_layer(nodes, "", run.load("categories"), tonnes).values
    figure = maps.proposed_holes(nodes.blocks, codes, proposed, stages.site_of(run, run.load("samples")))
    return [figure, tables.proposed(proposed, run.labels)]
