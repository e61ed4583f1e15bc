"""Clipping, and sharing among domains. The density is 1, so tonnes are cubic metres."""

import numpy as np
import pytest

from geostat.mining.blocks.totals import block_summary

AREA = 400 * 400
VOLUME, LAYER = {"kind": "volume"}, {"kind": "volume", "surfaces": {"unfold": "proportional"}}


def flat(hole):
    return [(40, 43, "COAL")]


@pytest.mark.parametrize("model", [{}, VOLUME, LAYER], ids=["seam", "envelope", "layer"])
def test_every_body_is_cut_alike_by_a_valley_an_exclusion_and_the_elevations(site, model):
    """The valley's walls are vertical but for a metre, and lie inside nodes."""
    (site.folder / "valley.csv").write_text(
        "x,y,z\n"
        + "".join(
            f"{x},{y},{z}\n"
            for y in (0, 400)
            for x, z in ((0, 100), (133, 100), (133.01, 20), (186, 20), (186.01, 100), (400, 100))
        )
    )
    boundary = {"file": "lease.csv", "exclude": site.polygon("mined", 0, 0, 400, 93)}
    keys = {"lithology": ["COAL"], "topography": "valley.csv", "boundary": boundary, "elevations": [57.7, 80]}
    found = site.model(flat, model | keys)
    if not model:
        blocks = block_summary(found.deposit, "all").query("tonnes > 0")
        np.testing.assert_allclose(blocks[["thickness", "depth"]], [[2.3, 40]] * len(blocks), rtol=1e-5)
    assert found.tonnes["all"] == pytest.approx((400 - 53) * (400 - 93) * 2.3, rel=0.005)
    assert not found.warnings("tonnes-check")


@pytest.mark.parametrize("model", [{}, LAYER], ids=["seam", "layer"])
@pytest.mark.parametrize("surveyed", [True, False])
def test_a_laterite_that_follows_the_hills_is_not_cut_by_them(site, model, surveyed):
    def hills(x, y):
        return 100 + 15 * np.sin(x / 45) * np.cos(y / 60)

    site.collars["z"] = hills(site.collars["x"], site.collars["y"]) + np.random.default_rng(0).uniform(-1, 1, 25)
    keys = {"lithology": ["ORE"]} | ({"topography": site.surface("hills", hills)} if surveyed else {})
    assert site.model(lambda hole: [(0, 4, "ORE")], model | keys).tonnes["all"] == pytest.approx(4 * AREA, rel=0.005)


def test_a_pit_dug_since_the_drilling_takes_a_laterite_away(site):
    def hills(x, y):
        return 100 + 15 * np.sin(x / 45) * np.cos(y / 60)

    site.collars["z"] = hills(site.collars["x"], site.collars["y"])
    dug = site.surface("dug", lambda x, y: hills(x, y) - 12 * (x < 160), step=4)
    # Between the last hole in the pit and the first beyond it, 80 m on, nothing says where the old ground was.
    assert site.model(lambda hole: [(0, 4, "ORE")], {"topography": dug}).tonnes["all"] == pytest.approx(
        4 * 400 * 240, abs=4 * 400 * 40
    )


@pytest.mark.parametrize("model", [{}, LAYER], ids=["seam", "layer"])
def test_a_cap_on_a_flat_floor_is_cut_by_gullies_that_no_hole_is_in(site, model):
    def ground(x, y):
        return 100 + 6 * np.sin(y / 70) - 30 * (abs(x % 160 - 80) < 22)

    site.collars["z"] = ground(site.collars["x"], site.collars["y"])
    keys = {
        "lithology": ["ORE"],
        "topography": site.surface("ground", ground, step=4),
        "nodes": [8, 2, 1][: 2 + bool(model)],
    }
    found = site.model(lambda hole: [(0, hole.z - 85, "ORE")], model | keys)
    x, y = np.meshgrid(*[np.arange(0.5, 400)] * 2)
    assert found.tonnes["all"] == pytest.approx((ground(x, y) - 85).clip(0).sum(), rel=0.03)
    assert not found.warnings("tonnes-check")


