"""How kernels are compiled: cached, serial and free of the GIL, so that dask alone decides what runs in parallel."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

from geostat.core.compute.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, but none of the flags that assume there are no NaNs or infinities.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_SECONDS_FOR_A_TURN = 60


def kernel(function: Function) -> Function:
    return _compiled(function)


def inlined(function: Function) -> Function:
    """For a small step of a hot loop, where a call would cost more than the work."""
    return _compiled(function, inline="always")


def uncounted(function: Function) -> Function:
    """A kernel that allocates nothing, and so can skip the counting of references to its arrays.

    The counts are atomic: in a function called for every node they cost more than its work, and threads fight for them.
    """
    return _compiled(function, _nrt=False)


def folded_in(function: Function) -> Function:
    """An `uncounted` kernel that is copied into its callers once compiled. A call would push every array of a tree."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    folder, usual = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher: Any = numba.njit(cache=folder is not None, **_OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if folder and hasattr(dispatcher, "compile"):
        lock = folder / f"{function.__module__}.{function.__name__}.lock"
        dispatcher.compile = partial(_in_turn, dispatcher.compile, lock)
    return cast(Function, dispatcher)


def _in_turn(compile_for: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """A process that needs a kernel which another is compiling waits, and then finds it in the cache."""
    # numba's own lock comes first: a thread that holds it may go on to need this kernel.
    with global_compiler_lock, ExitStack() as held:
        # filelock raises the second on a file system that has no locks. Each process then compiles for itself.
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(lock, timeout=_SECONDS_FOR_A_TURN))
        return compile_for(signature)
