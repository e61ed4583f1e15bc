"""Domains as rows and panels, and tables on a page."""

import io

import pytest
from PIL import Image

from geostat.plot.tables.table_data import Mass, TableData
from geostat.plot.tables.table_layout import PAGE
from geostat.template.report.publishing.document import Cell, Figure, Heading, Markdown, Prose, Section, Tabulation
from geostat.template.report.publishing.merging import merged
from geostat.template.report.publishing.numbering import number, referring


def together(**blocks):
    return merged({name: [Cell(each, is_code=True)] for name, each in blocks.items()}, {})[0].blocks


def tabulated(head, *rows, caption="Tonnes."):
    return Tabulation(TableData(caption, head, list(rows), [False] * len(rows)))


def picture(colour, size=(300, 200)):
    Image.new("RGB", size, colour).save(png := io.BytesIO(), "png")
    return Figure(png.getvalue(), "A map.", (size[0] / 100, size[1] / 100))


def test_rows_in_different_multiples_of_a_tonne_share_one_column():
    (both,) = together(
        North=[tabulated(["Tonnes", "Ash (%)"], [Mass(2.05e6, 12.5e6), "9.1"], ["±1.2 %", "±3 %"])],
        South=[tabulated(["Tonnes", "Sulphur (%)"], [Mass(640e3), "1.2"])],
    )
    assert [dict(zip(both.table.head, row, strict=True)) for row in both.table.rows] == [
        {"Domain": "North", "Tonnes (Mt)": "2.05–12.5", "Ash (%)": "9.1", "Sulphur (%)": "–"},
        {"Domain": "North", "Tonnes (Mt)": "±1.2 %", "Ash (%)": "±3 %", "Sulphur (%)": "–"},
        {"Domain": "South", "Tonnes (Mt)": "0.640", "Ash (%)": "–", "Sulphur (%)": "1.2"},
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


def test_an_authors_own_figure_is_kept_for_each_domain_under_its_name():
    red, blue = picture("red"), picture("blue")
    figures = together(North=[red], South=[blue])
    assert [(each.png, each.caption) for each in figures] == [(red.png, "North. A map."), (blue.png, "South. A map.")]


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
