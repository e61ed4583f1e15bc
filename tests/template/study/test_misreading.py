"""Synthetic databases that are easy to misread. The right values are those that each was built from."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import geostat as gs
from geostat.template.cli import main

CASES = Path(__file__).parent / "misread"
# With no lease. Its leaning holes span 400 m each way at their collars, and 400 by 300 m in the seam.
BETWEEN_THE_INTERCEPTS = 400 * 300 * 3 * 1.4
TONNES = {
    "unit-by-hole": 672e3,
    "degrees-in-german": 566e3,
    "tonnage-factor": 2.05e6,
    "dip-rounded": 672e3,
    "azimuths-averaged": 672e3,
    "wedges": 732e3,
    "south-oriented": 566e3,
    "resplits": 672e3,
    "core-loss": 672e3,
    "contours-at-zero": 672e3,
    "scaled-geotiff": 1.2e6,
    "pit-survey-retriangulated": 590e3,
    "piece-inside-out": 2e6,
    "perimeters-joined": 504e3,
    "quadrant-bearings": 979e3,
    "summary-rows": 619e3,
}
# What the command names; where its first remedy goes, if that is a key; and the right value.
ASKED = {
    "survey-left-out": ("survey.csv: It looks like a survey", "data", {"tonnes": BETWEEN_THE_INTERCEPTS}),
    "over-limit-column": ("Cu_ppm is not used.*Cu_pct", "variables.cu", {"cu": 0.635}),
    "two-norths": ("Azimuth_Local is not used.*Azimuth_True", "data.survey", {"tonnes": 672e3}),
    "ignored-rows": ("ignored is not used.*rows 2, 4, 6", "data.collar", {"tonnes": 672e3}),
    "standards-in-assays": ("QAQC_TYPE is not used.*rows 3, 13", "data.assay", {"au": 1.02}),
    "nested-shell": ("1 inner shell", "model.solid", {"tonnes": 1.57e6}),
    "pillars-excluded": ("25 inner rings", "model.boundary.exclude", {"tonnes": 581e3}),
    "rl-mixed": ("two datums.*rows 17–26", None, {"cu": None}),
    "dip-azimuth-swapped": ("changed places", None, {"tonnes": 672e3}),
    "false-zeros": ("ash is 0.*rows 5–7", None, {"ash": 19.9}),
    "grade-units-mixed": ("may be in %.*rows 5–7", None, {"zn": 8465}),
    "mixed-decimals": ("1.250 and 2.125.*rows 40–41", None, {"au": None}),
}


def checked(folder, capsys, *settings):
    main(["check", str(folder), "--json", *(f"--set={setting}" for setting in settings)])
    printed = json.loads(capsys.readouterr().out)
    figures = {name: own["mean"] for name, own in printed.get("overview", {}).get("variables", {}).items()}
    figures["tonnes"] = sum(own["tonnes"] for own in printed.get("overview", {}).get("tonnes", {}).values())
    asked = [found for found in printed["findings"] if found["code"] in ("open-question", "unused-survey")]
    asked += [found for found in printed["findings"] if found["severity"] == "error"]
    return figures, "\n".join(f"{found['table']}: {found['message']}" for found in asked)


def remedy(message, folder, place):
    """The first that the message offers, as a setting."""
    if place is None:
        return "=".join(re.search(r"set (data\.repairs\.\w+) to (\w+)", message).groups())
    given = yaml.safe_load((folder / "study.yml").read_text())
    for key in place.split("."):
        given = given[key]
    given = given[0] if isinstance(given, list) else given
    given = {"file": given} if isinstance(given, str) else given
    return f"{place}={json.dumps(given | yaml.safe_load(re.search('`(.+?: .+?)`', message)[1]))}"


def right_values(case):
    right = ASKED[case][2]
    if case == "rl-mixed":
        return {"cu": pd.read_csv(CASES / case / "assay.csv")["cu"].mean()}
    if case == "mixed-decimals":
        return {"au": pd.read_csv(CASES / case / "pits.csv", sep=";")["au"].str.replace(",", ".").astype(float).mean()}
    return right


@pytest.mark.parametrize("case", TONNES)
def test_it_is_read_rightly_with_no_question(case, capsys):
    figures, asked = checked(CASES / case, capsys)
    assert (figures["tonnes"], asked) == (pytest.approx(TONNES[case], rel=0.01), "")


@pytest.mark.parametrize("case", ASKED)
def test_it_is_named_and_the_remedy_gives_the_right_value(case, capsys):
    words, place, _ = ASKED[case]
    _, asked = checked(CASES / case, capsys)
    assert re.search(words, asked)
    figures, asked = checked(CASES / case, capsys, remedy(asked, CASES / case, place))
    right = right_values(case)
    assert ({name: figures[name] for name in right}, asked) == (pytest.approx(right, rel=0.03), "")


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in ASKED if case != "survey-left-out"])
def test_the_other_answer_settles_the_question_and_changes_nothing(case, capsys):
    before, asked = checked(CASES / case, capsys)
    place = ASKED[case][1]
    if place:
        answer = remedy(asked.rpartition(";")[2], CASES / case, "data.assay" if "variables" in place else place)
    else:
        answer = remedy(asked, CASES / case, None).partition("=")[0] + "=keep"
    assert checked(CASES / case, capsys, answer) == (before, "")


def test_a_code_is_no_detection_limit(capsys):
    folder = CASES / "code-as-detection-limit"
    assert "add it to data.missing" in checked(folder, capsys)[1]
    assert checked(folder, capsys, "data.missing=[-7777]")[0]["zn"] == pytest.approx(39_700, rel=0.01)


def test_a_depth_is_no_height(capsys):
    folder = CASES / "z-is-depth"
    asked = checked(folder, capsys)[1]
    assert "Z (m below surface) is read as an elevation" in asked
    main(["check", str(folder), "--json", f"--set={remedy(asked, folder, None)}", "--set=model.elevations=[-40, 0]"])
    assert json.loads(capsys.readouterr().out)["overview"]["extent"]["z"] == [-37.5, -2.5]


def test_either_level_of_nested_samples_gives_the_seam(capsys):
    for level in ("finest", "whole"):
        figures, _ = checked(CASES / "resplits", capsys, f"data.repairs.nested_samples={level}")
        assert (figures["tonnes"], figures["ash"]) == pytest.approx((672e3, 14), rel=0.01)


def test_daughters_with_no_column_of_parents_are_asked_about(tmp_path, capsys):
    folder = Path(shutil.copytree(CASES / "wedges", tmp_path / "wedges"))
    collars = pd.read_csv(folder / "collar.csv")
    for table, words, place in (
        (collars.drop(columns="parent_hole"), "The first station of H01W1", None),
        (collars.rename(columns={"parent_hole": "drilled_off"}), "drilled_off is not used", "data.collar"),
    ):
        table.to_csv(folder / "collar.csv", index=False)
        [asked] = [line for line in checked(folder, capsys)[1].splitlines() if words in line]
        figures, asked = checked(folder, capsys, remedy(asked, folder, place))
        assert (figures["tonnes"], asked) == (pytest.approx(732e3, rel=0.01), "")


@pytest.mark.parametrize(
    ("case", "roles", "right"),
    [
        ("survey-left-out", {"collar", "assay", "survey"}, {"tonnes": BETWEEN_THE_INTERCEPTS}),
        ("numbered-log", {"collar", "assay", "lithology"}, {"tonnes": 300 * 300 * 2 * 1.4}),
        ("over-limit-column", {"collar", "assay"}, {"cu": 6350}),
    ],
)
def test_a_draft_has_every_table(case, roles, right, tmp_path, capsys):
    given = [path for path in (CASES / case).iterdir() if path.suffix != ".yml"]
    assert main(["init", str(tmp_path), "--from", *map(str, given)]) == 0
    capsys.readouterr()
    assert {path.name for path in tmp_path.iterdir()} == {"study.yml", *(path.name for path in given)}
    assert set(yaml.safe_load((tmp_path / "study.yml").read_text())["data"]) - {"length_unit"} == roles
    ore = ["model.lithology=[1]"] * ("lithology" in roles)
    figures, asked = checked(tmp_path, capsys, "model.density=1.4", "classification.annual_tonnes=1e5", *ore)
    assert ({name: figures[name] for name in right}, asked) == (pytest.approx(right, rel=0.03), "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=[pytest.mark.exhaustive] * (case not in ("pit-survey-retriangulated", "two-norths")))
        for case in (*TONNES, *ASKED)
    ],
)
def test_each_reaches_its_statement_or_the_command_asks(case, command, tmp_path):
    printed = command("run", CASES / case, "--out", tmp_path, "--no-book", "--set=simulation.realizations=10").stdout
    if case in ASKED:
        assert re.search(f"warning: .*{ASKED[case][0]}", printed)
    else:
        assert pd.read_csv(tmp_path / "results/realizations.csv")["tonnes"].mean() == pytest.approx(
            TONNES[case], rel=0.03
        )


@pytest.mark.slow
@pytest.mark.parametrize("example", ["onupi", "lignite", "lodes", "multiseam", "placer", "seams", "tom", "babbitt"])
def test_a_clean_database_raises_no_question(example, root, request, capsys):
    if example in ("tom", "babbitt"):
        request.getfixturevalue("public_data")
    assert checked(root / "data" / example, capsys)[1] == ""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["babbitt", "copper_creek", "onupi"])
def test_real_files_are_drafted_untouched_and_raise_no_question(name, public_data, tmp_path, capsys):
    assert main(["init", str(tmp_path), "--from", *map(str, (public_data / name).iterdir())]) == 0
    assert "Question" not in capsys.readouterr().out
    assert {"collar", "survey", "assay"} <= set(yaml.safe_load((tmp_path / "study.yml").read_text())["data"])


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_a_plain_upper_limit_yields_and_blanks_are_asked_about_though_their_rows_were_averaged():
    collar = pd.DataFrame({"hole": ["A"], "x": 0, "y": 0, "z": 0})
    assay = pd.DataFrame({"from": [0, 1, 2, 3, 3], "to": [1, 2, 3, 4, 4], "type": ["core"] * 4 + ["BLK"]})
    assay = assay.assign(hole="A", Cu_ppm=[10000, 2000, 10000, 4000, 0], Cu_OG_pct=[2.5, 0.3, 1.5, None, None])
    variables = {"cu": {"unit": "%", "column": ["Cu_ppm", "Cu_OG_pct"]}}
    holes = gs.read_drillholes(collar, assay, variables=variables, repairs={"duplicate_samples": "average"})
    assert holes.assays["cu"].tolist() == pytest.approx([2.5, 0.2, 1.5, 0.2])
    assert any('skip: {"type": ["BLK"]}' in finding.message for finding in holes.findings)


def test_coordinates_named_for_their_grid_are_read_unless_there_are_two_grids():
    collar = pd.DataFrame({"HoleID": ["A"], "East_MGA": 1000.0, "North_MGA": 2000.0, "RL_AHD": 300.0})
    assay = pd.DataFrame({"HoleID": ["A"], "From": 0, "To": 1, "Au": 1.0})
    assert gs.read_drillholes(collar, assay).collars[["x", "y", "z"]].to_numpy().tolist() == [[1000, 2000, 300]]
    with pytest.raises(gs.InputError, match="'East_MGA' and 'East_Local' could each be x"):
        gs.read_drillholes(collar.assign(East_Local=5.0, North_Local=7.0), assay)
