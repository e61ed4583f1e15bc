"""The steps that follow a drift, a spike, a bound or an exact tie."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geostat.core.transforms.chain import transformed
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.normal_score import NormalScores
from geostat.core.transforms.presence import Untying, presence_scores, spike_of
from geostat.core.transforms.pursuit import Pursuit
from geostat.core.transforms.working_variables import Dependence

ALIKE = np.ones(1000)


@pytest.fixture
def points():
    """100 holes of 10 samples, with two independent normal variables."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 1000, (2, 100)).repeat(10, axis=1)
    a, b = random.normal(size=(2, 1000))
    return pd.DataFrame({"x": x, "y": y, "z": np.tile(np.arange(10.0), 100), "a": a, "b": b})


def columns(table):
    return {name: table[name].to_numpy() for name in table}


@pytest.mark.parametrize(
    ("mean", "kinds"),
    [
        ("x / 200", ["a drift in plan"]),
        ("3 * (z > 6)", ["a layering"]),
        ("z / 2 - y / 200", ["a layering", "a drift in plan"]),
    ],
)
def test_a_mean_that_varies_is_found_and_restored(points, mean, kinds):
    table = points.assign(a=points["a"] + points.eval(mean))
    drift = Drift.fit(table, ALIKE, variables=["a", "b"])
    assert drift.kinds == {"a": kinds}
    left = drift.forward(columns(table))
    assert np.corrcoef(left["a"], points["a"])[0, 1] > 0.95
    np.testing.assert_allclose(drift.inverse(left)["a"], table["a"], atol=1e-9)


def test_a_drift_is_not_carried_past_the_samples(points):
    mean = Drift.fit(points.assign(a=points["a"] + points["x"] / 200), ALIKE, variables=["a"]).means["a"]
    assert mean.at({"x": np.array([1e5]), "y": np.array([500.0])}) == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize(
    ("lowest", "spike"), [([0], 0), ([0.01] * 5, 0.01), ([0.01], None), ([0.01] * 2, None), ([-1] * 5, None)]
)
def test_a_spike_is_a_zero_or_a_least_value_that_repeats(lowest, spike):
    assert spike_of(pd.Series([*lowest, *np.linspace(1, 2, 30)])) == spike


def test_presence_scores_have_its_sign_and_rise_away_from_its_edge():
    line = pd.DataFrame({"x": np.arange(20.0), "y": 0.0})
    scores = presence_scores(line, line["x"].to_numpy() >= 5, np.ones(20))
    assert (np.sign(scores) == np.sign(line["x"] - 4.5)).all()
    assert (np.diff(scores) > 0).all()


def test_a_spike_among_other_variables_is_spread_over_its_share_and_comes_back_whole(points):
    table = points.assign(a=np.where(points["x"] < 400, 0, np.exp(points["a"])))
    normal = NormalScores.fit(table, ALIKE, variables=["a", "b"])
    scores = transformed(table, normal)
    untied = Untying.fit(scores, ALIKE, variable="a", others=["b"]).forward(columns(scores))
    assert stats.kstest(untied["a"], "norm").statistic < 0.02 < 0.15 < stats.kstest(scores["a"], "norm").statistic
    np.testing.assert_allclose(normal.inverse(untied)["a"], table["a"], atol=1e-9)


def test_what_follows_exactly_is_worked_out_again(points):
    table = points.assign(c=2 * points["a"] - points["b"] + 1, d=7.0)
    dependence = Dependence.fit(table, ALIKE, variables=list("abcd"))
    restored = dependence.inverse({"a": np.array([3.0]), "b": np.array([1.0])})
    np.testing.assert_allclose([restored["c"], restored["d"]], [[6], [7]])
    assert Dependence.fit(table.assign(c=table["c"].round(1)), ALIKE, variables=list("abc")) is None


def test_projection_pursuit_keeps_draws_inside_a_bound_and_leaves_a_normal_cloud_alone(points):
    elliptical = transformed(points, NormalScores.fit(points, ALIKE, variables=["a", "b"]))
    assert Pursuit.fit(elliptical, ALIKE, variables=["a", "b"]) is None
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.dirichlet([1, 1, 1], 1000)[:, :2], columns=["a", "b"])
    normal = NormalScores.fit(table, ALIKE, variables=["a", "b"])
    scores = transformed(table, normal)
    pursuit = Pursuit.fit(scores, ALIKE, variables=["a", "b"])
    np.testing.assert_allclose(pursuit.inverse(pursuit.forward(columns(scores)))["a"], scores["a"], atol=1e-6)

    def past_the_bound(like, undo):
        draws = random.multivariate_normal([0, 0], like.cov(), 20_000)
        values = normal.inverse(undo({"a": draws[:, 0], "b": draws[:, 1]}))
        return np.mean(values["a"] + values["b"] > 1.02)

    assert past_the_bound(transformed(scores, pursuit), pursuit.inverse) < past_the_bound(scores, dict) / 2
