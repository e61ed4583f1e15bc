"""Domains as rows and panels, and tables on a page."""

import io

import pytest
from PIL import Image

from geostat.plot.tables.table_layout import PAGE, Table
from geostat.template.report.publishing.document import Cell, Figure, Heading, Markdown, Prose, Section, Tabulation
from geostat.template.report.publishing.merging import merged
from geostat.template.report.publishing.numbering import number, referring


def together(**blocks):
    return merged({name: [Cell(each, is_code=True)] for name, each in blocks.items()})[0].blocks


def tabulated(head, *rows, caption="Tonnes."):
    return Tabulation(Table(caption, head, list(rows), [False] * len(rows)))


def picture(colour, size=(300, 200)):
    Image.new("RGB", size, colour).save(png := io.BytesIO(), "png")
    return Figure(png.getvalue(), "A map.", (size[0] / 100, size[1] / 100))


def test_rows_in_different_multiples_of_a_tonne_share_one_column():
    (both,) = together(
        North=[tabulated(["Tonnes (Mt)", "Ash (%)"], ["2.05–12.5", "9.1"], ["±1.2 %", "±3 %"])],
        South=[tabulated(["Tonnes (kt)", "Sulphur (%)"], ["640", "1.2"])],
    )
    assert [dict(zip(both.table.head, row, strict=True)) for row in both.table.rows] == [
        {"Domain": "North", "Tonnes (kt)": "2,050–12,500", "Ash (%)": "9.1", "Sulphur (%)": "–"},
        {"Domain": "North", "Tonnes (kt)": "±1.2 %", "Ash (%)": "±3 %", "Sulphur (%)": "–"},
        {"Domain": "South", "Tonnes (kt)": "640", "Ash (%)": "–", "Sulphur (%)": "1.2"},
    ]


def test_what_holds_everywhere_is_said_once_and_the_rest_is_named():
    common, own = together(
        **{
            "A": [Prose(["It is kriged. The range is 1.5 km."])],
            "B": [Prose(["It is kriged. The range is 2 km."])],
            "<C>": [Prose(["It is kriged. The range is 1.5 km."])],
        }
    )
    assert common.items == ["It is kriged."]
    assert own.items == [
        "<strong>A and &lt;C&gt;:</strong> The range is 1.5 km.",
        "<strong>B:</strong> The range is 2 km.",
    ]


def test_what_one_domain_alone_shows_keeps_its_name():
    table, words = together(A=[tabulated(["Cap"], ["12"])], B=[Prose(["Nothing is capped."])])
    assert (table.table.rows, words.items) == ([["A", "12"]], ["<strong>B:</strong> Nothing is capped."])


def test_every_domains_panel_is_kept_on_pages_that_fit():
    colours = [(20 * each, 0, 0) for each in range(1, 10)]
    figures = together(**{f"D{n}": [picture(colour)] for n, colour in enumerate(colours)})
    counts = {rgb: n for each in figures for n, rgb in Image.open(io.BytesIO(each.png)).getcolors(10**6)}
    assert [counts[each] for each in colours] == [300 * 200] * 9
    assert [each.continues for each in figures] == [False, True, True]
    assert all(each.inches[0] <= 6.7 and each.inches[1] <= 6 for each in figures)


def test_a_wide_table_splits_without_losing_a_cell_and_repeats_its_keys():
    head = ["Domain", "Category", *(f"Grade {n} (%)" for n in range(20))]
    table = tabulated(head, ["North", "Inferred", *(f"{n}.25–{n}.75" for n in range(20))]).table
    parts = table.parts()
    assert len(parts) > 1
    assert all(part.rows[0][:2] == ["North", "Inferred"] and sum(part.widths()) < PAGE + 1e-6 for part in parts)
    assert [cell for part in parts for cell in part.rows[0][2:]] == table.rows[0][2:]


@pytest.mark.parametrize(
    ("column", "paddings"), [(["1,240", "12.5", "−0.375", "–"], [".000", "00", "", ""]), (["1.5", "1–2"], ["", ""])]
)
def test_decimal_points_line_up(column, paddings):
    assert tabulated(["Value"], *([each] for each in column)).table.paddings(0) == paddings


def test_every_exhibit_is_numbered_and_referred_to():
    words, exhibits = Markdown("Holes were checked."), [picture("red"), tabulated(["a"], ["1"]), picture("blue")]
    section = Section("data", "Data", "", [Cell([words, *exhibits[:2], Heading(2, "More"), exhibits[2]])])
    number([section])
    assert referring(words.source, words.refers_to).replace("\xa0", " ") == (
        'Holes were checked (<a href="#figure-1">Figure 1</a> and <a href="#table-1">Table 1</a>).'
    )
    assert section.blocks()[-2].refers_to == [exhibits[2]]
    assert exhibits[2].number == 2
