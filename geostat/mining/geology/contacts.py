"""Bodies whose contacts are simulated from the holes. Each realization gives a place to one of them at most."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.compute.parallel import as_finished, map_parts
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.meshes import Mesh, isosurface
from geostat.core.geometry.points import positions
from geostat.mining.geology.body import Body, Shares
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.walls import TRIALS, Wall, interpolation, simulated_wall
from geostat.mining.geology.zones import Zone

_POINTS, _MOST_TO_A_NODE, _AT_A_TIME, _TO_CENTRE_BY = 700_000, 12, 60_000, 60_000
_CELLS_OF_A_SOLID = 150_000


@dataclass(frozen=True, eq=False)
class Contacts(Body):
    """`zones` are those of all the domains, in the order in which they take the ground."""

    zones: Sequence[Zone]

    competes = False
    uncovered = (
        "Whether the logs are read rightly, and any mineralised material beyond the ground that the holes inform."
    )

    @property
    def own_zones(self) -> list[Zone]:
        return [each for each in self.zones if self.domain in each.domains]

    @property
    def corners(self) -> Array:
        return np.vstack([zone.plane.inverse(zone.hull) for zone in self.own_zones])

    def may_hold(self, blocks: Grid) -> Array:
        centres, margin = blocks.centres(), float(np.linalg.norm(blocks.cell)) / 2
        return np.asarray(
            np.any([zone.reaches(zone.plane.forward(centres), margin) for zone in self.own_zones], axis=0)
        )

    def shares(
        self, nodes: Grid, cells: Array, sizes: Array, spans: tuple[Array, Array], draws: GeometrySampler
    ) -> Shares:
        if "shares" not in draws.kept:
            draws.kept["geology"], draws.kept["shares"] = _simulate(self.zones, nodes, cells, sizes, spans, draws)
        return draws.kept["shares"][self.domain]  # type: ignore[no-any-return]

    def median_shape(self, draws: GeometrySampler, left: Callable[[Array], Array]) -> Mesh:
        """Where half of the trial realizations have it. `left` says which places the ground has not cut."""
        geology: Geology = draws.kept["geology"]
        own = (each for each in geology.zones if self.domain in each.zone.domains)
        return Mesh.joined([self._median_of(each, left) for each in own])

    def _median_of(self, drawn: _DrawnZone, left: Callable[[Array], Array]) -> Mesh:
        zone = drawn.zone
        low, high = zone.hull.min(axis=0), zone.hull.max(axis=0)
        if zone.middle and drawn.outer:
            low[2], high[2] = (
                1.2 * np.array([0, drawn.outer.grid.shape[2]]) * drawn.outer.grid.cell[2]
                + 1.2 * drawn.outer.grid.corner[2]
            )
        layers = 40 if zone.middle else 50
        side = np.sqrt(np.prod((high - low)[:2]) * layers / _CELLS_OF_A_SOLID)
        cell = np.array([side, side, (high[2] - low[2]) / layers])
        grid = Grid((low - cell).tolist(), cell.tolist(), (np.ceil((high - low) / cell) + 2).tolist())
        places = grid.centres()
        places[:, 2] += np.tile(drawn.lift(places[: grid.plan.size]), grid.shape[2])
        places, chances = zone.plane.inverse(places), np.zeros(grid.size)

        def find_chances(rows: Array) -> None:
            chances[rows] = Geology([drawn]).at(places[rows])(TRIALS)[self.domain].mean(axis=1)

        parts = np.array_split(np.flatnonzero(left(places)), grid.size // _AT_A_TIME + 1)
        map_parts(find_chances, parts, is_local=True)
        inner = chances.reshape(grid.array_shape)[1:-1, 1:-1, 1:-1]
        return isosurface(np.pad(inner, 1) - 0.501, places)


@dataclass(frozen=True, eq=False)
class _DrawnZone:
    """The `outer` wall parts the zone from the rest. Each of the `inner` parts a domain from those after it."""

    zone: Zone
    outer: Wall | None
    inner: Sequence[Wall | None]
    heights: tuple[Grid, Array] | None

    def lift(self, places: Array) -> Array:
        """The height of a sheet's middle."""
        return interpolation(self.heights[0], places) @ self.heights[1] if self.heights else np.zeros(len(places))

    def unfolded(self, points: Array, margin: float = 0.0) -> tuple[Array, Array]:
        """Which of these real places it reaches, and those in its own space."""
        places = self.zone.plane.forward(points)
        rows = np.flatnonzero(self.zone.reaches(places, margin))
        return rows, places[rows] - np.outer(self.lift(places[rows]), (0, 0, 1))


@dataclass(frozen=True, eq=False)
class Geology:
    zones: Sequence[_DrawnZone]

    def at(self, points: Array) -> Callable[[slice], dict[str, Array]]:
        """What says, for some columns of the walls, whether each domain has each place (place, realization)."""
        found: list[tuple[Sequence[str], Array, list[Any]]] = []
        for each in self.zones:
            rows, places = each.unfolded(points)
            found.append(
                (each.zone.domains, rows, [wall and wall.at(places) for wall in (each.outer, *each.inner, None)])
            )

        def domains(columns: slice) -> dict[str, Array]:
            free, held = np.ones((len(points), columns.stop - columns.start), bool), dict[str, Array]()
            for names, rows, (outer, *inner) in found:
                left = free[rows] & (outer(columns) > 0 if outer else True)
                free[rows] &= ~left
                for name, wall in zip(names, inner, strict=True):
                    own = left & (wall(columns) > 0 if wall else True)
                    held.setdefault(name, np.zeros_like(free))[rows] |= own
                    left = left & ~own
            return held

        return domains


