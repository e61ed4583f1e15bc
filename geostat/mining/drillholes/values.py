"""Checks of measured values: detection limits, fractions, impossible grades and sums."""

from collections.abc import Iterable, Mapping
from statistics import mode

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import SCALE_DOUBTED, rows_named
from geostat.core.units import ENERGY, GRADE, PER_VOLUME, content, factor, likely_unit, unit_of
from geostat.mining.drillholes.misfits import doubt_mixed_units, doubt_zeros
from geostat.mining.drillholes.rules import AssayColumn
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key, written_unit
from geostat.mining.files.numbers import Numbers, at_a_ceiling, look_like_codes

_ADD_THE_CODE = "add it to data.missing, beside any other codes that the tables use."
_SHARE_OF_LIMIT = {"half": 0.5, "limit": 1.0, "zero": 0.0, "missing": np.nan}
_NEVER_ALL_BELOW_ONE_PERCENT = {"ash", "fixedcarbon", "volatilematter", "fc", "vm"}
# Above the median of any deposit: as a share of the whole, in t/m3 and in MJ/kg.
_MOST = {GRADE: 1.0, PER_VOLUME: 8.0, ENERGY: 60.0}
_RICHEST = {
    name: share
    for names, share in (("au gold pt pd", 150e-6), ("ag silver", 0.01), ("cu copper ni nickel co mo", 0.35))
    for name in names.split()
}
_TRACES = ("bdl", "bld", "<dl", "<ld", "<lod", "<mdl", "tr", "trace", "traza", "traço", "spur", "сл", "следы")
_OTHER_UNITS = {GRADE: ["ppm", "ppb"], PER_VOLUME: ["lb/ft3", "kg/m3"], ENERGY: ["kcal/kg", "kJ/kg"]}


def read_values(sheet: Sheet) -> None:
    rules = sheet.rules
    for name, measured in rules.variables.items():
        _read_variable(sheet, name, measured)
    unscaled = [name for name, each in rules.variables.items() if each.unit == "%" and each.scale is None]
    if rules.parts and set(rules.parts) <= set(unscaled):
        sums = sheet.rows[list(rules.parts)].dropna().sum(axis=1)
        if len(sums) and rules.total == 100 and abs(sums.median() - 1) < 0.02:
            sheet.rows[list(rules.parts)] = (sheet.rows[list(rules.parts)] * 100).round(10)
            sheet.note(
                "warning", "fractions", f"{listing(rules.parts)} add up to 1, so they are fractions: multiplied by 100."
            )
    _refuse_fractions(sheet, unscaled)
    for name, measured in rules.variables.items():
        if _refuse_unlikely(sheet, name, measured):
            sheet.rows[name] = np.nan
        refuse_impossible(sheet, name, *measured.bounds)
    if rules.parts:
        _check_sums(sheet, list(rules.parts))


def refuse_impossible(sheet: Sheet, name: str, low: float, high: float, hint: str = "") -> None:
    sheet.round_to_bounds(name, low, high)
    impossible = (sheet.rows[name] < low) | (sheet.rows[name] > high)
    possible = f"{low:g} to {high:g}" if np.isfinite(high) else f"{low:g} or more"

    def sentence(row: dict[str, float]) -> str:
        coded = f" If it is a code for no data, {_ADD_THE_CODE}" if row[name] < 0 and not hint else ""
        limit = " If it is a detection limit, set data.repairs.negative_grades to below_detection."
        could_be_one = name in sheet.rules.variables and low == 0 and sheet.rules.repairs.negative_grades == "error"
        advice = coded + limit if coded and could_be_one else coded
        return f"{name} is {row[name]:g}, but can only be {possible}.{hint}{advice}"

    sheet.fault(impossible, "impossible_values", sentence)
    sheet.rows.loc[impossible, name] = np.nan


def refuse_lone_codes(sheet: Sheet, name: str, header: str) -> None:
    """999 or 9999 far above every other value."""
    values = sheet.rows[name]
    written = pd.Series(sheet.table.numbers(header).values, sheet.table.cells.index)[values.index]
    suspect = look_like_codes(written.to_numpy()) & (written > 0)
    message = f"in {header} is far above all the others, and looks like a code for no data. If it is, {_ADD_THE_CODE}"
    sheet.fault(
        suspect & (values > 5 * values[~suspect].max()),
        "unlikely_values",
        lambda row: f"{written[row['row']]:g} {message}",
    )


