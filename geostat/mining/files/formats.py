"""The rows of a table, as text, from each format that is read."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from geostat.core.errors import InputError
from geostat.mining.files.files import read_text, require_few_enough, require_readable
from geostat.mining.files.headers import is_known
from geostat.mining.files.numbers import is_number
from geostat.mining.files.workbooks import WORKBOOKS, as_text, workbook_rows

# A mark within quotes parts nothing, whichever mark parts the cells.
_QUOTED = re.compile(r'(?<![^\t;,| \n])"(?:[^"\n]|"")*"(?![^\t;,| \r\n])')


class Rows(NamedTuple):
    """Cells by the number of their line, and the decimal mark that the format implies, if any."""

    lines: dict[int, list[str]]
    decimal: str | None


def read_rows(path: Path, sheet: str | None = None, encoding: str | None = None) -> Rows:
    if path.suffix.lower() in WORKBOOKS:
        return Rows(dict(enumerate(workbook_rows(path, sheet), 1)), ".")
    if path.suffix.lower() in (".parquet", ".pq"):
        return _parquet_rows(path)
    text = read_text(path, encoding)
    require_few_enough(path, text.count("\n"))
    return _geoeas_rows(text) or _delimited_rows(path, text)


def _parquet_rows(path: Path) -> Rows:
    import pyarrow as pa
    from pyarrow import parquet

    require_readable(path)
    try:
        require_few_enough(path, parquet.read_metadata(path).num_rows)
        table = parquet.read_table(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path.name} is not a Parquet file that can be read: {error}.") from None
    rows = [table.column_names, *zip(*(column.to_pylist() for column in table.columns), strict=True)]
    return Rows({line: [as_text(cell) for cell in row] for line, row in enumerate(rows, 1)}, ".")


def _geoeas_rows(text: str) -> Rows | None:
    """GeoEAS, GSLIB and SGeMS: a title, the number of columns, their names one a line, then the values."""
    lines = text.split("\n")
    if len(lines) < 4 or not (match := re.fullmatch(r"\s*(\d+)(\s+[\d.eE+-]+)*\s*", lines[1])):
        return None
    start = 2 + int(match[1])
    names = [name.strip() for name in lines[2:start]]
    if start >= len(lines) or not all(name and not all(map(is_number, name.split())) for name in names):
        return None
    values = {line: re.split(r"[\s,]+", row.strip()) for line, row in enumerate(lines[start:], start + 1)}
    return Rows({start: names, **values}, ".")


def _delimited_rows(path: Path, text: str) -> Rows:
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    head = _QUOTED.sub("text", "\n".join(text.split("\n", 200)[:200]))
    try:
        delimiter = declared[1] if declared else max("\t;,| ", key=lambda mark: _regularity(head, mark))
        lines = _split(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path.name} cannot be split into columns: {error}. Look for a stray quote.") from None
    for line, cells in lines.items():
        if any(
            part.count(delimiter) >= max(len(cells) - 1, 1)
            for cell in cells
            if "\n" in cell
            for part in cell.split("\n")[1:]
        ):
            raise InputError(
                f"{path.name}, row {line}: a quote opens here and swallows the next rows. Remove or close it."
            )
    return Rows(lines, None if delimiter == ";" else ".")


def _split(text: str, delimiter: str) -> dict[int, list[str]]:
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    return dict(enumerate(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1))


def _regularity(text: str, delimiter: str) -> float:
    """How many rows a delimiter cuts into the same number of cells. Spaces count only if nothing else does.

    A mark may stand in every row's remarks, so one that also parts the headers counts double.
    """
    rows = [cells for cells in _split(text, delimiter).values() if len(cells) > 1]
    width, count = next(iter(Counter(map(len, rows)).most_common(1)), (0, 0))
    has_headers = any(sum(map(is_known, cells)) > 1 for cells in rows[:10] if len(cells) == width)
    return {" ": 0.3, ",": 0.7}.get(delimiter, 1) * count * (1 + has_headers)
