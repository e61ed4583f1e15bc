"""Whole studies, from their files to tonnes and metal, against the truth, polygons and the textbook workflow."""

import tempfile
from dataclasses import replace
from pathlib import Path

import dask
import numpy as np

from benchmarks.calibration.known import STUDIES, totals
from benchmarks.calibration.trial import REALIZATIONS, Row
from benchmarks.ground.tonnes import in_place, realized
from geostat.core.arrays import band


def study_trial(kind: str, seed: int) -> list[Row]:
    known = STUDIES[kind](np.random.default_rng(seed))
    truth = known.truth()
    estimates = {"polygons": {name: np.array([value]) for name, value in known.by_polygons().items()}}
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        folder = Path(scratch)
        found = in_place(known.write(folder), folder, {"simulation.realizations": REALIZATIONS, "seed": seed})
        ((name, domain),) = found.domains.items()
        textbook = replace(domain.averaging, source=domain.averaging.source.without_uncertainty())
        stores = {"ours": found.deposit.domains[name], "textbook": realized(textbook, REALIZATIONS, folder / "plain")}
        for workflow, store in stores.items():
            blocks = store.read(slice(None))
            tonnes = blocks["tonnes"].astype(float)
            metal = tonnes * np.nan_to_num(blocks["au"])
            estimates[workflow] = totals(tonnes, metal, found.deposit.within_limits(blocks))
    rows: list[Row] = []
    for workflow, amounts in estimates.items():
        # A volume's tonnes in place are given, and what is above a cut-off is measured against the whole.
        for amount in (name for name in amounts if name != "tonnes" or "z" not in known.axes):
            (low, high), whole = band(amounts[amount]), truth[amount.removesuffix(" above")]
            row = {"workflow": workflow, "amount": amount, "bias": (amounts[amount].mean() - truth[amount]) / whole}
            rows.append(row | ({} if workflow == "polygons" else {"deposit held": low <= truth[amount] <= high}))
    return rows
