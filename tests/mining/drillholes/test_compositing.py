import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geostat.mining.drillholes.compositing import Weighting, composite, cut, with_partings


@given(
    st.integers(0, 10**6),
    st.floats(0.3, 9),
    st.sampled_from(["merge", "keep", "spread"]),
    st.sampled_from([1, 1 / 0.3048]),
)
def test_compositing_conserves_length_times_grade_in_any_order_and_unit(seed, length, short_ends, scale):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.uniform(0.1, 3, 21)) * scale
    assays = pd.DataFrame(
        {
            "hole": "A",
            "from": edges[:-1],
            "to": edges[1:],
            "v": np.where(random.random(20) < 0.2, np.nan, random.random(20)),
        }
    )
    pieces = cut(pd.DataFrame({"hole": ["A"], "from": edges[0], "to": edges[-1]}), length * scale, short_ends)
    metal = (assays["v"] * np.diff(edges)).sum()
    ignoring, zeros = (
        composite(
            assays.sample(frac=1, random_state=seed), ["v"], pieces, Weighting(), unsampled=rule, least_sampled=1e-8
        )
        for rule in ("ignore", "zero")
    )
    assert ((ignoring["v"] * ignoring["sampled"]).sum(), zeros["v"] @ zeros["length"]) == pytest.approx((metal, metal))
    assert ignoring["length"].max() <= 1.5 * length * scale + 1e-9


def test_grades_composite_by_mass_and_density_by_volume():
    assays = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 2], "ash": [10, 70], "rd": [1.0, 2.0]})
    result = composite(
        assays,
        ["ash", "rd"],
        pd.DataFrame({"hole": ["A"], "from": 0, "to": 2}),
        Weighting(assays["rd"].to_numpy(), ["rd"]),
    )
    assert result[["ash", "rd"]].iloc[0].tolist() == [50, 1.5]


def test_only_thick_partings_take_the_set_values():
    coal = pd.DataFrame({"hole": "A", "from": [0, 1.2, 2.5], "to": [1, 2, 3], "ash": 10.0})
    assays, partings = with_partings(coal, coal, 0.5, {"ash": 75})
    assert (partings[["from", "to"]].to_numpy().tolist(), assays["ash"].tolist()) == ([[2, 2.5]], [10, 10, 10, 75])
