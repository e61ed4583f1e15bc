"""Of the limits, the categories, the statement, its sections, and further drilling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.origins import origin_of
from geostat.core.rounding import significant
from geostat.mining.blocks.blocks import Blocks, category_codes
from geostat.mining.categories.classifier import Classifier
from geostat.mining.categories.drilling import spacing_needed
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.statements.statements import Curves, Statement
from geostat.plot import layers, maps, orebodies, results, sections
from geostat.plot.body_views import body_views
from geostat.plot.labels import Labels, length
from geostat.plot.maps import Layer, Site
from geostat.plot.tables import mining_tables, tables
from geostat.plot.tables.markup import facts, say
from geostat.plot.tables.table_data import Mass
from geostat.template.report import sentences, statement_text
from geostat.template.report.registry import exhibit
from geostat.template.study import defaults
from geostat.template.study.schema.study import Study

ByTitle = Mapping[str, xr.DataArray]


@exhibit
def limits(steps: pd.DataFrame, *, resource: Blocks, labels: Labels) -> Any:
    labels = labels.with_grades(resource.deposit.grades)
    steps = steps.assign(limit=mining_tables.step_names(steps["limit"], labels))
    caption = "The whole model as each limit is added. This is a check of the model, not a resource."
    in_force = limits_in_force(resource=resource, labels=labels)
    return [in_force, tables.tonnages(steps, labels, caption, {"limit": "Limit"})]


@exhibit
def limits_in_force(*, resource: Blocks, labels: Labels) -> Any:
    return say(f"{statement_text.limits(resource.deposit, labels)} {statement_text.density(resource.layouts, labels)}")


@exhibit
def limit_maps(blocks: Blocks, *, site: Site) -> Any:
    return maps.layer_maps(blocks.grid, layers.limit_layers(blocks.deposit, blocks.summaries(), site.labels), site)


@exhibit
def benches(table: pd.DataFrame, *, labels: Labels) -> Any:
    return results.benches(table, labels) or say("The data give no elevations, so there are no benches.")


@exhibit
def confidence(classifier: Classifier, *, study: Study, site: Site) -> Any:
    labels, tolerance = site.labels, 100 * classifier.tolerance
    chances, row = [], dict[str, str]()
    for period, known in classifier.confidence.items():
        plan = layers.plan_of(classifier.layout.parts, known.probability)
        scale = f"Probability within ±{tolerance:.0f} %"
        chances.append(Layer(f"A {period}'s production", plan, scale, "cividis", (0.4, 1)))
        side, error = sentences.typical_window(known, classifier.tonnes)
        row[labels.length(f"A {period}'s window")] = significant(side, 2)
        row[f"A {period}'s error (±%)"] = f"{error:.0f}"
    row["Set by"] = tables.subject(classifier.confidence["year"].governing[0], labels)
    tested = listing(["tonnes", *map(labels.name, classifier.variables)], 20)
    terms = f"The tolerance is ±{tolerance:g} % with {100 * classifier.probability:g} % probability, on {tested}."
    windows = sentences.windows(classifier.confidence, classifier.tonnes, labels)
    return [
        say(f"{terms} {statement_text.production(classifier.annual_tonnes, study.classification.rate_is_assumed)}"),
        facts(windows, "The typical production window, its error, and the quantity that governs a year's.", row),
        maps.layer_maps(classifier.layout.blocks, chances, site),
    ]


@exhibit
def support(classifier: Classifier, *, labels: Labels) -> Any:
    unit, supports = labels.length_unit, classifier.supports
    if classifier.blocks.is_resampled:
        return say(f"Inferred needs {counted(supports[-1].holes, 'hole')} within {supports[-1].distance:,g} {unit}.")
    spacing = significant(hole_spacing(classifier.samples), 2)
    sentence = f"The holes are typically {spacing} {unit} apart. Needed: {sentences.supports(supports, unit)}."
    row = {labels.length("Typical spacing"): spacing}
    for name, needed in zip(("Measured", "Indicated", "Inferred"), supports, strict=True):
        row[name] = f"{needed.holes} within {length(needed.distance)} {unit}"
    return facts(sentence, "The holes that each category needs.", row)


@exhibit
def categories(classifier: Classifier, by_title: ByTitle, *, site: Site) -> Any:
    layout, tonnes = classifier.layout, classifier.blocks.summary()["tonnes"]
    shown = [
        layers.code_layer(layout.parts, tables.RULE_NAMES.get(title, title), category_codes(named, layout), tonnes)
        for title, named in by_title.items()
    ]
    return maps.layer_maps(layout.blocks, shown, site)


@exhibit
def other_rules(
    classifier: Classifier, by_rule: ByTitle, *, study: Study, labels: Labels, categories: xr.DataArray | None = None
) -> Any:
    codes = {rule: category_codes(named, classifier.layout) for rule, named in by_rule.items()}
    used = study.classification.rule if categories is None else origin_of(categories).get("rule")
    terms = {name: value for named in by_rule.values() for name, value in origin_of(named).items()}
    lead = labels.name(defaults.lead_variable(study, classifier.samples))
    notes = sentences.other_rules(terms, lead, labels.length_unit)
    return [tables.rules(codes, classifier.tonnes, used), say(notes, kind="notes")]


@exhibit
def smoothed(classifier: Classifier, before: xr.DataArray, after: xr.DataArray, *, site: Site) -> Any:
    first, second = (category_codes(named, classifier.layout) for named in (before, after))
    tonnes = classifier.tonnes
    row = {"Up": Mass(tonnes[second > first].sum()), "Down": Mass(tonnes[second < first].sum())}
    is_alike = not site.is_one_of_several and (first == second).all()
    shown = {"Before and after": after} if is_alike else {"Before": before, "After": after}
    sentence = sentences.smoothing(first, second, tonnes, not origin_of(after))
    moved = facts(sentence, "Tonnes that smoothing moved by a category.", row)
    return [moved, categories(classifier, shown, site=site)]


@exhibit
def own_categories(classifier: Classifier, by_the_rule: xr.DataArray, stated: xr.DataArray, *, site: Site) -> Any:
    before, after = (category_codes(named, classifier.layout) for named in (by_the_rule, stated))
    if (before == after).all():
        return None
    moved = sentences.moved_by("The author's changes", before, after, classifier.tonnes)
    shown = categories(classifier, {"By the rule": by_the_rule, "As stated": stated}, site=site)
    return [say(f"The statement uses the author's categories, in the place of the rule's. {moved}"), shown]


@exhibit
def dilution(mined: Statement, *, labels: Labels) -> Any:
    if not mined.dilution and mined.recovery == 1:
        return say("This study applies no dilution and no mining loss.")
    caption = (
        f"With {100 * mined.dilution:g} % dilution and {100 * mined.recovery:g} % recovery. A grade is shown only "
        "where the waste's is known."
    )
    if abs(mined.dilution + mined.recovery - 1) < 1e-9:
        caption += " The waste added here equals the ore lost."
    return tables.statement(pd.DataFrame(mined), labels, caption)


@exhibit
def curves(found: Curves, names: list[str] | None = None, *, labels: Labels) -> Any:
    """Three variables to a figure."""
    names = tables.curve_order(found) if names is None else names
    shown, labels = tables.public_curves(found), labels.with_grades(found.grades)
    return [
        results.grade_tonnage(shown, names[start : start + 3], labels, found.limits, found.level)
        for start in range(0, len(names), 3)
    ]


def _solid(resource: Blocks, blocks: pd.DataFrame, labels: Labels) -> list[Layer]:
    grades = resource.deposit.grades
    return layers.solid_layers(resource.grid, blocks, list(grades), labels.with_grades(grades))


@exhibit
def section(across: str, index: int | None = None, *, resource: Blocks, blocks: pd.DataFrame, site: Site) -> Any:
    """Across the grid's `x` or `y` axis, by default through the most ground."""
    solid = _solid(resource, blocks, site.labels)
    index = sections.richest_slice(resource.grid, np.isfinite(solid[-1].values), across) if index is None else index
    return sections.sections(resource.grid, solid, across, index, site.holes, site.labels)


