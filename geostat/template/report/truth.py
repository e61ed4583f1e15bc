"""A synthetic deposit's known truth, beside what the study made of it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geostat.core.arrays import band
from geostat.core.rounding import mass_unit
from geostat.plot.labels import Labels
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.base import File
from geostat.template.study.schema.study import Study


def true_table(study: Study, inputs: Inputs, kind: str) -> pd.DataFrame:
    return read_truth(inputs, getattr(study.truth, kind))


def read_truth(inputs: Inputs, source: File | None, texts: tuple[str, ...] = ("domain", "variable")) -> pd.DataFrame:
    if source is None:
        return pd.DataFrame(columns=["domain", "variable", "cutoff", "tonnes", "grade"])
    table = inputs.table(source)
    table.require("domain")
    return pd.DataFrame(
        {
            name: table.cells[name].to_numpy() if name in texts else table.numbers(name).values
            for name in table.cells
            if name != "data"
        }
    )


def against_band(truth: pd.DataFrame, totals: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    unit, size = mass_unit(totals["tonnes"].max())
    rows = []
    for domain, true in truth.set_index("domain").iterrows():
        own = totals[totals["domain"] == domain]
        for name in (name for name in true.index if name in own and len(own)):
            scale = size if name == "tonnes" else 1.0
            low, high = (float(end) / scale for end in band(own[name].to_numpy()))
            row = {
                "domain": domain,
                "quantity": f"Tonnes ({unit})" if name == "tonnes" else labels(name),
                "truth": true[name] / scale,
            }
            rows.append(
                row
                | {"mean": own[name].mean() / scale, "P05": low, "P95": high, "held": bool(low <= row["truth"] <= high)}
            )
    return pd.DataFrame(rows)


def method_errors(truth: pd.DataFrame, estimates: Mapping[str, pd.DataFrame], labels: Labels) -> pd.DataFrame:
    """Each method's error in percent, as the mean of its absolute values over the domains that have a simulation."""
    true = truth.set_index("domain")
    fullest = max(map(len, estimates.values()))
    errors = [
        100
        * (
            table[[name for name in true if name in table]]
            / true.loc[domain, [name for name in true if name in table]].astype(float)
            - 1
        ).abs()
        for domain, table in estimates.items()
        if domain in true.index and ("Simulation" in table.index or len(table) == fullest)
    ]
    mean = pd.concat(errors).groupby(level=0, sort=False).mean()
    mean = mean.assign(all=mean.mean(axis=1, skipna=False)).sort_values("all").replace(np.inf, np.nan)
    names = {
        name: f"{(labels.contained if name.endswith('_content') else labels.title)(name.removesuffix('_content'))} (%)"
        for name in mean
    }
    return mean.rename(columns=names | {"all": "Mean (%)"})
