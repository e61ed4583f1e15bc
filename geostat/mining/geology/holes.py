"""From drillhole tables to samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args, get_type_hints

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.findings import SEE_FINDINGS, DataError, Finding, abridged, tell
from geostat.core.geometry.solids import Solid
from geostat.core.statistics.arguments import MISSING_NUMBERS, Names, names_of
from geostat.core.units import METRES, content, is_per_volume, physical_bounds
from geostat.mining.blocks.grades import Density
from geostat.mining.drillholes import compositing
from geostat.mining.drillholes.database import Drillholes, check_drillholes
from geostat.mining.drillholes.intercepts import GRAZING_DEGREES, seam_intercepts
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.drillholes.unit_doubts import doubts_of_lengths
from geostat.mining.files.headers import name_key
from geostat.mining.files.quantities import usual_unit
from geostat.mining.files.tables import Table, open_table, table_of
from geostat.mining.geology.wireframe import lengths_inside

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any] | Table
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
    rules = Rules(
        measured, require_choice(length_unit, METRES, "length_unit"), missing, below_detection, dip_down, abandoned
    )
    rules = replace(rules, repairs=_repairs(repairs or {}), crs=crs, dip_from=dip_from)
    for name, options in (("dip_down", "negative positive"), ("dip_from", "horizontal vertical")):
        require_choice(getattr(rules, name) or options.split()[0], options.split(), name)
    require_choice(below_detection, ("half", "limit", "zero", "missing"), "rule for below_detection")
    if composition:
        total, tolerance = composition.get("total", 100.0), composition.get("tolerance", 2.0)
        rules = replace(rules, parts=composition["parts"], total=total, sum_tolerance=tolerance)

    findings: list[Finding] = []
    holes, sheets = check_drillholes(tables, rules, findings, logged=logged or bool(code), code=code)
    for sheet in sheets.values():
        sheet.table.require_stated_units_used()
    findings += doubts_of_lengths(list(sheets.values()), length_unit, crs)
    units = {name: each.unit for name, each in measured.items()}
    holes = replace(holes, findings=findings, sheets=sheets, units=units, length_unit=length_unit)
    if any(each.severity == "error" for each in findings):
        error = DataError(findings, holes)
        error.add_note(_AS_ARGUMENTS)
        raise error
    if doubts := [each for each in findings if each.severity == "warning"]:
        first = next((each for each in doubts if each.is_grave), abridged(doubts)[0])
        warn(SEE_FINDINGS, f"The tables raise {counted(len(doubts), 'warning')}; read `.findings`. {first}")
    return replace(holes, assays=restate(holes.assays)) if restate else holes


def _table(role: str, source: Source) -> Table:
    if isinstance(source, Table):
        return source
    options: dict[str, Any] = dict(source) if isinstance(source, Mapping) else {"file": source}
    for key in options:
        require_choice(
            key, ("file", "sheet", "encoding", "decimal", "columns", "units", "crs"), f"option of the {role} table"
        )
    file, reading = options.get("file"), {key: options.get(key) for key in ("sheet", "encoding", "decimal")}
    if not isinstance(file, str | PathLike | pd.DataFrame):
        raise InputError(f"Give the {role} table as a path or a DataFrame; got {file!r:.60}.")
    table = table_of(file, role) if isinstance(file, pd.DataFrame) else open_table(Path(file), **reading)
    table.columns.update(options.get("columns", {}))
    table.stated_units, table.crs = options.get("units", {}), options.get("crs")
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


def composite(
    holes: Drillholes,
    length: float,
    *,
    lithology: Names = (),
    within: pd.DataFrame | Solid | None = None,
    density: str | Density | None = None,
    unsampled: Literal["ignore", "zero"] = "ignore",
    least_sampled: float = 0.5,
    short_ends: Literal["merge", "keep", "spread"] = "merge",
    partings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Average the assays over equal lengths of hole, so that every sample stands for as much rock.

    Composites start at a hole's first assay or, with a log, at each contact, and never reach across one.

    Parameters
    ----------
    lithology
        The codes to keep; by default all.
    within
        Or the lengths of hole to cut up: `hole`, `from`, `to`, and any columns to carry along. Or a solid, at
        whose wall the composites then break.
    density
        The variable that holds it. Assays then weigh by mass, and otherwise by length.
    unsampled, least_sampled, short_ends, partings
        As under `model.composite` in a study file.

    Returns
    -------
    A row for each composite: `hole`, `from`, `to`, `length`, its `sampled` length, each variable, and `x`, `y` and `z`
    at its middle. With a log it also has its `lithology`.

    Examples
    --------
    >>> collar = pd.DataFrame({"hole": ["A"], "x": 100, "y": 200, "z": 50})
    >>> assay = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 4], "Au": [2, 6]})
    >>> gs.composite(gs.read_drillholes(collar, assay, variables="Au"), length=2)[["z", "Au"]].values.tolist()
    [[49.0, 4.0], [47.0, 6.0]]
    """
    variables, assays = _variables(holes), holes.assays
    if not 0 < length < np.inf or not 0 <= least_sampled <= 1:
        raise InputError(f"Give a length above 0 and a least_sampled from 0 to 1; got {length!r}, {least_sampled!r}.")
    require_choice(unsampled, ("ignore", "zero"), "rule for unsampled lengths")
    if isinstance(within, Solid):
        within = _inside(holes, within, lithology)
    elif within is None and holes.lithology is None and not lithology:
        within = compositing.outer_ends(assays if unsampled == "zero" else assays.dropna(subset=variables, how="all"))
    elif within is None:
        log = _logged(holes, lithology)
        spelled, runs = dict(zip(log["code"], log["lithology"], strict=True)), compositing.runs(log, "code")
        runs = runs.drop(columns="code").assign(lithology=runs["code"].map(spelled))
        within = compositing.outer_ends(log) if partings else runs
    if partings:
        least, values = partings.get("thickness", 0.5), partings["values"]
        assays, filled = compositing.with_partings(assays, _logged(holes, lithology), least, values)
        listed = listing(f"{name} {value:g}" for name, value in values.items())
        tell(
            Finding(
                "note", "partings", f"{counted(len(filled), 'unassayed parting')} of {least:g} or more take {listed}."
            )
        )
    require_choice(short_ends, ("merge", "keep", "spread"), "rule for short ends")
    pieces = compositing.cut(within, length, short_ends)
    weights = weighting(assays, holes.units, density)
    table = compositing.composite(assays, variables, pieces, weights, unsampled=unsampled, least_sampled=least_sampled)
    kept = table[variables].notna().any(axis=1)
    if thin := int((~kept & (table["sampled"] > 1e-9)).sum()):
        message = (
            f"{counted(thin, 'composite')} with under {100 * least_sampled:.0f} % of the length assayed, not used."
        )
        held = f"They hold {table['sampled'][~kept].sum():,.4g} of assayed length."
        tell(Finding("note", "thin-composites", f"{message} {held}"))
    samples = _with_units(holes.located(table[kept].reset_index(drop=True)), holes)
    samples.attrs["drilled_length"] = float(holes.collars["length"].sum())
    return samples


