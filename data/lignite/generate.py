"""Write this folder's tables: a synthetic, faulted lignite seam. Run as `python generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy import stats

import geostat as gs
from geostat.core.arrays import Array
from geostat.core.geometry.outlines import polygon_of
from geostat.synthetic import RandomField, write_tables, write_truth

# Mean, variance, least and most, from table 1 of Sohrabian, Tercan and Hasanpour.
STATISTICS = {
    "calorific_value": (3239, 1240183, 925, 5248),
    "ash": (35.95, 187.88, 9, 64.52),
    "moisture": (18.46, 8.3, 11.5, 25.11),
}
# Nugget, then each spherical structure's sill, level range and vertical range, from their table 2.
FACTORS = [
    (0.45, (0.35, 110, 4.7), (0.25, 400, 49)),
    (0.15, (0.25, 200, 6), (0.61, 480, 200)),
    (0.22, (0.38, 140, 3.3), (0.4, 300, 35)),
]
MIXING = np.array([[0.25, -0.85, -0.3], [0.05, 0.9, 0.25], [-0.55, -0.3, 0.72]])
TREND = np.array([0.3, -0.3, 0.15])
PARTING = np.array([1, 75, 25])
THROWS = np.array([0, -14, 6, -20, -5, 12, -9])
ORIGIN, FIELD, THICKNESS = np.array([10_000, 20_000]), shapely.box(0, 0, 1250, 1160), 5.4

folder, random = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent), np.random.default_rng(2024)
faults = [[(0, 760), (900, 0)], [(330, 1160), (1250, 390)], [(600, 0), (600, 1160)], [(950, 640), (950, 1160)]]
fault_blocks = list(shapely.polygonize([shapely.union_all([FIELD.boundary, *map(shapely.LineString, faults)])]).geoms)
fault_blocks.sort(key=lambda block: (block.centroid.x, block.centroid.y))
undulation, swell, hills = (RandomField(gs.Variogram([gs.Gaussian(1, length)]), random) for length in (500, 420, 700))
factors = [
    RandomField(
        gs.Variogram([gs.Spherical(sill, (across, across, down)) for sill, across, down in parts], nugget).scaled(1),
        random,
    )
    for nugget, *parts in FACTORS
]


def seam(places: Array) -> tuple[Array, Array]:
    """Floor and thickness. The seam dips 9 degrees to the north-east."""
    down_dip = places @ [np.sin(np.radians(40)), np.cos(np.radians(40))]
    floor = 880 - np.tan(np.radians(9)) * down_dip + 1.5 * undulation(places) + THROWS[polygon_of(places, fault_blocks)]
    return floor, THICKNESS + 0.8 * swell(places)


def qualities(places: Array, height: Array) -> Array:
    """At a height from 0 (floor) to 1 (roof). Quality falls towards the floor."""
    unfolded = np.column_stack([places, THICKNESS * height])
    scores = np.column_stack([factor(unfolded) for factor in factors]) @ MIXING.T + np.outer(
        (height - 0.5) * 12**0.5, TREND
    )
    columns = []
    for score, (mean, variance, low, high) in zip(scores.T, STATISTICS.values(), strict=True):
        share = (mean - low) / (high - low)
        size = share * (1 - share) * (high - low) ** 2 / variance - 1
        columns.append(low + (high - low) * stats.beta.ppf(stats.norm.cdf(score), share * size, (1 - share) * size))
    return np.column_stack(columns)


holes = gs.Grid((0, 0), (1250 / 11, 1160 / 11), (11, 11)).centres()[np.sort(random.permutation(121)[:115])]
holes = (holes + random.uniform(-30, 30, holes.shape)).round(1)
floors, thicknesses = (each.round(1) for each in seam(holes))
collars, assays, logs = [], [], []
for number, (place, floor, thickness, hill) in enumerate(zip(holes, floors, thicknesses, hills(holes), strict=True), 1):
    name, surface = f"SYN-{number:03}", round(930 + 12 * hill, 1)
    roof = surface - floor - thickness
    edges = np.append(np.arange(max(round(thickness), 1)), thickness)
    values = qualities(np.tile(place, (len(edges) - 1, 1)), 1 - (edges[1:] + edges[:-1]) / 2 / thickness)
    collars.append((name, *place + ORIGIN, surface, roof + thickness + 3))
    for top, bottom, value in zip(roof + edges[:-1], roof + edges[1:], values, strict=True):
        # The dirtiest metres are half coal and half a parting that nobody assayed.
        if value[1] > 57 and value[2] > 17 and roof < top < roof + edges[-2]:
            logs.append((name, top, top + 0.5, "parting"))
            top, value = top + 0.5, 2 * value - PARTING
        logs.append((name, top, bottom, "lignite"))
        assays.append((name, top, bottom, round(value[0]), *value[1:].round(2)))

plan = gs.Grid((0, 0), (12.5, 11.6), (100, 100)).centres()
floor, thickness = (each.repeat(12) for each in seam(plan))
places, height = plan.repeat(12, axis=0), np.tile((np.arange(12) + 0.5) / 12, len(plan))
truth = pd.DataFrame(qualities(places, height), columns=list(STATISTICS))
truth["tonnes"] = 12.5 * 11.6 * thickness / 12 / (0.8 - 0.0036 * truth["ash"])
truth["block"] = gs.Grid((0, 0, 0), (50, 50, 1), (25, 24, 1000)).locate(
    np.column_stack([places, floor + height * thickness])
)
write_truth(folder, truth.assign(domain="all"), {"calorific_value": "above", "ash": "below", "moisture": "below"})
corners = [
    (number, *point + ORIGIN)
    for number, block in enumerate(fault_blocks, 1)
    for point in shapely.get_coordinates(block)
]
tables = {
    "collar": pd.DataFrame(collars, columns=["hole", "x", "y", "z", "max_depth"]),
    "assay": pd.DataFrame(assays, columns=["hole", "from", "to", *STATISTICS]),
    "lithology": pd.DataFrame(logs, columns=["hole", "from", "to", "lithology"]),
    "fault_blocks": pd.DataFrame(corners, columns=["block", "x", "y"]),
}
write_tables(folder, tables)
