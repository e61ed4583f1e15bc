"""A workbook is read as one rectangle of cells, so a single stray one far from the table can fill the memory."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from geostat.core import size_caps
from geostat.core.errors import InputError

# A cell with no value closes its own tag.
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell)?[ />][^<]*")
_SPARSEST = 20


def require_no_stray_cell(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if re.search(r"(?i)sheets/[^/]+\.xml$", name):
                _require_compact(path, *_xlsx_extent(archive.read(name)))
            elif name == "content.xml":
                for extent in _ods_extents(archive.read(name)):
                    _require_compact(path, *extent)


def _require_compact(path: Path, rows: int, columns: int, filled: int) -> None:
    if rows * columns > max(size_caps.EMPTY_CELLS, _SPARSEST * filled):
        from openpyxl.utils import get_column_letter

        corner = f"{get_column_letter(min(columns, 16_384))}{rows}"
        raise InputError(
            f"{path.name} has a sheet of {filled:,} values that reaches to {corner}, so there is a stray cell far from "
            "its table. Press Ctrl+End to find it, delete it, and save the file again."
        )


def _xlsx_extent(sheet: bytes) -> tuple[int, int, int]:
    """Its last row and column, and how many cells have values."""
    rows, letters, filled = 0, set[bytes](), 0
    for match in _XLSX_CELL.finditer(sheet):
        rows = max(rows, int(match[2]))
        letters.add(match[1])
        filled += 1
    last = max(letters, key=lambda name: (len(name), name), default=b"")
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last))), filled


def _ods_extents(content: bytes) -> Iterator[tuple[int, int, int]]:
    row = column = rows = columns = filled = 0
    for match in _ODS_TAG.finditer(content):
        repeats = re.search(rb"""-repeated=["'](\d+)""", match[0])
        count = int(repeats[1]) if repeats else 1
        if match[1] is None:
            yield rows, columns, filled
            row = rows = columns = filled = 0
        elif match[1] == b"-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in match[0]:
                rows, columns, filled = row, max(columns, column), filled + 1
    yield rows, columns, filled
