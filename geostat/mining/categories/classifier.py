"""Measured, Indicated and Inferred."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.origins import origin_of, with_origin
from geostat.core.statistics.arguments import names_of, with_holes
from geostat.core.units import METRES
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks, category_codes, named_categories
from geostat.mining.blocks.codes import INFERRED, NAMES
from geostat.mining.blocks.deposit import with_sums
from geostat.mining.categories import rules
from geostat.mining.categories.confidence import Confidence, production_confidence
from geostat.mining.categories.drilling import next_holes

_CLOSE_CALLS = 0.25


class Classifier:
    """The rules that give one domain's blocks their categories.

    Each `by_` method returns an array of the blocks that holds "measured", "indicated", "inferred" or "unclassified",
    and is blank outside the domain.

    Parameters
    ----------
    blocks
        From `simulate_blocks` or `average_to_blocks`.
    annual_tonnes, tolerance, probability
        Measured ground has a quarter's production known within the tolerance with this probability, and Indicated
        ground a year's.
    limits
        For each variable a cut-off, or a minimum and a maximum. Production is of the blocks that pass.
    variables
        Those that are tested, and that need their own samples nearby. By default all.
    holes
        For Measured, Indicated and Inferred: so many holes within a distance, as three pairs. By default 3, 3 and 1
        within 1.25, 2 and 3 hole spacings.
    height
        Of a production window, in blocks; by default about 10 m.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": 2.0})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> gs.Classifier(blocks, pits, holes=[(1, 10), (1, 40), (1, 200)]).by_holes().values.tolist()
    [['indicated', 'indicated'], ['indicated', 'indicated']]
    """

    def __init__(
        self,
        blocks: Blocks | xr.Dataset,
        samples: pd.DataFrame,
        *,
        annual_tonnes: float | None = None,
        tolerance: float = 0.15,
        probability: float = 0.9,
        limits: Limits | None = None,
        variables: Sequence[str] | None = None,
        holes: Sequence[Sequence[float]] | None = None,
        height: int | None = None,
    ) -> None:
        self.blocks, self.samples = as_blocks(blocks, limits), with_holes(samples)
        self.layout, grades, derived = self.blocks.layout, self.blocks.deposit.grades, self.blocks.deposit.derived
        self.samples = with_sums(self.samples, derived)
        variables = [name for name in grades if name not in derived] if variables is None else variables
        self.layout.require_dimensions_of(samples)
        if not (0 < tolerance < 1 and 0 < probability < 1):
            raise InputError(f"The tolerance and the probability are shares of 1; got {tolerance!r}, {probability!r}.")
        self.annual_tonnes, self.tolerance, self.probability = annual_tonnes, tolerance, probability
        self.variables = [require_choice(name, grades, "variable") for name in names_of(variables)]
        metres = METRES[self.layout.length_unit]
        self.supports = _supports(holes) if holes else rules.usual_supports(self.samples, metres)
        self.height = height or rules.window_height(self.layout.blocks.cell[-1] * metres)

    @cached_property
    def confidence(self) -> dict[str, Confidence]:
        if not self.annual_tonnes or not 0 < self.annual_tonnes < np.inf:
            raise InputError(f"The confidence rule needs `annual_tonnes` above zero; got {self.annual_tonnes!r}.")
        if self.blocks.deposit.count < 2:
            raise InputError("The confidence rule needs several realizations; 100 is usual.")
        options: dict[str, Any] = {"height": self.height, "tolerance": self.tolerance, "probability": self.probability}
        return production_confidence(
            self.blocks.deposit, self.blocks.domain, self.annual_tonnes, self.variables, **options
        )

    @cached_property
    def distances_by_variable(self) -> dict[str, Array]:
        most = max(each.holes for each in self.supports)
        return rules.distances_by_variable(self.layout.centres(), self.samples, self.variables, most)

    @cached_property
    def distances(self) -> Array:
        return np.asarray(np.max(list(self.distances_by_variable.values()), axis=0))

    @property
    def tonnes(self) -> pd.Series:
        """Of each block, within the limits."""
        return self.blocks.summary()["tonnes_within_limits"]

    def probabilities(self) -> xr.Dataset:
        """That a `quarter`'s and a `year`'s production about each block is within the tolerance."""
        return xr.Dataset({period: self.layout.on_grid(each.probability) for period, each in self.confidence.items()})

    def by_holes(self, at_most: str = "measured") -> xr.DataArray:
        """By the holes that each category needs, alone."""
        ceiling = NAMES.index(require_choice(at_most, NAMES, "category"))
        return self._named(np.minimum(self._supported, ceiling), "holes")

    def by_confidence(self) -> xr.DataArray:
        """Never above what the holes support."""
        quarter, year = (each.probability for each in self.confidence.values())
        self._tell_close_calls(quarter, year)
        return self._named(rules.by_confidence(quarter, year, self.probability, self._supported), "confidence")

    def _tell_close_calls(self, quarter: Array, year: Array) -> None:
        count, tonnes = self.blocks.deposit.count, self.tonnes.to_numpy()
        error = np.sqrt(self.probability * (1 - self.probability) / count)
        strict, lenient = (
            rules.by_confidence(quarter, year, self.probability + side * error, self._supported) for side in (1, -1)
        )
        if tonnes[strict != lenient].sum() > _CLOSE_CALLS * max(tonnes[lenient > INFERRED].sum(), 0.2 * tonnes.sum()):
            warn(
                "close-categories",
                f"{100 * tonnes[strict != lenient].sum() / tonnes.sum():.0f} % of the tonnes are so near a category's "
                f"limit that {count} realizations cannot tell, and another seed may move them. More would tell.",
                "note",
            )

    def by_spacing(self, spacings: Sequence[float]) -> xr.DataArray:
        """The widest drill spacing of Measured, of Indicated and of Inferred."""
        return self._named(rules.by_spacing(self.distances, _three(spacings)), "spacing", spacings=list(spacings))

    def by_search_pass(self, radii: Sequence[float]) -> xr.DataArray:
        """Three, two and one holes within these distances."""
        codes = rules.by_support(self.distances, rules.search_passes(_three(radii)))
        return self._named(codes, "search_pass", radii=list(radii))

    def by_kriging(
        self, kriged: xr.Dataset, efficiencies: Sequence[float] = (0.5, 0.3), slopes: Sequence[float] = (0.9, 0.7)
    ) -> xr.DataArray:
        """From block kriging at the layout's `centres()`, and the minima for Measured and for Indicated."""
        codes = rules.by_kriging(kriged, efficiencies, slopes, self._supported)
        return self._named(codes, "kriging", efficiencies=list(efficiencies), slopes=list(slopes))

    def by_usgs_radii(self) -> xr.DataArray:
        return self._named(rules.by_usgs_radii(self.distances, self.blocks.deposit.metres), "usgs")

    def smoothed(self, categories: xr.DataArray) -> xr.DataArray:
        """Without specks, or rings round single holes."""
        codes, width = category_codes(categories, self.layout), hole_spacing(self.samples)
        ceiling = np.maximum(self._supported, codes)
        smooth = rules.smoothed(self.layout.parts, codes, ceiling, self.samples, width, self.height)
        return self._named(smooth, **{"rule": None} | origin_of(categories))

    def next_holes(self, categories: xr.DataArray, errors: pd.DataFrame, count: int = 10) -> pd.DataFrame:
        """Where holes would raise the most tonnes by a category. `errors` are from `trial_drilling`."""
        blocks = self.layout.centres().assign(tonnes=self.tonnes, code=category_codes(categories, self.layout))
        holes = next_holes(blocks, self.distances, self.confidence, self.supports, errors, self.tolerance, count)
        holes.insert(0, "rank", holes.index + 1)
        return holes

    @cached_property
    def _supported(self) -> Array:
        return rules.by_support(self.distances, self.supports)

    def _named(self, codes: Array, rule: str | None, **terms: Any) -> xr.DataArray:
        return with_origin(named_categories(codes, self.layout), rule=rule, **terms)


