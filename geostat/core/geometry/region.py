"""Where a domain is: its blocks, and the nodes within them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.straightening import REAL, Straightening

ALL_DOMAINS = "all"


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """All that declustering and simulation need of a layout."""

    parts: Discretization
    outline: shapely.Geometry
    name: str = ALL_DOMAINS
    fills_its_nodes: bool = True
    walled: bool = False
    """By a solid, or by simulated contacts."""
    straightening: Straightening | None = None
    """If the nodes are those of the body pressed flat. The blocks are where they always are."""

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

    def require_dimensions_of(self, samples: pd.DataFrame) -> None:
        if ("z" in samples) != (self.nodes.ndim == 3):
            remedy = "Drop their z" if "z" in samples else "Give them a z"
            raise InputError(f"The blocks are in {self.nodes.ndim}-D, but the samples are not. {remedy}.")
        if self.straightening and REAL[0] not in samples:
            raise InputError("This layout follows its body. Give the samples as `layout.straightened(samples)`.")
