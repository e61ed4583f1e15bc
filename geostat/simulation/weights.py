"""Simple (co)kriging weights for many nodes at once. The node is the innermost axis, so every loop vectorises."""

import math

import numpy as np

from geostat.arrays import Array
from geostat.compiled import kernel
from geostat.variograms.structures import ModelArrays, to_correlations

LANES = 32


@kernel
def _fill_covariances(model: ModelArrays, separations: Array, places: Array, squares: Array, system: Array) -> None:
    """The lower triangle for the neighbours and, last, the node itself; each place has a row for each variable."""
    shapes, exponents, matrices, sills, nugget = model
    count, variables = separations.shape[1] + 1, len(nugget)
    system[:] = 0.0
    for s in range(len(shapes)):
        for axis in range(3):
            a, b, c = matrices[s, axis, 0], matrices[s, axis, 1], matrices[s, axis, 2]
            for i in range(count - 1):
                for n in range(LANES):
                    places[axis, i, n] = a * separations[0, i, n] + b * separations[1, i, n] + c * separations[2, i, n]
        for i in range(1, count):
            for j in range(i):
                for n in range(LANES):
                    dx, dy = places[0, i, n] - places[0, j, n], places[1, i, n] - places[1, j, n]
                    squares[j, n] = dx * dx + dy * dy + (places[2, i, n] - places[2, j, n]) ** 2
            to_correlations(shapes[s], exponents[s], squares.reshape(-1), i * LANES)
            for u in range(variables):
                row = i * variables + u
                for v in range(variables):
                    sill = sills[s, u, v]
                    for j in range(i):
                        entry = row * (row + 1) // 2 + j * variables + v
                        for n in range(LANES):
                            system[entry, n] += sill * squares[j, n]
    for u in range(variables):
        for v in range(u + 1):
            total = nugget[u, v] + sills[:, u, v].sum()
            for i in range(count):
                row = i * variables + u
                for n in range(LANES):
                    system[row * (row + 1) // 2 + i * variables + v, n] = total


@kernel
def _factorise(system: Array, inverse_diagonal: Array) -> None:
    """Cholesky in place, on a lower triangle packed row by row."""
    total = np.empty(LANES)
    for i in range(len(inverse_diagonal)):
        row = np.uint64(i * (i + 1) // 2)
        for j in range(i + 1):
            other = np.uint64(j * (j + 1) // 2)
            for n in range(LANES):
                total[n] = system[row + np.uint64(j), n]
            for m in range(j):
                for n in range(LANES):
                    total[n] -= system[row + np.uint64(m), n] * system[other + np.uint64(m), n]
            if j < i:
                for n in range(LANES):
                    system[row + np.uint64(j), n] = total[n] * inverse_diagonal[j, n]
            else:
                for n in range(LANES):
                    root = math.sqrt(max(total[n], 1e-12))
                    system[row + np.uint64(j), n], inverse_diagonal[i, n] = root, 1 / root


@kernel
def solve_weights(model: ModelArrays, separations: Array, weights: Array, spreads: Array) -> None:
    """Fill `weights` (chunk, variable, measurement, lane) and the Cholesky factor of each node's error covariance,
    `spreads` (chunk, variable, variable, lane)."""
    neighbours, variables = separations.shape[2], len(model.nugget)
    known, size = neighbours * variables, (neighbours + 1) * variables
    places, squares = np.zeros((3, neighbours + 1, LANES)), np.empty((neighbours, LANES))
    system, inverse_diagonal = np.empty((size * (size + 1) // 2, LANES)), np.empty((size, LANES))
    weight = np.empty(LANES)
    for chunk in range(len(separations)):
        _fill_covariances(model, separations[chunk], places, squares, system)
        _factorise(system, inverse_diagonal)
        for u in range(variables):
            own = np.uint64((known + u) * (known + u + 1) // 2)
            for v in range(u + 1):
                for n in range(LANES):
                    spreads[chunk, u, v, n] = system[own + np.uint64(known + v), n]
            for i in range(known - 1, -1, -1):
                row = np.uint64(i * (i + 1) // 2)
                for n in range(LANES):
                    weight[n] = system[own + np.uint64(i), n] * inverse_diagonal[i, n]
                    weights[chunk, u, i, n] = weight[n]
                for j in range(i):
                    for n in range(LANES):
                        system[own + np.uint64(j), n] -= system[row + np.uint64(j), n] * weight[n]
