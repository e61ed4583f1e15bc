import numpy as np
import pytest
from scipy.spatial import KDTree

from geostat.core.geometry.nearest import nearest_point, nearest_points


# One leaf; one step down the tree; and two, the first of them short.
@pytest.mark.parametrize("points", [20, 800, 5000])
@pytest.mark.parametrize(("count", "reach"), [(1, np.inf), (1, 0.05), (12, np.inf), (12, 0.2), (300, np.inf)])
@pytest.mark.parametrize("axes", [2, 3])
def test_the_nearest_points_are_those_of_scipy(points, count, reach, axes):
    random = np.random.default_rng(0)
    places = random.random((points, axes))
    along_a_line = np.linspace([-0.5] * axes, [1.5] * axes, 300)
    targets = np.vstack([along_a_line, random.uniform(-1, 2, (300, axes))])
    expected, their_rows = KDTree(places).query(targets, range(1, count + 1), distance_upper_bound=reach)
    distances, rows = nearest_points(places, targets, count, reach)
    np.testing.assert_allclose(distances, expected, rtol=1e-12)
    np.testing.assert_array_equal(rows, np.where(their_rows < points, their_rows, -1))


def test_a_place_midway_between_holes_takes_the_same_one_in_metres_and_in_feet():
    holes = np.argwhere(np.ones((12, 12))) * 50.0 + (362_600, 8_240_000)
    midway = np.argwhere(np.ones((23, 23))) * 25.0 + (362_600, 8_240_000)
    in_metres, in_feet = (nearest_point(holes / unit, midway / unit)[1] for unit in (1, 0.3048))
    np.testing.assert_array_equal(in_metres, in_feet)
