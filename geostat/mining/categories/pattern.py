"""How closely each place is drilled, and where the drilling ends.

On a square grid of spacing s, the mean square distance to the nearest hole is s² / 6. So any pattern has the spacing of
the grid that leaves the same gaps. That needs no grid of holes: twins and fans add little, and the holes may run in any
direction.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import linalg, ndimage
from scipy.spatial import KDTree

from geostat.core.arrays import Array, known_or, ratio, spread_by_weight
from geostat.core.estimation.neighbourhoods import Size, of_size
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import EVEN_STEPS, Grid
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.planes import LEVEL, Plane, dipping_sheet
from geostat.core.geometry.points import dimensions, hole_numbers, in_three_dimensions, positions
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.variograms.models import Variogram

SMOOTHED_OVER = 0.55
"""The standard deviation of the ground that a spacing is measured over, in spacings. Less would ring single holes."""
_MOST_STRETCHED, _SCALE_STEP = 3.0, 1.3
_PLACES_TO_A_BLOCK, _PLACES = 6, (60_000, 1_000_000)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Samples in the space of a domain's nodes. `stretch` takes steps there to where the grade is alike every way."""

    samples: pd.DataFrame
    stretch: Array
    plane: Plane | None = None
    """Of a dipping lens or vein, in which the outermost holes are found."""

    @classmethod
    def of(cls, samples: pd.DataFrame, model: Variogram | None = None) -> Pattern:
        """The stretch is scaled so that a square grid keeps its spacing."""
        plane, stretch = dipping_sheet(samples), np.eye(3)
        search = of_size(Size(1, 1, _MOST_STRETCHED), Search(), samples, model) if model else Search()
        if search.ranges is not None:
            ranges = np.append(search.ranges, np.min(search.ranges))[:3]
            stretch = to_unit_sphere(ranges.tolist(), search.angles).T
        along_holes = (plane or LEVEL).axes[2] @ stretch
        across_holes = np.sum(stretch**2) - np.sum((stretch @ along_holes) ** 2) / (along_holes @ along_holes)
        return cls(samples, stretch / np.sqrt(across_holes / 2), plane)

    @cached_property
    def _xyz(self) -> Array:
        return positions(self.samples)

    @cached_property
    def _half_lengths(self) -> Array:
        """From each sample halfway to the next one in its hole."""
        xyz = self._xyz - self._xyz[0]
        apart = np.column_stack([xyz, hole_numbers(self.samples) * (1 + 4 * np.ptp(xyz))])
        distances, rows = KDTree(apart).query(apart, [2], distance_upper_bound=0.5 + 2 * np.ptp(xyz))
        has_next = np.isfinite(distances[:, 0]) & (distances[:, 0] > 0) & (dimensions(self.samples) == 3)
        steps = np.zeros_like(xyz)
        if has_next.any():
            lengths = distances[has_next]
            # A longer step is over a length that was not sampled.
            steps[has_next] = (xyz[rows[has_next, 0]] - xyz[has_next]) * np.minimum(np.median(lengths) / lengths, 1)
        return np.asarray(steps / 2)

    @property
    def sample_length(self) -> float:
        return 2 * float(np.median(np.linalg.norm(self._half_lengths, axis=1)))

    def gaps(self, places: Array) -> Array:
        """The stretched distance to the nearest sampled length of hole."""
        xyz, targets = ((each - self._xyz[0]) @ self.stretch for each in (self._xyz, in_three_dimensions(places)))
        nearest = nearest_point(xyz, targets)[1]
        steps, halves = targets - xyz.take(nearest, axis=0), (self._half_lengths @ self.stretch).take(nearest, axis=0)
        along = known_or(ratio(_dots(steps, halves), _dots(halves, halves)), 0.0).clip(-1, 1)
        steps -= along[:, None] * halves
        return np.asarray(np.sqrt(_dots(steps, steps)))

    def beyond(self, places: Array) -> Array:
        """How far outside the outermost holes: their convex hull in plan, or in the plane."""
        hull, flat = self._hull_and(places)
        distances, outside = np.zeros(len(flat)), ~shapely.intersects_xy(hull, *flat.T)
        distances[outside] = shapely.distance(hull, shapely.points(flat[outside]))
        return distances

    def is_within(self, places: Array) -> Array:
        hull, flat = self._hull_and(places)
        return np.asarray(shapely.intersects_xy(hull, *flat.T))

    def _hull_and(self, places: Array) -> tuple[shapely.Geometry, Array]:
        holes, flat = ((self.plane or LEVEL).forward(xyz)[:, :2] for xyz in (self._xyz, in_three_dimensions(places)))
        return shapely.multipoints(holes - holes[0]).convex_hull, flat - holes[0]

    def below(self, places: Array, plan: Grid, reach: float) -> Array:
        """How far under the deepest sample within this reach in plan, or over it if negative.

        Between the holes of a vein, nothing is under them.
        """
        if dimensions(self.samples) == 2:
            return np.full(len(places), -np.inf)
        columns, floors = plan.locate(self._xyz), np.full(plan.size, np.inf)
        ends = self._xyz[:, 2] - np.abs(self._half_lengths[:, 2])
        np.minimum.at(floors, columns[columns >= 0], ends[columns >= 0])
        window = [2 * int(np.ceil(reach / cell)) + 1 for cell in plan.cell[::-1]]
        floors = ndimage.minimum_filter(floors.reshape(plan.array_shape), window).ravel()
        depths = floors[plan.locate(places)] - places[:, 2]
        return np.where(self.is_within(places), -np.inf, depths) if self.plane else depths

    def overall_spacing(self, places: Array) -> float:
        """Over these places, which are spread evenly through the ground."""
        inside = self.is_within(places)
        return float(np.sqrt(6 * np.mean(self.gaps(places[inside] if inside.any() else places) ** 2)))

    def spacings(self, parts: Discretization, extrapolation: float, depth: float) -> Array:
        """Of each block: the closest grid that leaves gaps no smaller than those of the drilled ground round it.

        It is infinite beyond the outermost holes by more than `extrapolation` times that spacing, and where the block's
        middle is more than `depth` below them.
        """
        places, rows = places_in(parts, int(np.clip(_PLACES_TO_A_BLOCK * len(parts.block_cells), *_PLACES)))
        squares, is_inside = self.gaps(places) ** 2, self.is_within(places)
        centres = parts.centroids().to_numpy()
        found, before = np.full(len(centres), np.inf), None
        for scale in self._scales():
            is_drilled = self.below(centres, parts.blocks.plan, scale) <= depth + 1e-6
            counted = is_inside & is_drilled[rows]
            # No gap of a grid at this scale is wider, so a wider one says no more than that the ground is open.
            capped = np.minimum(squares[counted], scale**2 / 2)
            excess = 0.5 * np.log(6 * self._mean_round(parts, rows[counted], capped, scale) / scale**2 + 1e-12)
            passes = is_drilled & (excess <= 0) & np.isinf(found)
            closer = np.exp(excess) if before is None else _SCALE_STEP ** -_share_of_a_step(before, excess)
            found[passes], before = scale * closer[passes], np.where(is_drilled, excess, np.nan)
        return np.where(self.beyond(centres) / found <= extrapolation, found, np.inf)

    def _scales(self) -> Array:
        usual = hole_spacing(self.samples), sparse_spacing(self.samples)
        closest, widest = 0.5 * min(usual), 2.5 * max(usual)
        return np.asarray(closest * _SCALE_STEP ** np.arange(np.log(widest / closest) / np.log(_SCALE_STEP) + 1))

    def _mean_round(self, parts: Discretization, rows: Array, values: Array, scale: float) -> Array:
        """Of values that lie in these rows of the blocks."""
        steps = np.linalg.norm(in_three_dimensions(parts.blocks.axes) @ self.stretch, axis=1) * parts.blocks.cell
        sums, counts = (np.bincount(rows, weights, len(parts.block_cells)) for weights in (values, None))
        return moving_mean(parts, sums, counts, SMOOTHED_OVER * scale / steps)


