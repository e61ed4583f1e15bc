"""Centring the ensemble on the samples' mean.

A variance that is uncertain, a tail that is extrapolated and scores that are not normal in pairs all move the mean of
a skewed variable. So each field gets two corrections. Its levels keep well-drilled ground at the grade of the holes in
that ground. A shift of its mean then centres the whole, and a node follows that only as far as no hole settles it.
Both are found on trial realizations from a stream of their own, so they depend on no realization that is used.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array, Columns, spread_by_weight
from geostat.core.compute.parallel import map_parts
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.lattice import Lattice
from geostat.core.geometry.spacing import informed_spacing
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.simulation.levels import Amounts, DrilledGround, Levels
from geostat.core.transforms.presence import presence_name
from geostat.core.variograms.models import Variogram

OverTrials = Callable[[Array], float]
_NODES_TO_A_SAMPLE, _NODES = 16, (2500, 150_000)
_TRIALS, _VALUES = (25, 200), 500_000
_LARGEST_SHIFT, _STEP, _ROUNDS = 2.0, 0.05, 4
# Where the nodes follow less of a shift than this, the holes have settled the mean, and the shift fades out.
_LEAST_FOLLOWED = 0.2


def centred(
    groups: Sequence[Group],
    grid: Grid,
    cells: Array,
    sizes: Array,
    seed: int,
    context: Mapping[str, Array] | None = None,
) -> list[Group]:
    """The groups, shifted so that their expected means over these cells, each of its size, are their `means`."""
    if not any(group.means for group in groups):
        return list(groups)
    groups = [replace(group, shifts={}, levels=None) for group in groups]
    samples = max(len(group.fields[0].points.xyz) for group in groups)
    rows, shares = _thinned(sizes, int(np.clip(_NODES_TO_A_SAMPLE * samples, *_NODES)))
    context = {name: values[rows] for name, values in (context or {}).items()}
    simulation = Simulation(groups, grid, cells[rows], seed, name="centring", context=context, sharing_a_variogram=5)
    batches = max(int(np.clip(_VALUES // len(rows), *_TRIALS)) // simulation.batch_size, 1)
    fields = [(batch, number) for batch in range(batches) for number in range(len(simulation.fields))]
    drawn = map_parts(partial(_trial, simulation), fields)
    scores = {name: np.hstack([each[name] for each in drawn if name in each]) for name in simulation.factors}
    trials = _Trials(simulation, shares, scores, _rises(simulation, scores), {})
    # A seam's grades average by its thickness, so that is centred first.
    thickness = {"thickness", presence_name("thickness")}
    order = sorted(range(len(groups)), key=lambda number: thickness.isdisjoint(groups[number].variables))
    found = {number: trials.centre(number) for number in order}
    return [found[number] for number in range(len(groups))]


def _rises(simulation: Simulation, scores: Columns) -> Columns:
    """From the first trials again, with every mean higher by 1."""
    raised = [replace(group, shifts=dict.fromkeys(_outputs(group), (1.0, 0.0))) for group in simulation.groups]
    fields = [(0, number) for number in range(len(simulation.fields))]
    drawn = map_parts(partial(_trial, simulation.with_groups(raised)), fields)
    higher = {name: values for each in drawn for name, values in each.items()}
    return {
        name: (values - scores[name][:, : values.shape[1]]).mean(axis=1)[:, None] for name, values in higher.items()
    }


def _outputs(group: Group) -> list[str]:
    return [name for field in group.fields for name in field.model.variables]


def _trial(simulation: Simulation, part: tuple[int, int]) -> Columns:
    return simulation.field_scores(part[1], part[0], range(simulation.batch_size))


class _Moves(NamedTuple):
    """For each of a group's fields."""

    levels: Levels | None
    shifts: Array
    doubts: Array


