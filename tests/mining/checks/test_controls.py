"""Synthetic standards, blanks, duplicates and twin holes, whose right figures are worked out beside them."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.mining.checks.paired_bias import is_biased

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
GOLD = {"Au": "g/t"}


def test_a_standard_fails_beyond_three_deviations_or_twice_running_beyond_two():
    deviations = np.array([0, 3, -3.1, 2.5, 0, 2.5, 2.1, -2.5, 1])
    rows = pd.DataFrame({"CRM": ["A"] * 4 + ["b"] + ["a "] * 4, "Au (ppb)": 2000 + 100 * deviations})
    rows = rows.assign(Expected=2000, SD=100)
    checked = gs.Checks.of_assays(GOLD, standards=rows)
    assert checked.standards["fails"].tolist() == [False, False, True, False, False, True, True, False, False]
    first = checked.accuracy().iloc[0]
    assert (first["results"], first["certified"], first["bias"]) == pytest.approx((8, 2, 5.5 / 8 * 0.05))

    bare = rows.drop(columns=["Expected", "SD"])
    certified = {name: {"Au": {"value": 2, "sd": 0.1}} for name in "AB"}
    given = gs.Checks.of_assays(GOLD, standards=bare, certified=certified)
    pd.testing.assert_frame_equal(given.accuracy(), checked.accuracy())
    with pytest.raises(gs.InputError, match="Au_certified"):
        gs.Checks.of_assays(GOLD, standards=bare)


def test_a_blank_fails_above_five_detection_limits_or_a_given_limit():
    rows = pd.DataFrame({"Au_ppm": ["<0.01", "-0.01", "0.05", "0.06", "", "0.3"], "batch": 1})
    found = gs.Checks.of_assays(GOLD, blanks=rows).contamination().iloc[0]
    assert (found["results"], found["limit"], found["failures"]) == pytest.approx((5, 0.05, 2))
    assert gs.Checks.of_assays(GOLD, blanks=rows, blank_limits={"Au": 0.1}).contamination()["failures"].item() == 1


def test_precision_is_the_error_of_one_assay_for_each_type_of_duplicate():
    """With 2,000 pairs a standard deviation is known to 1.6 %. HARD is within 10 % with the chance that |N| < 1.41."""
    random = np.random.default_rng(0)
    errors, true = np.repeat([0.1, 0.03], 2000), random.lognormal(0, 1, 4000)
    first, second = true * (1 + errors * random.normal(size=(2, 4000)))
    rows = pd.DataFrame({"Type": np.repeat(["field", "pulp"], 2000), "Original": first, "Duplicate": second})
    found = gs.Checks.of_assays(GOLD, duplicates=rows).precision()
    assert found["cv"].tolist() == pytest.approx([0.1, 0.03], rel=0.05)
    assert found["close"].tolist() == pytest.approx([0.843, 1], abs=0.025)
    assert not is_biased(found).any()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"duplicates": pd.DataFrame({"Au": [1.0], "id": 1})}, "Au_dup"),
        ({"blanks": pd.DataFrame({"Cu": [1.0], "id": 1})}, "no column of any of Au"),
        ({"blanks": pd.DataFrame({"Au": ["0.1", "lost?"], "id": 1})}, "not a number"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(table, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Checks.of_assays(GOLD, **table)


def twins(seed, bias):
    """Twenty pairs of holes, each hole with an error of its own; and old holes alone in ground five times as rich."""
    random = np.random.default_rng(seed)
    holes = pd.DataFrame({"site": [*np.repeat(range(20), 2), *range(30, 40)], "y": [0, 2] * 20 + [0] * 10})
    holes = holes.assign(hole=holes.index, x=50.0 * holes["site"], campaign=np.where(holes["y"], "new", "old"))
    level = random.lognormal(0, 0.5, 40)[holes["site"]] * np.where(holes["site"] >= 30, 5, 1)
    holes["level"] = level * random.lognormal(0, 0.1, len(holes)) * np.where(holes["y"], bias, 1)
    samples = holes.merge(pd.DataFrame({"z": np.arange(10.0) * 3}), how="cross")
    samples["Au"] = samples["level"] * random.lognormal(0, 0.2, len(samples))
    return gs.Checks.of_campaigns(samples, "Au", holes, distance=10).table


def test_richer_ground_is_no_bias_and_a_doubled_grade_is_one():
    assert is_biased(pd.concat([twins(1, 1.0), twins(1, 2.0)])).tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_bias_between_campaigns_is_found_on_pairs_and_its_interval_holds():
    """Of 900 intervals at 95 %, more than 61 miss one time in a hundred."""
    found = pd.concat([twins(seed, 1.25) for seed in range(900)])
    assert set(found["pairs"]) == {200}
    assert found["bias"].mean() == pytest.approx(0.25, abs=0.02)
    assert ((found["low"] > 0.25) | (found["high"] < 0.25)).sum() <= 61
    assert is_biased(found).mean() > 0.9


def test_the_drilling_is_counted_by_campaign_and_type_and_each_stage_keeps_the_mean():
    collar = pd.DataFrame({"hole": list("ABC"), "x": [0, 50, 0], "y": [0, 0, 50], "z": 0, "depth": [10, 20, 30]})
    collar = collar.assign(Year=[1998, 2021, 2021], **{"Hole type": ["RC", "dd", "DD"]})
    assay = collar[["hole"]].merge(pd.DataFrame({"from": [0, 1], "to": [1, 4], "Au": [10, 2]}), how="cross")
    holes = gs.read_drillholes(collar, assay, variables=GOLD)
    sums = holes.drilling().groupby(["campaign", "drill_type"])[["length", "assays", "assayed"]].sum()
    assert sums.reset_index().to_numpy().tolist() == [["1998", "RC", 10, 2, 4], ["2021", "dd", 50, 4, 8]]
    samples = gs.composite(holes, length=2)
    stages = gs.cap(samples, {"Au": 5}).stages(["Au"], holes.assays_in(samples)).loc["Au"]
    assert stages.xs("mean", level=1).tolist() == pytest.approx([4, 4, 3.5])
    assert stages.xs("maximum", level=1).tolist() == pytest.approx([10, 6, 5])
    assert stages.xs("CV", level=1).tolist() == pytest.approx([12**0.5 / 4, 0.5, 1.5 / 3.5])
