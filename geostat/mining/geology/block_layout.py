"""Blocks over the ground that samples inform, with no study file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice
from geostat.core.findings import Finding, tell
from geostat.core.geometry.outlines import widened
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.surfaces import Surface
from geostat.core.statistics.arguments import with_holes
from geostat.core.units import METRES
from geostat.mining.blocks.grades import grade_of
from geostat.mining.blocks.layouts import Layout, density_of
from geostat.mining.drillholes.compositing import gaps_in
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.body import Body
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.envelope import FLATTER, holes_of_no_length, markers_along, reach_of
from geostat.mining.geology.gridding import ground_of
from geostat.mining.geology.laying_out import as_polygon, checked_distance, envelopes, require_block, seams, wireframes
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.topography import collars_and_topography

_UNSAMPLED_SHARE = 0.02


def lay_out_blocks(
    samples: pd.DataFrame,
    size: Sequence[float],
    *,
    holes: Drillholes | None = None,
    solid: Solid | None = None,
    density: float | str | None = None,
    outline: Any = None,
    distance: float | Sequence[float] | None = None,
    elevations: Sequence[float] | None = None,
    nodes: Sequence[int] | None = None,
    azimuth: float = 0.0,
    units: Mapping[str, str] | None = None,
    length_unit: str | None = None,
) -> Layout:
    """Blocks over the ground that the samples inform. Its edge decides the tonnes, so look at its `.plot()`.

    With two sizes it is a seam in plan. With three it is a volume about the samples. A block that the edge cuts counts
    for its share. For a surveyed topography, faults or several domains, write a study file.

    Parameters
    ----------
    holes
        Those that the samples came from, which give the units. A volume then stops below their collars, and halfway
        to any drilled length that gave none of these samples. They are required if there may be such a length.
    solid
        From `read_solid`. It is then the volume, less what the collars' surface, `outline` and `elevations` cut.
    density
        In t/m3, or the name of the variable that holds it.
    outline
        A shapely polygon, or its vertices. By default the convex hull of the samples.
    distance
        In a seam, how far to widen that hull. In a volume, how far the domain reaches from a sample: in plan, or in
        plan and in height. With no outline the default there is 0.75 hole spacings, and a fifth of that in height.
    elevations
        The bottom and the top of a volume.
    nodes
        To a block, along each axis; by default 2 to 4.
    units, length_unit
        Of the variables, and `m` or `ft`. By default those of the holes; for a table of your own, metres.

    Returns
    -------
    A layout: the grids `blocks` and `nodes`, the `shares()` of the nodes and the `mask` of those that have one, the
    `outline`, the blocks' `centres()` and `sizes`, and `on_grid(values)`.

    Examples
    --------
    >>> corners = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 50, 50]})
    >>> gs.lay_out_blocks(corners, size=(25, 25), density=1.4).blocks.shape
    (4, 2)
    """
    require_block(size)
    units, unit = _units(samples, holes, units or {}, length_unit)
    is_a_volume = len(size) == 3
    places = positions(samples, len(size))
    samples = with_holes(samples)
    if solid is not None:
        _require_samples_in(solid, places, is_a_volume and distance is None)
    reach = checked_distance(distance)
    if reach and len(reach) == 1:
        reach = [reach[0], reach[0] / FLATTER]
    radii = reach_of(samples, reach, solid is not None or outline is not None or not is_a_volume, METRES[unit])
    shape = _outline(outline, solid, places, radii[0] if radii else 0.0)
    outlines = {ALL_DOMAINS: shape}

    ore = samples.assign(domain=ALL_DOMAINS)
    data = SampleSet(ore, [ALL_DOMAINS], pd.DataFrame(), length_unit=unit)
    between = (elevations[0], elevations[1]) if elevations and is_a_volume else None
    bodies: Mapping[str, Body]
    if solid:
        data = replace(data, markers=ore[:1], solids={ALL_DOMAINS: solid}, topography=_topography(holes))
        bodies = wireframes(data)
        span = tuple(solid.bounds[:, 2])
    elif is_a_volume:
        length = float(samples["length"].median()) if "length" in samples else None
        data = replace(data, markers=_markers(ore, holes, length, radii), topography=_topography(holes))
        bodies = envelopes(data, radii, reach, has_a_floor=between is not None)
        span = between = between or bodies[ALL_DOMAINS].heights(length / 2 if length and not holes else None)
        if not span[0] < span[1]:
            raise InputError(
                f"The volume would run from {span[0]:g} up to {span[1]:g}. Give `elevations`, the lower first."
            )
    else:
        bodies = seams(data, outlines, {})
        span = None
    ground = ground_of(
        data,
        bodies,
        outlines,
        block=size,
        nodes=nodes,
        azimuth=azimuth,
        elevations=between,
        span=span,
        nodes_by_box=True,
    )

    grades = {name: grade_of(name, own, is_density=name == density) for name, own in units.items()}
    for name, by in samples.attrs.get("weighted_by", {}).items():
        grades[name] = replace(grades[name], weighted_by=by)
    if isinstance(density, str):
        grades.setdefault(density, grade_of(density, "t/m3", is_density=True))
    return Layout(
        ground.place(GeometrySampler(1, 1))[ALL_DOMAINS].nodes,
        shape,
        walled=solid is not None,
        density=density_of(density, samples, units),
        grades=grades,
        length_unit=unit,
        made_from=samples[["hole", *"xyz"[: len(size)]]],
    )


def _units(
    samples: pd.DataFrame, holes: Drillholes | None, units: Mapping[str, str], length_unit: str | None
) -> tuple[dict[str, str], str]:
    """pandas drops a table's `attrs` in a merge, and no file keeps them."""
    if not isinstance(samples, pd.DataFrame) or not isinstance(holes, Drillholes | None):
        raise InputError("Give the samples first, from `composite` or `intercepts`, and the drillholes as `holes=`.")
    known: Mapping[Any, Any] = {"units": holes.units, "length_unit": holes.length_unit} if holes else samples.attrs
    if not length_unit and "length_unit" not in known and ("sampled" in samples or {"roof", "floor"} <= {*samples}):
        raise InputError("These samples have lost their units, as in a merge or a file. Give the `holes` too.")
    unit = require_choice(length_unit or known.get("length_unit", "m"), METRES, "length_unit")
    return {**samples.attrs.get("units", {}), **known.get("units", {}), **units}, unit


