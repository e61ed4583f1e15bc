"""Which variables are simulated together, and through which transforms."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, suggestion, warn
from geostat.core.simulation.centres import Evidence
from geostat.core.simulation.joint import Absence
from geostat.core.statistics.selective import selective_assays
from geostat.core.statistics.summary import filled_thickness, weighted_moments
from geostat.core.transforms.chain import Chain, Step, transformed
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.factors import Factors, factor_names
from geostat.core.transforms.log_ratio import LogRatios, balance_names
from geostat.core.transforms.normal_score import NormalScores
from geostat.core.transforms.presence import Tapering, Untying, presence_name, presence_scores, spike_of
from geostat.core.transforms.pursuit import Pursuit
from geostat.core.transforms.trend import Trend
from geostat.core.transforms.working_variables import Accumulation, Completion, Dependence, Standardisation
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram

# A sample that stands for no ground still informs it, and with no weight at all its score would be wild.
_LEAST_WEIGHT = 0.05
_SHARE_SAMPLED_TO_JOIN = 0.8
_BEYOND_CHANCE = 2.5
_ANY = (-np.inf, np.inf)


@dataclass(frozen=True)
class SimulationOptions:
    """All that a user can set. `variables` start with a seam's thickness, if it is modelled."""

    variables: Sequence[str]
    bounds: Mapping[str, tuple[float, float]]
    composition: Sequence[str] = ()
    partition: Sequence[Sequence[int]] | None = None
    total: float = 100.0
    accumulate: Sequence[str] = ()
    capped: Collection[str] = ()
    together: Sequence[str] | None = None
    method: str = "gaussian"
    decorrelation: str = "pca"
    maf_distance: float | None = None
    weigh_lags_by_pairs: bool = False
    trend: Mapping[str, Any] | None = None
    """Its `axes`, `degree` and `variables`."""
    follow_drift: bool = True
    uncertainty: bool = True
    centre: bool = True
    weighs_the_ground: bool = False
    """The weights are those of declustering by the ground, and not of the user's own choice."""
    variograms: Mapping[str, Variogram] = field(default_factory=dict)
    factor_variograms: Mapping[str, Variogram] = field(default_factory=dict)

    @property
    def qualities(self) -> list[str]:
        return [name for name in self.variables if name != "thickness"]

    @property
    def trending(self) -> set[str]:
        return set(self.trend.get("variables") or self.qualities) if self.trend is not None else set()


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
    evidence: Evidence | None = None


def with_floor(weights: Array) -> Array:
    return np.asarray(np.maximum(weights, _LEAST_WEIGHT * weights.mean()))


