"""The library's results as a run keeps them: in the parts that chapters of every version save and load."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from geostat.core.estimation.variography import Variograms
from geostat.core.simulation.joint_models import JointModel
from geostat.mining.blocks.blocks import Blocks, category_codes, named_categories
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.classifier import Classifier
from geostat.mining.checks.checks import Checks
from geostat.mining.pits.pits import PRICE_FACTORS, Pits
from geostat.mining.statements.statements import Curves, Statement, as_curves, as_statement
from geostat.template.report import sentences
from geostat.template.report.options import OPTIONS
from geostat.template.report.scenarios import scenario_results
from geostat.template.runner import realizations
from geostat.template.runner.chapter_run import Run
from geostat.template.runner.mining import given_shell, is_after_the_pit
from geostat.template.runner.workspace import code_digest
from geostat.template.study import economics, settings
from geostat.template.study.bodies import body_type


def _layout(run: Run, domain: str | None) -> Layout:
    study, name, ground = run.study, domain or run.domain, run.load("ground")
    return Layout(
        run.load("nodes", name),
        ground.outlines[name],
        name,
        body_type(study).fills_its_nodes,
        study.is_walled,
        density=settings.density(study, name),
        grades=settings.grades(study),
        length_unit=study.data.length_unit,
        height=ground.first.frame.height,
        presence=run.load("presence", name, None),
        shape_digest=f"{run.load('geology basis', default=None)} {code_digest()}",
    )


def _model(run: Run, domain: str | None) -> JointModel:
    return JointModel(
        **{name: run.load(name, domain) for name in ("samples", "weights", "groups", "lags")}, is_centred=True
    )


def _realizations(run: Run, domain: str | None) -> Blocks:
    name = domain or run.domain
    alone = replace(
        realizations.whole_domain(run, store := realizations.load_realizations(run, name)), domains={name: store}
    )
    probes = run.load("probes", name, None)
    return Blocks(alone, {name: _layout(run, name)}, probes, None, probes is None, {name: run.load("means", name)})


def _resource(run: Run, domain: str | None) -> Blocks:
    focus = domain or (None if run.chapter.domain is None else run.domain)
    is_early = run.chapter.role in ("resources", *["classification"] * (not run.study.resources.has_prospects))
    known = {} if is_early else run.load("stated " * is_after_the_pit(run) + "summaries")
    layouts = {name: _layout(run, name) for name in run.domains}
    return Blocks(realizations.load_deposit(run), layouts, None, focus, False, known)


def _classifier(run: Run, domain: str | None) -> Classifier:
    classifier = Classifier(_resource(run, domain), run.load("samples", domain), **OPTIONS["Classifier"](run))
    vars(classifier).update({name: run.load(name, domain) for name in ("confidence", "distances")})
    return classifier


def _statement(run: Run, domain: str | None) -> Statement:
    return as_statement(run.load("statement"), economics.grades(run.study), run.study.data.length_unit)


def _curves(run: Run, domain: str | None) -> Curves:
    study = run.study
    about = (economics.grades(study), study.data.length_unit, settings.limits(study), study.resources.band)
    return as_curves(run.load("grade_tonnage"), *about)


LOADERS: dict[str, Callable[[Run, str | None], Any]] = {
    "layout": _layout,
    "model": _model,
    "realizations": _realizations,
    "resource": _resource,
    "shell": lambda run, domain: given_shell(run),
    "classifier": _classifier,
    "categories": lambda run, domain: named_categories(run.load("categories", domain), _layout(run, domain)),
    "depths": lambda run, domain: run.load("ground").interpolated_depths(run.load_each("nodes"))[domain or run.domain],
    "scenario statements": lambda run, domain: scenario_results(run, "statement"),
    "scenario curves": lambda run, domain: scenario_results(run, "grade_tonnage"),
    "statement": _statement,
    "grade_tonnage": _curves,
}


def save(run: Run, name: str, value: Any) -> None:
    for key, part in _parts(run, name, value).items():
        run.save(key, part)


def _parts(run: Run, name: str, value: Any) -> dict[str, Any]:
    match name, value:
        case "model", JointModel():
            return {"lags": value.lags, "groups": value.groups}
        case "resource", Blocks():
            summaries = {domain: value.of(domain).summary() for domain in value.layouts}
            if run.chapter.role == "prospects":
                return {"stated summaries": summaries, "stated prospects": value.deposit.prospects}
            return {"summaries": summaries}
        case "pits", Pits():
            return {
                "pit": value.mesh(),
                "shells": {each: value.shares(each) for each in PRICE_FACTORS},
                "costs": value.costs,
            }
        case _, Blocks():
            run.note_written(Path(value.store.folder))
            store = replace(value.store, folder=Path(value.store.folder).name)
            return {"probes": value.probes, "means": value.summary(), name: store} if name == "realizations" else {}
        case "checks", Checks():
            tables = value.left_out.compared.items()
            errors = {variable: (each["estimate"] - each["value"]).to_numpy() for variable, each in tables}
            return {"simulation errors": errors, "verdicts": value.verdicts}
        case "classifier", Classifier():
            windows = sentences.windows(value.confidence, value.blocks.summary()["tonnes_within_limits"], run.labels)
            return {"windows": windows, "confidence": value.confidence, "distances": value.distances}
        case "categories", _:
            return {name: category_codes(value, _layout(run, None))}
        case _, Variograms():
            return {name: dict(value)}
    return {name: value}
