"""Each domain's outline in plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import STRAYS_COUNT
from geostat.core.geometry.outlines import hull, influence_polygons, without
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.spacing import STRAY, remoteness
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.drilled_area import DrilledArea
from geostat.mining.geology.ground import UNBOUNDED
from geostat.mining.geology.picks import BARREN
from geostat.mining.geology.sample_set import SampleSet

_APART = 4.0
# Times the gap that nine holes in ten have to their nearest.
_ALONE = 5.0
_LARGEST_ERROR_OF_CUTTING = 0.05


@dataclass(frozen=True)
class PlanLimits:
    """What bounds a model in plan. The `lease` is a given boundary, already widened by the `buffer`."""

    lease: shapely.Geometry | None
    buffer: float
    exclusions: Mapping[str, shapely.Geometry]
    polygons: Mapping[str, shapely.Geometry]
    refuses_strays: bool
    drilled: DrilledArea

    def check_exclusions(self, modelled: shapely.Geometry) -> None:
        for name, shape in self.exclusions.items():
            if not shape.intersection(modelled).area:
                self.drilled.require_near(shape, name)
                warn("nothing-excluded", f"{name} lies just outside the model, and so excludes nothing.")


def domain_outlines(
    data: SampleSet, limits: PlanLimits, reach: float = 0.0, extent: shapely.Geometry | None = None
) -> dict[str, shapely.Geometry]:
    """With no lease they `reach` beyond the hull of the holes. `extent` is that of bodies that have their own."""
    lease = limits.lease
    holes = next(table for table in (data.intercepts, data.logs, data.samples) if len(table))

    def around(domain: str) -> shapely.Geometry:
        if extent is not None:
            return extent if lease is None else lease.intersection(extent)
        if lease is not None:
            return lease
        own = holes[holes["domain"] == domain] if data.stacked else holes
        if not reach:
            _check_strays_in_hull(own, refuse=limits.refuses_strays)
        return hull(own[["x", "y"]].to_numpy(), limits.buffer + reach)

    polygons = {name: limits.polygons.get(name) for name in data.domains}
    if lease is not None:
        polygons |= {name: polygon.intersection(lease) for name, polygon in limits.polygons.items()}
    for name, polygon in polygons.items():
        given = lease if polygon is None else polygon
        if given is not None:
            _report_holes_outside(data.of(name), given)
            if extent is None:
                _report_undrilled(data.of(name), given)
    if "z" in data.samples or data.stacked:
        outlines = {name: around(name) if polygon is None else polygon for name, polygon in polygons.items()}
    else:
        outlines = _side_by_side(polygons, around(ALL_DOMAINS) if None in polygons.values() else None, data.samples)

    limits.check_exclusions(shapely.union_all(list(outlines.values())))
    outlines = {name: without(outline, list(limits.exclusions.values())) for name, outline in outlines.items()}
    if data.topography and data.topography.surveyed:
        _report_short_topography(data.topography, shapely.union_all(list(outlines.values())))
    return outlines


def lens_outlines(
    data: SampleSet, limits: PlanLimits, elevations: tuple[float, float] | None
) -> dict[str, shapely.Geometry]:
    """In the lens's plane, on which is drawn all that cuts it in the real ground."""
    attitude = data.attitude
    assert attitude is not None
    picks = data.intercepts
    low, high = elevations or UNBOUNDED
    if limits.exclusions:
        limits.check_exclusions(hull(attitude.placed(positions(picks, 2)), max(limits.drilled.block)))

    def room(points: Array) -> Array:
        top = np.minimum(high, attitude.surface(points) if attitude.surface else np.inf)
        distances = [top - points[:, 2], points[:, 2] - low]
        distances += [-_distance_inside(shape, points) for shape in limits.exclusions.values()]
        if limits.lease is not None:
            distances.append(_distance_inside(limits.lease, points))
        return np.asarray(np.min(distances, axis=0))

    def around(own: pd.DataFrame) -> shapely.Geometry:
        _check_strays_in_hull(own[own["kind"] != BARREN], refuse=limits.refuses_strays)
        whole = hull(positions(own, 2), limits.buffer if limits.lease is None else 0.0)
        if (error := abs(attitude.error_of_cutting(whole, own, room))) > _LARGEST_ERROR_OF_CUTTING:
            raise InputError(
                "The topography, a boundary or model.elevations runs along the lens, within its thickness. A lens is "
                f"cut where its middle passes them, which would misplace {error:.0%} of this one. Remove model.plane, "
                "and model it as a seam if it is gentle, or else with `kind: volume`."
            )
        if not (left := attitude.cut(whole, room)).area:
            raise InputError("Nothing of the lens is left. Check the boundary, model.elevations and the topography.")
        return left

    if data.stacked:
        return {name: around(picks[picks["domain"] == name]) for name in data.domains}
    return _side_by_side(dict.fromkeys(data.domains), around(picks), data.samples)


