"""Where dask runs a chapter's work: on this machine's threads, or on a dask.distributed cluster."""

import os
from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from geostat.core.errors import InputError

_SECONDS_TO_CONNECT, _SECONDS_FOR_A_WORKER = 5, 600


def use_workers(folder: Path, workers: int | None, scheduler: str | None) -> None:
    """Temporary files go in the run's `folder`, since the system's folder for them is often in memory."""
    import dask.threaded

    dask.config.set(temporary_directory=os.environ.get("DASK_TEMPORARY_DIRECTORY") or str(folder))
    if scheduler:
        _shared_client(scheduler)
    dask.config.set(num_workers=workers, scheduler="dask.distributed" if scheduler else dask.threaded.get)


@cache
def _shared_client(address: str) -> Any:
    return connect(address)


def connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Check the address, and that it is running."
        ) from None


def _version() -> tuple[str, str]:
    from geostat.core.source import source_digest

    return metadata.version("geostat-study"), source_digest()


def check_cluster(address: str) -> None:
    """The scheduler, which unpickles the tasks, and every worker have this very geostat.

    A queue is given ten minutes to start a worker.
    """
    with connect(address) as client:
        _require_this_version(f"The scheduler at {address}", lambda: [client.run_on_scheduler(_version)])
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some, and run again.") from None
        _require_this_version(f"A worker of {address}", lambda: client.run(_version).values())


def worker_versions(address: str) -> dict[str, dict[str, str]]:
    """Of the software on each worker that is there now, by a number. A worker's address is no part of a study."""
    with connect(address) as client:
        found = client.run(_software)
    return {f"worker {number}": found[worker] for number, worker in enumerate(sorted(found), 1)}


def _software() -> dict[str, str]:
    from geostat.core.source import source_digest, versions

    return versions() | {"source": source_digest()}


def _require_this_version(who: str, ask: Callable[[], Iterable[tuple[str, str]]]) -> None:
    try:
        others = {tuple(each) for each in ask()} - {_version()}
    except (ImportError, AttributeError):
        raise InputError(
            f"{who} lacks this version of geostat-study. Install it for the scheduler and for every worker."
        ) from None
    for version, source in others:
        raise InputError(
            f"{who} has geostat-study {version} (source {source[:8]}), but this machine has "
            f"{_version()[0]} (source {_version()[1][:8]}). Install the same version on both."
        )
