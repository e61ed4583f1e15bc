"""The styles of the Word file. A template's own are left as they are, and those that it lacks are added."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Pt, RGBColor

from geostat.template.report.publishing.word_xml import element

KINDS = {"lead": "Key Finding", "caution": "Caution", "notes": "Note"}
_ACCENT, _ALARM, _QUIET = "084C8D", "B03A00", "5A5A5A"
# Size, bold, colour, and the points before and after.
_PARAGRAPHS: dict[str, tuple[float | None, bool | None, str | None, float, float]] = {
    "Body Text": (None, None, None, 0, 6),
    "First Paragraph": (None, None, None, 0, 6),
    "Compact": (None, None, None, 1, 2),
    "Title": (20, True, _ACCENT, 0, 2),
    "Subtitle": (10, False, _QUIET, 0, 4),
    "Heading 1": (14, True, _ACCENT, 16, 5),
    "Heading 2": (11.5, True, _ACCENT, 10, 3),
    "Heading 3": (10.5, True, _ACCENT, 8, 2),
    "Heading 4": (10.5, False, _ACCENT, 8, 2),
    "TOC Heading": (14, True, _ACCENT, 16, 5),
    "toc 1": (None, None, None, 0, 2),
    "Caption": (9, False, None, 6, 6),
    "Figure": (None, None, None, 6, 0),
    "Table Text": (8.5, None, None, 1, 1),
    "Header": (8, None, _QUIET, 0, 0),
    "Footer": (8, None, _QUIET, 0, 0),
    "Source Code": (7, None, None, 3, 6),
    KINDS["lead"]: (11, None, None, 0, 6),
    KINDS["caution"]: (None, True, _ALARM, 0, 6),
    KINDS["notes"]: (8.5, None, None, 0, 2),
}
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="000000"'
_TABLE = (
    f'<w:style w:type="table" w:styleId="Table"><w:name w:val="Table"/><w:tblPr><w:tblBorders><w:top {_RULE}/>'
    f'<w:bottom {_RULE}/><w:insideH w:val="single" w:sz="2" w:space="0" w:color="DDDDDD"/></w:tblBorders><w:tblCellMar>'
    '<w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar></w:tblPr>'
    f'<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr><w:tcBorders><w:bottom {_RULE}/></w:tcBorders>'
    "</w:tcPr></w:tblStylePr></w:style>"
)


def named(document: Any, name: str) -> Any:
    """Word spells the names of its own styles in either case."""
    known = vars(document).setdefault("_styles_by_name", {})
    if name.lower() not in known:
        known.update({str(each.name).lower(): each for each in document.styles})
    return known.get(name.lower())


def text_width(page: Any) -> int:
    return int((page.page_width or Cm(21)) - (page.left_margin or Cm(2)) - (page.right_margin or Cm(2)))


def complete(document: Any, is_ours: bool) -> None:
    for name, look in _PARAGRAPHS.items():
        style = named(document, name)
        # pandoc adds a style that the text names, but with no look.
        is_blank = style is None or (name in (*KINDS.values(), "Source Code") and style.element.rPr is None)
        if style is None:
            is_words_own = name.startswith(("Heading", "toc", "TOC", "Caption", "Title", "Subtitle", "Header", "Foot"))
            style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=is_words_own)
            style.base_style = document.styles.default(WD_STYLE_TYPE.PARAGRAPH)
        if is_ours or is_blank:
            _dress(style, name, *look)
    if is_ours:
        document.styles.element.remove(document.styles["Table"].element)
        _our_page(document)
    if not any(each.name == "Table" for each in document.styles):
        document.styles.element.append(element(_TABLE))
    vars(document).pop("_styles_by_name", None)


def _dress(
    style: Any, name: str, size: float | None, bold: bool | None, colour: str | None, before: float, after: float
) -> None:
    if style.element.rPr is not None:
        style.element.remove(style.element.rPr)
    style.font.size, style.font.bold = size and Pt(size), bold
    if colour:
        style.font.color.rgb = RGBColor.from_string(colour)
    shape = style.paragraph_format
    shape.space_before, shape.space_after = Pt(before), Pt(after)
    shape.alignment = WD_ALIGN_PARAGRAPH.CENTER if name == "Figure" else WD_ALIGN_PARAGRAPH.LEFT
    if name.startswith("Heading"):
        shape.keep_with_next = True
        if not style.element.xpath("w:pPr/w:outlineLvl"):
            style.element.pPr.append(element(f'<w:outlineLvl w:val="{int(name[-1]) - 1}"/>'))


def _our_page(document: Any) -> None:
    page, body = document.sections[-1], named(document, "Normal").font
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    page.header_distance = page.footer_distance = Cm(1)
    page.gutter = 0
    body.name, body.size = "Times New Roman", Pt(10.5)
    if code := named(document, "Verbatim Char"):
        code.font.size = Pt(7)
    numbering = document.part.numbering_part.element
    levels = "".join(
        f'<w:lvl w:ilvl="{level}"><w:start w:val="1"/><w:numFmt w:val="decimal"/><w:pStyle w:val="Heading{level + 1}"/>'
        f'<w:suff w:val="space"/><w:lvlText w:val="{pattern}"/></w:lvl>'
        for level, pattern in enumerate(("%1", "%1.%2"))
    )
    numbering.insert(0, element(f'<w:abstractNum w:abstractNumId="77">{levels}</w:abstractNum>'))
    number, in_appendix = numbering.add_num(77).numId, False
    for level in (0, 1):
        own = named(document, f"Heading {level + 1}").element.pPr.get_or_add_numPr()
        own.get_or_add_ilvl().val, own.get_or_add_numId().val = level, number
    for heading in document.element.xpath("//w:p[w:pPr/w:pStyle[starts-with(@w:val, 'Heading')]]"):
        in_appendix |= heading.style == "Heading1" and heading.text.startswith("Appendix A. ")
        if in_appendix:
            heading.pPr.get_or_add_numPr().get_or_add_numId().val = 0
