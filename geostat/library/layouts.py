"""Where a model is: its blocks, the nodes within them, and what its rock weighs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.arrays import Array
from geostat.drillholes.compositing import gaps_in
from geostat.drillholes.database import Drillholes
from geostat.errors import InputError
from geostat.findings import tell
from geostat.geometry.discretization import Discretization, Presence, default_nodes, require_affordable
from geostat.geometry.grid import Grid
from geostat.geometry.outlines import vertices
from geostat.geometry.points import positions
from geostat.geometry.spacing import sparse_spacing
from geostat.ground.body import Body
from geostat.ground.draws import Draws
from geostat.ground.envelope import WASTE, Envelope, markers_along
from geostat.ground.ground import UNBOUNDED, Ground
from geostat.ground.outline import Outline
from geostat.ground.topography import are_underground, collar_findings, through_collars
from geostat.library.arguments import chosen, with_holes
from geostat.resources.categories import ALL_DOMAINS
from geostat.resources.grades import Density, Grade, Rock, grade_of
from geostat.showing import Shown
from geostat.units import METRES, factor, rounded_length

_LIGHTEST, _HEAVIEST = 0.3, 8.0
_UNSAMPLED_SHARE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Layout(Shown):
    """One domain. As it stands here, its shape is the same in every realization."""

    parts: Discretization
    outline: shapely.Geometry
    density: Density | None = None
    grades: Mapping[str, Grade] = field(default_factory=dict)
    length_unit: str = "m"
    name: str = ALL_DOMAINS
    fills_its_nodes: bool = True
    height: str = "Elevation"

    @property
    def blocks(self) -> Grid:
        return self.parts.blocks

    @property
    def nodes(self) -> Grid:
        return self.parts.nodes

    @property
    def sizes(self) -> Array:
        """The area or the volume that each block has in the domain, in the order of `centres`."""
        return self.parts.sizes

    @property
    def mask(self) -> xr.DataArray:
        """True at the nodes that have any share in the domain."""
        return self.shares() > 0

    def shares(self) -> xr.DataArray:
        sizes = self.parts.node_sizes / np.prod(self.nodes.cell)
        return self.nodes.label(self.nodes.spread(sizes, self.parts.node_cells, 0))

    def centres(self) -> pd.DataFrame:
        """The middle of each block's part of the domain, to krige at."""
        return self.parts.centroids()

    def on_grid(self, values: Any) -> xr.DataArray:
        """Values in the order of `centres`, as an array of the blocks. It is NaN outside the domain."""
        return self.blocks.label(self.blocks.spread(np.asarray(values, dtype=float), self.parts.block_cells))

    def presence(self) -> Presence | None:
        return None

    def basis(self) -> object:
        """All else that its realizations depend on."""
        return None

    def rock(self, variables: Sequence[str]) -> Rock:
        if self.density is None:
            raise InputError("Tonnes need a density. Give `lay_out_blocks` one, in t/m3.")
        if self.nodes.ndim == 2 and "thickness" not in variables:
            raise InputError('Tonnes in plan need "thickness" among the variables. For 3-D, give three block sizes.')
        if self.density.variable and self.density.variable not in variables:
            raise InputError(f"The density comes from {self.density.variable!r}, so it must be among the variables.")
        lengths = ["thickness"] * (self.nodes.ndim == 2)
        grades = {name: self.grades.get(name) or grade_of(name, "") for name in variables if name not in lengths}
        return Rock(grades, self.density, METRES[self.length_unit], lengths)

    def require_dimensions_of(self, samples: pd.DataFrame) -> None:
        if ("z" in samples) != (self.nodes.ndim == 3):
            remedy = "Drop their z" if "z" in samples else "Give them a z"
            raise InputError(f"The blocks are in {self.nodes.ndim}-D, but the samples are not. {remedy}.")


