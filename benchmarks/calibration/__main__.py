import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

import geostat as gs
from benchmarks.calibration.blast_holes import blast_hole_trial, mined_cells
from benchmarks.calibration.categories import PATTERNS, bingham_promise, seam_promise, volume_promise
from benchmarks.calibration.deposits import drill
from benchmarks.calibration.folds import AMPLITUDES, fold_trial
from benchmarks.calibration.holes import DEPOSITS, deposit_trial
from benchmarks.calibration.known import STUDIES
from benchmarks.calibration.orebodies import SPACINGS, lens_trial, porphyry_trial
from benchmarks.calibration.seams import SHOWN, seam_trial, squares
from benchmarks.calibration.studies import study_trial
from benchmarks.calibration.tables import TABLES
from benchmarks.calibration.trial import Row, assess, synthetic_trial, washout_trial
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.base import File

# With how many deposits, for each pattern.
HOLES = {30: 350, 120: 84, 500: 42}
WALKER_LAKE = File(
    file="walker_lake/Exhaustive_set.csv",
    url="https://raw.githubusercontent.com/opengeostat/pygslib/c26c3bff20c7cc16583c94fb850e17600b9a610d/pygslib/data/WalkerLake/Exhaustive_set.csv",
    sha256="77e5eddf03fb1c168804c1650f1a5bed5368d239b289e0cb7f9f3685a58152da",
)


def walker_trial(exhaustive: np.ndarray, holes: int, clustered: bool, seed: int) -> list[Row]:
    """One point in each 5 x 5 cell, at one of its 25 places, is the deposit that is drilled again."""
    random = np.random.default_rng([holes, clustered, seed])
    truth, grid = exhaustive[random.integers(5) :: 5, random.integers(5) :: 5], gs.Grid((0, 0), (5, 5), (52, 60))
    rows = assess(truth, drill(truth, grid, holes, clustered, random), grid, seed)
    return [row | {"distribution": "V"} for row in rows]


def cases(options: argparse.Namespace) -> Iterator[tuple[Row, Callable[[int], list[Row]], int]]:
    """What names each case, its trial of one seed, and how many seeds it gets."""
    for deposit in DEPOSITS:
        yield {"set": "holes", "case": deposit}, partial(deposit_trial, deposit), 1
    if "bingham" in options.sets:
        yield {"set": "bingham", "case": "one hole in 64"}, partial(blast_hole_trial, mined_cells()), 64
    for holes, pattern in product(HOLES, ("regular", "clustered")):
        case = {"case": f"{holes} holes, {pattern}", "holes": holes}
        yield case | {"set": "fields"}, partial(synthetic_trial, holes, pattern == "clustered"), HOLES[holes]
        yield case | {"set": "promise-seams"}, partial(seam_promise, holes, pattern == "clustered"), 14
        if "walker" in options.sets:
            table = gs.read_table(Inputs(Path()).path(WALKER_LAKE)).sort_values(["y", "x"])
            exhaustive = table["V"].to_numpy().reshape(300, 260)
            yield case | {"set": "walker"}, partial(walker_trial, exhaustive, holes, pattern == "clustered"), 20
    yield {"set": "washout", "case": "37 holes"}, washout_trial, 100
    for kind in STUDIES:
        yield {"set": "studies", "case": kind}, partial(study_trial, kind), 50
    for model, spacing in product(("plane", "contacts"), SPACINGS):
        yield {"set": "lenses", "case": f"{model}, {spacing} m"}, partial(lens_trial, model, spacing), 24
    for amplitude in AMPLITUDES:
        yield {"set": "folds", "case": f"{amplitude} m"}, partial(fold_trial, amplitude), 4
    yield {"set": "porphyry", "case": "412 holes"}, porphyry_trial, 4
    for pattern in PATTERNS:
        yield {"set": "promise-volumes", "case": pattern}, partial(volume_promise, pattern), 8
    for step in (6, 8, 12, 16) if "promise-bingham" in options.sets else ():
        case = {"set": "promise-bingham", "case": f"one hole in {step**2}"}
        yield case, partial(bingham_promise, mined_cells(), step), 4
    for picks in squares(options.illinois) if options.illinois else ():
        yield {"set": "illinois", "case": f"{SHOWN} picks shown"}, partial(seam_trial, picks), 12


def _seeds(options: argparse.Namespace, count: int) -> range:
    return range(options.first_seed, options.first_seed + max(round(options.times * count), 1))


def main() -> None:
    parser = argparse.ArgumentParser(description="Bias, error and coverage on deposits of known truth, as Markdown.")
    parser.add_argument("--sets", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--times", type=float, default=1, help="how many times the usual number of deposits")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--illinois", type=Path, metavar="CSV", help="picks: LONGITUDE, LATITUDE, THICK_SPRING")
    parser.add_argument("--trials", type=Path, metavar="CSV", help="also write the result of each trial here")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gs.GeostatWarning)
    rows: list[Row] = []
    with ProcessPoolExecutor() as pool:
        wanted = [each for each in cases(options) if each[0]["set"] in options.sets]
        started = [(case, pool.map(trial, _seeds(options, count))) for case, trial, count in wanted]
        for case, results in started:
            rows += [case | row for found in results for row in found]
            print(case["set"], case["case"], file=sys.stderr)
            if options.trials:
                pd.DataFrame(rows).to_csv(options.trials, index=False)
    for name, trials in pd.DataFrame(rows).groupby("set", sort=False):
        print(f"## {name}", *(table(trials) for table in TABLES[str(name)]), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    main()
