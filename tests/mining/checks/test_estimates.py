"""An estimate as blocks to state, in the synthetic slab."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
MODEL = gs.Variogram([gs.Spherical(0.5, (200, 200, 40))], nugget=0.15)


def estimated(slab, **options):
    kriged = gs.krige(slab.samples, "Au", slab.layout, MODEL, **options)
    return kriged, gs.Estimators(slab.samples, "Au", slab.layout).blocks({"Au": kriged})


def stated(blocks, slab):
    categories = gs.Classifier(blocks, slab.samples).by_drawing({"inferred": shapely.box(0, 0, 400, 400)})
    return gs.statement(blocks, categories).set_index("category").loc["inferred"]


def test_a_kriged_statement_is_of_its_own_blocks_and_its_band_is_the_realizations(slab):
    kriged, blocks = estimated(slab)
    is_ore = kriged["estimate"].values >= 2
    found = stated(blocks.beside(slab.blocks).within({"Au": 2}), slab)
    assert found["tonnes"] == pytest.approx(2.5 * slab.layout.sizes[is_ore].sum())
    assert found["Au"] == pytest.approx(np.average(kriged["estimate"][is_ore], weights=slab.layout.sizes[is_ore]))
    simulated = stated(slab.blocks.within({"Au": 2}), slab)
    assert (found["tonnes_p05"], found["Au_p95"]) == pytest.approx((simulated["tonnes_p05"], simulated["Au_p95"]))


def test_blocks_that_no_pass_reaches_are_not_stated(slab):
    kriged, blocks = estimated(slab, passes=[{"ranges": 14}])
    is_reached = kriged["pass"].notnull().values
    assert 0.2 < is_reached.mean() < 0.9
    assert stated(blocks, slab)["tonnes"] == pytest.approx(2.5 * slab.layout.sizes[is_reached].sum())


def test_a_cap_on_assays_cuts_what_a_composite_would_hide():
    collar = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [0]})
    assay = pd.DataFrame({"hole": "A", "from": [0, 0.5, 2], "to": [0.5, 2, 4], "au": [30.0, 2, 4]})
    holes = gs.read_drillholes(collar, assay, variables={"au": "g/t"})
    samples = gs.composite(holes, length=2)
    assert gs.cap(samples, {"au": 10}).samples["au"].tolist() == [9, 4]
    assert gs.cap(samples, {"au": 10}, assays=holes.assays_in(samples)).samples["au"].tolist() == [4, 4]


def test_a_sliver_of_wall_rock_is_not_one_of_a_veins_assays():
    """Rounded depths leave 5 mm of each wall in the first vein. The second lies within one long assay."""
    collar = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [0]})
    assay = pd.DataFrame({"hole": "A", "from": [0, 1, 2, 3, 4], "to": [1, 2, 3, 4, 9], "au": [0.05, 10, 20, 0.05, 30]})
    holes = gs.read_drillholes(collar, assay, variables={"au": "g/t"})
    veins = pd.DataFrame({"hole": "A", "from": [0.995, 5], "to": [3.005, 6], "au": [14.926, 30]})
    veins = veins.assign(x=0, y=0, z=[-2, -5.5], length=veins["to"] - veins["from"])
    parts = holes.assays_in(veins)
    stages = gs.cap(veins, {}).stages(["au"], parts)
    assert stages.loc["au", ("assays", "count")] == 3
    assert stages.loc["au", ("assays", "mean")] == pytest.approx((30 + 0.01 * 0.05 + 30) / 3.01)
    assert gs.cap(veins, {"au": {"percentile": 50}}, assays=parts).table.loc["au", "cap"] == pytest.approx(20)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"x": lambda model: model["x"] + 9000}, "misses our model"),
        ({"class": 2}, "Say which is which under `categories`"),
        (
            {"x": lambda model: model.eval("0.8 * x + 0.6 * y"), "y": lambda model: model.eval("1.25 * y - 0.75 * x")},
            "azimuth",
        ),
    ],
)
def test_a_model_that_cannot_be_placed_is_refused(slab, changes, words):
    model = pd.DataFrame(slab.layout.blocks.centres(), columns=["x", "y", "z"])
    model = model.assign(dx=20, dy=20, dz=5, Au=2.0, density=2.5).assign(**changes)
    with pytest.raises(gs.InputError, match=words):
        gs.Estimators.audit(model, slab.blocks, slab.samples)


@pytest.mark.parametrize(
    ("header", "words"), [("ZONE", "no column .* is known as that"), ("DOMAIN", "gives all 1, but DOMAIN .* holds 101")]
)
def test_codes_of_domains_that_cannot_act_are_refused(slab, header, words):
    model = slab.layout.centres().assign(dx=20, dy=20, dz=5, Au=2.0, density=2.5, **{header: 101})
    with pytest.raises(gs.InputError, match=words):
        gs.Estimators.audit(model, slab.blocks, slab.samples, domains={"all": [1]})


def test_a_borrowed_sample_is_capped_but_is_in_no_statistic():
    samples = pd.DataFrame({"au": [1.0, 3.0, 50.0], "borrowed": [False, False, True]})
    capping = gs.cap(samples, {"au": 10}, weights=[1, 1, 1e-9])
    assert (capping.samples["au"].max(), capping.table["samples capped"].item()) == (10, 0)
    assert gs.describe(samples, "au").table[["plain mean", "maximum"]].values.tolist() == [[2, 3]]
