"""One wall, simulated: a signed distance that is zero at the logged contacts, and positive inside."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import hole_numbers, positions
from geostat.core.simulation.smooth_fields import BATCH, SmoothField
from geostat.core.simulation.streams import stream
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.zones import Zone

TRIALS = slice(0, 2 * BATCH)
"""The first columns of a wall's realizations are trials, in mirrored pairs. The study's own follow."""
_MOST_VALUES, _MOST_CELLS, _CELLS_TO_A_SPACING = 1800, 60_000, 4
_FLATTEST, _DEVIATIONS_REACHED, _LARGEST_SHIFT, _MOST_SPLIT = 30.0, 4.0, 2.0, 0.15
_LEVER_OF_A_GAP = 0.25


@dataclass(frozen=True, eq=False)
class Wall:
    """Places are a zone's, unfolded. In a sheet the field is half its thickness, about a middle that `wanders`."""

    grid: Grid
    mean: Array
    departures: Array
    wanders: Array | None
    metric: Array
    logged: KDTree
    distances: Array
    radius: float
    """Within this of a hole, the field gives way to the log."""
    by_polygons: Callable[[Array], Array]
    least_lever: Array
    doubt: float
    """The least relative standard deviation of its volume."""
    draws: Array
    """A normal deviate for each column."""

    def at(self, places: Array) -> Callable[[slice], Array]:
        """What gives its values (place, realization) for some columns."""
        weights = interpolation(self.grid, places)
        gaps, nearest = self.logged.query(places @ self.metric, distance_upper_bound=self.radius)
        near = np.flatnonzero(np.isfinite(gaps))
        pull, logged = (1 - gaps[near, None] / self.radius) ** 2, self.distances[nearest[near], None]

        def values(columns: slice) -> Array:
            found = weights @ (self.mean[:, None].astype(np.float32) + self.departures[:, columns])
            if self.wanders is not None:
                found -= np.abs(places[:, 2:].astype(np.float32) - weights @ self.wanders[:, columns])
            found[near] += pull * (logged - found[near])
            return np.asarray(found)

        return values

    def can_reach(self, places: Array, margin: float) -> Array:
        spread = self.departures[:, TRIALS].std(axis=1) + (
            0 if self.wanders is None else self.wanders[:, TRIALS].std(axis=1)
        )
        highest = interpolation(self.grid, places) @ (self.mean + _DEVIATIONS_REACHED * (spread + self.least_lever))
        across = np.abs(places[:, 2]) * (self.wanders is not None)
        return np.asarray((highest - across > -margin) | self.by_polygons(places))

    def centred(self, places: Array, sizes: Array) -> Wall:
        """Moved, away from the holes, until the trials hold as much of these places as the holes' polygons do.

        A distance is not bounded outside a body as it is inside, so its field alone would give a biased volume. It is
        smoother than a body's edge too, so each realization is moved by a draw of its own, to make up the `doubt`.
        """
        lever = np.maximum(self.departures[:, TRIALS].std(axis=1), self.least_lever)
        trials, wanted = self.at(places)(TRIALS), sizes @ self.by_polygons(places)
        steps = replace(self, mean=self.mean + lever).at(places)(slice(0, 1)) - trials[:, :1]

        def volumes(shift: float, spread: float = 0.0) -> Array:
            return np.asarray(sizes @ (trials + steps * (shift + spread * self.draws[TRIALS]).astype(np.float32) > 0))

        def solved(spread: float) -> float:
            low, high = (volumes(end, spread).mean() - wanted for end in (-_LARGEST_SHIFT, _LARGEST_SHIFT))
            if low < 0 < high:
                return float(
                    optimize.brentq(
                        lambda x: volumes(x, spread).mean() - wanted, -_LARGEST_SHIFT, _LARGEST_SHIFT, xtol=1e-3
                    )
                )
            return 0.0 if low == high else -_LARGEST_SHIFT if low >= 0 else _LARGEST_SHIFT

        shift, spread = solved(0.0), 0.0
        slope = (volumes(shift + 0.5).mean() - volumes(shift - 0.5).mean()) or np.inf
        if (lacking := (self.doubt * wanted) ** 2 - volumes(shift).var()) > 0:
            spread = min(np.sqrt(lacking) / slope, _LARGEST_SHIFT)
            shift = solved(spread)
        moves = np.outer(lever, spread * self.draws).astype(np.float32)
        return replace(self, mean=self.mean + shift * lever, departures=self.departures + moves)


