"""Batches of realizations as a lazy dask array."""

from collections.abc import Callable, Sequence
from uuid import uuid4

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid


def batch_counts(realizations: int, batch_size: int) -> list[int]:
    if not isinstance(realizations, int | np.integer) or not 1 <= realizations <= size_caps.REALIZATIONS:
        raise InputError(
            f"Ask for a whole number of realizations, from 1 to {size_caps.REALIZATIONS:,}; got {realizations!r}."
        )
    return [int(min(batch_size, realizations - first)) for first in range(0, realizations, batch_size)]


def lazy_variables(
    compute: Callable[[int, int], Array],
    names: Sequence[str],
    grid: Grid,
    realizations: int,
    batch_size: int,
    dtype: DTypeLike = np.float32,
) -> xr.Dataset:
    """One task a batch: `compute(batch, count)` gives its realizations, as (realization, variable, [z,] y, x)."""
    import dask.array as da

    from geostat.core.simulation.joining import JoinedOnThreads

    counts = batch_counts(realizations, batch_size)
    key = f"realizations-{uuid4().hex}"
    shape = (len(names), *grid.array_shape)
    tasks = {(key, batch, *[0] * len(shape)): (compute, batch, count) for batch, count in enumerate(counts)}
    array = da.Array(tasks, key, (tuple(counts), *((length,) for length in shape)), dtype=dtype)
    variables = {}
    for place, name in enumerate(names):
        own = array[:, place]
        variables[name] = (("realization", *grid.dims), JoinedOnThreads(own.dask, own.name, own.chunks, dtype=dtype))
    return xr.Dataset(variables, {"realization": np.arange(realizations), **grid.coordinates()})


def active_cells(grid: Grid, mask: Array | xr.DataArray | None) -> Array:
    grid.require_affordable()
    if mask is None:
        return np.arange(grid.size)
    if np.shape(mask) != grid.array_shape or not np.any(mask):
        raise InputError(f"The mask must have the shape {grid.array_shape} and a true cell; got {np.shape(mask)}.")
    return np.flatnonzero(np.asarray(mask))
