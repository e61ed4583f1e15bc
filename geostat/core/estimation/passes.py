"""Search passes: a target takes its samples from the first pass that it satisfies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.compute.compiled import kernel
from geostat.core.errors import InputError, counted, require_choice
from geostat.core.geometry.anisotropy import require_vertical_range
from geostat.core.geometry.neighbours import Queue, Tree, build_tree, find_nearest, new_queue
from geostat.core.geometry.points import Points
from geostat.core.geometry.search import Search

RECORDED = ("pass", "samples", "holes", "distance")
"""Of each target. The distance is the mean of its samples', in a straight line."""
USUAL_SAMPLES = 48
_NEIGHBOURS_AT_A_TIME, _OCTANTS = 2_000_000, 8


@dataclass(frozen=True, kw_only=True)
class Pass(Search):
    min_holes: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        most = self.max_samples or np.inf
        if self.min_holes > most:
            raise InputError(f"min_holes ({self.min_holes}) is above max_samples ({most}), so it can never be met.")
        if self.max_per_octant and max(self.min_samples, self.min_holes) > _OCTANTS * self.max_per_octant:
            raise InputError(
                f"max_per_octant allows {_OCTANTS * self.max_per_octant} samples in all, so it can never be met."
            )

    def shortfall(self, points: Points) -> str | None:
        """Why no target could ever satisfy it, however wide its ranges."""
        by_hole = np.unique(points.holes, return_counts=True)[1]
        if len(by_hole) < self.min_holes:
            return f"min_holes is {self.min_holes}, and the samples are from {counted(len(by_hole), 'hole')}"
        allowed = int(np.minimum(by_hole, self.max_per_hole or np.inf).sum())
        if allowed >= self.min_samples:
            return None
        quota = f" with max_per_hole at {self.max_per_hole}" if allowed < by_hole.sum() else ""
        return f"min_samples is {self.min_samples}, and{quota} the {counted(len(by_hole), 'hole')} can give {allowed}"


@dataclass(frozen=True)
class HighGrade:
    """A sample `above` this counts in full only `within` this distance. Beyond, it is capped there, or left out."""

    above: float
    within: float
    beyond: Literal["capped", "left_out"] = "capped"

    def __post_init__(self) -> None:
        require_choice(self.beyond, ("capped", "left_out"), "rule for high grades beyond their distance")
        if not (np.isfinite(self.above) and 0 <= self.within < np.inf):
            raise InputError(f"A high grade is `above` a number, `within` a distance; got {self.above}, {self.within}.")


Passes = Sequence[Search | Mapping[str, Any]]
Restriction = HighGrade | Mapping[str, Any]


def checked_passes(passes: Passes) -> list[Pass]:
    """Each from a `Search`, or from a dict of its arguments and `min_holes`."""
    if isinstance(passes, Search | Mapping) or not len(passes):
        raise InputError("Give `passes` as a list, with a search for each.")
    checked = []
    for number, given in enumerate(passes, 1):
        try:
            own = Pass(**_known(given, Pass))
            checked.append(replace(own, max_samples=own.max_samples or max(USUAL_SAMPLES, own.min_samples)))
        except InputError as error:
            raise InputError(f"Pass {number}: {error}") from None
    return checked


def checked_restriction(given: Restriction | None) -> HighGrade | None:
    if isinstance(given, Mapping) and not {"above", "within"} <= set(given):
        raise InputError(f'Give `high_grade` as in {{"above": 20, "within": 15}}; got {given!r:.60}.')
    return None if given is None else HighGrade(**_known(given, HighGrade))


def _known(given: Any, kind: type) -> dict[str, Any]:
    arguments = given if isinstance(given, Mapping) else asdict(given)
    names = [each.name for each in fields(kind)]
    return {require_choice(key, names, "key"): value for key, value in arguments.items() if value is not None}


class Found(NamedTuple):
    """The targets that one pass satisfies. Each has its samples' `rows`, nearest first, and then -1."""

    number: int
    targets: Array
    rows: Array
    squares: Array
    """Of their distances, in the pass's ellipsoid."""


