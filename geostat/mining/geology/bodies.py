"""Each kind of body, from what the holes say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.outlines import polygon_of
from geostat.core.geometry.planes import dipping_sheet
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.geology.body import Body
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import WASTE, Envelope
from geostat.mining.geology.horizons import Horizon
from geostat.mining.geology.layer import Layer, SurveyedLayer
from geostat.mining.geology.lens import Lens, StackedLens
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.plies import Plies
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.mining.geology.stack import RoofVariograms, StackedOutline, StackedSeam, stacked_roofs
from geostat.mining.geology.unfolding import Unfolding, unfolding_between
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import zones_of


def seams(data: SampleSet, outlines: Mapping[str, shapely.Geometry], variograms: RoofVariograms) -> dict[str, Body]:
    picks = data.intercepts
    if data.attitude:
        return {name: StackedLens(name) if data.stacked else Lens(name) for name in data.domains}
    if not data.has_depths:
        return {name: StackedOutline(name) if data.stacked else Outline(name) for name in data.domains}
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
    return {name: StackedSeam(name, roofs[name], Plies.of(own, data.partings)) for name, own in by_seam.items()}


def envelopes(
    data: SampleSet, radii: tuple[float, ...] | None, distance: Sequence[float] | None
) -> dict[str, Envelope]:
    """A `distance` that was given is in plan and in height. The default one lies in the samples' own plane."""
    plane = None if distance else dipping_sheet(data.samples)
    return {name: Envelope(name, _evidence_for(name, data), radii, plane=plane) for name in data.domains}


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
