"""The linear model of coregionalization: variables that share structures, each with a matrix of sills."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.anisotropy import require_vertical_range, to_unit_sphere
from geostat.core.variograms.models import Structure, Variogram, correlations, exponent_of
from geostat.core.variograms.structures import ModelArrays


@dataclass(frozen=True, eq=False)
class Coregionalization:
    """Direct and cross variograms that are valid together.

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
        np.array([exponent_of(s) for s in model.structures], dtype=float),
        np.array([to_unit_sphere(s.ranges, s.angles) for s in model.structures]).reshape(-1, 3, 3),
        np.asarray(model.sills) * np.array([s.sill for s in model.structures])[:, None, None],
        np.array(model.nugget),
    )
