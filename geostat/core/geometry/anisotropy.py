"""Ellipsoids given by ranges and GSLIB's three angles."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError

Ranges = float | Sequence[float]


def checked_ranges(ranges: Ranges) -> Ranges:
    values = np.atleast_1d(np.asarray(ranges, dtype=float))
    if values.ndim > 1 or not 1 <= values.size <= 3 or not (values > 0).all() or np.isinf(values).all():
        raise InputError(f"Give one range, or major, minor and (in 3-D) vertical, each above zero; got {ranges!r}.")
    return float(values[0]) if values.size == 1 else tuple(values.tolist())


def checked_angles(angles: Sequence[float]) -> tuple[float, ...]:
    if np.shape(angles) != (3,) or not np.isfinite(angles).all():
        raise InputError(f"Give three angles (azimuth, dip, tilt), in 2-D too; got {angles!r}.")
    return tuple(map(float, angles))


def require_vertical_range(ranges: Ranges | None, ndim: int) -> None:
    if ndim == 3 and np.shape(ranges or 0) == (2,):
        raise InputError(
            f"The ranges {ranges!r} have no vertical one, but the work is in 3-D. Give one range or three."
        )


def principal_axes(angles: Sequence[float]) -> Array:
    """Unit vectors of the major, minor and third axis, one a row (Deutsch & Journel 1998)."""
    azimuth, dip, tilt = np.radians(angles)
    major = np.array([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
    level = np.array([-np.cos(azimuth), np.sin(azimuth), 0.0])
    upward = np.array([-np.sin(azimuth) * np.sin(dip), -np.cos(azimuth) * np.sin(dip), np.cos(dip)])
    return np.array([major, np.cos(tilt) * level + np.sin(tilt) * upward, np.cos(tilt) * upward - np.sin(tilt) * level])


def to_unit_sphere(ranges: Ranges, angles: Sequence[float]) -> Array:
    """The matrix that maps the ellipsoid onto a sphere of radius 1. With two ranges, height does not count."""
    lengths = tuple(ranges) if isinstance(ranges, Sequence) or np.ndim(ranges) else float(ranges)  # type: ignore[arg-type]
    return _to_unit_sphere(lengths, tuple(angles)).copy()


@lru_cache(maxsize=1024)
def _to_unit_sphere(ranges: Ranges, angles: Sequence[float]) -> Array:
    lengths = np.full(3, ranges) if np.ndim(ranges) == 0 else np.append(ranges, np.inf)[:3]
    return np.asarray(principal_axes(angles) / lengths[:, None])
