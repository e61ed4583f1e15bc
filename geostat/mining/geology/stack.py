"""Seams one above another. They share one structure, and each keeps its own depth wherever a hole cut it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geostat.core.variograms.models import Variogram
from geostat.mining.geology.horizons import Horizon, Roof
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.seam import Seam


@dataclass(frozen=True, eq=False)
class StackedSeam(Seam):
    competes = False


@dataclass(frozen=True, eq=False)
class StackedOutline(Outline):
    competes = False


def from_the_top(picks: pd.DataFrame) -> list[str]:
    """The domains in order of their `roof` within the holes that they share, wherever each happens to be drilled."""
    picks = picks.dropna(subset="roof")
    shared = picks[picks.groupby("hole")["domain"].transform("nunique") > 1]
    levels = picks.groupby("domain")["roof"].mean()
    for _ in range(10 * len(levels) * bool(len(shared))):
        structure = (shared["roof"] - shared["domain"].map(levels)).groupby(shared["hole"]).transform("mean")
        levels.update((shared["roof"] - structure).groupby(shared["domain"]).mean())
    return list(levels.sort_values(ascending=False, kind="stable").index)


def stacked_roofs(
    picks: Mapping[str, pd.DataFrame],
    fit: Callable[[pd.DataFrame, str], Roof],
    models: Mapping[str, Variogram | None] | None = None,
) -> dict[str, Roof]:
    """A roof for each seam, from their picks (hole, x, y, roof, depth) in order from the top.

    The seam with most picks carries the structure, and `fit` makes its roof. Holes that lack it still say where it
    would be, through the nearest seam that they have. Every other roof is at a distance from it that passes through
    that seam's own picks, so no seam rests on one that is absent.
    """
    picks = {name: table.dropna(subset="roof").sort_values("hole") for name, table in picks.items()}
    names = list(picks)
    guide = max(names, key=lambda name: len(picks[name]))
    others = sorted(set(names) - {guide}, key=lambda name: (abs(names.index(name) - names.index(guide)), name))
    structure = picks[guide]
    for name in others:
        own, known = picks[name], picks[name]["hole"].isin(structure["hole"])
        if not known.all():
            both = own[known] if known.any() else own
            places = both[["x", "y"]].to_numpy()
            above = both["roof"] - fit(structure, guide)(places)
            offset = Horizon("offset", np.column_stack([places, above.abs()]))(own.loc[~known, ["x", "y"]].to_numpy())
            offset *= 1 if names.index(name) < names.index(guide) else -1
            projected = own[~known].assign(roof=own["roof"][~known] - offset, depth=own["depth"][~known] + offset)
            structure = pd.concat([structure, projected])
    roofs = {guide: fit(structure, guide)}
    for name in others:
        places, sign = picks[name][["x", "y"]].to_numpy(), 1 if names.index(name) < names.index(guide) else -1
        distances = (sign * (picks[name]["roof"] - roofs[guide](places))).clip(lower=0).round(6)
        apart = Horizon(f"{name} from {guide}", np.column_stack([places, distances]), model=(models or {}).get(name))
        roofs[name] = replace(roofs[guide], horizons=[*roofs[guide].horizons, (sign, apart)], floor=None)
    return {name: roofs[name] for name in names}
