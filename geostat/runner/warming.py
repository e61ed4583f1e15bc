"""What a Jupyter kernel does before its first chapter."""

import gc
from importlib import import_module

KERNEL_ARGUMENTS = ("--HistoryManager.enabled=False", "--InteractiveShell.cache_size=0")
_MODULES = (
    "geostat.report.chapter",
    "geostat.report.model_views",
    "geostat.report.resource_views",
    "zarr",
    "dask.array",
)


def warm_up() -> None:
    """The modules live as long as the kernel, so the garbage collector is spared walking them again."""
    gc.disable()
    for name in _MODULES:
        import_module(name)
    import geostat as gs

    gs.Variogram([gs.Spherical(1, 1)])(0)
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    gc.enable()
