"""The roof and the floor that `model.surfaces` names: from their files, or from the holes."""

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.outlines import polygon_of
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.horizons import Horizon, Roof
from geostat.mining.geology.unfolding import Unfolding
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.seam_picks import roofs_of


def fault_blocks(files: GeometryFiles) -> dict[str, shapely.Geometry]:
    surfaces = files.study.model.surfaces
    return files.polygons(surfaces.fault_blocks) if surfaces and surfaces.fault_blocks else {}


def unfolding_of(files: GeometryFiles, picks: pd.DataFrame, topography: Surface | None) -> Unfolding:
    surfaces, named = files.study.model.surfaces, fault_blocks(files)
    assert surfaces is not None
    blocks = list(named.values())
    if surfaces.roof and surfaces.floor:
        roof, floor = (
            Horizon(name, files.points(source), blocks, dips=True, surveyed=True)
            for name, source in (("roof", surfaces.roof), ("floor", surfaces.floor))
        )
        places = np.vstack([roof.picks, floor.picks])[:, :2]
        thickness = roof(places) - floor(places)
        if not (thickness > 0).any():
            raise InputError("model.surfaces: the roof is nowhere above the floor. Are the two files swapped?")
        if crossed := int((thickness < -1e-3).sum()):
            message = f"The floor is above the roof at {counted(crossed, 'point')}; the seam is absent there."
            warn("crossed-surfaces", message)
        roofs, known = Roof([(1, roof)]), np.column_stack([places, thickness])
    else:
        roofs = roofs_of(files.study, {ALL_DOMAINS: picks}, topography, blocks)[ALL_DOMAINS]
        known = picks[["x", "y", "thickness"]].dropna().to_numpy()
    for number in set(range(len(blocks))) - set(polygon_of(roofs.horizons[0][1].picks, blocks)):
        raise InputError(
            f"No hole cuts the seam in fault block {list(named)[number]}, so its level is unknown. Merge or exclude it."
        )
    return Unfolding(roofs, Horizon("thickness", known, blocks, surveyed=bool(surfaces.roof)), surfaces.unfold)
