import numpy as np
import pandas as pd
import pytest

TONNES = 672e3


def surveyed(seam, **columns):
    return {"collar": seam.collars, "assay": seam.assays, "survey": seam.collars[["hole"]].assign(md=0, **columns)}


@pytest.mark.parametrize(
    ("columns", "stated"),
    [
        ({"INC": 30, "AZI": 90}, "vertical"),
        ({"Dip": 30, "AZI": 90}, "vertical"),
        ({"Zenith": 30, "AZI": 90}, None),
        ({"Inclination (deg from vertical)": 30, "AZI": 90}, None),
        ({"Inclination": 60, "AZI": 90}, None),
        ({"Dip (rad)": -np.pi / 3, "Azimuth (rad)": np.pi / 2}, None),
        ({"Neigung (gon)": -200 / 3, "Azimut (gon)": 100}, None),
        ({"Dip": "-60°", "Azimuth": "90°"}, None),
    ],
)
def test_a_hole_at_60_degrees_in_every_convention(seam, columns, stated):
    checked = seam.sound(surveyed(seam, **columns), data__dip_from=stated)
    np.testing.assert_allclose(checked.database.holes.surveys[["dip", "azimuth"]], [[-60, 90]] * 25)
    assert checked.tonnes == pytest.approx(TONNES * np.sin(np.pi / 3), rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"INC": 2, "AZI": 170}, "from the vertical?"),
        ({"INC": 30, "AZI": 170}, "from the vertical?"),
        ({"Dip": 0, "AZI": 0}, "from the vertical?"),
        ({"Dip": -1.2, "AZI": 3.1}, "likely in radians"),
    ],
)
def test_a_doubtful_angle_is_asked_about(seam, columns, words):
    assert words in seam.refusal(surveyed(seam, **columns))


def test_each_table_keeps_its_own_convention(seam):
    tables = surveyed(seam, INC=30, AZI=90) | {"collar": seam.collars.assign(dip=60, azimuth=90)}
    tables["survey"] = tables["survey"].assign(md=20)[:20]
    holes = seam.sound(tables, data__dip_from="vertical").database.holes
    assert (len(holes.surveys), set(holes.surveys["dip"])) == (45, {-60})
    alone = {"collar": seam.collars.assign(inc=2, azimuth=90), "assay": seam.assays}
    assert "from the vertical?" in seam.refusal(alone)
    assert set(seam.sound(alone, data__dip_from="vertical").database.holes.surveys["dip"]) == {-88}


@pytest.mark.parametrize("code", [-32768, -9999, -3.4028235e38, 1.70141e38, -9966699, -99, 0, 9999, 65535, -8888, ""])
def test_voids_in_the_terrain_are_bridged_and_reported(seam, code):
    ground = seam.collars[["x", "y", "z"]].astype(object)
    ground.loc[[7, 12], "z"] = code
    checked = seam.sound(
        {"collar": seam.collars, "assay": seam.assays, "topo.csv": ground}, model__topography="topo.csv"
    )
    assert checked.tonnes == pytest.approx(TONNES)
    assert "topo.csv: 2 heights of 25" in checked.said["warning"]


def test_ground_that_passes_through_zero_keeps_its_heights(seam):
    ground = seam.collars.assign(z=np.tile([-99, -50, 0, 50, 99], 5))
    checked = seam.sound({"collar": ground, "assay": seam.assays, "topo.csv": ground}, model__topography="topo.csv")
    assert len(checked.sampled.topography.points) == 25


@pytest.mark.parametrize("code", [-99.99, -999.9, -32768, -9966699, -1e30])
def test_codes_in_a_grade_and_a_thickness_are_missing_and_counted(seam, code):
    seam.points.loc[12, "thickness"], seam.points["ash"] = code, [code] * 5 + [20.0] * 20
    checked = seam.sound({"samples": seam.points})
    assert (checked.tonnes, checked.sampled.samples["ash"].mean()) == pytest.approx((TONNES, 20))
    assert "ash has 5 codes for no data" in checked.said["note"]


@pytest.mark.parametrize(("column", "code"), [("thickness", 999), ("ash", -1), ("ash", -9), ("ash", 999)])
def test_what_may_be_a_code_is_asked_about(seam, column, code):
    seam.points.loc[12, column] = code
    assert "add it to data.missing" in seam.refusal({"samples": seam.points})
    assert seam.sound({"samples": seam.points}, data__missing=[code]).tonnes == pytest.approx(TONNES)


def test_a_collar_at_zero_among_high_ones_is_named(seam):
    seam.collars.loc[7, "z"] = 0
    assert "hole KV08: 0 in z" in seam.refusal()


