"""From a study's keys to a call's arguments, with the defaults that depend on the samples."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.estimation.variography import infer_variograms
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.simulation.joint_models import choose_transforms
from geostat.core.simulation.recipes import SimulationOptions
from geostat.core.transforms.chain import transformed
from geostat.core.transforms.working_variables import Accumulation
from geostat.core.units import METRES
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.categories import rules
from geostat.mining.categories.rules import HolesWithin
from geostat.mining.statements.curves import decile_cutoffs
from geostat.template.study import settings
from geostat.template.study.samples import modelled
from geostat.template.study.schema.base import Section
from geostat.template.study.schema.study import Study

_WHOLE_SEAM = 100_000
_ARGUMENT_OF_KEY = {"lags": "n_lags", "window_height": "height", "parameter_uncertainty": "uncertainty"}
"""The released keys that do not have their argument's name. A new key has it."""


def keys_for(call: Callable[..., Any], section: Section) -> dict[str, Any]:
    """The keys of this section that the call has arguments for."""
    arguments, found = signature(call).parameters, {}
    for key in type(section).model_fields:
        argument = key if key in arguments else _ARGUMENT_OF_KEY.get(key, key)
        if argument in arguments:
            value = getattr(section, key)
            found[argument] = value.model_dump() if isinstance(value, Section) else value
    return found


def fitting_keys(study: Study) -> dict[str, Any]:
    return keys_for(infer_variograms, study.variograms)


def transform_options(study: Study, domain: str, variables: Sequence[str]) -> dict[str, Any]:
    """The arguments of `choose_transforms`."""
    options = keys_for(choose_transforms, study.simulation) | keys_for(choose_transforms, study.variograms)
    if parts := study.composition:
        options |= {"composition": parts.parts, "partition": parts.partition, "total": parts.total}
    return options | {
        "bounds": {name: settings.bounds(study, name) for name in variables},
        "accumulate": settings.accumulated(study),
        "capped": list(settings.caps(study, domain)),
        "centre": study.statistics.declustering != "none" and not study.model.training_image,
        "variograms": settings.given_variograms(study, domain),
        "factor_variograms": settings.given_factor_variograms(study, domain),
    }


def simulation_choices(study: Study, domain: str, variables: Sequence[str]) -> SimulationOptions:
    options = transform_options(study, domain, variables)
    return SimulationOptions(variables, **{name: options[name] for name in options.keys() - {"lag", "n_lags"}})


def declustering_cell(study: Study, samples: pd.DataFrame) -> tuple[float, float]:
    """Its side and its height. In a seam, each hole is one column."""
    side = study.statistics.cell or settings.round_length(study, sparse_spacing(samples))
    return side, np.inf if study.model.is_layered else side / 5


def declustering_method(study: Study) -> str:
    """Where the geology is simulated, a domain has no one ground to share out, so cells serve."""
    method = study.statistics.declustering
    return "cells" if method == "ground" and study.model.training_image else method


def working_samples(study: Study, samples: pd.DataFrame) -> pd.DataFrame:
    """With accumulations in place of the grades that the study accumulates."""
    grades = settings.accumulated(study)
    return transformed(samples, Accumulation(grades)) if grades else samples


def supports(study: Study, samples: pd.DataFrame) -> list[HolesWithin]:
    chosen, usual = study.classification, rules.usual_supports(samples, METRES[study.data.length_unit])
    return [
        HolesWithin(given.holes or each.holes, given.distance or each.distance)
        for given, each in zip((chosen.measured, chosen.indicated, chosen.inferred), usual, strict=True)
    ]


def lead_variable(study: Study, samples: pd.DataFrame) -> str:
    """What the tonnes or the metal most depend on: a seam's thickness, or else the first variable."""
    names = modelled(study, samples)
    return next((name for name in names if samples[name].nunique() > 1), names[0])


def practical_range(model: Variogram, samples: pd.DataFrame) -> float:
    """Where gamma reaches 95 % of the sill along the major axis, from the holes' spacing to their extent."""
    distances = np.linspace(0, np.linalg.norm(np.ptp(samples[["x", "y"]], axis=0)), 501)[1:]
    return max(float(distances[min((model(distances) < 0.95 * model.sill).sum(), 499)]), hole_spacing(samples))


def ranges_in_turn(study: Study, samples: pd.DataFrame, variograms: Mapping[str, Variogram]) -> list[float]:
    """A half, one and two ranges of the leading variable: for Measured, Indicated and Inferred."""
    reach = practical_range(variograms[lead_variable(study, samples)], samples)
    return [settings.round_length(study, share * reach) for share in (0.5, 1.0, 2.0)]


def window_height(study: Study) -> int | None:
    """In blocks. A layer is mined as one, over its whole height."""
    return study.classification.window_height or (_WHOLE_SEAM if study.model.is_layered else None)


def tested_variables(study: Study) -> list[str]:
    return list(study.variables if study.classification.variables is None else study.classification.variables)


def bench_height(study: Study) -> float:
    """About 5 m, and a whole number of blocks if they have a height."""
    wanted = 5 / METRES[study.data.length_unit]
    step = next(iter(study.model.block[2:]), 5.0)
    return study.resources.bench or step * max(round(wanted / step), 1)


def cutoffs(deposit: Deposit, name: str, samples: pd.DataFrame, weights: pd.DataFrame) -> list[float]:
    keeps = deposit.grades[name].keeps if name in deposit.grades else "above"
    return decile_cutoffs(samples[name], weights[name].to_numpy(), keeps, deposit.limits.get(name, ()))


def trial_cutoffs(study: Study, name: str, low: float, high: float) -> list[float]:
    """About a limit: the study's own cut-offs, or from half of it to twice it."""
    base = low if np.isfinite(low) else high
    others = study.resources.cutoffs.get(name) or [float(f"{base * share:.2g}") for share in (0.5, 0.75, 1.25, 1.5, 2)]
    return sorted({base, *sorted(others, key=lambda level: abs(level - base))[:8]})
