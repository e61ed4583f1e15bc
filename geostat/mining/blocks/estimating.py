"""Blocks with one estimate each, by kriging or by inverse distance, which can be stated as realizations are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError, counted, warn
from geostat.core.findings import UNESTIMATED
from geostat.core.simulation.joint import Slab
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.blocks import INVERSE_DISTANCE, KRIGED, Blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import Density, TonnageModel
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.store import Realizations

Estimates = Mapping[str, xr.Dataset | xr.DataArray]
_SHAPES_AVERAGED = 25


def estimated_blocks(estimates: Estimates, layout: Layout) -> Blocks:
    """The domain has its expected shape.

    Where the search reached nothing, a metal counts as zero and anything else takes its mean. Such a block is never
    stated, unless all that it lacks is its density or a metal after the first variable.
    """
    values = {name: _values_of(name, estimate, layout) for name, estimate in estimates.items()}
    rock, is_unestimated = layout.rock(list(values)), np.zeros(len(layout.sizes), bool)
    has_rock = ~(values["thickness"] <= 0) if "thickness" in values else ~is_unestimated
    leading = next(iter(rock.grades), None)
    for name, column in values.items():
        is_lacking, grade = np.isnan(column), rock.grades.get(name)
        is_metal = grade is not None and grade.metal
        values[name] = np.where(is_lacking, 0.0 if is_metal else np.nanmean(column), column)
        is_lacking &= has_rock
        if name == leading or not (is_metal or name == rock.density.variable):
            is_unestimated |= is_lacking
        elif count := int((is_lacking & ~is_unestimated & layout.parts.inside).sum()):
            taken = "zero" if is_metal else "its mean"
            warn(UNESTIMATED, f"No pass reaches {name} in {counted(count, 'block')}, which are stated with {taken}.")
    columns = _expected_shape(layout, rock, values.get("thickness"))
    columns["tonnes"] = columns["volume"] * rock.density.of(values)
    columns |= {name: np.where(columns["volume"] > 0, values[name], np.nan) for name in rock.grades}
    deposit = Deposit({layout.name: _as_store(columns, layout)}, rock.grades, metres=rock.metres)
    is_kriged = all(isinstance(estimate, xr.Dataset) for estimate in estimates.values())
    method = KRIGED if is_kriged else INVERSE_DISTANCE
    return Blocks(deposit, {layout.name: layout}, estimate=method, unestimated={layout.name: is_unestimated})


def as_estimate(blocks: Blocks, method: str) -> Blocks:
    """The mean of one domain's realizations, to stand beside the other domains' estimates."""
    summary, read = blocks.summary(), blocks.store.read(slice(None))
    columns = {name: values.mean(axis=0) for name, values in read.items()}
    columns |= {name: summary[name].to_numpy() for name in blocks.deposit.grades}
    deposit = replace(blocks.deposit, domains={blocks.domain: _as_store(columns, blocks.layout)})
    return replace(blocks, deposit=deposit, estimate=method)


def _values_of(name: str, estimate: xr.Dataset | xr.DataArray, layout: Layout) -> Array:
    values = np.asarray(estimate["estimate"] if isinstance(estimate, xr.Dataset) else estimate, dtype=float)
    if values.shape != layout.sizes.shape:
        raise InputError(f"The estimates of {name} are not of this layout's blocks. Give the layout as their targets.")
    if np.isnan(values).all():
        raise InputError(f"No block has an estimate of {name}. Widen the last of its passes, or ask for fewer samples.")
    return values


@dataclass
class _Thickness:
    """At each node, in every realization of the shape."""

    at_the_nodes: Array
    batch_size: int

    def slabs(self, batch: int, count: int, skip: int = 0) -> Iterator[Slab]:
        values = np.broadcast_to(self.at_the_nodes[:, None], (len(self.at_the_nodes), count - skip))
        yield Slab(slice(0, len(values)), {"thickness": values}, {}, {})


def _expected_shape(layout: Layout, rock: TonnageModel, thickness: Array | None) -> Columns:
    """Each block's volume and, in a seam, its thickness and its depth."""
    parts = layout.parts
    if thickness is None and layout.fills_its_nodes:
        return {"volume": layout.sizes * rock.metres**3}
    by_block = np.ones(len(layout.sizes)) if thickness is None else thickness.clip(0)
    count = min(layout.shapes, _SHAPES_AVERAGED) if layout.presence else 1
    source = _Thickness(by_block @ parts.measures / parts.node_sizes, count)
    averaging = Averaging(source, parts, replace(rock, grades={}, density=Density(1.0)), presence=layout.presence)
    batch = averaging.batch(0, count)
    return {str(name): array.values.mean(axis=0) for name, array in batch.items() if "block" in array.dims}


def _as_store(columns: Columns, layout: Layout) -> Realizations:
    batch = xr.Dataset({name: (("realization", "block"), values[None]) for name, values in columns.items()})
    return Realizations(None, 1, layout.blocks, layout.parts.block_cells, layout.sizes, [batch])
