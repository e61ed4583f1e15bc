"""One domain's tonnes, grade and content by each method that applies to it, with each method's cross-validation."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError, listing
from geostat.core.estimation import areas, search_trials
from geostat.core.estimation.inverse_distance import best_power, inverse_distance, left_out_errors
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.declustering import decluster
from geostat.core.statistics.lognormal import lognormal_fits
from geostat.core.statistics.summary import weighted_moments
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.estimating import Estimates, estimated_blocks
from geostat.mining.blocks.grades import TonnageModel, in_order_of_support
from geostat.mining.blocks.layouts import Layout
from geostat.mining.checks import contest
from geostat.mining.checks.other_model import audit_model
from geostat.mining.checks.smoothing import Smoothing, smoothing_of

Errors = Mapping[str, Array]
_MOST_HOLES_LEFT_OUT = 2000


class Estimators:
    """The classical estimators of a whole domain, before any limit.

    Each method returns rows of one table: tonnes, grades, metal, and the RMS error at holes left out. `all()` has
    every classical one that applies. `Estimators.hold_out` sets kriging against the simple ones, and needs no layout.
    `Estimators.try_searches` chooses kriging's search by holding out holes.
    `blocks(estimates)` makes one method's estimates into blocks to state, and `smoothing(blocks, models)` checks them.
    `Estimators.audit` sets someone else's block model against ours.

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

    hold_out = staticmethod(contest.hold_out)
    try_searches = staticmethod(search_trials.try_searches)
    audit = staticmethod(audit_model)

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
            self._sizes = sizes_in_the_ground(self._sizes, blocks.summary(), self._rock.metres)
        self.powers: dict[str, float] = {}
        """Those that inverse distance last used."""

    def means(self) -> pd.DataFrame:
        """The declustered mean and, for a skewed grade, Sichel's estimator."""
        size, ndim = self._sizes.sum(), self._layout.blocks.ndim
        return side_by_side(by_means(self._samples, self._weights, size, self._rock, ndim), self._rock)

    def areas(self, section_azimuth: float = 90.0) -> pd.DataFrame:
        """Polygons, triangles, sections and isopachs of a seam."""
        if self._layout.blocks.ndim == 3:
            raise InputError("Polygons and triangles are for a seam. In a volume, use `nearest_sample()`.")
        outline, spacing = self._layout.outline, hole_spacing(self._samples, 1)
        found = by_areas(self._samples, outline, self._rock, spacing, section_azimuth)
        return side_by_side(scaled(found, self._sizes.sum() / outline.area), self._rock)

    def nearest_sample(self) -> pd.DataFrame:
        found = by_nearest_sample(self._samples, self._centres, self._sizes, self._rock, self._searches)
        return side_by_side([found], self._rock)

    def inverse_distance(self, power: float | None = None) -> pd.DataFrame:
        """By default with the power that does best in cross-validation."""
        self.powers = {
            name: power or best_power(self._samples, name, search) for name, search in self._searches.items()
        }
        ground = (self._samples, self._centres, self._sizes, self._rock)
        return side_by_side([by_inverse_distance("Inverse distance", *ground, self._searches, self.powers)], self._rock)

    def kriging(self, kriged: Mapping[str, xr.Dataset], errors: Mapping[str, Array] | None = None) -> pd.DataFrame:
        """From each variable's estimates at the layout's `centres()`, and any errors of its cross-validation."""
        values = {name: estimates["estimate"].values for name, estimates in kriged.items()}
        ndim = self._layout.blocks.ndim
        return side_by_side([from_blocks("Kriging", values, self._sizes, self._rock, ndim, errors or {})], self._rock)

    def simulation(self, blocks: Blocks, errors: Mapping[str, Array] | None = None) -> pd.DataFrame:
        totals = blocks.totals().query("domain == 'all'")
        return side_by_side([by_simulation("Simulation", totals, self._rock, errors or {})], self._rock)

    def blocks(self, estimates: Estimates) -> Blocks:
        """From what `krige` or `inverse_distance` gives each variable on the layout.

        They are stated as those of `simulate_blocks` are, and `beside(realizations)` gives them a band. Where no pass
        reached, a block is left out of the statement; one that lacks only a later metal has none of it.
        """
        if lacking := [name for name in self._searches if name not in estimates]:
            raise InputError(f"There is no estimate of {listing(lacking)}.")
        return estimated_blocks({name: estimates[name] for name in self._searches}, self._layout)

    def smoothing(
        self, blocks: Blocks, models: Mapping[str, Variogram], cutoffs: Mapping[str, Sequence[float]] | None = None
    ) -> Smoothing:
        """Estimated blocks against the samples: their means, their swaths, and the discrete Gaussian model's curves.

        It has the tables `means`, `curves` and `swaths`, and plots the last two by those names.
        """
        return smoothing_of(blocks, self._samples, self._weights, models, cutoffs or {})

    def all(self) -> pd.DataFrame:
        nearest = self.areas() if self._layout.blocks.ndim == 2 else self.nearest_sample()
        return pd.concat([self.means(), nearest, self.inverse_distance()])


