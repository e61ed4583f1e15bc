"""A steep body, modelled as a seam in its own plane."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import contourpy
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import Plane, best_plane, laid_flat
from geostat.core.geometry.points import positions
from geostat.core.geometry.surfaces import Surface
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.desurvey import angles_of, directions
from geostat.mining.geology.body import Outline

_CELLS_OF_AN_OUTLINE, _CELLS_OF_A_CHECK, _LEVELS_OF_A_CHECK = 500, 60, 10


@dataclass(frozen=True, eq=False)
class Attitude:
    """A lens's plane, the height of its `middle` above that, and the real ground's `surface`."""

    plane: Plane
    middle: Surface
    surface: Surface | None

    def placed(self, places: Array) -> Array:
        """The real x, y and z of the middle, at places in the plane."""
        return self.plane.inverse(np.column_stack([places[:, :2], self.middle(places)]))

    def spans(self, blocks: Grid, cells: Array) -> Columns:
        """Each block's `top` and `bottom`, and its depth."""
        middles = self.placed(blocks.centres(cells))
        half = np.abs(blocks.axes @ self.plane.axes[:2, 2]) @ blocks.cell / 2
        found = {"top": middles[:, 2] + half, "bottom": middles[:, 2] - half}
        return found | ({"overburden": (self.surface(middles) - found["top"]).clip(0)} if self.surface else {})

    def cut(self, outline: shapely.Geometry, room: Callable[[Array], Array]) -> shapely.Geometry:
        """The part of an outline in the plane where the middle has `room`, a distance that is positive if kept."""
        low, high = np.reshape(outline.buffer(1).bounds, (2, 2))
        x, y = np.linspace(low, high, _CELLS_OF_AN_OUTLINE).T
        left = room(self.placed(np.column_stack([each.ravel() for each in np.meshgrid(x, y)]))).clip(-1e9, 1e9)
        if left.min() >= 0:
            return outline
        filled = contourpy.contour_generator(x, y, left.reshape(len(y), -1), fill_type="OuterOffset").filled(0, 2e9)
        rings = [np.split(points, np.asarray(ends)[1:-1]) for points, ends in zip(*filled, strict=False)]
        kept = shapely.union_all([shapely.make_valid(shapely.Polygon(each[0], each[1:])) for each in rings])
        parts = shapely.get_parts(outline.intersection(kept.simplify((high - low).min() / 5000)))
        return shapely.union_all([part for part in parts if part.area])

    def error_of_cutting(self, outline: shapely.Geometry, picks: pd.DataFrame, room: Callable[[Array], Array]) -> float:
        """The share of the lens that `cut` keeps, less the share that has `room` through its whole thickness."""
        low, high = np.reshape(outline.bounds, (2, 2))
        x, y = np.linspace(low, high, _CELLS_OF_A_CHECK).T
        places = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
        places, known = places[shapely.intersects_xy(outline, *places.T)], picks.dropna(subset="thickness")
        if known.empty or not len(places):
            return 0.0
        thickness = known["thickness"].to_numpy()[KDTree(known[["x", "y"]]).query(places)[1]]
        middles, across = self.placed(places), np.outer(thickness, self.plane.axes[2])
        levels = (np.arange(_LEVELS_OF_A_CHECK) + 0.5) / _LEVELS_OF_A_CHECK - 0.5
        kept = np.mean([room(middles + level * across) >= 0 for level in levels], axis=0)
        return float(thickness @ ((room(middles) >= 0) - kept) / (thickness.sum() or 1))


@dataclass(frozen=True, eq=False)
class Lens(Outline):
    uncovered = "Where the lens lies, and any of it beyond the outermost holes."


def plane_of(holes: Drillholes, intercepts: pd.DataFrame, given: Plane | None) -> Plane:
    """Through the middles of the intercepts (hole, from, to), with its origin among them."""
    first, last = (holes.places(intercepts["hole"], intercepts[end]) for end in ("from", "to"))
    if not (plane := given or best_plane((first + last) / 2, last - first)):
        raise InputError(
            "The intercepts show no plane: they are fewer than three, or on one line or one section. Give model.plane "
            "its `dip` and `direction`."
        )
    origin = np.median((first + last) / 2, axis=0).round()
    return Plane(round(plane.dip, 1), round(plane.direction, 1), origin.tolist())


def turned_into(plane: Plane, holes: Drillholes) -> Drillholes:
    """The same holes in the plane's coordinates, where the lens lies flat."""
    vertical = holes.collars.loc[~holes.collars["hole"].isin(holes.surveys["hole"]), ["hole"]]
    surveys = pd.concat([holes.surveys, vertical.assign(at=0.0, azimuth=0.0, dip=-90.0)], ignore_index=True)
    azimuths, dips = angles_of(
        directions(surveys["azimuth"].to_numpy(float), surveys["dip"].to_numpy(float)) @ plane.axes.T
    )
    return replace(holes, collars=laid_flat(holes.collars, plane), surveys=surveys.assign(azimuth=azimuths, dip=dips))


def middle_of(picks: pd.DataFrame) -> Surface:
    cut = picks.assign(z=(picks["roof"] + picks["floor"]) / 2).dropna(subset="z")
    return Surface(positions(cut))