@pytest.mark.parametrize("model", [{}, LAYER], ids=["seam", "layer"])
def test_a_cut_through_a_split_seam_takes_the_plies_where_they_are(site, model):
    keys = {"lithology": ["COAL"], "elevations": [74, 100]}
    found = site.model(lambda hole: [(20, 22, "COAL"), (25, 29, "COAL")], model | keys)
    assert found.tonnes["all"] == pytest.approx(3 * AREA, rel=0.01)
    assert not found.warnings("tonnes-check")


def test_a_seam_crops_out_beyond_its_holes_with_no_topography_file(site):
    site.collars = site.collars.query("x > 150")
    found = site.model(lambda hole: [((hole.x - 100) / 5, (hole.x - 100) / 5 + 3, "COAL")], {})
    assert found.tonnes["all"] == pytest.approx(3 * 400 * (300 + 7.5), rel=0.005)


def test_each_seam_of_a_stack_keeps_its_depth_whichever_is_absent(site):
    def log(hole):
        fold = 8 * np.sin(hole.x / 100)
        seams = [(15 + fold, 17 + fold, "A"), (30 + fold, 31 + fold, "B"), (60 + fold, 63 + fold, "C")]
        return [seam for seam in seams if seam[2] != ("A" if hole.x < 150 else "B" if hole.x > 250 else "")]

    site.collars.loc[site.collars["y"] > 250, "length"] = 45
    found = site.model(log, {"block": [16, 16], "nodes": [1, 1]}, domains={"column": "lithology"})
    store = found.deposit.domains["C"]
    at_holes = np.searchsorted(store.cells, store.grid.locate(site.collars[["x", "y"]].to_numpy()))
    depths = block_summary(found.deposit, "C")["depth"].to_numpy()[at_holes]
    expected, drilled = 60 + 8 * np.sin(site.collars["x"] / 100), site.collars["y"] < 250
    # A block's depth is its mean, and the roof falls by up to 0.6 m from its middle to its edge.
    np.testing.assert_allclose(depths[drilled], expected[drilled], atol=0.2)
    np.testing.assert_allclose(depths, expected, atol=1.5)
    assert list(found.deposit.domains) == ["A", "B", "C"]
    assert found.tonnes["C"] == pytest.approx(3 * AREA)


@pytest.mark.parametrize("unfold", ["proportional", "roof", "floor", "none"])
def test_each_realization_has_its_own_surfaces_and_they_pass_through_the_holes(site, unfold):
    random = np.random.default_rng(0)
    roofs, thicknesses = random.normal(40, 1, 25), random.normal(6, 1, 25)
    found = site.model(
        lambda hole: [(roofs[hole.Index], roofs[hole.Index] + thicknesses[hole.Index], "COAL")],
        {
            "kind": "volume",
            "block": [16, 16, 1],
            "nodes": [1, 1, 1],
            "lithology": ["COAL"],
            "surfaces": {"unfold": unfold},
        },
    )
    store = found.deposit.domains["all"]
    heights = (
        store.grid.spread(store.read(slice(None))["volume"], store.cells, 0).reshape(25, store.grid.shape[2], -1) / 256
    )
    middles = (heights * store.grid.coordinates()["z"][:, None]).sum(axis=1) / heights.sum(axis=1)
    at_holes = store.grid.plan.locate(site.collars[["x", "y"]].to_numpy())
    np.testing.assert_allclose(heights.sum(axis=1)[:, at_holes], [thicknesses] * 25, rtol=1e-4)
    np.testing.assert_allclose(middles[:, at_holes], [100 - roofs - thicknesses / 2] * 25, atol=0.05)
    assert np.median(middles.std(axis=0)) > 0.7
    # The mean of 25 independent thicknesses is good to a fifth of their spread.
    assert found.totals["tonnes"].std() / AREA == pytest.approx(thicknesses.std() / 5, rel=0.5)


