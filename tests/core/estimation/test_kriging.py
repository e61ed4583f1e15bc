import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geostat as gs
from geostat.core.estimation.kriging import kriging_weights

A = gs.Variogram([gs.Spherical(1.8, (300, 150), (30, 0, 0)), gs.Exponential(1.5, (450, 360), (120, 0, 0))], nugget=0.7)
B = gs.Variogram([gs.Spherical(2.8, 350)], nugget=1.2)
JOINT = gs.Coregionalization(
    ["moisture", "ash"], [gs.Spherical(1, 350)], [[[4, -1.5], [-1.5, 2.8]]], [[2.5, 0.4], [0.4, 1.2]]
)
EIGHT = gs.Search(max_samples=8)


def points(x, y=0.0, **columns):
    return pd.DataFrame({"x": x, "y": y, **columns})


@pytest.mark.parametrize(
    ("case", "estimate", "model", "options"),
    [
        ("ordinary_A", gs.krige, A, {}),
        ("simple_A", gs.krige, A, {"mean": 9.7}),
        ("block_A", gs.krige, A, {"block": (50, 50)}),
        ("ordinary_B_nearest_8", gs.krige, B, {"search": EIGHT}),
        ("ordinary_linear", gs.krige, gs.Variogram([gs.Linear(0.01, 1)], nugget=0.7), {}),
        ("simple_cokriging", gs.cokrige, JOINT, {"means": {"ash": 9.7, "moisture": 8.5}}),
        ("ordinary_cokriging", gs.cokrige, JOINT, {}),
    ],
)
def test_kriging_matches_gstat(assays, gstat, case, estimate, model, options):
    expected = gstat["kriging"].query("case == @case")
    result = estimate(assays, "ash", expected, model, **options)
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=1e-8)


def test_three_dimensions_cross_validation_and_inverse_distance_match_gstat(assays, gstat):
    model = gs.Variogram([gs.Spherical(0.8, (200, 100, 40), (40, -20, 0))], nugget=0.2)
    results = {
        "kriging_3d": gs.krige(gstat["samples_3d"], "value", gstat["kriging_3d"], model),
        "cross_validation": gs.cross_validate(assays, "ash", B),
    }
    for case, result in results.items():
        for name in ("estimate", "variance"):
            np.testing.assert_allclose(result[name], gstat[case][name], rtol=0, atol=1e-8)
    expected = gstat["kriging"].query("case == 'idw_2_nearest_8'")
    np.testing.assert_allclose(
        gs.inverse_distance(assays, "ash", expected, search=EIGHT), expected["estimate"], rtol=0, atol=1e-8
    )


def test_efficiency_and_slope_of_a_block():
    corners = points([-20, 20, -20, 20], [-20, -20, 20, 20], v=[1, 2, 3, 4])
    block = gs.krige(corners, "v", points([0]), gs.Variogram([gs.Spherical(1, 100)]), block=(20, 20))
    assert (block["slope"].item(), block["efficiency"].item()) == pytest.approx((1.103, 0.747), abs=5e-4)


def test_twins_are_averaged_and_reported():
    with pytest.warns(gs.GeostatWarning, match="twins are averaged"):
        assert gs.krige(points([0, 0, 10], v=[1, 3, 5]), "v", points([5]), B)["estimate"].item() == pytest.approx(3.5)


def test_close_samples_under_a_gaussian_model_are_regularised():
    samples = points(0.01 * np.arange(6), v=[1, 3, 2, 5, 4, 6])
    with pytest.warns(gs.GeostatWarning, match="regularised"):
        result = gs.krige(samples, "v", points([-50, 0.025, 5, 50]), gs.Variogram([gs.Gaussian(1, 100)]))
    assert ((result["estimate"] > 1) & (result["estimate"] < 6) & (result["variance"] >= 0)).all()


def test_a_negative_grade_is_kept_and_reported():
    with pytest.warns(gs.GeostatWarning, match="1 negative estimate.*raise the mean"):
        assert (
            gs.krige(points([0, 1, 2], v=[0, 0, 10]), "v", points([0.5]), gs.Variogram([gs.Gaussian(1, 10)]))[
                "estimate"
            ]
            < 0
        )


def test_one_sample_is_enough_and_a_grid_is_labelled():
    result = gs.krige(points([3, 9], v=[7, np.nan]), "v", gs.Grid((0, 0), (10, 10), (3, 2)), B)
    assert result["estimate"].dims == ("y", "x")
    assert result["x"].values.tolist() == [5, 15, 25]
    np.testing.assert_allclose(result["estimate"], 7)


def test_search_limits_choose_the_samples_they_say():
    nugget, origin = gs.Variogram(nugget=1), points([0])
    samples = points([1, 2, 3, -10, 50], [1, 2, 3, -10, -50], v=[1, 2, 4, 8, 16], hole=list("aabcd"))

    def mean_of_chosen(**rules):
        return gs.krige(samples, "v", origin, nugget, search=gs.Search(**rules))["estimate"].item()

    assert mean_of_chosen(max_samples=3) == pytest.approx(7 / 3)
    assert mean_of_chosen(max_per_octant=1) == pytest.approx(25 / 3)
    assert mean_of_chosen(max_per_hole=1, max_samples=3) == pytest.approx(13 / 3)
    assert mean_of_chosen(ranges=(80, 2), angles=(135, 0, 0)) == pytest.approx(17 / 2)
    assert np.isnan(mean_of_chosen(ranges=3, min_samples=3))


