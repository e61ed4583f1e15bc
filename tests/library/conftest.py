from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import geostat as gs


@pytest.fixture(scope="session")
def slab():
    """A synthetic flat body from 60 to 80 m up, drilled at 60° from 100 m on a 40 m grid. Only the body is assayed."""
    random = np.random.default_rng(1)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 281, 40)] * 2))
    collar = pd.DataFrame({"BHID": [f"H{n}" for n in range(64)], "X": x, "Y": y, "Z": 100.0, "DEPTH": 70.0})
    survey = pd.DataFrame({"BHID": collar["BHID"], "AT": 0, "AZ": 90, "DIP": -60})
    depths = np.linspace(20, 40, 11) / np.sin(np.radians(60))
    assay = collar[["BHID", "Y"]].merge(pd.DataFrame({"FROM": depths[:-1], "TO": depths[1:]}), how="cross")
    assay["Au (g/t)"] = (2 + np.sin(assay.pop("Y") / 60)) * random.lognormal(-0.02, 0.2, len(assay))
    holes = gs.read_drillholes(collar, assay, survey=survey, variables="Au")
    samples = gs.composite(holes, length=depths[2] - depths[0])
    square = [(20, 0), (300, 0), (300, 280), (20, 280)]
    layout = gs.lay_out_blocks(samples, (20, 20, 5), holes=holes, outline=square, density=2.5)
    model = gs.fit_simulation(gs.choose_transforms(samples, "Au", weights=gs.decluster(samples, "Au", layout=layout)))
    blocks = gs.simulate_blocks(model, layout, realizations=25)
    categories = gs.classify(blocks, samples, annual_tonnes=1e6)
    tonnes, grade = 280 * 280 * 20 * 2.5, 2 + (1 - np.cos(280 / 60)) * 60 / 280
    return SimpleNamespace(**locals())
