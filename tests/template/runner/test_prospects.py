"""From a study file to a statement of what could be mined, on deposits whose answers follow from geometry."""

import json

import numpy as np
import pandas as pd
import pytest
import trimesh
import yaml

import geostat as gs
from geostat.template.study.loading import load_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")]
PIT = {"slope": 45, "value": "nsr", "mining_cost": 2, "processing_cost": 10}


def write(folder, holes, rows, model, **sections):
    holes.to_csv(folder / "collar.csv", index=False)
    assays = pd.DataFrame(rows, columns=["hole", "from", "to", "cu", "lithology"])
    assays["cu"] *= 1 + np.random.default_rng(0).uniform(-1e-4, 1e-4, len(assays))
    assays.to_csv(folder / "assay.csv", index=False)
    study = {"data": {"collar": "collar.csv", "assay": "assay.csv"}, "variables": {"cu": {"unit": "%"}}}
    study |= {"derived": {"nsr": {"unit": "$/t", "sum": {"cu": 60}}}, "model": {"density": 3} | model}
    study |= {"classification": {"annual_tonnes": 1e5}, "simulation": {"realizations": 5}, "drilling": {"holes": 0}}
    (folder / "study.yml").write_text(yaml.safe_dump(study | sections))
    return folder / "study.yml"


def pattern(side, step, length):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(step / 2, side, step)] * 2))
    return pd.DataFrame({"hole": [f"H{i}" for i in range(len(x))], "x": x, "y": y, "z": 100.0, "length": length})


def run(study, **overrides):
    gs.run_study(study, study.parent / "out", overrides=overrides, report=False)
    return {path.stem: pd.read_csv(path) for path in (study.parent / "out/results").glob("*.csv")}


def stated(table):
    rows = table[table["category"].isin(["measured+indicated", "inferred"])]
    rows = rows[rows["domain"] == "all"] if "domain" in rows else rows
    return rows["tonnes"].sum(), (rows["tonnes"] * rows["cu"].fillna(0)).sum() / max(rows["tonnes"].sum(), 1)


def test_a_rich_pod_gets_its_cone_and_a_deep_one_is_underground(tmp_path):
    """A corner block of the rich pod earns 500,000, and the 50 or so blocks that it alone needs cost half of that."""
    holes, pods = pattern(100, 25, 240.0), {"rich": (20, 80, 3.0), "deep": (200, 220, 0.6)}
    for name, (top, bottom, _) in pods.items():
        trimesh.creation.box(bounds=[(0, 0, 100 - bottom), (100, 100, 100 - top)]).export(tmp_path / f"{name}.stl")
    rows = [
        (hole, at, at + 10, cu, "ORE")
        for hole in holes["hole"]
        for *ends, cu in pods.values()
        for at in range(*ends, 10)
    ]
    model = {"kind": "volume", "block": [10, 10, 10], "nodes": [1, 1, 1]}
    sections = {"domains": {"each": {name: {"solid": f"{name}.stl"} for name in pods}}}
    study = write(tmp_path, holes, rows, model, resources={"pit": PIT, "waste_density": 2.5}, **sections)
    beside = np.maximum(np.abs(np.arange(-19.5, 20)) - 4.5, 0)
    waste = 2500 * (sum((np.hypot(*np.meshgrid(beside, beside)) <= level).sum() for level in range(8)) - 600)

    tables = run(study)
    assert stated(tables["statement"]) == pytest.approx((1.8e6, 3), rel=1e-4)
    shell = tables["nested_pits"].set_index("revenue_factor").loc[1.0]
    assert tuple(shell[["ore", "waste", "value"]]) == pytest.approx((1.8e6, waste, 1.8e6 * 168 - 2 * waste), rel=1e-4)
    assert tables["sensitivity"].query("varied == 'price' and level == 1.2")["nsr"].max() == pytest.approx(
        216, rel=1e-4
    )
    assert tables["blocks"]["tonnes_within_limits"].sum() == pytest.approx(1.8e6)
    assert tables["blocks"]["probability_mined"].tolist() == tables["blocks"]["in_pit"].tolist()

    (tmp_path / "shell.obj").write_text((tmp_path / "out/results/pit.obj").read_text())
    tables = run(study, **{"derived.nsr.sum.cu": 70, "resources.underground.limits.nsr.min": 40})
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert {"geology", "transforms-1", "simulation-1", "validation-1"} <= set(record["reused"])
    apart = {method: stated(rows)[0] for method, rows in tables["statement_by_method"].groupby("method")}
    assert apart == pytest.approx({"open pit": 1.8e6, "underground": 6e5})

    given = {"resources.pit.shell": "shell.obj"}
    assert stated(run(study, **given)["statement"])[0] == pytest.approx(1.8e6, rel=1e-4)

    tables = run(study, **{"resources.pit.mining_cost": 190})
    assert stated(tables["statement"])[0] == 0
    assert "The pit is empty" in " ".join(tables["findings"]["message"])


