import numpy as np
import pandas as pd
import pytest

import geostat as gs

LEASE = [(0, 0), (500, 0), (500, 500), (0, 500)]


@pytest.mark.parametrize("outline", [LEASE, None])
def test_a_volume_with_no_floor_stops_where_the_holes_near_it_do(outline):
    """All are 50 m deep and in ore to their ends, but for one in a corner, of 200 m."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(25.0, 500, 50)] * 2))
    collar = pd.DataFrame({"hole": range(100), "x": x, "y": y, "z": 200.0, "depth": [200] + [50] * 99})
    assay = collar[["hole", "depth"]].merge(pd.DataFrame({"from": np.arange(0, 200, 10)}), how="cross")
    assay = assay[assay["from"] < assay.pop("depth")].assign(to=lambda rows: rows["from"] + 10, au=1.0)
    holes = gs.read_drillholes(collar, assay, variables="au")
    layout = gs.lay_out_blocks(gs.composite(holes, length=10), (10, 10, 5), holes=holes, outline=outline)
    centres = layout.centres()
    deep = centres[centres["z"] < 150]
    assert np.hypot(deep["x"] - 25, deep["y"] - 25).max() < 60
    assert deep["z"].min() == 2.5
