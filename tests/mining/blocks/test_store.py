import tracemalloc
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import geostat as gs
from geostat.mining.blocks import store
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.totals import block_summary, statement


def test_only_missing_batches_are_computed(tmp_path):
    def compute(batch, count, skip):
        return xr.Dataset({"tonnes": (("realization", "block"), np.full((count - skip, 1), batch))})

    assert [store.write_batches(tmp_path, compute, count, 2, "") for count in (4, 4, 3, 7)] == [4, 0, 0, 3]


def test_memory_does_not_grow_with_the_realizations(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_VALUES_IN_MEMORY", 200_000)
    grid = gs.Grid((0, 0), (1, 1), (200, 100))

    def peak(count):
        ones = xr.Dataset(
            dict.fromkeys(("tonnes", "volume", "thickness"), (("realization", "block"), np.ones((10, grid.size), "f")))
        )
        store.write_batches(
            tmp_path, lambda batch, count, skip: ones.isel(realization=slice(skip, count)), count, 10, ""
        )
        deposit = Deposit(
            {"all": store.Realizations(tmp_path, count, grid, np.arange(grid.size), np.ones(grid.size))}, {}
        )
        tracemalloc.start()
        block_summary(deposit, "all")
        statement(deposit, {"all": np.zeros(grid.size, int)})
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(80) < 1.3 * peak(20)


@pytest.mark.parametrize("batch_size", [25, 50])
@pytest.mark.parametrize(("workers", "count"), [(2, None), (16, 20), (64, 20)])
def test_batches_are_cut_up_only_to_give_every_worker_a_task(batch_size, workers, count):
    with dask.config.set(num_workers=workers):
        tasks = store.tasks(100, batch_size)
    assert [number for task in tasks for number in task] == list(range(100))
    assert len(tasks) == (count or 100 // batch_size)


def test_a_task_fits_in_memory_and_takes_up_only_what_is_missing():
    with dask.config.set(num_workers=1):
        assert max(map(len, store.tasks(100, 25, memory=50_000_000))) == 15
        assert max(map(len, store.tasks(100, 25, memory=60_000_000))) == 5
        assert store.tasks(50, 25, held={*range(10), *range(15, 32)}) == [range(10, 15), range(30, 50)]


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
@pytest.mark.parametrize(("method", "nodes"), [("gaussian", 2), ("gaussian", 16), ("cosimulation", 2), ("direct", 2)])
def test_any_number_of_workers_gives_the_same_bits(assays, tmp_path, method, nodes):
    samples, names = assays.assign(thickness=assays["moisture"] / 4), ["thickness", "ash", "fixed_carbon"]
    layout = gs.lay_out_blocks(samples, (40, 40), density=1.3, nodes=(nodes, nodes))
    model = gs.fit_simulation(gs.choose_transforms(samples, names, method=method)).centred(layout, 1)
    found = []
    for workers in (1, 16):
        with dask.config.set(num_workers=workers):
            blocks = gs.simulate_blocks(model, layout, realizations=27, folder=tmp_path / str(workers))
        found.append((blocks.to_dataset().compute(), blocks.store.at_probes()))
    assert len(list(tmp_path.glob("16/*/*.batch"))) == 6
    for whole, in_parts in zip(*found, strict=True):
        xr.testing.assert_identical(whole, in_parts)


@pytest.mark.parametrize("damage", [Path.unlink, lambda chunk: chunk.write_bytes(b"")])
def test_a_damaged_store_is_computed_again_and_the_others_are_not(tmp_path, damage):
    def compute(batch, count, skip):
        return xr.Dataset({"tonnes": (("realization", "block"), np.full((count - skip, 3), batch + 1.0))})

    store.write_batches(tmp_path, compute, 4, 2, "")
    damage(tmp_path / "00002-2.batch/blocks.npy")
    assert store.write_batches(tmp_path, compute, 4, 2, "") == 2
    read = store.Realizations(tmp_path, 4, None, np.arange(3), np.ones(3)).read(slice(None))
    assert read["tonnes"][:, 0].tolist() == [1, 1, 2, 2]