@exhibit
def bench_plans(*, resource: Blocks, blocks: pd.DataFrame, site: Site) -> Any:
    solid = _solid(resource, blocks, site.labels)
    plans = [plan for layer in (solid[0], solid[-1]) for plan in layers.bench_layers(resource.grid, layer, site.labels)]
    return maps.layer_maps(resource.grid, plans, site, len(plans) // 2)


@exhibit
def long_sections(*, resource: Blocks, site: Site) -> Any:
    if not site.labels.in_plane:
        return None
    shown, metals = [], [name for name, grade in resource.deposit.grades.items() if grade.metal]
    for domain, summary in resource.summaries().items():
        nodes, thickness = resource.layouts[domain].parts, summary["thickness"]
        named = f": {domain}" if len(resource.layouts) > 1 else ""
        shown.append(Layer(f"True thickness{named}", layers.plan_of(nodes, thickness), site.labels("thickness")))
        for name in metals:
            labels = site.labels.accumulating([name])
            plan = layers.plan_of(nodes, summary[name] * thickness)
            shown.append(Layer(labels.title(name) + named, plan, labels(name)))
    return maps.layer_maps(resource.grid, shown, site)


@exhibit
def block_sections(*, resource: Blocks, blocks: pd.DataFrame, ground: Ground, data: SampleSet, labels: Labels) -> Any:
    views = body_views(ground, resource.layouts, data, labels)
    if views is None or not (views.plane or any(layout.walled for layout in resource.layouts.values())):
        return None
    name = next(iter(resource.deposit.grades))
    solid = layers.solid_layers(ground.blocks, blocks, [name], labels)
    shown = [views.vertical(True, views.of_blocks(layer)) for layer in solid]
    if views.plane:
        means = {domain: summary[name].to_numpy() for domain, summary in resource.summaries().items()}
        shown.append(views.projected(means, labels(name)))
    else:
        shown += [views.vertical(False, views.of_blocks(layer)) for layer in solid]
    return orebodies.sections(shown, labels)


@exhibit
def spacings(errors: pd.DataFrame, *, classifier: Classifier, labels: Labels) -> Any:
    tolerance, present = classifier.tolerance, sparse_spacing(classifier.samples)
    periods = {"Measured": "quarter", "Indicated": "year"}
    needed = {category: spacing_needed(errors[period], tolerance) for category, period in periods.items()}
    words = {0.0: f"under {errors.index.min():.0f}", np.inf: f"over {errors.index.max():.0f}"} if len(errors) else {}
    row = {labels.length("Present"): significant(present, 2)}
    row |= {labels.length(name): words.get(spacing, significant(spacing, 2)) for name, spacing in needed.items()}
    sentence = sentences.spacings(needed, errors, labels.length_unit)
    return [
        results.errors_by_spacing(errors, tolerance, present, labels),
        facts(sentence, "The spacing that each category needs, before any limit.", row),
    ]


@exhibit
def next_holes(proposed: pd.DataFrame, *, classifier: Classifier, categories: xr.DataArray, site: Site) -> Any:
    layout, tonnes = classifier.layout, classifier.blocks.summary()["tonnes"]
    codes = layers.code_layer(layout.parts, "", category_codes(categories, layout), tonnes).values
    return [maps.proposed_holes(layout.blocks, codes, proposed, site), tables.proposed(proposed, site.labels)]
