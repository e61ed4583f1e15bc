"""Each domain's outline in plan."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import STRAYS_COUNT
from geostat.core.geometry.outlines import influence_polygons, without
from geostat.core.geometry.spacing import STRAY, remoteness
from geostat.core.geometry.surfaces import Surface

_APART = 4.0
# Times the gap that nine holes in ten have to their nearest.
_ALONE = 5.0


def side_by_side(
    polygons: Mapping[str, shapely.Geometry | None], whole: shapely.Geometry | None, samples: pd.DataFrame
) -> dict[str, shapely.Geometry]:
    """Domains with a polygon keep it. The others share the rest of the `whole` by their nearest holes."""
    given = {name: polygon for name, polygon in polygons.items() if polygon is not None}
    for first, second in combinations(given, 2):
        if (shared := given[first].intersection(given[second]).area) > 1e-4 * given[first].area:
            raise InputError(
                f"Domains {first} and {second} share an area of {shared:,.0f}. "
                "Mend their polygons, or set domains.stacked."
            )
    others = [name for name in polygons if name not in given]
    if whole is None or not others:
        return given
    rest = without(whole, list(given.values()))
    places = samples[samples["domain"].isin(others)].drop_duplicates(["x", "y"])
    cells = influence_polygons(places[["x", "y"]].to_numpy(), rest) if len(others) > 1 else None
    shared_out = {
        name: rest if cells is None else shapely.union_all(cells[places["domain"] == name]) for name in others
    }
    return {name: (given | shared_out)[name] for name in polygons}


def report_undrilled(samples: pd.DataFrame, outline: shapely.Geometry) -> None:
    """A mistyped vertex shows as a boundary that reaches far beyond the holes."""
    drilled = shapely.MultiPoint(samples[["x", "y"]].to_numpy()).convex_hull
    size, corners = drilled.length / np.pi, shapely.get_coordinates(outline)
    away = shapely.distance(drilled, shapely.points(corners))
    if away.max() > 2 * size > 0 and outline.area > 3 * drilled.area:
        x, y = corners[away.argmax()]
        message = (
            f"The boundary reaches ({x:.10g}, {y:.10g}), {away.max():,.0f} from any hole, and most of it is undrilled."
        )
        warn("undrilled-boundary", f"{message} Check that corner.")


def report_holes_outside(samples: pd.DataFrame, outline: shapely.Geometry) -> None:
    distances = shapely.distance(outline, shapely.points(samples[["x", "y"]].to_numpy()))
    away = pd.Series(distances).groupby(samples["hole"].to_numpy()).min()
    if not away.min() <= outline.area**0.5:
        raise InputError(
            f"The boundary is {away.min():,.0f} from the nearest hole. Check that it has the holes' coordinate system "
            "and unit, and that x and y are not swapped."
        )
    if len(outside := away.index[away > 1e-6]):
        warn(
            "holes-outside",
            f"{counted(len(outside), 'hole')} outside the boundary, still used to inform it: {listing(outside)}.",
        )


def check_strays_in_hull(samples: pd.DataFrame, *, refuse: bool) -> None:
    """A few holes far from the rest must not make most of the ground between them all."""
    places = samples.groupby("hole")[["x", "y"]].mean()
    xy, remote = places.to_numpy(), remoteness(places.to_numpy())
    if len(xy) < 8:
        return
    gaps = KDTree(xy).query(xy, 2)[0][:, 1]
    few = (remote > _APART) | ((gaps > _ALONE * np.quantile(gaps, 0.9, method="lower")) & (remote > 2))
    if not 0 < few.sum() <= max(0.1 * len(xy), 1):
        return
    whole, core = (shapely.MultiPoint(each).convex_hull.area for each in (xy, xy[~few]))
    if core and whole > 1.5 * core:
        message = (
            f"{listing(places.index[few])}, far from the other holes, make{'s' * int(few.sum() == 1)} the modelled "
            f"area {whole / core:,.1f} times as large. Check the coordinates; then give model.boundary a file, or list "
            "them under data.abandoned."
        )
        if refuse and remote.max() > STRAY:
            raise InputError(f"{message} To model all that ground, set data.repairs.stray_holes to keep.")
        warn(STRAYS_COUNT, message)


def report_short_topography(topography: Surface, outline: shapely.Geometry) -> None:
    covered = outline.intersection(shapely.MultiPoint(topography.points[:, :2]).convex_hull).area / outline.area
    if covered == 0:
        raise InputError("The topography lies wholly outside the boundary. Check its coordinate system.")
    if covered < 0.98:
        warn(
            "short-topography",
            f"The topography covers {100 * covered:.0f} % of the boundary. Beyond it the ground is taken as flat.",
        )
