"""Synthetic normal grades, whose blocks' variance follows from the variogram by Krige's relation."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.mining.blocks.support import Support
from geostat.synthetic import RandomField

MODEL = gs.Variogram([gs.Spherical(0.5, 40)], nugget=0.5)


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(0)
    places = random.uniform(0, (200, 200, 60), (300, 3))
    return pd.DataFrame(places, columns=list("xyz")).assign(au=10 + RandomField(MODEL, random)(places))


@pytest.mark.parametrize("nodes", [(1, 1, 1), (2, 2, 1), (3, 3, 3)])
def test_blocks_vary_as_their_model_says_whatever_the_nodes(samples, nodes):
    layout = gs.lay_out_blocks(samples, (10, 10, 10), nodes=nodes, density=2.5, distance=(60, 60), elevations=(0, 60))
    transforms = gs.choose_transforms(samples, "au", variograms={"au": MODEL}, uncertainty=False)
    blocks = gs.simulate_blocks(gs.fit_simulation(transforms), layout, realizations=5)
    within = MODEL.gamma(np.subtract(*np.random.default_rng(0).uniform(0, 10, (2, 20_000, 3)))).mean()
    assert float(blocks["au"].var()) == pytest.approx((1 - within) * samples["au"].var(), rel=0.12)


def test_the_exchange_keeps_the_metal_the_bounds_and_a_sum(samples):
    parts, random = (
        gs.lay_out_blocks(samples, (20, 20, 10), nodes=(1, 1, 1), density=2.5).parts,
        np.random.default_rng(0),
    )
    tonnes = parts.sizes * random.uniform(0, 1, len(parts.sizes))
    grades = 100 * random.dirichlet((1, 2, 3), len(tonnes)).T
    corrected = Support.of([MODEL], parts).corrected(grades, np.tile(tonnes, (3, 1)))
    assert corrected.std() < 0.9 * grades.std()
    assert corrected @ tonnes == pytest.approx(grades @ tonnes)
    assert corrected.sum(axis=0) == pytest.approx(100)
    assert corrected.min() >= grades.min()
