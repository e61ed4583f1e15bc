import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.diagnostics import Profiler

from geostat.core import progress
from geostat.core.compute.parallel import as_finished, map_parts


def square(number):
    return number**2


def thread_of(_part):
    time.sleep(0.02)
    return threading.get_ident()


def without_callbacks(graph, keys, **_options):
    return dask.get(graph, keys, callbacks=[])


@pytest.fixture
def client():
    from distributed import Client, LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": quiet, "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster, Client(cluster) as own:
        yield own


def test_diagnostics_see_one_graph_with_every_task_and_none_that_a_task_starts():
    sizes = []
    with Callback(start=lambda graph: sizes.append(len(graph))), Profiler() as profiler:
        results = as_finished(lambda number: sum(map_parts(square, [number, 1])), range(12), "")
    assert results == [number**2 + 1 for number in range(12)]
    assert (sizes, len(profiler.results)) == ([12], 12)


@pytest.mark.parametrize("scheduler", ["threads", "synchronous", "processes", ThreadPoolExecutor(2), without_callbacks])
def test_any_scheduler_stores_each_result_once_in_the_callers_thread(scheduler, monkeypatch):
    stored, told = [], []
    monkeypatch.setattr(progress, "listeners", [told.append])
    with dask.config.set(scheduler=scheduler, num_workers=2):
        as_finished(abs, [-1, -2, -3], "parts", store=lambda *pair: stored.append((*pair, threading.get_ident())))
    assert sorted(stored) == [(-number, number, threading.get_ident()) for number in (3, 2, 1)]
    assert [text.partition(",")[0] for text in told] == [f"parts: {done} of 3" for done in range(4)]


def test_the_settings_and_then_the_memory_decide_how_many_threads_run():
    with dask.config.set(num_workers=3):
        assert len(set(as_finished(thread_of, range(9), "", memory=2**60))) == 3
    assert len(set(as_finished(thread_of, range(4), "", memory=2**60))) == 1
    with dask.config.set(scheduler="synchronous"):
        assert set(as_finished(thread_of, range(4), "")) == {threading.get_ident()}


@pytest.mark.parametrize("is_on_a_cluster", [False, True])
def test_a_result_is_stored_while_an_earlier_part_runs_and_outlives_its_failure(is_on_a_cluster, request, tmp_path):
    def fail_first_part_once_the_second_is_stored(number):
        deadline = time.monotonic() + 20
        while number == 0 and time.monotonic() < deadline:
            if (tmp_path / "1").exists():
                raise ZeroDivisionError
            time.sleep(0.01)

    if is_on_a_cluster:
        request.getfixturevalue("client")
    with dask.config.set(num_workers=2), pytest.raises(ZeroDivisionError):
        as_finished(
            fail_first_part_once_the_second_is_stored, [0, 1], "", store=lambda part, _: (tmp_path / str(part)).touch()
        )


def test_stored_results_are_forgotten():
    as_finished(square, [1], "")
    tracemalloc.start()
    with dask.config.set(num_workers=2):
        as_finished(lambda _: np.ones(10**6, np.uint8), range(100), "", store=lambda *_: time.sleep(0.002))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * 10**6


def test_a_cluster_holds_few_results_however_slowly_they_are_stored(client):
    held = []

    def store(_part, _result):
        time.sleep(0.02)
        held.append(sum(map(len, client.has_what().values())))

    as_finished(square, range(30), "", store=store)
    # Two parts a worker, one that is being released, and the function on each worker.
    assert len(held) == 30
    assert max(held) <= 7


def test_a_client_may_be_the_scheduler_and_local_work_stays_off_it(client):
    from distributed import get_worker

    with dask.config.set(scheduler=client):
        assert set(as_finished(lambda _: get_worker().address, range(2), "")) == set(client.nthreads())
        assert map_parts(square, range(20)) == [number**2 for number in range(20)]
        with Profiler() as profiler:
            map_parts(square, range(3), is_local=True)
    assert len(profiler.results) == 3
