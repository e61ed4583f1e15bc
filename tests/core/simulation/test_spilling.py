import errno
import os
import time

import dask
import numpy as np
import pytest

import geostat as gs
from geostat.core.compute import spill, worker_transfer
from geostat.mining.blocks import store

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")


@pytest.fixture(scope="module")
def small():
    samples = gs.synthetic.teaching_deposit().samples.assign(thickness=2.0)
    layout = gs.lay_out_blocks(samples, (20, 20), density=2.5)
    model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"])).centred(layout, 1)
    return lambda: gs.simulate_blocks(model, layout, realizations=10).to_dataset().compute()


@pytest.fixture
def files(monkeypatch):
    """The sizes of the files that are made, where even a small array is worth one and no page is kept."""
    sizes, make = [], spill.in_a_file
    monkeypatch.setattr(spill, "in_a_file", lambda size: sizes.append(size) or make(size))
    monkeypatch.setattr(spill, "_LEAST_BYTES_FOR_A_FILE", 0)
    monkeypatch.setattr(spill, "RESIDENT_BYTES", -(10**12))
    return sizes


def test_only_what_passes_the_room_goes_to_a_file_and_freed_room_is_used_again(files):
    with spill.room_for(1000):
        first, second = spill.zeros((100,), float), spill.zeros((50, 2), np.float32)
        assert files == [400]
        del first
        third = spill.zeros((120,), float)
    assert files == [400]
    assert (second.shape, second.any(), third.ctypes.data % 64) == ((50, 2), False, 0)


def test_tasks_with_no_room_give_the_same_bits_and_leave_no_file(small, files, monkeypatch, tmp_path):
    in_memory = small()
    assert not files
    monkeypatch.setattr(store, "_MOST_BYTES_A_TASK", 0)
    with dask.config.set(temporary_directory=str(tmp_path / "not yet made")):
        assert small().identical(in_memory)
    assert len(files) > 10
    assert not list((tmp_path / "not yet made").iterdir())


def test_a_full_disk_is_an_error_that_names_the_folder(monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    with dask.config.set(temporary_directory=str(tmp_path)), pytest.raises(OSError, match="needs 3 GB more") as raised:
        spill.in_a_file(3 * 10**9)
    assert str(tmp_path) in str(raised.value)


def test_a_model_and_its_results_travel_in_pieces_that_the_scheduler_then_forgets(small, files, monkeypatch):
    from distributed import Client, LocalCluster

    alone = small()
    for name, value in {"LEAST_BYTES": 1, "_LEAST_ARRAY": 1000, "_PIECE": 100_000}.items():
        monkeypatch.setattr(worker_transfer, name, value)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": quiet, "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as own, Client(own):
        before = set(own.scheduler.task_metadata)
        assert small().identical(alone)
        # The model on each of two workers, and their two results.
        assert len(files) == 4
        while own.scheduler.tasks:
            time.sleep(0.01)
        assert set(own.scheduler.task_metadata) == before
