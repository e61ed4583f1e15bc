"""Figures of what the library returns as plain tables and arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.statistics.arguments import Names, checked_variables, with_holes
from geostat.core.statistics.declustering import declustering_cell, means_by_cell_size
from geostat.mining.blocks.blocks import grid_of
from geostat.mining.blocks.codes import NAMES
from geostat.plot import checks, distributions
from geostat.plot.canvas import drawn
from geostat.plot.categories import shades_in_plan
from geostat.plot.labels import labels_for
from geostat.plot.maps import Site, category_layer, layer_maps


def declustering(
    samples: pd.DataFrame, variables: Names, *, cell: float | None = None, height: float | None = None, ax: Any = None
) -> Any:
    """How each mean changes with the size of the declustering cell, about the `cell` that is chosen.

    Examples
    --------
    >>> figure = gs.plot.declustering(gs.synthetic.teaching_deposit().samples, "grade")
    """
    names, (cell, height) = checked_variables(samples, variables), declustering_cell(samples, cell, height)
    means = means_by_cell_size(samples, names, cell, height)
    return drawn(lambda: distributions.declustering(means, samples, cell, labels_for(samples.attrs)), ax)


def cross_validation(tested: pd.DataFrame | Mapping[str, pd.DataFrame], *, ax: Any = None) -> Any:
    """Samples against their estimates: one result of `cross_validate`, or a dict of them by variable.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> figure = gs.plot.cross_validation(gs.cross_validate(deposit.samples, "grade", deposit.model))
    """
    tables = tested if isinstance(tested, Mapping) else {"": tested}
    labels = labels_for(next(iter(tables.values())).attrs)
    return drawn(lambda: checks.one_to_one(tables, {"estimate": "Estimate", "value": "Sample"}, labels), ax)


def category_map(
    categories: xr.DataArray | Mapping[str, xr.DataArray], samples: pd.DataFrame, *, ax: Any = None
) -> Any:
    """Categories in plan, with the holes: one array, or a dict of them by title. In 3-D, each column's highest.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": 2.0})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> figure = gs.plot.category_map(gs.classify(blocks, pits, annual_tonnes=1000), pits)
    """
    layers = []
    for title, each in categories.items() if isinstance(categories, Mapping) else [("", categories)]:
        grid, codes = grid_of(each), pd.Index(NAMES).get_indexer(each.values.ravel())
        cells = np.flatnonzero(codes >= 0)
        layers.append(category_layer(title, shades_in_plan(grid, cells, codes[cells], *np.ones((2, len(cells))))))
    box = shapely.Polygon(
        grid.plan.to_world(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * grid.plan.shape * grid.plan.cell)
    )
    return drawn(lambda: layer_maps(grid, layers, Site(labels_for(samples.attrs), with_holes(samples), [box])), ax)
