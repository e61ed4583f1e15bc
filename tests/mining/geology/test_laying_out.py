"""The ground from plain arguments. The holes span a square of 400 m, on ground at 100 m."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import geostat as gs
from geostat.core.geometry.surfaces import Surface
from geostat.mining.files import records
from geostat.mining.geology.domains import Domains
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.ground import Boundary
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam_samples import SeamRules, seams_in_holes
from geostat.template.study.bodies import ground_options
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
SQUARE = shapely.box(0, 0, 400, 400)
PILLAR = shapely.box(110, 110, 160, 190)
PLAN = [40, 40]
BLOCK = [40, 40, 4]


@pytest.fixture(scope="module")
def collars():
    x, y = np.meshgrid(np.arange(0.0, 401, 100), np.arange(0.0, 401, 100))
    return pd.DataFrame({"hole": [f"H{i:02}" for i in range(25)], "x": x.ravel(), "y": y.ravel(), "z": 100.0})


@pytest.fixture(scope="module")
def seam(collars):
    assays = collars[["hole"]].assign(**{"from": 40.0, "to": 43.0, "ash": 12.0})
    holes = gs.read_drillholes(collars, assays, variables="ash")
    return seams_in_holes(holes, SeamRules(["ash"], Domains()), None, [])


@pytest.fixture(scope="module")
def volume(collars):
    points = pd.concat([collars.assign(z=z, domain="all") for z in (52.0, 58.0)], ignore_index=True)
    return SampleSet(points, ["all"], collars[["hole", "x", "y"]], markers=points)


def size_of(ground, domain="all"):
    """An area in plan, or a volume."""
    return ground.place(GeometrySampler(1, 1))[domain].nodes.sizes.sum()


def level(height):
    return Surface(np.column_stack([shapely.get_coordinates(SQUARE), np.full(5, height)]), surveyed=True)


def checked_study(site, model):
    folder = site.write(lambda hole: [(0, 40, "sand"), (40, 48, "ORE"), (48, 90, "sand")], model)
    study = load_study(folder / "study.yml")
    holes = gs.read_drillholes(folder / "collar.csv", folder / "assay.csv", variables="ash", logged=True)
    return study, check_study(study, Inputs(folder)), holes


@pytest.mark.parametrize(
    ("options", "area", "boundary", "source"),
    [
        ({}, 400**2, Boundary(), "hull"),
        ({"block": [23, 17], "azimuth": 30, "nodes": [1, 2]}, 400**2, Boundary(), "hull"),
        ({"boundary": SQUARE, "buffer": -10}, 380**2, Boundary(has_polygon=True, buffer=-10), "polygon"),
        ({"boundary": [(0, 0), (400, 0), (0, 300)]}, 400 * 300 / 2, Boundary(has_polygon=True), "polygon"),
        ({"exclude": [PILLAR]}, 400**2 - 50 * 80, Boundary(exclusions=1), "hull"),
        ({"polygons": {"all": PILLAR}}, 50 * 80, Boundary(has_domain_polygons=True), "domains"),
    ],
)
def test_a_seam_has_the_area_of_its_boundary_and_records_it(seam, options, area, boundary, source):
    ground = gs.lay_out_ground(seam, **{"block": PLAN} | options)
    assert size_of(ground) == pytest.approx(area)
    assert ground.boundary == boundary
    assert ground.boundary.source == source


@pytest.mark.parametrize(
    ("options", "height"),
    [
        ({"elevations": [50, 61]}, 11),
        ({"surfaces": {"roof": level(59.0), "floor": level(50.0)}}, 9),
        ({"surfaces": {"roof": level(59.0), "floor": level(50.0)}, "elevations": [53, 90]}, 6),
    ],
)
def test_a_volume_is_its_area_times_its_height(volume, options, height):
    ground = gs.lay_out_ground(volume, block=BLOCK, boundary=SQUARE, exclude={"pillar": PILLAR}, **options)
    assert size_of(ground) == pytest.approx((400**2 - 50 * 80) * height)


def test_the_topography_cuts_a_volume(volume):
    ground = gs.lay_out_ground(
        replace(volume, topography=level(57.0)), block=BLOCK, boundary=SQUARE, elevations=[50, 61]
    )
    assert size_of(ground) == pytest.approx(400**2 * 7)


def test_the_ground_is_saved_with_what_it_records(seam, tmp_path):
    ground = gs.lay_out_ground(seam, block=PLAN, buffer=5, exclude=[PILLAR], elevations=[0, 80])
    records.save(tmp_path / "ground.json", ground, tmp_path)
    loaded = records.load(tmp_path / "ground.json", tmp_path)
    assert loaded.boundary == Boundary(buffer=5, exclusions=1)
    assert list(loaded.given_elevations) == [0, 80]


def test_an_exclusion_that_misses_the_ground_is_named(seam):
    with pytest.warns(gs.GeostatWarning, match="road lies just outside"):
        gs.lay_out_ground(seam, block=PLAN, exclude={"road": shapely.box(410, 0, 420, 400)})
    with pytest.raises(gs.InputError, match="Exclusion 2 misses the holes altogether"):
        gs.lay_out_ground(seam, block=PLAN, exclude=[PILLAR, shapely.box(9000, 0, 9100, 400)])


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("collars", {}, "use `lay_out_blocks`"),
        ("seam", {"block": 20}, "two sizes above zero"),
        ("seam", {"block": BLOCK}, "`block` has 2 sizes"),
        ("seam", {"nodes": [2.5, 2]}, "2 whole numbers"),
        ("seam", {"azimuth": "north"}, "one angle"),
        ("seam", {"buffer": [1, 2]}, "one distance"),
        ("seam", {"distance": 50}, "no meaning in a seam"),
        ("seam", {"boundary": "lease.csv"}, "must be a shapely polygon"),
        ("seam", {"boundary": [(0, 0), (9, 9), (9, 0), (0, 9)]}, "crosses itself"),
        ("seam", {"polygons": {"West": SQUARE}}, "'West' is no domain"),
        ("seam", {"elevations": [80, 0]}, "in that order"),
        ("volume", {"distance": -5}, "above zero"),
        ("volume", {"distance": 50, "contacts": True}, "Only one of"),
        ("volume", {"contacts": True}, "from drillholes"),
        ("volume", {"image_codes": {"all": [1]}}, "needs logs"),
        ("volume", {"surfaces": {"roof": level(59.0)}}, "as `roof` and as `floor`"),
        ("volume", {"surfaces": {"rooof": level(59.0)}}, "Did you mean 'roof'"),
    ],
)
def test_bad_arguments_are_refused(request, kind, options, words):
    block = BLOCK if kind == "volume" else PLAN
    with pytest.raises(gs.InputError, match=words):
        gs.lay_out_ground(request.getfixturevalue(kind), **{"block": block} | options)


def test_a_studys_options_can_be_edited(site):
    study, checked, _ = checked_study(site, {"lithology": ["ORE"], "nodes": [2, 2]})
    options = ground_options(study, Inputs(site.folder), checked.sampled)
    assert list(options) == ["block", "nodes", "boundary"]
    ground = gs.lay_out_ground(checked.sampled, **options | {"block": [20, 20], "buffer": -20})
    assert tuple(ground.blocks.shape) == (18, 18)
    assert size_of(ground) == pytest.approx(360**2)


def test_the_library_and_a_study_agree_on_a_seam(site):
    site.collars = site.collars.assign(dip=-60, azimuth=90)
    _, checked, holes = checked_study(site, {"lithology": ["ORE"]})
    samples = gs.intercepts(holes, "ORE")
    np.testing.assert_allclose(samples["thickness"], 8 * np.sin(np.radians(60)), atol=1e-6)
    of_the_study = checked.sampled.samples.sort_values("hole")[samples.columns]
    assert samples.to_numpy().tolist() == of_the_study.to_numpy().tolist()
    layout = gs.lay_out_blocks(samples, PLAN, outline=SQUARE)
    assert layout.blocks == checked.ground.blocks
    assert [layout.sizes.sum(), size_of(checked.ground)] == pytest.approx([400**2] * 2)


def test_the_library_and_a_study_agree_on_a_volume(site):
    _, checked, holes = checked_study(site, {"kind": "volume", "composite": {"length": 4}})
    layout = gs.lay_out_blocks(gs.composite(holes, 4, lithology="ORE"), BLOCK, holes=holes, outline=SQUARE)
    assert layout.blocks == checked.ground.blocks
    assert [layout.sizes.sum(), size_of(checked.ground)] == pytest.approx([400**2 * 8] * 2)
    assert tuple(checked.ground.elevations) == (52, 60)
    assert checked.ground.given_elevations is None