def _dots(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def moving_mean(parts: Discretization, sums: Array, weights: Array, deviations: Array) -> Array:
    """Over the blocks round each, with Gaussian weights of so many blocks along x, y and z."""
    grid, cells = parts.blocks, parts.block_cells
    deviations = np.minimum(deviations, grid.shape)[::-1]

    # The bells are wide, so a product of matrices is many times as quick as a filter.
    bells = [_bells(count, deviation) for count, deviation in zip(grid.array_shape, deviations, strict=True)]

    def spread(values: Array) -> Array:
        on_grid = grid.spread(values.astype(np.float32), cells, 0)
        for along_an_axis in bells:
            on_grid = np.tensordot(on_grid, along_an_axis, (0, 0))
        return np.asarray(on_grid.ravel()[cells])

    return ratio(spread(sums), spread(weights))


def _bells(count: int, deviation: float) -> Array:
    """The weight of each block at each other, along one axis."""
    steps = np.arange(count)
    bell = np.exp(-0.5 * (steps / max(deviation, 1e-9)) ** 2) * (steps <= int(3 * deviation + 0.5))
    return np.asarray(linalg.toeplitz((bell / (2 * bell.sum() - 1)).astype(np.float32)))


def _share_of_a_step(before: Array, after: Array) -> Array:
    """Back from a scale that passes towards the one before, to where the excess is zero."""
    return np.asarray(np.nan_to_num(ratio(after, after - before)).clip(0, 1))


def places_in(parts: Discretization, count: int) -> tuple[Array, Array]:
    """Places spread evenly through a domain's nodes, and the row of each one's block."""
    measures, grid = parts.measures, parts.nodes
    entries = spread_by_weight(measures.data, count)
    cells = parts.node_cells[np.searchsorted(measures.indptr, entries, side="right") - 1]
    offsets = (0.5 + np.outer(np.arange(count), EVEN_STEPS[: grid.ndim])) % 1
    return grid.to_world((grid.indices(cells) + offsets) * grid.cell), measures.indices[entries]
