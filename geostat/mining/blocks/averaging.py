"""From a batch of nodes to a batch of blocks, inside the task that simulated it; and the nodes kept for checks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.spatial.distance import pdist

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute import spill
from geostat.core.geometry.discretization import Discretization, Filling, Presence
from geostat.core.geometry.points import in_three_dimensions, positions
from geostat.core.simulation.joint import Simulation, Slab
from geostat.core.simulation.sequential import pinned_nodes
from geostat.core.variograms.experimental import Lags
from geostat.mining.blocks.grades import TonnageModel
from geostat.mining.blocks.support import Support

_BLOCKS_AT_A_TIME = 20_000
_SUMMED = ("volume", "tonnes")
_SCATTERED, _AT_SAMPLES, _PAIRS_IN_A_LAG, _PAIRED = 4000, 1000, 1500, 1500


class Source(Protocol):
    batch_size: int

    def slabs(self, batch: int, count: int, skip: int = 0) -> Iterator[Slab]: ...


@dataclass(frozen=True, eq=False)
class Averaging:
    """`probes` are nodes whose own values are kept too, for checks at the support of a sample."""

    source: Source
    nodes: Discretization
    rock: TonnageModel
    probes: Array = field(default_factory=lambda: np.zeros(0, int))
    presence: Presence | None = None
    """How much of each node is in the domain, if that differs between realizations."""
    kept: Sequence[str] = ("node", "factor")
    """At the probes: the variables, the fields that were simulated, or the "amount" of each in a unit of ground."""

    @property
    def memory(self) -> int:
        """The bytes that a realization needs while it is made."""
        fields = len(getattr(self.source, "factors", ()))
        return 4 * fields * len(self.nodes.node_cells) + 20 * (fields + 2) * len(self.nodes.block_cells)

    def batch(self, batch: int, count: int, skip: int = 0) -> xr.Dataset:
        """Blocks' `volume` (m3), `tonnes` and mean values. A block with no tonnes has no grades."""
        sums, probed, bounded = self._add_up(batch, count, skip)
        blocks = {name: spill.zeros(values.shape, np.float32) for name, values in sums.items()}
        for part in spill.slices(len(self.nodes.block_cells), _BLOCKS_AT_A_TIME):
            for name, values in blocks.items():
                if name in self.rock.grades:
                    values[part] = ratio(sums[name][part], sums[self.rock.grades[name].support][part])
                else:
                    values[part] = sums[name][part] / (1 if name in _SUMMED else self.nodes.sizes[part, None])
        self._correct_support(blocks)
        variables = {name: (("realization", "block"), values.T) for name, values in blocks.items()}
        # Stacked, since a store takes longer over each array than over its values.
        at_probes = np.concatenate([np.array(list(part.values()), np.float32) for part in probed], axis=1)
        stacked = {
            "_probed": (("_quantity", "realization", "probe"), at_probes.swapaxes(1, 2), {"names": list(probed[0])}),
            "_bounded": (
                ("variable", "realization"),
                np.array(list(bounded.values()), np.int64).reshape(-1, count - skip),
                {"names": list(bounded)},
            ),
        }
        return xr.Dataset(
            variables | stacked, coords={"realization": batch * self.source.batch_size + np.arange(skip, count)}
        )

    @cached_property
    def _support(self) -> Support | None:
        groups = self.source.groups if isinstance(self.source, Simulation) else ()
        fields = [each for group in groups if set(group.variables) & set(self.rock.grades) for each in group.fields]
        varying = [each.expected_model for each in fields if np.ptp(each.points.values) > 0]
        models = [model.direct(name) for model in varying for name in model.variables]
        return Support.of(models, self.nodes) if models else None

    def _correct_support(self, blocks: Columns) -> None:
        # A density that is simulated must stay the block's tonnes over its volume.
        grades = {name: grade for name, grade in self.rock.grades.items() if not grade.is_density}
        if self._support is None or not self._support.axes or not grades:
            return
        for realization in range(blocks["tonnes"].shape[1]):
            values = np.array([blocks[name][:, realization] for name in grades], float)
            own = {name: column[:, realization] for name, column in blocks.items()}
            amounts = np.array([grade.support_in(own) for grade in grades.values()], float)
            for name, corrected in zip(grades, self._support.corrected(values, amounts), strict=True):
                blocks[name][:, realization] = corrected

    def _add_up(self, batch: int, count: int, skip: int) -> tuple[Columns, list[Columns], Columns]:
        """The blocks' sums, the probes' values and the counts of bounded values. The nodes are freed on return."""
        sums: Columns = {}
        probed: list[Columns] = []
        bounded: Columns = {}
        realizations = slice(batch * self.source.batch_size + skip, batch * self.source.batch_size + count)
        for slab in self.source.slabs(batch, count, skip):
            whole = self.rock.amounts(slab.values, self.nodes.nodes.ndim)
            whole |= {name: slab.values[name] for name in self.rock.geometry}
            filling = self.presence.fill(slab.nodes, realizations, slab.values) if self.presence else None
            amounts = {name: values * filling.shares for name, values in whole.items()} if filling else whole
            for name, touched, values in self._in_blocks(slab.nodes, whole, amounts, filling):
                if name not in sums:
                    sums[name] = spill.zeros((len(self.nodes.block_cells), count - skip), float)
                sums[name][touched] += values
            rows = self.probes[(self.probes >= slab.nodes.start) & (self.probes < slab.nodes.stop)] - slab.nodes.start
            # A hole measures a seam as it is there. What a surface cuts from it elsewhere is known without drilling.
            drilled = whole if filling and "uncut" in filling.means else amounts
            kinds = {"node": slab.values, "factor": slab.factors, "amount": drilled}
            probed.append({f"{kind}_{n}": v[rows] for kind in self.kept for n, v in kinds[kind].items()})
            bounded = {name: bounded.get(name, 0) + counts for name, counts in slab.out_of_bounds.items()}
        return sums, probed, bounded

    def _in_blocks(
        self, nodes: slice, whole: Columns, amounts: Columns, filling: Filling | None
    ) -> Iterator[tuple[str, Array | tuple[Array, Array], Array]]:
        """Each amount summed over these nodes, in the blocks that they touch."""
        if filling and filling.matrix is not None:
            touched, moving = _rows_in_use(filling.matrix)
            for name, values in whole.items():
                yield name, np.divmod(touched, values.shape[1]), moving @ values.ravel()
            return
        touched, measures = _rows_in_use(self.nodes.measures[:, nodes].tocoo())
        for name, values in (amounts | (filling.means if filling else {})).items():
            yield name, touched, measures @ values


