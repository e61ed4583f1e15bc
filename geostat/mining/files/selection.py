"""What a user says of a table: which column is which, which rows count, and what is to stay unread."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from geostat.core.errors import InputError, counted, listing, suggestion
from geostat.core.findings import NOT_USED, Finding, rows_named, tell
from geostat.mining.files.headers import name_key, with_name
from geostat.mining.files.tables import UNUSED, Table, split_repeat

OPTIONS = ("columns", "units", "crs", "keep", "skip", "unused")


def with_options(table: Table, options: Mapping[str, Any]) -> Table:
    """Any of `OPTIONS`, as they stand beside a `file`."""
    table.columns.update(options.get("columns", {}))
    table.stated_roles = list(table.columns)
    table.stated_units = options.get("units", {})
    table.crs = options.get("crs")
    table.known_unused = [_header(table, name, "unused") for name in _several(options.get("unused", ()))]
    read = table.cells
    for key in ("keep", "skip"):
        for name, values in options.get(key, {}).items():
            header = _header(table, name, key)
            is_listed = _has_one_of(table.name, read[header], _several(values), key)[table.cells.index]
            _leave_out(table, header, is_listed if key == "skip" else ~is_listed)
    if table.cells.empty:
        raise InputError(f"{table.name}: `keep` and `skip` leave none of its rows.")
    if len(table.cells) < len(read):
        table.left_out = read.drop(table.cells.index)
    return table


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _header(table: Table, name: str, key: str) -> str:
    found = with_name(table.cells, name)
    if len(found) != 1:
        raise InputError(
            f"{table.name} has no one column {name!r}, which `{key}` names. {suggestion(name, table.cells)}"
        )
    return found[0]


def _has_one_of(name: str, cells: pd.Series, values: Sequence[Any], key: str) -> pd.Series:
    keys = {cell: _key(cell) for cell in cells.unique()}
    for value in values:
        if _key(value) not in keys.values():
            advice = suggestion(str(value), keys)
            raise InputError(f"{name}: no row has {str(value)!r} in {cells.name}, which `{key}` names. {advice}")
    return cells.map(keys).isin([_key(value) for value in values])


def _key(value: object) -> str:
    """1 is 1.0 too, and a study file reads `yes` as true."""
    text = name_key(str(value)).removesuffix(".0").removesuffix(",0")
    return {"yes": "true", "no": "false"}.get(text, text)


def _leave_out(table: Table, header: str, where: pd.Series) -> None:
    table.also_read[header] = "selection"
    if where.any():
        cells = table.cells.loc[where, header]
        values = listing(map(repr, cells.unique()))
        message = f"{counted(len(cells), 'row')} left out, with {values} in {header}: {rows_named(cells.index)}."
        table.findings.append(Finding("note", "rows-not-selected", message, table.name))
        table.cells = table.cells[~where]


def tell_what_is_not_used(table: Table) -> None:
    """Of a table that is no part of the drillhole database, which has an account of its own."""
    for finding in table.findings:
        if finding.code == "rows-not-selected":
            tell(finding)
    if unused := table.unused():
        used = listing(dict.fromkeys([*table.columns.values(), *table.also_read]), 30)
        message = f"Columns used: {used}. Not used: {listing(map(split_repeat, unused), 30)}."
        tell(Finding("note", NOT_USED, message, table.name))


def as_read(uses: Iterable[Sequence[str]]) -> str:
    """In words, from what `Table.uses` gives."""
    pairs = [(use, header) for use, header in uses]
    read = ", ".join(f"{use} = {header}" for use, header in pairs if use != UNUSED)
    unused = [header for use, header in pairs if use == UNUSED]
    return f"{read}; not used: {', '.join(unused)}" if unused else read