@dataclass(frozen=True, eq=False)
class Searching:
    """One variable's samples, and the rules by which targets take them."""

    points: Points
    passes: Sequence[Pass]
    high_grade: HighGrade | None

    @classmethod
    def of(
        cls, points: Points, ndim: int, search: Search, passes: Passes | None, high_grade: Restriction | None
    ) -> Searching:
        """With no passes, the search is the only one."""
        checked = [Pass(**asdict(search))] if passes is None else checked_passes(passes)
        for each in checked:
            require_vertical_range(each.ranges, ndim)
        return cls(points, checked, checked_restriction(high_grade))

    def in_turn(self, places: Array, skipped_holes: Array) -> Iterator[Found]:
        """Some targets at a time."""
        waiting, origin = np.arange(len(places)), self.points.xyz.min(axis=0)
        for number, rules in enumerate(self.passes, 1):
            tree = build_tree((self.points.xyz - origin) @ rules.matrix.T, self.points.holes)
            most, left = rules.most_of(len(self.points.xyz)), [waiting[:0]]
            for part in spill.slices(len(waiting), max(_NEIGHBOURS_AT_A_TIME // most, 1)):
                targets = waiting[part]
                rows, squares = self._nearest(tree, rules, places[targets] - origin, skipped_holes[targets], origin)
                satisfies = ((rows >= 0).sum(axis=1) >= rules.min_samples) & (self._holes(rows) >= rules.min_holes)
                left.append(targets[~satisfies])
                if satisfies.any():
                    yield Found(number, targets[satisfies], rows[satisfies], squares[satisfies])
            waiting = np.concatenate(left)

    def values(self, rows: Array, places: Array) -> Array:
        """Of these samples, as each target sees them; zero where it has none."""
        values = np.where(rows >= 0, self.points.values[rows, 0], 0)
        if self.high_grade is None:
            return values
        is_far = self._distances(rows, places) > self.high_grade.within
        return np.where(is_far & (rows >= 0), np.minimum(values, self.high_grade.above), values)

    def record(self, found: Found, places: Array) -> Columns:
        is_taken = found.rows >= 0
        distances = np.mean(self._distances(found.rows, places), axis=1, where=is_taken)
        numbers = np.full(len(places), found.number)
        return dict(zip(RECORDED, (numbers, is_taken.sum(axis=1), self._holes(found.rows), distances), strict=True))

    def _distances(self, rows: Array, places: Array) -> Array:
        return np.asarray(np.sqrt(sum((self.points.xyz[rows, axis] - places[:, [axis]]) ** 2 for axis in range(3))))

    def _holes(self, rows: Array) -> Array:
        holes = np.sort(np.where(rows >= 0, self.points.holes[rows], -1), axis=1)
        return np.asarray((np.diff(holes, axis=1, prepend=-1) > 0).sum(axis=1))

    def _nearest(self, tree: Tree, rules: Pass, places: Array, skipped: Array, origin: Array) -> tuple[Array, Array]:
        most, (per_octant, per_hole) = rules.most_of(len(tree.points)), rules.quotas
        rich, within = np.zeros(0, np.int64), 0.0
        if self.high_grade and self.high_grade.beyond == "left_out":
            rich, within = np.flatnonzero(self.points.values[:, 0] > self.high_grade.above), self.high_grade.within
            # Only a search with quotas looks at which samples are barred.
            per_hole = per_hole or most
        rows, squares = np.full((len(places), most), -1), np.full((len(places), most), np.inf)
        limits = _Limits(rules.reach, (per_octant, per_hole), rich, self.points.xyz[rich] - origin, float(within))
        _fill_nearest(tree, limits, places, places @ rules.matrix.T, skipped, new_queue(tree), rows, squares)
        return rows, squares


class _Limits(NamedTuple):
    reach: float
    quotas: tuple[int, int]
    rich: Array
    rich_places: Array
    within: float


@kernel
def _fill_nearest(
    tree: Tree,
    limits: _Limits,
    places: Array,
    centres: Array,
    skipped: Array,
    queue: Queue,
    rows: Array,
    squares: Array,
) -> None:
    """`centres` are the places in the space of the tree."""
    for t in range(len(places)):
        for i in range(len(limits.rich)):
            square = 0.0
            for axis in range(3):
                square += (limits.rich_places[i, axis] - places[t, axis]) ** 2
            queue.barred[limits.rich[i]] = square > limits.within**2
        centre = (centres[t, 0], centres[t, 1], centres[t, 2])
        find_nearest(tree, centre, limits.reach, limits.quotas, skipped[t], queue, rows[t], squares[t])
