"""Kriging in search passes, of points or of each block's own part of its domain."""

from collections.abc import Sequence

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.estimation.passes import Found, Searching
from geostat.core.estimation.problems import (
    ONE_POINT,
    block_offsets,
    block_qualities,
    pose,
    solve_chosen,
    tell_of_regularising,
)
from geostat.core.estimation.systems import ESTIMATE, REGULARISED, VARIANCE, OwnPoints, fill_own_variances
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.variograms.models import UNBOUNDED, Coregionalization, Variogram

_WHOLE = 0.999


def kriged_in_passes(
    searching: Searching,
    variable: str,
    model: Variogram,
    mean: float | None,
    ndim: int,
    places: Array,
    *,
    skipped_holes: Array | None = None,
    offsets: Array = ONE_POINT,
    own: OwnPoints | None = None,
) -> Columns:
    """Each target's estimate, its variance, and its record; NaN where no pass is satisfied."""
    joint, means = Coregionalization.of(variable, model), None if mean is None else {variable: mean}
    problems = [pose(searching.points, joint, each, means, ndim, offsets) for each in searching.passes]
    has_sill = not any(isinstance(structure, UNBOUNDED) for structure in model.structures)
    qualities = ("efficiency", "slope") if has_sill and (own is not None or offsets is not ONE_POINT) else ()
    own = own or OwnPoints.none(len(places))
    own.variances[:] = problems[0].target_variance
    fill_own_variances(problems[0].model, own)

    def kriged(found: Found) -> Columns:
        problem, centres, theirs = problems[found.number - 1], places[found.targets], own.of(found.targets)
        results, rows, weights = solve_chosen(problem, centres, found.rows, theirs, bool(searching.high_grade))
        estimates = results[:, ESTIMATE]
        if searching.high_grade:
            estimates = (weights * (searching.values(rows, centres) - problem.mean)).sum(axis=1)
        parts = {"estimate": problem.mean + estimates, "variance": results[:, VARIANCE]}
        return parts | {"regularised": results[:, REGULARISED]} | block_qualities(theirs.variances, results)

    skipped_holes = np.full(len(places), -1) if skipped_holes is None else skipped_holes
    columns = searching.estimated(places, skipped_holes, kriged, ("estimate", "variance", *qualities, "regularised"))
    tell_of_regularising(variable, columns.pop("regularised"))
    return columns


def points_of_blocks(parts: Discretization, discretization: int | Sequence[int]) -> tuple[Array, Array, OwnPoints]:
    """The middle of each block's part of the domain, and the points that stand for it, from there.

    A whole block has regular points. One that the domain fills only in part has its nodes, each with its share.
    """
    centres = in_three_dimensions(parts.centroids().to_numpy())
    is_cut = parts.sizes < _WHOLE * np.prod(parts.blocks.cell)
    measures = parts.measures.tocsr()
    blocks = np.repeat(np.arange(len(centres)), np.diff(measures.indptr))
    kept = is_cut[blocks]
    nodes = in_three_dimensions(parts.nodes.centres(parts.node_cells[measures.indices[kept]]))
    counts = np.bincount(blocks[kept], minlength=len(centres))
    own = OwnPoints(
        starts=np.cumsum(counts) - counts,
        stops=np.cumsum(counts),
        variances=np.zeros(len(centres)),
        offsets=nodes - centres[blocks[kept]],
        shares=(measures.data[kept] / parts.sizes[blocks[kept]]).astype(float),
    )
    return centres, block_offsets(parts.blocks, discretization, parts.blocks.ndim, 0.0), own
