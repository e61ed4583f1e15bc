"""Where the holes are. An outline, a surface or a solid that misses them is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError
from geostat.core.geometry.spacing import sparse_spacing
from geostat.mining.files.projection import could_be_degrees, degrees_refused

ADVICE = "Check its unit and its coordinate system: data.crs is the study's, and `crs` beside its `file` is its own."


@dataclass(frozen=True)
class DrilledArea:
    places: pd.DataFrame
    block: Sequence[float]
    length_unit: str
    crs: str | None

    def __str__(self) -> str:
        return _about(self.hull)

    @cached_property
    def hull(self) -> shapely.Geometry:
        return shapely.convex_hull(shapely.multipoints(self.places[["x", "y"]].to_numpy()))

    @cached_property
    def margin(self) -> float:
        return max(sparse_spacing(self.places[["x", "y"]]), *self.block[:2])

    def is_near(self, shape: shapely.Geometry) -> bool:
        return bool(shape.distance(self.hull) <= self.margin)

    def require_near(self, shape: shapely.Geometry, name: str) -> None:
        if self.is_near(shape):
            return
        away = shape.distance(self.hull)
        vertices = shapely.get_coordinates(shape)
        if could_be_degrees(vertices) and not self.crs and away > 100 * np.ptp(vertices, axis=0).max():
            raise degrees_refused(f"{name} misses the holes altogether, and by its look", vertices)
        is_swapped = self.is_near(shapely.transform(shape, lambda xy: xy[:, ::-1]))
        raise InputError(
            f"{name} misses the holes altogether: it is {_about(shape)}, {away:,.0f} {self.length_unit} "
            f"from the holes, which are {self}. " + ("Its x and y have changed places." if is_swapped else ADVICE)
        )


def _about(shape: shapely.Geometry) -> str:
    return f"about ({shape.centroid.x:,.0f}; {shape.centroid.y:,.0f})"