def _three(distances: Sequence[float]) -> Sequence[float]:
    if np.shape(distances) != (3,) or not np.min(distances) > 0:
        raise InputError(f"Give three distances, for Measured, Indicated and Inferred; got {distances!r}.")
    return distances


def _supports(holes: Sequence[Sequence[float]]) -> list[rules.HolesWithin]:
    if np.shape(holes) != (3, 2) or not np.min(holes) > 0 or any(count % 1 for count, _ in holes):
        raise InputError(f"Give three pairs of a number of holes and a distance; got {holes!r}.")
    return [rules.HolesWithin(int(count), distance) for count, distance in holes]


def classify(
    blocks: Blocks | xr.Dataset, samples: pd.DataFrame, *, annual_tonnes: float, smooth: bool = True, **options: Any
) -> xr.DataArray:
    """Each block's category by the confidence rule, smoothed. The arguments and the `options` are `Classifier`'s.

    Resampled blocks have no variogram, and so no measure of local confidence: they are at best Inferred.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": [1, 2, 2, 3]})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> set(gs.classify(blocks, pits, annual_tonnes=1000).values.flat)
    {'inferred'}
    """
    classifier = Classifier(blocks, samples, annual_tonnes=annual_tonnes, **options)
    if classifier.blocks.is_resampled:
        return classifier.by_holes(at_most=NAMES[INFERRED])
    categories = classifier.by_confidence()
    return classifier.smoothed(categories) if smooth else categories
