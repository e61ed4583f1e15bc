"""The validation chapter's verdicts on one domain's realizations, by the calls that the chapters make."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import geostat as gs
from benchmarks.ground.tonnes import InPlace, realized
from geostat.resources.averaging import Source, of_kind
from geostat.resources.block_model import block_summary
from geostat.resources.totals import realization_totals
from geostat.study import defaults
from geostat.study.samples import modelled
from geostat.validation import level, reproduction
from geostat.validation.accuracy import accuracy_verdicts, left_out_realizations
from geostat.validation.agreement import against_kriging, swaths
from geostat.validation.cloud import outside_the_cloud
from geostat.validation.verdicts import Verdict


class Judge:
    """What does not depend on the realizations is worked out once."""

    def __init__(self, found: InPlace) -> None:
        ((self.name, domain),), study = found.domains.items(), found.study
        self.found, self.domain, samples, nodes = found, domain, domain.samples, domain.averaging.nodes
        self.models = {
            name: defaults.variogram_of(study, self.name, samples, name, domain.lags, domain.weights).model
            for name in modelled(study, samples)
        }
        self.kriged = {
            name: gs.krige(
                samples,
                name,
                nodes.centroids(),
                model,
                search=defaults.kriging_search(study, samples, model),
                block=nodes.blocks,
                discretization=(4, 4, 2)[: nodes.blocks.ndim],
            )
            for name, model in self.models.items()
        }
        left_out = left_out_realizations(domain.simulation.groups, samples, nodes.nodes, study.seed)
        self.accuracy = accuracy_verdicts(left_out, samples["hole"].nunique())

    def verdicts(self, source: Source, folder: Path) -> list[Verdict]:
        study, domain = self.found.study, self.domain
        samples, weights, probes, groups = domain.samples, domain.weights, domain.probes, domain.simulation.groups
        nodes, rock = domain.averaging.nodes, domain.averaging.rock
        store = realized(replace(domain.averaging, source=source), study.simulation.realizations, folder)
        deposit, at_probes = replace(self.found.deposit, domains={self.name: store}, limits={}), store.at_probes()
        values = reproduction.node_values(of_kind(at_probes, "node"), list(self.models), list(study.variables))
        blocks, totals = block_summary(deposit, self.name), realization_totals(deposit).query("domain == 'all'")
        by_mass, shares = level.mass_weights(samples, weights, rock), level.block_weights(blocks, nodes, rock)
        fields = [each for group in groups for each in group.fields if np.ptp(each.points.values) > 0]
        models = [each.expected_model for each in fields]
        scores = {name: each.scores for each in fields for name in each.model.variables}
        paired, agreement = against_kriging(samples, blocks, self.kriged, store.count)
        holes, joint = samples["hole"].nunique(), groups[-1].variables
        checks = [
            reproduction.data_honoured(samples, values, probes, nodes.nodes),
            reproduction.histograms(samples, weights, values, probes),
            reproduction.model_variograms(models, of_kind(at_probes, "factor"), probes, domain.lags, holes, scores),
            reproduction.data_variograms(samples, values, probes, next(iter(domain.lags.values())), joint, weights),
            reproduction.correlations(samples, weights, values, probes),
            outside_the_cloud(samples, store, [name for name in study.variables if name in joint]),
            level.levels(samples, by_mass, blocks, shares, nodes, self.kriged, totals),
            level.block_variances(samples, by_mass, store, shares, nodes, self.models),
            swaths(samples, weights, nodes.centroids(), paired),
        ]
        return [*(verdict for _, found in checks for verdict in found), *agreement, *self.accuracy]
