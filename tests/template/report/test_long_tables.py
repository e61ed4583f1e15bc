"""A table with rows for each of many domains."""

from geostat.plot.tables.table_data import TableData
from geostat.template.report.publishing.document import Cell, Tabulation
from geostat.template.report.publishing.merging import merged

NAMES = [f"V{number}" for number in range(40)]


def domains_shown(having, rows):
    table = Tabulation(TableData("Means.", ["Figure", "Au"], [["Mean", "1"]] * rows, [False] * rows))
    by_domain = {name: [Cell([table] * (name in having), is_code=True)] for name in NAMES}
    (cell,) = merged(by_domain, {}, few=["V3", "V7"])
    return list(dict.fromkeys(row[0] for row in cell.blocks[0].data.rows)), cell.blocks[0].data.caption


def test_one_that_passes_a_page_keeps_the_few_and_says_so():
    shown, caption = domains_shown(NAMES, rows=2)
    assert shown == ["V3", "V7"]
    assert "For 2 of the 40 domains" in caption


def test_a_short_one_and_a_list_of_exceptions_stay_whole():
    assert domains_shown(NAMES, rows=1) == (NAMES, "Means.")
    assert domains_shown(NAMES[1:], rows=2) == (NAMES[1:], "Means.")
