"""Zones that cross the domains, such as those of weathering: one under another, parted by surfaces."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.findings import ZONES_IN_A_SEAM
from geostat.mining.blocks.layouts import Layout, OrePoints

Heights = Callable[[Array], Array] | float
KEYS = ("above", "density", "limits", "sums")
# Of the ground under which two surfaces cross. Drawn surfaces often touch; more than this is no slip of the pen.
_TRACE, _MOST_CROSSED = 0.002, 0.5
_MOSTLY, _MOST_CUT = 0.9, 0.2


@dataclass(frozen=True, eq=False)
class Zoning:
    """From the top down. Each zone lies above its floor, and the last has none."""

    floors: Mapping[str, Heights | None]

    @classmethod
    def of(cls, zones: Mapping[str, Mapping[str, Any]]) -> Zoning:
        for keys in zones.values():
            for key in keys:
                require_choice(key, KEYS, "key of a zone")
        floors = {name: keys.get("above") for name, keys in zones.items()}
        require_one_under_another({name: floor is not None for name, floor in floors.items()})
        return cls(floors)

    def at(self, places: Array) -> Array:
        """The name of the zone at each place."""
        return np.asarray(np.take(list(self.floors), self._shares_at(places, 0.0).argmax(axis=0)))

    def shares(self, layout: Layout, points: OrePoints | None = None) -> dict[str, Array]:
        """Of each block's part of the domain. `points` are needed where its nodes are not in the real ground."""
        if points is None and layout.nodes.ndim == 2:
            raise InputError("Zones need blocks with elevations. A study can set a seam or a lens in the ground.")
        points, height = (layout.points(), layout.nodes.cell[2]) if points is None else (points, 0.0)
        by_point = self._shares_at(points.places, height)
        return {name: points.share_of(own, len(layout.sizes)) for name, own in zip(self.floors, by_point, strict=True)}

    def require_order(self, places: Array) -> None:
        """Over these places in plan. Where two floors cross, the upper zone keeps the ground."""
        heights = dict(zip(self.floors, self._heights(places), strict=False))
        for upper, lower in pairwise(heights):
            rise = heights[lower] - heights[upper]
            crossed = float(np.mean(rise > 1e-6))
            what = f"zones.{lower}.above is up to {rise.max():.3g} higher than zones.{upper}.above"
            what += f", over {crossed:.0%} of the model"
            if crossed > _MOST_CROSSED:
                raise InputError(f"{what}, so the zones overlap. List them from the top down, each with its own floor.")
            if crossed > _TRACE:
                warn("zones-overlap", f"{what}. The zones overlap there, and {upper} keeps that ground.")

    def _heights(self, places: Array) -> list[Array]:
        distinct, rows = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
        plan = np.column_stack([distinct.real, distinct.imag])
        floors = [floor for floor in self.floors.values() if floor is not None]
        return [floor(plan)[rows] if callable(floor) else np.full(len(places), float(floor)) for floor in floors]

    def _shares_at(self, places: Array, height: float) -> Array:
        """(zone, place), of a cell of this height about each place."""
        above = [((places[:, 2] - floor) / max(height, 1e-9) + 0.5).clip(0, 1) for floor in self._heights(places)]
        return np.diff(np.maximum.accumulate([*above, np.ones(len(places))]), axis=0, prepend=0)


def require_one_under_another(has_a_floor: Mapping[str, bool]) -> None:
    if not has_a_floor:
        raise InputError("Give at least one zone.")
    *upper, last = has_a_floor
    for name in upper:
        if not has_a_floor[name]:
            raise InputError(
                f"zones.{name} has no `above`, so it overlaps every zone after it. Give it the surface of its floor, "
                "and list the zones from the top down."
            )
    if has_a_floor[last]:
        raise InputError(
            f"zones.{last} has an `above`, so the ground under it is in no zone. Add a last zone with none."
        )


def doubt_cut_seams(shares: Mapping[str, Mapping[str, Array]], areas: Mapping[str, Array]) -> None:
    """By domain: each zone's share of its blocks, and their areas."""
    cut = sum(areas[name] @ (np.max(list(own.values()), axis=0) < _MOSTLY) for name, own in shares.items())
    if (share := cut / sum(own.sum() for own in areas.values())) > _MOST_CUT:
        warn(
            ZONES_IN_A_SEAM,
            f"A zone's floor runs inside the seam over {100 * share:.0f} % of its area. There each zone has the whole "
            "seam's grades, and its cut-offs are tested on those.",
        )
