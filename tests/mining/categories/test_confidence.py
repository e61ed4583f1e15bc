import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.mining.blocks.grades import Grade
from geostat.mining.categories.confidence import window_confidence
from geostat.mining.categories.windows import Windows


@pytest.mark.parametrize("grid", [gs.Grid((0, 0), (10, 20), (30, 15)), gs.Grid((0, 0, 0), (10, 10, 5), (12, 12, 6))])
def test_every_window_holds_the_same_tonnes_and_is_wider_at_the_edge(grid):
    tonnes = np.random.default_rng(0).uniform(1, 3, grid.size)
    windows = Windows(grid, np.arange(grid.size), tonnes, 110, height=2)
    np.testing.assert_allclose(windows.sums(tonnes[None]), 110)
    middle = grid.locate(grid.centres().mean(axis=0, keepdims=True))[0]
    assert windows.sides[0] > 1.5 * windows.sides[middle]


def test_the_probability_is_that_of_theory_and_the_worst_quantity_governs():
    grid, random = gs.Grid((0, 0), (1, 1), (15, 15)), np.random.default_rng(0)
    windows, ones = Windows(grid, np.arange(225), np.ones(225), 25), np.ones((4000, 225))
    # Independent blocks with this spread put a window of 25 within 15 % with probability 0.9.
    grades = random.normal(1, 5 * 0.15 / 1.645, ones.shape)
    found = window_confidence(
        windows, {"tonnes": ones[0], "v": ones[0]}, [{"tonnes": ones, "v": grades}], {"v": Grade()}
    )
    assert found.probability[112] == pytest.approx(0.9, abs=3 * (0.09 / 4000) ** 0.5)
    assert found.error[112] == pytest.approx(0.15, rel=3 / 8000**0.5)
    assert found.governing[-1] == "tonnes"


def test_ground_that_falls_short_seldom_passes_by_the_luck_of_few_realizations():
    grid, random = gs.Grid((0, 0), (1, 1), (40, 40)), np.random.default_rng(0)
    windows, ones = Windows(grid, np.arange(1600), np.ones(1600), 1), np.ones((100, 1600))
    # Each block is within 15 % with probability 0.87, and a share of 100 would put a quarter of them at 0.9 or more.
    grades = random.normal(1, 0.15 / 1.514, ones.shape)
    found = window_confidence(
        windows, {"tonnes": ones[0], "v": ones[0]}, [{"tonnes": ones, "v": grades}], {"v": Grade()}
    )
    assert np.mean(found.probability >= 0.9) < 0.02 < 0.2 < np.mean((np.abs(grades - 1) <= 0.15).sum(axis=0) >= 90)


def test_windows_in_ragged_ground_add_up_the_blocks_that_they_cover():
    grid, random = gs.Grid((0, 0, 0), (10, 10, 5), (9, 7, 4)), np.random.default_rng(1)
    cells = np.flatnonzero(random.random(grid.size) < 0.6)
    values, indices = random.random((11, len(cells))), grid.indices(cells)
    gaps = np.abs(indices[:, None] - indices)
    covers = (gaps[..., :2].max(axis=2) <= 1) & (gaps[..., 2] == 0)
    # Where a ring of one block holds five blocks' tonnes exactly, that is the window.
    wanted = np.flatnonzero(covers.sum(axis=1) == 5)[::-1]
    windows = Windows(grid, cells, np.ones(len(cells)), 5, height=1)
    assert len(wanted) > 10
    np.testing.assert_allclose(windows.sums(values, wanted), values @ covers[wanted].T)
    np.testing.assert_array_equal(windows.sums(values)[:, wanted], windows.sums(values, wanted))


def test_a_window_is_a_fifth_as_high_as_wide():
    grid = gs.Grid((0, 0, 0), (10, 10, 10), (41, 41, 21))
    windows, middle = Windows(grid, np.arange(grid.size), np.ones(grid.size), 25 * 25 * 5), [grid.size // 2]
    benches = np.abs(grid.indices(np.arange(grid.size))[:, 2] - 10)
    assert windows.sums(np.array([benches <= 2, benches == 2]), middle).ravel().tolist() == [3125, 1250]


def test_a_domain_that_gives_a_quarter_of_the_window_may_err_twice_as_much_as_the_tolerance():
    """Four such domains, with independent errors, would then just meet it together."""
    grid, random = gs.Grid((0, 0), (1, 1), (15, 15)), np.random.default_rng(0)
    others = pd.DataFrame({"tonnes": np.full(225, 3.0)})
    windows, ones = Windows(grid, np.arange(225), np.ones(225), 100, others=others), np.ones(225)
    tonnes = random.normal(1, 5 * 0.3 / 1.645, (4000, 225))
    assert windows.sides[112] == 5
    found = window_confidence(windows, {"tonnes": ones}, [{"tonnes": tonnes}], {})
    assert found.error[112] == pytest.approx(0.15, rel=3 / 8000**0.5)
