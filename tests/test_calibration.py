import pandas as pd
import pytest

from benchmarks.calibration.trial import WORKFLOWS, synthetic_trial


@pytest.mark.slow
def test_intervals_hold_the_truth_with_parameter_uncertainty_and_not_without(monkeypatch):
    monkeypatch.delitem(WORKFLOWS, "fixed variogram")
    trials = pd.DataFrame(row for seed in range(80) for row in synthetic_trial(30, seed % 8 < 4, seed, realizations=19))
    held = trials.groupby("workflow")["deposit held"].mean()
    # With 80 deposits, a true 90 % falls below this once in forty times.
    least = 0.9 - 2 * (0.09 / 80) ** 0.5
    assert held["ours"] >= least > held["textbook"]
