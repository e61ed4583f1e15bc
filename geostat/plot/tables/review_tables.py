"""The tables from which a reviewer could set up the same estimate again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.search import Search
from geostat.mining.drillholes.campaigns import GROUPINGS
from geostat.plot.labels import Labels, capitalised, length
from geostat.plot.tables.markup import Html, table


def drilling(holes: pd.DataFrame, labels: Labels) -> Html:
    groupings = [name for name in GROUPINGS if name in holes]
    headings = {
        "hole": "Holes",
        "length": labels.length("Drilled"),
        "assays": "Assays",
        "assayed": labels.length("Assayed"),
    }
    counted = holes.assign(hole=1)
    rows = counted.groupby(groupings, as_index=False)[list(headings)].sum() if groupings else pd.DataFrame()
    if len(rows) != 1:
        total = dict(zip(groupings, ["All", ""], strict=False)) | dict(counted[list(headings)].sum())
        rows = pd.concat([rows, pd.DataFrame([total])])
    rows[list(headings)] = rows[list(headings)].round().astype(int)
    named = " and ".join(name.replace("_", " ") for name in groupings)
    caption = f"The drilling, by {named}." if named else "The drilling. The tables give no campaign or drill type."
    shown = rows.rename(columns=headings | {name: capitalised(name.replace("_", " ")) for name in groupings})
    return table(shown, caption, strong=[place > 0 and place == len(rows) - 1 for place in range(len(rows))])


def block_model(grid: Grid, nodes: Sequence[int], labels: Labels) -> Html:
    axes = [labels.axis(axis).partition(" (")[0] for axis in "xyz"[: grid.ndim]]
    shown = {
        labels.length("Origin"): [_in_full(value) for value in grid.corner],
        labels.length("Block size"): [_in_full(value) for value in grid.cell],
        "Blocks": [int(count) for count in grid.shape],
        labels.length("Extent"): [_in_full(value) for value in np.multiply(grid.cell, grid.shape)],
        "Nodes to a block": [int(count) for count in nodes],
    }
    turned = f"It is rotated about the origin, so that its y axis points to azimuth {grid.azimuth:g}°."
    rotation = turned if grid.azimuth else "It is not rotated."
    caption = f"The block model, whose origin is the outer corner of its first block. {rotation}"
    return table(pd.DataFrame(shown, axes), caption, index="Axis")


def _in_full(value: float) -> str:
    return f"{round(value, 3):z,.12g}".replace("-", "−")


def stages(rows: pd.DataFrame, noun: str, labels: Labels) -> Html:
    """From `Capping.stages`. `noun` is for the samples."""
    shown = dict[str, pd.Series]()
    for stage, title in (("assays", "Raw"), ("samples", noun), ("capped", "Capped")):
        if stage in rows.columns.get_level_values(0):
            first = {"Cap": rows[stage, "cap"]} if stage == "capped" else {f"{title} count": rows[stage, "count"]}
            shown |= first | {f"{title} {name}": rows[stage, name] for name in ("mean", "CV")}
            shown |= {} if stage == "capped" else {f"{title} max.": rows[stage, "maximum"]}
    caption = "Statistics at each stage, before declustering, and weighted by length and any measured density."
    return table(pd.DataFrame(shown), caption, index="Variable", names=labels)


def searches(by_variable: Mapping[str, Search], labels: Labels) -> Html:
    sharing = defaultdict(list)
    for name, own in by_variable.items():
        row = {
            labels.length("Ranges"): " × ".join(map(length, np.ravel(own.ranges))) if own.ranges is not None else "any",
            "Angles (°)": ", ".join(f"{angle:z.4g}" for angle in own.angles) if any(own.angles) else None,
            "Fewest samples": own.min_samples,
            "Most samples": own.max_samples or "all",
            "Most from a hole": own.max_per_hole,
            "Most in an octant": own.max_per_octant,
        }
        sharing[tuple(row.items())].append(labels.name(name))
    rows = {capitalised(listing(names, 20)): dict(row) for row, names in sharing.items()}
    shown = pd.DataFrame.from_dict(rows, orient="index", dtype=object).dropna(axis=1, how="all")
    return table(
        shown, "The search, in one pass. Ranges that reach past all the samples only give it a shape.", index="Variable"
    )


def densities(rows: pd.DataFrame) -> Html:
    """Of `domain`, `zone`, `density` and `source`."""
    shown = {capitalised(name): rows[name] for name in ("domain", "zone") if rows[name].nunique() > 1}
    shown |= {"Density (t/m³)": rows["density"].map("{:.4g}".format), "Source": rows["source"]}
    return table(pd.DataFrame(shown), "Density. Where it varies, this is its mean over the model.")
