"""Measured, Indicated and Inferred."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice
from geostat.core.estimation.variography import infer_variograms
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.origins import origin_of, with_origin
from geostat.core.statistics.arguments import names_of, with_holes
from geostat.core.units import METRES
from geostat.core.variograms.models import Spherical, Variogram
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks, category_codes, named_categories
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, NAMES
from geostat.mining.blocks.deposit import with_sums
from geostat.mining.blocks.layouts import OrePoints
from geostat.mining.categories import rules
from geostat.mining.categories.confidence import PERIOD_OF, Confidence, alone, production_confidence
from geostat.mining.categories.drawn import against_the_holes, drawn_codes
from geostat.mining.categories.infill import next_holes
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.spacing_study import Reach, SpacingStudy, Terms
from geostat.mining.categories.validation import Validation, validated


class Classifier:
    """The rules that give one domain's blocks their categories.

    Each `by_` method returns an array of the blocks that holds "measured", "indicated", "inferred" or "unclassified",
    and is blank outside the domain.

    Parameters
    ----------
    blocks
        From `simulate_blocks` or `average_to_blocks`; or an estimate, whose confidence is that of the realizations
        beside it.
    annual_tonnes, tolerance, probability
        Measured ground has a quarter's production known within the tolerance with this probability, and Indicated
        ground a year's.
    limits
        For each variable a cut-off, or a minimum and a maximum. Production is of the blocks that pass.
    variables
        Those that are tested, and that need their own samples nearby. By default all.
    holes
        For Measured, Indicated and Inferred: so many holes within a distance, as three pairs. A pair that is None is
        3, 3 or 1 within 1.25, 2 or 3 hole spacings; the confidence rule then needs only that of Inferred.
    height
        Of a production window, in blocks; by default a fifth of its width.
    extrapolation, below_holes
        How far Measured and Indicated may reach beyond the outermost holes, as a share of the spacing there; and below
        their ends, as a length, which is by default a block's height.
    variogram
        Of the variable that matters most. It stretches the spacing, and kriges the trial holes; by default fitted.
    folder
        Keep the realizations of the trial drilling there instead of in memory.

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
        holes: Sequence[Sequence[float] | None] | None = None,
        height: int | None = None,
        extrapolation: float = 0.5,
        below_holes: float | None = None,
        variogram: Variogram | None = None,
        folder: str | PathLike[str] | None = None,
    ) -> None:
        stated, self.samples = as_blocks(blocks, limits), with_holes(samples)
        simulated = stated.simulated
        self.stated = alone(stated)
        self.blocks = self.stated if simulated is None or simulated is stated else alone(simulated)
        self.layout, grades, derived = self.blocks.layout, self.blocks.deposit.grades, self.blocks.deposit.derived
        self.samples = with_sums(self.samples, derived)
        variables = [name for name in grades if name not in derived] if variables is None else variables
        self.layout.require_dimensions_of(samples)
        if not (0 < tolerance < 1 and 0 < probability < 1):
            raise InputError(f"The tolerance and the probability are shares of 1; got {tolerance!r}, {probability!r}.")
        self.annual_tonnes, self.tolerance, self.probability = annual_tonnes, tolerance, probability
        self.variables = [require_choice(name, grades, "variable") for name in names_of(variables)]
        if not (0 <= extrapolation < np.inf and 0 <= (below_holes or 0) < np.inf):
            raise InputError(
                f"`extrapolation` and `below_holes` are from 0 up; got {extrapolation!r}, {below_holes!r}."
            )
        given = _supports(holes or [None] * 3)
        usual = rules.usual_supports(self.samples, METRES[self.layout.length_unit])
        self.supports = [own or default for own, default in zip(given, usual, strict=True)]
        self.required = [*given[:2], self.supports[-1]]
        self.height, self.extrapolation = height, extrapolation
        self.below_holes = self.layout.blocks.cell[-1] if below_holes is None else below_holes
        self._variogram, self._folder = variogram, folder

    @cached_property
    def study(self) -> SpacingStudy:
        variogram = self._variogram or self._fitted_variogram()
        terms = Terms(self._checked_rate(), self.variables, self.tolerance, self.probability, self.height)
        reach = Reach(self.extrapolation, self.below_holes)
        return SpacingStudy.of(self.blocks, Pattern.of(self.samples, variogram), variogram, terms, reach, self._folder)

    def _fitted_variogram(self) -> Variogram:
        varying = [name for name in self.blocks.variables if name in self.samples and self.samples[name].nunique() > 1]
        if not varying or self.blocks.domain not in self.blocks.models:
            return Variogram([Spherical(1.0, 3 * hole_spacing(self.samples))])
        return infer_variograms(self.samples, varying[0])[varying[0]]

    def _checked_rate(self) -> float:
        if not self.annual_tonnes or not 0 < self.annual_tonnes < np.inf:
            raise InputError(f"The confidence rule needs `annual_tonnes` above zero; got {self.annual_tonnes!r}.")
        if self.blocks.deposit.count < 2:
            raise InputError("The confidence rule needs several realizations; 100 is usual.")
        return self.annual_tonnes

    @property
    def has_confidence(self) -> bool:
        """Whether it has what the confidence rule needs."""
        return bool(self.annual_tonnes) and self.blocks.deposit.count > 1 and not self.blocks.is_resampled

    @cached_property
    def confidence(self) -> dict[str, Confidence]:
        return self._confidence_among(None)

    def _confidence_among(self, among: Mapping[str, Array] | None) -> dict[str, Confidence]:
        annual_tonnes = self._checked_rate()
        options: dict[str, Any] = {"height": self.height, "tolerance": self.tolerance, "probability": self.probability}
        return production_confidence(self.blocks, annual_tonnes, self.variables, among=among, **options)

    @cached_property
    def distances_by_variable(self) -> dict[str, Array]:
        most = max(each.holes for each in self.supports)
        distances = partial(rules.hole_distances, self.layout.centres(), holes=most)
        return rules.for_each_variable(distances, self.samples, self.variables)

    @cached_property
    def distances(self) -> Array:
        return np.asarray(np.max(list(self.distances_by_variable.values()), axis=0))

    @property
    def tonnes(self) -> pd.Series:
        """Of each block, within the limits."""
        return self.stated.summary()["tonnes_within_limits"]

    def probabilities(self) -> xr.Dataset:
        """That a `quarter`'s and a `year`'s production about each block is within the tolerance."""
        return xr.Dataset({period: self.layout.on_grid(each.probability) for period, each in self.confidence.items()})

    def by_holes(self, at_most: str = "measured") -> xr.DataArray:
        """By the holes that each category needs, alone."""
        ceiling = NAMES.index(require_choice(at_most, NAMES, "category"))
        return self._named(np.minimum(self._supported, ceiling), "holes")

    def errors_by_spacing(self, spacings: Sequence[float] | None = None) -> pd.DataFrame:
        """As from `trial_drilling`, but within the limits, and for ground of the usual kind."""
        return self.study.errors_at(spacings) if spacings else self.study.needs.errors

    def drill_spacing(self) -> xr.Dataset:
        """For each block: the spacing that is `drilled`, and those that `measured` and `indicated` need."""
        spacings = {"drilled": self.study.spacings} | {NAMES[code]: self.study.needed(code) for code in PERIOD_OF}
        return xr.Dataset({name: self.layout.on_grid(values) for name, values in spacings.items()})

    def kinds_of_ground(self) -> pd.DataFrame:
        """For "even", "usual" and "erratic" ground, as far as the domain has them between its holes.

        Its `tonnes` within the limits; the spacing of the `closest` tenth of those, and their `median`; and the
        spacings that `measured` and `indicated` need.
        """
        return self.study.kinds_of_ground()

    def held(self, categories: xr.DataArray) -> pd.Series:
        """The share of the realizations with a Measured quarter, and an Indicated year, within the tolerance."""
        codes = category_codes(categories, self.layout)
        stated = {code: self.tonnes * (codes == code) for code in PERIOD_OF if self.tonnes[codes == code].any()}
        among = {PERIOD_OF[code]: codes >= code for code in stated}
        found = self._confidence_among(among) if among else {}
        shares = {NAMES[code]: np.average(found[PERIOD_OF[code]].held, weights=own) for code, own in stated.items()}
        return pd.Series(shares, dtype=float)

    def by_confidence(self) -> xr.DataArray:
        """Where the holes are as close as trial drilling shows that each category needs."""
        measured, indicated = (self.study.needed(code) for code in (MEASURED, INDICATED))
        return self._named(rules.by_needs(self.study.spacings, measured, indicated, self._allowed), "confidence")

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

    def by_pass(self, kriged: xr.Dataset, by_pass: Sequence[str]) -> xr.DataArray:
        """The category of each pass of this kriging, in turn. A pass after those is unclassified."""
        codes = [NAMES.index(require_choice(name, NAMES, "category")) for name in by_pass]
        found = kriged["pass"].to_pandas().map(dict(enumerate(codes, 1))).fillna(0).to_numpy(np.int8)
        return self._named(found, "pass", by_pass=list(by_pass))

    def by_drawing(self, drawn: Mapping[str, Any], points: OrePoints | None = None) -> xr.DataArray:
        """By category: a solid or a polygon, or a list of them. A block takes the highest that holds half of it.

        A study gives `points` in the real rock; by default they are the nodes. Resampled blocks stay Inferred.
        """
        codes = drawn_codes(drawn, points or self.layout.points(), len(self.layout.sizes))
        return self._named(codes.clip(max=INFERRED) if self.blocks.is_resampled else codes, "drawn")

    def supported(self) -> xr.DataArray:
        """By the confidence rule or, without it, by the holes nearby and within the drilling."""
        if self.has_confidence:
            return self.smoothed(self.by_confidence())
        return self._named(
            np.minimum(self._supported, np.where(np.isfinite(self.spacings), MEASURED, INFERRED)), "holes"
        )

    def against_the_holes(self, categories: xr.DataArray, stated: Blocks | None = None) -> pd.DataFrame:
        """Where other categories promise more than is `supported`, with the spacing that each is drilled at.

        The tonnes are those of `stated`, such as the blocks in a pit; by default, those that were classified.
        """
        codes, supported = (category_codes(named, self.layout) for named in (categories, self.supported()))
        tonnes = (stated or self.stated).summary()["tonnes_within_limits"].to_numpy()
        return against_the_holes(self.layout.parts, codes, supported, self.spacings, tonnes)

    @cached_property
    def spacings(self) -> Array:
        """That each block is drilled at; infinite beyond the drilling."""
        if self.has_confidence:
            return self.study.spacings
        depth = self.below_holes - self.layout.blocks.cell[-1] / 2
        return Pattern.of(self.samples, self._variogram).spacings(self.layout.parts, self.extrapolation, depth)

    def by_usgs_radii(self) -> xr.DataArray:
        return self._named(rules.by_usgs_radii(self.distances, self.blocks.deposit.metres), "usgs")

    def smoothed(self, categories: xr.DataArray) -> xr.DataArray:
        """Without specks, or rings round single holes."""
        codes, width = category_codes(categories, self.layout), hole_spacing(self.samples)
        height = self.height or rules.window_height(self.layout.blocks.cell[-1] * METRES[self.layout.length_unit])
        if origin_of(categories).get("rule") == "confidence":
            # It draws no rings, and a median would take it beyond the drilling.
            smooth = rules.without_slight_patches(self.layout.parts, codes, self.samples, width, height)
        else:
            ceiling = np.maximum(self._supported, codes)
            smooth = rules.smoothed(self.layout.parts, codes, ceiling, self.samples, width, height)
        return self._named(smooth, **{"rule": None} | origin_of(categories))

    def validate(self, categories: xr.DataArray, kriged: Mapping[str, xr.Dataset]) -> Validation:
        """The grades of each category and bench by composites, nearest neighbour, kriging and the simulation.

        `kriged` is by variable, at the layout's `centres()`. It has the tables `by_category` and `by_bench`, and plots
        the second.
        """
        parts = [part for name in self.variables for part in self.blocks.deposit.derived.get(name, [name])]
        names = [name for name in self.blocks.variables if name in (*parts, "thickness") and name in kriged]
        return validated(self.stated, self.samples, kriged, category_codes(categories, self.layout), names)

    def next_holes(
        self,
        categories: xr.DataArray,
        errors: pd.DataFrame | None = None,
        count: int = 10,
        *,
        plane: Plane | None = None,
    ) -> pd.DataFrame:
        """Holes that would raise the most metal by a category, or the most tonnes if no variable is a metal.

        Each has a place to pass through, an azimuth and a dip. `errors`, from `trial_drilling`, take the place of this
        classifier's own. `plane` is that of a lens whose blocks lie in it.
        """
        study = self.study if errors is None else replace(self.study, needs=replace(self.study.needs, errors=errors))
        codes, summary = category_codes(categories, self.layout), self.blocks.summary()
        needed = np.choose(codes, [1.0, study.needed(INDICATED), study.needed(MEASURED), 0.0])
        blocks = self.layout.centres().assign(tonnes=self.tonnes, code=codes, spacing=study.spacings, needed=needed)
        blocks["metal"] = self.tonnes * (summary[self.metal].fillna(0) if self.metal else 1.0)
        holes = next_holes(blocks, study.pattern, self.supports[-1].distance, count, plane)
        if self.layout.straightening:
            straight, real = (layout.centres().to_numpy() for layout in (self.layout, self.layout.in_place))
            holes[["x", "y", "z"]] += (real - straight)[KDTree(straight).query(holes[["x", "y", "z"]])[1]]
        holes.insert(0, "rank", holes.index + 1)
        metal = holes.pop("metal_upgraded")
        return holes.assign(grade=metal / holes["tonnes_upgraded"]) if self.metal else holes

    @property
    def metal(self) -> str | None:
        """What new holes are ranked by: a value or an equivalent if there is one, or else the first metal."""
        deposit = self.blocks.deposit
        metals = [name for name, grade in deposit.grades.items() if grade.metal]
        return next(iter([*deposit.derived, *metals]), None)

    @cached_property
    def _allowed(self) -> Array:
        return rules.by_support(self.distances, [own or self.supports[-1] for own in self.required])

    @cached_property
    def _supported(self) -> Array:
        return rules.by_support(self.distances, self.supports)

    def _named(self, codes: Array, rule: str | None, **terms: Any) -> xr.DataArray:
        return with_origin(named_categories(self.stated.stated(codes), self.layout), rule=rule, **terms)


def _three(distances: Sequence[float]) -> Sequence[float]:
    if np.shape(distances) != (3,) or not np.min(distances) > 0:
        raise InputError(f"Give three distances, for Measured, Indicated and Inferred; got {distances!r}.")
    return distances


def _supports(holes: Sequence[Sequence[float] | None]) -> list[rules.HolesWithin | None]:
    def is_sound(pair: Any) -> bool:
        return pair is None or (np.shape(pair) == (2,) and np.min(pair) > 0 and not pair[0] % 1)

    if len(holes) != 3 or not all(map(is_sound, holes)):
        raise InputError(f"Give three pairs of a number of holes and a distance; got {holes!r}.")
    return [None if pair is None else rules.HolesWithin(int(pair[0]), pair[1]) for pair in holes]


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
