"""A Gaussian field that can be read at any places: for shapes, which need no grid and have no histogram to keep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.simulation.streams import stream

BATCH = 25
_WAVES, _FREQUENCIES, _AT_A_TIME = 400, (0.05, 400.0), 4000
_FITTED_AT_A_TIME, _FEWEST_HOLES, _TRIALS = 320, 6, 70
_LEAST_NUGGET = 1e-4


class Drawn(NamedTuple):
    mean: Array
    departures: Array
    """(place, realization)."""


@dataclass(frozen=True, eq=False)
class SmoothField:
    """Of unknown mean, with a Matérn correlation of `smoothness` 0.5 or 1.5. The nugget is noise in the `values`."""

    places: Array
    values: Array
    ranges: tuple[float, ...]
    azimuth: float = 0.0
    smoothness: float = 1.5
    nugget: float = 0.01
    variance: float = 1.0
    freedom: float = 5.0

    @classmethod
    def fit(cls, places: Array, values: Array, holes: Array, ranges: Array, azimuth: float = 0.0) -> SmoothField:
        """The model, near these ranges, that best foretells each hole from the others, scaled to those errors."""
        count = len(np.unique(holes))
        start = cls(places, values, tuple(ranges), azimuth, variance=float(values.var()), freedom=max(count - 1, 5))
        if count < _FEWEST_HOLES or np.ptp(values) < 1e-6 * ranges.min():
            return start
        groups = _compact_groups(places, holes)

        def model(smoothness: float, x: Array) -> SmoothField:
            stretch = np.exp(np.clip([x[0] + x[1], x[0] - x[1], x[0] + x[2]], -4, 4))
            nugget = float(np.clip(0.01 * np.exp(2 * x[3]), _LEAST_NUGGET, 1))
            return replace(start, ranges=tuple(ranges * stretch), smoothness=smoothness, nugget=nugget)

        def tested(field: SmoothField) -> tuple[float, float]:
            squares, variances, shares = np.hstack([field._left_out(rows, holes[rows]) for rows in groups])
            variance = float(np.average(squares / variances, weights=shares)) + 1e-12
            return float(np.average(np.log(variances), weights=shares) + np.log(variance)), variance

        def score(x: Array, smoothness: float) -> float:
            # Few holes fit any anisotropy by chance, so the shape's own is given some weight.
            return tested(model(smoothness, x))[0] + float(x**2 @ [0.5, 8, 0.5, 0.3]) / count

        simplex = {"initial_simplex": np.vstack([np.zeros(4), np.diag([0.8, 0.3, 1, 1])]), "maxfev": _TRIALS}
        fits = {
            smoothness: optimize.minimize(score, np.zeros(4), smoothness, "Nelder-Mead", options=simplex)
            for smoothness in (0.5, 1.5)
        }
        best = min(fits, key=lambda each: fits[each].fun)
        found = model(best, fits[best].x)
        return replace(found, variance=tested(found)[1])

    def __call__(self, places: Array) -> Array:
        weights = linalg.solve(self._system(self.places), np.append(self.values, 0), assume_a="sym")
        parts = np.array_split(places, len(places) // _AT_A_TIME + 1)
        return np.concatenate([self._correlations(part, self.places) @ weights[:-1] + weights[-1] for part in parts])

    def draw(self, places: Array, seed: int, name: str, batches: list[int], variance_varies: bool) -> Drawn:
        """Sums of waves, conditioned by kriging. A batch depends on the seed, the name and its own number alone."""
        frequencies, amplitudes = self._spectrum(stream(seed, name, "waves"))

        def waves(at: Array) -> Array:
            phases = ((at - self.places[0]) @ frequencies).astype(np.float32)
            return np.hstack([np.cos(phases), np.sin(phases)])

        system = linalg.lu_factor(self._system(self.places))
        at_the_values = waves(self.places)
        drawn = []
        for batch in batches:
            random = stream(seed, name, batch)
            own = np.tile(amplitudes, 2)[:, None] * random.normal(size=(2 * _WAVES, BATCH))
            seen = at_the_values @ own + np.sqrt(self.nugget) * random.normal(size=(len(self.places), BATCH))
            scales = np.sqrt(self.variance * (self.freedom / random.chisquare(self.freedom, BATCH)) ** variance_varies)
            weights = linalg.lu_solve(system, np.vstack([seen, np.zeros(BATCH)]))
            drawn.append(((own * scales).astype(np.float32), weights * scales))
        kriged = linalg.lu_solve(system, np.append(self.values, 0))
        found = Drawn(np.empty(len(places)), np.empty((len(places), BATCH * len(batches)), np.float32))
        for start in range(0, len(places), _AT_A_TIME):
            rows = slice(start, start + _AT_A_TIME)
            near, free = self._correlations(places[rows], self.places), waves(places[rows])
            found.mean[rows] = near @ kriged[:-1] + kriged[-1]
            found.departures[rows] = np.hstack([free @ own - near @ each[:-1] - each[-1] for own, each in drawn])
        return found

    @property
    def _metric(self) -> Array:
        return to_unit_sphere(self.ranges, (self.azimuth, 0, 0)).T

    def _correlations(self, first: Array, second: Array) -> Array:
        metric = self._metric * np.sqrt(2 * self.smoothness)
        distances = cdist(first @ metric, second @ metric)
        falling = np.exp(-distances)
        return np.asarray(falling if self.smoothness < 1 else falling * (1 + distances))

    def _system(self, places: Array) -> Array:
        system = np.ones((len(places) + 1,) * 2)
        system[:-1, :-1], system[-1, -1] = self._correlations(places, places) + self.nugget * np.eye(len(places)), 0
        return system

    def _left_out(self, rows: Array, holes: Array) -> Array:
        """For each value, without its whole hole: the squared error, its variance, and its share of the hole."""
        lower = linalg.cholesky(self._system(self.places[rows])[:-1, :-1], lower=True, check_finite=False)
        inverse = linalg.lapack.dpotri(lower, lower=True, overwrite_c=True)[0]
        inverse += np.tril(inverse, -1).T
        sums = inverse.sum(axis=1)
        inverse -= np.outer(sums, sums / sums.sum())
        weighted, found = inverse @ self.values[rows], []
        order = np.argsort(holes, kind="stable")
        _, starts, counts = np.unique(holes[order], return_index=True, return_counts=True)
        for count in np.unique(counts):
            own = order[starts[counts == count, None] + np.arange(count)]
            covariances = np.linalg.inv(inverse[own[:, :, None], own[:, None]])
            errors = np.einsum("hij,hj->hi", covariances, weighted[own]).ravel()
            found.append([errors**2, np.einsum("hii->hi", covariances).ravel().clip(1e-12), 0 * errors + 1 / count])
        return np.hstack(found)

    def _spectrum(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Frequencies are spread by their logarithm, so that a long range still has its roughness between the holes."""
        sizes, directions = np.geomspace(*_FREQUENCIES, _WAVES), random.normal(size=(3, _WAVES))
        power = sizes**3 / (2 * self.smoothness + sizes**2) ** (self.smoothness + 1.5)
        return self._metric @ (directions / np.linalg.norm(directions, axis=0) * sizes), np.sqrt(power / power.sum())


def _compact_groups(places: Array, holes: Array) -> list[Array]:
    """All the rows or, of many, two groups of neighbouring holes. A long hole is thinned."""
    rows = [np.flatnonzero(holes == hole) for hole in np.unique(holes)]
    most = max(_FITTED_AT_A_TIME // min(len(rows), 40), 3)
    rows = [each[np.unique(np.linspace(0, len(each) - 1, most).round().astype(int))] for each in rows]
    if sum(map(len, rows)) <= _FITTED_AT_A_TIME:
        return [np.concatenate(rows)]
    middles, groups = np.array([places[each].mean(axis=0) for each in rows]), []
    by_length = np.argsort(middles[:, np.ptp(middles, axis=0).argmax()])
    for centre in by_length[[len(rows) // 4, 3 * len(rows) // 4]]:
        nearest = KDTree(middles).query(middles[centre], len(rows))[1]
        groups.append(np.concatenate([rows[each] for each in nearest])[:_FITTED_AT_A_TIME])
    return groups
