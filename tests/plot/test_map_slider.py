import numpy as np
import pytest
import xarray as xr

import geostat as gs
from geostat.plot.map_slider import map_slider

RAMP = gs.Grid((0, 0), (1, 1), (3, 2)).label(np.arange(6.0))
MAPS = xr.concat([RAMP, RAMP + 10, RAMP], "size").assign_coords(size=[5, 10, 20])


def test_each_step_has_its_own_map_and_title():
    scene = gs.plot.grid_map(MAPS, slider="size").scene
    assert scene["titles"] == ["size: 5", "size: 10", "size: 20"]
    assert scene["pictures"][0] == scene["pictures"][2] != scene["pictures"][1]


def test_the_maps_share_one_scale():
    meshes = []
    map_slider(MAPS[:2], "size", lambda layer, axes: meshes.append(axes.pcolormesh(layer)))
    assert meshes[0].get_clim() == meshes[1].get_clim() == pytest.approx((0, 15), abs=0.1)


def test_a_slider_needs_its_dimension():
    with pytest.raises(gs.InputError, match="needs that dimension"):
        gs.plot.grid_map(MAPS, slider="realization")
