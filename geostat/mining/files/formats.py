"""The rows of a table, as text, from each format that is read.

calamine reads a workbook's values, quickly, but gives an error as a blank and knows no formats. A second reader adds
the errors, and the units that a spreadsheet shows in its cells.
"""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from geostat.core.errors import InputError, listing, suggestion, warn
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.mining.files.files import read_text, require_few_enough, require_few_lines, require_readable
from geostat.mining.files.headers import is_known, name_key, written_unit
from geostat.mining.files.numbers import is_number
from geostat.mining.files.stray_cells import require_no_stray_cell

# A mark within quotes parts nothing, whichever mark parts the cells.
_QUOTED = re.compile(r'(?<![^\t;,| \n])"(?:[^"\n]|"")*"(?![^\t;,| \r\n])')
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NOT_CALCULATED = "a formula with no saved result"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(%)|([^\W\dE])')

Mark = tuple[int, int, str, str]
"""A cell's row and column from 0, the error that it holds, and the unit that its format shows."""


class Rows(NamedTuple):
    """Cells by the number of their line, and the decimal mark that the format implies, if any."""

    lines: dict[int, list[str]]
    decimal: str | None


def read_rows(path: Path, sheet: str | None = None, encoding: str | None = None) -> Rows:
    if path.suffix.lower() in WORKBOOKS:
        return Rows(dict(enumerate(workbook_rows(path, sheet), 1)), ".")
    if path.suffix.lower() in (".parquet", ".pq"):
        return _parquet_rows(path)
    require_few_lines(path)
    text = read_text(path, encoding)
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


def as_text(cell: object) -> str:
    return "" if cell is None else str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def sheet_names(path: Path) -> list[str]:
    from python_calamine import CalamineError, CalamineWorkbook

    require_readable(path)
    require_no_stray_cell(path)
    try:
        with CalamineWorkbook.from_path(path) as book:
            return [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
    except (CalamineError, OSError) as error:
        raise InputError(f"{path.name} is not a workbook that can be read: {error}.") from None


def workbook_rows(path: Path, sheet: str | None) -> list[list[str]]:
    from python_calamine import CalamineWorkbook

    names = sheet_names(path)
    chosen = [name for name in names if sheet is None or name_key(name) == name_key(sheet)]
    if len(chosen) != 1 and sheet is None:
        raise InputError(f"{path.name} has the sheets {listing(names)}. Name one with `sheet`.")
    if not chosen:
        raise InputError(f"{path.name} has no sheet {sheet!r}. {suggestion(str(sheet), names)}")
    with CalamineWorkbook.from_path(path) as book:
        values = book.get_sheet_by_name(chosen[0]).to_python(skip_empty_area=False)
    require_few_enough(path, len(values))
    rows = [[as_text(cell) for cell in row] for row in values]
    for row, column, error, unit in _marks(path, chosen[0], len(rows), len(rows[0])):
        if error:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error
        elif row < len(values) and column < len(values[row]) and _is_measured(values[row][column]):
            value = values[row][column]
            rows[row][column] = f"{100 * value:.15g}%" if unit == "%" else f"{rows[row][column]} {unit}"  # type: ignore[operator]
    return rows


def _is_measured(value: object) -> bool:
    return type(value) in (int, float) and value not in MISSING_NUMBERS


def _marks(path: Path, sheet: str, height: int, width: int) -> list[Mark]:
    if path.suffix.lower() == ".xlsb":
        message = "Its cells' errors and formats cannot be read, so #REF! is blank and 1.5% is 0.015. Save it as .xlsx."
        warn("binary-workbook", f"{path.name}: {message}")
        return []
    try:
        if path.suffix.lower() == ".ods":
            return list(_ods_marks(path, sheet, height, width))
        return list((_xls_marks if path.suffix.lower() == ".xls" else _xlsx_marks)(path, sheet))
    except Exception as error:  # These readers have no common error for a damaged file.
        raise InputError(f"The formats of {path.name} cannot be read ({error}). Save it again, as .xlsx.") from None


def _shown_unit(number_format: str) -> str:
    """A bare % multiplies by 100. Any other text after the digits, a quoted % too, only labels the number."""
    section = re.sub(r"(?i)general", "0", number_format.split(";")[0])
    parts = _LITERAL.findall(section)
    if any(percent for _, _, percent, _ in parts):
        return "%"
    after_digits = (
        _LITERAL.findall(re.sub(r"^[^0#?]*[0#?][\d#?.,]*", "", section)) if re.search("[0#?]", section) else []
    )
    unit = written_unit("".join(quoted + escaped + letter for quoted, escaped, _, letter in after_digits).strip(" $€£"))
    return "pct" if unit == "%" else unit


def _xlsx_marks(path: Path, sheet: str) -> Iterator[Mark]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        parts = [
            archive.read(name) for name in archive.namelist() if re.search(r"(?i)styles\.xml|sheets/[^/]+\.xml", name)
        ]

    def holds(pattern: bytes) -> bool:
        return any(re.search(pattern, part) for part in parts)

    def cells(results: bool) -> Iterator[Any]:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=results)
        book[sheet].reset_dimensions()
        return (cell for row in book[sheet].iter_rows() for cell in row if hasattr(cell, "row"))

    # openpyxl is ten times as slow as calamine, so it reads only the files that may have such cells.
    unsaved = holds(rb"</f>(<v ?/>|<v></v>|</c>)")
    if not (unsaved or holds(rb"""t=["']e["']|formatCode=|numFmtId=["'](9|10)["']""")):
        return
    formulas = {cell.coordinate for cell in cells(False) if cell.data_type == "f"} if unsaved else set()
    units: dict[str, str] = {}
    for cell in cells(True):
        if cell.data_type == "e":
            yield cell.row - 1, cell.column - 1, str(cell.value), ""
        elif cell.value is None and cell.data_type == "n" and cell.coordinate in formulas:
            yield cell.row - 1, cell.column - 1, _NOT_CALCULATED, ""
        elif cell.data_type == "n":
            if (written := cell.number_format or "") not in units:
                units[written] = _shown_unit(written)
            if units[written]:
                yield cell.row - 1, cell.column - 1, "", units[written]


