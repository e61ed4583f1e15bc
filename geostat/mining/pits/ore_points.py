"""Where the ore of each block really is, for the pits and the workings that cut through blocks."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import spread_through
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.seam import Seam
from geostat.mining.pits.pit_grid import OrePoints

_POINTS, _MOST_TO_A_NODE = 1_000_000, 64
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


def in_a_volume(
    ground: Ground, domain: str, parts: Discretization, holds: Callable[[Array], Array] | None, near: Array | None
) -> OrePoints:
    """`holds` stands in for a wall that is simulated. With bounds to be `near`, the points go to the blocks there."""
    body, chosen = ground.bodies[domain], np.arange(len(parts.node_cells))
    if near is not None:
        centres, margin = (
            body.frame.inverse(parts.nodes.centres(parts.node_cells)),
            2 * np.linalg.norm(parts.blocks.cell),
        )
        chosen = chosen[((centres > near[0] - margin) & (centres < near[1] + margin)).all(axis=1)]
    count = int(np.clip(_POINTS // max(len(chosen), 1), 1, _MOST_TO_A_NODE))
    points = spread_through(parts.nodes, parts.node_cells[chosen], count)
    inside = (holds(points) if holds else body.contains(points, list(ground.bodies))).reshape(-1, count)
    inside[~inside.any(axis=1)] = True
    sizes = (inside / inside.sum(axis=1, keepdims=True) * parts.node_sizes[chosen, None]).ravel()
    places = body.frame.inverse(points[sizes > 0])
    rows = pd.Index(parts.block_cells).get_indexer(parts.blocks.locate(places))
    places, sizes, rows = places[rows >= 0], sizes[sizes > 0][rows >= 0], rows[rows >= 0]
    missed = np.flatnonzero(np.bincount(rows, minlength=len(parts.block_cells)) == 0)
    places = np.vstack([places, parts.blocks.centres(parts.block_cells[missed])])
    return _of(places, np.append(rows, missed), np.append(sizes, np.ones(len(missed))))


def in_a_sheet(
    ground: Ground, domain: str, parts: Discretization, thickness: Array, middle: Callable[[Array], Array] | None
) -> OrePoints:
    """Through each block's mean thickness: about a lens's `middle`, or under a seam's interpolated roof."""
    pieces = parts.measures.tocoo()
    count = int(np.clip(_POINTS // 4 // pieces.nnz, 1, _MOST_TO_A_NODE))
    rows, cells = np.repeat(pieces.row, count), np.repeat(parts.node_cells[pieces.col], count)
    offsets = (0.5 + np.outer(np.arange(len(rows)), _STEPS)) % 1
    plan = parts.nodes.to_world((parts.nodes.indices(cells) + offsets[:, :2]) * parts.nodes.cell)
    below, body = np.nan_to_num(thickness)[rows], ground.bodies[domain]
    if ground.attitude and middle:
        places = ground.attitude.plane.inverse(np.column_stack([plan, middle(plan) + below * (offsets[:, 2] - 0.5)]))
    else:
        assert isinstance(body, Seam)
        places = np.column_stack([plan, np.minimum(body.roof(plan), ground.surface(plan)) - below * offsets[:, 2]])
    return _of(places, rows, np.repeat(pieces.data, count))


def _of(places: Array, rows: Array, sizes: Array) -> OrePoints:
    return OrePoints(places, rows, ratio(sizes, np.bincount(rows, sizes)[rows]))


def stretches(parts: Discretization, surface: Callable[[Array], Array]) -> Array:
    """Each block's thickness over its true thickness, from the slope of a surface that it follows."""
    centres, step = parts.blocks.centres(parts.block_cells), min(parts.blocks.cell) / 2
    slopes = [(surface(centres + way) - surface(centres - way)) / (2 * step) for way in step * np.eye(2)]
    return np.asarray(np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2), np.float32)
