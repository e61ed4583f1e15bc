"""Layers under a landscape, as formulas that can be read at any place."""

import numpy as np

from geostat.core.arrays import Array

FIELD = (600.0, 480.0)
_VALLEY = (0.42 * FIELD[0], 25.0, 50.0)
"""The easting of its axis, and its half-widths at the bottom and at the top."""


class Waves:
    """A smooth surface of mean 0 and standard deviation about 1, with swells a few hundred metres long."""

    def __init__(self, random: np.random.Generator) -> None:
        angles, lengths = random.uniform(0, np.pi, 5), random.uniform(400, 900, 5)
        self._numbers = 2 * np.pi / lengths * np.array([np.cos(angles), np.sin(angles)])
        self._phases = random.uniform(0, 2 * np.pi, 5)

    def __call__(self, x: Array, y: Array) -> Array:
        return np.asarray(np.cos(np.stack([x, y], axis=-1) @ self._numbers + self._phases).sum(axis=-1) * 0.4**0.5)


class Strata:
    """Seams from the top down. The arguments are those of `make_deposit`."""

    def __init__(
        self,
        random: np.random.Generator,
        seams: int,
        thickness: float,
        dip: float,
        folds: float,
        hills: float,
        cover: float,
        valley: bool,
        pinch_out: bool,
    ) -> None:
        self.seams = seams
        self._thickness = thickness
        self._folds = folds
        self._hills = hills
        self._pinch_out = pinch_out
        direction = random.uniform(0, 2 * np.pi)
        self._slope = np.tan(np.radians(dip)) * np.array([np.sin(direction), np.cos(direction)])
        self._relief, self._structure, *self._swells = (Waves(random) for _ in range(2 + 2 * seams))
        self._level, self._valley_floor = 0.0, np.inf
        x, y = lattice(10.0)
        self._level = float((self.surface(x, y) - self.layers(x, y)[0][0]).min()) - cover
        if valley:
            self._valley_floor = float(np.median(self.layers(0 * y + _VALLEY[0], y)[0][1])) - 5

    def surface(self, x: Array, y: Array) -> Array:
        plain = 500 + self._hills * self._relief(x, y)
        wall = np.interp(np.abs(x - _VALLEY[0]), _VALLEY[1:], (1, 0))
        return np.asarray(plain - wall * np.maximum(plain - self._valley_floor, 0))

    def layers(self, x: Array, y: Array) -> list[tuple[Array, Array]]:
        """The roof and the floor of each seam, as if nothing had been eroded."""
        roof = self._level - self._slope[0] * x - self._slope[1] * y + self._folds * self._structure(x, y)
        found = []
        for seam in range(self.seams):
            thickness = self._thickness * (1 + seam / 4) * (1 + 0.1 * self._swells[2 * seam](x, y))
            lens = np.interp(x + 0.3 * y, (150, 330), (0, 1)) if self._pinch_out and not seam else 1
            found.append((roof, roof - thickness * lens))
            roof = roof - thickness - 20 - 2 * self._swells[2 * seam + 1](x, y)
        return found


def lattice(step: float, margin: float = 0.0) -> tuple[Array, Array]:
    """The centres of square cells that tile the field."""
    x, y = np.meshgrid(*(np.arange(step / 2 - margin, side + margin, step) for side in FIELD))
    return x.ravel(), y.ravel()
