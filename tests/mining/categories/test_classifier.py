"""Synthetic deposits, classified through the public calls."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geostat as gs
from geostat.mining.blocks.blocks import category_codes
from geostat.mining.blocks.codes import INDICATED, MEASURED
from geostat.mining.categories.extrapolation import extrapolated

MODEL = gs.Variogram([gs.Spherical(0.7, 120)], 0.3)
UNITS = {"au": "g/t"}


def square_grid(first, last, spacing):
    x, y = np.meshgrid(*[np.arange(first, last + 1, spacing, dtype=float)] * 2)
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel()})


def scores(samples, seed):
    """Gaussian, with the covariance of MODEL."""
    xyz = samples.reindex(columns=list("xyz"), fill_value=0.0).to_numpy()
    factor = np.linalg.cholesky(MODEL.sill - MODEL.gamma(xyz[:, None] - xyz))
    return factor @ np.random.default_rng(seed).normal(size=len(xyz))


def simulated(samples, names, layout, **options):
    weights = gs.decluster(samples, names, layout=layout)
    model = gs.fit_simulation(gs.choose_transforms(samples, names, weights=weights)).centred(layout)
    return model, gs.simulate_blocks(model, layout, **{"realizations": 25} | options)


def codes_of(classifier):
    return category_codes(classifier.smoothed(classifier.by_confidence()), classifier.layout)


@pytest.fixture(scope="module")
def core():
    """36 holes 40 m apart and 80 m deep, among 12 that are 160 m apart, over 70 m that nothing has drilled."""
    ring = square_grid(20, 500, 160).query("x in (20, 500) or y in (20, 500)")
    collars = pd.concat([square_grid(160, 360, 40), ring], ignore_index=True).rename_axis("hole").reset_index()
    samples = collars.merge(pd.DataFrame({"z": np.arange(75.0, 150, 10)}), how="cross")
    samples["au"] = np.exp(0.6 * scores(samples, 1))
    outline = [(0, 0), (520, 0), (520, 520), (0, 520)]
    options = {"outline": outline, "elevations": (0, 150), "nodes": (2, 2, 1), "units": UNITS}
    layout = gs.lay_out_blocks(samples, (20, 20, 10), density=2.7, **options)
    model, blocks = simulated(samples, ["au"], layout)
    classifier = gs.Classifier(blocks, samples, annual_tonnes=3e6)
    x, y, z = layout.centres().to_numpy().T
    return SimpleNamespace(**locals(), codes=codes_of(classifier), out=np.maximum(abs(x - 260), abs(y - 260)) - 100)


def test_a_dense_core_is_indicated_on_every_drilled_bench_and_the_ring_and_the_depths_are_not(core):
    for bench in np.arange(75, 150, 10):
        assert (core.codes[(core.z == bench) & (core.out < -10)] >= INDICATED).all()
    assert (core.codes[(core.out > 40) | (core.z < 60)] < INDICATED).all()


def test_closer_holes_in_ground_of_one_kind_never_give_a_lower_category(core):
    spacings = core.classifier.drill_spacing().assign(category=core.classifier.by_confidence())
    spacings = spacings.to_dataframe().query("drilled < 1e9")
    for _, kind in spacings.groupby("indicated"):
        widest = kind.groupby("category")["drilled"].agg(["min", "max"]).reindex(["measured", "indicated", "inferred"])
        assert (np.diff(widest.dropna().to_numpy().ravel()) >= 0).all()


def test_neither_the_seed_nor_the_number_of_realizations_moves_a_block(core):
    others = gs.simulate_blocks(core.model, core.layout, realizations=4, seed=7)
    assert (codes_of(gs.Classifier(others, core.samples, annual_tonnes=3e6)) == core.codes).all()


@pytest.mark.parametrize("change", [{"annual_tonnes": 3.2e6}, {"annual_tonnes": 3e6, "height": 4}])
def test_a_slightly_different_window_gives_nearly_the_same_tonnes(core, change):
    changed = codes_of(gs.Classifier(core.blocks, core.samples, **change))
    assert (changed >= INDICATED).sum() == pytest.approx((core.codes >= INDICATED).sum(), rel=0.1)


def test_the_tonnes_under_the_holes_are_counted_as_extrapolated(core):
    found = extrapolated(core.blocks, core.samples, np.ones(len(core.z), int)).loc["inferred"]
    # 24 of the 26 blocks each way are between the outermost holes, and 7 of the 15 benches are under them.
    assert (found / found["tonnes"]).tolist() == pytest.approx([1, 1 - (24 / 26) ** 2, (24 / 26) ** 2 * 7 / 15])


@pytest.mark.parametrize("factor", [0.9, 1.0, 1.1])
def test_a_category_whose_grade_is_a_tenth_off_fails(core, factor):
    variogram = gs.infer_variograms(core.samples, "au")["au"]
    kriged = gs.krige(core.samples, "au", core.layout.centres(), variogram, search=gs.Search(max_samples=24))
    blocks = core.blocks.to_dataset()
    classifier = gs.Classifier(blocks.assign(au=factor * blocks["au"]), core.samples)
    classifier.layout = classifier.blocks.layouts["all"] = core.layout
    found = classifier.validate(xr.where(core.layout.on_grid(core.codes) >= INDICATED, 2, 1), {"au": kriged})
    assert found.by_category["verdict"].tolist() == ["passes" if factor == 1 else "fails", "not tested"]
    assert found.by_bench["bench"].max() == 145


def test_erratic_ground_needs_closer_holes_than_even_ground_in_one_seam():
    samples = square_grid(25, 1175, 50).query("y < 600").reset_index(drop=True)
    samples["thickness"] = 3 * np.exp(np.where(samples["x"] < 600, 0.12, 0.6) * scores(samples, 2))
    layout = gs.lay_out_blocks(samples, (25, 25), density=1.4, nodes=(2, 2))
    classifier = gs.Classifier(simulated(samples, ["thickness"], layout)[1], samples, annual_tonnes=2e5)
    needed, codes, x = classifier.drill_spacing()["measured"], codes_of(classifier), layout.centres()["x"]
    assert needed.sel(x=slice(0, 450)).min() > needed.sel(x=slice(750, None)).max()
    assert (codes[x < 450] == MEASURED).all()
    assert (codes[x > 750] < MEASURED).all()


def test_the_next_holes_go_into_the_gap_in_rich_ground_and_not_that_in_poor():
    holes = square_grid(20, 780, 40)
    gaps = [np.hypot(holes["x"] - east, holes["y"] - 400) < 110 for east in (200, 600)]
    samples = holes[~(gaps[0] | gaps[1])].reset_index(drop=True).assign(thickness=2.0)
    samples["au"] = np.interp(samples["x"], (350, 450), (1, 5)) * np.exp(0.3 * scores(samples, 3))
    layout = gs.lay_out_blocks(samples, (20, 20), density=2.5, nodes=(2, 2), units=UNITS)
    classifier = gs.Classifier(simulated(samples, ["thickness", "au"], layout)[1], samples, annual_tonnes=6e5)
    proposed = classifier.next_holes(classifier.by_confidence(), count=2)
    assert np.hypot(proposed["x"] - 600, proposed["y"] - 400).max() < 110
    assert proposed["dip"].tolist() == [90, 90]


def test_a_steep_vein_has_its_spacing_in_its_plane_and_is_drilled_from_its_hanging_wall():
    """It dips 70° to the east, and is cut every 50 m along the strike and down the dip."""
    flat = square_grid(0, 400, 50).rename_axis("hole").reset_index()
    flat = flat.merge(pd.DataFrame({"across": [-4.0, 0.0, 4.0]}), how="cross")
    sine, cosine = np.sin(np.radians(70)), np.cos(np.radians(70))
    samples = flat.assign(x=cosine * flat["x"] + sine * flat["across"], z=cosine * flat["across"] - sine * flat["x"])
    samples["au"] = np.exp(0.6 * scores(samples, 4))
    layout = gs.lay_out_blocks(samples, (10, 20, 20), density=2.7, nodes=(2, 2, 2), units=UNITS)
    classifier = gs.Classifier(simulated(samples, ["au"], layout)[1], samples, annual_tonnes=1.5e6)
    assert classifier.kinds_of_ground()["median"]["usual"] == pytest.approx(50, rel=0.12)
    assert classifier.errors_by_spacing()["year"].is_monotonic_increasing
    proposed = classifier.next_holes(classifier.by_holes(at_most="inferred"), count=1)
    assert proposed[["azimuth", "dip"]].to_numpy().tolist() == [[270, 45]]


@pytest.mark.parametrize(("spread", "category"), [(0.02, "measured"), (3.0, "inferred")])
def test_realizations_with_no_model_are_classified_by_their_own_spread(spread, category):
    samples, centres = square_grid(0, 400, 50).assign(thickness=2.0), np.arange(10.0, 400, 20)
    tonnes = np.random.default_rng(0).lognormal(0, spread, (50, 20, 20))
    blocks = xr.DataArray(1000 * tonnes / tonnes.mean(), {"realization": range(50), "y": centres, "x": centres})
    assert set(gs.classify(blocks.to_dataset(name="tonnes"), samples, annual_tonnes=1e5).values.flat) == {category}
