"""The calls by which a chapter copied from version 0.1 builds the model for simulation."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.search import Search
from geostat.core.simulation import field_models, options
from geostat.core.simulation.field_models import FieldModel as FieldModel
from geostat.core.simulation.joint import Group
from geostat.core.simulation.recipes import Recipe
from geostat.core.transforms.chain import Chain
from geostat.core.variograms.experimental import Lags
from geostat.mining.files.files import read_text
from geostat.plot.tables.markup import Html
from geostat.template.study.defaults import simulation_choices
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study


def recipes_for(study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags) -> list[Recipe]:
    return options.recipes_for(simulation_choices(study, domain, modelled(study, samples)), samples, weights, lags)


def fit_models(
    study: Study, domain: str, recipe: Recipe, scores: pd.DataFrame, lags: dict[str, Lags]
) -> list[FieldModel]:
    chosen, rules = simulation_choices(study, domain, list(study.variables)), study.variograms
    return field_models.fit_models(chosen, recipe, scores, lags, rules.shape, rules.anisotropy)


def as_group(study: Study, recipe: Recipe, chain: Chain, models: Sequence[FieldModel]) -> Group:
    chosen = simulation_choices(study, ALL_DOMAINS, ["thickness", *study.variables])
    return field_models.as_group(chosen, recipe, chain, models, Search(**study.simulation.search.model_dump()))


def authors_text(heading: str, path: Path) -> Html:
    """For chapters of version 0.1, which show no images."""
    from geostat.template.report.authors import account

    return Html("".join(each.markup for each in account(heading, read_text(path), {}) if isinstance(each, Html)), "")
