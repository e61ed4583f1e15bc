"""How large a study's run will be, and about how long."""

import math
from typing import NamedTuple

import numpy as np

from geostat.core.compute.machine import usable_cores
from geostat.mining.categories.trials import REALIZATIONS as TRIAL_REALIZATIONS
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study

# Seconds on two cores, from the studies of docs/performance.md.
_TO_START_AND_PUBLISH, _FOR_A_DOMAIN, _FOR_A_BLOCK = 11.5, 2.3, 1.2e-4
_FOR_A_SAMPLED_VALUE, _FOR_A_SIMULATED_VALUE, _FOR_A_BLOCK_OF_A_PIT = 4e-4, 1.5e-7, 2.5e-6
_NESTED_PITS, _GAIN_FROM_CORES = 5, 0.6


class Size(NamedTuple):
    """`blocks` and `nodes` are those that the domains may reach, so some turn out to be empty."""

    domains: int
    samples: int
    variables: int
    blocks: int
    nodes: int
    realizations: int
    cores: int
    seconds: float


def size_of(study: Study, sampled: SampleSet, ground: Ground) -> Size:
    nodes, realizations = _nodes(sampled, ground), study.simulation.realizations * sampled.has_tonnes
    blocks, variables = nodes // math.prod(ground.nodes), len(modelled(study, sampled.samples))
    simulated = nodes * variables * (realizations + TRIAL_REALIZATIONS) if realizations else 0
    pits = realizations + _NESTED_PITS if study.resources.pit and not study.resources.pit.shell else 0
    work = _FOR_A_DOMAIN * len(sampled.domains) + _FOR_A_BLOCK * blocks
    work += _FOR_A_SAMPLED_VALUE * len(sampled.samples) * variables
    work += _FOR_A_SIMULATED_VALUE * simulated + _FOR_A_BLOCK_OF_A_PIT * blocks * pits
    seconds = _TO_START_AND_PUBLISH + work * (2 / usable_cores()) ** _GAIN_FROM_CORES
    counts = (len(sampled.domains), len(sampled.samples), variables, blocks, nodes, realizations)
    return Size(*counts, usable_cores(), seconds)


def _nodes(sampled: SampleSet, ground: Ground) -> int:
    reached = np.zeros(ground.blocks.size, bool)
    for body in ground.bodies.values():
        if (own := body.may_hold(ground.blocks)) is None:
            return ground.node_count * (len(ground.bodies) if sampled.stacked else 1)
        reached |= own
    return int(reached.sum()) * math.prod(ground.nodes)
