"""Reading a laboratory's results for standards, blanks and duplicates. Each gives a row for a sample and a variable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, listing, require_choice, warn
from geostat.core.findings import tell
from geostat.core.units import factor
from geostat.mining.files.headers import header_key, name_key, split_unit, written_unit
from geostat.mining.files.tables import Table

_NAMES = "standard standardid standardname std stdid stdname crm crmid crmname reference material estandar name id"
_KINDS = "type duplicatetype duptype kind stage qaqctype qctype sampletype"
_RESULT = "result assay value measured grade reported"
_CERTIFIED = "certified cert certifiedvalue certvalue expected expectedvalue accepted recommended nominal target"
_DEVIATION = "sd 1sd stdev stddev standarddeviation sigma certifiedsd certsd expectedsd"
_ORIGINAL, _DUPLICATE = "original orig primary first 1 a", "duplicate dup dupl repeat rep check second 2 b"
DETECTION_LIMITS = 5
"""A blank fails above so many, and a pair of duplicates is too near to the limit below as many."""


@dataclass(frozen=True)
class Analyte:
    """`stems` are what a header may call it. If it is the study's only one, a header need not name it."""

    name: str
    unit: str
    stems: Sequence[str]
    is_alone: bool
    missing: Sequence[str | float]

    def header(self, table: Table, words: str, may_be_bare: bool = False, is_alone: bool = False) -> str | None:
        """As `Au`, if it may be bare; or else as `Au_dup`, `Duplicate Au` or `Duplicate`."""
        stems = [header_key(split_unit(stem)[0]) for stem in self.stems]
        keys = [key for word in words.split() for stem in stems for key in (stem + word, word + stem)]
        keys = [*(stems if may_be_bare else ()), *keys, *(words.split() if self.is_alone or is_alone else ())]
        return _one_of(table, keys)

    def values(self, table: Table, header: str, like: str | None = None) -> pd.DataFrame:
        """One below detection is half of that `limit`. A column with no unit has that of the one that it is `like`."""
        numbers, wanted = table.numbers(header, self.missing), written_unit(self.unit)
        if numbers.unreadable.any():
            cells = table.cells[header][numbers.unreadable]
            raise InputError(f"{table.name}, row {cells.index[0]}: {header} is {cells.iloc[0]!r}, not a number.")
        values = table.converted(header, numbers, wanted, tell) if wanted else numbers.values
        if like and not table.usual_unit(header, numbers):
            values = values * (factor(table.unit(like), wanted) or 1.0)
        is_below = numbers.below | (values < 0)
        limits = np.where(is_below, np.abs(values), np.nan)
        return pd.DataFrame({"value": np.where(is_below, limits / 2, values), "limit": limits}, table.cells.index)


def _one_of(table: Table, keys: Sequence[str]) -> str | None:
    for key in keys:
        found = [header for header in table.cells if header_key(split_unit(header)[0]) == key]
        found = [header for header in found if header not in table.known_unused]
        if len(found) > 1:
            raise InputError(
                f"{table.name}: {listing(map(repr, found))} could be the same thing. List all but one as `unused`."
            )
        if found:
            return str(found[0])
    return None


def _texts(table: Table, header: str, key: Callable[[str], str]) -> pd.Series:
    cells = table.cells[header].astype(str)
    return cells.groupby(cells.map(key)).transform("first")


def _results(table: Table, analytes: Sequence[Analyte], words: str) -> list[tuple[Analyte, str]]:
    found = [(analyte, header) for analyte in analytes if (header := analyte.header(table, words, may_be_bare=True))]
    if not found:
        names = listing(analyte.name for analyte in analytes)
        raise InputError(f"{table.name} has no column of any of {names}. It has {listing(table.cells, 20)}.")
    return found


