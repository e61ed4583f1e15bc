"""Batches of realizations as a lazy dask array."""

from collections.abc import Callable, Sequence
from typing import Any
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


def lazy_realizations(
    compute: Callable[[int, int], Array], grid: Grid, realizations: int, batch_size: int, dtype: DTypeLike
) -> xr.DataArray:
    """One task a batch: `compute(batch, count)` gives its realizations on the grid."""
    array = _lazy(compute, grid.array_shape, realizations, batch_size, dtype)
    coordinates = {"realization": np.arange(realizations), **grid.coordinates()}
    return xr.DataArray(array, dims=("realization", *grid.dims), coords=coordinates)


def lazy_variables(
    compute: Callable[[int, int], Array], names: Sequence[str], grid: Grid, realizations: int, batch_size: int
) -> xr.Dataset:
    """The same where each realization holds a grid for each of these variables."""
    array = _lazy(compute, (len(names), *grid.array_shape), realizations, batch_size, np.float32)
    variables = {name: (("realization", *grid.dims), _joining(array[:, place])) for place, name in enumerate(names)}
    return xr.Dataset(variables, {"realization": np.arange(realizations), **grid.coordinates()})


def _lazy(
    compute: Callable[[int, int], Array], shape: Sequence[int], realizations: int, batch_size: int, dtype: DTypeLike
) -> Any:
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    counts, name = batch_counts(realizations, batch_size), f"realizations-{uuid4().hex}"
    tasks = {(name, batch, *[0] * len(shape)): (compute, batch, count) for batch, count in enumerate(counts)}
    chunks = (tuple(counts), *((length,) for length in shape))
    return _joining(da.Array(HighLevelGraph.from_collections(name, tasks), name, chunks, dtype=dtype))


def _joining(array: Any) -> Any:
    from geostat.core.simulation.joining import JoinedOnThreads

    return JoinedOnThreads(array.dask, array.name, array.chunks, dtype=array.dtype)


def active_cells(grid: Grid, mask: Array | xr.DataArray | None) -> Array:
    if mask is None:
        return np.arange(grid.size)
    if np.shape(mask) != grid.array_shape or not np.any(mask):
        raise InputError(f"The mask must have the shape {grid.array_shape} and a true cell; got {np.shape(mask)}.")
    return np.flatnonzero(np.asarray(mask))
