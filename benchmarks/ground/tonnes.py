"""A study's realizations in place, by the calls that its chapters make, without Jupyter."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import geostat as gs
from geostat.findings import Finding, stop_on_errors
from geostat.library.joint_models import JointModel
from geostat.library.layouts import Layout
from geostat.report.auditing import audit_model
from geostat.resources.averaging import Averaging
from geostat.resources.deposit import Deposit
from geostat.resources.store import Realizations, write_batches
from geostat.resources.totals import realization_totals
from geostat.study import defaults, settings
from geostat.study.bodies import lay_out
from geostat.study.checking import check_study, warnings_as_findings
from geostat.study.inputs import Inputs
from geostat.study.loading import load_study
from geostat.study.samples import modelled
from geostat.study.schema.study import Study
from geostat.validation.probes import Probes


@dataclass(frozen=True)
class Domain:
    model: JointModel
    layout: Layout
    probes: Probes
    averaging: Averaging


@dataclass(frozen=True)
class InPlace:
    study: Study
    domains: dict[str, Domain]
    deposit: Deposit
    totals: pd.DataFrame
    findings: list[Finding]

    @property
    def tonnes(self) -> dict[str, float]:
        return dict(self.totals.groupby("domain")["tonnes"].mean())

    def warnings(self, code: str) -> list[Finding]:
        return [each for each in self.findings if (each.severity, each.code) == ("warning", code)]


def in_place(study_file: Path, scratch: Path, overrides: dict[str, Any] | None = None) -> InPlace:
    study = load_study(study_file, {"simulation.realizations": 25} | (overrides or {}))
    inputs, count = Inputs(study_file.parent), study.simulation.realizations
    checked = check_study(study, inputs)
    stop_on_errors(checked.findings)
    sampled, stores, means, domains = checked.sampled, {}, {}, {}
    assert sampled is not None
    with warnings_as_findings(checked.findings):
        ground = lay_out(study, inputs, sampled)
        placed = ground.place(settings.draws(study))
    for number, (name, (nodes, presence)) in enumerate(placed.items()):
        samples = ground.samples_of(name, sampled.samples)
        variables, outline = modelled(study, samples), ground.outlines[name]
        weights = defaults.declustering_weights(study, samples, outline, nodes)
        means[name] = gs.describe(samples, variables, weights=weights).table["mean"].to_dict()
        layout = Layout(
            nodes, outline, settings.density(study, name), settings.grades(study), study.data.length_unit, name
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gs.GeostatWarning)
            options = defaults.transform_options(study, name, variables)
            transforms = gs.choose_transforms(samples, variables, weights=weights, **options)
            model = gs.fit_simulation(transforms, **defaults.fitting_options(study)).centred(layout, study.seed)
        probes = Probes.choose(nodes, samples)
        averaging = Averaging(
            model.simulation(layout, study.seed), nodes, layout.rock(variables), probes.nodes, presence
        )
        domains[name] = Domain(model, layout, probes, averaging)
        stores[name] = realized(averaging, count, scratch / f"realizations-{number}")
    deposit = Deposit(stores, settings.grades(study), settings.limits(study), ground.metres, sampled.stacked)
    totals = realization_totals(deposit)
    findings = [*checked.findings, *audit_model(study, sampled, ground, means, totals)]
    return InPlace(study, domains, deposit, totals, findings)


def realized(averaging: Averaging, count: int, folder: Path) -> Realizations:
    size, nodes = averaging.source.batch_size, averaging.nodes
    write_batches(folder, averaging.batch, count, size, "")
    return Realizations(str(folder), count, size, nodes.blocks, nodes.block_cells, nodes.sizes)