@dataclass(frozen=True)
class Estimate:
    """Summed amounts (volume, tonnes, and each grade times its support), and errors at the samples left out."""

    method: str
    amounts: Mapping[str, float]
    errors: Errors


def from_blocks(method: str, values: Columns, sizes: Array, rock: TonnageModel, ndim: int, errors: Errors) -> Estimate:
    """From an estimate in each block. Blocks that the search left empty take the mean of the rest."""
    filled = {
        name: np.where(np.isnan(estimates), np.nanmean(estimates), estimates) for name, estimates in values.items()
    }
    return Estimate(
        method, {name: float(sizes @ amount) for name, amount in rock.amounts(filled, ndim).items()}, errors
    )


def by_inverse_distance(
    method: str,
    samples: pd.DataFrame,
    blocks: pd.DataFrame,
    sizes: Array,
    rock: TonnageModel,
    searches: Mapping[str, Search],
    powers: Mapping[str, float],
) -> Estimate:
    values = {
        name: inverse_distance(samples, name, blocks, power=power, search=searches[name]).values
        for name, power in powers.items()
    }
    errors = {name: left_out_errors(samples, name, searches[name], power) for name, power in powers.items()}
    return from_blocks(method, values, sizes, rock, blocks.shape[1], errors)


def by_nearest_sample(
    samples: pd.DataFrame, blocks: pd.DataFrame, sizes: Array, rock: TonnageModel, searches: Mapping[str, Search]
) -> Estimate:
    one = {name: replace(search, min_samples=1, max_samples=1) for name, search in searches.items()}
    return by_inverse_distance("Nearest sample", samples, blocks, sizes, rock, one, dict.fromkeys(one, 1.0))


def by_means(
    samples: pd.DataFrame, weights: pd.DataFrame, size: float, rock: TonnageModel, ndim: int
) -> Iterator[Estimate]:
    """The declustered mean; and Sichel's, where a grade (and in a seam its accumulation) could be lognormal."""
    amounts = _sample_amounts(samples, rock, ndim)
    shares = weights.mean(axis=1).to_numpy()
    totals = _totals(amounts, rock, lambda rows, values: size * weighted_moments(values, shares[rows])[0])
    yield Estimate(
        "Declustered mean", totals, {name: _left_out_of_mean(samples[name], weights[name]) for name in weights}
    )
    # An accumulation can be skewed by its thickness alone, and Sichel's estimate then says nothing of the grade.
    skewed = lognormal_fits(samples, list(rock.grades), weights).index.unique()
    fits = lognormal_fits(amounts, list(skewed), pd.DataFrame(dict.fromkeys(skewed, shares)))
    if len(fits):
        sichel = fits.groupby(level=0)["Sichel's mean"].last() * size
        yield Estimate("Sichel's estimator", totals | dict.fromkeys(rock.grades, np.nan) | sichel.to_dict(), {})


def by_areas(
    samples: pd.DataFrame, outline: shapely.Geometry, rock: TonnageModel, spacing: float, azimuth: float
) -> Iterator[Estimate]:
    """Polygons, triangles, sections and isopachs of a seam. A method that the holes do not allow is left out."""
    amounts, places = _sample_amounts(samples, rock, 2), samples[["x", "y"]].to_numpy()
    sections: dict[str, Any] = {"spacing": spacing, "azimuth": azimuth}
    methods: dict[str, tuple[Callable[..., Array] | None, Callable[[Array, Array], Array]]] = {
        "Polygons": (areas.polygon_areas, areas.left_out_by_polygons),
        "Triangles": (areas.triangle_areas, areas.left_out_by_triangles),
        "Triangles by angle": (partial(areas.triangle_areas, by_angle=True), areas.left_out_by_triangles),
        "Sections": (partial(areas.section_areas, **sections), partial(areas.left_out_by_sections, **sections)),
        "Isopachs": (None, areas.left_out_by_triangles),
    }
    errors: dict[Callable[[Array, Array], Array], dict[str, Array]] = {}
    for method, (areas_of, left_out) in methods.items():
        if left_out not in errors:
            has = {name: samples[name].notna().to_numpy() for name in ("thickness", *rock.grades)}
            tested = {
                name: samples[name].to_numpy()[rows]
                for name, rows in has.items()
                if 3 < rows.sum() <= _MOST_HOLES_LEFT_OUT
            }
            errors[left_out] = {name: left_out(places[has[name]], values) - values for name, values in tested.items()}
        with suppress(InputError):
            yield Estimate(method, _totals(amounts, rock, _integrator(places, outline, areas_of)), errors[left_out])


