"""On a first run, processes that compile the usual kernels while Jupyter starts and the tables are read."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from geostat.core.compute.kernel_cache import cache_folder
from geostat.core.compute.machine import usable_cores


def _simulate() -> None:
    import geostat as gs

    samples, grid = gs.synthetic.teaching_deposit().samples, gs.Grid([0, 0], [10, 10], [60, 60])
    # With a nugget the weights are solved in single precision, and without one in double.
    for nugget in (0.1, 0.0):
        model = gs.Variogram([gs.Spherical(1 - nugget, 100)], nugget)
        gs.simulate_gaussian(samples, "grade", grid, model, realizations=2, seed=1).compute()


def _krige(most: int) -> None:
    import geostat as gs

    deposit = gs.synthetic.teaching_deposit()
    gs.krige(deposit.samples, "grade", deposit.samples[["x", "y"]], deposit.model, search=gs.Search(max_samples=most))


JOBS: dict[str, Callable[[], None]] = {
    "few-neighbours": partial(_krige, 8),
    "many-neighbours": partial(_krige, 70),
    "simulation": _simulate,
}
"""With few cores the simulation comes last, since an early chapter is then compiling it."""


def _mark(job: str) -> Path | None:
    return (folder := cache_folder()) and folder / f"{job}.compiled"


@contextmanager
def compiling_ahead(workers: int | None, say: Callable[[str], None]) -> Iterator[None]:
    """A chapter that comes to a kernel first compiles it itself."""
    jobs = [job for job in JOBS if (mark := _mark(job)) and not mark.exists()]
    count, quiet = min(len(jobs), min(workers or usable_cores(), usable_cores()) - 1), subprocess.DEVNULL
    # A mark of its own, since with one core no job is ever run.
    if not (finished := _mark("run")) or not finished.exists():
        say("This first run also compiles the numerical code, so some chapters take longer than they will.")
    with ExitStack() as started:
        for first in range(count):
            command = [sys.executable, "-P", "-m", __spec__.name, *jobs[first::count]]
            process = started.enter_context(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            started.callback(process.kill)
        yield
    if finished:
        finished.touch()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        JOBS[name]()
        if done := _mark(name):
            done.touch()
