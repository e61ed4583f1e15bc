"""Of the first page, and of what the reader of the HTML can move."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import counted
from geostat.core.findings import Finding, abridged
from geostat.core.geometry.meshes import Mesh
from geostat.mining.blocks.blocks import SIMULATED, Blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.classifier import Classifier
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import Pits
from geostat.mining.statements.statements import Curves
from geostat.mining.stopes.stopes import Stopes
from geostat.plot import layers, scene, slider, stepper
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, Site, layer_maps
from geostat.plot.tables import tables
from geostat.plot.tables.markup import bullets, say, table
from geostat.plot.viewer import viewer
from geostat.template.report import auditing, estimate_text, mining_text, qaqc_text, sentences, statement_text
from geostat.template.report.exhibits.coal import by_depth
from geostat.template.report.exhibits.estimate import by_zone
from geostat.template.report.exhibits.prospects import by_method
from geostat.template.report.registry import exhibit
from geostat.template.study.schema.study import Study

_MAP_HEIGHT = 2.3


@exhibit
def answer(
    *, study: Study, findings: list[Finding], labels: Labels, statement: Any = None, changes_in_brief: str = ""
) -> Any:
    if statement is None:
        return [say(statement_text.NO_TONNES, kind="lead"), cautions(findings=findings)]
    grave = sum(finding.is_grave for finding in findings)
    verb = (
        "says that these figures may be wrong. It is" if grave == 1 else "say that these figures may be wrong. They are"
    )
    caution = f"Caution. {counted(grave, 'warning')} {verb} first under What most limits it." if grave else None
    lead = statement_text.headline(study, statement, labels)
    return [say(lead, kind="lead"), say(changes_in_brief), say(caution, kind="caution")]


@exhibit
def cautions(*, findings: list[Finding]) -> Any:
    return say(*(f"Caution. {finding}" for finding in findings if finding.is_grave), kind="caution")


@exhibit
def short_statement(
    *,
    study: Study,
    statement: pd.DataFrame,
    resource: Blocks,
    labels: Labels,
    statement_by_method: pd.DataFrame | None = None,
) -> Any:
    note = say("Resources are not reserves. The notes under Resource statement belong with this table.", kind="notes")
    if statement_by_method is not None:
        return [by_method(statement_by_method, "The resource in situ", resource=resource, labels=labels), note]
    rows, deposit = statement.query("domain == 'all' and tonnes > 0"), resource.deposit
    if rows["category"].isin(["measured", "indicated"]).sum() == 1:
        rows = rows[rows["category"] != "measured+indicated"]
    where = ", in a pit shell" if deposit.prospects.in_pit else ", in stopes" if deposit.prospects.stopes else ""
    if resource.estimate != SIMULATED:
        where += f", {estimate_text.basis(resource)}"
    caption = (
        f"The resource in situ{where}. {statement_text.limits(deposit, labels)}{statement_text.product(study, labels)}"
    )
    return [tables.statement(rows, labels.with_grades(deposit.grades), caption), note] if len(rows) else None


@exhibit
def statement(
    *,
    study: Study,
    statement: pd.DataFrame,
    resource: Blocks,
    classifier_by_domain: Mapping[str, Classifier],
    categories_by_domain: Mapping[str, xr.DataArray],
    findings: list[Finding],
    labels: Labels,
    pits: Pits | None = None,
    statement_by_method: pd.DataFrame | None = None,
    statement_by_zone: pd.DataFrame | None = None,
    statement_by_depth: pd.DataFrame | None = None,
) -> Any:
    labels = labels.with_grades(resource.deposit.grades)
    mining = mining_text.notes(study, resource.deposit, pits, labels)
    categories = statement_text.categories(study, classifier_by_domain, categories_by_domain)
    return [
        tables.statement(statement, labels, f"Resource statement. {_cutoffs(resource.deposit, labels)}"),
        None if statement_by_method is None else by_method(statement_by_method, resource=resource, labels=labels),
        None if statement_by_depth is None else by_depth(statement_by_depth, resource=resource, labels=labels),
        None if statement_by_zone is None else by_zone(statement_by_zone, resource=resource, labels=labels),
        bullets(statement_text.notes(study, resource, labels, findings, mining, categories), kind="notes"),
    ]


def _cutoffs(deposit: Deposit, labels: Labels) -> str:
    if deposit.prospects.underground:
        return mining_text.cutoffs_by_method(deposit, labels)
    return statement_text.limits(deposit, labels)


@exhibit
def category_plan(*, blocks: pd.DataFrame, ground: Ground, data: SampleSet, site: Site) -> Any:
    shown = layers.statement_layers(ground.blocks, blocks, data.stacked)
    return layer_maps(ground.blocks, shown, site, tallest=_MAP_HEIGHT)


@exhibit
def basis(*, study: Study, data: SampleSet) -> Any:
    return say(statement_text.drilling(study, data), qaqc_text.checked(study), sentences.DETAIL)


@exhibit
def kriged_plan(
    *,
    study: Study,
    kriged_by_domain: Mapping[str, Mapping[str, xr.Dataset]],
    layout_by_domain: Mapping[str, Layout],
    ground: Ground,
    site: Site,
) -> Any:
    first, means, shown = next(iter(study.variables)), {}, []
    for domain, layout in layout_by_domain.items():
        plans = {name: layers.plan_of(layout.parts, own["estimate"]) for name, own in kriged_by_domain[domain].items()}
        means[domain] = {site.labels(name): np.nanmean(plan) for name, plan in plans.items()}
        shown.append(Layer(domain if len(layout_by_domain) > 1 else "", plans[first], site.labels(first)))
    caption = "Means of the kriged maps, by area."
    return [table(pd.DataFrame(means).T, caption, index="Domain"), layer_maps(ground.blocks, shown, site)]


@exhibit
def main_warnings(*, audit: list[Finding], findings: list[Finding]) -> Any:
    warnings = [finding for finding in (*audit, *findings) if finding.severity == "warning" and not finding.is_grave]
    checked = [finding for finding in audit if finding.code in auditing.OF_THE_TONNES and finding.severity == "note"]
    return bullets([*checked, *abridged(dict.fromkeys(warnings), 2)], otherwise="There are no warnings.")


@exhibit
def slider_of_curves(curves: Curves, *, labels: Labels) -> Any:
    names = tables.curve_order(curves)
    return slider.cutoff_slider(curves, names, curves.limits, labels.with_grades(curves.grades)) if names else None


def _viewed(study: Study, blocks: pd.DataFrame) -> list[str]:
    return [name for name in (*study.stated, "thickness") if name in blocks]


@exhibit
def section_steps(*, study: Study, blocks: pd.DataFrame, ground: Ground, data: SampleSet, labels: Labels) -> Any:
    if ground.attitude:
        shown = blocks.assign(top=blocks["thickness"] / 2, bottom=-blocks["thickness"] / 2)
        shown, traces = shown[shown["tonnes"] > 0.1 * shown["tonnes"].median()], []
    else:
        shown, traces = scene.solid_blocks(ground, blocks).sort_values("tonnes"), scene.hole_traces(data)
    shown = shown.dropna(subset="top")
    return stepper.section_steps(ground.blocks, shown, traces, _viewed(study, blocks), labels) if len(shown) else None


@exhibit
def view_in_3d(
    blocks: pd.DataFrame,
    *,
    study: Study,
    ground: Ground,
    data: SampleSet,
    median_shapes: Mapping[str, Mesh],
    labels: Labels,
    pits: Pits | None = None,
    mineable_shapes: Stopes | None = None,
) -> Any:
    designs = {name: design.mesh() for name, design in {"pit": pits, "stopes": mineable_shapes}.items() if design}
    meshes = [*designs.values()] or [*median_shapes.values(), *(solid.mesh for solid in data.solids.values())]
    if ground.attitude:
        grid, shown = scene.lens_blocks(ground, blocks)
    else:
        grid, shown = ground.blocks, scene.solid_blocks(ground, blocks)
    traces, outlines = scene.hole_traces(data), scene.outlines(meshes)
    return viewer(grid, shown, traces, _viewed(study, blocks), labels, outlines, " and ".join(designs) or "solid")
