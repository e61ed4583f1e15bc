import numpy as np
import pytest
import shapely

import geostat as gs
from geostat.core.geometry.discretization import in_outline
from geostat.core.geometry.outlines import vertices, without

SQUARE = shapely.box(0, 0, 100, 100)


@pytest.mark.parametrize("azimuth", [0, 35])
def test_blocks_hold_exactly_the_area_inside_the_outline(azimuth):
    outline = without(shapely.Polygon([(3, 1), (97, 12), (40, 88)]), [shapely.box(30, 20, 45, 40)])
    outline = shapely.transform(outline, lambda points: points + 7_000_000)
    nodes = in_outline(gs.Grid.covering(vertices(outline), (10, 7), azimuth), (2, 3), outline)
    assert nodes.sizes.sum() == pytest.approx(outline.area)
    np.testing.assert_allclose(
        nodes.sizes @ nodes.centroids() / outline.area, outline.centroid.coords[0], rtol=0, atol=0.1
    )
