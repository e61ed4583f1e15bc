"""A field's mean and spread from place to place.

A node sees only its nearest neighbours, and gives the rest of the weight to the mean. With one mean for a whole domain,
that mean and its error would reach into ground that many holes have settled. With one variance, even ground would be
simulated too rough and erratic ground too smooth.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.geometry.lattice import Lattice
from geostat.core.geometry.nearest import nearest_points
from geostat.core.geometry.points import Points
from geostat.core.geometry.spacing import informed_spacing
from geostat.core.variograms.models import Structure, Variogram, correlations_at

_BINS_FOR_THE_MEAN, _BINS_FOR_THE_SPREAD = 400, 3000
_SPACINGS_IN_REACH, _SAMPLES_IN_REACH = 2.0, 48
# A node's neighbours are among the samples of its local mean, and all of that would count them twice.
_SHARE_OF_THE_LOCAL_MEAN = 0.75
_LEAST_ERROR_OF_A_BIN = 0.02
_PIECES_ROUND_A_PLACE, _LARGEST_SQUARE, _LEAST_VARIANCE = 24, 9.0, 0.1
# What the prior of an even spread is worth: against the pieces round a place, and against all that they foretell.
_PRIOR_OF_A_PLACE, _PRIOR_OF_THE_FIELD = 2.0, 4.0


@dataclass(frozen=True, eq=False)
class LocalMoments:
    """At a lattice's knots. The local mean is `from_samples` plus the field's own mean times the share `left_open`."""

    lattice: Lattice
    from_samples: Array
    left_open: Array
    spread: Array

    @classmethod
    def of(cls, points: Points, model: Variogram, surprises: Array, lattice: Lattice) -> LocalMoments:
        knots = lattice.knots()
        return cls(lattice, *_local_mean(points, model, knots), _local_spread(points, model, surprises, knots))

    def means(self, places: Array) -> Callable[[Array], Array]:
        """From each realization's own overall mean to the local ones (place, realization)."""
        from_samples, left_open = (
            self.lattice.at(part, places)[:, None] for part in (self.from_samples, self.left_open)
        )
        return lambda overall: from_samples + left_open * overall

    def spreads(self, places: Array) -> Array:
        return self.lattice.at(self.spread, places)


def _local_mean(points: Points, model: Variogram, knots: Array) -> tuple[Array, Array]:
    """Simple kriging, from all the samples, of the part of the field that reaches beyond a node's neighbours."""
    unseen = _SHARE_OF_THE_LOCAL_MEAN * (1 - _SAMPLES_IN_REACH / len(points.xyz))
    if unseen <= 0 or not model.structures:
        return np.zeros(len(knots)), np.ones(len(knots))
    longest = max(model.structures, key=_range_in_its_plane)
    places = pd.DataFrame(points.xyz, columns=list("xyz")).assign(hole=points.holes)
    reach = _SPACINGS_IN_REACH * informed_spacing(places)
    sill = sum(
        each.sill * correlations_at(each, np.array([(reach / _range_in_its_plane(each)) ** 2]))[0]
        for each in model.structures
    )
    bins = _bins(points.xyz, longest, _BINS_FOR_THE_MEAN)
    centres = pd.DataFrame(points.xyz).groupby(bins).mean().to_numpy()
    errors = np.maximum(_variances_of_means(points.xyz, bins, model) - sill, _LEAST_ERROR_OF_A_BIN * model.sill)
    system = sill * _correlations(longest, centres, centres) + np.diag(errors)
    means = np.bincount(bins, points.values[:, 0]) / np.bincount(bins)
    duals = linalg.solve(system, np.column_stack([means, np.ones(len(means))]), assume_a="pos")
    from_samples, settled = (unseen * sill * _correlations(longest, knots, centres) @ duals).T
    return from_samples, 1 - settled


