"""A view of holes and blocks that the reader can turn. It needs no network and no graphics card."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geostat.core.geometry.grid import Grid
from geostat.core.rounding import significant
from geostat.plot.categories import keys_and_codes, shades_of
from geostat.plot.labels import Labels
from geostat.plot.widgets import Widget

_MOST_BLOCKS, _STEPS = 9000, 12


def viewer(
    grid: Grid,
    blocks: pd.DataFrame,
    traces: list[list[list[float]]],
    variables: list[str],
    labels: Labels,
    outlines: Sequence[list[list[float]]] = (),
    outlined: str = "solid",
) -> Widget:
    """`blocks` has x, y, `bottom`, `top`, `category` and the variables.

    Many blocks are merged in plan, and the view says so.
    """
    local = grid.plan.to_local(blocks[["x", "y"]].to_numpy())
    table = blocks.assign(rank=shades_of(blocks), u=local[:, 0], v=local[:, 1])
    merged = 1
    shown = table
    while len(shown) > _MOST_BLOCKS:
        merged += 1
        keys = [table["u"] // (merged * grid.cell[0]), table["v"] // (merged * grid.cell[1])]
        keys.append(table["bottom"] // (merged * grid.cell[2]) if grid.ndim == 3 else table["domain"])
        shown = table.groupby(keys).agg({"bottom": "min", "top": "max"} | dict.fromkeys(variables, "mean"))
        counts = table.groupby([*keys, table["rank"]]).size().unstack(fill_value=0)
        shown = shown.assign(rank=counts.idxmax(axis=1).to_numpy())
        shown = shown.assign(
            **{axis: (shown.index.get_level_values(i) + 0.5) * merged * grid.cell[i] for i, axis in enumerate("uv")}
        )
    names, codes = keys_and_codes(shown["rank"].to_numpy())
    colourings = [{"name": "Category", "keys": names, "codes": codes.tolist()}]
    for name in variables:
        edges = np.linspace(shown[name].quantile(0.02), shown[name].quantile(0.98), _STEPS + 1)
        keys = [
            [significant(edges[i]) if i % 2 == 0 else "", to_hex(colormaps["viridis"](i / (_STEPS - 1)))]
            for i in range(_STEPS)
        ]
        colourings.append(
            {
                "name": labels(name),
                "keys": keys,
                "codes": np.digitize(shown[name].fillna(edges[0]), edges[1:-1]).tolist(),
            }
        )
    notes = ["Synthetic data."] if labels.synthetic else []
    if merged > 1:
        notes.append(f"Blocks are merged {merged} × {merged} for this view.")
    if outlines:
        notes.append(f"Red lines outline the {outlined}.")
    holes, rings = (
        [
            np.column_stack([grid.plan.to_local(np.array(line)), np.array(line)[:, 2]]).round(1).tolist()
            for line in lines
        ]
        for lines in (traces, outlines)
    )
    scene = {
        "size": [merged * size for size in grid.cell[:2]],
        "azimuth": grid.azimuth,
        "blocks": shown[["u", "v", "bottom", "top"]].round(2).to_numpy().tolist(),
        "holes": holes,
        "outlines": rings,
        "colourings": colourings,
        "note": " ".join(notes),
    }
    return Widget("viewer", scene, "An interactive view of the holes and blocks")
