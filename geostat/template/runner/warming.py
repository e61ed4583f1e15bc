"""What a Jupyter kernel does before its first chapter, and between chapters."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

SETTINGS = {
    # dask is the only source of parallelism.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "GEOSTAT_STILL_FIGURES": "1",
    # A kernel that is forked has imported matplotlib before Jupyter can choose this for it.
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    # glibc would hand each large array back to the system, and fault its pages in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}
_BYTES_WORTH_COLLECTING, _bytes_kept = 250_000_000, [500_000_000]
KERNEL_ARGUMENTS = ("--HistoryManager.enabled=False", "--InteractiveShell.cache_size=0")
_MODULES = (
    "geostat.report",
    "geostat.plot.views.models",
    "geostat.plot.views.resources",
    "dask.array",
    "ipykernel.ipkernel",
)
_SHARED_WITH_THE_COMMAND = (
    "geostat.template.runner.study_run",
    "geostat.template.runner.managers",
    "PIL.PngImagePlugin",
)
before_the_next: list[Callable[[], None]] = []
"""What a chapter leaves to be done after its last cell, from the last of these to the first."""


def warm_up() -> None:
    # Each kernel would spend a fifth of a second on a debugger that no one can attach.
    sys.modules.setdefault("debugpy", None)  # type: ignore[arg-type]
    with _spared_collecting():
        for name in _MODULES:
            import_module(name)
        from geostat.core.variograms.models import Spherical, Variogram

        Variogram([Spherical(1, 1)])(0)


def import_what_is_shared() -> None:
    with _spared_collecting():
        for name in _SHARED_WITH_THE_COMMAND:
            import_module(name)
        import_module("geostat.core.source").code_digest()
        import_module("geostat.template.study.schema.study").Study.model_rebuild()


@contextmanager
def _spared_collecting() -> Iterator[None]:
    """Modules live as long as the process, so the garbage collector need not walk them again."""
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    gc.enable()


def tidy() -> None:
    """After a chapter. Collecting takes a tenth of a second, so it waits until there is memory to gain."""
    import psutil

    while before_the_next:
        before_the_next.pop()()
    if psutil.Process().memory_info().rss > _bytes_kept[0] + _BYTES_WORTH_COLLECTING:
        gc.collect()
        with suppress(OSError, AttributeError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
        _bytes_kept[0] = psutil.Process().memory_info().rss


def use_settings() -> None:
    """For a process that has yet to import numpy, in the place of starting with `SETTINGS`."""
    os.environ.update(SETTINGS)
    with suppress(OSError, AttributeError):
        for option, name in ((-3, "MALLOC_MMAP_THRESHOLD_"), (-1, "MALLOC_TRIM_THRESHOLD_")):
            ctypes.CDLL(None).mallopt(option, int(SETTINGS[name]))