def simulated_wall(zone: Zone, markers: pd.DataFrame, is_outer: bool, draws: GeometrySampler, name: str) -> Wall | None:
    """Between the unfolded markers that are `inside` and the rest; None if there is no other kind."""
    inside, holes = markers["inside"].to_numpy(), hole_numbers(markers)
    if inside.all():
        return None
    places, is_sheet = positions(markers), is_outer and zone.middle is not None
    extents, azimuth = _shape_of(places[inside] if is_outer else places, zone.spacing)
    metric = to_unit_sphere(extents / extents[2], (azimuth, 0, 0)).T
    distances, contacts = _signed_distances(places, inside, holes, metric, is_sheet)
    rows = _telling_rows(places @ metric, distances, contacts, holes, is_sheet, zone.spacing * extents[2] / extents[1])
    values = distances[rows] + np.abs(places[rows, 2]) * is_sheet
    ranges = 2 * zone.spacing * np.array([1, 1, 1 if is_sheet else extents[2] / extents[1]])
    # Only a sheet that splits needs a field that varies across it.
    is_whole = is_sheet and np.mean(np.unique(holes[contacts], return_counts=True)[1] > 2) < _MOST_SPLIT
    field = SmoothField.fit(places[rows] * (1, 1, not is_whole), values, holes[rows], ranges, azimuth)
    field = replace(field, ranges=(*field.ranges[:2], 1e4 * zone.spacing)) if is_whole else field
    if not field.variance:
        field = replace(field, variance=(0.01 * values.mean()) ** 2)

    grid = _grid(zone, field)
    batches = list(range(1 + -(-draws.count // BATCH)))

    def drawn(each: SmoothField, at: Array, what: str) -> tuple[Array, Array]:
        mean, departures = each.draw(at, draws.seed, f"{what} of {name}", batches, draws.parameter_uncertainty)
        return mean, np.hstack([-departures[:, :BATCH], departures])

    wanders = None
    if zone.middle and is_sheet:
        wanders = np.tile(
            drawn(zone.middle, grid.centres(np.arange(grid.plan.size)) * (1, 1, 0), "middle")[1], (grid.shape[2], 1)
        )
    logged = KDTree(places @ metric)
    radius = zone.spacing * extents[2] / extents[1] / 8

    def by_polygons(points: Array) -> Array:
        if is_sheet:
            nearest = KDTree(zone.pierces[["x", "y"]]).query(points[:, :2])[1]
            return np.asarray(np.abs(points[:, 2]) < zone.pierces["thickness"].to_numpy()[nearest] / 2)
        return np.asarray(inside[logged.query(points @ metric)[1]])

    lever = logged.query(grid.centres() @ metric)[0] * _LEVER_OF_A_GAP * (not is_sheet)
    deviates = np.concatenate([stream(draws.seed, f"edge of {name}", batch).normal(size=BATCH) for batch in batches])
    deviates = np.concatenate([-deviates[:BATCH] / deviates[:BATCH].std(), deviates])
    deviates[BATCH : 2 * BATCH] = -deviates[:BATCH]
    mean, departures = drawn(field, grid.centres(), "wall")
    doubt = zone.edge_doubt * (is_outer and draws.parameter_uncertainty)
    return Wall(grid, mean, departures, wanders, metric, logged, distances, radius, by_polygons, lever, doubt, deviates)


def _shape_of(places: Array, spacing: float) -> tuple[Array, float]:
    """Its spread along its longest and shortest axes in plan and in height, and the first's azimuth."""
    covariance = np.cov(places.T, ddof=0) + np.diag([spacing**2 / 12, spacing**2 / 12, 1e-6])
    squares, axes = np.linalg.eigh(covariance[:2, :2])
    minor, major = np.sqrt(squares)
    height = np.clip(np.sqrt(covariance[2, 2]), minor / _FLATTEST, 3 * minor)
    return np.array([min(major, 2 * minor), minor, height]), float(np.degrees(np.arctan2(*axes[:, 1])))


def _signed_distances(places: Array, inside: Array, holes: Array, metric: Array, is_sheet: bool) -> tuple[Array, Array]:
    """To the nearest marker of the other kind, or across a sheet to the hole's own contact; and which stand at one."""
    scaled, distances = places @ metric, np.empty(len(places))
    for own in (inside, ~inside):
        distances[own] = KDTree(scaled[~own]).query(scaled[own])[0]
    contacts = np.append((inside[1:] != inside[:-1]) & (holes[1:] == holes[:-1]), False)
    if is_sheet and contacts.any():
        keys = np.column_stack([holes * 1e7, places[:, 2]])
        across = KDTree((keys[contacts] + keys[1:][contacts[:-1]]) / 2).query(keys, distance_upper_bound=1e6)[0]
        distances = np.where(np.isfinite(across), across, distances)
    return np.maximum(distances, 1e-6) * np.where(inside, 1, -1), contacts


def _telling_rows(
    scaled: Array, distances: Array, contacts: Array, holes: Array, is_sheet: bool, spacing: float
) -> Array:
    """The contacts, each run's deepest place, and places between them. Far from the body they say little."""
    step = float(np.quantile(distances[distances > 0], 0.9))
    runs = np.cumsum(np.append(True, contacts[:-1] | (holes[1:] != holes[:-1])))
    table = pd.DataFrame({"run": runs, "hole": holes, "size": np.abs(distances), "distance": distances})
    has_contact = pd.Series(contacts).groupby(holes).transform("any").to_numpy()
    deepest = table[distances > 0].groupby("run")["size"].idxmax().to_numpy()
    closest = table[~has_contact].assign(height=np.abs(scaled[~has_contact, 2]))
    closest = closest.groupby("hole")["height" if is_sheet else "size"].idxmin().to_numpy()
    rows = np.concatenate([np.flatnonzero(contacts), deepest, closest])
    if not is_sheet:
        near = (distances > -3 * max(step, spacing)) & (np.abs(distances) > 0.3 * min(step, spacing))
        for size in max(min(step, spacing), 1e-3) * 1.3 ** np.arange(30):
            between = np.flatnonzero(near)[np.unique((scaled[near] / size).round(), True, axis=0)[1]]
            if len(between) <= max(_MOST_VALUES - len(rows), _MOST_VALUES // 2):
                break
        rows = np.concatenate([np.random.default_rng(0).permutation(rows)[: _MOST_VALUES - len(between)], between])
    return np.unique(np.random.default_rng(0).permutation(rows)[:_MOST_VALUES])


def _grid(zone: Zone, field: SmoothField) -> Grid:
    """Its cells' centres span the zone."""
    low, high = zone.hull.min(axis=0), zone.hull.max(axis=0)
    if zone.middle:
        low[2], high[2] = (
            np.array([-1, 1]) * np.abs(zone.unfolded(positions(zone.markers[zone.markers["inside"]]))[:, 2]).max()
        )
    side = min(zone.spacing, min(field.ranges[:2])) / _CELLS_TO_A_SPACING
    counts = np.clip(
        (high - low) / np.array([side, side, side * field.ranges[2] / min(field.ranges[:2])]), 3, [400, 400, 60]
    )
    counts = np.ceil(counts / max(counts.prod() / _MOST_CELLS, 1) ** (1 / 3)).clip(2)
    cell = np.maximum(high - low, 1e-3) / counts
    return Grid((low - cell / 2).tolist(), cell.tolist(), (counts + 1).tolist())


def interpolation(grid: Grid, places: Array) -> sparse.csr_array:
    """Trilinear, from the cells' centres. Beyond them the values stay as they are."""
    last = np.array(grid.shape) - 1
    steps = (grid.to_local(places) / grid.cell - 0.5).clip(0, last - 1e-6)
    first = steps.astype(np.int32)
    shares, corners = (
        np.array([1 - (steps - first), steps - first], np.float32),
        np.array(list(product((0, 1), repeat=3))),
    )
    weights = np.column_stack([shares[x, :, 0] * shares[y, :, 1] * shares[z, :, 2] for x, y, z in corners])
    cells = grid.numbers(first)[:, None] + grid.numbers(corners)
    return sparse.csr_array((weights.ravel(), cells.ravel(), 8 * np.arange(len(places) + 1)), (len(places), grid.size))