def _rows_in_use(matrix: sparse.coo_array) -> tuple[Array, sparse.csr_array]:
    rows, used = pd.factorize(matrix.row)
    return used, sparse.csr_array((matrix.data, (rows, matrix.col)), shape=(len(used), matrix.shape[1]))


def of_kind(batch: xr.Dataset, kind: str) -> Columns:
    """A batch's `node`, `factor` or `amount` values at the probes."""
    named = zip(batch["_probed"].attrs["names"], batch["_probed"].values, strict=True)
    return {name.removeprefix(f"{kind}_"): values for name, values in named if name.startswith(f"{kind}_")}


def moved_to_bounds(batch: xr.Dataset) -> Columns:
    """How many nodes of each realization had an impossible value."""
    return dict(zip(batch["_bounded"].attrs["names"], batch["_bounded"].values, strict=True))


@dataclass(frozen=True, eq=False)
class Probes:
    """Nodes that hold samples, and nodes scattered evenly over the domain (in 3-D, whole columns of them)."""

    nodes: Array
    cells: Array
    xyz: Array
    scattered: Array

    @classmethod
    def choose(cls, nodes: Discretization, samples: pd.DataFrame) -> Probes:
        random, grid = np.random.default_rng(0), nodes.nodes
        holding = random.permutation(pinned_nodes(positions(samples), grid, nodes.node_cells)[0])[:_AT_SAMPLES]
        inside = nodes.nodes_inside
        rank = random.random(grid.plan.size)[nodes.node_cells % grid.plan.size]
        scattered = inside & (rank <= np.quantile(rank[inside], min(_SCATTERED / inside.sum(), 1)))
        chosen = np.union1d(holding, np.flatnonzero(scattered))
        return cls(
            chosen,
            nodes.node_cells[chosen],
            in_three_dimensions(grid.centres(nodes.node_cells[chosen])),
            scattered[chosen],
        )

    @cached_property
    def _pairs_found(self) -> dict[str, list[Array]]:
        return {}

    def pairs(self, lags: Lags) -> list[Array]:
        """For each lag, a sample of the pairs of scattered probes that fall in it: rows of two probes."""
        if repr(lags) not in self._pairs_found:
            self._pairs_found[repr(lags)] = self._pairs(lags)
        return self._pairs_found[repr(lags)]

    def _pairs(self, lags: Lags) -> list[Array]:
        random, rows = np.random.default_rng(0), np.flatnonzero(self.scattered)
        if lags.is_vertical:
            rows = rows[np.lexsort(self.xyz[rows].T[::-1])][:_PAIRED]
        else:
            rows = random.permutation(rows)[:_PAIRED]
        xyz = self.xyz[rows] - self.xyz[0]
        xyz = xyz @ lags.plane.axes.T if lags.plane and not lags.is_vertical else xyz
        is_kept = pdist(xyz[:, :2]) < 1e-6 if lags.is_vertical else pdist(xyz[:, 2:]) <= lags.max_rise
        slots = np.minimum(np.ceil(pdist(xyz) / lags.lag - 1e-9), lags.count + 1).astype(np.int16) * is_kept
        in_lags = (np.flatnonzero(slots == slot + 1) for slot in range(lags.count))
        chosen = (random.choice(pairs, min(len(pairs), _PAIRS_IN_A_LAG), replace=False) for pairs in in_lags)
        return [rows[_ends_of(pairs, len(rows))] for pairs in chosen]


def _ends_of(pairs: Array, count: int) -> Array:
    """The two places of each of these pairs, as `pdist` numbers them."""
    starts = np.concatenate([[0], np.cumsum(np.arange(count - 1, 0, -1))])
    first = np.searchsorted(starts, pairs, side="right") - 1
    return np.column_stack([first, pairs - starts[first] + first + 1])
