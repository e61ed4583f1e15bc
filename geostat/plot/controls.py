"""Control charts of standards and blanks, duplicates against their originals, and campaigns against one another."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geostat.mining.checks.controls import CLOSE_PAIR, FAILING_DEVIATIONS, WARNING_DEVIATIONS
from geostat.plot.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, legend, panels, plain_log_ticks
from geostat.plot.labels import Labels

_COLOURS, _MOST_PANELS, _FARTHEST = (BLUE, GREEN, ORANGE, PINK, SKY, GREY), 6, 6


def standards(results: pd.DataFrame, labels: Labels) -> Figure | None:
    """All the standards of a variable in one chart, each in its own certified standard deviations."""
    if results.empty:
        return None
    by_variable = results.groupby("variable", sort=False)
    styles = dict(zip(results["standard"].unique(), zip(cycle(_COLOURS), cycle("osD^v")), strict=False))
    figure, axes = panels(len(by_variable), labels, 1 + (len(by_variable) > 2), 1.7)
    for axis, (name, own) in zip(axes, by_variable, strict=True):
        own = own.assign(order=np.arange(len(own)) + 1, shown=own["deviations"].clip(-_FARTHEST, _FARTHEST))
        for standard, rows in own.groupby("standard", sort=False):
            colour, marker = styles[standard]
            axis.plot(rows["order"], rows["shown"], marker, color=colour, markersize=2.6, label=f" {standard}")
        _ring(axis, own.loc[own["fails"], ["order", "shown"]])
        for level, style in ((0, "-"), (WARNING_DEVIATIONS, ":"), (FAILING_DEVIATIONS, "--")):
            for side in (-1, 1):
                axis.axhline(side * level, color=INK, linestyle=style, linewidth=0.7)
        axis.set(title=labels.title(str(name)), xlabel="Order of analysis", ylabel="Standard deviations")
        axis.set(ylim=(-_FARTHEST - 0.5, _FARTHEST + 0.5), yticks=range(-_FARTHEST, _FARTHEST + 1, 3))
    legend(figure)
    return figure


def blanks(results: pd.DataFrame, labels: Labels) -> Figure | None:
    if results.empty:
        return None
    by_variable = results.groupby("variable", sort=False)
    figure, axes = panels(len(by_variable), labels, 1 + (len(by_variable) > 2), 1.5)
    for axis, (name, own) in zip(axes, by_variable, strict=True):
        own = own.assign(order=np.arange(len(own)) + 1)
        axis.plot(own["order"], own["value"], "o", color=BLUE, markersize=2.6)
        axis.axhline(own["limit"].iloc[0], color=INK, linestyle="--", linewidth=0.7, label="Failure limit")
        _ring(axis, own.loc[own["fails"], ["order", "value"]])
        axis.set(xlabel="Order of analysis", ylabel=labels(str(name)), ylim=(0, None))
    legend(figure)
    return figure


def _ring(axis: Axes, failures: pd.DataFrame) -> None:
    if len(failures):
        axis.plot(*failures.to_numpy().T, "o", color=RED, markerfacecolor="none", markersize=6.5, label="Fails")


def duplicates(results: pd.DataFrame, labels: Labels) -> Figure | None:
    """A row for each variable: the pairs, and their half absolute relative differences by rank."""
    if results.empty:
        return None
    by_variable = results.groupby("variable", sort=False)
    colours = dict(zip(results["kind"].unique(), cycle(_COLOURS)))
    figure, axes = panels(2 * len(by_variable), labels, 2 if len(by_variable) == 1 else 4, 1.9)
    for scatter, ranked, (name, own) in zip(axes[::2], axes[1::2], by_variable, strict=True):
        for kind, rows in own.groupby("kind", sort=False):
            scatter.plot(rows["original"], rows["duplicate"], ".", color=colours[kind], label=kind and f" {kind}")
            used = rows[rows["is_used"]]
            gaps = np.sort((used["original"] - used["duplicate"]).abs() / (used["original"] + used["duplicate"]))
            ranked.plot(100 * (np.arange(len(gaps)) + 1) / max(len(gaps), 1), 100 * gaps, color=colours[kind])
        _against(scatter, own[["original", "duplicate"]], "Original", "Duplicate", labels(str(name)))
        ranked.axhline(100 * CLOSE_PAIR, color=INK, linestyle=":", linewidth=0.7)
        ranked.set(xlabel="Pairs (%)", ylabel="HARD (%)", xlim=(0, 100), ylim=(0, None))
    legend(figure)
    return figure


def campaigns(pairs: pd.DataFrame, table: pd.DataFrame, labels: Labels) -> Figure | None:
    """Q-Q plots of the comparisons whose bias is surest."""
    if pairs.empty:
        return None
    keys = ["grouping", "first", "second", "variable"]
    sureness = table["bias"].abs() / (table["high"] - table["low"] + 1e-12)
    shown = table.loc[sureness.fillna(0).nlargest(_MOST_PANELS).index.sort_values(), keys]
    figure, axes = panels(len(shown), labels, 3, 2.0, 2.4)
    for axis, (_, row) in zip(axes, shown.iterrows(), strict=True):
        own = pairs.loc[(pairs[keys] == row).all(axis=1), ["first_value", "second_value"]]
        quantiles = own.quantile((np.arange(count := min(len(own), 50)) + 0.5) / count)
        axis.plot(*quantiles.to_numpy().T, ".", color=BLUE)
        _against(axis, quantiles, str(row["first"]), str(row["second"]), labels(row["variable"]))
    return figure


def _against(axis: Axes, values: pd.DataFrame, across: str, up: str, title: str) -> None:
    low, high = values.min().min(), values.max().max()
    axis.plot([low, high], [low, high], color=INK, linewidth=0.7)
    axis.set(title=title, xlabel=across, ylabel=up)
    if 0 < 30 * low < high:
        axis.set(xscale="log", yscale="log")
        plain_log_ticks(axis.xaxis)
        plain_log_ticks(axis.yaxis)
