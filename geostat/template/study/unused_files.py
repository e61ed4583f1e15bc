"""The files beside a study, and the sheets of its workbooks, that it does not use."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from geostat.core.errors import InputError, listing
from geostat.core.findings import NOT_USED, Finding
from geostat.mining.drillholes.angles import like_angles
from geostat.mining.files.files import companions
from geostat.mining.files.formats import WORKBOOKS, sheet_names
from geostat.mining.files.headers import name_key, with_role
from geostat.mining.files.tables import open_table
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.study import Study

UNUSED_SURVEY = "unused-survey"
_TABLES = (".csv", ".txt", ".tsv", ".parquet", *WORKBOOKS)
_NO_DATA, _LARGEST_SURVEY = (".yml", ".yaml", ".md", ".ipynb", ".py", ".png", ".jpg"), 20_000_000


def unused_sheets(study: Study, inputs: Inputs) -> Iterator[Finding]:
    for path, sheets in _other_sheets(study, inputs).items():
        yield Finding("note", NOT_USED, f"Sheets that are not used: {listing(sheets, 20)}.", path.name)


def unused_files(study: Study, inputs: Inputs) -> Iterator[Finding]:
    """They are no part of a run, so only the commands speak of them."""
    used = [inputs.path(source) for source in study.files()]
    known = {path.resolve() for own in used for path in (own, *companions(own))}
    beside = sorted(path for path in inputs.folder.glob("[!.~]*") if path.is_file() and path.resolve() not in known)
    if beside := [path for path in beside if path.suffix.lower() not in _NO_DATA]:
        yield Finding(
            "note", NOT_USED, f"Files beside the study that it does not use: {listing((p.name for p in beside), 20)}."
        )
    if not study.data.collar or study.data.survey or study.data.repairs.unread_directions == "vertical":
        return
    tables: dict[Path, list[str]] = _other_sheets(study, inputs)
    tables |= {path: [] for path in beside if path.suffix.lower() in _TABLES}
    for path, sheets in tables.items():
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            names: Sequence[str | None] = sheet_names(path) if path.suffix.lower() in WORKBOOKS else [None]
            for sheet in sheets or names:
                yield from _as_a_survey(path, sheet)


def _other_sheets(study: Study, inputs: Inputs) -> dict[Path, list[str]]:
    used: dict[Path, set[str]] = {}
    for source in study.files():
        if source.sheet and Path(file_name(source.file)).suffix.lower() in WORKBOOKS:
            used.setdefault(inputs.path(source), set()).add(name_key(source.sheet))
    others = {path: [name for name in sheet_names(path) if name_key(name) not in own] for path, own in used.items()}
    return {path: sheets for path, sheets in others.items() if sheets}


def _as_a_survey(path: Path, sheet: str | None) -> Iterator[Finding]:
    if path.stat().st_size > _LARGEST_SURVEY:
        return
    table = open_table(path, sheet=sheet)
    if with_role(table.cells, "hole") and like_angles(table.cells, "dip") and not with_role(table.cells, "x"):
        named = f"{{file: {path.name}, sheet: {sheet}}}" if sheet else path.name
        message = (
            f"It looks like a survey, but the study has none. Put `survey: {named}` under `data`; or, if it is not to "
            "be used, set data.repairs.unread_directions to vertical."
        )
        yield Finding("warning", UNUSED_SURVEY, message, table.name)
