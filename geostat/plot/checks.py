"""The figures of cross-validation and of reproduction."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geostat.core.arrays import Array, band, finite_mean
from geostat.mining.checks.accuracy import LEVELS, coverage
from geostat.mining.checks.verdicts import Verdict
from geostat.plot.canvas import BLUE, GREY, INK, LIGHT, ORANGE, RED, SERIES, legend, panels, repeatable
from geostat.plot.distributions import thinned
from geostat.plot.labels import Labels, capitalised


def _diagonal(axes: Axes) -> None:
    ends = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlim=ends, ylim=ends)


def _spread(axes: Axes, along: Array, values: Array) -> None:
    axes.fill_between(along, *band(values), color=BLUE, alpha=0.2, linewidth=0, label="Realizations, P05–P95")
    axes.plot(along, finite_mean(values), color=BLUE, label="Their mean")


@repeatable
def one_to_one(tables: Mapping[str, pd.DataFrame], columns: Mapping[str, str], labels: Labels) -> Figure:
    """Two columns of each variable's table against each other. `columns` gives their axis labels, x first."""
    figure, axes = panels(len(tables), labels, height=1.85, width=3)
    for each, (name, table) in zip(axes, tables.items(), strict=False):
        each.plot(
            *thinned(table)[list(columns)].to_numpy(dtype=float).T,
            ".",
            color=BLUE,
            alpha=0.8 if len(table) < 300 else 0.25,
            markeredgewidth=0,
            markersize=6 if len(table) < 300 else 4,
        )
        x, y = columns.values()
        each.set(title=labels(name), xlabel=x, ylabel=y)
        _diagonal(each)
    return figure


@repeatable
def gaps(table: pd.DataFrame, what: str, labels: Labels) -> Figure:
    """A row for each variable, and a mark for each column."""
    figure, (axes,) = panels(1, labels, height=0.65 + 0.21 * len(table))
    for (name, values), colour, marker in zip(table.items(), SERIES, "osD^", strict=False):
        axes.plot(values, range(len(table)), marker, color=colour, label=capitalised(name))
    axes.set_yticks(range(len(table)), map(labels.title, table.index))
    axes.set(xlabel=what, ylim=(len(table) - 0.5, -0.5))
    legend(figure)
    return figure


@repeatable
def verdicts(results: Sequence[Verdict], labels: Labels) -> Figure:
    kinds = list(dict.fromkeys(each.check for each in results))
    figure, (axes,) = panels(1, labels, height=0.65 + 0.17 * len(kinds))
    for each in results:
        axes.plot(
            each.measure / each.limit, kinds.index(each.check), "o", color=RED if each.outcome == "fails" else BLUE
        )
    axes.axvline(1, color=INK, linewidth=0.9)
    axes.set_yticks(range(len(kinds)), map(capitalised, kinds))
    axes.set(xlabel="Measure over its limit; above 1 fails", xlim=(0, None), ylim=(len(kinds) - 0.5, -0.5))
    return figure


@repeatable
def cumulative(results: Mapping[str, xr.Dataset], labels: Labels) -> Figure:
    figure, axes = panels(len(results), labels, height=1.6, width=3)
    for each, (name, result) in zip(axes, results.items(), strict=False):
        each.plot(result["realizations"].values[:30].T, 100 * result["level"], color=BLUE, alpha=0.2, linewidth=0.7)
        each.plot([], [], color=BLUE, alpha=0.5, label="Realizations")
        each.plot(result["samples"], 100 * result["level"], color=INK, label="Declustered samples")
        each.set(xlabel=labels(name), ylabel="Cumulative (%)")
    legend(figure)
    return figure


@repeatable
def quantiles(results: Mapping[str, xr.Dataset], labels: Labels) -> Figure:
    figure, axes = panels(len(results), labels, width=3)
    for each, (name, result) in zip(axes, results.items(), strict=False):
        _spread(each, result["samples"].values, result["realizations"].values)
        each.set(title=labels(name), xlabel="Samples' quantiles", ylabel="Realizations' quantiles")
        _diagonal(each)
    legend(figure)
    return figure


@repeatable
def variograms(results: Mapping[str, xr.Dataset], wanted: str, labels: Labels, columns: int = 3) -> Figure | None:
    if not results:
        return None
    figure, axes = panels(len(results), labels, columns, 1.5, width=3)
    for each, (title, result) in zip(axes, results.items(), strict=True):
        _spread(each, result["distance"].values, result["realizations"].values)
        each.plot(
            result["distance"],
            result["wanted"],
            "o" if wanted == "Samples" else "--",
            color=INK,
            label=wanted,
            markersize=3,
        )
        each.axhline(0, color=LIGHT, zorder=0)
        each.set_title(title)
        each.set(xlabel=labels.length("Distance"), ylabel="γ", xlim=(0, None))
    legend(figure)
    return figure


