"""What the samples leave open about a field's mean, variance and variogram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special
from scipy.linalg import lapack
from scipy.spatial.distance import pdist, squareform

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import to_unit_sphere
from geostat.core.geometry.points import Points
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.geometry.tree import build_tree
from geostat.core.transforms.chain import Chain
from geostat.core.transforms.normal_score import NormalScores
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.core.variograms.fitting import matrix_power
from geostat.core.variograms.models import (
    Coregionalization,
    Exponential,
    Spherical,
    Structure,
    Variogram,
    correlations_at,
)

_SAMPLES_IN_A_GROUP, _GROUPS_IN_LIKELIHOOD = 300, 10
_SAMPLES_IN_A_DOUBLE_SUM = 1000
_RANGES, _SCALES_IF_MANY = 12, np.geomspace(0.4, 2.5, 5)
_NUGGET_EDGES = np.array([0.0, 0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
# With fewer degrees of freedom than this a drawn variance has no finite mean square.
_LEAST_FREEDOM = 5.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A variogram, and under it the estimates and errors of the field's mean and variance."""

    model: Coregionalization
    mean: Array
    mean_covariance: Array
    """Of the mean's error, at a variance of 1."""
    variance: float
    freedom: float

    def draw(self, of_means: Array, of_variances: Array) -> tuple[Array, Array]:
        """Means and standard deviations (realization, variable), at these levels of their distributions."""
        deviations = np.sqrt(self.variance * self.freedom / special.chdtri(self.freedom, of_variances))
        errors = special.ndtri(of_means) @ matrix_power(self.mean_covariance, 0.5)
        return self.mean + deviations * errors, deviations


@dataclass(frozen=True, eq=False)
class Family(Sequence[Candidate]):
    """Hundreds of candidates for one variable, which share a few sets of `structures` of total sill 1.

    Each array has a value for each candidate.
    """

    variable: str
    structures: Mapping[int, Sequence[Structure]]
    kinds: Array
    """Its key among the structures."""
    nuggets: Array
    mean: Array
    mean_variance: Array
    variance: Array
    freedom: float

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, number: Any) -> Any:
        model = _with_nugget(self.variable, self.structures[self.kinds[number]], self.nuggets[number])
        mean, mean_variance = np.array([self.mean[number]]), np.array([[self.mean_variance[number]]])
        return Candidate(model, mean, mean_variance, self.variance[number], self.freedom)


def _with_nugget(variable: str, structures: Sequence[Structure], nugget: float) -> Coregionalization:
    lowered = [replace(structure, sill=structure.sill * (1 - nugget)) for structure in structures]
    return Coregionalization.of(variable, Variogram(lowered, nugget))


@dataclass(frozen=True, eq=False)
class Posterior:
    candidates: Sequence[Candidate]
    probabilities: Array
    inferred: bool = False
    surprises: Array | None = None
    """Each sample's standardised error in cross-validation, if the mean and the spread are to vary locally."""

    def pick(self, level: float) -> Candidate:
        """The candidate at this level of the cumulative probability."""
        number = int(np.searchsorted(np.cumsum(self.probabilities), level))
        return self.candidates[min(number, len(self.candidates) - 1)]


def allowing_for_ties(posterior: Posterior, chain: Chain) -> Posterior:
    """Give back to the field the mean and the variance that ties, such as barren holes, take out of its scores.

    Without this, a field with a large spike is simulated with too little of the spike and too short a tail.
    """
    last = next(reversed(chain.transforms), None)
    if not isinstance(last, NormalScores):
        return posterior
    names = posterior.candidates[0].model.variables
    means, variances = np.array([last.tables[name].tied_moments for name in names]).T
    if isinstance(family := posterior.candidates, Family):
        family = replace(family, mean=family.mean - means[0], variance=family.variance / float(variances[0]))
        return replace(posterior, candidates=family)
    # A given variogram has its variance from its sill, not from the scores.
    return replace(posterior, candidates=[replace(given, mean=given.mean - means) for given in posterior.candidates])


def posterior_of(
    points: Points, model: Coregionalization, weights: Array, chain: Chain, *, fitted: bool, repeats: Array
) -> Posterior:
    """The variogram varies too if it was `fitted`, to one variable and to enough samples.

    A sample that `repeats` another's assay says nothing of it.
    """
    name, *others = model.variables
    if not fitted or others or (~repeats).sum() < LEAST_SAMPLES:
        return allowing_for_ties(Posterior([_candidate(points, model)], np.ones(1)), chain)
    posterior = inferred_variogram(points.only(~repeats), model.direct(name), name, weights[~repeats])
    surprises = np.ones(len(repeats))
    surprises[~repeats] = posterior.surprises
    return allowing_for_ties(replace(posterior, surprises=surprises), chain)


