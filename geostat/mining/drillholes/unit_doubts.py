"""Lengths that give no unit, in tables that speak of another system than the one they are taken in."""

import re
from collections.abc import Iterator, Sequence

from geostat.core.errors import listing
from geostat.core.findings import UNIT_DOUBTED, Finding
from geostat.core.units import LENGTH, are_of_one_system, unit_of
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key
from geostat.mining.files.projection import Projection, system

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
