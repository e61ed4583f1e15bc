"""The nearest points to many targets. Far from the holes, this is several times as quick as scipy's tree."""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute import spill
from geostat.core.compute.compiled import uncounted
from geostat.core.compute.parallel import map_parts
from geostat.core.geometry.grid import EVEN_STEPS
from geostat.core.geometry.neighbours import Queue, farthest_of, find_nearest, new_queue
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.geometry.tree import Tree, build_tree

_TARGETS_AT_A_TIME, _NUDGE = 100_000, 1e-9


def nearest_point(points: Array, targets: Array, reach: float = np.inf) -> tuple[Array, Array]:
    """For each target, the distance to it and its row; infinity and -1 if none is within the reach."""
    # Rounding, which differs from one length unit to another, must not choose between points that are equally near.
    nudge = _NUDGE * np.ptp(points, axis=0).max() * EVEN_STEPS[: points.shape[1]] if len(points) else 0
    distances, rows = nearest_points(points - nudge, targets, 1, reach)
    return distances[:, 0], rows[:, 0]


def nearest_points(
    points: Array, targets: Array, count: int, reach: float = np.inf, holes: Array | None = None
) -> tuple[Array, Array]:
    """The same for so many (target, point), nearest first. With their `holes`, each is from another hole."""
    quota = int(holes is not None)
    tree = build_tree(in_three_dimensions(points), np.zeros(len(points), np.int64) if holes is None else holes)
    squares, rows = np.full((len(targets), count), np.inf), np.full((len(targets), count), -1)

    def fill(part: slice) -> None:
        places = in_three_dimensions(targets[part])
        _fill_nearest(tree, places, float(reach) ** 2, quota, new_queue(tree), rows[part], squares[part])

    map_parts(fill, list(spill.slices(len(targets), _TARGETS_AT_A_TIME)), is_local=True)
    return np.sqrt(squares, out=squares), rows


@uncounted
def _fill_nearest(
    tree: Tree, targets: Array, reach: float, per_hole: int, queue: Queue, rows: Array, squares: Array
) -> None:
    for t in range(len(targets)):
        target, own_reach = (targets[t, 0], targets[t, 1], targets[t, 2]), reach
        if t and rows[t - 1, -1] >= 0:
            own_reach = min(reach, farthest_of(tree, rows[t - 1], target))
        find_nearest(tree, target, own_reach, (np.int64(0), per_hole), np.int64(-1), queue, rows[t], squares[t])
