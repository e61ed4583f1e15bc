"""Where a chapter writes its result files, and how they are named and marked."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geostat.mining.files.runs import write_csv
from geostat.mining.geology.lens import Attitude


@dataclass(frozen=True)
class ResultFiles:
    folder: Path
    is_synthetic: bool
    lens: Attitude | None

    def write_table(self, name: str, table: pd.DataFrame) -> Path:
        write_csv(path := self.folder / f"{name}.csv", self.as_published(table))
        return path

    def as_published(self, table: pd.DataFrame) -> pd.DataFrame:
        """Places in the plane of a lens become real ones, and keep those coordinates too, under other names."""
        if self.lens and {"x", "y"} <= set(table) and "z" not in table:
            x, y, z = self.lens.placed(table[["x", "y"]].to_numpy()).T
            table = table.assign(x=x, y=y, along_strike=table["x"], up_dip=table["y"])
            table.insert(table.columns.get_loc("y") + 1, "z", z)
            table = table.drop(columns=["roof", "floor"], errors="ignore")
        return table.assign(data="synthetic") if self.is_synthetic else table

    def titled(self, title: str) -> str:
        return f"synthetic {title}" if self.is_synthetic else title


def numbered(domains: list[str]) -> dict[str, tuple[str, str]]:
    """For each domain: what its files' names end in, and what their descriptions do."""
    if len(domains) == 1:
        return {domains[0]: ("", "")}
    return {name: (f"-{number}", f" of {name}") for number, name in enumerate(domains, 1)}
