import os

import pytest

from geostat.core.compute import machine


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000", "job/memory.max": "4000"}),
        (
            "4:memory:/job\n3:cpu,cpuacct:/job",
            {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "9"},
        ),
    ],
)
def test_a_containers_limits_hold_whichever_group_sets_them(tmp_path, monkeypatch, own, files):
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(64)), raising=False)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "none")
    assert (machine.usable_cores(), machine.usable_memory() > 1e6) == (64, True)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    assert (machine.usable_cores(), machine.usable_memory()) == (1, 0)


def test_a_container_has_its_limit_less_what_it_uses_and_cannot_give_back(tmp_path, monkeypatch):
    files = {"own": "0::/", "memory.max": "9000", "memory.current": "7000", "memory.stat": "anon 9\ninactive_file 500"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    assert machine.usable_memory() == 2500
