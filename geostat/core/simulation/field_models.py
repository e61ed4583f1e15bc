"""The variograms of what is simulated, and the groups that are then ready to simulate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, listing, warn
from geostat.core.geometry.points import dimensions, distinct_points
from geostat.core.geometry.search import Search
from geostat.core.simulation.joint import Group
from geostat.core.simulation.recipes import Recipe, SimulationOptions
from geostat.core.simulation.sequential import DEFAULT_NEIGHBOURS, Field
from geostat.core.simulation.uncertainty import posterior_of
from geostat.core.statistics.summary import weighted_covariance
from geostat.core.transforms.chain import Chain, transformed
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.trend import Trend
from geostat.core.variograms.automatic import FittedVariogram, experimental_points, fit_automatically
from geostat.core.variograms.experimental import Lags, variogram_matrices
from geostat.core.variograms.fitting import fit_coregionalization
from geostat.core.variograms.models import Coregionalization
from geostat.core.variograms.scores import repeats_an_assay

_COSIMULATION_NEIGHBOURS = 16


@dataclass(frozen=True)
class FieldModel:
    """The model of one field, with the experimental variograms behind it."""

    model: Coregionalization
    source: str
    """`fitted`, `constant` or another."""
    variogram: FittedVariogram | None = None
    matrices: Mapping[str, xr.Dataset] | None = None


def fit_models(
    choices: SimulationOptions,
    recipe: Recipe,
    scores: pd.DataFrame,
    lags: dict[str, Lags],
    shape: str,
    anisotropy: bool,
) -> list[FieldModel]:
    """One model for co-simulated variables, or else one for each output, of sill 1."""
    outputs = list(recipe.outputs)
    given = dict(choices.factor_variograms)
    raw = dict(choices.variograms)
    if len(recipe.variables) > 1 and (unused := [name for name in recipe.variables if name in raw]):
        warn(
            "model-for-kriging-only",
            f"{listing(unused)}: simulated jointly, so the variogram that was given serves kriging only.",
        )
    if choices.method == "cosimulation" and len(outputs) > 1:
        if set(given) & set(outputs):
            raise InputError(
                "variograms.factors cannot set one variogram of a co-simulation, whose models are fitted together."
            )
        matrices = {name: variogram_matrices(scores, outputs, own_lags) for name, own_lags in lags.items()}
        covariance = weighted_covariance(scores[outputs].to_numpy(), recipe.weights)
        correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        model = fit_coregionalization(list(matrices.values()), covariance=correlation, shape=shape)
        scale = np.sqrt(np.outer(*[np.diag(next(iter(matrices.values()))["covariance"])] * 2))
        scaled = {name: matrix.assign(gamma=matrix["gamma"] / scale) for name, matrix in matrices.items()}
        return [FieldModel(model, "fitted", matrices=scaled)]
    own = (raw if len(recipe.variables) == 1 else {}) | given
    fitted = {
        name: FittedVariogram(own[name].scaled(1.0), experimental_points(scores, name, lags), "given")
        if name in own
        else fit_automatically(scores, name, lags, shape=shape, sill=1.0, anisotropy=anisotropy)
        for name in outputs
    }
    return [FieldModel(Coregionalization.of(name, fit.model), fit.source, fit) for name, fit in fitted.items()]


def as_group(
    choices: SimulationOptions, recipe: Recipe, chain: Chain, models: Sequence[FieldModel], search: Search
) -> Group:
    """Ready to simulate, by the chosen method and within the chosen bounds."""
    usual = _COSIMULATION_NEIGHBOURS if len(models[0].model.variables) > 1 else DEFAULT_NEIGHBOURS
    search = replace(search, max_samples=search.max_samples or usual)
    group = group_of(recipe, chain, models, search, uncertainty=choices.uncertainty, direct=choices.method == "direct")
    if not choices.follow_drift:
        group = replace(group, fields=[each.stationary() for each in group.fields], takes_levels=False)
    return replace(group, bounds={name: choices.bounds[name] for name in recipe.variables if not recipe.is_presence})


def group_of(
    recipe: Recipe, chain: Chain, models: Sequence[FieldModel], search: Search, *, uncertainty: bool, direct: bool
) -> Group:
    """A field for each model. With `uncertainty`, each also gets the distribution of its parameters."""
    scores = transformed(recipe.table, chain)
    fields = []
    order = np.zeros(0, int)
    for field_model in models:
        model, source = field_model.model, field_model.source
        points = distinct_points(scores, list(model.variables), dimensions(scores))
        order = np.unique(points.place_of_row, return_index=True)[1][-len(points.xyz) :]
        weights = recipe.weights[order]
        varies = source != "constant"
        raw = direct and not recipe.is_presence
        found = Field(points, model, search, weights if raw and varies else None)
        if uncertainty and varies:
            fitted = source in ("fitted", "assumed") and not raw
            repeats = repeats_an_assay(scores, model.variables[0])[order]
            posterior = posterior_of(points, model, weights, chain, fitted=fitted, repeats=repeats)
            found = replace(found, posterior=posterior)
        fields.append(found)
    placed = any(isinstance(each, Drift | Trend) for each in chain.transforms)
    context = {axis: recipe.table[axis].to_numpy()[order] for axis in "xyz" if placed and axis in recipe.table}
    return Group(
        recipe.variables,
        chain,
        fields,
        context=context,
        means=recipe.means,
        is_presence=recipe.is_presence,
        absence=recipe.absence,
        evidence=recipe.evidence,
        takes_levels=any(field_model.source != "given" for field_model in models),
    )
