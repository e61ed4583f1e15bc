"""What a database means, from small synthetic tables whose answers can be worked by hand."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
COLLAR = pd.DataFrame({"hole": ["A"], "x": 0.0, "y": 0.0, "z": 0.0})


def assays(*rows, columns=("hole", "from", "to", "au")):
    return pd.DataFrame(rows, columns=list(columns))


def questions(holes):
    return [finding.message for finding in holes.findings if finding.code == "open-question"]


def place(holes, hole, depth):
    return holes.places(pd.Series([hole]), pd.Series([depth]))[0]


def test_daughters_follow_their_parents_and_what_they_repeat_counts_once():
    collar = pd.DataFrame({"hole": ["C", "B", "A"], "mother": ["B", "A", None]} | dict.fromkeys("xyz", (None, None, 0)))
    survey = pd.DataFrame({"hole": list("ABC"), "at": [0, 100, 200], "dip": [-90, -60, -30], "azimuth": [0, 90, 90]})
    rows = [("A", 0, 150, 1), ("A", 150, 300, 1), ("B", 0, 150, 1), ("B", 150, 300, 4), ("C", 200, 300, 7)]
    holes = gs.read_drillholes(collar, assays(*rows), survey=survey, variables="au")
    root = np.sqrt(3) / 2
    assert place(holes, "C", 300) == pytest.approx([50 + 100 * root, 0, -100 - 100 * root - 50], abs=0.01)
    samples = gs.composite(holes, 10)
    assert samples.groupby("hole")["length"].sum().to_dict() == {"A": 300, "B": 200, "C": 100}
    with pytest.raises(gs.InputError, match="each other's parents"):
        gs.read_drillholes(collar.assign(mother=list("BAC"), x=0, y=0, z=0), assays(*rows), survey=survey)


def test_a_daughter_is_not_barren_of_a_seam_above_its_wedge(tmp_path, check):
    collar = pd.DataFrame({"hole": list("ABCD"), "x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "z": 0, "length": 300})
    rows = [
        (hole, top, top + 2, 10 + n, seam) for n, hole in enumerate("ABCD") for top, seam in ((50, "U"), (250, "L"))
    ]
    pd.concat([collar, collar[:1].assign(hole="W", parent="A")]).to_csv(tmp_path / "collar.csv", index=False)
    rows.append(("W", 250.8, 252.83, 12, "L"))
    assays(*rows, columns=["hole", "from", "to", "ash", "seam"]).to_csv(tmp_path / "assay.csv", index=False)
    (tmp_path / "survey.csv").write_text("hole,at,dip,azimuth\nW,200,-80,45\n")
    (tmp_path / "study.yml").write_text(
        "data: {collar: collar.csv, assay: assay.csv, survey: survey.csv}\nvariables: {ash: {unit: '%'}}\n"
        "model: {block: [20, 20], density: 1.4}\ndomains: {column: seam}\nclassification: {annual_tonnes: 1000}"
    )
    thickness = check(tmp_path).sampled.samples.groupby("domain")["thickness"]
    assert (thickness.count().to_dict(), thickness.min().min()) == ({"L": 5, "U": 4}, pytest.approx(2, abs=0.01))


@pytest.mark.parametrize(("bearing", "azimuth"), [("N30E", 30), ("S 30° E", 150), ("s30w", 210), ("N30O", 330)])
def test_a_bearing_in_one_cell(bearing, azimuth):
    holes = gs.read_drillholes(COLLAR.assign(dip=-60, bearing=bearing), assays(("A", 0, 1, 1)))
    assert holes.surveys["azimuth"].item() == azimuth


def test_columns_merge_by_priority_and_a_value_over_its_limit_yields():
    table = assays(
        ("A", 0, 1, "500", None), ("A", 1, 2, ">10000", 3), ("A", 2, 3, "2000", 9), ("A", 3, 4, ">10000", None),
        columns=["hole", "from", "to", "Cu_ppm", "Cu_pct"],
    )  # fmt: skip
    holes = gs.read_drillholes(COLLAR, table, variables={"cu": {"unit": "%", "column": ["Cu_ppm", "Cu_pct"]}})
    assert (holes.assays["cu"].tolist(), questions(holes)) == (pytest.approx([0.05, 3, 0.2, 1]), [])


def test_rows_are_selected_and_still_accounted_for():
    table = assays(("A", 0, 1, 1), ("A", 0, 1, 9), ("A", 1, 2, 2)).assign(Kind=["Core", "CRM", "core"])
    holes = gs.read_drillholes(COLLAR, {"file": table, "keep": {"kind": "CORE"}}, variables="au")
    assert holes.assays["au"].tolist() == [1, 2]
    assert holes.sheets["assay"].account() == {"rows read": 3, "used": 2, "excluded": 1}
    with pytest.raises(gs.InputError, match=r"no row has 'CMR'.*Did you mean 'CRM'"):
        gs.read_drillholes(COLLAR, {"file": table, "skip": {"Kind": "CMR"}}, variables="au")


def test_a_column_of_units_under_another_header():
    table = assays(("A", 0, 1, 1), ("A", 1, 2, 2000), ("A", 2, 3, 3)).assign(reported=["ppm", "ppb", "ppm"])
    assert 'columns: {unit: "reported"}' in questions(gs.read_drillholes(COLLAR, table, variables={"au": "g/t"}))[0]
    holes = gs.read_drillholes(COLLAR, {"file": table, "columns": {"unit": "reported"}}, variables={"au": "g/t"})
    assert (holes.assays["au"].tolist(), questions(holes)) == (pytest.approx([1, 2, 3]), [])


def test_tonnage_factors_are_densities():
    table = assays(("A", 0, 1, 12.5), ("A", 1, 2, 10), columns=["hole", "from", "to", "TF (cu ft/ton)"])
    holes = gs.read_drillholes(COLLAR, table, variables={"tf": "t/m3"})
    assert holes.assays["tf"].tolist() == pytest.approx([907.185 / 28.3168 / factor for factor in (12.5, 10)], rel=1e-5)


def test_bonanzas_barren_holes_and_zeros_among_low_grades_raise_no_question():
    random, names = np.random.default_rng(0), [f"H{n}" for n in range(30)]
    collar = pd.DataFrame({"hole": names, "x": np.arange(30) * 50, "y": np.arange(30) % 3 * 50, "z": 0})
    table = collar[["hole"]].merge(pd.DataFrame({"from": range(10), "to": range(1, 11)}), how="cross")
    table["au"] = np.where(table["hole"].isin(names[:6]), 0.001, random.lognormal(0, 1.3, 300).round(2))
    table.loc[[100, 101, 200, 250], "au"] = 1250, 3400, 0, 0
    holes = gs.read_drillholes(collar, table, variables={"au": "g/t"})
    assert (holes.assays["au"].max(), questions(holes)) == (3400, [])


def test_lost_core_under_a_code_that_could_be_clay():
    log = pd.DataFrame({"hole": "A", "from": [0, 5, 6, 7], "to": [5, 6, 7, 8], "lith": ["SS", "CO", "CL", "CO"]})

    def thickness(**options):
        holes = gs.read_drillholes(COLLAR.assign(length=20), assays(("A", 5, 8, 1)), lithology=log, **options)
        return gs.intercepts(holes, "CO")["thickness"].item()

    with pytest.warns(gs.GeostatWarning, match="'CL' lies in or against the seam.*data.lost_core"):
        assert thickness() == 2
    assert (thickness(lost_core=["CL"]), thickness(lost_core=[])) == (3, 2)


def test_statistics_at_either_end_of_a_table_are_no_samples(tmp_path):
    (tmp_path / "pits.csv").write_text("pit,v\nCount,3\nP10,1\nP50,2\nP90,3\nStd. Dev.,1\nMáximo,3\n")
    assert gs.read_table(tmp_path / "pits.csv")["hole"].tolist() == ["P10", "P50", "P90"]
