"""The cores and the memory that this process really has, within any container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _settings(controller: str, name: str) -> Iterator[list[str]]:
    """Of its control group and each above it, since the tightest one holds. Version 2 has no `controller`."""
    with suppress(OSError, ValueError):
        groups = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
        for own in (Path(path) for _, controllers, path in groups if controller in controllers.split(",")):
            for group in (own, *own.parents):
                with suppress(OSError):
                    yield (_GROUPS / controller / group.relative_to("/") / name).read_text().split()


def usable_cores() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    older = zip(_settings("cpu", "cpu.cfs_quota_us"), _settings("cpu", "cpu.cfs_period_us"), strict=False)
    for quota, period in (*_settings("", "cpu.max"), *(first + second for first, second in older)):
        counts += [math.ceil(int(quota) / int(period))] if quota.isdigit() else []
    return max(min(counts), 1)


def usable_memory() -> int:
    """In bytes: what is free on the machine, or what a container may use in all, if that is less."""
    import psutil

    limits = [*_settings("", "memory.max"), *_settings("memory", "memory.limit_in_bytes")]
    held = psutil.Process().memory_info().rss
    return min(
        psutil.virtual_memory().available, *(max(int(each) - held, 0) for (each,) in limits if each.isdigit()), 2**62
    )
