"""Write this folder's tables: a synthetic gold placer in four blocks. Run as `python generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import geostat as gs
from geostat.synthetic import RandomField, write_tables, write_truth

# Corner, lines and pits a line, pits dug; then, after Engmann's tables 4.3.2 to 4.4.2.2: the mean and
# variance of the log
# accumulation, the nugget's share, the range, the mean thickness and the density. Block 3's figures are ours.
BLOCKS = {
    "1A": ((0, 0), (13, 7), 86, -0.709, 1.385, 0.38, 180, 1.675, 2.0),
    "1B": ((780, 30), (9, 6), 53, 1.924, 2.156, 0.52, 200, 2.227, 2.2),
    "2": ((240, 300), (10, 5), 50, -0.689, 0.841, 0.125, 180, 1.803, 2.0),
    "3": ((960, 330), (3, 3), 7, -0.5, 0.8, 0.3, 180, 1.6, 2.0),
}
ORIGIN = np.array([3000, 6000])

folder, random = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent), np.random.default_rng(1995)
pits, truths, outlines = [], [], {}
for name, (corner, shape, dug, mean, variance, nugget, reach, thickness, density) in BLOCKS.items():
    pattern = gs.Grid(ORIGIN + corner, (60, 30), shape)
    ground = pattern.refined((20, 10))
    gravel = RandomField(gs.Variogram([gs.Spherical(0.85, 220)], 0.15), random)(ground.centres())
    gold = RandomField(gs.Variogram([gs.Spherical(1 - nugget, reach)], nugget), random)(ground.centres())
    depth = (thickness * np.exp(0.35 * gravel - 0.06)).clip(0.5, 4)
    accumulation = np.exp(mean + variance**0.5 * (0.6 * gravel + 0.8 * gold))
    truth = pd.DataFrame(ground.centres(), columns=["x", "y"]).assign(thickness=depth, gold=accumulation / depth)
    cells = ground.locate(pattern.centres()[np.sort(random.permutation(pattern.size)[:dug])] + 0.1)
    pits.append(truth.loc[cells].assign(pit=[f"SYN-{name}-{number:02}" for number in range(1, dug + 1)]))
    blocks = gs.Grid(ORIGIN, (15, 15), (200, 200)).locate(ground.centres())
    truths.append(truth.assign(domain=name, block=blocks, volume=9 * depth, tonnes=9 * depth * density))
    box = shapely.box(*pattern.corner, *np.add(pattern.corner, np.multiply(pattern.cell, shape)))
    outlines[f"block_{name}"] = pd.DataFrame(shapely.get_coordinates(box)[:-1], columns=["x", "y"])

write_tables(
    folder, {"pits": pd.concat(pits)[["pit", "x", "y", "thickness", "gold"]].round({"thickness": 2}), **outlines}
)
write_truth(folder, pd.concat(truths, ignore_index=True), {"gold": "above"}, by="volume", metals=["gold"])
