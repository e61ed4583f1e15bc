"""A table before it is printed. Its tonnes are still numbers, so that domains can be joined and given one unit."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from geostat.core.rounding import mass_unit, significant
from geostat.plot.tables.table_layout import Table


@dataclass(frozen=True)
class Mass:
    """Tonnes, or a band of them `up_to` some more. The heading of its column gains the unit."""

    tonnes: float
    up_to: float | None = None
    figures: int = 3

    def printed(self, unit_size: float) -> str:
        ends = [self.tonnes] if self.up_to is None else [self.tonnes, self.up_to]
        return "–".join(significant(end / unit_size, self.figures) for end in ends)


@dataclass(frozen=True)
class TableData:
    caption: str
    head: list[str]
    rows: list[list[str | Mass]]
    strong: list[bool]

    def printed(self) -> Table:
        masses = [(place, cell) for row in self.rows for place, cell in enumerate(row) if isinstance(cell, Mass)]
        unit, size = mass_unit(max((cell.tonnes for _, cell in masses if cell.tonnes > 0), default=0))
        of_mass = {place for place, _ in masses}
        head = [f"{name} ({unit})" if place in of_mass else name for place, name in enumerate(self.head)]
        rows = [[cell.printed(size) if isinstance(cell, Mass) else cell for cell in row] for row in self.rows]
        return Table(self.caption, head, rows, self.strong)

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=float)

    @classmethod
    def from_json(cls, text: str) -> TableData:
        parts = json.loads(text)
        rows = [[cell if isinstance(cell, str) else Mass(**cell) for cell in row] for row in parts.pop("rows")]
        return cls(rows=rows, **parts)

    def _columns(self) -> list[tuple[str, int]]:
        """Each heading, with how often it has come before."""
        seen, columns = Counter[str](), []
        for name in self.head:
            columns.append((name, seen[name]))
            seen[name] += 1
        return columns


def joined(by_domain: Mapping[str, TableData], caption: str) -> TableData:
    """Their rows one under another, after their domain's name. A column that a domain lacks has dashes."""
    columns: list[tuple[str, int]] = []
    for table in by_domain.values():
        place = 0
        for column in table._columns():
            if column not in columns:
                columns.insert(place, column)
            place = columns.index(column) + 1
    rows: list[list[str | Mass]] = []
    for domain, table in by_domain.items():
        for row in table.rows:
            cells = dict(zip(table._columns(), row, strict=True))
            rows.append([domain, *(cells.get(column, "–") for column in columns)])
    strong = [is_bold for table in by_domain.values() for is_bold in table.strong]
    return TableData(caption, ["Domain", *(name for name, _ in columns)], rows, strong)