@pytest.mark.parametrize(
    ("unit", "grades", "limit", "at_once"),
    [
        ("%", [0.002, 0.004, 0.006, 0.008], 0.005, True),
        ("g/t", [0.01, 0.01, 0.02, 0.5], 0.01, True),
        ("ppm", [5, 6, 6, 9], 5, True),
        ("g/t", [0.1, 0.4, 2, 9], 1, False),
    ],
)
def test_a_negative_is_a_detection_limit_even_among_grades_near_it(seam, unit, grades, limit, at_once):
    tables, variables = {"samples": seam.points.assign(mo=[*grades, -limit] * 5)}, {"mo": {"unit": unit}}
    assert ("negative_grades" in seam.refusal(tables, variables=variables)) != at_once
    checked = seam.sound(
        tables, variables=variables, data__repairs={} if at_once else {"negative_grades": "below_detection"}
    )
    assert checked.sampled.samples["mo"].mean() == pytest.approx(np.mean([*grades, limit / 2]))


@pytest.mark.parametrize("northing", [7_301_100_250, 730_110, 0, 7_310_100])
def test_a_stray_collar_is_named_before_anything_is_sized_on_it(seam, northing):
    seam.collars.loc[7, "y"] = northing
    assert "KV08" in seam.refusal()
    assert seam.sound(data__repairs={"stray_holes": "exclude"}).tonnes == pytest.approx(TONNES)
    assert seam.sound(data__abandoned=["KV08"]).tonnes == pytest.approx(TONNES)


def test_a_scout_hole_that_widens_the_model_is_a_grave_warning(seam):
    seam.collars.loc[7, "y"] += 2000
    (doubt,) = [each for each in seam.sound().findings if each.is_grave]
    # It adds a triangle 400 m wide and 1,700 m high.
    assert "KV08, far from the other holes, makes the modelled area 3.1 times" in doubt.message
    lease = pd.DataFrame({"x": [412_000, 412_400, 412_400, 412_000], "y": [7_301_000] * 2 + [7_301_400] * 2})
    bounded = seam.sound(
        {"collar": seam.collars, "assay": seam.assays, "lease.csv": lease}, model__boundary="lease.csv"
    )
    assert not [each for each in bounded.findings if each.is_grave]


def test_a_roof_may_be_given_as_an_elevation(seam):
    points = seam.points.assign(z=250, TOP=210)
    assert set(seam.sound({"samples": points}, data__samples__columns={"roof": "TOP"}).sampled.samples["depth"]) == {40}


@pytest.mark.parametrize(("azimuth", "stated"), [(0, None), (0, "horizontal"), (1.5708, "vertical")])
def test_radians_are_refused_whatever_the_dips_are_measured_from(seam, azimuth, stated):
    tables = {"collar": seam.collars.assign(dip=-1.0472, azimuth=azimuth), "assay": seam.assays}
    assert "radians" in seam.refusal(tables, data__dip_from=stated)


def test_a_code_for_no_data_as_the_end_of_an_interval(seam):
    seam.assays.loc[3, "to"] = 9999
    assert "9999 in to" in seam.refusal()


def test_a_word_for_below_detection_counts_as_half_the_lowest_value(seam):
    table = seam.points.assign(ash=["BDL", "tr", "<DL", *seam.points["ash"][3:]])
    assert sorted(seam.sound({"samples": table}).sampled.samples["ash"])[:4] == [9, 9, 9, 18]


def test_zeros_in_low_flat_ground_are_voids(seam):
    ground = seam.collars[["x", "y"]].assign(z=[0.0] * 5 + [42.0, 42.5] * 10)
    tables = {"collar": seam.collars.assign(z=42.0), "assay": seam.assays.assign(**{"from": 5, "to": 8})}
    checked = seam.sound(tables | {"ground.csv": ground}, model__topography="ground.csv")
    assert checked.tonnes == pytest.approx(672e3)
    assert "coded as no data" in checked.said["warning"]


def test_a_collar_or_a_corner_that_is_out_by_one_digit_is_named(seam):
    lease = "x,y\n412000,7301000\n412400,7301000\n412400,7305400\n412000,7301400\n"
    tables = {"collar": seam.collars, "assay": seam.assays, "lease.csv": lease}
    assert "(412400, 7305400)" in seam.sound(tables, model__boundary="lease.csv").said["warning"]
    seam.collars.loc[22, "y"] += 700
    assert "KV23, far from the other holes" in seam.sound().said["warning"]