def intercepts(
    holes: Drillholes, lithology: Names = (), *, barren: Sequence[str] = (), density: str | None = None
) -> pd.DataFrame:
    """One sample of a seam at each hole, for a model in plan.

    The seam is the intervals logged as `lithology`, or else all that was assayed. Its plies are added up, without the
    partings. Its `thickness` is vertical, from the hole's direction and the dip of the intercepts around it. A `barren`
    hole has zero thickness and no grades; any other hole with no intercept is left out, with a warning.

    Examples
    --------
    >>> collar = pd.DataFrame({"hole": ["A"], "x": 100, "y": 200, "z": 50})
    >>> assay = pd.DataFrame({"hole": "A", "from": [10, 11], "to": [11, 14], "ash": [20, 12]})
    >>> gs.intercepts(gs.read_drillholes(collar, assay, variables="ash"))[["thickness", "ash"]].values.tolist()
    [[4.0, 14.0]]
    """
    variables, collars = list(holes.units), holes.collars
    assayed = holes.assays.dropna(subset=variables, how="all") if variables else holes.assays
    plies = (_logged(holes, lithology) if lithology else assayed)[["hole", "from", "to"]]
    grades = compositing.composite_by_hole(
        holes.assays, variables, plies, weighting(holes.assays, holes.units, density)
    )
    cut = seam_intercepts(holes, plies).join(grades, on="hole")
    listed = (
        collars["hole"]
        .map(name_key)
        .isin([name_key(require_choice(str(name), set(collars["hole"]), "hole")) for name in barren])
    )
    if len(both := collars.loc[listed & collars["hole"].isin(cut["hole"]), "hole"]):
        raise InputError(f"{listing(both)}: listed as barren, but with an intercept. Mend one of the two.")
    stated = collars.set_index("hole")["length"].where(collars.set_index("hole")["length_is_stated"])
    for code, names, what in (
        (
            "no-intercept",
            collars.loc[~listed & ~collars["hole"].isin(cut["hole"]), "hole"],
            "no intercept, so left out. If the seam is absent there, list them as `barren`",
        ),
        (
            "minimum-thickness",
            cut.loc[cut["to"] >= cut["hole"].map(stated) - 0.01, "hole"],
            "the hole ends in the seam, so its thickness is only a minimum",
        ),
        (
            "grazing-hole",
            cut.loc[cut["angle"] < GRAZING_DEGREES, "hole"],
            "the hole runs nearly along the seam, so its thickness is unsure",
        ),
    ):
        if len(names):
            warn(code, f"{listing(names)}: {what}.")
    columns = ["hole", "x", "y", "thickness", "roof", "floor", *variables]
    table = pd.concat([cut[columns], collars.loc[listed, ["hole", "x", "y"]].assign(thickness=0.0)])
    return _with_units(table.sort_values("hole", ignore_index=True), holes)


