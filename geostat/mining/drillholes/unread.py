"""Columns that were not read, and could change the answer. Each raises a question, with the key that settles it."""

import json
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import QUESTION, rows_named
from geostat.core.units import GRADE, LENGTH, is_a
from geostat.mining.drillholes.angles import like_angles
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key, name_key, split_unit, written_unit
from geostat.mining.files.numbers import MISSING_WORDS, at_a_ceiling
from geostat.mining.files.tables import split_repeat

_CONTROLS = re.compile(
    r"(standard|std|crm|srm|oreas|blank|blk|(field|pulp|lab|coarse)?dup(licate)?|estandar|padrao|blanco)s?\d*"
)
_REJECTED = re.compile(r"ignored?|reject(ed)?|invalid|cancell?ed|planned|proposed|superseded|excluded?|donotuse|failed")
_LEAVES_OUT = re.compile(r"ignor|exclu|reject|invalid|omit|delet|disab|supersed|donotuse|suspect")
_TAKES_IN = re.compile(r"(is)?(used?|valid(ated)?|includ(ed?)?|active|accept(ed)?|approved|ok)((in|for)\w+|flag)?")
_KINDS = re.compile(r"qaqc|^qc|status|flag|priority|^(sample|samp)?(type|class|category)$")
_YES, _NO = {"1", "-1", "y", "yes", "t", "true", "x"}, {"", "0", "n", "no", "f", "false"}
_MOST_KINDS, _SAME_DEGREES = 12, 1.0


def ask_about_unread(sheet: Sheet, role: str) -> None:
    table = sheet.table
    for header in table.unused():
        if header in table.known_unused or sheet.rows.empty:
            continue
        cells = table.cells.loc[sheet.rows.index, header]
        name = split_repeat(header)
        for doubt, key in islice(_doubts(sheet, role, name, cells), 1):
            message = (
                f"{name} is not used, but {doubt}. To use it, put {key}; to leave it, "
                f"put `unused: {_flow([name])}` beside the table's `file`."
            )
            sheet.note("warning", QUESTION, message)


