"""A domain's volume as it would be worked out by hand, to hold the model against. It uses no blocks or nodes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.interpolate import griddata
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.compute.parallel import threads
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.geometry.surfaces import lie_on_a_line

_PLACES, _LEVELS = 10_000, 200
# The plastic number's inverse powers spread points evenly over a square, in line with no wall or row of holes.
_STEPS = 1.324717957244746 ** -np.arange(1.0, 3.0)


def places_in(outline: shapely.Geometry) -> Array:
    """Places that each stand for an equal share of its area."""
    low, high = np.reshape(outline.bounds, (2, 2))
    count = int(min(_PLACES * np.prod(high - low) / outline.area, 100 * _PLACES))
    places = low + (np.outer(np.arange(count), _STEPS) + 0.5) % 1 * (high - low)
    return np.asarray(places[shapely.contains_xy(outline, *places.T)])


def by_polygons(picks: Array, places: Array) -> Array:
    """The value of the nearest of the picks (x, y, value)."""
    return np.asarray(picks[KDTree(picks[:, :2]).query(places)[1], 2])


def by_triangles(picks: Array, places: Array) -> Array:
    """The value of picks (x, y, value) at these places: on the triangles between them, and beyond those the nearest."""
    known, wanted = picks[:, :2] - picks[0, :2], places - picks[0, :2]
    nearest = by_polygons(picks, places)
    between = nearest if lie_on_a_line(known, 1e-6) else griddata(known, picks[:, 2], wanted)
    return np.asarray(np.where(np.isnan(between), nearest, between))


def places_within(solid: Solid) -> Array:
    """Evenly through it, however thin it is: scattered in the cells that it reaches."""
    low, high = solid.bounds
    grid = Grid(low.tolist(), ((high - low) / 50).tolist(), (50, 50, 50))
    cells = np.flatnonzero(solid.crosses(grid) | solid.contains(grid.centres()))
    places = spread_through(grid, cells, max(20 * _PLACES // len(cells), 1))
    return np.asarray(places[solid.contains(places)])


def chance_inside(markers: Array, inside: Array, places: Array) -> Array:
    """By inverse distance squared, of the nearest markers."""
    distances, nearest = KDTree(markers).query(places, range(1, min(len(markers), 8) + 1))
    return np.asarray(np.average(inside[nearest], axis=1, weights=1 / (distances**2 + 1e-9)))


def heights_by_level(
    markers: pd.DataFrame,
    domains: Sequence[str],
    places: Array,
    ceiling: Array,
    base: float,
    radii: Sequence[float] | None,
) -> list[pd.Series]:
    """Each domain's mean height over the places, by polygons on one level after another, in two ways.

    First a place has what its nearest hole has on that level, which suits a thin body on a slope. Then it has what the
    nearest hole to reach that level has, which suits short and leaning holes. Ground far from both counts for nothing.
    """
    segments = _segments(markers, radii)
    ore = segments[segments["domain"].isin(domains)]
    low, high = max(ore[["z", "z_end"]].min(axis=None), base), min(ore[["z", "z_end"]].max(axis=None), ceiling.max())
    heights = np.zeros((2, len(domains)))
    closest, marker = KDTree(markers[["x", "y"]]).query(places)
    own_hole, reach = markers["hole"].to_numpy()[marker], closest + sparse_spacing(markers)
    reach = np.minimum(reach, radii[0]) if radii else reach
    # Ore that starts at the collar follows the ground, which then cuts nothing from it.
    draped = (segments.groupby("hole")["domain"].first().isin(domains)).reindex(own_hole, fill_value=False).to_numpy()
    draped = draped & (np.ptp(ceiling[np.isfinite(ceiling)]) > 0 if np.isfinite(ceiling).any() else False)
    for level in low + (np.arange(_LEVELS if high > low else 0) + 0.5) / _LEVELS * (high - low):
        crossing = segments[(segments["z"] - level) * (segments["z_end"] - level) <= 0]
        if len(crossing):
            distances, nearest = KDTree(crossing[["x", "y"]].to_numpy()).query(places, workers=threads())
            numbers = pd.Index(domains).get_indexer(crossing["domain"])[nearest] + 1
            in_own_hole, buried = crossing["hole"].to_numpy()[nearest] == own_hole, ceiling > level
            for row, kept in zip(heights, (in_own_hole & (buried | draped), buried), strict=True):
                row += np.bincount(numbers[kept & (distances <= reach)], minlength=len(domains) + 1)[1:]
    return [pd.Series(row / len(places) * max(high - low, 0) / _LEVELS, list(domains)) for row in heights]


def _segments(markers: pd.DataFrame, radii: Sequence[float] | None) -> pd.DataFrame:
    """The lengths of hole that the markers stand for: to halfway to their neighbours, and a little past an end."""
    drilled = "from" in markers and markers["from"].notna().any()
    markers = markers.dropna(subset="from") if drilled else markers
    ordered = markers.assign(at=markers["from"] + markers["to"] if drilled else -markers["z"]).sort_values(
        ["hole", "at"]
    )
    z = ordered.groupby("hole")["z"]
    before, after = (z.shift(step) - ordered["z"] for step in (1, -1))
    extent, sense = z.transform("max") - z.transform("min"), np.sign(z.transform("last") - z.transform("first"))
    # An ellipsoid holds two thirds of its cylinder. More than a fifth of a hole's length is no longer a detail.
    past = (
        np.minimum(2 / 3 * radii[2], 0.2 * extent)
        if radii
        else 0
        if drilled
        else extent / (z.transform("size") - 1) / 2
    )
    start, end = ordered["z"] + (before / 2).fillna(-sense * past), ordered["z"] + (after / 2).fillna(sense * past)
    # Points with none above or below them stand for the whole height.
    return ordered.assign(z=start.fillna(markers["z"].min()), z_end=end.fillna(markers["z"].max()))


def share_left(bottom: Array, top: Array, ceiling: Array, base: float) -> float:
    """Of plies (ply, place), between the base and the ceiling."""
    left = (np.minimum(top, ceiling) - np.maximum(bottom, base)).clip(0)
    return float(left.sum() / (top - bottom).sum()) if (top > bottom).any() else 1.0