def _distance_inside(shape: shapely.Geometry, points: Array) -> Array:
    """From its edge in plan; negative outside it."""
    distances = shapely.distance(shapely.boundary(shape), shapely.points(points[:, :2]))
    return np.asarray(np.where(shapely.intersects_xy(shape, *points[:, :2].T), distances, -distances))


def _side_by_side(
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


def _report_undrilled(samples: pd.DataFrame, outline: shapely.Geometry) -> None:
    """A mistyped vertex shows as a boundary that reaches far beyond the holes."""
    drilled = shapely.MultiPoint(samples[["x", "y"]].to_numpy()).convex_hull
    size = drilled.length / np.pi
    corners = shapely.get_coordinates(outline)
    away = shapely.distance(drilled, shapely.points(corners))
    if away.max() > 2 * size > 0 and outline.area > 3 * drilled.area:
        x, y = corners[away.argmax()]
        message = (
            f"The boundary reaches ({x:.10g}, {y:.10g}), {away.max():,.0f} from any hole, and most of it is undrilled."
        )
        warn("undrilled-boundary", f"{message} Check that corner.")


def _report_holes_outside(samples: pd.DataFrame, outline: shapely.Geometry) -> None:
    distances = shapely.distance(outline, shapely.points(samples[["x", "y"]].to_numpy()))
    away = pd.Series(distances).groupby(samples["hole"].to_numpy()).min()
    if not away.min() <= outline.area**0.5:
        raise InputError(
            f"The boundary is {away.min():,.0f} from the nearest hole. Check that it has the holes' coordinate system "
            "and unit, and that x and y are not swapped."
        )
    outside = away.index[away > 1e-6]
    if len(outside):
        warn(
            "holes-outside",
            f"{counted(len(outside), 'hole')} outside the boundary, still used to inform it: {listing(outside)}.",
        )


def _check_strays_in_hull(samples: pd.DataFrame, *, refuse: bool) -> None:
    """A few holes far from the rest must not make most of the ground between them all."""
    places = samples.groupby("hole")[["x", "y"]].mean()
    xy = places.to_numpy()
    if len(xy) < 8:
        return
    remote = remoteness(xy)
    gaps = KDTree(xy).query(xy, 2)[0][:, 1]
    few = (remote > _APART) | ((gaps > _ALONE * np.quantile(gaps, 0.9, method="lower")) & (remote > 2))
    if not 0 < few.sum() <= max(0.1 * len(xy), 1):
        return
    whole, core = (shapely.MultiPoint(points).convex_hull.area for points in (xy, xy[~few]))
    if core and whole > 1.5 * core:
        verb = "makes" if few.sum() == 1 else "make"
        message = (
            f"{listing(places.index[few])}, far from the other holes, {verb} the modelled "
            f"area {whole / core:,.1f} times as large. Check the coordinates; then give model.boundary a file, or list "
            "them under data.abandoned."
        )
        if refuse and remote.max() > STRAY:
            raise InputError(f"{message} To model all that ground, set data.repairs.stray_holes to keep.")
        warn(STRAYS_COUNT, message)


def _report_short_topography(topography: Surface, outline: shapely.Geometry) -> None:
    covered = outline.intersection(shapely.MultiPoint(topography.points[:, :2]).convex_hull).area / outline.area
    if covered == 0:
        raise InputError("The topography lies wholly outside the boundary. Check its coordinate system.")
    if covered < 0.98:
        warn(
            "short-topography",
            f"The topography covers {100 * covered:.0f} % of the boundary. Beyond it the surface is taken as flat.",
        )
