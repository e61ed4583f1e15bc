"""The results of the scenarios, side by side."""

import pandas as pd

from geostat.mining.files import records
from geostat.template.runner.chapter_run import Run


def scenario_results(run: Run, name: str) -> pd.DataFrame:
    """A saved table of the base case and of each scenario, one under another."""
    tables = {"Base case": run.load(name)}
    for number, scenario in enumerate(run.study.scenarios):
        path = run.workspace.scenario(number).folder / "saved" / f"{name}.json"
        run.note_read(f"shared:{path.relative_to(run.workspace.root).as_posix()}")
        tables[scenario] = records.load(path)
    return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)
