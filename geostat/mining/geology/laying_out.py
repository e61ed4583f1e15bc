"""Blocks over the ground that samples inform, with no study file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError, require_choice
from geostat.core.findings import tell
from geostat.core.geometry.discretization import default_nodes, require_affordable
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import vertices
from geostat.core.geometry.planes import LEVEL, dipping_sheet
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import informed_spacing
from geostat.core.statistics.arguments import with_holes
from geostat.core.units import METRES, rounded_length
from geostat.mining.blocks.grades import grade_of
from geostat.mining.blocks.layouts import Layout, density_of
from geostat.mining.drillholes.compositing import gaps_in
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.body import Body
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.envelope import WASTE, Envelope, holes_of_no_length, markers_along
from geostat.mining.geology.ground import UNBOUNDED, Ground
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.topography import are_underground, collar_findings, through_collars
from geostat.mining.geology.wireframe import Wireframe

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
    if np.shape(size) not in ((2,), (3,)) or not np.min(size) > 0:
        raise InputError(f"Give a block two sizes above zero for a seam, or three for a volume; got {size!r}.")
    units, unit = _units(samples, holes, units or {}, length_unit)
    places, samples = positions(samples, len(size)), with_holes(samples)
    plane = dipping_sheet(samples) if distance is None and len(size) == 3 else None
    if solid is not None:
        _require_samples_in(solid, places, len(size) == 3 and distance is None)
        outline = solid.outline if outline is None else _polygon(outline, places).intersection(solid.outline)
    if distance is None and outline is None and len(size) == 3:
        distance = rounded_length(0.75 * informed_spacing(samples), METRES[unit])
    reach = np.atleast_1d(0.0 if distance is None else distance).astype(float)
    if distance is not None and not (len(reach) <= 2 and reach.min() > 0):
        raise InputError(f"Give one distance above zero, or two; got {distance!r}.")
    shape = _polygon(outline, places) if outline is not None else shapely.MultiPoint(places[:, :2]).convex_hull
    shape = shape.buffer(reach[0]) if outline is None and reach[0] else shape
    if shape.area <= 1e-9 * shape.length**2:
        raise InputError("The samples lie on one line, so they enclose no ground. Give an `outline` or a `distance`.")

    body: Body = Outline(ALL_DOMAINS)
    between: Any = UNBOUNDED
    corners, length, surface = vertices(shape), None, None
    if solid:
        length = float(samples["length"].median()) if "length" in samples else None
        body, surface = (
            Wireframe(ALL_DOMAINS, samples[:1].assign(domain=ALL_DOMAINS), None, solid),
            _surface(holes) if holes else None,
        )
        corners, between = (
            np.array([(*point, z) for point in corners for z in solid.bounds[:, 2]]),
            tuple(elevations or UNBOUNDED),
        )
    elif len(size) == 3:
        radii = (reach[0], reach[0], reach[1] if len(reach) > 1 else reach[0] / 5) if reach[0] else None
        length = float(samples["length"].median()) if "length" in samples else None
        markers, surface = _evidence(samples, holes, min(length, radii[2]) if length and radii else length)
        margin = (
            length / 2 if length and not holes else float(np.linalg.norm((plane or LEVEL).axes[:, 2] * (radii or 0)))
        )
        heights = markers.loc[markers["domain"] != WASTE, "z"]
        low, high = elevations or (round(heights.min() - margin, 2), round(heights.max() + margin, 2))
        if not low < high:
            raise InputError(f"The volume would run from {low:g} up to {high:g}. Give `elevations`, the lower first.")
        body = Envelope(ALL_DOMAINS, markers, radii, plane=plane)
        corners, between = np.array([(*point, z) for point in corners for z in (low, high)]), (low, high)
    blocks = Grid.covering(corners, size, azimuth)
    parts = tuple(
        nodes or default_nodes(size, blocks.size / (4 if solid or (len(size) == 3 and reach[0]) else 1), length)
    )
    require_affordable(blocks, parts)
    ground = Ground({ALL_DOMAINS: body}, {ALL_DOMAINS: shape}, surface, blocks, parts, between, metres=METRES[unit])
    grades = {name: grade_of(name, each, is_density=name == density) for name, each in units.items()}
    if isinstance(density, str):
        grades.setdefault(density, grade_of(density, "t/m3", is_density=True))
    sampled = samples[["hole", *"xyz"[: len(size)]]]
    placed = ground.place(GeometrySampler(1, 1))[ALL_DOMAINS]
    rock = density_of(density, samples, units)
    return Layout(
        placed.nodes, shape, walled=solid is not None, density=rock, grades=grades, length_unit=unit, made_from=sampled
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


def _evidence(samples: pd.DataFrame, holes: Drillholes | None, step: float | None) -> tuple[pd.DataFrame, Any]:
    """Places that are in a volume or out of it, and the surface above them."""
    if holes is None:
        drilled = samples.attrs.get("drilled_length")
        if not drilled and "sampled" in samples:
            raise InputError("These composites do not say where the holes were barren. Give the `holes` too.")
        if drilled and step and (share := 1 - samples["length"].sum() / drilled) > _UNSAMPLED_SHARE:
            raise InputError(
                f"{share:.0%} of the drilled length gave none of these samples, and the volume would run through it "
                "at their grade. Give `lay_out_blocks` the `holes` too."
            )
        return samples[["x", "y", "z"]].assign(domain=ALL_DOMAINS), None
    if not step or not {"from", "to"} <= {*samples} or not samples["hole"].isin(holes.collars["hole"]).all():
        raise InputError("The samples must be composites of these `holes`, with their hole, from, to and length.")
    collars, ore = holes.collars, samples[["hole", "from", "to"]].assign(domain=ALL_DOMAINS)
    waste = gaps_in(collars.assign(**{"from": 0.0, "to": collars["length"]})[["hole", "from", "to"]].dropna(), ore)
    for finding in holes_of_no_length(collars):
        tell(finding)
    return markers_along(holes, pd.concat([ore, waste.assign(domain=WASTE)]), step), _surface(holes)


def _surface(holes: Drillholes) -> Any:
    metres = METRES[holes.length_unit]
    collars = holes.collars.assign(underground=are_underground(holes.collars, holes.collar_dips(), None, metres))
    for finding in collar_findings(collars, None, metres):
        tell(finding)
    return through_collars(collars)


def _require_samples_in(solid: Solid, places: Any, is_a_volume: bool) -> None:
    if not isinstance(solid, Solid) or not is_a_volume:
        raise InputError("`solid` is what `read_solid` returns. It takes three block sizes, and no `distance`.")
    if (share := 1 - solid.contains(places).mean()) > _UNSAMPLED_SHARE:
        raise InputError(
            f"{share:.0%} of the samples are outside the solid. Make them with `composite(..., within=solid)`."
        )


def _polygon(outline: Any, places: Any) -> shapely.Geometry:
    if not isinstance(outline, shapely.Geometry):
        outline = shapely.Polygon(positions(outline, 2)[:, :2] if isinstance(outline, pd.DataFrame) else outline)
    if not outline.is_valid or not outline.area:
        raise InputError("The outline crosses itself or has no area. List its vertices in order around it.")
    if not outline.intersects(shapely.MultiPoint(places[:, :2]).convex_hull):
        raise InputError("The outline misses the samples altogether. Check its coordinates and their unit.")
    return outline
