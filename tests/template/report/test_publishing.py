"""An author's text, fonts and template, and the words of each trade."""

import docx
import pypdfium2
import pytest
from docx.enum.section import WD_ORIENT
from docx.shared import Cm
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from geostat.plot import fonts
from geostat.template.report.authors import account
from geostat.template.report.publishing.document import APPENDICES, Cell, Output, Prose, Section
from geostat.template.report.publishing.paper import TitlePage
from geostat.template.report.publishing.pdf import build_pdf
from geostat.template.report.publishing.vocabulary import Vocabulary
from geostat.template.report.publishing.word import build_word

FRONT = TitlePage("Trial", None, None, None, True)


def sections(markdown):
    parts = [Output({"data": {"text/html": part.markup}}) for part in account("Geology", markdown, {})]
    cells = [Cell([Prose(["Words."])])]
    return [
        Section("index", "Summary", "", cells),
        Section("author", "Account", "", [Cell(parts)]),
        Section("files", "Files", APPENDICES, cells),
    ]


def printed(markdown, folder, font_files=()):
    build_pdf(sections(markdown), FRONT, list(font_files), folder / "work", folder / "report.pdf")
    return "".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(folder / "report.pdf"))


def test_no_markdown_stops_the_pdf_or_loses_its_words(tmp_path):
    marked = ["**a**", "*a*", "`a`", "[a](https://example.org/x_y)", "***a***", "<https://example.org>", "**`a`**"]
    after = [".csv", "(2)", "[2]", ";", ".", "#b", "@b", "<b>", "$b$", "//b", "/*b", "_b", "\\", "~", "-1", "{b}", '"']
    starts = [
        "/ b: c",
        "= b",
        "+ b",
        "- [b",
        "1. b]",
        "> ## b",
        "#let b",
        "    code ``` `",
        "---",
        "|a|\n|-|\n|#b[|",
        "### $",
    ]
    pieces = (
        [first + second for first in marked for second in after] + starts + ["```a b\n```` #\n```", "[](https://a.b)"]
    )
    text = printed("\n\n".join([*pieces, "See **assay**.csv and *log*(2). End"]), tmp_path)
    assert "See assay.csv and log(2). End" in text
    assert text.count("a.csv") == 6


@pytest.fixture
def thai_font(tmp_path, monkeypatch):
    """The only font on the machine. It has one letter."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((100, 0))
    pen.lineTo((500, 0))
    pen.lineTo((300, 600))
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "ko"])
    builder.setupCharacterMap({ord("ก"): "ko"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "ko": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (600, 0), "ko": (600, 100)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Trial Thai", "styleName": "Regular", "psName": "TrialThai"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := tmp_path / "thai.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(path)])
    fonts._installed.cache_clear()
    yield str(path)
    fonts._installed.cache_clear()


def test_a_font_of_the_machine_prints_its_letters_and_a_missing_one_is_named(thai_font, tmp_path):
    files, missing = fonts.fonts_for("Ash ± กข 煤")
    assert (files, missing) == ([thai_font], {"ข", "煤"})
    assert "Noto Sans Thai and Noto Sans CJK" in fonts.missing_fonts(missing)
    assert fonts.with_fallbacks(font_manager.FontProperties(), "ก").get_family()[-1] == "Trial Thai"
    assert "ก" in printed("Seam ก", tmp_path, files)
    assert b"TrialThai" in (tmp_path / "report.pdf").read_bytes()


def test_a_template_s_cover_and_its_landscape_appendix_do_not_set_the_page(tmp_path):
    template = docx.Document()
    for number, (head, margin) in enumerate([("Cover", 7), ("Body", 3), ("Appendix", 1)]):
        section = template.add_section() if number else template.sections[0]
        section.header.is_linked_to_previous = False
        section.header.paragraphs[0].text, section.left_margin = head, Cm(margin)
    template.sections[0].footer.paragraphs[0].text = "The firm"
    template.sections[-1].orientation = WD_ORIENT.LANDSCAPE
    template.save(tmp_path / "firm.docx")
    build_word(sections("Sand."), FRONT, tmp_path / "firm.docx", tmp_path / "work", tmp_path / "report.docx")
    [page] = docx.Document(tmp_path / "report.docx").sections
    assert round(page.left_margin.cm) == 3
    assert (page.header.paragraphs[0].text, page.footer.paragraphs[0].text) == ("Body", "The firm")


def test_each_trade_has_its_words_and_the_author_s_names_stay():
    coal, metal = Vocabulary(True, True, ["High grade"]), Vocabulary(False, False, ["Main seam"])
    assert coal("Domain High grade has grades in `domains`, by grade_tonnage.csv and domains.each.") == (
        "Seam High grade has qualities in `domains`, by grade_tonnage.csv and domains.each."
    )
    assert metal("Kriging quality of the seam's qualities in Main seam, from seam.csv") == (
        "Kriging quality of the layer's grades in Main seam, from seam.csv"
    )
