"""Pits against a linear programme over the whole cone, and against published values."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

import geostat as gs
from geostat.mining.blocks.grades import weight_of
from geostat.mining.pits import slopes
from geostat.mining.pits.closure import best_closure


def cone(grid, slope):
    """Every pair of a block and one that it needs."""
    centres = grid.centres()
    east, north, up = (centres[None] - centres[:, None]).transpose(2, 0, 1)
    if isinstance(slope, dict):
        slope = np.interp(np.degrees(np.arctan2(east, north)), list(slope), list(slope.values()), period=360)
    return np.nonzero((up > 1e-9) & (np.hypot(east, north) * np.tan(np.radians(slope)) <= up + 1e-7))


def best_value(values, lower, upper):
    """The programme's corners are whole, so its optimum is the best pit's."""
    rows = np.arange(len(lower))
    needs = sparse.coo_array(
        (np.repeat([1, -1], len(rows)), (np.tile(rows, 2), np.append(lower, upper))), (len(rows), values.size)
    )
    return -optimize.linprog(-values.ravel(), needs, np.zeros(len(rows)), bounds=(0, 1)).fun


@given(
    st.sampled_from([(10, 10, 10), (20, 20, 5), (25, 10, 6), (5, 8, 12)]),
    st.sampled_from([30, 45, 52.5, 70, {0: 35, 90: 50, 180: 55, 270: 42}]),
    st.sampled_from([0, 30]),
    st.integers(0, 1000),
)
def test_the_pit_is_the_best_under_the_whole_cone(cell, slope, azimuth, seed):
    grid, random = gs.Grid((500, 900, 0), cell, (6, 5, 11), azimuth), np.random.default_rng(seed)
    values = np.where(random.random(grid.array_shape) < 0.12, random.lognormal(2, 1, grid.array_shape), -1.0)
    pit, (lower, upper) = gs.ultimate_pit(values, grid, slope=slope), cone(grid, slope)
    assert pit.ravel()[upper][pit.ravel()[lower]].all()
    assert values[pit].sum() == pytest.approx(best_value(values, lower, upper), abs=1e-6)


def test_slopes_by_block_and_labelled_values():
    grid, values = gs.Grid((0, 0, 0), (10, 10, 10), (21, 1, 3)), np.full((3, 1, 21), -1.0)
    values[0, 0, [5, 15]] = 100
    slopes = np.broadcast_to(np.where(np.arange(21) < 10, 45, 80), values.shape)
    pit = gs.ultimate_pit(grid.label(values.ravel()).transpose("x", "y", "z")[:, :, ::-1], grid, slopes)
    assert (pit.dims, pit.dtype) == (("z", "y", "x"), bool)
    assert pit.sum("y").sum("z").values.tolist() == [0, 0, 0, 1, 2, 3, 2, 1, *[0] * 7, 3, *[0] * 5]


def test_a_barrier_costs_no_digits():
    values = np.array([[[-1e30, 3.5, 0]], [[-1, -1, -1]]])
    assert gs.ultimate_pit(values, gs.Grid((0, 0, 0), (1, 1, 1), (3, 1, 2))).sum() == 4


def test_a_pit_that_only_breaks_even_is_not_dug():
    values = np.array([[[0, 3.0, 0]], [[-1, -1, -1]]])
    assert not gs.ultimate_pit(values, gs.Grid((0, 0, 0), (1, 1, 1), (3, 1, 2))).any()


@pytest.mark.parametrize(
    ("values", "slope", "words"),
    [
        (np.zeros((2, 1, 3)), 90, "below 90"),
        (np.zeros((3, 1, 2)), 45, "shape"),
        (np.full((2, 1, 3), np.nan), 45, "finite"),
    ],
)
def test_bad_arguments_are_explained(values, slope, words):
    with pytest.raises(gs.InputError, match=words):
        gs.ultimate_pit(values, gs.Grid((0, 0, 0), (1, 1, 1), (3, 1, 2)), slope)


@pytest.mark.parametrize(
    ("name", "shape", "benches", "blocks", "worth"),
    [
        ("bauxitemed", (120, 120, 26), 8, 74_412, 28_416_592),
        ("bauxitemed", (120, 120, 26), None, 74_587, 28_288_679),
        ("sim2d76", (75, 1, 40), None, 945, 295_932),
    ],
)
def test_the_published_pits(public_data, name, shape, benches, blocks, worth):
    """Of MineFlow's data (Deutsch, Dagdelen and Johnson 2022)."""
    values = np.loadtxt(public_data / f"pits/{name}.dat").reshape(shape[::-1])
    pit = gs.ultimate_pit(values, gs.Grid((0, 0, 0), (1, 1, 1), shape), slope=45, benches=benches)
    assert (pit.sum(), values[pit].sum()) == (blocks, worth)


