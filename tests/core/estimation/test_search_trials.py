import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.synthetic import RandomField

MODEL = gs.Variogram([gs.Spherical(0.7, (120, 120, 20))], nugget=0.3)


@pytest.fixture(scope="module")
def holes():
    places = gs.Grid((0, 0, 0), (40, 40, 4), (7, 7, 12)).centres()
    table = pd.DataFrame(places, columns=list("xyz"))
    return table.assign(hole=table.groupby(["x", "y"]).ngroup(), v=RandomField(MODEL, np.random.default_rng(0))(places))


def test_a_zonal_range_does_not_stretch_the_search(holes):
    zonal = gs.Variogram([gs.Spherical(0.4, 50), gs.Spherical(0.5, (200, 200, 6000))], nugget=0.1)
    search = gs.suited_search(holes, zonal)
    assert max(search.ranges) / min(search.ranges) <= 2
    assert (search.max_samples, search.max_per_hole) == (48, 8)


def test_each_search_has_the_error_of_its_own_cross_validation(holes):
    trials = gs.Estimators.try_searches(holes, {"v": MODEL})
    assert len(trials.tried["v"]) > 3
    for search, error in zip(trials.tried["v"], trials.errors["v"]["RMS error"], strict=True):
        assert error == pytest.approx((gs.cross_validate(holes, "v", MODEL, search=search)["error"] ** 2).mean() ** 0.5)


def test_a_smaller_search_is_chosen_where_far_samples_mislead():
    places = np.random.default_rng(0).uniform(0, 1000, (400, 2))
    samples = pd.DataFrame(places, columns=["x", "y"]).eval("v = sin(x / 100) * cos(y / 100)")
    assert gs.Estimators.try_searches(samples, {"v": gs.Variogram(nugget=1)}).best["v"].max_samples == 24


def test_a_search_that_is_given_is_used_as_it_is(holes):
    given = gs.Search(ranges=(90, 30, 10), max_samples=5)
    trials = gs.Estimators.try_searches(holes, {"v": MODEL}, search=given)
    assert (trials.best["v"], trials.tried["v"]) == (given, [given])


def test_the_analysis_has_the_slope_and_efficiency_of_block_kriging(holes):
    layout = gs.lay_out_blocks(holes, (60, 60, 24), density=2.5)
    trials = gs.Estimators.try_searches(holes, {"v": MODEL}, layout=layout)
    analysis, search = trials.blocks["v"], trials.best["v"]
    kriged = gs.krige(holes, "v", layout.centres(), MODEL, search=search, block=layout.blocks, discretization=3)
    for measure in ("slope", "efficiency"):
        expected = np.average(kriged[measure], weights=layout.sizes)
        assert analysis.loc[search.max_samples, measure] == pytest.approx(expected, abs=0.02)
    assert analysis["efficiency"].is_monotonic_increasing
    assert analysis["negative weights"].iloc[0] == 0 < analysis["negative weights"].iloc[-1]
    assert len(trials.plot().axes) == 3


def test_a_pure_nugget_leaves_the_blocks_no_variance_to_analyse(holes):
    layout = gs.lay_out_blocks(holes, (60, 60, 24), density=2.5)
    assert gs.Estimators.try_searches(holes, {"v": gs.Variogram(nugget=1)}, layout=layout).blocks == {}
