"""A checked drillhole database."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice
from geostat.core.findings import Finding
from geostat.core.showing import Shown
from geostat.mining.drillholes.compositing import INTERVAL
from geostat.mining.drillholes.desurvey import desurvey
from geostat.mining.drillholes.directions import read_directions
from geostat.mining.drillholes.intervals import check_sequence, match_holes, read_depths
from geostat.mining.drillholes.places import read_collars
from geostat.mining.drillholes.rules import Rules
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.drillholes.values import read_values
from geostat.mining.files.headers import name_key
from geostat.mining.files.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class Drillholes(Shown):
    """Each table's index is the row of its file. `lithology` has a `code`, in a form that ignores case and spaces."""

    collars: pd.DataFrame
    surveys: pd.DataFrame
    assays: pd.DataFrame
    lithology: pd.DataFrame | None
    names: Mapping[str, str]
    """The name of each table's file, for findings."""
    findings: Sequence[Finding] = ()
    sheets: Mapping[str, Sheet] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    """Of each variable."""
    length_unit: str = "m"

    def places(self, holes: pd.Series, depths: pd.Series) -> Array:
        return desurvey(self.collars, self.surveys, holes, depths)

    def collar_dips(self) -> pd.Series:
        """In the order of the collars."""
        return self.collars["hole"].map(self.surveys.groupby("hole")["dip"].first()).astype(float).fillna(-90.0)

    def whole_lengths(self) -> pd.DataFrame:
        """One interval for each hole of known length, from its collar to its end."""
        return self.collars.assign(**{"from": 0.0, "to": self.collars["length"]})[INTERVAL].dropna()

    def assayed(self, variables: Iterable[str]) -> pd.DataFrame:
        """The assays that have a value of any of these."""
        return self.assays.dropna(subset=list(variables), how="all")

    def logged(self, codes: Sequence[str]) -> pd.DataFrame:
        """The intervals of the log that have one of these codes; with none, all of them."""
        log = self.lithology
        if log is None:
            raise InputError("These holes have no log. Give read_drillholes a `lithology` table, or the `code` column.")
        keys = [name_key(str(code)) for code in codes]
        spellings = dict(zip(log["code"], log["lithology"], strict=True))
        for key, code in zip(keys, codes, strict=True):
            require_choice(spellings.get(key, code), set(spellings.values()), "logged code")
        return log[log["code"].isin(keys)] if keys else log

    def located(self, intervals: pd.DataFrame) -> pd.DataFrame:
        """The intervals with x, y and z at their middles."""
        x, y, z = self.places(intervals["hole"], (intervals["from"] + intervals["to"]) / 2).T
        return intervals.assign(x=x, y=y, z=z)


def check_drillholes(
    tables: Mapping[str, Table], rules: Rules, findings: list[Finding], *, logged: bool = False, code: str | None = None
) -> tuple[Drillholes, dict[str, Sheet]]:
    """Read `collar`, `assay` and any `survey` and `lithology` table, adding all that is wrong with them to `findings`.

    If the holes must be `logged` and there is no lithology table, the assay table's own codes are the log.
    """
    sheets = {role: Sheet(table, rules, findings) for role, table in tables.items()}
    collars, assays = sheets["collar"], sheets["assay"]
    read_collars(collars)
    lengths = collars.rows.set_index("hole")["length"]
    log = sheets.get("lithology", assays if logged else None)
    intervals = [sheets[role] for role in ("assay", "lithology") if role in sheets]
    for sheet in intervals:
        match_holes(sheet, collars)
        read_depths(sheet)
        if sheet is assays:
            read_values(sheet)
        if sheet is log:
            sheet.read_text("lithology", sheet.table.require("lithology", code))
        check_sequence(sheet, lengths)
    ends = pd.concat([lengths, *(sheet.rows.set_index("hole")["to"] for sheet in intervals)]).groupby(level=0).max()

    if "survey" in sheets:
        match_holes(sheets["survey"], collars)
    surveys = read_directions(sheets, ends)

    stated = collars.rows["length"]
    lithology = None if log is None else log.rows[["hole", "from", "to", "lithology"]]
    drillholes = Drillholes(
        collars.rows.assign(
            length=np.fmax(stated, collars.rows["hole"].map(ends)), length_is_stated=stated.notna()
        ).sort_values("hole"),
        surveys,
        assays.rows.drop(columns="lithology", errors="ignore"),
        None if lithology is None else lithology.assign(code=lithology["lithology"].map(name_key)),
        {role: sheet.table.name for role, sheet in (sheets | ({"lithology": log} if log else {})).items()},
    )
    return drillholes, sheets
