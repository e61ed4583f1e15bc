import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.core.estimation.variography import held_to_the_holes, made_sound
from geostat.core.geometry.planes import Plane
from geostat.core.variograms.automatic import FittedVariogram, fit_automatically
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.experimental import Lags
from geostat.synthetic import RandomField

MODEL = gs.Variogram([gs.Spherical(0.8, 200)], nugget=0.2)


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(0)
    places = random.uniform(0, 1000, (300, 2))
    return pd.DataFrame(places, columns=["x", "y"]).assign(v=RandomField(MODEL, random)(places))


def checked(samples, variance=None, lags=None, given=None):
    lags = lags or suited_lags(samples)
    fitted = FittedVariogram(given, {}, "given") if given else fit_automatically(samples, "v", lags)
    return made_sound(fitted, samples, "v", lags, variance or samples["v"].var(), "spherical")


def test_a_sound_fit_is_kept(samples):
    assert (checked(samples).source, list(checked(samples).doubts)) == ("fitted", [])


def test_a_sill_far_from_the_declustered_variance_is_held_to_it(samples):
    found = checked(samples, variance=0.4)
    assert (found.source, found.model.sill) == ("refitted", pytest.approx(0.4))
    assert "times the declustered variance" in found.doubts[0]


def test_a_range_that_passes_the_field_is_brought_within_it(samples):
    found = checked(samples.assign(v=samples["x"] + samples["y"] / 2))
    assert "it reaches no sill within the field" in found.doubts
    assert max(np.max(each.ranges) for each in found.model.structures) <= 1000 * 2**0.5


def test_a_fit_to_too_few_pairs_gives_way_to_an_assumed_model(samples):
    found = checked(samples[:30], lags={"all": Lags(25, 5)})
    assert (found.source, found.model.sill) == ("assumed", pytest.approx(samples["v"][:30].var()))


def test_a_given_model_is_doubted_but_never_changed(samples):
    given = gs.Variogram([gs.Spherical(5, 9000)])
    found = checked(samples, given=given)
    assert (found.model, len(found.doubts)) == (given, 2)


def test_continuity_that_one_extreme_sample_drowns_comes_from_the_normal_scores(samples):
    skewed = samples.assign(v=np.exp(samples["v"]))
    places = skewed[["x", "y"]].to_numpy()
    crowded = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1]
    skewed.loc[np.bincount(crowded).argmax(), "v"] = 300
    found = checked(skewed)
    assert "mostly nugget" in found.doubts[-1]
    assert 100 < max(np.max(each.ranges) for each in found.model.structures) < 400


@pytest.mark.parametrize("continuous", [True, False])
def test_a_nugget_gives_way_only_where_holes_foretell_their_neighbours(samples, continuous):
    samples = samples if continuous else samples.assign(v=np.random.default_rng(1).normal(size=len(samples)))
    noise = FittedVariogram(gs.Variogram([gs.Spherical(0.1, 60)], nugget=0.9), {})
    found = held_to_the_holes(noise, samples, "v", suited_lags(samples))
    assert (found.source, found.model.nugget <= 0.3) == (("cross-validated", True) if continuous else ("fitted", False))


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
