"""What a study noticed about its input and its results."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby

from geostat.core.errors import GeostatWarning, InputError, counted, listing, warn
from geostat.core.errors import Severity as Severity

SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
TONNES_CHECK, LEVEL_CHECK, SELECTIVE_ASSAYS = "tonnes-check", "level-check", "selective-assays"
SCALE_DOUBTED, UNIT_DOUBTED, STRAYS_COUNT = "doubtful-scale", "doubtful-unit", "strays-widen-the-model"
EMPTY_PIT, LOSES_THE_CONTEST = "empty-pit", "loses-to-a-simple-method"
PIT_ON_THE_BASE, CATEGORY_CHECK, PROMISE_CHECK = "pit-on-the-base", "category-grade", "category-promise"
SEE_FINDINGS = "see-findings"
"""A warning that only points to findings, and so is none itself."""
AUDITED, ZONES_IN_A_SEAM = "audited-model-differs", "zones-in-a-seam"
UNESTIMATED, DRAWN_CHECK, NO_RULE = "unestimated-blocks", "unsupported-categories", "no-rule"
ESTIMATE_CHECK, SMOOTHED = "biased-estimate", "smoothed-estimate"
QUESTION = "open-question"
"""About the input, with the key that settles it."""
NOT_USED = "not-used"
STOPES_DOUBTED = "doubtful-stopes"
ASSAY_BIAS, CONTROLS_FAIL = "assay-bias", "controls-fail"
GRAVE = (
    STOPES_DOUBTED,
    QUESTION,
    *(TONNES_CHECK, LEVEL_CHECK, SELECTIVE_ASSAYS, SCALE_DOUBTED, UNIT_DOUBTED, STRAYS_COUNT, EMPTY_PIT),
    LOSES_THE_CONTEST,
    *(
        "unknown-dip",
        "nothing-passes",
        "steep-seam",
        "holes-left-out",
        "unassayed-body",
        "coarse-solid",
        "stretched-areas",
        "binary-workbook",
        "zones-not-applied",
    ),
)
"""Warnings of these kinds say that the figures may be wrong. They stand under the statement and end the command."""


@dataclass(frozen=True)
class Finding:
    """One observation. `row` is the line of the file, as a spreadsheet numbers it."""

    severity: Severity
    code: str
    message: str
    table: str | None = None
    row: int | None = None
    hole: str | None = None

    @property
    def is_grave(self) -> bool:
        return self.severity == "warning" and self.code in GRAVE

    def __str__(self) -> str:
        place = [self.table, self.row and f"row {self.row}", self.hole and f"hole {self.hole}"]
        prefix = ", ".join(str(part) for part in place if part)
        return f"{prefix}: {self.message}" if prefix else self.message


class DataError(InputError):
    """Every error found in the tables, in one message. `read` is what could be read in spite of them."""

    def __init__(self, findings: Iterable[Finding], read: object = None) -> None:
        self.findings, self.read = list(findings), read
        errors = [finding for finding in self.findings if finding.severity == "error"]
        lines = [str(finding) for finding in abridged(errors)]
        heading = [f"The tables have {counted(len(errors), 'error')}:"] if len(errors) > 1 else []
        super().__init__("\n  ".join(heading + lines))


def tell(finding: Finding) -> None:
    """Raise a finding as a warning, for where no list of them is at hand."""
    warn(finding.code, str(finding), finding.severity)


def rows_named(rows: Iterable[int]) -> str:
    """
    >>> rows_named([2, 3, 4, 9])
    'rows 2–4 and 9'
    """
    numbers = sorted(set(rows))
    runs = [[row for _, row in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(spans, 12)}"


def stop_on_errors(findings: list[Finding]) -> None:
    if any(finding.severity == "error" for finding in findings):
        raise DataError(findings)


def abridged(findings: Iterable[Finding], most: int = 4) -> list[Finding]:
    """The gravest first, with all but the first few of one kind replaced by their count."""
    findings = list(findings)
    totals = Counter((finding.severity, finding.code) for finding in findings)
    shown = []
    for severity, code in sorted(totals, key=lambda kind: SEVERITIES.index(kind[0])):
        alike = [finding for finding in findings if (finding.severity, finding.code) == (severity, code)]
        if len(alike) > most + 1 and code != QUESTION:
            alike = [*alike[:most], Finding(severity, code, f"… and {len(alike) - most:,} more of this kind ({code}).")]
        shown += alike
    return shown


@contextmanager
def warnings_as_findings(findings: list[Finding]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GeostatWarning)
        try:
            yield
        finally:
            own = [record.message for record in caught if isinstance(record.message, GeostatWarning)]
            findings += dict.fromkeys(Finding(warning.severity, warning.code, str(warning)) for warning in own)
