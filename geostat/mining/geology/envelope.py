"""A body that is the ground nearest to its own lengths of hole."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.compute.parallel import threads
from geostat.core.errors import listing
from geostat.core.findings import Finding
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.mining.drillholes.compositing import cut, runs
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.body import Body

WASTE = ""
"""The domain of a marker that is in none."""
_FLATTENING = (1.0, 1.0, 0.2)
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

    uncovered = "The domain's shape and volume, which are the same in every realization."

    def may_hold(self, blocks: Grid) -> Array | None:
        if self.radii is None:
            return None
        places = self.markers.loc[self.markers["domain"] == self.domain, ["x", "y", "z"]].to_numpy() - blocks.corner
        metric = (self.plane or LEVEL).axes.T / self.radii
        corners = np.array([(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)]) * blocks.cell / 2 @ blocks.axes
        reach = 1 + np.linalg.norm(corners @ metric, axis=1).max()
        gaps = KDTree(places @ metric).query((blocks.centres() - blocks.corner) @ metric, distance_upper_bound=reach)[0]
        return np.asarray(np.isfinite(gaps))

    def contains(self, points: Array, rivals: Collection[str]) -> Array:
        own = (self.markers["domain"] == self.domain).to_numpy()
        against = self.markers["domain"].isin([WASTE, *rivals]).to_numpy() & ~own
        if self.radii is None and not against.any():
            return np.ones(len(points), bool)
        places, scale = self.markers[["x", "y", "z"]].to_numpy(), np.array(self.radii or _FLATTENING)
        metric = (self.plane or LEVEL).axes.T / scale
        tree = KDTree((places[own | against] - places[0]) @ metric)
        _, nearest = tree.query(
            (points - places[0]) @ metric, distance_upper_bound=1 if self.radii else np.inf, workers=threads()
        )
        return np.asarray(np.append(own[own | against], False)[nearest])


def holes_of_no_length(collars: pd.DataFrame) -> list[Finding]:
    """Where only ore is assayed, these are the holes that missed it."""
    names = collars.loc[collars["length"].isna(), "hole"]
    message = (
        f"{listing(names)}: no assay, log or length, so the volume does not stop there. If that ground is barren, the "
        "tonnes are too high: give the holes' lengths in the collar table."
    )
    return [Finding("warning", "holes-left-out", message)] * bool(len(names))


def markers_along(holes: Drillholes, intervals: pd.DataFrame, step: float) -> pd.DataFrame:
    """Places in each run of one `domain`: a step apart, and just inside its ends, so that contacts fall as logged."""
    joined = runs(intervals, "domain")
    margin = np.minimum(_INSIDE_A_CONTACT, (joined["to"] - joined["from"]) / 4)
    ends = [joined.assign(**{"from": at, "to": at}) for at in (joined["from"] + margin, joined["to"] - margin)]
    return holes.located(pd.concat([cut(joined, step, "spread"), *ends], ignore_index=True))[
        ["hole", "from", "to", "x", "y", "z", "domain"]
    ]
