"""Sections through a body at true scale, and grades against the distance from its contact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geostat.core.arrays import Array
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.plot.canvas import BLUE, GREY, INK, RED, legend, panels
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, shade

_BINS_TO_A_SIDE, _FEWEST_IN_A_BIN = 6, 3


@dataclass(frozen=True)
class Section:
    """Its layer's cells have these edges. Each of the `outlines` is one half where a domain's contact is."""

    layer: Layer
    edges: tuple[Array, Array]
    axes: tuple[str, str]
    outlines: Sequence[Array] = ()
    holes: Sequence[Array] = ()
    ore: Array = field(default_factory=lambda: np.zeros((0, 2)))
    profiles: Mapping[str, Array] = field(default_factory=dict)
    """Lines by name: the ground's surface, and then a pit's."""


def sections(shown: Sequence[Section], labels: Labels) -> Figure:
    tallness = max(np.ptp(each.edges[1]) / np.ptp(each.edges[0]) for each in shown)
    columns = 2 if tallness > (0.3 if len(shown) > 3 else 0.45) else 1
    figure, axes = panels(len(shown), labels, columns, float(np.clip(5.3 / columns * tallness + 0.55, 1.2, 3.1)))
    handles = []
    for each, section in zip(axes, shown, strict=True):
        x, y = section.edges
        handles += shade([each], [section.layer], np.meshgrid(x, y))
        for values in (values for values in section.outlines if values.min() < 0.5 < values.max()):
            each.contour((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, values, [0.5], colors=RED, linewidths=0.9)
        each.add_collection(LineCollection(list(section.holes), colors=GREY, linewidths=0.4))
        for (name, line), colour in zip(section.profiles.items(), (INK, RED), strict=False):
            handles += each.plot(*line.T, color=colour, linewidth=1.1, label=name)
        each.scatter(section.ore[:, 0], section.ore[:, 1], s=2.5, c=INK, linewidths=0, zorder=4)
        each.set(aspect="equal", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel=section.axes[0], ylabel=section.axes[1])
    keys = {"Contact": Line2D([], [], color=RED), "Hole": Line2D([], [], color=GREY, linewidth=0.6)}
    keys["Sample"] = Line2D([], [], color=INK, marker=".", linestyle="")
    drawn = {
        "Contact": [len(e.outlines) for e in shown],
        "Hole": [len(e.holes) for e in shown],
        "Sample": [len(e.ore) for e in shown],
    }
    keys = {name: handle for name, handle in keys.items() if any(drawn[name])}
    for name, handle in keys.items():
        handle.set_label(name)
    legend(figure, [*{each.get_label(): each for each in handles}.values(), *keys.values()])
    return figure


def contact_plots(
    assays: Mapping[str, pd.DataFrame],
    variables: Sequence[str],
    labels: Labels,
    sides: tuple[str, str] = ("Outside", "Inside"),
) -> Figure:
    """For each domain, assays with their `distance`: the mean in each bin, with two standard errors."""
    figure, axes = panels(
        len(assays) * len(variables), labels, min(len(variables), 3) if len(variables) > 1 else min(len(assays), 3), 1.7
    )
    for each, (domain, name) in zip(axes, ((d, n) for d in assays for n in variables), strict=True):
        table = assays[domain]
        step = max(float(table.loc[table["distance"] > 0, "distance"].quantile(0.85)), 1e-3) / _BINS_TO_A_SIDE
        near = table[table["distance"].abs() < step * _BINS_TO_A_SIDE]
        bins = near.groupby(near["distance"] // step).agg(
            at=("distance", "mean"), **{k: (name, k) for k in ("mean", "sem", "count")}
        )
        bins = bins[bins["count"] >= _FEWEST_IN_A_BIN]
        for side, colour, label in ((bins[bins["at"] < 0], GREY, sides[0]), (bins[bins["at"] > 0], BLUE, sides[1])):
            each.errorbar(
                side["at"], side["mean"], 2 * side["sem"], marker="o", color=colour, elinewidth=0.7, label=label
            )
        each.axvline(0, color=RED, linewidth=0.9)
        each.set(
            title=labels.title(name) + (f": {domain}" if domain != ALL_DOMAINS else ""),
            ylabel=labels(name),
            ylim=(0, None),
        )
        each.set(xlabel=labels.length("From the contact"), xlim=np.array([-1, 1]) * step * _BINS_TO_A_SIDE)
    legend(figure)
    return figure