def _drawn(zone: Zone, draws: GeometrySampler, number: int) -> _DrawnZone:
    drawn = _DrawnZone(zone, None, [], _heights(zone))
    markers = zone.markers.assign(z=zone.markers["z"] - drawn.lift(positions(zone.markers)))
    inner = []
    for place, name in enumerate(zone.domains[:-1]):
        rest = markers[markers["inside"] & markers["domain"].isin(zone.domains[place:])]
        inner.append(
            simulated_wall(zone, rest.assign(inside=rest["domain"] == name), False, draws, f"{name} within {number}")
        )
    return replace(drawn, outer=simulated_wall(zone, markers, True, draws, f"zone {number}"), inner=inner)


def _heights(zone: Zone) -> tuple[Grid, Array] | None:
    """A sheet's middle, on a grid."""
    if zone.middle is None:
        return None
    low, high = zone.hull.min(axis=0), zone.hull.max(axis=0)
    counts = np.append(np.clip(8 * (high - low)[:2] // zone.spacing, 8, 200), 1)
    grid = Grid((low - (high - low) / counts / 2).tolist(), ((high - low) / counts).tolist(), (counts + 1).tolist())
    return grid, np.tile(zone.middle(grid.centres()[: grid.plan.size] * (1, 1, 0)), 2)


def _simulate(
    zones: Sequence[Zone], nodes: Grid, cells: Array, sizes: Array, spans: tuple[Array, Array], draws: GeometrySampler
) -> tuple[Geology, dict[str, Shares]]:
    drawn, possible = [_drawn(each, draws, number) for number, each in enumerate(zones)], np.zeros(len(cells), bool)
    margin = float(np.linalg.norm(nodes.cell)) / 2
    for part in np.array_split(np.flatnonzero(sizes), len(cells) // (10 * _AT_A_TIME) + 1):
        for each in drawn:
            rows, places = each.unfolded(nodes.centres(cells[part]), margin)
            possible[part[rows[each.outer.can_reach(places, margin)] if each.outer else rows]] = True
    rows = np.flatnonzero(possible)
    count = int(np.clip(_POINTS // max(len(rows), 1), 1, _MOST_TO_A_NODE))
    points = spread_through(nodes, cells[rows], count, (spans[0][rows], spans[1][rows]))
    some = np.random.default_rng(0).permutation(len(points))[:_TO_CENTRE_BY]
    geology = Geology([_centred(each, points[some], sizes[rows][some // count]) for each in drawn])
    for logged in _logged_ore(zones):
        holding = pd.Index(cells[rows]).get_indexer(nodes.locate(logged))
        points[holding[holding >= 0] * count] = logged[holding >= 0]

    names, every = [name for zone in zones for name in zone.domains], slice(0, TRIALS.stop + draws.count)
    counts = {name: np.zeros((every.stop, len(rows)), np.uint8) for name in names}
    step = _AT_A_TIME // count

    def count_points(start: int) -> None:
        for name, held in geology.at(points[start * count : (start + step) * count])(every).items():
            counts[name][:, start : start + step] = held.reshape(-1, count, every.stop).sum(axis=1, dtype=np.uint8).T

    as_finished(count_points, range(0, len(rows), step), "contacts", is_local=True)
    return geology, {name: _shares(nodes, cells[rows], counts[name], count) for name in names}


def _centred(drawn: _DrawnZone, points: Array, sizes: Array) -> _DrawnZone:
    rows, places = drawn.unfolded(points)
    outer, sizes, inner = drawn.outer and drawn.outer.centred(places, sizes[rows]), sizes[rows], []
    for wall, before in zip(drawn.inner, [outer, *drawn.inner], strict=False):
        chance = (before.at(places)(TRIALS) > 0).mean(axis=1) if before else 1.0
        sizes = sizes * (chance if before is outer else 1 - chance)
        inner.append(wall and wall.centred(places, sizes))
    return replace(drawn, outer=outer, inner=inner)


def _logged_ore(zones: Sequence[Zone]) -> Iterator[Array]:
    """The middle of each run. It stands for a point of its node, so that no vein is missed where it is cut."""
    for zone in zones:
        markers = zone.markers
        runs = (
            (markers["domain"] != markers["domain"].shift()) | (markers["hole"] != markers["hole"].shift())
        ).cumsum()
        ore = markers[markers["inside"]]
        off = (ore["depth"] - ore["depth"].groupby(runs).transform("mean")).abs()
        yield zone.plane.inverse(positions(ore.loc[off.groupby(runs).idxmin()]))


def _shares(nodes: Grid, cells: Array, counts: Array, most: int) -> Shares:
    """Its nodes are those that any trial reaches, and their neighbours."""
    expected = counts[TRIALS].mean(axis=0) / most
    reached = np.zeros(nodes.size, bool)
    reached[cells[expected > 0]] = True
    kept = ndimage.binary_dilation(reached.reshape(nodes.array_shape)).ravel()[cells]
    return Shares(cells[kept], np.maximum(expected[kept], 1e-4), counts[TRIALS.stop :, kept], most)
