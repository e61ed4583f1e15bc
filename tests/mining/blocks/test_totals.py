import numpy as np
import pytest
import shapely
import xarray as xr

import geostat as gs
from geostat.core.geometry.discretization import in_outline
from geostat.mining.blocks import store
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.blocks import as_blocks
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, UNCLASSIFIED
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import Density, Grade, TonnageModel
from geostat.mining.blocks.totals import block_summary, diluted, realization_totals, statement, tonnes_by_bench
from geostat.mining.statements.curves import grade_tonnage
from tests.mining.given import Given

GRADES = {"ash": Grade("%", "below"), "gold": Grade("g/m3", metal=True)}


def stored(folder, source, parts=(1, 1), density=None, metres=1.0):
    """Two blocks of 10 x 10."""
    nodes = in_outline(gs.Grid((0, 0), (10, 10), (2, 1)), parts, shapely.box(0, 0, 20, 10))
    rock = TonnageModel(GRADES, density or Density(2.0), metres, [name for name in source.values if name not in GRADES])
    count = len(source.values["thickness"])
    store.write_batches(folder, Averaging(source, nodes, rock).batch, count, 2, "")
    return store.Realizations(folder, count, nodes.blocks, nodes.block_cells, nodes.sizes)


@pytest.fixture
def deposit(tmp_path):
    source = Given(thickness=[[1, 3], [0, 2], [2, 1]], ash=[[10, 30], [99, 10], [30, 10]], gold=2, depth=[[4, 9]])
    source.values["roof"] = 100 - source.values["depth"]
    source.values["floor"] = source.values["roof"] - source.values["thickness"]
    return Deposit({"all": stored(tmp_path, source)}, GRADES, {"ash": (-np.inf, 20)})


def test_grades_average_by_mass_or_volume_and_feet_become_cubic_metres(tmp_path):
    source = Given(thickness=[[1, 3, 1, 1]], ash=[[10, 30, 0, 0]], gold=[[8, 0, 0, 0]])
    block = {
        name: v[0, 0]
        for name, v in stored(tmp_path, source, (2, 1), Density(1, "ash", 0.1), 0.3048).read(slice(None)).items()
    }
    cubic = 0.3048**3
    assert block == pytest.approx(
        {"volume": 200 * cubic, "tonnes": 700 * cubic, "ash": 380 / 14, "gold": 2, "thickness": 2}
    )


def test_limits_apply_within_each_realization(deposit):
    rows = statement(deposit, {"all": np.array([MEASURED, INFERRED])}).set_index("category")
    np.testing.assert_allclose(rows["tonnes"], [200 / 3, 0, 200 / 3, 200])
    assert rows.loc[
        "inferred", ["tonnes_p05", "tonnes_p95", "ash", "thickness", "gold_content"]
    ].tolist() == pytest.approx([0, 400, 10, 1.5, 0.2])
    assert realization_totals(deposit)[["tonnes", "ash"]].to_numpy() == pytest.approx(
        np.array([[800, 25], [400, 10], [600, 70 / 3]])
    )


def test_a_pinch_out_adds_nothing_to_a_blocks_grade(deposit):
    assert block_summary(deposit, "all").loc[0, ["tonnes", "ash", "ash_p95"]].tolist() == pytest.approx(
        [200, 70 / 3, 30]
    )


def test_cutoffs_keep_either_side_and_the_model_has_no_limits(deposit):
    curves = grade_tonnage(deposit, {"all": np.array([INDICATED, UNCLASSIFIED])}, {"ash": [10, 30], "thickness": [2]})
    tonnes = curves.set_index(["category", "variable", "cutoff"])["tonnes"] * 3
    assert tonnes["model"].tolist() == pytest.approx([800, 1800, 1400])
    assert tonnes["measured+indicated"].tolist() == pytest.approx([200, 600, 0])


def test_benches_and_dilution(deposit):
    benches = tonnes_by_bench(deposit, 5).set_index("toe")["tonnes"] * 3
    assert benches.to_dict() == pytest.approx({95: 200, 90: 400, 85: 200})
    mined = diluted(statement(deposit, {"all": np.full(2, MEASURED)}), deposit, 0.2, 0.9, {"ash": 100}).iloc[0]
    assert (mined["tonnes"], mined["ash"]) == pytest.approx((800 / 3 * 0.9 / 0.8, 28))


def test_stacked_seams_keep_their_order_and_share_their_waste(tmp_path):
    upper, lower = (
        Given(thickness=[[1, 0]], depth=10, ash=1, gold=1),
        Given(thickness=[[3, 3]], depth=[[10.5, 8]], ash=1, gold=1),
    )
    seams = Deposit({"A": stored(tmp_path / "A", upper), "B": stored(tmp_path / "B", lower)}, GRADES, stacked=True)
    columns = seams.read("B", slice(None))
    np.testing.assert_allclose([columns["overburden"][0], columns["strip_ratio"][0]], [[11, 8], [10 / 8, 8 / 6]])


def test_grade_and_metal_have_bands_as_tonnes_have(tmp_path):
    # Of 19 realizations, P05 and P95 are the least and the most.
    gold = np.arange(1.0, 20)[:, None]
    source = Given(thickness=[[1, 1]] * 19, ash=10 + gold, gold=gold)
    row = statement(Deposit({"all": stored(tmp_path, source)}, GRADES), {"all": np.full(2, MEASURED)}).iloc[0]
    assert row[["ash_p05", "ash_p95", "gold_content_p05", "gold_content_p95"]].tolist() == pytest.approx(
        [11, 29, 0.2, 3.8]
    )


def test_isolated_patches_are_dropped_in_each_realization():
    grades = np.zeros((2, 1, 6))
    grades[0, 0, [0, 1, 2, 4]], grades[1, 0, [0, 2, 3]] = 1, 1
    places = {"y": [5.0], "x": np.arange(5.0, 60, 10), "dy": 10.0}
    dims = ("realization", "y", "x")
    given = xr.Dataset({"au": (dims, grades, {"units": "g/t"}), "tonnes": (dims, 100 + 0 * grades)}, places)
    blocks = as_blocks(given).with_sum("nsr", {"au": 50}, "$/t").within({"nsr": 40}).without_patches(200)
    assert blocks["tonnes"].values[:, 0].tolist() == [[100, 100, 100, 0, 0, 0], [0, 0, 100, 100, 0, 0]]
