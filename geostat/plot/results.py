"""Figures of tonnes and grades."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geostat.core.arrays import band
from geostat.core.rounding import mass_unit
from geostat.plot.canvas import (
    BLUE,
    CATEGORY_COLOURS,
    GREY,
    INK,
    LIGHT,
    ORANGE,
    RED,
    SERIES,
    legend,
    panels,
    repeatable,
)
from geostat.plot.labels import Labels, capitalised, with_unit

_CURVE_COLOURS = {"measured+indicated": BLUE, "inferred": ORANGE, "model": GREY}
_CURVE_NAMES = {"measured+indicated": "Measured + Indicated", "inferred": "Inferred", "model": "Whole model"}


def grade_tonnage(
    curves: Mapping[str, pd.DataFrame],
    variables: Sequence[str],
    labels: Labels,
    limits: Mapping[str, Sequence[float]] | None = None,
    level: float = 0.9,
    truth: pd.DataFrame | None = None,
) -> Figure:
    """A row for each variable: tonnes with their band, and the mean grade kept.

    `curves` are by category or scenario.
    """
    figure, axes = panels(2 * len(variables), labels, 2, 1.75)
    unit, size = mass_unit(max(table["tonnes"].max() for table in curves.values()))
    for name, tonnes, grade in zip(variables, axes[::2], axes[1::2], strict=True):
        for (title, table), colour in zip(curves.items(), SERIES * 9, strict=False):
            curve, colour = table[table["variable"] == name], _CURVE_COLOURS.get(title, colour)
            if curve["tonnes"].max() > 1e-3 * max(each["tonnes"].max() for each in curves.values()):
                tonnes.fill_between(
                    curve["cutoff"],
                    curve["tonnes_low"] / size,
                    curve["tonnes_high"] / size,
                    color=colour,
                    alpha=0.2,
                    linewidth=0,
                )
                tonnes.plot(
                    curve["cutoff"],
                    curve["tonnes"] / size,
                    ".-",
                    color=colour,
                    label=_CURVE_NAMES.get(title, title)
                    + (f", {100 * level:g} % band" if curve["tonnes_low"].notna().any() else ""),
                )
                grade.plot(
                    curve["cutoff"],
                    curve["grade"].where(curve["tonnes"] > 1e-3 * curve["tonnes"].max()),
                    ".-",
                    color=colour,
                )
        if truth is not None:
            true = truth[truth["variable"] == name]
            tonnes.plot(true["cutoff"], true["tonnes"] / size, color=RED, linestyle="--", label="Truth", scalex=False)
            grade.plot(true["cutoff"], true["grade"], color=RED, linestyle="--", scalex=False)
        keeps = next(iter(curves.values())).query("variable == @name")["keeps"].iloc[0]
        for each, quantity in (
            (tonnes, f"Tonnes kept ({unit})"),
            (grade, f"Mean kept ({labels.unit(name)})".replace(" ()", "")),
        ):
            each.set(xlabel=f"{labels(name)}: cut-off, keeping what is {keeps}", ylabel=quantity)
            for limit in filter(np.isfinite, (limits or {}).get(name, ())):
                each.axvline(limit, color=INK, linestyle=":", linewidth=0.9, label="Cut-off in force")
        tonnes.set_ylim(bottom=0)
        grade.set_xlim(tonnes.get_xlim())
    legend(figure)
    return figure


def one_curve(table: pd.DataFrame, variable: str, keeps: str, labels: Labels) -> Figure:
    """As the trade draws it: tonnes on the left, with any band, and the mean grade on the right."""
    figure, (tonnes,) = panels(1, labels, height=2.25)
    (unit, size), grade = mass_unit(table["tonnes"].max()), tonnes.twinx()
    handles: list[Any] = tonnes.plot(table["tonnes"] / size, ".-", color=BLUE, label="Tonnes")
    if "tonnes_p05" in table:
        ends = (table[name] / size for name in ("tonnes_p05", "tonnes_p95"))
        handles.append(tonnes.fill_between(table.index, *ends, color=BLUE, alpha=0.2, linewidth=0, label="P05–P95"))
    handles += grade.plot(table["grade"], ".-", color=RED, label="Mean grade")
    tonnes.set(xlabel=f"{labels(variable)}: cut-off, keeping what is {keeps}", ylabel=f"Tonnes kept ({unit})")
    tonnes.set_ylim(bottom=0)
    grade.set_ylabel(with_unit("Mean kept", labels.unit(variable)))
    grade.spines["right"].set_visible(True)
    legend(figure, handles)
    return figure


def statement_bars(stated: pd.DataFrame, labels: Labels) -> Figure:
    rows = stated[(stated["domain"] == "all") & stated["category"].isin(CATEGORY_COLOURS)]
    figure, (axes,) = panels(1, labels, height=1.1)
    (unit, size), names = mass_unit(rows["tonnes"].max()), list(rows["category"].map(capitalised))
    axes.barh(names, rows["tonnes"] / size, 0.6, color=list(rows["category"].map(CATEGORY_COLOURS)))
    axes.hlines(names, rows["tonnes_p05"] / size, rows["tonnes_p95"] / size, color=INK, linewidth=0.9)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=f"Tonnes, with P05–P95 ({unit})", ylim=(len(names) - 0.5, -0.5))
    return figure


@repeatable
def totals(
    tables: Mapping[str, pd.DataFrame], variables: Sequence[str], labels: Labels, truth: pd.Series | None = None
) -> Figure:
    """Histograms, over realizations, of the tonnes and the mean of each variable."""
    names = [name for name in ("tonnes", *variables) if truth is None or name in truth]
    figure, axes = panels(len(names), labels, height=1.5, width=3)
    unit, tonne = mass_unit(max(table["tonnes"].max() for table in tables.values()))
    for each, name in zip(axes, names, strict=True):
        size = tonne if name == "tonnes" else 1.0
        pooled = pd.concat([table[name] for table in tables.values()]).dropna() / size
        edges = np.histogram_bin_edges(
            pooled, 18, (pooled.min() - 1e-3 * abs(pooled.min()), pooled.max() + 1e-3 * abs(pooled.max()))
        )
        for place, (title, table) in enumerate(tables.items()):
            counts = np.histogram(table[name].dropna() / size, edges)[0]
            each.stairs(
                counts,
                edges,
                fill=place == 0,
                color=INK if place else BLUE,
                alpha=1 if place else 0.6,
                label=capitalised(title),
            )
        if truth is not None:
            each.axvspan(
                *band(next(iter(tables.values()))[name].to_numpy() / size), color=LIGHT, zorder=0, label="P05–P95"
            )
            each.axvline(truth[name] / size, color=RED, label="Truth")
        each.locator_params(axis="x", nbins=4)
        each.set(xlabel=f"Tonnes ({unit})" if name == "tonnes" else labels(name), ylabel="Realizations")
    legend(figure)
    return figure


@repeatable
def methods(
    table: pd.DataFrame,
    headings: Mapping[str, str],
    realizations: pd.DataFrame,
    labels: Labels,
    truth: pd.Series | None = None,
) -> Figure:
    """Each method's figure for each heading, over the P05-P95 of the realizations."""
    figure, axes = panels(len(headings), labels, height=0.6 + 0.14 * len(table), sharey=True)
    unit, tonne = mass_unit(table["tonnes"].max())
    for each, (name, heading) in zip(axes, headings.items(), strict=True):
        size = tonne if name == "tonnes" else 1.0
        if name in realizations:
            each.axvspan(
                *band(realizations[name].to_numpy() / size),
                color=BLUE,
                alpha=0.15,
                linewidth=0,
                label="Realizations, P05–P95",
            )
        if truth is not None and name in truth:
            each.axvline(truth[name] / size, color=RED, label="Truth")
        each.plot(table[name] / size, np.arange(len(table)), "o", color=INK)
        each.set_yticks(np.arange(len(table)), table.index)
        low, high = each.get_xlim()
        # Methods that agree but for rounding must look as if they agree.
        margin = max(0.02 * abs(high) - (high - low), 0) / 2
        each.set_xlim(low - margin, high + margin)
        each.locator_params(axis="x", nbins=4)
        each.grid(axis="y", color=LIGHT, linewidth=0.5)
        each.set(xlabel=f"Tonnes ({unit})" if name == "tonnes" else heading, ylim=(len(table) - 0.5, -0.5))
    legend(figure)
    return figure


