"""The ground's surface, and which collars are on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import counted, listing
from geostat.core.findings import Finding
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.geometry.surfaces import Surface, regional_slope
from geostat.mining.drillholes.database import Drillholes

_FLATTEST_FROM_THE_SURFACE = -10.0
_BURIED_METRES, _ONE_LEVEL_METRES, _OFF_METRES = 15.0, 5.0, 5.0
_NEIGHBOURS, _ONE_STATION_METRES = 48, 5.0


def collars_and_topography(
    places: pd.DataFrame, holes: Drillholes | None, surveyed: Surface | None, metres: float, findings: list[Finding]
) -> tuple[pd.DataFrame, Surface | None]:
    """The collars, with whether each is `underground`; and the `surveyed` surface, or else one through the others.

    Only drillholes can start underground: the z of a point in a seam is the ground's own.
    """
    collars = places.filter(["hole", "x", "y", "z"])
    if "z" not in collars:
        return collars, surveyed
    below = are_underground(collars, holes.collar_dips(), surveyed, metres) if holes else False
    collars = collars.assign(underground=below)
    findings += _collar_findings(collars, surveyed, metres, bool(holes and holes.collar_dips().max() > 0))
    points = collars.loc[~collars["underground"], ["x", "y", "z"]].to_numpy()
    if surveyed or not len(points):
        return collars, surveyed
    return collars, Surface(points, regional_slope([points]))


def are_underground(collars: pd.DataFrame, dips: pd.Series, surveyed: Surface | None, metres: float) -> Array:
    """Which holes start below the ground. `dips` are theirs at the collar.

    Those drilled upward or flat do. So do those far below a surveyed topography. Without one, so do those under ground
    too steep to be a slope, and those on the same level as any of these, if the other collars stand well above them.
    """
    points, buried = collars[["x", "y", "z"]].to_numpy(), _BURIED_METRES / metres
    found = np.asarray(dips > _FLATTEST_FROM_THE_SURFACE)
    if surveyed:
        depths = surveyed(points) - points[:, 2]
        return np.asarray(np.where(found, depths > _ONE_LEVEL_METRES / metres, depths > buried))
    if found.any():
        # A fan is drilled up and down from one place.
        found = np.asarray(KDTree(points[found]).query(points)[0] * metres <= _ONE_STATION_METRES)
    if len(points) < 3:
        return found
    distances, nearest = KDTree(points[:, :2]).query(points[:, :2], k=min(_NEIGHBOURS, len(points)))
    rises = points[nearest, 2] - points[:, 2:]
    # The second steepest, so that one mistyped collar does not bury its neighbours.
    steepness = np.sort(np.where(rises > buried, rises / np.maximum(distances, 1e-9), 0), axis=1)[:, -2]
    sunken = _with_their_levels(points, steepness > 1, metres)
    # A valley runs out of the drilled ground, and workings do not.
    around = shapely.MultiPoint(points[~sunken, :2]).convex_hull.buffer(-hole_spacing(collars) / 4)
    enclosed = shapely.contains_xy(around, *points[sunken, :2].T).all()
    return _with_their_levels(points, found | (steepness > 2) | (sunken & enclosed), metres)


def _with_their_levels(points: Array, found: Array, metres: float) -> Array:
    if not found.any():
        return found
    level = KDTree(points[found, 2:]).query(points[:, 2:])[0] * metres <= _ONE_LEVEL_METRES
    if level.all():
        return level if found.mean() > 0.25 else found
    surface = Surface(points[~level], regional_slope([points[~level]]))
    return np.asarray(found | (level & ((surface(points) - points[:, 2]) * metres > _BURIED_METRES)))


def _collar_findings(
    collars: pd.DataFrame, surveyed: Surface | None, metres: float, has_upward_holes: bool
) -> Iterator[Finding]:
    below = collars.loc[collars["underground"], "hole"]
    if len(below):
        message = f"{counted(len(below), 'hole')} taken to start underground: {listing(below)}."
        if surveyed is None:
            rest = "passes through the other collars" if len(below) < len(collars) else "is not known"
            message += f" The topography {rest}. If that is wrong, give model.topography."
        yield Finding("note" if surveyed else "warning", "underground-collars", message)
    points = collars[["x", "y", "z"]].to_numpy()
    if surveyed:
        gaps = np.abs(surveyed(points) - points[:, 2])
        gap = np.median(gaps if collars["underground"].all() else gaps[~collars["underground"]])
        if gap * metres > _OFF_METRES and not (collars["underground"].all() and has_upward_holes):
            message = f"The collars are typically {gap:.1f} above or below the topography. Check the datum."
            yield Finding("warning", "collars-off-topography", message)
