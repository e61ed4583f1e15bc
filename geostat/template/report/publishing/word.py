"""The report as a Word file, in our styles or in those of a firm's template."""

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Inches

from geostat.plot.tables.markup import text
from geostat.plot.tables.table_layout import PAGE
from geostat.template.report.publishing import word_styles, word_xml
from geostat.template.report.publishing.document import (
    NO_CODE,
    SYNTHETIC,
    TEXT_WIDTH,
    Exhibit,
    Figure,
    Heading,
    Prose,
    Section,
    Tabulation,
)
from geostat.template.report.publishing.paper import MARKED, TitlePage, as_html, inline, mark, pandoc, printable
from geostat.template.report.publishing.word_template import without_its_cover
from geostat.template.runner.folder import emptied

_CONTENTS, _LOGO = "contents", "logo"
_WIDEST_FONT = 1.28
"""A firm's font may be this much wider than ours, as Verdana is."""
Placed = Figure | Tabulation | str


def build_word(sections: list[Section], front: TitlePage, template: Path | None, folder: Path, target: Path) -> None:
    emptied(folder)
    placed = list[Placed]()
    options = [f"--reference-doc={without_its_cover(template, folder / 'template.docx')}"] if template else []
    markup = "\n".join(_markup(sections, front, placed))
    pandoc(markup, folder / "prose.docx", ["--to=docx", *options], styles=True)
    document = docx.Document(str(folder / "prose.docx"))
    word_styles.complete(document, is_ours=template is None)
    page = document.sections[-1]
    width = word_styles.text_width(page)
    marks = [(each, found) for each in document.paragraphs if (found := MARKED.search(each.text))]
    for paragraph, found in marks:
        _replace_mark(paragraph, found[0])
        match placed[int(found[1])]:
            case Figure() as figure:
                _figure(document, paragraph, figure, width)
            case Tabulation() as table:
                _table(document, paragraph, table, width, template is None)
            case "logo":
                _logo(paragraph, front)
            case _:
                word_xml.contents(document, paragraph, width, is_numbered=template is None)
    word_xml.links_as_references(document)
    if template is None:
        word_xml.running_heads(page, f"{front.title} · {SYNTHETIC}" if front.is_synthetic else front.title, width)
    about = document.core_properties
    about.title, about.author = (printable(each or "")[:255] for each in (front.title, front.author))
    document.save(str(target))


def _styled(style: str, markup: str) -> str:
    return f'<div custom-style="{style}">{markup}</div>'


def _markup(sections: list[Section], front: TitlePage, placed: list[Placed]) -> Iterator[str]:
    def marked(what: Placed, words: str = "") -> str:
        placed.append(what)
        return f"<p>{mark(len(placed) - 1)}{words}</p>"

    byline = ["Resource study", front.author, front.date and f"effective {front.date}"]
    yield from [marked(_LOGO)] if front.logo else []
    yield _styled("Title", f"<p>{text(front.title)}</p>")
    yield _styled("Subtitle", f"<p>{text(' · '.join(filter(None, byline)))}</p>")
    if front.is_synthetic:
        yield _styled(word_styles.KINDS["caution"], f"<p>{SYNTHETIC}</p>")
    letters = iter(ascii_uppercase * 9)
    for section in sections:
        yield as_html(
            Heading(1, f"Appendix {next(letters)}. {section.title}" if section.is_appendix else section.title)
        )
        for block in section.blocks(printed=True):
            if isinstance(block, Figure | Tabulation):
                words = inline(block.caption) if isinstance(block, Figure) else text(block.table.caption)
                yield marked(block, words * (not block.continues))
            elif isinstance(block, Prose) and block.kind in word_styles.KINDS:
                yield _styled(word_styles.KINDS[block.kind], as_html(block).replace("<li>", "<li><p>"))
            else:
                yield as_html(block)
        if section is sections[0]:
            yield _styled(word_styles.KINDS["notes"], f"<p>{NO_CODE}</p>") + marked(_CONTENTS)


def _replace_mark(paragraph: Any, found: str) -> None:
    run = next(each for each in paragraph.runs if found in each.text)
    run.text = run.text.replace(found, "")


def _caption(document: Any, paragraph: Any, exhibit: Exhibit, continues: bool) -> None:
    paragraph.style = word_styles.named(document, "Caption")
    word_xml.prefix_number(paragraph, exhibit, continues)


def _figure(document: Any, caption: Any, figure: Figure, width: int) -> None:
    holder = caption.insert_paragraph_before(style=word_styles.named(document, "Figure"))
    shown = Inches(figure.printed_width * min(width / Inches(TEXT_WIDTH), 1))
    picture = holder.add_run().add_picture(io.BytesIO(figure.png), width=shown)
    picture._inline.docPr.set("descr", caption.text)
    holder.paragraph_format.keep_with_next = True
    _caption(document, caption, figure, figure.continues)


def _table(document: Any, caption: Any, table: Tabulation, width: int, is_ours: bool) -> None:
    styles = [word_styles.named(document, name).style_id for name in ("Table", "Table Text")]
    room = PAGE * width / Inches(TEXT_WIDTH) / (1 if is_ours else _WIDEST_FONT)
    for place, part in enumerate(replace(table.table, room=room).parts()):
        _caption(document, caption, table, continues=place > 0)
        caption.paragraph_format.keep_with_next = True
        caption._p.addnext(element := word_xml.table(part, width, *styles))
        # Word joins two tables that nothing parts, and sets text hard against the last row.
        caption = document.add_paragraph(style=word_styles.named(document, "Table Text"))
        element.addnext(caption._p)


def _logo(paragraph: Any, front: TitlePage) -> None:
    from PIL import Image

    with Image.open(str(front.logo)) as image:
        image.convert("RGBA").save(png := io.BytesIO(), "png")
        width = min(Cm(4), Cm(1.5 * image.width / image.height))
    paragraph.add_run().add_picture(png, width=width)
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
