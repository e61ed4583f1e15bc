"""The settings whose defaults depend on the samples."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.arrays import ratio
from geostat.estimation.kriging import cross_validate
from geostat.geometry.discretization import Discretization
from geostat.geometry.search import Search
from geostat.geometry.spacing import hole_spacing, sparse_spacing
from geostat.resources.curves import decile_cutoffs
from geostat.resources.deposit import Deposit
from geostat.resources.rules import HolesWithin
from geostat.statistics.declustering import cell_weights, ground_weights, polygon_weights
from geostat.statistics.summary import weighted_moments
from geostat.study import settings
from geostat.study.bodies import body_type
from geostat.study.samples import modelled
from geostat.study.schema.study import Study
from geostat.transforms.chain import transformed
from geostat.transforms.working_variables import Accumulation
from geostat.units import METRES
from geostat.variograms.automatic import FittedVariogram, experimental_points, fit_automatically
from geostat.variograms.experimental import Lags
from geostat.variograms.models import Variogram
from geostat.variograms.soundness import held_to_the_holes, made_sound

_ALL_SAMPLES_UP_TO, _KRIGING_NEIGHBOURS, _PER_HOLE = 100, 24, 6
# For Measured, Indicated and Inferred: holes, and the distance in hole spacings. On a square pattern every place has
# three holes within 1.12 spacings.
SUPPORT = ((3, 1.25), (3, 2.0), (1, 3.0))
_WINDOW_METRES, _WHOLE_SEAM = 10.0, 100_000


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
    """With the domain's `nodes`, a sample that stands for none of its ground has next to no weight.

    A barren hole has no grades, but its ground is not for its neighbours' grades to claim.
    """
    variables = modelled(study, samples)
    barren = samples["thickness"] == 0 if "thickness" in samples else np.zeros(len(samples), bool)
    claiming = samples.assign(**{name: samples[name].mask(barren, 0.0) for name in variables})
    weights = _weights(study, claiming, outline, nodes).where(samples[variables].notna())
    return weights / weights.mean()


def weights_to_check_by(
    study: Study, samples: pd.DataFrame, weights: pd.DataFrame, nodes: Discretization
) -> pd.DataFrame:
    """A study that does not decluster is still checked against declustered samples."""
    if study.statistics.declustering != "none":
        return weights
    usual = study.model_copy(update={"statistics": study.statistics.model_copy(update={"declustering": "ground"})})
    return declustering_weights(usual, samples, shapely.Polygon(), nodes)


def _weights(
    study: Study, samples: pd.DataFrame, outline: shapely.Geometry, nodes: Discretization | None
) -> pd.DataFrame:
    variables, method = modelled(study, samples), declustering_method(study)
    if method == "none":
        return samples[variables] * 0 + 1
    if method == "polygons" or (method == "ground" and nodes is None and "z" not in samples):
        return polygon_weights(samples, variables, outline)
    in_cells = cell_weights(samples, variables, *declustering_cell(study, samples))
    if nodes is None or not body_type(study).fills_its_nodes:
        return in_cells
    on_the_ground = ground_weights(samples, variables, nodes.nodes, nodes.node_cells, nodes.node_sizes)
    return on_the_ground if method == "ground" else in_cells * np.where(on_the_ground > 1e-3, 1, 1e-6)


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
    """The study's own model, or else the automatic fit, held against the variance under these weights."""
    rules = study.variograms
    if given := settings.given_variograms(study, domain).get(name):
        fitted = FittedVariogram(
            given, experimental_points(samples, name, lags) if samples[name].count() > 1 else {}, "given"
        )
    else:
        fitted = fit_automatically(samples, name, lags, shape=rules.shape, anisotropy=rules.anisotropy)
    shares = None if weights is None else weights["thickness" if name in settings.accumulated(study) else name]
    sound = made_sound(fitted, samples, name, lags, weighted_moments(samples[name], shares)[1], rules.shape)

    def error(model: Variogram) -> float:
        errors = cross_validate(samples, name, model, search=Search(max_samples=_KRIGING_NEIGHBOURS))["error"]
        return float(np.sqrt(np.mean(errors**2)))

    return held_to_the_holes(sound, samples, lags, error)


def kriging_search(study: Study, samples: pd.DataFrame, model: Variogram) -> Search:
    """Unless the study says otherwise: all of a few samples, or the nearest 24 in the variogram's own ellipsoid."""
    search = Search(**study.estimation.search.model_dump())
    if search.max_samples or (len(samples) <= _ALL_SAMPLES_UP_TO and search.ranges is None):
        return search
    search = replace(search, max_samples=max(_KRIGING_NEIGHBOURS, search.min_samples))
    if "z" in samples and search.max_per_hole is None:
        search = replace(search, max_per_hole=_PER_HOLE)
    main = max(model.structures, key=lambda structure: structure.sill, default=None)
    if search.ranges is None and main and np.ndim(main.ranges) and np.isfinite(main.ranges).all():
        extent = np.linalg.norm(np.ptp(samples.filter(["x", "y", "z"]), axis=0))
        shape = np.array(main.ranges) / min(np.array(main.ranges))
        search = replace(search, ranges=(10 * extent * shape).tolist(), angles=main.angles)
    return search


def supports(study: Study, samples: pd.DataFrame) -> list[HolesWithin]:
    """Inferred reaches across the widest pattern, or infill holes would take ground out of the statement."""
    rules, spacing = study.classification, hole_spacing(samples)
    floors, levels = (0.0, 0.0, sparse_spacing(samples)), (rules.measured, rules.indicated, rules.inferred)
    return [
        HolesWithin(given.holes or holes, given.distance or settings.round_length(study, max(times * spacing, floor)))
        for given, (holes, times), floor in zip(levels, SUPPORT, floors, strict=True)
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
    return [HolesWithin(holes, radius) for holes, radius in zip((3, 2, 1), radii, strict=True)]


def window_height(study: Study) -> int:
    """In blocks: about 10 m, or the whole height of a layer, which is mined as one."""
    if given := study.classification.window_height:
        return given
    height = study.model.block[-1] * METRES[study.data.length_unit]
    return _WHOLE_SEAM if body_type(study).layered else max(round(_WINDOW_METRES / height), 1)


def tested_variables(study: Study) -> list[str]:
    return list(study.variables if study.classification.variables is None else study.classification.variables)


def bench_height(study: Study) -> float:
    """About 5 m, and a whole number of blocks if they have a height."""
    wanted = 5 / METRES[study.data.length_unit]
    step = next(iter(study.model.block[2:]), 5.0)
    return study.resources.bench or step * max(round(wanted / step), 1)


def trial_spacings(study: Study, samples: pd.DataFrame) -> list[float]:
    return study.drilling.spacings or [
        factor * sparse_spacing(samples) for factor in (0.25, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0)
    ]


def cutoffs(deposit: Deposit, name: str, samples: pd.DataFrame, weights: pd.DataFrame) -> list[float]:
    keeps = deposit.grades[name].keeps if name in deposit.grades else "above"
    return decile_cutoffs(samples[name], weights[name].to_numpy(), keeps, deposit.limits.get(name, ()))
