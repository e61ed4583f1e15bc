"""A synthetic reef of 100 holes, judged as the validation chapter judges it. `make checks` tries many more."""

import numpy as np
import pytest

from benchmarks.calibration.known import reef
from benchmarks.checks.judging import Judge
from benchmarks.checks.spoiling import SPOILS
from benchmarks.ground.tonnes import in_place


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reef")
    return Judge(in_place(reef(np.random.default_rng(0), 100, 0.6).write(folder), folder))


def failing(judge, spoil, folder):
    verdicts = judge.verdicts(SPOILS[spoil](judge.domain.averaging.source, "au"), folder)
    return {each.check for each in verdicts if each.outcome != "passes"}


def test_a_sound_run_fails_nothing(judge, tmp_path):
    assert failing(judge, "sound", tmp_path) == set()


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        ("level -10 %", "level"),
        ("level +10 %", "level"),
        ("variance doubled", "block variance"),
        ("map mirrored", "kriging agrees"),
    ],
)
def test_a_spoilt_run_fails_the_check_that_is_meant_for_it(judge, tmp_path, spoil, check):
    assert check in failing(judge, spoil, tmp_path)
