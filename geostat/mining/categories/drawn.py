"""Categories that a person drew, and where they promise more than the holes support."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.solids import Solid
from geostat.core.statistics.summary import weighted_quantiles
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, NAMES
from geostat.mining.blocks.layouts import OrePoints


def drawn_codes(drawn: Mapping[str, Any], points: OrePoints, count: int) -> Array:
    """Each block takes the highest category whose shapes, with those of any higher, hold half of its rock or more."""
    if not isinstance(drawn, Mapping) or not drawn:
        raise InputError('Give the shapes by category, as in {"indicated": solid, "inferred": polygon}.')
    for name in drawn:
        require_choice(name, NAMES[INFERRED:], "category")
    codes, is_held = np.zeros(count, np.int8), np.zeros(len(points.rows), bool)
    for code in (MEASURED, INDICATED, INFERRED):
        shapes = drawn.get(NAMES[code], [])
        for shape in shapes if isinstance(shapes, list | tuple) else [shapes]:
            is_held[~is_held] = holds(shape, points.places[~is_held])
        if NAMES[code] in drawn:
            codes[(codes == 0) & (points.share_of(is_held, count) >= 0.5 - 1e-6)] = code
    return codes


def holds(shape: Any, places: Array) -> Array:
    """A polygon holds all that is over it or under it."""
    if isinstance(shape, shapely.Geometry):
        return np.asarray(shapely.intersects_xy(shape, places[:, 0], places[:, 1]))
    if not isinstance(shape, Solid):
        raise InputError(f"A drawn category is a solid from `read_solid`, or a shapely polygon; got {shape!r:.60}.")
    if places.shape[1] < 3 or np.isnan(places).any():
        raise InputError(f"{shape.name} is a solid, but these blocks have no elevations. Draw a polygon instead.")
    return np.asarray(shape.contains(places))


def against_the_holes(
    parts: Discretization, codes: Array, supported: Array, spacings: Array, tonnes: Array
) -> pd.DataFrame:
    """By category: its `tonnes`, their median `spacing`, and that of the `widest` tenth.

    Those `unsupported` have a lower category in `supported`. The largest `patch` of them has its extent.
    """
    rows = {}
    for code in (code for code in (MEASURED, INDICATED, INFERRED) if tonnes[codes == code].any()):
        own = tonnes * (codes == code)
        drilled, unsupported = own * np.isfinite(spacings), own * (supported < code)
        quantiles = (
            weighted_quantiles(spacings[drilled > 0], (0.5, 0.9), drilled[drilled > 0])
            if drilled.any()
            else [np.nan] * 2
        )
        rows[NAMES[code]] = {
            "tonnes": own.sum(),
            **dict(zip(("spacing", "widest"), quantiles, strict=True)),
            "unsupported": unsupported.sum(),
        } | _largest_patch(parts, unsupported)
    columns = ["tonnes", "spacing", "widest", "unsupported", "patch"]
    ends = [f"{axis}_{end}" for axis in "xyz"[: parts.blocks.ndim] for end in ("from", "to")]
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns + ends).rename_axis("category")


def _largest_patch(parts: Discretization, tonnes: Array) -> dict[str, float]:
    grid, cells = parts.blocks, parts.block_cells
    if not tonnes.any():
        return {}
    patches = ndimage.label(grid.spread(tonnes > 0, cells, 0), np.ones((3,) * grid.ndim))[0].ravel()[cells]
    is_in = patches == np.bincount(patches, tonnes).argmax()
    found = {"patch": float(tonnes[is_in].sum())}
    for axis, places in zip("xyz", grid.centres(cells[is_in]).T, strict=False):
        found |= {f"{axis}_from": places.min(), f"{axis}_to": places.max()}
    return found
