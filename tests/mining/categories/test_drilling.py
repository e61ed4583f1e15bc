import numpy as np
import pandas as pd
import pytest
import shapely
from geostat.mining.categories.drilling import errors_by_spacing, next_holes, spacing_needed, trial_grids

import geostat as gs
from geostat.core.geometry.discretization import in_outline
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.grades import Density, TonnageModel
from geostat.mining.categories.confidence import Confidence
from geostat.mining.categories.rules import HolesWithin, by_support, hole_distances
from tests.mining.given import Given


def test_errors_on_trial_grids_are_those_of_theory():
    """Holes in white noise estimate the whole with the error of a mean, sigma / sqrt(n), less what they sample."""
    side, spread = 60, 0.2
    nodes = in_outline(gs.Grid((0, 0), (10, 10), (side, side)), (1, 1), shapely.box(0, 0, 10 * side, 10 * side))
    trials, found = trial_grids(nodes, [20, 40]), []
    for seed in range(12):
        source = Given(thickness=np.random.default_rng(seed).normal(1, spread, (25, side**2)))
        source.batch_size = 25
        averaging = Averaging(source, nodes, TonnageModel({}, Density(1.0)))
        model = gs.Variogram([gs.Spherical(1, 500)])
        found.append(errors_by_spacing(averaging, trials, model, 1e9, [], realizations=25, probability=0.5))
    errors = sum(found) / len(found)
    assert errors["holes"].tolist() == [900, 225]
    # The median of 300 absolute errors is good to 7 %.
    expected = 0.6745 * spread * np.sqrt(1 / errors["holes"] - 1 / side**2)
    np.testing.assert_allclose(errors["year"], expected, rtol=0.2)


def test_the_next_hole_goes_into_the_gap_in_the_drilling():
    blocks = pd.DataFrame(gs.Grid((0, 0), (20, 20), (30, 30)).centres(), columns=["x", "y"]).assign(tonnes=1.0)
    holes = pd.DataFrame(gs.Grid((0, 0), (60, 60), (10, 10)).centres(), columns=["x", "y"])
    distances = hole_distances(blocks, holes[np.hypot(holes["x"] - 400, holes["y"] - 200) > 110])
    supports = [HolesWithin(3, 75), HolesWithin(3, 120), HolesWithin(1, 180)]
    sure = dict.fromkeys(("quarter", "year"), Confidence(np.ones(900), np.full(900, 0.01), [], np.full(900, 200.0)))
    errors = pd.DataFrame({"quarter": [0.1, 0.2]}, [50, 100])
    proposed = next_holes(
        blocks.assign(code=by_support(distances, supports)), distances, sure, supports, errors, 0.15, 3
    )
    assert np.hypot(proposed["x"] - 400, proposed["y"] - 200).max() < 110
    assert [spacing_needed(errors["quarter"], limit) for limit in (0.05, 0.15, 0.3)] == pytest.approx([0, 75, np.inf])
