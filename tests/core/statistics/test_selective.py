import numpy as np
import pandas as pd
import pytest

from geostat.core.statistics.selective import selective_assays

RANDOM = np.random.default_rng(0)
COPPER = RANDOM.uniform(0, 2, 400)
FOLLOWING, APART = COPPER / 2 + RANDOM.uniform(0, 0.1, 400), RANDOM.uniform(0, 1, 400)


def found(gold, assayed):
    samples = pd.DataFrame({"cu": COPPER, "au": np.where(assayed, gold, np.nan)})
    return selective_assays(samples, samples * 0 + 1, ["cu", "au"])


def test_gold_that_is_assayed_only_with_rich_copper_is_named_with_its_gap():
    (name, selection), *others = found(FOLLOWING, COPPER > 1).items()
    assert (name, selection.guide, others) == ("au", "cu", [])
    assert selection.gap == pytest.approx(FOLLOWING.mean() / FOLLOWING[COPPER > 1].mean() - 1, abs=0.02)


def test_gaps_by_chance_or_in_an_unrelated_variable_are_not_selective():
    assert found(FOLLOWING, APART > 0.5) == found(APART, COPPER > 1) == {}
