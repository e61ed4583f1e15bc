"""How layouts, models for simulation, realizations and their checks show themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted, listing
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.solids import Solid
from geostat.core.rounding import significant
from geostat.core.simulation.joint_models import JointModel, Transforms
from geostat.core.units import METRES
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.totals import intervals
from geostat.mining.checks.checks import Check, Checks
from geostat.plot import checks, distributions, layers, results, variograms
from geostat.plot.labels import Labels, capitalised, labels_for, sizes
from geostat.plot.maps import Layer, Site, layer_maps
from geostat.plot.tables import tables
from geostat.plot.tables.markup import Html, table
from geostat.plot.views.view import Several, View, grade_labels, view


def _site(layout: Layout, labels: Labels) -> Site:
    return Site(
        labels, pd.DataFrame({"x": [], "y": []}) if layout.made_from is None else layout.made_from, [layout.outline]
    )


@view.register
def _layout(layout: Layout) -> View:
    labels, parts, grid = labels_for({"length_unit": layout.length_unit}), layout.parts, layout.blocks
    size = float(parts.sizes.sum()) * METRES[layout.length_unit] ** grid.ndim
    facts = {
        "blocks": int(parts.inside.sum()),
        labels.length("their size"): sizes(grid.cell),
        "nodes": len(parts.node_cells),
        ("area (m²)" if grid.ndim == 2 else "volume (m³)"): significant(size, 4),
    }

    def plan() -> Any:
        depth = np.bincount(parts.block_cells % grid.plan.size, parts.sizes, grid.plan.size) / np.prod(grid.plan.cell)
        scale = "Share inside the outline" if grid.ndim == 2 else labels.length("Height of the domain")
        values = np.where(depth > 1e-9, depth, np.nan).reshape(grid.plan.array_shape)
        return layer_maps(grid, [Layer("", values, scale, limits=(0, depth.max()))], _site(layout, labels))

    return View(lambda: table(pd.DataFrame([facts]), "The layout of the blocks."), {"plan": plan})


@view.register
def _solid(solid: Solid) -> View:
    labels, (low, high) = labels_for({}), solid.bounds
    facts = {"triangles": len(solid.mesh.triangles), "volume": significant(solid.volume, 4)}
    facts |= {axis: f"{low[n]:,.0f} to {high[n]:,.0f}" for n, axis in enumerate("xyz")}

    def plan() -> Any:
        grid = Grid(low.tolist(), ((high - low) / (60, 60, 12)).tolist(), (60, 60, 12))
        height = solid.shares(grid).sum("z").values * grid.cell[2]
        site = Site(labels, pd.DataFrame({"x": [], "y": []}), [solid.outline])
        return layer_maps(grid, [Layer("", np.where(height > 0, height, np.nan), "Height of the solid")], site)

    return View(lambda: table(pd.DataFrame([facts]), f"The solid {solid.name}, in its own unit."), {"plan": plan})


@view.register
def _transforms(transforms: Transforms) -> View:
    labels = labels_for(transforms.samples.attrs)
    rows = [
        (listing(map(labels.name, recipe.variables), 20), len(recipe.table), labels.within(chain.describe()))
        for recipe, chain in zip(transforms.recipes, transforms.chains, strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["variables", "samples", "chain"])
    return View(
        lambda: table(frame, "What is simulated together, and through which transforms."),
        {"scores": lambda: distributions.transformed_histograms(transforms.scores, list(transforms.scores), labels)},
    )


@view.register
def _model(model: JointModel) -> View:
    labels, fields = labels_for(model.samples.attrs), [each for group in model.groups for each in group.fields]
    posteriors = {each.model.variables[0]: each.posterior for each in fields}
    direct = {name: each.model.direct(name) for each in fields for name in each.model.variables}
    sources = dict.fromkeys(direct, "") | {name: each.source for each in model.fits for name in each.model.variables}
    alone = {each.model.variables[0]: each.variogram for each in model.fits if each.variogram}
    joint = [(each.model, points, way) for each in model.fits for way, points in (each.matrices or {}).items()]
    figures: dict[str, Callable[[], Any]] = {
        "variograms": lambda: variograms.fitted_variograms(alone, labels, posteriors),
        "coregionalization": lambda: Several([variograms.coregionalization(*each, labels) for each in joint]),
    }
    return View(lambda: tables.variograms(direct, sources, labels, "Models for simulation, each of sill 1."), figures)


@view.register
def _blocks(blocks: Blocks) -> View:
    grades = blocks.deposit.grades
    labels = grade_labels(grades, blocks.length_unit)

    def totals() -> dict[str, pd.DataFrame]:
        return {counted(blocks.deposit.count, "realization"): blocks.totals().query("domain == 'all'")}

    def maps() -> Any:
        parts, summary = blocks.layout.parts, blocks.summary()
        shown = [layers.realization_layers(parts, blocks.store, summary, name, labels) for name in blocks.variables]
        return layer_maps(parts.blocks, [layer for each in shown for layer in each], _site(blocks.layout, labels))

    return View(
        lambda: tables.intervals(intervals(totals(), list(grades)), labels),
        {"maps": maps, "totals": lambda: results.totals(totals(), list(grades), labels)},
    )


def _check_labels(of: Checks) -> Labels:
    return labels_for(of.model.samples.attrs)


@view.register
def _checks(every: Checks) -> View:
    labels = _check_labels(every)
    return View(
        lambda: tables.verdicts(every.verdicts, labels), {"all": lambda: checks.verdicts(every.verdicts, labels)}
    )


@view.register
def _check(check: Check) -> View:
    labels, found = _check_labels(check.of), check.compared

    def named(name: Callable[[Any], str], wanted: str) -> Any:
        return checks.variograms({name(key): each for key, each in found.items()}, wanted, labels)

    figures: dict[str, Callable[[], Any]] = {
        "data_honoured": lambda: checks.one_to_one(found, {"sample": "Sample", "most": "Simulated"}, labels),
        "histograms": lambda: checks.cumulative(found, labels),
        "model_variograms": lambda: named(lambda name: capitalised(tables.subject(name, labels)), "Model"),
        "data_variograms": lambda: named(lambda pair: " × ".join(map(labels.title, dict.fromkeys(pair))), "Samples"),
        "correlations": lambda: checks.correlations(found, labels),
        "cloud": lambda: checks.clouds(found, check.of.model.samples, labels),
        "levels": lambda: checks.gaps(found.drop(columns="simulated"), "The realizations' gap to it (%)", labels),
        "block_variances": lambda: checks.gaps(
            found.div(found["samples"], axis=0), "Spread, over the samples'", labels
        ),
        "against_kriging": lambda: checks.one_to_one(
            found, {"kriged": "Kriged", "simulated": "Mean of realizations"}, labels
        ),
        "swaths": lambda: checks.swaths(found, labels, check.of.blocks.layout.height),
        "left_out": lambda: checks.accuracy(found, labels),
    }
    spreads = "Standard deviations. The simulated one is the median realization's."
    own_tables: dict[str, Callable[[], Html]] = {
        "levels": lambda: tables.levels(found, labels),
        "block_variances": lambda: table(found, spreads, index="Variable", names=labels),
        "swaths": lambda: tables.swath_gaps(found, labels),
    }
    more = {"quantiles": lambda: checks.quantiles(found, labels)} if check.kind == "histograms" else {}
    shown = own_tables.get(check.kind, lambda: tables.verdicts(check.verdicts, labels))
    return View(shown, {check.kind: figures[check.kind], **more})
