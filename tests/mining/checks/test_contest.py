import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geostat as gs
from geostat.core.statistics.held_out import folds_of
from geostat.plot.labels import Labels
from geostat.template.report import model_text


@pytest.fixture(scope="module")
def deposit():
    return gs.synthetic.teaching_deposit(holes=150)


def test_the_simple_methods_are_those_worked_out_by_hand(deposit):
    samples = deposit.samples.assign(hole=np.arange(len(deposit.samples)) // 2)
    predicted = gs.Estimators.hold_out(samples, {"grade": deposit.model}).predictions["grade"]
    for fold in folds_of(samples):
        kept, tested = samples[~fold], samples[fold]
        assert set(kept["hole"]).isdisjoint(tested["hole"])
        distances, values = cdist(tested[["x", "y"]], kept[["x", "y"]]), kept["grade"].to_numpy()
        found, limit = predicted.loc[tested.index], np.sort(distances)[:, 47:48]
        is_clear = (distances <= limit).sum(axis=1) == 48
        weights = (distances <= limit) / distances**2
        by_distance = weights @ values / weights.sum(axis=1)
        assert found["inverse distance"].to_numpy()[is_clear] == pytest.approx(by_distance[is_clear])
        assert found["plain mean"].to_numpy() == pytest.approx(values.mean())
        assert found["nearest neighbour"].isin(values).all()


def test_the_table_has_each_error_and_the_slope_of_a_regression(deposit):
    contest = gs.Estimators.hold_out(deposit.samples, {"grade": deposit.model})
    predicted, row = contest.predictions["grade"], contest.table.loc["grade", "kriging"]
    assert row["slope"] == pytest.approx(np.polyfit(predicted["kriging"], predicted["value"], 1)[0])
    assert row["RMS error"] == pytest.approx(np.sqrt(np.mean((predicted["kriging"] - predicted["value"]) ** 2)))
    assert contest.losses == []


def test_a_model_that_loses_is_a_grave_finding():
    samples = pd.DataFrame(np.random.default_rng(0).uniform(0, 1000, (300, 2)), columns=["x", "y"])
    contest = gs.Estimators.hold_out(
        samples.eval("au = 2 + sin(x / 100) * cos(y / 100)"), {"au": gs.Variogram(nugget=1)}
    )
    (finding,) = model_text.losses(contest, Labels())
    assert finding.is_grave
    assert "predicts au better at holes that were held out: kriging has an error" in finding.message


def test_the_simulation_joins_at_the_same_samples(deposit):
    samples = deposit.samples.assign(thickness=2.0)
    model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"]))
    blocks = gs.simulate_blocks(model, gs.lay_out_blocks(samples, (100, 100), density=2.5), realizations=2)
    contest = gs.Estimators.hold_out(samples, {"grade": deposit.model}, checks=gs.Checks(blocks, model))
    errors = contest.table["RMS error"]["grade"]
    assert errors["simulation's mean"] == pytest.approx(errors["kriging"], rel=0.1)
    assert errors["simulation's mean"] < errors["plain mean"]


def test_one_hole_gives_no_contest():
    samples = pd.DataFrame({"x": 0.0, "y": 0.0, "z": np.arange(10.0), "au": np.arange(10.0)})
    assert "too few holes" in repr(gs.Estimators.hold_out(samples, {"au": gs.Variogram(nugget=1)}))


@pytest.mark.parametrize(("nodes", "codes"), [((1, 1), ["coarse-nodes"]), ((2, 2), [])])
def test_blocks_that_are_one_sample_are_warned_of(deposit, nodes, codes):
    layout = gs.lay_out_blocks(deposit.samples, (50, 50), nodes=nodes, density=2.5)
    assert [each.code for each in model_text.coarse_nodes(layout.parts, deposit.samples)] == codes
