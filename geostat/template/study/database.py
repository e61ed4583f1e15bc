"""Reading and checking a study's tables."""

import warnings
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from geostat.core.errors import GeostatWarning, suggestion
from geostat.core.findings import UNIT_DOUBTED, DataError, Finding
from geostat.mining.coal import convert_calorific_value, in_situ_density, rebase_moisture
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.places import read_points
from geostat.mining.drillholes.reading import doubts_of_lengths, read_drillholes
from geostat.mining.drillholes.rules import Rules
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import name_key
from geostat.mining.files.tables import Table
from geostat.template.study import settings
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import SECTION_DENSITY, Study
from geostat.template.study.unit_checks import refuse_thicker_than_holes


@dataclass(frozen=True)
class Database:
    holes: Drillholes | None
    points: pd.DataFrame | None
    accounts: pd.DataFrame
    """For each table, the rows read, used and excluded."""
    columns: pd.DataFrame
    """Each header, with what it was read as."""
    holes_read: int
    samples_read: int
    gives_thickness_unit: bool = False
    """The tables say what unit the thicknesses, or the intervals, are in."""


def hole_options(study: Study, inputs: Inputs) -> dict[str, Any]:
    """The arguments of `read_drillholes`."""
    model = study.model
    rules = settings.reading_rules(study)
    sources = {role: getattr(study.data, role) for role in ("collar", "survey", "assay", "lithology")}
    keys = ("length_unit", "crs", "missing", "below_detection", "dip_down", "dip_from", "abandoned")
    return {
        **{
            role: inputs.copy_of(partial(inputs.table, source), "table", [source])
            for role, source in sources.items()
            if source
        },
        **{key: getattr(rules, key) for key in keys},
        "variables": rules.variables,
        "repairs": asdict(rules.repairs),
        "composition": study.composition and study.composition.model_dump(exclude={"partition"}),
        "code": study.domains.column,
        "logged": bool((model.lithology and not study.has_solids) or model.training_image or _needs_codes(study)),
        "weighted_by": settings.weighted_by(study),
        "washing": _washing(study, inputs),
        "lost_core": study.data.lost_core,
        "modelled_codes": _modelled_codes(study),
        "restate": partial(_converted, study),
        "remember": inputs.copy_of,
    }


def control_options(study: Study, inputs: Inputs) -> dict[str, Any]:
    """The arguments of `Checks.of_assays`."""
    keys = study.qaqc
    tables = {"standards": keys.standards, "blanks": keys.blanks, "duplicates": keys.duplicates}
    return {
        "variables": {name: {"unit": own.unit, "column": own.column} for name, own in study.variables.items()},
        **{kind: inputs.table(source) for kind, source in tables.items() if source},
        "certified": keys.model_dump()["certified"],
        "blank_limits": keys.blank_limits,
        "missing": study.data.missing,
    }


def read_database(study: Study, inputs: Inputs, findings: list[Finding], holes: Drillholes | None = None) -> Database:
    """All that is wrong with the rows goes into `findings`; only a table that cannot be read at all raises.

    `holes` are the study's, if they have been read already.
    """
    data = study.data
    points = None
    if data.collar and holes is None:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The tables raise", GeostatWarning)
                holes = read_drillholes(**hole_options(study, inputs))
        except DataError as error:
            holes = cast(Drillholes, error.read)
    sheets = dict(holes.sheets) if holes else {}
    if holes:
        findings += [found for found in holes.findings if not (data.samples and found.code == UNIT_DOUBTED)]
    if data.samples:
        sheets["samples"] = _read_points(study, inputs.table(data.samples), settings.reading_rules(study), findings)
        points = _converted(study, sheets["samples"].rows)
        sheets["samples"].table.require_stated_units_used()
        findings += doubts_of_lengths(list(sheets.values()), data.length_unit, data.crs)

    main = next(iter(sheets.values()))
    header = main.table.columns.get("hole")
    names = main.table.in_every_row(header) if header else []
    known = {name_key(name) for name in names}
    barren_in_one = [name for domain in study.domains.each.values() for name in domain.barren]
    for name in (*data.barren, *data.abandoned, *barren_in_one):
        if name_key(name) not in known:
            message = (
                "The study lists this hole as barren or abandoned, but the table "
                f"has none so named. {suggestion(name, names)}"
            )
            findings.append(Finding("error", "unknown-listed-hole", message, main.table.name, hole=name))
    columns = [(sheet.table.name, *use) for sheet in sheets.values() for use in sheet.table.uses()]
    return Database(
        holes,
        points,
        pd.DataFrame([{"table": sheet.table.name, **sheet.account()} for sheet in sheets.values()]),
        pd.DataFrame(columns, columns=["table", "read as", "header"]),
        len(known - {""}) if header else main.rows["hole"].nunique(),
        sum(len(sheets[role].table.cells) for role in ("assay", "samples") if role in sheets),
        any(sheet.units.get(role) for sheet in sheets.values() for role in ("thickness", "to")),
    )


def _modelled_codes(study: Study) -> list[str]:
    image = study.model.training_image
    of_domains = [code for codes in study.domains.codes.values() for code in codes]
    return [*study.model.lithology, *of_domains, *(image.codes if image else ())]


def _washing(study: Study, inputs: Inputs) -> dict[str, Any] | None:
    if (given := study.washing) is None:
        return None
    return given.model_dump() | {"table": inputs.table(given.table) if given.table else None}


def _needs_codes(study: Study) -> bool:
    """To tell its domains apart."""
    are_drawn = study.by_solids or all(domain.is_drawn for domain in study.domains.each.values())
    return bool(study.domains.column) or not are_drawn


def _read_points(study: Study, table: Table, rules: Rules, findings: list[Finding]) -> Sheet:
    model = study.model
    sheet = Sheet(table, rules, findings)
    lengths = {}
    if model.kind == "seam":
        if not isinstance(model.thickness, float) and (
            header := table.find("thickness", model.thickness, rules.length_unit)
        ):
            lengths["thickness"] = header
        if "roof" in table.columns and not model.depth:
            lengths["roof"] = table.require("roof")
        elif header := table.find("depth", model.depth, rules.length_unit):
            lengths["depth"] = header
    domain = study.domains.column or (table.require("lithology") if _needs_codes(study) else None)
    has_z = model.kind == "volume" or "roof" in lengths or ("depth" in lengths and table.find("z"))
    read_points(sheet, "xyz" if has_z else "xy", lengths, domain)
    if "thickness" in lengths:
        refuse_thicker_than_holes(sheet)
    return sheet


def _converted(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Calorific values in the study's unit, and qualities at the moisture that it reports."""
    table = table.assign(**{SECTION_DENSITY: np.nan}) if study.makes_section_density else table.copy()
    for name, variable in study.variables.items():
        if variable.convert_from:
            table[name] = convert_calorific_value(table[name], variable.convert_from, variable.unit)
    if coal := study.coal:
        for name in coal.rebase:
            table[name] = rebase_moisture(table[name], table[coal.moisture], coal.to_moisture)
        if coal.density:
            size = settings.in_tonnes_a_cubic_metre(study, coal.density)
            in_situ = in_situ_density(table[coal.density] * size, table[coal.moisture], coal.to_moisture)
            table[coal.density] = in_situ / size
        table[coal.moisture] = table[coal.moisture] * 0 + coal.to_moisture
    return table
