"""Spreading work over dask's workers."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeVar
from uuid import uuid4

from geostat.core.compute.machine import usable_cores, usable_memory
from geostat.core.errors import InputError
from geostat.core.progress import Progress
from geostat.core.source import source_digest

Part = TypeVar("Part")
Result = TypeVar("Result")
_SHARE_OF_MEMORY = 0.7
# A worker's libraries, and the pages of its files.
_BYTES_BESIDE_THE_PARTS = 500_000_000
processes_at_work: list[Callable[[], int]] = []
"""A run says through this how many of its chapters share the machine just now."""


def map_parts(function: Callable[[Part], Result], parts: Sequence[Part], is_local: bool = False) -> list[Result]:
    """The function's result for each part, in order. No result may depend on how the workers share them.

    Work that `is_local` has too much data to be worth sending to a cluster.
    """
    if len(parts) <= 1:
        return [function(part) for part in parts]
    results: dict[int, Result] = {}
    client = None if is_local else _client()
    if client:
        _on_cluster(client, function, parts, results.__setitem__, len(parts))
    else:
        _on_this_machine(function, parts, results.__setitem__, threads())
    return [results[number] for number in range(len(parts))]


def as_finished(
    function: Callable[[Part], Result],
    parts: Sequence[Part],
    label: str,
    memory: int = 0,
    store: Callable[[Part, Result], object] | None = None,
    is_local: bool = False,
) -> list[Result]:
    """The same, showing progress. A part needs so many bytes of `memory` while it runs.

    With `store`, the list is empty: each part is handed to it with its result as its task ends, in any order and
    in the caller's thread, and the result is then forgotten.
    """
    progress = Progress(label, len(parts))
    results: dict[int, Result] = {}

    def receive(number: int, result: Result) -> None:
        if store:
            store(parts[number], result)
        else:
            results[number] = result
        progress.advance()

    if is_local:
        _on_this_machine(function, parts, receive, threads())
    elif client := _client():
        _on_cluster(client, function, parts, receive, 2 * workers())
    else:
        _on_this_machine(function, parts, receive, workers(memory))
    return [results[number] for number in sorted(results)]


def _on_this_machine(
    function: Callable[[Part], Result], parts: Sequence[Part], receive: Callable[[int, Result], None], count: int
) -> None:
    """One graph, with a task for each part, on so many workers."""
    from dask.callbacks import local_callbacks

    name = f"part-{uuid4().hex}"
    # A partial keeps dask from looking into the arguments.
    graph = {(name, number): (partial(function, part),) for number, part in enumerate(parts)}
    awaited = set(graph)

    def after_task(key: tuple[str, int], result: Result, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
        receive(key[1], result)
        awaited.remove(key)
        # dask would hold every result until the last.
        state["cache"][key] = None

    # Ours is passed by hand, since a callback that is registered goes to whichever thread next starts a graph.
    with local_callbacks() as registered:
        callbacks = [*registered, (None, None, None, after_task, None)]
        returned = _local_scheduler(count)(graph, list(graph), callbacks=callbacks, chunksize=1)
    # A scheduler from outside dask need not call back.
    for key, result in zip(graph, returned, strict=True):
        if key in awaited:
            receive(key[1], result)


def _local_scheduler(count: int) -> Callable[..., Sequence[Any]]:
    import dask.local
    import dask.threaded

    chosen = dask.config.get("scheduler", None)
    # Asking dask for its threads by name would import its distributed scheduler.
    if chosen in (None, "threads", dask.threaded.get) or _is_a_cluster(chosen):
        return partial(dask.threaded.get, num_workers=count) if count > 1 else dask.local.get_sync
    get: Callable[..., Sequence[Any]] = dask.base.get_scheduler(scheduler=chosen)
    return partial(get, num_workers=count) if isinstance(chosen, str) else get


def _on_cluster(
    client: Any,
    function: Callable[[Part], Result],
    parts: Sequence[Part],
    receive: Callable[[int, Result], None],
    most: int,
) -> None:
    """The cluster has no more parts than `most` at a time, so that results do not pile up there."""
    from distributed import as_completed

    from geostat.core.compute.worker_transfer import packed, unpacked

    if not parts:
        return
    # What the parts share travels once. It is a task, not scattered data, so that it outlives a lost worker.
    token = uuid4().hex
    shared = client.submit(partial(_same, packed(function, f"shared-{token}", client)), key=f"shared-{token}")
    # Left to itself, dask would queue the first parts where that result is, and leave other workers idle.
    places = iter(_threads_in_turn(client))
    numbers = {f"part-{token}-{number}": number for number in range(len(parts))}

    def start(key: str) -> Any:
        place = next(places, None)
        task = partial(_run_part, source_digest(), key, parts[numbers[key]])
        return client.submit(task, shared, key=key, workers=place, allow_other_workers=bool(place))

    started = map(start, numbers)
    running = as_completed(islice(started, most), loop=client.loop)
    for future in running:
        receive(numbers[future.key], unpacked(future.result(), client))
        future.release()
        running.update(islice(started, 1))


def _threads_in_turn(client: Any) -> list[str]:
    """The address of each worker, then of each that has a second thread, and so on."""
    counts = client.nthreads()
    turns = range(max(counts.values(), default=0))
    return [address for turn in turns for address, count in counts.items() if turn < count]


def _same(value: Any) -> Any:
    return value


def _run_part(source: str, key: str, part: Any, function: Any) -> Any:
    """With each task, since a worker may join after the cluster was checked."""
    from geostat.core.compute.worker_transfer import packed, unpacked

    if source != source_digest():
        raise InputError(
            f"A worker has another version of geostat-study (source {source_digest()[:8]}) than this machine "
            f"(source {source[:8]}). Install the same version on both."
        )
    return packed(unpacked(function)(part), key)


def _is_a_cluster(scheduler: Any) -> bool:
    return scheduler in ("dask.distributed", "distributed") or hasattr(scheduler, "scheduler_info")


def _client() -> Any:
    """None on a worker, whose own parts are not sent back to the cluster."""
    import dask

    chosen = dask.config.get("scheduler", None)
    if not _is_a_cluster(chosen):
        return None
    from distributed import get_client
    from distributed.worker import thread_state

    if hasattr(thread_state, "execution_state"):
        return None
    return get_client() if isinstance(chosen, str) else chosen


def workers(memory: int = 0) -> int:
    """How many parts can run at once, if each needs so many bytes. A number that the user set stands."""
    import dask

    if client := _client():
        return max(sum(client.nthreads().values()), 1)
    fitting = int(_SHARE_OF_MEMORY * usable_memory() // memory) if memory else usable_cores()
    return int(dask.config.get("num_workers", None) or max(min(_own_cores(), fitting), 1))


def threads() -> int:
    """On this machine, for a library that starts its own."""
    import dask

    return int(dask.config.get("num_workers", None) or _own_cores())


def _own_cores() -> int:
    """With more threads than that, batches are cut up for nothing, and the threads fight for the interpreter."""
    return -(-usable_cores() // max([1, *(count() for count in processes_at_work)]))


def memory_for_a_part() -> int:
    """In bytes: the least that any worker's thread has."""
    if client := _client():
        known = client.scheduler_info(n_workers=-1)["workers"].values()
        shares = [
            max(_SHARE_OF_MEMORY * worker["memory_limit"] - _BYTES_BESIDE_THE_PARTS, 0) / worker["nthreads"]
            for worker in known
            if worker["memory_limit"]
        ]
        return int(min(shares, default=2**62))
    return int(_SHARE_OF_MEMORY * usable_memory() / workers())
