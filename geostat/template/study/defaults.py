"""The settings whose defaults depend on the samples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import ratio
from geostat.core.estimation.variography import sound_variogram, suited_search
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.simulation.options import SimulationOptions
from geostat.core.statistics import declustering
from geostat.core.transforms.chain import transformed
from geostat.core.transforms.working_variables import Accumulation
from geostat.core.units import METRES
from geostat.core.variograms.automatic import FittedVariogram
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.categories import rules
from geostat.mining.categories.rules import HolesWithin
from geostat.mining.categories.trial_grids import usual_spacings
from geostat.mining.statements.curves import decile_cutoffs
from geostat.template.study import settings
from geostat.template.study.bodies import body_type
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study

_WHOLE_SEAM = 100_000


def declustering_cell(study: Study, samples: pd.DataFrame) -> tuple[float, float]:
    """Its side and its height. In a seam, each hole is one column."""
    side = study.statistics.cell or settings.round_length(study, sparse_spacing(samples))
    return side, np.inf if body_type(study).layered else side / 5


def declustering_method(study: Study) -> str:
    """Where the geology is simulated, a domain has no one ground to share out, so cells serve."""
    method = study.statistics.declustering
    return "cells" if method == "ground" and not body_type(study).fills_its_nodes else method


def declustering_weights(
    study: Study, samples: pd.DataFrame, outline: shapely.Geometry, nodes: Discretization | None = None
) -> pd.DataFrame:
    method, parts = declustering_method(study), nodes if body_type(study).fills_its_nodes else None
    cell, height = declustering_cell(study, samples)
    variables, walled = modelled(study, samples), study.is_walled
    return declustering.declustering_weights(samples, variables, method, cell, height, outline, parts, walled)


def weights_to_check_by(
    study: Study, samples: pd.DataFrame, weights: pd.DataFrame, nodes: Discretization
) -> pd.DataFrame:
    """A study that does not decluster is still checked against declustered samples."""
    if study.statistics.declustering != "none":
        return weights
    usual = study.model_copy(update={"statistics": study.statistics.model_copy(update={"declustering": "ground"})})
    return declustering_weights(usual, samples, shapely.Polygon(), nodes)


def working_samples(study: Study, samples: pd.DataFrame) -> pd.DataFrame:
    """With accumulations in place of the grades that the study accumulates."""
    grades = settings.accumulated(study)
    return transformed(samples, Accumulation(grades)) if grades else samples


def as_grades(study: Study, kriged: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Kriged accumulations, and their errors, divided by the kriged thickness."""
    result = dict(kriged)
    for name in settings.accumulated(study):
        thickness = kriged["thickness"]["estimate"].values.clip(0)
        divided = {
            key: ("point", ratio(kriged[name][key].values, thickness**power))
            for key, power in (("estimate", 1), ("variance", 2))
        }
        result[name] = kriged[name].assign(divided)
    return result


def variogram_of(
    study: Study,
    domain: str,
    samples: pd.DataFrame,
    name: str,
    lags: dict[str, Lags],
    weights: pd.DataFrame | None = None,
) -> FittedVariogram:
    shares = None if weights is None else weights["thickness" if name in settings.accumulated(study) else name]
    given, chosen = settings.given_variograms(study, domain).get(name), study.variograms
    return sound_variogram(samples, name, lags, shares, given, chosen.shape, chosen.anisotropy)


def kriging_search(study: Study, samples: pd.DataFrame, model: Variogram) -> Search:
    return suited_search(samples, model, Search(**study.estimation.search.model_dump()))


def simulation_choices(study: Study, domain: str, variables: Sequence[str]) -> SimulationOptions:
    chosen, composition = study.simulation, study.composition
    return SimulationOptions(
        variables,
        {name: settings.bounds(study, name) for name in ("thickness", *study.variables)},
        composition.parts if composition else [],
        composition.partition if composition else None,
        composition.total if composition else 100.0,
        settings.accumulated(study),
        list(settings.caps(study, domain)),
        chosen.together,
        chosen.method,
        chosen.decorrelation,
        chosen.maf_distance,
        chosen.weigh_lags_by_pairs,
        chosen.trend.model_dump() if chosen.trend else None,
        chosen.follow_drift,
        chosen.parameter_uncertainty,
        study.statistics.declustering != "none" and body_type(study).fills_its_nodes,
        settings.given_variograms(study, domain),
        settings.given_factor_variograms(study, domain),
    )


