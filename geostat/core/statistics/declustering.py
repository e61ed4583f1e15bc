"""Weights that keep crowded samples from speaking for more ground than they sample."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array, spread_by_weight
from geostat.core.errors import InputError, require_choice
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import EVEN_STEPS, Grid
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.outlines import hull, influence_polygons
from geostat.core.geometry.planes import LEVEL, dipping_sheet, laid_flat, sheet_of
from geostat.core.geometry.points import distinct_rows, hole_numbers, positions
from geostat.core.geometry.region import Region
from geostat.core.geometry.spacing import HEIGHT_COUNTS, sparse_spacing
from geostat.core.origins import with_origin
from geostat.core.statistics.arguments import Names, checked_variables, fingerprint, with_holes
from geostat.core.statistics.summary import weighted_moments

_ORIGINS = 32
_PLACES_TO_A_SAMPLE, _PLACES = 200, (40_000, 1_000_000)
_SPACINGS_REACHED = 1.5
_MOST_STOPPING_SHORT = 0.4
_TRACE = 1e-6
BORROWED = "borrowed"
"""The column that marks a sample which a soft contact lends from another domain."""


def own_samples(samples: pd.DataFrame) -> pd.DataFrame:
    return samples[~samples[BORROWED].eq(True)] if BORROWED in samples else samples


def declustering_weights(
    samples: pd.DataFrame,
    variables: Sequence[str],
    method: str,
    cell: float,
    height: float,
    outline: shapely.Geometry | None,
    nodes: Discretization | None,
    walled: bool = False,
) -> pd.DataFrame:
    """With the domain's `nodes`, a sample that stands for none of its ground has next to no weight.

    A barren hole has no grades, but its ground is not for its neighbours' grades to claim. A `walled` body has a
    solid or contacts.
    """
    barren = samples["thickness"] == 0 if "thickness" in samples else np.zeros(len(samples), bool)
    claiming = samples.assign(**{name: samples[name].mask(barren, 0.0) for name in variables})
    if method == "none":
        weights = claiming[variables] * 0 + 1
    elif method == "polygons" or (method == "ground" and nodes is None and "z" not in samples):
        weights = polygon_weights(claiming, variables, hull(positions(samples)) if outline is None else outline)
    else:
        weights = cell_weights(claiming, variables, cell, height)
        if nodes is not None:
            on_the_ground = ground_weights(claiming, variables, nodes.nodes, nodes.node_cells, nodes.node_sizes)
            if "z" in samples and (sheet_of if walled else dipping_sheet)(samples):
                on_the_ground = _alike_through_a_sheet(samples, on_the_ground, nodes)
            weights = on_the_ground if method == "ground" else weights * np.where(on_the_ground > 1e-3, 1, 1e-6)
    weights = weights.where(samples[variables].notna())
    return weights / weights.mean()


def _alike_through_a_sheet(samples: pd.DataFrame, weights: pd.DataFrame, nodes: Discretization) -> pd.DataFrame:
    """If the holes go right through, each one's samples share its weight by length.

    Where a sheet bends between holes, the nearest sample is one at a wall, and walls are seldom of the usual grade.
    """
    xyz, holes = positions(samples), hole_numbers(samples)
    if "from" not in samples or "length" not in samples:
        return weights
    depths = pd.Series(samples["from"].to_numpy()).groupby(holes)
    first, last = xyz[depths.idxmin()], xyz[depths.idxmax()]
    spans = np.linalg.norm(last - first, axis=1)[:, None]
    step = (last - first) / spans.clip(1e-9) * (samples["length"].median() + max(nodes.nodes.cell))
    full = nodes.node_cells[nodes.node_sizes > 0.5 * np.prod(nodes.nodes.cell)]
    stops = np.isin(nodes.nodes.locate(first - step), full) | np.isin(nodes.nodes.locate(last + step), full)
    if stops.mean() > _MOST_STOPPING_SHORT:
        return weights
    # A hole that runs along the sheet is shared out piece by piece.
    along = np.linalg.norm((xyz - first[holes]) @ (sheet_of(samples) or LEVEL).axes[:2].T, axis=1)
    pieces = [holes, (along // sparse_spacing(samples)).astype(int)]
    lengths = weights.notna().mul(samples["length"].fillna(samples["length"].median()), axis=0).where(weights.notna())
    return lengths * weights.groupby(pieces).transform("sum") / lengths.groupby(pieces).transform("sum")


def _weights_in_cells(xyz: Array, cell: float, height: float) -> Array:
    in_cells = (xyz - xyz.min(axis=0)) / (cell, cell, height)
    weights = np.zeros(len(xyz))
    for shift in (0.5 + np.outer(np.arange(_ORIGINS), EVEN_STEPS)) % 1:
        x, y, z = (in_cells + shift).astype(np.int64).T
        occupied, _ = pd.factorize((z * (y.max() + 1) + y) * (x.max() + 1) + x)
        crowd = np.bincount(occupied)
        weights += 1 / (crowd[occupied] * len(crowd))
    return np.asarray(weights / weights.mean())


def cell_weights(samples: pd.DataFrame, variables: Sequence[str], cell: float, height: float = np.inf) -> pd.DataFrame:
    """Each occupied cell shares one vote among its samples (Journel 1983), averaged over shifted origins.

    A column for each variable, with a mean of 1 over the samples that have it.
    """
    xyz, has = positions(laid_flat(samples, dipping_sheet(samples))), samples[list(variables)].notna()
    weights = pd.DataFrame(np.nan, samples.index, list(variables))
    for name in variables:
        weights.loc[has[name], name] = _weights_in_cells(xyz[has[name].to_numpy()], cell, height)
    return weights


def polygon_weights(samples: pd.DataFrame, variables: Sequence[str], outline: shapely.Geometry) -> pd.DataFrame:
    """Each sample weighs the area, inside the outline, that is nearer to it than to any other."""
    weights = pd.DataFrame(np.nan, samples.index, list(variables))
    for name in variables:
        has = samples[name].notna()
        places, which, crowd = np.unique(positions(samples[has], 2), axis=0, return_inverse=True, return_counts=True)
        areas = (shapely.area(influence_polygons(places, outline)) / crowd)[which]
        weights.loc[has, name] = np.maximum(areas / areas.mean(), 1e-6)
    return weights


def means_by_cell_size(samples: pd.DataFrame, variables: Sequence[str], cell: float, height: float) -> pd.DataFrame:
    """The declustered means with cells from an eighth of the given size to four times it."""
    means = {}
    for factor in 2 ** np.arange(-3, 2.1, 0.5):
        weights = cell_weights(samples, variables, cell * factor, height * factor)
        means[cell * factor] = {name: weighted_moments(samples[name], weights[name])[0] for name in variables}
    return pd.DataFrame.from_dict(means, orient="index")


def nearness_of_ground(samples: pd.DataFrame, ndim: int) -> Array:
    """The matrix that takes places to where the ground belongs to its nearest sample."""
    scale = np.array([1, 1, HEIGHT_COUNTS])[:ndim]
    plane = dipping_sheet(samples) if ndim == 3 else None
    return np.asarray(plane.axes.T * scale if plane else np.diag(scale))


def ground_weights(
    samples: pd.DataFrame, variables: Sequence[str], grid: Grid, cells: Array, sizes: Array
) -> pd.DataFrame:
    """Each sample weighs the modelled ground that is nearer to it than to any other: polygons, in two or three axes.

    The ground is these `cells` of the grid, each of its size. Height, or distance across a dipping lens, counts five
    times. No one sample speaks for ground far from them all, which the samples share as they would cells.
    """
    spacing, metric = sparse_spacing(samples), nearness_of_ground(samples, grid.ndim)
    count = int(np.clip(_PLACES_TO_A_SAMPLE * len(samples), *_PLACES))
    rows = spread_by_weight(sizes, count)
    offsets = (0.5 + np.outer(np.arange(count), EVEN_STEPS[: grid.ndim])) % 1
    places = (grid.to_world((grid.indices(cells[rows]) + offsets) * grid.cell) - grid.corner) @ metric
    weights = cell_weights(samples, variables, spacing, spacing / HEIGHT_COUNTS if grid.ndim == 3 else np.inf)
    has = samples[list(variables)].notna()
    for pattern in {bytes(row): row for row in has.to_numpy().T}.values():
        alike = [name for name in variables if np.array_equal(has[name], pattern)]
        own = has[alike[0]]
        xyz = positions(samples[own], grid.ndim)
        first, which = distinct_rows(xyz)
        xyz, crowd = xyz[first], np.bincount(which)
        reach = _SPACINGS_REACHED * sparse_spacing(samples[own])
        distances, nearest = nearest_point((xyz[:, : grid.ndim] - grid.corner) @ metric, places)
        near = np.clip(2 - distances / reach, 0, 1)
        shares = (np.bincount(nearest, near, len(xyz)) / crowd)[which] / count
        shares += (1 - near.mean() + 1e-6) * weights.loc[own, alike[0]].to_numpy() / own.sum()
        weights.loc[own, alike] = (shares / shares.mean())[:, None].repeat(len(alike), axis=1)
    return weights


def decluster(
    samples: pd.DataFrame,
    variable: Names,
    *,
    method: Literal["ground", "cells", "polygons", "none"] | None = None,
    layout: Region | None = None,
    cell: float | None = None,
    height: float | None = None,
) -> pd.Series | pd.DataFrame:
    """Weights that keep crowded samples from speaking for more ground than they sample.

    Parameters
    ----------
    variable
        One name, for a Series on the samples' index; or a list, for a DataFrame. The weights have a mean of 1, and are
        NaN where a sample has no value. One that is marked `borrowed` from another domain weighs next to nothing.
    method
        With `cells`, each occupied cell has one vote. With `polygons` a sample weighs the area nearest to it, and with
        `ground` the part of the `layout` nearest to it. The default is `ground` with a layout, and else `cells`.
    cell, height
        Of the cells. By default the spacing of the sparse holes, and a fifth of that.

    Examples
    --------
    >>> samples = pd.DataFrame({"x": [0, 0.001, 100], "y": 0, "Au": [9, 7, 2]})
    >>> gs.decluster(samples, "Au", cell=10).round(2).tolist()
    [0.75, 0.75, 1.5]
    """
    names, rows = checked_variables(samples, variable), with_holes(samples)
    method = method or ("ground" if layout else "cells")
    require_choice(method, ("ground", "cells", "polygons", "none"), "method")
    if method == "ground" and layout is None:
        raise InputError("Declustering by the ground needs a `layout`, from `lay_out_blocks`.")
    if layout:
        layout.require_dimensions_of(samples)
    cell, height = declustering_cell(rows, cell, height)
    parts = layout.parts if layout and layout.fills_its_nodes else None
    outline, walled = (layout.outline, layout.walled) if layout else (None, False)
    weights = declustering_weights(own_samples(rows), names, method, cell, height, outline, parts, walled)
    weights = weights.reindex(rows.index, fill_value=_TRACE).where(rows[names].notna())
    weights = weights.set_axis(samples.index)
    weights.attrs = {"of": fingerprint(samples)}
    with_origin(weights, method=method, cell=cell)
    return weights[variable].rename("weight") if isinstance(variable, str) else weights


def declustering_cell(samples: pd.DataFrame, cell: float | None, height: float | None) -> tuple[float, float]:
    if not all(each is None or each > 0 for each in (cell, height)):
        raise InputError(f"A cell's size and its height must be above zero; got {cell!r} and {height!r}.")
    cell = cell or float(f"{sparse_spacing(with_holes(samples)):.2g}")
    return cell, height or cell / HEIGHT_COUNTS
