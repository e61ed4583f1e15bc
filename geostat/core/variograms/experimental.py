"""Experimental variograms: half the mean squared difference of pairs, by their distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, ratio
from geostat.core.compute.compiled import kernel
from geostat.core.compute.parallel import map_parts
from geostat.core.compute.simd import add_four
from geostat.core.compute.spill import zeros
from geostat.core.errors import InputError
from geostat.core.geometry.anisotropy import principal_axes
from geostat.core.geometry.planes import Plane, laid_flat
from geostat.core.geometry.points import hole_numbers, numeric_columns, positions
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.showing import ShownData

_SAMPLES_IN_A_PART, _PAIRS_AT_A_TIME = 1000, 512
MOST_PAIRS = 100_000_000
# A pair on the edge of a lag or a tolerance counts, however large coordinates have rounded it.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Lags:
    """Which pairs count, and their bins: (0, lag], (lag, 2 lag] and so on."""

    lag: float
    count: int
    azimuth: float | None = None
    dip: float = 0.0
    tolerance: float = 22.5
    bandwidth: float = math.inf
    max_rise: float = math.inf
    down_hole: bool = False
    plane: Plane | None = None
    """That which the directions and the rise are measured from, if it is not the horizontal."""

    def __post_init__(self) -> None:
        if not 0 < self.lag < math.inf or self.count < 1 or self.count % 1:
            raise InputError(f"Give a lag above zero and a whole number of lags; got {self.lag!r} and {self.count!r}.")
        if not 0 < self.tolerance <= 90 or self.bandwidth <= 0:
            raise InputError(f"Give a tolerance from 0 to 90 degrees and a bandwidth above zero; got {self}.")

    @classmethod
    def suited_to(cls, samples: pd.DataFrame, lag: float | None = None, count: int | None = None) -> Lags:
        """Lags near the distance between neighbouring holes, but fewer for few samples, out to half the diagonal."""
        reach = float(np.linalg.norm(np.ptp(positions(samples), axis=0))) / 2 or 1.0
        if lag is None:
            most = np.clip(len(samples) / 4, 6, 20)
            lag = reach / count if count else max(min(0.75 * hole_spacing(samples, 1), reach / 6), reach / most)
        if count is None:
            count = min(max(round(reach / lag + 1e-9), 2), 100) if lag > 0 else 1
        return cls(lag, count)

    @property
    def is_vertical(self) -> bool:
        return self.down_hole or (self.azimuth is not None and abs(self.dip) > 45)


class ExperimentalVariogram(ShownData, xr.Dataset):  # type: ignore[override, no-untyped-call]
    __slots__ = ()
    _needed = ("distance", "gamma", "pairs", "dx")

    def _is_whole(self) -> bool:
        return super()._is_whole() and tuple(self.dims) == ("lag",)


@kernel
def _bin_pairs(
    xyz: Array, i: int, start: int, axis: Array, limits: Array, last: int, slots: Array, lengths: Array
) -> None:
    """The bin, distance and rise from sample i to those from `start` on.

    Bin `last` takes the pairs that do not count.
    """
    lag, cosine, bandwidth, max_rise = limits[0], limits[1], limits[2], limits[3]
    x, y, z = xyz[0, start:], xyz[1, start:], xyz[2, start:]
    x0, y0, z0, east, north, up = xyz[0, i], xyz[1, i], xyz[2, i], axis[0], axis[1], axis[2]
    distances, rises = lengths[0], lengths[1]
    for j in range(len(slots)):
        dx, dy, dz = x[j] - x0, y[j] - y0, z[j] - z0
        square, along = dx * dx + dy * dy + dz * dz, (dx * east + dy * north + dz * up) ** 2
        counts = (square > 0) & (abs(dz) <= max_rise) & (along >= square * cosine**2) & (square - along <= bandwidth**2)
        distances[j], rises[j] = math.sqrt(square), abs(dz)
        slots[j] = min(distances[j] / lag, last) if counts else last


@kernel
def _sum_pairs(xyz: Array, values: Array, ends: Array, axis: Array, limits: Array, rows: Array, sums: Array) -> None:
    """`sums` is (copy, bin, quantity): pairs, distance, rise, then the products.

    Successive pairs go to different copies, so that no addition waits for the one before.
    """
    slots, lengths = np.empty(_PAIRS_AT_A_TIME, np.int32), np.empty((2, _PAIRS_AT_A_TIME))
    for i in rows:
        for start in range(i + 1, ends[i], _PAIRS_AT_A_TIME):
            count = min(_PAIRS_AT_A_TIME, ends[i] - start)
            _bin_pairs(xyz, i, start, axis, limits, sums.shape[1] - 1, slots[:count], lengths)
            first, own = values[0, start:], values[0, i]
            for j in range(count):
                place = ((j & 3) * sums.shape[1] + slots[j]) * sums.shape[2]
                add_four(sums, place, 1.0, lengths[0, j], lengths[1, j], (first[j] - own) ** 2)
            for a in range(1, len(values)):
                for b in range(a + 1):
                    first, second, quantity = values[a, start:], values[b, start:], 3 + a * (a + 1) // 2 + b
                    for j in range(count):
                        sums[j & 3, np.uint32(slots[j]), quantity] += (first[j] - values[a, i]) * (
                            second[j] - values[b, i]
                        )


def _sums(xyz: Array, values: Array, ends: Array, lags: Lags, rows: Array) -> tuple[Array, Array]:
    lower, directional = np.tril_indices(len(values)), lags.azimuth is not None
    quantities = 3 + len(lower[0])
    sums = zeros((4, int(lags.count) + 1, -(-quantities // 4) * 4), float)
    cosine = max(math.cos(math.radians(lags.tolerance)) - _ROUNDING, 0) * directional
    lengths = np.array([lags.lag, lags.bandwidth if directional else math.inf, lags.max_rise])
    lag, bandwidth, max_rise = lengths + _ROUNDING * lags.lag
    limits = np.array([lag, cosine, bandwidth, max_rise])
    _sum_pairs(xyz, values, ends, principal_axes((lags.azimuth or 0, lags.dip, 0))[0], limits, rows, sums)
    totals, products = sums.sum(axis=0)[:-1, :quantities], np.zeros((int(lags.count), len(values), len(values)))
    products[:, lower[0], lower[1]] = products[:, lower[1], lower[0]] = totals[:, 3:]
    return totals[:, :3], products


def _sorted_with_ends(xyz: Array, keys: Array, reach: float) -> tuple[Array, Array]:
    """The order of the samples by a key, and for each in that order the first whose key is out of its reach."""
    order = np.lexsort((*xyz.T[::-1], keys))
    return order, np.searchsorted(keys[order], keys[order] + reach * (1 + 1e-6), side="right")


def variogram_matrices(
    samples: pd.DataFrame, variables: Sequence[str], lags: Lags, max_pairs: float | None = MOST_PAIRS
) -> xr.Dataset:
    """All direct and cross variograms, from the samples that have every variable.

    If more than `max_pairs` are within reach, only some samples start pairs, and every pair has the same chance.
    """
    values = numeric_columns(samples, variables)
    complete = ~np.isnan(values).any(axis=1)
    if complete.sum() < 2:
        raise InputError(f"A variogram of {list(variables)} needs two samples or more; {complete.sum()} have values.")
    if lags.down_hole and "hole" not in samples:
        raise InputError("A down-hole variogram needs a column `hole` that names each sample's hole.")
    xyz, values = positions(laid_flat(samples[complete], lags.plane)), values[complete]
    # A sample pairs with those after it: to the end of its hole, or until x alone or z alone puts them out of reach.
    reach = lags.lag * lags.count
    ways = [(xyz[:, 0], reach), (xyz[:, 2], min(lags.max_rise, reach))]
    if lags.down_hole:
        ways = [(hole_numbers(samples[complete]), 0.0)]
    order, ends = min((_sorted_with_ends(xyz, *way) for way in ways), key=lambda each: each[1].sum())
    xyz, values = xyz[order], values[order]
    rows = np.arange(len(xyz))
    if max_pairs and (within := (ends - rows - 1).sum()) > max_pairs:
        rows = np.sort(np.random.default_rng(0).permutation(rows)[: math.ceil(len(rows) * max_pairs / within)])
    count = -(-len(rows) // _SAMPLES_IN_A_PART)
    parts = [rows[first::count].copy() for first in range(count)]
    sums = map_parts(partial(_sums, xyz.T.copy(), values.T.copy(), ends, lags), parts)
    geometry, products = (np.sum(terms, axis=0) for terms in zip(*sums, strict=True))
    pairs, distance, rise = geometry[:, 0], ratio(geometry[:, 1], geometry[:, 0]), ratio(geometry[:, 2], geometry[:, 0])
    level, azimuth = np.sqrt(np.maximum(distance**2 - rise**2, 0)), math.radians(lags.azimuth or 0)
    steps = {"dx": level * math.sin(azimuth), "dy": level * math.cos(azimuth), "dz": rise * np.sign(lags.dip or 1)}
    if lags.plane:
        steps = dict(zip(steps, lags.plane.axes.T @ list(steps.values()), strict=True))
    return xr.Dataset(
        {
            "distance": ("lag", distance),
            "gamma": (("lag", "row", "column"), ratio(products, 2 * pairs[:, None, None])),
            "pairs": ("lag", pairs.astype(np.int64)),
            "covariance": (("row", "column"), np.atleast_2d(np.cov(values.T, ddof=0))),
        },
        coords={"lag": lags.lag * np.arange(1, lags.count + 1), "row": list(variables), "column": list(variables)}
        | {name: ("lag", step) for name, step in steps.items()},
        attrs={"vertical": int(lags.is_vertical), "samples": len(xyz)}
        | ({"plane": [lags.plane.dip, lags.plane.direction]} if lags.plane else {}),
    )


def one_variogram(matrices: xr.Dataset, row: int = 0, column: int = 0) -> xr.Dataset:
    points = matrices.isel(row=row, column=column, drop=True)
    return points[["distance", "gamma", "pairs"]].assign_attrs(variance=float(points["covariance"]))


def experimental_variogram(
    samples: pd.DataFrame,
    variable: str,
    lag: float | None = None,
    n_lags: int | None = None,
    *,
    cross: str | None = None,
    azimuth: float | None = None,
    dip: float | None = None,
    tolerance: float = 22.5,
    bandwidth: float = math.inf,
    down_hole: bool = False,
    max_pairs: float | None = None,
) -> xr.Dataset:
    """gamma(h) = sum of (z_i - z_j)^2 / 2N over the N pairs in each bin (Matheron 1963).

    Parameters
    ----------
    samples
        Columns `x`, `y`, optionally `z`, and the variable. Samples with a missing value are skipped.
    lag, n_lags
        The bins are (0, lag], (lag, 2 lag] and so on. By default they suit the spacing and extent of the samples.
    cross
        A second variable, for a cross variogram.
    azimuth, dip, tolerance, bandwidth
        Keep pairs within `tolerance` degrees of this direction and within `bandwidth` of its line.
        Without an azimuth or a dip, all directions count.
    down_hole
        Keep only pairs from one hole.
    max_pairs
        Look at about this many, chosen at random, if there are more. A study looks at 100 million.

    Returns
    -------
    `distance` (the pairs' mean), `gamma` and `pairs` along `lag`. An empty bin has no pairs and NaN.

    Examples
    --------
    >>> line = pd.DataFrame({"x": [0, 1, 2], "y": 0, "ash": [1, 3, 3]})
    >>> experimental_variogram(line, "ash", lag=1, n_lags=2)["gamma"].values.tolist()
    [1.0, 2.0]
    """
    if max_pairs is not None and not max_pairs >= 1:
        raise InputError(f"max_pairs must be 1 or more; got {max_pairs!r}.")
    variables = [variable] if cross in (None, variable) else [variable, str(cross)]
    if lag is None or n_lags is None:
        bins = Lags.suited_to(samples[~np.isnan(numeric_columns(samples, variables)).all(axis=1)], lag, n_lags)
        lag, n_lags = bins.lag, bins.count
    azimuth = 0.0 if azimuth is None and dip is not None else azimuth
    lags = Lags(lag, n_lags, azimuth, dip or 0.0, tolerance, bandwidth, down_hole=down_hole)
    points = one_variogram(variogram_matrices(samples, variables, lags, max_pairs), 0, len(variables) - 1)
    return ExperimentalVariogram(points.data_vars, points.coords, points.attrs)
