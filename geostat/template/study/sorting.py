"""What each of a geologist's files is, and which columns of its tables are variables."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, listing
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import factor
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.mining.drillholes.angles import like_angles
from geostat.mining.drillholes.unread import odd_kinds
from geostat.mining.files.drawn_surfaces import has_faces, overhangs
from geostat.mining.files.files import require_readable
from geostat.mining.files.formats import WORKBOOKS, sheet_names
from geostat.mining.files.headers import header_key, is_known, split_unit, with_role
from geostat.mining.files.heights import raster_driver
from geostat.mining.files.polygons import is_vector_file
from geostat.mining.files.tables import Table, open_table
from geostat.mining.files.wireframes import mesh_format, read_mesh
from geostat.template.study.schema.study import is_taken

PROXIMATE = ("moisture", "ash", "fixed_carbon", "volatile_matter")
DENSITIES = re.compile(r"(bulk|insitu)?(rd|sg|dens(ity|idad|idade|ite)?|dichte|плотность)")
_NOT_A_GRADE = re.compile(
    r"(sample|samp|lab|identification|log|row|record|batch|object)?(ids?|no|number|num)|sample|year|date|index|"
    r"column\d+|muestra|amostra|echantillon|probe|проба|interval|width"
)
_NUMBERS_SOMETHING = re.compile(r"(?i:[\W_](id|no|num|number|code|key|flag))$|[a-z]ID$")
_PARTS_OF_OTHERS = (".shx", ".dbf", ".prj", ".cpg", ".tfw")
_MOST_DOMAINS = 30

Source = dict[str, Any]
Variables = dict[str, dict[str, Any]]


@dataclass
class FilesByRole:
    """Files by their role, as a study file would name them."""

    sources: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    spare: list[tuple[Source, str]] = field(default_factory=list)
    """Those that the draft does not use, each with what it may be."""
    said: list[str] = field(default_factory=list)

    def add(self, role: str, name: str, source: Source, table: Table | None = None) -> None:
        what = f"{role} table" if table else role
        if role in self.sources:
            first = self.tables[role].name if role in self.tables else self.sources[role]["file"]
            self.set_aside(name, source, f"it may be the {what} too, but {first} is taken for that")
            return
        self.sources[role] = source
        if table:
            self.tables[role] = table
        self.said.append(f"{name} is the {what}")

    def set_aside(self, name: str, source: Source, why: str) -> None:
        self.spare.append((source, why))
        self.said.append(f"{name} is copied, but not used yet: {why}")


def sort_files(paths: list[Path]) -> FilesByRole:
    found, tables = FilesByRole(), list[tuple[Table, Source]]()
    strings_of_meshes = {path.with_suffix(".str") for path in paths if path.suffix.lower() == ".dtm"}
    for path in dict.fromkeys(paths):
        require_readable(path)
        ending, source = path.suffix.lower(), {"file": path.name}
        if mesh_format(path):
            found.set_aside(path.name, source, _use_of_a_mesh(path))
        elif ending in _PARTS_OF_OTHERS or path.with_suffix(ending) in strings_of_meshes:
            continue
        elif is_vector_file(path) or ending in (".geojson", ".json", ".str"):
            found.add("boundary", path.name, source)
        elif raster_driver(path):
            found.add("topography", path.name, source)
        else:
            tables += _tables_in(path, found)
    drilled = any(has(table, "hole", "from", "to") for table, _ in tables)
    # The likeliest table of assays comes first, and keeps that role.
    for table, source in sorted(tables, key=lambda pair: _likeness_to_assays(pair[0]), reverse=True):
        if role := _role(table, source, drilled, len(tables) == 1, "assay" in found.tables):
            found.add(role, table.name, source, table)
        else:
            found.set_aside(table.name, source, f"no coordinates, intervals or angles among {listing(table.cells)}")
    if "samples" not in found.tables and not {"collar", "assay"} <= set(found.tables):
        raise InputError(f"A study needs a collar and an assay table, or one of points. {'; '.join(found.said)}.")
    return found


def _tables_in(path: Path, found: FilesByRole) -> Iterator[tuple[Table, Source]]:
    for sheet in sheet_names(path) if path.suffix.lower() in WORKBOOKS else [None]:
        source = {"file": path.name, "sheet": sheet} if sheet else {"file": path.name}
        try:
            yield open_table(path, sheet=sheet), source
        except InputError as error:
            found.set_aside(f"{path.name} [{sheet}]" if sheet else path.name, source, str(error).rstrip("."))


def _use_of_a_mesh(path: Path) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            if not has_faces(path, None):
                return "it holds lines, so it may be model.boundary or model.topography"
            is_solid = overhangs(read_mesh(path).welded())
    except InputError as error:
        return str(error).rstrip(".")
    return "it is closed, so it may be model.solid" if is_solid else "it is a surface, so it may be model.topography"


def has(table: Table, *roles: str) -> bool:
    return all(with_role(table.cells, role) for role in roles)


def _likeness_to_assays(table: Table) -> tuple[int, int, bool]:
    """How many of its variables have a unit, and how many it has, but for densities; and that it is no log."""
    if not has(table, "hole", "from", "to"):
        return 0, 0, False
    grades = [own for name, own in variables_of(table).items() if not DENSITIES.fullmatch(header_key(name))]
    return sum(bool(own["unit"]) for own in grades), len(grades), not has(table, "lithology")


def _role(table: Table, source: Source, drilled: bool, alone: bool, has_assays: bool) -> str | None:
    """A survey whose headers are only like the usual ones gets them as the `columns` of its source."""
    if has(table, "hole", "from", "to") and not _is_only_a_survey(table):
        variables = variables_of(table)
        if not variables or (has_assays and has(table, "lithology")):
            return "lithology"
        return "density" if has_assays and all(DENSITIES.fullmatch(header_key(name)) for name in variables) else "assay"
    is_placed = has(table, "x", "y") or has(table, "longitude", "latitude")
    if is_placed and not (
        drilled and _is_only_a_survey(table) and table.cells[table.require("hole")].duplicated().any()
    ):
        if drilled and has(table, "hole"):
            return "collar"
        if alone or has(table, "hole") or has(table, "thickness") or variables_of(table):
            return "samples"
        return "topography" if has(table, "z") and table.cells[table.require("z")].nunique() > 1 else "boundary"
    if not (has(table, "hole") and _angles(table, "dip")):
        return None
    for role in ("dip", "azimuth"):
        if not has(table, role) and (headers := _angles(table, role)):
            table.columns[role] = source.setdefault("columns", {})[role] = headers[0]
    if not has(table, "at") and has(table, "from"):
        table.columns["at"] = source.setdefault("columns", {})["at"] = table.require("from")
    return "survey"


def _angles(table: Table, role: str) -> list[str]:
    return with_role(table.cells, role) or like_angles(table.cells, role)


def _is_only_a_survey(table: Table) -> bool:
    return has(table, "hole", "dip", "azimuth") and not has(table, "lithology") and not variables_of(table)


def variables_of(table: Table) -> Variables:
    """Columns of one element in units that convert are one variable, read from the sparsest first."""
    variables: Variables = {}
    counts = {}
    for header in table.cells:
        bare, _ = split_unit(header.split(" variable,")[0])
        if is_known(header) or _NOT_A_GRADE.fullmatch(header_key(bare)) or _NUMBERS_SOMETHING.search(bare):
            continue
        numbers = table.numbers(header, MISSING_NUMBERS)
        counts[header] = np.isfinite(numbers.values).sum()
        if counts[header] <= numbers.unreadable.sum():
            continue
        name = re.sub(r"\W+", "_", bare.lower()).strip("_")[:36]
        name = name if name[:1].isalpha() else f"v{name}"
        unit = table.usual_unit(header, numbers) or ("%" if name in PROXIMATE else "")
        earlier = variables.get(name)
        if earlier and unit and factor(unit, earlier["unit"]) and counts[header] != counts[first_column(earlier)]:
            earlier["column"] = sorted([*_columns(earlier), header], key=counts.__getitem__)
            continue
        while name in variables or is_taken(name):
            name += "_2"
        variables[name] = {"unit": unit, "column": header}
    return variables


def _columns(variable: dict[str, Any]) -> list[str]:
    return [variable["column"]] if isinstance(variable["column"], str) else list(variable["column"])


def first_column(variable: dict[str, Any]) -> str:
    return _columns(variable)[0]


def restatements(table: Table, variables: Variables) -> dict[str, str]:
    """Columns that rank the samples as an earlier one does, such as a grade in a second unit, each with that one."""
    values = {name: table.numbers(first_column(own), MISSING_NUMBERS).values for name, own in variables.items()}
    ranks = pd.DataFrame(values).corr("spearman", min_periods=LEAST_SAMPLES).abs()
    return {second: first for first, second in combinations(variables, 2) if ranks.loc[first, second] > 0.9999}


def groupings(table: Table) -> dict[str, list[str]]:
    """The columns of a few codes, which could be domains or zones, each with its codes."""
    found = {}
    for header in table.cells:
        counts = table.cells[header][table.cells[header] != ""].value_counts()
        has_another_role = is_known(header) and not with_role([header], "lithology")
        has_another_role |= table.subject_of_units(header) is not None
        has_another_role |= bool(odd_kinds(header, table.cells[header], of_samples=True))
        are_codes = all(
            len(code) <= 40 and not re.fullmatch(r"[<>]?-?\d*[.,]\d+|-?\d{4,}", code) for code in counts.index
        )
        if 2 <= len(counts) <= min(_MOST_DOMAINS, counts.sum() / 3) and are_codes and not has_another_role:
            found[header] = list(counts.index)
    return found
