"""Each check must pass what is right and fail what is wrong."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geostat as gs
from geostat.core.geometry.discretization import in_outline
from geostat.core.geometry.points import distinct_points
from geostat.core.simulation.joint import Group
from geostat.core.simulation.sequential import Field
from geostat.core.transforms.chain import Chain
from geostat.core.variograms.experimental import Lags
from geostat.mining.blocks.averaging import Probes
from geostat.mining.checks import agreement, reproduction
from geostat.mining.checks.accuracy import LEVELS, accuracy_verdicts, coverage, left_out_realizations
from geostat.synthetic import RandomField

MODEL, LAGS = gs.Variogram([gs.Spherical(0.9, 150)], nugget=0.1), Lags(40, 9)


@pytest.fixture(scope="module")
def case():
    """Samples of two correlated variables, and 'realizations' that are the truth itself."""
    random, nodes = (
        np.random.default_rng(0),
        in_outline(gs.Grid((0, 0), (20, 20), (60, 60)), (1, 1), shapely.box(0, 0, 1200, 1200)),
    )
    a, other = (RandomField(MODEL, random)(nodes.nodes.centres()) for _ in range(2))
    truth = nodes.centres().assign(a=a, b=0.8 * a + 0.6 * other, hole=range(3600))
    samples = truth.sample(500, random_state=0)
    return nodes, truth, samples, Probes.choose(nodes, samples)


def outcomes(case, spoil):
    nodes, truth, samples, probes = case
    values = {name: np.tile(spoil(truth[name].to_numpy()), (3, 1))[:, probes.nodes] for name in "ab"}
    weights, means = samples[["a", "b"]] * 0 + 1, pd.DataFrame({"a": spoil(truth["a"].to_numpy()), "tonnes": 1.0})
    paired, against = agreement.against_kriging(
        samples, means, {"a": xr.Dataset({"estimate": ("point", truth["a"])})}, 100
    )
    verdicts = [
        *reproduction.data_honoured(samples, values, probes, nodes.nodes)[1],
        *reproduction.histograms(samples, weights, values, probes)[1],
        *reproduction.correlations(samples, weights, values, probes)[1],
        *reproduction.model_variograms([gs.Coregionalization.of("a", MODEL)], values, probes, {"level": LAGS}, 500)[1],
        *reproduction.data_variograms(samples, values, probes, LAGS, ["a", "b"])[1],
        *against,
        *agreement.swaths(samples, weights, nodes.centroids(), paired)[1],
    ]
    return {verdict.check for verdict in verdicts if verdict.outcome != "passes"}


def test_the_truth_passes_every_check(case):
    assert outcomes(case, lambda values: values) == set()


def test_a_bias_fails_the_checks_of_level(case):
    assert outcomes(case, lambda values: values + 0.5) == {
        "data honoured",
        "histogram",
        "Q-Q",
        "kriging agrees",
        "swath",
    }


def test_smoothing_and_shuffling_fail_the_checks_of_structure(case):
    assert outcomes(case, lambda values: values / 2) >= {
        "variogram",
        "variogram of the data",
        "cross variogram",
        "histogram",
    }
    assert "correlation" in outcomes(case, np.random.default_rng(0).permutation)


@pytest.mark.parametrize(
    ("ranks", "outcome"),
    [(np.arange(500) / 500, "passes"), (np.sin(np.arange(500) * np.pi / 1000) ** 2 * 0.998, "fails")],
)
def test_narrow_intervals_fail_the_accuracy_check(ranks, outcome):
    assert accuracy_verdicts({"v": pd.DataFrame({"below": ranks, "up_to": ranks + 0.002})}, 500)[0].outcome == outcome


@pytest.mark.parametrize(("reach", "outcome"), [(150, "passes"), (3000, "fails")])
def test_holes_left_out_fall_in_their_intervals_only_under_the_true_model(reach, outcome):
    random, grid = np.random.default_rng(0), gs.Grid((0, 0), (5, 5), (200, 200))
    places = grid.centres(random.choice(grid.size, 800, replace=False))
    samples = pd.DataFrame(places, columns=["x", "y"])
    samples["v"] = RandomField(gs.Variogram([gs.Spherical(1, 150)]), random)(places)
    model = gs.Coregionalization.of("v", gs.Variogram([gs.Spherical(1, reach)]))
    group = Group(["v"], Chain([]), [Field(distinct_points(samples, ["v"], 2), model, gs.Search())])
    tables = left_out_realizations([group], samples, grid, seed=1)
    assert (len(tables["v"]), accuracy_verdicts(tables, 800)[0].outcome) == (800, outcome)
    # A share of 800 has a standard error of at most 0.018.
    assert (np.abs(coverage(tables["v"]) - LEVELS).max() < 0.054) == (outcome == "passes")
