import numpy as np
import pandas as pd
import shapely

import geostat as gs
from geostat.core.geometry.discretization import in_outline
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, UNCLASSIFIED
from geostat.mining.categories.rules import (
    HolesWithin,
    by_needs,
    by_spacing,
    by_support,
    by_usgs_radii,
    hole_distances,
    smoothed,
)


def test_undrilled_ground_is_never_measured_and_the_other_rules_follow_their_distances():
    holes = pd.DataFrame(gs.Grid((0, 0), (100, 100), (3, 3)).centres(), columns=["x", "y"])
    distances = hole_distances(pd.DataFrame({"x": [100, 380, 520, 2000], "y": 150}), holes)
    supported = by_support(distances, [HolesWithin(3, 125), HolesWithin(3, 200), HolesWithin(1, 300)])
    assert by_needs(np.full(4, 50), 60, 90, supported).tolist() == [
        MEASURED,
        INDICATED,
        INFERRED,
        UNCLASSIFIED,
    ]
    assert by_needs(np.full(4, 61), 60, 90, supported)[0] == INDICATED
    assert by_spacing(distances, [110, 250, 500]).tolist() == [MEASURED, INDICATED, INFERRED, UNCLASSIFIED]
    assert by_usgs_radii(distances, 1.0).tolist() == [MEASURED] * 3 + [INFERRED]


def test_smoothing_removes_a_ring_and_a_speck_and_keeps_the_rest():
    nodes = in_outline(gs.Grid((0, 0), (10, 10), (60, 30)), (1, 1), shapely.box(0, 0, 600, 300))
    x, y = nodes.centres().to_numpy().T
    holes = pd.DataFrame([*gs.Grid((0, 0), (50, 50), (4, 6)).centres(), (450, 150)], columns=["x", "y"])
    clean = np.where(x < 200, MEASURED, INFERRED)
    spotted = np.where(np.hypot(x - 450, y - 150) < 60, MEASURED, np.where((x == 105) & (y == 105), INFERRED, clean))
    assert (smoothed(nodes, spotted, np.full(len(x), MEASURED), holes, 50) == clean).all()
