"""The rules of mining, as they bear on each block: old workings, a minimum width, a pit, a pillar, and stopes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.mining.blocks.grades import Grade

MINED_OUT, WIDTH, PIT, ISOLATED = "not mined out", "minimum width", "in the pit", "not isolated"
PILLAR, SHAPES, DILUTION = "crown pillar", "in stopes", "internal dilution"
OPEN_PIT, UNDERGROUND = "open pit", "underground"
OF_ITS_STOPE, OF_THE_WALL = "_stope's ", "_wall's "
"""Before a variable's name, among a block's columns."""

ByDomain = Mapping[str, Array]


def with_waste(columns: Columns, waste: Columns, grades: Mapping[str, Grade]) -> Columns:
    """The `waste` has a volume, tonnes and some grades. Of any other it takes the block's own."""
    mixed = {name: columns[name] + waste[name] for name in ("volume", "tonnes")}
    for name, grade in grades.items():
        own = np.nan_to_num(columns[name])
        share = 0 if grade.weighted_by else waste[grade.support] / np.maximum(mixed[grade.support], 1e-30)
        mixed[name] = own + share * (waste.get(name, own) - own)
    return columns | mixed


@dataclass(frozen=True, eq=False)
class Width:
    """The least true thickness that is mined. Waste has a `density`, or else the block's own, and these `grades`."""

    least: float
    density: float | None = None
    grades: Mapping[str, float] = field(default_factory=dict)

    def waste(self, columns: Columns) -> Columns:
        """What each block takes in, with a seam's new thickness."""
        if "thickness" in columns:
            wanted = self.least * columns.get("_stretch", 1.0) / np.maximum(columns["thickness"], 1e-9)
        else:
            wanted = columns["_stretch"]
        added = np.where(columns["tonnes"] > 0, wanted - 1, 0).clip(0)
        waste = {"volume": added * columns["volume"]}
        waste["tonnes"] = waste["volume"] * self.density if self.density else added * columns["tonnes"]
        waste |= {name: columns.get(OF_THE_WALL + name, np.array(grade)) for name, grade in self.grades.items()}
        return waste | ({"thickness": columns["thickness"] * (1 + added)} if "thickness" in columns else {})


@dataclass(frozen=True, eq=False)
class InStopes:
    """Each block's `shares` in the stopes that are stated, and the cubic metres of those that it stands for.

    A stope's volume is the same in every realization, so waste fills whatever of these `rooms` the block does not.
    """

    shares: ByDomain
    rooms: ByDomain
    grades: Mapping[str, ByDomain]
    """By variable: the expected grade of each block's stopes."""
    waste_density: float
    waste_grades: Mapping[str, float]
    passed: Sequence[tuple[str, float, float]]
    """The limits that they were tested on."""

    def waste(self, ore: Columns, room: Array) -> Columns:
        volume = room - ore["volume"]
        grades = {name: np.array(grade) for name, grade in self.waste_grades.items()}
        return {"volume": volume, "tonnes": volume * self.waste_density, **grades}


@dataclass(frozen=True, eq=False)
class Prospects:
    """Each mapping of arrays is by domain, and then over its blocks."""

    left: ByDomain = field(default_factory=dict)
    """The share that is not mined out."""
    width: Width | None = None
    stretches: ByDomain = field(default_factory=dict)
    """A seam's thickness over its true thickness. In a volume, the minimum width over the true thickness."""
    in_pit: ByDomain = field(default_factory=dict)
    chances: ByDomain = field(default_factory=dict)
    """Of being in a realization's own pit."""
    underground: Mapping[str, Sequence[float]] | None = None
    """The limits outside the pit, in place of those on the same variables. With none, nothing there is stated."""
    smallest_patch: float = 0.0
    isolated: ByDomain = field(default_factory=dict)
    """As bits (realization, block)."""
    walls: Mapping[str, ByDomain] = field(default_factory=dict)
    """By variable: the grade of the wall rock."""
    crown_pillar: float | None = None
    in_pillar: ByDomain = field(default_factory=dict)
    stopes: InStopes | None = None

    def columns(self, domain: str, realizations: slice, blocks: slice, count: int) -> Columns:
        """`count` is that of all the domain's blocks."""
        fixed = {"_left": self.left, "_stretch": self.stretches, "_pit": self.in_pit, "_pillar": self.in_pillar}
        fixed |= {OF_THE_WALL + name: grades for name, grades in self.walls.items()}
        if stopes := self.stopes:
            fixed |= {"_stopes": stopes.shares, "_room": stopes.rooms}
            fixed |= {OF_ITS_STOPE + name: grades for name, grades in stopes.grades.items()}
        found = {name: arrays[domain][None, blocks] for name, arrays in fixed.items() if domain in arrays}
        if domain in self.isolated:
            found["_isolated"] = np.unpackbits(self.isolated[domain][realizations], axis=1, count=count)[:, blocks] > 0
        return found

    def steps(self, limits: Sequence[str]) -> list[str]:
        """In the order in which a waterfall takes them. Beside a pit, only what is underground has a width."""
        is_below_a_pit = self.in_pit and self.underground is not None
        before = {MINED_OUT: self.left, WIDTH: self.width and not is_below_a_pit}
        after = {PIT: self.in_pit, PILLAR: self.in_pillar, WIDTH: self.width and is_below_a_pit}
        after |= {SHAPES: bool(self.stopes), DILUTION: bool(self.stopes), ISOLATED: self.isolated}
        return [*filter(before.get, before), *limits, *filter(after.get, after)]

    def of_other_blocks(self, domain: str, rows: Array, sizes: Array) -> Prospects:
        """For blocks that lie at these rows of a domain's, and are so many times their size."""

        def at_rows(arrays: ByDomain) -> dict[str, Array]:
            return {domain: arrays[domain][rows]} if domain in arrays else {}

        stopes = self.stopes and replace(
            self.stopes,
            shares=at_rows(self.stopes.shares),
            rooms={domain: self.stopes.rooms[domain][rows] * sizes},
            grades={name: at_rows(grades) for name, grades in self.stopes.grades.items()},
        )
        return replace(
            self,
            left=at_rows(self.left),
            stretches=at_rows(self.stretches),
            in_pit=at_rows(self.in_pit),
            in_pillar=at_rows(self.in_pillar),
            walls={name: at_rows(grades) for name, grades in self.walls.items()},
            isolated={},
            stopes=stopes,
        )
