"""Stopes, widths and pillars from a study file, on synthetic slabs whose answers follow from geometry."""

import json

import igl
import numpy as np
import pandas as pd
import pytest
import trimesh
import yaml

import geostat as gs
from geostat.core.geometry.planes import Plane

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")]
DIPPING, UPRIGHT = Plane(62, 118, (500, 500, 0)), Plane(90, 90, (500, 500, 0))
LENGTH, HEIGHT, DENSITY = 187, 113, 2.5


def box(plane, low, high):
    shape = trimesh.creation.box(bounds=[low, high])
    return trimesh.Trimesh(plane.inverse(np.array(shape.vertices)), shape.faces, process=False)


def write(folder, plane, thickness, au=8.0, wall=0.0, size=(LENGTH, HEIGHT), **sections):
    """Holes cross the slab squarely, from 10 m into its hanging wall."""
    box(plane, (0, 0, 0), (*size, thickness)).export(folder / "slab.obj")
    along, up = (axis.ravel() for axis in np.meshgrid(*(np.linspace(4, side - 4, 6) for side in size)))
    collar = pd.DataFrame(plane.inverse(np.column_stack([along, up, 0 * up + thickness + 10])), columns=list("xyz"))
    collar = collar.assign(hole=[f"H{n}" for n in collar.index], length=thickness + 20)
    collar.assign(dip=plane.dip - 90, azimuth=(plane.direction + 180) % 360).to_csv(folder / "collar.csv", index=False)
    ends = np.concatenate([np.arange(0, 10), np.linspace(10, 10 + thickness, 5), 10 + thickness + np.arange(1, 11)])
    rows = pd.DataFrame({"from": ends[:-1], "to": ends[1:], "lithology": ["W"] * 10 + ["ORE"] * 4 + ["W"] * 10})
    assay = collar[["hole"]].merge(rows, how="cross")
    noise = 1 + np.random.default_rng(0).uniform(-1e-3, 1e-3, len(assay))
    assay.assign(au=np.where(assay["lithology"] == "ORE", au, wall) * noise).to_csv(folder / "assay.csv", index=False)
    pd.DataFrame({"x": [0, 1000, 0, 1000], "y": [0, 0, 1000, 1000], "z": 200}).to_csv(folder / "topo.csv", index=False)
    study = {
        "synthetic": True,
        "data": {"collar": "collar.csv", "assay": "assay.csv", "dip_from": "horizontal", "dip_down": "negative"},
        "variables": {"au": {"unit": "g/t"}},
        "model": {
            "kind": "volume",
            "block": [10, 10, 10],
            "density": DENSITY,
            "solid": "slab.obj",
            "topography": "topo.csv",
        },
        "simulation": {"realizations": 0},
        "classification": {"rule": "spacing", "spacings": [50, 100, 500]},
        "resources": {"estimate": "kriged", "limits": {"au": {"min": 2}}},
    }
    (folder / "study.yml").write_text(yaml.safe_dump(study | sections))
    return folder


