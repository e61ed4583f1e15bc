"""Reading a drillhole database from its tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args, get_type_hints

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, require_choice, warn
from geostat.core.findings import SEE_FINDINGS, DataError, Finding, abridged
from geostat.core.statistics.arguments import MISSING_NUMBERS, Names, names_of
from geostat.core.units import METRES, physical_bounds
from geostat.mining.drillholes.database import Drillholes, check_drillholes
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.drillholes.unit_doubts import doubts_of_lengths
from geostat.mining.files.quantities import usual_unit
from geostat.mining.files.tables import Table, open_table, table_of

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any] | Table
_OF_READING = ("sheet", "encoding", "decimal")
_AS_ARGUMENTS = 'In this call the keys under `data` are arguments, as in repairs={"overlaps": "trim"}.'


def read_drillholes(
    collar: Source,
    assay: Source,
    *,
    survey: Source | None = None,
    lithology: Source | None = None,
    variables: Names | Mapping[str, Any] = (),
    length_unit: str = "m",
    crs: str | None = None,
    repairs: Mapping[str, str] | None = None,
    missing: Sequence[str | float] = MISSING_NUMBERS,
    below_detection: Literal["half", "limit", "zero", "missing"] = "half",
    dip_down: Literal["negative", "positive"] | None = None,
    dip_from: Literal["horizontal", "vertical"] | None = None,
    abandoned: Sequence[str] = (),
    composition: Mapping[str, Any] | None = None,
    code: str | None = None,
    logged: bool = False,
    restate: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
) -> Drillholes:
    """Read and check the tables of a drillhole database. Every error in them is raised in one `InputError`.

    Parameters
    ----------
    collar, assay, survey, lithology
        A path, a DataFrame, or a dict with `file` and any of `sheet`, `encoding`, `decimal`, `columns`, `units`, `crs`.
    variables
        Names, which find headers such as `Au (g/t)`; or a dict of names and the units to convert them to.
    length_unit, crs, repairs, missing, below_detection, dip_down, dip_from, abandoned, composition
        As the keys of a study file.
    code, logged
        The header of the lithology code, and whether the assay table holds it.
    restate
        A function of the checked assays, such as one that changes their moisture basis.

    Returns
    -------
    The tables `collars`, `surveys`, `assays` and `lithology`, the variables' `units`, and a list of `findings`.

    Examples
    --------
    >>> collar = pd.DataFrame({"BHID": ["A"], "X": 100, "Y": 200, "Z": 50})
    >>> assay = pd.DataFrame({"BHID": "A", "FROM": [0, 1], "TO": [1, 4], "Au (ppb)": [2000, 6000]})
    >>> gs.read_drillholes(collar, assay, variables={"Au": "g/t"}).assays["Au"].tolist()
    [2.0, 6.0]
    """
    sources = {"collar": collar, "survey": survey, "assay": assay, "lithology": lithology}
    tables = {role: _table(role, source) for role, source in sources.items() if source is not None}
    wanted = variables if isinstance(variables, Mapping) else dict.fromkeys(names_of(variables), "")
    measured = {name: _column(tables["assay"], name, unit) for name, unit in wanted.items()}
    require_choice(length_unit, METRES, "length_unit")
    require_choice(dip_down or "negative", ("negative", "positive"), "dip_down")
    require_choice(dip_from or "horizontal", ("horizontal", "vertical"), "dip_from")
    require_choice(below_detection, ("half", "limit", "zero", "missing"), "rule for below_detection")
    rules = Rules(measured, length_unit, missing, below_detection, dip_down, abandoned)
    rules = replace(rules, repairs=_repairs(repairs or {}), crs=crs, dip_from=dip_from)
    if composition:
        total = composition.get("total", rules.total)
        tolerance = composition.get("tolerance", rules.sum_tolerance)
        rules = replace(rules, parts=composition["parts"], total=total, sum_tolerance=tolerance)

    findings: list[Finding] = []
    holes, sheets = check_drillholes(tables, rules, findings, logged=logged or bool(code), code=code)
    for sheet in sheets.values():
        sheet.table.require_stated_units_used()
    findings += doubts_of_lengths(list(sheets.values()), length_unit, crs)
    units = {name: column.unit for name, column in measured.items()}
    holes = replace(holes, findings=findings, sheets=sheets, units=units, length_unit=length_unit)
    if any(finding.severity == "error" for finding in findings):
        error = DataError(findings, holes)
        error.add_note(_AS_ARGUMENTS)
        raise error
    if doubts := [finding for finding in findings if finding.severity == "warning"]:
        first = next((doubt for doubt in doubts if doubt.is_grave), abridged(doubts)[0])
        warn(SEE_FINDINGS, f"The tables raise {counted(len(doubts), 'warning')}; read `.findings`. {first}")
    return replace(holes, assays=restate(holes.assays)) if restate else holes


def _table(role: str, source: Source) -> Table:
    if isinstance(source, Table):
        return source
    options: dict[str, Any] = dict(source) if isinstance(source, Mapping) else {"file": source}
    for key in options:
        require_choice(key, ("file", *_OF_READING, "columns", "units", "crs"), f"option of the {role} table")
    file = options.get("file")
    reading = {key: options.get(key) for key in _OF_READING}
    if not isinstance(file, str | PathLike | pd.DataFrame):
        raise InputError(f"Give the {role} table as a path or a DataFrame; got {file!r:.60}.")
    table = table_of(file, role) if isinstance(file, pd.DataFrame) else open_table(Path(file), **reading)
    table.columns.update(options.get("columns", {}))
    table.stated_units = options.get("units", {})
    table.crs = options.get("crs")
    return table


def _column(assays: Table, name: str, unit: str | AssayColumn) -> AssayColumn:
    """With no unit asked for, a variable stays in the table's own. No grade is negative, whatever its unit."""
    if isinstance(unit, AssayColumn):
        return unit
    if name in ("hole", "from", "to", "x", "y", "z", "length", "thickness", "lithology"):
        raise InputError(f"{name!r} names a column of the samples, so it cannot be a variable. Rename it.")
    header = assays.require(name, unit=unit)
    unit = unit or usual_unit(assays, header, assays.numbers(header))
    return AssayColumn(None, unit, physical_bounds(unit) if unit else (0.0, np.inf))


def _repairs(given: Mapping[str, str]) -> Repairs:
    known = get_type_hints(Repairs)
    for key, action in given.items():
        require_choice(action, get_args(known[require_choice(key, known, "repair")]), f"repair of {key}")
    return Repairs(**given)  # type: ignore[arg-type]
