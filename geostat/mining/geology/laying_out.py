"""From samples to their ground. Only here, and in making the samples, does the kind of model matter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.geometry.outlines import hull, polygon_of, widened
from geostat.core.geometry.planes import dipping_sheet
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.body import Body, ImageBody, Outline
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.drilled_area import DrilledArea
from geostat.mining.geology.envelope import WASTE, Envelope, default_reach, reach_of
from geostat.mining.geology.gridding import corners_of, ground_of
from geostat.mining.geology.ground import Boundary, Ground
from geostat.mining.geology.hole_ends import HoleEnds
from geostat.mining.geology.horizons import Horizon, RoofVariograms, close_interburden, stacked_roofs
from geostat.mining.geology.layer import Layer, Style, SurveyedLayer, Unfolding, unfolding_between
from geostat.mining.geology.lens import Lens
from geostat.mining.geology.outlines import PlanLimits, domain_outlines, lens_outlines
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Plies, Seam
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import zones_of


def lay_out_ground(
    data: SampleSet,
    *,
    block: Sequence[float],
    nodes: Sequence[int] | None = None,
    azimuth: float = 0.0,
    boundary: shapely.Geometry | None = None,
    buffer: float = 0.0,
    exclude: Mapping[str, shapely.Geometry] | Sequence[shapely.Geometry] = (),
    polygons: Mapping[str, shapely.Geometry] | None = None,
    elevations: Sequence[float] | None = None,
    distance: float | Sequence[float] | None = None,
    surfaces: Mapping[str, Any] | None = None,
    contacts: bool = False,
    image_codes: Mapping[str, Sequence[int]] | None = None,
    variograms: RoofVariograms | None = None,
    stray_holes: Literal["error", "keep", "exclude"] = "error",
) -> Ground:
    """Each domain's body, its outline, and the blocks over them. The topography and any solids come with the `data`.

    Parameters
    ----------
    data
        A study's samples, with what else its holes say. For a plain table of samples, use `lay_out_blocks`.
    block, nodes, azimuth, elevations, distance
        As under `model` in a study file, in the data's length unit.
    boundary, buffer, exclude
        A polygon, by default the convex hull of the holes; how far to widen it; and polygons to take out of it, in a
        list or by name. Each is a shapely polygon, or its vertices.
    polygons
        By domain, for those that have their own.
    surfaces
        For a layer, as `model.surfaces`: `unfold`, polygons by name as `fault_blocks`, and a `roof` and a `floor`
        unless the holes give them.
    contacts
        Whether to simulate the contacts of a volume from the holes.
    image_codes
        By domain, the codes that are its own in a simulated image of the geology.
    variograms
        By domain, or under `all`: models of a roof's `depth` or `interburden`, where they are not to be inferred.
    stray_holes
        Unless it is `error`, holes far from the rest may make most of the hull, with a warning.

    Returns
    -------
    The ground: its `bodies` and `outlines` by domain, the grid of `blocks`, the `nodes` to a block, and its `boundary`.

    Examples
    --------
    >>> from geostat.mining.geology.sample_set import SampleSet
    >>> holes = pd.DataFrame({"hole": list("ABCD"), "x": [0, 100, 0, 100], "y": [0, 0, 50, 50], "domain": "all"})
    >>> ground = gs.lay_out_ground(SampleSet(holes, ["all"], collars=holes), block=[25, 25])
    >>> ground.blocks.shape, ground.outline.area, ground.boundary.source
    ((4, 2), 5000.0, 'hull')
    """
    _check_grid(data, block, nodes, azimuth)
    distance = checked_distance(distance)
    between = _checked_elevations(data, elevations)
    _check_shape(data, distance, surfaces, contacts, image_codes)
    if not _are_numbers(buffer, [()]):
        raise InputError(f"`buffer` is one distance; got {buffer!r}.")
    if not isinstance(exclude, Mapping):
        listed = [exclude] if isinstance(exclude, shapely.Geometry) else exclude
        exclude = {f"Exclusion {number}": shape for number, shape in enumerate(listed, 1)}
    limits = PlanLimits(
        None if boundary is None else widened(as_polygon(boundary, "The boundary"), buffer),
        buffer,
        {name: as_polygon(shape, name) for name, shape in exclude.items()},
        {require_choice(name, data.domains, "domain"): as_polygon(own, name) for name, own in (polygons or {}).items()},
        require_choice(stray_holes, ("error", "keep", "exclude"), "rule for stray holes") == "error",
        DrilledArea(data.places, block, data.length_unit, data.crs),
    )

    bodies: Mapping[str, Body]
    if len(block) == 2:
        outlines = lens_outlines(data, limits, between) if data.attitude else domain_outlines(data, limits)
        bodies = seams(data, outlines, variograms or {})
    elif contacts:
        bodies = simulated_contacts(data, buffer if boundary is None else None)
        # A node that both the outline and a simulated contact cut would lose its share twice.
        outlines = domain_outlines(data, limits, extent=hull(corners_of(bodies), math.hypot(*block[:2])))
    elif data.solids:
        bodies = wireframes(data)
        outlines = domain_outlines(data, limits, extent=hull(corners_of(bodies)))
    elif surfaces is not None:
        outlines = domain_outlines(data, limits)
        bodies = layers(data, surfaces, variograms or {})
    elif image_codes:
        outlines = domain_outlines(data, limits)
        bodies = {name: ImageBody(name, image_codes[name]) for name in data.domains}
    else:
        radii = reach_of(data.samples, distance, boundary is not None, data.metres)
        outlines = domain_outlines(data, limits, reach=radii[0] if radii else 0.0)
        bodies = envelopes(data, radii, distance, has_a_floor=between is not None)
    sizes = [float(size) for size in block]
    ground = ground_of(data, bodies, outlines, block=sizes, nodes=nodes, azimuth=azimuth, elevations=between)
    return replace(ground, boundary=Boundary(boundary is not None, bool(polygons), buffer, len(exclude)))


def require_block(size: Sequence[float]) -> None:
    if not _are_numbers(size, [(2,), (3,)]) or min(size) <= 0:
        raise InputError(f"Give a block two sizes above zero for a seam, or three for a volume; got {size!r}.")


def checked_distance(distance: float | Sequence[float] | None) -> list[float] | None:
    if distance is None:
        return None
    if not _are_numbers(distance, [(), (1,), (2,)]) or np.min(distance) <= 0:
        raise InputError(f"Give one distance above zero, or two; got {distance!r}.")
    return [float(reach) for reach in np.atleast_1d(distance)]


def as_polygon(given: Any, name: str) -> shapely.Geometry:
    """From a shapely polygon, or its vertices."""
    if isinstance(given, pd.DataFrame):
        given = positions(given, 2)[:, :2]
    try:
        polygon = given if isinstance(given, shapely.Geometry) else shapely.Polygon(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a shapely polygon, or its vertices; got {given!r:.60}.") from None
    if not polygon.is_valid or not polygon.area:
        raise InputError(f"{name} crosses itself or has no area. List its vertices in order around it.")
    return polygon


def _check_grid(data: SampleSet, block: Sequence[float], nodes: Sequence[int] | None, azimuth: float) -> None:
    if not isinstance(data, SampleSet):
        raise InputError(f"Give a study's data, not a {type(data).__name__}. For a table, use `lay_out_blocks`.")
    require_block(block)
    kind, axes = ("volume", 3) if "z" in data.samples else ("seam", 2)
    if len(block) != axes:
        raise InputError(f"These are the samples of a {kind}, so `block` has {axes} sizes; got {block!r}.")
    if nodes is not None and not (_are_numbers(nodes, [(axes,)], kinds="iu") and min(nodes) >= 1):
        raise InputError(f"In a {kind}, `nodes` are {axes} whole numbers above zero; got {nodes!r}.")
    if not _are_numbers(azimuth, [()]):
        raise InputError(f"`azimuth` is one angle, in degrees; got {azimuth!r}.")


def _checked_elevations(data: SampleSet, elevations: Sequence[float] | None) -> tuple[float, float] | None:
    if elevations is None:
        return None
    if not _are_numbers(elevations, [(2,)], finite=False) or not elevations[0] < elevations[1]:
        raise InputError(f"`elevations` are the lowest and the highest, in that order; got {elevations!r}.")
    is_a_seam = "thickness" in data.samples and "z" not in data.samples
    if is_a_seam and not (data.has_depths and data.has_elevations):
        raise InputError("model.elevations needs the seam's own. Give the samples a depth, with a z or a topography.")
    return float(elevations[0]), float(elevations[1])


def _check_shape(
    data: SampleSet,
    distance: Sequence[float] | None,
    surfaces: Mapping[str, Any] | None,
    contacts: bool,
    image_codes: Mapping[str, Sequence[int]] | None,
) -> None:
    """At most one thing gives a volume its shape, and the data must suit it."""
    shapes = {
        "`distance`": distance,
        "`surfaces`": surfaces is not None,
        "`contacts`": contacts,
        "`image_codes`": image_codes,
        "the data's solids": data.solids,
    }
    given = [name for name, value in shapes.items() if value]
    if given and "z" not in data.samples:
        raise InputError(f"{given[0]} has no meaning in a seam. Leave it out.")
    if len(given) > 1:
        raise InputError(f"Only one of {given[0]} and {given[1]} can give the volume its shape.")
    if contacts and "from" not in data.markers:
        raise InputError("`contacts` are simulated from drillholes, and these samples are points.")
    if image_codes and (data.logs.empty or set(image_codes) != set(data.domains)):
        raise InputError(f"`image_codes` needs logs in the data, and the codes of {listing(data.domains)}.")
    if surfaces is None:
        return
    for key in surfaces:
        require_choice(key, ("roof", "floor", "fault_blocks", "unfold"), "key of `surfaces`")
    require_choice(surfaces.get("unfold", "proportional"), get_args(Style), "way to unfold")
    are_surveyed = all(isinstance(surfaces.get(key), Surface) for key in ("roof", "floor"))
    if not are_surveyed and ("roof" in surfaces or "floor" in surfaces or not data.has_depths):
        raise InputError("Give `surfaces` a Surface as `roof` and as `floor`, or neither if the holes picked them.")


def _are_numbers(value: Any, shapes: Sequence[tuple[int, ...]], kinds: str = "iuf", finite: bool = True) -> bool:
    array = np.asarray(value)
    return array.shape in shapes and array.dtype.kind in kinds and (not finite or bool(np.isfinite(array).all()))


def seams(data: SampleSet, outlines: Mapping[str, shapely.Geometry], variograms: RoofVariograms) -> dict[str, Body]:
    picks = data.intercepts
    if data.attitude:
        return {name: Lens(name, stacked=data.stacked) for name in data.domains}
    if not data.has_depths:
        return {name: Outline(name, stacked=data.stacked) for name in data.domains}
    surface = data.topography or data.flat_datum
    if not data.stacked:
        # Domains side by side may be fault blocks, so each keeps its own level.
        fault_blocks = list(outlines.values()) if len(outlines) > 1 else []
        [roof] = stacked_roofs({data.domains[0]: picks}, surface, fault_blocks, data.metres, variograms).values()
        return {name: Seam(name, roof, Plies.of(picks, data.partings)) for name in data.domains}
    by_seam = {name: picks[picks["domain"] == name] for name in data.domains}
    for name, own in by_seam.items():
        if own["roof"].isna().all():
            raise InputError(f"Seam {name} has no depth, though the seams stacked with it have. Give it at least one.")
    roofs = stacked_roofs(by_seam, surface, (), data.metres, variograms)
    gaps = {lower: close_interburden(by_seam[upper], by_seam[lower], lower) for upper, lower in pairwise(by_seam)}
    return {
        name: Seam(name, roofs[name], Plies.of(own, data.partings), gaps.get(name), stacked=True)
        for name, own in by_seam.items()
    }


def envelopes(
    data: SampleSet, radii: tuple[float, ...] | None, distance: Sequence[float] | None, has_a_floor: bool
) -> dict[str, Envelope]:
    """A `distance` that was given is in plan and in height. The default one lies in the samples' own plane."""
    plane, ends = None if distance else dipping_sheet(data.samples), None
    if "from" in data.markers and not (has_a_floor or distance or plane):
        across, _, down = radii or default_reach(data.samples, data.metres)
        ends = HoleEnds.of(data.markers, across, down)
    return {name: Envelope(name, _evidence_for(name, data), radii, plane=plane, ends=ends) for name in data.domains}


