"""Real drillholes: whole holes held out and predicted, and the simulation against kriging where holes are close."""

import tempfile
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geostat as gs
from benchmarks.calibration.trial import Row
from benchmarks.ground.tonnes import InPlace, in_place
from geostat.core.geometry.points import positions
from geostat.core.statistics.held_out import error_and_slope, folds_of

_HERE = Path(__file__).parent
_TOM_IN_3D = {"model.kind": "volume", "model.plane": None, "model.block": [20, 20, 10], "model.composite.length": 3}
DEPOSITS: dict[str, tuple[Path, dict[str, Any]]] = {
    "Copper Creek": (_HERE / "copper_creek.yml", {}),
    "Babbitt": (_HERE.parents[1] / "data/babbitt/study.yml", {}),
    "Tom": (_HERE.parents[1] / "data/tom/study.yml", _TOM_IN_3D | {"resources": None, "scenarios": {}}),
}
_SAMPLES_NEAR_A_BLOCK, _WELL_DRILLED = 8, 0.1


def deposit_trial(deposit: str, seed: int) -> list[Row]:
    study_file, settings = DEPOSITS[deposit]
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        found = in_place(study_file, Path(scratch), settings | {"seed": seed})
        return [
            {"amount": f"{name} {variable}".removeprefix("all ")}
            | held_out(domain.model.samples, variable)
            | _against_kriging(found, name, variable)
            for name, domain in found.domains.items()
            for variable in domain.model.variables
        ]


def held_out(samples: pd.DataFrame, variable: str) -> Row:
    """The variogram is fitted and the search chosen again in each fold, so no held-out sample has a say in either."""
    samples, folds = samples.dropna(subset=variable), []
    for fold in folds_of(samples):
        kept, tested = samples[~fold], samples[fold]
        models = gs.infer_variograms(kept, variable)
        search = gs.Estimators.try_searches(kept, models).best[variable]
        kriged = gs.krige(kept, variable, tested, models[variable], search=search)["estimate"]
        by_distance = gs.inverse_distance(kept, variable, tested, search=gs.Search(max_samples=48))
        folds.append([tested[variable].to_numpy(), kriged.values, by_distance.values])
    values, *estimates = np.hstack(folds)
    ours, rival = (error_and_slope(values, each) for each in estimates)
    return {
        "error": ours["RMS error"],
        "error ratio": ours["RMS error"] / rival["RMS error"],
        "slope": ours["slope"],
        "rival's slope": rival["slope"],
        "mean error": ours["mean error"] / values.mean(),
        "rival's mean error": rival["mean error"] / values.mean(),
    }


def _against_kriging(found: InPlace, name: str, variable: str) -> Row:
    """In the tenth of the rock that is nearest to the samples."""
    domain, blocks = found.domains[name], found.deposit.domains[name].read(slice(None))
    samples, centres = domain.model.samples.dropna(subset=variable), domain.layout.centres()
    tonnes, metal = blocks["tonnes"], blocks["tonnes"] * np.nan_to_num(blocks[variable])
    distances = KDTree(positions(samples)).query(positions(centres), _SAMPLES_NEAR_A_BLOCK)[0][:, -1]
    near = distances <= np.quantile(distances, _WELL_DRILLED, weights=tonnes.mean(axis=0), method="inverted_cdf")
    models = gs.infer_variograms(samples, variable)
    search = gs.Estimators.try_searches(samples, models).best[variable]
    kriged = gs.krige(samples, variable, centres[near], models[variable], search=search)["estimate"].values
    means = metal.sum(axis=1) / tonnes.sum(axis=1)
    gap = metal[:, near].sum() / (tonnes[:, near] @ kriged).sum() - 1
    return {"against kriging": gap, "spread": means.std() / means.mean()}
