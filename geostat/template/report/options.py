"""For each of the library's calls, the arguments that a study gives it in one chapter."""

from collections.abc import Callable
from dataclasses import asdict, astuple
from typing import Any

import pandas as pd

from geostat.core.geometry.search import Search
from geostat.core.statistics.declustering import polygon_weights
from geostat.core.statistics.summary import weighted_moments
from geostat.mining.blocks.deposit import with_sums
from geostat.mining.blocks.prices import is_money
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.pits.pits import PRICE_FACTORS
from geostat.template.runner.chapter_run import Run
from geostat.template.runner.mining import pit_options
from geostat.template.runner.realizations import load_deposit
from geostat.template.study import bodies, defaults, economics, settings
from geostat.template.study.database import hole_options
from geostat.template.study.images import sampling_options
from geostat.template.study.samples import modelled
from geostat.template.study.volume_samples import composite_options

Options = dict[str, Any]
OPTIONS: dict[str, Callable[..., Options]] = {}


def _gives(function: Callable[..., Options]) -> Callable[..., Options]:
    """Each is named for the call that it serves."""
    OPTIONS[function.__name__] = function
    return function


@_gives
def read_drillholes(run: Run) -> Options:
    return hole_options(run.study, run.inputs)


@_gives
def composite(run: Run, holes: Drillholes) -> Options:
    return composite_options(run.study, run.inputs, holes)


@_gives
def simulate_direct_sampling(run: Run) -> Options:
    sampled = run.load("data")
    return sampling_options(run.study, run.inputs, sampled, bodies.lay_out(run.study, run.inputs, sampled))


@_gives
def decluster(run: Run) -> Options:
    cell, height = defaults.declustering_cell(run.study, run.load("located"))
    return {"method": defaults.declustering_method(run.study), "cell": cell, "height": height}


@_gives
def cap(run: Run) -> Options:
    caps = {name: asdict(each) for name, each in settings.caps(run.study, run.domain).items()}
    given = {name: {key: value for key, value in each.items() if value is not None} for name, each in caps.items()}
    return {"caps": given, "accumulate": settings.accumulated(run.study)}


@_gives
def accumulate(run: Run) -> Options:
    return {"grades": settings.accumulated(run.study)}


@_gives
def log_ratios(run: Run) -> Options:
    return run.study.composition.model_dump(exclude={"tolerance"}) if run.study.composition else {}


@_gives
def infer_variograms(run: Run) -> Options:
    rules, given = run.study.variograms, settings.given_variograms(run.study, run.domain)
    return {
        "given": given,
        "lag": rules.lag,
        "n_lags": rules.lags,
        "shape": rules.shape,
        "anisotropy": rules.anisotropy,
    }


@_gives
def fit_by_hand(run: Run) -> Options:
    rules = run.study.variograms
    return {"lag": rules.lag, "n_lags": rules.lags, "domain": run.domain if len(run.domains) > 1 else None}


@_gives
def suited_search(run: Run) -> Options:
    return {"search": Search(**run.study.estimation.search.model_dump())}


@_gives
def cross_validate(run: Run, variable: str) -> Options:
    if run.study.estimation.kriging != "simple":
        return {"mean": None}
    samples, weights = defaults.working_samples(run.study, run.load("samples")), run.load("weights")
    shares = weights["thickness" if variable in settings.accumulated(run.study) else variable]
    return {"mean": weighted_moments(samples[variable], shares)[0]}


@_gives
def krige(run: Run, variable: str) -> Options:
    return cross_validate(run, variable) | {"discretization": (4, 4) if len(run.study.model.block) == 2 else (3, 3, 2)}


@_gives
def choose_transforms(run: Run) -> Options:
    return defaults.transform_options(run.study, run.domain, modelled(run.study, run.load("samples")))


@_gives
def fit_simulation(run: Run) -> Options:
    return defaults.fitting_options(run.study)


@_gives
def factors(run: Run) -> Options:
    rules, lags = run.study.simulation, next(iter(run.load("lags").values()))
    return {"lag": lags, "maf_distance": rules.maf_distance, "weigh_lags_by_pairs": rules.weigh_lags_by_pairs}


