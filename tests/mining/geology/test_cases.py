"""Small synthetic studies whose tonnes follow from arithmetic. The seam is 400 x 400 x 3 m at 1.4 t/m3."""

from pathlib import Path

import pandas as pd
import pytest

from benchmarks.ground.tonnes import in_place
from geostat.mining.blocks.totals import block_summary

CASES = Path(__file__).parent / "cases"
SEAM, BOX = 400 * 400 * 3 * 1.4, 300 * 300 * 40 * 2.5
TONNES = {
    "inclined-holes": SEAM,
    "eroded-seam": SEAM * (1 - 60.6 / 400),
    "holes-end-in-coal": SEAM,
    "dip-in-collar": SEAM,
    "dip-in-assay": SEAM,
    # The upper seam, 2 m thick, rises at 8 in 100 from 4 m deep at x = 550, and so is half gone at x = 487.5.
    "subcrop": (1000 * 3 + 512.5 * 2) * 500 * 1.4,
    "domains-counted-twice": BOX,
    "elevations": BOX * 24 / 40,
    "underground-collars": BOX,
    "unsampled-zero": 400 * 400 * 4 * 2.7,
}
WARNINGS = {
    "holes-end-in-coal": ("minimum-thickness", "0.6 is only a minimum"),
    "domains-counted-twice": ("domains-overlap", "30,000 m³"),
    "underground-collars": ("underground-collars", "16 holes"),
}


@pytest.mark.parametrize("case", TONNES)
def test_each_case_has_its_right_value(case, tmp_path):
    found = in_place(CASES / case / "study.yml", tmp_path)
    whole = found.totals.query("domain == 'all'").mean(numeric_only=True)
    assert whole["tonnes"] == pytest.approx(TONNES[case], rel=0.01)
    assert not found.warnings("tonnes-check")
    if case in WARNINGS:
        assert WARNINGS[case][1] in found.warnings(WARNINGS[case][0])[0].message
    if case == "unsampled-zero":
        assert whole["gold"] == pytest.approx(2.0, rel=0.03)
    if case == "domains-counted-twice":
        assert whole["tonnes"] * whole["cu"] / 100 == pytest.approx(78e3, rel=0.03)
    if case == "subcrop":
        lower = block_summary(found.deposit, "Lower")
        assert lower["tonnes_within_limits"].sum() == pytest.approx(945e3, rel=0.03)
        assert lower["depth"].min() == pytest.approx(5 + 0.08 * 12.5, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.exhaustive] * (case != "subcrop")) for case in TONNES]
)
def test_each_case_reaches_its_statement(case, command, tmp_path):
    printed = command("run", CASES / case, "--out", tmp_path, "--no-book", "--set=simulation.realizations=20").stdout
    statement = pd.read_csv(tmp_path / "results/statement.csv").set_index(["domain", "category"])["tonnes"]
    domain, expected = ("Lower", 945e3) if case == "subcrop" else ("all", TONNES[case])
    assert statement[domain][["measured+indicated", "inferred"]].sum() == pytest.approx(expected, rel=0.03)
    assert printed.splitlines()[-1].startswith("Results:")
