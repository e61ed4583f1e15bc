"""Small synthetic studies whose files mean more than they seem to. The seam is 400 x 400 x 3 m at 1.4 t/m3."""

import json
from pathlib import Path

import pandas as pd
import pyproj
import pytest
import shapely

from geostat.template.cli import main

CASES, SEAM = Path(__file__).parent / "cases", 400 * 400 * 3 * 1.4
# What each needs to be told, after it has been refused in these words.
ASKED = {
    "inclination-from-vertical": ("measured from the vertical?", "data.dip_from=vertical"),
    "exclusion-in-degrees": ("old_workings.geojson is in longitude and latitude", "data.crs=EPSG:32735"),
    "stray-collar": ("hole KV08", "data.repairs.stray_holes=exclude"),
}
GRADES = {"percent-cells": ("sulfur", 1.5), "detection-limits": ("mo", 0.0039), "density-in-kg": ("rd", 1400)}
NAMES = sorted(path.name for path in CASES.iterdir())


def right_tonnes(case):
    if case != "exclusion-in-degrees":
        return SEAM
    corners = pyproj.Proj("EPSG:32735")([26.131, 26.133, 26.133, 26.131], [-24.402, -24.402, -24.4, -24.4])
    left = shapely.box(412_000, 7_301_000, 412_400, 7_301_400) - shapely.Polygon(zip(*corners, strict=True))
    return left.area * 3 * 1.4


@pytest.mark.parametrize("case", NAMES)
def test_the_check_gives_the_right_value_or_the_refusal(case, capsys):
    arguments = ["check", str(CASES / case), "--json"]
    if case in ASKED:
        assert main(arguments) == 2
        assert ASKED[case][0] in capsys.readouterr().err
        arguments.append(f"--set={ASKED[case][1]}")
    assert main(arguments) == 0
    figures = json.loads(capsys.readouterr().out)["overview"]
    assert figures["tonnes"]["all"]["tonnes"] == pytest.approx(right_tonnes(case), rel=0.01)
    assert (figures["extent"]["x"], figures["spacing"]["nearest"]) == ([412_000, 412_400], pytest.approx(100, abs=2))
    if case in GRADES:
        assert figures["variables"][GRADES[case][0]]["mean"] == pytest.approx(GRADES[case][1], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.exhaustive] * (case != "topography-voids")) for case in NAMES]
)
def test_each_case_reaches_its_statement(case, command, tmp_path):
    told = [f"--set={ASKED[case][1]}"] if case in ASKED else []
    command("run", CASES / case, "--out", tmp_path, "--no-book", "--set=simulation.realizations=20", *told)
    totals = pd.read_csv(tmp_path / "results/realizations.csv").mean(numeric_only=True)
    assert totals["tonnes"] == pytest.approx(right_tonnes(case), rel=0.02)
    if case in GRADES:
        assert totals[GRADES[case][0]] == pytest.approx(
            GRADES[case][1], rel=0.1 if case == "detection-limits" else 0.03
        )
    if case == "topography-voids":
        assert "surface-voids" in pd.read_csv(tmp_path / "results/findings.csv")["code"].tolist()
