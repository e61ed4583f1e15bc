"""Synthetic sheets that are parts of a cylinder, whose flat shape is known."""

import numpy as np
import pandas as pd
import pytest
import trimesh

import geostat as gs


def arched(tmp_path, degrees):
    """6 m thick and 200 m long, about a level axis 100 m under its middle."""
    mesh = trimesh.creation.box(bounds=[(-0.5, 0, 97), (0.5, 200, 103)])
    for _ in range(5):
        mesh = mesh.subdivide()
    shares, y, radii = mesh.vertices.T
    turns = np.radians(degrees) * shares
    mesh.vertices = np.column_stack([radii * np.sin(turns), y, radii * np.cos(turns)])
    mesh.export(tmp_path / "arch.obj")
    angles, y = np.meshgrid(np.radians(np.linspace(-0.4, 0.4, 9) * degrees), [20.0, 100.0, 180.0])
    samples = pd.DataFrame({"x": 100 * np.sin(angles.ravel()), "y": y.ravel(), "z": 100 * np.cos(angles.ravel())})
    solid = gs.read_solid(tmp_path / "arch.obj")
    return samples, gs.lay_out_blocks(samples, (8, 20, 8), solid=solid, nodes=(4, 2, 4), density=2.7)


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_lengths_along_a_fold_and_across_it_are_kept(tmp_path):
    samples, layout = arched(tmp_path, 100)
    followed = layout.follow()
    flat = followed.straightened(samples)
    assert np.ptp(flat["x"]) == pytest.approx(100 * np.radians(80), rel=0.02)
    assert np.ptp(flat["z"]) < 1 < 20 < np.ptp(samples["z"])
    roof = followed.straightened(samples * (1.03, 1, 1.03))
    np.testing.assert_allclose(roof["z"] - flat["z"], 3, atol=0.2)
    np.testing.assert_allclose(followed.sizes, layout.sizes, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_a_sheet_that_folds_back_is_refused(tmp_path):
    with pytest.raises(gs.InputError, match=r"Make each limb a domain|no sheet to follow"):
        arched(tmp_path, 300)[1].follow()
