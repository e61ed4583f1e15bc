"""The covariance matrices of many small neighbourhoods at once, and their Cholesky factors.

The neighbourhood is the innermost axis, so every loop vectorises.
"""

import math

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, uncounted
from geostat.core.compute.simd import LANES, blend_row, multiply_row, square_gap, subtract_products
from geostat.core.variograms.structures import ModelArrays, to_correlations


@inlined
def beyond_every_range(slot: int) -> tuple[float, float, float]:
    """The separation of a slot that holds no neighbour. Its weight comes out as zero, even under a zonal model."""
    return 1.1e14 * (slot + 1), 2.3e14 * (slot + 1), 3.7e14 * (slot + 1)


@uncounted
def fill_covariances(model: ModelArrays, separations: Array, places: Array, squares: Array, system: Array) -> None:
    """The lower triangle for the neighbours and, last, the node itself; each place has a row for each variable."""
    shapes, exponents, matrices, sills, nugget = model
    # A number of lanes that the compiler does not know gets these loops vectorised, where it would unroll them.
    count, variables, lanes = separations.shape[1] + 1, len(nugget), separations.shape[2]
    x, y, z = separations[0].reshape(-1), separations[1].reshape(-1), separations[2].reshape(-1)
    for s in range(len(shapes)):
        for axis in range(3):
            a, b, c = matrices[s, axis, 0], matrices[s, axis, 1], matrices[s, axis, 2]
            along = places[axis].reshape(-1)
            for n in range(len(x)):
                along[n] = a * x[n] + b * y[n] + c * z[n]
        for i in range(1, count):
            for j in range(i):
                square_gap(squares, j, places, i, j, places.shape[1])
            to_correlations(shapes[s], exponents[s], squares.reshape(-1), i * LANES)
            for u in range(variables):
                row = i * variables + u
                for v in range(variables):
                    sill, kept = sills[s, u, v], np.float32(s > 0)
                    for j in range(i):
                        blend_row(system, row * (row + 1) // 2 + j * variables + v, kept, squares, j, sill)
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
def factorise(system: Array, inverse_diagonal: Array) -> None:
    """Cholesky in place, on a lower triangle packed row by row."""
    lanes = system.shape[1]
    for i in range(len(inverse_diagonal)):
        row = i * (i + 1) // 2
        for j in range(i):
            subtract_products(system, row + j, row, j * (j + 1) // 2, j)
            multiply_row(system, row + j, inverse_diagonal, j)
        subtract_products(system, row + i, row, row, i)
        entry, inverse = system[row + i], inverse_diagonal[i]
        for n in range(lanes):
            entry[n] = math.sqrt(max(entry[n], np.float32(1e-12)))
            inverse[n] = np.float32(1) / entry[n]
