"""Simple (co)kriging weights for many nodes at once. The node is the innermost axis, so every loop vectorises."""

import math

import numpy as np

from geostat.arrays import Array
from geostat.compiled import kernel, uncounted
from geostat.simulation.lanes import LANES, subtract_products
from geostat.variograms.structures import ModelArrays, to_correlations


@uncounted
def _fill_covariances(model: ModelArrays, separations: Array, places: Array, squares: Array, system: Array) -> None:
    """The lower triangle for the neighbours and, last, the node itself; each place has a row for each variable."""
    shapes, exponents, matrices, sills, nugget = model
    # A number of lanes that the compiler does not know gets these loops vectorised, where it would unroll them.
    count, variables, lanes = separations.shape[1] + 1, len(nugget), separations.shape[2]
    for s in range(len(shapes)):
        for axis in range(3):
            a, b, c = matrices[s, axis, 0], matrices[s, axis, 1], matrices[s, axis, 2]
            for i in range(count - 1):
                for n in range(lanes):
                    places[axis, i, n] = a * separations[0, i, n] + b * separations[1, i, n] + c * separations[2, i, n]
        for i in range(1, count):
            for j in range(i):
                for n in range(lanes):
                    dx, dy = places[0, i, n] - places[0, j, n], places[1, i, n] - places[1, j, n]
                    squares[j, n] = dx * dx + dy * dy + (places[2, i, n] - places[2, j, n]) ** 2
            to_correlations(shapes[s], exponents[s], squares.reshape(-1), i * LANES)
            for u in range(variables):
                row = i * variables + u
                for v in range(variables):
                    sill, kept = sills[s, u, v], 1.0 * (s > 0)
                    for j in range(i):
                        entry = np.uint64(row * (row + 1) // 2 + j * variables + v)
                        for n in range(lanes):
                            system[entry, n] = kept * system[entry, n] + sill * squares[j, n]
    for u in range(variables):
        for v in range(u + 1):
            total = nugget[u, v]
            for s in range(len(shapes)):
                total += sills[s, u, v]
            for i in range(count):
                row = i * variables + u
                for n in range(lanes):
                    system[row * (row + 1) // 2 + i * variables + v, n] = total


@uncounted
def _factorise(system: Array, inverse_diagonal: Array) -> None:
    """Cholesky in place, on a lower triangle packed row by row."""
    lanes = system.shape[1]
    for i in range(len(inverse_diagonal)):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            subtract_products(system, row + j, row, j * (j + 1) // 2, j)
            entry, inverse = system[row + j], inverse_diagonal[j]
            if j < i:
                for n in range(lanes):
                    entry[n] *= inverse[n]
            else:
                for n in range(lanes):
                    entry[n] = math.sqrt(max(entry[n], 1e-12))
                    inverse[n] = 1 / entry[n]


@uncounted
def _substitute_back(system: Array, inverse_diagonal: Array, own: int, weights: Array) -> None:
    """Turn the factor's row that starts at `own` into weights."""
    for i in range(len(weights) - 1, -1, -1):
        entry, inverse, weight = system[own + i], inverse_diagonal[i], weights[i]
        for n in range(len(entry)):
            entry[n] *= inverse[n]
            weight[n] = entry[n]
        for j in range(i):
            subtract_products(system, own + j, i * (i + 1) // 2 + j, own + i, 1)


@kernel
def solve_weights(model: ModelArrays, separations: Array, weights: Array, spreads: Array) -> None:
    """Fill `weights` (chunk, variable, measurement, lane) and the Cholesky factor of each node's error covariance,
    `spreads` (chunk, variable, variable, lane)."""
    neighbours, variables = separations.shape[2], len(model.nugget)
    known, size = neighbours * variables, (neighbours + 1) * variables
    places, squares = np.zeros((3, neighbours + 1, LANES)), np.empty((neighbours, LANES))
    system, inverse_diagonal = np.zeros((size * (size + 1) // 2, LANES)), np.empty((size, LANES))
    for chunk in range(len(separations)):
        _fill_covariances(model, separations[chunk], places, squares, system)
        _factorise(system, inverse_diagonal)
        for u in range(variables):
            own = (known + u) * (known + u + 1) // 2
            for v in range(u + 1):
                for n in range(LANES):
                    spreads[chunk, u, v, n] = system[own + known + v, n]
            _substitute_back(system, inverse_diagonal, own, weights[chunk, u])
