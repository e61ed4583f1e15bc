"""Checks of measured values: detection limits, fractions, impossible grades and sums."""

from collections.abc import Iterable

import numpy as np

from geostat.drillholes.rules import AssayColumn
from geostat.drillholes.sheet import Sheet
from geostat.errors import InputError, counted, listing
from geostat.findings import Finding
from geostat.io.headers import header_key, standard_unit
from geostat.units import CONTENT

_SHARE_OF_LIMIT = {"half": 0.5, "limit": 1.0, "zero": 0.0, "missing": np.nan}
_NEVER_ALL_BELOW_ONE_PERCENT = {"ash", "fixedcarbon", "volatilematter", "fc", "vm"}


def read_values(sheet: Sheet) -> None:
    rules = sheet.rules
    for name, measured in rules.variables.items():
        _read_variable(sheet, name, measured)
    unscaled = [name for name, measured in rules.variables.items() if measured.unit == "%" and measured.scale is None]
    if rules.parts and set(rules.parts) <= set(unscaled):
        sums = sheet.rows[list(rules.parts)].dropna().sum(axis=1)
        if len(sums) and rules.total == 100 and abs(sums.median() - 1) < 0.02:
            sheet.rows[list(rules.parts)] = (sheet.rows[list(rules.parts)] * 100).round(10)
            _note(sheet, "fractions", f"{listing(rules.parts)} add up to 1, so they are fractions: multiplied by 100.")
    _refuse_fractions(sheet, unscaled)
    for name, measured in rules.variables.items():
        refuse_impossible(sheet, name, *measured.bounds)
    if rules.parts:
        _check_sums(sheet, list(rules.parts))


def refuse_impossible(sheet: Sheet, name: str, low: float, high: float) -> None:
    impossible = (sheet.rows[name] < low) | (sheet.rows[name] > high)
    possible = f"{low:g} to {high:g}" if np.isfinite(high) else f"{low:g} or more"
    sheet.fault(impossible, "impossible_values", lambda row: f"{name} is {row[name]:g}, but can only be {possible}.")
    sheet.rows.loc[impossible, name] = np.nan


def _note(sheet: Sheet, code: str, message: str, row: int | None = None) -> None:
    sheet.findings.append(Finding("warning", code, message, sheet.table.name, row))


def _read_variable(sheet: Sheet, name: str, measured: AssayColumn) -> None:
    header = sheet.table.require(name, measured.column)
    written, wanted = sheet.table.unit(header), standard_unit(measured.unit)
    if written != wanted and {written, wanted} <= set(CONTENT) and measured.scale is None:
        raise InputError(
            f"{sheet.table.name}: {header} is in {written}, but variables.{name}.unit is {measured.unit}. Change the "
            f"unit, or set variables.{name}.scale to the factor between them."
        )
    numbers = sheet.read_numbers(name, header, coded=True)
    values = numbers.values.copy()
    # Laboratories write a detection limit as a small negative number; a large one is a mistake.
    typical = np.median(values[values > 0]) if (values > 0).any() else 0
    below = numbers.below | ((values < 0) & (-values <= typical / 2) & (measured.bounds[0] >= 0))
    values[below] = np.abs(values[below]) * _SHARE_OF_LIMIT[sheet.rules.below_detection]
    rule = {"half": "half the limit", "limit": "the limit"}.get(
        sheet.rules.below_detection, sheet.rules.below_detection
    )
    for where, what in (
        (
            below,
            f"below detection (written with < or a minus sign), taken as {rule}; data.below_detection sets the rule",
        ),
        (numbers.above, "above a limit (written with >), taken as the limit"),
    ):
        if where.any():
            message = f"{name} has {counted(int(where.sum()), 'value')}, from this row on, {what}."
            _note(sheet, "detection-limit", message, int(sheet.rows.index[where][0]))
    sheet.rows[name] = values if measured.scale is None else values * measured.scale


def _refuse_fractions(sheet: Sheet, names: Iterable[str]) -> None:
    for name in names:
        if header_key(name) in _NEVER_ALL_BELOW_ONE_PERCENT and sheet.rows[name].max() <= 1:
            message = (
                f"No {name} is above 1 %, so these look like fractions. Set variables.{name}.scale to 100 if they "
                "are, or to 1 if they are not."
            )
            sheet.findings.append(Finding("error", "fractions", message, sheet.table.name))


def _check_sums(sheet: Sheet, parts: list[str]) -> None:
    total = sheet.rules.total
    sums = sheet.rows[parts].sum(axis=1, skipna=False)
    off = (sums - total).abs()
    wrong = off > sheet.rules.sum_tolerance * total / 100

    def sentence(row: dict[str, int]) -> str:
        return f"The parts add up to {sums[row['row']]:.6g}, not {total:g}."

    sheet.report(
        ~wrong & (off > 1.5e-3 * total), "warning", "part-sum", lambda row: f"{sentence(row)} They are scaled to it."
    )
    if sheet.fault(wrong, "wrong_sums", sentence) != "close":
        sheet.rows.loc[wrong, parts] = np.nan
