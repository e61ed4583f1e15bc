"""Spreading work over dask's workers."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from geostat.core.compute.machine import usable_cores, usable_memory
from geostat.core.progress import Progress

Part = TypeVar("Part")
Result = TypeVar("Result")
_SHARE_OF_MEMORY = 0.7
# A worker's libraries, and the pages of its files.
_BYTES_BESIDE_THE_PARTS = 500_000_000


def map_parts(function: Callable[[Part], Result], parts: Sequence[Part], is_local: bool = False) -> list[Result]:
    """The function's result for each part, in order. No result may depend on how the workers share them.

    Work that `is_local` has too much data to be worth sending to a cluster.
    """
    if len(parts) <= 1:
        return [function(part) for part in parts]
    if _client() and not is_local:
        return [result for _, result in _in_order(function, parts, len(parts))]
    import dask.threaded

    chosen, name = dask.config.get("scheduler", None), uuid4().hex
    # Asking dask for its threads by name would import its distributed scheduler.
    usual = chosen in (None, "threads", "dask.distributed")
    get = dask.threaded.get if usual else dask.base.get_scheduler(scheduler=chosen)
    # A partial keeps dask from looking into the arguments.
    graph = {(name, number): (partial(function, part),) for number, part in enumerate(parts)}
    return list(get(graph, list(graph)))


def as_finished(
    function: Callable[[Part], Result], parts: Sequence[Part], label: str, memory: int = 0
) -> Iterator[tuple[Part, Result]]:
    """Each part with its result, in order, showing progress. A part needs so many bytes of `memory` while it runs."""
    progress = Progress(label, len(parts))
    for done, each in enumerate(_in_order(function, parts, workers(memory)), 1):
        yield each
        progress.update(done)


def _in_order(function: Callable[[Part], Result], parts: Sequence[Part], count: int) -> Iterator[tuple[Part, Result]]:
    """A worker that is free takes the next part at once, but few results are left waiting for their turn."""
    started = deque[tuple[Part, Callable[[], Result]]]()
    with _starter(function, count) as start:
        for part in parts:
            started.append((part, start(part)))
            if len(started) >= 2 * count:
                yield (first := started.popleft())[0], first[1]()
        while started:
            yield (first := started.popleft())[0], first[1]()


@contextmanager
def _starter(function: Callable[[Part], Result], count: int) -> Iterator[Callable[[Part], Callable[[], Result]]]:
    """Starting a part gives the function that waits for its result."""
    import dask

    if client := _client():
        from geostat.core.compute.worker_transfer import packed, unpacked

        # What the parts share travels once. It is a task, not scattered data, so that it outlives a lost worker.
        key = f"shared-{uuid4().hex}"
        shared = client.submit(_contents, _Whole(packed(function, key, client)), key=key)
        # Left to itself, dask would queue the first parts where that result is, and leave other workers idle.
        threads = client.nthreads()
        turns = iter(
            [[each] for turn in range(max(threads.values(), default=0)) for each in threads if turn < threads[each]]
        )

        def start(part: Part) -> Callable[[], Result]:
            place, own = next(turns, None), f"part-{uuid4().hex}"
            future = client.submit(
                _call, shared, _Whole((own, part)), key=own, workers=place, allow_other_workers=bool(place)
            )
            return lambda: unpacked(future.result(), client)

        yield start
        return
    scheduler = dask.config.get("scheduler", None) or "threads"
    pool = ThreadPoolExecutor(1 if scheduler in ("sync", "synchronous", "single-threaded") else count)
    own = "synchronous" if scheduler in ("threads", "threading") else scheduler
    try:
        yield (
            lambda part: pool.submit(dask.delayed(partial(function, part), pure=False)().compute, scheduler=own).result
        )
    finally:
        pool.shutdown(cancel_futures=True)


class _Whole:
    """Keeps dask from looking into a part."""

    def __init__(self, part: Any) -> None:
        self.part = part


def _contents(given: _Whole) -> Any:
    return given.part


def _call(function: Any, given: _Whole) -> Any:
    from geostat.core.compute.worker_transfer import packed, unpacked

    task, part = given.part
    return packed(unpacked(function)(part), task)


def _client() -> Any:
    """None on a worker, whose own parts are not sent back to the cluster."""
    import dask

    if dask.config.get("scheduler", None) != "dask.distributed":
        return None
    from distributed import get_client
    from distributed.worker import thread_state

    return None if hasattr(thread_state, "execution_state") else get_client()


def workers(memory: int = 0) -> int:
    """How many parts can run at once, if each needs so many bytes. A number that the user set stands."""
    import dask

    if client := _client():
        return max(sum(client.nthreads().values()), 1)
    fitting = int(_SHARE_OF_MEMORY * usable_memory() // memory) if memory else usable_cores()
    return int(dask.config.get("num_workers", None) or max(min(usable_cores(), fitting), 1))


def threads() -> int:
    """On this machine, for a library that starts its own."""
    import dask

    return int(dask.config.get("num_workers", None) or usable_cores())


def memory_for_a_part() -> int:
    """In bytes: the least that any worker's thread has."""
    if client := _client():
        known = client.scheduler_info(n_workers=-1)["workers"].values()
        shares = [
            max(_SHARE_OF_MEMORY * each["memory_limit"] - _BYTES_BESIDE_THE_PARTS, 0) / each["nthreads"]
            for each in known
            if each["memory_limit"]
        ]
        return int(min(shares, default=2**62))
    return int(_SHARE_OF_MEMORY * usable_memory() / workers())
