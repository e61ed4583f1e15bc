"""Spreading a loop over dask's workers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


def map_parts(function: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    """The function's result for each part, in order. Callers cut parts by the problem, never by the workers."""
    if len(parts) <= 1:
        return [function(part) for part in parts]
    import dask

    # A partial keeps dask from searching the arguments for collections and hashing them.
    return list(dask.compute(*(dask.delayed(partial(function, part), pure=False)() for part in parts)))