def _read_variable(sheet: Sheet, name: str, measured: AssayColumn) -> None:
    table, wanted = sheet.table, written_unit(measured.unit)
    columns = [measured.column] if isinstance(measured.column, str | None) else list(measured.column)
    headers = [table.require(name, column, wanted) for column in columns]
    if len(headers) > 1 and not wanted:
        raise InputError(f"variables.{name} is read from several columns, so give it the unit to convert them to.")
    numbers = _merged(sheet, name, {header: _read_column(sheet, name, measured, header) for header in headers})
    values, below = numbers.values.copy(), numbers.below
    rule = sheet.rules.below_detection
    values[below] = np.abs(values[below]) * _SHARE_OF_LIMIT[rule]
    taken_as = {"half": "half the limit", "limit": "the limit"}.get(rule, rule)
    too_low = (
        f"below detection (written with <, a minus sign or a word such as BDL), taken as {taken_as}; "
        "data.below_detection sets the rule"
    )
    too_high = "above a limit (written with >), taken as the limit"
    for where, what in ((below, too_low), (numbers.above, too_high)):
        if where.any():
            message = f"{name} has {counted(int(where.sum()), 'value')}, from this row on, {what}."
            sheet.note("warning", "detection-limit", message, int(sheet.rows.index[where][0]))
    sheet.rows[name] = values
    for header in headers:
        refuse_lone_codes(sheet, name, header)
    if (known := unit_of(wanted)) and known.quantity == PER_VOLUME and not content(wanted):
        _refuse_odd_densities(sheet, name, known.size)
    doubt_zeros(sheet, name)
    doubt_mixed_units(sheet, name, sheet.units[name] or wanted)


def _merged(sheet: Sheet, name: str, columns: Mapping[str, Numbers]) -> Numbers:
    """Each row takes the first column that has a value. One that is over a limit yields to a later one that is not."""
    sheet.table.columns[name] = next(iter(columns))
    if len(columns) == 1:
        return next(iter(columns.values()))
    stacked = Numbers(*map(np.array, zip(*columns.values(), strict=True)))
    has_value = ~np.isnan(stacked.values)
    highest = np.fmax.reduce(stacked.values, axis=0)
    pinned = np.array([at_a_ceiling(values) for values in stacked.values]) & (stacked.values < highest) & ~stacked.above
    chosen = (has_value.astype(int) + (has_value & ~stacked.above & ~pinned)).argmax(axis=0)
    if (yielded := (pinned & (np.arange(len(columns))[:, None] < chosen)).any(axis=0)).any():
        message = (
            f"{name} stops at a round value in one column, which is taken as that method's upper limit. The higher "
            f"value of another column is used there ({rows_named(sheet.rows.index[yielded])})."
        )
        sheet.note("warning", "merged-columns", message)
    counts = np.bincount(chosen[has_value.any(axis=0)], minlength=len(columns))
    taken = listing(f"{count:,} from {header}" for header, count in zip(columns, counts, strict=True))
    sheet.note("note", "merged-columns", f"Of the values of {name}, {taken}.")
    sheet.table.also_read |= dict.fromkeys(list(columns)[1:], name)
    return Numbers(*(values[chosen, np.arange(len(chosen))] for values in stacked))


def _read_column(sheet: Sheet, name: str, measured: AssayColumn, header: str) -> Numbers:
    table, wanted = sheet.table, written_unit(measured.unit)
    table.columns[name] = header
    written = _with_traces(sheet.numbers(header, sheet.rules.missing, wanted), table.cells[header])
    unit = table.usual_unit(header, written)
    if measured.is_stated and unit and factor(unit, wanted) != 1:
        raise InputError(
            f"{table.name}: {header} is in {unit}, but variables.{name}.convert_from is {wanted}. Mend one."
        )
    if name in sheet.rules.parts:
        shared = mode(sheet.rules.variables[part].unit for part in sheet.rules.parts)
        if (factor(shared, wanted) or 1) != 1:
            raise InputError(
                f"{table.name}: {header} is in {unit or wanted} and variables.{name}.unit is {wanted}, but other parts "
                f"of the composition are in {shared}. Give all the parts one unit; the tables are converted to it."
            )
    if not wanted and unit_of(unit):
        message = f"{header} is in {unit}, but variables.{name} has no unit. Give it one, so that the report shows it."
        sheet.note("warning", "no-unit", message)
    if measured.bounds[0] == 0:
        written = written._replace(below=written.below | _are_detection_limits(sheet, written.values, unit or wanted))
    if measured.scale is not None:
        numbers = written._replace(values=written.values * _scale(sheet, name, written, unit, wanted, measured.scale))
    else:
        numbers = sheet.in_unit(header, written, wanted or unit) if wanted or unit_of(unit) else written
    return sheet.add_numbers(name, header, numbers)


