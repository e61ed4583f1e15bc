"""The sentences that say what a variogram or a simulation's model took from the samples, and where it fails them."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from geostat.core.errors import counted, listing
from geostat.core.findings import LEVEL_CHECK, LOSES_THE_CONTEST, SELECTIVE_ASSAYS, Finding
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import positions
from geostat.core.simulation.joint import Group
from geostat.core.simulation.sequential import pinned_nodes
from geostat.core.statistics.selective import selective_assays
from geostat.core.transforms.drift import Drift
from geostat.core.transforms.presence import Untying
from geostat.core.transforms.working_variables import Dependence
from geostat.core.variograms.automatic import LEAST_SAMPLES, FittedVariogram
from geostat.mining.checks.contest import OURS, SIMPLE, Contest
from geostat.mining.checks.verdicts import LEVEL, LEVEL_AGAINST_KRIGING, Verdict
from geostat.plot.labels import Labels
from geostat.template.report.check_text import failures

_MOST_OF_A_BLOCK, _SOME_BLOCKS = 0.4, 0.02
_METHODS = {name: f"the {name}" if "mean" in name else name for name in (*OURS, *SIMPLE)}


def variogram_doubts(fitted: Mapping[str, FittedVariogram], labels: Labels) -> list[Finding]:
    return [
        Finding(
            "warning",
            "doubtful-variogram",
            f"The variogram given for {labels.name(name)} is doubtful: {listing(each.doubts)}. It is used as given.",
        )
        for name, each in fitted.items()
        if each.doubts and each.source == "given"
    ]


def losses(contest: Contest, labels: Labels) -> list[Finding]:
    found = []
    for name, own in groupby(contest.losses, lambda loss: loss.variable):
        gaps = listing(
            f"{_METHODS[loss.method]} has an error {100 * (loss.ratio - 1):.0f} % above that of {_METHODS[loss.winner]}"
            for loss in own
        )
        message = (
            f"A simple method predicts {labels.name(name)} better at holes that were held out: {gaps}. Look at its "
            "variogram, its search, its cap and the domain."
        )
        found.append(Finding("warning", LOSES_THE_CONTEST, message))
    return found


def coarse_nodes(parts: Discretization, samples: pd.DataFrame) -> list[Finding]:
    """Where a node that shows a sample's value is most of its block."""
    holding = len(pinned_nodes(positions(samples), parts.nodes, parts.node_cells)[0]) / len(parts.block_cells)
    if np.prod(parts.nodes.cell) < _MOST_OF_A_BLOCK * np.prod(parts.blocks.cell) or holding < _SOME_BLOCKS:
        return []
    message = (
        f"With so few nodes to a block, about {min(100 * holding, 100):.0f} % of the blocks take most of their value "
        "from one sample. Their intervals are too narrow, and their categories may be too high. Raise model.nodes."
    )
    return [Finding("warning", "coarse-nodes", message)]


def what_is_followed(groups: Sequence[Group], labels: Labels) -> list[Finding]:
    """A spike whose presence is simulated first, and any drift or layering."""
    found = []
    for group in groups:
        if absence := group.absence:
            spike = f"{absence.value:g} {labels.unit(absence.variable)}".strip()
            message = (
                f"{labels.title(absence.variable)} has a spike at {spike}, so where it is above that is simulated "
                "first, and then its value there."
            )
            found.append(Finding("note", "presence", message))
        for each in group.chain.transforms:
            if isinstance(each, Untying):
                message = f"{labels.title(each.variable)} has a spike, whose place follows the distance to its edge."
                found.append(Finding("note", "presence", message))
            if isinstance(each, Dependence):
                names = listing(map(labels.name, each.following), 8)
                message = f"The samples tie {names} exactly to the other variables, and so does every realization."
                found.append(Finding("note", "dependent-variables", message))
        for drift in (each for each in group.chain.transforms if isinstance(each, Drift)):
            kinds = listing(dict.fromkeys(kind for kinds in drift.kinds.values() for kind in kinds))
            own = set(drift.kinds) <= set(group.variables)
            names = listing(map(labels.name, drift.kinds if own else group.variables), 8)
            found.append(
                Finding(
                    "note",
                    "drift",
                    f"The samples show {labels.within(kinds)} in {names}, which the simulation follows.",
                )
            )
    return list(dict.fromkeys(found))


def unfair_samples(samples: pd.DataFrame, weights: pd.DataFrame, labels: Labels) -> list[Finding]:
    """Variables whose samples cannot stand for the ground: assayed selectively, or too few to show any spread."""
    qualities = [name for name in weights.columns if name != "thickness"]
    found = [
        Finding(
            "warning",
            SELECTIVE_ASSAYS,
            f"{labels.title(name)} is missing in {counted(each.missing, 'sample')} whose {labels.name(each.guide)} is "
            f"unlike the rest, and the two go together. Its mean may be about {100 * abs(each.gap):.0f} % "
            f"{'above' if each.gap > 0 else 'below'} that of its samples. Assay the others.",
        )
        for name, each in selective_assays(samples, weights, qualities).items()
    ]
    return found + [
        Finding(
            "warning",
            "no-spread",
            f"{labels.title(name)} has one value, from {counted(int(samples[name].count()), 'sample')}. It is the same "
            "in every realization, so no interval includes its error.",
        )
        for name in qualities
        if samples[name].nunique() == 1 and samples[name].count() < LEAST_SAMPLES
    ]


def failed_checks(verdicts: Sequence[Verdict], gaps: pd.DataFrame, labels: Labels) -> list[Finding]:
    """A level that is off stands alone, since it is the number that gets published."""
    found, failed = [], {(each.check, each.subject) for each in verdicts if each.outcome == "fails"}
    for name in (name for name in gaps.index if failed & {(LEVEL, name), (LEVEL_AGAINST_KRIGING, name)}):
        against = "declustered samples" if (LEVEL, name) in failed else "kriging"
        gap = gaps[against][name]
        message = (
            f"The simulated {labels.name(name)} is {abs(gap):.0f} % {'above' if gap > 0 else 'below'} the mean by "
            f"{against}, and fails the check of its global mean."
        )
        found.append(Finding("warning", LEVEL_CHECK, message))
    return found + [Finding("warning", "validation-fails", text) for text in [failures(verdicts, labels)] if text]


def cloud(pairs: Mapping[tuple[str, str], pd.DataFrame], labels: Labels) -> str | None:
    if not pairs:
        return None
    worst = max(pairs, key=lambda pair: pairs[pair]["outside"].mean())
    return (
        f"Of the simulated blocks, {100 * pairs[worst]['outside'].mean():.1f} % fall outside the samples' cloud of "
        f"{listing(map(labels.name, worst))}{', the worst pair' * (len(pairs) > 1)}."
    )
