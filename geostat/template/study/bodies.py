"""A study's keys as the arguments of `lay_out_ground`."""

from typing import Any

import pandas as pd
import shapely

from geostat.core.units import METRES
from geostat.mining.geology import envelope
from geostat.mining.geology.body import Body, ImageBody, Outline
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.layer import Layer, SurveyedLayer
from geostat.mining.geology.laying_out import lay_out_ground
from geostat.mining.geology.lens import Lens
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.wireframe import Wireframe
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.samples import roof_variograms
from geostat.template.study.schema.study import Study


def body_type(study: Study) -> type[Body]:
    """What later chapters may ask of it is on `Body`: whether it is layered, and what its intervals leave out."""
    model = study.model
    if model.surfaces:
        return SurveyedLayer if model.surfaces.roof else Layer
    if model.kind == "seam":
        return Lens if model.plane else Outline
    if study.has_solids:
        return Wireframe
    if model.training_image:
        return ImageBody
    return Contacts if study.simulates_contacts else Envelope


def reach_of(study: Study, samples: pd.DataFrame) -> tuple[float, ...] | None:
    if body_type(study) is not Envelope:
        return None
    model = study.model
    return envelope.reach_of(samples, model.distance, bool(model.boundary.file), METRES[study.data.length_unit])


def lay_out(study: Study, inputs: Inputs, sampled: SampleSet) -> Ground:
    return lay_out_ground(sampled, **ground_options(study, inputs, sampled))


def ground_options(study: Study, inputs: Inputs, sampled: SampleSet) -> dict[str, Any]:
    """The arguments of `lay_out_ground`, without those that are at their defaults."""
    model = study.model
    files = GeometryFiles(study, inputs, sampled.places)
    options = {
        "block": model.block,
        "nodes": model.nodes,
        "azimuth": model.azimuth,
        "boundary": model.boundary.file and files.outline(model.boundary.file),
        "buffer": model.boundary.buffer,
        "polygons": files.domain_polygons(),
        "exclude": _exclusions(files),
        "elevations": model.elevations,
        "distance": model.distance,
        "surfaces": model.surfaces and files.surfaces(),
        "contacts": study.simulates_contacts,
    }
    if image := model.training_image:
        options["image_codes"] = {
            name: [image.codes[code] for code in domain.codes or [name]] for name, domain in study.domains.each.items()
        }
    if sampled.has_depths and not sampled.attitude:
        options["variograms"] = roof_variograms(study)
    if study.data.repairs.stray_holes != "error":
        options["stray_holes"] = study.data.repairs.stray_holes
    return {name: value for name, value in options.items() if value}


def _exclusions(files: GeometryFiles) -> dict[str, shapely.Geometry]:
    found = {}
    for number, source in enumerate(files.study.model.boundary.exclude, 1):
        name = file_name(source.file)
        # Two layers of one drawing have the same name.
        found[f"{name} ({number})" if name in found else name] = files.excluded(source)
    return found
