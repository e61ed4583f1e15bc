"""One deposit, simulated as a study would and as the textbook would, and held against its truth."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

import geostat as gs
from benchmarks.calibration.deposits import DISTRIBUTIONS, GRID, drill, polygons, scores, washed_out
from geostat.core.arrays import Array, band
from geostat.core.statistics.declustering import ground_weights
from geostat.core.transforms.chain import transformed
from geostat.core.transforms.normal_score import NormalScores
from geostat.core.variograms.automatic import fit_automatically
from geostat.core.variograms.directions import suited_lags

Row = dict[str, Any]
PANELS = 4
# Of 39, P05 and P95 are exactly the second lowest and the second highest.
REALIZATIONS = 39


def with_fixed_variogram(samples: pd.DataFrame, variable: str, grid: gs.Grid, **options: int) -> xr.DataArray:
    """Only the mean and the variance vary, as where a study gives its own model."""
    weights = ground_weights(samples, [variable], grid, np.arange(grid.size), np.ones(grid.size))[variable].to_numpy()
    scores = transformed(samples, NormalScores.fit(samples, weights, variables=[variable]))
    model = fit_automatically(scores, variable, suited_lags(scores), sill=1.0).model
    weighted = samples.assign(weight=weights)
    return gs.simulate_gaussian(weighted, variable, grid, model, weights="weight", uncertainty=True, **options)


WORKFLOWS = {
    "ours": gs.simulate_gaussian,
    "fixed variogram": with_fixed_variogram,
    "textbook": partial(gs.simulate_gaussian, uncertainty=False),
}


def panel_means(values: Array) -> Array:
    ny, nx = values.shape[-2:]
    return values.reshape(-1, PANELS, ny // PANELS, PANELS, nx // PANELS).mean(axis=(2, 4)).reshape(-1, PANELS**2)


def assess(
    truth: Array, samples: pd.DataFrame, grid: gs.Grid, seed: int, realizations: int = REALIZATIONS
) -> list[Row]:
    nearest = polygons(samples, grid.centres())["grade"].mean()
    rows: list[Row] = [{"workflow": "polygons", "bias": nearest / truth.mean() - 1}]
    for workflow, simulate in WORKFLOWS.items():
        lazy = simulate(samples, "grade", grid, realizations=realizations, seed=seed)
        values = lazy.compute(scheduler="synchronous").values.astype(float)
        row: Row = {"workflow": workflow}
        for scale, means in (
            ("deposit", lambda each: panel_means(each).mean(axis=1, keepdims=True)),
            ("panel", panel_means),
        ):
            (low, high), true = band(means(values)), means(truth)[0]
            row |= {
                f"{scale} held": np.mean((low <= true) & (true <= high)),
                f"{scale} width": np.mean(high - low) / truth.mean(),
            }
        row["bias"] = values.mean() / truth.mean() - 1
        if (truth == 0).any():
            # Far is over 50 m from any true absence, and thin is under half of the mean.
            far = ndimage.distance_transform_edt(truth > 0, grid.cell[0]) > 50
            row["thin"] = np.mean(values[:, far] < truth[far].mean() / 2) if far.any() else np.nan
        rows.append(row)
    return rows


def synthetic_trial(holes: int, clustered: bool, seed: int, realizations: int = REALIZATIONS) -> list[Row]:
    random = np.random.default_rng([holes, clustered, seed])
    distribution = list(DISTRIBUTIONS)[seed % len(DISTRIBUTIONS)]
    truth = DISTRIBUTIONS[distribution](scores(random))
    rows = assess(truth, drill(truth, GRID, holes, clustered, random), GRID, seed, realizations)
    return [row | {"distribution": distribution} for row in rows]


def washout_trial(seed: int, realizations: int = REALIZATIONS) -> list[Row]:
    truth, samples = washed_out(np.random.default_rng(seed))
    return [row | {"distribution": "washout"} for row in assess(truth, samples, GRID, seed, realizations)]
