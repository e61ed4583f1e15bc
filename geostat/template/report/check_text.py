"""The checks of a simulation as a report gives them: one line for those that pass, and room for those that fail."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geostat.core.errors import counted, listing
from geostat.mining.checks.checks import CHECKS, Checks
from geostat.mining.checks.verdicts import Verdict
from geostat.plot.canvas import captioned
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables.markup import Html, facts, table
from geostat.plot.tables.tables import check_name, subject

_CAPTIONS = {
    "data_honoured": "Simulated values at the samples that fail. Every dot should be on the diagonal.",
    "histograms": "The distributions that fail. The samples' curve should run inside the bundle of realizations.",
    "model_variograms": "The simulated variograms that fail, against their models.",
    "data_variograms": "The variograms that fail, in the data's units, against the samples'.",
    "correlations": "The correlations that fail. The samples' should lie within the realizations' band.",
    "cloud": "The pairs that fail. Blocks should lie inside the cloud of the samples.",
    "against_kriging": "The mean of the realizations against kriging, block by block, where that check fails.",
    "swaths": "The swaths that fail. The simulation should follow the samples, more smoothly.",
    "left_out": "The accuracy plots that fail. Below the diagonal, intervals are too narrow.",
}
_MEASURES = {
    "data honoured": "the largest gap at a sample, in standard deviations",
    "histogram": "the largest gap between the cumulative curves",
    "Q-Q": "the mean gap between the quantiles, in standard deviations",
    "variogram": "the gap to the model, as a share of the sill",
    "shortest lag": "the gap to the model there",
    "variogram of the data": "the gap to the samples', in normal scores",
    "cross variogram": "the gap to the samples', in normal scores",
    "correlation": "the gap to the samples'",
    "outside the samples' cloud": "the share of blocks outside it",
    "level": "the gap to the declustered samples or nearest neighbour, whichever is nearer",
    "level against kriging": "the gap, as a share of the samples' mean",
    "block variance": "the gap to Krige's relation, as a share of the samples' variance",
    "kriging agrees": "the RMS gap over the blocks, in standard deviations of the samples",
    "highs and lows agree": "one less the correlation over the blocks",
    "swath": "the typical gap to the samples, as a share of their mean",
    "accuracy": "the mean shortfall of the intervals at holes left out",
}


def failure_names(failed: Sequence[Verdict], labels: Labels, most: int = 4) -> str:
    names = (f"{check_name(each.check)} ({subject(each.subject, labels)})" for each in failed)
    return listing(dict.fromkeys(names), most)


def failures(verdicts: Sequence[Verdict], labels: Labels) -> str | None:
    if not (failed := [each for each in verdicts if each.outcome == "fails"]):
        return None
    return f"The realizations fail {len(failed)} of {len(verdicts)} checks: {failure_names(failed, labels)}."


def outcome(verdicts: Sequence[Verdict]) -> Html:
    counts = {word: sum(each.outcome == word for each in verdicts) for word in ("passes", "fails", "not tested")}
    passed, failed, untested = counts.values()
    sentence = f"The realizations pass {'all' if passed == len(verdicts) else f'{passed} of'} {len(verdicts)} checks"
    if failed:
        sentence += f", and fail {failed}"
    if untested:
        sentence += f"; {counted(untested, 'check')} could not be made"
    row = {"Checks": len(verdicts), "Passed": passed, "Failed": failed, "Not made": untested}
    return facts(f"{sentence}.", "The checks of the realizations.", row)


def failed_checks(checks: Checks, labels: Labels) -> Iterator[Any]:
    """A table of them, and a figure of each kind with only the panels that fail."""
    rows = [
        (
            capitalised(check_name(each.check)),
            subject(each.subject, labels),
            _MEASURES.get(each.check, ""),
            *(f"{value:.1f} %" if each.unit else f"{value:.3f}" for value in (each.measure, each.limit)),
        )
        for each in checks.verdicts
        if each.outcome == "fails"
    ]
    caption = "The checks that fail. A check fails if its measure is above its limit."
    yield table(pd.DataFrame(rows, columns=["check", "subject", "what is measured", "measure", "limit"]), caption)
    for check in (getattr(checks, kind) for kind in CHECKS):
        failed = {each.subject for each in check.verdicts if each.outcome == "fails"}
        if failed and check.kind in _CAPTIONS:
            compared = {key: each for key, each in check.compared.items() if not failed.isdisjoint(_subjects(key))}
            yield captioned(_CAPTIONS[check.kind], replace(check, compared=compared).plot()) if compared else None
        elif failed and check.kind == "block_variances":
            yield check


def _subjects(key: str | tuple[str, str]) -> list[str]:
    return [key] if isinstance(key, str) else [" × ".join(dict.fromkeys(key)), " along ".join(key)]
