"""Where the next holes should go."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array, spread_by_weight
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.core.geometry.points import dimensions, in_three_dimensions, positions
from geostat.mining.blocks.codes import UNCLASSIFIED
from geostat.mining.categories.pattern import SMOOTHED_OVER, Pattern

_PLACES, _CANDIDATES = 3000, 250
# A spacing that is needed is good to about this share, so ground that comes near it counts in part.
_DOUBT_OF_A_SPACING = 0.1
_STEEPEST_FOR_VERTICAL_HOLES, _FLATTEST_HOLE = 35.0, 45.0


def direction_across(plane: Plane) -> tuple[float, float]:
    """The azimuth and the dip below the horizontal: vertical, or into the hanging wall as squarely as a rig can."""
    if plane.dip <= _STEEPEST_FOR_VERTICAL_HOLES:
        return 0.0, 90.0
    return float(round(plane.direction + 180) % 360), max(5.0 * round((90 - plane.dip) / 5), _FLATTEST_HOLE)


def next_holes(
    blocks: pd.DataFrame, pattern: Pattern, reach: float, count: int, lens: Plane | None = None
) -> pd.DataFrame:
    """Holes chosen one at a time, each for the most `metal` expected to rise a category given those before.

    `blocks` also has its place, `tonnes`, `code`, the `spacing` that is drilled and that `needed` for its next
    category. Unclassified ground rises if it comes within `reach` of a hole. Blocks in plan may be those of a `lens`.
    """
    axes, (azimuth, dip) = list("xyz")[: dimensions(pattern.samples)], direction_across(pattern.plane or LEVEL)
    chosen: list[dict[str, float]] = []
    blocks = blocks[(blocks["metal"] > 0) & (blocks["needed"] > 0)]
    if len(blocks):
        rows, repeats = np.unique(spread_by_weight(blocks["metal"].to_numpy(), _PLACES), return_counts=True)
        metal = repeats * blocks["metal"].sum() / _PLACES
        some = blocks.iloc[rows]
        some = some.assign(metal=metal, tonnes=metal * some["tonnes"] / some["metal"])
        chosen = _in_turn(some, pattern, _along(azimuth, dip), reach, count)
    holes = pd.DataFrame(chosen, columns=[*axes, "tonnes_upgraded", "metal_upgraded"], dtype=float)
    azimuth, dip = direction_across(lens) if lens else (azimuth, dip)
    return holes.assign(azimuth=azimuth, dip=dip)


def _along(azimuth: float, dip: float) -> Array:
    bearing, plunge = np.radians([azimuth, dip])
    return np.array([np.sin(bearing) * np.cos(plunge), np.cos(bearing) * np.cos(plunge), -np.sin(plunge)])


def _in_turn(blocks: pd.DataFrame, pattern: Pattern, along: Array, reach: float, count: int) -> list[dict[str, float]]:
    """Arrays are (candidate, block). A hole in a gap of radius d takes d⁴ / 3 from the integral of the squared gaps."""
    places = positions(blocks)
    candidates = np.random.default_rng(0).permutation(places)[:_CANDIDATES]
    on_holes = candidates[:, None] + ((places - candidates[:, None]) @ along)[..., None] * along
    across = np.eye(3) - np.outer(along, along)
    apart, between = (
        cdist((candidates - places[0]) @ across, (each - places[0]) @ across) for each in (places, candidates)
    )
    needed, is_unclassified = blocks["needed"].to_numpy(), blocks["code"].to_numpy() == UNCLASSIFIED
    spacings = np.minimum(blocks["spacing"].to_numpy(), 4 * np.maximum(needed, reach))
    is_near = apart < 2 * spacings
    gaps = np.zeros(apart.shape)
    gaps[is_near] = pattern.gaps(in_three_dimensions(on_holes[is_near]))
    weights, chosen = blocks[["tonnes", "metal"]].to_numpy(), []

    def chance(spacing: Array) -> Array:
        return np.asarray(special.expit(np.log(needed / spacing) / _DOUBT_OF_A_SPACING))

    for _ in range(count):
        deviation = SMOOTHED_OVER * spacings
        share_of_the_ground = np.exp(-0.5 * (apart / deviation) ** 2) / (2 * np.pi * deviation**2)
        closer = np.sqrt(spacings**2 - 2 * np.minimum(gaps**2, spacings**2 / 2) ** 2 * share_of_the_ground)
        rises = np.where(is_unclassified, apart <= reach, chance(closer) - chance(spacings))
        gains = rises @ weights
        best = int(gains[:, 1].argmax())
        if gains[best, 1] < 1e-5 * blocks["metal"].sum():
            break
        tonnes, metal = gains[best]
        chosen.append(
            dict(zip("xyz", candidates[best], strict=True)) | {"tonnes_upgraded": tonnes, "metal_upgraded": metal}
        )
        weights = weights * ~(is_unclassified & (apart[best] <= reach))[:, None]
        spacings, gaps = closer[best], np.minimum(gaps, between[best][:, None])
    return chosen