def _flow(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _beside(key: str, name: str, value: object) -> str:
    return f"`{key}: {{{name}: {_flow(value)}}}` beside the table's `file`"


def _doubts(sheet: Sheet, role: str, header: str, cells: pd.Series) -> Iterator[tuple[str, str]]:
    """What it may say, and the key that would read it."""
    written = {cell for cell in cells.unique() if cell.lower() not in MISSING_WORDS}
    if not written:
        return
    yield from _other_angles(sheet, header, cells)
    if role in ("assay", "samples"):
        yield from _other_grades(sheet, header, cells)
    if role == "collar" and "parent" not in sheet.table.columns:
        keys = cells.map(name_key)
        are_holes = keys[cells.isin(written)].isin(sheet.keys()).all() and not all(map(str.isdigit, written))
        if are_holes and (cells.isin(written) & (keys != sheet.keys())).any():
            yield "it names other holes, as a daughter names its parent", _beside("columns", "parent", header)
    if len(written) > _MOST_KINDS:
        return
    if _says_units(sheet, header, written):
        yield f"it holds the units {listing(sorted(written))}", _beside("columns", "unit", header)
    # Standards and blanks often lack depths, or repeat a sample's, so their rows may have been dropped or averaged.
    every_row = sheet.table.cells[cells.name]
    cells = every_row if any(_CONTROLS.fullmatch(header_key(cell)) for cell in every_row.unique()) else cells
    if odd := odd_kinds(header, cells, of_samples=role in ("assay", "samples")):
        doubt = f"it marks {rows_named(cells.index[cells.isin(odd)])} as {listing(map(repr, odd))}, and they are read"
        yield f"{doubt} like the others", _beside("skip", _flow(header), odd)


def _other_angles(sheet: Sheet, header: str, cells: pd.Series) -> Iterator[tuple[str, str]]:
    table = sheet.table
    if not (used := table.columns.get("azimuth")) or not table.columns.get("dip"):
        return
    keys = set(cells.map(header_key)) - {""}
    are_quadrants = keys <= {"ne", "nw", "se", "sw"} or ("quad" in header.lower() and keys <= set("1234"))
    if are_quadrants and 0 < np.nanmax(table.numbers(used).values, initial=0) <= 90:
        doubt = f"it may hold quadrants (if numbered, clockwise from NE), since no {used} is above 90"
        yield doubt, _beside("columns", "quadrant", header)
    for role in ("azimuth", "dip"):
        if role not in table.stated_roles and like_angles([header], role):
            ours, its = (
                table.numbers(column, sheet.rules.missing).values for column in (table.columns[role], cells.name)
            )
            gaps = np.abs((ours - its + 180) % 360 - 180 if role == "azimuth" else np.abs(ours) - np.abs(its))
            if (gap := np.nanmax(gaps, initial=0)) > _SAME_DEGREES:
                doubt = f"it differs by up to {gap:.3g}° from {table.columns[role]}, which is used. The {role}"
                yield f"{doubt} must be on the grid of the coordinates", _beside("columns", role, header)


def _other_grades(sheet: Sheet, header: str, cells: pd.Series) -> Iterator[tuple[str, str]]:
    """Of a variable whose column was named, only one that could fill its blanks or its values over a limit."""
    table = sheet.table
    for name, measured in sheet.rules.variables.items():
        used = table.columns[name]
        if _element(header) != _element(used) or table.subject_of_units(header) is not None:
            continue
        if not isinstance(measured.column, str | None):
            continue
        ours, its = (table.numbers(column, sheet.rules.missing) for column in (used, cells.name))
        has_value = ~np.isnan(its.values)
        fills = has_value & (np.isnan(ours.values) | ours.above | at_a_ceiling(ours.values))
        is_a_number = has_value.sum() > its.unreadable.sum()
        if is_a_number and (fills.any() or not measured.column):
            # The sparser column is the method that was kept for rich samples.
            order = [header, used] if has_value.sum() < np.isfinite(ours.values).sum() else [used, header]
            doubt = f"it may be {name} too, which is read from {used}"
            if fills.any():
                doubt += (
                    f". That is blank or over its limit where this has a value ({rows_named(table.cells.index[fills])})"
                )
            yield doubt, f"`column: {_flow(order)}`, in order of priority, under variables.{name}"


def _element(header: str) -> str:
    """Cu, of `Cu_ppm`, `Cu (%)` and `Cu_OG46`."""
    return header_key(re.split(r"[\W_]+", split_unit(header)[0].strip())[0])


def _says_units(sheet: Sheet, header: str, written: set[str]) -> bool:
    subject = sheet.table.subject_of_units(header)
    if subject and any(header_key(other).startswith(subject) for other in sheet.table.unused() if other != header):
        return False
    units = {written_unit(cell) for cell in written}
    return len(units) > 1 and any(all(is_a(unit, quantity) for unit in units) for quantity in (LENGTH, GRADE))


def odd_kinds(header: str, cells: pd.Series, of_samples: bool) -> list[str]:
    """The cells that may mark rows to leave out: by what they say, or else by what the header does."""
    counts, key = cells.value_counts(), header_key(header)
    words = {cell: header_key(cell) for cell in counts.index}
    if len(words) < 2:
        return []
    said = [
        cell for cell, word in words.items() if _REJECTED.fullmatch(word) or (of_samples and _CONTROLS.fullmatch(word))
    ]
    if said:
        return said
    is_a_switch = {cell.lower() for cell in words} <= _YES | _NO
    if _LEAVES_OUT.search(key):
        return [cell for cell in words if cell.lower() not in _NO]
    if _TAKES_IN.fullmatch(key) and is_a_switch:
        return [cell for cell in words if cell.lower() in _NO]
    is_a_kind = _KINDS.search(key) and (of_samples or "type" not in key)
    return list(counts.index[1:]) if is_a_kind else []