def _with_traces(numbers: Numbers, cells: pd.Series) -> Numbers:
    """A word for "below detection" gives no limit, so the column's lowest value stands for it."""
    words = numbers.unreadable & cells.str.casefold().str.replace(r"[ .]", "", regex=True).isin(_TRACES).to_numpy()
    if not words.any() or not (numbers.values > 0).any():
        return numbers
    lowest = np.nanargmin(np.where(numbers.values > 0, numbers.values, np.nan))
    values, units = (np.where(words, each[lowest], each) for each in (numbers.values, numbers.units))
    return numbers._replace(
        values=values, units=units, below=numbers.below | words, unreadable=numbers.unreadable & ~words
    )


def _refuse_odd_densities(sheet: Sheet, name: str, size: float) -> None:
    """A few rows that no rock could have, as from a slipped decimal point. A whole column is in another unit."""
    values = sheet.rows[name] * size
    odd = (values > _MOST[PER_VOLUME]) | values.between(0, values.median() / 5, "neither")
    if values.median() <= _MOST[PER_VOLUME]:
        usual = f"{values.median() / size:.3g}"
        sheet.fault(odd, "unlikely_values", lambda row: f"{name} is {row[name]:g}, where the rock is usually {usual}.")


def _scale(sheet: Sheet, name: str, written: Numbers, unit: str, wanted: str, scale: float) -> float:
    """A study's own `scale` stands for the whole conversion, so that none is made twice."""
    ratio = factor(unit, wanted) if unit and wanted else None
    if ratio and (written.units == "%").any() and np.isclose(scale, 100 * ratio):
        return ratio
    if ratio and not np.isclose(ratio, 1) and not np.isclose(ratio, scale, rtol=0.01):
        message = f"From {unit} to {wanted} is × {ratio:.6g}, but variables.{name}.scale, which is used, is {scale:g}."
        sheet.note("warning", SCALE_DOUBTED, message)
    return scale


def _are_detection_limits(sheet: Sheet, values: Array, unit: str) -> Array:
    """Laboratories write "below 0.005" as -0.005, but databases write -1 or -9 for no sample.

    A limit is small beside the grades, or a round number among them. A whole one is round, and where they begin.
    """
    positive, found = values[values > 0], []
    for limit in np.unique(-values[values < 0]) if len(positive) else ():
        is_round = float(f"{limit:.1g}") == limit or f"{limit:e}".startswith(("2.50000", "1.50000"))
        could_be = limit <= np.median(positive) / 2 or (is_round and limit <= 2 * np.quantile(positive, 0.9))
        if limit % 1 == 0:
            begins = np.mean(positive < limit) <= 0.1 and positive.min() <= 10 * limit
            could_be = could_be and is_round and begins and unit != "%" and limit != 9
        if could_be:
            found.append(-limit)
    asked = sheet.rules.repairs.negative_grades == "below_detection"
    return np.asarray((values < 0) & ~look_like_codes(values) if asked else np.isin(values, found))


def _refuse_unlikely(sheet: Sheet, name: str, measured: AssayColumn) -> bool:
    """A column whose usual value no deposit has is in another unit. Returns whether it was refused."""
    unit, usual = unit_of(written_unit(measured.unit)), sheet.rows[name][sheet.rows[name] > 0].median()
    if unit is None or unit.quantity not in _OTHER_UNITS:
        return False
    whole = _MOST.get(unit.quantity, np.inf) / unit.size
    is_grade = unit.quantity == GRADE and not sheet.units[name] and measured.scale is None
    most = min(whole, _RICHEST.get(header_key(name), 1) / unit.size) if is_grade else whole
    if not usual > most or sheet.rules.repairs.unlikely_values == "keep":
        return False
    likely = likely_unit(usual, unit.name, most, _OTHER_UNITS[unit.quantity])
    likely = "kcal/kg, Btu/lb or kJ/kg" if unit.name == "MJ/kg" else likely
    message = (
        f"{name} is typically {usual:,.4g} {unit.name}, which no deposit "
        f"has.{f' It is likely in {likely}.' if likely else ''} "
        "Put its unit in its header or under the table's `units`, or set data.repairs.unlikely_values to keep."
    )
    sheet.note("error", "unlikely-values", message)
    return True


def _refuse_fractions(sheet: Sheet, names: Iterable[str]) -> None:
    for name in names:
        if header_key(name) in _NEVER_ALL_BELOW_ONE_PERCENT and sheet.rows[name].max() <= 1:
            message = (
                f"No {name} is above 1 %, so these look like fractions. Set variables.{name}.scale to 100 if they "
                "are, or to 1 if they are not."
            )
            sheet.note("error", "fractions", message)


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