def test_a_thin_dipping_seam_is_diluted_and_its_workings_are_taken_away(tmp_path):
    holes, dip = pattern(200, 25, 200.0), np.radians(30)
    tops = 20 + holes["x"] * np.tan(dip)
    rows = [(hole, top, top + 1.5, 4.0, "ORE") for hole, top in zip(holes["hole"], tops, strict=True)]
    (tmp_path / "lease.csv").write_text("x,y\n0,0\n200,0\n200,200\n0,200\n")
    trimesh.creation.box(bounds=[(-10, -10, -100), (210, 53, 100)]).export(tmp_path / "stope.obj")
    resources = {"minimum_width": 3, "waste_density": 2.5, "mined_out": "stope.obj", "limits": {"nsr": {"min": 100}}}
    model = {"block": [20, 20], "lithology": ["ORE"], "boundary": {"file": "lease.csv"}}
    study = write(tmp_path, holes, rows, model, resources=resources)
    ore, waste = 200 * 147 * 1.5 * 3, 200 * 147 * (3 / np.cos(dip) - 1.5) * 2.5
    tables = run(study)
    assert stated(tables["statement"]) == pytest.approx((ore + waste, 4 * ore / (ore + waste)), rel=0.003)
    steps = tables["waterfall"].set_index("limit")["tonnes"]
    assert steps[:3].tolist() == pytest.approx([180_000, ore, ore + waste], rel=0.003)
    # In place it is worth 240 a tonne, and diluted 115.
    assert stated(run(study, **{"resources.limits.nsr.min": 120})["statement"])[0] == 0


def test_a_dipping_seam_is_stripped_to_its_break_even_depth(tmp_path):
    holes = pattern(600, 60, 200.0)
    rows = [(hole, 5 + x / 6, 7 + x / 6, 1.0, "ORE") for hole, x in zip(holes["hole"], holes["x"], strict=True)]
    (tmp_path / "lease.csv").write_text("x,y\n0,0\n600,0\n600,600\n0,600\n")
    model = {"block": [10, 10], "nodes": [1, 1], "lithology": ["ORE"], "boundary": {"file": "lease.csv"}}
    study = write(tmp_path, holes, rows, model, resources={"pit": PIT | {"slope": 85}, "waste_density": 3})
    # Two metres of ore earn 96 after their own mining, which strips 48 m.
    assert stated(run(study)["statement"])[0] == pytest.approx((48 - 5) * 6 * 600 * 2 * 3, rel=0.05)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("slope", 90, "below 90"), ("mining_cost", -2, "cannot be negative"), ("value", "nrs", "nsr")],
)
def test_a_slip_in_the_pit_is_explained(tmp_path, key, value, words):
    study = write(tmp_path, pattern(100, 50, 9), [], {"block": [9, 9]}, resources={"pit": PIT | {key: value}})
    with pytest.raises(gs.InputError, match=words):
        load_study(study, {})
