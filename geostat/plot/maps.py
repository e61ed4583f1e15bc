"""Maps: at equal aspect, in full coordinates, with the holes posted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.plot import categories
from geostat.plot.canvas import CATEGORY_COLOURS, INK, RED, SERIES, WIDTH, colour_bar, legend, panels, repeatable
from geostat.plot.labels import Labels
from geostat.plot.layout import TICK_POINTS
from geostat.plot.map_slider import map_slider
from geostat.plot.widgets import Widget

# In inches. The strip at the foot of a map is kept clear for its scale bar.
_BESIDE_A_MAP, _HALF_A_PAGE, _STRIP = 0.7, 4.7, 0.16
_ARROW = Path([(0, 1), (0.3, 0), (0, 0.25), (-0.3, 0), (0, 1)], closed=True)


@dataclass(frozen=True)
class Site:
    """What every map of a domain shows."""

    labels: Labels
    holes: pd.DataFrame
    outlines: Sequence[shapely.Geometry] = ()
    is_one_of_several: bool = False
    """Its figures will stand beside those of other domains, so they are small."""
    frame: Array | None = None
    """Places in plan that the maps are to fill, in the place of the outlines, which are then not drawn."""

    def with_holes(self, holes: pd.DataFrame) -> "Site":
        return replace(self, holes=holes)


@dataclass(frozen=True)
class Layer:
    """Values on a grid. Neighbouring layers with the same `scale` (the colour bar's label) share their colours."""

    title: str
    values: Array
    scale: str = ""
    colours: str | Mapping[str, str] = "viridis"
    """A colour map; or, for codes 0, 1, 2 ..., each one's name and colour."""
    limits: tuple[float, float] | None = None
    contours: bool = False

    def patches(self) -> dict[str, Patch]:
        """For the legend, if its values are codes. A pale shade that it lacks is left out."""
        assert not isinstance(self.colours, str)
        return {
            name: Patch(color=colour, label=name)
            for code, (name, colour) in enumerate(self.colours.items())
            if self.colours is not categories.COLOURS or code < len(CATEGORY_COLOURS) or (self.values == code).any()
        }


def in_plan(grid: Grid, cells: Array, values: Any, weights: Any = None) -> Array:
    """Block values as a plan. In 3-D, the weighted mean down each column."""
    values = np.asarray(values, dtype=float)
    weights = np.isfinite(values) * (1.0 if weights is None else np.asarray(weights, dtype=float))
    sums, totals = (
        np.bincount(cells % grid.plan.size, each, grid.plan.size)
        for each in (np.where(weights > 0, values, 0) * weights, weights)
    )
    return ratio(sums, totals).reshape(grid.plan.array_shape)


def category_layer(title: str, codes: Array) -> Layer:
    return Layer(title, codes, colours=categories.COLOURS)


def _map_size(count: int, tallness: float, columns: int | None, tallest: float | None) -> tuple[int, float]:
    """The columns and the height of the largest maps that fill about half a page at most."""
    heights = {
        across: min((WIDTH / across - _BESIDE_A_MAP) * tallness, tallest or (3.6 if count == 1 else 3.0))
        for across in ([columns] if columns else (1, 3) if count == 3 else range(1, min(count, 4) + 1))
    }
    rows = {across: math.ceil(count / across) for across in heights}
    fitting = {
        across: min(height, (tallest + 0.4 if tallest else _HALF_A_PAGE) / rows[across] - 0.4)
        for across, height in heights.items()
    }
    best = max(fitting, key=lambda across: (round(fitting[across], 1), -rows[across], -across))
    return best, max(fitting[best], min(heights[best], 1.3), 0.5)


def _in_view(site: Site) -> Array:
    """The outlines and the holes, but for any so far off that the deposit would be a thumbnail."""
    if site.frame is not None:
        return site.frame
    holes, corners = site.holes[["x", "y"]].to_numpy(), shapely.get_coordinates(list(site.outlines))
    if not len(corners):
        return np.asarray(holes)
    beyond = np.maximum(corners.min(axis=0) - holes, holes - corners.max(axis=0)).max(axis=1)
    return np.vstack([holes[beyond <= 0.25 * np.ptp(corners, axis=0).max()], corners])


def map_axes(
    count: int, site: Site, columns: int | None = None, tallest: float | None = None
) -> tuple[Figure, list[Axes]]:
    points = _in_view(site)
    extent = 1.08 * np.maximum(np.ptp(points, axis=0), np.ptp(points, axis=0)[::-1] * (0.4, 0.2) + 1e-6)
    columns, height = _map_size(count, extent[1] / extent[0], columns, tallest)
    if site.is_one_of_several:
        height = min(height, float(np.clip(1.35 * extent[1] / extent[0], 0.9, 2.3)) * (1.3 if count == 1 else 1))
    figure, axes = panels(count, site.labels, columns, height + _STRIP + 0.45)
    columns = len({each.get_position().x0 for each in axes})
    low, high = (points.min(axis=0) + points.max(axis=0)) / 2 + np.outer((-0.5, 0.5), extent)
    low[1] -= extent[1] * _STRIP / height
    rings = [shapely.get_coordinates(each) for each in shapely.get_parts(shapely.boundary(list(site.outlines)))]
    rings = rings if site.frame is None else []
    for place, each in enumerate(axes):
        each.set(aspect="equal", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        each.spines[:].set_visible(True)
        each.xaxis.set_major_locator(MaxNLocator(3 if count > 1 else 5, steps=[1, 2, 2.5, 5, 10]))
        each.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        each.ticklabel_format(useOffset=False, style="plain")
        each.tick_params(axis="y", labelleft=place % columns == 0, labelrotation=90)
        # Later ticks copy the first.
        each.yaxis.get_major_ticks(1)[0].label1.set_verticalalignment("center")
        each.set_xlabel(site.labels.axis("x") if place >= count - columns else "")
        each.set_ylabel(site.labels.axis("y") if place % columns == 0 else "")
        each.add_collection(LineCollection(rings, colors=INK, linewidths=0.6, zorder=3), autolim=False)
    scale_and_north(axes[0], site.labels)
    return figure, axes


def scale_and_north(axes: Axes, labels: Labels) -> None:
    """Along the foot of a map. A long section has no north."""
    across = float(np.ptp(axes.get_xlim()))
    power = 10 ** math.floor(math.log10(0.42 * across))
    length = max(step * power for step in (1, 2, 5) if step * power <= 0.42 * across)
    foot = axes.transAxes + ScaledTranslation(0, 0.05, axes.figure.dpi_scale_trans)
    style: dict[str, Any] = {"color": INK, "transform": foot, "zorder": 7}
    ends = (0.05, 0.05 + length / across)
    axes.add_line(Line2D(ends, (0, 0), linewidth=2, solid_capstyle="butt", gid="scale bar", **style))
    text: dict[str, Any] = {"textcoords": "offset points", "fontsize": TICK_POINTS, "zorder": 7}
    axes.annotate(f"{length:,.6g} {labels.length_unit}", (ends[0], 0), (0, 3), foot, **text)
    if not labels.in_plane:
        axes.add_line(Line2D([0.93], [0], marker=_ARROW, markersize=20, markeredgewidth=0, gid="north", **style))
        axes.annotate("N", (0.93, 0), (-4, 1), foot, ha="right", **text)


def post_holes(axes: Axes, holes: pd.DataFrame) -> None:
    places = holes.groupby("hole")[["x", "y"]].mean() if "hole" in holes else holes
    size = 7 if len(places) < 60 else 4 if len(places) < 300 else 1.5
    axes.scatter(
        places["x"], places["y"], s=size, c="white", edgecolors=INK, linewidths=0.5 if size > 2 else 0.3, zorder=4
    )


def shade(axes: Sequence[Axes], layers: Sequence[Layer], corners: Sequence[Array]) -> list[Any]:
    """Draw each layer on the cells with these corners, with colour bars.

    Returns the legend's entries for named codes.
    """
    handles: dict[str, Any] = {}
    x, y = corners
    for place, (each, layer) in enumerate(zip(axes, layers, strict=True)):
        each.set_title(layer.title)
        if not isinstance(layer.colours, str):
            each.pcolormesh(
                x,
                y,
                layer.values,
                cmap=ListedColormap(list(layer.colours.values())),
                vmin=-0.5,
                vmax=len(layer.colours) - 0.5,
            )
            handles |= layer.patches()
            continue
        alike = np.concatenate([other.values.ravel() for other in layers if other.scale == layer.scale])
        low, high = layer.limits or (
            np.quantile(alike[np.isfinite(alike)], (0.005, 0.995)) if np.isfinite(alike).any() else (0, 1)
        )
        if high - low <= 1e-6 * abs(high):
            low, high = low - 0.1 * (abs(low) or 1), high + 0.1 * (abs(high) or 1)
        mesh = each.pcolormesh(x, y, layer.values, cmap=layer.colours, vmin=low, vmax=high)
        if place + 1 == len(layers) or layers[place + 1].scale != layer.scale:
            colour_bar(each, mesh, layer.scale)
        own = layer.values[np.isfinite(layer.values)]
        if layer.contours and min(layer.values.shape) > 2 and own.size and np.ptp(own) > 1e-6 * abs(high):
            middles = [(axis[1:, 1:] + axis[:-1, :-1]) / 2 for axis in corners]
            levels = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            lines = each.contour(*middles, layer.values, levels=levels, colors="white", linewidths=0.5)
            if len(layers) < 7:
                each.clabel(lines, fontsize=TICK_POINTS - (len(layers) > 2), fmt="%g", inline_spacing=1)
    return list(handles.values())


@repeatable
def layer_maps(
    grid: Grid, layers: Sequence[Layer], site: Site, columns: int | None = None, tallest: float | None = None
) -> Figure:
    figure, axes = map_axes(len(layers), site, columns, tallest)
    handles = _in_plan(axes, grid, layers, site)
    legend(figure, handles, beside=len(layers) == 1 and not site.is_one_of_several)
    return figure


def _in_plan(axes: Sequence[Axes], grid: Grid, layers: Sequence[Layer], site: Site) -> list[Any]:
    plan = grid.plan
    corners = np.moveaxis(np.indices([count + 1 for count in plan.shape]), 0, -1) * plan.cell
    x, y = np.moveaxis(plan.to_world(corners), -1, 0)
    handles = shade(axes, layers, (x.T, y.T))
    for panel in axes:
        post_holes(panel, site.holes)
    return handles


@repeatable
def posted_values(samples: pd.DataFrame, variables: Sequence[str], site: Site) -> Figure:
    """Each variable at the holes; in 3-D, each hole's mean."""
    figure, axes = map_axes(len(variables), site)
    by_hole = samples.groupby("hole")[["x", "y", *variables]].mean()
    size = 18 if len(by_hole) < 80 else 9 if len(by_hole) < 300 else 4
    for each, name in zip(axes, variables, strict=True):
        has = by_hole.dropna(subset=name).sort_values(name)
        lacking = by_hole[by_hole[name].isna()]
        each.scatter(
            lacking["x"],
            lacking["y"],
            s=size / 2,
            c="grey",
            marker="x",
            linewidths=0.7,
        )
        low, high = has[name].quantile([0.01, 0.99])
        dots = each.scatter(
            has["x"], has["y"], c=has[name], s=size, edgecolors=INK, linewidths=0.3, zorder=4, vmin=low, vmax=high
        )
        colour_bar(each, dots, site.labels(name))
        each.set_title(site.labels.title(name))
    return figure


def hole_map(groups: Mapping[str, pd.DataFrame], site: Site) -> Figure:
    """Holes by kind, named if they are few."""
    figure, (axes,) = map_axes(1, site)
    for (name, holes), colour, marker in zip(groups.items(), SERIES * 9, "osD^vP" * 12, strict=False):
        if len(holes):
            axes.scatter(
                holes["x"],
                holes["y"],
                s=20 if len(site.holes) < 200 else 7,
                c=colour,
                marker=marker,
                label=name,
                zorder=4,
            )
    placed: list[Array] = []
    room = np.ptp(axes.get_ylim()) * np.array([0.2, 0.04])
    for hole, *place in site.holes[["hole", "x", "y"]].to_numpy() if len(site.holes) <= 60 else ():
        if all((np.abs(other - place) > room).any() for other in placed):
            offset, side = ((-3, 2), "right") if place[0] > axes.get_xlim()[1] - 0.6 * room[0] else ((3, 2), "left")
            axes.annotate(
                str(hole)[:16], (place[0], place[1]), offset, textcoords="offset points", fontsize=6.5, ha=side
            )
            placed.append(np.array(place))
    legend(figure, beside=True)
    return figure


def hole_traces(collars: pd.DataFrame, ends: pd.DataFrame, labels: Labels) -> Figure:
    """Each collar, with a straight line to where its hole ends."""
    lines = np.stack([collars[["x", "y"]].to_numpy(), ends.to_numpy()], axis=1)
    figure, (axes,) = map_axes(1, Site(labels, pd.concat([collars[["x", "y"]], ends])))
    axes.plot(*lines.T, color=SERIES[0], linewidth=0.8)
    post_holes(axes, collars)
    return figure


@repeatable
def proposed_holes(grid: Grid, codes: Array, proposed: pd.DataFrame, site: Site) -> Figure:
    figure, (axes,) = map_axes(1, site)
    handles = _in_plan([axes], grid, [category_layer("", codes)], site)
    axes.scatter(proposed["x"], proposed["y"], s=110, c=RED, edgecolors="white", linewidths=0.8, zorder=5)
    for rank, (x, y) in enumerate(proposed[["x", "y"]].to_numpy(), 1):
        axes.text(
            x, y, str(rank), color="white", fontsize=7, weight="bold", ha="center", va="center_baseline", zorder=6
        )
    handles.append(Line2D([], [], color=RED, marker="o", linestyle="", markersize=8, label="Proposed hole"))
    legend(figure, handles, beside=not site.is_one_of_several)
    return figure


def grid_map(
    values: xr.DataArray,
    samples: pd.DataFrame | None = None,
    *,
    label: str | None = None,
    axes: Axes | None = None,
    slider: str | None = None,
) -> Figure | Widget:
    """A map of values on a grid (y, x), with the samples posted. Select one level or realization first.

    Or name a third dimension as the `slider`, to step through its maps in a notebook or a book, on one colour scale.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> figure = gs.plot.grid_map(deposit.grid.label(deposit.truth), deposit.samples, label="Synthetic grade")
    """
    if slider is not None:
        if axes is not None:
            raise InputError("A slider draws maps of its own. Give `slider` or `axes`, not both.")
        return map_slider(values, slider, lambda layer, panel: grid_map(layer, samples, label=label, axes=panel))
    if values.dims != ("y", "x"):
        raise InputError(f"A map needs the dimensions (y, x); got {values.dims}. Select with .isel() or take a mean.")
    axes = axes or panels(1, Labels(), height=3.2)[1][0]
    x, y = (values[name] for name in (("easting", "northing") if "easting" in values.coords else "xy"))
    mesh = axes.pcolormesh(x, y, values.values, shading="nearest")
    axes.set(aspect="equal", xlabel="Easting", ylabel="Northing")
    axes.ticklabel_format(useOffset=False, style="plain")
    figure = axes.get_figure(root=True)
    assert figure is not None
    colour_bar(axes, mesh, label or str(values.name or ""))
    if samples is not None:
        post_holes(axes, samples)
    return figure
