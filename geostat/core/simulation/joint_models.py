"""The model for simulation: which transforms, which variograms, and the centre of the realizations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.region import Region
from geostat.core.geometry.search import Search
from geostat.core.origins import origin_of, with_origin
from geostat.core.showing import Shown
from geostat.core.simulation import centring
from geostat.core.simulation.field_models import FieldModel, as_group, fit_models
from geostat.core.simulation.graph import active_cells
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.simulation.recipes import Recipe, SimulationOptions, recipes_for
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table, with_holes
from geostat.core.statistics.declustering import decluster, ground_weights
from geostat.core.statistics.description import describe
from geostat.core.transforms.chain import Chain, transformed
from geostat.core.transforms.factors import DECORRELATIONS, Decorrelation, Factors
from geostat.core.transforms.fitted import as_composition
from geostat.core.units import physical_bounds
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram

_WEIGHTS_MATTER = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Transforms(Shown):
    samples: pd.DataFrame
    weights: pd.DataFrame
    choices: SimulationOptions
    lags: dict[str, Lags]
    recipes: Sequence[Recipe]
    chains: Sequence[Chain]
    tables: Sequence[pd.DataFrame]
    has_default_weights: bool = False

    @property
    def scores(self) -> pd.DataFrame:
        """What is simulated, at each sample."""
        pairs = zip(self.recipes, self.tables, strict=True)
        return pd.concat([table[list(recipe.outputs)] for recipe, table in pairs], axis=1)


def choose_transforms(
    samples: pd.DataFrame,
    variables: Names,
    *,
    weights: Weights = None,
    composition: Sequence[str] = (),
    total: float = 100.0,
    partition: Sequence[Sequence[int]] | None = None,
    accumulate: Sequence[str] = (),
    together: Sequence[str] | None = None,
    method: Literal["gaussian", "cosimulation", "direct"] = "gaussian",
    decorrelation: Decorrelation = "pca",
    maf_distance: float | None = None,
    weigh_lags_by_pairs: bool = False,
    trend: Mapping[str, Any] | None = None,
    follow_drift: bool = True,
    uncertainty: bool = True,
    centre: bool = True,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    capped: Sequence[str] | None = None,
    variograms: Mapping[str, Variogram] | None = None,
    factor_variograms: Mapping[str, Variogram] | None = None,
    lag: float | None = None,
    n_lags: int | None = None,
) -> Transforms:
    """Group the variables, and fit to each group the chain of transforms that leaves it fit to simulate.

    A spike, a drift, a layering or a bound between variables is found and followed. The variable named `thickness` is
    a seam's: where it is zero the seam is absent.

    Parameters
    ----------
    weights
        From `decluster`, best with the layout. By default, by cells. The realizations are centred on their mean or,
        if they are by the ground and of few samples, three quarters of the way from it to kriging's.
    composition, total, partition
        The variables that are parts of a whole, as for `log_ratios`.
    accumulate
        Grades to model as grade times thickness.
    together, method, decorrelation, maf_distance, weigh_lags_by_pairs, trend, follow_drift
        As under `simulation` in a study file.
    uncertainty, centre
        Whether each realization draws its own mean, variance and variogram, and whether their mean is the samples'.
    bounds, capped
        How far the tails may reach: by default to what the unit allows, and no higher than a cap that `cap` made.
    variograms, factor_variograms
        Models to use as they are: of a variable, which is then simulated alone, or of a factor.

    Returns
    -------
    The chains, and the `scores` that they leave. It plots their histograms.

    Examples
    --------
    >>> transforms = gs.choose_transforms(gs.synthetic.teaching_deposit().samples, "grade")
    >>> bool(abs(transforms.scores["grade"].median()) < 1)
    True
    """
    names = sorted(checked_variables(samples, variables), key=lambda name: name != "thickness")
    accumulation = [*accumulate, "thickness"] if accumulate else []
    for name in (*composition, *accumulation, *(together or ()), *(bounds or ())):
        require_choice(name, names, "variable of this model")
    if made := [name for name in samples.attrs.get("accumulated", ()) if name in names]:
        raise InputError(f"These samples hold accumulations. Give the grades themselves, with accumulate={made}.")
    if samples[names].count().max() < LEAST_SAMPLES:
        raise InputError(f"A variogram takes {LEAST_SAMPLES} samples or more. With fewer, see `resample_blocks`.")
    shares = weight_table(samples, names, decluster(samples, names) if weights is None else weights)
    rows = with_holes(as_composition(samples, composition, total) if composition else samples)
    if "thickness" not in names:
        rows = rows.drop(columns="thickness", errors="ignore")
    ends = {name: (bounds or {}).get(name) or _bounds(samples, name) for name in names}
    choices = SimulationOptions(
        names,
        bounds=ends,
        composition=list(composition),
        partition=partition,
        total=total,
        accumulate=list(accumulate),
        capped=samples.attrs.get("capped", ()) if capped is None else capped,
        together=together,
        method=require_choice(method, ("gaussian", "cosimulation", "direct"), "method"),
        decorrelation=require_choice(decorrelation, DECORRELATIONS, "decorrelation"),
        maf_distance=maf_distance,
        weigh_lags_by_pairs=weigh_lags_by_pairs,
        trend=trend,
        follow_drift=follow_drift,
        uncertainty=uncertainty,
        centre=centre,
        weighs_the_ground=origin_of(weights).get("method") == "ground",
        variograms=variograms or {},
        factor_variograms=factor_variograms or {},
    )
    shares, lags = shares.reset_index(drop=True), suited_lags(rows, lag, n_lags, names[0])
    recipes = recipes_for(choices, rows, shares, next(iter(lags.values())))
    chains = [Chain.fit(each.table, each.weights, steps=each.steps) for each in recipes]
    tables = [transformed(each.table, chain) for each, chain in zip(recipes, chains, strict=True)]
    return Transforms(rows, shares, choices, lags, recipes, chains, tables, weights is None)


def _bounds(samples: pd.DataFrame, name: str) -> tuple[float, float]:
    low, high = physical_bounds(samples.attrs.get("units", {}).get(name, ""))
    return (0.0 if samples[name].min() >= 0 else -np.inf), (
        high if low == 0 and samples[name].max() <= high else np.inf
    )


@dataclass(frozen=True, eq=False, repr=False)
class JointModel(Shown):
    samples: pd.DataFrame
    weights: pd.DataFrame
    groups: Sequence[Group]
    lags: dict[str, Lags]
    options: SimulationOptions
    fits: Sequence[FieldModel] = ()
    is_centred: bool = False
    has_default_weights: bool = False
    is_textbook: bool = False

    @property
    def variables(self) -> list[str]:
        return list(self.weights)

    @property
    def has_factors(self) -> bool:
        return any(isinstance(step, Factors) for step in self.groups[-1].chain.transforms)

    @cached_property
    def _swept(self) -> dict[Any, Simulation]:
        return {}

    def centred(self, layout: Region, seed: int = 1) -> JointModel:
        """Shifted, where holes are few, so that the expected mean over the layout is that of the samples."""
        layout.require_dimensions_of(self.samples)
        if self.has_default_weights:
            self._compare_with_the_ground(layout)
        parts = layout.parts
        groups = centring.centred(self.groups, parts.nodes, parts.node_cells, parts.node_sizes, seed, parts.context)
        return replace(self, groups=groups, is_centred=True)

    def _compare_with_the_ground(self, layout: Region) -> None:
        by_cells, by_ground = (
            describe(self.samples, self.variables, weights=each).table["mean"]
            for each in (self.weights, decluster(self.samples, self.variables, layout=layout))
        )
        for name in by_cells.index[(by_cells - by_ground).abs() > _WEIGHTS_MATTER * by_ground.abs()]:
            warn(
                "default-weights",
                f"The realizations of {name} are centred on its mean by cells, {by_cells[name]:.4g}, but over this "
                f"layout it is {by_ground[name]:.4g}. Give `choose_transforms` the weights from "
                "`decluster(..., layout=layout)`.",
            )

    def textbook(self) -> JointModel:
        """With one histogram and one variogram, both taken as known, and no centring."""
        groups = [group.without_uncertainty() for group in self.groups]
        options = replace(self.options, uncertainty=False)
        textbook = replace(self, groups=groups, options=options, is_centred=True, is_textbook=True)
        # Paths and weights depend on no parameter that varies, so the two models share them.
        vars(textbook)["_swept"] = self._swept
        return textbook

    def before_factors(self) -> pd.DataFrame:
        """The samples as they enter the factors, with their `weight`. `attrs["variables"]` names those columns."""
        group = self.groups[-1]
        found = [(place, each) for place, each in enumerate(group.chain.transforms) if isinstance(each, Factors)]
        if not found:
            raise InputError(
                "This model has no factors: they take several variables, and a method other than cosimulation."
            )
        rows, absence = self.samples.dropna(subset=group.variables, how="all"), group.absence
        rows = rows[rows[absence.variable] > absence.value] if absence else rows
        table = transformed(rows, Chain(group.chain.transforms[: found[0][0]]))
        table = table.assign(weight=self.weights.loc[rows.index, group.variables].mean(axis=1))
        table.attrs["variables"] = list(found[0][1].variables)
        return table

    def simulation(self, layout: Region, seed: int) -> Simulation:
        model, parts = self if self.is_centred else self.centred(layout), layout.parts
        if (layout, seed) not in self._swept:
            self._swept[layout, seed] = Simulation(
                model.groups, parts.nodes, parts.node_cells, seed, name=layout.name, context=parts.context
            )
        return self._swept[layout, seed].with_groups(model.groups)


def fit_simulation(
    transforms: Transforms, *, shape: str = "spherical", anisotropy: bool = True, search: Search | None = None
) -> JointModel:
    """Fit variograms to what the transforms leave, and find what the samples leave open of each parameter.

    `search` is by default the nearest 24 samples and nodes.

    Returns
    -------
    A model for `simulate_blocks`. It has `centred(layout)`, `textbook()` and `before_factors()`. It plots its
    variograms, or with `kind="coregionalization"` those of co-simulated variables.

    Examples
    --------
    >>> gs.fit_simulation(gs.choose_transforms(gs.synthetic.teaching_deposit().samples, "grade")).variables
    ['grade']
    """
    if not isinstance(transforms, Transforms):
        raise InputError(f"Give what `choose_transforms` returns; got {type(transforms).__name__}.")
    choices, groups, fits = transforms.choices, [], []
    for recipe, chain, table in zip(transforms.recipes, transforms.chains, transforms.tables, strict=True):
        models = fit_models(choices, recipe, table, transforms.lags, shape, anisotropy)
        groups.append(as_group(choices, recipe, chain, models, search or Search()))
        fits += models
    return JointModel(
        transforms.samples,
        transforms.weights,
        groups,
        transforms.lags,
        choices,
        fits,
        has_default_weights=transforms.has_default_weights,
    )


def simulate_jointly(
    samples: pd.DataFrame,
    variables: Sequence[str],
    grid: Grid,
    *,
    realizations: int = 100,
    seed: int = 1,
    mask: Array | xr.DataArray | None = None,
    weights: Weights = None,
    search: Search | None = None,
    **options: Any,
) -> xr.Dataset:
    """Simulate several variables on a grid, so that they keep their correlations, their bounds and any sum.

    This is `choose_transforms`, which takes the `options`, then `fit_simulation`, and centring. By default the samples
    are declustered over the simulated cells. The other arguments are those of `simulate_gaussian`.

    Returns
    -------
    A lazy Dataset, with an array (realization, [z,] y, x) for each variable.

    Examples
    --------
    >>> samples = gs.synthetic.teaching_deposit().samples.eval("ash = 5 * grade").eval("coal = 100 - ash")
    >>> grid, parts = gs.Grid((0, 0), (100, 100), (10, 10)), ["ash", "coal"]
    >>> nodes = gs.simulate_jointly(samples, parts, grid, composition=parts, realizations=2)
    >>> bool(abs(nodes["ash"] + nodes["coal"] - 100).max() < 1e-3)
    True
    """
    names, cells = checked_variables(samples, variables), active_cells(grid, mask)
    if grid.ndim == 2:
        samples = samples.drop(columns="z", errors="ignore")
    if weights is None:
        weights = ground_weights(with_holes(samples), names, grid, cells, np.ones(len(cells))).set_axis(samples.index)
        weights = with_origin(weights, method="ground")
    model = fit_simulation(choose_transforms(samples, names, weights=weights, **options), search=search)
    groups = centring.centred(model.groups, grid, cells, np.ones(len(cells)), seed)
    return Simulation(groups, grid, cells, seed).lazily(realizations)[names]