def _local_spread(points: Points, model: Variogram, surprises: Array, knots: Array) -> Array:
    """From the squared errors of the samples round a place, as far as those of some holes foretell the others'."""
    main = max(model.structures, key=lambda each: each.sill, default=None)
    if main is None or not surprises.any():
        return np.ones(len(knots))
    # Erratic ground is rounder than the grades' own ellipsoid, which may be zonal.
    stretch = to_unit_sphere(np.sqrt(main.ranges).tolist(), main.angles).T
    pieces = _Pieces.of(points, surprises, _bins(points.xyz, main, _BINS_FOR_THE_SPREAD), stretch)
    nearest = pieces.nearest(pieces.places)
    usual_radius = np.median(nearest[0][:, -1])
    foretold = pieces.excess_round(*nearest, pieces.holes, usual_radius)
    slope = (pieces.weights * foretold) @ pieces.excess / (pieces.weights @ foretold**2 + _PRIOR_OF_THE_FIELD)
    nearest = pieces.nearest((knots - points.xyz[0]) @ stretch)
    excess = pieces.excess_round(*nearest, np.full(len(knots), -1), usual_radius)
    return np.asarray(np.sqrt(np.maximum(1 + np.clip(slope, 0, 1) * excess, _LEAST_VARIANCE)))


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Each is a few samples of one hole, so that the nearest pieces are of several holes."""

    places: Array
    holes: Array
    weights: Array
    excess: Array
    """Of its squared errors over the usual, as a share of those."""

    @classmethod
    def of(cls, points: Points, surprises: Array, bins: Array, stretch: Array) -> _Pieces:
        squares = np.minimum(surprises**2, _LARGEST_SQUARE)
        table = pd.DataFrame((points.xyz - points.xyz[0]) @ stretch).assign(excess=squares / squares.mean() - 1)
        pieces = table.groupby([points.holes, bins])
        means = pieces.mean()
        holes = means.index.get_level_values(0).to_numpy()
        return cls(means[[0, 1, 2]].to_numpy(), holes, np.sqrt(pieces.size().to_numpy()), means["excess"].to_numpy())

    def nearest(self, targets: Array) -> tuple[Array, Array]:
        """The distances to the pieces round each target, and their rows."""
        return nearest_points(self.places, targets, min(_PIECES_ROUND_A_PLACE, len(self.places)))

    def excess_round(self, distances: Array, rows: Array, skipped_holes: Array, usual_radius: float) -> Array:
        """Among the nearest pieces. It fades in ground that is far from them all."""
        weights = self.weights[rows] * (self.holes[rows] != skipped_holes[:, None])
        weights *= np.exp(-2 * (distances / distances[:, -1:].clip(1e-12)) ** 2)
        weights *= np.exp(-((distances / max(3 * usual_radius, 1e-12)) ** 2))
        return np.asarray((weights * self.excess[rows]).sum(axis=1) / (weights.sum(axis=1) + _PRIOR_OF_A_PLACE))


def _range_in_its_plane(structure: Structure) -> float:
    return float(np.exp(np.log(np.ravel(structure.ranges)[:2]).mean()))


def _bins(xyz: Array, structure: Structure, most: int) -> Array:
    """A number for each place: of its box, among the smallest boxes of the structure's shape that are few enough."""
    places = (xyz - xyz.min(axis=0)) @ to_unit_sphere(structure.ranges, structure.angles).T
    # An odd share of the extent, so that no pattern of holes lies on the edges.
    size = np.ptp(places, axis=0).max() / (100 * np.pi) or 1.0
    while True:
        boxes = ((places - places.min(axis=0)) / size + 0.3).astype(np.int64)
        bins = pd.factorize(boxes @ [1, 2**20, 2**40], sort=True)[0]
        if bins.max() < most:
            return np.asarray(bins)
        size *= 1.3


def _variances_of_means(xyz: Array, bins: Array, model: Variogram) -> Array:
    """Of the samples in each bin, from a random pair for each sample."""
    order = np.argsort(bins, kind="stable")
    others = np.lexsort((np.random.default_rng(0).random(len(bins)), bins))
    covariances = model.sill - model.gamma(xyz[order] - xyz[others])
    return np.asarray(np.bincount(bins[order], covariances) / np.bincount(bins))


def _correlations(structure: Structure, first: Array, second: Array) -> Array:
    matrix = to_unit_sphere(structure.ranges, structure.angles).T
    squares = cdist((first - second[0]) @ matrix, (second - second[0]) @ matrix, "sqeuclidean")
    return np.asarray(correlations_at(replace(structure, sill=1.0), squares.ravel()).reshape(squares.shape))
