"""Stopes in long section or, if they lie flat, in plan."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from geostat.core.arrays import Array
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.mining.stopes.stopes import STATED, Stopes
from geostat.plot.canvas import GREY, LIGHT, colour_bar, legend, panels
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables.table_data import Mass

_STEEP_DEGREES, _PIXELS = 30.0, 80
_SURROUNDINGS = {"classified": ("Classified", LIGHT), "pit": ("In the pit or its pillar", "#f3cfae")}


def _leading(stopes: Stopes) -> str:
    deposit = stopes.blocks.deposit
    limited = [*(deposit.prospects.underground or ()), *deposit.limits, *deposit.grades]
    return next(name for name in limited if name in deposit.grades)


def outcomes(stopes: Stopes, labels: Labels) -> Html:
    rows, name = stopes.table(), _leading(stopes)
    means = {labels(name): name, "Waste (%)": "dilution", "Probability of paying (%)": "probability"}
    rows[["dilution", "probability"]] *= 100
    by_outcome = rows.groupby("outcome")
    shown = pd.DataFrame({"Stopes": by_outcome.size(), "Tonnes": by_outcome["tonnes"].sum().map(Mass)})
    for heading, column in means.items():
        if rows[column].notna().any():
            shown[heading] = (rows[column] * rows["tonnes"]).groupby(rows["outcome"]).sum() / by_outcome["tonnes"].sum()
    caption = "The stopes, on expected values. Waste is all rock outside the classified blocks. Means are by tonnes."
    shown = shown.sort_index(key=lambda names: names != STATED).rename(index=capitalised)
    return table(shown, caption, index="Outcome", otherwise="No stope was found.")


def long_sections(stopes: Stopes, labels: Labels) -> Figure | None:
    """Along the first plane. Where stopes lie behind one another, the richest is in front."""
    name = _leading(stopes)
    rows = stopes.table().dropna(subset=name).sort_values(name)
    if rows.empty:
        return None
    meshes, plane = stopes.meshes(), stopes.planes[0]
    origin = *rows[["x", "y"]].median().round(), 0.0
    title, view, across, up = "Plan", LEVEL, labels.length("Easting"), labels.length("Northing")
    if plane.dip > _STEEP_DEGREES:
        title = f"Long section, looking to {(plane.direction + 180) % 360:03.0f}°"
        view, up = Plane(90, plane.direction, origin), labels.length("Elevation")
        across = labels.length(f"From {origin[0]:,.0f} E, {origin[1]:,.0f} N")
    shown = [(name, labels(name), "viridis")]
    if rows["probability"].notna().any():
        shown.append(("probability", "Probability of paying", "Blues"))

    surroundings = {kind: view.forward(places) for kind, places in stopes.surroundings().items()}
    width, height, _ = np.ptp(surroundings["classified"], axis=0)
    figure, axes = panels(len(shown), labels, 1 if height < 0.5 * width else 2, 2.7)
    hulls = (shapely.multipoints(view.forward(meshes[row].vertices)[:, :2]).convex_hull for row in rows.index)
    outlines = np.fromiter(map(shapely.get_coordinates, hulls), object)
    is_stated = (rows["outcome"] == STATED).to_numpy()
    for axis, (column, scale, colours) in zip(axes, shown, strict=True):
        keys = _draw_surroundings(axis, surroundings)
        if not is_stated.all():
            axis.add_collection(
                PolyCollection(
                    list(outlines[~is_stated]), facecolors="none", edgecolors=GREY, linewidths=0.3, label="Not stated"
                )
            )
        if is_stated.any():
            values = rows.loc[is_stated, column]
            limits = (0, 1) if column == "probability" else values.quantile([0, 0.98]) * [0.99, 1.01]
            filled = PolyCollection(
                list(outlines[is_stated]), array=values, cmap=colours, edgecolors="white", linewidths=0.15
            )
            filled.set_clim(*limits)
            colour_bar(axis, axis.add_collection(filled), scale)
        axis.autoscale_view()
        axis.set(title=title, xlabel=across, ylabel=up, aspect="equal")
    legend(figure, [*keys, *axes[0].get_legend_handles_labels()[0]])
    return figure


def _draw_surroundings(axis: Axes, surroundings: Mapping[str, Array]) -> list[Patch]:
    keys = []
    for name, places in surroundings.items():
        if len(places) > _PIXELS:
            label, colour = _SURROUNDINGS[name]
            counts, x, y = np.histogram2d(places[:, 0], places[:, 1], min(_PIXELS, int(len(places) ** 0.5 / 4)))
            axis.pcolormesh(x, y, np.where(counts.T, 1, np.nan), cmap=ListedColormap([colour]))
            keys.append(Patch(color=colour, label=label))
    return keys
