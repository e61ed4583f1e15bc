"""The blocks that a pit is dug in: the model's, grown outward and upward to hold the walls."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geostat.core import size_caps
from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.mining.blocks.layouts import OrePoints

Heights = Callable[[Array], Array]
_POINTS_TO_A_SIDE = 3


@dataclass(frozen=True, eq=False)
class PitGrid:
    """`rock` is each cell's share under the `surface`; `spread` has, by domain, each block's share (cell, block)."""

    grid: Grid
    surface: Array
    rock: Array
    spread: Mapping[str, sparse.csc_array]

    @classmethod
    def about(
        cls, cells: Grid, ore: Mapping[str, OrePoints], counts: Mapping[str, int], surface: Heights, slope: float
    ) -> PitGrid:
        """In line with these `cells`, and wide enough for walls of this slope from any of the ore."""
        places = np.vstack([each.places for each in ore.values()])
        steps = np.floor(cells.to_local(places) / cells.cell).astype(int)
        run = 1 / math.tan(math.radians(slope))
        top = float(max(surface(places[:: len(places) // 5000 + 1]).max(), places[:, 2].max()))
        # Higher ground beyond the ore widens the walls in its turn.
        for _ in range(4):
            reach = np.ceil(np.outer((top - places[:, 2]) * run, 1 / np.array(cells.cell[:2]))).astype(int) + 1
            low = np.append((steps[:, :2] - reach).min(axis=0), steps[:, 2].min())
            high = np.append((steps[:, :2] + reach).max(axis=0), (top - 1e-6 - cells.corner[2]) // cells.cell[2])
            shape = (np.maximum(high, steps.max(axis=0)) - low + 1).astype(int)
            corner = cells.to_world(low[None] * np.array(cells.cell))[0]
            grid = Grid(corner.tolist(), cells.cell, shape.tolist(), cells.azimuth)
            if grid.size > size_caps.PIT_BLOCKS:
                raise InputError(
                    f"With its walls the pit's model would have {grid.size:,} blocks, above the limit of "
                    f"{size_caps.PIT_BLOCKS:,}. Use larger blocks, or check the slope and the topography."
                )
            if (heights := _heights_over(grid.plan, surface)).max() <= top + 1e-6:
                break
            top = float(heights.max())
        floors = grid.corner[2] + grid.cell[2] * np.arange(grid.shape[2])
        rock = np.array([((heights - floor) / grid.cell[2]).clip(0, 1).mean(axis=0) for floor in floors], np.float32)
        spread = {
            name: sparse.csc_array((each.shares, (grid.locate(each.places), each.rows)), (grid.size, counts[name]))
            for name, each in ore.items()
        }
        return cls(grid, heights.mean(axis=0).reshape(grid.plan.array_shape), rock.ravel(), spread)

    def gathered(self, values: Mapping[str, Array]) -> Array:
        """Amounts of the domains' blocks, by cell."""
        total = np.zeros(self.grid.size)
        total[self.places_of_ore] = self.at_the_ore(values)
        return total

    @property
    def places_of_ore(self) -> Array:
        return self._spread_together[0]

    def at_the_ore(self, values: Mapping[str, Array]) -> Array:
        """The same, for the `places_of_ore` alone."""
        return np.asarray(self._spread_together[1] @ np.concatenate([values[name] for name in self.spread]))

    @cached_property
    def _spread_together(self) -> tuple[Array, sparse.csr_array]:
        """The cells that hold any ore, and the shares in those of all the domains' blocks."""
        whole = sparse.hstack(list(self.spread.values()), format="csr")
        places = np.flatnonzero(np.diff(whole.indptr))
        return places, whole[places]

    def shares(self, inside: Array) -> dict[str, Array]:
        return {name: (each.T @ inside.ravel()).round(6).astype(np.float32) for name, each in self.spread.items()}

    def floor(self, pit: Array) -> Array:
        """The ground (y, x) once the pit is dug."""
        lowest = self.grid.corner[2] + self.grid.cell[2] * pit.argmax(axis=0)
        return np.asarray(np.where(pit.any(axis=0), np.minimum(lowest, self.surface), self.surface))

    def mesh(self, pit: Array) -> Mesh:
        """The floor of each column that is dug, and the steps between them: just what the statement is inside."""
        floor, plan = self.floor(pit), self.grid.plan
        y, x = np.nonzero(floor < self.surface)
        z, around = floor[y, x], np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
        ends = [plan.to_world((np.column_stack([x, y]) + corner) * plan.cell) for corner in around]
        faces, padded = [np.stack([np.column_stack([each, z]) for each in ends[:4]], axis=1)], np.pad(floor, 1, "edge")
        for side, (i, j) in enumerate(((0, -1), (1, 0), (0, 1), (-1, 0))):
            beside = padded[y + 1 + j, x + 1 + i]
            wall = ((ends[side + 1], z), (ends[side], z), (ends[side], beside), (ends[side + 1], beside))
            faces.append(np.stack([np.column_stack(each) for each in wall], axis=1)[beside > z])
        squares = np.arange(4 * sum(map(len, faces))).reshape(-1, 4)
        whole = Mesh(np.vstack(faces).reshape(-1, 3), np.vstack([squares[:, :3], squares[:, [0, 2, 3]]]))
        return whole.welded() if len(z) else whole


def _heights_over(plan: Grid, surface: Heights) -> Array:
    """(point, column)."""
    fine, side = plan.refined((_POINTS_TO_A_SIDE,) * 2), _POINTS_TO_A_SIDE
    heights = surface(fine.centres()).reshape(plan.shape[1], side, plan.shape[0], side)
    return np.asarray(heights.transpose(1, 3, 0, 2).reshape(side**2, -1))
