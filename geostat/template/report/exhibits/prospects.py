"""Of what could be mined: the assumptions, the pit, and the way from the model to the statement."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import binary_dilation

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.pits.pits import Pits
from geostat.plot import maps, mining, orebodies
from geostat.plot.labels import mass
from geostat.plot.tables import mining_tables, tables
from geostat.plot.tables.markup import bullets, say
from geostat.template.report import mining_text, statement_text
from geostat.template.runner.chapter_run import Run


def assumptions(run: Run) -> Any:
    return bullets([statement_text.limits(run.study, run.labels), *mining_text.notes(run.study, run.labels)])


def pit_bands(run: Run, pits: Pits) -> Any:
    return mining_tables.bands(pits.by_realization(), run.labels.unit(pits.costs.value).rpartition("/")[0])


def pit_plan(run: Run, pits: Pits) -> Any:
    quarry, labels = pits.quarry, replace(run.labels, in_plane=False)
    chance = (pits.probability().values * (quarry.rock.reshape(quarry.grid.array_shape) > 0)).max(axis=0)
    floor = pits.floor().values
    if not (dug := (chance > 0) | (floor < quarry.surface)).any():
        return None
    shown = [
        maps.Layer("The reporting shell", np.where(floor < quarry.surface, floor, np.nan), labels.axis("z"), "cividis"),
        maps.Layer(
            "The realizations' pits", np.where(chance > 0, chance, np.nan), "Probability of being dug", "Blues", (0, 1)
        ),
    ]
    rim = shapely.multipoints(quarry.grid.plan.centres(np.flatnonzero(dug))).convex_hull.buffer(
        max(quarry.grid.cell[:2])
    )
    return maps.layer_maps(quarry.grid.plan, shown, maps.Site(labels, _holes_near(run, rim), [rim]))


def _holes_near(run: Run, outline: Any) -> pd.DataFrame:
    collars, (west, south, east, north) = run.load("data").collars, outline.buffer(outline.length / 30).bounds
    return collars[collars["x"].between(west, east) & collars["y"].between(south, north)]


def pit_sections(run: Run, pits: Pits) -> Any:
    """Along each of the grid's axes, through the most ore in the shell."""
    quarry, value, grid = pits.quarry, pits.costs.value, pits.quarry.grid
    summaries = {name: pits.blocks.of(name).summary().fillna(0) for name in run.domains}
    tonnes = quarry.gathered({name: each["tonnes"].to_numpy() for name, each in summaries.items()})
    worth = quarry.gathered({name: (each["tonnes"] * each[value]).to_numpy() for name, each in summaries.items()})
    means = np.where(tonnes > 0.05 * np.median(tonnes[tonnes > 0]), ratio(worth, tonnes), np.nan)
    chance = np.where(quarry.rock > 0, pits.probability().values.ravel(), 0)
    layers = [
        maps.Layer(
            "", means.reshape(grid.array_shape), run.labels(value), limits=(0, float(np.nanquantile(means, 0.99)))
        ),
        maps.Layer(
            "",
            np.where(chance > 0, chance, np.nan).reshape(grid.array_shape),
            "Probability of being mined",
            "Blues",
            (0, 1),
        ),
    ]
    weights = worth.reshape(grid.array_shape) * (pits.shell.values + 1e-6)
    lines = {"Surface": quarry.surface, "Reporting shell": pits.floor().values}
    shown = [_section(run, grid, layer, lines, axis, weights) for axis in (0, 1) for layer in layers]
    return orebodies.sections(shown, run.labels)


def _section(
    run: Run, grid: Grid, layer: maps.Layer, lines: dict[str, Array], along: int, weights: Array
) -> orebodies.Section:
    across = 1 + along
    index = int(weights.sum(axis=(0, 2 - along)).argmax())
    x, z = (grid.cell[axis] * np.arange(grid.shape[axis] + 1) for axis in (along, 2))
    middle = grid.plan.centres().reshape(*grid.plan.array_shape, 2).take(index, along)[0]
    title = f"Section towards {(grid.azimuth + 90 * (1 - along)) % 360:03.0f}°"
    return orebodies.Section(
        replace(layer, title=title, values=layer.values.take(index, across)),
        (x, z + grid.corner[2]),
        (run.labels.length(f"From {middle[0]:,.0f} E, {middle[1]:,.0f} N"), run.labels.axis("z")),
        profiles={
            name: np.column_stack([(x[1:] + x[:-1]) / 2, np.where(is_drawn, each, np.nan).take(index, along)])
            for (name, each), is_drawn in zip(lines.items(), (np.array(True), _beside(lines)), strict=True)
        },
    )


def _beside(lines: dict[str, Array]) -> Array:
    surface, floor = lines.values()
    return np.asarray(binary_dilation(floor < surface))


def isolated_ore(run: Run, before: Blocks, after: Blocks) -> Any:
    first, second = (
        sum(each.of(name).summary()["tonnes_within_limits"].sum() for name in run.domains) for each in (before, after)
    )
    lost = first - second
    text = f"Isolated patches hold {mass(lost)}, or {100 * lost / (first or 1):.1f} % of what passes."
    run.find("note", "isolated-ore", text)
    return say(text)


def by_method(run: Run, stated: pd.DataFrame) -> Any:
    rows = stated[stated["domain"] == "all"].assign(method=stated["method"].str.capitalize()).reset_index(drop=True)
    rows["method"] = rows["method"].mask(rows["method"].duplicated(), "")
    return tables.statement(rows, run.labels, "The same resources, by method of mining.")


def waterfall(run: Run, steps: pd.DataFrame) -> Any:
    names = mining_tables.step_names(steps["limit"], run.labels, bool(run.study.resources.underground))
    caption = "From the whole model to the statement. Only the last two rows are resources."
    shown = tables.tonnages(steps.assign(limit=names), run.labels, caption, {"limit": "Step"})
    return [mining.waterfall(steps, names, run.labels), shown]


def sensitivity(run: Run, rows: pd.DataFrame) -> Any:
    pit = run.study.resources.pit
    return mining_tables.sensitivity(rows, run.labels, bool(pit and not pit.shell))
