"""What a run wrote, read back."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, require_choice
from geostat.core.findings import GRAVE
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.blocks import block_coordinates
from geostat.mining.blocks.grades import grade_of
from geostat.mining.files.runs import doubt_if_changed, read_record, read_result, result_tables
from geostat.mining.statements.statements import as_curves, as_statement


class Results:
    def __init__(self, folder: Path) -> None:
        record = read_record(folder / "run.json", folder)
        self.folder, self.study, self._tables = folder, record["study"], {}
        for path in result_tables(folder, record):
            if not path.is_file():
                raise InputError(f"{folder} has lost results/{path.name}. Run its study again.")
            doubt_if_changed(path, record, folder)
            self._tables[path.stem] = read_result(path)
        variables, rules, unit = self.study["variables"], self.study["resources"], self.study["data"]["length_unit"]
        grades = {name: grade_of(name, each["unit"], metal=each["metal"]) for name, each in variables.items()}
        limits = {
            name: [np.inf if end is None else end for end in each.values()] for name, each in rules["limits"].items()
        }
        self.statement = as_statement(self.table("statement"), grades, unit)
        self.grade_tonnage = as_curves(self.table("grade_tonnage"), grades, unit, limits, rules["band"])
        self.realizations, self.findings = self.table("realizations"), self.table("findings")

    def table(self, name: str) -> pd.DataFrame:
        return self._tables[require_choice(name.removesuffix(".csv"), self._tables, f"table of {self.folder}")].copy()

    @cached_property
    def blocks(self) -> xr.Dataset:
        """On the smallest grid that holds them. Outside the model a number is NaN, and the category blank."""
        table = self.table("blocks").drop(columns="data", errors="ignore")
        if "along_strike" in table:
            table = table.rename(
                columns={axis: f"real_{axis}" for axis in "xyz"} | {"along_strike": "x", "up_dip": "y"}
            )
        axes = [axis for axis in "xyz" if axis in table]
        places, cell = table[axes].to_numpy(), self.study["model"]["block"]
        grid = Grid.covering(places, cell, self.study["model"]["azimuth"])
        columns = table.drop(columns=[*axes, *(f"d{axis}" for axis in axes), "domain"]).set_axis(grid.locate(places))
        parts = {}
        for domain, rows in columns.groupby(table["domain"].to_numpy(), sort=False):
            whole = rows.reindex(range(grid.size)).fillna({"category": ""})
            parts[domain] = xr.Dataset({name: grid.label(each.to_numpy()) for name, each in whole.items()})
        domains = pd.Index(list(parts), name="domain", dtype=object)
        blocks = xr.concat(list(parts.values()), domains) if len(parts) > 1 else next(iter(parts.values()))
        for name, each in self.study["variables"].items():
            blocks[name].attrs["units"] = each["unit"]
        return blocks.assign_coords(block_coordinates(grid)).assign_attrs(
            {"data": "synthetic"} if self.study["synthetic"] else {}
        )

    def grave_warnings(self) -> list[tuple[str, str]]:
        """The code and the message of each that doubts the tonnes or the grades."""
        grave = self.findings[(self.findings["severity"] == "warning") & self.findings["code"].isin(GRAVE)]
        return list(zip(grave["code"], grave["message"], strict=True))

    def plot(self, ax: Any = None) -> Any:
        return self.statement.plot(ax)

    def __repr__(self) -> str:
        return f"{self.study['title']}, in {self.folder}\n{self.statement!r}"

    def _repr_html_(self) -> Any:
        return self.statement._repr_html_()
