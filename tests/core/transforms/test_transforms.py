from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import geostat as gs
from geostat.core.statistics.relations import clr_biplot
from geostat.core.transforms.chain import Chain, transformed
from geostat.core.transforms.factors import DECORRELATIONS, Factors, remaining_cross_correlation
from geostat.core.transforms.log_ratio import LogRatios, balance_names, closed, contrasts
from geostat.core.transforms.normal_score import NormalScores, ScoreTable
from geostat.core.transforms.trend import Trend
from geostat.core.transforms.working_variables import Accumulation, Completion, Standardisation
from geostat.core.variograms.experimental import Lags
from geostat.synthetic import RandomField

PARTS = ["moisture", "ash", "fixed_carbon", "volatile_matter"]
PARTITION = [[-1, 1, 1, 1], [0, -1, 1, 1], [0, 0, -1, 1]]
EVEN_SCORES = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)


def test_balances_and_biplot_match_the_onupi_paper(assays):
    balances = transformed(assays, LogRatios.fit(assays, parts=PARTS, partition=PARTITION))[balance_names(PARTS)]
    np.testing.assert_allclose(balances.iloc[0], [0.5888, 1.2053, -0.0395], atol=5e-5)
    np.testing.assert_allclose(balances.mean(), [0.983, 1.1875, 0.025], atol=5e-4)
    np.testing.assert_allclose(clr_biplot(assays, PARTS).explained, [0.76, 0.99, 1], atol=0.005)


def test_a_zero_part_is_replaced_and_the_sum_comes_back():
    with pytest.warns(gs.GeostatWarning, match="c is zero in 1 sample"):
        table = closed(pd.DataFrame([[60, 40, 0], [50, 49.8, 0.2]], columns=list("abc")), list("abc"))
    ratios = LogRatios.fit(table, parts=list("abc"))
    back = pd.DataFrame(ratios.inverse(ratios.forward(dict(table))))
    np.testing.assert_allclose(back.iloc[0], np.array([60, 40, 0.13]) / 1.0013)


@pytest.mark.parametrize("partition", [[[1, -1, 0], [0, 1, -1]], [[1, 1, 1], [1, -1, 0]], [[1, -1, -1]]])
def test_a_false_partition_is_refused(partition):
    with pytest.raises(gs.InputError, match="not a sequential binary partition"):
        contrasts(partition)


def test_a_spike_comes_back_whole_whatever_the_order_of_rows():
    values = np.array([0.01] * 5 + [1, 2, 3, 4, 5])
    table, shuffled = ScoreTable.fit(values), ScoreTable.fit(values[::-1])
    assert table.to_scores(values).tolist() == shuffled.to_scores(values).tolist()
    assert (table.to_values(EVEN_SCORES) == 0.01).mean() == pytest.approx(0.5, abs=1e-4)


def test_scores_follow_the_weights():
    table = ScoreTable.fit([1, 2, 3], weights=[6, 3, 1])
    np.testing.assert_allclose(table.to_scores(np.array([1, 2, 3])), stats.norm.ppf([0.3, 0.75, 0.95]))


def test_tails_continue_a_lognormal_and_stop_at_their_bounds():
    values, far = np.exp(stats.norm.ppf((np.arange(30) + 0.5) / 30)), np.array([-3.5, 3.5])
    np.testing.assert_allclose(ScoreTable.fit(values).to_values(far), values[[0, -1]])
    # The tail is a table of straight pieces, a tenth of a score long.
    np.testing.assert_allclose(ScoreTable.fit(values, tails=(0, np.inf)).to_values(far), np.exp(far), rtol=0.005)
    np.testing.assert_allclose(ScoreTable.fit(values, tails=(0.1, 12)).to_values(far), [0.1, 12])


STEPS = {
    "normal scores": [partial(NormalScores.fit, variables=list("abc"), tails={"a": (0, 100)})],
    "balances": [partial(LogRatios.fit, parts=list("abc"))],
    "trend": [partial(Trend.fit, variables=list("ab"), axes="xz", degree=2)],
    "accumulation": [partial(Accumulation.fit, grades=["a"])],
    "standardisation": [partial(Standardisation.fit, variables=["a"])],
} | {method: [partial(Factors.fit, variables=list("ab"), method=method)] for method in DECORRELATIONS}
STEPS["chain"] = [
    *STEPS["balances"],
    *(partial(each.fit, variables=balance_names("abc")) for each in (Trend, NormalScores, Factors)),
]


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
@given(seed=st.integers(0, 10**6))
def test_every_transform_round_trips(steps, seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(1, 100, (40, 6)), columns=["x", "y", "z", "thickness", "depth", "surface"])
    table[list("abc")] = 100 * random.dirichlet([2, 3, 4], 40)
    chain = Chain.fit(table, random.uniform(0.5, 2, 40), steps=steps)
    there = chain.forward({name: column.to_numpy() for name, column in table.items()})
    assert not table.equals(pd.DataFrame(there))
    np.testing.assert_allclose(pd.DataFrame(chain.inverse(there))[list(table)], table, atol=1e-7)


def test_a_trend_is_removed_exactly_and_held_level_beyond_the_samples():
    table = pd.DataFrame({"z": np.arange(10.0)}).assign(v=lambda t: 3 + t["z"] ** 2)
    trend = Trend.fit(table, variables=["v"], degree=2)
    np.testing.assert_allclose(trend.at({"z": np.array([2.5, 50])})["v"], [9.25, 84])


def test_completion_keeps_what_was_measured_and_regresses_the_rest():
    table = pd.DataFrame({"a": [1.0, 2, 3, 4, 10], "b": [3.0, 5, 7, 9, np.nan]})
    np.testing.assert_allclose(
        transformed(table, Completion.fit(table, np.ones(5), variables=["a", "b"]))["b"], [3, 5, 7, 9, 21]
    )


def test_msc_recovers_independent_factors_and_leaves_the_least_cross_correlation():
    random = np.random.default_rng(3)
    places = random.uniform(0, 4000, (2500, 2))
    models = [
        gs.Variogram([gs.Spherical(1 - nugget, reach)], nugget) for nugget, reach in ((0, 400), (0.1, 130), (0.6, 250))
    ]
    sources = np.column_stack([RandomField(model, random)(places) for model in models])
    table = pd.DataFrame(np.column_stack([places, sources @ random.normal(size=(3, 3))]), columns=list("xyabc"))
    lags = Lags(40, 10)
    fitted = [Factors.fit(table, variables=list("abc"), method=method, lags=lags) for method in DECORRELATIONS]
    found = [transformed(table, each).filter(like="factor") for each in fitted]
    for factors in found:
        np.testing.assert_allclose(factors.cov(ddof=0), np.eye(3), atol=1e-10)
    # The sources' own sample correlations, of about 0.05, keep the match short of 1.
    assert np.abs(np.corrcoef(sources.T, found[2].T)[:3, 3:]).max(axis=1).min() > 0.98
    pca, maf, msc = remaining_cross_correlation(fitted, table, lags)["squares"].sum("distance").values
    assert msc <= min(pca, maf)


def test_the_moments_that_ties_leave_are_those_of_the_tied_scores():
    values = np.maximum(special.ndtri((np.arange(100_000) + 0.5) / 100_000), 0.2)
    table = ScoreTable.fit(values)
    scores = table.to_scores(values)
    assert table.tied_moments == pytest.approx((scores.mean(), scores.var()), abs=1e-3)
