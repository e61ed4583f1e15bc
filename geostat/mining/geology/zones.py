"""What the holes show of a body with no wireframe: its plane, its middle, and the ground that they inform."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.planes import LEVEL, Plane, best_plane, laid_flat, sheet_of
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import SPACINGS_REACHED, spacing_in_space, sparse_spacing
from geostat.core.simulation.smooth_fields import SmoothField
from geostat.mining.drillholes.intercepts import GRAZING_DEGREES

_PARALLEL_DEGREES, _TOUCHING_SHARE = 25.0, 0.2
# Of the area that a hole at the edge stands for, squared.
_EDGE_VARIANCE = 1 / 12


@dataclass(frozen=True, eq=False)
class Zone:
    """Domains that make one body. `markers` are in its plane, in order down each hole, and `inside` it or not.

    A sheet has a `middle`, and its `pierces`: for each hole that says so, x, y and the `thickness` there.
    """

    domains: Sequence[str]
    plane: Plane
    markers: pd.DataFrame
    spacing: float
    hull: Array
    """Corners of the convex ground that it keeps within, in its plane."""
    middle: SmoothField | None
    pierces: pd.DataFrame

    def unfolded(self, points: Array) -> Array:
        """From places in its plane."""
        return points - np.outer(self.middle(points * (1, 1, 0)), (0, 0, 1)) if self.middle else points

    @property
    def edge_doubt(self) -> float:
        """The relative error of its volume, from not knowing where it ends between holes (after Matheron 1971)."""
        markers = self.markers
        steps = markers["depth"].diff().where(markers["inside"] & markers["inside"].shift(fill_value=False))
        lengths = steps.where(markers["hole"] == markers["hole"].shift()).groupby(markers["hole"]).sum()
        ore, missed = markers[markers["inside"]], markers[markers["hole"].map(lengths) == 0]
        if missed.empty or not lengths.any():
            return 0.0
        gaps = pd.Series(KDTree(positions(missed)).query(positions(ore))[0], ore.index).groupby(ore["hole"]).min()
        at_the_edge = lengths[gaps.index[gaps < 1.25 * self.spacing]]
        return float(np.sqrt(_EDGE_VARIANCE * (at_the_edge**2).sum()) / lengths.sum())

    def reaches(self, points: Array, margin: float = 0.0) -> Array:
        """Of places in its plane."""
        found = np.ones(len(points), bool)
        for face in np.unique(ConvexHull(self.hull).equations.round(9), axis=0):
            found[found] = points[found] @ face[:3] + face[3] <= margin + 1e-6
        axes = 2 if self.middle else 3
        ore, radius = positions(self.markers[self.markers["inside"]])[:, :axes], SPACINGS_REACHED * self.spacing
        ore = np.unique((ore / (radius / 20)).round(), axis=0) * radius / 20
        found[found] = np.isfinite(KDTree(ore).query(points[found, :axes], distance_upper_bound=radius + margin)[0])
        return found


def zones_of(markers: pd.DataFrame, domains: Sequence[str], buffer: float | None) -> list[Zone]:
    """With no `buffer`, something else bounds them sideways. Otherwise the holes' hull does, so much widened."""
    markers = markers.assign(depth=(markers["from"] + markers["to"]) / 2).sort_values(["hole", "depth"])
    together = np.eye(len(domains))
    for (i, first), (j, second) in combinations(enumerate(domains), 2):
        together[i, j] = _make_one_body(markers, first, second)
    groups = connected_components(together, directed=False)[1]
    members = ([name for name, own in zip(domains, groups, strict=True) if own == each] for each in np.unique(groups))
    markers = markers.reset_index(drop=True)
    return [zone for names in members for zone in _one_or_a_stack(markers, names, buffer)]