def _markers(
    samples: pd.DataFrame, holes: Drillholes | None, length: float | None, radii: Sequence[float] | None
) -> pd.DataFrame:
    """Places that are in a volume or out of it."""
    if holes is None:
        drilled = samples.attrs.get("drilled_length")
        if not drilled and "sampled" in samples:
            raise InputError("These composites do not say where the holes were barren. Give the `holes` too.")
        if drilled and length and (share := 1 - samples["length"].sum() / drilled) > _UNSAMPLED_SHARE:
            raise InputError(
                f"{share:.0%} of the drilled length gave none of these samples, and the volume would run through it "
                "at their grade. Give `lay_out_blocks` the `holes` too."
            )
        return samples[["x", "y", "z", "domain"]]
    if not length or not {"from", "to"} <= {*samples} or not samples["hole"].isin(holes.collars["hole"]).all():
        raise InputError("The samples must be composites of these `holes`, with their hole, from, to and length.")
    for finding in holes_of_no_length(holes.collars):
        tell(finding)
    return markers_along(holes, samples, gaps_in(holes.whole_lengths(), samples), length, radii)


def _topography(holes: Drillholes | None) -> Surface | None:
    if holes is None:
        return None
    findings: list[Finding] = []
    _, topography = collars_and_topography(holes.collars, holes, None, METRES[holes.length_unit], findings)
    for finding in findings:
        tell(finding)
    return topography


def _require_samples_in(solid: Solid, places: Array, is_a_volume: bool) -> None:
    if not isinstance(solid, Solid) or not is_a_volume:
        raise InputError("`solid` is what `read_solid` returns. It takes three block sizes, and no `distance`.")
    if (share := 1 - solid.contains(places).mean()) > _UNSAMPLED_SHARE:
        raise InputError(
            f"{share:.0%} of the samples are outside the solid. Make them with `composite(..., within=solid)`."
        )


def _outline(given: Any, solid: Solid | None, places: Array, reach: float) -> shapely.Geometry:
    hull = shapely.MultiPoint(places[:, :2]).convex_hull
    if given is None:
        outline = solid.outline if solid else widened(hull, reach)
    else:
        outline = as_polygon(given, "The outline")
        if not outline.intersects(hull):
            raise InputError("The outline misses the samples altogether. Check its coordinates and their unit.")
        if solid:
            outline = outline.intersection(solid.outline)
    if outline.area <= 1e-9 * outline.length**2:
        raise InputError("The samples lie on one line, so they enclose no ground. Give an `outline` or a `distance`.")
    return outline
