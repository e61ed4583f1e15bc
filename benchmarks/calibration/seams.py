"""Real seams: squares of a table of coal picks, with most of the picks hidden and then predicted."""

from pathlib import Path

import numpy as np
import pandas as pd

import geostat as gs
from benchmarks.calibration.deposits import polygons
from benchmarks.calibration.trial import REALIZATIONS, WORKFLOWS, Row
from geostat.core.arrays import band

SQUARE, CELL, LEAST_PICKS, SHOWN = 6000.0, 100.0, 75, 25
METRES_IN_A_DEGREE, METRES_IN_A_FOOT = 111_200.0, 0.3048
GRID = gs.Grid((0, 0), (CELL, CELL), (round(SQUARE / CELL),) * 2)


def squares(path: Path) -> list[pd.DataFrame]:
    """From the Illinois State Geological Survey's picks of the Springfield coal. Each cell keeps one pick."""
    picks = pd.read_csv(path).dropna(subset=["LONGITUDE", "LATITUDE", "THICK_SPRING"])
    x = picks["LONGITUDE"] * METRES_IN_A_DEGREE * np.cos(np.radians(picks["LATITUDE"].mean()))
    y = picks["LATITUDE"] * METRES_IN_A_DEGREE
    table = pd.DataFrame({"x": x % SQUARE, "y": y % SQUARE, "grade": picks["THICK_SPRING"] * METRES_IN_A_FOOT})
    table["cell"] = GRID.locate(table[["x", "y"]].to_numpy())
    found = (each.drop_duplicates("cell") for _, each in table.groupby([x // SQUARE, y // SQUARE]))
    return [each for each in found if len(each) >= LEAST_PICKS]


def seam_trial(picks: pd.DataFrame, seed: int) -> list[Row]:
    """The "deposit" is the hidden picks' mean, and a "panel" is one of them."""
    picks = picks.sample(frac=1, random_state=seed)
    shown, hidden = picks[:SHOWN], picks[SHOWN:]
    true, nearest = hidden["grade"].to_numpy(), polygons(shown, hidden[["x", "y"]].to_numpy())["grade"].to_numpy()

    def errors(estimates: np.ndarray) -> Row:
        return {"bias": estimates.mean() / true.mean() - 1, "pick error": np.std(estimates - true) / true.mean()}

    rows = [{"workflow": "polygons"} | errors(nearest)]
    for workflow in ("ours", "textbook"):
        lazy = WORKFLOWS[workflow](shown, "grade", GRID, realizations=REALIZATIONS, seed=seed)
        values = lazy.compute(scheduler="synchronous").values.reshape(REALIZATIONS, -1)[:, hidden["cell"]].astype(float)
        (low, high), (least, most) = band(values.mean(axis=1)), band(values)
        held = {
            "deposit held": low <= true.mean() <= high,
            "panel held": np.mean((least - 1e-6 <= true) & (true <= most + 1e-6)),
        }
        rows.append({"workflow": workflow} | held | errors(values.mean(axis=0)))
    return rows
