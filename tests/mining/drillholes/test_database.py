import numpy as np
import pandas as pd
import pytest

from geostat.mining.drillholes.reading import check_drillholes
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.files.tables import open_table

COLLAR = "BHID,XCOLLAR,YCOLLAR,ZCOLLAR,DEPTH\nA,0,7000000.25,0,100\nB,50,7000050,0,100\n"


ASSAY = "hole_ID,depth_from,depth_to,Cu\nA,0,1,0.5\nA,1,2,0.7\nB,0,2,0.9\n"


SURVEY = "HOLE ID,AT,AZ,DIP\nA,0,90,-60\nB,0,0,-90\n"


@pytest.fixture
def read(tmp_path):
    def read(repairs=None, rules=None, **texts):
        tables, findings = {}, []
        for role, text in ({"collar": COLLAR, "survey": SURVEY, "assay": ASSAY} | texts).items():
            (tmp_path / f"{role}.csv").write_text(text)
            tables[role] = open_table(tmp_path / f"{role}.csv")
        rules = Rules({"cu": AssayColumn(unit="%", bounds=(0, 100))}, repairs=Repairs(**repairs or {}), **rules or {})
        holes, sheets = check_drillholes(tables, rules, findings)
        return holes, {finding.code: finding for finding in findings}, sheets

    return read


def test_an_inclined_hole_far_from_the_origin(read):
    holes, _, _ = read()
    np.testing.assert_allclose(
        holes.places(pd.Series(["A"]), pd.Series([100])), [[50, 7_000_000.25, -86.6025]], rtol=0, atol=1e-3
    )


@pytest.mark.parametrize(
    ("table", "row", "setting", "action", "expected"),
    [
        ("assay", "A,1.5,3,0.2", "overlaps", "trim", [0.5, 0.7, 0.2, 0.9]),
        ("assay", "a ,1,2,0.9", "duplicate_samples", "average", [0.5, 0.8, 0.9]),
        ("assay", "A,5,4,0.2", "reversed_intervals", "swap", [0.5, 0.7, 0.2, 0.9]),
        ("assay", "A,99,120,0.2", "beyond_hole", "exclude", [0.5, 0.7, 0.9]),
        ("assay", "C,0,1,0.2", "unknown_holes", "exclude", [0.5, 0.7, 0.9]),
        ("assay", "A,,9,0.2", "incomplete_rows", "exclude", [0.5, 0.7, 0.9]),
        ("assay", "A,2,3,120", "impossible_values", "missing", [0.5, 0.7, np.nan, 0.9]),
        ("assay", "A,2,3,O.2", "unreadable_values", "missing", [0.5, 0.7, np.nan, 0.9]),
        ("collar", "A,9,7000000,0,100", "duplicate_holes", "first", [0.5, 0.7, 0.9]),
        ("survey", "A,50,90,-160", "impossible_angles", "exclude", [0.5, 0.7, 0.9]),
    ],
)
def test_each_error_names_its_row_and_has_a_setting_that_resolves_it(read, table, row, setting, action, expected):
    text = {"assay": ASSAY, "collar": COLLAR, "survey": SURVEY}[table] + row + "\n"
    error = read(**{table: text})[1][setting.replace("_", "-")]
    assert (error.severity, error.table, error.row, error.hole) == (
        "error",
        f"{table}.csv",
        text.count("\n"),
        row[0].upper(),
    )
    assert f"data.repairs.{setting}" in error.message
    holes, findings, _ = read({setting: action}, **{table: text})
    assert findings[error.code].severity == "warning"
    assert all(finding.severity != "error" for finding in findings.values())
    np.testing.assert_allclose(holes.assays["cu"], expected)


def test_an_overlap_names_both_rows_and_a_rounding_slip_is_snapped(read):
    overlap = read(assay="hole,from,to,cu\nA,0,2,1\nA,1,3,2\n")[1]["overlaps"]
    assert overlap.row == 3
    assert "overlaps row 2" in overlap.message
    holes, findings, _ = read(assay="hole,from,to,cu\nA,0,1.001,1\nA,1,2,2\nA,5,6,2\n")
    assert (findings["snapped"].severity, findings["gap"].row, holes.assays["from"].tolist()) == (
        "note",
        4,
        [0, 1.001, 5],
    )


