import numpy as np
import pytest
import shapely

import geostat as gs
from geostat.core.estimation import areas
from geostat.core.geometry.outlines import hull

SQUARE = shapely.box(0, 0, 100, 100)


PATTERN = gs.Grid((-12.5, -12.5), (25, 25), (5, 5)).centres()


METHODS = {
    "polygons": areas.polygon_areas,
    "triangles": areas.triangle_areas,
    "by angle": lambda places, outline: areas.triangle_areas(places, outline, by_angle=True),
    "sections": lambda places, outline: areas.section_areas(places, outline, 25),
    "sections across": lambda places, outline: areas.section_areas(places, outline, 25, azimuth=0),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_each_method_gives_the_volume_of_a_plane_and_of_a_wedge(method):
    weights = method(PATTERN, SQUARE)
    assert weights @ np.full(25, 2.0) == pytest.approx(2e4)
    assert weights @ (0.04 * PATTERN[:, 0]) == pytest.approx(2e4)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_areas_add_up_to_the_boundary_with_holes_outside_it_too(method):
    outline = shapely.Polygon([(0, 0), (100, 10), (60, 45), (90, 100), (5, 80)])
    weights = method(np.random.default_rng(0).uniform(20, 130, (30, 2)), outline)
    assert weights.sum() == pytest.approx(outline.area)
    assert weights.min() >= 0


def test_isopachs_give_the_volume_of_a_wedge():
    assert areas.isopach_volume(PATTERN, 0.04 * PATTERN[:, 0], SQUARE) == pytest.approx(2e4)


def test_collinear_holes_get_an_answer_or_a_clear_error():
    line = np.array([[10, 50], [50, 50], [90, 50.0]])
    np.testing.assert_allclose(areas.polygon_areas(line, SQUARE), [3000, 4000, 3000])
    with pytest.raises(gs.InputError, match="not on one line"):
        areas.triangle_areas(line, SQUARE)
    with pytest.raises(gs.InputError, match="one line"):
        hull(line)


def test_onupi_by_triangles_and_by_polygons(check, root):
    samples = check(root / "data/onupi").sampled.samples
    places = samples[["x", "y"]].to_numpy()
    assert (len(places), round(hull(places).area)) == (37, 291_490)
    kilotonnes = [
        round(1.3e-3 * METHODS[name](places, hull(places)) @ samples["thickness"]) for name in ("triangles", "polygons")
    ]
    assert kilotonnes == [709, 718]
