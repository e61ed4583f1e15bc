"""The nodes of a volume study, domain by domain."""

import numpy as np
import pandas as pd

from geostat.arrays import Array
from geostat.errors import InputError
from geostat.geometry.discretization import Discretization, in_volume, shares_below
from geostat.geometry.envelope import nearest_labels
from geostat.geometry.grid import Grid
from geostat.geometry.spacing import sparse_spacing
from geostat.io.headers import name_key
from geostat.io.images import read_image
from geostat.simulation.training_images import image_from_holes
from geostat.study.ground import Ground
from geostat.study.inputs import Inputs
from geostat.study.samples import Sampled
from geostat.study.schema.model import TrainingImage


def nodes_by_nearest_sample(ground: Ground, sampled: Sampled) -> dict[str, Discretization]:
    """Below the topography and inside its outline, a node belongs to the domain of the nearest sample.

    It belongs to none if it is beyond the radii, or nearer to a length of hole that gave no sample.
    """
    grid, samples = ground.blocks.refined(ground.nodes), sampled.samples
    ceiling = ground.surface(grid.plan.centres())
    points = pd.concat([samples, sampled.blanks])[["x", "y", "z"]].to_numpy()
    numbers = samples["domain"].map({name: number for number, name in enumerate(sampled.domains)})
    labels = np.concatenate([numbers, np.full(len(sampled.blanks), -1)])
    radii = np.array(ground.radii or (1.0, 1.0, max(0.2, grid.cell[2] / sparse_spacing(samples))))
    by_polygons = len({outline.wkb for outline in ground.outlines.values()}) > 1
    nodes, nearest = {}, None
    for number, domain in enumerate(sampled.domains):
        shares = shares_below(grid, ground.outlines[domain], ceiling)
        if ground.radii or labels.any():
            if nearest is None or by_polygons:
                nearest = nearest_labels(grid, shares > 0, points, labels, radii, ground.radii is not None)
            shares *= nearest >= 0 if by_polygons else nearest == number
        nodes[domain] = in_volume(ground.blocks, ground.nodes, shares)
    return nodes


def restricted(nodes: Discretization, sampled: Sampled, located: pd.DataFrame, domain: str) -> Discretization:
    """The nodes of an unfolded seam that are nearest to this domain's samples."""
    if len(sampled.domains) == 1:
        return nodes
    inside = np.zeros(nodes.nodes.size, bool)
    inside[nodes.node_cells] = True
    radii = np.array([1.0, 1.0, nodes.nodes.cell[2] / sparse_spacing(located)])
    own = nearest_labels(
        nodes.nodes, inside, located[["x", "y", "z"]].to_numpy(), (located["domain"] == domain).to_numpy(), radii, False
    )
    pieces = nodes.measures.tocoo()
    cells = nodes.node_cells[pieces.col]
    return Discretization.of(
        nodes.blocks, nodes.nodes, cells, nodes.block_cells[pieces.row], pieces.data * (own.ravel()[cells] == 1)
    )


def training_image(settings: TrainingImage, inputs: Inputs, grid: Grid) -> tuple[Array, Array | None]:
    """The image to scan and, if part of it is set aside as the truth, that part. The truth's whole column is hidden."""
    if settings.file:
        image = read_image(
            inputs.path(settings.file), shape=settings.shape, variable=settings.variable, merge=settings.merge
        )
    else:
        image = _from_legacy_holes(settings, inputs, grid)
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


def _from_legacy_holes(settings: TrainingImage, inputs: Inputs, grid: Grid) -> Array:
    assert settings.holes is not None
    table, points = inputs.table(settings.holes), inputs.points(settings.holes)
    logged = table.cells[table.require("lithology")]
    codes = logged.map(name_key).map({name_key(name): code for name, code in settings.codes.items()})
    if codes.isna().any():
        row = codes.index[codes.isna()][0]
        raise InputError(f"{table.name}, row {row}: model.training_image.codes has no code for {logged[row]!r}.")
    samples = pd.DataFrame(points, columns=["x", "y", "z"]).assign(code=codes.to_numpy(dtype=float))
    samples["hole"] = samples.groupby(["x", "y"]).ngroup()
    return image_from_holes(samples, "code", Grid.covering(points, grid.cell, grid.azimuth))
