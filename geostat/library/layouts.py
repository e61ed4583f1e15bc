"""Where a model is: its blocks, the nodes within them, and what its rock weighs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree

from geostat.arrays import Array
from geostat.errors import InputError, warn
from geostat.geometry.discretization import Discretization, Presence
from geostat.geometry.grid import Grid
from geostat.geometry.points import positions
from geostat.library.arguments import chosen
from geostat.resources.categories import ALL_DOMAINS
from geostat.resources.grades import Density, Grade, Rock, grade_of
from geostat.showing import Shown
from geostat.units import METRES, factor

_LIGHTEST, _HEAVIEST = 0.3, 8.0
_UNSUPPORTED_SHARE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Layout(Shown):
    """One domain. As it stands here, its shape is the same in every realization."""

    parts: Discretization
    outline: shapely.Geometry
    density: Density | None = None
    grades: Mapping[str, Grade] = field(default_factory=dict)
    length_unit: str = "m"
    name: str = ALL_DOMAINS
    fills_its_nodes: bool = True
    height: str = "Elevation"
    made_from: pd.DataFrame | None = None
    walled: bool = False
    """By a solid, or by simulated contacts."""

    @property
    def blocks(self) -> Grid:
        return self.parts.blocks

    @property
    def nodes(self) -> Grid:
        return self.parts.nodes

    @property
    def sizes(self) -> Array:
        """The area or the volume that each block has in the domain, in the order of `centres`."""
        return self.parts.sizes

    @property
    def mask(self) -> xr.DataArray:
        """True at the nodes that have any share in the domain."""
        return self.shares() > 0

    def shares(self) -> xr.DataArray:
        sizes = self.parts.node_sizes / np.prod(self.nodes.cell)
        return self.nodes.label(self.nodes.spread(sizes, self.parts.node_cells, 0))

    def centres(self) -> pd.DataFrame:
        """The middle of each block's part of the domain, to krige at."""
        return self.parts.centroids()

    def on_grid(self, values: Any) -> xr.DataArray:
        """Values in the order of `centres`, as an array of the blocks. It is NaN outside the domain."""
        return self.blocks.label(self.blocks.spread(np.asarray(values, dtype=float), self.parts.block_cells))

    def presence(self) -> Presence | None:
        return None

    def basis(self) -> object:
        """All else that its realizations depend on."""
        return None

    def rock(self, variables: Sequence[str]) -> Rock:
        if self.density is None:
            raise InputError("Tonnes need a density. Give `lay_out_blocks` one, in t/m3.")
        if self.nodes.ndim == 2 and "thickness" not in variables:
            raise InputError('Tonnes in plan need "thickness" among the variables. For 3-D, give three block sizes.')
        if self.density.variable and self.density.variable not in variables:
            raise InputError(f"The density comes from {self.density.variable!r}, so it must be among the variables.")
        lengths = ["thickness"] * (self.nodes.ndim == 2)
        grades = {name: self.grades.get(name) or grade_of(name, "") for name in variables if name not in lengths}
        return Rock(grades, self.density, METRES[self.length_unit], lengths)

    def require_dimensions_of(self, samples: pd.DataFrame) -> None:
        if ("z" in samples) != (self.nodes.ndim == 3):
            remedy = "Drop their z" if "z" in samples else "Give them a z"
            raise InputError(f"The blocks are in {self.nodes.ndim}-D, but the samples are not. {remedy}.")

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
    chosen(density, list(map(str, values)), "variable")
    return require_likely(Density(0.0, density, factor(units.get(density) or "t/m3", "t/m3") or 1.0), values)


def require_likely(density: Density, values: Any) -> Density:
    usual = density.intercept + (density.slope * float(values[density.variable].mean()) if density.variable else 0)
    if not _LIGHTEST <= usual <= _HEAVIEST:
        raise InputError(f"A density of {usual:,.4g} t/m3 is that of no deposit. Give it in t/m3.")
    return density
