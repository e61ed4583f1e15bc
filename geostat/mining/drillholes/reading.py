"""Reading a drillhole database from its tables, and checking them against one another."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args, get_type_hints

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.findings import SEE_FINDINGS, UNIT_DOUBTED, DataError, Finding, abridged
from geostat.core.statistics.arguments import MISSING_NUMBERS, Names, names_of
from geostat.core.units import LENGTH, METRES, are_of_one_system, physical_bounds, unit_of
from geostat.mining.drillholes.campaigns import read_campaigns
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.directions import read_directions
from geostat.mining.drillholes.lost_core import bridge_lost_core
from geostat.mining.drillholes.misfits import doubt_datums
from geostat.mining.drillholes.places import check_sequence, match_holes, read_collars, read_depths
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.unread import ask_about_unread
from geostat.mining.drillholes.values import read_values
from geostat.mining.drillholes.washing import Washing, combine_fractions, report_unweighted, with_products
from geostat.mining.files.headers import header_key, name_key
from geostat.mining.files.projection import Projection, system
from geostat.mining.files.selection import OPTIONS, with_options
from geostat.mining.files.tables import Table, open_table, table_of

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any] | Table
_OF_WASHING = ("table", "column", "density", "target")
_OF_READING = ("sheet", "encoding", "decimal")
_AS_ARGUMENTS = 'In this call the keys under `data` are arguments, as in repairs={"overlaps": "trim"}.'
_LENGTHS = ("x", "y", "z", "length", "at", "from", "to", "thickness", "depth", "roof")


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
    weighted_by: Mapping[str, str] | None = None,
    washing: Mapping[str, Any] | None = None,
    lost_core: Sequence[str] | None = None,
    modelled_codes: Sequence[str] = (),
    restate: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
    remember: Callable[[Callable[[], Drillholes], object], Drillholes] | None = None,
) -> Drillholes:
    """Read and check the tables of a drillhole database. Every error in them is raised in one `InputError`.

    Parameters
    ----------
    collar, assay, survey, lithology
        A path, a DataFrame, or a dict with `file` and any of `sheet`, `encoding`, `decimal`, `columns`, `units`, `crs`,
        `keep`, `skip` and `unused`.
    variables
        Names, which find headers such as `Au (g/t)`; or a dict of names and the units to convert them to. In place
        of a unit may stand a dict with the `unit` and the `column`, or a list of columns in order of priority.
    length_unit, crs, repairs, missing, below_detection, dip_down, dip_from, abandoned, composition, lost_core
        As the keys of a study file.
    modelled_codes
        Codes of the log that keep their rows, even if they stand for lost core.
    code, logged
        The header of the lithology code, and whether the assay table holds it.
    weighted_by
        For each quality of a washed product, its yield in percent. It then adds up by mass times that yield.
    washing
        For float-sink tests, as in a study file: a `density` or a `target`, and any `column` and `table`. In that
        table, a variable is read from the header that its `columns` give it.
    restate
        A function of the checked assays, such as one that changes their moisture basis.
    remember
        A study gives this, so that the same tables are checked only once on the same terms.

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
    tables = {role: table_from(role, source) for role, source in sources.items() if source is not None}
    wanted = variables if isinstance(variables, Mapping) else dict.fromkeys(names_of(variables), "")
    yields = {require_choice(name, wanted, "variable"): by for name, by in (weighted_by or {}).items()}
    washed = {*yields, *(require_choice(by, wanted, "variable") for by in yields.values())}
    terms = {require_choice(key, _OF_WASHING, "key of washing"): value for key, value in (washing or {}).items()}
    if (source := terms.pop("table", None)) is not None:
        tables["washing"] = table_from("washing", source)
    measured = {
        name: _column(tables["washing" if name in washed and source is not None else "assay"], name, unit)
        for name, unit in wanted.items()
    }
    if wrong := [by for by in yields.values() if measured[by].unit != "%" or by in yields]:
        raise InputError(f"{wrong[0]} is a yield, so its unit must be %, and it cannot be weighted by another.")
    require_choice(length_unit, METRES, "length_unit")
    require_choice(dip_down or "negative", ("negative", "positive"), "dip_down")
    require_choice(dip_from or "horizontal", ("horizontal", "vertical"), "dip_from")
    require_choice(below_detection, ("half", "limit", "zero", "missing"), "rule for below_detection")
    rules = Rules(measured, length_unit, missing, below_detection, dip_down, abandoned)
    rules = replace(rules, repairs=_repairs(repairs or {}), crs=crs, dip_from=dip_from, lost_core=lost_core)
    if composition:
        total = composition.get("total", rules.total)
        tolerance = composition.get("tolerance", rules.sum_tolerance)
        rules = replace(rules, parts=composition["parts"], total=total, sum_tolerance=tolerance)

    rules, cut = replace(rules, weighted_by=yields), Washing(**terms).checked(yields) if washing else None
    options = {"logged": logged or bool(code), "code": code, "washing": cut, "modelled_codes": modelled_codes}
    check = partial(_with_findings, tables, rules, options)
    holes = remember(check, check.args) if remember else check()
    units, findings = {name: column.unit for name, column in measured.items()}, holes.findings
    holes = replace(holes, units=units, length_unit=length_unit, weighted_by=yields)
    if any(finding.severity == "error" for finding in findings):
        error = DataError(findings, holes)
        error.add_note(_AS_ARGUMENTS)
        raise error
    if doubts := [finding for finding in findings if finding.severity == "warning"]:
        first = next((doubt for doubt in doubts if doubt.is_grave), abridged(doubts)[0])
        warn(SEE_FINDINGS, f"The tables raise {counted(len(doubts), 'warning')}; read `.findings`. {first}")
    return replace(holes, assays=restate(holes.assays)) if restate else holes