def weighting(assays: pd.DataFrame, units: Mapping[str, str], density: str | Density | None) -> compositing.Weighting:
    rule = Density(0.0, require_choice(density, units, "variable"), 1.0) if isinstance(density, str) else density
    by_volume = [name for name, unit in units.items() if is_per_volume(unit) or name == density]
    densities = [name for name in by_volume if not content(units[name])]
    if rule is None or rule.variable is None:
        return compositing.Weighting(None, by_volume, densities)
    values = assays[rule.variable]
    return compositing.Weighting(
        np.asarray(rule.of({rule.variable: values.fillna(values.mean())})), by_volume, densities
    )


def _variables(holes: Drillholes) -> list[str]:
    if not isinstance(holes, Drillholes) or not holes.units:
        raise InputError("Give what `read_drillholes` returns, and name its `variables` there.")
    return list(holes.units)


def _inside(holes: Drillholes, solid: Solid, lithology: Names) -> pd.DataFrame:
    whole = holes.collars.assign(**{"from": 0.0, "to": holes.collars["length"]}).dropna(subset="to")
    spans = compositing.runs(_logged(holes, lithology).assign(ore=True), "ore") if lithology else whole
    if (inside := lengths_inside(holes, spans, [solid]).drop(columns="solid")).empty:
        raise InputError("No hole passes through the solid. Check its coordinates and their unit.")
    return inside


def _logged(holes: Drillholes, lithology: Names) -> pd.DataFrame:
    if (log := holes.lithology) is None:
        raise InputError("These holes have no log. Give read_drillholes a `lithology` table, or the `code` column.")
    spelled = dict(zip(log["code"], log["lithology"], strict=True))
    codes = [
        name_key(require_choice(spelled.get(name_key(str(each)), each), set(spelled.values()), "logged code"))
        for each in names_of(lithology)
    ]
    return log[log["code"].isin(codes)] if codes else log


def _with_units(samples: pd.DataFrame, holes: Drillholes) -> pd.DataFrame:
    samples.attrs = {"units": dict(holes.units), "length_unit": holes.length_unit}
    return samples
