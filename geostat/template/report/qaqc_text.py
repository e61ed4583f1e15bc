"""What the report says of the assays' own checks, and the warnings that they give cause for."""

from collections.abc import Iterator

import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import ASSAY_BIAS, CONTROLS_FAIL, Finding, rows_named
from geostat.mining.checks.controls import Controls
from geostat.mining.checks.paired_bias import Campaigns, is_biased
from geostat.mining.drillholes.campaigns import GROUPINGS
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import Labels
from geostat.template.report.registry import review
from geostat.template.study.schema.study import Study

_KINDS = ("standards", "blanks", "duplicates")
_MOST_FAILING = 0.05


def checked(study: Study) -> str:
    given = [kind for kind in _KINDS if getattr(study.qaqc, kind)]
    if not given:
        return "No standards, blanks or duplicates were given, so the assays' accuracy and precision were not checked."
    lacking = [kind for kind in _KINDS if kind not in given]
    rest = f" No {' or '.join(lacking)} were given." if lacking else ""
    return f"The {listing(given)} are checked under QA/QC.{rest}"


def _gap(row: pd.Series) -> str:
    ends = sorted(100 * abs(row[end]) for end in ("low", "high"))
    return (
        f"{100 * abs(row['bias']):.0f} % {'higher' if row['bias'] > 0 else 'lower'} ({ends[0]:.0f} to {ends[1]:.0f} %)"
    )


def _biased(rows: pd.DataFrame) -> list[pd.Series]:
    return [row for _, row in rows[is_biased(rows)].iterrows()] if len(rows) else []


@review
def controls(found: Controls, *, labels: Labels) -> Iterator[Finding]:
    for row in _biased(found.accuracy()):
        message = (
            f"The laboratory's {labels.name(row['variable'])} is {_gap(row)} than is certified for standard "
            f"{row['standard']}. The estimate is not corrected for that."
        )
        yield Finding("warning", ASSAY_BIAS, message)
    for row in _biased(found.precision()):
        kind = f"{row['kind']} duplicates".strip()
        yield Finding(
            "warning",
            ASSAY_BIAS,
            f"{labels.title(row['variable'])} is {_gap(row)} in the {kind} than in their originals.",
        )
    for kind, results in (("standards", found.standards), ("blanks", found.blanks)):
        for name, own in results.groupby("variable", sort=False):
            if failures := own.loc[own["fails"], "row"].tolist():
                failed = f"{len(failures):,} failed for {labels.name(str(name))}"
                message = f"Of {len(own):,} {kind}, {failed} ({rows_named(failures)})."
                is_often = len(failures) > max(_MOST_FAILING * len(own), 1)
                yield Finding("warning" if is_often else "note", CONTROLS_FAIL, message)


@review
def campaigns(compared: Campaigns, *, data: SampleSet, labels: Labels) -> Iterator[Finding]:
    groups = data.drilling.set_index("hole").filter(GROUPINGS)
    for row in _biased(compared.table):
        name, grouping = row["variable"], row["grouping"]
        shares = data.samples[name].groupby(data.samples["hole"].map(groups[grouping])).sum() / data.samples[name].sum()
        effect = abs(shares[row["second"]] * row["bias"] / (1 + row["bias"]))
        message = (
            f"On nearby pairs, {labels.name(name)} is {_gap(row)} in {grouping.replace('_', ' ')} {row['second']} than "
            f"in {row['first']}. If {row['first']} is right, the samples' mean is about {100 * effect:.0f} % too "
            f"{'high' if row['bias'] > 0 else 'low'}. The estimate is not corrected for that."
        )
        yield Finding("warning", ASSAY_BIAS, message)
