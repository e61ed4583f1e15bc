"""Synthetic deposits of known truth, from distributions and variograms that the fitted family does not contain."""

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.spatial import KDTree

import geostat as gs
from geostat.core.arrays import Array

SIDE = 48
GRID = gs.Grid((0, 0), (10, 10), (SIDE, SIDE))

# Each maps standard normal scores to grades.
DISTRIBUTIONS = {
    "lognormal 0.8": lambda y: np.exp(0.8 * y),
    "lognormal 1.3": lambda y: np.exp(1.3 * y),
    "gamma": lambda y: stats.gamma.ppf(special.ndtr(y), 2.0),
    "bimodal": lambda y: 3 + 0.5 * y + 3 * special.ndtr(4 * (y - 0.3)),
    "pinching out": lambda y: np.maximum(y + 1, 0) ** 0.8,
    "half undetected": lambda y: np.exp(np.maximum(y, 0)),
    "drifting": lambda y: np.exp(0.5 * y + np.linspace(-1.2, 1.2, SIDE)),
}
# Correlation at a distance in ranges. The simulation's own family is spherical and exponential.
SHAPES = [
    lambda h: (1 + 4.7 * h) * np.exp(-4.7 * h),
    lambda h: np.exp(-3 * h**1.5),
    lambda h: 0.5 * np.exp(-3 * (3 * h) ** 2) + 0.5 / (1 + (2 * h) ** 2) ** 1.5,
]


def scores(random: np.random.Generator) -> Array:
    """A field by circulant embedding, with a random shape, range, anisotropy and nugget."""
    steps = np.fft.fftfreq(3 * SIDE, 1 / (3 * SIDE))
    x, y = np.meshgrid(steps, steps)
    angle, stretch = random.uniform(0, np.pi), random.uniform(1, 2) ** 0.5
    reach, nugget = SIDE * np.exp(random.uniform(np.log(0.12), np.log(0.7))), random.uniform(0, 0.4)
    distance = np.hypot(
        (x * np.cos(angle) + y * np.sin(angle)) / stretch, (y * np.cos(angle) - x * np.sin(angle)) * stretch
    )
    spectrum = np.fft.rfft2(SHAPES[random.integers(len(SHAPES))](distance / reach)).real.clip(0)
    smooth = np.fft.irfft2(np.sqrt(spectrum) * np.fft.rfft2(random.normal(size=x.shape)), x.shape)[:SIDE, :SIDE]
    return np.sqrt(1 - nugget) * smooth + np.sqrt(nugget) * random.normal(size=smooth.shape)


def drill(truth: Array, grid: gs.Grid, holes: int, clustered: bool, random: np.random.Generator) -> pd.DataFrame:
    """A regular pattern with a random origin.

    If clustered, two holes in five are infill round the richest of the rest.
    """
    values, extent = truth.ravel(), np.multiply(grid.cell, grid.shape)
    regular = round(0.6 * holes) if clustered else holes
    across = round((regular * extent[0] / extent[1]) ** 0.5)
    pattern = gs.Grid(grid.corner, extent / (across, round(regular / across)), (across, round(regular / across)))
    cells = grid.locate(pattern.centres() + random.uniform(-0.49, 0.49, 2) * pattern.cell)
    if clustered:
        richest = grid.centres(cells[np.argsort(values[cells])[-max(len(cells) // 6, 2) :]])
        near = grid.locate(
            richest[random.integers(len(richest), size=5 * holes)]
            + random.uniform(-0.6, 0.6, (5 * holes, 2)) * pattern.cell
        )
        cells = pd.unique(np.concatenate([cells, near[near >= 0]]))[:holes]
    return pd.DataFrame(grid.centres(cells), columns=["x", "y"]).assign(grade=values[cells])


def washed_out(random: np.random.Generator) -> tuple[Array, pd.DataFrame]:
    """An even seam with one oval washout. Of its 37 holes, 12 chase the edge from the barren ones of the first 25."""
    places, thickness = GRID.centres(), 2 + 0.2 * scores(random).ravel()
    first = GRID.locate(drill(thickness, GRID, 25, False, random)[["x", "y"]].to_numpy())
    centre = places[first.reshape(5, 5)[random.integers(1, 4), random.integers(1, 4)]] + random.uniform(-25, 25, 2)
    offsets = ((places - centre) @ (1, 1j)) * np.exp(1j * random.uniform(0, np.pi))
    thickness[np.hypot(offsets.real / random.uniform(55, 100), offsets.imag / random.uniform(40, 60)) < 1] = 0
    barren = places[random.choice(first[thickness[first] == 0], 60)]
    steps = random.uniform(30, 75, 60) * np.exp(2j * np.pi * random.random(60))
    chasing = GRID.locate(barren + np.column_stack([steps.real, steps.imag]))
    cells = pd.unique(np.concatenate([first, chasing[chasing >= 0]]))[:37]
    samples = pd.DataFrame(places[cells], columns=["x", "y"]).assign(grade=thickness[cells])
    return thickness.reshape(SIDE, SIDE), samples


def polygons(samples: pd.DataFrame, places: Array) -> pd.DataFrame:
    """The nearest sample to each place."""
    return samples.iloc[KDTree(samples[list("xyz")[: places.shape[1]]]).query(places)[1]]
