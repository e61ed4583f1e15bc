"""Which variables are simulated together, through which transforms, and with which models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geostat.errors import InputError, counted, listing, suggestion, warn
from geostat.geometry.search import Search
from geostat.simulation.joint import Absence, Group
from geostat.simulation.recipes import Recipe, group_of, presence_of, with_floor
from geostat.simulation.sequential import DEFAULT_NEIGHBOURS
from geostat.statistics.selective import selective_assays
from geostat.statistics.summary import weighted_covariance, weighted_moments
from geostat.study import settings
from geostat.study.bodies import body_type
from geostat.study.samples import modelled
from geostat.study.schema.study import GEOMETRY, Study
from geostat.transforms.chain import Chain, Step, transformed
from geostat.transforms.completion import Completion
from geostat.transforms.dependence import Dependence
from geostat.transforms.drift import Drift
from geostat.transforms.factors import Factors, factor_names
from geostat.transforms.log_ratio import LogRatios, balance_names
from geostat.transforms.normal_score import NormalScores
from geostat.transforms.presence import Tapering, Untying, spike_of
from geostat.transforms.pursuit import Pursuit
from geostat.transforms.trend import Trend
from geostat.transforms.working_variables import Accumulation, Standardisation
from geostat.variograms.automatic import FittedVariogram, experimental_points, fit_automatically
from geostat.variograms.coregionalization import Coregionalization
from geostat.variograms.experimental import Lags, variogram_matrices
from geostat.variograms.joint_fitting import fit_coregionalization

_SHARE_SAMPLED_TO_JOIN, _COSIMULATION_NEIGHBOURS = 0.8, 16
_BEYOND_CHANCE = 2.5
_ANY = (-np.inf, np.inf)


@dataclass(frozen=True)
class FieldModel:
    """The model of one field, with the experimental variograms behind it."""

    model: Coregionalization
    source: str
    variogram: FittedVariogram | None = None
    matrices: Mapping[str, xr.Dataset] | None = None


def together(study: Study, domain: str, samples: pd.DataFrame) -> list[str]:
    """The variables simulated jointly: the qualities that most samples have and that have no variogram of their own.

    A seam's thickness joins them if they go with it, since metal is their product.
    """
    parts, accumulated = study.composition.parts if study.composition else [], settings.accumulated(study)
    chosen = study.simulation.together
    if chosen is None:
        counts, given = samples[list(study.variables)].count(), settings.given_variograms(study, domain)
        enough = max(_SHARE_SAMPLED_TO_JOIN * counts.max(), 2 * len(counts) + 2)
        chosen = [
            name
            for name in counts.index
            if counts[name] >= enough and name not in given and samples[name].nunique() > 1
        ]
        chosen += ["thickness"] * ("thickness" not in given and _goes_with_thickness(samples, chosen))
    needed = {*chosen, *parts, *accumulated, *(["thickness"] if accumulated else [])}
    return [name for name in modelled(study, samples) if name in needed]


def _goes_with_thickness(samples: pd.DataFrame, qualities: Sequence[str]) -> bool:
    """Whether most of a seam's intercepts have these qualities, and one's rank follows its thickness beyond chance."""
    if "thickness" not in samples or not qualities:
        return False
    seam = samples.loc[samples["thickness"] > 0, ["thickness", *qualities]]
    both = seam.dropna()
    if len(both) < max(_SHARE_SAMPLED_TO_JOIN * len(seam), 4 * both.shape[1]):
        return False
    return bool(both.corr("spearman")["thickness"][list(qualities)].abs().max() > _BEYOND_CHANCE / len(both) ** 0.5)


def recipes_for(study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags) -> list[Recipe]:
    joint = together(study, domain, samples)
    groups = [[name] for name in modelled(study, samples) if name not in joint] + ([joint] if joint else [])
    recipes = [each for group in groups for each in _recipes(study, domain, group, samples, weights, lags)]
    outputs = [name for recipe in recipes for name in recipe.outputs]
    for name in settings.given_factor_variograms(study, domain):
        if name not in (*outputs, *GEOMETRY[1:]):
            raise InputError(f"variograms.factors: nothing named {name!r} is simulated. {suggestion(name, outputs)}")
    return recipes


def _recipes(
    study: Study, domain: str, variables: list[str], samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags
) -> list[Recipe]:
    """One for the variables, after one for their presence if they have a spike: alone, or as a seam's barren holes."""
    table = samples.dropna(subset=variables, how="all")
    shares = weights.loc[table.index, variables]
    means = _means_to_centre_on(study, table, shares)
    lead = "thickness" if "thickness" in variables else variables[0] if len(variables) == 1 else None
    found = lead and presence_of(table, lead, shares[lead].to_numpy(), study.simulation.follow_drift)
    if not (lead and found):
        return [replace(_recipe(study, domain, variables, table, weights, lags, None), means=means)]
    presence, absence = found
    present = presence.table[presence.table[lead] > absence.value]
    values = replace(_recipe(study, domain, variables, present, weights, lags, absence), means=means)
    return [presence if means else replace(presence, means={}), values]