def inferred_variogram(points: Points, fitted: Variogram, variable: str, weights: Array) -> Posterior:
    """Weigh a family of variograms by the restricted likelihood of one variable's scores (Patterson & Thompson 1971).

    The family is the fitted model with its ranges scaled, its structures spherical or exponential, and its nugget
    from 0 to 90 %. In 3-D its short structures may also reach from hole to hole.
    Priors are flat in the mean, the log variance, the log range and the nugget's share. Many samples
    are cut into compact groups, of which some spread over the field are taken as independent.

    Infill holes crowd into rich ground, which is often the most erratic. So the variance is scaled to fit the errors
    of cross-validation over the ground, by the declustering `weights`, rather than over the samples.
    """
    groups = _compact_groups(points.xyz)
    chosen = np.unique(np.linspace(0, len(groups) - 1, _GROUPS_IN_LIKELIHOOD).round().astype(int))
    nuggets = (_NUGGET_EDGES[1:] + _NUGGET_EDGES[:-1]) / 2
    family = _family(points, fitted)
    log_determinant, squares, mean, precision = np.zeros((4, len(family), len(nuggets)))
    freedom = sum(len(groups[g]) - 1 for g in chosen)
    for g in chosen:
        xyz, values = points.xyz[groups[g]], points.values[groups[g], 0]
        for f, structures in enumerate(family):
            logs, precision[f], mean[f], own_squares = _under_nuggets(
                _correlation_matrix(structures, xyz), values, nuggets
            )
            squares[f] += own_squares
            log_determinant[f] += logs + np.log(precision[f])
    log_likelihood = -0.5 * (log_determinant + freedom * np.log(squares))
    probabilities = np.exp(log_likelihood - log_likelihood.max()) * np.diff(_NUGGET_EDGES)
    kept = probabilities > (1e-3 if len(groups) == 1 else 0.05) * probabilities.max()

    f, n = np.unravel_index(probabilities.argmax(), probabilities.shape)
    errors = np.zeros(len(points.xyz))
    for rows in groups:
        errors[rows] = _left_out_errors(points, rows, family[f], nuggets[n])
    shares = np.maximum(weights, 1e-12 * weights.max())
    shares /= shares.sum()
    over_the_ground = shares @ errors**2 / np.mean(errors**2)

    kinds, columns = np.nonzero(kept)
    means, mean_variances = mean[kept], 1 / precision[kept]
    if len(groups) > 1:
        models = [_with_nugget(variable, family[f], nuggets[n]) for f, n in zip(kinds, columns, strict=True)]
        whole = [_candidate(points, model) for model in models]
        means, mean_variances = np.array([(own.mean.item(), own.mean_covariance.item()) for own in whole]).T
    candidates = Family(
        variable,
        {kind: family[kind] for kind in np.unique(kinds).tolist()},
        kinds,
        nuggets[columns],
        means,
        mean_variances,
        variance=over_the_ground * squares[kept] / freedom,
        freedom=max(freedom / (len(shares) * shares @ shares), _LEAST_FREEDOM),
    )
    return Posterior(candidates, probabilities[kept] / probabilities[kept].sum(), inferred=True, surprises=errors)


def _under_nuggets(correlations: Array, values: Array, nuggets: Array) -> tuple[Array, Array, Array, Array]:
    """For each nugget: the log determinant, the mean's precision, the mean, and the whitened squares about it.

    One reduction to three diagonals serves every nugget, which only adds to the middle one.
    """
    reflectors, diagonal, beside, scales, _ = lapack.dsytrd(correlations.T, lower=True, lwork=32 * len(values))
    sides = np.column_stack([np.ones(len(values)), values])
    sides[1:] = lapack.dormqr("L", "T", reflectors[1:, :-1], scales, sides[1:], 2)[0]
    found = []
    for nugget in nuggets:
        pivots, _, solved, _ = lapack.dptsv((1 - nugget) * diagonal + nugget, (1 - nugget) * beside, sides)
        (precision, weighted), (_, squares) = sides.T @ solved
        found.append((np.log(pivots).sum(), precision, weighted / precision, squares - weighted**2 / precision))
    logs, precisions, means, squares = np.transpose(found)
    return logs, precisions, means, squares


def _left_out_errors(points: Points, rows: Array, structures: Sequence[Structure], nugget: float) -> Array:
    """The standardised error of each of these samples, kriged from the others, all from one inverse."""
    inverse = linalg.inv((1 - nugget) * _correlation_matrix(structures, points.xyz[rows]) + nugget * np.eye(len(rows)))
    sums = inverse.sum(axis=0)
    inverse -= np.outer(sums, sums) / sums.sum()
    return np.asarray(inverse @ points.values[rows, 0] / np.sqrt(np.diag(inverse)))


