"""Where a model is: its blocks, the nodes within them, and what its rock weighs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.geometry.discretization import Presence
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS, Region
from geostat.core.geometry.search import Search
from geostat.core.geometry.straightening import REAL, Straightening
from geostat.core.showing import Shown
from geostat.core.units import METRES, factor
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.grades import Density, Grade, TonnageModel, grade_of

_LIGHTEST, _HEAVIEST = 0.3, 8.0
_UNSUPPORTED_SHARE = 0.25
_ALONG_STRIKE = 90.0
Turned = TypeVar("Turned", bound=Search | Variogram)


@dataclass(frozen=True, eq=False)
class OrePoints:
    """Real places through a domain. Each stands for a share of one of its blocks."""

    places: Array
    rows: Array
    shares: Array

    def share_of(self, inside: Array, count: int) -> Array:
        return np.bincount(self.rows, self.shares * inside, count).clip(0, 1).astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Layout(Shown, Region):
    """One domain, with what its rock weighs."""

    density: Density | None = None
    grades: Mapping[str, Grade] = field(default_factory=dict)
    length_unit: str = "m"
    height: str = "Elevation"
    made_from: pd.DataFrame | None = None
    presence: Presence | None = None
    """How much of each node is the domain's in each realization; None if that never changes."""
    shape_digest: str = ""
    """Of all that `presence` depends on but the number of realizations, so that more of them extend those there are."""
    shapes: int = 1
    """How many realizations `presence` has."""
    folded: Layout | None = None
    """What it was before it was straightened."""

    @property
    def in_place(self) -> Layout:
        return self.folded or self

    @property
    def is_unfolded(self) -> bool:
        """Between a roof and a floor, so that its nodes' heights are no elevations."""
        return self.height != "Elevation"

    def points(self) -> OrePoints:
        """The middles of its nodes, in the real ground."""
        parts = self.in_place.parts
        if self.is_unfolded:
            raise InputError("These nodes are unfolded. Give `points` in the real ground, as a study does.")
        pieces = parts.measures.tocoo()
        return OrePoints(
            parts.nodes.centres(parts.node_cells[pieces.col]), pieces.row, pieces.data / parts.sizes[pieces.row]
        )

    def follow(self, what: str = "body") -> Layout:
        """With its nodes in the body pressed flat, where one variogram and one search turn with every fold.

        Use it with `straightened(samples)`, and with any search or variogram of your own `turned`.
        """
        require_choice(what, ("body",), "thing to follow")
        if self.nodes.ndim == 2 or self.is_unfolded or not self.fills_its_nodes or self.straightening:
            raise InputError("Only a volume with a shape of its own can be followed, and only once. A seam already is.")
        name = "The body" if self.name == ALL_DOMAINS else f"Domain {self.name}"
        straightening = Straightening.of(self.parts, name)
        parts, presence = straightening.applied_to(self.parts, self.presence)
        return replace(self, parts=parts, presence=presence, straightening=straightening, folded=self, made_from=None)

    def straightened(self, samples: pd.DataFrame) -> pd.DataFrame:
        """In the space of the nodes. Their own places are kept as `real_x`, `real_y` and `real_z`."""
        if self.straightening is None or REAL[0] in samples:
            return samples
        places = positions(samples, 3)
        columns = np.hstack([self.straightening.forward(places), places])
        return samples.assign(**dict(zip([*"xyz", *REAL], columns.T, strict=True)))

    def turned(self, given: Turned) -> Turned:
        """If it follows its body, ranges with no angles are along the strike, down the dip and across the body."""
        if self.straightening is None:
            return given
        angles = self.straightening.plane.angles(_ALONG_STRIKE)

        def turn(part: Any) -> Any:
            return part if any(part.angles) or not np.ndim(part.ranges) else replace(part, angles=angles)

        if isinstance(given, Variogram):
            return cast(Turned, replace(given, structures=list(map(turn, given.structures))))
        return cast(Turned, turn(given))

    def rock(self, variables: Sequence[str]) -> TonnageModel:
        if self.density is None:
            raise InputError("Tonnes need a density. Give `lay_out_blocks` one, in t/m3.")
        if self.nodes.ndim == 2 and "thickness" not in variables:
            raise InputError('Tonnes in plan need "thickness" among the variables. For 3-D, give three block sizes.')
        if self.density.variable and self.density.variable not in variables:
            raise InputError(f"The density comes from {self.density.variable!r}, so it must be among the variables.")
        lengths = ["thickness"] if self.nodes.ndim == 2 else []
        grades = {name: self.grades.get(name) or grade_of(name, "") for name in variables if name not in lengths}
        for name, grade in grades.items():
            if grade.weighted_by and grade.weighted_by not in grades:
                raise InputError(f"{name} is weighted by {grade.weighted_by!r}, so that must be among the variables.")
        return TonnageModel(grades, self.density, METRES[self.length_unit], lengths)

    def require_support_of(self, samples: pd.DataFrame, variables: Sequence[str]) -> None:
        """Its ground is about the samples that it was made from, so grades from other samples may not stand for it."""
        self.require_dimensions_of(samples)
        if self.made_from is None:
            return
        if self.density and self.density.variable in variables:
            require_likely(self.density, samples)
        if self.outline.distance(shapely.MultiPoint(positions(samples, 2)).convex_hull) > np.sqrt(self.outline.area):
            raise InputError("These samples are far from the layout. Lay out the blocks from them.")
        for name in variables:
            has = samples[name].notna() | (samples["thickness"] == 0 if "thickness" in samples else False)
            gaps, _ = KDTree(positions(samples[has], self.nodes.ndim)).query(positions(self.made_from))
            if (share := float(np.mean(gaps > min(self.blocks.cell)))) > _UNSUPPORTED_SHARE:
                warn(
                    "unsupported-layout",
                    f"{share:.0%} of the samples that the layout was made from have no {name} here, yet their ground "
                    "gets the grade of the rest. If it is poorer, lay out the blocks from the samples that you model.",
                )


def density_of(density: float | str | None, values: Any, units: Mapping[str, str]) -> Density | None:
    """`values` hold the variable, if it is one."""
    if density is None:
        return None
    if not isinstance(density, str):
        return require_likely(Density(float(density)), values)
    require_choice(density, list(map(str, values)), "variable")
    return require_likely(Density(0.0, density, factor(units.get(density) or "t/m3", "t/m3") or 1.0), values)


def require_likely(density: Density, values: Any) -> Density:
    usual = density.intercept + (density.slope * float(values[density.variable].mean()) if density.variable else 0)
    if not _LIGHTEST <= usual <= _HEAVIEST:
        raise InputError(f"A density of {usual:,.4g} t/m3 is that of no deposit. Give it in t/m3.")
    return density
