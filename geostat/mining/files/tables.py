"""A table as it was written: its header found, its cells still text, its rows still numbered by their lines.

A unit that the table gives is converted or refused, never dropped.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, suggestion
from geostat.core.findings import Finding
from geostat.core.units import factor, is_a, names_of, reciprocal_factor, unit_of
from geostat.mining.files.formats import WORKBOOKS, as_text, read_rows
from geostat.mining.files.headers import (
    header_key,
    is_known,
    name_key,
    split_unit,
    tidy,
    with_name,
    with_role,
    written_unit,
)
from geostat.mining.files.numbers import MISSING_WORDS, Numbers, decimal_marks, is_number, parse_numbers, settled_mark
from geostat.mining.files.roles import ROLES

_TOTALS = {"total", "totals", "sum", "mean", "average", "grandtotal", "subtotal"}
_TOTALS |= {"suma", "promedio", "soma", "média", "somme", "moyenne", "summe", "gesamt", "итого", "всего", "среднее"}
_STATISTICS = re.compile(
    r"(min|max)(imum|imo|imal)?|median[ae]?|mean|media|av(erage|g)|mittel(wert)?|sum|count|n|number|anzahl|range|"
    r"(std?|standard)(dev(iation)?)?|sd|var(iance)?|cv|cov|skew(ness)?|kurtosis|mode|[pq]?\d+%|[pq]\d\d?|"
    r"desvi(acion|o).*|ecarttype|stabw|мин(имум)?|макс(имум)?"
)
_UNITS = "(?:units?|uom|unidade?s?|unidades|unites?|einheit|едизм)"
_COLUMN_OF_UNITS = re.compile(f"(.*?){_UNITS}|{_UNITS}(.*)")
_IN_A_ROW_OF_UNITS = {"unit", "units", "kg", "g", "t", "s", "text"}
CONVERTED, UNUSED = "converted-unit", "not used"
Tell = Callable[[Finding], object]


@dataclass
class Table:
    name: str
    cells: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    implied_decimal: str | None = "."
    stated_decimal: str | None = None
    findings: list[Finding] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """The header that each role or variable was found under; roles given beforehand are kept."""
    stated_units: Mapping[str, str] = field(default_factory=dict)
    """As the study gives them, by role, variable or header."""
    crs: str | None = None
    titles: str = ""
    stated_roles: Collection[str] = ()
    """Those of `columns` that were given beforehand."""
    also_read: dict[str, str] = field(default_factory=dict)
    """Headers that have no role, each with what it was used for."""
    known_unused: Collection[str] = ()
    """Headers that raise no question."""
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows that were not selected."""

    def unused(self) -> list[str]:
        return [header for header in self.cells if header not in (*self.columns.values(), *self.also_read)]

    def uses(self) -> list[tuple[str, str]]:
        """What each header was read as, and the header."""
        others = [(use, header) for header, use in self.also_read.items() if header not in self.columns.values()]
        return [*self.columns.items(), *others, *((UNUSED, split_repeat(header)) for header in self.unused())]

    def in_every_row(self, header: str) -> list[str]:
        """Its distinct cells, those of rows that were not selected too."""
        return list(dict.fromkeys([*self.cells[header].unique(), *self.left_out.get(header, ())]))

    def find(self, role: str, header: str | None = None, unit: str = "") -> str | None:
        """The header for a role or a variable, if there is one. Of several, the one in `unit`; else it is an error."""
        header = header or self.columns.get(role)
        headers = [split_repeat(name) for name in self.cells]
        found = with_role(headers, role) if role in ROLES and not header else with_name(headers, header or role)
        if len(found) > 1 and unit:
            found = [each for each in found if factor(split_unit(each)[1], unit) == 1] or found
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the columns {listing(map(repr, found))} could each be {role}. Name one with `column` "
                "(for a variable) or the table's `columns`, or remove the others."
            )
        if header and not found:
            raise InputError(f"{self.name} has no column {header!r}. {suggestion(header, headers)}")
        if found:
            self.columns[role] = found[0]
        return found[0] if found else None

    def require(self, role: str, header: str | None = None, unit: str = "") -> str:
        if found := self.find(role, header, unit):
            return found
        remedy = f"the table's `columns: {{{role}: HEADER}}`" if role in ROLES else "`column: HEADER`"
        raise InputError(
            f"{self.name} has no column for {role}. It has {listing(self.cells, 20)}. Name it with {remedy}."
        )

    def unit(self, header: str) -> str:
        """What the study, the row of units or the header gives for a whole column. They must not disagree."""
        in_row = self.units.get(header, "")
        # To a German a Grad is a degree, and a gon is a Gon.
        in_row = "degrees" if header_key(in_row) == "grad" else in_row
        given = {
            "the study's `units`": written_unit(self.stated_unit(header)),
            "the row of units": "" if in_row.lower() in MISSING_WORDS else written_unit(in_row),
            "its header": split_unit(header)[1],
        }
        (first, unit), *others = [source for source in given.items() if source[1]] or [("", "")]
        for second, other in others:
            # The study may explain what is not a unit of the same kind, or not known to be one.
            ratio, is_explained = factor(other, unit), bool(self.stated_unit(header)) or not unit_of(other)
            if not (is_explained if ratio is None else abs(ratio - 1) < 1e-5):
                raise InputError(
                    f"{self.name}: {header} is in {unit} by {first}, but in {other} by {second}. Mend one."
                )
        return unit

    def stated_unit(self, header: str) -> str:
        for key, unit in self.stated_units.items():
            headers = [self.columns[key]] if key in self.columns else with_name(self.cells, key)
            if headers == [header]:
                return unit
        return ""

    def require_stated_units_used(self) -> None:
        for key in self.stated_units:
            if key not in self.columns and len(with_name(self.cells, key)) != 1:
                known = [*self.columns, *self.cells]
                raise InputError(f"{self.name} has no column {key!r}, which `units` names. {suggestion(key, known)}")

    @property
    def is_workbook(self) -> bool:
        return self.name.lower().split(" [")[0].endswith(WORKBOOKS)

    @cached_property
    def _marks_shown(self) -> set[str]:
        return decimal_marks(self.cells.head(2000).to_numpy().ravel())

    @property
    def decimal(self) -> str | None:
        return self.stated_decimal or settled_mark(self._marks_shown, self.implied_decimal)

    def numbers(self, header: str, missing: Collection[str | float] = ()) -> Numbers:
        # A comma that nothing in the file shows to be a thousands separator could as well be a decimal one.
        doubted = self.stated_decimal is None and self.cells[header].str.contains(",").any() and not self._marks_shown
        numbers = parse_numbers(self.cells[header], None if doubted else self.decimal, missing)
        if numbers.ambiguous.any():
            cells = self.cells[header][numbers.ambiguous]
            raise InputError(
                f"{self.name}, row {cells.index[0]}: {header} is {cells.iloc[0]!r}, and nothing shows whether that is "
                'a decimal or a thousands separator. Set the table\'s `decimal` to "." or ",".'
            )
        own = header_key(split_unit(header)[0])
        beside = [each for each in self.cells if each != header and self.subject_of_units(each) == own]
        return self.with_units_of(beside[0], header, numbers) if beside else numbers

    @staticmethod
    def subject_of_units(header: str) -> str | None:
        """What a column of units is about: `au` for Au_unit, and nothing for Units. None if it is no such column."""
        match = _COLUMN_OF_UNITS.fullmatch(header_key(header))
        return match and (match[1] or match[2] or "")

    def with_units_of(self, column: str, header: str, numbers: Numbers, quantity: str | None = None) -> Numbers:
        """Each row in the unit that another column gives it. With a `quantity`, only units of that are taken."""
        written = {
            cell: "" if cell.lower() in MISSING_WORDS else written_unit(cell) for cell in self.cells[column].unique()
        }
        if quantity:
            written = {cell: unit if is_a(unit, quantity) else "" for cell, unit in written.items()}
        if any(written.values()):
            self.also_read[column] = "units"
        if whole := self.unit(header):
            other = [unit for unit in written.values() if unit_of(unit) and abs((factor(unit, whole) or 1) - 1) > 1e-5]
            if other and quantity is None and not self.stated_unit(header):
                raise InputError(
                    f"{self.name}: {header} is in {whole}, but the column {column} has {other[0]}. If all its values "
                    "are in one unit, give that under the table's `units`."
                )
            return numbers
        units = self.cells[column].map(written).to_numpy(dtype=object)
        return numbers._replace(units=np.where(numbers.units == "", units, numbers.units))

    def usual_unit(self, header: str, numbers: Numbers) -> str:
        """The column's, or else that of most of its cells. It is empty if the table gives none."""
        return self.unit(header) or next(iter(pd.Series(numbers.units[numbers.units != ""]).mode()), "")

    def converted(self, header: str, numbers: Numbers, wanted: str, tell: Tell) -> Array:
        """A cell's own unit comes before its column's. A value with neither is taken to be in the unit wanted."""
        whole = self.unit(header)
        marked = numbers.units != ""
        values = numbers.values.copy()
        units = np.where(marked, numbers.units, whole)
        for unit in pd.unique(units[(units != "") & ~np.isnan(values)]):
            where = units == unit
            if inverse := reciprocal_factor(unit, wanted):
                values[where] = inverse / np.where(values[where] == 0, np.inf, values[where])
                message = f"{header} is a tonnage factor in {unit}, converted to {wanted} ({inverse:.5g} over it)."
                tell(Finding("note", CONVERTED, message, self.name))
                continue
            ratio = self._factor(header, unit, wanted)
            values[where] *= ratio
            if abs(ratio - 1) > 1e-12 or (unit == "%" and self.is_workbook and (where & marked).any()):
                what = f"{header} has {counted(int(where.sum()), 'cell')}" if (where & marked).any() else f"{header} is"
                done = f"converted to {wanted} (× {ratio:.7g})" if abs(ratio - 1) > 1e-12 else "read as they are shown"
                tell(Finding("note", CONVERTED, f"{what} in {unit}, {done}.", self.name))
        if marked.any() and not self.stated_unit(header):
            self._refuse_bare_cells(header, numbers, values, wanted)
        return values

    def require_one_unit(self, units: Mapping[str, str], usual: str) -> None:
        """Of a pair of columns such as from and to, one that gives no unit is not taken to differ from the other."""
        bare, given = [h for h, unit in units.items() if not unit], [h for h, unit in units.items() if unit]
        if bare and given and abs((factor(units[given[0]], usual) or 1) - 1) > 1e-5:
            raise InputError(
                f"{self.name}: {given[0]} is in {units[given[0]]}, but {bare[0]} gives no unit and would be taken as "
                f"{usual}. Put its unit in its header, or under the table's `units`."
            )

    def _factor(self, header: str, unit: str, wanted: str) -> float:
        if (ratio := factor(unit, wanted)) is not None:
            return ratio
        known, target = unit_of(unit), unit_of(wanted)
        remedy = (
            f"If its values are in {wanted}, say so beside the table's `file`: `units: {{{header!r}: {wanted!r}}}`."
        )
        if known is None:
            choices = f" Those of {target.quantity} are {listing(names_of(target.quantity), 20)}." if target else ""
            raise InputError(f"{self.name}: {header} is in {unit!r}, which is not a known unit.{choices} {remedy}")
        raise InputError(
            f"{self.name}: {header} is in {unit}, a unit of {known.quantity}, which cannot be converted to the study's "
            f"{wanted}. Change the study's unit or the column. {remedy}"
        )

    def _refuse_bare_cells(self, header: str, numbers: Numbers, values: Array, wanted: str) -> None:
        """Among cells that show a unit, one that shows none may have lost it, as 0.015 has among cells of 1.5%."""
        marked, plain = numbers.units != "", ~numbers.below & ~numbers.above & (values > 0)
        bare, shown = plain & ~marked, plain & marked
        if not (bare.any() and shown.any()):
            return
        other = not self.unit(header) and any(factor(unit, wanted) != 1 for unit in set(numbers.units[shown]))
        mostly_percent = (numbers.units[shown] == "%").sum() >= 0.2 * plain.sum()
        apart = mostly_percent and not 0.05 < np.median(numbers.values[bare]) / np.median(numbers.values[shown]) < 20
        if other or apart:
            first, second = (self.cells[header].iloc[[each.argmax()]] for each in (bare, shown))
            raise InputError(
                f"{self.name}, row {first.index[0]}: {header} is {first.iloc[0]!r} with no unit, but "
                f"{second.iloc[0]!r} in row {second.index[0]}. Give the column one format, or give the unit of its "
                "bare numbers under `units`."
            )


