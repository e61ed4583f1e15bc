"""Several variables on one set of nodes: their fields simulated, their transforms undone, their bounds applied."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.lattice import Lattice
from geostat.core.simulation.centres import Evidence
from geostat.core.simulation.graph import lazy_variables
from geostat.core.simulation.levels import Levels
from geostat.core.simulation.local_moments import LocalMoments
from geostat.core.simulation.sequential import Draw, Field, Sweep
from geostat.core.simulation.streams import stream
from geostat.core.simulation.uncertainty import Candidate
from geostat.core.transforms.chain import Chain
from geostat.core.transforms.normal_score import NormalScores

_VALUES_AT_A_TIME, _VALUES_IN_THE_CACHE, SMALLEST_TASK = 500_000, 100_000, 5
# By nodes times variables. Larger batches share more of the solving, until memory says otherwise.
_BATCH_SIZES = ((100_000, 25), (500_000, 50), (12_000_000, 25), (30_000_000, 10), (np.inf, 5))
# With few samples the histogram is itself in doubt, which reaches every node. So does a share of any shift: all of it
# with this many.
_SAMPLES_FOR_A_HISTOGRAM = 20


@dataclass(frozen=True)
class Absence:
    """`variable` has its `value` wherever an earlier group's `presence` is not positive."""

    presence: str
    variable: str
    value: float


@dataclass(frozen=True, eq=False)
class Group:
    """Variables that share a chain of transforms, and the fields at the end of that chain."""

    variables: Sequence[str]
    chain: Chain
    fields: Sequence[Field]
    bounds: Mapping[str, Sequence[float]] = dataclasses.field(default_factory=dict)
    context: Mapping[str, Array] = dataclasses.field(default_factory=dict)
    """What the chain reads beside the variables (coordinates for a trend, say), at the fields' samples."""
    means: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """The declustered means to centre it on: of a presence its share, and of a seam's grade its mean by thickness."""
    shifts: Mapping[str, Sequence[float]] = dataclasses.field(default_factory=dict)
    """The mean and standard deviation of what a realization adds to each field's mean."""
    is_presence: bool = False
    """Its one variable is positive where another is present."""
    absence: Absence | None = None
    evidence: Evidence | None = None
    """That of the `means`."""
    takes_levels: bool = True
    levels: Levels | None = None
    """What is added to each field at every node that holds no sample, to keep drilled ground at its holes' mean."""

    def without_uncertainty(self) -> Group:
        """One model, no centring, and no value beyond the samples' extremes."""
        steps = [step.without_tails() if isinstance(step, NormalScores) else step for step in self.chain.transforms]
        fields = [replace(field, posterior=None) for field in self.fields]
        return replace(self, chain=Chain(steps), fields=fields, shifts={}, levels=None)


class Slab(NamedTuple):
    """Some of a batch's nodes. Arrays are (node, realization)."""

    nodes: slice
    values: Columns
    factors: Columns
    out_of_bounds: Columns


class _Moments(NamedTuple):
    """Of some realizations of a field. Arrays are (variable, 1, realization)."""

    means: Array
    deviations: Array
    added: Array
    """To every node that holds no sample."""


def _primes() -> Iterator[int]:
    return (n for n in itertools.count(2) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))