@repeatable
def correlations(results: Mapping[tuple[str, str], tuple[float, Array]], labels: Labels) -> Figure | None:
    if not results:
        return None
    figure, (axes,) = panels(1, labels, height=0.55 + 0.14 * len(results))
    rows = np.arange(len(results))
    low, high = np.array([band(found) for _, found in results.values()]).T
    axes.hlines(rows, low, high, color=BLUE, alpha=0.45, linewidth=6, label="Realizations, P05–P95")
    axes.plot([wanted for wanted, _ in results.values()], rows, "D", color=INK, label="Declustered samples")
    axes.axvline(0, color=LIGHT, zorder=0)
    axes.set_yticks(rows, [" × ".join(map(labels.name, pair)) for pair in results])
    axes.set(xlim=(-1, 1), ylim=(len(rows) - 0.4, -0.6), xlabel="Correlation")
    legend(figure)
    return figure


@repeatable
def swaths(results: Mapping[tuple[str, str], pd.DataFrame], labels: Labels, height_name: str = "Elevation") -> Figure:
    columns = len({axis for _, axis in results})
    figure, axes = panels(len(results), labels, columns, 1.4, width=3.35)
    for place, (each, ((name, axis), swath)) in enumerate(zip(axes, results.items(), strict=True)):
        each.plot(swath["place"], swath["simulated"], color=BLUE, label="Mean of realizations")
        each.plot(swath["place"], swath["kriged"], color=ORANGE, linestyle="--", label="Kriged")
        each.plot(swath["place"], swath["nearest"], color=GREY, linewidth=0.8, label="Nearest neighbour")
        held = swath.dropna(subset="holes")
        each.scatter(
            held["place"],
            held["samples"],
            s=6 + 30 * held["holes"] / held["holes"].max(),
            color=INK,
            label="Declustered samples",
        )
        each.locator_params(axis="x", nbins=4)
        each.set_title(labels(name) if place % columns == 0 else "")
        each.set_xlabel(
            (labels.length(height_name) if axis == "z" else labels.axis(axis))
            if place >= len(results) - columns
            else ""
        )
    legend(figure)
    return figure


@repeatable
def benches(by_bench: pd.DataFrame, labels: Labels, stated: str = "Mean of realizations") -> Figure | None:
    if by_bench.empty:
        return None
    figure, axes = panels(
        by_bench["variable"].nunique(), labels, min(by_bench["variable"].nunique(), 3), 2.4, width=2.4
    )
    for panel, (name, rows) in zip(axes, by_bench.groupby("variable", sort=False), strict=True):
        panel.plot(rows["simulation"], rows["bench"], color=BLUE, label=stated)
        panel.plot(rows["kriging"], rows["bench"], color=ORANGE, linestyle="--", label="Kriged")
        panel.plot(rows["nearest neighbour"], rows["bench"], color=GREY, linewidth=0.8, label="Nearest neighbour")
        sizes = 3 + 16 * rows["holes"] / max(rows["holes"].max(), 1)
        panel.scatter(rows["composites"], rows["bench"], s=sizes, color=INK, label="Declustered composites")
        panel.locator_params(axis="x", nbins=4)
        panel.set(xlabel=labels(name), xlim=(min(panel.get_xlim()[0], 0), None))
    axes[0].set_ylabel(labels.axis("z"))
    legend(figure)
    return figure


@repeatable
def clouds(pairs: Mapping[tuple[str, str], pd.DataFrame], samples: pd.DataFrame, labels: Labels) -> Figure | None:
    """The three pairs with most blocks outside."""
    worst = sorted(pairs, key=lambda pair: -pairs[pair]["outside"].mean())[:3]
    if not worst:
        return None
    figure, axes = panels(len(worst), labels, height=1.85, width=3)
    for each, (x, y) in zip(axes, worst, strict=False):
        blocks = pairs[x, y]
        for rows, colour, label in (
            (thinned(samples), GREY, "Samples"),
            (blocks[~blocks["outside"]][::4], BLUE, "Blocks"),
            (blocks[blocks["outside"]][::4], RED, "Blocks outside"),
        ):
            each.plot(rows[x], rows[y], ".", color=colour, alpha=0.5, markersize=3, markeredgewidth=0, label=label)
        each.set(xlabel=labels(x), ylabel=labels(y))
    legend(figure)
    return figure


@repeatable
def accuracy(tables: Mapping[str, pd.DataFrame], labels: Labels) -> Figure:
    figure, (axes,) = panels(1, labels, height=2.7)
    for (name, table), colour in zip(tables.items(), SERIES * 9, strict=False):
        axes.plot(100 * LEVELS, 100 * coverage(table), "o-", color=colour, label=labels.title(name))
    axes.plot((0, 100), (0, 100), color=GREY, linewidth=0.8, zorder=0)
    axes.text(97, 4, "intervals too narrow", ha="right", color=RED)
    axes.set(
        aspect="equal",
        xlim=(0, 100),
        ylim=(0, 100),
        xlabel="Stated probability of the interval (%)",
        ylabel="Samples inside it (%)",
    )
    legend(figure)
    return figure
