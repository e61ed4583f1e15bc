"""A model's tonnes in place as they would be worked out by hand, with no blocks, nodes or simulation."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.interpolate import griddata
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.geometry.surfaces import lie_on_a_line
from geostat.core.rounding import significant
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import WASTE, Envelope
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.layer import Unfolding
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Plies, Seam
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import Zone, zones_of

_PLACES, _LEVELS = 10_000, 200
# The plastic number's inverse powers spread points evenly over a square, in line with no wall or row of holes.
_STEPS = 1.324717957244746 ** -np.arange(1.0, 3.0)


def tonnes_by_hand(
    sampled: SampleSet, ground: Ground, densities: Mapping[str, float]
) -> dict[str, list[tuple[float, str]]]:
    """Each way's tonnes and its working: by domain where they have their own intercepts, and else for them together."""
    if isinstance(ground.first, Wireframe):
        return _by_solids(ground, densities)
    if isinstance(ground.first, Contacts):
        return {ALL_DOMAINS: [_by_zones(ground, ground.first.zones, densities)]}
    if isinstance(ground.first, Envelope) and ground.first.plane and "from" in sampled.markers:
        zones = zones_of(sampled.markers, sampled.domains, ground.first.radii[0] if ground.first.radii else None)
        if all(zone.middle for zone in zones):
            return {ALL_DOMAINS: [_by_zones(ground, zones, densities)]}
    apart, found = set(sampled.intercepts.get("domain", ())) == set(sampled.domains), {}
    for names in [[name] for name in sampled.domains] if apart else [list(sampled.domains)]:
        outline, ways = shapely.union_all([ground.outlines[name] for name in names]), []
        work_out = _by_thickness if ground.first.layered else _by_levels
        for heights, words in work_out(sampled, ground, names, places_in(outline)):
            area, height = outline.area * ground.metres**2, heights.sum() * ground.metres
            tonnes = area * ground.metres * sum(each * densities[name] for name, each in heights.items())
            density = tonnes / area / height if height else densities[names[0]]
            working = f"Area × {words} × density ({area:,.0f} m² × {significant(height)} m × {density:.3g} t/m³)"
            ways.append((tonnes, working))
        found[names[0] if apart else ALL_DOMAINS] = ways
    return found


def lens_by_polygons(sampled: SampleSet, ground: Ground, densities: Mapping[str, float]) -> Array:
    """Tonnes with every intercept projected on the plane; then without those that are partial; then as measured."""
    tonnes = np.zeros(3)
    for name, outline in ground.outlines.items():
        picks = sampled.intercepts[sampled.intercepts["domain"] == name] if sampled.stacked else sampled.intercepts
        projected, measured = picks["projected"].fillna(picks["thickness"]), picks["thickness"]
        for number, values in enumerate((projected, projected.where(measured.notna()), measured)):
            known = picks[["x", "y"]].assign(value=values).dropna().to_numpy()
            thickness = by_polygons(known, places_in(outline)).mean()
            tonnes[number] += outline.area * thickness * ground.metres**3 * densities[name]
    return tonnes


def _by_solids(ground: Ground, densities: Mapping[str, float]) -> dict[str, list[tuple[float, str]]]:
    """Each solid's own volume, less the share of scattered places in it that the ground or an earlier solid takes."""
    bodies = [body for body in ground.bodies.values() if isinstance(body, Wireframe)]
    solids = dict({body.solid.mesh.vertices.tobytes(): (body.domain, body.solid) for body in bodies}.values())
    found, earlier = {}, list[Solid]()
    for name, solid in solids.items():
        places = places_within(solid)
        near = [
            other
            for other in earlier
            if (other.bounds[0] <= solid.bounds[1]).all() and (solid.bounds[0] <= other.bounds[1]).all()
        ]
        left = np.all([ground.leaves(places), *(~other.contains(places) for other in near)], axis=0).mean()
        earlier.append(solid)
        shared = len(solids) < len(ground.bodies)
        density = np.mean(list(densities.values())) if shared else densities[name]
        volume = solid.volume * ground.metres**3
        cut = ""
        if left < 0.995:
            cut = f", without the {1 - left:.0%} that is above the topography, outside the boundary or another domain's"
        working = f"The solid's volume × density ({volume:,.0f} m³ × {density:.3g} t/m³{cut})"
        found[ALL_DOMAINS if shared else name] = [(float(volume * left * density), working)]
    return found


def _by_zones(ground: Ground, zones: Sequence[Zone], densities: Mapping[str, float]) -> tuple[float, str]:
    tonnes = 0.0
    for zone in zones:
        names = zone.markers.loc[zone.markers["inside"], "domain"]
        tonnes += _volume_of(zone, ground) * ground.metres**3 * names.map(densities).mean()
    sheets = all(zone.middle for zone in zones)
    return tonnes, "Thickness by triangles in the body's plane" if sheets else "Inverse distance between the logs"


