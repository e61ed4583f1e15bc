"""Run as `python -m benchmarks.ground [--deposits N] [--first-seed N]`. It prints two Markdown tables."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import dask
import numpy as np
import pandas as pd

from benchmarks.ground.kinds import CHANGES, KINDS
from benchmarks.ground.tonnes import InPlace, in_place
from geostat.core.arrays import band
from geostat.synthetic import KnownDeposit, make_deposit


def modelled(deposit: KnownDeposit) -> InPlace:
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        return in_place(deposit.write(scratch), Path(scratch), {"simulation.realizations": 50})


def trial(kind: str, seed: int) -> dict[str, object]:
    """One deposit against its truth, and against itself after the change that the seed picks."""
    deposit, change = make_deposit(seed, **KINDS[kind]), list(CHANGES)[seed % len(CHANGES)]
    found, again = modelled(deposit), modelled(CHANGES[change](deposit))
    low, high = band(found.totals.query("domain == 'all'")["tonnes"].to_numpy())
    return {
        "kind": kind,
        "error": 100 * (found.tonnes["all"] / deposit.tonnes["all"] - 1),
        "domain": max(100 * abs(found.tonnes[name] / true - 1) for name, true in deposit.tonnes.items()),
        "held": 100 * (low <= deposit.tonnes["all"] <= high) if high > low * (1 + 1e-6) else np.nan,
        "alarms": len(found.warnings("tonnes-check")),
        "change": change,
        "difference": 100 * abs(again.tonnes["all"] / found.tonnes["all"] - 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deposits", type=int, default=6, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        pairs = list(product(KINDS, range(options.first_seed, options.first_seed + options.deposits)))
        trials = pd.DataFrame(pool.map(trial, *zip(*pairs, strict=True)))
    print(
        "| Deposit | Mean error (%) | Worst (%) | Worst domain (%) | Interval holds (%) | Audit alarms |\n"
        + "|---" * 6
        + "|"
    )
    for kind, own in trials.groupby("kind", sort=False):
        held = "–" if own["held"].isna().all() else f"{own['held'].mean():.0f}"
        errors = f"{own['error'].mean():+.1f} | {own['error'].abs().max():.1f} | {own['domain'].max():.1f}"
        print(f"| {kind} | {errors} | {held} | {own['alarms'].sum()} |")
    print("\n| Change | Mean difference (%) | Worst (%) |\n|---|---|---|")
    for change, own in trials.groupby("change"):
        print(f"| {change} | {own['difference'].mean():.2f} | {own['difference'].max():.2f} |")


if __name__ == "__main__":
    main()
