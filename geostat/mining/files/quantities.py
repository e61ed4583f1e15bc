"""A column's numbers in the unit that is wanted. A unit that the table gives is converted or refused, never dropped."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import Finding
from geostat.core.units import factor, names_of, unit_of
from geostat.mining.files.numbers import Numbers
from geostat.mining.files.tables import Table

CONVERTED = "converted-unit"
Tell = Callable[[Finding], object]


def usual_unit(table: Table, header: str, numbers: Numbers) -> str:
    """The column's, or else that of most of its cells. It is empty if the table gives none."""
    return table.unit(header) or next(iter(pd.Series(numbers.units[numbers.units != ""]).mode()), "")


def converted(table: Table, header: str, numbers: Numbers, wanted: str, tell: Tell) -> Array:
    """A cell's own unit comes before its column's. A value with neither is taken to be in the unit wanted."""
    whole = table.unit(header)
    marked = numbers.units != ""
    values = numbers.values.copy()
    units = np.where(marked, numbers.units, whole)
    for unit in pd.unique(units[(units != "") & ~np.isnan(values)]):
        ratio, where = _factor(table, header, unit, wanted), units == unit
        values[where] *= ratio
        if abs(ratio - 1) > 1e-12 or (unit == "%" and table.is_workbook and (where & marked).any()):
            what = f"{header} has {counted(int(where.sum()), 'cell')}" if (where & marked).any() else f"{header} is"
            done = f"converted to {wanted} (× {ratio:.7g})" if abs(ratio - 1) > 1e-12 else "read as they are shown"
            tell(Finding("note", CONVERTED, f"{what} in {unit}, {done}.", table.name))
    if marked.any() and not table.stated_unit(header):
        _refuse_bare_cells(table, header, numbers, values, wanted)
    return values


def require_one_unit(table: Table, units: Mapping[str, str], usual: str) -> None:
    """Of a pair of columns such as from and to, one that gives no unit is not taken to differ from the other."""
    bare, given = [h for h, unit in units.items() if not unit], [h for h, unit in units.items() if unit]
    if bare and given and abs((factor(units[given[0]], usual) or 1) - 1) > 1e-5:
        raise InputError(
            f"{table.name}: {given[0]} is in {units[given[0]]}, but {bare[0]} gives no unit and would be taken as "
            f"{usual}. Put its unit in its header, or under the table's `units`."
        )


def _factor(table: Table, header: str, unit: str, wanted: str) -> float:
    if (ratio := factor(unit, wanted)) is not None:
        return ratio
    known, target = unit_of(unit), unit_of(wanted)
    remedy = f"If its values are in {wanted}, say so beside the table's `file`: `units: {{{header!r}: {wanted!r}}}`."
    if known is None:
        choices = f" Those of {target.quantity} are {listing(names_of(target.quantity), 20)}." if target else ""
        raise InputError(f"{table.name}: {header} is in {unit!r}, which is not a known unit.{choices} {remedy}")
    raise InputError(
        f"{table.name}: {header} is in {unit}, a unit of {known.quantity}, which cannot be converted to the study's "
        f"{wanted}. Change the study's unit or the column. {remedy}"
    )


def _refuse_bare_cells(table: Table, header: str, numbers: Numbers, values: Array, wanted: str) -> None:
    """Among cells that show a unit, one that shows none may have lost it, as 0.015 has among cells of 1.5%."""
    marked, plain = numbers.units != "", ~numbers.below & ~numbers.above & (values > 0)
    bare, shown = plain & ~marked, plain & marked
    if not (bare.any() and shown.any()):
        return
    other = not table.unit(header) and any(factor(unit, wanted) != 1 for unit in set(numbers.units[shown]))
    mostly_percent = (numbers.units[shown] == "%").sum() >= 0.2 * plain.sum()
    apart = mostly_percent and not 0.05 < np.median(numbers.values[bare]) / np.median(numbers.values[shown]) < 20
    if other or apart:
        first, second = (table.cells[header].iloc[[each.argmax()]] for each in (bare, shown))
        raise InputError(
            f"{table.name}, row {first.index[0]}: {header} is {first.iloc[0]!r} with no unit, but "
            f"{second.iloc[0]!r} in row {second.index[0]}. Give the column one format, or give the unit of its "
            "bare numbers under `units`."
        )
