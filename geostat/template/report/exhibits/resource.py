"""Of the limits, the statement and its sections."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, codes_of
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.statements.statements import Curves, Statement
from geostat.plot import layers, maps, orebodies, results, sections
from geostat.plot.body_views import BodyViews, body_views
from geostat.plot.categories import shades
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, Site
from geostat.plot.tables import mining_tables, tables
from geostat.plot.tables.markup import say
from geostat.template.report import statement_text
from geostat.template.report.registry import exhibit
from geostat.template.study.schema.study import Study

_WEIGHT_OF_A_SURE_BLOCK, _SHARE_OF_A_THICKNESS = 10, 0.15


@exhibit
def limits(steps: pd.DataFrame, *, study: Study, resource: Blocks, labels: Labels) -> Any:
    labels = labels.with_grades(resource.deposit.grades)
    steps = steps.assign(limit=mining_tables.step_names(steps["limit"], labels))
    caption = "The whole model as each cut-off is added. This is a check of the model, not a resource."
    in_force = limits_in_force(study=study, resource=resource, labels=labels)
    return [in_force, tables.tonnages(steps, labels, caption, {"limit": "Cut-off"})]


@exhibit
def limits_in_force(*, study: Study, resource: Blocks, labels: Labels) -> Any:
    """Those of stopes are given with the stopes."""
    on_blocks = "" if study.resources.stopes else statement_text.limits(resource.deposit, labels)
    return say(f"{on_blocks} {statement_text.densities(resource, labels)}".strip())


@exhibit
def limit_maps(blocks: Blocks, *, site: Site) -> Any:
    return maps.layer_maps(blocks.grid, layers.limit_layers(blocks.deposit, blocks.summaries(), site.labels), site)


@exhibit
def benches(table: pd.DataFrame, *, labels: Labels) -> Any:
    return results.benches(table, labels) or say("The data give no elevations, so there are no benches.")


@exhibit
def dilution(mined: Statement, *, labels: Labels) -> Any:
    if not mined.dilution and mined.recovery == 1:
        return say("This study applies no dilution and no mining loss.")
    caption = (
        f"With {100 * mined.dilution:g} % dilution and {100 * mined.recovery:g} % recovery. A grade is shown only "
        "where the waste's is known."
    )
    if abs(mined.dilution + mined.recovery - 1) < 1e-9:
        caption += " The waste added here equals the tonnes lost."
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
    """Across the grid's `x` or `y` axis, by default through the most ground, and above all the best known."""
    solid = _solid(resource, blocks, site.labels)
    weights = np.isfinite(solid[-1].values) + _WEIGHT_OF_A_SURE_BLOCK * np.isin(solid[-1].values, (INDICATED, MEASURED))
    index = sections.richest_slice(resource.grid, weights, across) if index is None else index
    return sections.sections(resource.grid, solid, across, index, site.holes, site.labels)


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
    if views is None or ground.attitude:
        return None
    name = next(iter(resource.deposit.grades))
    solid = layers.solid_layers(ground.blocks, blocks, [name], labels)
    shown = [views.vertical(True, views.of_blocks(layer)) for layer in solid]
    if views.plane:
        means = {domain: summary[name].to_numpy() for domain, summary in resource.summaries().items()}
        shown += [views.projected(means, labels(name)), _projected_categories(views, resource, blocks)]
    else:
        shown += [views.vertical(False, views.of_blocks(layer)) for layer in solid]
    has_contacts = any(layout.walled for layout in resource.layouts.values())
    return orebodies.sections(shown if has_contacts else [replace(own, outlines=()) for own in shown], labels)


def _projected_categories(views: BodyViews, resource: Blocks, blocks: pd.DataFrame) -> orebodies.Section:
    """The highest that holds a fair share of the thickness."""

    def holds(flags: pd.Series) -> Array:
        by_domain = {
            name: flags[blocks["domain"] == name].reindex(store.cells, fill_value=False).to_numpy(dtype=float)
            for name, store in resource.deposit.domains.items()
        }
        return np.asarray(np.ceil(views.projected(by_domain).layer.values - _SHARE_OF_A_THICKNESS).clip(0))

    codes, section = pd.Series(codes_of(blocks["category"]), blocks.index), views.projected()
    highest = sum(holds(codes >= code) for code in (INFERRED, INDICATED, MEASURED))
    passes = holds(blocks["tonnes_within_limits"] >= blocks["tonnes"] / 2) > 0
    return replace(section, layer=maps.category_layer(section.layer.title, shades(np.asarray(highest), passes)))
