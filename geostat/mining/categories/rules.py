"""Rules that give each block a category. The codes set no numbers, so these are customs, offered side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.nearest import nearest_point, nearest_points
from geostat.core.geometry.points import hole_numbers, positions
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.units import rounded_length
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, UNCLASSIFIED

USGS_RADII_IN_METRES = (402.0, 1207.0, 4828.0)
# For Measured, Indicated and Inferred: holes, and the distance in hole spacings. On a square pattern every place has
# three holes within 1.12 spacings.
SUPPORT = ((3, 1.25), (3, 2.0), (1, 3.0))
_WINDOW_METRES = 10.0
_HOLES_UNDER_A_PATCH = 3


@dataclass(frozen=True)
class HolesWithin:
    """So many holes within a distance."""

    holes: int
    distance: float

    def holds(self, distances: Array) -> Array:
        return np.asarray(distances[:, self.holes - 1] <= self.distance)


def usual_supports(samples: pd.DataFrame, metres: float) -> list[HolesWithin]:
    """Inferred reaches across the widest pattern, or infill holes would take ground out of the statement."""
    spacing, floors = hole_spacing(samples), (0.0, 0.0, sparse_spacing(samples))
    return [
        HolesWithin(holes, rounded_length(max(times * spacing, floor), metres))
        for (holes, times), floor in zip(SUPPORT, floors, strict=True)
    ]


def search_passes(radii: Sequence[float]) -> list[HolesWithin]:
    return [HolesWithin(holes, radius) for holes, radius in zip((3, 2, 1), radii, strict=True)]


def window_height(block_metres: float) -> int:
    return max(round(_WINDOW_METRES / block_metres), 1)


def hole_distances(blocks: pd.DataFrame, samples: pd.DataFrame, holes: int = 3) -> Array:
    """From each block to its nearest holes, nearest first: in 3-D, to the nearest sample of each."""
    origin = positions(samples).min(axis=0)
    drilled, targets = positions(samples) - origin, positions(blocks) - origin
    return nearest_points(drilled, targets, max(holes, 3), holes=hole_numbers(samples))[0]


def for_each_variable(
    measure: Callable[[pd.DataFrame], Array], samples: pd.DataFrame, variables: Sequence[str]
) -> dict[str, Array]:
    """A measure of the samples that have each variable, and a seam's thickness. A barren hole lacks no assay."""
    barren = samples.get("thickness", 1) == 0
    found = {}
    by_rows = {}
    for name in (name for name in dict.fromkeys(["thickness", *variables]) if name in samples):
        rows = (samples[name].notna() | barren).to_numpy()
        if (key := rows.tobytes()) not in by_rows:
            by_rows[key] = measure(samples[rows])
        found[name] = by_rows[key]
    return found or {"holes": measure(samples)}


def _highest(measured: Array, indicated: Array, inferred: Array) -> Array:
    return np.select([measured, indicated, inferred], [MEASURED, INDICATED, INFERRED], UNCLASSIFIED).astype(np.int8)


def by_support(distances: Array, supports: Sequence[HolesWithin]) -> Array:
    """Enough holes near enough, for Measured, Indicated and Inferred.

    With wider searches, this is the search-pass rule.
    """
    return _highest(*(support.holds(distances) for support in supports))


def by_needs(spacings: Array, measured: Array, indicated: Array, supported: Array) -> Array:
    """Drilled as closely as each category needs, but never above what the holes support."""
    drilled = _highest(spacings <= measured, spacings <= indicated, np.ones(len(spacings), bool))
    return np.asarray(np.minimum(drilled, supported))


def by_spacing(distances: Array, spacings: Sequence[float]) -> Array:
    """On a square pattern, the mean distance to the three nearest holes over 0.7 is about the spacing."""
    drill_spacing = distances[:, :3].mean(axis=1) / 0.7
    return _highest(*(drill_spacing <= spacing for spacing in spacings))


def by_kriging(kriged: xr.Dataset, efficiencies: Sequence[float], slopes: Sequence[float], supported: Array) -> Array:
    """Least kriging efficiency and slope of regression for Measured and for Indicated.

    A model with no sill has neither.
    """
    efficiency, slope = (
        kriged[name].values if name in kriged else np.zeros(len(supported)) for name in ("efficiency", "slope")
    )
    measured, indicated = ((efficiency >= e) & (slope >= s) for e, s in zip(efficiencies, slopes, strict=True))
    return _highest(measured, indicated, supported > UNCLASSIFIED)


def by_usgs_radii(distances: Array, metres: float) -> Array:
    """Within 402, 1,207 and 4,828 m of a measurement, as USGS Circular 891 has it for coal."""
    return _highest(*(distances[:, 0] * metres <= radius for radius in USGS_RADII_IN_METRES))


def _neighbourhood(grid: Grid, width: float, height: int) -> list[int]:
    """A square of this width, in blocks. In 3-D it is a little more than `height` blocks high."""
    size = [2 * max(round(width / cell / 2), 1) + 1 for cell in grid.cell[1::-1]]
    return [min(height // 2 + 1, grid.shape[-1]) * 2 + 1, *size] if grid.ndim == 3 else size


def smoothed(
    nodes: Discretization, codes: Array, ceiling: Array, samples: pd.DataFrame, width: float, height: int = 1
) -> Array:
    """Without rings round single holes, and specks (Stephenson et al. 2006).

    Each block takes the median category of its neighbourhood, but none rises above its `ceiling`.
    """
    grid, cells, size = nodes.blocks, nodes.block_cells, _neighbourhood(nodes.blocks, width, height)

    def share(flags: Array) -> Array:
        on_grid = grid.spread(flags.astype(float), cells, 0)
        return np.asarray(ndimage.uniform_filter(on_grid, size, mode="constant").ravel()[cells])

    half = share(np.ones(len(cells))) / 2
    median = np.sum([share(codes >= code) > half + 1e-9 for code in (INFERRED, INDICATED, MEASURED)], axis=0)
    return without_slight_patches(nodes, np.minimum(median, ceiling), samples, width, height)


def without_slight_patches(
    nodes: Discretization, codes: Array, samples: pd.DataFrame, width: float, height: int
) -> Array:
    """A patch of Measured or Indicated drops a category if it is narrower than this, or rests on under three holes."""
    grid, cells, size = nodes.blocks, nodes.block_cells, _neighbourhood(nodes.blocks, width, height)
    result = codes.copy()
    nearest = hole_numbers(samples)[nearest_point(positions(samples)[:, : grid.ndim], nodes.centroids().to_numpy())[1]]
    least_columns = min(size[-1] * size[-2], len(np.unique(cells % grid.plan.size)) / 2)
    for code in (MEASURED, INDICATED):
        # Blocks within a window's height of one another are one patch, though a fault or a parting is between them.
        joined = ndimage.maximum_filter(grid.spread(result >= code, cells, 0), [*size[:-2], 1, 1])
        patches, _ = ndimage.label(joined, np.ones((3,) * grid.ndim))
        members = pd.DataFrame({"hole": nearest, "column": cells % grid.plan.size}).groupby(patches.ravel()[cells])
        counts = members.transform("nunique")
        is_slight = (counts["hole"] < _HOLES_UNDER_A_PATCH) | (counts["column"] < least_columns)
        result[(result >= code) & is_slight] = code - 1
    return np.asarray(result.clip(UNCLASSIFIED), dtype=np.int8)
