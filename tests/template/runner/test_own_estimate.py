"""A filed report's estimate, from a study file. The box's answers follow from geometry; the lodes' are their truth."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import trimesh
import yaml

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
STATED = ["measured", "indicated", "inferred"]


def box(path, west, east, bottom=60, top=100):
    trimesh.creation.box(bounds=[(west, 0, bottom), (east, 100, top)]).export(path)


@pytest.fixture
def folder(tmp_path):
    """Synthetic: 100 x 100 x 40 m. West holds 2 % Cu and East 0.8 %. The oxide's floor dips from 93 to 81 m."""
    x, y = (axis.ravel() for axis in np.meshgrid([7.0, 27, 47, 53, 73, 93], np.arange(10.0, 100, 20)))
    collars = pd.DataFrame({"hole": [f"H{n}" for n in range(len(x))], "x": x, "y": y, "z": 100.0, "length": 40.0})
    assays = collars.merge(pd.DataFrame({"from": np.arange(0.0, 40, 2)}), how="cross").eval("to = `from` + 2")
    assays["cu"] = np.where(assays["x"] < 50, 2, 0.8) * (1 + np.random.default_rng(0).uniform(-1e-4, 1e-4, len(assays)))
    floor = pd.DataFrame({"x": [0, 100, 100, 0], "y": [0, 0, 100, 100], "z": [93, 93, 81, 81]})
    tables = {"collar": collars, "assay": assays[["hole", "from", "to", "cu"]], "floor": floor}
    tables |= {"outline": floor[["x", "y"]], "elsewhere": floor[["x", "y"]] + 5000, "higher": floor.eval("z = z + 4")}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    for name, ends in {"West": (0, 50), "East": (50, 100), "sure": (0, 30), "sky": (0, 100, 500, 600)}.items():
        box(tmp_path / f"{name}.stl", *ends)
    study = {
        "synthetic": True,
        "data": {"collar": "collar.csv", "assay": "assay.csv"},
        "variables": {"cu": {"unit": "%"}},
        "model": {"kind": "volume", "block": [10, 10, 10], "nodes": [2, 2, 5], "composite": {"length": 4}},
        "domains": {"each": {name: {"solid": f"{name}.stl"} for name in ("West", "East")}},
        "estimation": {"passes": [{"ranges": [30, 30, 10], "min_samples": 8}, {"ranges": 100, "max_samples": 12}]},
        "zones": {
            "oxide": {"above": "floor.csv", "density": 2.0, "limits": {"cu": {"min": 0.5}}},
            "fresh": {"density": {"West": 3.0, "East": 2.8}, "limits": {"cu": {"min": 1.0}}},
        },
        "resources": {"estimate": "kriged"},
        "simulation": {"realizations": 0},
        "classification": {"rule": "drawn", "drawn": {"indicated": "sure.stl", "inferred": "outline.csv"}},
    }
    (tmp_path / "study.yml").write_text(yaml.safe_dump(study, sort_keys=False))
    return tmp_path


def run(folder, **overrides):
    gs.run_study(folder / "study.yml", folder / "out", overrides=overrides, report=False)
    return {path.stem: pd.read_csv(path) for path in (folder / "out/results").glob("*.csv")}


def tonnes(table, *by):
    return table[table["category"].isin(STATED)].groupby(list(by))["tonnes"].sum()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"zones.oxide.above": None}, "zones.oxide has no `above`, so it overlaps"),
        ({"zones.fresh.above": 70}, "zones.fresh has an `above`"),
        (
            {"zones.fresh.above": "higher.csv", "zones.deep.density": 3},
            "zones.fresh.above is up to 4 higher than zones.oxide.above",
        ),
        ({"zones.fresh.density.East": None}, "No density is given for zones.fresh in domain East"),
        ({"estimation.passes": [{"min_samples": 40, "max_per_hole": 2}]}, "estimation.passes: pass 1 can never be met"),
        ({"domains.each.East.passes": [{"min_holes": 16}]}, "domains.each.East.passes: pass 1 .* from 15 holes"),
        (
            {"classification.drawn.inferred": "elsewhere.csv"},
            "classification.drawn.inferred: elsewhere.csv misses the holes",
        ),
        ({"classification.drawn.indicated": "sky.stl"}, "classification.drawn.indicated.*500 to 600 in height"),
        ({"domains.contacts": [{"between": ["West", "Est"], "soft": 5}]}, "domains.contacts: 'Est' is no domain"),
        ({"resources.estimate": "simulated"}, "nothing is simulated"),
    ],
)
def test_the_message_names_the_key_and_the_cause(folder, check, overrides, words):
    try:
        said = "\n".join(str(finding) for finding in check(folder, **overrides).findings if finding.severity == "error")
    except gs.InputError as error:
        said = str(error)
    assert re.search(words, said), said