def wireframes(data: SampleSet) -> dict[str, Wireframe]:
    shared = data.solids.get(ALL_DOMAINS)
    if shared and not data.by_polygons:
        return {name: Wireframe(name, data.markers, None, shared) for name in data.domains}
    return {
        name: Wireframe(name, data.markers[:1].assign(domain=name), None, shared or data.solids[name])
        for name in data.domains
    }


def simulated_contacts(data: SampleSet, buffer: float | None) -> dict[str, Contacts]:
    zones = zones_of(data.markers, data.domains, buffer)
    return {name: Contacts(name, zones) for name in data.domains}


def layers(data: SampleSet, surfaces: Mapping[str, Any], variograms: RoofVariograms) -> dict[str, Body]:
    named_blocks = surfaces.get("fault_blocks", {})
    fault_blocks = list(named_blocks.values())
    style = surfaces.get("unfold", "proportional")
    if "roof" in surfaces:
        unfolding = unfolding_between(surfaces["roof"], surfaces["floor"], fault_blocks, style)
    else:
        picks = data.intercepts
        [roof] = stacked_roofs({ALL_DOMAINS: picks}, data.topography, fault_blocks, data.metres, variograms).values()
        thickness = Horizon("thickness", picks[["x", "y", "thickness"]].dropna().to_numpy(), fault_blocks)
        unfolding = Unfolding(roof, thickness, style)
    drilled = polygon_of(unfolding.roof.horizons[0][1].picks, fault_blocks)
    for number, name in enumerate(named_blocks):
        if number not in drilled:
            raise InputError(
                f"No hole cuts the seam in fault block {name}, so its level is unknown. Merge or exclude it."
            )

    unfolded = replace(data, markers=data.markers.assign(z=unfolding.forward(positions(data.markers))[:, 2]))
    layer = partial(SurveyedLayer, logged=data.ore_is_logged) if "roof" in surfaces else Layer
    bodies: dict[str, Body] = {
        name: layer(name, _evidence_for(name, unfolded), None, unfolding) for name in data.domains
    }
    if outside := len(data.samples) - sum(int(body.holds(data.samples).sum()) for body in bodies.values()):
        warn("outside-the-surfaces", f"{counted(outside, 'sample')} above the roof or below the floor, not used.")
    return bodies


def _evidence_for(domain: str, data: SampleSet) -> pd.DataFrame:
    if not data.by_polygons:
        return data.markers
    return data.markers.assign(domain=data.markers["domain"].where(data.markers["domain"] == WASTE, domain))
