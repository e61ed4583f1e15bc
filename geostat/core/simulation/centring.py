"""Centring the ensemble on the samples' mean.

A variance that is uncertain, a tail that is extrapolated and a mean that is estimated in scores all move the mean of
a skewed variable, nearly always upward. So each field gets one more parameter: a shift of its mean, which brings the
expected mean back. A node follows it only as far as no hole settles that node. It is found on trial realizations from a
stream of their own, so it depends on no realization that is used.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostat.core.arrays import Array, Columns, spread_by_weight
from geostat.core.compute.parallel import map_parts
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.transforms.presence import presence_name

_NODES_TO_A_SAMPLE, _NODES = 16, (2500, 150_000)
_TRIALS, _VALUES = (25, 200), 500_000
_LARGEST_SHIFT, _STEP, _ROUNDS = 2.0, 0.1, 4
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
    groups = [replace(group, shifts={}) for group in groups]
    samples = max(len(group.fields[0].points.xyz) for group in groups)
    rows, shares = _thinned(sizes, int(np.clip(_NODES_TO_A_SAMPLE * samples, *_NODES)))
    context = {name: values[rows] for name, values in (context or {}).items()}
    places = in_three_dimensions(grid.centres(cells[rows]))
    centres = [_centre_of(group, places, shares) for group in groups]
    simulation = Simulation(groups, grid, cells[rows], seed, name="centring", context=context, sharing_a_variogram=5)
    batches = max(int(np.clip(_VALUES // len(rows), *_TRIALS)) // simulation.batch_size, 1)
    fields = [(batch, number) for batch in range(batches) for number in range(len(simulation.fields))]
    drawn = map_parts(partial(_trial, simulation), fields)
    scores = {name: np.hstack([each[name] for each in drawn if name in each]) for name in simulation.factors}
    trials = _Trials(simulation, shares, scores, _rises(simulation, scores), {})
    # A seam's grades average by its thickness, so that is centred first.
    thickness = {"thickness", presence_name("thickness")}
    order = sorted(range(len(groups)), key=lambda number: thickness.isdisjoint(groups[number].variables))
    found = {number: trials.centre(number, centres[number]) for number in order}
    return [found[number] for number in range(len(groups))]


def _centre_of(group: Group, places: Array, shares: Array) -> Array:
    means = group.means
    if group.amounts and means:
        models = [field.model.direct(name) for field in group.fields for name in field.model.variables]
        means = group.amounts.halfway_to_kriging(means, models, places, shares)
    return np.array(list(means.values()))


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


@dataclass(frozen=True)
class _Trials:
    simulation: Simulation
    shares: Array
    scores: Columns
    rises: Columns
    """How far each node follows a rise of its field's mean: little among holes, and wholly far from them."""
    values: Columns
    """Of the groups that are centred so far."""

    def centre(self, number: int, wanted: Array) -> Group:
        group = self.simulation.groups[number]
        outputs = _outputs(group)
        followed = np.array([self._means(self.rises[name])[0] for name in outputs]).clip(0)
        kept = followed**2 / (followed**2 + _LEAST_FOLLOWED**2)

        def means(over_trials: Callable[[Array], float], doubts: Array, shifts: Array) -> Array:
            values = self.values | self._restored(number, doubts, shifts)
            return np.array([self._mean_of(name, group, values, over_trials) for name in group.means])

        # The model and the samples can disagree in scores, whose declustered mean is zero, and in the median trial's
        # values. Either may be the one that errs, so each realization's shift varies by that much.
        in_scores = np.abs([self._means(self.scores[name]).mean() for name in outputs])
        doubts = in_scores * followed / (followed**2 + _LEAST_FOLLOWED**2)
        shifts = none = np.zeros(len(outputs))
        if group.means:
            doubts = np.hypot(doubts, kept * _solved(partial(means, np.median, none), wanted, len(outputs)))
            shifts = kept * _solved(partial(means, np.mean, doubts), wanted, len(outputs))
        if group.is_presence or "thickness" in group.variables:
            self.values.update(self._restored(number, doubts, shifts))
        pairs = zip(shifts.tolist(), doubts.tolist(), strict=True)
        return replace(group, shifts=dict(zip(outputs, pairs, strict=True)))

    def _mean_of(self, name: str, group: Group, values: Columns, over_trials: Callable[[Array], float]) -> float:
        """As `Group.means` has it."""
        if group.is_presence:
            return over_trials(self._means(values[name] > 0))
        if name == "thickness" or "thickness" not in values:
            return over_trials(self._means(values[name]))
        thickness = over_trials(self._means(values["thickness"]))
        return over_trials(self._means(values[name] * values["thickness"])) / max(thickness, 1e-12)

    def _restored(self, number: int, doubts: Array, shifts: Array) -> Columns:
        nodes, count = next(iter(self.scores.values())).shape
        step, group = _VALUES // count, self.simulation.groups[number]
        draws = np.vstack([self.simulation.doubts(field, np.arange(count)) for field in group.fields])
        moves = dict(zip(_outputs(group), (shifts[:, None] + doubts[:, None] * draws).astype(np.float32), strict=True))

        def restored(start: int) -> Columns:
            rows = slice(start, min(start + step, nodes))
            scores = {name: self.scores[name][rows] + self.rises[name][rows] * move for name, move in moves.items()}
            earlier = {name: column[rows] for name, column in self.values.items()}
            return self.simulation.restore(number, rows, scores, earlier)[0]

        parts = map_parts(restored, range(0, nodes, step), is_local=True)
        return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}

    def _means(self, values: Array) -> Array:
        return np.asarray(self.shares @ values)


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