def benches(table: pd.DataFrame, labels: Labels) -> Figure | None:
    if table.empty:
        return None
    figure, (axes,) = panels(1, labels, height=2.4)
    unit, size = mass_unit(table["tonnes"].sum())
    middle = (table["toe"] + table["crest"]) / 2
    axes.barh(
        middle, table["tonnes"] / size, 0.85 * (table["crest"] - table["toe"]), color=BLUE, alpha=0.7, label="Mean"
    )
    axes.hlines(
        middle, table["tonnes_p05"] / size, table["tonnes_p95"] / size, color=INK, linewidth=0.9, label="P05–P95"
    )
    axes.set(xlabel=f"Tonnes that pass the cut-offs ({unit})", ylabel=labels.axis("z"))
    legend(figure)
    return figure


def scenario_statements(statements: pd.DataFrame, labels: Labels) -> Figure:
    names = list(statements["scenario"].unique())
    colours = {"measured+indicated": BLUE, "inferred": CATEGORY_COLOURS["inferred"]}
    stated = [each for each in colours if statements.loc[statements["category"] == each, "tonnes"].any()] or [*colours]
    figure, axes = panels(len(stated), labels, len(stated), 0.7 + 0.26 * len(names), sharey=True, sharex=True)
    unit, size = mass_unit(statements["tonnes"].max())
    for each, category in zip(axes, stated, strict=True):
        rows = statements[statements["category"] == category].set_index("scenario").reindex(names)
        each.barh(np.arange(len(names)), rows["tonnes"] / size, 0.6, color=colours[category], alpha=0.8)
        each.hlines(
            np.arange(len(names)), rows["tonnes_p05"] / size, rows["tonnes_p95"] / size, color=INK, linewidth=0.9
        )
        each.set_yticks(np.arange(len(names)), names)
        each.set(title=_CURVE_NAMES[category], xlabel=f"Tonnes, with P05–P95 ({unit})", ylim=(len(names) - 0.5, -0.5))
    return figure


@repeatable
def errors_by_spacing(errors: pd.DataFrame, tolerance: float, spacing: float, labels: Labels) -> Figure | None:
    if errors.empty:
        return None
    figure, (axes,) = panels(1, labels, height=2, width=3.3)
    for period, category in (("quarter", "measured"), ("year", "indicated")):
        axes.plot(
            errors.index,
            100 * errors[period],
            "o-",
            color=CATEGORY_COLOURS[category],
            label=f"A {period}'s production ({capitalised(category)})",
        )
    axes.axhline(100 * tolerance, color=RED, linewidth=0.9, label="Tolerance")
    axes.axvline(spacing, color=INK, linestyle=":", linewidth=0.9, label="Median spacing drilled")
    # The widest grids have so few holes that their errors would flatten the part that matters.
    top = min(axes.get_ylim()[1], 100 * max(4 * tolerance, 2 * errors["quarter"].min()))
    axes.set(
        xlabel=labels.length("Spacing of a square grid"), ylabel="Relative error (%)", xlim=(0, None), ylim=(0, top)
    )
    legend(figure)
    return figure