class Simulation:
    """Realizations of groups of variables on some cells of a grid, a batch at a time.

    A batch shares a path, and its size depends on the problem alone. Any part of it can be simulated without the rest.
    So realization k is the same whatever the workers, and however many realizations are asked for.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        grid: Grid,
        cells: Array,
        seed: int,
        *,
        name: str = "",
        context: Mapping[str, Array] | None = None,
        sharing_a_variogram: int | None = None,
        pins: bool = True,
    ) -> None:
        stream(seed)
        self.groups, self.grid, self.cells, self.seed, self.name = groups, grid, cells, seed, name
        self.context = dict(context or {})
        self.sweeps = [[Sweep(field, grid, cells, pins) for field in group.fields] for group in groups]
        self._moments: dict[str, LocalMoments] = {}
        self._find_local_moments()
        self.variables = [variable for group in groups if not group.is_presence for variable in group.variables]
        self.factors = [v for group in groups for field in group.fields for v in field.model.variables]
        # Steps by the roots of distinct primes spread any run of realizations evenly over all the drawn parameters.
        roots = (
            root % 1 for root in map(math.sqrt, _primes()) if 0.15 < root % 1 < 0.85 and abs(root % 1 - 0.5) > 0.05
        )
        self._steps = {
            field.model.variables[0]: np.fromiter(itertools.islice(roots, 1 + 3 * len(field.model.variables)), float)
            for group in groups
            for field in group.fields
        }
        self._offsets = {
            names[0]: stream(seed, name, *names, "parameters").random(len(self._steps[names[0]]))
            for names in (field.model.variables for field, _ in self.fields)
        }
        values = len(cells) * len(self.factors)
        self.batch_size = next(size for most, size in _BATCH_SIZES if values <= most)
        # A variogram of its own costs a realization its own weights, which is cheap where it matters: on small studies.
        drawn = len(cells) * sum(
            len(field.posterior.candidates) > 1 for group in groups for field in group.fields if field.posterior
        )
        usual = 1 if drawn <= 30_000 else 5 if drawn <= 200_000 else self.batch_size
        self.sharing_a_variogram = max(sharing_a_variogram or 1, usual)

    def without_uncertainty(self) -> Simulation:
        return self.with_groups([group.without_uncertainty() for group in self.groups])

    def with_groups(self, groups: Sequence[Group]) -> Simulation:
        """The same fields, with other shifts or no uncertainty. It shares the sweeps, which depend on neither."""
        other = copy(self)
        other.groups = groups
        other._find_local_moments()
        return other

    def _find_local_moments(self) -> None:
        for field, sweep in self.fields:
            name, surprises = field.model.variables[0], field.posterior.surprises if field.posterior else None
            if surprises is not None and name not in self._moments:
                lattice = Lattice.through(self.grid, sweep.indices[:, : self.grid.ndim])
                self._moments[name] = LocalMoments.of(field.points, field.model.direct(name), surprises, lattice)

    def lazily(self, realizations: int) -> xr.Dataset:
        return lazy_variables(self.on_grid, self.variables, self.grid, realizations, self.batch_size)

    def on_grid(self, batch: int, count: int) -> Array:
        """(realization, variable, [z,] y, x), with NaN where nothing is simulated."""
        shape, whole = (count, len(self.variables), self.grid.size), len(self.cells) == self.grid.size
        values = np.empty(shape, np.float32) if whole else np.full(shape, np.nan, np.float32)
        for slab in self.slabs(batch, count, values_at_a_time=_VALUES_IN_THE_CACHE):
            for place, name in enumerate(self.variables):
                values[:, place, slab.nodes if whole else self.cells[slab.nodes]] = slab.values[name].T
        return values.reshape(*shape[:2], *self.grid.array_shape)

    @property
    def fields(self) -> list[tuple[Field, Sweep]]:
        groups = zip(self.groups, self.sweeps, strict=True)
        return [pair for group, sweeps in groups for pair in zip(group.fields, sweeps, strict=True)]

    def field_scores(self, number: int, batch: int, wanted: range) -> Columns:
        field, sweep = self.fields[number]
        return dict(zip(field.model.variables, self._simulate(field, sweep, batch, wanted), strict=True))

    def doubts(self, field: Field, realizations: Array) -> Array:
        """Standard normal draws (variable, realization), by which each realization's shift varies."""
        return np.asarray(special.ndtri(self._chances(field, realizations)[:, -len(field.model.variables) :].T))

    def slabs(self, batch: int, count: int, skip: int = 0, values_at_a_time: int = _VALUES_AT_A_TIME) -> Iterator[Slab]:
        """The first `count` realizations of a batch, but for the first `skip`, in the data's units."""
        factors = Columns()
        for number in range(len(self.fields)):
            factors |= self.field_scores(number, batch, range(skip, count))
        for nodes in spill.slices(len(self.cells), values_at_a_time // self.batch_size):
            values, bounded = Columns(), Columns()
            scores = {name: column[nodes] for name, column in factors.items()}
            for number in range(len(self.groups)):
                own, moved = self.restore(number, nodes, scores, values)
                values, bounded = values | own, bounded | moved
            yield Slab(nodes, values, scores, bounded)

    def restore(self, number: int, nodes: slice, scores: Columns, earlier: Columns) -> tuple[Columns, Columns]:
        """The values at some nodes of the group of this number, and how many were moved to a bound."""
        group, sweep = self.groups[number], self.sweeps[number][0]
        absence = group.absence
        presence = {absence.presence: earlier[absence.presence]} if absence else {}
        restored = group.chain.inverse(scores | self._context(group, sweep, nodes) | presence)
        values, moved = {name: restored[name] for name in group.variables}, {}
        for name, (low, high) in group.bounds.items():
            moved[name] = ((values[name] < low - 1e-5) | (values[name] > high + 1e-5)).sum(axis=0)
            values[name] = values[name].clip(low, high)
        if absence:
            values[absence.variable] = np.where(presence[absence.presence] > 0, values[absence.variable], absence.value)
        return values, moved

    def _chances(self, field: Field, realizations: Array) -> Array:
        """For each realization, a level for its variogram, and then for each variable's mean, variance and shift."""
        steps = self._steps[field.model.variables[0]]
        offsets = self._offsets[field.model.variables[0]]
        return np.asarray(((offsets + np.outer(realizations, steps)) % 1).clip(1e-9, 1 - 1e-9))

    def _simulate(self, field: Field, sweep: Sweep, batch: int, wanted: range) -> Array:
        first, names = batch * self.batch_size, (self.name, *field.model.variables)
        data, path = field.points.values.T[:, :, None], stream(self.seed, *names, "path", batch)
        if field.posterior is None:
            own = slice(wanted.start, wanted.stop)
            random = stream(self.seed, *names, first)
            alike = Draw(field.model, data.repeat(len(wanted), 2), random, self.batch_size, own)
            return sweep.simulate([alike], path)[0]
        width = self.sharing_a_variogram if len(field.posterior.candidates) > 1 else self.batch_size
        local = self._moments.get(field.model.variables[0])
        draws, drawn = [], []
        at_samples = local.means(local.lattice.places_of(field.points.xyz)) if local else np.asarray
        for start in range(first + wanted.start // width * width, first + wanted.stop, width):
            own = slice(max(first + wanted.start - start, 0), min(first + wanted.stop - start, width))
            candidate = field.posterior.pick(self._chances(field, np.array([start // width]))[0, 0])
            moments = self._drawn_moments(field, candidate, start + np.arange(width)[own])
            means = at_samples(moments.means)
            random = stream(self.seed, *names, start)
            draws.append(Draw(candidate.model, (data - means) / moments.deviations, random, width, own))
            drawn.append(moments)
        parts = sweep.simulate(draws, path, local)
        for nodes in spill.slices(len(self.cells), _VALUES_IN_THE_CACHE // min(width, len(wanted))):
            levels = self._levels_at(field, nodes)
            at_nodes = local.means(sweep.indices[nodes]) if local else np.asarray
            for values, moments in zip(parts, drawn, strict=True):
                means = at_nodes(moments.means)
                values[:, nodes] *= moments.deviations
                values[:, nodes] += means + (levels + moments.added)
        for values in parts:
            sweep.pin(values, data)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def _group_of(self, field: Field) -> Group:
        return next(group for group in self.groups if any(field is each for each in group.fields))

    def _levels_at(self, field: Field, nodes: slice) -> Array:
        """(variable, node, 1)"""
        levels, xyz = self._group_of(field).levels, self.grid.centres(self.cells[nodes])
        found = [levels.at(name, xyz) if levels else np.zeros(1, np.float32) for name in field.model.variables]
        return np.array(found)[:, :, None]

    def _drawn_moments(self, field: Field, candidate: Candidate, realizations: Array) -> _Moments:
        of_means, of_variances, _ = np.hsplit(self._chances(field, realizations)[:, 1:], 3)
        means, deviations = candidate.draw(of_means, of_variances)
        names = field.model.variables
        shifts, doubts = np.array([self._group_of(field).shifts.get(name, (0.0, 0.0)) for name in names]).T
        moves = shifts + doubts * self.doubts(field, realizations).T
        added = moves * min(_SAMPLES_FOR_A_HISTOGRAM / len(field.points.xyz), 1)
        return _Moments(*(each.T[:, None].astype(np.float32) for each in (means + moves, deviations, added)))

    def _context(self, group: Group, sweep: Sweep, nodes: slice) -> Columns:
        """A node that shows a sample takes that sample's context too, so that it gets the sample's value back."""
        if not group.context:
            return {}
        at_nodes = dict(zip("xyz", self.grid.centres(self.cells[nodes]).T, strict=False))
        at_nodes |= {name: values[nodes].copy() for name, values in self.context.items()}
        here = (sweep.pinned >= nodes.start) & (sweep.pinned < nodes.stop)
        for name, at_samples in group.context.items():
            at_nodes[name][sweep.pinned[here] - nodes.start] = at_samples[sweep.pinned_samples[here]]
        return {name: at_nodes[name][:, None] for name in group.context}
