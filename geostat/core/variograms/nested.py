"""A nugget and nested structures on shared axes, fitted to classes of pairs in all directions at once.

The model is the most probable one: the likelihood of the classes, times a prior of what deposits are like. Few holes
leave it near the prior, and many move it to wherever their pairs lie.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.points import dimensions, positions
from geostat.core.variograms.models import Structure, Variogram, correlations_at
from geostat.core.variograms.pairs import PairClasses, Pairs
from geostat.core.variograms.scores import ScoredSamples

# Pairs down one hole are many and lie in few places, so they settle the nugget, and then give way to those between
# holes. However many pairs a lag has, no model fits real ones more closely than this share.
_CLOSEST_FIT_IN_A_HOLE, _CLOSEST_FIT_BETWEEN_HOLES = 0.12, 0.04
_WORTH_FAR_DOWN_A_HOLE, _WORTH_BETWEEN_HOLES = 0.15, 0.3
# In units of the distance between near samples.
_NEAR_DOWN_THE_HOLE, _SHORTEST_RANGE, _REACH_FOR_THREE_STRUCTURES = 4.0, 2.5, 40.0
_THINNEST_PATCH = 2.0
_LONGEST_RANGE, _LEAST_SILL, _STEP = 1.5, 0.02, 3e-8

# The prior: its nugget, and the standard deviations of logarithms.
_USUAL_NUGGET = 0.2
_OF_THE_NUGGET, _OF_A_SILL, _OF_THE_TOTAL, _OF_A_RANGE, _OF_A_POWER = 1.5, 1.0, 0.3, 0.8, 0.7
# An ellipsoid's logarithm is a sum of these, which needs no angles, and so has no false optimum.
_FLATTENING = np.diag([-1, -1, 2]) / 3
_STRETCHES = np.array([np.diag([1, -1, 0]), [[0, 1, 0], [1, 0, 0], [0, 0, 0]]]) / 2
_TILTS = np.array([[[0, 0, 1], [0, 0, 0], [1, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]]) / 2
_OF_THE_FLATTENING, _OF_A_STRETCH, _OF_A_TILT = 1.2, 0.5, 0.75
_GAIN_FOR_A_TERM, _FLATTENING_OF_LAYERS = 1.0, 3.0


def fit_nested(
    scored: ScoredSamples, reach: float, plane: Plane, shape: type[Structure], *, anisotropy: bool, unit_sill: bool
) -> Variogram | None:
    """Of values with a variance of 1; None if no pair is within reach.

    Without `anisotropy` the ranges are the same all round the plane. With `unit_sill` the sills add up to 1.
    """
    pairs = Pairs.within(scored.table, scored.variable, reach)
    if not len(pairs.steps):
        return None
    places = np.unique(positions(scored.table), axis=0)
    near = float(np.quantile(KDTree(places).query(places, 2)[0][:, 1], 0.25)) / pairs.reach
    is_solid = dimensions(scored.table) == 3 and np.ptp(places[:, 2]) > 0
    of_the_total = 0.002 if unit_sill else _OF_THE_TOTAL
    problem = _Problem(
        PairClasses.of(pairs, plane.axes, _THINNEST_PATCH * near), scored, shape(1.0, 1.0), near, of_the_total
    )
    starts = [problem.prior()[0]]
    if is_solid:
        problem = problem.with_terms(_FLATTENING[None], _OF_THE_FLATTENING)
        # From a round start, a structure that ends short of the next hole would never learn that it is a layer.
        starts = [np.append(starts[0], flattening) for flattening in (0, _FLATTENING_OF_LAYERS)]
    best = min(map(problem.solve, starts), key=lambda solution: solution.misfit)
    if anisotropy:
        freer = problem.with_terms(_STRETCHES, _OF_A_STRETCH)
        freer = freer.with_terms(_TILTS, _OF_A_TILT) if is_solid else freer
        added = len(freer.terms) - len(problem.terms)
        turned = freer.solve(np.append(best.parameters, np.zeros(added)))
        if turned.misfit < best.misfit - _GAIN_FOR_A_TERM * added:
            problem, best = freer, turned
    model = _as_variogram(problem.parts(best.parameters), shape, pairs.reach, plane, dimensions(scored.table))
    return model.scaled(1.0) if unit_sill else model


class _Parts(NamedTuple):
    nugget: Array
    sills: Array
    ranges: Array
    """(structure, axis), longest axis first."""
    axes: Array


class _Solution(NamedTuple):
    parameters: Array
    misfit: float


@dataclass(frozen=True, eq=False)
class _Problem:
    """The parameters are logarithms: of the nugget; of each structure's sill, size, and power of the ellipsoid.

    After them come the amounts of the ellipsoid's `terms`.
    """

    classes: PairClasses
    scored: ScoredSamples
    shape: Structure
    near: float
    of_the_total: float
    terms: tuple[Array, ...] = ()
    of_the_terms: tuple[float, ...] = ()

    def with_terms(self, terms: Array, spread: float) -> _Problem:
        return replace(self, terms=(*self.terms, *terms), of_the_terms=(*self.of_the_terms, *[spread] * len(terms)))

    @property
    def count(self) -> int:
        return 3 if self.near * _REACH_FOR_THREE_STRUCTURES < 1 else 2

    def prior(self) -> tuple[Array, Array]:
        """Means and standard deviations. The structures share the sill equally, and span the scales that are seen."""
        count = self.count
        sills = np.log([_USUAL_NUGGET, *[(1 - _USUAL_NUGGET) / count] * count])
        scales = np.linspace(np.log(min(3 * self.near, 0.3)), np.log(_LONGEST_RANGE), 2 * count + 1)
        means = np.concatenate([sills, scales[1::2], np.zeros(count + len(self.terms))])
        spreads = [_OF_THE_NUGGET, *np.repeat([_OF_A_SILL, _OF_A_RANGE, _OF_A_POWER], count), *self.of_the_terms]
        return means, np.array(spreads)

    def weights(self) -> Array:
        """How many independent pairs each class is worth. The first few down the hole alone show the nugget."""
        classes = self.classes
        lags = 2 * classes.lags + classes.in_one_hole
        in_the_lag = np.bincount(lags, classes.patches)[lags]
        closest = np.where(classes.in_one_hole, _CLOSEST_FIT_IN_A_HOLE, _CLOSEST_FIT_BETWEEN_HOLES)
        nearness = 1 / (1 + (classes.distances / (_NEAR_DOWN_THE_HOLE * self.near)) ** 2)
        worth = np.where(classes.in_one_hole, np.maximum(nearness, _WORTH_FAR_DOWN_A_HOLE), _WORTH_BETWEEN_HOLES)
        return np.asarray(worth * classes.patches / (1 + in_the_lag * closest**2 / 2))

    def parts(self, parameters: Array) -> _Parts:
        """Of a set of parameters, or of each of several rows of them."""
        nugget, sills, sizes, powers, amounts = np.split(parameters, 1 + self.count * np.arange(4), axis=-1)
        logarithm = np.tensordot(amounts, np.reshape(self.terms, (-1, 3, 3)), 1)
        rates, axes = np.linalg.eigh(logarithm)
        # The shortest structure's size is its range across the plane, as the holes see it, and the longest's along it.
        flattening = np.linspace(1, -0.5, self.count) * (1 + powers) * logarithm[..., 2, 2:]
        sizes = np.exp(sizes + flattening.clip(-8, 8))
        ranges = sizes[..., None] * np.exp(np.clip(-(1 + powers[..., None]) * rates[..., None, :], -8, 8))
        # A structure that is much shorter than this could not be told from the nugget.
        ranges = np.hypot(ranges, _SHORTEST_RANGE * self.near)
        return _Parts(np.exp(nugget[..., 0]), np.exp(sills), ranges, axes.swapaxes(-1, -2))

    def solve(self, start: Array) -> _Solution:
        classes, weights = self.classes, self.weights()
        means, spreads = self.prior()
        seen = np.maximum(classes.gamma, 1e-6)

        def residuals(rows: Array) -> Array:
            parts = self.parts(rows)
            squares = parts.ranges**-2 @ (parts.axes @ classes.steps.T) ** 2
            rises = 1 - correlations_at(self.shape, squares.ravel()).reshape(squares.shape)
            shares = parts.nugget + np.einsum("rs,rsp->pr", parts.sills, rises, order="C")
            ratios = seen / classes.mean_of(self.scored.to_scores(shares)).T
            deviances = weights * np.maximum(ratios - 1 - np.log(ratios), 0)
            total = np.log(parts.nugget + parts.sills.sum(axis=1)) / self.of_the_total
            return np.column_stack([np.sign(ratios - 1) * np.sqrt(deviances), (rows - means) / spreads, total])

        def slopes(parameters: Array) -> Array:
            """All the steps at once take little longer than one."""
            here, *beside = residuals(parameters + _STEP * np.eye(len(parameters) + 1, len(parameters), -1))
            return np.asarray((beside - here).T / _STEP)

        found = optimize.least_squares(
            lambda parameters: residuals(parameters[None])[0], start, slopes, x_scale=spreads, ftol=1e-5, max_nfev=60
        )
        return _Solution(found.x, 2 * found.cost)


def _as_variogram(parts: _Parts, shape: type[Structure], reach: float, plane: Plane, ndim: int) -> Variogram:
    """Shortest first. A structure with next to no sill gives it to the others."""
    order, angles = _orientation(parts, plane, ndim)
    kept = parts.sills >= _LEAST_SILL * parts.sills.sum()
    sills = parts.sills[kept] * parts.sills.sum() / parts.sills[kept].sum()
    ranges = parts.ranges[kept][:, order] * reach
    if np.allclose(ranges, ranges[:, :1]):
        ranges, angles = ranges[:, :1], (0.0, 0.0, 0.0)
    structures = [shape(sills[row], ranges[row].tolist(), angles) for row in np.argsort(ranges[:, 0])]
    return Variogram(structures, float(parts.nugget))


def _orientation(parts: _Parts, plane: Plane, ndim: int) -> tuple[list[int], tuple[float, float, float]]:
    """Which axes are the major, the minor and the third, and their angles. The third is most across the plane."""
    third = int(np.abs(parts.axes[:, 2]).argmax())
    major, minor = (axis for axis in range(3) if axis != third)
    axes = parts.axes @ plane.axes
    own = Plane.normal_to(axes[third])
    along, up, _ = own.axes @ axes[major]
    is_round = np.allclose(parts.ranges[:, major], parts.ranges[:, minor])
    azimuth = 0.0 if is_round else round(float(np.degrees(np.arctan2(along, up))), 1) % 180
    return [major, minor, third][:ndim], own.angles(azimuth)