def _one_or_a_stack(markers: pd.DataFrame, domains: list[str], buffer: float | None) -> list[Zone]:
    """Sheets that most holes cut one after another, well apart, are each a zone, though they share a code."""
    inside = markers["domain"].isin(domains)
    if (numbers := _sheet_numbers(markers[inside])) is not None:
        zones = [
            _zone(markers, markers.index.isin(rows), domains, buffer)
            for rows in numbers.groupby(numbers).groups.values()
        ]
        if all(zone.middle for zone in zones):
            return zones
    return [_zone(markers, inside.to_numpy(), domains, buffer)]


def _sheet_numbers(ore: pd.DataFrame) -> pd.Series | None:
    """The markers are in order down each hole, and keep their numbers among all."""
    run = ((ore["hole"] != ore["hole"].shift()) | (ore.index.to_series().diff() > 1)).cumsum()
    runs = ore.groupby(run).agg(hole=("hole", "first"), top=("depth", "min"), bottom=("depth", "max"))
    length = runs["bottom"] - runs["top"]
    apart = runs["top"] - runs["bottom"].shift() > length + length.shift()
    cut = run.map(((runs["hole"] != runs["hole"].shift()) | apart).cumsum())
    cuts = ore.groupby(cut).agg(hole=("hole", "first"), **{axis: (axis, "mean") for axis in "xyz"})
    counts = cuts.groupby("hole")["x"].transform("size")
    usual = int(counts.groupby(cuts["hole"]).first().mode().max())
    if usual < 2 or (whole := cuts[counts == usual])["hole"].nunique() < max(cuts["hole"].nunique() / 2, 5):
        return None
    # Holes may come from either side, so the cuts are ordered across the sheets and not down the hole.
    offsets = positions(whole) - whole.groupby("hole")[list("xyz")].transform("mean").to_numpy()
    normal = np.linalg.svd(offsets, full_matrices=False)[2][0]
    order = pd.Series(offsets @ normal, whole.index).groupby(whole["hole"]).rank(method="first").astype(int)
    planes = [best_plane(positions(whole[order == number]), np.zeros((0, 3))) for number in range(1, usual + 1)]
    if not all(planes):
        return None
    nearest = np.argmin([np.abs(plane.forward(positions(cuts))[:, 2]) for plane in planes if plane], axis=0) + 1
    return cut.map(order.reindex(cuts.index).fillna(pd.Series(nearest, cuts.index)))


def _make_one_body(markers: pd.DataFrame, first: str, second: str) -> bool:
    """They touch in the holes; or no hole has both, and they lie side by side in one sheet, or are no sheets."""
    own = [markers[markers["domain"] == name] for name in (first, second)]
    both = set(own[0]["hole"]) & set(own[1]["hole"])
    pairs = markers["domain"].isin([first, second]) & markers["domain"].shift().isin([first, second])
    meets = pairs & (markers["domain"] != markers["domain"].shift()) & (markers["hole"] == markers["hole"].shift())
    if len(both) > _TOUCHING_SHARE * min(each["hole"].nunique() for each in own):
        return bool(markers.loc[meets, "hole"].nunique() >= len(both) / 2)
    planes, whole = [sheet_of(each) for each in own], sheet_of(pd.concat(own))
    if whole is None:
        return not any(planes)
    return all(abs(each.axes[2] @ whole.axes[2]) > np.cos(np.radians(_PARALLEL_DEGREES)) for each in planes if each)


def _zone(markers: pd.DataFrame, is_ore: Array, domains: list[str], buffer: float | None) -> Zone:
    markers = markers.assign(inside=is_ore)
    ore = markers[markers["inside"]]
    if (plane := sheet_of(ore)) and (sheet := _sheet(laid_flat(markers, plane), domains, plane, buffer)):
        return sheet
    plane = plane or Plane(LEVEL.dip, LEVEL.direction, positions(ore).mean(axis=0).tolist())
    flat = laid_flat(markers, plane)
    places, inside = positions(flat), flat["inside"].to_numpy()
    spacing = spacing_in_space(places[inside], places)
    gaps = KDTree(places[inside]).query(places, distance_upper_bound=3 * spacing)[0]
    heights = places[inside, 2].min(), places[inside, 2].max()
    hull = _hull(places[gaps < SPACINGS_REACHED * spacing], heights, spacing, buffer)
    return Zone(domains, plane, flat[np.isfinite(gaps)], spacing, hull, None, pd.DataFrame())