def _joined(table: Table, parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(parts, names=["variable", "row"]).reset_index()
    if rows.empty:
        raise InputError(f"{table.name} has no result in any row.")
    return rows


def _detection_limit(rows: pd.DataFrame) -> float:
    """The usual one that is written, or else the lowest result."""
    return float(rows["limit"].median() if rows["limit"].notna().any() else rows["value"][rows["value"] > 0].min())


def read_standards(
    table: Table, analytes: Sequence[Analyte], certified: Mapping[str, Mapping[str, Mapping[str, float]]]
) -> pd.DataFrame:
    """A certificate that is given comes before the table's own."""
    if (named := _one_of(table, _NAMES.split())) is None:
        raise InputError(f"{table.name} needs a column `standard`, of their names. It has {listing(table.cells, 20)}.")
    names, parts, results = _texts(table, named, name_key), {}, _results(table, analytes, _RESULT)
    if (names == "").any():
        raise InputError(f"{table.name}, row {names.index[names == ''][0]}: {named} does not name the standard.")
    spellings = {name_key(name): name for name in names}
    certificates = {
        (require_choice(spellings.get(name_key(name), name), set(names), "standard"), variable): own
        for name, by_variable in certified.items()
        for variable, own in by_variable.items()
        if require_choice(variable, [analyte.name for analyte, _ in results], "variable of the standards")
    }
    for analyte, header in results:
        rows = analyte.values(table, header)[["value"]].assign(standard=names)
        for column, key, words in (("certified", "value", _CERTIFIED), ("sd", "sd", _DEVIATION)):
            given = pd.Series(
                [certificates.get((name, analyte.name), {}).get(key) for name in names], names.index, float
            )
            if beside := analyte.header(table, words, is_alone=len(results) == 1):
                written = analyte.values(table, beside, header)["value"]
                given = given.fillna(written).fillna(written.groupby(names).transform("first"))
            rows[column] = given
        rows, is_certified = rows[rows["value"].notna()], (rows[["certified", "sd"]] > 0).all(axis=1)
        if lacking := list(rows.loc[~is_certified, "standard"].unique()):
            message = (
                f"{table.name}: {listing(map(repr, lacking))} has no certified {analyte.name} and standard deviation"
            )
            _refuse_or_note(message, is_certified.any() or len(results) > 1, analyte.name)
        parts[analyte.name] = rows[is_certified[rows.index]]
    if all(rows.empty for rows in parts.values()):
        _refuse_or_note(
            f"{table.name}: no standard has a certified value and standard deviation", False, analytes[0].name
        )
    return _joined(table, parts)


def _refuse_or_note(message: str, can_go_on: bool, name: str) -> None:
    remedy = f"Give them in the columns `{name}_certified` and `{name}_sd`, or under `certified`."
    if not can_go_on:
        raise InputError(f"{message}. {remedy}")
    warn("uncertified-standard", f"{message}, so it is not checked for that. {remedy}")


def read_blanks(table: Table, analytes: Sequence[Analyte], limits: Mapping[str, float]) -> pd.DataFrame:
    parts, results = {}, _results(table, analytes, _RESULT)
    for name in limits:
        require_choice(name, [analyte.name for analyte, _ in results], "variable of the blanks")
    for analyte, header in results:
        rows = analyte.values(table, header).dropna(subset="value")
        parts[analyte.name] = rows.assign(limit=limits.get(analyte.name, DETECTION_LIMITS * _detection_limit(rows)))
    return _joined(table, parts)


def read_duplicates(table: Table, analytes: Sequence[Analyte]) -> pd.DataFrame:
    parts, kinds, results = {}, _one_of(table, _KINDS.split()), _results(table, analytes, _ORIGINAL)
    for analyte, first in results:
        if (second := analyte.header(table, _DUPLICATE, is_alone=len(results) == 1)) is None:
            continue
        originals, duplicates = analyte.values(table, first), analyte.values(table, second, first)
        rows = pd.DataFrame({"original": originals["value"], "duplicate": duplicates["value"]})
        limit = np.nan_to_num(pd.concat([originals, duplicates])["limit"].max())
        rows["is_used"] = rows.mean(axis=1) > DETECTION_LIMITS * limit
        parts[analyte.name] = rows.assign(kind=_texts(table, kinds, header_key) if kinds else "").dropna()
    if not parts:
        name = results[0][0].name
        raise InputError(f"{table.name} needs each pair in one row, as in the columns `{name}` and `{name}_dup`.")
    return _joined(table, parts)
