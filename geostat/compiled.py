"""How kernels are compiled: cached, serial and free of the GIL, so that dask alone decides what runs in parallel."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, but none of the flags that assume there are no NaNs or infinities.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_PACKAGE = Path(__file__).parent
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


@cache
def cache_folder() -> Path | None:
    """One for each state of the kernels' sources, since numba sees a change only in a kernel's own file."""
    name, own = f"kernels-{_sources_digest()}", _PACKAGE / "__pycache__"
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for parent in (*chosen, own, platformdirs.user_cache_path("geostat-study")):
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
            # Other installations may share the other two places.
            for stale in set(own.glob("kernels-*")) - {own / name}:
                shutil.rmtree(stale, ignore_errors=True)
            return parent / name
    return None


def _sources_digest() -> str:
    """Of the modules with kernels, and those that they import, whose constants are compiled in."""
    sources = {
        ".".join(path.relative_to(_PACKAGE).with_suffix("").parts): path.read_bytes() for path in _PACKAGE.rglob("*.py")
    }
    kernels = {name for name, text in sources.items() if re.search(rb"^from (numba|geostat\.compiled)\b", text, re.M)}
    imported = {
        each.decode() for name in kernels for each in re.findall(rb"from geostat(?:\.| import )([\w.]+)", sources[name])
    }
    return hashlib.sha256(b"".join(sources.get(name, b"") for name in sorted(kernels | imported))).hexdigest()[:16]
