"""A model's tonnes in place, worked out with no blocks or simulation."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.rounding import significant
from geostat.mining.audit import volume_check
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import WASTE, Envelope
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.layer import Unfolding
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Plies, Seam
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import Zone, zones_of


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
        for heights, words in work_out(sampled, ground, names, volume_check.places_in(outline)):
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
            thickness = volume_check.by_polygons(known, volume_check.places_in(outline)).mean()
            tonnes[number] += outline.area * thickness * ground.metres**3 * densities[name]
    return tonnes


def _by_solids(ground: Ground, densities: Mapping[str, float]) -> dict[str, list[tuple[float, str]]]:
    """Each solid's own volume, less the share of scattered places in it that the ground or an earlier solid takes."""
    bodies = [body for body in ground.bodies.values() if isinstance(body, Wireframe)]
    solids = dict({body.solid.volume: (body.domain, body.solid) for body in bodies}.values())
    found, earlier = {}, list[Solid]()
    for name, solid in solids.items():
        places = volume_check.places_within(solid)
        left = np.all([ground.leaves(places), *(~each.contains(places) for each in earlier)], axis=0).mean()
        earlier.append(solid)
        shared = len(solids) < len(ground.bodies)
        density, volume = (
            np.mean(list(densities.values())) if shared else densities[name],
            solid.volume * ground.metres**3,
        )
        cut = ""
        if left < 0.995:
            cut = f", without the {1 - left:.0%} that is above the ground, outside the limits or another's"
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
    places = volume_check.places_in(outline)
    levels = np.arange(len(places)) * 0.618033988749895 % 1
    if zone.middle:
        sizes = volume_check.by_triangles(zone.pierces.to_numpy(), places)
        points = np.column_stack([places, zone.middle(np.pad(places, ((0, 0), (0, 1)))) + (levels - 0.5) * sizes])
    else:
        low, high = zone.hull[:, 2].min(), zone.hull[:, 2].max()
        points = np.column_stack([places, low + levels * (high - low)])
        # The waste above and below a thin body would outvote its ore.
        markers = zone.markers[zone.markers["z"].between(low, high)]
        sizes = (high - low) * volume_check.chance_inside(positions(markers), markers["inside"].to_numpy(), points)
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
    thickness, plies, left = volume_check.by_triangles(known, places).clip(0), Plies.of(picks, sampled.partings), 1.0
    words, nearest = "thickness by triangles", plies.nearest(places)
    if roof := body.roof if isinstance(body, Seam) else body.frame.roof if isinstance(body.frame, Unfolding) else None:
        if roof.floor:
            words = "height of the ground over a floor by triangles"
            thickness = roof(places) - volume_check.by_triangles(roof.floor.picks, places)
            thickness = (thickness - plies.partings[nearest].sum(axis=1)).clip(0)
        bottom, top = plies.spans(nearest, roof(places)[:, None], thickness[:, None])
        left = volume_check.share_left(bottom[..., 0], top[..., 0], *_bounds(ground, places))
    if left < 0.995:
        words += f" (without the {100 * (1 - left):.0f} % that the ground's surface or the elevations cut)"
    yield _shares_of_samples(sampled, names) * thickness.mean() * left, words


def _by_levels(sampled: SampleSet, ground: Ground, names: list[str], places: Array) -> Iterator[tuple[pd.Series, str]]:
    markers = sampled.markers
    radii = ground.first.radii if isinstance(ground.first, Envelope) else None
    if sampled.by_polygons:
        markers = markers.assign(domain=markers["domain"].where(markers["domain"] == WASTE, names[0]))
    ways = volume_check.heights_by_level(markers, names, places, *_bounds(ground, places), radii)
    for heights, words in zip(ways, ("height in the nearest hole", "height by polygons on each level"), strict=True):
        yield _shares_of_samples(sampled, names) * heights.sum() if sampled.by_polygons else heights, words


def _shares_of_samples(sampled: SampleSet, names: list[str]) -> pd.Series:
    return sampled.samples.loc[sampled.samples["domain"].isin(names), "domain"].value_counts(normalize=True)


def _bounds(ground: Ground, places: Array) -> tuple[Array, float]:
    return np.minimum(ground.surface(places), ground.elevations[1]), ground.elevations[0]
