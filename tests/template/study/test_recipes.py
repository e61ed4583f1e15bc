"""Several variables, from a study file to blocks."""

import numpy as np
import pandas as pd
import pytest
import yaml

import geostat as gs
from benchmarks.calibration.deposits import polygons
from benchmarks.ground.tonnes import in_place
from geostat.mining.checks.agreement import outside_the_cloud
from geostat.synthetic import RandomField

MODEL = gs.Variogram([gs.Spherical(0.8, 200)], nugget=0.2)


def fields(count, samples=64):
    random = np.random.default_rng(count)
    places = random.uniform(0, 800, (samples, 2))
    return pd.DataFrame(places, columns=["x", "y"]), [RandomField(MODEL, random)(places) for _ in range(count)]


def modelled(folder, table, realizations=3, factors=None, model=None, **simulation):
    table.to_csv(folder / "samples.csv", index=False)
    (folder / "lease.csv").write_text("x,y\n0,0\n800,0\n800,800\n0,800\n")
    study = {
        "data": {"samples": "samples.csv"},
        "variables": {name: {"unit": "%"} for name in table.columns.difference(["x", "y", "z", "thickness"])},
        "model": {"kind": "seam", "block": [50, 50], "nodes": [2, 2], "density": 3, "boundary": {"file": "lease.csv"}},
        "simulation": simulation,
        "variograms": {"factors": factors or {}},
        "classification": {"annual_tonnes": 1e6},
    }
    study["model"] |= model or {"thickness": "thickness" if "thickness" in table else 3}
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    found = in_place(folder / "study.yml", folder, {"simulation.realizations": realizations})
    ((name, store),) = found.deposit.domains.items()
    return (
        found.domains[name],
        store,
        pd.DataFrame({key: each.ravel() for key, each in store.read(slice(None)).items()}),
    )


@pytest.mark.parametrize(
    ("count", "simulation"),
    [
        (2, {}),
        (8, {}),
        (3, {"decorrelation": "maf"}),
        (5, {"decorrelation": "msc"}),
        (4, {"method": "cosimulation"}),
        (3, {"method": "direct"}),
    ],
)
def test_perfect_and_absent_correlations_come_back_from_few_realizations(tmp_path, count, simulation):
    table, (first, *others) = fields(count - 1)
    table = table.assign(a=10 + first, b=30 - 2 * first, **{f"v{i}": 5 + each for i, each in enumerate(others)})
    blocks = modelled(tmp_path, table, **simulation)[2]
    assert blocks["a"].corr(blocks["b"]) < -0.99
    names = table.columns[2:]
    np.testing.assert_allclose(blocks[names].mean(), table[names].mean(), atol=table[names].std().max() / 2)
    for name in names[2:]:
        assert blocks["a"].corr(blocks[name]) == pytest.approx(table["a"].corr(table[name]), abs=0.35)


def test_factors_of_which_only_one_draws_its_variogram_fill_part_of_a_batch(tmp_path):
    table, (first, second) = fields(2, 700)
    table = table.assign(fe=50 + 3 * first, si=20 - 2 * first + 1.5 * second)
    model = {"structures": [{"shape": "spherical", "sill": 1, "ranges": 200}]}
    _, store, blocks = modelled(tmp_path, table, 10, {"factor_2": model})
    assert (store.count, blocks["fe"].mean()) == (10, pytest.approx(table["fe"].mean(), rel=0.01))


def test_few_blocks_cross_the_bound_that_iron_sets_to_silica(tmp_path):
    table, (first, second) = fields(2, 300)
    iron = 45 + 20 * np.tanh(first / 1.5)
    table = table.assign(fe=iron, si=(100 - 1.43 * iron) / (1 + np.exp(-2 * second - 1)))
    domain, store, blocks = modelled(tmp_path, table, 25)
    assert np.mean(1.43 * blocks["fe"] + blocks["si"] > 100) < 0.01
    assert outside_the_cloud(domain.model.samples, store, ["fe", "si"])[1][0].outcome == "passes"


def test_a_grade_that_goes_with_thickness_keeps_its_metal(tmp_path):
    table, (first, second) = fields(2, 150)
    table = table.assign(thickness=2 * np.exp(0.5 * first), zn=np.exp(0.5 * first + 0.2 * second))
    blocks = modelled(tmp_path, table, 50)[2]
    nearest = polygons(table, gs.Grid((0, 0), (5, 5), (160, 160)).centres())
    assert np.average(blocks["zn"], weights=blocks["tonnes"]) == pytest.approx(
        np.average(nearest["zn"], weights=nearest["thickness"]), rel=0.03
    )


@pytest.mark.parametrize("method", ["gaussian", "cosimulation", "direct"])
def test_a_rich_layer_stays_in_its_place_beside_a_variable_without_one(tmp_path, method):
    random, model = np.random.default_rng(0), gs.Variogram([gs.Spherical(0.9, (300, 300, 10))], nugget=0.1)
    places = gs.Grid((0, 0, 0), (100, 100, 2), (8, 8, 10)).centres()
    first, second = (RandomField(model, random)(places) for _ in range(2))
    table = pd.DataFrame(places, columns=list("xyz")).assign(zn=np.exp(0.5 * second))
    table["cu"] = np.where(table["z"].between(8, 14), 2, 0.1) * np.exp(0.4 * first)
    volume = {"kind": "volume", "block": [40, 40, 2], "nodes": [1, 1, 1], "elevations": [0, 20], "distance": 200}
    domain, store, _ = modelled(tmp_path, table, 10, model=volume, method=method)
    copper, in_layer = store.read(slice(None))["cu"], domain.averaging.nodes.centroids()["z"].between(8, 14)
    assert np.mean(copper[:, ~in_layer] > 0.5) < 0.002
    assert np.nanmean(copper[:, ~in_layer]) == pytest.approx(table["cu"][~table["z"].between(8, 14)].mean(), rel=0.1)
