"""What pandas and a hurried user do to samples, which once gave plausible and wrong numbers."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
SIZE = (20, 20, 5)


def test_feet_survive_a_merge_or_are_asked_for(slab):
    holes = gs.read_drillholes(slab.collar, slab.assay, survey=slab.survey, variables="Au", length_unit="ft")
    for samples, size in ((gs.composite(holes, 5), SIZE), (gs.intercepts(holes), SIZE[:2])):
        merged = samples.merge(slab.collar, left_on="hole", right_on="BHID")
        with pytest.raises(gs.InputError, match="lost their units"):
            gs.lay_out_blocks(merged, size)
        layout = gs.lay_out_blocks(merged, size, holes=holes, outline=slab.square, density=2.5)
        nodes = (1.0 * layout.mask).to_dataset(name="Au").assign({"thickness": 20.0} if len(size) == 2 else {})
        blocks = gs.average_to_blocks(nodes, layout)
        assert float(blocks["tonnes"].sum()) == pytest.approx(slab.tonnes * 0.3048**3, rel=0.02)
        assert blocks["Au"].attrs["units"] == "g/t"


def test_holes_that_cannot_bound_the_volume_are_named(slab):
    holes = gs.read_drillholes(slab.collar.drop(columns="DEPTH"), slab.assay[20:], variables="Au")
    with pytest.warns(gs.GeostatWarning, match="H0 and H1: no assay, log or length"):
        gs.lay_out_blocks(gs.composite(holes, 5), SIZE, holes=holes)


def test_the_length_of_the_composites_leaves_the_volume_alone(slab):
    short, long = (gs.lay_out_blocks(gs.composite(slab.holes, each), SIZE, holes=slab.holes) for each in (3, 25))
    assert long.sizes.sum() == pytest.approx(short.sizes.sum(), rel=0.02)


def test_weights_of_renumbered_samples_are_refused(slab):
    with pytest.raises(gs.InputError, match="renumbered"):
        gs.describe(slab.samples.sort_values("Au", ignore_index=True), "Au", weights=gs.decluster(slab.samples, "Au"))


def test_a_layout_of_other_samples_is_doubted(slab):
    with pytest.warns(gs.GeostatWarning, match="50% of the samples that the layout was made from have no Au"):
        gs.resample_blocks(slab.samples.query("y < 140"), "Au", slab.layout, realizations=2)
    with pytest.raises(gs.InputError, match="far from the layout"):
        gs.resample_blocks(slab.samples.eval("x = x + 5000"), "Au", slab.layout)


@pytest.mark.parametrize(
    ("name", "options", "side"),
    [
        ("ash_ad", {}, "below"),
        ("cv_dry_ash_free", {}, "above"),
        ("TS", {"limits": {"TS": {"max": 3}}}, "below"),
        ("ash", {"keeps": {"ash": "above"}}, "above"),
    ],
)
def test_the_side_that_a_cut_off_keeps(slab, name, options, side):
    blocks = slab.blocks.to_dataset().rename(Au=name)
    curve = gs.curves_by_category(blocks, slab.categories, {name: [2]}, **options).query("category == 'model'")
    kept = blocks[name] <= 2 if side == "below" else blocks[name] >= 2
    assert curve["tonnes"].item() == pytest.approx(float(blocks["tonnes"].where(kept).sum()) / 25, rel=1e-5)


def test_a_kriged_model_is_stated_without_bands(slab):
    model = gs.Variogram([gs.Spherical(0.5, 150)], 0.1)
    kriged = gs.krige(slab.samples, "Au", slab.layout.nodes, model, search=gs.Search(max_samples=8))
    blocks = gs.average_to_blocks(kriged["estimate"].rename("Au"), slab.layout)
    stated = gs.statement(blocks, gs.Classifier(blocks, slab.samples).by_holes(at_most="inferred"))
    inferred = stated.set_index("category").loc["inferred"]
    assert inferred["tonnes"] == pytest.approx(slab.tonnes, rel=0.02)
    assert inferred["Au"] == pytest.approx(slab.grade, rel=0.04)
    assert np.isnan(inferred["tonnes_p05"])
    assert "P05" not in repr(stated)


@pytest.mark.parametrize("header", ["BHID", "Z"])
def test_a_column_under_another_name_is_pointed_out(slab, header):
    samples = slab.samples.rename(columns={"hole" if header == "BHID" else "z": header})
    with pytest.warns(gs.GeostatWarning, match=f"Rename '{header}'"):
        gs.cross_validate(samples, "Au", gs.Variogram([gs.Spherical(1, 90)], 0.1), search=gs.Search(max_samples=8))


REFUSED = {
    "is -99 in 1 row": lambda s: gs.describe(pd.DataFrame({"ash": [12, -99, 15]}), "ash"),
    "such as 99": lambda s: gs.cap(s.samples, {"Au": {"percentile": 0.99}}),
    "hold accumulations": lambda s: gs.choose_transforms(gs.accumulate(gs.intercepts(s.holes), "Au"), "Au"),
    "Give the samples first": lambda s: gs.lay_out_blocks(s.holes, SIZE),
    "a layout's `nodes`": lambda s: gs.cokrige(
        s.samples, "Au", s.layout, gs.Coregionalization.of("Au", gs.Variogram([gs.Spherical(1, 90)]))
    ),
    "List the limits by variable": lambda s: gs.statement(s.blocks, s.categories, limits=1),
    "that of no deposit": lambda s: gs.resample_blocks(
        s.samples.assign(sg=2700.0),
        ["Au", "sg"],
        gs.lay_out_blocks(s.samples.assign(sg=2.7), SIZE, holes=s.holes, density="sg"),
    ),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_slip_is_refused(slab, words):
    with pytest.raises(gs.InputError, match=words):
        REFUSED[words](slab)
