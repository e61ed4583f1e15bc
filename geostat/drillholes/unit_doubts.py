"""Lengths that give no unit, in tables that speak of another system than the one they are taken in."""

import re
from collections.abc import Iterator, Sequence

from geostat.drillholes.sheet import Sheet
from geostat.errors import listing
from geostat.findings import UNIT_DOUBTED, Finding
from geostat.io.headers import header_key
from geostat.units import LENGTH, are_of_one_system, unit_of

_LENGTHS = ("x", "y", "z", "length", "at", "from", "to", "thickness", "depth", "roof")


def doubts_of_lengths(sheets: Sequence[Sheet], unit: str, crs: str | None) -> Iterator[Finding]:
    said = []
    read = [(sheet, role, given) for sheet in sheets for role, given in sheet.units.items() if role in _LENGTHS]
    read = [(sheet, role, given) for sheet, role, given in read if role in sheet.table.columns]
    for sheet in sheets:
        said += [(f"{sheet.table.columns[r]} in {sheet.table.name}", given) for s, r, given in read if s is sheet]
        said += [
            (f"the title of {sheet.table.name}", word) for word in re.findall(r"[^\W\d]{4,}|\bft\b", sheet.table.titles)
        ]
        for header in sheet.table.cells:
            if re.search(r"(units?|uom|unidad|unite|einheit)$", header_key(header)):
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
    if other and bare:
        message = (
            f"{listing(dict.fromkeys(bare))} give no unit, and are taken as {unit}, though {other[0][0]} has "
            f"{other[0][1]}. "
            "If that is wrong, so are the tonnes: set data.length_unit. If it is right, say so in their headers or "
            "under the table's `units`."
        )
        yield Finding("warning", UNIT_DOUBTED, message)
