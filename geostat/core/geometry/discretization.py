"""Nodes, and how much of each block each of them stands for."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from geostat.core import size_caps
from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import cell_shares

_BYTES_A_NODE = 300
_USUAL_NODES, _MOST_USUAL_NODES = 150_000, 2_000_000
# Ground outside a seam's boundary that must still be simulated, for the seams under it, weighs this little.
TRACE = 1e-12


@dataclass(frozen=True, eq=False)
class Discretization:
    """`measures` (blocks by nodes) holds areas in 2-D and volumes in 3-D, in the study's length unit.

    Only the cells that take part are listed. The nodes may lie in an unfolded space; the blocks are in the real one.
    """

    blocks: Grid
    block_cells: Array
    nodes: Grid
    node_cells: Array
    measures: sparse.csc_array
    context: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, blocks: Grid, nodes: Grid, node_cells: Array, block_cells: Array, measures: Array) -> Discretization:
        """From pieces, each of one node in one block."""
        kept = measures > 0
        if not kept.any():
            raise InputError("No block lies inside the domain. Check the boundary, the surfaces and the topography.")
        rows, row = _distinct(block_cells[kept], blocks.size)
        columns, column = _distinct(node_cells[kept], nodes.size)
        matrix = sparse.csc_array((measures[kept], (row, column)), shape=(len(rows), len(columns)))
        return cls(blocks, rows, nodes, columns, matrix)

    @cached_property
    def sizes(self) -> Array:
        """The area or volume of each block that is inside the domain."""
        return np.asarray(self.measures.sum(axis=1))

    def __getstate__(self) -> dict[str, Any]:
        """A worker is given what it would have to read the whole model for."""
        return vars(self) | {"sizes": self.sizes}

    @property
    def node_sizes(self) -> Array:
        return np.asarray(self.measures.sum(axis=0))

    @property
    def inside(self) -> Array:
        return holds_ground(self.blocks, self.sizes)

    @property
    def nodes_inside(self) -> Array:
        return holds_ground(self.nodes, self.node_sizes)

    def centres(self) -> pd.DataFrame:
        return pd.DataFrame(self.blocks.centres(self.block_cells), columns=list("xyz")[: self.blocks.ndim])

    def centroids(self) -> pd.DataFrame:
        """The middle of each block's nodes, in the nodes' space."""
        sums = np.zeros((len(self.block_cells), self.nodes.ndim))
        for start in range(0, len(self.node_cells), 1_000_000):
            part = slice(start, start + 1_000_000)
            sums += self.measures[:, part] @ (self.nodes.centres(self.node_cells[part]) - self.nodes.corner)
        return pd.DataFrame(sums / self.sizes[:, None] + self.nodes.corner, columns=list("xyz")[: self.nodes.ndim])


class Filling(NamedTuple):
    """How a domain fills some of its nodes in some realizations. Arrays are (node, realization)."""

    shares: Array
    """Of each node's measure."""
    means: Columns
    """What the blocks average by area, such as the depth."""
    matrix: sparse.coo_array | None = None
    """Where nodes move among the blocks: their measures, (block, realization) by (node, realization)."""


class Presence(Protocol):
    def fill(self, nodes: slice, realizations: slice, values: Columns) -> Filling: ...


def holds_ground(grid: Grid, sizes: Array) -> Array:
    """Which cells weigh more than a trace."""
    return np.asarray(sizes > 100 * TRACE * math.prod(grid.cell))


def _distinct(cells: Array, size: int) -> tuple[Array, Array]:
    used = np.zeros(size, bool)
    used[cells] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[cells]


def default_nodes(block: Sequence[float], blocks: float, sample_length: float | None = None) -> tuple[int, ...]:
    """Nodes to a block: up to 4 x 4 in plan, fewer on a large model, and in height about one to a sample."""
    layers = () if len(block) == 2 else (int(np.clip(round(block[2] / (sample_length or block[2])), 1, 4)),)
    budget = 20_000 if len(block) == 2 else _USUAL_NODES
    side = int(np.clip(math.sqrt(budget / (blocks * math.prod(layers))), 2, 4))
    if layers and blocks * side**2 * layers[0] > _MOST_USUAL_NODES:
        layers = (min(layers[0], 2),)
        side = 2 if blocks * 4 * layers[0] <= _MOST_USUAL_NODES else 1
    return (side, side, *layers)


def require_affordable(blocks: Grid, nodes: Sequence[int]) -> None:
    count = blocks.size * math.prod(nodes)
    if count > size_caps.NODES or blocks.plan.size > size_caps.BLOCKS_IN_PLAN:
        raise InputError(
            f"model.block {[*blocks.cell]} makes {blocks.size:,} blocks and {count:,} nodes, which would need about "
            f"{count * _BYTES_A_NODE / 2**30:,.0f} GB of memory; the limits are "
            f"{size_caps.NODES:,} nodes, and {size_caps.BLOCKS_IN_PLAN:,} blocks in plan. Use larger blocks, "
            "and check the length unit and the boundary."
        )


def holding_blocks(blocks: Grid, nodes: Grid, cells: Array, parts: Sequence[int]) -> Array:
    indices = np.unravel_index(cells, nodes.array_shape)
    return np.asarray(
        np.ravel_multi_index([i // n for i, n in zip(indices, parts[::-1], strict=True)], blocks.array_shape)
    )


def in_outline(blocks: Grid, parts: Sequence[int], outline: shapely.Geometry) -> Discretization:
    """2-D: each node stands for the exact area of its cell inside the outline."""
    nodes = blocks.refined(parts)
    cells, areas = np.arange(nodes.size), cell_shares(nodes, outline) * math.prod(nodes.cell)
    return Discretization.of(blocks, nodes, cells, holding_blocks(blocks, nodes, cells, parts), areas)