@dataclass(frozen=True)
class _Trials:
    simulation: Simulation
    shares: Array
    scores: Columns
    rises: Columns
    """How far each node follows a rise of its field's mean: little among holes, and wholly far from them."""
    values: Columns
    """Of the groups that are centred so far."""

    def centre(self, number: int) -> Group:
        group = self.simulation.groups[number]
        outputs, whole = _outputs(group), self._whole(number)
        none = np.zeros(len(outputs))
        followed = np.array([self.shares @ self.rises[name][:, 0] for name in outputs]).clip(0)
        # About the shift that moves the nodes by 1 on average, but fading out with what they follow.
        leverage = followed / (followed**2 + _LEAST_FOLLOWED**2)

        def solved(over_trials: OverTrials, moves: Callable[[Array], _Moves]) -> Array:
            def means(unknown: Array) -> Array:
                values = self.values | self._restored(number, moves(unknown))
                return np.array([_mean_of(name, group, values, over_trials, self.shares) for name in whole])

            return _solved(means, np.array(list(whole.values())), len(outputs)) if whole else none

        def amounts(levels: Levels) -> dict[str, Amounts]:
            values = self.values | self._restored(number, _Moves(levels, none, none))
            return {name: Amounts(*(each.mean(axis=1) for each in _amounts(name, group, values))) for name in whole}

        drilled = self._drilled(number)
        levels = drilled.levels(outputs, amounts) if drilled else None
        # The model and the samples can disagree in scores, whose declustered mean is zero, and in the median trial's
        # values. Either may be the one that errs, so each realization's shift varies by that much.
        in_scores = np.array([np.mean(self.shares @ self.scores[name]) for name in outputs])
        in_values = followed * solved(np.median, lambda shifts: _Moves(levels, shifts, none))
        doubts = leverage * np.hypot(in_scores, in_values)
        shifts = leverage * followed * solved(np.mean, lambda shifts: _Moves(levels, shifts, doubts))
        if group.is_presence or "thickness" in group.variables:
            self.values.update(self._restored(number, _Moves(levels, shifts, doubts)))
        pairs = np.column_stack([shifts, doubts]).tolist()
        return replace(group, levels=levels, shifts=dict(zip(outputs, pairs, strict=True)))

    def _whole(self, number: int) -> Mapping[str, float]:
        group = self.simulation.groups[number]
        if group.means and group.evidence and group.evidence.is_sparse:
            return group.evidence.towards_kriging(group.means, self._models(number), self._places, self.shares)
        return group.means

    def _drilled(self, number: int) -> DrilledGround | None:
        group, grid = self.simulation.groups[number], self.simulation.grid
        if not (group.takes_levels and group.means) or group.evidence is None or group.evidence.is_sparse:
            return None
        shares, wanted = {}, {}
        for name in group.means:
            closeness, wanted[name] = group.evidence.in_drilled_ground(name, self._models(number), self._places)
            shares[name] = closeness * self.shares
        lattice = Lattice.through(grid, grid.indices(self.simulation.cells))
        spacing = informed_spacing(group.evidence.samples)
        return DrilledGround(lattice, lattice.places_of(self._places), spacing, shares, wanted)

    def _models(self, number: int) -> list[Variogram]:
        """Those of its presence, if it has one, or what is present would have to make up the difference."""
        groups = self.simulation.groups
        fields = groups[number - 1 if groups[number].absence else number].fields
        return [field.model.direct(name) for field in fields for name in field.model.variables]

    @cached_property
    def _places(self) -> Array:
        return self.simulation.grid.centres(self.simulation.cells)

    def _restored(self, number: int, moves: _Moves) -> Columns:
        nodes, count = next(iter(self.scores.values())).shape
        step, group = _VALUES // count, self.simulation.groups[number]
        draws = np.vstack([self.simulation.doubts(field, np.arange(count)) for field in group.fields])
        shifts = (moves.shifts[:, None] + moves.doubts[:, None] * draws).astype(np.float32)
        levels = np.zeros((len(shifts), nodes, 1), np.float32)
        if moves.levels:
            levels[:, :, 0] = [moves.levels.at(name, self._places) for name in _outputs(group)]
            levels[:, self.simulation.sweeps[number][0].pinned] = 0

        def restored(start: int) -> Columns:
            rows = slice(start, min(start + step, nodes))
            scores = {
                name: self.scores[name][rows] + level[rows] + self.rises[name][rows] * shift
                for name, level, shift in zip(_outputs(group), levels, shifts, strict=True)
            }
            earlier = {name: column[rows] for name, column in self.values.items()}
            return self.simulation.restore(number, rows, scores, earlier)[0]

        parts = map_parts(restored, range(0, nodes, step), is_local=True)
        return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}


def _amounts(name: str, group: Group, values: Columns) -> Amounts:
    """(node, trial), as `Group.means` averages them."""
    ones = np.ones((len(values[name]), 1))
    if group.is_presence:
        return Amounts(values[name] > 0, ones)
    if name == "thickness" or "thickness" not in values:
        return Amounts(values[name], ones)
    return Amounts(values[name] * values["thickness"], values["thickness"])


def _mean_of(name: str, group: Group, values: Columns, over_trials: OverTrials, shares: Array) -> float:
    content, support = (over_trials(shares @ each) for each in _amounts(name, group, values))
    return content / max(support, 1e-12)


def _thinned(sizes: Array, count: int) -> tuple[Array, Array]:
    """At most so many rows, evenly spread but in no pattern on the grid, and the share that each stands for."""
    rows, shares = np.flatnonzero(sizes), sizes[sizes > 0]
    if len(rows) > count:
        order = np.argsort(np.arange(len(sizes)) + np.random.default_rng(0).uniform(0, len(sizes) / count, len(sizes)))
        rows, shares = np.unique(order[spread_by_weight(sizes[order], count)], return_counts=True)
    return rows, shares / shares.sum()


def _solved(means: Callable[[Array], Array], wanted: Array, count: int) -> Array:
    """Newton's method, by least squares, since a composition has more parts than fields."""
    shifts, best = np.zeros(count), (np.inf, np.zeros(count))
    found = means(shifts)
    slopes = np.column_stack([(means(shifts + _STEP * row) - found) / _STEP for row in np.eye(count)])
    scale = np.maximum(np.linalg.norm(slopes, axis=1), 1e-6 * np.abs(wanted) + 1e-12)
    for _ in range(_ROUNDS + 1):
        gaps = (wanted - found) / scale
        best = min(best, (float(np.linalg.norm(gaps)), shifts), key=lambda each: each[0])
        if best[0] < 1e-3:
            break
        step = np.linalg.lstsq(slopes / scale[:, None], gaps, rcond=0.01)[0]
        moved = np.clip(shifts + step, -_LARGEST_SHIFT, _LARGEST_SHIFT) - shifts
        if np.linalg.norm(moved) < 1e-6:
            break
        before, shifts = found, shifts + moved
        found = means(shifts)
        slopes += np.outer(found - before - slopes @ moved, moved) / (moved @ moved)
    return best[1]
