import numpy as np
import pandas as pd
import pytest
import shapely

import geostat as gs
from geostat.core.geometry.discretization import Discretization, in_outline
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.grades import Density
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.simulating import averaged
from geostat.mining.categories import needs
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.trial_grids import trial_grids
from geostat.mining.categories.trials import Trial
from tests.mining.given import Given


def test_errors_on_trial_grids_are_those_of_theory():
    """Holes in white noise estimate the whole with the error of a mean, sigma / sqrt(n)."""
    side, spread, outline = 60, 0.2, shapely.box(0, 0, 600, 600)
    layout = Layout(in_outline(gs.Grid((0, 0), (10, 10), (side, side)), (1, 1), outline), outline, density=Density(1.0))
    grids = trial_grids(layout.parts, Pattern.of(pd.DataFrame({"x": [0, 1], "y": [0, 1]})), [20, 40])
    source, nodes = Given(thickness=np.random.default_rng(0).normal(1, spread, (300, side**2))), np.arange(side**2)
    source.batch_size = 100
    averaging = Averaging(source, layout.parts, layout.rock(["thickness"]), nodes, kept=("amount",))
    trial = Trial(averaged(averaging, layout, 100, None, None), grids, nodes)
    errors, own = trial.errors(needs.Tested.of(trial.blocks, 1e9, None), gs.Variogram([gs.Spherical(1, 500)]), [], 0.5)
    assert errors["holes"].tolist() == [900, 225]
    # The median of 400 absolute errors is good to 6 %, and the standard deviation of 100 to 7 %.
    np.testing.assert_allclose(errors["year"], 0.6745 * spread / np.sqrt(errors["holes"]), rtol=0.2)
    np.testing.assert_allclose(own["year"], 0.6745 * spread / side, rtol=0.2)


def test_a_node_that_the_domain_seldom_reaches_does_not_rule_a_trial():
    """What it holds is given for a unit of its expected share, so it is 1,000 where the domain does reach it."""
    grid, cells = gs.Grid((0, 0), (10, 10), (12, 12)), np.arange(144)
    parts = Discretization.of(grid, grid, cells, cells, np.where(cells == 65, 0.1, 100))
    (trial,) = trial_grids(parts, Pattern.of(pd.DataFrame({"x": [0, 1], "y": [0, 1]})), [20])
    (rows,) = (rows for rows in trial.placings if 65 in rows)
    weights = trial.weights(rows, parts.centroids(), gs.Variogram([gs.Spherical(0.7, 100)], 0.3))
    kriged = weights @ np.where(rows == 65, 1000, 1)
    # One more node of ore, among 36 holes that all found it.
    assert parts.sizes @ kriged / parts.sizes.sum() == pytest.approx(1 + 1 / 35, abs=0.015)


def test_the_spacing_needed_is_where_the_error_meets_the_tolerance_and_no_wider_than_was_tried():
    errors = pd.Series([0.1, 0.2], [50, 100])
    assert [needs.spacing_needed(errors, limit) for limit in (0.05, 0.15, 0.3)] == pytest.approx([25, 75, 100])
