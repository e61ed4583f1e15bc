"""Synthetic ground whose drilling, mean or spread is not the same all over."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import geostat as gs
from geostat.core.transforms.drift import Drift
from geostat.synthetic import RandomField

GRID = gs.Grid((0, 0), (10, 10), (80, 80))
PLACES = pd.DataFrame(GRID.centres(), columns=["x", "y"])


def field(model, seed):
    return RandomField(model, np.random.default_rng(seed))(GRID.centres())


def simulated(samples, **options):
    return gs.simulate_gaussian(samples, "v", GRID, realizations=50, **options).values.reshape(50, -1)


def test_a_drilled_core_keeps_its_grade_whatever_the_few_holes_round_it_show():
    truth = PLACES.assign(v=np.exp(0.6 * field(gs.Variogram([gs.Spherical(0.7, 120)], nugget=0.3), 0)))
    core = truth["x"].between(200, 600) & truth["y"].between(200, 600)
    steps = truth[["x", "y"]] // 10
    outer = truth[~core & (steps % 26 == 1).all(axis=1)]
    samples = pd.concat([truth[core & (steps % 2 == 0).all(axis=1)], outer.assign(v=outer["v"] / 3)])
    means = simulated(samples)[:, core].mean(axis=1)
    assert means.mean() == pytest.approx(truth["v"][core].mean(), rel=0.04)
    assert means.std() < 0.04 * means.mean()


def test_even_ground_is_simulated_even_and_erratic_ground_erratic():
    is_erratic = (PLACES["x"] > 400).to_numpy()
    smooth, noise = field(gs.Variogram([gs.Spherical(1, 300)]), 1), np.random.default_rng(2).normal(size=GRID.size)
    truth = PLACES.assign(v=60 + smooth + np.where(is_erratic, 1.5, 0.2) * noise)
    is_drilled = (PLACES // 10 % 4 == 1).all(axis=1).to_numpy()
    values = simulated(truth[is_drilled])
    low, high = np.quantile(values, [0.05, 0.95], axis=0, method="weibull")
    held = truth["v"].between(low, high)
    # With one spread, the intervals hold four fifths of the erratic ground, and are equally wide.
    assert held[is_erratic & ~is_drilled].mean() > 0.83
    assert (high - low)[~is_erratic].mean() < 0.6 * (high - low)[is_erratic].mean()


def test_heights_that_differ_by_rounding_give_the_same_layers():
    random = np.random.default_rng(0)
    holes = pd.DataFrame(gs.Grid((0, 0, 0), (50, 50, 2), (4, 4, 12)).centres(), columns=list("xyz"))
    holes = holes.assign(
        hole=holes.groupby(["x", "y"]).ngroup(), v=2 * (holes["z"] > 12) + random.normal(size=len(holes))
    )
    rounded = holes.assign(z=holes["z"] + random.uniform(-5e-4, 5e-4, len(holes)))
    exact, after = (Drift.fit(each, np.ones(len(holes)), variables=["v"]).layers["v"] for each in (holes, rounded))
    assert after.contacts == pytest.approx(exact.contacts, abs=1e-3)
    assert exact.contacts.tolist() == [12]


def test_well_drilled_ore_keeps_its_grade_where_the_scores_are_not_normal_in_pairs():
    """Erratic ore in even waste. The scores' one variogram alone misses the ore's grade by 15 %."""
    is_ore = field(gs.Variogram([gs.Spherical(1, 500)]), 5) > 0.6
    noise = np.random.default_rng(6).normal(size=GRID.size)
    truth = PLACES.assign(v=np.where(is_ore, np.exp(1 + 0.9 * noise), np.exp(-1 + 0.3 * noise)))
    is_drilled = (PLACES // 10 % 3 == 1).all(axis=1).to_numpy()
    inside = ndimage.binary_erosion(is_ore.reshape(80, 80), iterations=3, border_value=1).ravel()
    of_the_holes = truth["v"][inside & is_drilled].mean()
    assert simulated(truth[is_drilled])[:, inside].mean() == pytest.approx(of_the_holes, rel=0.04)
