"""Experimental variograms and their models."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import principal_axes, to_unit_sphere
from geostat.core.simulation.uncertainty import Posterior
from geostat.core.variograms.automatic import FittedVariogram
from geostat.core.variograms.models import Coregionalization, Variogram
from geostat.plot.canvas import BLUE, GREY, INK, LIGHT, RED, SERIES, colour_bar, legend, panels, repeatable
from geostat.plot.labels import Labels


def _curve(points: xr.Dataset, model: Variogram | Coregionalization) -> tuple[Array, Array]:
    distances, (gamma,) = _curves(points, [model])
    return distances, gamma


def _curves(points: xr.Dataset, models: Sequence[Variogram | Coregionalization]) -> tuple[Array, list[Array]]:
    """Distances from just above zero to the last lag, and the models at them, along the points' own directions."""
    filled = points["pairs"].values > 0
    distances = np.linspace(1e-6, 1.04, 120) * (np.nanmax(points["distance"].values[filled]) if filled.any() else 1.0)
    mean = np.array([np.nansum(points[name].values[filled]) for name in ("dx", "dy", "dz")]) + 1e-12
    ways = np.array(points.attrs.get("ways") or [mean / np.linalg.norm(mean)])
    separations = (ways[:, None] * distances[:, None]).reshape(-1, 3)
    return distances, [np.mean(np.split(model.gamma(separations), len(ways)), axis=0) for model in models]


def _from_the_origin(axes: Axes) -> None:
    """With room above the highest dot."""
    axes.set(xlim=(0, None), ylim=(0, 1.08 * max(axes.dataLim.ymax, 1e-300)))


def _dots(axes: Axes, points: xr.Dataset, gamma: Array, colour: str, label: str | None = None) -> None:
    sizes = 6 + 30 * points["pairs"].values / max(int(points["pairs"].max()), 1)
    axes.scatter(points["distance"], gamma, s=sizes, color=colour, linewidths=0, label=label, zorder=3)


def variogram(points: xr.Dataset, model: Variogram | None = None, *, axes: Axes | None = None) -> Figure:
    """An experimental variogram, its dots sized by their pairs, and a model along the same direction.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> points = gs.experimental_variogram(deposit.samples, "grade")
    >>> figure = gs.plot.variogram(points, gs.fit_variogram(points))
    """
    axes = axes or panels(1, Labels())[1][0]
    _dots(axes, points, points["gamma"].values, BLUE)
    if model is not None:
        axes.plot(*_curve(points, model), color=BLUE)
    axes.set(xlabel="Distance", ylabel="γ", xlim=(0, None), ylim=(min(float(points["gamma"].min()), 0), None))
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def variogram_model(model: Variogram, labels: Labels) -> Figure:
    """Along each axis of its first structure."""
    figure, (axes,) = panels(1, labels)
    ranges = np.concatenate([[0.0], *(np.ravel(each.ranges) for each in model.structures)])
    distances = np.linspace(1e-6, 1.3, 200) * (ranges[np.isfinite(ranges)].max() or 1.0)
    count = max((np.size(each.ranges) for each in model.structures), default=1)
    directions = principal_axes(model.structures[0].angles if model.structures else (0, 0, 0))[:count]
    for direction, name, colour in zip(directions, ("Major", "Minor", "Vertical"), SERIES, strict=False):
        axes.plot(distances, model.gamma(np.outer(distances, direction)), color=colour, label=name * (count > 1))
    axes.set(xlabel=labels.length("Distance"), ylabel="γ", xlim=(0, None), ylim=(0, None))
    legend(figure)
    return figure


@repeatable
def fitted_variograms(
    variograms: Mapping[str, FittedVariogram], labels: Labels, posteriors: Mapping[str, Posterior | None] | None = None
) -> Figure | None:
    """Level directions share a panel, and a vertical one has its own. With posteriors, draws from them lie behind."""
    shown = [
        (name, fitted, directions)
        for name, fitted in variograms.items()
        for vertical in (0, 1)
        if fitted.source != "constant"
        and (directions := {d: p for d, p in fitted.points.items() if p.attrs["vertical"] == vertical})
    ]
    if not shown:
        return None
    figure, axes = panels(len(shown), labels, 2 if len(shown) > len(variograms) else 3, 1.7, width=3.35)
    for each, (name, fitted, directions) in zip(axes, shown, strict=True):
        for (direction, points), colour in zip(directions.items(), SERIES, strict=False):
            if (posterior := (posteriors or {}).get(name)) and len(posterior.candidates) > 1:
                candidates = list(map(posterior.pick, np.arange(0.025, 1, 0.05)))
                distances, drawn = _curves(points, [candidate.model for candidate in candidates])
                lines = np.array(drawn)[:, :, 0, 0].T * [candidate.variance for candidate in candidates]
                each.plot(distances, lines, color=LIGHT, linewidth=0.8, zorder=1)
            _dots(each, points, points["gamma"].values, colour, direction if len(directions) > 1 else None)
            each.plot(*_curve(points, fitted.model), color=colour)
        if len(directions) > 1:
            each.legend(fontsize=7, loc="lower right", handlelength=0.6, handletextpad=0.3, labelspacing=0.1)
        where = f", {next(iter(directions))}" if len(directions) == 1 < len(fitted.points) else ""
        each.set(title=labels.title(name) + where, xlabel=labels.length("Distance"), ylabel="γ")
        _from_the_origin(each)
    return figure


