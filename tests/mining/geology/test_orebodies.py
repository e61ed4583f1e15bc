"""Solids, simulated contacts and lenses, from a study file to tonnes that are known."""

import dask
import ezdxf
import numpy as np
import pandas as pd
import pytest
import trimesh

import geostat as gs
from benchmarks.calibration.orebodies import porphyry_trial
from benchmarks.ground.tonnes import in_place
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.walls import TRIALS
from geostat.synthetic import make_lens

VOLUME = {"kind": "volume", "nodes": [2, 2, 1]}


def box(site, name, low, high):
    trimesh.creation.box(bounds=[low, high]).export(site.folder / name)
    return name


def grade(found, name):
    return np.average(found.totals.query("domain == 'all'")[name])


def test_composites_break_at_the_wall_and_blocks_hold_the_solid(site, check):
    solid = box(site, "ore.stl", (15, 25, 41.3), (333, 290, 58.1))
    found = site.model(lambda _: [(0, 45, "A"), (45, 90, "B")], VOLUME | {"solid": solid})
    assert found.tonnes["all"] == pytest.approx(318 * 265 * 16.8, rel=0.002)
    by_hole = check(site.folder).sampled.samples.groupby("hole").agg({"from": "min", "to": "max"})
    assert len(by_hole) == 16
    np.testing.assert_allclose(by_hole, [(41.9, 58.7)] * 16, atol=0.002)


def test_solids_that_overlap_go_by_their_order(site):
    each = {
        "core": {"solid": box(site, "core.obj", (100, 100, 40), (300, 300, 60))},
        "halo": {"solid": box(site, "halo.ply", (20, 20, 30), (380, 380, 70))},
    }
    found = site.model(lambda _: [(d, d + 10, "A") for d in range(0, 90, 10)], VOLUME, domains={"each": each})
    assert found.tonnes["core"] == pytest.approx(800_000, rel=0.002)
    assert found.tonnes["halo"] == pytest.approx(360 * 360 * 40 - 800_000, rel=0.002)


def test_solids_of_one_volume_are_each_counted_in_the_check_of_the_tonnes(site):
    each = {
        name: {"solid": box(site, f"{name}.obj", (20, 20, z), (380, 380, z + 10))} for name, z in (("a", 20), ("b", 50))
    }
    found = site.model(lambda _: [(d, d + 10, "A") for d in range(0, 90, 10)], VOLUME, domains={"each": each})
    assert found.tonnes["all"] == pytest.approx(2 * 360 * 360 * 10, rel=0.002)
    assert found.warnings("tonnes-check") == []


def test_a_mesh_of_the_ground_and_a_drawn_boundary_cut_a_solid(site):
    corners = [(-50, -50, 100), (450, -50, 100), (450, 450, 100), (-50, 450, 100)]
    trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)]).export(site.folder / "ground.ply")
    lease = ezdxf.new()
    lease.modelspace().add_lwpolyline([(0, 0), (250, 0), (250, 400), (0, 400)], close=True)
    lease.saveas(site.folder / "lease.dxf")
    model = {"solid": box(site, "ore.stl", (10, 10, 81), (390, 390, 130)), "topography": "ground.ply"}
    found = site.model(lambda _: [(0, 9, "A"), (9, 30, "A")], VOLUME | model | {"boundary": {"file": "lease.dxf"}})
    assert found.tonnes["all"] == pytest.approx(240 * 380 * 19, rel=0.002)


def test_a_solid_that_no_hole_cuts_is_refused(site):
    model = VOLUME | {"solid": box(site, "deep.stl", (0, 0, -500), (400, 400, -400))}
    with pytest.raises(gs.InputError, match=r"No hole passes through deep\.stl"):
        site.model(lambda _: [(0, 90, "A")], model)


def test_contacts_of_a_dipping_layer_that_every_hole_stops_in(site):
    site.collars["length"] = 15 + site.collars["x"] / 2
    found = site.model(lambda hole: [(hole.length - 5, hole.length, "ORE")], VOLUME | {"lithology": ["ORE"]})
    assert found.tonnes["all"] == pytest.approx(400 * 400 * 5, rel=0.05)
    assert not found.warnings("tonnes-check")


def test_a_limit_that_runs_along_a_lens_is_refused(site):
    """Its middle is at 55 m, so all of it would be kept, where 7 m of the 10 are left."""
    model = {"lithology": ["ORE"], "plane": "auto", "elevations": [0, 57]}
    with pytest.raises(gs.InputError, match="would misplace 30% of this one"):
        site.model(lambda _: [(40, 50, "ORE")], model)


def zoned(hole):
    """A dome, 20 m thick at its middle, whose upper third is another rock."""
    thickness = 20 * max(1 - ((hole.x - 200) ** 2 + (hole.y - 200) ** 2) / 190**2, 0)
    top = 60 - thickness
    return [(0, top, "rock"), (top, top + thickness / 3, "A"), (top + thickness / 3, 60, "B"), (60, 90, "rock")]


