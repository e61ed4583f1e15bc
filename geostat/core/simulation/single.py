"""Simulating one variable on a grid, in one call."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import distinct_points, numeric_columns
from geostat.core.geometry.search import Search
from geostat.core.simulation.centres import Evidence
from geostat.core.simulation.centring import centred
from geostat.core.simulation.field_models import FieldModel, group_of
from geostat.core.simulation.graph import active_cells
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.simulation.recipes import Recipe, presence_of, with_floor
from geostat.core.simulation.sequential import require_sill
from geostat.core.statistics.declustering import ground_weights
from geostat.core.statistics.summary import present
from geostat.core.transforms.chain import Chain, Step, transformed
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.normal_score import NormalScores
from geostat.core.transforms.presence import Tapering
from geostat.core.transforms.working_variables import Standardisation
from geostat.core.variograms.automatic import LEAST_SAMPLES, fit_automatically
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.models import Coregionalization, Variogram
from geostat.core.variograms.scores import SHARES_ASSAY


def simulate_gaussian(
    samples: pd.DataFrame,
    variable: str,
    grid: Grid,
    model: Variogram | None = None,
    *,
    search: Search | None = None,
    realizations: int = 100,
    seed: int = 1,
    weights: str | None = None,
    mask: Array | xr.DataArray | None = None,
    uncertainty: bool | None = None,
    bounds: tuple[float, float] | None = None,
) -> xr.DataArray:
    """Sequential Gaussian simulation: normal scores, simple kriging along a multigrid path, and the way back.

    With a model this is the textbook method. Without one the samples are declustered, the variogram is inferred, and
    each realization draws its own mean, variance and variogram from what the samples allow. Any drift or layering is
    then followed, and where there is a spike (zeros, or a detection limit) its presence is simulated first.

    Parameters
    ----------
    samples
        Columns `x`, `y`, in 3-D `z`, and the variable. A cell that holds a sample takes its value.
    model
        The variogram of the normal scores; its sill should be 1.
    search
        By default the 24 nearest samples and nodes.
    weights
        A column of declustering weights.
    mask
        True where to simulate, in the shape (z, y, x) or (y, x). The rest is NaN.
    uncertainty
        Whether the parameters vary; by default only if there is no model. A given variogram stays fixed. The
        realizations are then centred on the samples' weighted mean, by a shift that fades where holes are many.
    bounds
        How far the tails may reach past the samples. By default they do so only with `uncertainty`, and never below
        zero if no sample is negative.

    Returns
    -------
    A lazy array (realization, [z,] y, x) in the data's units. Realization k depends only on the seed, k and the inputs.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> values = gs.simulate_gaussian(deposit.samples, "grade", deposit.grid, deposit.model, realizations=3)
    >>> hole = deposit.samples.iloc[0]
    >>> bool(np.allclose(values.sel(x=hole["x"], y=hole["y"]), hole["grade"]))
    True
    """
    varies = model is None if uncertainty is None else uncertainty
    cells = active_cells(grid, mask)
    table, shares = _weighted(samples, variable, grid, cells, weights, decluster=model is None)
    values = table[variable]
    if bounds is None and varies:
        bounds = (0.0 if values.min() >= 0 else -np.inf, np.inf)
    if bounds and not bounds[0] <= values.min() <= values.max() <= bounds[1]:
        raise InputError(f"Some samples of {variable} lie outside the bounds {bounds}. Widen the bounds.")
    means = {variable: float(np.average(values, weights=shares))} if varies else {}
    weighs_the_ground = weights is None and model is None
    evidence = Evidence.of(table, {variable: shares}, weighs_the_ground)
    recipes = []
    absence = None
    steps: list[Step] = []
    if varies and model is None:
        if found := presence_of(table, variable, shares, True, weighs_the_ground):
            recipes, absence = [found[0]], found[1]
            table, shares = found[0].table[values > absence.value], shares[values > absence.value]
            bounds = absence.value, (bounds or (0, np.inf))[1]
            steps.append(partial(Tapering.fit, variables=[variable], presence=absence.presence))
        steps.append(partial(Drift.fit, variables=[variable]))
    steps.insert(0, partial(NormalScores.fit, variables=[variable], tails={variable: bounds} if bounds else None))
    shares = with_floor(shares) if weights is None else shares
    recipes.append(Recipe([variable], table, shares, steps, [variable], means, absence=absence, evidence=evidence))
    groups = [_group(recipe, model, search, uncertainty=varies) for recipe in recipes]
    groups = centred(groups, grid, cells, np.ones(len(cells)), seed)
    return Simulation(groups, grid, cells, seed).lazily(realizations)[variable]


def simulate_direct_sequential(
    samples: pd.DataFrame,
    variable: str,
    grid: Grid,
    model: Variogram | None = None,
    *,
    search: Search | None = None,
    realizations: int = 100,
    seed: int = 1,
    weights: str | None = None,
    mask: Array | xr.DataArray | None = None,
) -> xr.DataArray:
    """Direct sequential simulation (Soares 2001): raw values are kriged, and draws come from their histogram.

    The model is that of the raw values, its sills relative to their variance. Without one the samples are declustered
    and a model is fitted. The other arguments and the result are those of `simulate_gaussian`.

    Examples
    --------
    >>> samples, grid = gs.synthetic.teaching_deposit().samples, gs.Grid((0, 0), (50, 50), (20, 20))
    >>> gs.simulate_direct_sequential(samples, "grade", grid, realizations=3).shape
    (3, 20, 20)
    """
    cells = active_cells(grid, mask)
    table, shares = _weighted(samples, variable, grid, cells, weights, decluster=model is None)
    if table[variable].nunique() < 2:
        raise InputError(
            f"Direct sequential simulation draws from the histogram of {variable}, which has one value only."
        )
    if model is not None:
        require_sill(Coregionalization.of(variable, model))
        model = model.scaled(1.0)
    shares = with_floor(shares) if weights is None else shares
    recipe = Recipe([variable], table, shares, [partial(Standardisation.fit, variables=[variable])], [variable])
    group = _group(recipe, model, search, uncertainty=False, direct=True)
    return Simulation([group], grid, cells, seed).lazily(realizations)[variable]


def _weighted(
    samples: pd.DataFrame, variable: str, grid: Grid, cells: Array, weights: str | None, decluster: bool
) -> tuple[pd.DataFrame, Array]:
    """The distinct samples, and their weights."""
    points = distinct_points(samples, [variable], grid.ndim)
    table = pd.DataFrame(points.xyz[:, : grid.ndim], columns=list("xyz")[: grid.ndim])
    table[variable] = points.values[:, 0]
    if "hole" in samples:
        table["hole"] = points.holes
    if SHARES_ASSAY in samples:
        marked = points.place_of_row[samples[SHARES_ASSAY].eq(True)]
        table[SHARES_ASSAY] = np.isin(np.arange(len(table)), marked)
    if weights is not None:
        shares = present(samples[variable], numeric_columns(samples, [weights])[:, 0])[1]
        return table, np.bincount(points.place_of_row[points.place_of_row >= 0], shares)
    if decluster:
        return table, ground_weights(table, [variable], grid, cells, np.ones(len(cells)))[variable].to_numpy()
    return table, np.ones(len(table))


def _group(
    recipe: Recipe, model: Variogram | None, search: Search | None, *, uncertainty: bool, direct: bool = False
) -> Group:
    """With the model, which is fitted if none is given."""
    (name,) = recipe.outputs
    chain = Chain.fit(recipe.table, recipe.weights, steps=recipe.steps)
    source = "given"
    if model is None:
        if len(recipe.table) < LEAST_SAMPLES or not (recipe.table[name].nunique() > 1 or recipe.absence):
            raise InputError(f"Inferring a variogram takes {LEAST_SAMPLES} samples of {name} that vary. Give a model.")
        table = transformed(recipe.table, chain)
        fitted = fit_automatically(table, name, suited_lags(table, variable=name), sill=1.0)
        model, source = fitted.model, "constant" if fitted.source == "constant" else "fitted"
    models = [FieldModel(Coregionalization.of(name, model), source)]
    return group_of(recipe, chain, models, search or Search(), uncertainty=uncertainty, direct=direct)
