"""Sequential simulation of one field: one variable, or several by cokriging. 2-D is 3-D with one layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.compute import spill
from geostat.core.compute.simd import FEWEST_LANES, LANES
from geostat.core.errors import InputError, warn
from geostat.core.geometry.anisotropy import require_vertical_range
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import Points, in_three_dimensions
from geostat.core.geometry.search import Search
from geostat.core.geometry.tree import build_tree
from geostat.core.simulation.local_moments import LocalMoments
from geostat.core.simulation.path import Neighbourhood, Scratch, find_neighbours, mark_known, multigrid, shuffled
from geostat.core.simulation.streams import standard_normals
from geostat.core.simulation.sweeps import (
    in_enough_precision,
    local_distributions,
    solve_weights,
    sweep_direct,
    sweep_gaussian,
)
from geostat.core.variograms.models import SMOOTH_AT_ORIGIN, UNBOUNDED, Coregionalization, Variogram, as_arrays
from geostat.core.variograms.structures import ModelArrays

if TYPE_CHECKING:
    from geostat.core.simulation.uncertainty import Posterior

DEFAULT_NEIGHBOURS = 24
_NODES_AT_A_TIME = 64 * LANES
_LEAST_NUGGET_IF_SMOOTH = 1e-3


@dataclass(frozen=True, eq=False)
class Field:
    """What is simulated in one pass: samples of mean 0 and variance 1, and their model."""

    points: Points
    model: Coregionalization
    search: Search
    direct_weights: Array | None = None
    """For direct sequential simulation, the samples' weights in the histogram to reproduce."""
    posterior: Posterior | None = None

    def __post_init__(self) -> None:
        require_sill(self.model)

    @property
    def expected_model(self) -> Coregionalization:
        """The model or, where each realization draws a variogram, the mean of those."""
        if self.posterior is None or len(self.posterior.candidates) == 1:
            return self.model
        (name,) = self.model.variables
        drawn = [self.posterior.pick(level) for level in np.arange(0.025, 1, 0.05)]
        models = [candidate.model.direct(name).scaled(candidate.variance / len(drawn)) for candidate in drawn]
        structures = [structure for model in models for structure in model.structures]
        return Coregionalization.of(name, Variogram(structures, sum(model.nugget for model in models)))

    def stationary(self) -> Field:
        """With one mean and one spread all through."""
        return replace(self, posterior=self.posterior and replace(self.posterior, surprises=None))

    @property
    def scores(self) -> pd.DataFrame:
        """The samples, as a table."""
        table = pd.DataFrame(np.hstack([self.points.xyz, self.points.values]), columns=[*"xyz", *self.model.variables])
        return table.assign(hole=self.points.holes)


def require_sill(model: Coregionalization) -> None:
    for structure in model.structures:
        if isinstance(structure, UNBOUNDED):
            raise InputError(
                f"{model.variables[0]} cannot be simulated with a "
                f"{type(structure).__name__} variogram: it has no sill, "
                "so there is no variance to draw from. Use a spherical, exponential or Gaussian structure."
            )


def pinned_nodes(xyz: Array, grid: Grid, cells: Array) -> tuple[Array, Array]:
    """The nodes whose cell holds a sample, and for each the sample nearest its centre."""
    holding = grid.locate(xyz)
    nodes = np.minimum(np.searchsorted(cells, holding), len(cells) - 1)
    samples = np.flatnonzero(cells[nodes] == holding)
    gaps = np.square((grid.to_local(xyz[samples]) / grid.cell) % 1 - 0.5).sum(axis=1)
    samples = samples[np.lexsort((gaps, nodes[samples]))]
    samples = samples[np.unique(nodes[samples], return_index=True)[1]]
    return nodes[samples], samples


class Draw(NamedTuple):
    """Realizations that share a model, and so their weights. `data` is (variable, sample, realization)."""

    model: Coregionalization
    data: Array
    random: np.random.Generator
    width: int
    wanted: slice
    """Noise is drawn for `width` realizations, of which `data` has these."""


