"""What is loaded is what was saved, and a record that has changed is not believed."""

import datetime
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geostat as gs
from geostat.mining.files import records
from geostat.mining.files.seals import is_intact

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")


@pytest.fixture
def again(tmp_path):
    def saved_and_loaded(value):
        records.save(tmp_path / "value.json", value, tmp_path)
        return records.load(tmp_path / "value.json", tmp_path)

    return saved_and_loaded


@pytest.mark.parametrize("rows", [0, 3, 300])
def test_a_table_keeps_its_types_its_index_and_its_attributes(again, rows):
    numbers = np.arange(rows)
    table = pd.DataFrame(
        {
            "single": numbers.astype(np.float32),
            "text": pd.Series([f"H{number}" if number else None for number in numbers], dtype="str"),
            "mixed": pd.Series([number if number % 2 else "a" for number in range(rows)], dtype=object),
            "whole": pd.array([number or None for number in range(rows)], dtype="Int64"),
            "code": pd.Categorical.from_codes(numbers % 2, ["ore", "waste"], ordered=True),
            "day": pd.date_range("2020-01-01", periods=rows),
            7: numbers > 1,
        }
    ).set_axis(pd.MultiIndex.from_arrays([numbers, numbers.astype(str)], names=["a", None]))
    table.attrs = {"units": {"single": "%"}, "capped": ["single"]}
    loaded = again(table)
    pd.testing.assert_frame_equal(loaded, table, check_exact=True)
    assert loaded.attrs == table.attrs
    pd.testing.assert_series_equal(again(table["text"]), table["text"])


def test_plain_values_keep_their_kinds(again):
    value = {
        (1, "a"): {2.5, np.inf},
        None: (True, [1]),
        "day": datetime.date(2026, 3, 31),
        "box": shapely.box(0, 0, 1, 2),
    }
    value["model"] = gs.Variogram([gs.Power(1, (30, np.inf), exponent=1.5)], nugget=0.1)
    assert again(value) == value
    array = xr.DataArray(np.ones((2, 50)), {"y": ("y", [1, 2], {"units": "m"}), "dz": 5.0}, ("y", "x"), "ash", {"a": 1})
    xr.testing.assert_identical(again(array), array)
    xr.testing.assert_identical(again(array.to_dataset()), array.to_dataset())


RESULTS = {
    "holes": lambda s: s.holes,
    "layout": lambda s: s.layout,
    "capping": lambda s: gs.cap(s.samples, {"Au": 3}),
    "description": lambda s: gs.describe(s.samples, "Au"),
    "normal scores": lambda s: gs.normal_scores(s.samples, "Au"),
    "points": lambda s: gs.experimental_variogram(s.samples, "Au"),
    "variograms": lambda s: gs.infer_variograms(s.samples, "Au"),
    "transforms": lambda s: gs.choose_transforms(s.samples, "Au"),
    "model": lambda s: s.model,
    "blocks": lambda s: s.blocks,
    "check": lambda s: gs.Checks(s.blocks, s.model).histograms,
    "categories": lambda s: s.categories,
    "statement": lambda s: gs.statement(s.blocks, s.categories).diluted(0.1),
    "curves": lambda s: gs.curves_by_category(s.blocks, s.categories, {"Au": [1, 2]}, limits={"Au": 1}),
}


@pytest.mark.parametrize("name", RESULTS)
def test_each_result_comes_back_whole(again, slab, name):
    result = RESULTS[name](slab)
    loaded = again(result)
    assert type(loaded) is type(result)
    assert records.digest(loaded) == records.digest(result)
    assert repr(loaded) == repr(result)


def test_blocks_come_back_with_their_limits_and_sums_wherever_the_folder_goes(slab, tmp_path):
    blocks = gs.simulate_blocks(slab.model, slab.layout, realizations=3, folder=tmp_path / "here/realizations")
    blocks = blocks.with_sum("nsr", {"Au": 60}, "$/t").within({"nsr": 120})
    stated = gs.statement(blocks, slab.categories)
    used = records.save(tmp_path / "here/blocks.json", blocks, tmp_path / "here")
    assert {path.suffix for path in used} == {".npy", ".batch"}
    assert all(map(is_intact, used))
    shutil.move(tmp_path / "here", tmp_path / "there")
    loaded = records.load(tmp_path / "there/blocks.json", tmp_path / "there")
    pd.testing.assert_frame_equal(gs.statement(loaded, slab.categories), stated)
    assert 0 < stated["tonnes"].sum() < gs.statement(slab.blocks, slab.categories)["tonnes"].sum()


def test_a_changed_record_is_refused_and_a_changed_array_is_written_again(tmp_path):
    path = tmp_path / "value.json"
    (array,) = records.save(path, {"cut-off": 0.5, "grades": np.arange(100.0)}, tmp_path)
    array.write_bytes(array.read_bytes()[:-8] + bytes(8))
    assert not is_intact(array)
    records.save(path, {"cut-off": 0.5, "grades": np.arange(100.0)}, tmp_path)
    assert records.load(path, tmp_path)["grades"][-1] == 99
    path.write_text(path.read_text().replace("0.5", "0.6"))
    with pytest.raises(records.DamagedError):
        records.load(path, tmp_path)


@pytest.mark.parametrize(
    "record",
    [
        {"$": "object", "type": "subprocess:Popen", "state": {}},
        {"$": "object", "type": "geostat.mining.files.records:Path", "state": {}},
        {"$": "function", "name": "geostat.template.runner.folder:emptied"},
        {"$": "function", "name": "geostat.plot.canvas:np.save"},
    ],
)
def test_a_record_can_name_nothing_but_the_packages_own_results(tmp_path, record):
    text = json.dumps(record)
    (tmp_path / "foreign.json").write_text(f'{{"sha256": "{records._text_digest(text)}", "value":\n{text}}}')
    with pytest.raises((ValueError, KeyError)):
        records.load(tmp_path / "foreign.json", tmp_path)


def test_what_cannot_be_saved_is_named(again):
    with pytest.raises(gs.InputError, match="A Generator cannot be saved"):
        again({"random": np.random.default_rng()})


def test_what_is_held_twice_is_saved_once_and_comes_back_as_one(again):
    table, grid = pd.DataFrame({"v": [1.0, 2.0]}), gs.Grid((0, 0), (1, 1), (2, 2))
    first, second, other, *grids = again([table, table, table.copy(), grid, grid])
    assert first is second
    assert first is not other
    assert grids[0] is grids[1]
    assert records.digest([table, table]) == records.digest([table, table.copy()])
