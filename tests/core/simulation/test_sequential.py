import dask
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import geostat as gs
from geostat.core.geometry.points import Points, distinct_points
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.simulation.sequential import Field
from geostat.core.simulation.streams import standard_normals, stream
from geostat.core.simulation.uncertainty import inferred_variogram
from geostat.core.transforms.chain import Chain
from geostat.core.transforms.trend import Trend
from geostat.core.variograms.models import Coregionalization
from geostat.synthetic import RandomField, teaching_deposit

MODEL = gs.Variogram([gs.Spherical(0.8, 12)], nugget=0.2)
FAR_AWAY = pd.DataFrame({"x": [1e6], "y": 1e6, "z": 1e6, "a": 0.0, "b": 0.0})


def scores(samples, grid, model, count, neighbours=32, **options):
    """Realizations (variable, realization, ...) with no transform, so that theory applies exactly."""
    field = Field(distinct_points(samples, model.variables, grid.ndim), model, gs.Search(max_samples=neighbours))
    simulation = Simulation([Group(model.variables, Chain([]), [field], **options)], grid, np.arange(grid.size), seed=1)
    slabs = [next(simulation.slabs(batch, 25)) for batch in range(count // 25)]
    return np.array(
        [
            np.hstack([slab.values[name] for slab in slabs]).T.reshape(count, *grid.array_shape)
            for name in model.variables
        ]
    )


def gamma(first, second, axis, lag):
    a, b = (np.moveaxis(each, axis, 0) for each in (first, second))
    return ((a[lag:] - a[:-lag]) * (b[lag:] - b[:-lag])).mean() / 2


@pytest.mark.parametrize(
    "grid", [gs.Grid((0, 0), (1, 1), (20, 20)), gs.Grid((0, 0, 0), (2, 2, 1), (8, 8, 5), azimuth=30)]
)
def test_mean_and_variance_match_simple_kriging(grid):
    random = np.random.default_rng(0)
    places = grid.to_world(random.random((12, grid.ndim)) * grid.cell * grid.shape)
    samples = pd.DataFrame(places, columns=list("xyz")[: grid.ndim]).assign(a=RandomField(MODEL, random)(places))
    values = scores(samples, grid, Coregionalization.of("a", MODEL), 2000)[0].reshape(2000, -1)
    kriged = gs.krige(samples, "a", grid, MODEL, mean=0)
    free = np.setdiff1d(np.arange(grid.size), grid.locate(places))
    estimate, variance = (kriged[name].values.ravel()[free] for name in ("estimate", "variance"))
    # Twice the sampling error of 2,000 draws leaves as much again for the limited neighbourhood.
    assert np.sqrt(np.mean((values.mean(axis=0)[free] - estimate) ** 2 / variance)) < 2 / 2000**0.5
    assert np.sqrt(np.mean((values.var(axis=0)[free] / variance - 1) ** 2)) < 2 * (2 / 2000) ** 0.5


@pytest.mark.parametrize("azimuth", [0, 90])
def test_the_variogram_matches_a_nested_anisotropic_model(azimuth):
    model = gs.Variogram([gs.Spherical(0.4, (16, 8, 3), (30, 0, 0)), gs.Exponential(0.45, (20, 20, 6))], nugget=0.15)
    grid = gs.Grid((0, 0, 0), (1, 1, 1), (40, 40, 10), azimuth)
    values = scores(FAR_AWAY, grid, Coregionalization.of("a", model), 100, 48)[0]
    for axis, direction in zip((3, 2, 1), grid.axes, strict=True):
        for lag in (1, 2, 4, 8):
            # The sampling error of 100 fields of this size is about 0.01. Half as many neighbours add an error of 0.04.
            assert gamma(values, values, axis, lag) == pytest.approx(model.gamma(lag * direction), abs=0.03)


def test_cosimulation_reproduces_direct_and_cross_variograms():
    model = Coregionalization(
        ["a", "b"],
        [gs.Spherical(1, 5), gs.Spherical(1, 16)],
        [[[0.5, 0.3], [0.3, 0.3]], [[0.4, -0.4], [-0.4, 0.5]]],
        [[0.1, 0.05], [0.05, 0.2]],
    )
    values = scores(FAR_AWAY, gs.Grid((0, 0), (1, 1), (50, 50)), model, 200, 20)
    for lag in (1, 3, 8, 20):
        found = [[gamma(first, second, 2, lag) for first in values] for second in values]
        np.testing.assert_allclose(found, model.gamma(np.array([[lag, 0, 0.0]]))[0], atol=0.03)


def test_cosimulation_matches_simple_cokriging():
    model = Coregionalization(["a", "b"], [gs.Spherical(1, 12)], [[[0.9, 0.7], [0.7, 0.7]]], [[0.1, -0.1], [-0.1, 0.3]])
    samples = pd.DataFrame({"x": [2.5, 9.5, 5.5], "y": [2.5, 4.5, 10.5], "a": [1.5, -1, 0], "b": [-1, 0.5, 2]})
    grid = gs.Grid((0, 0), (1, 1), (12, 12))
    kriged = gs.cokrige(samples, "b", grid, model, means={"a": 0, "b": 0})
    assert (
        np.sqrt(np.mean((scores(samples, grid, model, 2000)[1].mean(axis=0) - kriged["estimate"].values) ** 2))
        < 2 / 2000**0.5
    )


def test_direct_sequential_simulation_reproduces_a_skewed_histogram_and_its_variogram():
    values = np.exp(0.9 * stats.norm.ppf((np.arange(400) + 0.5) / 400))
    samples = pd.DataFrame({"x": 1e4 + 100 * np.arange(400.0), "y": 1e4, "v": values})
    result = gs.simulate_direct_sequential(
        samples, "v", gs.Grid((0, 0), (1, 1), (120, 120)), MODEL, realizations=100
    ).values
    assert values.min() - 1e-5 <= result.min() < result.max() <= values.max() + 1e-5
    assert (result.mean(), result.std()) == pytest.approx((values.mean(), values.std()), rel=0.04)
    # A Gaussian draw of the same mean and variance would be 0.17 away.
    assert stats.ks_2samp(result.ravel()[::7], values).statistic < 0.05
    for lag in (1, 4, 12):
        assert gamma(result, result, 2, lag) / values.var() == pytest.approx(MODEL(lag), abs=0.06)


@pytest.mark.parametrize(
    ("simulate", "model"),
    [(gs.simulate_gaussian, MODEL), (gs.simulate_gaussian, None), (gs.simulate_direct_sequential, MODEL)],
)
def test_realizations_honour_the_data_and_depend_on_the_seed_and_their_number_alone(simulate, model):
    deposit, grid = teaching_deposit(holes=16, infill=0), gs.Grid((0, 0), (40, 40), (25, 25))

    def realize(count, workers, samples=deposit.samples, seed=1):
        with dask.config.set(num_workers=workers):
            return simulate(samples, "grade", grid, model, realizations=count, seed=seed).values

    many = realize(30, 2)
    np.testing.assert_array_equal(realize(4, 1), many[:4])
    np.testing.assert_array_equal(realize(27, 1, deposit.samples[::-1]), many[:27])
    assert len({each.tobytes() for each in (*many, *realize(4, 1, seed=2))}) == 34
    at_samples = many.reshape(30, -1)[:, grid.locate(deposit.samples[["x", "y"]].to_numpy())]
    np.testing.assert_allclose(at_samples, np.tile(deposit.samples["grade"], (30, 1)), rtol=1e-5)


def test_the_result_is_lazy_labelled_and_masked():
    grid, samples = (
        gs.Grid((0, 0, 0), (10, 10, 1), (4, 3, 2)),
        pd.DataFrame({"x": [1, 30], "y": 1, "z": 1, "v": [1, 2]}),
    )
    mask = np.arange(24).reshape(2, 3, 4) % 5 > 0
    result = gs.simulate_gaussian(samples, "v", grid, MODEL, realizations=3, mask=mask)
    assert dask.is_dask_collection(result)
    assert dict(result.sizes) == {"realization": 3, "z": 2, "y": 3, "x": 4}
    assert (np.isfinite(result.values) == mask).all()


def test_values_beyond_their_bounds_are_moved_and_counted():
    grid, model = gs.Grid((0, 0), (20, 20), (40, 40)), Coregionalization.of("a", MODEL)
    trend = Trend({"x": (0, 800)}, 1, {"a": np.array([0.0, 1.0])})
    field = Field(distinct_points(FAR_AWAY, ["a"], 2), model, gs.Search())
    group = Group(["a"], Chain([trend]), [field], {"a": (0, np.inf)}, {"x": np.zeros(1)})
    slab = next(Simulation([group], grid, np.arange(grid.size), 1).slabs(0, 25))
    assert slab.values["a"].min() == 0
    assert slab.out_of_bounds["a"].mean() / grid.size == pytest.approx(0.5, abs=0.01)


def test_an_unbounded_model_is_refused_with_the_reason(assays):
    with pytest.raises(gs.InputError, match="no sill"):
        gs.simulate_gaussian(assays, "ash", gs.Grid((0, 0), (1, 1), (2, 2)), gs.Variogram([gs.Linear(1, 1)]))


def test_the_noise_is_standard_normal_and_independent():
    draws = standard_normals(stream(1), (999, 1, 1001)).ravel().astype(float)
    assert stats.kstest(draws, "norm").pvalue > 0.01
    # A pair shares its radius, so its squares would be the first to show a dependence.
    first, second = draws[:499_999], draws[500_000:]
    assert abs(np.corrcoef(first**2, second**2)[0, 1]) < 3 / len(first) ** 0.5


def test_a_large_spike_keeps_its_share_and_its_tail_under_parameter_uncertainty():
    """Far from 250 independent samples, half of them zero, the field has the samples' own histogram."""
    random = np.random.default_rng(0)
    samples = pd.DataFrame(random.uniform(0, 1000, (250, 2)), columns=["x", "y"])
    samples["v"] = random.permutation(np.maximum(stats.norm.ppf((np.arange(250) + 0.5) / 250), 0))
    grid, model = gs.Grid((2000, 0), (10, 10), (20, 20)), gs.Variogram(nugget=1)
    given = gs.simulate_gaussian(samples, "v", grid, model, realizations=400, uncertainty=True)
    inferred = gs.simulate_gaussian(samples.assign(w=1), "v", grid, realizations=400, weights="w")
    # The drawn means alone leave the share uncertain by 0.4 / sqrt(250 x 400), and the nodes by as much again.
    assert float((given == 0).mean()) == pytest.approx(0.5, abs=0.006)
    # The tied scores have a standard deviation of 0.85, which is what this would be if the ties were not allowed for.
    assert float(inferred.quantile(0.95)) / samples["v"].quantile(0.95) == pytest.approx(1, abs=0.06)


def test_erratic_infill_does_not_set_the_variance_of_the_ground_around_it():
    """Scores have a variance of 1 over the ground, and of 9 among infill holes that stand for a hundredth of it."""
    random = np.random.default_rng(0)
    xyz = np.pad(np.vstack([random.uniform(0, 1000, (200, 2)), random.uniform(0, 100, (100, 2))]), ((0, 0), (0, 1)))
    values, weights = random.normal(0, np.repeat([1, 3], [200, 100])), np.repeat([0.99 / 200, 0.01 / 100], [200, 100])
    points = Points(xyz, values[:, None], np.arange(300), np.arange(300))
    posterior = inferred_variogram(points, gs.Variogram(nugget=1), "v", weights)
    # A variance from 200 samples is good to a tenth; over the samples it is 3.7.
    assert posterior.pick(0.5).variance == pytest.approx(0.99 + 0.09, rel=0.3)


def test_the_tiles_of_a_large_grid_leave_no_seams():
    """A step across the edge of a tile is as large as any other, and as the variogram says: 1.5 / 20 of the sill."""
    random, grid = np.random.default_rng(0), gs.Grid((0, 0), (1, 1), (320, 320))
    far_away = pd.DataFrame(random.uniform(1e4, 2e4, (2000, 2)), columns=["x", "y"])
    far_away["v"] = special.ndtri((np.arange(2000) + 0.5) / 2000)
    values = gs.simulate_gaussian(far_away, "v", grid, gs.Variogram([gs.Spherical(1, 20)]), realizations=16).values
    for axis in (1, 2):
        steps = np.mean(np.diff(values, axis=axis) ** 2, axis=(0, 3 - axis))[:304] / 2
        np.testing.assert_allclose(steps.reshape(-1, 16).mean(axis=0), 0.075, rtol=0.03)
