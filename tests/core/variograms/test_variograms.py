import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import pdist

import geostat as gs
from geostat.core.variograms.automatic import fit_automatically
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.experimental import Lags, variogram_matrices
from geostat.core.variograms.fitting import fit_coregionalization
from geostat.synthetic import RandomField


@pytest.mark.parametrize(
    ("case", "options"),
    [("ash_omni", {}), ("ash_azimuth_30", {"azimuth": 30}), ("ash_x_moisture", {"cross": "moisture"})],
)
def test_experimental_variograms_match_gstat(assays, gstat, case, options):
    points = gs.experimental_variogram(assays, "ash", lag=75, n_lags=8, **options)
    for name, expected in gstat["variograms"].query("case == @case").drop(columns="case").items():
        np.testing.assert_allclose(points[name], expected, rtol=1e-8)


def test_missing_values_make_no_pairs_and_empty_lags_stay_out_of_the_fit():
    line = pd.DataFrame({"x": [0, 1, 2, 3], "y": 0, "v": [1, np.nan, 3, 4]})
    points = gs.experimental_variogram(line, "v", lag=1, n_lags=6)
    assert points["pairs"].values.tolist() == [1, 1, 1, 0, 0, 0]
    assert points["gamma"][0] == 0.5
    assert gs.fit_variogram(points) == gs.fit_variogram(points.isel(lag=[0, 1, 2]))


def test_a_down_hole_variogram_pairs_only_within_holes():
    holes = pd.DataFrame(
        {"hole": list("aaabbb"), "x": [0, 0, 0, 1, 1, 1], "y": 0, "z": [0, 1, 2] * 2, "v": [0, 2, 4, 100, 102, 104]}
    )
    assert gs.experimental_variogram(holes, "v", 1, 2, down_hole=True)["gamma"].values.tolist() == [2, 8]


def test_models_have_their_closed_forms():
    stretched = gs.Variogram([gs.Spherical(1, ranges=(100, 10), angles=(90, 0, 0))])
    np.testing.assert_allclose(stretched.gamma([[50, 0], [0, 50]]), [0.6875, 1])
    assert stretched(50) == pytest.approx(0.6875)
    h = np.linspace(0.01, 500, 200)
    forms = {
        gs.Exponential(1, 30): 1 - np.exp(-h / 10),
        gs.Gaussian(1, 30): 1 - np.exp(-3 * (h / 30) ** 2),
        gs.HoleEffect(1, 30): 1 - np.sinc(h / 30),
        gs.Linear(2, 100): h / 50,
        gs.Power(2, 10, exponent=1.5): 2 * (h / 10) ** 1.5,
        gs.DeWijsian(2, 10): 2 * np.log1p(h / 10),
    }
    for structure, expected in forms.items():
        np.testing.assert_allclose(gs.Variogram([structure])(h), expected, atol=1e-11)
    assert gs.Variogram([gs.Spherical(0.7, 10)], nugget=0.3)([0, 1e6]).tolist() == [0, 1]


def test_a_zonal_structure_adds_nothing_along_its_infinite_range():
    model = gs.Variogram([gs.Spherical(0.6, 10), gs.Spherical(0.4, (100, 100, np.inf))])
    np.testing.assert_allclose(model.gamma([[0, 0, 500], [500, 0, 0]]), [0.6, 1])


def test_tilt_turns_the_minor_axis_about_the_major():
    model = gs.Variogram([gs.Spherical(1, (100, 50, 10), angles=(0, 0, 90))])
    np.testing.assert_allclose(model.gamma([[0, 50, 0], [0, 0, 25], [5, 0, 0]]), 0.6875)


@pytest.mark.parametrize(
    "make",
    [lambda: gs.Spherical(-1, 10), lambda: gs.Spherical(1, (10, 0)), lambda: gs.Spherical(1, 10, (30,)), gs.Variogram],
)
def test_impossible_models_are_refused(make):
    with pytest.raises(gs.InputError):
        make()


@pytest.mark.parametrize("structures", [[gs.Spherical(0.8, 260)], [gs.Spherical(0.4, 90), gs.Spherical(0.4, 420)]])
def test_the_fit_recovers_a_model_from_its_own_points(structures):
    truth, h = gs.Variogram(structures, nugget=0.2), np.arange(15, 600, 20.0)
    points = xr.Dataset({"distance": ("lag", h), "gamma": ("lag", truth(h)), "pairs": ("lag", np.full(len(h), 5000))})
    np.testing.assert_allclose(gs.fit_variogram(points)(h), truth(h), atol=0.005)


