"""Variogram models of one variable or several: a nugget and nested structures, each with its own anisotropy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.anisotropy import (
    Ranges,
    checked_angles,
    checked_ranges,
    principal_axes,
    require_vertical_range,
    to_unit_sphere,
)
from geostat.core.geometry.points import in_three_dimensions
from geostat.core.showing import Shown
from geostat.core.variograms import structures as shapes
from geostat.core.variograms.structures import ModelArrays


@dataclass(frozen=True)
class Structure:
    """One part of a variogram.

    Parameters
    ----------
    sill
        This structure's own contribution.
    ranges
        Practical ranges: major, minor and (in 3-D) vertical, or one number for all. An infinite range makes the
        structure zonal: it adds nothing along that axis.
    angles
        Azimuth, dip and tilt in degrees, as in GSLIB.
    """

    sill: float
    ranges: Ranges
    angles: Sequence[float] = (0.0, 0.0, 0.0)
    _shape: ClassVar[int]

    def __post_init__(self) -> None:
        if not 0 <= self.sill < np.inf:
            raise InputError(f"A structure's sill must be zero or more; got {self.sill!r}.")
        object.__setattr__(self, "sill", float(self.sill))
        object.__setattr__(self, "ranges", checked_ranges(self.ranges))
        object.__setattr__(self, "angles", checked_angles(self.angles))


class Spherical(Structure):
    """gamma = sill (1.5 h - 0.5 h^3) up to h = 1, with h the distance over the range.

    Examples
    --------
    >>> gs.Variogram([gs.Spherical(sill=2, ranges=100)])([50, 100, 150]).round(3).tolist()
    [1.375, 2.0, 2.0]
    """

    _shape = shapes.SPHERICAL


class Exponential(Structure):
    """gamma = sill (1 - exp(-3 h)), with h the distance over the practical range.

    Examples
    --------
    >>> gs.Variogram([gs.Exponential(sill=1, ranges=100)])([100]).round(2).tolist()
    [0.95]
    """

    _shape = shapes.EXPONENTIAL


class Gaussian(Structure):
    """gamma = sill (1 - exp(-3 h^2)), with h the distance over the practical range.

    Examples
    --------
    >>> gs.Variogram([gs.Gaussian(sill=1, ranges=100)])([10, 100]).round(2).tolist()
    [0.03, 0.95]
    """

    _shape = shapes.GAUSSIAN


class HoleEffect(Structure):
    """gamma = sill (1 - sin(pi h) / (pi h)): it reaches the sill at the range, then swings about it.

    Examples
    --------
    >>> gs.Variogram([gs.HoleEffect(sill=1, ranges=100)])([100, 150]).round(2).tolist()
    [1.0, 1.21]
    """

    _shape = shapes.HOLE_EFFECT


class Linear(Structure):
    """gamma = sill h, with h the distance over the range. It has no bound: the slope is sill / range.

    Examples
    --------
    >>> gs.Variogram([gs.Linear(sill=1, ranges=100)])([50, 300]).round(2).tolist()
    [0.5, 3.0]
    """

    _shape = shapes.POWER


@dataclass(frozen=True)
class Power(Structure):
    """gamma = sill h^exponent, with h the distance over the range and an exponent between 0 and 2.

    Examples
    --------
    >>> gs.Variogram([gs.Power(sill=1, ranges=100, exponent=1.5)])([400]).round(2).tolist()
    [8.0]
    """

    exponent: float = field(kw_only=True)
    _shape = shapes.POWER

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.exponent < 2:
            raise InputError(f"A power variogram's exponent must lie between 0 and 2; got {self.exponent!r}.")


class DeWijsian(Structure):
    """gamma = sill ln(1 + h), with h the distance over the range: de Wijs's logarithm, made valid for points.

    Examples
    --------
    >>> gs.Variogram([gs.DeWijsian(sill=1, ranges=100)])([100]).round(3).tolist()  # ln 2
    [0.693]
    """

    _shape = shapes.DE_WIJSIAN


SHAPES: dict[str, type[Structure]] = {
    "spherical": Spherical,
    "exponential": Exponential,
    "gaussian": Gaussian,
    "hole_effect": HoleEffect,
    "linear": Linear,
    "power": Power,
    "de_wijsian": DeWijsian,
}
UNBOUNDED = (Linear, Power, DeWijsian)
SMOOTH_AT_ORIGIN = (Gaussian, HoleEffect)


def _exponent_of(structure: Structure) -> float:
    return float(structure.exponent) if isinstance(structure, Power) else 1.0


def correlations(structure: Structure, separations: Array) -> Array:
    """The structure's correlation at each separation (rows of x, y and z)."""
    scaled = separations @ to_unit_sphere(structure.ranges, structure.angles).T
    return correlations_at(structure, np.einsum("ij,ij->i", scaled, scaled))


def correlations_at(structure: Structure, squares: Array) -> Array:
    """The same, in place of squared distances that are in units of its ranges."""
    shapes.to_correlations(structure._shape, _exponent_of(structure), squares, len(squares))
    return np.asarray(squares)


