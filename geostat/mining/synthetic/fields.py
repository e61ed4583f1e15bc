"""Random fields, made without the sequential simulation that they test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.variograms.models import Exponential, Gaussian, Spherical, Variogram

_WAVES = 600


class RandomField:
    """A Gaussian field with a given variogram, as a sum of random cosine waves (Shinozuka & Jan 1972).

    It can be read at any places. The nugget is drawn afresh at each reading.
    """

    def __init__(self, model: Variogram, random: np.random.Generator) -> None:
        self._random = random
        self._nugget = model.nugget
        frequencies = []
        for structure in model.structures:
            waves = random.normal(size=(_WAVES, 3))
            if isinstance(structure, Spherical):
                radii = np.linspace(1e-3, 600, 60_000)
                cumulative = np.cumsum(special.jv(1.5, radii / 2) ** 2 / radii)
                lengths = np.interp(random.random(_WAVES), cumulative / cumulative[-1], radii)
                waves *= (lengths / np.linalg.norm(waves, axis=1))[:, None]
            else:
                scales = {Gaussian: np.sqrt(6), Exponential: 3 / np.abs(random.normal(size=(_WAVES, 1)))}
                waves *= scales[type(structure)]
            frequencies.append(waves @ to_unit_sphere(structure.ranges, structure.angles))
        self._frequencies = np.concatenate(frequencies).T
        self._amplitudes = np.repeat([np.sqrt(2 * structure.sill / _WAVES) for structure in model.structures], _WAVES)
        self._phases = random.uniform(0, 2 * np.pi, len(self._amplitudes))

    def __call__(self, places: Array) -> Array:
        parts = np.array_split(in_three_dimensions(np.asarray(places, dtype=float)), len(places) // 2000 + 1)
        smooth = np.concatenate([np.cos(part @ self._frequencies + self._phases) @ self._amplitudes for part in parts])
        return np.asarray(smooth + np.sqrt(self._nugget) * self._random.normal(size=len(places)))


@dataclass(frozen=True)
class TeachingDeposit:
    """A synthetic lognormal grade on a 100 x 100 grid of 10 m cells, and holes that follow up the high grades."""

    grid: Grid
    truth: Array
    samples: pd.DataFrame
    model: Variogram
    """The true variogram of the normal scores."""


def teaching_deposit(seed: int = 1, holes: int = 64, infill: int = 40) -> TeachingDeposit:
    """A synthetic lognormal `grade` on 100 x 100 cells of 10 m, drilled on a pattern and then about its best holes.

    Returns
    -------
    Its `grid`, the `truth` (y, x), the `samples`, and the true `model` of their normal scores.

    Examples
    --------
    >>> len(gs.synthetic.teaching_deposit(holes=25, infill=0).samples)
    25
    """
    random, grid = np.random.default_rng(seed), Grid((0, 0), (10, 10), (100, 100))
    model = Variogram([Spherical(0.9, 300)], nugget=0.1)
    truth = np.exp(0.7 * RandomField(model, random)(grid.centres()))
    side = round(holes**0.5)
    regular = grid.locate(
        Grid((0, 0), (1000 / side,) * 2, (side, side)).centres() + random.uniform(-200, 200, (side**2, 2)) / side
    )
    best = grid.centres(regular[np.argsort(truth[regular])[-8:]])
    extra = grid.locate((best[np.arange(infill) % 8] + random.uniform(-45, 45, (infill, 2))).clip(1, 999))
    cells = np.unique(np.concatenate([regular, extra]))
    samples = pd.DataFrame(grid.centres(cells), columns=["x", "y"]).assign(grade=truth[cells])
    samples.attrs = {"synthetic": True, "length_unit": "m"}
    return TeachingDeposit(grid, truth.reshape(grid.array_shape), samples, model)
