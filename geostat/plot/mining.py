"""Nested pits, and the way from the whole model to the statement."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geostat.core.rounding import mass_unit, significant
from geostat.plot.canvas import BLUE, CATEGORY_COLOURS, GREEN, GREY, INK, LIGHT, ORANGE, RED, legend, panels
from geostat.plot.labels import Labels, money_unit


def pit_by_pit(pits: pd.DataFrame, chosen: float, money: str, labels: Labels) -> Figure:
    figure, (tonnes, value) = panels(2, labels, 2, 2.1)
    factors, width = pits["revenue_factor"], 0.7 * pits["revenue_factor"].diff().min()
    unit, size = mass_unit((pits["ore"] + pits["waste"]).max())
    coins, worth = money_unit(pits["value"].abs().max(), money)
    tonnes.bar(factors, pits["ore"] / size, width, color=ORANGE, label="Resource")
    tonnes.bar(factors, pits["waste"] / size, width, pits["ore"] / size, color=LIGHT, label="Waste")
    value.plot(factors, pits["value"] / worth, "o-", color=BLUE)
    for each, name in ((tonnes, f"Rock ({unit})"), (value, f"Value at the full prices ({coins})")):
        each.axvline(chosen, color=RED, linestyle="--", linewidth=0.9, label="Reporting shell")
        each.set(xlabel="Revenue factor", ylabel=name)
    legend(figure)
    return figure


def waterfall(steps: pd.DataFrame, names: Sequence[str], labels: Labels) -> Figure:
    """Each step's tonnes, with what it took or added. The last two rows are the categories of the one before."""
    figure, (axes,) = panels(1, labels, 1, 0.26 * len(steps) + 0.34)
    unit, size = labels.rock_unit(steps["tonnes"].max())
    tonnes, rows = steps["tonnes"].to_numpy() / size, np.arange(len(steps))
    colours = [BLUE] * (len(steps) - 2) + [CATEGORY_COLOURS["indicated"], CATEGORY_COLOURS["inferred"]]
    starts, changes = np.append(np.zeros(len(steps) - 1), tonnes[-2]), np.diff(tonnes[:-2])
    axes.barh(rows, tonnes, 0.65, starts, color=colours)
    for chosen, colour, label in ((changes < 0, LIGHT, "Taken away"), (changes > 0, GREEN, "Added")):
        if chosen.any():
            axes.barh(rows[1:-2][chosen], changes[chosen], 0.65, tonnes[:-3][chosen], color=colour, label=label)
    ends = np.maximum(starts + tonnes, np.concatenate([[0], tonnes[:-3], [0, 0]]))
    for row, (end, own) in enumerate(zip(ends, tonnes, strict=True)):
        axes.annotate(significant(own), (end, row), (4, 0), textcoords="offset points", va="center", color=INK)
    axes.set_yticks(rows, names)
    axes.set(
        xlabel=f"{'Short tons' if labels.short_tons else 'Tonnes'} ({unit})",
        ylim=(len(steps) - 0.5, -0.5),
        xlim=(0, 1.08 * ends.max()),
    )
    axes.tick_params(axis="y", length=0, color=GREY)
    legend(figure)
    return figure


def changes(bars: Mapping[tuple[str, str], pd.Series], labels: Labels) -> Figure:
    """For each title and axis: an earlier figure, the steps from it, and the figure that they lead to."""
    figure, axes = panels(len(bars), labels, 2, 0.6 + 0.2 * len(next(iter(bars.values()))))
    for each, ((title, quantity), steps) in zip(axes, bars.items(), strict=True):
        sizes, rows = steps.to_numpy(), np.arange(len(steps))
        starts = np.concatenate([[0], np.cumsum(sizes[:-2]), [0]])
        each.barh(rows, sizes, 0.65, starts, color=[BLUE, *np.where(sizes[1:-1] < 0, RED, GREEN), BLUE])
        ends = np.maximum(starts, starts + sizes)
        for row, (end, size) in enumerate(zip(ends, np.where(abs(sizes) > 1e-6 * ends.max(), sizes, 0), strict=True)):
            words = f"+{significant(size)}" if 0 < row < rows[-1] and size > 0 else significant(size)
            each.annotate(words, (end, row), (3, 0), textcoords="offset points", va="center", color=INK)
        each.set_yticks(rows, list(steps.index))
        each.set(title=title, xlabel=quantity, ylim=(len(steps) - 0.5, -0.5), xlim=(0, 1.25 * ends.max()))
    return figure
