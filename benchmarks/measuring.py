"""The time, cores and memory of `geostat run`, for this code or for that of version 0.3."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

PROJECT = Path(__file__).resolve().parent.parent
BASELINE = "1d268e6"


class Cost(NamedTuple):
    seconds: float
    cores: float
    """Of the whole machine, which should be doing nothing else."""
    gigabytes: float
    """The peak resident size of the command and all its kernels together."""
    own_gigabytes: float
    """That of the largest of those processes."""


def baseline(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", BASELINE], cwd=PROJECT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / BASELINE, filter="data")
    return folder / BASELINE


def run(code: Path, *arguments: object, settings: Mapping[str, str] | None = None) -> Cost:
    command = [sys.executable, "-m", "geostat", "run", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(code)} | dict(settings or {})
    started, busy, peak, largest = time.monotonic(), _busy_seconds(), 0, 0
    with subprocess.Popen(command, cwd=code, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
                sizes = [member.memory_info().rss for member in family]
                peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}")
    seconds = time.monotonic() - started
    return Cost(seconds, (_busy_seconds() - busy) / seconds, peak / 1e9, largest / 1e9)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return float(times.user + times.system)
