"""A lazy array that joins its batches on every core. dask would use one, for a quarter of the whole time."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.array as da
import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.parallel import threads


class JoinedOnThreads(da.Array):  # type: ignore[misc]
    """Its chunks divide only the first axis. Whatever is made from it is a plain dask array."""

    def __dask_postcompute__(self) -> tuple[Any, tuple[()]]:
        return _joined, ()


def _joined(nested: list[Any]) -> Array:
    while isinstance(nested[0], list):
        nested = [each for (each,) in nested]
    whole = np.empty((sum(map(len, nested)), *nested[0].shape[1:]), nested[0].dtype)
    places = np.split(whole, np.cumsum(list(map(len, nested[:-1])), dtype=int))
    with ThreadPoolExecutor(threads()) as pool:
        list(pool.map(np.copyto, places, nested))
    return whole
