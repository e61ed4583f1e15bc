"""Expected factors are the units' legal definitions, written out apart from the package's table."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs

TONNES = 672e3


def headed(table, **changes):
    """Each change is a column's new header, and what its values are divided by."""
    scaled = table.assign(**{name: table[name] / size for name, (_, size) in changes.items()})
    return scaled.rename(columns={name: header for name, (header, _) in changes.items()})


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("Thickness (cm)", 0.01),
        ("thickness_mm", 0.001),
        ("THICK [inches]", 0.0254),
        ("Seam thickness in feet", 0.3048),
        ("Thickness (US survey ft)", 0.3048006096),
        ("Espesor (centímetros)", 0.01),
    ],
)
def test_a_thickness_is_converted_with_a_note(seam, header, metres):
    checked = seam.sound({"samples": headed(seam.points, thickness=(header, metres))})
    assert checked.tonnes == pytest.approx(TONNES, rel=1e-8)
    assert f"{header} is in" in checked.said["note"]


def test_units_in_a_row_in_the_cells_and_in_the_study(seam):
    header, body = headed(seam.points, thickness=("thickness", 0.01)).to_csv(index=False).split("\n", 1)
    in_cells = seam.points.assign(thickness=["300 cm", "3 m", "3000mm", "3.0 metres", "300cm"] * 5)
    assert seam.sound({"samples": f"{header}\n-,m,m,cm,%\n{body}"}).tonnes == pytest.approx(TONNES)
    assert seam.sound({"samples": in_cells}).tonnes == pytest.approx(TONNES)
    stated = seam.sound({"samples": f"{header}\n{body}"}, data__samples__units={"thickness": "cm"})
    assert stated.tonnes == pytest.approx(TONNES)


def test_every_length_of_the_holes_is_converted_either_way(seam):
    collars, foot = seam.collars.assign(length=60), 0.3048
    survey = collars[["hole"]].assign(at=30.0, dip=-60, azimuth=90)
    tables = {"collar": collars, "assay": seam.assays, "survey": survey}
    lengths = ("x", "y", "z", "length", "from", "to", "at")

    def written_in(unit, size):
        return {role: headed(t, **{c: (f"{c}_{unit}", size) for c in lengths if c in t}) for role, t in tables.items()}

    plain, from_feet = seam.sound(tables), seam.sound(written_in("ft", foot))
    pd.testing.assert_frame_equal(from_feet.sampled.samples, plain.sampled.samples, rtol=1e-9)
    assert "give no unit" not in from_feet.said["warning"]
    assert seam.sound(written_in("m", 1), data__length_unit="feet").tonnes == pytest.approx(plain.tonnes)


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("Au_ppb", "g/t", 0.001),
        ("Au (oz/t)", "g/t", 34.285714),
        ("Au (oz/tonne)", "ppm", 31.1034768),
        ("AuPPM", "%", 1e-4),
        ("Au g/t", "opt", 1 / 34.285714),
        ("Au (mg/m³)", "g/m3", 0.001),
        ("Au (g/t, fire assay)", "g/t Au", 1),
    ],
)
def test_a_grade_is_converted_to_the_studys_unit(seam, header, unit, value):
    checked = seam.sound({"samples": seam.points.assign(**{header: 1.0})}, variables__au={"unit": unit})
    assert checked.sampled.samples["au"].mean() == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("header", "value", "unit"),
    [
        ("RD (kg/m3)", 1400, "kg/m3"),
        ("RD (kg/m3)", 1400, "t/m3"),
        ("rd", 1400, "kg/m³"),
        ("RD lb/ft3", 87.39914, ""),
        ("RD (g/cc)", 1.4, "pcf"),
    ],
)
def test_a_density_gives_tonnes_in_any_unit(seam, header, value, unit):
    tables = {"samples": seam.points.assign(**{header: value})}
    assert seam.sound(tables, variables__rd={"unit": unit}, model__density="rd").tonnes == pytest.approx(TONNES)


def test_a_constant_density_may_have_a_unit(seam):
    assert seam.sound(model__density="1400 kg/m3").tonnes == pytest.approx(TONNES)
    with pytest.raises(gs.InputError, match="write `87 lb/ft3`"):
        seam.check(model__density=87)
    assert "tonnage factor of 12.5 ft3/ton is 2.56" in seam.refusal(model__density=12.5)


def test_a_scale_that_made_the_conversion_is_not_applied_twice(seam):
    tables = {"samples": seam.points.assign(Cu_ppm=5000)}
    same, other = (seam.sound(tables, variables__cu={"unit": "%", "scale": scale}) for scale in (1e-4, 1e-3))
    assert (same.sampled.samples["cu"].mean(), same.said["warning"]) == (pytest.approx(0.5), "")
    assert "From ppm to % is × 0.0001" in other.said["warning"]


