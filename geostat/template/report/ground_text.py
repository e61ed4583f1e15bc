"""What the report says of the ground: its boundary, its blocks, and any solid, contacts or lens."""

from collections.abc import Mapping

import numpy as np

from geostat.core.errors import counted, listing
from geostat.core.geometry.spacing import SPACINGS_REACHED
from geostat.core.rounding import significant
from geostat.mining.blocks.layouts import Layout
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import Zone
from geostat.plot.labels import Labels, length, sizes
from geostat.template.study.schema.study import Study

_SOURCES = {"domains": "the domains' polygons", "polygon": "the given polygon", "hull": "the convex hull of the holes"}


def grid(ground: Ground, layouts: Mapping[str, Layout], labels: Labels) -> str:
    blocks = len(np.unique(np.concatenate([layout.parts.block_cells for layout in layouts.values()])))
    turned = f", on a grid turned to azimuth {ground.blocks.azimuth:g}°" if ground.blocks.azimuth else ""
    count = max(len(layout.parts.node_cells) for layout in layouts.values())
    return (
        f"The model has {counted(blocks, 'block')} of {sizes(ground.blocks.cell)} {labels.length_unit}{turned}. Each "
        f"has {sizes(ground.nodes)} nodes, and {'the largest domain has' if len(layouts) > 1 else 'there are'} "
        f"{count:,} nodes in all."
    )


def boundary(study: Study, ground: Ground) -> str:
    if ground.attitude or isinstance(ground.first, Wireframe | Contacts):
        return _shape(study, ground) + _cuts(study, ground)
    made, unit, radii = ground.boundary, study.data.length_unit, _radii(ground)
    widening = made.buffer + (radii[0] if radii and made.source == "hull" else 0)
    changes = f", widened by {length(widening)} {unit}" if widening else ", with no buffer"
    if made.exclusions:
        changes += f", less the ground of {counted(made.exclusions, 'exclusion file')}"
    hectares = significant(ground.outline.area * ground.metres**2 / 1e4)
    surface = "is not known"
    if ground.topography:
        surface = "comes from its own file" if ground.topography.surveyed else "is interpolated between the collars"
    text = f"The boundary is {_SOURCES[made.source]}{changes}: {hectares} ha. The topography {surface}."
    if between := ground.given_elevations:
        text += f" The model lies between elevations {length(between[0])} and {length(between[1])} {unit}."
    return text


def _radii(ground: Ground) -> tuple[float, ...] | None:
    return ground.first.radii if isinstance(ground.first, Envelope) else None


def reach(ground: Ground, labels: Labels) -> str | None:
    if (radii := _radii(ground)) is None:
        return None
    plane, unit = getattr(ground.first, "plane", None), labels.length_unit
    along, across = (f"the plane that {plane}", "across it") if plane else ("plan", "in height")
    return (
        f"The domain reaches {length(radii[0])} {unit} from the sampled lengths in {along}, and {length(radii[2])} "
        f"{unit} {across}."
    )


def _cuts(study: Study, ground: Ground) -> str:
    cuts = []
    if surface := ground.attitude.surface if ground.attitude else ground.topography:
        cuts.append("the topography" if surface.surveyed else "the topography through the collars")
    if ground.boundary.has_polygon:
        cuts.append("the boundary")
    if ground.boundary.exclusions:
        cuts.append("the exclusions")
    if between := ground.given_elevations:
        cuts.append(f"elevations {between[0]:,g} and {between[1]:,g} {study.data.length_unit}")
    return f" It is cut by {listing(cuts)}." if cuts else ""


def _shape(study: Study, ground: Ground) -> str:
    model, metres = study.model, ground.metres
    if ground.attitude:
        x, y, z = ground.attitude.plane.origin
        return (
            f"The lens is modelled in a plane that {ground.attitude.plane}, so every map of it is a long section, seen "
            f"from the hanging wall and measured from {x:,.0f} E, {y:,.0f} N at elevation {z:,.0f}. It lies within the "
            f"hull of the holes that cut it or just miss it: {significant(ground.outline.area * metres**2 / 1e4)} ha."
        )
    if isinstance(ground.first, Contacts):
        source = f"composites with {model.shell.variable} of {model.shell.min:g} or more" if model.shell else "logs"
        several = len(ground.bodies) > 1
        subject = "One part" if len(ground.first.zones) > 1 else "It"
        zones = (
            _zone(z, listing(z.domains) if several else subject, study.data.length_unit) for z in ground.first.zones
        )
        return f"The body's contacts are simulated from the {source}. {' '.join(zones)}"
    solids = {body.solid.name: body.solid for body in ground.bodies.values() if isinstance(body, Wireframe)}
    named = (f"{name} ({significant(solid.volume * metres**3)} m³)" for name, solid in solids.items())
    return f"The body is the {'solids' if len(solids) > 1 else 'solid'} {listing(named, 12)}."


def _zone(zone: Zone, subject: str, unit: str) -> str:
    reach = significant(SPACINGS_REACHED * zone.spacing, 2)
    limit = f"reaches at most {reach} {unit} from an intercept"
    if zone.middle is None:
        return f"{subject} is no sheet, and {limit}."
    barren = int((zone.pierces["thickness"] == 0).sum())
    lies = str(zone.plane) if zone.plane.dip >= 1 else "lies flat"
    return (
        f"{subject} is a sheet that {lies}, with {counted(len(zone.pierces) - barren, 'hole')} through it and "
        f"{barren} that missed it. It {limit}."
    )
