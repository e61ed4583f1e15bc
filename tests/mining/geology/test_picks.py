"""What each hole is taken to say of a seam."""

import numpy as np
import pytest

COAL = {"lithology": ["COAL"]}


def flat(hole):
    return [(0, 40, "shale"), (40, 43, "COAL"), (43, 90, "granite")]


def picks(check, folder):
    checked = check(folder)
    return checked.sampled.intercepts.set_index("hole"), {(each.code, each.hole) for each in checked.findings}


@pytest.mark.parametrize("model", [{}, {"kind": "volume", "surfaces": {}}])
def test_holes_that_lean_different_ways_agree_on_both_thicknesses(site, check, model):
    """The seam dips 30 degrees east, and is 4 m thick on the vertical."""
    site.collars = site.collars.assign(dip=-60.0, azimuth=np.arange(25) * 45 % 360, length=600.0)

    def log(hole):
        closing = np.sin(np.radians(60)) - np.tan(np.radians(30)) * 0.5 * np.sin(np.radians(hole.azimuth))
        entry = (20 + np.tan(np.radians(30)) * hole.x) / closing
        return [(entry, entry + 4 / closing, "COAL")]

    found, _ = picks(check, site.write(log, COAL | model))
    np.testing.assert_allclose(found[["thickness", "true_thickness", "dip"]], [[4, 4 * 0.75**0.5, 30]] * 25, rtol=1e-5)


def test_a_short_intercept_is_a_minimum_and_a_long_one_stands(site, check):
    site.collars.loc[[3, 12], "length"] = 41, 46
    found, findings = picks(
        check, site.write(lambda hole: [(40, 50, "COAL")] if hole.hole == "H12" else flat(hole), COAL)
    )
    assert found.loc[["H03", "H12"], ["thickness", "minimum"]].fillna(-1).to_numpy().tolist() == [[-1, 1], [6, 6]]
    assert {("minimum-thickness", "H03"), ("minimum-thickness", "H12")} <= findings


def test_holes_that_were_stopped_at_the_floor_count_in_full(site, check):
    thickness = np.random.default_rng(1).normal(3, 0.4, 25).round(2)
    site.collars.loc[::2, "length"] = 40 + thickness[::2]
    found, _ = picks(check, site.write(lambda hole: [(40, 40 + thickness[hole.Index], "COAL")], COAL))
    # One is 2.7 standard deviations thinner than the mean, and cannot be told from a hole that stopped short.
    np.testing.assert_allclose(found["thickness"][thickness > 2], thickness[thickness > 2])


def test_only_a_hole_that_passed_the_seams_place_is_barren(site, check):
    logs = {
        "H06": [(0, 90, "shale")],
        "H07": [(0, 38, "shale"), (38, 45, "core loss"), (45, 90, "granite")],
        "H08": [],
        "H11": [(0, 25, "shale")],
        "H12": [(0, 20, "shale"), (20, 25, "granite")],
        "H13": [],
    }
    site.collars.loc[[11, 12], "length"] = 25
    folder = site.write(lambda hole: logs.get(hole.hole, flat(hole)), COAL, data={"barren": ["H11", "H12", "H13"]})
    found, findings = picks(check, folder)
    assert list(found.index[found["thickness"] == 0]) == ["H06", "H12", "H13"]
    assert not {"H07", "H08", "H11"} & set(found.index)
    assert {("logged-barren", "H06"), ("no-intercept", "H07"), ("short-hole", "H11")} <= findings


def test_a_hole_with_an_upper_seam_that_goes_on_past_a_lower_is_barren_of_it(site, check):
    site.collars.loc[0, "length"] = 30
    folder = site.write(
        lambda hole: [(10, 12, "A"), (50, 53, "B")][: 1 + (hole.x > 150)], {}, domains={"column": "lithology"}
    )
    lower = picks(check, folder)[0].query("domain == 'B'")
    assert (len(lower), (lower["thickness"] == 0).sum()) == (24, 9)


def test_a_leaning_barren_hole_is_placed_where_it_crosses_the_seam(site, check):
    site.collars = site.collars.assign(dip=np.where(site.collars["hole"] == "H12", -45, -90), azimuth=90)
    folder = site.write(lambda hole: [] if hole.hole == "H12" else flat(hole), COAL, data={"barren": ["H12"]})
    assert picks(check, folder)[0].loc["H12", "x"] == pytest.approx(200 + 41.5, abs=1)


@pytest.mark.parametrize(
    ("dip", "model", "outcome"),
    [(50, {}, "warning"), (85, {}, "error"), (70, {"kind": "volume", "surfaces": {}}, "error")],
)
def test_a_steep_body_is_named_as_such(site, check, dip, model, outcome):
    site.collars = site.collars.assign(x=site.collars["x"] / 4 + 100, dip=-45, azimuth=270, length=900)
    slope = np.tan(np.radians(dip))

    def log(hole):
        entry = slope * hole.x / (0.5**0.5 * (1 + slope))
        return [(entry, entry + 5, "COAL")]

    found = check(site.write(log, COAL | model)).findings
    assert [each.severity for each in found if f"dips about {dip}°" in each.message] == [outcome]


def test_the_tom_zone_is_too_steep_for_a_roof_and_a_floor(command, public_data, tmp_path):
    tables = {name: f"{public_data}/tom_zone/{name}.csv" for name in ("collar", "survey", "assay")}
    (tmp_path / "study.yml").write_text(
        f"data: {tables | {'lithology': f'{public_data}/tom_zone/interp.csv'}}\n"
        "variables: {zn: {unit: '%'}}\nclassification: {annual_tonnes: 1000000}\n"
        "model: {kind: volume, block: [20, 20, 10], density: 3.4, lithology: [TSBF, TSGF, TSPF, TSSX], surfaces: {}}\n"
    )
    assert "too steep for a roof and a floor" in command("check", tmp_path, code=2).stderr