@pytest.mark.parametrize(
    ("unit", "per", "weight"),
    [("%", "lb", 22.0462), ("g/t", "oz", 1 / 31.1035), ("oz/t", "oz", 1.10231), ("g/m3", "g", 1)],
)
def test_a_price_gives_the_value_of_one_unit_of_grade(unit, per, weight):
    assert weight_of(unit, 2.0, per, 0.9, 0.5) == pytest.approx(0.9 * weight, rel=1e-5)


@pytest.mark.parametrize(("lowest_ore", "is_named"), [(0, True), (10, False)])
def test_a_pit_that_rests_on_the_base_of_the_model_is_named(lowest_ore, is_named, recwarn):
    z, y, x = np.arange(5.0, 40, 10), np.arange(5.0, 30, 10), np.arange(5.0, 30, 10)
    tonnes = xr.DataArray(np.full((4, 3, 3), 2500.0), {"z": z, "y": y, "x": x})
    value = (0 * tonnes + 200).where(tonnes["z"] > lowest_ore, 0).assign_attrs(units="$/t")
    blocks = xr.Dataset({"tonnes": tonnes, "volume": tonnes / 2.5, "nsr": value})
    gs.Pits(blocks, np.full((4, 3, 3), "inferred"), value="nsr", slope=45, mining_cost=2, processing_cost=8).nested()
    assert any("rests on the base of the model, at 0 m" in str(each.message) for each in recwarn) == is_named


def test_nested_shells_are_those_that_each_price_gives_by_itself():
    z, y, x = np.arange(5.0, 80, 10), np.arange(5.0, 120, 10), np.arange(5.0, 120, 10)
    tonnes = xr.DataArray(np.full((8, 12, 12), 2500.0), {"z": z, "y": y, "x": x})
    value = tonnes.copy(data=np.random.default_rng(0).lognormal(1.6, 0.8, tonnes.shape)).assign_attrs(units="$/t")
    blocks = xr.Dataset({"tonnes": tonnes, "volume": tonnes / 2.5, "nsr": value})
    terms = {"value": "nsr", "slope": 45, "mining_cost": 1, "processing_cost": 8}
    pits = gs.Pits(blocks, np.full(tonnes.shape, "inferred"), **terms)
    assert len({int(shell.sum()) for shell in pits._nested.values()}) > 6
    for factor, shell in pits._nested.items():
        np.testing.assert_array_equal(shell, pits._digger.dig(pits._expected[factor]))


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_kept_pits_are_dug_again_only_for_other_earnings_or_slopes_or_after_damage(tmp_path, monkeypatch):
    z, y, x = np.arange(5.0, 60, 10), np.arange(5.0, 80, 10), np.arange(5.0, 80, 10)
    tonnes = xr.DataArray(np.full((3, 6, 8, 8), 2500.0), {"realization": range(3), "z": z, "y": y, "x": x})
    value = tonnes.copy(data=np.random.default_rng(0).lognormal(2.2, 0.8, tonnes.shape)).assign_attrs(units="$/t")
    blocks, dug = xr.Dataset({"tonnes": tonnes, "volume": tonnes / 2.5, "nsr": value}), []
    monkeypatch.setattr(slopes, "best_closure", lambda *given: dug.append(1) or best_closure(*given))

    def digs(**changes):
        terms = {"value": "nsr", "slope": 45, "mining_cost": 1, "processing_cost": 8} | changes
        fresh, kept = (gs.Pits(blocks, np.full((6, 8, 8), "inferred"), **terms, folder=f) for f in (None, tmp_path))
        expected = fresh.nested(), fresh.by_realization(), fresh.probability()
        dug.clear()
        assert expected[0].equals(kept.nested())
        assert expected[1].equals(kept.by_realization())
        assert expected[2].equals(kept.probability())
        return bool(dug)

    assert digs()
    assert not digs()
    assert not digs(underground={"nsr": 30})
    assert digs(underground={"nsr": 30}, crown_pillar=0)
    assert digs(slope=40)
    assert digs(mining_cost=1.5)
    for path in tmp_path.glob("*/result/arrays/*"):
        path.write_bytes(path.read_bytes()[:-1] + b"\x55")
    assert digs()
