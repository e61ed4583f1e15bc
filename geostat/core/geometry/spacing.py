"""How far apart the holes are: in plan, or in the plane of a dipping lens."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from geostat.core.arrays import Array
from geostat.core.geometry.planes import dipping_sheet, laid_flat
from geostat.core.geometry.points import by_places, hole_numbers, positions

HEIGHT_COUNTS = 5.0
"""Where nothing else says what is near, a step in height counts this many in plan."""
SPACINGS_REACHED = 1.5
"""How far from its ore a body with no drawn limit can reach."""
STRAY = 20.0
"""A hole is a stray at this `remoteness`."""
_SPACINGS_LINKED, _FEWEST_IN_A_PATTERN, _WIDEST_OF_THE_USUAL = 4.0, 5, 2.0
# On a square pattern of spacing 1, three quarters of the ground is within this distance of a hole.
_UPPER_QUARTILE_DISTANCE = np.sqrt(0.75 / np.pi)


def hole_places(samples: pd.DataFrame) -> Array:
    """Distinct places in plan: one for each hole, at the middle of its samples."""
    plane = dipping_sheet(samples) if "z" in samples and samples["z"].notna().all() else None
    middles = pd.DataFrame(positions(laid_flat(samples, plane), 2)[:, :2]).groupby(hole_numbers(samples)).mean()
    return np.unique(middles.to_numpy(), axis=0)


def remoteness(places: Array, asked: Array | None = None) -> Array:
    """How far each is from the middle of the places, in units of the distance that holds three quarters of them."""
    centre = np.median(places, axis=0)
    usual = np.quantile(np.linalg.norm(places - centre, axis=1), 0.75, method="lower")
    away = np.linalg.norm((places if asked is None else asked) - centre, axis=1)
    return np.asarray(away / usual if usual else np.zeros(len(away)))


def hole_spacing(samples: pd.DataFrame, neighbours: int = 4) -> float:
    """The median, over holes, of the mean distance to the nearest others: the spacing of a square pattern."""
    places = hole_places(samples)
    if len(places) < 2:
        return 1.0
    distances, _ = KDTree(places).query(places, k=min(neighbours + 1, len(places)))
    return float(np.median(distances[:, 1:].mean(axis=1)))


@by_places
def sparse_spacing(samples: pd.DataFrame) -> float:
    """The spacing of the square pattern that would leave gaps like those between these holes.

    It is taken over the ground, not over the holes, so infill drilling hardly changes it.
    """
    places = hole_places(samples)
    places = places - places.min(axis=0)
    x, y = (axis.ravel() for axis in np.meshgrid(*(np.linspace(0, extent, 101) for extent in places.max(axis=0))))
    inside = shapely.contains_xy(shapely.MultiPoint(places).convex_hull, x, y)
    if len(places) < 3 or inside.sum() < 500 or not places.max(axis=0).all():
        return hole_spacing(samples)
    gaps, _ = KDTree(places).query(np.column_stack([x, y])[inside])
    return float(np.quantile(gaps, 0.75) / _UPPER_QUARTILE_DISTANCE)


def spacing_in_space(body: Array, drilled: Array) -> float:
    """As `sparse_spacing`, for holes of any direction: from the gaps between them, within the hull of a body."""
    low, extent = body.min(axis=0), np.ptp(body, axis=0)
    places = low + extent * np.random.default_rng(0).random((20_000, 3))
    try:
        places = places[Delaunay(body[:: len(body) // 3000 + 1] - low).find_simplex(places - low) >= 0]
    except QhullError:
        places = places[:0]
    if len(places) < 200:
        in_plan = pd.DataFrame(np.unique(drilled[:, :2].round(), axis=0), columns=["x", "y"])
        return max(sparse_spacing(in_plan), extent.max() / 4)
    return float(np.quantile(KDTree(drilled).query(places)[0], 0.75) / _UPPER_QUARTILE_DISTANCE)


def outlying_holes(samples: pd.DataFrame) -> pd.Series:
    """The samples of holes that stand alone or in a small group, far from the pattern that the rest make.

    They count as outlying only if they would more than double the ground between the holes.
    """
    flat = laid_flat(samples, dipping_sheet(samples))
    middles = flat.groupby("hole")[["x", "y"]].mean()
    xy = middles.to_numpy() - middles.to_numpy().min(axis=0)
    if len(xy) < 12:
        return pd.Series(False, samples.index)
    tree = KDTree(xy)
    link = _SPACINGS_LINKED * np.quantile(tree.query(xy, 4)[0][:, -1], 0.75)
    groups = connected_components(tree.sparse_distance_matrix(tree, link), directed=False)[1]
    sizes = np.bincount(groups)
    kept = sizes[groups] >= min(max(_FEWEST_IN_A_PATTERN, 0.03 * len(xy)), sizes.max())
    whole, core = (shapely.multipoints(each).convex_hull.area for each in (xy, xy[kept]))
    return samples["hole"].isin(middles.index[~kept]) & (whole > 2 * core)


@by_places
def informed_spacing(samples: pd.DataFrame) -> float:
    """As `sparse_spacing`, but gaps between patterns, or about a few scouts, do not set it."""
    places = hole_places(samples)
    if len(places) < 12:
        return sparse_spacing(samples)
    neighbours = KDTree(places).query(places, 4)[0][:, -1]
    return min(sparse_spacing(samples), _WIDEST_OF_THE_USUAL * float(np.quantile(neighbours, 0.75)))
