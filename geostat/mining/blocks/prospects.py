"""What stands between the ground and the statement, beside the limits on a block's own values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.mining.blocks.grades import Grade

MINED_OUT, WIDTH, PIT, ISOLATED = "not mined out", "minimum width", "in the pit", "not isolated"
OPEN_PIT, UNDERGROUND = "open pit", "underground"


@dataclass(frozen=True, eq=False)
class Width:
    """The least true thickness that is mined. Waste has a `density`, or else the block's own, and these `grades`."""

    least: float
    density: float | None = None
    grades: Mapping[str, float] = field(default_factory=dict)

    def diluted(self, columns: Columns, grades: Mapping[str, Grade], stretch: Array | float) -> Columns:
        """`stretch` is the blocks' thickness over their true thickness."""
        thickness, ore = columns["thickness"], {name: columns[name] for name in ("volume", "tonnes")}
        added = np.where(ore["tonnes"] > 0, self.least * stretch / np.maximum(thickness, 1e-9) - 1, 0).clip(0)
        waste = {"volume": added * ore["volume"]}
        waste["tonnes"] = waste["volume"] * self.density if self.density else added * ore["tonnes"]
        found = {name: ore[name] + waste[name] for name in ore} | {"thickness": thickness * (1 + added)}
        for name, grade in grades.items():
            share = waste[grade.support] / np.maximum(found[grade.support], 1e-30)
            found[name] = columns[name] + share * (self.grades.get(name, columns[name]) - columns[name])
        return columns | found


@dataclass(frozen=True, eq=False)
class Prospects:
    """Each mapping of arrays is by domain, and then over its blocks."""

    left: Mapping[str, Array] = field(default_factory=dict)
    """The share that is not mined out."""
    width: Width | None = None
    stretches: Mapping[str, Array] = field(default_factory=dict)
    in_pit: Mapping[str, Array] = field(default_factory=dict)
    chances: Mapping[str, Array] = field(default_factory=dict)
    """Of being in a realization's own pit."""
    underground: Mapping[str, Sequence[float]] | None = None
    """The limits outside the pit, in place of those on the same variables. With none, nothing there is stated."""
    smallest_patch: float = 0.0
    isolated: Mapping[str, Array] = field(default_factory=dict)
    """As bits (realization, block)."""

    def columns(self, domain: str, realizations: slice, blocks: slice, count: int) -> Columns:
        """`count` is that of all the domain's blocks."""
        fixed = {"_left": self.left, "_stretch": self.stretches, "_pit": self.in_pit}
        found = {name: each[domain][None, blocks] for name, each in fixed.items() if domain in each}
        if domain in self.isolated:
            found["_isolated"] = np.unpackbits(self.isolated[domain][realizations], axis=1, count=count)[:, blocks] > 0
        return found

    def steps(self, limits: Sequence[str]) -> list[str]:
        """In the order in which a waterfall takes them. Beside a pit, only what is underground has a width."""
        width, below = [WIDTH] * bool(self.width), bool(self.in_pit) and self.underground is not None
        before, after = [MINED_OUT] * bool(self.left) + width * (not below), [PIT] * bool(self.in_pit) + width * below
        return [*before, *limits, *after, *[ISOLATED] * bool(self.isolated)]