def test_the_tree_finds_what_brute_force_finds():
    random = np.random.default_rng(0)
    xyz, targets, values = random.random((700, 3)), random.random((60, 3)), random.random(700)
    samples, at = (pd.DataFrame(each, columns=list("xyz")) for each in (xyz, targets))
    found = gs.krige(samples.assign(v=values), "v", at, gs.Variogram(nugget=1), search=gs.Search(max_samples=9))
    nearest = np.linalg.norm(xyz - targets[:, None], axis=2).argsort(axis=1)[:, :9]
    np.testing.assert_allclose(found["estimate"], values[nearest].mean(axis=1))


def test_the_matrix_of_weights_gives_the_kriged_values(assays, gstat):
    expected = gstat["kriging"].query("case == 'ordinary_B_nearest_8'")
    np.testing.assert_allclose(
        kriging_weights(assays, expected, B, EIGHT) @ assays["ash"], expected["estimate"], atol=1e-8
    )


@given(st.integers(0, 10**6), st.floats(-1e7, 1e7), st.sampled_from([1, 1 / 0.3048, 0.001]))
def test_kriging_does_not_depend_on_row_order_origin_or_length_unit(seed, shift, scale):
    random = np.random.default_rng(seed)
    samples, targets = (
        points(*random.uniform(0, 500, (2, 30)), v=random.normal(size=30)),
        points(*random.uniform(0, 500, (2, 5))),
    )

    def moved(table):
        return table.assign(x=(table["x"] + shift) * scale, y=(table["y"] - shift) * scale)

    model = gs.Variogram([gs.Spherical(2.8, 350 * scale)], nugget=1.2)
    result = gs.krige(moved(samples).sample(frac=1, random_state=seed), "v", moved(targets), model, search=EIGHT)
    np.testing.assert_allclose(
        result["estimate"], gs.krige(samples, "v", targets, B, search=EIGHT)["estimate"], atol=1e-7
    )


def test_bad_calls_say_what_to_mend(assays):
    grid = gs.Grid((0, 0), (1, 1), (2, 2))
    with pytest.raises(gs.InputError, match="Did you mean 'ash'"):
        gs.krige(assays, "Ash", grid, B)
    with pytest.raises(gs.InputError, match="needs a variogram with a sill"):
        gs.krige(assays, "ash", grid, gs.Variogram([gs.Linear(1, 1)]), mean=9)
    with pytest.raises(gs.InputError, match="no vertical"):
        gs.krige(assays.assign(z=0), "ash", gs.Grid((0, 0, 0), (1, 1, 1), (2, 2, 2)), A)


@pytest.mark.parametrize("options", [{}, {"mean": 2.0}])
@pytest.mark.parametrize("ranges", [None, (30, 20, 6)])
def test_points_solved_together_match_a_plain_solution_of_each_system(options, ranges):
    random = np.random.default_rng(3)
    grid, model = (
        gs.Grid((0, 0, 0), (4, 4, 2), (21, 19, 5)),
        gs.Variogram([gs.Exponential(2, (60, 40, 9), (30, 0, 0))], 0.5),
    )
    places = np.vstack([random.uniform(0, (84, 76, 10), (70, 3)), grid.centres()[[5, 700]]])
    samples = pd.DataFrame(places, columns=list("xyz")).assign(v=random.normal(2, 1, len(places)))
    kriged = gs.krige(samples, "v", grid, model, search=gs.Search(ranges=ranges, max_samples=9), **options)
    expected = []
    for target in grid.centres():
        distances = np.linalg.norm((places - target)[:, [1, 0, 2]] / (ranges or 1), axis=1)
        rows = [row for row in np.argsort(distances)[:9] if ranges is None or distances[row] <= 1]
        if not rows:
            expected.append((np.nan, np.nan))
            continue
        left, right = 2.5 - model.gamma(places[rows, None] - places[rows]), 2.5 - model.gamma(places[rows] - target)
        if not options:
            left, right = np.pad(left, (0, 1), constant_values=1), np.append(right, 1)
            left[-1, -1] = 0
        weights = np.linalg.solve(left, right)
        expected.append((2 + weights[: len(rows)] @ (samples["v"].to_numpy()[rows] - 2), 2.5 - weights @ right))
    np.testing.assert_allclose(kriged.to_array().values.reshape(2, -1).T, expected, atol=1e-9)


def test_close_samples_are_regularised_alike_with_and_without_a_search():
    samples = pd.DataFrame({"x": [*np.arange(6) / 100, 5000], "y": 0, "v": [1, 3, 2, 5, 4, 6, 9]})
    target, model = pd.DataFrame({"x": [20.0], "y": [0.0]}), gs.Variogram([gs.Gaussian(1, 100)])
    with pytest.warns(gs.GeostatWarning, match="regularised"):
        alone = gs.krige(samples[:6], "v", target, model)
    with pytest.warns(gs.GeostatWarning, match="regularised"):
        searched = gs.krige(samples, "v", target, model, search=gs.Search(max_samples=6))
    np.testing.assert_allclose(searched.to_array(), alone.to_array())
