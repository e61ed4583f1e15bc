"""Kriging in passes, against a plain kriging that is written out here and shares no code with the package."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geostat as gs

NUGGET, SILL, RANGES = 0.4, 1.1, np.array([30.0, 60.0, 12.0])
MODEL = gs.Variogram([gs.Spherical(SILL, (60, 30, 12))], nugget=NUGGET)
PASSES = [
    {"ranges": (30, 20, 8), "min_samples": 6, "max_samples": 10, "max_per_hole": 3, "min_holes": 3},
    {"ranges": (45, 35, 12), "min_samples": 2, "max_samples": 7},
]
SIZE = np.array([10.0, 10.0, 4.0])


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(3)
    collars = random.uniform(0, 70, (14, 2))
    rows = [(f"H{n}", x + 0.1 * z, y, z + random.random()) for n, (x, y) in enumerate(collars) for z in range(0, 12, 2)]
    return pd.DataFrame(rows, columns=["hole", "x", "y", "z"]).assign(au=random.lognormal(0, 1, len(rows)))


@pytest.fixture(scope="module")
def layout(samples):
    """Its eastern blocks are half filled, and some are far from every hole."""
    outline = [(0, 0), (75, 0), (75, 130), (0, 130)]
    return gs.lay_out_blocks(samples, SIZE, outline=outline, elevations=(0, 12), nodes=(2, 2, 2), density=2.5)


def covariance(first, second):
    steps = np.minimum(cdist(first / RANGES, second / RANGES), 1)
    return SILL * (1 - 1.5 * steps + 0.5 * steps**3)


def chosen(samples, centre):
    for number, rules in enumerate(PASSES, 1):
        along_y, along_x, up = rules["ranges"]
        reach = np.linalg.norm((samples[["x", "y", "z"]] - centre) / (along_x, along_y, up), axis=1)
        near = samples.assign(reach=reach).query("reach <= 1").sort_values("reach")
        near = near.groupby("hole").head(rules.get("max_per_hole", 99)).head(rules["max_samples"])
        if len(near) >= rules["min_samples"] and near["hole"].nunique() >= rules.get("min_holes", 1):
            return number, near
    return None, None


def points_of(centre, size):
    is_whole = size == pytest.approx(SIZE.prod())
    counts, sides = ((3, 3, 2), SIZE) if is_whole else ((1, 2, 2), SIZE * (0.5, 1, 1))
    axes = [((np.arange(count) + 0.5) / count - 0.5) * side for count, side in zip(counts, sides, strict=True)]
    return centre + np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)


def by_hand(samples, centre, points, beyond):
    is_restricted = (samples["au"] > 3) & (np.linalg.norm(samples[["x", "y", "z"]] - centre, axis=1) > 12)
    seen = {None: samples, "capped": samples.assign(au=samples["au"].mask(is_restricted, 3))}
    number, near = chosen(seen.get(beyond, samples[~is_restricted]), centre)
    if near is None:
        return {}
    places, count = near[["x", "y", "z"]].to_numpy(), len(near)
    system = np.pad(covariance(places, places) + NUGGET * np.eye(count), (0, 1), constant_values=1)
    system[-1, -1] = 0
    to_the_block = covariance(places, points).mean(axis=1)
    weights = np.linalg.solve(system, np.append(to_the_block, 1))[:-1]
    return {
        "estimate": weights @ near["au"],
        "slope": weights @ to_the_block / (weights @ system[:-1, :-1] @ weights),
        "pass": number,
        "samples": count,
        "holes": near["hole"].nunique(),
        "distance": np.linalg.norm(places - centre, axis=1).mean(),
    }


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
@pytest.mark.parametrize("beyond", [None, "capped", "left_out"])
def test_whole_and_cut_blocks_agree_with_a_plain_kriging(samples, layout, beyond):
    rule = beyond and {"above": 3, "within": 12, "beyond": beyond}
    kriged = gs.krige(samples, "au", layout, MODEL, passes=PASSES, high_grade=rule, discretization=(3, 3, 2))
    blocks = zip(layout.centres().to_numpy(), layout.sizes, strict=True)
    expected = pd.DataFrame([by_hand(samples, centre, points_of(centre, size), beyond) for centre, size in blocks])
    assert set(expected["pass"].fillna(0)) == {0, 1, 2}
    assert expected["pass"][layout.sizes < 0.6 * SIZE.prod()].notna().any()
    for name in expected:
        np.testing.assert_allclose(kriged[name], expected[name], rtol=1e-6, atol=1e-6, err_msg=name)


def test_inverse_distance_takes_the_samples_of_the_same_passes(samples, layout):
    round_passes = [{"ranges": 14, "min_samples": 4}, {"ranges": 200, "max_samples": 5}]
    found = gs.inverse_distance(samples, "au", layout, power=3, passes=round_passes)
    for estimate, gaps in zip(found.values, cdist(layout.centres(), samples[["x", "y", "z"]]), strict=True):
        near = np.flatnonzero(gaps <= 14) if (gaps <= 14).sum() >= 4 else np.argsort(gaps)[:5]
        assert estimate == pytest.approx(np.average(samples["au"].iloc[near], weights=gaps[near] ** -3))


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"min_samples": 30, "max_samples": 24}, "Pass 2.*min_samples"),
        ({"min_holes": 9, "max_samples": 8}, "Pass 2: min_holes .* can never be met"),
        ({"min_samples": 9, "max_per_octant": 1}, "Pass 2: max_per_octant allows 8"),
        ({"range": 50}, "Pass 2.*ranges"),
    ],
)
def test_a_pass_that_cannot_be_met_is_named(samples, layout, rules, words):
    with pytest.raises(gs.InputError, match=words):
        gs.krige(samples, "au", layout, MODEL, passes=[PASSES[0], rules])