def _integrator(
    places: Array, outline: shapely.Geometry, areas_of: Callable[..., Array] | None
) -> Callable[[Array, Array], float]:
    known: dict[bytes, Array] = {}

    def integrate(rows: Array, values: Array) -> float:
        if areas_of is None:
            return areas.isopach_volume(places[rows], values, outline)
        if rows.tobytes() not in known:
            known[rows.tobytes()] = areas_of(places[rows], outline)
        return float(known[rows.tobytes()] @ values)

    return integrate


def _sample_amounts(samples: pd.DataFrame, rock: TonnageModel, ndim: int) -> pd.DataFrame:
    values = {
        name: samples[name].to_numpy(dtype=float) for name in (*rock.grades, *(["thickness"] if ndim == 2 else []))
    }
    if name := rock.density.variable:
        values[name] = samples[name].fillna(samples[name].mean()).to_numpy()
    table = pd.DataFrame(rock.amounts(values, ndim), samples.index)
    table[list(rock.grades)] = table[list(rock.grades)].where(samples[list(rock.grades)].notna())
    table[table["volume"] == 0] = 0.0
    return table


def _totals(amounts: pd.DataFrame, rock: TonnageModel, integrate: Callable[[Array, Array], float]) -> dict[str, float]:
    """A grade comes from the samples that have it, and then applies to all the tonnes."""
    known: dict[tuple[str, bytes], float] = {}

    def total(name: str, rows: Array) -> float:
        if (name, rows.tobytes()) not in known:
            known[name, rows.tobytes()] = integrate(rows, amounts[name].to_numpy()[rows])
        return known[name, rows.tobytes()]

    totals = {name: total(name, amounts[name].notna().to_numpy()) for name in ("volume", "tonnes")}
    for name in in_order_of_support(rock.grades, rock.grades):
        grade, rows = rock.grades[name], amounts[name].notna().to_numpy()
        mean = float(ratio(total(name, rows), total(grade.support, rows))) if rows.any() else np.nan
        totals[name] = mean * totals[grade.support]
    return totals


def _left_out_of_mean(values: pd.Series, weights: pd.Series) -> Array:
    values, weights = values.dropna(), weights[values.notna()]
    return np.asarray(
        ratio((weights @ values - weights * values).to_numpy(), (weights.sum() - weights).to_numpy()) - values
    )


def scaled(estimates: Iterable[Estimate], share: float) -> list[Estimate]:
    """For methods that cover a whole outline, when the ground leaves only this share of it."""
    return [replace(each, amounts={name: share * total for name, total in each.amounts.items()}) for each in estimates]


def sizes_in_the_ground(sizes: Array, means: pd.DataFrame, metres: float) -> Array:
    """The area or volume of each block that the domain is expected to hold, from the summary of its realizations."""
    return np.asarray(sizes * means.get("remaining", 1.0) if "thickness" in means else means["volume_m3"] / metres**3)


def by_simulation(method: str, totals: pd.DataFrame, rock: TonnageModel, errors: Errors) -> Estimate:
    supports = {"volume": totals["volume_m3"], "tonnes": totals["tonnes"]}
    amounts = supports | {
        name: totals[name].fillna(0) * grade.support_in(totals, "volume_m3") for name, grade in rock.grades.items()
    }
    return Estimate(method, {name: float(values.mean()) for name, values in amounts.items()}, errors)


def side_by_side(estimates: Iterable[Estimate], rock: TonnageModel) -> pd.DataFrame:
    """A row for each method: tonnes, grades, metal contents, and the root mean square error of each variable."""
    rows = {}
    for estimate in estimates:
        row = {"tonnes": estimate.amounts["tonnes"]}
        for name, grade in rock.grades.items():
            row[name] = float(ratio(estimate.amounts[name], estimate.amounts[grade.support]))
            if grade.content:
                row[f"{name}_content"] = estimate.amounts[name] * grade.content[1]
        for name in ("thickness", *rock.grades):
            if name in estimate.errors and np.isfinite(estimate.errors[name]).any():
                row[f"{name}_error"] = float(np.sqrt(np.nanmean(np.square(estimate.errors[name]))))
        rows[estimate.method] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def disagreements(table: pd.DataFrame, columns: list[str], share: float) -> Iterator[tuple[str, float, str, str]]:
    """Each column whose highest and lowest methods differ by more than a share of the median: that gap, and the two."""
    for name in columns:
        gap = float(ratio(table[name].max() - table[name].min(), abs(table[name].median())))
        if gap > share:
            yield name, gap, str(table[name].idxmin()), str(table[name].idxmax())
