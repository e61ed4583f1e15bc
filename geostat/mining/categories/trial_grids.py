"""Square grids of trial holes through a domain's nodes: vertical, or level through a steep vein."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from geostat.core.arrays import Array
from geostat.core.estimation.kriging import kriging_weights
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import EVEN_STEPS
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing, informed_spacing
from geostat.core.variograms.models import Variogram
from geostat.mining.categories.pattern import Pattern, places_in

_MOST_NODES, _FEWEST_HOLES, _GRIDS = 150_000, 3, 7
# A small domain has few windows, so each grid is laid in several places.
_BLOCKS_IN_ALL_PLACINGS, _MOST_PLACINGS = 60_000, 6
_NODES_DOWN_A_WINDOW, _PLACES_IN_A_PRISM, _PLACES_IN_A_VEIN = 4, 2000, 60_000


@dataclass(frozen=True, eq=False)
class TrialGrid:
    """Its holes run along one `axis` of the nodes, and are so many `steps` apart along each; 1 along that one."""

    parts: Discretization
    axis: int
    steps: Array
    sample_length: float
    placings: Sequence[Array] = ()
    """For each place that the grid is laid in, the rows of the nodes that it samples."""
    spacing: float = 0.0

    def collars(self, rows: Array) -> Array:
        """A number for the hole through each of these nodes."""
        grid = self.parts.nodes
        return grid.numbers(grid.indices(self.parts.node_cells[rows]) * (np.arange(grid.ndim) != self.axis))

    def samples(self, rows: Array) -> pd.DataFrame:
        places = self.parts.nodes.centres(self.parts.node_cells[rows])
        return pd.DataFrame(dict(zip("xyz", places.T, strict=False)) | {"hole": self.collars(rows)})

    @property
    def holes(self) -> int:
        return round(float(np.mean([len(np.unique(self.collars(rows))) for rows in self.placings])))

    def weights(self, rows: Array, centroids: pd.DataFrame, model: Variogram) -> sparse.csr_array:
        """Of kriging the blocks' `centroids`. The search reaches the next holes before it runs far along this one.

        A node counts for the share of it that the domain is expected to fill, and none counts negatively.
        """
        grid, search = self.parts.nodes, Search(max_samples=12)
        if grid.ndim == 3:
            across, along, up = 1e3 * np.where(self.steps > 1, self.steps, 2) * grid.cell
            search = Search(ranges=(along, across, up), angles=(grid.azimuth, 0, 0), max_samples=16)
        weights = kriging_weights(self.samples(rows), centroids, model, search)
        weights.data = weights.data.clip(0) * self.parts.node_sizes[rows][weights.indices]
        weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
        weights.eliminate_zeros()
        return weights

    def error_factor(self, model: Variogram) -> float:
        """From the error that nodes show to that of real holes.

        A trial hole knows its own nodes exactly, which no hole does of real ground. But it has one sample in a node,
        where a real hole may have several.
        """
        unsampled = 1 - 1 / self.steps.prod()
        if self.parts.nodes.ndim == 2 or not self.sample_length:
            return float(unsampled**-0.5)
        samples = max(round(_NODES_DOWN_A_WINDOW * self.parts.nodes.cell[self.axis] / self.sample_length), 1)
        real, trial = (self._extension_variance(model, count) for count in (samples, _NODES_DOWN_A_WINDOW))
        return float(np.sqrt(real / trial / unsampled)) if min(real, trial) > 0 else float(unsampled**-0.5)

    def _extension_variance(self, model: Variogram, samples: int) -> float:
        """Of so many samples along the middle of a hole's own prism."""
        grid, along = self.parts.nodes, np.eye(3)[self.axis]
        sides = np.where(along, _NODES_DOWN_A_WINDOW, self.steps) * grid.cell
        hole = (np.outer((np.arange(samples) + 0.5) / samples - 0.5, along) * sides) @ grid.axes
        prism = ((np.outer(np.arange(1, _PLACES_IN_A_PRISM), EVEN_STEPS) % 1 - 0.5) * sides) @ grid.axes
        others = np.random.default_rng(0).permutation(prism)
        to_the_prism, within = model.gamma(hole[:, None] - prism).mean(), model.gamma(prism - others).mean()
        return float(2 * to_the_prism - within - model.gamma(hole[:, None] - hole).mean())


def usual_spacings(samples: pd.DataFrame) -> list[float]:
    """From a third of the spacing where holes are close, to twice that where they are not."""
    usual = hole_spacing(samples), informed_spacing(samples)
    return list(np.geomspace(min(usual) / 3, 2 * max(usual), _GRIDS))


def trial_grids(parts: Discretization, pattern: Pattern, spacings: Sequence[float]) -> list[TrialGrid]:
    """Spacings are rounded to whole nodes, and at least two. A grid that fewer than three holes hit is left out."""
    nodes, grids = parts.nodes, {}
    axis = int(np.abs(in_three_dimensions(nodes.axes) @ pattern.plane.axes[2]).argmax()) if pattern.plane else 2
    is_across = np.arange(nodes.ndim) != axis
    indices, inside = nodes.indices(parts.node_cells), parts.nodes_inside
    count = int(np.clip(_BLOCKS_IN_ALL_PLACINGS // len(parts.block_cells), 1, _MOST_PLACINGS))
    shares = (0.5 + np.outer(np.arange(count), EVEN_STEPS[: nodes.ndim])) % 1
    places = places_in(parts, _PLACES_IN_A_VEIN)[0] if pattern.plane else np.zeros((0, 3))
    for spacing in sorted(spacings):
        steps = np.where(is_across, np.maximum(np.round(spacing / np.array(nodes.cell)), 2), 1).astype(int)
        grid, within_a_step = TrialGrid(parts, axis, steps, pattern.sample_length), indices % steps
        offsets = np.unique((shares * steps).astype(int), axis=0)
        placings = [np.flatnonzero((within_a_step == offset).all(axis=1) & inside) for offset in offsets]
        placings = [
            rows
            for rows in placings
            if len(rows) <= _MOST_NODES and len(np.unique(grid.collars(rows))) >= _FEWEST_HOLES
        ]
        if placings:
            grids[tuple(steps)] = replace(
                grid, placings=placings, spacing=_spacing_of(grid, placings[0], pattern, places)
            )
    return sorted(grids.values(), key=lambda grid: grid.spacing)


def _spacing_of(grid: TrialGrid, rows: Array, pattern: Pattern, places: Array) -> float:
    """Holes that cross a vein at a slant are farther apart in it than their collars are."""
    if pattern.plane:
        return replace(pattern, samples=grid.samples(rows)).overall_spacing(places)
    return float(np.sqrt((grid.steps * grid.parts.nodes.cell)[grid.steps > 1].prod()))
