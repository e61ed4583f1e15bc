"""How kernels are compiled: cached, serial and free of the GIL, so that dask alone decides what runs in parallel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, but none of the flags that assume there are no NaNs or infinities.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a small step of a hot loop, where a call would cost more than the work."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def uncounted(function: Function) -> Function:
    """A kernel that allocates nothing, and so can skip the counting of references to its arrays.

    The counts are atomic: in a function called for every node they cost more than its work, and threads fight for them.
    """
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))