def _volume_of(zone: Zone, ground: Ground) -> float:
    outline = shapely.multipoints(zone.hull[:, :2]).convex_hull
    places = places_in(outline)
    levels = np.arange(len(places)) * 0.618033988749895 % 1
    if zone.middle:
        sizes = by_triangles(zone.pierces.to_numpy(), places)
        points = np.column_stack([places, zone.middle(np.pad(places, ((0, 0), (0, 1)))) + (levels - 0.5) * sizes])
    else:
        low, high = zone.hull[:, 2].min(), zone.hull[:, 2].max()
        points = np.column_stack([places, low + levels * (high - low)])
        # The waste above and below a thin body would outvote its ore.
        markers = zone.markers[zone.markers["z"].between(low, high)]
        sizes = (high - low) * chance_inside(positions(markers), markers["inside"].to_numpy(), points)
    return float(outline.area * np.mean(sizes * (zone.reaches(points) & ground.leaves(zone.plane.inverse(points)))))


def _by_thickness(
    sampled: SampleSet, ground: Ground, names: list[str], places: Array
) -> Iterator[tuple[pd.Series, str]]:
    body, picks = ground.bodies[names[0]], sampled.intercepts
    if isinstance(body.frame, Unfolding) and picks.empty:
        picks = pd.DataFrame(body.frame.thickness.picks, columns=["x", "y", "thickness"])
    else:
        picks = picks[picks["domain"].isin([*names, ALL_DOMAINS])]
    known = picks[["x", "y"]].assign(net=picks["thickness"] * (1 - picks.get("parted", 0))).dropna().to_numpy()
    thickness, plies, left = by_triangles(known, places).clip(0), Plies.of(picks, sampled.partings), 1.0
    words, nearest = "thickness by triangles", plies.nearest(places)
    if roof := body.roof if isinstance(body, Seam) else body.frame.roof if isinstance(body.frame, Unfolding) else None:
        if roof.floor:
            words = "height of the topography over a floor by triangles"
            thickness = roof(places) - by_triangles(roof.floor.picks, places)
            thickness = (thickness - plies.partings[nearest].sum(axis=1)).clip(0)
        bottom, top = plies.spans(nearest, roof(places)[:, None], thickness[:, None])
        left = share_left(bottom[..., 0], top[..., 0], *_bounds(ground, places))
    if left < 0.995:
        words += f" (without the {100 * (1 - left):.0f} % that the topography or the elevations cut)"
    yield _shares_of_samples(sampled, names) * thickness.mean() * left, words


def _by_levels(sampled: SampleSet, ground: Ground, names: list[str], places: Array) -> Iterator[tuple[pd.Series, str]]:
    markers = sampled.markers
    radii = ground.first.radii if isinstance(ground.first, Envelope) else None
    if sampled.by_polygons:
        markers = markers.assign(domain=markers["domain"].where(markers["domain"] == WASTE, names[0]))
    ways = heights_by_level(markers, names, places, *_bounds(ground, places), radii)
    for heights, words in zip(ways, ("height in the nearest hole", "height by polygons on each bench"), strict=True):
        yield _shares_of_samples(sampled, names) * heights.sum() if sampled.by_polygons else heights, words


def _shares_of_samples(sampled: SampleSet, names: list[str]) -> pd.Series:
    return sampled.samples.loc[sampled.samples["domain"].isin(names), "domain"].value_counts(normalize=True)


def _bounds(ground: Ground, places: Array) -> tuple[Array, float]:
    return np.minimum(ground.surface(places), ground.elevations[1]), ground.elevations[0]


def places_in(outline: shapely.Geometry) -> Array:
    """Places that each stand for an equal share of its area."""
    low, high = np.reshape(outline.bounds, (2, 2))
    count = int(min(_PLACES * np.prod(high - low) / outline.area, 100 * _PLACES))
    places = low + (np.outer(np.arange(count), _STEPS) + 0.5) % 1 * (high - low)
    return np.asarray(places[shapely.contains_xy(outline, *places.T)])


def by_polygons(picks: Array, places: Array) -> Array:
    """The value of the nearest of the picks (x, y, value)."""
    return np.asarray(picks[KDTree(picks[:, :2]).query(places)[1], 2])


def by_triangles(picks: Array, places: Array) -> Array:
    """The value of picks (x, y, value) at these places: on the triangles between them, and beyond those the nearest."""
    known, wanted = picks[:, :2] - picks[0, :2], places - picks[0, :2]
    nearest = by_polygons(picks, places)
    between = nearest if lie_on_a_line(known, 1e-6) else griddata(known, picks[:, 2], wanted)
    return np.asarray(np.where(np.isnan(between), nearest, between))


