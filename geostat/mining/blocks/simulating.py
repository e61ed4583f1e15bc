"""From nodes to blocks."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, counted, require_choice
from geostat.core.geometry.grid import Grid
from geostat.core.simulation.joint_models import JointModel
from geostat.core.simulation.resampling import Resampling
from geostat.core.source import code_digest
from geostat.core.statistics.arguments import Names, Weights, checked_variables, one_weight
from geostat.core.statistics.declustering import decluster
from geostat.core.units import METRES
from geostat.mining.blocks.averaging import Averaging, Probes
from geostat.mining.blocks.blocks import Blocks, block_coordinates
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import grade_of, in_order_of_support
from geostat.mining.blocks.layouts import Layout, density_of, require_likely
from geostat.mining.blocks.store import Realizations, held_batches, write_batches
from geostat.mining.files.records import digest


def simulate_blocks(
    model: JointModel,
    layout: Layout,
    *,
    realizations: int = 100,
    seed: int = 1,
    folder: str | PathLike[str] | None = None,
    keep_nodes: bool = True,
) -> Blocks:
    """Simulate the layout's nodes on dask, undo the transforms, and average to blocks: grades by mass.

    A model that has not been centred on the layout is centred first.

    Parameters
    ----------
    folder
        Keep the realizations there instead of in memory. Those that it already holds are not simulated again.
    keep_nodes
        Keep a few thousand nodes too, for `Checks`.

    Returns
    -------
    The blocks. `blocks["Au"]` and `blocks["tonnes"]` are arrays (realization, [z,] y, x), and `to_dataset()` has them
    all. There are also `within(limits)`, `totals()`, `by_limit()`, `by_bench(height)`, `summary()` and
    `table(categories)`. `with_sum("nsr", {"Cu": 70}, "$/t")` adds a weighted sum as a variable, and
    `without_patches(tonnes)` leaves out isolated ore.
    It plots maps in plan, or with `kind="totals"` the histograms of the totals.

    Examples
    --------
    >>> samples = gs.synthetic.teaching_deposit().samples.assign(thickness=2.0)
    >>> square = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    >>> layout = gs.lay_out_blocks(samples, (100, 100), density=2.5, outline=square)
    >>> model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"]))
    >>> gs.simulate_blocks(model, layout, realizations=2).totals()["tonnes"].round().tolist()
    [5000000.0, 5000000.0]
    """
    if not isinstance(model, JointModel) or not isinstance(layout, Layout):
        raise InputError("Give the model from `fit_simulation`, and then the layout from `lay_out_blocks`.")
    layout.require_support_of(model.samples, model.variables)
    rock, probes = layout.rock(model.variables), Probes.choose(layout.parts, model.samples)
    simulation = model.simulation(layout, seed)
    averaging = Averaging(simulation, layout.parts, rock, probes.nodes[: None if keep_nodes else 1], layout.presence)
    label = "batches by the textbook method, for comparison" if model.is_textbook else "batches"
    blocks = averaged(averaging, layout, realizations, folder, [simulation.groups, seed], label)
    return replace(blocks, probes=probes if keep_nodes else None, seed=seed, models={layout.name: model})


def resample_blocks(
    samples: pd.DataFrame,
    variables: Names,
    layout: Layout,
    *,
    weights: Weights = None,
    realizations: int = 100,
    seed: int = 1,
    folder: str | PathLike[str] | None = None,
) -> Blocks:
    """For too few samples for a variogram: each realization gives all the blocks one mean, by the Bayesian bootstrap.

    It cannot go beyond the samples' own values, so with a skewed grade its interval is too narrow. The result is as
    from `simulate_blocks`.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": [1, 2, 2, 3]})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.0))
    >>> bool(blocks.totals()["tonnes"].between(10_000, 30_000).all())
    True
    """
    names = checked_variables(samples, variables)
    layout.require_support_of(samples, names)
    shares = one_weight(samples, names, decluster(samples, names, layout=layout) if weights is None else weights)
    rock, nodes = layout.rock(names), len(layout.parts.node_cells)
    samples, shares = samples[~np.isnan(shares)], shares[~np.isnan(shares)]
    yields = {name: grade.weighted_by for name, grade in rock.grades.items() if grade.weighted_by}
    source = Resampling(samples, names, list(rock.grades), shares, nodes, seed, layout.name, weighted_by=yields)
    averaging = Averaging(source, layout.parts, rock, presence=layout.presence)
    blocks = averaged(averaging, layout, realizations, folder, [samples[names], shares, seed])
    return replace(blocks, resampled=[layout.name], seed=seed)


def averaged(
    averaging: Averaging, layout: Layout, count: int, folder: Any, basis: object, label: str = "batches"
) -> Blocks:
    """`basis` is all that the source's values depend on."""
    parts, size = layout.parts, averaging.source.batch_size
    shape = (count, parts.blocks, parts.block_cells, parts.sizes)
    if folder is None:
        store = Realizations(None, *shape, held_batches(averaging.batch, count, size, averaging.memory))
    else:
        of_the_blocks = [layout.shape_digest, layout.name, parts, averaging.rock, averaging.probes]
        own = Path(folder, digest([basis, of_the_blocks, code_digest()])[:20])
        write_batches(own, averaging.batch, count, size, label, averaging.memory)
        store = Realizations(own, *shape)
    deposit = Deposit({layout.name: store}, averaging.rock.grades, metres=averaging.rock.metres)
    return Blocks(deposit, {layout.name: layout})


