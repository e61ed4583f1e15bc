"""What a chapter's results give cause to note or to warn of. A review's findings join those of the run."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import ratio
from geostat.core.errors import InputError, counted, listing
from geostat.core.estimation.variography import Variograms
from geostat.core.findings import (
    AUDITED,
    CATEGORY_CHECK,
    DRAWN_CHECK,
    ESTIMATE_CHECK,
    NO_RULE,
    PROMISE_CHECK,
    SMOOTHED,
    UNESTIMATED,
    Finding,
)
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.origins import origin_of
from geostat.core.rounding import mass, significant
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.capping import Capping
from geostat.mining.blocks.averaging import moved_to_bounds
from geostat.mining.blocks.blocks import KRIGED, Blocks, category_codes
from geostat.mining.categories import rules
from geostat.mining.categories.classifier import Classifier
from geostat.mining.categories.validation import Validation
from geostat.mining.checks.checks import Checks
from geostat.mining.checks.classical import disagreements
from geostat.mining.checks.contest import Contest
from geostat.mining.checks.other_model import ModelAudit
from geostat.mining.checks.smoothing import Smoothing
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables import tables
from geostat.template.report import estimate_text, model_text, sentences
from geostat.template.report.registry import review
from geostat.template.report.statement_text import RAISED_CATEGORIES
from geostat.template.study import estimation, settings
from geostat.template.study.schema.study import Study

_SHORTFALL_ALLOWED, _SHARE_OF_THE_BENCHES = 0.1, 0.1
_BIAS_ALLOWED, _SMOOTHING_ALLOWED, _UNSUPPORTED_ALLOWED = 0.05, 0.15, 0.1


@review
def images(*, fact: Callable[[str], Any]) -> list[Finding]:
    return [Finding(**finding) for finding in fact("unshown")]


@review
def caps(capping: Capping, *, study: Study, labels: Labels) -> Iterator[Finding]:
    for name, row in capping.table.iterrows():
        if study.composition and name in study.composition.parts:
            raise InputError(f"{name} cannot be capped: it is a part of the composition, whose parts keep their sum.")
        samples, removed = (
            counted(row["samples capped"], "assay" if row["on"] == "assays" else "sample"),
            row["content removed (%)"],
        )
        yield Finding(
            "note", "capping", f"{labels.title(name)} is capped in {samples}, removing {removed:.1f} % of it."
        )


@review
def variograms(models: Any, *, study: Study, labels: Labels) -> list[Finding]:
    fits = models.fits if isinstance(models, Variograms) else {}
    return model_text.variogram_doubts(fits, labels.accumulating(settings.accumulated(study)))


@review
def kriging(kriged: Mapping[str, xr.Dataset], *, study: Study, domain: str, labels: Labels) -> Iterator[Finding]:
    for name, estimates in kriged.items():
        empty = int(estimates["variance"].isnull().sum())
        if empty and name not in settings.accumulated(study):
            message = f"The search for {labels.name(name)} leaves {counted(empty, 'block')} unkriged."
            yield Finding("warning", UNESTIMATED, message)
        passes = estimation.passes_of(study, domain, name) if "pass" in estimates else None
        for number, search in enumerate(passes or (), 1):
            if (estimates["pass"] < number).all():
                yield Finding(
                    "note", "idle-pass", f"Pass {number} has no block of {labels.name(name)} left to estimate."
                )
            elif not (estimates["pass"] == number).any():
                key = estimation.key_of_passes(study, domain, name)
                yield Finding("warning", "idle-pass", estimate_text.never_met(key, number, search, labels.name(name)))


@review
def estimate(checked: Smoothing, *, labels: Labels) -> Iterator[Finding]:
    for row in checked.means.to_dict("records"):
        others = row["composites"], row["nearest neighbour"]
        gap = float(ratio(row["estimate"], np.clip(row["estimate"], min(others), max(others)))) - 1
        if abs(gap) > _BIAS_ALLOWED:
            what = f"The estimate of {labels.name(row['variable'])} is {estimate_text.beyond(gap)}"
            yield Finding("warning", ESTIMATE_CHECK, f"{what} both the declustered composites and nearest neighbour.")
    for (name, cutoff), gaps in (checked.at_the_cutoffs() / 100).iterrows():
        if gaps[["tonnes", "grade"]].abs().max() > _SMOOTHING_ALLOWED and cutoff == checked.cutoffs[name][-1]:
            tonnes, grade = (estimate_text.beyond(gaps[quantity]) for quantity in ("tonnes", "grade"))
            message = (
                f"At {cutoff:g} {labels.unit(name)} {labels.name(name)}, the estimate's tonnes are {tonnes} those of "
                f"the discrete Gaussian model, and its grade is {grade}."
            )
            yield Finding("warning", SMOOTHED, message)


@review
def rule(classifier: Classifier, *, study: Study) -> Iterator[Finding]:
    if study.classification.rule == "confidence" and not classifier.has_confidence:
        message = "The confidence rule needs realizations, so nothing is above Inferred. Choose a classification.rule."
        yield Finding("warning", NO_RULE, message)


@review
def against_the_holes(rows: pd.DataFrame, *, study: Study, labels: Labels) -> Iterator[Finding]:
    for message in estimate_text.unsupported(rows, settings.has_confidence(study), _UNSUPPORTED_ALLOWED, labels):
        yield Finding("warning", DRAWN_CHECK, message)


@review
def other_model(audit: ModelAudit, *, labels: Labels) -> Iterator[Finding]:
    means = audit.by_domain.set_index(["domain", "model"])
    for domain in means.xs("ours", level="model").index:
        where = "" if domain == ALL_DOMAINS else f" in {domain}"
        theirs, others = means.loc[(domain, "theirs")], means.loc[domain].reindex(["ours", "composites"])
        gaps = (theirs / theirs.clip(others.min(), others.max()) - 1).dropna()
        for name, gap in gaps[gaps.abs() > _BIAS_ALLOWED].items():
            what, beyond = ("tonnage", "ours") if name == "tonnes" else (labels.name(name), "ours and the composites'")
            yield Finding(
                "warning", AUDITED, f"The {what} of {audit.name}{where} is {estimate_text.beyond(gap)} {beyond}."
            )
    for row in audit.statement.query(
        "quantity.str.endswith('_content') and category not in ['measured', 'indicated']"
    ).itertuples():
        if row.theirs > row.p95 or row.theirs < row.p05:
            side = "above our P95" if row.theirs > row.p95 else "below our P05"
            what = f"{tables.subject(row.quantity, labels)} of {audit.name} in {tables.category_name(row.category)}"
            yield Finding("warning", AUDITED, f"The {what} is {side}.")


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
def estimators(
    compared: pd.DataFrame, blocks: Blocks, *, study: Study, domain: str, labels: Labels
) -> Iterator[Finding]:
    columns = list(tables.method_headings(compared, blocks.deposit.grades, labels))
    for name, gap, low, high in disagreements(compared, columns, estimation.keys_of(study, domain).disagreement):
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
    others = listing(["the composites", "nearest neighbour", *([] if validation.estimate == KRIGED else ["kriging"])])
    reference = "both" if validation.estimate == KRIGED else "the median of"
    for row in validation.by_category.query("verdict == 'fails'").itertuples():
        message = (
            f"The {capitalised(row.category)} {labels.name(row.variable)} is {abs(row.gap):.0f} % "
            f"{'above' if row.gap > 0 else 'below'} {reference} {others}."
        )
        yield Finding("warning", CATEGORY_CHECK, message)
    for name, rows in validation.by_bench.query("verdict != 'not tested'").groupby("variable", sort=False):
        if (failed := rows[rows["verdict"] == "fails"])["tonnes"].sum() > _SHARE_OF_THE_BENCHES * rows["tonnes"].sum():
            message = (
                f"On {len(failed)} of {len(rows)} benches, the Measured and Indicated "
                f"{labels.name(name)} is over 10 % from each of {others}."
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
