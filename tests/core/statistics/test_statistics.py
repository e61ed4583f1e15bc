import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import geostat as gs
from geostat.core.arrays import band
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.statistics.capping import Cap, cap_samples
from geostat.core.statistics.declustering import cell_weights, polygon_weights
from geostat.core.statistics.lognormal import additive_constant, lognormal_fits, lognormal_mean_limits
from geostat.core.statistics.relations import regressions
from geostat.core.statistics.summary import normality, summarise


@pytest.mark.parametrize(
    ("n", "mean", "variance", "constant", "expected"),
    [(86, -0.709, 1.385, 0, "0.9783"), (53, 1.924, 2.156, 0.15477, "19.563"), (50, -0.689, 0.841, 0, "0.7619")],
)
def test_sichels_mean_of_the_nkroful_blocks(n, mean, variance, constant, expected):
    values = np.exp(mean + variance**0.5 * stats.zscore(np.arange(n))) - constant
    assert f"{gs.sichel_mean(values, constant=constant):.{len(expected.split('.')[1])}f}" == expected


def test_a_zero_under_a_logarithm_is_a_clear_error():
    with pytest.raises(gs.InputError, match=r"1 value of zero or less.*constant"):
        gs.sichel_mean([0, 1, 2])


def test_mostly_zeros_are_no_lognormal():
    assert lognormal_fits(pd.DataFrame({"v": [0.0] * 20 + [14, 15, 15, 16, 17]}), ["v"]).empty


def test_lognormal_limits_hold_the_true_mean_nine_times_in_ten():
    samples = np.exp(np.random.default_rng(0).normal(size=(300, 15)))
    held = [low <= np.exp(0.5) <= high for low, high in map(lognormal_mean_limits, samples)]
    assert np.mean(held) == pytest.approx(0.9, abs=3 * (0.09 / 300) ** 0.5)


def test_the_added_constant_is_recovered():
    assert additive_constant(np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200)) - 0.04) == pytest.approx(
        0.04, rel=1e-6
    )


def test_summaries_and_tests_agree_with_scipy(assays):
    weights = pd.DataFrame({"ash": np.arange(32) % 3 + 1})
    repeated = np.repeat(assays["ash"], weights["ash"])
    row = summarise(assays, ["ash"], weights).loc["ash"]
    expected = [repeated.mean(), repeated.std(ddof=0), stats.skew(repeated), stats.kurtosis(repeated)]
    np.testing.assert_allclose(row[["mean", "std. dev.", "skewness", "kurtosis"]].astype(float), expected)
    line = stats.linregress(assays["moisture"], assays["ash"])
    np.testing.assert_allclose(
        regressions(assays, ["ash"], "moisture").loc["ash", ["slope", "r", "p"]], [line.slope, line.rvalue, line.pvalue]
    )


def test_the_normality_test_has_its_level_and_its_power():
    normal = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 1000)))
    assert (normality(normal, list(normal))["p"] < 0.05).mean() == pytest.approx(
        0.05, abs=3 * (0.05 * 0.95 / 1000) ** 0.5
    )
    assert (normality(np.exp(normal), range(50))["p"] < 0.05).mean() > 0.9


def test_the_band_is_weibulls_and_skips_what_is_missing():
    values = np.random.default_rng(0).normal(size=(37, 4))
    values[:9, 1] = np.nan
    np.testing.assert_allclose(band(values), np.nanquantile(values, [0.05, 0.95], axis=0, method="weibull"))


def test_declustering_gives_a_cluster_one_vote():
    samples = pd.DataFrame({"x": [0, 1e-3, 2e-3, 100, 200], "y": 5.0, "v": 1.0})
    np.testing.assert_allclose(cell_weights(samples, ["v"], 50)["v"], np.array([1, 1, 1, 3, 3]) * 5 / 9)
    np.testing.assert_allclose(
        polygon_weights(samples.iloc[[0, 3, 4]], ["v"], shapely.box(0, 0, 200, 10))["v"], [0.75, 1.5, 0.75]
    )


def test_both_spacings_are_that_of_a_square_pattern():
    pattern = pd.DataFrame(gs.Grid((0, 0), (50, 50), (12, 12)).centres(), columns=["x", "y"])
    assert (hole_spacing(pattern), sparse_spacing(pattern)) == pytest.approx((50, 50), rel=0.02)


def test_declustering_walker_lake_removes_most_of_the_bias(public_data):
    samples = gs.read_table(public_data / "walker_lake/walker.dat").rename(
        columns={"V variable, concentration in ppm": "v"}
    )
    mean = np.average(samples["v"], weights=cell_weights(samples, ["v"], sparse_spacing(samples))["v"])
    assert abs(mean - 278.0) < 0.15 * (435.3 - 278.0)


@pytest.mark.parametrize(
    ("cap", "level"), [(Cap(value=4), 4), (Cap(percentile=70), 4), (Cap(deviations=1), 4 + 12.5**0.5)]
)
def test_capping_states_the_content_it_removes(cap, level):
    samples = pd.DataFrame({"v": [1.0, 2, 3, 4, 10]})
    capped, report = cap_samples(samples, {"v": cap}, samples * 0 + 1, {})
    assert capped["v"].max() == pytest.approx(level)
    assert report.loc["v", "content removed (%)"] == pytest.approx(100 * (10 - level) / 20)


def test_coal_conversions():
    assert gs.rebase_moisture(12.0, 2, 10) == pytest.approx(11.02, abs=0.005)
    assert gs.dry_ash_free(20.0, 10, 10) == 25
    assert gs.in_situ_density(1.40, 3.4, 5.2) == pytest.approx(1.3896, abs=5e-5)
    assert gs.convert_calorific_value(1.0, "Btu/lb", "kcal/kg") == pytest.approx(0.5556, abs=5e-5)
    with pytest.raises(gs.InputError, match="below 100"):
        gs.dry_ash_free(20.0, 60, 40)


def test_sichel_s_mean_of_a_clustered_lognormal_is_right_with_its_weights():
    values = np.exp(stats.norm.ppf((np.arange(400) + 0.5) / 400))
    copies = np.where(values > 2, 5, 1)
    clustered, weights = values.repeat(copies), (1 / copies).repeat(copies)
    assert gs.sichel_mean(clustered, weights=weights) == pytest.approx(np.exp(0.5), rel=0.01)
    assert gs.sichel_mean(clustered) > 1.5 * np.exp(0.5)


def test_sichel_is_left_out_for_a_grade_whose_accumulation_is_skewed_by_thickness_alone():
    random = np.random.default_rng(0)
    seam = pd.DataFrame(random.uniform(0, 800, (60, 2)), columns=["x", "y"])
    seam = seam.assign(thickness=np.exp(random.normal(size=60)), ash=np.linspace(18, 22, 60))
    estimators = gs.Estimators(seam, ["thickness", "ash"], gs.lay_out_blocks(seam, (50, 50), density=1.4))
    assert list(estimators.means().index) == ["Declustered mean"]


def test_one_hole_can_be_declustered():
    hole = pd.DataFrame({"x": 5.0, "y": 5.0, "z": [1.0, 2.0, 3.0], "hole": "A", "au": [1.0, 2.0, 6.0]})
    assert gs.decluster(hole, "au").tolist() == pytest.approx([1, 1, 1])