@dataclass(frozen=True)
class Variogram(Shown):
    """A nugget plus nested structures. Called with distances, it gives gamma along the first one's major axis.

    Examples
    --------
    >>> Variogram([Spherical(0.7, ranges=100)], nugget=0.3)([0, 50, 200]).tolist()
    [0.0, 0.78125, 1.0]
    """

    structures: Sequence[Structure] = ()
    nugget: float = 0.0
    is_inferred: bool = field(default=False, init=False, compare=False)
    """It is just as `infer_variograms` fitted it. A changed copy is not."""

    def __post_init__(self) -> None:
        if not isinstance(self.structures, Sequence) or not all(isinstance(s, Structure) for s in self.structures):
            raise InputError(f"Give a list of structures, such as [Spherical(1, ranges=100)]; got {self.structures!r}.")
        object.__setattr__(self, "structures", tuple(self.structures))
        object.__setattr__(self, "nugget", float(self.nugget))
        if not 0 <= self.nugget < np.inf or self.sill == 0:
            raise InputError(f"A variogram needs a nugget of zero or more and a total sill above zero; got {self}.")

    def as_inferred(self) -> Variogram:
        inferred = replace(self)
        object.__setattr__(inferred, "is_inferred", True)
        return inferred

    @property
    def sill(self) -> float:
        """The nugget and the structures' sills together."""
        return self.nugget + sum(structure.sill for structure in self.structures)

    def __call__(self, distances: ArrayLike) -> Array:
        major = principal_axes(self.structures[0].angles if self.structures else (0, 0, 0))[0]
        return self.gamma(np.multiply.outer(np.asarray(distances, dtype=float), major))

    def gamma(self, separations: ArrayLike) -> Array:
        """gamma at separation vectors, whose last axis holds x, y and, in 3-D, z."""
        vectors = np.asarray(separations, dtype=float)
        rows = in_three_dimensions(vectors.reshape(-1, vectors.shape[-1]))
        total = self.nugget + sum(s.sill * (1 - correlations(s, rows)) for s in self.structures)
        values = np.where(np.isnan(rows).any(axis=1), np.nan, total * rows.any(axis=1))
        return cast(Array, values.reshape(vectors.shape[:-1])[()])

    def scaled(self, sill: float) -> Variogram:
        """The same shape with another total sill."""
        factor = sill / self.sill
        return Variogram([replace(s, sill=s.sill * factor) for s in self.structures], self.nugget * factor)


@dataclass(frozen=True, eq=False)
class Coregionalization:
    """Direct and cross variograms that are valid together: variables share structures, each with a matrix of sills.

    Parameters
    ----------
    variables
        The names that the rows and columns of each matrix stand for.
    structures
        The shared structures, usually of sill 1: each one's sill multiplies its matrix.
    sills
        A symmetric, positive semi-definite matrix for each structure.
    nugget
        Such a matrix for the nugget; zero if left out.

    Examples
    --------
    >>> gs.Coregionalization(["cu", "ni"], [gs.Spherical(1, 100)], [[[4, 1], [1, 1]]]).variables
    ('cu', 'ni')
    """

    variables: Sequence[str]
    structures: Sequence[Structure]
    sills: ArrayLike
    nugget: ArrayLike | None = None

    def __post_init__(self) -> None:
        count = len(self.variables)
        sills = np.array(self.sills, dtype=float) if self.structures else np.zeros((0, count, count))
        nugget = np.zeros((count, count)) if self.nugget is None else np.array(self.nugget, dtype=float)
        if sills.shape != (len(self.structures), count, count) or nugget.shape != (count, count):
            raise InputError(f"Give one {count} x {count} matrix for each structure, and one for the nugget.")
        is_plain = count == 1 and nugget[0, 0] >= 0 and (sills >= 0).all()
        for matrix in () if is_plain else (nugget, *sills):
            if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < -1e-9 * abs(matrix).max():
                raise InputError(
                    f"The sills {matrix.tolist()} of {list(self.variables)} are not symmetric and positive "
                    "semi-definite. Make the cross sills smaller."
                )
        for name, value in {"variables": tuple(self.variables), "structures": tuple(self.structures)}.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "sills", sills)
        object.__setattr__(self, "nugget", nugget)

    @classmethod
    def of(cls, variable: str, model: Variogram) -> Coregionalization:
        """The model of a single variable."""
        if not isinstance(model, Variogram):
            raise InputError(f"The model must be a Variogram, such as Variogram([Spherical(1, 100)]); got {model!r}.")
        return cls([variable], model.structures, np.ones((len(model.structures), 1, 1)), [[model.nugget]])

    @property
    def covariance(self) -> Array:
        """The variables' covariance at one place."""
        arrays = as_arrays(self)
        return np.asarray(arrays.nugget + arrays.sills.sum(axis=0))

    def gamma(self, separations: Array) -> Array:
        """The matrix of direct and cross variograms at each separation (rows of x, y and z)."""
        arrays = as_arrays(self)
        values = np.multiply.outer(separations.any(axis=1), arrays.nugget)
        for structure, sills in zip(self.structures, arrays.sills, strict=True):
            values = values + np.multiply.outer(1 - correlations(structure, separations), sills)
        return np.asarray(values)

    def direct(self, variable: str) -> Variogram:
        """The variogram of one of the variables."""
        arrays, i = as_arrays(self), self.variables.index(variable)
        parts = zip(self.structures, arrays.sills[:, i, i], strict=True)
        return Variogram([replace(part, sill=max(sill, 0)) for part, sill in parts], max(arrays.nugget[i, i], 0))


def as_arrays(model: Coregionalization, ndim: int = 2) -> ModelArrays:
    for structure in model.structures:
        require_vertical_range(structure.ranges, ndim)
    return ModelArrays(
        np.array([s._shape for s in model.structures], dtype=np.int64),
        np.array([_exponent_of(s) for s in model.structures], dtype=float),
        np.array([to_unit_sphere(s.ranges, s.angles) for s in model.structures]).reshape(-1, 3, 3),
        np.asarray(model.sills) * np.array([s.sill for s in model.structures])[:, None, None],
        np.array(model.nugget),
    )
