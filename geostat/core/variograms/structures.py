"""Variograms as kernels take them: the basic shapes, and a model's arrays."""

import math
from typing import NamedTuple, cast

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import inlined, uncounted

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
