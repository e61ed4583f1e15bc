"""A domain's tonnes and grades by the classical methods."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.estimation.inverse_distance import best_power
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.declustering import decluster
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.checks import classical


class Estimators:
    """The classical estimators of a whole domain, before any limit.

    Each method returns rows of one table: tonnes, grades, metal, and the RMS error at holes left out. `all()` has
    every classical one that applies.

    Parameters
    ----------
    weights
        For the declustered mean; by default by the ground.
    searches
        For inverse distance, by variable; by default all samples.
    blocks
        Realizations, if the domain's shape differs between them. The methods then cover the ground that is expected.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": [1, 2, 2, 3]})
    >>> estimators = gs.Estimators(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> round(float(estimators.areas().loc["Polygons", "tonnes"]))
    30000
    """

    def __init__(
        self,
        samples: pd.DataFrame,
        variables: Names,
        layout: Layout,
        *,
        weights: Weights = None,
        searches: Mapping[str, Search] | None = None,
        blocks: Blocks | None = None,
    ) -> None:
        names = checked_variables(samples, variables)
        layout.require_support_of(samples, names)
        shares = weight_table(samples, names, decluster(samples, names, layout=layout) if weights is None else weights)
        self._samples, self._weights = with_holes(samples), shares.reset_index(drop=True)
        self._layout = layout
        self._rock = layout.rock(names)
        self._centres = layout.centres()
        self._searches = {name: (searches or {}).get(name, Search()) for name in names}
        self._sizes = layout.parts.sizes
        if blocks is not None:
            self._sizes = classical.sizes_in_the_ground(self._sizes, blocks.summary(), self._rock.metres)
        self.powers: dict[str, float] = {}
        """Those that inverse distance last used."""

    def means(self) -> pd.DataFrame:
        """The declustered mean and, for a skewed grade, Sichel's estimator."""
        size, ndim = self._sizes.sum(), self._layout.blocks.ndim
        return self._table(*classical.by_means(self._samples, self._weights, size, self._rock, ndim))

    def areas(self, section_azimuth: float = 90.0) -> pd.DataFrame:
        """Polygons, triangles, sections and isopachs of a seam."""
        if self._layout.blocks.ndim == 3:
            raise InputError("Polygons and triangles are for a seam. In a volume, use `nearest_sample()`.")
        outline, spacing = self._layout.outline, hole_spacing(self._samples, 1)
        found = classical.by_areas(self._samples, outline, self._rock, spacing, section_azimuth)
        return self._table(*classical.scaled(found, self._sizes.sum() / outline.area))

    def nearest_sample(self) -> pd.DataFrame:
        return self._table(
            classical.by_nearest_sample(self._samples, self._centres, self._sizes, self._rock, self._searches)
        )

    def inverse_distance(self, power: float | None = None) -> pd.DataFrame:
        """By default with the power that does best in cross-validation."""
        self.powers = {
            name: power or best_power(self._samples, name, search) for name, search in self._searches.items()
        }
        ground = (self._samples, self._centres, self._sizes, self._rock)
        return self._table(classical.by_inverse_distance("Inverse distance", *ground, self._searches, self.powers))

    def kriging(self, kriged: Mapping[str, xr.Dataset], errors: Mapping[str, Array] | None = None) -> pd.DataFrame:
        """From each variable's estimates at the layout's `centres()`, and any errors of its cross-validation."""
        values = {name: estimates["estimate"].values for name, estimates in kriged.items()}
        ndim = self._layout.blocks.ndim
        return self._table(classical.from_blocks("Kriging", values, self._sizes, self._rock, ndim, errors or {}))

    def simulation(self, blocks: Blocks, errors: Mapping[str, Array] | None = None) -> pd.DataFrame:
        totals = blocks.totals().query("domain == 'all'")
        return self._table(classical.by_simulation("Simulation", totals, self._rock, errors or {}))

    def all(self) -> pd.DataFrame:
        nearest = self.areas() if self._layout.blocks.ndim == 2 else self.nearest_sample()
        return pd.concat([self.means(), nearest, self.inverse_distance()])

    def _table(self, *estimates: classical.Estimate) -> pd.DataFrame:
        return classical.side_by_side(list(estimates), self._rock)
