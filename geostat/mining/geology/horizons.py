"""Roofs and thicknesses between the holes that picked them.

Seams one above another share one structure, and each keeps its own depth wherever a hole cut it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.geometry.outlines import polygon_of
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface, regional_slope
from geostat.core.variograms.models import Variogram

_FOLDS = 10
_EXPLAINED_BY_A_DIP, _AT_THE_SURFACE_METRES = 0.5, 0.05
# A collar this far above the topography was drilled before that ground was dug away; nearer, it is survey error.
_DUG_METRES = 3.0
_LEAST_SHARE_IN_BOTH, _ERRORS_APART = 0.8, 2.0
RoofVariograms = Mapping[str, Mapping[str, Variogram]]
"""By domain, or under `all`: any given model of `depth` and of `interburden`."""


@dataclass(frozen=True, eq=False)
class Horizon:
    """A surface through picks (rows of x, y and a value), made within each fault block alone.

    An elevation `dips`: beyond its picks it keeps the slope that the blocks share. Any other horizon is a length, which
    is never negative.
    """

    name: str
    picks: Array
    fault_blocks: Sequence[shapely.Geometry] = ()
    dips: bool = False
    surveyed: bool = False
    model: Variogram | None = None
    """Of its normal scores, if that is not to be inferred."""
    triangles: Array | None = None
    """Of the picks, if they are a mesh's points. They have their faults in them."""

    @cached_property
    def _by_block(self) -> list[Array]:
        block = polygon_of(self.picks, self.fault_blocks)
        return [self.picks[block == number] for number in range(max(len(self.fault_blocks), 1))]

    @cached_property
    def slope(self) -> tuple[float, float]:
        return regional_slope(self._by_block) if self.dips else (0.0, 0.0)

    @cached_property
    def _surfaces(self) -> list[Surface]:
        if self.triangles is not None:
            return [Surface(self.picks, self.slope, self.surveyed, self.triangles)] * len(self._by_block)
        return [Surface(own if len(own) else self.picks, self.slope, self.surveyed) for own in self._by_block]

    def __call__(self, places: Array) -> Array:
        block, values = polygon_of(places, self.fault_blocks), np.empty(len(places))
        for number in np.unique(block):
            values[block == number] = self._surfaces[number](places[block == number])
        return values if self.dips else np.maximum(values, 0)

    def residuals(self) -> Array:
        """The picks less the common slope and the level of their block."""
        level = pd.Series(self.picks[:, 2] - (self.picks[:, :2] - self.picks[0, :2]) @ self.slope)
        return np.asarray(level - level.groupby(polygon_of(self.picks, self.fault_blocks)).transform("mean"))

    def block_means(self, places: Array) -> Array:
        """Of the picks in each place's fault block."""
        means = np.array([(own if len(own) else self.picks)[:, 2].mean() for own in self._by_block])
        return np.asarray(means[polygon_of(places, self.fault_blocks)])

    @cached_property
    def error(self) -> float:
        """The root mean square error at picks left out."""
        if len(self.picks) < 2 or self.surveyed:
            return 0.0
        rows = np.random.default_rng(0).permutation(len(self.picks))
        errors = [
            replace(self, picks=np.delete(self.picks, out, axis=0))(self.picks[out]) - self.picks[out, 2]
            for out in np.array_split(rows, min(_FOLDS, len(rows)))
        ]
        return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


@dataclass(frozen=True, eq=False)
class Roof:
    """The sum of surfaces that are `fixed`, and of horizons each added or taken away as its sign says."""

    horizons: Sequence[tuple[int, Horizon]]
    fixed: Sequence[Surface] = ()
    floor: Horizon | None = None
    """Of a deposit that reaches the surface, if its floor keeps a level while the ground rises and falls."""

    def __call__(self, places: Array) -> Array:
        return np.asarray(self.datum(places) + sum(sign * horizon(places) for sign, horizon in self.horizons))

    def datum(self, places: Array) -> Array:
        return np.asarray(sum((surface(places) for surface in self.fixed), np.zeros(len(places))))

    @property
    def down_to_the_floor(self) -> Roof | None:
        """The thickness that is left over such a floor."""
        return Roof([*self.horizons, (-1, self.floor)], self.fixed) if self.floor else None

    @property
    def error(self) -> float:
        return float(np.linalg.norm([horizon.error for _, horizon in self.horizons]))

    @property
    def follows_the_ground(self) -> bool:
        return bool(self.fixed)

    @property
    def can_crop_out(self) -> bool:
        return self.horizons[0][1].dips