def lay_out_blocks(
    samples: pd.DataFrame,
    size: Sequence[float],
    *,
    holes: Drillholes | None = None,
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
        Those that a volume's samples were composited from. It then stops below their collars, and halfway to any
        drilled length that gave none of these samples. They are required if there is such a length.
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
        Of the variables, and `m` or `ft`. By default those that `composite` leaves in `samples.attrs`.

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
    units = {**samples.attrs.get("units", {}), **(units or {})}
    unit = chosen(length_unit or samples.attrs.get("length_unit", "m"), METRES, "length_unit")
    places, samples = positions(samples, len(size)), with_holes(samples)
    if distance is None and outline is None and len(size) == 3:
        distance = rounded_length(0.75 * sparse_spacing(samples), METRES[unit])
    reach = np.atleast_1d(0.0 if distance is None else distance).astype(float)
    if distance is not None and not (len(reach) <= 2 and reach.min() > 0):
        raise InputError(f"Give one distance above zero, or two; got {distance!r}.")
    shape = _polygon(outline, places) if outline is not None else shapely.MultiPoint(places[:, :2]).convex_hull
    shape = shape.buffer(reach[0]) if outline is None and reach[0] else shape
    if shape.area <= 1e-9 * shape.length**2:
        raise InputError("The samples lie on one line, so they enclose no ground. Give an `outline` or a `distance`.")

    body: Body = Outline(ALL_DOMAINS)
    corners, between, length, surface = vertices(shape), UNBOUNDED, None, None
    if len(size) == 3:
        radii = (reach[0], reach[0], reach[1] if len(reach) > 1 else reach[0] / 5) if reach[0] else None
        length = float(samples["length"].median()) if "length" in samples else None
        markers, surface = _evidence(samples, holes, length)
        margin = length / 2 if length and not holes else radii[2] if radii else 0.0
        heights = markers.loc[markers["domain"] != WASTE, "z"]
        low, high = elevations or (round(heights.min() - margin, 2), round(heights.max() + margin, 2))
        if not low < high:
            raise InputError(f"The volume would run from {low:g} up to {high:g}. Give `elevations`, the lower first.")
        body = Envelope(ALL_DOMAINS, markers, radii)
        corners, between = np.array([(*point, z) for point in corners for z in (low, high)]), (low, high)
    blocks = Grid.covering(corners, size, azimuth)
    parts = tuple(nodes or default_nodes(size, blocks.size / (4 if len(size) == 3 and reach[0] else 1), length))
    require_affordable(blocks, parts)
    ground = Ground({ALL_DOMAINS: body}, {ALL_DOMAINS: shape}, surface, blocks, parts, between, metres=METRES[unit])
    grades = {name: grade_of(name, each, is_density=name == density) for name, each in units.items()}
    if isinstance(density, str):
        grades.setdefault(density, grade_of(density, "t/m3", is_density=True))
    placed = ground.place(Draws(1, 1))[ALL_DOMAINS]
    return Layout(placed.nodes, shape, density_of(density, samples, units), grades, unit)


def _evidence(samples: pd.DataFrame, holes: Drillholes | None, step: float | None) -> tuple[pd.DataFrame, Any]:
    """Places that are in a volume or out of it, and the surface above them."""
    if holes is None:
        drilled = samples.attrs.get("drilled_length")
        if drilled and step and (share := 1 - samples["length"].sum() / drilled) > _UNSAMPLED_SHARE:
            raise InputError(
                f"{share:.0%} of the drilled length gave none of these samples, and the volume would run through it "
                "at their grade. Give `lay_out_blocks` the `holes` too."
            )
        return samples[["x", "y", "z"]].assign(domain=ALL_DOMAINS), None
    if not isinstance(holes, Drillholes) or not step or not samples["hole"].isin(holes.collars["hole"]).all():
        raise InputError("`holes` must be those that `composite` made these samples from.")
    collars, ore = holes.collars, samples[["hole", "from", "to"]].assign(domain=ALL_DOMAINS)
    waste = gaps_in(collars.assign(**{"from": 0.0, "to": collars["length"]})[["hole", "from", "to"]].dropna(), ore)
    metres = METRES[holes.length_unit]
    collars = collars.assign(underground=are_underground(collars, holes.collar_dips(), None, metres))
    for finding in collar_findings(collars, None, metres):
        tell(finding)
    return markers_along(holes, pd.concat([ore, waste.assign(domain=WASTE)]), step), through_collars(collars)


def density_of(density: float | str | None, values: Any, units: Mapping[str, str]) -> Density | None:
    """`values` hold the variable, if it is one."""
    if density is None:
        return None
    rule = Density(float(density)) if not isinstance(density, str) else None
    if isinstance(density, str):
        chosen(density, list(map(str, values)), "variable")
        rule = Density(0.0, density, factor(units.get(density) or "t/m3", "t/m3") or 1.0)
    assert rule is not None
    usual = rule.intercept + (rule.slope * float(values[density].mean()) if rule.variable else 0)
    if not _LIGHTEST <= usual <= _HEAVIEST:
        raise InputError(f"A density of {usual:,.4g} t/m3 is that of no deposit. Give it in t/m3.")
    return rule


def _polygon(outline: Any, places: Any) -> shapely.Geometry:
    if not isinstance(outline, shapely.Geometry):
        outline = shapely.Polygon(positions(outline, 2)[:, :2] if isinstance(outline, pd.DataFrame) else outline)
    if not outline.is_valid or not outline.area:
        raise InputError("The outline crosses itself or has no area. List its vertices in order around it.")
    if not outline.intersects(shapely.MultiPoint(places[:, :2]).convex_hull):
        raise InputError("The outline misses the samples altogether. Check its coordinates and their unit.")
    return outline