def _means_to_centre_on(study: Study, table: pd.DataFrame, shares: pd.DataFrame) -> dict[str, float]:
    """Only those that stand for the ground. A trend sets its own mean, and the textbook method is left as it is."""
    rules, variables = study.simulation, list(shares.columns)
    trending = rules.trend and set(rules.trend.variables or study.variables) & set(variables)
    declustered = study.statistics.declustering != "none" and body_type(study).fills_its_nodes
    if trending or not declustered or not rules.parameter_uncertainty:
        return {}
    selective = selective_assays(table, shares, [name for name in variables if name in study.variables])
    thickness = table["thickness"].fillna(table["thickness"].mean()) if "thickness" in table else 1.0
    by_volume = {name: shares[name] * (1.0 if name == "thickness" else thickness) for name in variables}
    return {
        name: weighted_moments(table[name], each)[0]
        for name, each in by_volume.items()
        if each.sum() > 0 and name not in selective
    }


def _recipe(
    study: Study,
    domain: str,
    variables: list[str],
    table: pd.DataFrame,
    weights: pd.DataFrame,
    lags: Lags,
    absence: Absence | None,
) -> Recipe:
    rules, trending = study.simulation, []
    steps: list[Step] = []
    shares = with_floor(weights.loc[table.index, variables].mean(axis=1).to_numpy())
    caps = settings.caps(study, domain)
    tails = {
        name: (
            settings.bounds(study, name)[0],
            table[name].max() if name in caps else settings.bounds(study, name)[1],
        )
        for name in variables
    }
    if absence:
        tails[absence.variable] = absence.value, tails[absence.variable][1]
    incomplete = table[variables].isna().any(axis=1)
    if grades := [name for name in settings.accumulated(study) if name in variables]:
        steps.append(partial(Accumulation.fit, grades=grades))
        tails |= {name: (0.0, (table[name] * table["thickness"]).max() if name in caps else np.inf) for name in grades}
        incomplete &= (table["thickness"] != 0) | (len(variables) > len(grades) + 1)
    parts = study.composition.parts if study.composition and study.composition.parts[0] in variables else []
    if study.composition and parts:
        steps.append(
            partial(LogRatios.fit, parts=parts, partition=study.composition.partition, total=study.composition.total)
        )
        tails = dict.fromkeys(balance_names(parts), _ANY) | {
            name: ends for name, ends in tails.items() if name not in parts
        }
    if trend := rules.trend:
        wanted = set(trend.variables or study.variables)
        if trending := [
            name for name in tails if name in wanted or (name in balance_names(parts) and wanted & set(parts))
        ]:
            steps.append(partial(Trend.fit, variables=trending, axes=trend.axes, degree=trend.degree))
            tails |= dict.fromkeys(trending, _ANY)

    names = list(tails)
    varies = rules.parameter_uncertainty
    # Direct sequential simulation keeps the histogram's shape, but a constant has no variance to be standardised by.
    direct = rules.method == "direct" and table[variables].nunique().max() > 1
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
    joint, follows = len(names) > 1, rules.follow_drift and not trending
    # A model that the study gives is of the variable as it is.
    given = settings.given_factor_variograms(study, domain) | (
        settings.given_variograms(study, domain) if len(variables) == 1 else {}
    )
    if joint:
        so_far = transformed(table, Chain.fit(table, shares, steps=steps))
        if dependence := Dependence.fit(so_far, shares, variables=names):
            steps.append(partial(Dependence.fit, variables=names))
            names = list(dependence.free)
        # Factors would share one variable's layers out among all, until none showed them clearly.
        if follows and set(given).isdisjoint([*names, *factor_names(names)]):
            steps.append(partial(Drift.fit, variables=names))
        steps += [] if direct else [partial(Pursuit.fit, variables=names)]
    if joint and rules.method != "cosimulation":
        options = {"lags": lags, "maf_distance": rules.maf_distance, "weigh_by_pairs": rules.weigh_lags_by_pairs}
        steps.append(partial(Factors.fit, variables=names, method=rules.decorrelation, **options))  # type: ignore[arg-type]
        names = factor_names(names)
        if not direct:
            steps.append(
                partial(NormalScores.fit, variables=names, tails=dict.fromkeys(names, _ANY) if varies else None)
            )
    elif direct:
        steps.append(partial(Standardisation.fit, variables=names))
    steps += [partial(Tapering.fit, variables=names, presence=absence.presence)] if absence else []
    if follows:
        steps.append(partial(Drift.fit, variables=[name for name in names if name not in given]))
    return Recipe(variables, table, shares, steps, names, absence=absence)


