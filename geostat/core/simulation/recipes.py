"""From weighted samples and the steps that transform them to a group that is ready to simulate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.points import dimensions, distinct_points
from geostat.core.geometry.search import Search
from geostat.core.simulation.joint import Absence, Group
from geostat.core.simulation.sequential import Field
from geostat.core.simulation.uncertainty import posterior_of
from geostat.core.transforms.chain import Chain, Step, transformed
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.presence import presence_name, presence_scores, spike_of
from geostat.core.transforms.trend import Trend
from geostat.core.transforms.working_variables import Standardisation
from geostat.core.variograms.coregionalization import Coregionalization

# A sample that stands for no ground still informs it, and with no weight at all its score would be wild.
_LEAST_WEIGHT = 0.05


@dataclass(frozen=True)
class Recipe:
    """Variables, the samples that have any of them with their weights, and the steps that lead to `outputs`."""

    variables: Sequence[str]
    table: pd.DataFrame
    weights: Array
    steps: Sequence[Step]
    outputs: Sequence[str]
    means: Mapping[str, float] = field(default_factory=dict)
    is_presence: bool = False
    absence: Absence | None = None


def with_floor(weights: Array) -> Array:
    return np.asarray(np.maximum(weights, _LEAST_WEIGHT * weights.mean()))


def presence_of(
    table: pd.DataFrame, variable: str, weights: Array, follow_drift: bool
) -> tuple[Recipe, Absence] | None:
    """If the variable has a spike: how to simulate where it is present. That recipe's table has the presence scores."""
    if (spike := spike_of(table[variable])) is None:
        return None
    has, name = table[variable].notna().to_numpy(), presence_name(variable)
    table, weights = table[has], weights[has]
    present = (table[variable] > spike).to_numpy()
    table = table.assign(**{name: presence_scores(table, present, with_floor(weights))})
    steps: list[Step] = [partial(Standardisation.fit, variables=[name])]
    if follow_drift:
        steps.append(partial(Drift.fit, variables=[name]))
    share = {name: float(np.average(present, weights=weights))}
    return Recipe([name], table, with_floor(weights), steps, [name], share, True), Absence(name, variable, spike)


def group_of(
    recipe: Recipe,
    chain: Chain,
    models: Sequence[tuple[Coregionalization, str, Search]],
    *,
    uncertainty: bool,
    direct: bool = False,
) -> Group:
    """Each model comes with its source (`fitted`, `constant` or another) and its search."""
    scores = transformed(recipe.table, chain)
    fields = []
    order = np.zeros(0, int)
    for model, source, search in models:
        points = distinct_points(scores, list(model.variables), dimensions(scores))
        order = np.unique(points.place_of_row, return_index=True)[1][-len(points.xyz) :]
        weights = recipe.weights[order]
        varies = source != "constant"
        raw = direct and not recipe.is_presence
        found = Field(points, model, search, weights if raw and varies else None)
        if uncertainty and varies:
            fitted = source in ("fitted", "assumed") and not raw
            found = replace(found, posterior=posterior_of(points, model, weights, chain, fitted=fitted))
        fields.append(found)
    placed = any(isinstance(each, Drift | Trend) for each in chain.transforms)
    context = {axis: recipe.table[axis].to_numpy()[order] for axis in "xyz" if placed and axis in recipe.table}
    return Group(recipe.variables, chain, fields, {}, context, recipe.means, {}, recipe.is_presence, recipe.absence)
