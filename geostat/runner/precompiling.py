"""On a first run, a process that compiles the kriging while the chapters are still compiling the simulation."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geostat.compiled import cache_folder
from geostat.machine import usable_cores


def _mark() -> Path | None:
    return (folder := cache_folder()) and folder / "precompiled"


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """A chapter that comes to a kernel first compiles it itself."""
    if not (mark := _mark()) or mark.exists() or usable_cores() == 1:
        yield
        return
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-P", "-m", __spec__.name], **quiet) as process:  # type: ignore[call-overload]
        try:
            yield
        finally:
            process.kill()


def compile_kriging() -> None:
    import geostat as gs

    deposit = gs.synthetic.teaching_deposit()
    for most in (8, 50):
        gs.krige(
            deposit.samples, "grade", deposit.samples[["x", "y"]], deposit.model, search=gs.Search(max_samples=most)
        )


if __name__ == "__main__":
    compile_kriging()
    if mark := _mark():
        mark.touch()
