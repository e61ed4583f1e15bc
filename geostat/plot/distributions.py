"""Histograms, probability plots and scatter."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from geostat.core.statistics.relations import Biplot
from geostat.core.statistics.summary import present, weighted_quantiles
from geostat.plot.canvas import BLUE, GREY, INK, LIGHT, RED, SERIES, legend, panels, plain_log_ticks, repeatable
from geostat.plot.labels import Labels

_MOST_DOTS = 3000


def thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[:: len(table) // _MOST_DOTS + 1]


@repeatable
def histograms(samples: pd.DataFrame, variables: Sequence[str], weights: pd.DataFrame, labels: Labels) -> Figure:
    """A long tail is gathered into the last bar, which says so."""
    figure, axes = panels(len(variables), labels, height=1.6, width=3)
    for each, name in zip(axes, variables, strict=True):
        values, shares = present(samples[name], weights[name])
        top = (
            np.quantile(values, 0.995)
            if len(values) > 400 and values.max() > 2 * np.quantile(values, 0.995)
            else values.max()
        )
        edges = np.histogram_bin_edges(values.clip(max=top), int(np.clip(1.5 * np.sqrt(len(values)), 6, 30)))
        each.stairs(
            100 * np.histogram(values.clip(max=top), edges, weights=shares)[0],
            edges,
            fill=True,
            color=BLUE,
            alpha=0.7,
            label="Declustered",
        )
        each.stairs(
            100 * np.histogram(values.clip(max=top), edges)[0] / len(values),
            edges,
            color=INK,
            linewidth=0.9,
            label="As sampled",
        )
        each.set(
            xlabel=labels(name) + (f"; last bar: to {values.max():.3g}" if top < values.max() else ""),
            ylabel="Share (%)",
        )
    legend(figure)
    return figure


@repeatable
def probability_plots(samples: pd.DataFrame, variables: Sequence[str], weights: pd.DataFrame, labels: Labels) -> Figure:
    """Positive values on a log scale against normal probability: a lognormal is a straight line."""
    figure, axes = panels(len(variables), labels, height=1.6, width=3)
    ticks = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    for each, name in zip(axes, variables, strict=True):
        count = int(np.clip(samples[name].count(), 1, 1000))
        levels = (np.arange(count) + 0.5) / count
        values = weighted_quantiles(samples[name], levels, weights[name])
        logarithmic = values.min() >= 0 and (values > 0).any()
        shown = values > 0 if logarithmic else np.ones(count, bool)
        each.plot(values[shown], special.ndtri(levels[shown]), ".", color=BLUE, markersize=3)
        if logarithmic:
            each.set_xscale("log")
            plain_log_ticks(each.xaxis)
            each.tick_params(axis="x", which="both", labelsize=7)
        each.set_yticks(special.ndtri(ticks), [f"{100 * tick:g}" for tick in ticks])
        each.set(xlabel=labels(name), ylabel="Cumulative (%)")
    return figure


@repeatable
def cap_plots(uncapped: Mapping[str, pd.Series], caps: Mapping[str, float], noun: str, labels: Labels) -> Figure:
    """The upper half of each variable's log-probability plot, with every one of its highest values."""
    figure, axes = panels(len(uncapped), labels, height=1.9, width=3.3)
    ticks = np.array([0.5, 0.9, 0.99, 0.999, 0.9999])
    for axis, (name, values) in zip(axes, uncapped.items(), strict=True):
        ranked = np.sort(values.dropna())
        scores = special.ndtri((np.arange(len(ranked)) + 0.5) / len(ranked))
        from_the_top = np.unique(np.geomspace(1, len(ranked) // 2 + 1, _MOST_DOTS // 5).astype(int))
        axis.plot(ranked[-from_the_top], scores[-from_the_top], ".", color=BLUE, markersize=3, label=noun)
        axis.axvline(caps[name], color=RED, linewidth=0.9, label="Cap")
        if min(ranked[-from_the_top[-1]], caps[name]) > 0:
            axis.set_xscale("log")
            plain_log_ticks(axis.xaxis)
            axis.tick_params(axis="x", which="both", labelsize=7)
        shown = ticks[special.ndtri(ticks) < scores[-1] + 0.3]
        axis.set_yticks(special.ndtri(shown), [f"{100 * tick:g}" for tick in shown])
        axis.set(xlabel=labels(name), ylabel="Cumulative (%)")
    legend(figure)
    return figure


@repeatable
def declustering(means: pd.DataFrame, samples: pd.DataFrame, cell: float, labels: Labels) -> Figure:
    figure, (axes,) = panels(1, labels)
    for name, colour in zip(means, SERIES * 9, strict=False):
        axes.plot(
            means.index,
            100 * (means[name] / (samples[name].mean() or np.nan) - 1),
            "o-",
            color=colour,
            label=labels.title(name),
        )
    axes.axvline(cell, color=INK, linestyle="--", linewidth=0.9, label="Chosen cell")
    axes.axhline(0, color=LIGHT, zorder=0)
    axes.set(xlabel=labels.length("Cell size"), ylabel="Change of the mean (%)", xscale="log")
    plain_log_ticks(axes.xaxis)
    legend(figure)
    return figure


@repeatable
def scatter_with_lines(samples: pd.DataFrame, lines: pd.DataFrame, on: str, labels: Labels) -> Figure | None:
    if lines.empty:
        return None
    figure, axes = panels(len(lines), labels, height=1.7, width=3)
    for each, (name, line) in zip(axes, lines.iterrows(), strict=True):
        pairs = samples[[on, name]].dropna()
        each.plot(*thinned(pairs).to_numpy().T, ".", color=BLUE, alpha=0.8 if len(pairs) < 300 else 0.3)
        ends = np.array([pairs[on].min(), pairs[on].max()])
        each.plot(ends, line["intercept"] + line["slope"] * ends, color=RED, scaley=False)
        each.set(xlabel=labels(on), ylabel=labels(name), title=f"r = {line['r']:.2f}")
    return figure


@repeatable
def value_against(pairs: Mapping[str, tuple[pd.Series, pd.Series]], what: str, labels: Labels) -> Figure:
    """Each variable, and what it has been turned into."""
    figure, axes = panels(len(pairs), labels, height=1.7, width=3)
    for each, (name, (before, after)) in zip(axes, pairs.items(), strict=True):
        each.plot(before, after, ".", color=BLUE)
        each.set(xlabel=labels(name), ylabel=what)
    return figure


@repeatable
def biplot(result: Biplot, labels: Labels) -> Figure:
    figure, (axes,) = panels(1, labels, height=3.2)
    scores, rays = (np.pad(each, ((0, 0), (0, 2 - each.shape[1]))) for each in (result.scores, result.rays))
    rays = rays * np.abs(scores).max() / np.abs(rays).max()
    axes.plot(*scores.T, ".", color=GREY)
    for name, (x, y) in zip(result.parts, rays, strict=True):
        axes.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": RED})
        axes.annotate(
            labels.title(name),
            (x, y),
            (4 * np.sign(x), 5 * np.sign(y)),
            textcoords="offset points",
            color=RED,
            ha="left" if x > 0 else "right",
            va="center",
        )
    axes.update_datalim(rays * 1.5)
    shares = np.diff([0, *result.explained, 1])
    axes.set(aspect="equal", xlabel=f"First component ({shares[0]:.0%})", ylabel=f"Second component ({shares[1]:.0%})")
    axes.autoscale_view()
    return figure


@repeatable
def transformed_histograms(scores: pd.DataFrame, names: Sequence[str], labels: Labels) -> Figure:
    """Histograms of what is simulated, under the standard normal curve."""
    figure, axes = panels(len(names), labels, height=1.35, width=3)
    z = np.linspace(-3.5, 3.5, 100)
    for each, name in zip(axes, names, strict=True):
        values = scores[name].dropna()
        each.hist(
            values.clip(-4, 6),
            np.arange(-4, 6.1, 0.5 if len(values) > 100 else 2 / 3).tolist(),
            density=True,
            color=BLUE,
            alpha=0.7,
        )
        each.plot(z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), color=INK, linewidth=0.9)
        each.set(xlabel=f"{labels.title(name)}, transformed", ylabel="Density", xlim=(-4, min(max(4, values.max()), 6)))
    return figure