@pytest.mark.parametrize(
    ("changes", "overrides", "words"),
    [
        ({"thickness": ("Thickness (fathoms)", 1)}, {}, "'fathoms', which is not a known unit"),
        ({"thickness": ("Thickness (0.01 m)", 1)}, {}, "'0.01 m', which is not a known unit"),
        ({"thickness": ("Thickness (%)", 1)}, {}, "is in %, a unit of grade"),
        ({"ash": ("Ash (g/m3)", 1)}, {}, "is in g/m3, a unit of mass per volume"),
        ({"thickness": ("thickness_cm", 1)}, {"data.samples.units": {"thickness": "m"}}, "in cm by its header"),
        ({}, {"data.samples.units": {"thicknes": "m"}}, "no column 'thicknes'"),
        ({"x": ("x (ft)", 0.3048)}, {}, "y gives no unit"),
        ({"thickness": ("thickness", 0.01)}, {}, "300 m thick. It is likely in cm"),
        ({"thickness": ("thickness", 0.001)}, {}, "likely in mm"),
        ({"ash": ("ash", 1e-4)}, {}, "likely in ppm"),
        ({"x": ("x", 1000), "y": ("y", 1000)}, {}, "likely in km"),
        ({"ash": ("ash", 1 / 70)}, {"variables.ash.unit": "t/m3", "model.density": "ash"}, "likely in kg/m3"),
        ({"ash": ("ash", 1 / 4.4)}, {"variables.ash.unit": "", "model.density": "ash"}, "likely in lb/ft3"),
        ({"ash": ("au", 0.01)}, {"variables": None, "variables.au.unit": "g/t"}, "likely in ppb"),
    ],
)
def test_a_unit_that_is_unknown_contradicted_or_unlikely_is_refused_by_name(seam, changes, overrides, words):
    assert words in seam.refusal({"samples": headed(seam.points, **changes)}, **overrides)


def test_a_seam_thicker_than_its_holes_are_deep_is_refused(seam):
    points = seam.points.assign(thickness=80, max_depth=50)
    assert "80 m thick, in holes 50 m deep. It is likely in cm" in seam.refusal({"samples": points})
    in_cm = seam.assays.assign(**{"from": 4000, "to": 4300})
    assert "if these depths are in cm" in seam.refusal({"collar": seam.collars.assign(length=50), "assay": in_cm})


def test_a_truly_thick_seam_and_an_odd_header_can_be_vouched_for(seam):
    points = seam.points.assign(thickness=300.0).rename(columns={"ash": "Ash (second lab)"})
    for remedy in (
        {"data.samples.units": {"thickness": "m", "ash": "%"}},
        {"data.repairs": {"unlikely_values": "keep", "unknown_units": "ignore"}},
    ):
        assert seam.sound({"samples": points}, **remedy).tonnes == pytest.approx(100 * TONNES)


@pytest.mark.parametrize("form", ["header", "title", "column"])
def test_a_sign_of_feet_beside_lengths_with_no_unit_is_a_grave_warning(seam, form):
    table = {
        "header": headed(seam.points, thickness=("Thickness (ft)", 0.3048)),
        "title": "All lengths in feet\n" + seam.points.to_csv(index=False),
        "column": seam.points.assign(DepthUnits="FT"),
    }[form]
    (doubt,) = [each for each in seam.sound({"samples": table}).findings if each.is_grave]
    assert np.all([word in doubt.message for word in ("x", "give no unit", "has ft")])


def mean_ash(checked):
    return checked.sampled.samples["ash"].mean()


@pytest.mark.parametrize("column", ["ash_unit", "Ash UOM", "Units"])
def test_a_column_of_units_holds_row_by_row(seam, column):
    in_ppm = seam.points.index < 5
    table = seam.points.assign(ash=seam.points["ash"].mask(in_ppm, seam.points["ash"] * 1e4))
    table[column] = ["ppm" if each else "%" for each in in_ppm]
    assert mean_ash(seam.sound({"samples": table})) == pytest.approx(20)


def test_a_column_of_units_for_lengths_and_one_that_contradicts_a_header(seam):
    mixed = seam.points.assign(thickness=[3 / 0.3048] * 10 + [3] * 15, Units=["ft"] * 10 + ["m"] * 15)
    assert seam.sound({"samples": mixed}).tonnes == pytest.approx(672e3)
    both = seam.points.rename(columns={"ash": "ash (%)"}).assign(ash_unit="ppm")
    assert "the column ash_unit has ppm" in seam.refusal({"samples": both})
    assert mean_ash(seam.sound({"samples": both}, data__samples__units={"ash": "%"})) == pytest.approx(20)


def test_a_unit_run_into_the_name_of_a_column_that_the_study_names(seam):
    table = seam.points.drop(columns="thickness").assign(SEAMTHKFT=3 / 0.3048, AUOPT=0.1, Ag_oz=1.0)
    named = {"model__thickness": "SEAMTHKFT", "variables__au": {"unit": "g/t", "column": "AUOPT"}}
    checked = seam.sound({"samples": table}, **named)
    assert (checked.tonnes, checked.sampled.samples["au"].mean()) == pytest.approx((672e3, 3.42857), rel=1e-5)
    assert "'oz'" in seam.refusal({"samples": table}, **named, variables__ag={"unit": "g/t", "column": "Ag_oz"})


@pytest.mark.parametrize("slip", [14.0, 9.99, 0.14])
def test_a_few_densities_that_no_rock_has_are_refused(seam, slip):
    table = seam.points.assign(rd=[slip] * 2 + [1.4] * 23)
    assert f"rd is {slip:g}" in seam.refusal({"samples": table}, variables__rd={"unit": "t/m3"}, model__density="rd")
