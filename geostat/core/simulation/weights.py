"""Simple (co)kriging weights for many nodes at once."""

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import kernel, uncounted
from geostat.core.compute.simd import LANES, multiply_row, subtract_products
from geostat.core.variograms.lane_systems import factorise, fill_covariances
from geostat.core.variograms.structures import EXPONENTIAL, SPHERICAL, ModelArrays

_LEAST_NUGGET_FOR_SINGLE = 0.00099


def in_enough_precision(model: ModelArrays) -> ModelArrays:
    """A nugget bounds the condition of every system, and then single precision gives the weights to about 1e-5."""
    scale = np.maximum(np.diag(model.nugget + model.sills.sum(axis=0)), 1e-300) ** -0.5
    is_well_posed = np.linalg.eigvalsh(model.nugget * np.outer(scale, scale))[0] >= _LEAST_NUGGET_FOR_SINGLE
    if is_well_posed and np.isin(model.shapes, (SPHERICAL, EXPONENTIAL)).all():
        return ModelArrays(model.shapes, *(np.asarray(each, np.float32) for each in model[1:]))
    return model


@uncounted
def _substitute_back(system: Array, inverse_diagonal: Array, own: int, weights: Array) -> None:
    """Turn the factor's row that starts at `own` into weights."""
    for i in range(len(weights) - 1, -1, -1):
        multiply_row(system, own + i, inverse_diagonal, i)
        entry, weight = system[own + i], weights[i]
        for n in range(len(entry)):
            weight[n] = entry[n]
        for j in range(i):
            subtract_products(system, own + j, i * (i + 1) // 2 + j, own + i, 1)


@kernel
def solve_weights(model: ModelArrays, separations: Array, weights: Array, spreads: Array) -> None:
    """Fill `weights` (chunk, variable, measurement, lane) and the Cholesky factor of each node's error covariance,
    `spreads` (chunk, variable, variable, lane)."""
    neighbours, variables = separations.shape[2], len(model.nugget)
    known, size = neighbours * variables, (neighbours + 1) * variables
    kind = model.sills.dtype
    places, squares = np.zeros((3, neighbours + 1, LANES), kind), np.empty((neighbours, LANES), kind)
    system, inverse_diagonal = np.zeros((size * (size + 1) // 2, LANES), kind), np.empty((size, LANES), kind)
    for chunk in range(len(separations)):
        fill_covariances(model, separations[chunk], places, squares, system)
        factorise(system, inverse_diagonal)
        for u in range(variables):
            own = (known + u) * (known + u + 1) // 2
            for v in range(u + 1):
                for n in range(LANES):
                    spreads[chunk, u, v, n] = system[own + known + v, n]
            _substitute_back(system, inverse_diagonal, own, weights[chunk, u])
