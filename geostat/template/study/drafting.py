"""Writing a first study file from a geologist's files: what each is, and what it holds."""

import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import QUESTION, Finding
from geostat.core.geometry.spacing import hole_spacing, remoteness, sparse_spacing
from geostat.core.rounding import significant
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import LENGTH, METRES, are_of_one_system, is_a, physical_bounds
from geostat.mining.drillholes.compositing import Weighting, average
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.places import read_points
from geostat.mining.drillholes.reading import check_drillholes
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.files import companions
from geostat.mining.files.headers import header_key, with_role
from geostat.mining.files.projection import Projection, degrees_in, read_plan, utm_zone
from geostat.mining.files.selection import as_read
from geostat.mining.files.tables import Table
from geostat.template.study.loading import CHOOSE_THE_ORE
from geostat.template.study.scaffold import refuse_to_replace
from geostat.template.study.sorting import (
    DENSITIES,
    PROXIMATE,
    FilesByRole,
    Variables,
    groupings,
    has,
    restatements,
    sort_files,
    variables_of,
)

_SEAM_CODES = {"c", "co", "coal", "seam", "lignite"}
_MOST_BLOCKS_ACROSS = 150
_TABLES = ("samples", "collar", "survey", "assay", "lithology", "density")
_REMOTE, _LONELY = 3.0, 5.0


def draft_study(folder: Path, paths: list[Path]) -> list[str]:
    """Copy the files into the folder and write its study.yml. Returns what there is to tell of them."""
    found = sort_files(paths)
    text = "\n".join([*_lines(folder.resolve().name or "Study", found), ""])
    names = {source["file"] for source in (*found.sources.values(), *(source for source, _ in found.spare))}
    used = [path for path in dict.fromkeys(paths) if path.name in names]
    copies = [each for path in used for each in (path, *companions(path))]
    copies = [path for path in copies if path.resolve() != (folder / path.name).resolve()]
    refuse_to_replace([folder / "study.yml", *(folder / path.name for path in copies)])
    folder.mkdir(parents=True, exist_ok=True)
    for path in copies:
        shutil.copyfile(path, folder / path.name)
    (folder / "study.yml").write_text(text, encoding="utf-8")
    blanks = ["the density", "the production rate"]
    if f"lithology:  # {CHOOSE_THE_ORE}" in text:
        blanks.insert(0, "the codes that are ore")
    return [*found.said, f"Fill in {listing(blanks)} in {folder / 'study.yml'}."]


