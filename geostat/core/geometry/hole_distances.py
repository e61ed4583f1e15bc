"""How far places are from their nearest holes."""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import kernel
from geostat.core.geometry.neighbours import Queue, Tree, build_tree, find_nearest, new_queue


@kernel
def _fill_hole_distances(tree: Tree, targets: Array, queue: Queue, squares: Array) -> None:
    found = np.empty(squares.shape[1], np.int64)
    for row in range(len(targets)):
        target = (targets[row, 0], targets[row, 1], targets[row, 2])
        find_nearest(tree, target, np.inf, (np.int64(0), np.int64(1)), np.int64(-1), queue, found, squares[row])


def distances_to_holes(targets: Array, points: Array, holes: Array, count: int) -> Array:
    """From each target to the nearest sample of each of its `count` nearest holes; infinite where holes run out."""
    tree = build_tree(points, holes)
    squares = np.full((len(targets), count), np.inf)
    _fill_hole_distances(tree, targets, new_queue(tree), squares)
    return np.asarray(np.sqrt(squares))
