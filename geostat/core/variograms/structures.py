"""Variograms as kernels take them: the basic shapes, a model's arrays, and covariance matrices with their factors.

The matrices of many small neighbourhoods are made at once. The neighbourhood is the innermost axis, or lane, so every
loop vectorises.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, uncounted
from geostat.core.compute.simd import LANES, blend_row, multiply_row, square_gap, subtract_products

SPHERICAL, EXPONENTIAL, GAUSSIAN, HOLE_EFFECT, POWER, DE_WIJSIAN = range(6)
_single = cast(type[float], np.float32)


class ModelArrays(NamedTuple):
    """A linear model of coregionalization. One variable is the case of 1 x 1 sills."""

    shapes: Array
    exponents: Array
    matrices: Array
    """For each structure, the map from a separation to one in units of its ranges."""
    sills: Array
    nugget: Array


@inlined
def _decay(x: float) -> float:
    """exp(-x) to 1e-13, from operations that vectorise, as a call to exp does not."""
    t = min(x, 40.0) * (-1 / 64)
    y = 1 + t * (
        1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t / 40320))))))
    )
    y = (y * y) * (y * y)
    y = (y * y) * (y * y)
    return (y * y) * (y * y)


@inlined
def spherical(square: float) -> float:
    """These constants are exact in single precision, so the result has the precision of the argument."""
    h = min(math.sqrt(square), _single(1))
    return _single(1) - h * (_single(1.5) - _single(0.5) * h * h)


@inlined
def _rough_exponential(square: float) -> float:
    """To 2e-6, all in single precision."""
    t, f = min(math.sqrt(square), _single(6)) * _single(-3 / 16), _single
    y = f(1 / 24) + t * (f(1 / 120) + t * (f(1 / 720) + t * f(1 / 5040)))
    y = f(1) + t * (f(1) + t * (f(1 / 2) + t * (f(1 / 6) + t * y)))
    y = (y * y) * (y * y)
    return (y * y) * (y * y)


@inlined
def exponential(square: float) -> float:
    return _decay(3.0 * math.sqrt(square))


@inlined
def gaussian(square: float) -> float:
    return _decay(3.0 * square)


@uncounted
def to_correlations(shape: int, exponent: float, squares: Array, count: int) -> None:
    """Replace the first `count` squared distances, in units of the range, by 1 - gamma at a sill of 1."""
    if shape == SPHERICAL:
        for i in range(count):
            squares[i] = spherical(squares[i])
    elif shape == EXPONENTIAL and squares.itemsize == 4:
        for i in range(count):
            squares[i] = _rough_exponential(squares[i])
    elif shape == EXPONENTIAL:
        for i in range(count):
            squares[i] = exponential(squares[i])
    elif shape == GAUSSIAN:
        for i in range(count):
            squares[i] = gaussian(squares[i])
    elif shape == HOLE_EFFECT:
        for i in range(count):
            angle = math.pi * math.sqrt(squares[i])
            squares[i] = math.sin(angle) / angle if angle > 0 else 1.0
    elif shape == POWER:
        for i in range(count):
            squares[i] = 1.0 - squares[i] ** (exponent / 2)
    else:
        for i in range(count):
            squares[i] = 1.0 - math.log1p(math.sqrt(squares[i]))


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
