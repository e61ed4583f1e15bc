"""A table on its way through the checks. Every row that leaves it is accounted for."""

from collections.abc import Callable, Sequence
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import QUESTION, Finding, Severity, rows_named
from geostat.core.units import LENGTH, factor, is_a, unit_of
from geostat.mining.drillholes.desurvey import angles_of, directions
from geostat.mining.drillholes.rules import Repairs, Rules
from geostat.mining.files.headers import name_key, written_unit
from geostat.mining.files.numbers import Numbers, could_be_decimals
from geostat.mining.files.tables import Table

Message = str | Callable[[Any], str]

_OF_LENGTHS = (
    "",
    "depth",
    "length",
    "interval",
    "hole",
    "holedepth",
    "maxdepth",
    "eoh",
    "drill",
    "drilling",
    "distance",
)
_OF_GRADES = ("", "grade", "assay", "result")
_ROUNDING = 1e-4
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
    "decimals": "They are read as decimals.",
    "convert": "They are converted.",
    "lower": "The higher ones are lowered by that.",
    "raise": "The lower ones are raised by that.",
    "negate": "Its sign is changed, so that the surface is at 0.",
    "daughters": "Each starts from the hole whose collar it shares.",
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
        self.hole_units: dict[str, str] = {}
        """The unit of the depths in each hole, by the key of its name, if the collar table gives them."""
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

    def ask(self, where: Any, setting: str, message: str, severity: Severity = "warning") -> str:
        """One question about all these rows, or the answer that the rules give it. Returns that answer."""
        rows = self.rows.index[np.asarray(where, dtype=bool)]
        if rows.empty:
            return "keep"
        action: str = getattr(self.rules.repairs, setting)
        message = f"{message.rstrip('.')} ({rows_named(rows)})."
        if action == "ask":
            choices = " or ".join(get_args(get_type_hints(Repairs)[setting])[1:-1])
            remedy = f"If so, mend them or set data.repairs.{setting} to {choices}; if not, set it to keep."
            self.note(severity, QUESTION, f"{message} {remedy}")
        else:
            self.note(
                "note" if action == "keep" else "warning", setting.replace("_", "-"), f"{message} {_DONE[action]}"
            )
        return action

    def round_to_bounds(self, name: str, low: float, high: float) -> None:
        """Values that pass a bound by no more than rounding could."""
        values = self.rows[name]
        size = max((abs(end) for end in (low, high) if np.isfinite(end)), default=0) or 10
        bounded = values.clip(low, high)
        rounded = (bounded - values).abs().between(0, _ROUNDING * np.where(bounded == 0, min(size, 10), size), "right")
        if rounded.any():
            message = (
                f"{name} passes its bound by rounding alone, and is set to it ({rows_named(values.index[rounded])})."
            )
            self.note("note", "rounded", message)
            self.rows[name] = values.mask(rounded, bounded)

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
        numbers = self._with_one_decimal_mark(header, table.numbers(header, missing))
        if wanted is None or header == table.columns.get("z"):
            return numbers
        for column in self._columns_of_units(wanted.quantity):
            before, numbers = numbers.units, table.with_units_of(column, header, numbers, wanted.quantity)
            other = [each for each in set(numbers.units[numbers.units != before]) if factor(each, unit) != 1]
            if other and wanted.quantity != LENGTH and len(self.rules.variables) > 1:
                raise InputError(
                    f"{table.name}: the column {column} has {other[0]}, but does not say of which variable. Give the "
                    f"unit of {header} in its header, under the table's `units`, or in a column `{header}_unit`."
                )
        if wanted.quantity == LENGTH and self.hole_units and not table.unit(header):
            names = table.cells[table.require("hole")]
            by_hole = names.map({name: self.hole_units.get(name_key(name), "") for name in names.unique()})
            numbers = numbers._replace(units=np.where(numbers.units == "", by_hole.to_numpy(object), numbers.units))
        return numbers

    def _columns_of_units(self, quantity: str) -> list[str]:
        table, subjects = self.table, _OF_LENGTHS if quantity == LENGTH else _OF_GRADES
        named = table.find("unit")
        found = [header for header in table.cells if header == named or table.subject_of_units(header) in subjects]
        return [header for header in found if header not in table.known_unused]

    def units_by_hole(self) -> dict[str, str]:
        """Of a collar table."""
        cells, found = self.table.cells, {}
        for column in self._columns_of_units(LENGTH):
            for hole, cell in zip(cells[self.table.require("hole")], cells[column], strict=True):
                if is_a(unit := written_unit(cell), LENGTH):
                    found[name_key(hole)] = unit
                    self.table.also_read[column] = "units"
        return found

    def _with_one_decimal_mark(self, header: str, numbers: Numbers) -> Numbers:
        cells = self.table.cells[header]
        doubted = could_be_decimals(cells, numbers.values)
        if not doubted.any():
            return numbers
        message = (
            f"{header} has {listing(cells[doubted].unique(), 3)}, read as thousands, among far smaller values. "
            "They may be decimals, written with the other mark."
        )
        if self.ask(self.rows.index.isin(cells.index[doubted]), "mixed_decimals", message) != "decimals":
            return numbers
        return numbers._replace(values=np.where(doubted, numbers.values / 1000, numbers.values))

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
            means = self.rows[numeric].groupby(groups).transform("mean")
            if "azimuth" in numeric:
                pointing = pd.DataFrame(directions(self.rows["azimuth"].to_numpy(), self.rows["dip"].to_numpy()))
                azimuths, dips = angles_of(pointing.groupby(groups.to_numpy()).transform("mean").to_numpy())
                means = means.mask(groups.duplicated(keep=False), means.assign(azimuth=azimuths, dip=dips), axis=0)
            self.rows[numeric] = means
        self.drop(groups.duplicated(keep="last" if action == "last" else "first"))

    def account(self) -> dict[str, int]:
        read = len(self.table.cells) + len(self.table.left_out)
        used = len(self.rows) + self.combined
        return {"rows read": read, "used": used, "excluded": read - used}
