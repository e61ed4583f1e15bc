import numpy as np
import pandas as pd
import pytest

from geostat.mining.geology.topography import are_underground

X, Y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 301, 50)] * 2))
INNER, NONE = (abs(X - 150) < 60) & (abs(Y - 150) < 60), X < 0


@pytest.mark.parametrize(
    ("z", "dips", "expected"),
    [
        pytest.param(200 - 80 * INNER, -90, INNER, id="downward from a level"),
        pytest.param(200 - 30 * INNER, np.where(INNER & (X == 150), 40, -60), INNER, id="a fan shows its level"),
        pytest.param(200 - 60 * (X == 150), -90, NONE, id="a valley"),
        pytest.param(200 + 0.7 * X, -90, NONE, id="a mountainside"),
        pytest.param(200 + 1800 * ((X == 150) & (Y == 150)), -90, NONE, id="a mistyped collar"),
    ],
)
def test_which_collars_are_underground(z, dips, expected):
    collars = pd.DataFrame({"x": X, "y": Y, "z": z.astype(float), "dip": dips})
    assert are_underground(collars, collars["dip"], None, 1.0).tolist() == expected.tolist()
