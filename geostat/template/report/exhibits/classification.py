"""Of the categories, and of further drilling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.origins import origin_of
from geostat.core.rounding import significant
from geostat.mining.blocks.blocks import KRIGED, SIMULATED, Blocks, category_codes
from geostat.mining.blocks.codes import NAMES
from geostat.mining.categories.classifier import Classifier
from geostat.mining.categories.confidence import PERIOD_OF
from geostat.mining.categories.validation import Validation
from geostat.plot import checks, layers, maps, results
from geostat.plot.labels import Labels, capitalised, length
from geostat.plot.maps import Layer, Site
from geostat.plot.tables import category_tables, tables
from geostat.plot.tables.markup import facts, say
from geostat.plot.tables.table_data import Mass
from geostat.template.report import estimate_text, sentences, statement_text
from geostat.template.report.registry import exhibit
from geostat.template.study import defaults
from geostat.template.study.schema.study import Study

ByTitle = Mapping[str, xr.DataArray]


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
    needed = {name: own for name, own in zip(NAMES[:0:-1], classifier.required, strict=True) if own}
    row = {capitalised(name): f"{own.holes} within {length(own.distance)} {unit}" for name, own in needed.items()}
    parts = [
        f"{capitalised(name)} needs {counted(own.holes, 'hole')} within {length(own.distance)} {unit}."
        for name, own in needed.items()
    ]
    reach = f"Measured and Indicated reach {classifier.extrapolation:g} of the spacing beyond the outermost holes"
    if classifier.layout.blocks.ndim == 3:
        reach += f", and {length(classifier.below_holes)} {unit} below their ends"
    return [say(f"{reach}."), facts(" ".join(parts), "The holes that a category needs nearby.", row)]


@exhibit
def categories(classifier: Classifier, by_title: ByTitle, *, site: Site) -> Any:
    shown = [_plan(classifier, tables.RULE_NAMES.get(title, title), named) for title, named in by_title.items()]
    return maps.layer_maps(classifier.layout.blocks, shown, site)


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
    sentence = sentences.smoothing(first, second, tonnes, not origin_of(after))
    moved = facts(sentence, "Tonnes that smoothing moved by a category.", row)
    if not tonnes[first != second].any():
        return moved
    return [moved, categories(classifier, {"Before smoothing": before, "After smoothing": after}, site=site)]


@exhibit
def own_categories(classifier: Classifier, by_the_rule: xr.DataArray, stated: xr.DataArray, *, site: Site) -> Any:
    before, after = (category_codes(named, classifier.layout) for named in (by_the_rule, stated))
    if (before == after).all():
        return None
    moved = sentences.moved_by("The author's changes", before, after, classifier.tonnes)
    shown = categories(classifier, {"By the rule": by_the_rule, "As stated": stated}, site=site)
    return [say(f"The statement uses the author's categories, in the place of the rule's. {moved}"), shown]


@exhibit
def spacings(errors: pd.DataFrame, *, classifier: Classifier, labels: Labels) -> Any:
    return _errors_by_spacing(errors, classifier, labels)


@exhibit
def spacings_needed(classifier: Classifier, *, study: Study, labels: Labels) -> Any:
    errors, tested = classifier.errors_by_spacing(), listing(["tonnes", *map(labels.name, classifier.variables)], 20)
    tolerance, probability = 100 * classifier.tolerance, 100 * classifier.probability
    terms = f"The tolerance is ±{tolerance:g} % with {probability:g} % probability, on {tested}."
    production = statement_text.production(classifier.annual_tonnes, study.classification.rate_is_assumed)
    too_small = "The domain is too small, for its nodes, to hold a trial grid." if errors.empty else None
    return [
        say(f"{terms} {production}", too_small),
        category_tables.spacings(classifier.kinds_of_ground(), errors.index, labels),
        _errors_by_spacing(errors, classifier, labels),
    ]


def _errors_by_spacing(errors: pd.DataFrame, classifier: Classifier, labels: Labels) -> Any:
    drilled = classifier.kinds_of_ground()["median"].get("usual", np.nan)
    return results.errors_by_spacing(errors, classifier.tolerance, drilled, labels)


@exhibit
def spacing_map(classifier: Classifier, *, site: Site) -> Any:
    grid, cells = classifier.layout.blocks, classifier.layout.parts.block_cells
    closest = np.full(grid.plan.size, np.inf)
    np.minimum.at(
        closest, cells % grid.plan.size, np.where(classifier.layout.parts.inside, classifier.spacings, np.inf)
    )
    plan = np.where(np.isfinite(closest), closest, np.nan).reshape(grid.plan.array_shape)
    return maps.layer_maps(grid, [Layer("", plan, site.labels.length("Drill spacing"), "viridis_r")], site)


@exhibit
def promise(classifier: Classifier, held: pd.Series, *, labels: Labels) -> Any:
    row = dict[str, str]()
    for code, period in PERIOD_OF.items():
        side = sentences.typical_window(classifier.confidence[period], classifier.tonnes)[0]
        row[labels.length(f"A {period}'s window")] = significant(side, 2)
        row[f"{capitalised(NAMES[code])} within the tolerance (%)"] = (
            f"{100 * held[NAMES[code]]:.0f}" if NAMES[code] in held else "–"
        )
    sentence = f"{sentences.windows(classifier.confidence, classifier.tonnes, labels)} {sentences.held(held)}"
    return facts(
        sentence, "The typical production windows, and how often the realizations are within the tolerance.", row
    )


@exhibit
def category_grades(validation: Validation, *, labels: Labels) -> Any:
    stated = estimate_text.NAMES[validation.estimate]
    others = "the nearer of the others" if validation.estimate == KRIGED else "the median of the others"
    caption = f"Mean grades in place, by category. The gap is that of {stated}, from {others}."
    return category_tables.grades(validation.by_category, labels, caption, stated)


@exhibit
def bench_grades(validation: Validation, *, labels: Labels) -> Any:
    stated = "Mean of realizations" if validation.estimate == SIMULATED else "As stated"
    return checks.benches(validation.by_bench, labels, stated)


@exhibit
def extrapolated(rows: pd.DataFrame, *, resource: Blocks, labels: Labels) -> Any:
    return category_tables.extrapolated(rows, labels, resource.grid.ndim == 3)


@exhibit
def next_holes(proposed: pd.DataFrame, *, classifier: Classifier, categories: xr.DataArray, site: Site) -> Any:
    codes, labels = _plan(classifier, "", categories).values, site.labels.with_grades(classifier.blocks.deposit.grades)
    return [
        maps.proposed_holes(classifier.layout.blocks, codes, proposed, site),
        tables.proposed(proposed, labels, classifier.metal),
    ]


def _plan(classifier: Classifier, title: str, categories: xr.DataArray) -> Layer:
    layout, tonnes = classifier.layout, classifier.stated.summary()["tonnes"]
    return layers.code_layer(layout.parts, title, category_codes(categories, layout), tonnes, classifier.tonnes)
