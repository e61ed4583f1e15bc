"""Synthetic folded lodes whose grade is banded along their walls: held-out holes, with and without `follow`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import trimesh

import geostat as gs
from benchmarks.calibration.holes import held_out
from benchmarks.calibration.trial import Row
from geostat.core.arrays import Array
from geostat.synthetic import RandomField

AMPLITUDES = (10, 25)
_WIDTH, _STRIKE, _DEPTH, _WAVELENGTH, _SPACING = 12.0, 400.0, 150.0, 260.0, 30.0
_OF_THE_LOGS = gs.Variogram([gs.Spherical(0.15, (50, 40, 4)), gs.Spherical(0.25, (160, 110, 10))], nugget=0.1)


def fold_trial(amplitude: float, seed: int) -> list[Row]:
    random = np.random.default_rng([28, seed])
    phase = random.uniform(0, 2 * np.pi)

    def folded(flat: Array) -> Array:
        """From across the lode, along its strike and down. It dips 65° east."""
        across, y, depth = flat.T
        bend = amplitude * np.sin(2 * np.pi * y / _WAVELENGTH + phase)
        return np.column_stack([across + depth / np.tan(np.radians(65)) + bend, y, -depth])

    sections, levels = (np.arange(_SPACING / 2, end, _SPACING) for end in (_STRIKE, _DEPTH))
    pierced = np.stack(np.meshgrid(sections, levels), -1).reshape(-1, 2)
    pierced += random.uniform(-5, 5, pierced.shape)
    flat = np.array([(across, *place) for place in pierced for across in np.arange(0.5, _WIDTH)])
    samples = pd.DataFrame(folded(flat), columns=["x", "y", "z"])
    samples["hole"] = np.repeat(np.arange(len(pierced)), int(_WIDTH))
    samples["au"] = np.exp(RandomField(_OF_THE_LOGS, random)(flat[:, ::-1]))

    mesh = trimesh.creation.box(bounds=[(0, 0, 0), (_WIDTH, _STRIKE, _DEPTH)])
    for _ in range(5):
        mesh = mesh.subdivide()
    with tempfile.TemporaryDirectory() as scratch:
        trimesh.Trimesh(folded(mesh.vertices), mesh.faces).export(Path(scratch, "lode.obj"))
        solid = gs.read_solid(Path(scratch, "lode.obj"))
    layout = gs.lay_out_blocks(samples, (5, 10, 5), solid=solid, nodes=(2, 2, 2)).follow()
    places = {"fixed": samples, "followed": layout.straightened(samples)}
    return [{name: held_out(own, "au")["error"] / samples["au"].std() for name, own in places.items()}]
