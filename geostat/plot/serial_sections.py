"""Serial sections and level plans, with the assays and the blocks in one colour scale."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.plot import categories
from geostat.plot.canvas import GREY, INK, RED, WIDTH, colour_bar, legend, panels
from geostat.plot.labels import Labels
from geostat.plot.maps import category_layer
from geostat.plot.slices import Slice, Sliced

ByDomain = Mapping[str, Array]
# None of them is in the grades' scale, or is the pit's.
_OF_ROCKS = ("#e377c2", "#8c564b", "#000000", "#9e0142", "#c5b0d5", "#fdbf6f", "#969696", "#c49c94")
_CLASSES, _LEAST_TALLNESS, _NAMES_ACROSS = 8, 0.16, 40
_PAGE_HEIGHT = 7.6


class _Scale:
    """Classes with round ends, halfway between the quantiles of the blocks and those of the assays among them."""

    def __init__(self, grades: ByDomain, assays: pd.Series) -> None:
        both = pd.Series(np.concatenate(list(grades.values()))), assays
        shares = np.linspace(0.05, 0.95, _CLASSES - 1)
        quantiles = pd.concat([values.quantile(shares) for values in both], axis=1).mean(axis=1).fillna(0).to_numpy()
        figures = 2 if np.ptp(quantiles) > 0.25 * abs(quantiles[-1]) else 3
        self.ends = np.unique([float(f"{end:.{figures}g}") for end in quantiles])
        if len(self.ends) == 1:
            self.ends = self.ends + np.array([-0.1, 0.1]) * (abs(self.ends[0]) or 1)
        self.style: dict[str, Any] = {"cmap": colormaps["viridis"], "norm": BoundaryNorm(self.ends, 256, extend="both")}

    def draw_bar(self, axis: Axes, label: str) -> None:
        colour_bar(axis, ScalarMappable(**self.style), label, ticks=self.ends, format="%g", extendrect=True)


def cross_sections(sliced: Sliced, grades: ByDomain, name: str, pit: str, labels: Labels) -> Figure:
    """`pit` is what the legend calls any pit."""
    cuts, scale = sliced.cross_sections(4), _Scale(grades, sliced.assays_inside[name])
    width, height = np.multiply(cuts[0].grid.cell, cuts[0].grid.shape)
    is_true = height / width >= _LEAST_TALLNESS
    columns = 2 if height / width > 0.65 else 1
    if columns == 1 and height / width > 0.25:
        cuts = sliced.cross_sections(3)
    tallest = _PAGE_HEIGHT * columns / max(len(cuts), 3)
    tall = float(np.clip((WIDTH / columns - 1) * height / width + 0.5, 1.5, min(tallest, 3.6)))
    figure, axes = panels(len(cuts), labels, columns, tall)
    rocks, keys = _rock_colours(sliced.log, cuts), dict[str, Any]()
    for axis, cut in zip(axes, cuts, strict=True):
        _draw_blocks(axis, sliced, cut, grades, scale.style)
        keys |= _draw_pit(axis, sliced, cut, pit)
        keys |= _draw_surface(axis, sliced, cut) | _draw_log(axis, cut.near(sliced.log), rocks)
        _draw_holes(axis, cut, sliced.traces)
        keys |= _draw_assays(axis, cut, sliced.assays, name, scale)
        scale.draw_bar(axis, labels(name))
        east, north, _ = cut.view.origin
        looking = f"Looking to {(cut.view.direction + 180) % 360:03.0f}°, ±{cut.reach:g} {labels.length_unit}"
        axis.set(title=looking if is_true else f"{looking}; vertical scale exaggerated", ylabel=labels.axis("z"))
        axis.set(xlabel=labels.length(f"From {east:,.0f} E, {north:,.0f} N"), aspect="equal" if is_true else "auto")
    legend(figure, list(keys.values()))
    return figure


def level_plans(sliced: Sliced, grades: ByDomain, shades: ByDomain, name: str, pit: str, labels: Labels) -> Figure:
    """The grade in the first row, and the category under it. `shades` are places in the categories' colours."""
    cuts, scale = sliced.level_plans(3), _Scale(grades, sliced.assays_inside[name])
    width, height = np.multiply(cuts[0].grid.cell, cuts[0].grid.shape)
    tall = float(np.clip((WIDTH / len(cuts) - 0.55) * height / width + 0.5, 1.3, 3.0))
    figure, axes = panels(2 * len(cuts), labels, len(cuts), tall, sharey=True)
    coded = {
        "cmap": ListedColormap(list(categories.COLOURS.values())),
        "vmin": -0.5,
        "vmax": len(categories.COLOURS) - 0.5,
    }
    keys = category_layer("", np.concatenate(list(shades.values()))).patches()
    for by_grade, by_category, cut in zip(axes[: len(cuts)], axes[len(cuts) :], cuts, strict=True):
        _draw_blocks(by_grade, sliced, cut, grades, scale.style)
        keys |= _draw_assays(by_grade, cut, sliced.assays, name, scale)
        _draw_blocks(by_category, sliced, cut, shades, coded)
        near = cut.near(sliced.assays)
        by_category.plot(near["across"], near["up"], ".", color=INK, markersize=1, scalex=False, scaley=False)
        by_grade.set_title(f"Elevation {cut.view.origin[2]:,.6g} {labels.length_unit}")
        by_category.set_xlabel(labels.length("Easting"))
        for axis in (by_grade, by_category):
            keys |= _draw_pit(axis, sliced, cut, pit)
            axis.set(aspect="equal", ylabel=labels.length("Northing") if cut is cuts[0] else "")
            axis.tick_params(axis="y", labelrotation=90)
    scale.draw_bar(axes[len(cuts) - 1], labels(name))
    legend(figure, list(keys.values()))
    return figure