def presence_of(
    table: pd.DataFrame, variable: str, weights: Array, follow_drift: bool, weighs_the_ground: bool = False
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
    evidence = Evidence.of(table.assign(**{name: present * 1.0}), {name: weights}, weighs_the_ground)
    recipe = Recipe([name], table, with_floor(weights), steps, [name], share, True, evidence=evidence)
    return recipe, Absence(name, variable, spike)


def together(choices: SimulationOptions, samples: pd.DataFrame) -> list[str]:
    """The variables simulated jointly: the qualities that most samples have and that have no variogram of their own.

    A seam's thickness joins them if they go with it, since metal is their product.
    """
    chosen, given = choices.together, choices.variograms
    if chosen is None:
        counts = samples[choices.qualities].count()
        enough = max(_SHARE_SAMPLED_TO_JOIN * counts.max(), 2 * len(counts) + 2)
        chosen = [
            name
            for name in counts.index
            if counts[name] >= enough and name not in given and samples[name].nunique() > 1
        ]
        if "thickness" not in given and _goes_with_thickness(samples, chosen):
            chosen.append("thickness")
    needed = {*chosen, *choices.composition, *choices.accumulate, *(["thickness"] if choices.accumulate else [])}
    return [name for name in choices.variables if name in needed]


def _goes_with_thickness(samples: pd.DataFrame, qualities: Sequence[str]) -> bool:
    """Whether most of a seam's intercepts have these qualities, and one's rank follows its thickness beyond chance."""
    if "thickness" not in samples or not qualities:
        return False
    seam = samples.loc[samples["thickness"] > 0, ["thickness", *qualities]]
    both = seam.dropna()
    if len(both) < max(_SHARE_SAMPLED_TO_JOIN * len(seam), 4 * both.shape[1]):
        return False
    return bool(both.corr("spearman")["thickness"][list(qualities)].abs().max() > _BEYOND_CHANCE / len(both) ** 0.5)


def recipes_for(choices: SimulationOptions, samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags) -> list[Recipe]:
    joint = together(choices, samples)
    groups = [[name] for name in choices.variables if name not in joint] + ([joint] if joint else [])
    recipes = [each for group in groups for each in _recipes(choices, group, samples, weights, lags)]
    outputs = [name for recipe in recipes for name in recipe.outputs]
    for name in choices.factor_variograms:
        if name not in (*outputs, "depth", "interburden"):
            raise InputError(f"variograms.factors: nothing named {name!r} is simulated. {suggestion(name, outputs)}")
    return recipes


def _recipes(
    choices: SimulationOptions, variables: list[str], samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags
) -> list[Recipe]:
    """One for the variables, after one for their presence if they have a spike: alone, or as a seam's barren holes."""
    table = samples.dropna(subset=variables, how="all")
    shares = weights.loc[table.index, variables]
    means = _means_to_centre_on(choices, table, shares)
    supports = {
        name: np.ones(len(table)) * np.asarray(filled_thickness(table)) for name in means if name != "thickness"
    }
    evidence = Evidence.of(
        table, {name: shares[name].to_numpy() for name in means}, choices.weighs_the_ground, supports
    )
    usable = table[[name for name in variables if name not in choices.accumulate]].notna().any(axis=1)
    if not usable.all():
        message = f"{counted(int((~usable).sum()), 'sample')} with no thickness, and so no accumulation to simulate."
        warn("incomplete-samples", message, "note")
        table, shares = table[usable], shares[usable]
    lead = "thickness" if "thickness" in variables else variables[0] if len(variables) == 1 else None
    found = lead and presence_of(table, lead, shares[lead].to_numpy(), choices.follow_drift, choices.weighs_the_ground)
    if not (lead and found):
        return [replace(_recipe(choices, variables, table, weights, lags, None), means=means, evidence=evidence)]
    presence, absence = found
    present = presence.table[presence.table[lead] > absence.value]
    values = replace(_recipe(choices, variables, present, weights, lags, absence), means=means, evidence=evidence)
    return [presence if means else replace(presence, means={}), values]


def _means_to_centre_on(choices: SimulationOptions, table: pd.DataFrame, shares: pd.DataFrame) -> dict[str, float]:
    """Only those that stand for the ground. A trend sets its own mean, and the textbook method is left as it is."""
    variables = list(shares.columns)
    if choices.trending & set(variables) or not choices.centre or not choices.uncertainty:
        return {}
    selective = selective_assays(table, shares, [name for name in variables if name in choices.qualities])
    thickness = filled_thickness(table)
    by_volume = {name: shares[name] * (1.0 if name == "thickness" else thickness) for name in variables}
    return {
        name: weighted_moments(table[name], weights)[0]
        for name, weights in by_volume.items()
        if weights.sum() > 0 and name not in selective
    }


def _recipe(
    choices: SimulationOptions,
    variables: list[str],
    table: pd.DataFrame,
    weights: pd.DataFrame,
    lags: Lags,
    absence: Absence | None,
) -> Recipe:
    trending = []
    caps = choices.capped
    parts = choices.composition if set(choices.composition) <= set(variables) else []
    steps: list[Step] = []
    shares = with_floor(weights.loc[table.index, variables].mean(axis=1).to_numpy())
    tails = {
        name: (choices.bounds[name][0], table[name].max() if name in caps else choices.bounds[name][1])
        for name in variables
    }
    if absence:
        tails[absence.variable] = absence.value, tails[absence.variable][1]
    incomplete = table[variables].isna().any(axis=1)
    if grades := [name for name in choices.accumulate if name in variables]:
        steps.append(partial(Accumulation.fit, grades=grades))
        tails |= {name: (0.0, (table[name] * table["thickness"]).max() if name in caps else np.inf) for name in grades}
        incomplete &= (table["thickness"] != 0) | (len(variables) > len(grades) + 1)
    if parts:
        steps.append(partial(LogRatios.fit, parts=parts, partition=choices.partition, total=choices.total))
        others = {name: ends for name, ends in tails.items() if name not in parts}
        tails = dict.fromkeys(balance_names(parts), _ANY) | others
    if (trend := choices.trend) is not None:
        wanted = choices.trending
        if wanted & set(parts):
            wanted |= set(balance_names(parts))
        trending = [name for name in tails if name in wanted]
        if trending:
            axes, degree = trend.get("axes", ["z"]), trend.get("degree", 1)
            steps.append(partial(Trend.fit, variables=trending, axes=axes, degree=degree))
            tails |= dict.fromkeys(trending, _ANY)

    names = list(tails)
    varies = choices.uncertainty
    # Direct sequential simulation keeps the histogram's shape, but a constant has no variance to be standardised by.
    direct = choices.method == "direct" and table[variables].nunique().max() > 1
    if not direct:
        steps.append(partial(NormalScores.fit, variables=names, tails=tails if varies else None))
    if len(names) > 1 and not direct:
        own = [name for name in names if name in variables and name not in trending]
        spiked = [name for name in own if spike_of(table[name]) is not None and name not in grades]
        steps += [partial(Untying.fit, variable=name, others=[n for n in names if n != name]) for name in spiked]
    if len(names) > 1 and incomplete.any():
        steps.append(partial(Completion.fit, variables=names))
        warn(
            "incomplete-samples",
            f"{counted(int(incomplete.sum()), 'sample')} lack some of "
            f"{listing(variables)}. For simulation the gaps are "
            "filled by regression on the sample's other values.",
        )
    joint, follows = len(names) > 1, choices.follow_drift and not trending
    # A model that is given is of the variable as it is.
    given = {*choices.factor_variograms, *(choices.variograms if len(variables) == 1 else ())}
    if joint:
        so_far = transformed(table, Chain.fit(table, shares, steps=steps))
        if dependence := Dependence.fit(so_far, shares, variables=names):
            steps.append(partial(Dependence.fit, variables=names))
            names = list(dependence.free)
        # Factors would share one variable's layers out among all, until none showed them clearly.
        if follows and given.isdisjoint([*names, *factor_names(names)]):
            steps.append(partial(Drift.fit, variables=names))
        if not direct:
            steps.append(partial(Pursuit.fit, variables=names))
    if joint and choices.method != "cosimulation":
        options = {"lags": lags, "maf_distance": choices.maf_distance, "weigh_by_pairs": choices.weigh_lags_by_pairs}
        steps.append(partial(Factors.fit, variables=names, method=choices.decorrelation, **options))  # type: ignore[arg-type]
        names = factor_names(names)
        if not direct:
            steps.append(
                partial(NormalScores.fit, variables=names, tails=dict.fromkeys(names, _ANY) if varies else None)
            )
    elif direct:
        steps.append(partial(Standardisation.fit, variables=names))
    if absence:
        steps.append(partial(Tapering.fit, variables=names, presence=absence.presence))
    if follows:
        steps.append(partial(Drift.fit, variables=[name for name in names if name not in given]))
    return Recipe(variables, table, shares, steps, names, absence=absence)
