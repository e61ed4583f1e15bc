"""The solids and polygons of a study's drawn categories."""

from typing import Any

import shapely

from geostat.core.errors import InputError
from geostat.core.geometry.solids import Solid
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.geometry_files import GeometryFiles, naming
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.study import Study


def drawn_shapes(study: Study, inputs: Inputs, data: SampleSet, ground: Ground) -> dict[str, list[Any]]:
    files = GeometryFiles(study, inputs, data.places)
    shapes: dict[str, list[Any]] = {}
    for category, sources in study.classification.drawn.items():
        with naming(f"classification.drawn.{category}"):
            shapes[category] = [files.solid_or_polygons(source) for source in sources]
            for source, shape in zip(sources, shapes[category], strict=True):
                _require_in_the_model(shape, file_name(source.file), data, ground)
    return shapes


def _require_in_the_model(shape: Solid | shapely.Geometry, name: str, data: SampleSet, ground: Ground) -> None:
    outline = shape.outline if isinstance(shape, Solid) else shape
    if not ground.attitude and not outline.intersects(ground.outline):
        raise InputError(f"{name} misses the model: in plan it lies outside it. Check its coordinates and their unit.")
    if not isinstance(shape, Solid) or ground.attitude:
        return
    grid, (low, high) = ground.blocks, shape.bounds[:, 2]
    if grid.ndim == 2:
        if not (data.has_depths and data.has_elevations):
            raise InputError(f"{name} is a solid, but the seam has no elevations. Draw the category as a polygon.")
        return
    bottom, top = grid.corner[2], grid.corner[2] + grid.cell[2] * grid.shape[2]
    if low >= top or high <= bottom:
        raise InputError(
            f"{name} misses the model: it lies from {low:,.0f} to {high:,.0f} in height, and the blocks from "
            f"{bottom:,.0f} to {top:,.0f}. Check its datum and its unit."
        )
