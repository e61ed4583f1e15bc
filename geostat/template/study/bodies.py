"""A study's keys as the arguments of `lay_out_ground`."""

from typing import Any

from geostat.mining.geology.ground import Ground
from geostat.mining.geology.laying_out import lay_out_ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs
from geostat.template.study.samples import roof_variograms
from geostat.template.study.schema.study import Study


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
        "exclude": files.exclusions(),
        "elevations": model.elevations,
        "distance": model.distance,
        "surfaces": model.surfaces and files.surfaces(),
        "contacts": study.simulates_contacts,
    }
    if image := model.training_image:
        options["image_codes"] = {
            name: [image.codes[code] for code in codes] for name, codes in study.domains.codes.items()
        }
    if sampled.has_depths and not sampled.attitude:
        options["variograms"] = roof_variograms(study)
    if study.data.repairs.stray_holes != "error":
        options["stray_holes"] = study.data.repairs.stray_holes
    return {name: value for name, value in options.items() if value}
