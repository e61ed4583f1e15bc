"""What a report is made of, whatever its format."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from geostat.plot.tables.table_data import TableData
from geostat.plot.tables.table_layout import Table

SYNTHETIC = "Synthetic data: this study describes no real resource."
NO_CODE = "Made with geostat-study. This report claims compliance with no reporting code."
SLOT = "text/vnd.geostat.slot"
"""The kind of output that stands for a `Slot`."""
TEXT_WIDTH, TALLEST = 6.7, 8.3
"""In inches: the most that a printed page holds of a figure."""


@dataclass
class Heading:
    level: int
    markdown: str


@dataclass
class Markdown:
    """A chapter's own words, with the exhibits that they refer to."""

    source: str
    refers_to: list["Exhibit"] = field(default_factory=list)


@dataclass
class Prose:
    """Paragraphs or a list, each item as escaped HTML. With several domains, its `row` stands in its place."""

    items: list[str]
    is_list: bool = False
    kind: str = ""
    row: TableData | None = None
    refers_to: list["Exhibit"] = field(default_factory=list)


@dataclass
class Code:
    source: str


@dataclass
class Output:
    """Any other output of a cell, as Jupyter gave it."""

    content: dict[str, Any]


@dataclass(eq=False, kw_only=True)
class Exhibit:
    noun = ""
    number: int | None = None
    continues: bool = False
    """It is a further part of the one before, and has its number."""

    @property
    def name(self) -> str:
        return f"{self.noun}\N{NO-BREAK SPACE}{self.number}"

    @property
    def anchor(self) -> str:
        return f"{self.noun.lower()}-{self.number}"


@dataclass(eq=False)
class Figure(Exhibit):
    noun = "Figure"
    png: bytes
    caption: str
    """In Markdown."""
    inches: tuple[float, float]

    @property
    def printed_width(self) -> float:
        width, height = self.inches
        return min(width, TEXT_WIDTH, width * TALLEST / height)


@dataclass(eq=False)
class Tabulation(Exhibit):
    noun = "Table"
    data: TableData

    @cached_property
    def table(self) -> Table:
        return self.data.printed()


@dataclass
class Slot:
    """The place of a figure that is drawn for all domains together."""

    name: str
    caption: str


Block = Heading | Markdown | Prose | Code | Output | Figure | Tabulation | Slot


@dataclass
class Cell:
    blocks: list[Block]
    tags: frozenset[str] = frozenset()
    is_code: bool = False


@dataclass
class Section:
    """A page of the HTML, and a chapter on paper. `title` is Markdown, and `part` heads it in the HTML's contents."""

    name: str
    title: str
    part: str
    cells: list[Cell]
    is_printed: bool = True

    @property
    def is_appendix(self) -> bool:
        return self.part == APPENDICES

    def blocks(self, printed: bool = False) -> list[Block]:
        return [block for cell in self.cells if not (printed and "html-only" in cell.tags) for block in cell.blocks]


APPENDICES = "Appendices"


def literal(text: str) -> str:
    """Markdown that shows exactly this text, on one line."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", inert(text))


def inert(text: str) -> str:
    """The theme copies titles into its pages unescaped, so whatever could open a tag or a formula is broken up."""
    return re.sub(r"([<&\\])(?=\S)", "\\1\N{WORD JOINER}", " ".join(text.split())).replace(
        '"', "\N{RIGHT DOUBLE QUOTATION MARK}"
    )
