"""Prints a Markdown table: the share of runs in which any check fails, and the checks that fail most."""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import numpy as np
import pandas as pd

from benchmarks.calibration.known import pinching_pair, reef
from benchmarks.checks.judging import Judge
from benchmarks.checks.spoiling import SPOILS
from benchmarks.ground.tonnes import in_place
from geostat.core.errors import GeostatWarning

HOLES, REALIZATIONS = 100, 50


def trial(seed: int) -> pd.DataFrame:
    """Two deposits in three are reefs, of a log sd from 0.4 to 1.2. The third pinches out and has two grades."""
    random, rows = np.random.default_rng(seed), []
    known = reef(random, HOLES, random.uniform(0.4, 1.2)) if seed % 3 else pinching_pair(random, HOLES)
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        warnings.simplefilter("ignore", GeostatWarning)
        folder = Path(scratch)
        judge = Judge(in_place(known.write(folder), folder, {"simulation.realizations": REALIZATIONS, "seed": seed}))
        for number, (spoil, source_of) in enumerate(SPOILS.items()):
            verdicts = judge.verdicts(source_of(judge.domain.averaging.source, "au"), folder / str(number))
            rows += [{"seed": seed, "spoil": spoil, "fails": each.outcome == "fails"} | vars(each) for each in verdicts]
    return pd.DataFrame(rows)


def table(verdicts: pd.DataFrame) -> str:
    rows = ["| Realizations | Any check fails | Checks that fail most |", "|---|---|---|"]
    for spoil, own in verdicts.groupby("spoil", sort=False):
        failed = own.groupby(["seed", "check"])["fails"].any().astype(float).unstack(fill_value=0)
        most = ", ".join(f"{check} {100 * share:.0f}" for check, share in failed.mean().nlargest(3).items() if share)
        rows.append(f"| {spoil} | {100 * failed.any(axis=1).mean():.0f} | {most} |")
    return "\n".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deposits", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--verdicts", type=Path, metavar="CSV", help="also write every verdict here")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        verdicts = pd.concat(pool.map(trial, range(options.first_seed, options.first_seed + options.deposits)))
    if options.verdicts:
        verdicts.to_csv(options.verdicts, index=False)
    print(table(verdicts))


if __name__ == "__main__":
    main()
