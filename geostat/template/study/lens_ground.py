"""The ground of a lens, in its own plane."""

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.discretization import default_nodes, require_affordable
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import hull, vertices, widened
from geostat.core.geometry.points import positions
from geostat.core.units import METRES
from geostat.mining.geology.ground import UNBOUNDED, Ground
from geostat.mining.geology.lens import Attitude, Lens, StackedLens
from geostat.mining.geology.outlines import check_strays_in_hull, side_by_side
from geostat.mining.geology.picks import BARREN
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study

_LARGEST_ERROR_OF_CUTTING = 0.05


def lens_ground(study: Study, inputs: Inputs, sampled: SampleSet, attitude: Attitude) -> Ground:
    """All that cuts it in the real ground is drawn on its plane."""
    model, boundary, picks = study.model, study.model.boundary, sampled.intercepts
    real = pd.DataFrame(attitude.placed(positions(picks, 2))[:, :2], columns=["x", "y"])
    files = GeometryFiles(study, inputs, pd.concat([real, sampled.collars[["x", "y"]]]))
    lease = widened(files.outline(boundary.file), boundary.buffer) if boundary.file else None
    excluded = [files.excluded(each, hull(real.to_numpy(), max(model.block))) for each in boundary.exclude]
    low, high = model.elevations or UNBOUNDED

    def room(points: Array) -> Array:
        top = np.minimum(high, attitude.surface(points) if attitude.surface else np.inf)
        left = np.minimum(top - points[:, 2], points[:, 2] - low)
        for shape, side in [*[(lease, 1)] * (lease is not None), *((each, -1) for each in excluded)]:
            inside = np.where(shapely.intersects_xy(shape, *points[:, :2].T), side, -side)
            left = np.minimum(left, inside * shapely.distance(shapely.boundary(shape), shapely.points(points[:, :2])))
        return np.asarray(left)

    def around(own: pd.DataFrame) -> shapely.Geometry:
        check_strays_in_hull(own[own["kind"] != BARREN], refuse=study.data.repairs.stray_holes == "error")
        whole = hull(positions(own, 2)[:, :2], boundary.buffer * (lease is None))
        if (error := abs(attitude.error_of_cutting(whole, own, room))) > _LARGEST_ERROR_OF_CUTTING:
            raise InputError(
                "The topography, a boundary or model.elevations runs along the lens, within its thickness. A lens is "
                f"cut where its middle passes them, which would misplace {error:.0%} of this one. Remove model.plane, "
                "and model it as a seam if it is gentle, or else with `kind: volume`."
            )
        if not (left := attitude.cut(whole, room)).area:
            raise InputError("Nothing of the lens is left. Check the boundary, model.elevations and the topography.")
        return left

    if sampled.stacked:
        outlines = {name: around(picks[picks["domain"] == name]) for name in sampled.domains}
    else:
        outlines = side_by_side(dict.fromkeys(sampled.domains), around(picks), sampled.samples)
    outline = shapely.union_all(list(outlines.values()))
    blocks = Grid.covering(vertices(outline), model.block, model.azimuth)
    nodes = tuple(model.nodes or default_nodes(model.block, outline.area / np.prod(model.block)))
    require_affordable(blocks, nodes)
    bodies = {name: (StackedLens if sampled.stacked else Lens)(name) for name in sampled.domains}
    return Ground(bodies, outlines, None, blocks, nodes, metres=METRES[study.data.length_unit], attitude=attitude)
