"""Where dask runs a chapter's work: on this machine's threads, or on a dask.distributed cluster."""

from functools import cache
from importlib import metadata
from typing import Any

from geostat.errors import InputError

_SECONDS_TO_CONNECT, _SECONDS_FOR_A_WORKER = 5, 600


def use_workers(workers: int | None, scheduler: str | None) -> None:
    import dask

    if scheduler:
        _shared_client(scheduler)
    dask.config.set(num_workers=workers, scheduler="dask.distributed" if scheduler else "threads")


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


def _worker_version() -> tuple[str, str]:
    from geostat.runner.workspace import source_digest

    return metadata.version("geostat-study"), source_digest()


def check_cluster(address: str) -> None:
    """The scheduler answers, and every worker has this very geostat. A queue is given ten minutes to start one."""
    with connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
            versions = client.run(_worker_version)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some, and run again.") from None
        except (ImportError, AttributeError):
            raise InputError(
                f"The workers of {address} lack this version of geostat-study. Install it on them."
            ) from None
    for worker, (version, source) in versions.items():
        if (version, source) != _worker_version():
            raise InputError(
                f"Worker {worker} has geostat-study {version} (source {source[:8]}), but this machine has "
                f"{_worker_version()[0]} (source {_worker_version()[1][:8]}). Install the same version on both."
            )
