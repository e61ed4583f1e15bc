"""Large values on their way to or from a cluster's worker, which holds only a piece of them in memory at a time."""

import pickle
import threading
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np
from distributed import Client, get_client

from geostat.core.compute import spill

LEAST_BYTES = 2**25
_PIECE, _LEAST_ARRAY = 2**23, 2**16
_opening = threading.Lock()


@dataclass
class _Parcel:
    """Its large arrays wait at the scheduler as the metadata of a task, and so are forgotten with that task."""

    task: str
    rest: bytes
    sizes: list[int]
    opened: list[Any] = field(default_factory=list)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.task, self.rest, self.sizes)

    def fetch(self, client: Client) -> Any:
        starts = np.cumsum([0, *(size + -size % spill.CACHE_LINE for size in self.sizes)])
        whole = spill.in_a_file(int(starts[-1])).data
        arrays = [whole[start : start + size] for start, size in zip(starts, self.sizes, strict=False)]
        for number, array in enumerate(arrays):
            for part in spill.slices(len(array), _PIECE):
                array[part] = client.get_metadata([self.task, f"{number} {part.start}"])
        return pickle.loads(self.rest, buffers=arrays)


def packed(value: Any, task: str, client: Client | None = None) -> Any:
    """What this task is to return in the place of the value. A small value stands for itself."""
    arrays: list[memoryview] = []

    def stays_inside(array: pickle.PickleBuffer) -> bool:
        if array.raw().nbytes < _LEAST_ARRAY:
            return True
        arrays.append(array.raw())
        return False

    rest = cloudpickle.dumps(value, buffer_callback=stays_inside)
    if sum(map(len, arrays)) < LEAST_BYTES:
        return value
    for number, array in enumerate(arrays):
        for part in spill.slices(len(array), _PIECE):
            (client or get_client()).set_metadata([task, f"{number} {part.start}"], bytes(array[part]))
    return _Parcel(task, rest, list(map(len, arrays)))


def unpacked(given: Any, client: Client | None = None) -> Any:
    """While the scheduler still has the task. A worker's threads and tasks share one copy, in a file."""
    if not isinstance(given, _Parcel):
        return given
    with _opening:
        given.opened = given.opened or [given.fetch(client or get_client())]
    return given.opened[0]
