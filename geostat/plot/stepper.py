"""Realizations and sections, which the reader of the HTML steps through."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.rounding import significant
from geostat.plot.categories import keys_and_codes, shades_of
from geostat.plot.labels import Labels
from geostat.plot.widgets import Widget

_COLOURS, _BLANK, _MOST_HOLES = 48, 255, 3000


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype=kind).tobytes()).decode()


def _colouring(name: str, values: Array) -> dict[str, Any]:
    """One scale for every step."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, (0.005, 0.995)) if known.size else (0.0, 1.0)
    codes = np.clip(_COLOURS * (values - low) / ((high - low) or 1), 0, _COLOURS - 1)
    marks = np.linspace(low, high, 4, endpoint=False)
    keys = [
        ["" if step % 12 else significant(marks[step // 12]), to_hex(colormaps["viridis"](step / (_COLOURS - 1)))]
        for step in range(_COLOURS)
    ]
    return {"name": name, "keys": keys, "codes": _packed(np.nan_to_num(codes, nan=_BLANK), "u1")}


def realization_steps(grid: Grid, plans: Mapping[str, Array], holes: pd.DataFrame, of: int, labels: Labels) -> Widget:
    """`plans` are (realization, y, x) by their labels, and `of` is the number of realizations that there are."""
    count, places = len(next(iter(plans.values()))), holes.groupby("hole")[["x", "y"]].mean().to_numpy()
    local = grid.plan.to_local(places[:: len(places) // _MOST_HOLES + 1]).round(1)
    shown = f" (the first {count} are shown)" if count < of else ""
    scene = {
        "noun": "Realization",
        "shape": list(map(int, grid.plan.shape)),
        "cell": list(map(float, grid.plan.cell)),
        "unit": labels.length_unit,
        "north": None if labels.in_plane else -grid.azimuth,
        "views": [{"name": "", "titles": [f"Realization {k + 1} of {of}{shown}" for k in range(count)], "start": 0}],
        "colourings": [_colouring(name, values) for name, values in plans.items()],
        "holes": [[each] for each in local.tolist()],
        "note": labels.marked("Dots are holes. No result rests on any one realization."),
    }
    return Widget("stepper", scene, "Realizations to step through")


def section_steps(
    grid: Grid, blocks: pd.DataFrame, traces: Sequence[Sequence[Sequence[float]]], names: Sequence[str], labels: Labels
) -> Widget:
    """`blocks` has x, y, `bottom`, `top`, `category` and the variables that are named."""
    plan = grid.plan
    places = np.floor(plan.to_local(blocks[["x", "y"]].to_numpy()) / plan.cell).astype(int)
    views = []
    for across in (1, 0):
        slices, counts = np.unique(places[:, across], return_counts=True)
        axis, where = "xy"[across], plan.corner[across] + (slices + 0.5) * plan.cell[across]
        name = f"Grid {axis}" if grid.azimuth else labels.axis(axis).partition(" (")[0]
        bearing = "" if labels.in_plane else f", towards {(grid.azimuth + 90 * across) % 360:03.0f}° on the right"
        views.append(
            {
                "name": f"by {name.lower()}",
                "titles": [f"{name} {each:,.0f} {labels.length_unit}{bearing}" for each in where],
                "across": across,
                "slices": slices.tolist(),
                "start": int(counts.argmax()),
            }
        )
    keys, ranks = keys_and_codes(shades_of(blocks))
    lines = [np.array(each) for each in traces[:: len(traces) // _MOST_HOLES + 1]]
    scene = {
        "noun": "Section",
        "cell": list(map(float, plan.cell)),
        "unit": labels.length_unit,
        "height": labels.length("Across the lens") if labels.in_plane else labels.axis("z"),
        "places": _packed(places, "<u2"),
        "heights": _packed(blocks[["bottom", "top"]], "<f4"),
        "views": views,
        "colourings": [
            *(_colouring(labels(name), blocks[name].to_numpy(dtype=float)) for name in names),
            {"name": "Category", "keys": keys, "codes": _packed(ranks, "u1")},
        ],
        "holes": [np.column_stack([plan.to_local(each[:, :2]), each[:, 2]]).round(1).tolist() for each in lines],
        "note": labels.marked("Each block's estimate or mean, with the holes within a block of the section."),
    }
    return Widget("stepper", scene, "Sections to step through")
