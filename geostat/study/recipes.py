"""The calls by which a chapter copied from version 0.1 builds the model for simulation."""

from collections.abc import Sequence

import pandas as pd

from geostat.geometry.search import Search
from geostat.resources.categories import ALL_DOMAINS
from geostat.simulation import choices, field_models
from geostat.simulation.field_models import FieldModel as FieldModel
from geostat.simulation.joint import Group
from geostat.simulation.recipes import Recipe
from geostat.study.defaults import simulation_choices
from geostat.study.samples import modelled
from geostat.study.schema.study import Study
from geostat.transforms.chain import Chain
from geostat.variograms.experimental import Lags


def recipes_for(study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags) -> list[Recipe]:
    return choices.recipes_for(simulation_choices(study, domain, modelled(study, samples)), samples, weights, lags)


def fit_models(
    study: Study, domain: str, recipe: Recipe, scores: pd.DataFrame, lags: dict[str, Lags]
) -> list[FieldModel]:
    chosen, rules = simulation_choices(study, domain, list(study.variables)), study.variograms
    return field_models.fit_models(chosen, recipe, scores, lags, rules.shape, rules.anisotropy)


def as_group(study: Study, recipe: Recipe, chain: Chain, models: Sequence[FieldModel]) -> Group:
    chosen = simulation_choices(study, ALL_DOMAINS, ["thickness", *study.variables])
    return field_models.as_group(chosen, recipe, chain, models, Search(**study.simulation.search.model_dump()))
