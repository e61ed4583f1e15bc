"""A study's realizations in place, by the calls that its chapters make, without Jupyter."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from geostat.errors import GeostatWarning
from geostat.findings import Finding, stop_on_errors
from geostat.report.auditing import audit_model
from geostat.resources.averaging import Averaging
from geostat.resources.deposit import Deposit
from geostat.resources.store import Realizations, write_batches
from geostat.resources.totals import realization_totals
from geostat.simulation.centring import centred
from geostat.simulation.joint import Simulation
from geostat.statistics.summary import summarise
from geostat.study import defaults, settings
from geostat.study.bodies import lay_out
from geostat.study.checking import check_study, warnings_as_findings
from geostat.study.inputs import Inputs
from geostat.study.loading import load_study
from geostat.study.recipes import as_group, fit_models, recipes_for
from geostat.study.samples import modelled
from geostat.study.schema.study import Study
from geostat.transforms.chain import Chain, transformed
from geostat.validation.probes import Probes
from geostat.variograms.automatic import suited_lags
from geostat.variograms.experimental import Lags


@dataclass(frozen=True)
class Domain:
    samples: pd.DataFrame
    weights: pd.DataFrame
    lags: dict[str, Lags]
    probes: Probes
    simulation: Simulation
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
        weights, lags = (
            defaults.declustering_weights(study, samples, ground.outlines[name], nodes),
            suited_lags(samples),
        )
        means[name], groups = summarise(samples, list(weights), weights)["mean"].to_dict(), []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeostatWarning)
            for recipe in recipes_for(study, name, samples, weights, next(iter(lags.values()))):
                chain = Chain.fit(recipe.table, recipe.weights, steps=recipe.steps)
                models = fit_models(study, name, recipe, transformed(recipe.table, chain), lags)
                groups.append(as_group(study, recipe, chain, models))
        groups = centred(groups, nodes.nodes, nodes.node_cells, nodes.node_sizes, study.seed, nodes.context)
        simulation = Simulation(groups, nodes.nodes, nodes.node_cells, study.seed, name=name, context=nodes.context)
        probes, rock = Probes.choose(nodes, samples), settings.rock(study, name, modelled(study, samples))
        averaging = Averaging(simulation, nodes, rock, probes.nodes, presence)
        domains[name] = Domain(samples, weights, lags, probes, simulation, averaging)
        stores[name] = realized(averaging, count, scratch / f"realizations-{number}")
    deposit = Deposit(stores, settings.grades(study), settings.limits(study), ground.metres, sampled.stacked)
    totals = realization_totals(deposit)
    findings = [*checked.findings, *audit_model(study, sampled, ground, means, totals)]
    return InPlace(study, domains, deposit, totals, findings)


def realized(averaging: Averaging, count: int, folder: Path) -> Realizations:
    size, nodes = averaging.source.batch_size, averaging.nodes
    write_batches(folder, averaging.batch, count, size, "")
    return Realizations(str(folder), count, size, nodes.blocks, nodes.block_cells, nodes.sizes)
