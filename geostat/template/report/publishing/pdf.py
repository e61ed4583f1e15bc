"""The report as a PDF, set by Typst. What the user wrote reaches Typst as data, or escaped by pandoc."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

from geostat.plot.fonts import BUNDLED_FONTS
from geostat.plot.tables.table_layout import PAGE, Table
from geostat.template.report.publishing.document import (
    NO_CODE,
    SYNTHETIC,
    Block,
    Exhibit,
    Figure,
    Heading,
    Prose,
    Section,
    Tabulation,
)
from geostat.template.report.publishing.paper import MARKED, TitlePage, as_html, inline, mark, pandoc
from geostat.template.runner.folder import emptied

_MOST_LINES_KEPT_WHOLE, _BLOCKS_AT_THE_END = 21, 7
_WIDEST_BESIDE_TEXT = 4.0
_BEFORE_A_SUFFIX = re.compile(r"</(strong|em|a|code|s|sup|sub)>(?=(<span></span>)?[.(\[;])")


class _Source:
    """HTML, with marks where Typst's own code goes."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.html, self.codes, self.exhibits = folder, list[str](), list[str](), list[Any]()
        self.is_afloat = False
        """The last figure floats, and so must be placed before one that does not."""

    def code(self, code: str) -> None:
        self.html.append(f"<p>{mark(len(self.codes))}</p>")
        self.codes.append(code)

    def add(self, block: Block, floats: bool = True) -> None:
        if isinstance(block, Figure):
            (self.folder / (name := f"{len(self.exhibits)}.png")).write_bytes(block.png)
            number = self._exhibit(block, file=name, width=block.printed_width, floats=floats, flushes=self.is_afloat)
            self.is_afloat = floats
            self.code(f"#picture({number})[")
            self.html.append("" if block.continues else f"<p>{inline(block.caption)}</p>")
            self.code("]")
        elif isinstance(block, Tabulation):
            for place, part in enumerate(block.table.parts()):
                about = {"continues": place > 0, "caption": part.caption, **_columns(part)}
                self.code(f"#tabulation({self._exhibit(block, **about)})")
        elif isinstance(block, Prose) and block.kind in ("lead", "caution", "notes"):
            self.code(f"#{block.kind}[")
            self.html.append(as_html(block))
            self.code("]")
        else:
            self.html.append(as_html(block))

    def _exhibit(self, block: Exhibit, **about: Any) -> int:
        self.exhibits.append({"name": block.name, "anchor": block.anchor, "continues": block.continues} | about)
        return len(self.exhibits) - 1

    def add_summary(self, blocks: list[Block]) -> None:
        """Nothing floats off the first page, and a narrow map stands beside the words that follow it."""
        is_open = False
        self.code("#summary[")
        for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
            if is_open and isinstance(block, Heading) and not isinstance(before, Figure):
                self.code("]")
                is_open = False
            if isinstance(block, Figure) and block.inches[0] <= _WIDEST_BESIDE_TEXT and isinstance(after, Heading):
                self.code(f"#beside({block.inches[0]:.2f}in)[")
                self.add(block, floats=False)
                self.code("][")
                is_open = True
            else:
                self.add(block, floats=False)
        self.code("]]\n#contents()" if is_open else "]\n#contents()")


def _columns(table: Table) -> dict[str, Any]:
    places = range(len(table.head))
    paddings = [table.paddings(place) for place in places]
    return {
        "head": table.head,
        "scale": table.scale(),
        "long": table.lines() > _MOST_LINES_KEPT_WHOLE,
        "unspaced": any(re.search(r"\S{24}", each) for row in [table.head, *table.rows] for each in row),
        "widths": [each / PAGE for each in table.widths()],
        "numeric": [table.is_numeric(place) for place in places],
        "cells": [
            (row[place], paddings[place][number], table.is_bold(number, place))
            for number, row in enumerate(table.rows)
            for place in places
        ],
    }


def build_pdf(sections: list[Section], front: TitlePage, font_files: list[str], folder: Path, target: Path) -> None:
    """Of the machine's fonts only those files are used, so that other text is set alike everywhere."""
    import typst

    source = _Source(emptied(folder))
    for section in sections:
        if section is next(each for each in sections if each.is_appendix):
            source.code("#show: appendices")
        blocks = [Heading(1, section.title), *section.blocks(printed=True)]
        if section is sections[0]:
            source.add_summary(blocks)
        else:
            source.code("#place.flush()")
            # The last figures stay in their chapter, and an author's where the author put them.
            last = max(place for place, each in enumerate(blocks) if isinstance(each, Heading))
            for place, block in enumerate(blocks):
                source.add(
                    block, floats=place < min(last, len(blocks) - _BLOCKS_AT_THE_END) and section.name != "author"
                )
    # Typst would read the `.csv` of `#strong[assay].csv` as a field, so an empty expression ends the call.
    markup = _BEFORE_A_SUFFIX.sub(rf"\g<0>{mark(len(source.codes))}", "\n".join(source.html))
    source.codes.append("#[];")
    pandoc(markup, folder / "body.typ", ["--to=typst", "--wrap=none"])
    body = MARKED.sub(lambda found: source.codes[int(found[1])], (folder / "body.typ").read_text(encoding="utf-8"))
    data = {
        "title": front.title,
        "author": front.author,
        "date": front.date,
        "logo": front.logo and shutil.copyfile(front.logo, folder / f"logo{front.logo.suffix.lower()}").name,
        "notice": SYNTHETIC if front.is_synthetic else None,
        "footer": NO_CODE,
        "exhibits": source.exhibits,
    }
    (folder / "data.json").write_text(json.dumps(data), encoding="utf-8")
    style = Path(__file__).with_name("report.typ").read_text(encoding="utf-8")
    (folder / "report.typ").write_text(style + body, encoding="utf-8")
    (folder / "fonts").mkdir()
    for number, path in enumerate(font_files):
        shutil.copyfile(path, folder / "fonts" / f"{number}{Path(path).suffix}")
    fonts = [str(BUNDLED_FONTS), str(folder / "fonts")]
    typst.compile(str(folder / "report.typ"), str(target), root=str(folder), font_paths=fonts, ignore_system_fonts=True)
