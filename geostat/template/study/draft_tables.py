"""What a geologist's files are, and what they hold, for a first study file."""

import re
import warnings
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.errors import InputError, listing
from geostat.core.geometry.spacing import remoteness
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import physical_bounds
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.mining.drillholes.compositing import Weighting, average
from geostat.mining.drillholes.reading import check_drillholes
from geostat.mining.drillholes.rules import AssayColumn, Repairs, Rules
from geostat.mining.files.files import require_readable
from geostat.mining.files.formats import WORKBOOKS, sheet_names
from geostat.mining.files.headers import header_key, is_known, split_unit, with_role
from geostat.mining.files.heights import raster_driver
from geostat.mining.files.polygons import is_vector_file
from geostat.mining.files.projection import Projection, read_plan
from geostat.mining.files.tables import Table, open_table
from geostat.template.study.schema.study import is_taken

PROXIMATE = ("moisture", "ash", "fixed_carbon", "volatile_matter")
_NOT_A_GRADE = re.compile(
    r"(sample|samp|lab|identification)?(ids?|no|number|num)|sample|year|date|index|column\d+|muestra|amostra|echantillon|"
    r"probe|проба|interval|width"
)
_MESHES = (".ply", ".stl", ".obj", ".dxf", ".dtm", ".omf")
_PARTS_OF_OTHERS = (".shx", ".dbf", ".prj", ".cpg", ".tfw")
_REMOTE, _LONELY = 3.0, 5.0

Variables = dict[str, dict[str, str]]


@dataclass
class FilesByRole:
    """Files by their role, as a study file would name them."""

    sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    said: list[str] = field(default_factory=list)

    def add(self, role: str, name: str, source: dict[str, Any], table: Table | None = None) -> None:
        what = f"{role} table" if table else role
        if role in self.sources:
            first = self.tables[role].name if role in self.tables else self.sources[role]["file"]
            raise InputError(f"{name} and {first} both look like the {what}. Give one of them.")
        self.sources[role] = source
        if table:
            self.tables[role] = table
        self.said.append(f"{name} is the {what}")


def sort_files(paths: list[Path]) -> FilesByRole:
    found, tables = FilesByRole(), []
    for path in dict.fromkeys(paths):
        require_readable(path)
        ending = path.suffix.lower()
        if ending in _MESHES:
            found.said.append(f"{path.name} is left out: meshes are not read")
        elif is_vector_file(path) or ending in (".geojson", ".json", ".str"):
            found.add("boundary", path.name, {"file": path.name})
        elif raster_driver(path):
            found.add("topography", path.name, {"file": path.name})
        elif ending not in _PARTS_OF_OTHERS:
            for sheet in sheet_names(path) if ending in WORKBOOKS else [None]:
                source = {"file": path.name, "sheet": sheet} if sheet else {"file": path.name}
                tables.append((open_table(path, sheet=sheet), source))
    drilled = any(has(table, "hole", "from", "to") for table, _ in tables)
    for table, source in tables:
        if role := _role(table, drilled, len(tables) == 1):
            found.add(role, table.name, source, table)
        else:
            found.said.append(
                f"{table.name} is left out: no coordinates, intervals or angles among {listing(table.cells)}"
            )
    if "samples" not in found.tables and not {"collar", "assay"} <= set(found.tables):
        raise InputError(f"A study needs a collar and an assay table, or one of points. {'; '.join(found.said)}.")
    return found


def has(table: Table, *roles: str) -> bool:
    return all(with_role(table.cells, role) for role in roles)


def _role(table: Table, drilled: bool, alone: bool) -> str | None:
    if has(table, "hole", "from", "to"):
        return "assay" if variables_of(table) else "lithology"
    if has(table, "x", "y") or has(table, "longitude", "latitude"):
        if drilled and has(table, "hole"):
            return "collar"
        if alone or has(table, "hole") or has(table, "thickness") or variables_of(table):
            return "samples"
        return "topography" if has(table, "z") and table.cells[table.require("z")].nunique() > 1 else "boundary"
    return "survey" if has(table, "hole", "dip", "azimuth") else None


def variables_of(table: Table) -> Variables:
    variables: Variables = {}
    for header in table.cells:
        bare = split_unit(header.split(" variable,")[0])[0]
        if is_known(header) or _NOT_A_GRADE.fullmatch(header_key(bare)):
            continue
        numbers = table.numbers(header, MISSING_NUMBERS)
        if np.isfinite(numbers.values).sum() <= numbers.unreadable.sum():
            continue
        name = re.sub(r"\W+", "_", bare.lower()).strip("_")[:36]
        name = name if name[:1].isalpha() else f"v{name}"
        while name in variables or is_taken(name):
            name += "_2"
        usual = "%" if name in PROXIMATE else ""
        variables[name] = {"unit": table.usual_unit(header, numbers) or usual, "column": header}
    return variables


def restatements(table: Table, variables: Variables) -> dict[str, str]:
    """Columns that rank the samples as an earlier one does, such as a grade in a second unit, each with that one."""
    values = {name: table.numbers(variable["column"], MISSING_NUMBERS).values for name, variable in variables.items()}
    ranks = pd.DataFrame(values).corr("spearman", min_periods=LEAST_SAMPLES).abs()
    return {second: first for first, second in combinations(variables, 2) if ranks.loc[first, second] > 0.9999}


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


def logged_codes(tables: dict[str, Table], variables: Variables, projection: Projection) -> pd.DataFrame:
    """For each code of the log: its holes, its length, how much of that is assayed, and each mean grade by length."""
    if "collar" not in tables or not has(tables.get("lithology", tables["assay"]), "lithology"):
        return pd.DataFrame()
    columns = {name: AssayColumn(v["column"], v["unit"], physical_bounds(v["unit"])) for name, v in variables.items()}
    repairs = Repairs(unread_directions="vertical", unlikely_values="keep", unknown_units="ignore")
    rules = Rules(columns, projection.length_unit, repairs=repairs, crs=projection.crs, dip_from="horizontal")
    own = {
        role: replace(table, columns={}) for role, table in tables.items() if role in ("collar", "assay", "lithology")
    }
    with warnings.catch_warnings(action="ignore"):
        holes = check_drillholes(own, rules, [], logged=True)[0]
    log = pd.DataFrame(holes.lithology).query("code != ''")
    means, assayed = average(holes.assays, list(variables), log, Weighting(None, [], []), log["code"].to_numpy())
    by_code = log.assign(length=log["to"] - log["from"]).groupby("code")
    summary = by_code.agg(name=("lithology", "first"), holes=("hole", "nunique"), length=("length", "sum"))
    table = summary.assign(assayed=assayed.max(axis=1)).join(means.add_prefix("mean "))
    return table.sort_values("length", ascending=False).set_index("name")
