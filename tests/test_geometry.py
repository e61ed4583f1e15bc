import numpy as np
import pandas as pd
import pytest
import shapely

import geostat as gs
from geostat.estimation import areas
from geostat.geometry.discretization import in_outline, in_seam, in_volume, shares_below
from geostat.geometry.outlines import hull, vertices, without
from geostat.geometry.unfolding import Seam

SQUARE = shapely.box(0, 0, 100, 100)
PATTERN = gs.Grid((-12.5, -12.5), (25, 25), (5, 5)).centres()


@pytest.mark.parametrize("azimuth", [0, 35])
def test_blocks_hold_exactly_the_area_inside_the_outline(azimuth):
    outline = without(shapely.Polygon([(3, 1), (97, 12), (40, 88)]), [shapely.box(30, 20, 45, 40)])
    outline = shapely.transform(outline, lambda points: points + 7_000_000)
    nodes = in_outline(gs.Grid.covering(vertices(outline), (10, 7), azimuth), (2, 3), outline)
    assert nodes.sizes.sum() == pytest.approx(outline.area)
    np.testing.assert_allclose(
        nodes.sizes @ nodes.centroids() / outline.area, outline.centroid.coords[0], rtol=0, atol=0.1
    )


def test_a_turned_grid_points_its_y_axis_along_the_azimuth():
    grid = gs.Grid((100, 200), (2, 10), (1, 2), azimuth=90)
    np.testing.assert_allclose(grid.centres(), [[105, 199], [115, 199]])
    assert grid.locate(np.array([[115, 199], [105, 201]])).tolist() == [1, -1]


def test_a_volume_stops_at_the_topography():
    blocks = gs.Grid((0, 0, 0), (20, 20, 10), (5, 5, 6))
    nodes = blocks.refined((2, 2, 2))
    assert in_volume(
        blocks, (2, 2, 2), shares_below(nodes, SQUARE, 13 + 0.3 * nodes.plan.centres()[:, 0])
    ).sizes.sum() == pytest.approx(28e4)


@pytest.mark.parametrize("style", ["proportional", "roof", "floor", "none"])
def test_unfolding_keeps_the_volume_the_fault_and_the_way_back(style):
    holes = pd.DataFrame(gs.Grid((0, 0), (10, 10), (10, 10)).centres(), columns=["x", "y"])
    holes = holes.assign(
        roof=50 - 0.15 * holes["y"] - 20 * (holes["x"] > 50), thickness=np.where(holes["x"] > 50, 4.0, 6.0)
    )
    seam = Seam.through(holes, holes, {"west": shapely.box(0, 0, 50, 100), "east": shapely.box(50, 0, 100, 100)}, style)
    np.testing.assert_allclose(seam.roof_and_floor(np.array([[49.9, 100], [50.1, 100]])), [[35, 15], [29, 11]])
    points = np.array([[20, 40, 41.0], [80, 0, 28]])
    np.testing.assert_allclose(
        seam.unfold(points), {"proportional": [2.5, 2.5], "roof": [-3, -2], "floor": [3, 2], "none": [41, 28]}[style]
    )
    np.testing.assert_allclose(seam.fold(np.column_stack([points[:, :2], seam.unfold(points)])), points[:, 2])
    nodes = in_seam(gs.Grid((0, 0, 0), (10, 10, 2), (10, 10, 30)), (2, 2, 2), seam, SQUARE, np.full(400, np.inf))
    assert nodes.sizes.sum() == pytest.approx(5e4)
    assert nodes.sizes.max() <= 200 + 1e-9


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