@repeatable
def coregionalization(model: Coregionalization, matrices: xr.Dataset, direction: str, labels: Labels) -> Figure:
    count = len(model.variables)
    figure, axes = panels(count**2, labels, count, 5.3 / max(count, 3), sharex=True)
    distances, lines = _curve(matrices, model)
    for (row, column), each in zip(np.ndindex(count, count), axes, strict=True):
        if column > row:
            each.remove()
            continue
        _dots(each, matrices, matrices["gamma"].values[:, row, column], BLUE if row == column else GREY)
        each.plot(distances, lines[:, row, column], color=INK)
        each.axhline(0, color=LIGHT, zorder=0)
        names = dict.fromkeys(labels.name(model.variables[i]) for i in (row, column))
        each.set_title(" × ".join(names))
        each.set(
            xlim=(0, None),
            xlabel=labels.length("Distance") if row == count - 1 else "",
            ylabel=f"γ, {direction}" if column == 0 else "",
        )
    return figure


@repeatable
def variogram_maps(maps: Mapping[str, xr.Dataset], labels: Labels) -> Figure | None:
    """gamma over the variance by direction and distance. Bins with few pairs are left blank."""
    if not maps:
        return None
    figure, axes = panels(len(maps), labels, height=1.5 if len(maps) > 6 else 1.95)
    meshes = [
        _fans(each, fans, labels.title(name), labels) for each, (name, fans) in zip(axes, maps.items(), strict=True)
    ]
    colour_bar(axes[-1], meshes[-1], "γ / variance", extend="max")
    return figure


def _fans(axes: Axes, fans: xr.Dataset, title: str, labels: Labels) -> QuadMesh:
    sectors = len(fans["azimuth"])
    angles, radii = np.meshgrid(
        np.pi * (np.arange(2 * sectors + 1) - 0.5) / sectors, [0, *fans["lag"].values], indexing="ij"
    )
    values = np.tile(fans["gamma"].where(fans["pairs"] >= 4).values / (fans.attrs["variance"] or 1), (2, 1))
    mesh = axes.pcolormesh(radii * np.sin(angles), radii * np.cos(angles), values, vmin=0, vmax=1.5)
    reach = float(f"{0.8 * radii.max():.1g}")
    axes.set(xticks=(-reach, 0, reach), yticks=(-reach, 0, reach))
    x, y = ("Along strike", "Up dip") if "plane" in fans.attrs or labels.in_plane else ("East", "North")
    axes.set(aspect="equal", title=title, xlabel=labels.length(x), ylabel=labels.length(y))
    return mesh


def directions_and_map(
    directions: Mapping[str, xr.Dataset], model: Variogram, fans: xr.Dataset, variable: str, note: str, labels: Labels
) -> Figure:
    """One model over its directions, steep ones apart, and each structure's range on the variogram map."""
    groups = [{name: each for name, each in directions.items() if each.attrs["vertical"] == steep} for steep in (0, 1)]
    figure, (*axes, plan) = panels(sum(map(bool, groups)) + 1, labels, height=2.15)
    for each, group in zip(axes, filter(None, groups), strict=True):
        for (name, points), colour in zip(group.items(), SERIES, strict=False):
            _dots(each, points, points["gamma"].values, colour, name)
            each.plot(*_curve(points, model), color=colour)
        each.legend(fontsize=7, loc="lower right", handlelength=0.6, handletextpad=0.3, labelspacing=0.1)
        each.set(title=labels.title(variable), xlabel=labels.length("Distance"), ylabel="γ")
        _from_the_origin(each)
    mesh = _fans(plan, fans, "The ranges in plan", labels)
    colour_bar(plan, mesh, "γ / variance", extend="max")
    turn = np.linspace(0, 2 * np.pi, 181)
    ways = np.column_stack([np.sin(turn), np.cos(turn), 0 * turn])
    for structure in model.structures:
        steps = np.linalg.norm(ways @ to_unit_sphere(structure.ranges, structure.angles).T, axis=1)
        plan.plot(*(ways[:, :2] / np.maximum(steps, 1e-12)[:, None]).T, color=RED, scalex=False, scaley=False)
    figure.suptitle(labels.marked(note), x=0.995, ha="right", fontsize=7.5)
    return figure


@repeatable
def cross_correlation(remaining: xr.Dataset, chosen: str, labels: Labels) -> Figure:
    figure, (axes,) = panels(1, labels)
    for method, colour in zip(remaining["kind"].values, SERIES, strict=False):
        used = method == chosen.upper()
        axes.plot(
            remaining["distance"],
            remaining["tau"].sel(kind=method),
            "o-",
            color=colour,
            linewidth=2.2 if used else 1,
            label=f"{method} (used)" if used else method,
        )
    axes.set(xlabel=labels.length("Distance"), ylabel="τ(h)", xlim=(0, None), ylim=(0, None))
    legend(figure)
    return figure


def lag_functions(
    title: str,
    image: Array,
    realizations: Sequence[Array],
    names: Sequence[str],
    grid_cell: Sequence[float],
    labels: Labels,
) -> Figure:
    """A function (code, axis z y x, lag) of the image and of realizations: a row for each code."""
    figure, axes = panels(3 * len(names), labels, 3, 1.3)
    for (row, column), each in zip(np.ndindex(len(names), 3), axes, strict=True):
        distances = grid_cell[column] * np.arange(1, image.shape[2] + 1)
        each.plot(distances, np.array(realizations)[:, row, 2 - column].T, color=BLUE, alpha=0.35, linewidth=0.8)
        each.plot(distances, image[row, 2 - column], color=INK, label="Training image")
        each.plot([], [], color=BLUE, alpha=0.5, label="Realizations")
        each.set(
            title=f"{names[row]}, along {'xyz'[column]}",
            xlim=(0, None),
            ylim=(0, 1.1 * np.nanmax([*each.get_ylim(), 1e-9]) if title == "γ" else 1.05),
        )
        each.set(xlabel=labels.length("Distance") if row == len(names) - 1 else "", ylabel=title if column == 0 else "")
    legend(figure)
    return figure
