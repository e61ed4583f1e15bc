"""What python-docx has no calls for: fields, by which Word renumbers and refers, and tables written whole."""

from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn

from geostat.plot.tables.table_layout import Table
from geostat.template.report.publishing.document import Exhibit
from geostat.template.report.publishing.paper import printable

_EMU_A_TWIP = 635
_TWIPS_OF = {".": 42, "0": 85}
_ROWS_KEPT_TOGETHER = 12


def element(xml: str) -> Any:
    return parse_xml(f"<w:all {nsdecls('w')}>{xml}</w:all>")[0]


def _elements(xml: str) -> list[Any]:
    return list(element(f"<w:p>{xml}</w:p>"))


def _run(text: str, is_bold: bool = False, size: str = "") -> str:
    bold = "<w:b/>" if is_bold else ""
    look = f"<w:rPr>{bold}{size}</w:rPr>" if bold or size else ""
    return f'<w:r>{look}<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _sign(kind: str) -> str:
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def _opening(code: str) -> str:
    return f'{_sign("begin")}<w:r><w:instrText xml:space="preserve"> {code} </w:instrText></w:r>{_sign("separate")}'


def _field(code: str, shown: str, is_bold: bool = False) -> str:
    return _opening(code) + _run(shown, is_bold) + _sign("end")


def _bookmarked(name: str, xml: str) -> str:
    number = name.lstrip("_RefToc")
    return f'<w:bookmarkStart w:id="{number}" w:name="{name}"/>{xml}<w:bookmarkEnd w:id="{number}"/>'


def _bookmark(anchor: str) -> str:
    noun, _, number = anchor.partition("-")
    return f"_Ref{(1 if noun == 'figure' else 2) * 1_000_000 + int(number)}"


def prefix_number(caption: Any, exhibit: Exhibit, continues: bool) -> None:
    if continues:
        xml = _field(rf"REF {_bookmark(exhibit.anchor)} \h", exhibit.name, True) + _run(", continued.", True)
    else:
        name = _run(f"{exhibit.noun} ", True) + _field(rf"SEQ {exhibit.noun} \* ARABIC", str(exhibit.number), True)
        xml = _bookmarked(_bookmark(exhibit.anchor), name) + _run(". ", True)
    caption._p[1:1] = _elements(xml)


def links_as_references(document: Any) -> None:
    """So that they follow the numbers when the chapters are pasted into a larger report."""
    for link in document.element.xpath("//w:hyperlink[@w:anchor]"):
        noun, _, number = (anchor := link.get(qn("w:anchor"))).partition("-")
        if noun in ("figure", "table") and number.isdigit():
            parent, place = link.getparent(), link.getparent().index(link)
            parent[place : place + 1] = _elements(_field(rf"REF {_bookmark(anchor)} \h \* MERGEFORMAT", link.text))


def table(shown: Table, page_width: int, style: str, text_style: str) -> Any:
    shares, scale = [each / shown.room for each in shown.widths()], shown.scale()
    widths = [round(each * min(1.25, 1 / sum(shares)) * page_width / _EMU_A_TWIP) for each in shares]
    size = f'<w:sz w:val="{int(17 * scale)}"/>' if scale < 0.99 else ""
    places = range(len(widths))
    numeric, paddings = [shown.is_numeric(place) for place in places], [shown.paddings(place) for place in places]

    def cell(row: int, place: int) -> str:
        is_head, last = row < 0, len(shown.rows) - 1
        indent = 0 if is_head else sum(map(_TWIPS_OF.__getitem__, paddings[place][row]))
        keep = "<w:keepNext/>" if row < 1 or row < last < _ROWS_KEPT_TOGETHER else ""
        side = f'<w:ind w:right="{indent}"/><w:jc w:val="{"right" if numeric[place] else "left"}"/>'
        words = _run(
            shown.head[place] if is_head else shown.rows[row][place], is_head or shown.is_bold(row, place), size
        )
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{widths[place]}" w:type="dxa"/><w:vAlign w:val="'
            f'{"bottom" if is_head else "top"}"/></w:tcPr><w:p><w:pPr><w:pStyle w:val="{escape(text_style)}"/>'
            f"{keep}{side}</w:pPr>{words}</w:p></w:tc>"
        )

    rows = "".join(
        f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if row < 0 else ''}</w:trPr>"
        f"{''.join(cell(row, place) for place in places)}</w:tr>"
        for row in range(-1, len(shown.rows))
    )
    grid = "".join(f'<w:gridCol w:w="{each}"/>' for each in widths)
    return element(
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{escape(style)}"/><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:tblLook w:val="0620" w:firstRow="1"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>{rows}</w:tbl>'
    )


def _right_tab(width: int, leader: str = "none") -> str:
    return f'<w:tabs><w:tab w:val="right" w:leader="{leader}" w:pos="{width // _EMU_A_TWIP}"/></w:tabs>'


def contents(document: Any, place: Any, width: int, is_numbered: bool) -> None:
    """A table of contents with its entries, whose pages Word fills in when it opens the file."""
    styles = {str(each.name).lower(): each for each in document.styles}
    place.style, place.text = styles["toc heading"], "Contents"
    place._p.pPr.get_or_add_numPr().get_or_add_numId().val = 0
    headings = [each for each in document.paragraphs if each._p.style == styles["heading 1"].style_id]
    for number, heading in reversed(list(enumerate(headings, 1))):
        name, words = f"_Toc{3_000_000 + number}", heading.text
        start, end = _elements(_bookmarked(name, ""))
        heading._p.insert(1, start)
        heading._p.append(end)
        words = f"{number} {words}" if is_numbered and not words.startswith("Appendix ") else words
        entry = f'<w:hyperlink w:anchor="{name}">{_run(words)}</w:hyperlink>'
        entry = _opening(r'TOC \o "1-1" \h \z') * (number == 1) + entry + _sign("end") * (number == len(headings))
        shape = f'<w:pStyle w:val="{escape(styles["toc 1"].style_id)}"/>{_right_tab(width, "dot")}'
        place._p.addnext(element(f"<w:p><w:pPr>{shape}</w:pPr>{entry}</w:p>"))
    settings = document.settings.element
    if not settings.xpath("w:updateFields"):
        later = ("hdrShapeDefaults", "footnotePr", "endnotePr", "compat", "docVars", "rsids", "themeFontLang")
        followers = [*(f"w:{name}" for name in later), "m:mathPr", "w:clrSchemeMapping", "w:decimalSymbol"]
        settings.insert_element_before(element('<w:updateFields w:val="true"/>'), *followers)


def running_heads(page: Any, title: str, width: int) -> None:
    page.header.paragraphs[0].text = printable(title)
    page.footer.paragraphs[0]._p.pPr.append(element(_right_tab(width)))
    page.footer.paragraphs[0]._p.extend(_elements("<w:r><w:tab/></w:r>" + _field("PAGE", "1")))
