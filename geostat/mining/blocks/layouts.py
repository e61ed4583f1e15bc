"""Where a model is: its blocks, the nodes within them, and what its rock weighs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geostat.core.errors import InputError, require_choice, warn
from geostat.core.geometry.discretization import Presence
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import Region
from geostat.core.showing import Shown
from geostat.core.units import METRES, factor
from geostat.mining.blocks.grades import Density, Grade, TonnageModel, grade_of

_LIGHTEST, _HEAVIEST = 0.3, 8.0
_UNSUPPORTED_SHARE = 0.25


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

    def rock(self, variables: Sequence[str]) -> TonnageModel:
        if self.density is None:
            raise InputError("Tonnes need a density. Give `lay_out_blocks` one, in t/m3.")
        if self.nodes.ndim == 2 and "thickness" not in variables:
            raise InputError('Tonnes in plan need "thickness" among the variables. For 3-D, give three block sizes.')
        if self.density.variable and self.density.variable not in variables:
            raise InputError(f"The density comes from {self.density.variable!r}, so it must be among the variables.")
        lengths = ["thickness"] if self.nodes.ndim == 2 else []
        grades = {name: self.grades.get(name) or grade_of(name, "") for name in variables if name not in lengths}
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