def test_the_fit_stays_sensible_on_32_samples(assays):
    for name in ("ash", "moisture", "fixed_carbon", "volatile_matter"):
        model = gs.fit_variogram(gs.experimental_variogram(assays, name))
        assert 0.5 < model.sill / assays[name].var() < 2
        assert all(50 < structure.ranges < 1000 for structure in model.structures)


@pytest.mark.parametrize(("ranges", "azimuth"), [((400, 100), 50), (200, None)])
def test_anisotropy_is_fitted_only_where_it_is_real(ranges, azimuth):
    random = np.random.default_rng(1)
    places = random.uniform(0, 1500, (900, 2))
    values = RandomField(gs.Variogram([gs.Spherical(1, ranges, (50, 0, 0))]), random)(places)
    samples = pd.DataFrame(places, columns=["x", "y"]).assign(v=values)
    structure = fit_automatically(samples, "v", suited_lags(samples)).model.structures[0]
    # Azimuths are tried in steps of 10 degrees.
    assert np.ndim(structure.ranges) == 0 if azimuth is None else abs(structure.angles[0] - azimuth) <= 10


def test_a_fitted_coregionalization_is_valid_and_has_the_samples_covariance(assays):
    names = ["ash", "moisture", "fixed_carbon"]
    model = fit_coregionalization([variogram_matrices(assays, names, Lags(75, 8))])
    assert min(np.linalg.eigvalsh(matrix).min() for matrix in (model.nugget, *model.sills)) > -1e-10
    np.testing.assert_allclose(model.covariance, assays[names].cov(ddof=0))


def test_a_variable_that_is_twice_another_is_named(assays):
    matrices = variogram_matrices(assays.assign(double=2 * assays["ash"]), ["moisture", "ash", "double"], Lags(75, 8))
    with pytest.raises(gs.InputError, match=r"^'ash' and 'double'"):
        fit_coregionalization([matrices])


def test_few_samples_never_fit_as_pure_nugget_but_many_may():
    flat = xr.Dataset(
        {
            "distance": ("lag", np.arange(1.0, 9)),
            "gamma": ("lag", np.linspace(1.2, 0.9, 8)),
            "pairs": ("lag", np.full(8, 500)),
        }
    )
    few, many = (gs.fit_variogram(flat.assign_attrs(samples=count), sill=1) for count in (30, 300))
    assert (few.nugget, few.sill, many.nugget) == pytest.approx((0.9, 1, 1))


def test_level_pairs_in_deep_holes_are_those_of_a_plain_count():
    random = np.random.default_rng(0)
    samples = pd.DataFrame(random.uniform(0, (100, 100, 60, 1), (1500, 4)), columns=[*"xyz", "v"])
    distances, rises, gaps = (pdist(samples[list(columns)]) for columns in ("xyz", "z", "v"))
    counted = [(rises <= 2) & (np.ceil(distances / 10) == lag) for lag in range(1, 8)]
    points = variogram_matrices(samples, ["v"], Lags(10, 7, max_rise=2))
    assert points["pairs"].values.tolist() == [each.sum() for each in counted]
    np.testing.assert_allclose(points["gamma"].values.ravel(), [np.mean(gaps[each] ** 2) / 2 for each in counted])


def test_a_bound_on_the_pairs_keeps_the_variogram():
    """White noise of variance 1. About 700 samples start pairs, which gives gamma a standard error of 0.03."""
    random = np.random.default_rng(1)
    samples = pd.DataFrame(random.uniform(0, 1000, (7000, 2)), columns=["x", "y"]).assign(v=random.normal(size=7000))
    every, some = (gs.experimental_variogram(samples, "v", 100, 15, max_pairs=most) for most in (None, 2.45e6))
    assert every["pairs"].sum() == 7000 * 6999 / 2
    np.testing.assert_allclose(some["pairs"][:10] / every["pairs"][:10], 0.1, rtol=0.15)
    np.testing.assert_allclose(some["gamma"][:10], 1, atol=0.1)
