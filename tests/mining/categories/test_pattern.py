"""Expected spacings are those of the grids that the tests lay out."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geostat as gs
from geostat.core.geometry.discretization import Discretization, in_outline
from geostat.mining.categories.pattern import Pattern

PLAN = in_outline(gs.Grid((0, 0), (20, 20), (40, 40)), (2, 2), shapely.box(0, 0, 800, 800))


def grid_of_holes(east, north=None, corner=(0.0, 0.0), side=800):
    x, y = np.meshgrid(np.arange(0, side + 1, east), np.arange(0, side + 1, north or east))
    return pd.DataFrame({"x": x.ravel() + corner[0], "y": y.ravel() + corner[1]})


def box(shape, cell=(20, 20, 10)):
    grid = gs.Grid((0, 0, 0), cell, shape)
    cells = np.arange(grid.size)
    return Discretization.of(grid, grid, cells, cells, np.full(grid.size, float(np.prod(cell))))


def drilled(collars, top, length, lean=0.0):
    depths = pd.DataFrame({"depth": np.arange(5.0, length, 10)})
    table = collars.rename_axis("hole").reset_index().merge(depths, how="cross")
    return table.assign(x=table["x"] + np.sin(lean) * table["depth"], z=top - np.cos(lean) * table["depth"])


@pytest.mark.parametrize("corner", [(0, 0), (10, 10)])
@pytest.mark.parametrize("spacing", [40, 100])
def test_a_square_grid_has_its_own_spacing_wherever_it_falls_on_the_blocks(spacing, corner):
    found = Pattern.of(grid_of_holes(spacing, corner=corner)).spacings(PLAN, 0.5, 0)
    # At the edge of the model, the gaps beyond it are not seen.
    is_inner = (np.abs(PLAN.centres() - 400) < 400 - spacing).all(axis=1)
    np.testing.assert_allclose(found[is_inner], spacing, rtol=0.05)


def test_twinned_holes_add_nothing_and_a_lone_hole_has_no_ring():
    holes = grid_of_holes(100, side=400)
    more = pd.concat([holes, holes + 1, pd.DataFrame({"x": [750.0], "y": [200.0]})], ignore_index=True)
    found, (x, y) = Pattern.of(more).spacings(PLAN, 0.5, 0), PLAN.centres().to_numpy().T
    assert np.median(found[(x < 300) & (y < 400)]) == pytest.approx(100, rel=0.03)
    assert found[np.hypot(x - 750, y - 200) < 60].min() > 200


def test_a_pattern_that_is_drawn_out_along_the_continuity_counts_as_closer():
    holes, along_x = grid_of_holes(100, 50), gs.Variogram([gs.Spherical(1, (2000, 1000), (90, 0, 0))])
    along_y = gs.Variogram([gs.Spherical(1, (2000, 1000), (0, 0, 0))])
    found = [np.median(Pattern.of(holes, model).spacings(PLAN, 0.5, 0)) for model in (along_x, None, along_y)]
    # The mean of the two spacings' squares, weighted 1 to 4, equally, and 4 to 1.
    assert found == pytest.approx(np.sqrt([4000, 6250, 8500]), rel=0.04)


def test_leaning_holes_are_closer_than_their_collars():
    parts, lean = box((20, 20, 10)), np.radians(40)
    samples = drilled(grid_of_holes(50, corner=(-200, 0), side=650), 100, 135, lean)
    found = Pattern.of(samples).spacings(parts, 0.5, 5)
    assert np.median(found) == pytest.approx(50 * np.sqrt((1 + np.cos(lean) ** 2) / 2), rel=0.04)


def test_the_drilling_ends_half_a_spacing_out_and_a_bench_down():
    parts = box((20, 20, 20))
    samples = drilled(grid_of_holes(40, corner=(100, 100), side=200), 200, 100)
    x, y, z = parts.centres().to_numpy().T
    within = (np.abs(x - 200) < 120) & (np.abs(y - 200) < 120) & (z > 90)
    assert (np.isfinite(Pattern.of(samples).spacings(parts, 0.5, 5)) == within).all()
    inside = (np.abs(x - 200) < 100) & (np.abs(y - 200) < 100) & (z > 100)
    assert (np.isfinite(Pattern.of(samples).spacings(parts, 0, -5)) == inside).all()
