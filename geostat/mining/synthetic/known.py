"""A deposit's tables, study and true tonnes, how they are written, and the changes to them that change no tonne."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from geostat.core.units import METRES


@dataclass(frozen=True)
class KnownDeposit:
    """`tables` are by the names of their files. `tonnes` are those in place, by domain and for `all`."""

    tables: Mapping[str, pd.DataFrame]
    study: Mapping[str, Any]
    tonnes: Mapping[str, float]

    def write(self, folder: str | Path) -> Path:
        """Returns the study file. Its report compares the model with the truth."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        truth = pd.DataFrame({"domain": list(self.tonnes), "tonnes": list(self.tonnes.values())})
        write_tables(folder, {**self.tables, "truth": truth})
        study = yaml.safe_dump({**self.study, "truth": {"totals": "truth.csv"}}, sort_keys=False)
        (folder / "study.yml").write_text(study, encoding="utf-8")
        return folder / "study.yml"

    def moved(self, east: float, north: float, up: float = 0.0) -> KnownDeposit:
        shifts = {"x": east, "y": north, "z": up}
        return self._with_tables(lambda table: table.assign(**{c: table[c] + shifts[c] for c in shifts if c in table}))

    def turned(self, degrees: float) -> KnownDeposit:
        """Clockwise, about a corner of the lease."""
        pivot, turn = complex(*self.tables["lease"][["x", "y"]].iloc[0]), np.exp(-1j * np.radians(degrees))

        def turned(table: pd.DataFrame) -> pd.DataFrame:
            if "x" in table:
                places = (table["x"].to_numpy() + 1j * table["y"].to_numpy() - pivot) * turn + pivot
                return table.assign(x=places.real, y=places.imag)
            return table.assign(azimuth=(table["azimuth"] + degrees) % 360) if "azimuth" in table else table

        return self._with_tables(turned)

    def in_feet(self) -> KnownDeposit:
        lengths, feet = ["x", "y", "z", "max_depth", "at", "from", "to"], 1 / METRES["ft"]
        deposit = self._with_tables(lambda table: table.assign(**table.filter(lengths) * feet)).with_blocks_scaled(feet)
        return replace(deposit, study={**deposit.study, "data": {**self.study["data"], "length_unit": "ft"}})

    def with_blocks_scaled(self, factor: float) -> KnownDeposit:
        block = [size * factor for size in self.study["model"]["block"]]
        return replace(self, study={**self.study, "model": {**self.study["model"], "block": block}})

    def shuffled(self, seed: int = 1) -> KnownDeposit:
        """The rows of every table in another order, but for the lease, whose order is its shape."""
        mixed = self._with_tables(lambda table: table.sample(frac=1, random_state=seed))
        return replace(self, tables={**mixed.tables, "lease": self.tables["lease"]})

    def with_intervals_halved(self) -> KnownDeposit:
        def halved(table: pd.DataFrame) -> pd.DataFrame:
            if "from" not in table:
                return table
            middle = (table["from"] + table["to"]) / 2
            return pd.concat([table.assign(to=middle), table.assign(**{"from": middle})])

        return self._with_tables(halved)

    def _with_tables(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> KnownDeposit:
        return replace(self, tables={name: change(table) for name, table in self.tables.items()})


def write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    """Each row says that it is synthetic, wherever the file goes."""
    for name, table in tables.items():
        table.assign(data="synthetic").round(4).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def write_truth(
    folder: Path, points: pd.DataFrame, keeps: dict[str, str], by: str = "tonnes", metals: Sequence[str] = ()
) -> None:
    """Totals by `domain`, and curves over each `block`.

    Grades are averaged by the column `by`; `metals` are in grams.
    """
    amounts = points[["domain", "block", *dict.fromkeys(["tonnes", by])]].join(
        points[list(keeps)].mul(points[by], axis=0)
    )
    totals = amounts.drop(columns="block").groupby("domain").sum()
    totals.loc["all"] = totals.sum() if len(totals) > 1 else totals.iloc[0]
    contents = {f"{name}_content": totals[name] / 1000 for name in metals}
    totals = totals[["tonnes"]].join(totals[list(keeps)].div(totals[by], axis=0)).assign(**contents)
    blocks, rows = amounts.groupby(["domain", "block"]).sum(), []
    for name, side in keeps.items():
        grades = blocks[name] / blocks[by]
        for cutoff in grades.quantile(np.linspace(0, 1, 26)[:-1] if side == "above" else np.linspace(0, 1, 26)[1:]):
            kept = blocks[grades >= cutoff if side == "above" else grades <= cutoff].sum()
            rows.append(("all", name, cutoff, kept["tonnes"], kept[name] / kept[by]))
    curves = pd.DataFrame(rows, columns=["domain", "variable", "cutoff", "tonnes", "grade"])
    write_tables(folder, {"truth": totals.reset_index(), "truth_curves": curves})
