"""`simulate_gaussian` without a model, on synthetic deposits of known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import geostat as gs
from benchmarks.calibration.deposits import GRID, drill, polygons, scores, washed_out


def simulated(samples, realizations, grid=GRID, **options):
    return gs.simulate_gaussian(samples, "grade", grid, realizations=realizations, **options).values.astype(float)


@pytest.fixture(scope="module")
def gold():
    random = np.random.default_rng(3)
    samples = drill(np.exp(1.3 * scores(random)), GRID, 30, True, random)
    return samples, simulated(samples, 400)


def three_quarters_from_polygons_to_kriging(samples):
    kriged = gs.krige(samples, "grade", GRID, gs.infer_variograms(samples, "grade")["grade"])["estimate"]
    return (polygons(samples, GRID.centres())["grade"].mean() + 3 * float(kriged.mean())) / 4


def test_the_mean_of_a_skewed_grade_is_between_polygons_and_kriging_and_keeps_its_spread(gold):
    samples, values = gold
    means, textbook = values.mean(axis=(1, 2)), simulated(samples, 100, uncertainty=False).mean(axis=(1, 2))
    # The trials that centre it are 200 more realizations, with an error of their own.
    error = means.std() * (1 / 400 + 1 / 200) ** 0.5
    assert means.mean() == pytest.approx(three_quarters_from_polygons_to_kriging(samples), abs=2 * error)
    assert means.std() > textbook.std()


def test_centring_honours_the_samples_and_ties_no_realization_to_another(gold):
    samples, values = gold
    at_samples = values.reshape(400, -1)[:, GRID.locate(samples[["x", "y"]].to_numpy())]
    np.testing.assert_allclose(at_samples, np.tile(samples["grade"], (400, 1)), rtol=1e-4)
    np.testing.assert_array_equal(simulated(samples, 3), values[:3])


@pytest.mark.parametrize("limit", [0.0, 0.05], ids=["barren", "below detection"])
def test_a_washout_stays_where_it_is_and_thins_nothing_far_from_it(limit):
    truth, samples = washed_out(np.random.default_rng(1))
    values = simulated(samples := samples.assign(grade=samples["grade"].clip(lower=limit)), 50)
    far = ndimage.distance_transform_edt(truth > 0, GRID.cell[0]) > 50
    assert np.mean(values[:, far] < 1) < 0.015
    assert values.min() == pytest.approx(limit)
    assert np.mean(values[:, truth == 0] < limit + 1e-6) > 0.5
    assert values.mean() == pytest.approx(polygons(samples, GRID.centres())["grade"].mean(), rel=0.01)


def test_rich_layers_do_not_leak_into_poor_ones():
    random, grid = np.random.default_rng(0), gs.Grid((0, 0, 0), (20, 20, 1), (20, 20, 9))
    cells = pd.DataFrame(grid.centres(), columns=list("xyz"))
    cells["grade"] = np.where(cells["z"] > 6, 10, 1) * random.uniform(0.7, 1.3, len(cells))
    samples = cells[(cells["x"] % 100 == 50) & (cells["y"] % 100 == 50)]
    levels = simulated(samples, 25, grid).mean(axis=(0, 2, 3))
    np.testing.assert_allclose([levels[:5].mean(), levels[7:].mean()], [1, 10], rtol=0.1)