def transform_options(study: Study, domain: str, variables: Sequence[str]) -> dict[str, Any]:
    """The arguments of `choose_transforms`."""
    chosen, renamed = (
        simulation_choices(study, domain, variables),
        {"parts": "composition", "accumulated": "accumulate"},
    )
    options = {renamed.get(key, key): value for key, value in vars(chosen).items() if key != "variables"}
    options["bounds"] = {name: chosen.bounds[name] for name in variables}
    return options | {"lag": study.variograms.lag, "n_lags": study.variograms.lags}


def fitting_options(study: Study) -> dict[str, Any]:
    """The arguments of `fit_simulation`."""
    rules, search = study.variograms, Search(**study.simulation.search.model_dump())
    return {"shape": rules.shape, "anisotropy": rules.anisotropy, "search": search}


def supports(study: Study, samples: pd.DataFrame) -> list[HolesWithin]:
    chosen, usual = study.classification, rules.usual_supports(samples, METRES[study.data.length_unit])
    return [
        HolesWithin(given.holes or each.holes, given.distance or each.distance)
        for given, each in zip((chosen.measured, chosen.indicated, chosen.inferred), usual, strict=True)
    ]


def lead_variable(study: Study, samples: pd.DataFrame) -> str:
    """What the tonnes or the metal most depend on: a seam's thickness, or else the first variable."""
    names = [name for name in ("thickness", *study.variables) if name in samples]
    return next((name for name in names if samples[name].nunique() > 1), names[0])


def practical_range(model: Variogram, samples: pd.DataFrame) -> float:
    """Where gamma reaches 95 % of the sill along the major axis, from the holes' spacing to their extent."""
    distances = np.linspace(0, np.linalg.norm(np.ptp(samples[["x", "y"]], axis=0)), 501)[1:]
    return max(float(distances[min((model(distances) < 0.95 * model.sill).sum(), 499)]), hole_spacing(samples))


def spacing_limits(study: Study, reach: float) -> list[float]:
    return list(
        study.classification.spacings or [settings.round_length(study, share * reach) for share in (0.5, 1.0, 2.0)]
    )


def search_passes(study: Study, reach: float) -> list[HolesWithin]:
    radii = study.classification.passes or [settings.round_length(study, share * reach) for share in (0.5, 1.0, 2.0)]
    return rules.search_passes(radii)


def window_height(study: Study) -> int:
    """In blocks: about 10 m, or the whole height of a layer, which is mined as one."""
    if given := study.classification.window_height:
        return given
    height = study.model.block[-1] * METRES[study.data.length_unit]
    return _WHOLE_SEAM if body_type(study).layered else rules.window_height(height)


def tested_variables(study: Study) -> list[str]:
    return list(study.variables if study.classification.variables is None else study.classification.variables)


def bench_height(study: Study) -> float:
    """About 5 m, and a whole number of blocks if they have a height."""
    wanted = 5 / METRES[study.data.length_unit]
    step = next(iter(study.model.block[2:]), 5.0)
    return study.resources.bench or step * max(round(wanted / step), 1)


def trial_spacings(study: Study, samples: pd.DataFrame) -> list[float]:
    return study.drilling.spacings or usual_spacings(sparse_spacing(samples))


def cutoffs(deposit: Deposit, name: str, samples: pd.DataFrame, weights: pd.DataFrame) -> list[float]:
    keeps = deposit.grades[name].keeps if name in deposit.grades else "above"
    return decile_cutoffs(samples[name], weights[name].to_numpy(), keeps, deposit.limits.get(name, ()))


def trial_cutoffs(study: Study, name: str) -> list[float]:
    """About a limit: the study's own cut-offs, or from half of it to twice it."""
    low, high = settings.limits(study)[name]
    base = low if np.isfinite(low) else high
    others = study.resources.cutoffs.get(name) or [float(f"{base * each:.2g}") for each in (0.5, 0.75, 1.25, 1.5, 2)]
    return sorted({base, *sorted(others, key=lambda level: abs(level - base))[:8]})
