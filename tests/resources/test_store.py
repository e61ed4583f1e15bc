import tracemalloc

import numpy as np
import xarray as xr

import geostat as gs
from geostat.resources import store
from geostat.resources.block_model import block_summary
from geostat.resources.deposit import Deposit
from geostat.resources.totals import statement


def test_only_missing_batches_are_computed(tmp_path):
    def compute(batch, count):
        return xr.Dataset({"tonnes": (("realization", "block"), np.full((count, 1), batch))})

    assert [store.write_batches(tmp_path, compute, count, 2, "") for count in (4, 4, 3, 7)] == [4, 0, 0, 3]


def test_memory_does_not_grow_with_the_realizations(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_VALUES_IN_MEMORY", 200_000)
    grid = gs.Grid((0, 0), (1, 1), (200, 100))

    def peak(count):
        ones = xr.Dataset(
            dict.fromkeys(("tonnes", "volume", "thickness"), (("realization", "block"), np.ones((10, grid.size), "f")))
        )
        store.write_batches(tmp_path, lambda batch, count: ones, count, 10, "")
        deposit = Deposit(
            {"all": store.Realizations(str(tmp_path), count, 10, grid, np.arange(grid.size), np.ones(grid.size))}, {}
        )
        tracemalloc.start()
        block_summary(deposit, "all")
        statement(deposit, {"all": np.zeros(grid.size, int)})
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(80) < 1.3 * peak(20)
