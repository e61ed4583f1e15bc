import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.core.geometry.planes import Plane
from geostat.synthetic import RandomField

MODEL = gs.Variogram([gs.Spherical(0.8, 200)], nugget=0.2)
FEET = 1 / 0.3048


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(0)
    places = random.uniform(0, 1000, (300, 2))
    return pd.DataFrame(places, columns=["x", "y"]).assign(v=RandomField(MODEL, random)(places))


def drilled(model, seed=0, side=8, spacing=25.0, step=2.0, depth=80):
    axes = [spacing * np.arange(side)] * 2 + [np.arange(0, depth, step)]
    holes = pd.DataFrame({name: axis.ravel() for name, axis in zip("xyz", np.meshgrid(*axes), strict=True)})
    values = RandomField(model, np.random.default_rng(seed))(holes.to_numpy())
    return holes.assign(hole=holes.groupby(["x", "y"]).ngroup(), v=values)


def along(model, distances, direction=(1, 0, 0)):
    return model.gamma(np.outer(distances, direction))


def test_the_fit_finds_the_model_that_made_the_field(samples):
    distances = [30, 80, 150, 300]
    assert along(gs.infer_variograms(samples, "v")["v"], distances) == pytest.approx(along(MODEL, distances), abs=0.15)


def test_a_short_structure_is_found_beside_a_long_one():
    truth = gs.Variogram([gs.Spherical(0.4, 12), gs.Spherical(0.4, 120)], nugget=0.2)
    model, distances = gs.infer_variograms(drilled(truth), "v")["v"], [2, 6, 12, 30]
    assert along(model, distances, (0, 0, 1)) == pytest.approx(along(truth, distances, (0, 0, 1)), abs=0.08)


def test_a_skewed_grade_has_the_variogram_that_its_logarithm_implies():
    # Of a lognormal with log variance 1, the correlation is (e^rho - 1) / (e - 1).
    truth, distances = gs.Variogram([gs.Spherical(0.8, 40)], nugget=0.2), np.array([2, 10, 20])
    holes = drilled(truth).eval("v = exp(v)")
    expected = 1 - np.expm1(1 - along(truth, distances, (0, 0, 1))) / np.expm1(1)
    model = gs.infer_variograms(holes, "v")["v"]
    assert along(model, distances, (0, 0, 1)) / holes["v"].var() == pytest.approx(expected, abs=0.07)


def test_the_curves_pass_through_the_points_that_are_shown():
    holes = drilled(gs.Variogram([gs.Spherical(0.7, (80, 80, 20))], nugget=0.3)).eval("v = exp(1.2 * v)")
    fitted = gs.infer_variograms(holes, "v", weights=1 / holes["v"]).fits["v"]
    for points in fitted.points.values():
        filled = points.isel(lag=points["pairs"].values > 200)
        curve = fitted.model.gamma(np.column_stack([filled[axis] for axis in ("dx", "dy", "dz")]))
        assert curve == pytest.approx(filled["gamma"].values, rel=0.12)


def test_one_extreme_sample_does_not_drown_the_continuity(samples):
    skewed = samples.assign(v=np.exp(samples["v"]))
    places = skewed[["x", "y"]].to_numpy()
    crowded = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1]
    skewed.loc[np.bincount(crowded).argmax(), "v"] = 300
    model = gs.infer_variograms(skewed, "v")["v"]
    near, far = along(model, [20, 400])
    assert near < 0.8 * far


@pytest.mark.xfail(strict=True, reason="The prior leans towards continuity: kriging is 3.7 % worse than the mean here.")
def test_noise_is_kriged_next_to_as_well_as_by_its_mean(samples):
    noise = samples.assign(v=np.random.default_rng(1).normal(size=len(samples)))
    errors = gs.cross_validate(noise, "v", gs.infer_variograms(noise, "v")["v"])["error"]
    assert errors.std() < 1.03 * noise["v"].std()


@pytest.mark.parametrize(("scale", "origin"), [(FEET, (0, 0, 0)), (1, (548_123.4, 7_623_456.7, 1234.5))])
def test_neither_the_length_unit_nor_the_origin_changes_the_fit_or_its_points(scale, origin):
    holes = drilled(gs.Variogram([gs.Spherical(0.8, (90, 45, 20), (30, 0, 0))], nugget=0.2), depth=40)
    moved = holes.copy()
    moved[list("xyz")] = scale * holes[list("xyz")] + origin
    before, after = (gs.infer_variograms(each, "v").fits["v"] for each in (holes, moved))
    steps = np.random.default_rng(0).normal(size=(50, 3)) * (30, 30, 8)
    assert after.model.gamma(scale * steps) == pytest.approx(before.model.gamma(steps), rel=1e-3)
    assert [list(each["pairs"]) for each in after.points.values()] == [
        list(each["pairs"]) for each in before.points.values()
    ]


@pytest.mark.parametrize("is_marked", [True, False])
def test_assays_cut_into_shorter_composites_keep_their_nugget(is_marked):
    assays = drilled(gs.Variogram([gs.Spherical(0.5, 60)], nugget=0.5), step=3.0, depth=60).eval("v = v + 10")
    collars = assays.groupby("hole", as_index=False)[["x", "y"]].first().assign(z=60.0, dip=-90, azimuth=0)
    assays = assays.assign(**{"from": 57 - assays["z"], "to": 60 - assays["z"]})[["hole", "from", "to", "v"]]
    composites = gs.composite(gs.read_drillholes(collars, assay=assays, variables=["v"]), 1.0)
    model = gs.infer_variograms(composites if is_marked else composites.drop(columns="shares_assay"), "v")["v"]
    assert along(model, [1], (0, 0, 1))[0] == pytest.approx(0.5, abs=0.1)


def test_a_given_model_is_doubted_but_never_changed(samples):
    given = gs.Variogram([gs.Spherical(5, 9000)])
    found = gs.infer_variograms(samples, "v", given={"v": given}).fits["v"]
    assert (found.model, len(found.doubts)) == (given, 2)


@pytest.mark.parametrize(("dip", "direction"), [(60, 110), (0, 0)])
def test_a_dipping_continuity_is_found_in_a_block_of_holes(dip, direction):
    random = np.random.default_rng(0)
    x, y, z = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 270, 30)] * 2, np.arange(0.0, 200, 5)))
    truth = gs.Variogram([gs.Exponential(0.9, (200, 200, 30), (direction, -dip, 0))], nugget=0.1)
    samples = pd.DataFrame({"x": x, "y": y, "z": z, "hole": x + 1000 * y})
    samples["cu"] = RandomField(truth, random)(samples[list("xyz")].to_numpy())
    model = gs.infer_variograms(samples, ["cu"])["cu"]
    down, along, across = model.gamma(25 * Plane(dip, direction).axes[[1, 0, 2]])
    assert across > 1.5 * max(down, along)
    assert model.nugget == pytest.approx(0.1, abs=0.1)