@pytest.mark.slow
def test_zones_categories_and_an_audit_of_a_box(folder):
    """The oxide is 13 m thick on average, and the fresh rock 27 m. East's fresh rock fails its cut-off."""
    along = np.array([(x, y, z) for x in range(10, 100, 20) for y in range(10, 50, 20) for z in (70, 90)], float)
    theirs = pd.DataFrame(along, columns=["XC", "YC", "ZC"]).assign(XINC=20, YINC=20, ZINC=20, CU=3.0, SG=2.5)
    halves = [theirs[:1].assign(ZC=z, ZINC=10, CU=cu) for z, cu in ((65, 0.1), (75, 3.0))]
    pd.concat([*halves, theirs[1:]]).to_csv(folder / "theirs.csv", index=False)
    # Its y axis runs east, so its x axis runs south: it covers the 40 m at the west of the box.
    tables = run(folder, audit={"model": "theirs.csv", "azimuth": 90, "origin": [0, 100, 0]})

    by_zone = tonnes(tables["statement_by_zone"], "domain", "zone")
    expected = {("West", "oxide"): 13 * 2.0, ("West", "fresh"): 27 * 3.0, ("East", "oxide"): 13 * 2.0}
    for place, per_square_metre in (expected | {("East", "fresh"): 0}).items():
        assert by_zone[place] == pytest.approx(5000 * per_square_metre, rel=1e-3)
    whole = tables["statement"].set_index(["domain", "category"])
    parts = tables["statement_by_zone"].groupby(["domain", "category"])[["tonnes", "cu_content"]].sum()
    pd.testing.assert_frame_equal(parts.loc[whole.index], whole[parts.columns].fillna(0), rtol=1e-5)
    assert whole.loc[("all", "indicated"), "tonnes"] == pytest.approx(3000 * 107, rel=1e-3)
    assert whole.loc[("East", "inferred"), "cu"] == pytest.approx(0.8, rel=1e-3)
    assert whole["tonnes_p05"].isna().all()

    assert len(tables["blocks_regular"]) == 400
    assert tables["blocks_regular"]["tonnes"].sum() == pytest.approx(5000 * (107 + 26 + 27 * 2.8), rel=1e-3)
    assert (len(tables["assays"]), len(tables["composites"])) == (600, 300)
    audited = tables["audit_by_domain"].set_index(["domain", "model"]).loc[("West", "theirs")]
    assert audited["tonnes"] == pytest.approx(100 * 40 * 40 * 2.5)
    assert audited["cu"] == pytest.approx((39 * 3 + 0.1) / 40)
    stated = tables["audit_statement"].set_index("quantity")["theirs"]
    assert stated["tonnes"] == pytest.approx(39 / 40 * 100 * 40 * 40 * 2.5)

    for name in ("category-indicated.dxf", "category-inferred.obj"):
        shutil.copy(folder / "out/results" / name, folder)
    drawn = {"indicated": "category-indicated.dxf", "inferred": "category-inferred.obj"}
    pd.testing.assert_frame_equal(run(folder, **{"classification.drawn": drawn})["statement"], tables["statement"])


@pytest.mark.slow
def test_a_soft_contact_measured_densities_and_a_pit_that_feels_a_zone_s_recovery(folder):
    """Nothing is recovered from the fresh rock, so the pit is dug for the oxide alone."""
    rows = [(f"H{n}", top, top + 1, rho) for n in range(30) for top, rho in ((1, 1.9), (3, 2.1), (30, 2.9))]
    pd.DataFrame(rows, columns=["hole", "from", "to", "SG"]).to_csv(folder / "sg.csv", index=False)
    metals = {"cu": {"price": 8000, "per": "t", "recovery": 0.9}}
    overrides = {
        "data.density": "sg.csv",
        "derived": {"nsr": {"unit": "$/t", "metals": metals}},
        "zones.oxide": {"above": 80, "density": None},
        "zones.fresh": {"recovery": {"cu": 0}, "density": None},
        "domains.contacts": [{"between": ["East", "West"], "soft": 5, "one_way": True}],
        "resources.estimate": "inverse_distance",
        "resources.waste_density": 2.5,
        "resources.pit": {"slope": 60, "value": "nsr", "mining_cost": 1, "processing_cost": 10},
        "classification": {"rule": "pass", "by_pass": ["indicated", "inferred"]},
    }
    tables = run(folder, **overrides)
    by_zone = tonnes(tables["statement_by_zone"].query("domain == 'all'"), "zone")
    assert by_zone.to_dict() == pytest.approx({"oxide": 100 * 100 * 20 * 2.0, "fresh": 0}, rel=1e-3)
    assert tables["categories_checked"]["tonnes"].sum() == pytest.approx(by_zone.sum()), "what the pit holds"
    lent = tables["composites"].dropna(subset="lent_by")
    assert (len(lent), set(lent["domain"]), set(lent["x"])) == (50, {"East"}, {47})
    grades = tables["blocks"].groupby("x")["cu"].mean()
    assert grades[45] == pytest.approx(2, rel=1e-3)
    assert grades[95] == pytest.approx(0.8, rel=1e-3)
    assert 0.9 < grades[55] < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("realizations", [0, pytest.param(50, marks=pytest.mark.exhaustive)])
def test_the_lodes_example_holds_its_true_tonnes(root, tmp_path, realizations):
    shutil.copytree(root / "data/lodes", tmp_path, dirs_exist_ok=True)
    tables, truth = run(tmp_path, **{"simulation.realizations": realizations}), pd.read_csv(tmp_path / "truth.csv")
    blocks, truth = tables["blocks"], truth.set_index("domain").drop("all")
    in_place = blocks.groupby("domain")["tonnes"].sum()[truth.index]
    assert in_place.sum() == pytest.approx(truth["tonnes"].sum(), rel=0.01)
    assert tonnes(tables["statement_by_zone"], "domain").to_dict() == pytest.approx(
        tonnes(tables["statement"], "domain").to_dict()
    )
    assert set(blocks["au_pass"].dropna()) == {1, 2}
    assert tables["statement"]["tonnes_p05"].notna().all() == bool(realizations)
