"""The sentences of version 0.1, which were given the study. They now say what the run's results hold."""

from pathlib import Path
from typing import Any

import numpy as np

from geostat.compat.chapters_0_1 import opened
from geostat.core.geometry.search import Search
from geostat.core.origins import with_origin
from geostat.mining.files.files import read_text
from geostat.plot.labels import sizes
from geostat.plot.tables.markup import Html
from geostat.template.report import mining_text, sentences, statement_text
from geostat.template.report.authors import account
from geostat.template.study.defaults import declustering_method


def _saved(name: str, default: Any = None) -> Any:
    return opened[0].new.load(name, default=default)


def authors_text(heading: str, path: Path) -> Html:
    return Html("".join(part.markup for part in account(heading, read_text(path), {}) if isinstance(part, Html)), "")


def compositing(study: Any, samples: Any) -> str:
    return sentences.compositing(samples, study.model.composite.model_dump(), opened[0].labels)


def declustering(study: Any, cell: float) -> str:
    weights = with_origin(_saved("located")[["x"]], method=declustering_method(study), cell=cell)
    return sentences.declustering(weights, opened[0].labels)


def search(rules: Any, study: Any) -> str:
    return _search_in_words(rules, np.inf if study.estimation.search.ranges else 0, study.data.length_unit)


def simulation(study: Any, groups: Any, nodes: int = 0) -> str:
    return sentences.simulation(study.simulation.method, groups, study.simulation.realizations, study.seed)


def widening(intervals: Any, labels: Any) -> str:
    widths = intervals["± %"].unstack()
    if widths.shape[1] < 2:
        return "Parameter uncertainty is switched off, so these intervals are the textbook's, and too narrow."
    name = "tonnes" if widths.loc["tonnes"].max() > 1 else widths.max(axis=1).idxmax()
    with_it, without = widths.loc[name, ["with parameter uncertainty", "textbook"]]
    return (
        f"The 90 % interval of {labels.name(name)} is ±{with_it:.1f} % with parameter uncertainty, and would be "
        f"±{without:.1f} % without it."
    )


def other_rules(study: Any, limits: Any, passes: Any, lead: str) -> str:
    terms = study.classification.model_dump() | {"spacings": limits, "radii": [one.distance for one in passes]}
    return sentences.other_rules(terms, lead, study.data.length_unit)


def limits(study: Any, labels: Any) -> str:
    return statement_text.limits(_saved("resource").deposit, labels)


def density(study: Any, domains: Any, labels: Any) -> str:
    return statement_text.density(_saved("resource").layouts, labels)


def production(study: Any) -> str:
    return statement_text.production(study.classification.annual_tonnes, study.classification.rate_is_assumed)


def uncovered(study: Any) -> list[str]:
    run = opened[0].new
    return statement_text.uncovered(_saved("ground"), run.load_each("layout"), run.load_each("model"))


def statement_notes(study: Any, domains: Any, labels: Any) -> list[str]:
    run, resource = opened[0].new, _saved("resource")
    mining = mining_text.notes(study, resource.deposit, _saved("pits"), labels)
    rules = statement_text.categories(study, run.load_each("classifier"), run.load_each("categories"))
    return statement_text.notes(study, resource, labels, run.findings, mining, rules)


def _search_in_words(rules: Search, farthest: float, unit: str) -> str:
    """Ranges that reach beyond the `farthest` samples only give the search its shape."""
    parts = [f"the nearest {rules.max_samples} samples" if rules.max_samples else "all samples"]
    for count, what in ((rules.max_per_hole, "hole"), (rules.max_per_octant, "octant")):
        if count:
            parts.append(f"at most {count} from one {what}")
    if rules.ranges is not None and np.min(rules.ranges) < farthest:
        parts.append(f"within {sizes(np.ravel(rules.ranges).tolist())} {unit}")
    elif rules.ranges is not None and np.ptp(rules.ranges):
        radii = " : ".join(f"{radius:.2g}" for radius in np.ravel(rules.ranges) / np.min(rules.ranges))
        parts.append(f"in an ellipsoid of {radii}")
    if rules.ranges is not None and np.ptp(rules.ranges) and any(rules.angles):
        parts[-1] += " at angles of " + ", ".join(f"{angle:z.0f}°" for angle in rules.angles)
    if rules.min_samples > 1:
        parts.append(f"and at least {rules.min_samples}")
    return ", ".join(parts)
