"""The covariance matrices of many small neighbourhoods at once, and their factors.

The neighbourhood is the innermost axis, or lane, so every loop vectorises.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, uncounted
from geostat.core.compute.simd import LANES, Vectors, blend_row, multiply_row, square_gap, subtract_products
from geostat.core.variograms.structures import EXPONENTIAL, SPHERICAL, ModelArrays, to_correlations

# By the bits of a number: the terms of the series for exp, and the squarings after it. The errors are 2e-6 and 1e-13.
_SERIES = {32: (8, 4), 64: (9, 6)}
_RANGES_TO_DIE_OUT = {32: 6.0, 64: 40 / 3}


def _spherical(vectors: Vectors, squares: Any) -> Any:
    squares = vectors.at_most(squares, 1.0)
    slopes = vectors.polynomial(squares, [-1.5, 0.5])
    return vectors.plus_product(vectors.constant(1.0), vectors.root(squares), slopes)


def _exponential(vectors: Vectors, squares: Any) -> Any:
    terms, squarings = _SERIES[vectors.bits]
    distances = vectors.at_most(vectors.root(squares), _RANGES_TO_DIE_OUT[vectors.bits])
    series = [(-3 / 2**squarings) ** power / math.factorial(power) for power in range(terms)]
    decayed = vectors.polynomial(distances, series)
    for _ in range(squarings):
        decayed = vectors.builder.fmul(decayed, decayed)
    return decayed


def _in_registers(
    typing: Any, rows: Any, out: Any, kept: Any, sill: Any, shape: Any, places: Any, first: Any, second: Any, count: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        row, kept, sill, shape = given[1:5]
        squares = vectors.square_gap(5, *given[6:])
        for number, correlations in ((SPHERICAL, _spherical), (EXPONENTIAL, _exponential)):
            with builder.if_then(builder.icmp_signed("==", shape, shape.type(number))):
                vectors.blend_row(row, kept, correlations(vectors, squares), sill)

    return types.void(rows, types.int64, rows.dtype, rows.dtype, types.int64, places, *[types.int64] * 3), generate


_blend_covariance = cast(Callable[..., None], intrinsic(_in_registers))
"""`square_gap`, `to_correlations` and `blend_row` in one step, for the two commonest shapes."""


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
        if variables == 1 and shapes[s] <= EXPONENTIAL:
            sill, kept = sills[s, 0, 0], np.float32(s > 0)
            for i in range(1, count):
                for j in range(i):
                    _blend_covariance(system, i * (i + 1) // 2 + j, kept, sill, shapes[s], places, i, j, count)
            continue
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
