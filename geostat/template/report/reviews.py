"""What a chapter's results give cause to note or to warn of. A review's findings join those of the run."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, counted
from geostat.core.estimation.variography import Variograms
from geostat.core.findings import CATEGORY_CHECK, PROMISE_CHECK, Finding
from geostat.core.origins import origin_of
from geostat.core.rounding import mass, significant
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.capping import Capping
from geostat.mining.blocks.averaging import moved_to_bounds
from geostat.mining.blocks.blocks import Blocks, category_codes
from geostat.mining.categories import rules
from geostat.mining.categories.classifier import Classifier
from geostat.mining.categories.validation import Validation
from geostat.mining.checks.checks import Checks
from geostat.mining.checks.classical import disagreements
from geostat.mining.checks.contest import Contest
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables import tables
from geostat.template.report import model_text, sentences
from geostat.template.report.registry import review
from geostat.template.report.statement_text import RAISED_CATEGORIES
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

_SHORTFALL_ALLOWED, _SHARE_OF_THE_BENCHES = 0.1, 0.1


@review
def images(*, fact: Callable[[str], Any]) -> list[Finding]:
    return [Finding(**finding) for finding in fact("unshown")]


@review
def caps(capping: Capping, *, study: Study, labels: Labels) -> Iterator[Finding]:
    for name, row in capping.table.iterrows():
        if study.composition and name in study.composition.parts:
            raise InputError(f"{name} cannot be capped: it is a part of the composition, whose parts keep their sum.")
        samples, removed = counted(row["samples capped"], "sample"), row["content removed (%)"]
        yield Finding(
            "note", "capping", f"{labels.title(name)} is capped in {samples}, removing {removed:.1f} % of it."
        )


@review
def variograms(models: Any, *, study: Study, labels: Labels) -> list[Finding]:
    fits = models.fits if isinstance(models, Variograms) else {}
    return model_text.variogram_doubts(fits, labels.accumulating(settings.accumulated(study)))


@review
def kriging(kriged: Mapping[str, xr.Dataset], *, study: Study, labels: Labels) -> Iterator[Finding]:
    for name, estimates in kriged.items():
        empty = int(estimates["variance"].isnull().sum())
        if empty and name not in settings.accumulated(study):
            message = f"The search for {labels.name(name)} leaves {counted(empty, 'block')} unkriged."
            yield Finding("warning", "unestimated-blocks", message)


@review
def model(fitted: JointModel, *, labels: Labels) -> list[Finding]:
    followed = model_text.what_is_followed(fitted.groups, labels)
    return followed + model_text.unfair_samples(fitted.samples, fitted.weights, labels)


@review
def resampling(samples: pd.DataFrame) -> Iterator[Finding]:
    message = "there is no variogram. It has simple estimates only, and is at best Inferred."
    evidence = counted(len(samples), "sample")
    if len(samples) > 1 and samples["hole"].nunique() == 1:
        evidence += ", all from one hole,"
        message += " Its interval shows only how those samples differ, and is far too narrow."
    if len(samples) == 1:
        message += " One sample shows no spread, so no interval includes the error of its grade."
    yield Finding("warning", "too-few-samples", f"With {evidence} {message}")


@review
def bounds(blocks: Blocks, *, labels: Labels) -> Iterator[Finding]:
    for name, counts in moved_to_bounds(blocks.store.at_probes()).items():
        if share := counts.mean() / len(blocks.layout.parts.node_cells):
            message = (
                f"{significant(100 * share, 2)} % of the simulated values of {labels.name(name)} were impossible, "
                "and were moved to their bound."
            )
            yield Finding("warning" if share > 0.01 else "note", "bounded-values", message)


@review
def checks(made: Checks, *, labels: Labels) -> list[Finding]:
    failed = model_text.failed_checks(made.verdicts, made.levels.compared, labels)
    return failed + model_text.coarse_nodes(made.blocks.layout.parts, made.model.samples)


@review
def contest(held_out: Contest, *, study: Study, labels: Labels) -> list[Finding]:
    return model_text.losses(held_out, labels.accumulating(settings.accumulated(study)))


@review
def estimators(compared: pd.DataFrame, blocks: Blocks, *, study: Study, labels: Labels) -> Iterator[Finding]:
    columns = list(tables.method_headings(compared, blocks.deposit.grades, labels))
    for name, gap, low, high in disagreements(compared, columns, study.estimation.disagreement):
        what = tables.subject(name, labels)
        message = f"The methods differ by {100 * gap:.0f} % in {what}, from {low} (lowest) to {high} (highest)."
        yield Finding("warning", "methods-disagree", message)


@review
def assays(classifier: Classifier, *, labels: Labels) -> Iterator[Finding]:
    distances = {} if classifier.blocks.is_resampled else classifier.distances_by_variable
    supported = {name: rules.by_support(own, classifier.supports) for name, own in distances.items()}
    if supported and (lacking := sentences.lacking_assays(supported, classifier.tonnes, labels)):
        yield Finding("warning", "lacking-assays", lacking)


@review
def promise(classifier: Classifier, held: pd.Series) -> Iterator[Finding]:
    periods = {"measured": "a Measured quarter", "indicated": "an Indicated year"}
    for name, share in held.items():
        if share < classifier.probability - _SHORTFALL_ALLOWED:
            message = (
                f"Only {100 * share:.0f} % of the realizations have {periods[name]} within the tolerance, where the "
                f"confidence rule asks for {100 * classifier.probability:g} %."
            )
            yield Finding("warning", PROMISE_CHECK, message)


@review
def category_grades(validation: Validation, *, labels: Labels) -> Iterator[Finding]:
    for row in validation.by_category.query("verdict == 'fails'").itertuples():
        message = (
            f"The {capitalised(row.category)} {labels.name(row.variable)} is {abs(row.gap):.0f} % "
            f"{'above' if row.gap > 0 else 'below'} the median of the composites, nearest neighbour and kriging."
        )
        yield Finding("warning", CATEGORY_CHECK, message)
    for name, rows in validation.by_bench.query("verdict != 'not tested'").groupby("variable", sort=False):
        if (failed := rows[rows["verdict"] == "fails"])["tonnes"].sum() > _SHARE_OF_THE_BENCHES * rows["tonnes"].sum():
            message = (
                f"On {len(failed)} of {len(rows)} benches, the Measured and Indicated "
                f"{labels.name(name)} is over 10 % from each of the composites, nearest neighbour and kriging."
            )
            yield Finding("warning", CATEGORY_CHECK, message)


@review
def smoothing(classifier: Classifier, before: xr.DataArray, after: xr.DataArray) -> Iterator[Finding]:
    first, second = (category_codes(categories, classifier.layout) for categories in (before, after))
    yield Finding("note", "smoothing", sentences.smoothing(first, second, classifier.tonnes, not origin_of(after)))


@review
def own_categories(classifier: Classifier, by_the_rule: xr.DataArray, stated: xr.DataArray) -> Iterator[Finding]:
    before, after = (category_codes(categories, classifier.layout) for categories in (by_the_rule, stated))
    if raised := classifier.tonnes[after > before].sum():
        message = f"The author raised {mass(raised)} above the category that the study's rule gives."
        yield Finding("warning", RAISED_CATEGORIES, message)


@review
def patches(before: Blocks, after: Blocks) -> Iterator[Finding]:
    passing, kept = (pd.concat(blocks.summaries())["tonnes_within_limits"].sum() for blocks in (before, after))
    lost = passing - kept
    message = f"Isolated patches hold {mass(lost)}, or {100 * lost / (passing or 1):.1f} % of what passes."
    yield Finding("note", "isolated-ore", message)
