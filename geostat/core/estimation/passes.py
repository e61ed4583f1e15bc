"""Search passes: a target takes its samples from the first pass that it satisfies."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.compute.parallel import as_finished, map_parts
from geostat.core.errors import InputError, counted, require_choice
from geostat.core.geometry.anisotropy import require_vertical_range
from geostat.core.geometry.neighbours import Queue, farthest_of, find_nearest, new_queue
from geostat.core.geometry.points import Points
from geostat.core.geometry.search import Search
from geostat.core.geometry.tree import Tree, build_tree

RECORDED = ("pass", "samples", "holes", "distance")
"""Of each target. The distance is the mean of its samples', in a straight line."""
USUAL_SAMPLES = 48
_NEIGHBOURS_AT_A_TIME, _OCTANTS = 200_000, 8
_PARTS_WORTH_TELLING_OF = 50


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
    record: Array
    """(target, `RECORDED` but the pass)."""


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

    def estimated(
        self, places: Array, skipped_holes: Array, estimate: Callable[[Found], Columns], names: Sequence[str]
    ) -> Columns:
        """These columns of what `estimate` gives the targets, and their record; NaN where no pass is satisfied."""
        columns = {name: np.full(len(places), np.nan) for name in (*names, *RECORDED)}
        origin = self.points.xyz.min(axis=0)

        def fill(number: int, tree: Tree, targets: Array) -> None:
            found = self._nearest(tree, number, targets, places[targets], skipped_holes[targets], origin)
            if len(found.targets):
                parts = estimate(found) | dict(zip(RECORDED, (number, *found.record.T), strict=True))
                for name, column in columns.items():
                    column[found.targets] = parts[name]

        for number, rules in enumerate(self.passes, 1):
            waiting = np.flatnonzero(np.isnan(columns["pass"]))
            step = max(_NEIGHBOURS_AT_A_TIME // rules.most_of(len(self.points.xyz)), 1)
            tree = build_tree((self.points.xyz - origin) @ rules.matrix.T, self.points.holes)
            parts = [waiting[part] for part in spill.slices(len(waiting), step)]
            if len(parts) > _PARTS_WORTH_TELLING_OF:
                as_finished(partial(fill, number, tree), parts, f"parts of search pass {number}", is_local=True)
            else:
                map_parts(partial(fill, number, tree), parts, is_local=True)
        return columns

    def values(self, rows: Array, places: Array) -> Array:
        """Of these samples, as each target sees them; zero where it has none."""
        values = np.where(rows >= 0, self.points.values[rows, 0], 0)
        if self.high_grade is None:
            return values
        is_far = self._distances(rows, places) > self.high_grade.within
        return np.where(is_far & (rows >= 0), np.minimum(values, self.high_grade.above), values)

    def _distances(self, rows: Array, places: Array) -> Array:
        return np.asarray(np.sqrt(sum((self.points.xyz[rows, axis] - places[:, [axis]]) ** 2 for axis in range(3))))

    def _nearest(self, tree: Tree, number: int, targets: Array, places: Array, skipped: Array, origin: Array) -> Found:
        rules = self.passes[number - 1]
        most, (per_octant, per_hole) = rules.most_of(len(tree.points)), rules.quotas
        rich, within = np.zeros(0, np.int64), 0.0
        if self.high_grade and self.high_grade.beyond == "left_out":
            rich, within = np.flatnonzero(self.points.values[:, 0] > self.high_grade.above), self.high_grade.within
            # Only a search with quotas looks at which samples are barred.
            per_hole = per_hole or most
        rows, squares = np.full((len(places), most), -1), np.full((len(places), most), np.inf)
        xyz, record, near_the_origin = self.points.xyz, np.zeros((len(places), 3)), places - origin
        limits = _Limits(rules.reach, (per_octant, per_hole), rich, xyz[rich], float(within))
        _fill_nearest(tree, limits, places, near_the_origin @ rules.matrix.T, skipped, new_queue(tree), rows, squares)
        _fill_record(xyz, self.points.holes, places, rows, record)
        satisfies = (record[:, 0] >= rules.min_samples) & (record[:, 1] >= rules.min_holes)
        found = (targets, rows, squares, record)
        return Found(number, *(found if satisfies.all() else (part.compress(satisfies, axis=0) for part in found)))


class _Limits(NamedTuple):
    reach: float
    quotas: tuple[int, int]
    rich: Array
    rich_places: Array
    within: float


@uncounted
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
        centre, reach = (centres[t, 0], centres[t, 1], centres[t, 2]), limits.reach
        if t and rows[t - 1, -1] >= 0 and skipped[t] == skipped[t - 1] and not (limits.quotas[0] or len(limits.rich)):
            reach = min(reach, farthest_of(tree, rows[t - 1], centre))
        find_nearest(tree, centre, reach, limits.quotas, skipped[t], queue, rows[t], squares[t])


@kernel
def _fill_record(xyz: Array, holes: Array, places: Array, rows: Array, record: Array) -> None:
    last_taken_by = np.full(holes.max() + 1, -1)
    for t in range(len(places)):
        x, y, z = places[t, 0], places[t, 1], places[t, 2]
        samples, from_holes, distance = 0, 0, 0.0
        for slot in range(rows.shape[1]):
            row = rows[t, slot]
            if row >= 0:
                samples += 1
                from_holes += last_taken_by[holes[row]] != t
                last_taken_by[holes[row]] = t
                distance += math.sqrt((xyz[row, 0] - x) ** 2 + (xyz[row, 1] - y) ** 2 + (xyz[row, 2] - z) ** 2)
        record[t, 0], record[t, 1], record[t, 2] = samples, from_holes, distance / samples
