"""A body that a solid gives."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.solids import Solid
from geostat.mining.drillholes.compositing import cut
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.envelope import Envelope

_MOST_STEPS, _HALVINGS, _SHORTEST = 1_000_000, 14, 1e-3


@dataclass(frozen=True, eq=False)
class Wireframe(Envelope):
    """Where domains share the solid, their markers part them within it."""

    solid: Solid

    uncovered = "The wireframe, which is taken as exact. So the tonnes in place have no interval."

    @property
    def corners(self) -> Array:
        return np.array(
            [(x, y, z) for x, y in shapely.get_coordinates(self.solid.outline) for z in self.solid.bounds[:, 2]]
        )

    def may_hold(self, blocks: Grid) -> Array:
        return np.asarray(self.solid.crosses(blocks) | self.solid.contains(blocks.centres()))

    def crosses(self, nodes: Grid) -> Array:
        return self.solid.crosses(nodes)

    def contains(self, points: Array, rivals: Collection[str]) -> Array:
        return np.asarray(self.solid.contains(points) & super().contains(points, rivals))


def lengths_inside(holes: Drillholes, spans: pd.DataFrame, solids: list[Solid]) -> pd.DataFrame:
    """The parts of the spans (hole, from, to) within the solids, each with the number of the first `solid` there."""

    def holder(names: pd.Series, depths: Array) -> Array:
        places, found = holes.places(names, pd.Series(depths)), np.full(len(depths), -1)
        for number, solid in enumerate(solids):
            free = np.flatnonzero(found < 0)
            found[free[solid.contains(places[free])]] = number
        return found

    step = max(min(each.thickness for each in solids) / 8, (spans["to"] - spans["from"]).sum() / _MOST_STEPS)
    spans = spans[["hole", "from", "to"]].assign(span=np.arange(len(spans)))
    # The assays' own ends are tried too, since a wireframe is snapped to them and may be thinner there than a step.
    assays = holes.assays[holes.assays["hole"].isin(spans["hole"])]
    middles = pd.merge_asof(
        assays[["hole"]].assign(at=(assays["from"] + assays["to"]) / 2).sort_values("at"),
        spans.astype({"from": float}).sort_values("from"),
        left_on="at",
        right_on="from",
        by="hole",
    ).query("at < to")
    ends = [spans.assign(at=spans["from"] + _SHORTEST / 2), spans.assign(at=spans["to"] - _SHORTEST / 2)]
    steps = cut(spans, min(step, (spans["to"] - spans["from"]).max() / 20), "spread")
    tried = pd.concat([*ends, middles, steps.assign(at=(steps["from"] + steps["to"]) / 2)])
    tried = tried[["hole", "span", "at"]].astype({"span": int}).sort_values(["span", "at"], ignore_index=True)
    held, span, at = holder(tried["hole"], tried["at"].to_numpy()), tried["span"].to_numpy(), tried["at"].to_numpy()

    walls = np.flatnonzero((held[1:] != held[:-1]) & (span[1:] == span[:-1]))
    above, below = at[walls], at[walls + 1]
    for _ in range(_HALVINGS if len(walls) else 0):
        middle = (above + below) / 2
        same = holder(tried["hole"].iloc[walls], middle) == held[walls]
        above, below = np.where(same, middle, above), np.where(same, below, middle)
    first = np.flatnonzero(np.append(True, span[1:] != span[:-1]))
    starts = pd.DataFrame(
        {
            "span": np.append(span[first], span[walls]),
            "from": np.append(spans["from"].to_numpy()[span[first]], ((above + below) / 2).round(3)),
            "solid": np.append(held[first], held[walls + 1]),
        }
    ).sort_values(["span", "from"], ignore_index=True)
    own = spans.set_index("span").loc[starts["span"]].reset_index()
    runs = starts.assign(hole=own["hole"], to=starts.groupby("span")["from"].shift(-1).fillna(own["to"]))
    return runs.loc[(runs["solid"] >= 0) & (runs["to"] - runs["from"] > 5 * _SHORTEST), ["hole", "from", "to", "solid"]]