def _family(points: Points, fitted: Variogram) -> list[list[Structure]]:
    """Structures of total sill 1, the longest range going from half the samples' spacing to twice their extent."""
    xyz = points.xyz
    extent = float(np.linalg.norm(np.ptp(xyz, axis=0)))
    base = fitted.structures or [Spherical(1.0, extent)]
    sill, longest = sum(s.sill for s in base), max(float(np.ravel(s.ranges)[0]) for s in base)
    ranges = np.geomspace(min(0.5 * extent / np.sqrt(len(xyz)), longest), 2 * extent, _RANGES)
    if len(xyz) > _SAMPLES_IN_A_GROUP:
        ranges = longest * _SCALES_IF_MANY
    return [
        [shape(s.sill / sill, (np.asarray(s.ranges) * length / longest).tolist(), s.angles) for s in structures]
        for structures in _between_the_holes(base, points)
        for shape in (Spherical, Exponential)
        for length in ranges
    ]


def _between_the_holes(structures: Sequence[Structure], points: Points) -> list[Sequence[Structure]]:
    """As fitted and, if one that is seen down the holes ends short of the next hole, with all reaching that far."""
    if any(np.size(s.ranges) < 3 for s in structures):
        return [structures]
    spacing = hole_spacing(pd.DataFrame(points.xyz, columns=list("xyz")).assign(hole=points.holes))
    reaching = [replace(s, ranges=np.maximum(s.ranges, (spacing, spacing, 0)).tolist()) for s in structures]
    return [structures] if reaching == list(structures) else [structures, reaching]


def _compact_groups(xyz: Array) -> list[Array]:
    """Halve the samples across their longest side until each group is small enough to solve."""
    tree = build_tree(xyz, np.zeros(len(xyz), np.int64))
    count = 2 ** int(np.ceil(np.log2(max(len(xyz) / _SAMPLES_IN_A_GROUP, 1))))
    return [tree.order[start:stop] for start, stop in tree.spans[count - 1 : 2 * count - 1]]


def _correlation_matrix(structures: Sequence[Structure], xyz: Array) -> Array:
    pairs = np.zeros(len(xyz) * (len(xyz) - 1) // 2)
    for structure in structures:
        squares = pdist(xyz @ to_unit_sphere(structure.ranges, structure.angles).T, "sqeuclidean")
        pairs += structure.sill * correlations_at(structure, squares)
    return np.asarray(squareform(pairs) + sum(s.sill for s in structures) * np.eye(len(xyz)))


def _candidate(points: Points, model: Coregionalization) -> Candidate:
    """The mean varies as its best linear estimate would, and the variance about the model's."""
    sills = np.asarray(model.sills)
    scale = np.trace(model.covariance)
    shared = [
        replace(s, sill=max(s.sill * np.trace(b) / scale, 0)) for s, b in zip(model.structures, sills, strict=True)
    ]
    nugget = 1 - sum(s.sill for s in shared)

    def matrix(xyz: Array) -> Array:
        return np.asarray(_correlation_matrix(shared, xyz) + max(nugget, 1e-3) * np.eye(len(xyz)))

    weights = np.zeros(len(points.xyz))
    for group in _compact_groups(points.xyz):
        weights[group] = linalg.solve(matrix(points.xyz[group]), np.ones(len(group)), assume_a="pos")
    weights /= weights.sum()

    # Many samples: the double sums over distinct pairs are taken on a subset, drawn evenly by weight.
    rows, shares = np.arange(len(weights)), weights
    if len(weights) > _SAMPLES_IN_A_DOUBLE_SUM:
        positive = np.maximum(weights, 0)
        rows = np.random.default_rng(0).choice(rows, _SAMPLES_IN_A_DOUBLE_SUM, p=positive / positive.sum())
        shares = np.full(len(rows), 1 / len(rows))
    distinct = rows[:, None] != rows

    def double_sum(correlation: Array) -> float:
        return max(float(shares @ (correlation * distinct) @ shares + weights @ weights), 0.0)

    covariance = np.asarray(model.nugget) * (weights @ weights)
    for structure, sill in zip(model.structures, sills, strict=True):
        unit = _correlation_matrix([replace(structure, sill=1.0)], points.xyz[rows])
        covariance = covariance + structure.sill * sill * double_sum(unit)
    freedom = 1 / max(double_sum(matrix(points.xyz[rows]) ** 2), 1 / len(weights)) - 1
    return Candidate(model, weights @ points.values, covariance, 1.0, max(freedom, _LEAST_FREEDOM))
