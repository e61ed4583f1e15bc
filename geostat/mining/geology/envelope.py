"""A body that is the ground nearest to its own lengths of hole."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import listing
from geostat.core.findings import Finding
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.nearest import nearest_point
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.core.geometry.spacing import informed_spacing
from geostat.core.units import rounded_length
from geostat.mining.drillholes.compositing import INTERVAL, cut, runs
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.body import Body
from geostat.mining.geology.hole_ends import HoleEnds

WASTE = ""
"""The domain of a marker that is in none."""
FLATTER = 5
"""By default an envelope reaches this many times as far in plan as in height."""
_FLATTENING = (1.0, 1.0, 1 / FLATTER)
_INSIDE_A_CONTACT = 1e-3


@dataclass(frozen=True, eq=False)
class Envelope(Body):
    """`markers` are places along the holes, in the body's frame, each with its `domain`.

    `radii` are how far it reaches from its own along x, y and z. Without them only the others' markers stop it.
    """

    markers: pd.DataFrame
    radii: tuple[float, ...] | None
    plane: Plane | None = field(default=None, kw_only=True)
    """If it is a dipping lens, that which its radii lie in."""
    ends: HoleEnds | None = field(default=None, kw_only=True)
    """If nothing else gives it a floor."""

    uncovered = "The domain's shape and volume, which are the same in every realization."

    def heights(self, margin: float | None = None) -> tuple[float, float]:
        """Its bottom and top: a `margin` beyond the markers in ore, by default as far as it reaches."""
        if margin is None:
            margin = float(np.linalg.norm((self.plane or LEVEL).axes[:, 2] * (self.radii or 0)))
        z = self.markers.loc[self.markers["domain"] != WASTE, "z"].to_numpy()
        # The markers stand just inside the ends of the ore.
        lowest = max(z.min() - margin, self.ends.floors.min() if self.ends else -np.inf)
        return round(lowest, 2), round(z.max() + margin, 2)

    def may_hold(self, blocks: Grid) -> Array | None:
        if self.radii is None:
            return None
        places = self.markers.loc[self.markers["domain"] == self.domain, ["x", "y", "z"]].to_numpy() - blocks.corner
        metric = (self.plane or LEVEL).axes.T / self.radii
        corners = np.array([(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)]) * blocks.cell / 2 @ blocks.axes
        reach = 1 + np.linalg.norm(corners @ metric, axis=1).max()
        gaps = nearest_point(places @ metric, (blocks.centres() - blocks.corner) @ metric, reach)[0]
        return np.asarray(np.isfinite(gaps))

    def contains(self, points: Array, rivals: Collection[str]) -> Array:
        is_near = self._is_nearest_to_its_own(points, rivals)
        return is_near & self.ends.are_below(points) if self.ends else is_near

    def _is_nearest_to_its_own(self, points: Array, rivals: Collection[str]) -> Array:
        own = (self.markers["domain"] == self.domain).to_numpy()
        against = self.markers["domain"].isin([WASTE, *rivals]).to_numpy() & ~own
        if self.radii is None and not against.any():
            return np.ones(len(points), bool)
        places = self.markers[["x", "y", "z"]].to_numpy()
        metric = (self.plane or LEVEL).axes.T / (self.radii or _FLATTENING)
        markers = (places[own | against] - places[0]) @ metric
        _, nearest = nearest_point(markers, (points - places[0]) @ metric, 1 if self.radii else np.inf)
        return np.asarray(np.append(own[own | against], False)[nearest])


def reach_of(
    samples: pd.DataFrame, distance: Sequence[float] | None, has_boundary: bool, metres: float
) -> tuple[float, float, float] | None:
    """How far from its holes an envelope reaches along x, y and z, if that is what bounds it."""
    if distance:
        return distance[0], distance[0], distance[-1]
    return None if has_boundary else default_reach(samples, metres)


def default_reach(samples: pd.DataFrame, metres: float) -> tuple[float, float, float]:
    across = rounded_length(0.75 * informed_spacing(samples), metres)
    return across, across, across / FLATTER


def holes_of_no_length(collars: pd.DataFrame) -> list[Finding]:
    """Where only ore is assayed, these are the holes that missed it."""
    names = collars.loc[collars["length"].isna(), "hole"]
    message = (
        f"{listing(names)}: no assay, log or length, so the volume does not stop there. If that ground is barren, the "
        "tonnes are too high: give the holes' lengths in the collar table."
    )
    return [Finding("warning", "holes-left-out", message)] if len(names) else []


def markers_along(
    holes: Drillholes, ore: pd.DataFrame, waste: pd.DataFrame, length: float, radii: Sequence[float] | None
) -> pd.DataFrame:
    """Places in each run of one `domain`: a `length` apart, and just inside its ends, so contacts fall as logged."""
    joined = runs(pd.concat([ore[[*INTERVAL, "domain"]], waste[INTERVAL].assign(domain=WASTE)]), "domain")
    steps = cut(joined, min(length, radii[2]) if radii else length, "spread")
    margin = np.minimum(_INSIDE_A_CONTACT, (joined["to"] - joined["from"]) / 4)
    ends = [joined.assign(**{"from": at, "to": at}) for at in (joined["from"] + margin, joined["to"] - margin)]
    return holes.located(pd.concat([steps, *ends], ignore_index=True))[[*INTERVAL, "x", "y", "z", "domain"]]
