"""When and how each hole was drilled, where a table says so."""

from collections.abc import Mapping

import pandas as pd

from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key

# In order of preference. Among the assays a bare `type` or `method` is the sample's or the laboratory's.
_HEADERS = {
    "campaign": "campaign drillcampaign program programme drillprogram phase year drillyear yeardrilled campana",
    "drill_type": "drilltype drillingtype holetype drillmethod drillingmethod tiposondaje",
}
_OF_COLLARS = {"campaign": "company operator", "drill_type": "type method tipo"}
GROUPINGS = tuple(_HEADERS)
NOT_GIVEN = "not given"
_MOST_GROUPS = 60


def read_campaigns(sheets: Mapping[str, Sheet]) -> pd.DataFrame:
    """By hole, any `campaign` and `drill_type`. From the assays, a hole has that of most of its rows."""
    found = pd.DataFrame(index=pd.Index(sheets["collar"].rows["hole"], name="hole"))
    for grouping in GROUPINGS:
        for role in ("collar", "assay"):
            words = f"{_HEADERS[grouping]} {_OF_COLLARS[grouping] if role == 'collar' else ''}".split()
            if header := _header(sheets[role], grouping, words):
                found[grouping] = _by_hole(sheets[role], header).reindex(found.index).fillna(NOT_GIVEN)
                break
    return found


def _header(sheet: Sheet, grouping: str, words: list[str]) -> str | None:
    table = sheet.table
    if grouping in table.stated_roles:
        return table.require(grouping)
    free = {header_key(header): header for header in table.unused() if header not in table.known_unused}
    for header in (free[word] for word in words if word in free):
        if table.cells[header].nunique() <= _MOST_GROUPS:
            return table.require(grouping, header)
    return None


def _by_hole(sheet: Sheet, header: str) -> pd.Series:
    cells = sheet.table.cells.loc[sheet.rows.index, header].astype(str)
    cells = cells[cells != ""]
    spelt = cells.groupby(cells.map(header_key)).transform("first")
    counts = pd.DataFrame({"hole": sheet.rows["hole"], "group": spelt}).value_counts()
    return counts.reset_index().drop_duplicates("hole").set_index("hole")["group"]