def fit_models(
    study: Study, domain: str, recipe: Recipe, scores: pd.DataFrame, lags: dict[str, Lags]
) -> list[FieldModel]:
    """One model for co-simulated variables, or else one for each output, of sill 1."""
    rules, outputs = study.variograms, list(recipe.outputs)
    given, raw = settings.given_factor_variograms(study, domain), settings.given_variograms(study, domain)
    if len(recipe.variables) > 1 and (unused := [name for name in recipe.variables if name in raw]):
        warn(
            "model-for-kriging-only",
            f"{listing(unused)}: simulated jointly, so the study's own variogram serves kriging only.",
        )
    if study.simulation.method == "cosimulation" and len(outputs) > 1:
        if set(given) & set(outputs):
            raise InputError(
                "variograms.factors cannot set one variogram of a co-simulation, whose models are fitted together."
            )
        matrices = {name: variogram_matrices(scores, outputs, each) for name, each in lags.items()}
        covariance = weighted_covariance(scores[outputs].to_numpy(), recipe.weights)
        correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        model = fit_coregionalization(list(matrices.values()), covariance=correlation, shape=rules.shape)
        scale = np.sqrt(np.outer(*[np.diag(next(iter(matrices.values()))["covariance"])] * 2))
        return [
            FieldModel(
                model, "fitted", matrices={name: m.assign(gamma=m["gamma"] / scale) for name, m in matrices.items()}
            )
        ]
    own = (raw if len(recipe.variables) == 1 else {}) | given
    fitted = {
        name: FittedVariogram(own[name].scaled(1.0), experimental_points(scores, name, lags), "given")
        if name in own
        else fit_automatically(scores, name, lags, shape=rules.shape, sill=1.0, anisotropy=rules.anisotropy)
        for name in outputs
    }
    return [FieldModel(Coregionalization.of(name, each.model), each.source, each) for name, each in fitted.items()]


def as_group(study: Study, recipe: Recipe, chain: Chain, models: Sequence[FieldModel]) -> Group:
    """Ready to simulate. With parameter uncertainty, each field also gets the distribution of its parameters."""
    rules, searched = study.simulation, []
    for each in models:
        usual = _COSIMULATION_NEIGHBOURS if len(each.model.variables) > 1 else DEFAULT_NEIGHBOURS
        search = replace(Search(**rules.search.model_dump()), max_samples=rules.search.max_samples or usual)
        searched.append((each.model, each.source, search))
    group = group_of(recipe, chain, searched, uncertainty=rules.parameter_uncertainty, direct=rules.method == "direct")
    return replace(
        group, bounds={name: settings.bounds(study, name) for name in recipe.variables if not recipe.is_presence}
    )
