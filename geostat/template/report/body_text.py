"""What the report says of a solid, of simulated contacts, and of a lens in its plane."""

from geostat.core.errors import counted, listing
from geostat.core.geometry.spacing import SPACINGS_REACHED
from geostat.core.units import METRES
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import Zone
from geostat.plot.labels import significant
from geostat.template.study.schema.study import Study


def bounds(study: Study, ground: Ground) -> str:
    model, unit = study.model, study.data.length_unit
    surface = ground.attitude.surface if ground.attitude else ground.topography
    cuts = [f"the topography{'' if model.topography else ' through the collars'}"] * bool(surface)
    cuts += ["the boundary"] * bool(model.boundary.file) + ["the exclusions"] * bool(model.boundary.exclude)
    cuts += [f"elevations {model.elevations[0]:,g} and {model.elevations[1]:,g} {unit}"] if model.elevations else []
    return _shape(study, ground) + (f" It is cut by {listing(cuts)}." if cuts else "")


def _shape(study: Study, ground: Ground) -> str:
    model, metres = study.model, METRES[study.data.length_unit]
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
    each = (f"{name} ({significant(solid.volume * metres**3)} m³)" for name, solid in solids.items())
    return f"The body is the solid{'s' * (len(solids) > 1)} {listing(each, 12)}."


def _zone(zone: Zone, subject: str, unit: str) -> str:
    reach = significant(SPACINGS_REACHED * zone.spacing, 2)
    limit = f"reaches at most {reach} {unit} from the ore in a hole"
    if zone.middle is None:
        return f"{subject} is no sheet, and {limit}."
    barren = int((zone.pierces["thickness"] == 0).sum())
    lies = str(zone.plane) if zone.plane.dip >= 1 else "lies flat"
    return (
        f"{subject} is a sheet that {lies}, with {counted(len(zone.pierces) - barren, 'hole')} through it and "
        f"{barren} that missed it. It {limit}."
    )