def test_a_fault_keeps_its_throw_and_its_thicknesses(site):
    (site.folder / "faults.csv").write_text(
        "block,x,y\nW,0,0\nW,170,0\nW,170,400\nW,0,400\nE,170,0\nE,400,0\nE,400,400\nE,170,400\n"
    )
    keys = {"lithology": ["COAL"], "block": [10, 40, 2], "surfaces": {"fault_blocks": "faults.csv"}}
    found = site.model(lambda hole: [(20, 26, "COAL") if hole.x < 170 else (50, 54, "COAL")], VOLUME | keys)
    store, tonnes = found.deposit.domains["all"], block_summary(found.deposit, "all")["tonnes"]
    x, _, z = store.grid.centres(store.cells).T
    assert tonnes[(x < 170) & (z > 70)].sum() == pytest.approx(170 * 400 * 6, rel=0.03)
    assert tonnes[(x > 170) & (z < 54)].sum() == pytest.approx(230 * 400 * 4, rel=0.03)


def test_the_rock_between_two_seams_is_no_part_of_a_layer(site):
    found = site.model(
        lambda hole: [(20, 22, "COAL"), (22, 37, "shale"), (37, 40, "COAL")], LAYER | {"lithology": ["COAL"]}
    )
    assert found.tonnes["all"] == pytest.approx(5 * AREA, rel=0.01)
    assert not found.warnings("tonnes-check")


def test_surfaces_from_files_are_fixed_and_choose_the_samples(site):
    files = {
        "roof": site.surface("roof", lambda x, y: 60 - x / 20, 400),
        "floor": site.surface("floor", lambda x, y: 55 - x / 20, 200),
    }
    folder = site.write(
        lambda hole: [(hole.x / 20 + top, hole.x / 20 + top + 5, "ORE") for top in (35, 40, 45)], VOLUME
    )
    found = site.model(
        lambda hole: [(hole.x / 20 + top, hole.x / 20 + top + 5, "ORE") for top in (35, 40, 45)],
        VOLUME | {"surfaces": files},
    )
    np.testing.assert_allclose(found.totals["tonnes"], 5 * AREA, rtol=1e-5)
    middle = np.loadtxt(folder / "assay.csv", delimiter=",", skiprows=1, usecols=4)[1::3]
    assert found.totals["ash"].mean() == pytest.approx(middle.mean(), abs=0.05)


def test_where_polygons_overlap_their_order_decides_and_the_volume_is_reported(site):
    each = {"core": {"polygon": site.polygon("core", 93, 93, 307, 307)}, "halo": {"polygon": "lease.csv"}}
    found = site.model(lambda hole: [(top, top + 3, "ORE") for top in range(10, 31, 3)], VOLUME, domains={"each": each})
    assert found.tonnes == pytest.approx(
        {"core": 214**2 * 21, "halo": (AREA - 214**2) * 21, "all": AREA * 21}, rel=1e-3
    )
    assert not found.warnings("tonnes-check")
    assert f"{214**2 * 21 // 10_000}" in found.warnings("domains-overlap")[0].message.replace(",", "")


def test_zones_of_one_seam_lie_side_by_side_even_if_one_has_a_polygon(site):
    each = {"W": {"polygon": site.polygon("west", 0, 0, 150, 400), "codes": ["W"]}, "E": {}}
    found = site.model(
        lambda hole: [(40 - hole.x / 50, 43 - hole.x / 50, "WE"[hole.x > 150])], {}, domains={"each": each}
    )
    assert found.tonnes == pytest.approx({"W": 150 * 400 * 3, "E": 250 * 400 * 3, "all": AREA * 3})


@pytest.mark.slow
def test_the_audit_names_ore_that_no_hole_reaches(site, command):
    """Each hole ends in a dipping layer, and an envelope then carries it down."""
    site.collars["length"] = 15 + site.collars["x"] / 2
    folder = site.write(
        lambda hole: [(hole.length - 5, hole.length - 2, "ORE"), (hole.length - 2, hole.length, "ORE")],
        VOLUME | {"block": [80, 80, 10], "nodes": [2, 2, 1]},
    )
    printed = command("run", folder, "--out", folder / "out", "--set=simulation.realizations=5").stdout.splitlines()
    assert printed[-1].startswith("warning: Area × height by polygons")
    first, stated = ((folder / f"out/html/{name}.html").read_text() for name in ("index", "statement"))
    assert all(words in first for words in ("Caution.", "Area × height by polygons"))
    assert "Caution. Area × height by polygons" in stated
