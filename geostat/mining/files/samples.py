"""A table of samples as a DataFrame, for use outside a study."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from geostat.core.errors import counted, warn
from geostat.core.findings import abridged
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.mining.files.headers import with_role
from geostat.mining.files.tables import open_table


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: Collection[str | float] = MISSING_NUMBERS,
) -> pd.DataFrame:
    """Read CSV, Excel, Parquet, GeoEAS, GSLIB or SGeMS points.

    Columns recognised as `hole`, `x`, `y`, `z`, `from` and `to` get those names; the rest keep their headers, and
    `attrs["columns"]` holds the mapping, and `attrs["units"]` any units that the file gives. Hole names, and
    columns with any word in them, stay text. "<0.01" becomes half that limit, with a warning.

    Parameters
    ----------
    sheet, encoding, decimal
        Needed only where the file leaves them open; the error then says so.
    missing
        Codes for a missing value, beside blanks, words such as NS, and 1E31. They do not apply to coordinates.

    Examples
    --------
    >>> samples = gs.read_table("pits.xlsx", sheet="2026")  # doctest: +SKIP
    """
    table = open_table(Path(path), sheet=sheet, encoding=encoding, decimal=decimal)
    for finding in abridged(finding for finding in table.findings if finding.severity != "note"):
        warn(finding.code, str(finding))
    candidates = {role: with_role(table.cells, role) for role in ("hole", "x", "y", "z", "from", "to")}
    roles = {found[0]: role for role, found in candidates.items() if len(found) == 1}
    columns, units = {}, {}
    for header in table.cells:
        name, text = roles.get(header, header.replace("\0", "_")), table.cells[header].astype(str).to_numpy()
        numbers = None if name == "hole" else table.numbers(header, () if name in ("x", "y", "z") else missing)
        if numbers is None or numbers.unreadable.any():
            columns[name] = text
            if numbers is not None and numbers.unreadable.sum() < np.isfinite(numbers.values).sum():
                row = numbers.unreadable.argmax()
                warn(
                    "not-a-number",
                    f"{table.name}, row {table.cells.index[row]}: {header} stays text for {text[row]!r}.",
                )
            continue
        values, units[name] = numbers.values, table.usual_unit(header, numbers)
        if (numbers.units != "").any():
            values = table.converted(header, numbers, units[name], lambda note: warn(note.code, str(note)))
        columns[name] = np.where(numbers.below, values / 2, values)
        if limited := int((numbers.below | numbers.above).sum()):
            rule = "one below it is half the limit, one above it the limit"
            warn("detection-limit", f"{table.name}: {counted(limited, 'value')} of {header} beyond a limit: {rule}.")
    frame = pd.DataFrame(columns)
    frame.attrs["columns"] = {role: header for header, role in roles.items()}
    frame.attrs["units"] = {name: unit for name, unit in units.items() if unit}
    return frame
