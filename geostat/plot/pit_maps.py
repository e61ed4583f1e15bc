"""A pit in plan and in section."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure
from scipy.ndimage import binary_dilation

from geostat.core.arrays import Array, ratio
from geostat.mining.pits.pits import Pits
from geostat.plot import orebodies
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, Site, layer_maps


def _chance(pits: Pits) -> Array:
    """Of being dug, in the rock."""
    chance = pits.probability().values * (pits.quarry.rock.reshape(pits.quarry.grid.array_shape) > 0)
    return np.asarray(chance)


def _chance_layer(title: str, chance: Array, scale: str) -> Layer:
    return Layer(title, np.where(chance > 0, chance, np.nan), scale, "Blues", (0, 1))


def pit_plan(pits: Pits, collars: pd.DataFrame, labels: Labels) -> Figure | None:
    labels, plan = replace(labels, in_plane=False), pits.quarry.grid.plan
    chance, floor = _chance(pits).max(axis=0), pits.floor().values
    in_shell = floor < pits.quarry.surface
    dug = np.flatnonzero((chance > 0) | in_shell)
    if not len(dug):
        return None
    shown = [Layer("The reporting shell", np.where(in_shell, floor, np.nan), labels.axis("z"), "cividis")]
    if pits.blocks.simulated:
        shown.append(_chance_layer("The realizations' pits", chance, "Probability of being dug"))
    rim = shapely.multipoints(plan.centres(dug)).convex_hull.buffer(max(plan.cell))
    west, south, east, north = rim.buffer(rim.length / 30).bounds
    near = collars[collars["x"].between(west, east) & collars["y"].between(south, north)]
    return layer_maps(plan, shown, Site(labels, near, [rim]))


def pit_sections(pits: Pits, labels: Labels) -> Figure:
    """Along each of the grid's axes, through the most ore in the shell."""
    quarry, value, shape = pits.quarry, pits.costs.value, pits.quarry.grid.array_shape
    summaries = {name: summary.fillna(0) for name, summary in pits.blocks.summaries().items()}
    tonnes = quarry.gathered({name: rows["tonnes"].to_numpy() for name, rows in summaries.items()})
    worth = quarry.gathered({name: (rows["tonnes"] * rows[value]).to_numpy() for name, rows in summaries.items()})
    means = np.where(tonnes > 0.05 * np.median(tonnes[tonnes > 0]), ratio(worth, tonnes), np.nan)
    layers = [Layer("", means.reshape(shape), labels(value), limits=(0, float(np.nanquantile(means, 0.99))))]
    if pits.blocks.simulated:
        layers.append(_chance_layer("", _chance(pits), "Probability of being mined"))
    weights = worth.reshape(shape) * (pits.shell.values + 1e-6)
    shown = [_section(pits, layer, along, weights, labels) for along in (0, 1) for layer in layers]
    return orebodies.sections(shown, labels)


def _section(pits: Pits, layer: Layer, along: int, weights: Array, labels: Labels) -> orebodies.Section:
    grid, surface, floor = pits.quarry.grid, pits.quarry.surface, pits.floor().values
    index = int(weights.sum(axis=(0, 2 - along)).argmax())
    x, z = (grid.cell[axis] * np.arange(grid.shape[axis] + 1) for axis in (along, 2))
    start = grid.plan.centres().reshape(*grid.plan.array_shape, 2).take(index, along)[0]
    title = f"Section towards {(grid.azimuth + 90 * (1 - along)) % 360:03.0f}°"
    lines = {"Surface": surface, "Reporting shell": np.where(binary_dilation(floor < surface), floor, np.nan)}
    middles = (x[1:] + x[:-1]) / 2
    return orebodies.Section(
        replace(layer, title=title, values=layer.values.take(index, 1 + along)),
        (x, z + grid.corner[2]),
        (labels.length(f"From {start[0]:,.0f} E, {start[1]:,.0f} N"), labels.axis("z")),
        profiles={name: np.column_stack([middles, heights.take(index, along)]) for name, heights in lines.items()},
    )
