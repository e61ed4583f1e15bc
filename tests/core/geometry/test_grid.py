import numpy as np

import geostat as gs


def test_a_turned_grid_points_its_y_axis_along_the_azimuth():
    grid = gs.Grid((100, 200), (2, 10), (1, 2), azimuth=90)
    np.testing.assert_allclose(grid.centres(), [[105, 199], [115, 199]])
    assert grid.locate(np.array([[115, 199], [105, 201]])).tolist() == [1, -1]
