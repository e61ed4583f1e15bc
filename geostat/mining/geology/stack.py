"""Seams one above another. They share one structure, and each keeps its own depth wherever a hole cut it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.core.variograms.models import Variogram
from geostat.mining.geology.horizons import Horizon, Roof, roof_through
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.seam import Seam

RoofVariograms = Mapping[str, Mapping[str, Variogram]]
"""By domain, or under `all`: any given model of `depth` and of `interburden`."""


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
    for _ in range(10 * len(levels) if len(shared) else 0):
        structure = (shared["roof"] - shared["domain"].map(levels)).groupby(shared["hole"]).transform("mean")
        levels.update((shared["roof"] - structure).groupby(shared["domain"]).mean())
    return list(levels.sort_values(ascending=False, kind="stable").index)


def stacked_roofs(
    picks: Mapping[str, pd.DataFrame],
    topography: Surface | None,
    fault_blocks: Sequence[shapely.Geometry],
    metres: float,
    variograms: RoofVariograms,
) -> dict[str, Roof]:
    """A roof for each seam, from their picks (hole, x, y, roof, depth) in order from the top.

    The seam with most picks carries the structure. Holes that lack it still say where it
    would be, through the nearest seam that they have. Every other roof is at a distance from it that passes through
    that seam's own picks, so no seam rests on one that is absent.
    """
    picks = {name: table.dropna(subset="roof").sort_values("hole") for name, table in picks.items()}
    names = list(picks)
    guide = max(names, key=lambda name: len(picks[name]))
    others = sorted(set(names) - {guide}, key=lambda name: (abs(names.index(name) - names.index(guide)), name))
    depth_model = _given(variograms, names[0], "depth") or _given(variograms, guide, "depth")
    fit = partial(roof_through, topography=topography, fault_blocks=fault_blocks, metres=metres, model=depth_model)
    signs = {name: 1 if names.index(name) < names.index(guide) else -1 for name in others}
    structure = picks[guide]
    for name in others:
        own = picks[name]
        known = own["hole"].isin(structure["hole"])
        if not known.all():
            both = own[known] if known.any() else own
            places = both[["x", "y"]].to_numpy()
            above = both["roof"] - fit(structure)(places)
            offset = Horizon("offset", np.column_stack([places, above.abs()]))(own.loc[~known, ["x", "y"]].to_numpy())
            offset *= signs[name]
            projected = own[~known].assign(roof=own["roof"][~known] - offset, depth=own["depth"][~known] + offset)
            structure = pd.concat([structure, projected])
    roofs = {guide: fit(structure)}
    for name in others:
        places = picks[name][["x", "y"]].to_numpy()
        distances = (signs[name] * (picks[name]["roof"] - roofs[guide](places))).clip(lower=0).round(6)
        model = _given(variograms, name, "interburden")
        apart = Horizon(f"{name} from {guide}", np.column_stack([places, distances]), model=model)
        roofs[name] = replace(roofs[guide], horizons=[*roofs[guide].horizons, (signs[name], apart)], floor=None)
    return {name: roofs[name] for name in names}


def _given(variograms: RoofVariograms, domain: str, name: str) -> Variogram | None:
    model = variograms.get(domain, {}).get(name) or variograms.get(ALL_DOMAINS, {}).get(name)
    return model.scaled(1.0) if model else None
