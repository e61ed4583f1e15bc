"""What every body answers: which samples are its own, in what frame its grade is continuous, and where it is.

The two kinds that have no geometry of their own are here too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns
from geostat.core.geometry.grid import Grid

if TYPE_CHECKING:
    from geostat.mining.geology.draws import GeometrySampler


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates as they are. Another frame changes heights, and leaves x and y alone."""

    height: ClassVar[str] = "Elevation"

    def forward(self, points: Array) -> Array:
        return points

    def inverse(self, points: Array) -> Array:
        return points

    def nodes_in(self, nodes: Grid, columns: Array) -> tuple[Grid, Array]:
        """The nodes' grid in this frame, and those of its cells under these columns of the plan that can matter."""
        return nodes, (np.arange(0, nodes.size, nodes.plan.size)[:, None] + columns).ravel()


class Shape(Protocol):
    """Where a body's nodes are in each realization, before the ground clips them."""

    def spans(self, cells: Array, realizations: slice, values: Columns) -> tuple[Array, Array]:
        """The bottom and the top (node, realization) of each node, as elevations. `values` are those simulated."""


class Shares(NamedTuple):
    """Of some nodes: each one's `expected` share, and how many of its `points` each realization holds."""

    cells: Array
    expected: Array
    counts: Array
    points: int


@dataclass(frozen=True, eq=False)
class Body:
    """One domain. As it stands here it fills all that the ground offers it; each kind narrows that."""

    domain: str

    layered: ClassVar[bool] = False
    """A hole crosses it once, and it is mined as one layer."""
    fills_its_nodes: ClassVar[bool] = True
    """Otherwise each realization gives it some of them."""
    uncovered: ClassVar[str] = "The boundary and the topography."
    """What of its geometry no interval allows for."""

    @property
    def competes(self) -> bool:
        """Otherwise it is made so as never to meet the others, as the seams of a stack are."""
        return True

    @property
    def frame(self) -> Frame:
        return Frame()

    def holds(self, samples: pd.DataFrame) -> Array:
        return np.asarray(samples["domain"] == self.domain)

    def contains(self, points: Array, rivals: Collection[str]) -> Array:
        """Which points, in its frame, can be its own. `rivals` are the domains whose outlines hold them too."""
        return np.ones(len(points), bool)

    def may_hold(self, blocks: Grid) -> Array | None:
        """Which blocks it can reach at all, if it is much smaller than their box."""
        return None

    def crosses(self, nodes: Grid) -> Array | None:
        """Which nodes its wall may pass through, if it knows."""
        return None

    def shares(
        self, nodes: Grid, cells: Array, sizes: Array, spans: tuple[Array, Array], draws: GeometrySampler
    ) -> Shares | None:
        """If its wall is simulated. The cells have these `sizes` and `spans` of height left in the ground."""
        return None

    def bedding(self, places: Array) -> Array:
        """The height of a surface that it lies parallel to, from which the ground learns how it tilts within a node."""
        return np.zeros(len(places))

    def shape(self, nodes: Grid, columns: Array, draws: GeometrySampler) -> Shape | None:
        """None if each node is simply its own cell."""
        return None

    def occupied(self, cells: Array, draws: GeometrySampler) -> Array | None:
        """For each realization, a packed bit for each of these nodes that is its own; None if all always are."""
        return None


@dataclass(frozen=True, eq=False)
class Outline(Body):
    """A layer of unknown depth. It fills its outline, and no surface can cut it."""

    stacked: bool = field(default=False, kw_only=True)

    layered = True

    @property
    def competes(self) -> bool:
        return not self.stacked


@dataclass(frozen=True, eq=False)
class ImageBody(Body):
    """It is wherever a realization of the geology has one of its `codes`, which no other domain has."""

    codes: Sequence[int]

    competes = False
    fills_its_nodes = False
    uncovered = "Whether the training image is like this ground."

    def occupied(self, cells: Array, draws: GeometrySampler) -> Array:
        return np.array([np.packbits(np.isin(np.load(path).ravel()[cells], self.codes)) for path in draws.images])
