"""The order in which nodes are simulated, and each node's neighbours among what is known by then."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import inlined, kernel, uncounted
from geostat.core.compute.parallel import map_parts
from geostat.core.geometry.neighbours import Queue, find_nearest, new_queue
from geostat.core.geometry.tree import Tree
from geostat.core.variograms.in_lanes import beyond_every_range

# Nodes are shuffled within tiles of this many steps of their level, which keeps a large grid's memory reads close.
_TILE, _SMALL_TILE, _NODES_THAT_FIT_THE_CACHE = (64, 64, 16), (16, 16, 4), 30_000
# At most one node in eight of a level is known when the level starts, and a corner sees one eighth of the offsets.
_OFFSETS_PER_NEIGHBOUR = 64
# Where nodes far outnumber samples, it pays to mark those that need not search the samples at all.
_CLEAR_OFFSETS, _NODES_TO_A_SAMPLE = 160, 10


class Level(NamedTuple):
    """The nodes of one multigrid level, tile by tile, and the steps to their possible neighbours, nearest first."""

    nodes: Array
    tile_starts: Array
    offsets: Array
    distances: Array
    lattice: Array
    """Its nodes stand on a grid of their own, with a margin that no offset passes: for each axis the shift that
    takes an index there, the margin, and the stride in memory."""
    steps: Array
    """The offsets on that grid."""
    clear: Array
    """For each place on that grid, how many of the offsets are nearer than any sample, at least."""


class Neighbourhood(NamedTuple):
    """The rules of the search. Places are in the grid's own frame, measured from its first node."""

    cell: Array
    samples: Array
    tree: Tree
    nearness: Array
    """Maps a separation to the space in which the nearest neighbours are chosen."""
    ellipsoid: Array
    """Maps a separation to the space in which the search radius is 1; all zeros if it is unlimited."""
    quotas: tuple[int, int]


class Scratch(NamedTuple):
    """For one node at a time: the steps to its nearest known nodes and their rows, and its nearest samples."""

    queue: Queue
    steps: Array
    step_rows: Array
    found: Array
    distances: Array

    @classmethod
    def of(cls, tree: Tree, most: int) -> "Scratch":
        nodes = np.empty(most + 1, np.uint32), np.empty(most + 1, np.int32)
        return cls(new_queue(tree), *nodes, np.empty(most, np.int64), np.empty(most))


def multigrid(indices: Array, free: Array, shape: Array, rules: Neighbourhood, neighbours: int) -> list[Level]:
    """Levels from coarse to fine (Tran 1994), so that long ranges are reproduced by a small neighbourhood.

    Each level is about equally spaced along every axis as the variogram sees it: an axis whose cells are far apart in
    that sense, as layers usually are, is filled in at the coarse levels already.
    """
    steps = np.linalg.norm(rules.nearness * rules.cell, axis=0)
    ahead = np.round(np.log2(steps / steps[shape >= min(shape.max(), 2)].min())).clip(0, 10).astype(int)
    coarsest = max(int((np.log2(shape) + ahead * (shape > 1)).max()) - 2, 0)
    bits = np.full(len(indices), 1 << coarsest)
    for axis in range(3):
        bits |= indices[:, axis].astype(np.int64) << ahead[axis]
    bits &= -bits

    def level_of(number: int) -> Level | None:
        nodes = np.flatnonzero((bits == 1 << number) & free).astype(np.int32)
        if not len(nodes):
            return None
        strides = 2 ** np.maximum(number - ahead, 0)
        sizes = strides * (_TILE if len(nodes) <= _NODES_THAT_FIT_THE_CACHE else _SMALL_TILE)
        counts, tiles = shape // sizes + 1, np.zeros(len(nodes), np.int32)
        for axis in (2, 1, 0):
            tiles = tiles * int(counts[axis]) + (indices[nodes, axis] >> int(np.log2(sizes[axis])))
        starts = np.concatenate([[0], np.cumsum(np.bincount(tiles))])
        # Numbers of 16 bits are sorted by their digits, which is several times as quick.
        order = np.argsort(tiles.astype(np.min_scalar_type(len(starts))), kind="stable")
        offsets = _nearest_offsets(shape, strides, rules, _OFFSETS_PER_NEIGHBOUR * neighbours)
        return _on_a_lattice(nodes[order], starts, *offsets, strides, shape, rules)

    numbers = range(coarsest + 1)
    is_large = len(indices) > _NODES_THAT_FIT_THE_CACHE
    levels = map_parts(level_of, numbers, is_local=True) if is_large else list(map(level_of, numbers))
    return [level for level in levels[::-1] if level]


