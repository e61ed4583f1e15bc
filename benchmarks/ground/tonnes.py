"""A study's realizations in place, by the calls that its chapters make, without Jupyter."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import geostat as gs
from geostat.core.findings import Finding, stop_on_errors, warnings_as_findings
from geostat.core.simulation.joint_models import JointModel
from geostat.mining.blocks.averaging import Averaging, Probes
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.store import Realizations, write_batches
from geostat.mining.blocks.totals import realization_totals
from geostat.template.report.auditing import audit_tonnes
from geostat.template.report.options import cap as cap_options
from geostat.template.study import defaults, settings
from geostat.template.study.bodies import lay_out
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study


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
    sampled, stores, densities, domains = checked.sampled, {}, {}, {}
    assert sampled is not None
    with warnings_as_findings(checked.findings):
        ground = lay_out(study, inputs, sampled)
        options = {"density": {name: settings.density(study, name) for name in sampled.domains}}
        options |= {"grades": settings.grades(study), "length_unit": study.data.length_unit, "seed": study.seed}
        laid_out = gs.Domains(ground, sampled, **options, **defaults.keys_for(gs.Domains, study.simulation))
    for number, (name, layout) in enumerate(laid_out.layouts.items()):
        samples, nodes = laid_out.samples[name], layout.parts
        variables = modelled(study, samples)
        cell, height = defaults.declustering_cell(study, samples)
        method = defaults.declustering_method(study)
        weights = gs.decluster(samples, variables, method=method, layout=layout, cell=cell, height=height)
        samples = gs.cap(samples, **cap_options(study=study, domain=name), weights=weights).samples
        means = gs.describe(samples, variables, weights=weights).table["mean"]
        densities[name] = float(layout.density.of(means))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gs.GeostatWarning)
            options = defaults.transform_options(study, name, variables)
            transforms = gs.choose_transforms(samples, variables, weights=weights, **options)
            fitting = defaults.keys_for(gs.fit_simulation, study.variograms)
            search = gs.Search(**study.simulation.search.model_dump())
            model = gs.fit_simulation(transforms, search=search, **fitting).centred(layout)
        probes = Probes.choose(nodes, samples)
        averaging = Averaging(
            model.simulation(layout, study.seed), nodes, layout.rock(variables), probes.nodes, layout.presence
        )
        domains[name] = Domain(model, layout, probes, averaging)
        stores[name] = realized(averaging, count, scratch / f"realizations-{number}")
    deposit = Deposit(stores, settings.grades(study), settings.limits(study), ground.metres, sampled.stacked)
    totals = realization_totals(deposit)
    findings = [*checked.findings, *audit_tonnes(sampled, ground, densities, totals)]
    return InPlace(study, domains, deposit, totals, findings)


def realized(averaging: Averaging, count: int, folder: Path) -> Realizations:
    size, nodes = averaging.source.batch_size, averaging.nodes
    write_batches(folder, averaging.batch, count, size, "")
    return Realizations(folder, count, nodes.blocks, nodes.block_cells, nodes.sizes)