def roof_through(
    picks: pd.DataFrame,
    topography: Surface | None,
    fault_blocks: Sequence[shapely.Geometry] = (),
    *,
    metres: float = 1.0,
    model: Variogram | None = None,
) -> Roof:
    """From x, y, `roof` and `depth`: as an elevation, or as a depth where that foretells the picks better.

    A coal seam keeps its level under hills and is cut by valleys, but a laterite or a gravel follows the ground. Holes
    on flat ground fit both. Then a surveyed topography cuts the seam, unless many holes found it at the surface.
    """
    picks = picks.dropna(subset="roof").sort_values(["hole", "roof"])
    level = Horizon("roof", picks[["x", "y", "roof"]].to_numpy(), fault_blocks, dips=True, model=model)
    if topography is None or picks["depth"].isna().any():
        return Roof([(1, level)])
    depth = replace(level, picks=picks[["x", "y", "depth"]].to_numpy())
    flat = replace(depth, dips=False, picks=np.column_stack([depth.picks[:, :2], depth.picks[:, 2].clip(0)]))
    if np.var(depth.residuals()) >= (1 - _EXPLAINED_BY_A_DIP) * np.var(flat.residuals()) - 1e-9:
        depth = flat
    exposed = float((picks["depth"] * metres < _AT_THE_SURFACE_METRES).mean())
    favoured = not topography.surveyed or exposed > 0.2
    if not (depth.error <= 1.1 * level.error + 1e-6 if favoured else depth.error < 0.8 * level.error - 1e-6):
        return Roof([(1, level)])
    dug = (picks["roof"] + picks["depth"] - topography(level.picks)).to_numpy()
    dug = np.where(dug * metres > _DUG_METRES, dug, 0)
    fixed = [topography]
    if dug.any():
        fixed.append(Surface(np.column_stack([level.picks[:, :2], dug])))
    return Roof([(-1, depth)], fixed, _level_floor(picks, fault_blocks) if exposed > 0.8 and not depth.dips else None)


def _level_floor(picks: pd.DataFrame, fault_blocks: Sequence[shapely.Geometry]) -> Horizon | None:
    """If the holes foretell its elevation far better than they do its depth."""
    picks = picks[picks["kind"] == "complete"] if "kind" in picks else picks
    picks = picks.dropna(subset="floor")
    if len(picks) < 4:
        return None
    floor = Horizon("floor", picks[["x", "y", "floor"]].to_numpy(), fault_blocks, dips=True)
    below_the_roof = replace(floor, picks=np.column_stack([floor.picks[:, :2], picks["roof"] - picks["floor"]]))
    return floor if floor.error < 0.5 * below_the_roof.error - 1e-3 else None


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


def close_interburden(upper: pd.DataFrame, lower: pd.DataFrame, name: str) -> Roof | None:
    """From the picks of two seams, if it is so thin that a thickness and two roofs, simulated apart, could cross.

    Pushing the lower one down whenever they did would make it too deep on average. None, too, if many holes picked the
    lower seam and say nothing of the upper, since it would then miss those picks.
    """
    lower, upper = lower.dropna(subset="roof"), upper.dropna(subset="thickness").drop_duplicates("hole")
    both = lower.merge(upper[upper["thickness"] > 0], on="hole", suffixes=("", "_above")).dropna(subset="floor_above")
    if len(both) < 3 or lower["hole"].isin(upper["hole"]).mean() < _LEAST_SHARE_IN_BOTH:
        return None
    places, gaps = both[["x", "y"]].to_numpy(), (both["floor_above"] - both["roof"]).clip(lower=0).round(6)
    between_roofs = Horizon("between roofs", np.column_stack([places, both["roof_above"] - both["roof"]]))
    if gaps.quantile(0.1) > _ERRORS_APART * between_roofs.error:
        return None
    return Roof([(1, Horizon(f"interburden of {name}", np.column_stack([places, gaps])))])


def _given(variograms: RoofVariograms, domain: str, name: str) -> Variogram | None:
    model = variograms.get(domain, {}).get(name) or variograms.get(ALL_DOMAINS, {}).get(name)
    return model.scaled(1.0) if model else None