def run(folder, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    gs.run_study(folder / "study.yml", folder / "out", overrides=overrides, report=False)
    return {path.stem: pd.read_csv(path) for path in (folder / "out/results").glob("*.csv")}


def stated(table):
    rows = table[table["category"].isin(["measured+indicated", "inferred"])]
    rows = rows[rows["domain"] == "all"] if "domain" in rows else rows
    return rows["tonnes"].sum(), (rows["tonnes"] * rows["au"]).sum() / max(rows["tonnes"].sum(), 1)


def test_a_thin_dipping_slab_in_found_stopes_in_given_ones_and_at_a_width(tmp_path):
    """4 m at 8 g/t makes 10 m at 3.2 g/t; or at 3.5 g/t with walls of 0.5."""
    folder, tonnes = write(tmp_path, DIPPING, 4, wall=0.5), LENGTH * HEIGHT * 10 * DENSITY
    tables = run(folder, resources__stopes={"size": [10, 20, 20]})
    found = stated(tables["statement"])
    assert found == pytest.approx((tonnes, 3.2), rel=0.03)
    assert (tables["stopes"][["width", "length", "height"]].min() >= np.array([10, 20, 20]) - 1e-6).all()
    assert tables["stopes"].eval("width * length * height").sum() * DENSITY == pytest.approx(found[0], rel=1e-3)
    assert tables["waterfall"].set_index("limit")["tonnes"].diff()["internal dilution"] == pytest.approx(
        0.6 * tonnes, rel=0.05
    )
    by_cutoff = {level: stated(rows)[0] for level, rows in tables["sensitivity"].groupby("level")}
    assert (by_cutoff[3], by_cutoff[4]) == (pytest.approx(tonnes, rel=0.06), 0)

    (folder / "found.dxf").write_bytes((folder / "out/results/stopes.dxf").read_bytes())
    assert stated(run(folder, resources__stopes={"file": "found.dxf"})["statement"]) == pytest.approx(found, rel=0.005)
    assert {"geology", "estimation-1"} <= set(json.loads((folder / "out/run.json").read_text())["reused"])

    # They touch. The second is too wide to pay, and the third is beyond the slab.
    ends = [((20, 20, -3), (60, 50, 7)), ((60, 20, -8), (100, 50, 12)), ((20, 20, 40), (60, 50, 50))]
    trimesh.util.concatenate([box(DIPPING, *own) for own in ends]).export(folder / "given.stl")
    tables = run(folder, resources__stopes={"file": "given.stl"})
    assert stated(tables["statement"]) == pytest.approx((40 * 30 * 10 * DENSITY, 3.2), rel=0.01)
    assert tables["stopes"]["outcome"].tolist() == ["stated", "below the cut-off", "outside the model"]
    assert tables["findings"]["message"].str.contains("1 lie outside the model").any()

    assert stated(run(folder, resources__minimum_width=10)["statement"]) == pytest.approx((tonnes, 3.5), rel=0.03)
    with pytest.raises(gs.InputError, match="smaller each way than a node"):
        run(folder, resources__stopes={"size": [0.5, 1, 1]})


@pytest.mark.exhaustive
@pytest.mark.parametrize("plane", [DIPPING, UPRIGHT, Plane(0, 180, (500, 500, 0))])
def test_a_thick_slab_is_taken_whole_and_with_no_waste(tmp_path, plane):
    folder, whole = write(tmp_path, plane, 13), (LENGTH * HEIGHT * 13 * DENSITY, 8)
    assert stated(run(folder, resources__stopes={"size": [10, 20, 20]})["statement"]) == pytest.approx(whole, rel=0.03)
    assert stated(run(folder, resources__minimum_width=10)["statement"]) == pytest.approx(whole, rel=0.01)
    tables = run(folder, resources__stopes={"size": [10, 20, 20]}, resources__smallest_patch=1e6)
    assert (stated(tables["statement"])[0], set(tables["stopes"]["outcome"])) == (0, {"isolated"})


@pytest.mark.exhaustive
def test_a_lens_in_its_plane_has_each_stope_s_probability_of_paying(tmp_path):
    model = {"plane": "auto", "block": [10, 10], "density": DENSITY, "lithology": ["ORE"], "topography": "topo.csv"}
    folder = write(tmp_path, DIPPING, 4, model=model, simulation={"realizations": 5})
    simulated = {"resources__estimate": "simulated", "resources__stopes": {"size": [10, 20, 20]}}
    tables = run(folder, **simulated)
    in_place = tables["realizations"]["tonnes"].mean()
    assert stated(tables["statement"]) == pytest.approx((2.5 * in_place, 3.2), rel=0.03)
    assert tables["stopes"]["probability"].min() == 1


def test_the_pit_stops_where_stopes_pay_better_and_leaves_its_pillar(tmp_path):
    """An upright slab, 20 by 200 m, worth 100 $/t; 89 in a pit, and 60 from below.

    Its next metre of depth h is 10,000 t, which earn 29 $/t more in the pit. That uncovers 440 h + 3.14 h² m3 of waste,
    at 2.5 $/m3, and the two are equal at 135 m. With no rival, they are equal at 274 m, under the slab's floor.
    A block's cone starts from its centre and takes blocks by theirs, which is worth one more bench.
    """
    plane, pit = Plane(90, 90, (500, 500, 0)), {"slope": 45, "value": "nsr", "mining_cost": 1, "processing_cost": 10}
    resources = {"estimate": "kriged", "pit": pit, "underground": {"limits": {"nsr": {"min": 40}}}}
    derived = {"nsr": {"unit": "$/t", "sum": {"au": 10}}}
    folder = write(tmp_path, plane, 20, au=10, size=(200, 200), derived=derived, resources=resources)
    metre = 20 * 200 * DENSITY

    def depths(**overrides):
        by_method = run(folder, **overrides)["statement_by_method"].groupby("method")
        return [stated(rows)[0] / metre for _, rows in by_method]

    in_pit, below = depths()
    assert (in_pit, in_pit + below) == (pytest.approx(200, abs=10), pytest.approx(200))
    in_pit, below = depths(resources__underground__crown_pillar=15)
    shell = trimesh.load(folder / "out/results/pit.obj", process=False)
    steps = np.meshgrid(np.arange(0, 201, 2.5), np.arange(0.25, 200, 0.5), np.arange(0, 21, 2.5), indexing="ij")
    places = plane.inverse(np.stack(steps, axis=-1).reshape(-1, 3))
    is_clear = igl.point_mesh_squared_distance(places, np.array(shell.vertices), np.array(shell.faces))[0] > 15**2
    roofs = 0.5 * is_clear.reshape(steps[0].shape).cumprod(axis=1).sum(axis=1)
    assert (in_pit, below) == (pytest.approx(145, abs=10), pytest.approx(roofs[1::2, 1::2].mean(), rel=0.03))

    # Boxes cannot fill the curve under the pillar. Each of the least plan, as high as it can be, is one way to try.
    in_panels = np.lib.stride_tricks.sliding_window_view(roofs, (5, 3))[::4, ::2].min(axis=(2, 3)).mean()
    overrides = {"resources__stopes": {"size": [5, 10, 10]}}
    found = depths(resources__underground__crown_pillar=15, **overrides)
    assert found[0] == pytest.approx(in_pit, rel=0.03)
    assert 0.97 * in_panels < found[1] < below
    (folder / "shell.obj").write_bytes((folder / "out/results/pit.obj").read_bytes())
    given = depths(resources__underground__crown_pillar=15, resources__pit__shell="shell.obj", **overrides)
    assert given == pytest.approx(found, rel=0.03)


def test_a_slab_that_crops_out_is_taken_whole_up_to_the_surface(tmp_path):
    """It is 4 m thick, which is more than the least width. 160 of its 187 m down the dip are under the surface."""
    plane = Plane(70, 90, (500, 500, 200 - 160 * np.sin(np.radians(70))))
    folder = write(tmp_path, plane, 4, size=(100, 187))
    tables = run(folder, resources__stopes={"size": [3, 20, 20]})
    assert stated(tables["statement"]) == pytest.approx((100 * 160 * 4 * DENSITY, 8), rel=0.03)


def test_two_veins_are_each_taken_in_stopes(tmp_path):
    """Two halves of a slab 4 m thick at 8 g/t, each a domain, make 5 m at 6.4 g/t."""
    folder = write(tmp_path, DIPPING, 4)
    for name, (start, end) in {"west": (0, 90), "east": (90, LENGTH)}.items():
        box(DIPPING, (start, 0, 0), (end, HEIGHT, 4)).export(folder / f"{name}.obj")
    domains = {name: {"solid": f"{name}.obj"} for name in ("west", "east")}
    tables = run(folder, model__solid=None, domains__each=domains, resources__stopes={"size": [5, 20, 20]})
    assert stated(tables["statement"]) == pytest.approx((LENGTH * HEIGHT * 5 * DENSITY, 6.4), rel=0.03)
