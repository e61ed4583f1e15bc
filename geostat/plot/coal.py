"""Figures of coal: plies beside their working sections, washability, and each seam's contoured maps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.working_sections import FAILED, KEPT, PLY, THIN
from geostat.plot.canvas import BLUE, GREY, INK, ORANGE, RED, legend, panels
from geostat.plot.labels import Labels, capitalised
from geostat.plot.maps import Layer, in_plan

_HOLES_IN_A_ROW, _MOST_ROWS, _WIDEST_GAP_SHOWN = 20, 4, 1.5
_OUTCOMES = {KEPT: BLUE, THIN: ORANGE, FAILED: RED}


def plies_and_sections(sections: pd.DataFrame, labels: Labels) -> Figure:
    """Of at most 80 holes, evenly through their names. Each hangs from its first ply, with wide gaps closed up."""
    holes = sections["hole"].unique()
    holes = holes[:: -(-len(holes) // (_HOLES_IN_A_ROW * _MOST_ROWS))]
    rows = sections[sections["hole"].isin(holes)].reset_index(drop=True)
    gaps = (rows["from"] - rows.groupby("hole")["to"].shift()).fillna(0)
    widest = _WIDEST_GAP_SHOWN * rows.loc[rows["kind"] == PLY, "thickness"].median()
    rows["bottom"] = (gaps.clip(upper=widest) + rows["thickness"]).groupby(rows["hole"]).cumsum()
    line, rows["place"] = np.divmod(pd.factorize(rows["hole"])[0], _HOLES_IN_A_ROW)
    figure, axes = panels(line.max() + 1, labels, 1, 1.95, sharey=True)
    for number, axis in enumerate(axes):
        own = rows[line == number]
        bars = [(own["kind"] == PLY, -0.17, INK, "Ply"), (own["kind"] != PLY, -0.17, GREY, "Parting taken in")]
        bars += [(own["outcome"] == name, 0.17, colour, f"Section: {name}") for name, colour in _OUTCOMES.items()]
        for chosen, side, colour, label in (bar for bar in bars if bar[0].any()):
            part = own[chosen]
            axis.bar(part["place"] + side, -part["thickness"], 0.3, part["bottom"], color=colour, label=label)
        named = own.drop_duplicates("hole")
        axis.set_xticks(named["place"], named["hole"])
        axis.tick_params(axis="x", labelrotation=90, labelsize=6)
        axis.set(xlim=(-0.6, _HOLES_IN_A_ROW - 0.4), ylim=(1.02 * rows["bottom"].max(), 0), ylabel=labels("thickness"))
    legend(figure)
    return figure


def washability(curves: pd.DataFrame, labels: Labels, density: float | None = None) -> Figure:
    """The yield against the cut density, and against the product's first quality."""
    mass, quality = curves.columns[2:4]
    figure, (by_density, by_quality) = panels(2, labels, 2, 2.3)
    for domain, own in curves.groupby("domain", sort=False):
        floated = own[np.isfinite(own["cut"])]
        by_density.plot(floated["cut"], floated[mass], marker="o", label=None if domain == ALL_DOMAINS else domain)
        by_quality.plot(own[quality], own[mass], marker="o")
    if density:
        by_density.axvline(density, color=INK, linestyle=":", linewidth=0.9, label="Cut that is used")
    by_density.set(xlabel="Cut density", ylabel=labels(mass), ylim=(0, 102))
    by_quality.set(xlabel=labels(quality), ylabel=labels(mass), ylim=(0, 102))
    legend(figure)
    return figure


def seam_layers(blocks: Blocks, qualities: Sequence[str], labels: Labels) -> list[list[Layer]]:
    """For each stacked seam, or for the whole: its floor, thickness, depth, qualities and its strip ratio."""
    summaries, found = blocks.summaries(), []
    for names in [[name] for name in summaries] if blocks.deposit.stacked else [list(summaries)]:
        rows = pd.concat(summaries[name] for name in names)
        stores = [blocks.deposit.domains[name] for name in names]
        cells, inside = (np.concatenate([getattr(store, key) for store in stores]) for key in ("cells", "inside"))
        is_seam = inside * (rows["tonnes"] > 0.02 * rows["tonnes"].median())
        layers = []
        for column in rows.filter(["floor", "thickness", "depth", *qualities, "strip_ratio"]):
            scale = labels.length("Floor elevation") if column == "floor" else labels(column)
            values = in_plan(blocks.grid, cells, rows[column], is_seam)
            # A ratio runs to infinity where the seam pinches out.
            values = values.clip(max=3 * np.nanmedian(values)) if column == "strip_ratio" else values
            title = capitalised(labels.name(column)) + (f": {names[0]}" if blocks.deposit.stacked else "")
            layers.append(Layer(title, values, scale, contours=True))
        found.append(layers)
    return found