def _with_findings(tables: Mapping[str, Table], rules: Rules, options: Mapping[str, Any]) -> Drillholes:
    findings: list[Finding] = []
    holes, sheets = check_drillholes(tables, rules, findings, **options)
    for sheet in sheets.values():
        sheet.table.require_stated_units_used()
    findings += doubts_of_lengths(list(sheets.values()), rules.length_unit, rules.crs)
    return replace(holes, findings=findings, sheets=sheets)


def table_from(role: str, source: Source) -> Table:
    if isinstance(source, Table):
        return source
    options: dict[str, Any] = dict(source) if isinstance(source, Mapping) else {"file": source}
    for key in options:
        require_choice(key, ("file", *_OF_READING, *OPTIONS), f"option of the {role} table")
    file = options.get("file")
    reading = {key: options.get(key) for key in _OF_READING}
    if not isinstance(file, str | PathLike | pd.DataFrame):
        raise InputError(f"Give the {role} table as a path or a DataFrame; got {file!r:.60}.")
    table = table_of(file, role) if isinstance(file, pd.DataFrame) else open_table(Path(file), **reading)
    return with_options(table, options)


def _column(assays: Table, name: str, given: str | Mapping[str, Any] | AssayColumn) -> AssayColumn:
    """With no unit asked for, a variable stays in the table's own. No grade is negative, whatever its unit."""
    if isinstance(given, AssayColumn):
        return given
    if name in ("hole", "from", "to", "x", "y", "z", "length", "thickness", "lithology"):
        raise InputError(f"{name!r} names a column of the samples, so it cannot be a variable. Rename it.")
    terms: Mapping[str, Any] = {"unit": given} if isinstance(given, str) else given
    for key in terms:
        require_choice(key, ("unit", "column"), "key of a variable")
    unit, column = terms.get("unit", ""), terms.get("column")
    header = assays.require(name, names_of(column)[0] if column else None, unit)
    unit = unit or assays.usual_unit(header, assays.numbers(header))
    return AssayColumn(column, unit, physical_bounds(unit) if unit else (0.0, np.inf))


def _repairs(given: Mapping[str, str]) -> Repairs:
    known = get_type_hints(Repairs)
    for key, action in given.items():
        require_choice(action, get_args(known[require_choice(key, known, "repair")]), f"repair of {key}")
    return Repairs(**given)  # type: ignore[arg-type]


