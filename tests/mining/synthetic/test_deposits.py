import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.synthetic import make_deposit


def test_a_seed_gives_one_deposit_and_another_seed_another():
    first, again, other = (make_deposit(seed, lean=20, spacing=150) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.tables["lithology"], again.tables["lithology"])
    assert first.tonnes == again.tonnes != other.tonnes


def test_the_truth_is_what_close_vertical_holes_log():
    deposit = make_deposit(3, seams=2, dip=6, cover=-15, pinch_out=True, spacing=30)
    log = deposit.tables["lithology"]
    logged = (log["to"] - log["from"]).groupby(log["lithology"]).sum() * 30**2 * 1.5
    np.testing.assert_allclose(logged[["S1", "S2"]], [deposit.tonnes["S1"], deposit.tonnes["S2"]], rtol=0.02)


def test_its_files_say_that_they_are_synthetic_and_nonsense_is_refused(tmp_path):
    assert "synthetic: true" in make_deposit(spacing=150).write(tmp_path).read_text()
    assert all(set(pd.read_csv(path)["data"]) == {"synthetic"} for path in tmp_path.glob("*.csv"))
    with pytest.raises(gs.InputError, match="not both"):
        make_deposit(seams=2, zones=True)