def split_repeat(header: str) -> str:
    return header.partition("\0")[0]


def open_table(
    path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> Table:
    """Title rows, a units row, blank rows, repeated headers and closing remarks are set aside, and noted."""
    name = f"{path.name} [{sheet}]" if sheet else path.name
    raw = read_rows(path, sheet, encoding)
    lines = {line: [c if c.isalnum() else tidy(c) for c in cells] for line, cells in raw.lines.items()}
    lines = {line: cells for line, cells in lines.items() if any(cells)}
    if not lines:
        raise InputError(f"{name} is empty. It needs a row of headers and rows of values.")
    start = _header_line(name, lines)
    headers = [lines[start][0].lstrip("# "), *lines[start][1:]]
    body = {line: cells for line, cells in lines.items() if line > start}
    aside = {line: "a title" for line in lines if line < start}
    aside |= {line: "a repeated header" for line, cells in body.items() if cells == lines[start]}
    aside |= {line: "a comment" for line, cells in body.items() if cells[0].startswith("#") and not any(cells[1:])}
    units: list[str] = []
    if body and _is_units(body[min(body)]):
        units = body[min(body)]
        aside[min(body)] = "units"
    for line, cells in reversed(body.items()):
        filled = [cell for cell in cells if cell]
        remark = len(headers) > 2 and not any(map(is_number, filled)) and len(filled) < 3 and " " in "".join(filled)
        if not (remark or name_key(filled[0]).rstrip(":") in _TOTALS or set("".join(filled)) <= set("-=_*`")):
            break
        aside[line] = "a closing remark or total"
    body = {line: cells for line, cells in body.items() if line not in aside}
    aside |= dict.fromkeys(_summary_lines(body), "a statistic of the other rows")
    body = {line: cells for line, cells in body.items() if line not in aside}
    if not body:
        raise InputError(f"{name} has headers but no rows of values.")

    findings = [
        Finding("note", "row-set-aside", f"Not data, but {why}.", name, line) for line, why in sorted(aside.items())
    ]
    width = max(i for i, header in enumerate(headers) if header) + 1
    for line, cells in body.items():
        if any(cells[len(headers) :]):
            raise InputError(
                f"{name}, row {line}: {len(cells)} cells under {len(headers)} headers. Look for a decimal comma or an "
                "unquoted separator in this row."
            )
        if len(cells) < width:
            message = f"Only {len(cells)} cells under {width} headers; the last columns are taken as blank."
            findings.append(Finding("warning", "short-row", message, name, line))
    seen: Counter[str] = Counter()
    names = []
    for i, header in enumerate(headers[:width]):
        names.append(header + "\0" * seen[header] if header else f"column {i + 1}")
        seen[header] += 1
    cells_by_row = [(cells + [""] * width)[:width] for cells in body.values()]
    frame = pd.DataFrame(cells_by_row, pd.Index(list(body), name="row"), names, dtype=object)
    titles = " ".join(cell for line, cells in lines.items() if line < start for cell in cells)
    return Table(name, frame, dict(zip(names, units, strict=False)), raw.decimal, decimal, findings, titles=titles)


def table_of(frame: pd.DataFrame, name: str) -> Table:
    """Its rows are numbered as they would be in a file, under a row of headers. A named index is a column."""
    if frame.empty:
        raise InputError(f"The {name} table is empty.")
    frame = frame.reset_index(drop=not any(frame.index.names) or bool(set(frame.index.names) & set(frame.columns)))
    cells = frame.astype(object).where(frame.notna(), None).map(lambda cell: tidy(as_text(cell))).astype(object)
    cells = cells.set_axis(pd.Index(range(2, len(frame) + 2), name="row")).rename(columns=lambda each: tidy(str(each)))
    if cells.columns.has_duplicates:
        raise InputError(f"The {name} table has two columns named {cells.columns[cells.columns.duplicated()][0]!r}.")
    return Table(name, cells, dict(frame.attrs.get("units", {})))


def _summary_lines(body: dict[int, list[str]]) -> list[int]:
    """Rows at either end that are labelled as a statistic, where no other row is; and subtotals anywhere.

    SD is a code of rock too, and P10 a pit, so some label among them must be no such thing.
    """
    labels = {line: next(filter(None, cells)) for line, cells in body.items()}
    counts = Counter(labels.values())
    are_numbered = sum(bool(re.fullmatch(r"(?i)[pq]\W?\d+", label)) for label in counts) > len(counts) / 4

    def key(line: int) -> str:
        return header_key(labels[line]) + "%" * labels[line].endswith("%")

    def is_a_statistic(line: int) -> bool:
        if are_numbered and re.fullmatch(r"[pq]\d+", key(line)):
            return False
        return counts[labels[line]] == 1 and bool(key(line) in _TOTALS or _STATISTICS.fullmatch(key(line)))

    subtotals = {label for label in counts if label.casefold().rstrip(":") in _TOTALS}
    found = [line for line, label in labels.items() if label in subtotals]
    for lines in (labels, reversed(labels)):
        ending = list(takewhile(is_a_statistic, lines))
        if not all(re.fullmatch(r"[pq]\d+|n|sd|cv|var|media|range", key(line)) for line in ending):
            found += ending
    return found


def _header_line(name: str, lines: dict[int, list[str]]) -> int:
    """Of the first rows that are mostly words and about as wide as the table, the one with most known headers."""
    head = {line: [cell for cell in cells if cell] for line, cells in list(lines.items())[:40]}
    usual = Counter(map(len, head.values())).most_common(1)[0][0]
    candidates = {}
    for line, filled in head.items():
        if len(filled) >= max(0.6 * usual, min(usual, 2)):
            if sum(map(is_number, filled)) >= len(filled) / 2:
                break
            candidates[line] = sum(map(is_known, filled))
    if not candidates:
        raise InputError(f"{name} has no row of headers above its values. Add one that names the columns.")
    return max(candidates, key=lambda line: candidates[line])


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING_WORDS]
    units = [cell for cell in filled if _may_be_a_unit(cell)]
    return (bool(units) or "-" in cells) and len(units) >= len(filled) / 2 and not any(map(is_number, filled))


def _may_be_a_unit(cell: str) -> bool:
    is_written = bool(unit_of(written_unit(cell))) and len(cell) < 30
    return is_written or cell.lower() in _IN_A_ROW_OF_UNITS or "/" in cell or cell[0] in "(["