def _on_a_lattice(
    nodes: Array, starts: Array, offsets: Array, distances: Array, strides: Array, shape: Array, rules: Neighbourhood
) -> Level:
    counts, margins = (shape - 1) // strides + 1, np.abs(offsets // strides).max(axis=0, initial=0)
    sizes = np.cumprod([1, *(counts + 2 * margins)])
    lattice = np.array([np.log2(strides).round(), margins, sizes[:3]], np.int64)
    looked_at = distances[: _CLEAR_OFFSETS * (len(nodes) > _NODES_TO_A_SAMPLE * len(rules.samples))]
    clear = np.full(sizes[3], max(len(looked_at) - 1, 0), np.uint8)
    if len(looked_at):
        to_nearness = rules.nearness * rules.cell * strides
        reach = np.sqrt(looked_at[-1]) * np.linalg.norm(np.linalg.inv(to_nearness), axis=1) * (1 + 1e-6)
        places = rules.samples / rules.cell / strides
        boxes = np.clip([np.ceil(places - reach), np.floor(places + reach) + 1], 0, counts).astype(np.int64)
        _clear_of_samples(places, boxes, to_nearness, looked_at, lattice, clear)
    return Level(nodes, starts, offsets, distances, lattice, offsets // strides @ sizes[:3], clear)


@kernel
def _clear_of_samples(
    places: Array, boxes: Array, to_nearness: Array, distances: Array, lattice: Array, clear: Array
) -> None:
    for sample in range(len(places)):
        for k in range(boxes[0, sample, 2], boxes[1, sample, 2]):
            for j in range(boxes[0, sample, 1], boxes[1, sample, 1]):
                for i in range(boxes[0, sample, 0], boxes[1, sample, 0]):
                    x, y, z, gap = i - places[sample, 0], j - places[sample, 1], k - places[sample, 2], 0.0
                    for axis in range(3):
                        gap += (to_nearness[axis, 0] * x + to_nearness[axis, 1] * y + to_nearness[axis, 2] * z) ** 2
                    at = i + lattice[1, 0] + (j + lattice[1, 1]) * lattice[2, 1] + (k + lattice[1, 2]) * lattice[2, 2]
                    while clear[at] > 0 and distances[clear[at] - 1] >= gap * (1 - 1e-5):
                        clear[at] -= 1


@inlined
def _place(indices: Array, node: Integer, lattice: Array) -> int:
    at = 0
    for axis in range(3):
        at += ((indices[node, axis] >> lattice[0, axis]) + lattice[1, axis]) * lattice[2, axis]
    return at


@kernel
def mark_known(nodes: Array, indices: Array, level: Level, known: Array) -> None:
    for node in nodes:
        known[_place(indices, node, level.lattice)] = node + 1


def _nearest_offsets(shape: Array, stride: Array, rules: Neighbourhood, count: int) -> tuple[Array, Array]:
    per_radius = np.linalg.norm(np.linalg.inv(rules.nearness * rules.cell * stride), axis=1)
    most, radius = (shape - 1) // stride, 1 / per_radius.max()
    half = np.minimum(np.ceil(radius * per_radius), most)
    while half.sum() < most.sum() and np.prod(2 * half + 1) < 2 * count:
        radius *= 1.2
        half = np.minimum(np.ceil(radius * per_radius), most)
    offsets = stride * (np.indices(tuple(2 * half.astype(int) + 1)).reshape(3, -1).T - half.astype(int))
    offsets = offsets[offsets.any(axis=1) & (np.square(offsets * rules.cell @ rules.ellipsoid.T).sum(axis=1) <= 1)]
    distances = np.square(offsets * rules.cell @ rules.nearness.T).sum(axis=1)
    # Equally far steps keep their order whatever the rounding, which differs from one length unit to another.
    nearest = np.argsort(distances.astype(np.float32), kind="stable")[:count]
    return np.ascontiguousarray(offsets[nearest]), distances[nearest]


def shuffled(level: Level, random: np.random.Generator, step: int) -> Iterator[Array]:
    """The level's path, so many nodes at a time."""
    waiting = level.nodes[:0]
    for start, stop in pairwise(np.unique(level.tile_starts)):
        waiting = np.concatenate([waiting, random.permutation(level.nodes[start:stop])])
        while len(waiting) >= step:
            yield waiting[:step]
            waiting = waiting[step:]
    if len(waiting):
        yield waiting


@uncounted
def find_neighbours(
    path: Array,
    indices: Array,
    level: Level,
    rules: Neighbourhood,
    scratch: Scratch,
    known: Array,
    rows: Array,
    separations: Array,
) -> None:
    """For each node of the path, fill the rows of its neighbours and their separations from it.

    Nodes come first in the numbering of rows, then samples. `known` is the level's grid, holding 1 + the row of
    each visited node, and 0 elsewhere. `separations` is (chunk, axis, neighbour, lane), as the solver takes it.
    """
    _, _, offsets, offset_distances, lattice, jumps, clear = level
    cell, samples, tree, nearness, ellipsoid, quotas = rules
    most, lanes = rows.shape[1], separations.shape[3]
    queue, steps, step_rows, found, distances = scratch
    for t in range(len(path)):
        i, j, k = np.int64(indices[path[t], 0]), np.int64(indices[path[t], 1]), np.int64(indices[path[t], 2])
        nodes, at = 0, _place(indices, path[t], lattice)
        for step in range(len(jumps)):
            row = known[np.uint64(at + jumps[step])] - 1
            steps[np.uint64(nodes)], step_rows[np.uint64(nodes)] = step, row
            nodes += row >= 0
            if nodes == most:
                break
        known[at], chunk, lane = path[t] + 1, np.uint64(t // lanes), np.uint64(t % lanes)
        if nodes == most and steps[most - 1] < clear[at]:
            for slot in range(most):
                rows[t, slot] = step_rows[slot]
                for axis in range(3):
                    separations[chunk, axis, slot, lane] = offsets[steps[slot], axis] * cell[axis]
            continue

        x, y, z = i * cell[0], j * cell[1], k * cell[2]
        centre = (
            nearness[0, 0] * x + nearness[0, 1] * y + nearness[0, 2] * z,
            nearness[1, 0] * x + nearness[1, 1] * y + nearness[1, 2] * z,
            nearness[2, 0] * x + nearness[2, 1] * y + nearness[2, 2] * z,
        )
        reach = offset_distances[steps[most - 1]] if nodes == most else np.inf
        near = find_nearest(tree, centre, reach, quotas, np.int64(-1), queue, found, distances)

        node = sample = slot = 0
        while slot < most:
            if sample < near and (node == nodes or distances[sample] <= offset_distances[steps[node]]):
                row = found[sample]
                dx, dy, dz = samples[row, 0] - x, samples[row, 1] - y, samples[row, 2] - z
                sample += 1
                radius = 0.0
                for axis in range(3):
                    radius += (ellipsoid[axis, 0] * dx + ellipsoid[axis, 1] * dy + ellipsoid[axis, 2] * dz) ** 2
                if radius > 1:
                    continue
                row += len(indices)
            elif node < nodes:
                step, row = steps[node], step_rows[node]
                dx, dy, dz = offsets[step, 0] * cell[0], offsets[step, 1] * cell[1], offsets[step, 2] * cell[2]
                node += 1
            else:
                row, (dx, dy, dz) = path[t], beyond_every_range(slot)
            rows[t, slot] = row
            separations[chunk, 0, slot, lane] = dx
            separations[chunk, 1, slot, lane] = dy
            separations[chunk, 2, slot, lane] = dz
            slot += 1
