import dask
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

import geostat as gs
from geostat.mining.checks.geology import connectivity, indicator_variograms, proportions


@pytest.fixture(scope="module")
def image():
    """Stationary bands of codes 0, 5 and 7, elongated along x, and wider than one stretch of 512."""
    smooth = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(150, 600)), (2, 7), mode="wrap")
    return np.array([0, 5, 7])[np.digitize(smooth, np.quantile(smooth, [0.55, 0.8]))]


def grid_of(*shape):
    return gs.Grid([0] * len(shape), [1] * len(shape), shape)


def naive_chances(image, event, threshold):
    """What scanning every place in random order draws: any acceptable place alike, or else any of the best."""
    windows = np.lib.stride_tricks.sliding_window_view(image, event.shape).reshape(-1, event.size)
    known = event.ravel() >= 0
    wrong = (windows[:, known] != event.ravel()[known]).sum(axis=1)
    centres = windows[wrong <= max(int(threshold * known.sum()), wrong.min()), event.size // 2]
    return np.array([(centres == code).mean() for code in (0, 5, 7)])


@pytest.mark.parametrize(
    ("event", "threshold"),
    [
        ([[0, 0, 0], [0, -1, 5], [5, 5, 5]], 0),
        ([[5, 5, 5], [5, -1, 7], [7, 7, 7]], 0.13),
        ([[0, 5, 0], [5, -1, 0], [0, 7, 5]], 0),
        ([[-1, 0, -1], [-1, -1, -1], [-1, 5, -1]], 0),
    ],
)
def test_what_is_drawn_agrees_with_a_naive_scan(image, event, threshold):
    event = np.array(event)
    y, x = np.nonzero(event >= 0)
    samples, mask = pd.DataFrame({"x": x + 0.5, "y": y + 0.5, "code": event[y, x]}), np.arange(9).reshape(3, 3) == 4
    options = {"threshold": threshold, "scan_fraction": 1, "mask": mask, "passes": 1, "realizations": 1500}
    drawn = (
        gs.simulate_direct_sampling(image, grid_of(3, 3), samples=samples, variable="code", **options)
        .compute(scheduler="sync")
        .values[:, 1, 1]
    )
    for code, chance in zip((0, 5, 7), naive_chances(image, event, threshold), strict=True):
        assert stats.binomtest(int((drawn == code).sum()), 1500, chance).pvalue > 1e-3


def test_proportions_variograms_and_connectivity_of_a_stationary_image_come_back(image):
    realizations = gs.simulate_direct_sampling(image, grid_of(120, 60), realizations=16).values
    tiles = [image[y : y + 60, x : x + 120] for y in (0, 45, 90) for x in range(0, 481, 96)]
    for measure in (
        proportions,
        lambda a, codes: indicator_variograms(a, codes, (4, 4)),
        lambda a, codes: connectivity(a, codes, (4, 4)),
    ):
        found, expected = (np.array([measure(each, (0, 5, 7)) for each in arrays]) for arrays in (realizations, tiles))
        # Tiles of the image, of the same size, show how far one such picture may stray.
        assert (np.abs(found.mean(axis=0) - expected.mean(axis=0)) <= 2 * expected.std(axis=0) + 0.01).all()


def test_hard_data_are_honoured_and_workers_change_nothing(image):
    random, grid, solid = np.random.default_rng(1), grid_of(12, 10, 6), image[:144, :100].reshape(6, 24, 100)
    cells = random.permutation(grid.size)[:40]
    samples = pd.DataFrame(grid.centres(cells), columns=list("xyz")).assign(code=random.choice([0, 5, 7], 40))
    with dask.config.set(num_workers=1):
        few = gs.simulate_direct_sampling(solid, grid, samples=samples, variable="code", realizations=2).values
    many = gs.simulate_direct_sampling(solid, grid, samples=samples, variable="code", realizations=5).values
    assert (many.reshape(5, -1)[:, cells] == samples["code"].to_numpy()).all()
    assert (few == many[:2]).all()
    assert (many[0] != many[1]).any()


def test_a_window_a_trend_and_unknown_cells_limit_what_is_copied():
    halves, grid = np.repeat([1, 2], 20)[:, None] * np.ones((1, 30), int), grid_of(50, 8)
    assert (gs.simulate_direct_sampling(halves, grid, window=[(0, 30), (20, 40)], realizations=2) == 2).all()
    assert (gs.simulate_direct_sampling(np.where(halves == 2, -1, 1), grid, realizations=2) == 1).all()
    wanted = np.repeat([2, 1], 4)[:, None] * np.ones((1, 50), int)
    assert (gs.simulate_direct_sampling(halves, grid, trend=(halves, wanted), realizations=2).values == wanted).all()


def test_a_strange_code_and_a_small_image_are_clear_errors(image):
    hole = pd.DataFrame({"hole": ["H9"], "x": 1, "y": 1, "code": 3})
    with pytest.raises(gs.InputError, match="Hole H9 has the code 3, which the image lacks"):
        gs.simulate_direct_sampling(image, grid_of(5, 5), samples=hole, variable="code")
    with pytest.raises(gs.InputError, match="too small"):
        gs.simulate_direct_sampling(image[:4, :4], grid_of(50, 50))


def test_an_image_from_holes_extends_their_layers_and_no_further():
    logs = pd.DataFrame(
        [(x, 0.5, z + 0.5, z + (x > 2)) for x in (0.5, 3.5) for z in range(3)], columns=["x", "y", "z", "code"]
    )
    assert gs.image_from_holes(logs, "code", grid_of(7, 1, 3), reach=1.5)[1, 0].tolist() == [1, 1, 2, 2, 2, -1, -1]
