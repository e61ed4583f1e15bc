"""The examples and other kinds of study, from tables to report. They take minutes, so they run only with `-m slow`."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from geostat.mining.blocks.store import stored_blocks
from geostat.template.study.scaffold import examples

pytestmark = pytest.mark.slow


@pytest.fixture
def run(command, tmp_path):
    def run(study, *settings, realizations=20, book=False, out="out"):
        settings = [f"--set={each}" for each in (f"simulation.realizations={realizations}", *settings)]
        command("run", study, "--out", tmp_path / out, *settings, *([] if book else ["--no-book"]))
        tables = {
            path.stem: pd.read_csv(path, dtype={"domain": str}) for path in (tmp_path / out / "results").glob("*.csv")
        }
        if book:
            assert all(
                list((tmp_path / out / "html").glob(f"{name}*.html"))
                for name in ("classification", "drilling", "audit")
            )
            assert (tmp_path / out / "work/book/warnings.txt").read_text() == ""
        return tables

    return run


def failed(tables, check):
    return tables["verdicts"].query("check == @check and verdict != 'passes'")["subject"].tolist()


@pytest.mark.parametrize("name", ["lignite", "placer", "multiseam", "seams", "lodes"])
def test_generators_write_the_committed_tables(root, tmp_path, name, request):
    assert name in examples()
    if name == "seams":
        request.getfixturevalue("public_data")
    subprocess.run([sys.executable, root / "data" / name / "generate.py", tmp_path], check=True)
    for path in (root / "data" / name).glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path), rtol=1e-3)


def test_onupi_in_metres_and_in_feet(run, root, tmp_path, onupi):
    tables = run(root / "data/onupi", realizations=100)
    tonnes = tables["realizations"]["tonnes"]
    assert tonnes.min() < 709e3 < tonnes.max() < 1e6
    assert {"part-sum", "unassayed-length", "collar-step"} <= set(tables["findings"]["code"])
    assert not failed(tables, "data honoured") + failed(tables, "correlation")
    for path in (tmp_path / "out/work/realizations").glob("*/*.batch"):
        blocks = stored_blocks(path)
        sums = sum(blocks[name] for name in ("moisture", "ash", "fixed_carbon", "volatile_matter"))
        np.testing.assert_allclose(sums[blocks["tonnes"] > 0], 100, atol=1e-4)

    for path in onupi.glob("*.csv"):
        table = pd.read_csv(path)
        lengths = table.filter(regex="ING$|ELEVATION|DEPTH|^FROM|^TO$") / 0.3048
        table.assign(**lengths).to_csv(path, index=False)
    in_feet = {
        "model.block": [10 / 0.3048] * 2,
        "resources.limits.thickness.min": 0.5 / 0.3048,
        "resources.limits.overburden.max": 35 / 0.3048,
    }
    feet = run(
        onupi,
        "data.length_unit=ft",
        *(f"{key}={value}" for key, value in in_feet.items()),
        realizations=100,
        out="feet",
    )
    # Realizations are in single precision, so a block at a limit can fall on either side of it.
    for name in ("tonnes", "tonnes_p05", "tonnes_p95", "ash", "calorific_value"):
        np.testing.assert_allclose(feet["statement"][name], tables["statement"][name], rtol=1e-3)


def test_lignite(run, root):
    tables = run(root / "data/lignite", book=True)
    truth, found = pd.read_csv(root / "data/lignite/truth.csv").iloc[0], tables["realizations"]
    for name in ("calorific_value", "ash", "moisture"):
        assert abs(found[name].mean() - truth[name]) < 3 * found[name].std()
    assert not failed(tables, "data honoured") + failed(tables, "correlation") + failed(tables, "cross variogram")
    assert set(tables["blocks"]["data"]) == {"synthetic"}
    assert tables["findings"].query("code == 'tonnes-check'")["severity"].tolist() == ["note"]
    assert found["tonnes"].quantile(0.05) < truth["tonnes"] < found["tonnes"].quantile(0.95)


def test_placer(run, root, page_problems, tmp_path):
    tables = run(root / "data/placer", "scenarios.No cap=null", "scenarios.Larger blocks=null", book=True)
    statement = tables["statement"].set_index(["category", "domain"])
    truth = pd.read_csv(root / "data/placer/truth.csv", index_col="domain")["tonnes"]
    tonnes = tables["realizations"].groupby("domain")["tonnes"]
    assert ((tonnes.mean() - truth).abs() < 3 * tonnes.std()).all()
    assert statement.loc[("measured+indicated", "3"), "tonnes"] == 0
    for name in ("tonnes", "gold_content"):
        assert statement.loc["inferred", name].drop("all").sum() == pytest.approx(
            statement.loc[("inferred", "all"), name]
        )
    np.testing.assert_allclose(
        statement["gold_content"], (statement["gold"] * statement["volume_m3"] / 1000).fillna(0), rtol=1e-6
    )
    assert {"Sichel's estimator", "Triangles", "Sections", "Kriging"} <= set(tables["estimators"]["method"])
    assert page_problems(tmp_path / "out/html") == []


def test_babbitt(run, root, public_data):
    tables = run(root / "data/babbitt", "model.block=[400, 400, 80]", realizations=10, book=True)
    assert not failed(tables, "data honoured")
    np.testing.assert_allclose(tables["blocks"]["volume_m3"].max(), 400 * 400 * 80 * 0.3048**3, rtol=1e-6)
    assert tables["blocks"]["volume_m3"].sum() == pytest.approx(6.26e10 * 0.3048**3, rel=0.01)
    steps, pits = (
        tables["waterfall"].set_index("limit")["tonnes"],
        tables["pits"].pivot(index="realization", columns="pit"),
    )
    assert 0 < steps["in the pit"] < steps["nsr"]
    assert (pits["value", "own"] >= pits["value", "shell"]).all()
    assert pits["ore", "shell"].mean() == pytest.approx(steps["measured+indicated"] + steps["inferred"], rel=1e-4)


def test_tom_in_its_plane_and_by_its_contacts(run, root, public_data):
    """Polygons on a flat plane, by another program, give 36.1 Mt at 5.5 % zinc."""
    tables = run(root / "data/tom", realizations=10)
    whole = tables["scenarios"].query("category in ('measured+indicated', 'inferred')").groupby("scenario", sort=False)
    stated, in_the_plane, by_contacts = whole["tonnes"].sum()
    assert stated < in_the_plane == pytest.approx(by_contacts, rel=0.15)
    assert (100 * whole["zn_content"].sum() / whole["tonnes"].sum())[1:].tolist() == pytest.approx([5.5] * 2, rel=0.15)
    explained = tables["findings"].set_index("code").loc["lens-by-polygons", "message"]
    flat, _, bent = map(float, re.findall(r"([\d.]+) Mt", explained))
    assert (flat, bent) == pytest.approx((36.1, in_the_plane / 1e6), rel=0.15)
    assert tables["blocks"]["y"].between(7e6, 7.01e6).all()


def test_the_cascade_gives_each_seam_its_own_distribution_and_tonnes(run, root, public_data, tmp_path):
    tables = run(root / "data/seams", "model.training_image.trial_thresholds=[0.3]", realizations=8, book=True)
    assert not failed(tables, "histogram") + failed(tables, "Q-Q")
    assert (tables["realizations"].groupby("domain")["tonnes"].std() > 0).all()
    assert tables["blocks"].groupby(["x", "y", "z"])["tonnes"].sum().max() <= 40 * 40 * 3 * 1.5 * (1 + 1e-6)


def test_a_cascade_from_an_image_of_legacy_holes(run, tmp_path):
    random, levels = np.random.default_rng(0), np.arange(12)[:, None, None]
    wave = 1.5 * np.sin(np.arange(60) / 6) + 1.5 * np.cos(np.arange(50)[:, None] / 7)
    image = (np.abs(levels - 6 - wave) < 2).astype(int)
    z, y, x = np.indices(image.shape).reshape(3, -1)
    legacy = {"x": 10 * x + 5005, "y": 10 * y + 5, "z": z + 0.5, "lithology": np.array(["rock", "coal"])[image.ravel()]}
    pd.DataFrame(legacy)[(x + y) % 2 == 0].to_csv(tmp_path / "legacy.csv", index=False)
    columns = [(x, y) for x in (1, 7, 13, 18) for y in (1, 7, 13, 18)]
    pd.DataFrame(
        [(f"H{x}-{y}", 10 * x + 5, 10 * y + 5, 12) for x, y in columns], columns=["hole", "x", "y", "z"]
    ).to_csv(tmp_path / "collar.csv", index=False)
    logs = [(f"H{x}-{y}", 11 - z, 12 - z, ["rock", "coal"][image[z, y, x]]) for x, y in columns for z in range(12)]
    log = pd.DataFrame(logs, columns=["hole", "from", "to", "lithology"])
    log["fe"] = np.where(log["lithology"] == "coal", random.gamma(4, 2, len(log)), np.nan)
    log.to_csv(tmp_path / "assay.csv", index=False)
    model = {
        "kind": "volume",
        "block": [10, 10, 1],
        "density": 1.5,
        "training_image": {"holes": "legacy.csv", "codes": {"rock": 0, "coal": 1}},
    }
    study = {"data": {"collar": "collar.csv", "assay": "assay.csv"}, "variables": {"fe": {"unit": "%"}}, "model": model}
    (tmp_path / "study.yml").write_text(
        yaml.safe_dump(study | {"domains": {"each": {"coal": None}}, "classification": {"annual_tonnes": 5e4}})
    )
    totals = run(tmp_path / "study.yml", realizations=50)["realizations"].query("domain == 'all'")
    assert totals["volume_m3"].mean() == pytest.approx(170**2 * 4, rel=0.05)
    assert totals["fe"].mean() == pytest.approx(log["fe"].mean(), abs=2 * log["fe"].sem())


def test_five_real_seams_with_no_thickness_get_maps_and_no_tonnes(command, public_data, tmp_path):
    columns = {"ash": "ASH_AD", "volatile_matter": "VM_AD", "fixed_carbon": "FC_AD", "moisture": "ADM"}
    variables = {name: {"unit": "%", "column": column} for name, column in columns.items()} | {
        "density": {"unit": "t/m3", "column": "RD_AD"}
    }
    study = {
        "data": {"samples": str(public_data / "bowen_coal/samples.csv")},
        "variables": variables,
        "composition": {"parts": list(columns)},
    }
    (tmp_path / "study.yml").write_text(
        yaml.safe_dump(study | {"model": {"block": [100, 100]}, "domains": {"column": "SEAM_CODE"}})
    )
    command("run", tmp_path / "study.yml", "--out", tmp_path / "out")
    blocks = pd.read_csv(tmp_path / "out/results/blocks.csv")
    assert (blocks["domain"].nunique(), blocks["ash_kriged"].count(), blocks["tonnes"].count()) == (5, len(blocks), 0)
    assert "has maps and no tonnes" in (tmp_path / "out/html/index.html").read_text()
    assert str(public_data) not in (tmp_path / "out/html/files.html").read_text()


def test_walker_lake_as_it_is(run, public_data, tmp_path):
    shutil.copyfile(public_data / "walker_lake/walker.dat", tmp_path / "walker.dat")
    (tmp_path / "field.csv").write_text("x,y\n0.5,0.5\n260.5,0.5\n260.5,300.5\n0.5,300.5\n")
    model = {"thickness": 1, "block": [10, 10], "density": 2.0, "boundary": "field.csv"}
    study = {
        "data": {"samples": "walker.dat"},
        "variables": {"v": {"unit": "ppm"}, "u": {"unit": "ppm"}},
        "model": model,
    }
    (tmp_path / "study.yml").write_text(yaml.safe_dump(study | {"classification": {"annual_tonnes": 4e4}}))
    totals = run(tmp_path / "study.yml", realizations=50)["realizations"]
    np.testing.assert_allclose(totals["tonnes"], 156_000)
    assert abs(totals["v"].mean() - 278.0) < 3 * totals["v"].std()


def test_a_turned_grid_a_topography_and_an_exclusion(run, write_pits, tmp_path):
    folder = write_pits(tmp_path / "pits")
    pits = pd.read_csv(folder / "pits.csv")
    pits.assign(z=100 + pits["x"] / 10, depth=20 + pits["x"] / 10 + pits["y"] / 600).to_csv(
        folder / "pits.csv", index=False
    )
    (folder / "mined.csv").write_text("x,y\n0,0\n300,0\n300,600\n0,600\n")
    (folder / "hill.csv").write_text("x,y,z\n0,0,100\n600,0,160\n600,600,160\n0,600,100\n")
    tables = run(
        folder,
        "model.azimuth=30",
        "model.topography=hill.csv",
        "model.boundary.exclude=mined.csv",
        "simulation.method=direct",
    )
    totals = tables["realizations"]
    np.testing.assert_allclose(totals["volume_m3"] / totals["thickness"], 300 * 600, rtol=1e-5)
    assert tables["benches"].set_index("toe")["tonnes"].idxmax() == 75


def test_domains_inside_a_seam_that_is_unfolded_from_its_roof(run, tmp_path):
    """A dipping seam has 2 m of bright coal over 3 m of dull, of which the last is not assayed."""
    random, places = np.random.default_rng(0), [(x, y) for x in range(0, 201, 50) for y in range(0, 201, 50)]
    holes = pd.DataFrame([(f"H{x}-{y}", x, y, 100) for x, y in places], columns=["hole", "x", "y", "z"])
    rows = [
        (
            hole,
            20 + x / 10 + metre,
            21 + x / 10 + metre,
            "bright" if metre < 2 else "dull",
            grade * random.uniform(0.9, 1.1),
        )
        for hole, x in zip(holes["hole"], holes["x"], strict=True)
        for metre, grade in enumerate([9, 9, 3, 3, np.nan])
    ]
    holes.to_csv(tmp_path / "collar.csv", index=False)
    pd.DataFrame(rows, columns=["hole", "from", "to", "lithology", "s"]).to_csv(tmp_path / "assay.csv", index=False)
    model = {"kind": "volume", "block": [25, 25, 1], "density": 1.5, "lithology": ["bright", "dull"]}
    model |= {"surfaces": {"unfold": "roof"}, "composite": {"length": 1, "unsampled": "zero"}}
    study = {"data": {"collar": "collar.csv", "assay": "assay.csv"}, "variables": {"s": {"unit": "%"}}, "model": model}
    study |= {"domains": {"column": "lithology"}, "classification": {"annual_tonnes": 5e4}}
    (tmp_path / "study.yml").write_text(yaml.safe_dump(study))
    totals = run(tmp_path / "study.yml")["realizations"].groupby("domain").mean().loc[["bright", "dull"]]
    np.testing.assert_allclose(totals["volume_m3"], [2 * 200**2, 3 * 200**2], rtol=1e-3)
    np.testing.assert_allclose(totals["s"], [9, 2], rtol=0.02)


def test_domains_side_by_side_with_models_of_their_own(run, write_pits, tmp_path):
    folder = write_pits(tmp_path / "pits")
    pits = pd.read_csv(folder / "pits.csv")
    pits = pits.assign(zone=np.where(pits["x"] < 255, "West", "East"))
    pits.assign(ash=pits["ash"] + 20 * (pits["zone"] == "East")).to_csv(folder / "pits.csv", index=False)
    tables = run(
        folder,
        "domains.column=zone",
        "domains.each.West.variograms.ash.structures=[{shape: power, exponent: 1.5, sill: 1, ranges: 100}]",
        "domains.each.West.factors.ash.structures=[{shape: hole_effect, sill: 1, ranges: 400}]",
        (
            "domains.each.East.variograms={ash: {structures: [{shape: de_wijsian, "
            "sill: 1, ranges: 50}]}, thickness: {nugget: 0.05}}"
        ),
        "domains.each.East.factors.ash.nugget=1",
    )
    totals = tables["realizations"].groupby("domain").mean()
    # The pits are within 10 of their columns, so the contact is within 10 of x = 255.
    assert totals.loc["West", "volume_m3"] / totals.loc["West", "thickness"] == pytest.approx(255 * 600, abs=10 * 600)
    assert totals.loc["East", "ash"] - totals.loc["West", "ash"] == pytest.approx(20, abs=1)
