import numpy as np
import pandas as pd

import geostat as gs
from geostat.plot.categories import COLOURS, shades_in_plan, shades_of


def test_plans_and_sections_keep_a_category_outside_the_limits_and_tell_it_apart():
    grid = gs.Grid((0, 0, 0), (10, 10, 10), (2, 1, 2))
    blocks = pd.DataFrame({"category": ["inferred", "inferred", "measured", "measured"], "tonnes": 10.0})
    blocks["tonnes_within_limits"] = [9.0, 1.0, 8.0, 2.0]
    names = np.array(list(COLOURS))
    assert names[shades_of(blocks)].tolist() == [
        "Inferred",
        "Inferred, fails a cut-off",
        "Measured",
        "Measured, fails a cut-off",
    ]
    plan = shades_in_plan(grid, np.arange(4), np.array([1, 1, 3, 3]), *blocks.iloc[:, 1:].to_numpy().T)
    assert names[plan.astype(int).ravel()].tolist() == ["Measured", "Measured, fails a cut-off"]
