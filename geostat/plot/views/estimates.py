"""How trials of searches, the contest of methods, and the checks of an estimate show themselves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geostat.core.estimation.search_trials import SearchTrials
from geostat.core.geometry.search import Search
from geostat.mining.checks.contest import INVERSE_DISTANCE, Contest
from geostat.mining.checks.other_model import ModelAudit
from geostat.mining.checks.smoothing import Smoothing
from geostat.plot import checks, comparisons
from geostat.plot.canvas import SERIES, legend, panels, repeatable
from geostat.plot.labels import Labels, capitalised, labels_for
from geostat.plot.tables import estimate_tables
from geostat.plot.tables.markup import Html, table
from geostat.plot.views.view import View, grade_labels, view

_MEASURES = {"slope": "Slope of regression", "efficiency": "Kriging efficiency", "negative weights": "Negative weights"}


@view.register
def _searches(trials: SearchTrials) -> View:
    labels = labels_for(trials.samples.attrs)
    used = {name: search.most_of(trials.samples[name].count()) for name, search in trials.best.items()}
    return View(lambda: _tried(trials, labels), {"blocks": lambda: neighbourhoods(trials.blocks, used, labels)})


def _tried(trials: SearchTrials, labels: Labels) -> Html:
    rows, chosen = [], []
    for name, searches in trials.tried.items():
        for place, search in enumerate(searches if len(searches) > 1 else ()):
            measures = trials.errors[name].loc[place]
            named = {"Variable": "" if place else labels(name)}
            rows.append(named | _described(search) | {"RMS error": measures["RMS error"], "slope": measures["slope"]})
            chosen.append(search == trials.best[name])
    frame = pd.DataFrame(rows)
    caption = (
        "Searches, tried by leaving out each hole. The first stands unless another is surely better; bold is used."
    )
    shown = frame.loc[:, frame.astype(bool).any()]
    return table(shown, caption, strong=chosen, otherwise="There was no choice of search to make.")


def _described(search: Search) -> dict[str, str]:
    radii = np.ravel(search.ranges or 1.0)
    return {
        "samples": str(search.max_samples or "all"),
        "from one hole": str(search.max_per_hole or ""),
        "shape": " : ".join(f"{radius / radii.min():.2g}" for radius in radii) if np.ptp(radii) else "round",
    }


@repeatable
def neighbourhoods(analyses: Mapping[str, pd.DataFrame], used: Mapping[str, int], labels: Labels) -> Figure | None:
    """A line for each variable, with a dot at the number of samples that it uses."""
    if not analyses:
        return None
    figure, axes = panels(len(_MEASURES), labels, height=1.75)
    for each, (measure, title) in zip(axes, _MEASURES.items(), strict=True):
        for place, (name, analysis) in enumerate(analyses.items()):
            colour, marked = SERIES[place % len(SERIES)], list(analysis.index == used[name])
            each.plot(analysis[measure], "o-", markevery=marked, color=colour, label=labels.title(name))
        each.set(title=title, xlabel="Samples in the search", xlim=(0, None))
    legend(figure)
    return figure


@view.register
def _contest(contest: Contest) -> View:
    labels = labels_for(contest.samples.attrs)

    def ratios() -> Figure | None:
        if not contest.predictions:
            return None
        by_method = contest.table["ratio"].unstack(sort=False).drop(columns=INVERSE_DISTANCE)
        return checks.gaps(by_method, "RMS error, over that of inverse distance", labels)

    return View(lambda: _results(contest, labels), {"errors": ratios})


def _results(contest: Contest, labels: Labels) -> Html:
    rows, best, results = [], [], contest.table
    for name in contest.predictions:
        errors = results.loc[name]
        for place, (method, measures) in enumerate(errors.iterrows()):
            named = {"Variable": "" if place else labels(name), "Method": capitalised(str(method))}
            shares = {key: f"{measures[key]:z.2f}".replace("-", "−").replace("nan", "–") for key in ("ratio", "slope")}
            rows.append(named | measures[["mean error", "RMS error"]].to_dict() | shares)
            best.append(method == errors["RMS error"].idxmin())
    caption = (
        "Holes held out, a fifth at a time. The ratio is of the RMS error to that of inverse distance, and the slope "
        "is of the true value on the estimate. Bold is best."
    )
    return table(pd.DataFrame(rows), caption, strong=best, otherwise="There are too few holes to hold any out.")


@view.register
def _smoothing(checked: Smoothing) -> View:
    labels = grade_labels(checked.grades, checked.length_unit)
    figures = {
        "curves": lambda: comparisons.curves(checked.curves, checked.cutoffs, labels),
        "swaths": lambda: comparisons.swaths(checked.swaths, labels),
    }
    return View(lambda: estimate_tables.estimated_means(checked, labels), figures)


@view.register
def _audit(audit: ModelAudit) -> View:
    labels = grade_labels(audit.grades, audit.length_unit)
    figures = {
        "curves": lambda: comparisons.curves(audit.curves, {}, labels),
        "swaths": lambda: comparisons.swaths(audit.swaths, labels),
    }
    return View(lambda: estimate_tables.audited_domains(audit, labels), figures)
