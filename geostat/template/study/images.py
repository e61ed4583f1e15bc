"""The training image that a study names."""

from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.simulation.training_images import height_in_grid, height_in_image, image_from_holes
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.mining.files.headers import name_key
from geostat.mining.files.heights import table_points
from geostat.mining.files.images import read_image
from geostat.mining.files.projection import Projection
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.model import TrainingImage
from geostat.template.study.schema.study import Study
from geostat.template.study.settings import projection as projection_of


def sampling_options(study: Study, inputs: Inputs, sampled: SampleSet, ground: Ground) -> dict[str, Any]:
    """The arguments of `simulate_direct_sampling`, but for the number of realizations."""
    rules, grid = study.model.training_image, ground.blocks.refined(ground.nodes)
    if rules is None:
        raise InputError("This study has no model.training_image.")
    image, _ = training_image(rules, inputs, grid, projection_of(study))
    marker = [rules.codes[name] for name in rules.marker]
    trend = (height_in_image(image, marker), height_in_grid(grid, sampled.logs, "code", marker)) if marker else None
    options = rules.model_dump(
        include={"neighbours", "threshold", "scan_fraction", "passes", "window", "trend_tolerance"}
    )
    return options | {
        "image": image,
        "grid": grid,
        "samples": sampled.logs,
        "variable": "code",
        "trend": trend,
        "seed": study.seed,
    }


def training_image(
    settings: TrainingImage, inputs: Inputs, grid: Grid, projection: Projection | None = None
) -> tuple[Array, Array | None]:
    """The image to scan and, if part of it is set aside as the truth, that part. The truth's whole column is hidden."""
    if settings.file:
        image = read_image(
            inputs.path(settings.file), shape=settings.shape, variable=settings.variable, merge=settings.merge
        )
    else:
        image = _from_legacy_holes(settings, inputs, grid, projection or Projection())
    if image.ndim != 3:
        raise InputError("model.training_image: a volume needs a 3-D image.")
    if unnamed := set(pd.unique(image[image >= 0]).tolist()) - set(settings.codes.values()):
        raise InputError(
            f"model.training_image.codes has no name for the image's codes {sorted(unnamed)}. Name or merge them."
        )
    if settings.truth is None:
        return image, None
    along_x, along_y, along_z = (slice(*bounds) for bounds in settings.truth)
    truth = image[along_z, along_y, along_x].copy()
    if truth.shape != grid.array_shape:
        raise InputError(
            f"model.training_image.truth has {truth.shape[::-1]} cells, but the model has {tuple(grid.shape)} nodes."
        )
    image[:, along_y, along_x] = -1
    return image, truth


def _from_legacy_holes(settings: TrainingImage, inputs: Inputs, grid: Grid, projection: Projection) -> Array:
    assert settings.holes is not None
    table = inputs.table(settings.holes)
    points = table_points(table, projection, MISSING_NUMBERS)
    if np.isnan(points).any():
        raise InputError(f"{table.name}, row {table.cells.index[np.isnan(points[:, 2])][0]}: z has no value.")
    logged = table.cells[table.require("lithology")]
    codes = logged.map(name_key).map({name_key(name): code for name, code in settings.codes.items()})
    if codes.isna().any():
        row = codes.index[codes.isna()][0]
        raise InputError(f"{table.name}, row {row}: model.training_image.codes has no code for {logged[row]!r}.")
    samples = pd.DataFrame(points, columns=["x", "y", "z"]).assign(code=codes.to_numpy(dtype=float))
    samples["hole"] = samples.groupby(["x", "y"]).ngroup()
    return image_from_holes(samples, "code", Grid.covering(points, grid.cell, grid.azimuth))