@_gives
def simulate_blocks(run: Run) -> Options:
    folder = run.workspace.root / "realizations"
    return {"realizations": run.study.simulation.realizations, "seed": run.study.seed, "folder": folder}


@_gives
def resample_blocks(run: Run) -> Options:
    samples, weights = run.load("samples"), run.load("weights")
    if "z" not in samples:
        weights = polygon_weights(samples, list(weights), run.load("ground").outlines[run.domain])
    return simulate_blocks(run) | {"weights": weights}


def _checks(run: Run) -> Options:
    weights = defaults.weights_to_check_by(run.study, run.load("samples"), run.load("weights"), run.load("nodes"))
    return {"weights": weights, "seed": run.study.seed}


def _production(run: Run) -> Options:
    study, rules = run.study, run.study.classification
    options = {"annual_tonnes": rules.annual_tonnes, "probability": rules.probability}
    return options | {"variables": defaults.tested_variables(study), "height": defaults.window_height(study)}


def _classifier(run: Run) -> Options:
    holes = [astuple(each) for each in defaults.supports(run.study, run.load("samples"))]
    return _production(run) | {"tolerance": run.study.classification.tolerance, "holes": holes}


OPTIONS |= {"Checks": _checks, "Classifier": _classifier, "Pits": pit_options}


def lead_variable(run: Run) -> str:
    return defaults.lead_variable(run.study, run.load("samples"))


def _reach(run: Run) -> float:
    return defaults.practical_range(run.load("variograms")[lead_variable(run)], run.load("samples"))


@_gives
def by_spacing(run: Run) -> Options:
    return {"spacings": defaults.spacing_limits(run.study, _reach(run))}


@_gives
def by_search_pass(run: Run) -> Options:
    return {"radii": [each.distance for each in defaults.search_passes(run.study, _reach(run))]}


@_gives
def by_kriging(run: Run) -> Options:
    rules = run.study.classification
    return {
        "kriged": run.load("kriged")[lead_variable(run)],
        "efficiencies": rules.efficiencies,
        "slopes": rules.slopes,
    }


@_gives
def by_bench(run: Run) -> Options:
    return {"height": defaults.bench_height(run.study)}


@_gives
def curves_by_category(run: Run) -> Options:
    rules, deposit = run.study.resources, load_deposit(run)
    samples, weights = (pd.concat(run.load_each(name)) for name in ("samples", "weights"))
    samples = with_sums(samples, deposit.derived)
    weights = weights.assign(**{name: weights[next(iter(each))] for name, each in deposit.derived.items()})
    varying = [*run.study.stated, *["thickness"] * ("thickness" in samples and samples["thickness"].nunique() > 1)]
    cutoffs = {name: rules.cutoffs.get(name) or defaults.cutoffs(deposit, name, samples, weights) for name in varying}
    keeps = {name: each.keeps for name, each in run.study.variables.items() if each.keeps}
    return {"cutoffs": cutoffs, "keeps": keeps, "band": rules.band}


@_gives
def sensitivity(run: Run) -> Options:
    study, limits = run.study, settings.limits(run.study)
    cutoffs = {name: defaults.trial_cutoffs(study, name) for name in list(limits)[:3]}
    values = {name for name, grade in economics.grades(study).items() if is_money(grade.unit)}
    is_priced = not values.isdisjoint([*limits, *(economics.underground(study) or ())])
    return {
        "cutoffs": cutoffs,
        "prices": PRICE_FACTORS if is_priced else (),
        "shells": run.load("shells", default=None),
    }


@_gives
def trial_drilling(run: Run) -> Options:
    study, variogram = run.study, run.load("variograms")[lead_variable(run)]
    options = {"variogram": variogram, "spacings": study.drilling.spacings, "seed": study.seed}
    options["folder"] = run.workspace.root / "trials"
    derived = economics.weights(study)
    parts = [part for name in defaults.tested_variables(study) for part in derived.get(name, [name])]
    options |= {"realizations": study.simulation.realizations, "variables": list(dict.fromkeys(parts))}
    return _production(run) | options
