"""The blocks and the nodes that cover the bodies."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.discretization import default_nodes, require_affordable
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import vertices
from geostat.mining.geology.body import Body, ImageBody
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.ground import UNBOUNDED, Ground
from geostat.mining.geology.layer import Layer
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.mining.geology.wireframe import Wireframe

_FEW_BLOCKS = 20_000


def ground_of(
    data: SampleSet,
    bodies: Mapping[str, Body],
    outlines: dict[str, shapely.Geometry],
    *,
    block: Sequence[float],
    nodes: Sequence[int] | None,
    azimuth: float,
    elevations: tuple[float, float] | None,
    span: tuple[float, float] | None = None,
    nodes_by_box: bool = False,
) -> Ground:
    """`span` is the bottom and the top of the grid, if it is not to fit what is left of the bodies.

    By default a block has fewer nodes the more blocks the bodies fill; with `nodes_by_box`, the more the grid has.
    """
    first = next(iter(bodies.values()))
    outline = shapely.union_all(list(outlines.values()))
    blocks = Grid.covering(vertices(outline), block[:2], azimuth)
    if len(block) == 3:
        if span is None:
            require_affordable(blocks, nodes or (2, 2))
            span = _span(data, bodies, outline, blocks, block[2], elevations)
        corners = np.array([(x, y, z) for x, y in vertices(outline.convex_hull) for z in span])
        blocks = Grid.covering(corners, block, azimuth)

    if not nodes and isinstance(first, ImageBody):
        nodes = (1, 1, 1)
    if not nodes:
        filled = _share_of_the_box(first, blocks) if nodes_by_box else _filled_blocks(bodies, outline, blocks)
        length = float(data.samples["length"].median()) if "length" in data.samples else None
        nodes = default_nodes(block, filled, length)
    # A layer has nodes only between its surfaces.
    require_affordable(blocks, (1, 1, 1) if isinstance(first, Layer) else nodes)

    between = elevations or UNBOUNDED
    if span and not elevations and type(first) is Envelope and _are_lengths_of_hole(data.samples, span, block[2]):
        between = span
    return Ground(
        bodies,
        outlines,
        None if data.attitude else data.topography,
        blocks,
        tuple(nodes),
        UNBOUNDED if data.attitude else between,
        by_depth=isinstance(first, Seam) and not data.has_elevations,
        metres=data.metres,
        attitude=data.attitude,
        given_elevations=elevations,
    )


def corners_of(bodies: Mapping[str, Body]) -> Array:
    """Of those that have an extent of their own."""
    return np.vstack([body.corners for body in bodies.values() if isinstance(body, Wireframe | Contacts)])


def _span(
    data: SampleSet,
    bodies: Mapping[str, Body],
    outline: shapely.Geometry,
    plan: Grid,
    height: float,
    elevations: tuple[float, float] | None,
) -> tuple[float, float]:
    """The `elevations` narrow a body that has a top and a bottom of its own, and set those of any other."""
    first = next(iter(bodies.values()))
    if isinstance(first, Wireframe | Contacts):
        low, high = _range(corners_of(bodies)[:, 2])
        if data.topography:
            summit = float(data.topography(plan.centres()).max())
            high = max(min(high, summit + height), low + 1e-3)
    elif isinstance(first, Layer):
        centres = plan.refined((4, 4) if plan.size < 1e4 else (1, 1)).centres()
        inside = centres[shapely.intersects_xy(outline, *centres.T)]
        edge = vertices(outline.segmentize(plan.cell[0] / 2))
        roof, floor = first.unfolding.roof_and_floor(np.vstack([edge, inside]))
        shift, swell = first.unfolding.room
        low, high = float(floor.min()) - shift - swell, float(roof.max()) + shift
    elif isinstance(first, Envelope):
        return elevations or first.heights()
    else:
        return elevations or _range(data.logs["z"].to_numpy())
    if elevations:
        low, high = max(low, elevations[0]), min(high, elevations[1])
        if low >= high:
            raise InputError("The body lies wholly outside model.elevations. Check them.")
    return low, high


def _filled_blocks(bodies: Mapping[str, Body], outline: shapely.Geometry, blocks: Grid) -> float:
    """About how many the bodies reach."""
    first = next(iter(bodies.values()))
    in_plan = float(outline.area / np.prod(blocks.cell[:2]))
    if blocks.ndim == 2:
        return in_plan
    if isinstance(first, Layer):
        return in_plan * first.unfolding.mean_thickness / blocks.cell[2]
    require_affordable(blocks, (1, 1, 1))
    guess = _share_of_the_box(first, blocks)
    if type(first) is Envelope and (not first.radii or guess <= _FEW_BLOCKS):
        return guess
    reached = np.array([body.may_hold(blocks) for body in bodies.values()])
    return max(float(reached.any(axis=0).sum()), 1)


def _share_of_the_box(body: Body, blocks: Grid) -> float:
    is_rounded = isinstance(body, Wireframe) or (isinstance(body, Envelope) and body.radii)
    return blocks.size / 4 if is_rounded else blocks.size


def _are_lengths_of_hole(samples: pd.DataFrame, span: tuple[float, float], height: float) -> bool:
    """Those show where the ore ends. About points, or holes on one level, it runs to the edges of their blocks."""
    return "length" in samples and bool(samples["length"].notna().all()) and span[1] - span[0] > height / 100


def _range(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())