def _edges(cut: Slice) -> tuple[float, float, float, float]:
    (left, bottom), (width, height) = cut.grid.corner, np.multiply(cut.grid.cell, cut.grid.shape)
    return left, left + width, bottom, bottom + height


def _key(label: str, **style: Any) -> dict[str, Any]:
    return {label: Line2D([], [], label=label, **style)}


def _draw_blocks(axis: Axes, sliced: Sliced, cut: Slice, values: ByDomain, style: Mapping[str, Any]) -> None:
    """With a white line where two domains meet."""
    domains, rows = sliced.blocks_in(cut)
    shown, edges = np.full(domains.shape, np.nan), _edges(cut)
    for number, name in enumerate(sliced.rocks):
        shown[domains == number] = values[name][rows[domains == number]]
    axis.imshow(shown, origin="lower", extent=edges, aspect="auto", interpolation="nearest", **style)
    axis.set(xlim=edges[:2], ylim=edges[2:])
    axis.spines[:].set_visible(True)
    for number in _meeting_others(domains):
        others = np.where(domains < 0, np.nan, domains == number)
        axis.contour(others, [0.5], origin="lower", extent=edges, colors="white", linewidths=0.7)


def _meeting_others(domains: Array) -> Array:
    """Those that touch one before them."""
    least = ndimage.minimum_filter(np.where(domains < 0, domains.max(), domains), 2)
    most = ndimage.maximum_filter(domains, 2)
    return np.unique(most[most > least])


def _draw_pit(axis: Axes, sliced: Sliced, cut: Slice, label: str) -> dict[str, Any]:
    inside = sliced.in_the_pit(cut)
    if inside is None or not ((inside == 1).any() and (inside == 0).any()):
        return {}
    axis.contour(inside, [0.5], origin="lower", extent=_edges(cut), colors=RED, linewidths=1.1)
    return _key(label, color=RED)


def _draw_surface(axis: Axes, sliced: Sliced, cut: Slice) -> dict[str, Any]:
    if sliced.surface is None:
        return {}
    count = cut.grid.shape[0]
    axis.plot(cut.grid.centres()[:count, 0], sliced.surface(cut.places[:count, :2]), color=INK, linewidth=0.9)
    return _key("Topography", color=INK, linewidth=0.9)


def _lines(near: pd.DataFrame, of: str) -> list[Array]:
    places = near[["across", "up"]].to_numpy()
    return [places[rows] for rows in near.groupby(of).indices.values()]


def _draw_holes(axis: Axes, cut: Slice, traces: pd.DataFrame) -> None:
    """The longest are named first, where there is room."""
    left, right, bottom, top = _edges(cut)
    near = cut.near(traces)
    lines = _lines(near, "hole")
    axis.add_collection(LineCollection(lines, colors=GREY, linewidths=0.4), autolim=False)
    seen = near[near["across"].between(left, right) & near["up"].between(bottom, top)]
    room = (right - left) / (_NAMES_ACROSS * axis.get_position().width)
    named: list[float] = []
    tops = seen.drop_duplicates("hole").set_index("hole").loc[seen["hole"].value_counts().index]
    for hole, across, up in tops[["across", "up"]].itertuples():
        if all(abs(across - other) > room for other in named):
            style: dict[str, Any] = {
                "rotation": 90,
                "fontsize": 5.5,
                "ha": "left",
                "va": "top",
                "zorder": 6,
                "clip_on": True,
            }
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.4, "alpha": 0.75}
            axis.annotate(str(hole)[:16], (across, up), (2.5, 0), textcoords="offset points", bbox=box, **style)
            named.append(across)


def _draw_assays(axis: Axes, cut: Slice, assays: pd.DataFrame, name: str, scale: _Scale) -> dict[str, Any]:
    near = cut.near(assays.dropna(subset=name))
    size = 9 if len(near) < 200 else 4 if len(near) < 1500 else 2
    axis.scatter(near["across"], near["up"], s=2.2 * size, c="white", linewidths=0, zorder=4)
    axis.scatter(near["across"], near["up"], s=size, c=near[name], linewidths=0, zorder=5, **scale.style)
    return _key("Assay", color=colormaps["viridis"](0.5), marker="o", linestyle="") if len(near) else {}


def _rock_colours(log: pd.DataFrame, cuts: Sequence[Slice]) -> dict[str, str]:
    """Of the codes that the sections show most of."""
    near = pd.concat(cut.near(log) for cut in cuts)
    longest = near.groupby("lithology")["length"].sum().nlargest(len(_OF_ROCKS)).index
    return dict(zip(longest, _OF_ROCKS, strict=False))


def _draw_log(axis: Axes, near: pd.DataFrame, colours: Mapping[str, str]) -> dict[str, Any]:
    """As a strip on the left of each hole."""
    beside = offset_copy(axis.transData, axis.get_figure(root=True), -2.6, 0, "points")
    keys = dict[str, Any]()
    for code, rows in near[near["lithology"].isin(list(colours))].groupby("lithology"):
        lines = _lines(rows, "interval")
        strips = LineCollection(
            lines, colors=colours[code], linewidths=1.5, transform=beside, zorder=4.5, capstyle="butt"
        )
        axis.add_collection(strips, autolim=False)
        keys |= _key(f" {str(code)[:28]}", color=colours[code], linewidth=2.5)
    return keys
