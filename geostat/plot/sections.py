"""Vertical sections through a grid, and profiles of surfaces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.plot.canvas import DOMAIN_COLOURS, INK, colour_bar, legend, panels
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, shade


def richest_slice(grid: Grid, weights: Array, axis: str) -> int:
    """Of the slices across this axis, the one with the most weight, favouring the middle."""
    sums = np.nansum(weights, axis=tuple(i for i, name in enumerate(grid.dims) if name != axis))
    return int(np.argmax(sums * np.hanning(len(sums) + 2)[1:-1] ** 0.25))


def section_name(grid: Grid, across: str, index: int, labels: Labels) -> str:
    place = f"{grid.coordinates()[across][index]:,.0f} {labels.length_unit}"
    return f"grid {across} = {place}" if grid.azimuth else f"{'northing' if across == 'y' else 'easting'} {place}"


def sections(
    grid: Grid,
    layers: Sequence[Layer],
    across: str,
    index: int,
    samples: pd.DataFrame,
    labels: Labels,
    columns: int = 1,
) -> Figure:
    """The same slice of each layer (z, y, x), with the samples within a cell or so of it."""
    along, other = (0, 1) if across == "y" else (1, 0)
    slices = [replace(layer, values=layer.values.take(index, axis=2 - other)) for layer in layers]
    filled = np.any([np.isfinite(layer.values) for layer in slices], axis=0)
    x, z = (grid.corner[axis] + grid.cell[axis] * np.arange(grid.shape[axis] + 1) for axis in (along, 2))
    figure, axes = panels(len(layers), labels, columns, 1.4)
    legend(figure, shade(axes, slices, np.meshgrid(x, z)))
    local = grid.to_local(samples[["x", "y", "z"]].to_numpy())
    near = local[np.abs(local[:, other] / grid.cell[other] - index - 0.5) <= 1] + grid.corner
    for place, each in enumerate(axes):
        each.scatter(near[:, along], near[:, 2], s=1.5, c=INK, linewidths=0)
        used = [np.flatnonzero(filled.any(axis=axis)) if filled.any() else np.array([0]) for axis in (0, 1)]
        each.set(xlim=(x[used[0][0]], x[used[0][-1] + 1]), ylim=(z[used[1][0]], z[used[1][-1] + 1]))
        each.set_ylabel(labels.axis("z") if place % columns == 0 else "")
        each.set_xlabel(labels.axis("xy"[along]) if place >= len(axes) - columns else "")
    note = f"Section on {section_name(grid, across, index, labels)}; the vertical scale differs from the horizontal."
    figure.suptitle(labels.marked(note), x=0.995, ha="right", fontsize=7.5)
    return figure


def seam_profiles(profiles: Mapping[str, pd.DataFrame], labels: Labels) -> Figure:
    """For each title, a table of `domain`, `distance`, `surface`, `roof` and `floor`; the seams are filled in."""
    figure, axes = panels(len(profiles), labels, 1, 1.6)
    for each, (title, profile) in zip(axes, profiles.items(), strict=True):
        seams, line = profile.groupby("domain", sort=False), profile.drop_duplicates("distance")
        each.plot(line["distance"], line["surface"].where(np.isfinite(line["surface"])), color=INK, label="Topography")
        for (name, seam), colour in zip(seams, cycle(DOMAIN_COLOURS), strict=False):
            label = str(name) if len(seams) > 1 else "Model"
            each.fill_between(seam["distance"], seam["floor"], seam["roof"], color=colour, linewidth=0.3, label=label)
        each.set(title=title, xlabel=labels.axis(str(profile.attrs["axis"])), ylabel=labels.axis("z"))
    legend(figure)
    return figure


def folded_and_unfolded(samples: pd.DataFrame, variable: str, labels: Labels) -> Figure:
    """Samples seen from the side along which their elevation changes most."""
    along = max(
        "xy", key=lambda axis: abs(np.nan_to_num(samples[axis].cov(samples["elevation"]) / samples[axis].std()))
    )
    figure, axes = panels(2, labels, 1, 1.7, sharex=True)
    for each, column, title, name in zip(
        axes, ("elevation", "z"), ("In place", "Unfolded"), ("Elevation", "Height above the floor"), strict=True
    ):
        dots = each.scatter(samples[along], samples[column], c=samples[variable], s=7, linewidths=0)
        each.set(title=title, ylabel=labels.length(name))
        colour_bar(each, dots, labels(variable))
    axes[1].set_xlabel(labels.axis(along))
    return figure
