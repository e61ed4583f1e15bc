import zipfile

import openpyxl
import pytest
import xlwt

import geostat as gs
from geostat.mining.files.tables import open_table

FORMATTED = [(0.015, "0.00%"), (1.5, '0.0"%"'), (312, '0" cm"'), (3, "0.0\\ \\m"), (1200, "#,##0.00"), (-99, "0%")]
SHOWN = ["1.5%", "1.5 pct", "312 cm", "3 m", "1200", "-99", "#REF!", "#DIV/0!"]


def write_xlsx(path, cells):
    book = openpyxl.Workbook()
    book.active.append(["hole", "value"])
    for row, (value, number_format) in enumerate(cells, 2):
        book.active.append([f"H{row}", value])
        book.active.cell(row, 2).number_format = number_format
    book.save(path)
    return path


def test_errors_and_formats_in_xlsx(tmp_path):
    cells = [*FORMATTED, ("#REF!", "0"), ("#DIV/0!", "0"), ("=B2*2", "0")]
    table = open_table(write_xlsx(tmp_path / "book.xlsx", cells))
    assert table.cells["value"].tolist() == [*SHOWN, "a formula with no saved result"]
    assert table.numbers("value").unreadable.tolist() == [False] * 6 + [True] * 3


def test_errors_and_formats_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("assays")
    for row, name in enumerate(["hole", *"ABCDEFGH"]):
        sheet.write(row, 0, name)
    for row, (value, number_format) in enumerate([("value", "General"), *FORMATTED]):
        sheet.write(row, 1, value, xlwt.easyxf(num_format_str=number_format))
    sheet.row(7).set_cell_error(1, "#REF!")
    sheet.row(8).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "book.xls")
    assert open_table(tmp_path / "book.xls").cells["value"].tolist() == SHOWN


def test_errors_and_formats_in_ods(tmp_path):
    def cell(text, kind="string", more=""):
        return f'<table:table-cell office:value-type="{kind}" {more}><text:p>{text}</text:p></table:table-cell>'

    values = [
        cell("value"),
        cell("1,50 %", "percentage", 'office:value="0.015"'),
        cell("312 cm", "float", 'office:value="312"'),
        cell("#DIV/0!", more='table:formula="of:=1/0" office:string-value=""'),
    ]
    rows = "".join(f"<table:table-row>{cell('hole')}{each}</table:table-row>" for each in values)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="a">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert open_table(tmp_path / "book.ods").cells["value"].tolist() == ["1.5%", "312 cm", "#DIV/0!"]


def test_a_cell_that_lost_its_percent_format_is_refused(tmp_path):
    table = open_table(write_xlsx(tmp_path / "book.xlsx", [(0.015, "0.0%"), (0.016, "General"), (0.017, "0.0%")]))
    with pytest.raises(gs.InputError, match=r"row 3: value is '0\.016' with no unit"):
        table.converted("value", table.numbers("value"), "%", print)


def test_a_table_read_by_itself_keeps_its_units(tmp_path):
    with pytest.warns(gs.GeostatWarning, match="as they are shown"):
        table = gs.read_table(write_xlsx(tmp_path / "book.xlsx", [(0.015, "0.0%"), (0.02, "0%")]))
    assert (table["value"].tolist(), table.attrs["units"]) == ([1.5, 2], {"value": "%"})
