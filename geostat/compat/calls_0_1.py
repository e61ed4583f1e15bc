"""The calls by which a chapter copied from version 0.1 turns the study's keys into results."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from geostat.core.estimation.neighbourhoods import suited_search
from geostat.core.estimation.variography import variogram_of as fitted_or_given
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.search import Search
from geostat.core.simulation import field_models, recipes
from geostat.core.simulation.field_models import FieldModel as FieldModel
from geostat.core.simulation.joint import Group
from geostat.core.simulation.recipes import Recipe
from geostat.core.statistics import declustering
from geostat.core.transforms.chain import Chain
from geostat.core.units import METRES
from geostat.core.variograms.experimental import Lags
from geostat.mining.categories import rules
from geostat.mining.categories.trial_grids import usual_spacings
from geostat.template.study import defaults, settings
from geostat.template.study.defaults import simulation_choices
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study


def recipes_for(study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, lags: Lags) -> list[Recipe]:
    return recipes.recipes_for(simulation_choices(study, domain, modelled(study, samples)), samples, weights, lags)


def fit_models(
    study: Study, domain: str, recipe: Recipe, scores: pd.DataFrame, lags: dict[str, Lags]
) -> list[FieldModel]:
    chosen, asked = simulation_choices(study, domain, list(study.variables)), study.variograms
    return field_models.fit_models(chosen, recipe, scores, lags, asked.shape, asked.anisotropy)


def as_group(study: Study, recipe: Recipe, chain: Chain, models: Sequence[FieldModel]) -> Group:
    chosen = simulation_choices(study, ALL_DOMAINS, ["thickness", *study.variables])
    return field_models.as_group(chosen, recipe, chain, models, Search(**study.simulation.search.model_dump()))


def declustering_weights(study: Study, samples: pd.DataFrame, outline: Any, nodes: Any = None) -> pd.DataFrame:
    cell, height = defaults.declustering_cell(study, samples)
    method, names = defaults.declustering_method(study), modelled(study, samples)
    return declustering.declustering_weights(samples, names, method, cell, height, outline, nodes, study.is_walled)


def variogram_of(study: Study, domain: str, samples: pd.DataFrame, name: str, lags: dict[str, Lags]) -> Any:
    given, asked = settings.given_variograms(study, domain).get(name), study.variograms
    return fitted_or_given(samples, name, lags, None, given, asked.shape, asked.anisotropy)


def kriging_search(study: Study, samples: pd.DataFrame, model: Any) -> Search:
    return suited_search(samples, model, Search(**study.estimation.search.model_dump()))


def as_grades(study: Study, kriged: dict[str, Any]) -> dict[str, Any]:
    result = dict(kriged)
    for name in settings.accumulated(study):
        thickness = kriged["thickness"]["estimate"].where(kriged["thickness"]["estimate"] > 0)
        own = kriged[name]
        result[name] = own.assign(estimate=own["estimate"] / thickness, variance=own["variance"] / thickness**2)
    return result


def _in_turn(study: Study, reach: float) -> list[float]:
    return [settings.round_length(study, share * reach) for share in (0.5, 1.0, 2.0)]


def spacing_limits(study: Study, reach: float) -> list[float]:
    return list(study.classification.spacings or _in_turn(study, reach))


def search_passes(study: Study, reach: float) -> Any:
    return rules.search_passes(study.classification.passes or _in_turn(study, reach))


def trial_spacings(study: Study, samples: pd.DataFrame) -> list[float]:
    return study.drilling.spacings or usual_spacings(samples)


def window_height(study: Study) -> int:
    return defaults.window_height(study) or rules.window_height(study.model.block[-1] * METRES[study.data.length_unit])
