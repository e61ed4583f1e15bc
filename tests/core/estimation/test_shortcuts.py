"""The quick searches and solvers, against brute force and numpy's own linear algebra."""

import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.core.estimation.kriging import kriging_weights
from geostat.core.simulation.uncertainty import _under_nuggets

MODEL = gs.Variogram([gs.Spherical(0.5, (30, 20, 10), (30, 10, 0)), gs.Exponential(0.3, 60)], nugget=0.2)


def holes(random, count=25, length=40):
    """On whole metres, so that many samples are equally far from a target."""
    collars = random.permutation(np.indices((12, 12)).reshape(2, -1).T * 5)[:count]
    table = pd.DataFrame(collars.repeat(length, axis=0), columns=["x", "y"], dtype=float)
    table = table.assign(z=np.tile(np.arange(length), count), hole=np.arange(count).repeat(length))
    return table.assign(v=random.random(len(table))).sort_values(["x", "y", "z"], ignore_index=True)


@pytest.mark.parametrize(("radius", "most", "per_hole"), [(8, 12, 3), (16, 24, 5), (64, 48, 2), (None, 7, 1)])
def test_a_quota_for_each_hole_takes_what_brute_force_takes(radius, most, per_hole):
    random = np.random.default_rng(0)
    samples, targets = holes(random), pd.DataFrame(np.indices((5, 5, 9)).reshape(3, -1).T * 7.0, columns=list("xyz"))
    search = gs.Search(ranges=radius, max_samples=most, max_per_hole=per_hole)
    found = gs.krige(samples, "v", targets, gs.Variogram(nugget=1), passes=[search])["estimate"]
    expected = []
    for target in targets.to_numpy():
        near = samples.assign(square=((samples[["x", "y", "z"]] - target) ** 2).sum(axis=1))
        near = near[near["square"] <= (radius or np.inf) ** 2].sort_values("square", kind="stable")
        expected.append(near.groupby("hole").head(per_hole).head(most)["v"].mean())
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("count", [1, 31, 33, 70])
def test_the_weights_of_any_number_of_targets_solve_the_kriging_equations(count):
    random = np.random.default_rng(1)
    samples, targets = holes(random), pd.DataFrame(random.uniform(0, 40, (count, 3)), columns=list("xyz"))
    weights = kriging_weights(samples, targets, MODEL, gs.Search(max_samples=20)).toarray()
    for target, own in zip(targets.to_numpy(), weights, strict=True):
        places = samples.loc[own != 0, ["x", "y", "z"]].to_numpy()
        system = np.pad(MODEL.gamma(places[:, None] - places), (0, 1), constant_values=1)
        system[-1, -1] = 0
        expected = np.linalg.solve(system, np.append(MODEL.gamma(places - target), 1))[:-1]
        np.testing.assert_allclose(own[own != 0], expected, atol=1e-9)


def test_one_reduction_gives_the_likelihood_under_each_nugget():
    random, nuggets = np.random.default_rng(2), np.array([0.01, 0.3, 0.85])
    places, values = random.uniform(0, 50, (40, 3)), random.normal(size=40)
    correlations = 1 - gs.Variogram([gs.Spherical(1, 30)]).gamma(places[:, None] - places)
    for nugget, *found in zip(nuggets, *_under_nuggets(correlations, values, nuggets), strict=True):
        matrix = (1 - nugget) * correlations + nugget * np.eye(40)
        inverse = np.linalg.inv(matrix)
        mean = (inverse @ values).sum() / inverse.sum()
        squares = (values - mean) @ inverse @ (values - mean)
        assert found == pytest.approx([np.linalg.slogdet(matrix)[1], inverse.sum(), mean, squares])