def _xls_marks(path: Path, sheet: str) -> Iterator[Mark]:
    import xlrd

    book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO())
    units = [_shown_unit(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!"), ""
            elif cell.ctype == xlrd.XL_CELL_NUMBER and units[cell.xf_index]:
                yield row, column, "", units[cell.xf_index]


def _ods_marks(path: Path, sheet: str, height: int, width: int) -> Iterator[Mark]:
    """This format keeps the text that each cell shows."""
    with zipfile.ZipFile(path) as archive:
        tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    row = 0
    for line in next(each for each in tables if _attribute(each, "name") == [sheet]).iterfind(".//{*}table-row"):
        rows, column = _repeats(line, "rows", row, height), 0
        for cell in line:
            columns, kinds = _repeats(cell, "columns", column, width), _attribute(cell, "value-type")
            text = "".join(part for paragraph in cell.findall("{*}p") for part in paragraph.itertext())
            error = text if "error" in kinds or (_attribute(cell, "formula") and text.startswith("#")) else ""
            label = written_unit(re.sub(r"^[\d\s.,'+-]+(E[+-]?\d+)?", "", text)) if "float" in kinds else ""
            if (unit := "%" if "percentage" in kinds else "pct" if label == "%" else label) or error:
                yield from ((each, other, error, unit) for each in rows for other in columns)
            column += len(columns)
        row += len(rows)


def _attribute(element: ElementTree.Element, name: str) -> list[str]:
    return [value for key, value in element.attrib.items() if key.endswith(f"}}{name}")]


def _repeats(element: ElementTree.Element, what: str, start: int, size: int) -> range:
    """A blank may be repeated a million times, past all the values."""
    count = int(next(iter(_attribute(element, f"number-{what}-repeated")), 1))
    return range(start, start + min(count, max(size - start, 1)))