def places_within(solid: Solid) -> Array:
    """Evenly through it, however thin it is: scattered in the cells that it reaches."""
    low, high = solid.bounds
    grid = Grid(low.tolist(), ((high - low) / 50).tolist(), (50, 50, 50))
    cells = np.flatnonzero(solid.crosses(grid) | solid.contains(grid.centres()))
    places = spread_through(grid, cells, max(20 * _PLACES // len(cells), 1))
    return np.asarray(places[solid.contains(places)])


def chance_inside(markers: Array, inside: Array, places: Array) -> Array:
    """By inverse distance squared, of the nearest markers."""
    distances, nearest = KDTree(markers).query(places, range(1, min(len(markers), 8) + 1))
    return np.asarray(np.average(inside[nearest], axis=1, weights=1 / (distances**2 + 1e-9)))


def heights_by_level(
    markers: pd.DataFrame,
    domains: Sequence[str],
    places: Array,
    ceiling: Array,
    base: float,
    radii: Sequence[float] | None,
) -> list[pd.Series]:
    """Each domain's mean height over the places, by polygons on one level after another, in two ways.

    First a place has what its nearest hole has on that level, which suits a thin body on a slope. Then it has what the
    nearest hole to reach that level has, which suits short and leaning holes. Ground far from both counts for nothing.
    """
    segments = _segments(markers, radii)
    ore = segments[segments["domain"].isin(domains)]
    low, high = max(ore[["z", "z_end"]].min(axis=None), base), min(ore[["z", "z_end"]].max(axis=None), ceiling.max())
    heights = np.zeros((2, len(domains)))
    closest, marker = KDTree(markers[["x", "y"]]).query(places)
    own_hole, reach = markers["hole"].to_numpy()[marker], closest + sparse_spacing(markers)
    reach = np.minimum(reach, radii[0]) if radii else reach
    # Ore that starts at the collar follows the ground, which then cuts nothing from it.
    draped = (segments.groupby("hole")["domain"].first().isin(domains)).reindex(own_hole, fill_value=False).to_numpy()
    draped = draped & (np.ptp(ceiling[np.isfinite(ceiling)]) > 0 if np.isfinite(ceiling).any() else False)
    for level in low + (np.arange(_LEVELS if high > low else 0) + 0.5) / _LEVELS * (high - low):
        crossing = segments[(segments["z"] - level) * (segments["z_end"] - level) <= 0]
        if len(crossing):
            distances, nearest = nearest_point(crossing[["x", "y"]].to_numpy(), places)
            numbers = pd.Index(domains).get_indexer(crossing["domain"])[nearest] + 1
            in_own_hole, buried = crossing["hole"].to_numpy()[nearest] == own_hole, ceiling > level
            for row, kept in zip(heights, (in_own_hole & (buried | draped), buried), strict=True):
                row += np.bincount(numbers[kept & (distances <= reach)], minlength=len(domains) + 1)[1:]
    return [pd.Series(row / len(places) * max(high - low, 0) / _LEVELS, list(domains)) for row in heights]


def _segments(markers: pd.DataFrame, radii: Sequence[float] | None) -> pd.DataFrame:
    """The lengths of hole that the markers stand for: to halfway to their neighbours, and a little past an end."""
    drilled = "from" in markers and markers["from"].notna().any()
    markers = markers.dropna(subset="from") if drilled else markers
    along = markers["from"] + markers["to"] if drilled else -markers["z"]
    ordered = markers.assign(at=along).sort_values(["hole", "at"])
    z = ordered.groupby("hole")["z"]
    before, after = (z.shift(step) - ordered["z"] for step in (1, -1))
    extent, sense = z.transform("max") - z.transform("min"), np.sign(z.transform("last") - z.transform("first"))
    # An ellipsoid holds two thirds of its cylinder. More than a fifth of a hole's length is no longer a detail.
    if radii:
        past = np.minimum(2 / 3 * radii[2], 0.2 * extent)
    else:
        past = 0 if drilled else extent / (z.transform("size") - 1) / 2
    start, end = ordered["z"] + (before / 2).fillna(-sense * past), ordered["z"] + (after / 2).fillna(sense * past)
    # Points with none above or below them stand for the whole height.
    return ordered.assign(z=start.fillna(markers["z"].min()), z_end=end.fillna(markers["z"].max()))


def share_left(bottom: Array, top: Array, ceiling: Array, base: float) -> float:
    """Of plies (ply, place), between the base and the ceiling."""
    left = (np.minimum(top, ceiling) - np.maximum(bottom, base)).clip(0)
    return float(left.sum() / (top - bottom).sum()) if (top > bottom).any() else 1.0
