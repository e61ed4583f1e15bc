"""A run's check, its chapters and the next run's check share one reading of the tables and of each solid."""

from functools import partial

import pandas as pd
import pytest

from benchmarks.veins import write_study
from geostat.mining.drillholes import reading
from geostat.template.study import geometry_files, inputs
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Checks two synthetic veins as a new process would. Returns the result, and the readers that were called."""
    path, calls = write_study(tmp_path, 2), []

    def counted(reader, *given, **named):
        calls.append(reader.__name__)
        return reader(*given, **named)

    for module, name in ((inputs, "open_table"), (reading, "check_drillholes"), (geometry_files, "closed")):
        monkeypatch.setattr(module, name, partial(counted, getattr(module, name)))

    def checked(settings=None):
        calls.clear()
        files = Inputs(tmp_path).with_those_kept_in(tmp_path / "work/read")
        result = check_study(load_study(path, settings), files)
        files.keep_in(tmp_path / "work/read")
        return result, list(calls)

    return checked


def test_nothing_is_read_again_for_a_new_cut_off(check):
    first, calls = check()
    assert (calls.count("check_drillholes"), calls.count("closed")) == (1, 2)
    again, calls = check({"resources.limits.au.min": 2.5})
    assert calls == []
    assert again.findings == first.findings
    pd.testing.assert_frame_equal(again.sampled.samples, first.sampled.samples)
    pd.testing.assert_frame_equal(again.database.columns, first.database.columns)


def test_a_changed_assay_or_rule_of_reading_is_read_again(check, tmp_path):
    before = check()[0].sampled.samples["au"].mean()
    assays = pd.read_csv(tmp_path / "assay.csv")
    assays.assign(au=2 * assays["au"]).to_csv(tmp_path / "assay.csv", index=False)
    doubled, calls = check()
    assert calls == ["open_table", "check_drillholes"]
    assert doubled.sampled.samples["au"].mean() == pytest.approx(2 * before)
    assert check({"data.below_detection": "zero"})[1] == ["check_drillholes"]


def test_a_damaged_reading_is_made_again(check, tmp_path):
    first, calls = check()
    damaged = max((tmp_path / "work/read/arrays").iterdir(), key=lambda path: path.stat().st_size)
    damaged.write_bytes(damaged.read_bytes()[:-8] + b"\x55" * 8)
    again, calls_again = check()
    assert calls_again == calls
    pd.testing.assert_frame_equal(again.sampled.samples, first.sampled.samples)
