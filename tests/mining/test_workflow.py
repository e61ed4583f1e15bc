"""From holes to a statement with no study file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import geostat as gs
from benchmarks.ground.tonnes import in_place

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")


def test_composites_keep_the_metal_and_lie_along_the_holes(slab):
    metal = ((slab.assay["TO"] - slab.assay["FROM"]) * slab.assay["Au (g/t)"]).sum()
    assert (slab.samples["length"] * slab.samples["Au"]).sum() == pytest.approx(metal)
    first = slab.samples.query("hole == 'H0'")
    np.testing.assert_allclose(first["z"], [78, 74, 70, 66, 62])
    np.testing.assert_allclose(first["x"], (100 - first["z"]) / np.tan(np.radians(60)))


def test_the_statement_has_the_true_tonnes_grade_and_metal(slab):
    stated = gs.statement(slab.blocks, slab.categories).set_index("category").loc[["measured", "indicated", "inferred"]]
    # As for a study's ground: contacts are square to the leaning holes, which notches the flat roof.
    assert stated["tonnes"].sum() == pytest.approx(slab.tonnes, rel=0.02)
    # Eight rows of holes give the mean of the sine to about 2 %.
    assert (stated["tonnes"] * stated["Au"]).sum() / slab.tonnes == pytest.approx(slab.grade, rel=0.04)


def test_weights_that_do_not_suit_the_layout_are_doubted(slab):
    """By cells, the rows of holes on the outline count in full, though half of their ground is outside it."""
    with pytest.warns(gs.GeostatWarning, match="centred on its mean by cells"):
        gs.fit_simulation(gs.choose_transforms(slab.samples, "Au")).centred(slab.layout)


def test_the_two_kinds_of_curve_agree_with_a_sum_by_hand(slab):
    gold, tonnes = slab.blocks["Au"], slab.blocks["tonnes"]
    by_hand = float(tonnes.where(gold >= 2).sum()) / 25
    assert gs.grade_tonnage(gold, tonnes, [2]).table()["tonnes"].item() == pytest.approx(by_hand, rel=1e-5)
    for blocks in (slab.blocks, slab.blocks.to_dataset()):
        curves = gs.curves_by_category(blocks, slab.categories, {"Au": [2]})
        assert curves.query("category in ('measured+indicated', 'inferred')")["tonnes"].sum() == pytest.approx(
            by_hand, rel=1e-5
        )


def test_a_volume_stops_at_barren_core_as_a_study_does(slab, tmp_path):
    assay = slab.assay[slab.assay["BHID"].str[1:].astype(int) % 8 < 4]
    for name, table in {"collar": slab.collar, "survey": slab.survey, "assay": assay}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    holes = gs.read_drillholes(slab.collar, assay, survey=slab.survey, variables="Au")
    samples = gs.composite(holes, length=5)
    with pytest.raises(gs.InputError, match="Give `lay_out_blocks` the `holes` too"):
        gs.lay_out_blocks(samples, (20, 20, 5), density=2.5)
    bounded = gs.lay_out_blocks(samples, (20, 20, 5), holes=holes, outline=slab.square)
    # Halfway between the last holes in ore and the first barren ones, at the body's middle.
    assert bounded.sizes.sum() == pytest.approx((140 + 30 / np.tan(np.radians(60)) - 20) * 280 * 20, rel=0.02)

    study = {
        "data": {name: f"{name}.csv" for name in ("collar", "survey", "assay")},
        "variables": {"Au": {"unit": "g/t"}},
        "model": {"kind": "volume", "block": [20, 20, 5], "density": 2.5, "composite": {"length": 5}},
        "classification": {"annual_tonnes": 1e6},
    }
    (tmp_path / "study.yml").write_text(yaml.safe_dump(study))
    of_the_study = in_place(tmp_path / "study.yml", tmp_path, {"simulation.realizations": 2}).tonnes["all"]
    assert 2.5 * gs.lay_out_blocks(samples, (20, 20, 5), holes=holes).sizes.sum() == pytest.approx(of_the_study, 1e-3)


def test_a_cut_off_includes_its_own_value_in_each_realization():
    gold = xr.DataArray([[0.5, 1.0, np.nan], [0.2, 3.0, 0.5]], dims=("realization", "x"))
    curve = gs.grade_tonnage(gold, np.array([10, 30, 20]), cutoffs=[0.5, 2])
    assert curve["tonnes"].transpose("realization", "cutoff").values.tolist() == [[40, 0], [50, 30]]
    np.testing.assert_allclose(curve["grade"].transpose("realization", "cutoff"), [[0.875, np.nan], [2, 3]])


def test_weights_follow_the_samples_index(slab):
    shuffled = slab.samples.sample(frac=1, random_state=1)
    weights = gs.decluster(shuffled, "Au", layout=slab.layout)
    assert weights.index.equals(shuffled.index)
    means = [gs.describe(each, "Au", weights=weights).table["mean"].item() for each in (shuffled, slab.samples)]
    assert means == pytest.approx([np.average(shuffled["Au"], weights=weights)] * 2)


def test_transforms_are_undone(assays):
    parts = ["moisture", "ash", "fixed_carbon", "volatile_matter"]
    closed = assays.assign(**(100 * assays[parts].div(assays[parts].sum(axis=1), axis=0)))
    for fitted in (gs.normal_scores(closed, parts), gs.log_ratios(closed, parts), gs.factors(closed, parts[:3])):
        pd.testing.assert_frame_equal(fitted.undo(fitted.samples)[parts], closed[parts], rtol=1e-4)


def test_the_results_of_a_released_run_open(root):
    folder = root / "tests/released/run-0.1.0"
    results, written = gs.open_results(folder), pd.read_csv(folder / "results/blocks.csv")
    assert results.statement["tonnes"].tolist() == pd.read_csv(folder / "results/statement.csv")["tonnes"].tolist()
    assert float(results.blocks["tonnes"].sum()) == pytest.approx(written["tonnes"].sum())
    block = written.iloc[len(written) // 2]
    assert results.blocks["tonnes"].sel(x=block["x"], y=block["y"]).item() == block["tonnes"]
    with pytest.raises(gs.InputError, match="not a run folder"):
        gs.open_results(root / "data")