def test_contacts_honour_the_logs_and_give_no_place_to_two_domains(site, check):
    checked = check(site.write(zoned, VOLUME, domains={"each": {"A": None, "B": None}}))
    draws, markers = GeometrySampler(25, 1), checked.sampled.markers
    placed = checked.ground.place(draws)
    anywhere = np.random.default_rng(0).uniform((0, 0, 35), (400, 400, 65), (5000, 3))
    own = slice(TRIALS.stop, TRIALS.stop + 25)
    at_the_holes, between = (draws.kept["geology"].at(each)(own) for each in (markers[list("xyz")].values, anywhere))
    for name in "AB":
        assert (at_the_holes[name] == (markers["domain"] == name).to_numpy()[:, None]).all()
    assert not (between["A"] & between["B"]).any()
    assert between["B"].sum(axis=0).std() > 0
    dome = np.pi * 190**2 * 20 / 2
    assert placed["A"].nodes.sizes.sum() == pytest.approx(dome / 3, rel=0.08)
    assert placed["B"].nodes.sizes.sum() == pytest.approx(2 * dome / 3, rel=0.08)
    median = checked.ground.bodies["B"].median_shape(draws, checked.ground.leaves)
    assert median.volumes.sum() == pytest.approx(2 * dome / 3, rel=0.1)


def test_contacts_are_the_same_to_the_bit_on_any_number_of_cores(site, check):
    checked, found = check(site.write(zoned, VOLUME, domains={"each": {"A": None, "B": None}})), []
    for workers in (1, 4):
        with dask.config.set(num_workers=workers):
            found.append(checked.ground.place(GeometrySampler(5, 1))["B"].nodes.measures)
    assert found[0].shape == found[1].shape
    assert not (found[0] != found[1]).nnz


@pytest.mark.slow
@pytest.mark.parametrize(("model", "dip"), [("contacts", 35), ("contacts", 85), ("plane", 35), ("plane", 85)])
def test_a_lens_of_known_size(tmp_path, model, dip):
    lens = make_lens(1000 + dip, model, dip=dip)
    found = in_place(lens.write(tmp_path), tmp_path)
    assert found.tonnes["all"] == pytest.approx(lens.tonnes["all"], rel=0.05)
    assert grade(found, "zn") == pytest.approx(lens.grade, rel=0.05)
    assert found.totals["tonnes"].std() > 0.002 * lens.tonnes["all"]
    assert not found.warnings("tonnes-check")


def test_the_plane_is_found_and_a_steep_seam_is_told_of_it(site, check):
    def log(hole):
        top = 20 + np.tan(np.radians(55)) * hole.x
        return [(0, top, "rock"), (top, top + 6, "A"), (top + 6, 600, "rock")]

    site.collars["length"] = 600.0
    found = site.model(log, {"lithology": ["A"], "plane": "auto", "boundary": {}})
    assert found.tonnes["all"] == pytest.approx(320 * 320 * 6, rel=0.005)
    checked = check(site.folder)
    assert (checked.ground.attitude.plane.dip, checked.ground.attitude.plane.direction) == (55, 90)
    np.testing.assert_allclose(checked.sampled.samples["thickness"], 6 * np.cos(np.radians(55)), rtol=1e-4)
    told = [each for each in check(site.folder, **{"model.plane": None}).findings if each.code == "steep-seam"]
    assert "plane: auto" in told[0].message
    with pytest.raises(gs.InputError, match="not the strike"):
        site.model(log, {"lithology": ["A"], "plane": {"dip": 55, "direction": 0}, "boundary": {}})


def test_a_wavy_lens_does_not_take_the_grade_of_its_walls(site, check):
    def log(hole):
        top = 40 + 12 * np.sin(hole.x / 50) * np.cos(hole.y / 60)
        return [(0, top, "rock"), *((top + d, top + d + 2, "A") for d in range(0, 10, 2)), (top + 10, 90, "rock")]

    site.write(log, VOLUME | {"lithology": ["A"], "composite": {"length": 2}})
    assays = pd.read_csv(site.folder / "assay.csv")
    assays.assign(ash=np.tile([np.nan, 1, 6, 11, 6, 1, np.nan], 25)).to_csv(site.folder / "assay.csv", index=False)
    assert grade(in_place(site.folder / "study.yml", site.folder), "ash") == pytest.approx(5, rel=0.03)


@pytest.mark.slow
def test_with_no_geology_only_the_informed_ground_is_modelled():
    row = porphyry_trial(1000)[0]
    assert 0.8 < row["ground"] < 1.3
    assert abs(row["against kriging"]) < 0.1
    assert {"outlying-holes", "no-geology"} <= row["findings"]
    assert abs(row["metal"]) < 0.1
    assert abs(row["shell tonnes"]) < 0.15


def test_two_sheets_under_one_code_each_keep_their_tonnes(site):
    def log(hole):
        return [
            (0, 10, "rock"),
            (10, 16, "A"),
            (16, top := 50 + hole.x / 20, "rock"),
            (top, top + 4, "A"),
            (top + 4, 90, "rock"),
        ]

    site.write(log, VOLUME | {"lithology": ["A"], "boundary": {}})
    assays = pd.read_csv(site.folder / "assay.csv")
    assays.assign(ash=assays["ash"] * np.where(assays["from"] > 20, 0.4, 0.1)).to_csv(
        site.folder / "assay.csv", index=False
    )
    found = in_place(site.folder / "study.yml", site.folder)
    assert found.tonnes["all"] == pytest.approx(320 * 320 * 10, rel=0.02)
    assert grade(found, "ash") == pytest.approx(0.6 * 1 + 0.4 * 4, rel=0.03)


def test_fans_from_one_level_are_not_the_surface(site, check):
    site.collars = pd.concat([site.collars.assign(dip=dip, hole=site.collars["hole"] + f"/{dip}") for dip in (60, -60)])
    site.collars["azimuth"] = 0.0
    checked = check(site.write(lambda _: [(0, 90, "A")], VOLUME | {"distance": 50}, data={"dip_down": "negative"}))
    assert checked.sampled.collars["underground"].all()
    assert checked.ground.topography is None
