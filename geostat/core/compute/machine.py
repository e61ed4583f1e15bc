"""The cores and the memory that this process really has, within any container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MEMORY_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def _groups(controller: str) -> Iterator[Path]:
    """Its control group and each above it, since the tightest one holds. Version 2 has no `controller`."""
    with suppress(OSError, ValueError):
        groups = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
        for own in (Path(path) for _, controllers, path in groups if controller in controllers.split(",")):
            yield from (_GROUPS / controller / group.relative_to("/") for group in (own, *own.parents))


def _setting(group: Path, name: str) -> list[str]:
    with suppress(OSError):
        return (group / name).read_text().split()
    return []


def usable_cores() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    older = [_setting(group, "cpu.cfs_quota_us") + _setting(group, "cpu.cfs_period_us") for group in _groups("cpu")]
    for quota, period in filter(None, [*(_setting(group, "cpu.max") for group in _groups("")), *older]):
        counts += [math.ceil(int(quota) / int(period))] if quota.isdigit() else []
    return max(min(counts), 1)


def usable_memory() -> int:
    """In bytes: what is free on the machine, or what a container has left, if that is less."""
    import psutil

    free = [psutil.virtual_memory().available]
    for controller, limit_file, usage_file, cached in _MEMORY_FILES:
        for group in _groups(controller):
            if (limit := _setting(group, limit_file)) and limit[0].isdigit():
                used = int((_setting(group, usage_file) or [psutil.Process().memory_info().rss])[0])
                statistics = _setting(group, "memory.stat")
                # The kernel gives back the pages of files that are no longer read.
                spare = int(statistics[statistics.index(cached) + 1]) if cached in statistics else 0
                free.append(max(int(limit[0]) - used + spare, 0))
    return int(min(free))
