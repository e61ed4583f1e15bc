"""Arrays that stand in a temporary file where memory has no room for them.

They are ordinary arrays to the code that uses them. It works through them in `slices`, or calls `release_pages` as it
goes, so that only the pages of its last steps stay in memory.
"""

import math
import mmap
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geostat.core.arrays import Array

RESIDENT_BYTES = 100_000_000
_LEAST_BYTES_FOR_A_FILE, CACHE_LINE = 2**22, 64


@dataclass
class _Room:
    free: float

    def give_back(self, size: int) -> None:
        self.free += size


_room: ContextVar[_Room | None] = ContextVar("room", default=None)
_files, _lock, _least_resident = weakref.WeakSet[mmap.mmap](), threading.Lock(), [0]


@contextmanager
def room_for(size: int) -> Iterator[None]:
    """In this thread, the `zeros` that are in memory at any time add up to no more bytes than these."""
    token = _room.set(_Room(size))
    try:
        yield
    finally:
        _room.reset(token)


def zeros(shape: tuple[int, ...], kind: Any) -> Array:
    """They start on a line of the cache, so that no vector straddles two."""
    size, room = math.prod(shape) * np.dtype(kind).itemsize, _room.get()
    if room and size > max(room.free, _LEAST_BYTES_FOR_A_FILE):
        return np.asarray(in_a_file(size).view(kind).reshape(shape))
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    if room:
        room.free -= size
        weakref.finalize(memory, room.give_back, size)
    return np.asarray(memory[-memory.ctypes.data % CACHE_LINE :][:size].view(kind).reshape(shape))


def in_a_file(size: int) -> Array:
    """Bytes of zero. The file has no name, so it goes with the array, or with a process that is killed."""
    folder = _folder()
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            # A disk that filled up under a mapped file would kill the process without a word.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            file.truncate(size)
            mapped = mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise OSError(
            f"A task that does not fit in memory needs {size / 1e9:.2g} GB more in {folder} ({error.strerror}). "
            "Make room there, or name another folder in DASK_TEMPORARY_DIRECTORY."
        ) from None
    with _lock:
        _files.add(mapped)
    return np.frombuffer(mapped, np.uint8)


def _folder() -> str:
    import dask

    if dask.config.get("scheduler", None) == "dask.distributed":
        from distributed import get_worker

        with suppress(ValueError):
            return str(get_worker().local_directory)
    return str(dask.config.get("temporary-directory", None) or tempfile.gettempdir())


def release_pages() -> None:
    """Hand the files' pages back to the system, once they add up. It keeps them for as long as it has room."""
    if not _files or not hasattr(mmap, "MADV_DONTNEED"):
        return
    import psutil

    with _lock:
        if (resident := psutil.Process().memory_info().rss) > _least_resident[0] + RESIDENT_BYTES:
            for mapped in _files:
                mapped.madvise(mmap.MADV_DONTNEED)
            _least_resident[0] = psutil.Process().memory_info().rss
        _least_resident[0] = min(_least_resident[0], resident)


def slices(count: int, step: int) -> Iterator[slice]:
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))
        release_pages()