def _flow(value: object) -> str:
    """JSON is YAML, and quotes whatever a header holds."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def _file(source: dict[str, str]) -> str:
    return _flow(source if len(source) > 1 else source["file"])


def _lines(title: str, found: FilesByRole) -> list[str]:
    tables = found.tables
    located, measured = tables.get("collar") or tables["samples"], tables.get("assay") or tables["samples"]
    degrees, unit = degrees_in(located), _length_unit(tables)
    projection = Projection(None if degrees is None else utm_zone(*degrees), unit or "m")
    places, variables = places_in(located, projection), variables_of(measured)
    thickness = _thickness(measured, variables) if "collar" not in tables else None
    variables = {name: variable for name, variable in variables.items() if name != thickness}
    repeats = restatements(measured, variables)
    kept = {name: variable for name, variable in variables.items() if name not in repeats}
    holes, questions = _trial_reading(found, kept, projection)
    codes = logged_codes(holes, kept)
    seam_codes = [code for code in codes.index if code.lower() in _SEAM_CODES]
    is_seam = bool(seam_codes or thickness) or _looks_flat(measured, drilled="collar" in tables)

    lines = [
        "# Fill in the blank values, then: geostat check study.yml",
        "format: 1",
        f"title: {_flow(title)}",
        "",
        "data:",
    ]
    lines += [f"  {role}: {_file(found.sources[role])}" for role in _TABLES if role in tables]
    lines += [f"  # Not used yet: {_file(source)}; {_one_line(why)}." for source, why in found.spare]
    lines += [f"  # QUESTION: {_one_line(question)}" for question in questions]
    doubt = "" if unit else "; CHECK IT, since no header gives one"
    lines += [f"  length_unit: {projection.length_unit}  # m or ft, for lengths here and those with no unit{doubt}"]
    if projection.crs:
        lines += [f"  crs: {_flow(projection.crs)}  # the UTM zone of the holes, which are in longitude and latitude"]
    elif {"boundary", "topography"} & set(found.sources):
        lines += ['  # crs: "EPSG:32616"  # the holes\' own system, if the boundary or the topography is in another']
    if seam_codes:
        lines += ["  barren: []  # holes that found no seam"]
    far = places.index[places["far"]].unique()
    if len(far):
        found.said.append(f"Far from the other holes: {listing(far, 40)}. Check their coordinates.")
        lines += [f"  # Far from the other holes; list under `abandoned` any that are not wanted: {_flow(list(far))}"]
    if seam_codes or len(far):
        lines += ["  abandoned: []  # holes that tell nothing"]

    lines += ["", "variables:  # remove any that are not to be modelled, and give each its unit"]
    for name, variable in variables.items():
        line = f"{_flow(name)}: {_flow(variable)}"
        lines.append(f"  # {line}  # left out: it only restates {repeats[name]}" if name in repeats else f"  {line}")
    if set(PROXIMATE) <= set(kept):
        lines += ["", "composition:  # these are kept summing to 100", f"  parts: [{', '.join(PROXIMATE)}]"]

    kind = "seam" if is_seam else "volume"
    lines += ["", "model:", f"  kind: {kind}  # seam: thickness and qualities in plan; volume: 3-D blocks"]
    if thickness:
        lines += [f"  thickness: {_flow(variables_of(measured)[thickness]['column'])}"]
    if len(codes):
        listed = _code_lines(codes, kept, projection.length_unit)
        found.said += [f"The log has {counted(len(codes), 'code')}:", *(f"  {line}" for line in listed)]
        lines += [f"  # {line}" for line in listed]
        chosen = f"{_flow(seam_codes)}  # the codes that are the seam"
        lines += [f"  lithology: {chosen if seam_codes else f' # {CHOOSE_THE_ORE} that are ore, as [A, B]'}"]
    if "boundary" in found.sources:
        lines += [f"  boundary: {{file: {_file(found.sources['boundary'])}}}"]
    if "topography" in found.sources:
        lines += [f"  topography: {_file(found.sources['topography'])}"]
    lines += _size_lines(places[~places["far"]], is_seam)
    measures = "".join(f"; or {name}, which was measured" for name in kept if DENSITIES.fullmatch(header_key(name)))
    lines += [f"  density:  # t/m3, in situ{measures}"]
    lines += _offered_domains(found, tables.get("lithology", measured), measured, kept)
    return [*lines, "", "classification:", "  annual_tonnes:  # the production rate that the categories are tested on"]


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _offered_domains(found: FilesByRole, log: Table, measured: Table, variables: Variables) -> list[str]:
    """`log` is the table that `domains.column` reads."""
    lines = []
    graded = [variable["column"] for variable in variables.values() if variable["unit"]]
    for table in [log] if log is measured else [log, measured]:
        for header, codes in groupings(table).items():
            if header in graded:
                continue
            held = listing(map(_flow, codes), 6)
            found.said.append(f"{header} in {table.name} could give domains or zones: {held}")
            how = "" if table is log else f"; first give {table.name} as the lithology table"
            lines.append(f"# domains: {{column: {_flow(header)}}}  # {held}{how}")
    return ["", "# Columns that could part the deposit into domains, or into zones:", *lines] if lines else []


def _length_unit(tables: dict[str, Table]) -> str | None:
    """Metres or feet, as the first header with a unit has it. Those of x come first, since areas rest on them."""
    for role in ("x", "to", "thickness", "z", "length", "at"):
        for table in tables.values():
            for unit in (table.unit(header) for header in with_role(table.cells, role)):
                if is_a(unit, LENGTH):
                    return next(each for each in METRES if are_of_one_system(each, unit))
    return None


def _thickness(table: Table, variables: Variables) -> str | None:
    """A column such as THICK_SEAM2, if it is the only one."""
    names = [name for name in variables if "thick" in name]
    return names[0] if len(names) == 1 and not has(table, "thickness") else None


def _looks_flat(measured: Table, drilled: bool) -> bool:
    """Holes with an assay or two have sampled a seam, and so have points with a thickness or with one level."""
    if drilled:
        return bool(measured.cells[measured.require("hole")].value_counts().median() <= 2)
    return has(measured, "thickness") or not has(measured, "z") or measured.cells[measured.require("z")].nunique() == 1


def _size_lines(places: pd.DataFrame, is_seam: bool) -> list[str]:
    """Where a few scout holes ring a dense pattern, the pattern sets the sizes."""
    widest = sparse_spacing(places)
    spacing = min(widest, 2.5 * hole_spacing(places))
    block = _round_size(max(spacing / 3, np.ptp(places[["x", "y"]].to_numpy(), axis=0).max() / _MOST_BLOCKS_ACROSS))
    sizes = [block, block] if is_seam else [block, block, _round_size(block / 2.1)]
    lines = [f"  block: [{', '.join(f'{size:g}' for size in sizes)}]  # about a third of the hole spacing"]
    if not is_seam and spacing < widest:
        reach = _round_size(0.75 * spacing)
        lines.append(
            f"  distance: [{reach:g}, {reach / 2:g}]  # how far the ore reaches from a hole, across and in height"
        )
    return lines


def _round_size(size: float) -> float:
    sizes = np.outer(10.0 ** np.arange(-1, 5), (1, 2, 2.5, 5)).ravel()
    return float(sizes[np.abs(np.log(sizes / size)).argmin()])


def _code_lines(codes: pd.DataFrame, variables: Variables, unit: str) -> list[str]:
    table = codes.set_axis([_flow(code) for code in codes.index]).rename_axis("code").reset_index()
    names = {f"mean {name}": f"{name} {variable['unit']}".strip() for name, variable in variables.items()}
    formats = dict.fromkeys(names, significant) | dict.fromkeys(["length", "assayed"], "{:,.1f}".format)
    headers = ["code", "holes", f"logged {unit}", f"assayed {unit}", *names.values()]
    return str(table.to_string(index=False, header=headers, formatters=formats, na_rep="-")).splitlines()


def places_in(table: Table, projection: Projection) -> pd.DataFrame:
    """x and y by the name of the hole or the row, and whether it is `far` from the rest."""
    x, y = (numbers.values for numbers in read_plan(table, projection, MISSING_NUMBERS[1:], lambda _: None).values())
    names = table.cells[header] if (header := table.find("hole")) else [f"row {row}" for row in table.cells.index]
    places = pd.DataFrame({"x": x, "y": y}, list(names)).dropna()
    if places.empty:
        raise InputError(f"{table.name} has no row with two coordinates that can be read.")
    xy = places.to_numpy()
    distinct = np.unique(xy, axis=0)
    gaps = KDTree(distinct).query(xy, k=[min(5, len(distinct))])[0][:, 0]
    return places.assign(far=(remoteness(xy) > _REMOTE) & (gaps > _LONELY * np.median(gaps)))


def _trial_reading(
    found: FilesByRole, variables: Variables, projection: Projection
) -> tuple[Drillholes | None, list[str]]:
    """The holes, as far as they can be read before any repair is chosen; and the questions that the tables raise."""
    columns = {name: AssayColumn(v["column"], v["unit"], physical_bounds(v["unit"])) for name, v in variables.items()}
    repairs = Repairs(unlikely_values="keep", unknown_units="ignore")
    rules = Rules(columns, projection.length_unit, repairs=repairs, crs=projection.crs, dip_from="horizontal")
    tables = {
        role: replace(
            table,
            columns=dict(found.sources[role].get("columns", {})),
            stated_roles=found.sources[role].get("columns", ()),
        )
        for role, table in found.tables.items()
        if role in ("collar", "assay", "lithology", "survey", "samples")
    }
    points, holes, findings = tables.pop("samples", None), None, list[Finding]()
    try:
        with warnings.catch_warnings(action="ignore"):
            if "collar" in tables and "assay" in tables:
                is_logged = has(tables.get("lithology", tables["assay"]), "lithology")
                holes = check_drillholes(tables, rules, findings, logged=is_logged)[0]
            elif points:
                lengths = {role: header for role in ("thickness", "depth") if (header := points.find(role))}
                read_points(Sheet(points, rules, findings), "xyz" if has(points, "z") else "xy", lengths, None)
                tables = {"samples": points}
    except InputError as error:
        findings.append(Finding("error", QUESTION, str(error)))
    questions = [str(finding) for finding in findings if finding.code == QUESTION]
    found.said += [f"{table.name}: {as_read(table.uses())}" for table in tables.values()]
    found.said += [f"Question: {question}" for question in questions]
    return holes, questions


def logged_codes(holes: Drillholes | None, variables: Variables) -> pd.DataFrame:
    """For each code of the log: its holes, its length, how much of that is assayed, and each mean grade by length."""
    if holes is None or holes.lithology is None:
        return pd.DataFrame()
    log = pd.DataFrame(holes.lithology).query("code != ''")
    means, assayed = average(holes.assays, list(variables), log, Weighting(None, [], []), log["code"].to_numpy())
    by_code = log.assign(length=log["to"] - log["from"]).groupby("code")
    summary = by_code.agg(name=("lithology", "first"), holes=("hole", "nunique"), length=("length", "sum"))
    table = summary.assign(assayed=assayed.max(axis=1)).join(means.add_prefix("mean "))
    return table.sort_values("length", ascending=False).set_index("name")