@pytest.mark.parametrize(
    ("dips", "down"),
    [([90] * 10, "positive"), ([-90] * 10, "negative"), ([60] * 9 + [-60], "positive"), ([60] * 6 + [-60] * 4, None)],
)
def test_down_is_the_sign_of_nine_holes_in_ten(read, dips, down):
    names = "ABCDEFGHIJ"
    texts = {"collar": "hole,x,y,z\n" + "".join(f"{name},{50 * i},{i % 3 * 40},0\n" for i, name in enumerate(names))}
    texts["survey"] = "hole,at,az,dip\n" + "".join(f"{name},0,0,{dip}\n" for name, dip in zip(names, dips, strict=True))
    holes, findings, _ = read(**texts)
    if down is None:
        assert findings["dip-sign"].severity == "error"
        holes, findings, _ = read(rules={"dip_down": "positive"}, **texts)
    assert f"A {down or 'positive'} dip points down" in findings["dip-sign"].message
    assert holes.surveys["dip"].iloc[0] == -abs(dips[0])


def test_a_hole_with_a_blank_dip_is_named_and_accounted_for(read):
    _, findings, sheets = read(survey="hole,at,az,dip\nA,0,90,-60\nB,0,0,\n")
    assert findings["blank-survey"].hole == "B"
    assert sheets["collar"].account() == {"rows read": 2, "used": 1, "excluded": 1}
    assert sheets["assay"].account() == {"rows read": 3, "used": 2, "excluded": 1}


def test_dummy_depths_sharp_bends_and_missing_surveys_are_reported(read):
    holes, findings, _ = read(survey="hole,at,az,dip\nA,0,90,-60\nA,10,180,-60\nA,90000,180,-60\n")
    assert (findings["sharp-bend"].row, findings["dummy-depth"].row, findings["no-survey"].hole) == (3, 4, "B")
    assert holes.surveys["at"].max() == 100


def test_swapped_and_geographic_coordinates_are_recognised(read):
    good = "hole,x,y,z\n" + "".join(
        f"{name},{500_000 + 70 * i},{7_000_000 + i % 3 * 90},0\n" for i, name in enumerate("ABCDEF")
    )
    holes, findings, _ = read({"swapped_coordinates": "swap"}, collar=good + "G,7000100,500100,0\n")
    assert (findings["swapped-coordinates"].hole, holes.collars["x"].max()) == ("G", 500_350)
    assert (
        "Set data.crs"
        in read(collar="hole,x,y,z\nA,7.51,7.46,0\nB,7.52,7.45,0\nC,7.53,7.47,0\n")[1]["geographic-coordinates"].message
    )


@pytest.mark.parametrize(("rule", "below"), [("half", 0.005), ("zero", 0), ("limit", 0.01)])
def test_missing_codes_and_detection_limits(read, rule, below):
    cells = ["-99", "-999", "1E31", "NS", "", "<0.01", "-0.01", "0.4"]
    holes, findings, _ = read(
        rules={"below_detection": rule},
        assay="hole,from,to,cu\n" + "".join(f"A,{i},{i + 1},{c}\n" for i, c in enumerate(cells)),
    )
    np.testing.assert_allclose(holes.assays["cu"], [np.nan] * 5 + [below, below, 0.4])
    assert findings["detection-limit"].row == 7


def dips(holes):
    return holes.surveys.groupby("hole")["dip"].agg(list).to_dict()


def test_each_hole_takes_its_direction_from_the_first_table_that_gives_it(read):
    holes, findings, _ = read(
        collar="hole,x,y,z,Collar Dip,Azimuth\nA,0,0,0,65,90\nB,50,50,0,50,10\nC,90,0,0,,\nD,0,90,0,0,0\n",
        survey="hole,at,az,dip\nA,30,90,-60\n",
        assay="hole,from,to,cu,dip,azimuth\nA,0,1,1,-60,90\nB,0,2,1,-50,10\nC,0,2,1,-45,0\nC,2,3,1,-44,0\nD,0,1,1,,\n",
    )
    assert dips(holes) == {"A": [-65, -60], "B": [-50], "C": [-45, -44]}
    assert findings["no-survey"].hole == "D"
    assert all(each.severity != "error" for each in findings.values())


@pytest.mark.parametrize(
    ("header", "value", "refused"),
    [
        ("Plunge", 60, True),
        ("DIP", -60, True),
        ("hole_angle", 55, True),
        ("Bearing", 45, True),
        ("DIP", -90, False),
        ("Bedding dip", 30, False),
    ],
)
def test_a_hole_is_never_vertical_while_an_unread_column_says_otherwise(read, header, value, refused):
    tables = {"collar": f"hole,x,y,z,{header}\nA,0,0,0,\nB,50,50,0,{value}\n", "survey": "hole,at,az,dip\nA,0,90,-60\n"}
    found = read(**tables)[1].get("unread-directions")
    assert (found is not None) == refused
    if refused:
        assert (found.severity, repr(header) in found.message) == ("error", True)
        assert read({"unread_directions": "vertical"}, **tables)[1]["unread-directions"].severity == "warning"