def _sheet(flat: pd.DataFrame, domains: list[str], plane: Plane, buffer: float | None) -> Zone | None:
    """None if fewer than half of the holes in ore go right through it."""
    ends = flat[flat["inside"]].groupby("hole")[["x", "y", "z", "depth"]].agg(["first", "last"])
    cut = (ends.xs("first", level=1, axis=1) + ends.xs("last", level=1, axis=1)) / 2
    across, drilled = ((ends[name, "last"] - ends[name, "first"]).abs() for name in ("z", "depth"))
    in_ore = flat.groupby("hole")["inside"].agg(["first", "last"]).any(axis=1).loc[cut.index]
    whole = ~in_ore & (across > np.sin(np.radians(GRAZING_DEGREES)) * drilled)
    if whole.sum() < max(len(cut) / 2, 3):
        return None
    spacing, places = sparse_spacing(cut[["x", "y"]]), positions(cut[whole])
    middle = SmoothField.fit(places * (1, 1, 0), places[:, 2], np.arange(len(places)), np.full(3, 3 * spacing))

    near = KDTree(positions(cut, 2)).query(positions(flat, 2), distance_upper_bound=2 * spacing)[0] < np.inf
    flat = flat[near]
    height = flat["z"] - middle(positions(flat) * (1, 1, 0))
    goes_on = flat["inside"] & flat["inside"].shift(fill_value=False) & (flat["hole"] == flat["hole"].shift())
    cut["thickness"] = (height.diff() * goes_on).groupby(flat["hole"]).sum().abs()
    half = cut.loc[whole, "thickness"].median() / 2
    by_hole = height.groupby(flat["hole"])
    passes = ((by_hole.min() < -half) & (by_hole.max() > half)).drop(cut.index)
    barren = flat.loc[height.abs().groupby(flat["hole"]).idxmin()[passes.index[passes]]].set_index("hole")
    # A hole that stops in the ore counts if it has already found more than its neighbour.
    nearest = KDTree(places[:, :2]).query(positions(cut, 2)[:, :2])[1]
    counts = whole | (cut["thickness"] > cut.loc[whole, "thickness"].to_numpy()[nearest])
    pierces = pd.concat([cut[counts], barren.assign(thickness=0.0)])[["x", "y", "thickness"]]

    ore, room = flat.loc[flat["inside"], "z"], 2 * half + 0.25 * np.ptp(places[:, 2])
    hull = _hull(positions(pd.concat([cut, barren])), (ore.min() - room, ore.max() + room), spacing, buffer)
    slab = height.abs() <= height[flat["inside"]].abs().max() + 4 * half
    return Zone(domains, plane, flat[slab], spacing, hull, middle, pierces)


def _hull(places: Array, heights: tuple[float, float], spacing: float, buffer: float | None) -> Array:
    """An upright prism. One fence of holes, or one hole, gets half a spacing to each side."""
    shape = shapely.multipoints(places[:, :2]).convex_hull
    least = spacing / 2 if shape.area < 0.1 * spacing * shape.length or not shape.area else 0.0
    margin = SPACINGS_REACHED * spacing if buffer is None else max(buffer, least) if least else buffer
    corners = shapely.get_coordinates(shape.buffer(margin, quad_segs=4) if margin else shape)
    if not len(corners):
        raise InputError(f"A buffer of {buffer:g} leaves nothing of the ground between the holes.")
    return np.array([(x, y, z) for x, y in corners for z in heights])
