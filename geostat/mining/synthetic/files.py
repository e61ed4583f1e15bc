"""Writing synthetic tables, and the truth that a study is compared with."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd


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
