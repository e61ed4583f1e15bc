"""What the maps and sections of estimates, realizations and categories show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.codes import codes_of
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.store import Realizations
from geostat.plot.categories import shades_in_plan, shades_of
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer, category_layer, in_plan


def plan_of(nodes: Discretization, values: Any, weights: Any = None) -> Array:
    """A domain's block values in plan, without the blocks that only a seam under it needs."""
    sizes = nodes.sizes * nodes.inside
    return in_plan(
        nodes.blocks, nodes.block_cells, values, sizes if weights is None else np.asarray(weights) * (sizes > 0)
    )


def kriged_layers(nodes: Discretization, name: str, kriged: xr.Dataset, labels: Labels) -> list[Layer]:
    return [
        Layer(f"{labels.title(name)}: estimate", plan_of(nodes, kriged["estimate"]), labels(name), contours=True),
        Layer(
            "Standard error",
            plan_of(nodes, np.sqrt(kriged["variance"])),
            f"Standard error ({labels.unit(name)})".replace(" ()", ""),
            "plasma",
        ),
    ]


def realization_layers(
    nodes: Discretization, store: Realizations, means: pd.DataFrame, name: str, labels: Labels
) -> list[Layer]:
    first = store.read(slice(0, 2))
    weights = [first["tonnes"][0], first["tonnes"][-1], means["tonnes"]] if nodes.blocks.ndim == 3 else [None] * 3
    shown = {"Realization 1": first[name][0], "Realization 2": first[name][-1], f"Mean of {store.count}": means[name]}
    return [
        Layer(title, plan_of(nodes, values, w), labels(name) if w is None else f"{labels(name)}, column mean")
        for (title, values), w in zip(shown.items(), weights, strict=True)
    ]


def code_layer(
    nodes: Discretization, title: str, codes: Array, tonnes: pd.Series, within: pd.Series | None = None
) -> Layer:
    """`within` are the tonnes that pass the limits."""
    inside, whole = nodes.inside, tonnes.to_numpy()
    passing = whole if within is None else within.to_numpy()
    plan = shades_in_plan(nodes.blocks, nodes.block_cells[inside], codes[inside], whole[inside], passing[inside])
    return category_layer(title, plan)


def statement_layers(grid: Grid, blocks: pd.DataFrame, stacked: bool) -> list[Layer]:
    """Categories in plan: one map, or one for each stacked seam."""
    layers = []
    for title, rows in blocks.groupby("domain", sort=False) if stacked else [("", blocks)]:
        rows = rows[(rows["tonnes"] > 0) & (rows.get("remaining", 1) > 0.1)]
        codes, tonnes = (
            codes_of(rows["category"]),
            rows[["tonnes", "tonnes_within_limits"]].to_numpy(),
        )
        layers.append(category_layer(title, shades_in_plan(grid, rows.index.to_numpy(), codes, *tonnes.T)))
    return layers


def solid_layers(grid: Grid, blocks: pd.DataFrame, variables: Sequence[str], labels: Labels) -> list[Layer]:
    """Mean grades and categories (z, y, x); where domains share a block, those of the one with most tonnes."""
    rows = blocks.sort_values("tonnes")
    rows = rows[~rows.index.duplicated(keep="last") & (rows["tonnes"] > 0.3 * rows["tonnes"].quantile(0.9))]
    layers = [
        Layer(labels.title(name), grid.spread(rows[name].to_numpy(), rows.index.to_numpy()), labels(name))
        for name in variables
    ]
    return [*layers, category_layer("Category", grid.spread(shades_of(rows).astype(float), rows.index.to_numpy()))]


def limit_layers(deposit: Deposit, summaries: Mapping[str, pd.DataFrame], labels: Labels) -> list[Layer]:
    """Stacked seams get a map each; other domains share one."""
    shown = []
    for column, scale, colours, ends in (
        (
            "probability_within_limits",
            "Probability of passing" if deposit.count > 1 else "Share that passes",
            "cividis",
            (0.0, 1.0),
        ),
        ("strip_ratio", labels("strip_ratio"), "magma_r", None),
    ):
        having = [name for name, summary in summaries.items() if column in summary]
        for names in [[name] for name in having] if deposit.stacked else [having] if having else []:
            stores, rows = [deposit.domains[name] for name in names], pd.concat(summaries[name] for name in names)
            weights = np.concatenate([store.inside for store in stores]) * (
                rows["tonnes"] if stores[0].grid.ndim == 3 else 1.0
            )
            chance = (
                rows[column]
                if ends is None or stores[0].grid.ndim == 2
                else ratio(rows["tonnes_within_limits"], rows["tonnes"])
            )
            values = in_plan(stores[0].grid, np.concatenate([store.cells for store in stores]), chance, weights)
            title = "Passes the cut-offs" if ends else "Strip ratio"
            shown.append(
                Layer(
                    f"{title}: {names[0]}" if deposit.stacked else title,
                    values.clip(max=3 * np.nanmedian(values) if ends is None else 1),
                    scale,
                    colours,
                    ends,
                )
            )
    return shown
