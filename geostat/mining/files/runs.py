"""A run's tables: written so that a user's text stays text in a spreadsheet, and read back from any version."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, warn
from geostat.mining.files.seals import content_digest

FORMAT = 1
_DEVICES = ("con", "prn", "aux", "nul", *(f"{port}{number}" for port in ("com", "lpt") for number in range(10)))
_ROWS_AT_A_TIME = 50_000
_TEXTS = ("domain", "hole", "scenario", "message", "subject", "variable", "table")
_CATEGORIES = ("measured", "indicated", "measured+indicated", "inferred")
_NEEDED = {
    "statement": ("domain", "category", "tonnes", "tonnes_p05", "tonnes_p95"),
    "realizations": ("domain", "tonnes", "volume_m3"),
    "blocks": ("domain", "tonnes_within_limits", "x", "y"),
}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        formulas = [
            text for text in table[name].unique() if isinstance(text, str) and text.lstrip().startswith(tuple("=+-@"))
        ]
        table[name] = table[name].replace({text: f"'{text}" for text in formulas})
    texts = [
        *table.columns,
        *(text for _, column in table.select_dtypes(exclude="number").items() for text in column.unique()),
    ]
    # Excel takes a file for UTF-8 only by its mark, which other programs may stumble on.
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(map(_quoted, table.columns)) + "\n")
        # A blank line would be skipped by a reader, with its row.
        file.writelines(as_lines(table, ",", "" if table.shape[1] > 1 else '""'))


def portable_names(names: Iterable[str]) -> dict[str, str]:
    """For files and for a database's fields, to which Co is CO. Windows also keeps some names for its devices."""
    found, used = {}, set(_DEVICES)
    for name in names:
        found[name] = next(
            new for new in chain([name], (f"{name}_{n}" for n in count(2))) if new.casefold() not in used
        )
        used.add(found[name].casefold())
    return found


def as_lines(table: pd.DataFrame, separator: str, missing: str) -> Iterator[str]:
    """Many rows at a time, with numbers to ten figures."""
    for start in range(0, len(table) if table.shape[1] else 0, _ROWS_AT_A_TIME):
        texts = [_as_texts(column) for _, column in table.iloc[start : start + _ROWS_AT_A_TIME].items()]
        lines = pc.binary_join_element_wise(*texts, separator, null_handling="replace", null_replacement=missing)
        yield "\n".join(lines.to_pylist()) + "\n"


def _as_texts(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        return pa.array(_to_ten_figures(column.to_numpy(float, na_value=np.nan)), from_pandas=True).cast(pa.string())
    codes, values = pd.factorize(column.map(str, na_action="ignore") if column.dtype == object else column)
    return pa.array(list(map(_quoted, values)), pa.string()).take(pa.array(codes, mask=codes < 0))


def _to_ten_figures(values: Array) -> Array:
    with np.errstate(all="ignore"):
        places = 9 - np.floor(np.log10(np.abs(values)))
        scales = 10.0 ** np.abs(places)
        rounded = np.where(places > 0, np.rint(values * scales) / scales, np.rint(values / scales) * scales)
    # Higher powers of ten are not exact.
    is_extreme = (np.abs(places) > 22) & np.isfinite(places)
    rounded[is_extreme] = [float(f"{value:.10g}") for value in values[is_extreme]]
    return np.where(np.isfinite(places), rounded, values)


def _quoted(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(path, engine="xlsxwriter", engine_kwargs={"options": options}) as book:
        for name, table in tables.items():
            sheet = book.book.add_worksheet(name)
            # The general writer would still take "{=...}" for an array formula.
            sheet.add_write_handler(
                str,
                lambda sheet, row, column, text, *style: sheet.write_string(row, column, text, *style) if text else 0,
            )
            table.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.set_column(0, len(table.columns), 18)


@dataclass(frozen=True)
class RunResults:
    """`record` is as run.json has it."""

    record: dict[str, Any]
    statement: pd.DataFrame
    realizations: pd.DataFrame
    blocks: pd.DataFrame


def read_record(path: Path, name: object) -> dict[str, Any]:
    try:
        record = dict(json.loads(path.read_text(encoding="utf-8")))
        if record["format"] == FORMAT:
            return record | {key: dict(record[key]) for key in ("study", "inputs", "versions")}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not a run folder: it has no readable run.json.") from None
    raise InputError(f"{name} has format {record['format']}, and this geostat reads {FORMAT}. Upgrade geostat.")


def result_tables(folder: Path, record: dict[str, Any]) -> list[Path]:
    """Those that the run wrote, without any that its user put beside them. Before version 0.4 no record says which."""
    if "files" not in record:
        return sorted(folder.glob("results/*.csv"))
    return [folder / name for name in sorted(record["files"]) if re.fullmatch(r"results/[^/\\]+\.csv", name)]


def doubt_if_changed(path: Path, record: dict[str, Any], name: object) -> None:
    written = record.get("files", {}).get(f"results/{path.name}")
    if written and content_digest(path) != written:
        warn("changed-result", f"{name}: results/{path.name} is not as the run wrote it. Run its study again.")


def read_result(path: Path) -> pd.DataFrame:
    """Text is as it was before it was guarded against spreadsheets."""
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXTS, str), keep_default_na=False, na_values=[""])
    texts = [name for name in _TEXTS if name in table]
    return table.assign(
        **{name: table[name].str.replace(re.compile(r"^'(?=\s*[=+\-@])"), "", regex=True) for name in texts}
    )


def read_run(place_of: Callable[[str], Path], name: object) -> RunResults:
    """`place_of` finds a file of the run folder."""
    record, tables = read_record(place_of("run.json"), name), list[pd.DataFrame]()
    for table, columns in _NEEDED.items():
        try:
            tables.append(found := read_result(place_of(f"results/{table}.csv")))
            doubt_if_changed(place_of(f"results/{table}.csv"), record, name)
        except (OSError, ValueError):
            raise InputError(f"{name} has no readable results/{table}.csv. Run its study again.") from None
        wrong = [each for each in columns if each not in found]
        numeric = [each for each in columns if each in found and each not in ("domain", "category")]
        wrong += [each for each in numeric if len(found) and found[each].dtype.kind not in "if"]
        if table == "statement" and not wrong and not found["category"].isin(_CATEGORIES).all():
            wrong.append("category")
        if wrong and (len(tables[0]) or (table == "statement" and "tonnes" not in found)):
            raise InputError(
                f"{name}: results/{table}.csv is not as the run wrote it, since {listing(wrong)} cannot be read. "
                "Run its study again."
            )
    return RunResults(record, *tables)