class Sweep:
    """A field on a grid, with everything that its batches share.

    Samples condition the nodes from where they really are. With `pins`, a node whose cell holds a sample shows that
    sample's value.
    """

    def __init__(self, field: Field, grid: Grid, cells: Array, pins: bool = True) -> None:
        require_vertical_range(field.search.ranges, grid.ndim)
        self.ndim = grid.ndim
        self.neighbours = int(min(field.search.max_samples or DEFAULT_NEIGHBOURS, len(cells) + len(field.points.xyz)))
        self.shape = np.array([*grid.shape, 1][:3])
        self.indices = np.zeros((len(cells), 3), np.int16 if self.shape.max() < 2**15 else np.int32)
        self.indices[:, : grid.ndim] = grid.indices(cells)
        self.to_world = np.eye(3)
        self.to_world[: grid.ndim, : grid.ndim] = grid.axes.T
        self.pinned, self.pinned_samples = pinned_nodes(field.points.xyz if pins else np.zeros((0, 3)), grid, cells)

        samples = in_three_dimensions(grid.to_local(field.points.xyz) - np.divide(grid.cell, 2))
        ellipsoid = field.search.matrix @ self.to_world * (field.search.ranges is not None)
        nearness = _nearness(self._arrays(field.model))
        tree = build_tree(samples @ nearness.T, field.points.holes)
        cell = np.array([*grid.cell, 1.0][:3])
        self.rules = Neighbourhood(cell, samples, tree, nearness, ellipsoid, field.search.quotas)
        free = np.ones(len(cells), bool)
        free[self.pinned] = False
        self.levels = multigrid(self.indices, free, self.shape, self.rules, self.neighbours)
        weights = field.direct_weights
        self.local = None if weights is None else local_distributions(field.points.values[:, 0], weights)
        if _lacking_nugget(field.model).any():
            warn(
                "regularised",
                f"The model of {field.model.variables[0]} is smooth at the origin, so simulation is regularised with a "
                f"nugget of {_LEAST_NUGGET_IF_SMOOTH:.1%} of the sill. Give the model a nugget to choose your own.",
            )

    def _arrays(self, model: Coregionalization) -> ModelArrays:
        arrays = as_arrays(model, self.ndim)
        extra = np.diag(_lacking_nugget(model) + 1e-9 * np.diag(model.covariance))
        return arrays._replace(matrices=arrays.matrices @ self.to_world, nugget=arrays.nugget + extra)

    def simulate(
        self, draws: Sequence[Draw], random: np.random.Generator, moments: LocalMoments | None = None
    ) -> list[Array]:
        """The realizations (variable, node, realization) of each draw, all on one path, which `random` shuffles."""
        variables, nodes = len(draws[0].data), len(self.indices)
        models = [in_enough_precision(self._arrays(draw.model)) for draw in draws]
        values = list(map(self._start, draws))
        scratch = Scratch.of(self.rules.tree, self.neighbours)
        chunks = -(-min(_NODES_AT_A_TIME, nodes) // LANES)
        rows = np.zeros((chunks * LANES, self.neighbours), np.uint32)
        # Lanes past the end of a path are solved too, so they start as distinct places.
        separations = np.ones((chunks, 3, 1, LANES)) * 1e14 * np.arange(1, self.neighbours + 1)[:, None]
        weights = np.zeros((chunks, variables, self.neighbours * variables, LANES), np.float32)
        spreads = np.zeros((chunks, variables, variables, LANES), np.float32)
        for number, level in enumerate(self.levels):
            known = spill.zeros(level.clear.shape, np.int32)
            for earlier in self.levels[:number]:
                for part in spill.slices(len(earlier.nodes), _NODES_AT_A_TIME):
                    mark_known(earlier.nodes[part], self.indices, level, known)
            for path in shuffled(level, random, _NODES_AT_A_TIME):
                find_neighbours(path, self.indices, level, self.rules, scratch, known, rows, separations)
                roughness = moments.spreads(self.indices[path])[:, None, None] if moments else None
                for draw, model, simulated in zip(draws, models, values, strict=True):
                    solve_weights(model, separations[: -(-len(path) // LANES)], weights, spreads)
                    noise = standard_normals(draw.random, (len(path), variables, draw.width))
                    noise = np.ascontiguousarray(noise[:, :, draw.wanted])
                    if moments:
                        noise *= roughness
                    if self.local is None:
                        sweep_gaussian(path, rows, weights, spreads, noise, simulated)
                    else:
                        sweep_direct(path, rows, weights, spreads, noise, simulated, self.local)
                spill.release_pages()
        return [each[:, :nodes, : draw.data.shape[2]] for draw, each in zip(draws, values, strict=True)]

    def _start(self, draw: Draw) -> Array:
        """Rows for the nodes and then the samples, with the samples' values in place."""
        variables, samples, width = draw.data.shape
        nodes = len(self.indices)
        lanes = 1 if draw.width == 1 else -(-width // FEWEST_LANES) * FEWEST_LANES
        values = spill.zeros((variables, nodes + samples, lanes), np.float32)
        values[:, nodes:, :width] = draw.data
        self.pin(values[:, :, :width], draw.data)
        return values

    def pin(self, values: Array, data: Array) -> None:
        """Give each node that holds a sample that sample's values."""
        for part in spill.slices(len(self.pinned), _NODES_AT_A_TIME):
            values[:, self.pinned[part]] = data[:, self.pinned_samples[part]]


def _lacking_nugget(model: Coregionalization) -> Array:
    smooth = any(isinstance(structure, SMOOTH_AT_ORIGIN) for structure in model.structures)
    shortfall = _LEAST_NUGGET_IF_SMOOTH * np.diag(model.covariance) - np.diag(np.asarray(model.nugget))
    return np.asarray(np.maximum(shortfall, 0) * smooth)


def _nearness(model: ModelArrays) -> Array:
    """The structures' ellipsoids averaged by sill: the nearest neighbours in it are about the best correlated."""
    form = np.einsum("svv,sab,sac->bc", model.sills, model.matrices, model.matrices)
    size = np.trace(form)
    return np.ascontiguousarray(np.linalg.cholesky(form / size + 1e-6 * np.eye(3)).T) if size > 0 else np.eye(3)
