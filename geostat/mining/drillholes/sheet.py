"""A table on its way through the checks. Every row that leaves it is accounted for."""

from collections.abc import Callable, Sequence
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import Finding, Severity
from geostat.core.units import LENGTH, factor, unit_of
from geostat.mining.drillholes.rules import Repairs, Rules
from geostat.mining.files.headers import name_key
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.tables import Table

Message = str | Callable[[Any], str]

_OF_LENGTHS, _OF_GRADES = ("", "depth", "length", "interval"), ("", "grade", "assay", "result")
_DONE = {
    "first": "The first is kept.",
    "last": "The last is kept.",
    "average": "They are averaged.",
    "trim": "The later one now starts where the earlier ends.",
    "exclude": "The row is excluded.",
    "swap": "The two are swapped.",
    "keep": "It is kept as it is.",
    "missing": "It is taken as missing.",
    "below_detection": "It is taken as below detection.",
    "close": "They are scaled to the total.",
}


class Sheet:
    def __init__(self, table: Table, rules: Rules, findings: list[Finding]) -> None:
        self.table, self.rules, self.findings = table, rules, findings
        self.rows = pd.DataFrame(index=table.cells.index)
        self.units: dict[str, str] = {}
        """For each role or variable that was read, the unit that the table gave it, if any."""
        self.dip_down: str | None = None
        """The sign of a dip that points down, if this table's own convention settles it."""
        self.combined = 0
        """Rows that were used as parts of another."""
        findings += table.findings

    def note(self, severity: Severity, code: str, message: str, row: int | None = None) -> None:
        self.findings.append(Finding(severity, code, message, self.table.name, row))

    def report(self, where: Any, severity: Severity, code: str, message: Message) -> None:
        """A finding for each row where the mask is true. A message can be a function of the row."""
        for row, values in self.rows[where].to_dict("index").items():
            text = message if isinstance(message, str) else message({"row": row, **values})
            self.findings.append(Finding(severity, code, text, self.table.name, int(row), values.get("hole") or None))

    def fault(self, where: Any, setting: str, message: Message) -> str:
        """Report an error, or the repair that the rules choose for it, and return that choice."""
        action: str = getattr(self.rules.repairs, setting)
        if not np.any(where):
            return action
        choices = " or ".join(get_args(get_type_hints(Repairs)[setting])[1:])
        ending = _DONE.get(action, f"Mend it, or set data.repairs.{setting} to {choices}.")
        self.report(
            where,
            "error" if action == "error" else "warning",
            setting.replace("_", "-"),
            lambda row: f"{message if isinstance(message, str) else message(row)} {ending}",
        )
        return action

    def drop(self, where: Any) -> None:
        self.rows = self.rows[~np.asarray(where, dtype=bool)]

    def read_text(self, role: str, header: str) -> None:
        self.rows[role] = self.table.cells[header].astype(str)

    def codes(self, coded: bool) -> list[str | float]:
        """Missing codes such as -99 apply only if `coded`, since -99 can be a true coordinate."""
        return [code for code in self.rules.missing if coded or isinstance(code, str) or code < -998]

    def numbers(self, header: str, missing: Sequence[str | float], unit: str) -> Numbers:
        """With each row's unit, if a column such as `Units` gives those of this kind of quantity."""
        table, wanted = self.table, unit_of(unit)
        numbers = table.numbers(header, missing)
        if wanted is None or header == table.columns.get("z"):
            return numbers
        subjects = _OF_LENGTHS if wanted.quantity == LENGTH else _OF_GRADES
        for column in (each for each in table.cells if table.subject_of_units(each) in subjects):
            before, numbers = numbers.units, table.with_units_of(column, header, numbers, wanted.quantity)
            other = [each for each in set(numbers.units[numbers.units != before]) if factor(each, unit) != 1]
            if other and wanted.quantity != LENGTH and len(self.rules.variables) > 1:
                raise InputError(
                    f"{table.name}: the column {column} has {other[0]}, but does not say of which variable. Give the "
                    f"unit of {header} in its header, under the table's `units`, or in a column `{header}_unit`."
                )
        return numbers

    def in_unit(self, header: str, numbers: Numbers, unit: str) -> Numbers:
        is_unknown = (written := self.table.unit(header)) and not unit_of(written)
        if is_unknown and written != unit and self.rules.repairs.unknown_units == "ignore":
            message = f"{written!r} in {header} is taken to be no unit, and its values to be in {unit}."
            self.note("warning", "unknown-units", message)
            return numbers
        return numbers._replace(values=self.table.converted(header, numbers, unit, self.findings.append))

    def add_numbers(self, role: str, header: str, numbers: Numbers, *, required: bool = False) -> Numbers:
        """Add a column, from the numbers of all the table's rows. Returns those of the rows that are left."""
        self.units[role] = self.table.usual_unit(header, numbers)
        kept, cells = self.table.cells.index.isin(self.rows.index), self.table.cells[header]
        numbers = Numbers(*(column[kept] for column in numbers))
        self.fault(
            numbers.unreadable, "unreadable_values", lambda row: f"{header} is {cells[row['row']]!r}, not a number."
        )
        self.rows[role] = numbers.values
        if len(rows := self.rows.index[numbers.coded]) and not required:
            message = f"{header} has {counted(len(rows), 'code')} for no data ({listing(cells[rows].unique(), 4)})"
            self.note("note", "no-data", f"{message}, taken as missing.", int(rows[0]))
        if required:
            reported = numbers.unreadable & (self.rules.repairs.unreadable_values == "error")
            self.fault(
                np.isnan(numbers.values) & ~reported,
                "incomplete_rows",
                lambda row: f"{header} has no value{f' ({text})' if (text := cells[row['row']]) else ''}.",
            )
            self.drop(np.isnan(numbers.values))
        return numbers

    def read_lengths(self, role: str, header: str, *, required: bool = True, coded: bool = False) -> None:
        unit = self.rules.length_unit
        numbers = self.in_unit(header, self.numbers(header, self.codes(coded), unit), unit)
        self.add_numbers(role, header, numbers, required=required)

    def read_holes(self) -> None:
        self.read_text("hole", self.table.require("hole"))
        self.fault(self.rows["hole"] == "", "incomplete_rows", "The hole has no name.")
        self.drop(self.rows["hole"] == "")

    def keys(self) -> pd.Series:
        return self.rows["hole"].map({name: name_key(name) for name in self.rows["hole"].unique()})

    def drop_duplicates(self, identity: pd.DataFrame, setting: str, what: str) -> None:
        """Rows that repeat another exactly are dropped with a warning; those that disagree need a setting."""
        groups = identity.groupby(list(identity), sort=False, dropna=False).ngroup()
        first = self.rows.index.to_series().groupby(groups).transform("min")
        exact = self.rows.drop(columns="hole", errors="ignore").assign(_group=groups).duplicated()
        self.report(
            exact, "warning", "repeated-row", lambda row: f"It repeats row {first[row['row']]}, and is excluded."
        )
        self.drop(exact)
        groups = groups[~exact]
        action = self.fault(
            groups.duplicated(), setting, lambda row: f"The same {what} as row {first[row['row']]}, with other values."
        )
        if action == "average":
            numeric = list(self.rows.select_dtypes("number"))
            self.rows[numeric] = self.rows[numeric].groupby(groups).transform("mean")
        self.drop(groups.duplicated(keep="last" if action == "last" else "first"))

    def account(self) -> dict[str, int]:
        read, used = len(self.table.cells), len(self.rows) + self.combined
        return {"rows read": read, "used": used, "excluded": read - used}