def check_drillholes(
    tables: Mapping[str, Table],
    rules: Rules,
    findings: list[Finding],
    *,
    logged: bool = False,
    code: str | None = None,
    washing: Washing | None = None,
    modelled_codes: Sequence[str] = (),
) -> tuple[Drillholes, dict[str, Sheet]]:
    """Read `collar`, `assay` and any `survey` and `lithology` table, adding all that is wrong with them to `findings`.

    If the holes must be `logged` and there is no lithology table, the assay table's own codes are the log.
    """
    sheets = {role: Sheet(table, rules, findings) for role, table in tables.items()}
    collars, assays = sheets["collar"], sheets["assay"]
    read_collars(collars)
    hole_units = collars.units_by_hole()
    for sheet in sheets.values():
        sheet.hole_units = hole_units
    lengths = collars.rows.set_index("hole")["length"]
    log = sheets.get("lithology", assays if logged else None)
    intervals = [sheets[role] for role in ("assay", "lithology") if role in sheets]
    tests, fractions = sheets.get("washing", assays), None
    if tests is not assays:
        washed = {*rules.weighted_by, *rules.weighted_by.values()}
        tests.rules = replace(rules, variables={n: own for n, own in rules.variables.items() if n in washed}, parts=())
        assays.rules = replace(rules, variables={n: own for n, own in rules.variables.items() if n not in washed})
    for sheet in dict.fromkeys([*intervals, tests]):
        match_holes(sheet, collars)
        read_depths(sheet)
        if sheet in (assays, tests):
            read_values(sheet)
        if sheet is log:
            sheet.read_text("lithology", sheet.table.require("lithology", code))
        if sheet is tests and washing:
            fractions = combine_fractions(sheet, washing)
        check_sequence(sheet, lengths)
    if log:
        bridge_lost_core(log, modelled_codes)
    report_unweighted(tests)
    if tests is not assays:
        assays.rows = with_products(assays.rows, tests)
    ends = pd.concat([lengths, *(sheet.rows.set_index("hole")["to"] for sheet in intervals)]).groupby(level=0).max()

    if "survey" in sheets:
        match_holes(sheets["survey"], collars)
    surveys, kickoffs = read_directions(sheets, ends)
    doubt_datums(collars, ends, surveys.groupby("hole")["dip"].first())
    campaigns = read_campaigns(sheets)
    for role, sheet in sheets.items():
        ask_about_unread(sheet, role)

    stated = collars.rows["length"]
    lithology = None if log is None else log.rows[["hole", "from", "to", "lithology"]]
    drillholes = Drillholes(
        collars.rows.assign(
            length=np.fmax(stated, collars.rows["hole"].map(ends)), length_is_stated=stated.notna()
        ).sort_values("hole"),
        surveys,
        assays.rows.drop(columns="lithology", errors="ignore"),
        None if lithology is None else lithology.assign(code=lithology["lithology"].map(name_key)),
        {role: sheet.table.name for role, sheet in (sheets | ({"lithology": log} if log else {})).items()},
        fractions=fractions,
        kickoffs=kickoffs,
        lost_core=rules.lost_core,
        campaigns=campaigns,
    )
    return drillholes, sheets


def doubts_of_lengths(sheets: Sequence[Sheet], unit: str, crs: str | None) -> Iterator[Finding]:
    """Lengths that give no unit, in tables that speak of another system than the one they are taken in."""
    said = []
    read = [(sheet, role, given) for sheet in sheets for role, given in sheet.units.items() if role in _LENGTHS]
    read = [(sheet, role, given) for sheet, role, given in read if role in sheet.table.columns]
    for sheet in sheets:
        said += [(f"{sheet.table.columns[r]} in {sheet.table.name}", given) for s, r, given in read if s is sheet]
        said += [
            (f"the title of {sheet.table.name}", word) for word in re.findall(r"[^\W\d]{4,}|\bft\b", sheet.table.titles)
        ]
        for header in sheet.table.unused():
            if header not in sheet.table.known_unused and re.search(
                r"(units?|uom|unidad|unite|einheit)$", header_key(header)
            ):
                said += [
                    (f"the column {header} of {sheet.table.name}", cell) for cell in sheet.table.cells[header].unique()
                ]
    other = [
        (where, known.name)
        for where, text in said
        if (known := unit_of(text)) and known.quantity == LENGTH and not are_of_one_system(known.name, unit)
    ]
    placed = [role for role in "xy" if crs]
    bare = [sheet.table.columns[role] for sheet, role, given in read if not given and role not in placed]
    if not bare:
        return
    taken = f"{listing(dict.fromkeys(bare))} give no unit, and would be taken as {unit}, though"
    remedy = (
        "If that is wrong, set data.length_unit. If it is right, say so in their headers or under the table's `units`."
    )
    systems = [each for each in (*(sheet.table.crs for sheet in sheets), crs) if each and system(each).is_projected]
    in_feet = [each for each in systems if not are_of_one_system(Projection(each).unit_in(None), "m")]
    # Metres are the default, so beside a system in feet they are more often an oversight than a choice.
    if in_feet and unit == "m" and sheets[0].rules.repairs.unlikely_values == "error":
        yield Finding("error", UNIT_DOUBTED, f"{taken} {system(in_feet[0]).name} is in feet. {remedy}")
    elif other:
        yield Finding(
            "warning", UNIT_DOUBTED, f"{taken.replace('would be', 'are')} {other[0][0]} has {other[0][1]}. {remedy}"
        )
