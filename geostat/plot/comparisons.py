"""Several models of one deposit side by side: their swaths and their grade-tonnage curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from geostat.core.rounding import mass_unit
from geostat.plot.canvas import BLUE, GREY, INK, ORANGE, RED, legend, panels, repeatable
from geostat.plot.labels import Labels, with_unit

_STYLES: dict[str, dict[str, Any]] = {
    "theirs": {"color": RED, "label": "Their model"},
    "ours": {"color": ORANGE, "linestyle": "--", "label": "Our estimate"},
    "estimate": {"color": ORANGE, "label": "Estimate"},
    "realizations": {"color": BLUE, "label": "Our realizations, with P05–P95"},
    "discrete Gaussian": {"color": BLUE, "linestyle": "--", "label": "Discrete Gaussian model"},
    "nearest neighbour": {"color": GREY, "linewidth": 0.8, "label": "Nearest neighbour"},
    "composites": {"color": INK, "linestyle": "", "marker": "o", "markersize": 3, "label": "Declustered composites"},
}
_MOST_VARIABLES = 3


@repeatable
def swaths(table: pd.DataFrame, labels: Labels) -> Figure | None:
    if table.empty:
        return None
    shown = table[table["variable"].isin(table["variable"].unique()[:_MOST_VARIABLES])]
    by_panel = shown.groupby(["variable", "axis"], sort=False)
    figure, axes = panels(by_panel.ngroups, labels, shown["axis"].nunique(), 1.6)
    for panel, ((name, axis), rows) in zip(axes, by_panel, strict=True):
        for method in rows.columns.intersection(list(_STYLES)):
            panel.plot(rows["place"], rows[method], **_STYLES[method])
        panel.locator_params(axis="x", nbins=3)
        panel.set(xlabel=labels.axis(axis), ylabel=labels(name) if axis == "x" else "")
    legend(figure)
    return figure


@repeatable
def curves(table: pd.DataFrame, cutoffs: Mapping[str, Sequence[float]], labels: Labels) -> Figure | None:
    """`cutoffs` are marked."""
    if table.empty:
        return None
    names = sorted(table["variable"].unique(), key=lambda name: not cutoffs.get(name))[:_MOST_VARIABLES]
    figure, axes = panels(2 * len(names), labels, 2, 1.7)
    unit, size = mass_unit(table["tonnes"].max())
    for name, tonnes, grade in zip(names, axes[::2], axes[1::2], strict=True):
        for method, curve in table[table["variable"] == name].groupby("method", sort=False):
            tonnes.plot(curve["cutoff"], curve["tonnes"] / size, **_STYLES[method])
            grade.plot(curve["cutoff"], curve["grade"], **_STYLES[method])
            if "tonnes_p05" in curve:
                low, high = curve["tonnes_p05"] / size, curve["tonnes_p95"] / size
                tonnes.fill_between(curve["cutoff"], low, high, color=BLUE, alpha=0.2, linewidth=0)
        tonnes.set(ylabel=f"Tonnes kept ({unit})", ylim=(0, None))
        grade.set(ylabel=with_unit("Mean kept", labels.unit(name)))
        for panel in (tonnes, grade):
            panel.set(xlabel=f"Cut-off: {labels(name)}")
            for cutoff in cutoffs.get(name, ()):
                panel.axvline(cutoff, color=INK, linestyle=":", linewidth=0.9, label="Cut-off in force")
    legend(figure)
    return figure