def average_to_blocks(
    nodes: xr.DataArray | xr.Dataset,
    blocks: Layout | Grid,
    *,
    density: float | str | None = None,
    units: Mapping[str, str] | None = None,
    length_unit: str | None = None,
) -> xr.Dataset:
    """Average values at nodes to blocks: grades by mass, and a seam's `thickness` by area.

    Parameters
    ----------
    nodes
        Simulated or kriged on a layout's `nodes`, or on a grid's `refined(parts)`.
    blocks
        With a layout, each node weighs its share of the domain. With a grid it weighs in full, or nothing if it is NaN.
    density, units, length_unit
        As for `lay_out_blocks`, and by default the layout's. A grade per m3 averages by volume.

    Returns
    -------
    Each variable, with each block's `tonnes` and its `volume` in m3. It is lazy if the nodes are. `Classifier`,
    `statement` and `curves_by_category` take it; a kriged model has no bands.

    Examples
    --------
    >>> blocks = gs.Grid((0, 0), (10, 10), (1, 1))
    >>> nodes = blocks.refined((2, 1))
    >>> seam = xr.Dataset({"thickness": nodes.label(np.array([1, 3])), "ash": nodes.label(np.array([20, 12]))})
    >>> found = gs.average_to_blocks(seam, blocks, density=1.5)
    >>> found["tonnes"].item(), found["ash"].item()
    (300.0, 14.0)
    """
    nodes = nodes.to_dataset(name=nodes.name or "grade") if isinstance(nodes, xr.DataArray) else nodes
    layout, blocks = (blocks, blocks.blocks) if isinstance(blocks, Layout) else (None, blocks)
    units = {name: each.unit for name, each in (layout.grades if layout else {}).items()} | dict(units or {})
    length_unit = require_choice(length_unit or (layout.length_unit if layout else "m"), METRES, "length_unit")
    parts = [max(nodes.sizes.get(axis, 0) // count, 1) for axis, count in zip("xyz", blocks.shape, strict=False)]
    fine, metres = layout.nodes if layout else blocks.refined(parts), METRES[length_unit]
    for axis, places in fine.coordinates().items():
        places = places[1] if isinstance(places, tuple) else places
        same_shape = axis in nodes.coords and nodes[axis].shape == places.shape
        if not same_shape or not np.allclose(nodes[axis], places, 0, 1e-4):
            raise InputError(
                f"The nodes do not fill these blocks along {axis}. Use a layout's `nodes`, or `grid.refined(parts)`."
            )
    if "z" in nodes.dims and blocks.ndim == 2:
        raise InputError("The nodes are in 3-D, but the blocks are not.")
    if blocks.ndim == 2 and "thickness" not in nodes:
        raise InputError("Tonnes in plan need a thickness. Add one, as in `nodes.assign(thickness=2.0)`.")
    (nodes,) = xr.broadcast(nodes.reset_coords(drop=True).astype(float))
    first = nodes.isel(realization=0) if "realization" in nodes.dims else nodes
    rule = density_of(density, first, units) or (layout.rock(list(map(str, nodes))).density if layout else None)
    if rule is None:
        raise InputError("Tonnes need a `density`, in t/m3.")
    require_likely(rule, first)
    lengths = ["thickness"] if blocks.ndim == 2 else []
    grades = {
        str(n): grade_of(str(n), units.get(str(n), ""), is_density=n == rule.variable)
        for n in nodes
        if n not in lengths
    }
    grades |= {
        name: own for name, own in (layout.grades if layout else {}).items() if own.weighted_by and name in grades
    }
    height = nodes["thickness"] if lengths else xr.ones_like(next(iter(nodes.values())))
    inside = height.notnull() & (nodes.notnull().to_dataarray().all("variable") | (height == 0))
    shares = inside * (layout.shares().variable if layout else 1.0)
    if layout and (lacking := int((layout.mask.variable & ~inside).sum(fine.dims).max())):
        raise InputError(f"{counted(lacking, 'node')} of the layout have no value. Widen the search, or mend the mask.")
    volume = (height * shares * np.prod(fine.cell) * metres**3).where(inside, 0)
    heavy = rule.intercept + (rule.slope * nodes[rule.variable] if rule.variable else 0)
    amounts = {"volume": volume, "tonnes": volume * heavy, "_nodes": shares}
    for name in in_order_of_support(grades, grades):
        amounts[name] = nodes[name] * amounts[grades[name].support]
    sums = xr.Dataset(amounts).coarsen(dict(zip("xyz", parts, strict=False))).sum()
    result = sums[["tonnes", "volume"]].assign_attrs(length_unit=length_unit)
    for name, grade in grades.items():
        result[name] = sums[name] / sums[grade.support].where(sums[grade.support] > 0)
        result[name].attrs = ({"units": grade.unit} if grade.unit else {}) | (
            {"density": 1} if grade.is_density else {}
        )
        if grade.weighted_by:
            result[name].attrs["weighted_by"] = grade.weighted_by
    if lengths:
        filled = sums["_nodes"].where(sums["_nodes"] > 0)
        result["thickness"] = sums["volume"] / (filled * np.prod(fine.cell) * metres**3)
    return xr.Dataset(result.assign_coords(block_coordinates(blocks)).data_vars, attrs={"length_unit": length_unit})
