"""Write this folder's tables: three holes drilled in a part of the training image, with synthetic iron.

Run as `python generate.py [FOLDER]`. It fetches the image as the study does.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import geostat as gs
from geostat.core.arrays import Array
from geostat.synthetic import RandomField, write_tables, write_truth
from geostat.template.study.images import training_image
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study

# From Abulkhair and Madani's table 1 and equation 6: a tenth of their samples, the declustered mean and
# variance, and two
# exponential sills. What those sills lack of 1 is taken as nugget. Last, the elevations of our synthetic stopes.
IRON = {"2b": (1017, 8.77, 19.36, 0.5, 0.14, (30, 48)), "1b": (321, 13.43, 58.06, 0.36, 0.2, (15, 27))}
HOLES = {"SYN-1": (8, 9), "SYN-2": (31, 14), "SYN-3": (18, 32)}
DENSITY = 1.5

here = Path(__file__).parent
folder, random = Path(sys.argv[1] if len(sys.argv) > 1 else here), np.random.default_rng(2022)
settings, grid = load_study(here / "study.yml").model.training_image, gs.Grid((0, 0, 0), (20, 20, 3), (40, 40, 24))
assert settings is not None
geology = np.asarray(training_image(settings, Inputs(here), grid)[1]).ravel()
names = np.array(sorted(settings.codes, key=settings.codes.__getitem__))[geology]

iron, stopes = np.full(grid.size, np.nan), []
for seam, (count, mean, variance, short, long, levels) in IRON.items():
    structures = [gs.Exponential(short, (250, 250, 23)), gs.Exponential(long, (735, 735, 33))]
    field = RandomField(gs.Variogram(structures, 1 - short - long), random)
    mined = gs.Grid((-200, -700, levels[0]), (40, 40, 3), (30, 14, (levels[1] - levels[0]) // 3)).centres()
    mined = mined[np.sort(random.permutation(len(mined))[:count])]
    scores: Array = field(np.vstack([mined, grid.centres()[names == seam]]))
    grades = stats.gamma.ppf(stats.norm.cdf(scores), mean**2 / variance, scale=variance / mean).round(2)
    stopes.append(pd.DataFrame(mined, columns=["x", "y", "z"]).assign(lithology=seam, fe=grades[:count]))
    iron[names == seam] = grades[count:]

cells = np.array(
    [[grid.numbers(np.array([[*column, level]]))[0] for level in range(23, -1, -1)] for column in HOLES.values()]
)
tops = np.tile(3.0 * np.arange(24), len(HOLES))
logs = pd.DataFrame(
    {"hole": np.repeat(list(HOLES), 24), "from": 60 + tops, "to": 63 + tops, "lithology": names[cells.ravel()]}
)
runs = logs.groupby((logs[["hole", "lithology"]] != logs[["hole", "lithology"]].shift()).any(axis=1).cumsum())
tables = {
    "collar": pd.DataFrame(grid.centres(cells[:, 0]), columns=["x", "y", "z"]).assign(
        z=132.0, hole=list(HOLES), max_depth=132
    ),
    "lithology": runs.agg({"hole": "first", "from": "min", "to": "max", "lithology": "first"}),
    "assay": logs.drop(columns="lithology").assign(fe=iron[cells.ravel()]).dropna(),
    "stopes": pd.concat(stopes),
    "boundary": pd.DataFrame({"x": [0, 800, 800, 0], "y": [0, 0, 800, 800]}),
}
write_tables(folder, tables)
blocks = gs.Grid((0, 0, 0), (40, 40, 3), (20, 20, 24)).locate(grid.centres())
truth = pd.DataFrame({"domain": names, "block": blocks, "tonnes": 1200 * DENSITY, "fe": iron}).dropna()
write_truth(folder, truth, {"fe": "below"})
