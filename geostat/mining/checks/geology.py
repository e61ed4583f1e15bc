"""Whether simulated categories look like their training image. Arrays are (z, y, x), with -1 for unknown."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from geostat.core.arrays import Array, ratio


def _pairs(array: Array, lags: Sequence[int]) -> Iterator[tuple[int, int, Array, Array]]:
    """Each axis and lag, with the cells at the two ends of it."""
    for axis, count in enumerate(lags):
        along = np.moveaxis(array, axis, 0)
        for lag in range(1, min(count + 1, len(along))):
            yield axis, lag, along[lag:], along[:-lag]


def indicator_variograms(image: Array, codes: Sequence[int], lags: Sequence[int]) -> Array:
    """gamma (code, axis, lag), for up to `lags[axis]` cells along each axis; NaN beyond."""
    result = np.full((len(codes), image.ndim, max(lags)), np.nan)
    for axis, lag, first, second in _pairs(image, lags):
        known = (first >= 0) & (second >= 0)
        differing = known & (first != second)
        ends = np.concatenate([first[differing], second[differing]])
        counts = np.array([np.count_nonzero(ends == code) for code in codes])
        result[:, axis, lag - 1] = ratio(counts, 2 * np.count_nonzero(known))
    return result


def connectivity(image: Array, codes: Sequence[int], lags: Sequence[int]) -> Array:
    """The chance (code, axis, lag) that two cells of a code are joined by a path through it, over faces and edges."""
    result = np.full((len(codes), image.ndim, max(lags)), np.nan)
    for row, code in enumerate(codes):
        bodies, _ = ndimage.label(image == code, ndimage.generate_binary_structure(image.ndim, 2))
        for axis, lag, first, second in _pairs(bodies, lags):
            both = (first > 0) & (second > 0)
            result[row, axis, lag - 1] = ratio(np.count_nonzero(both & (first == second)), np.count_nonzero(both))
    return result


def proportions(image: Array, codes: Sequence[int]) -> Array:
    counts = np.array([np.sum(image == code) for code in codes])
    return ratio(counts, counts.sum())


@dataclass(frozen=True)
class Ensemble:
    """What many realizations of categories come to."""

    codes: Sequence[int]
    probabilities: Array
    proportions: Array
    first: Array
    """The first few realizations, whole."""

    @classmethod
    def of(cls, realizations: Iterable[Array], codes: Sequence[int], kept: int = 10) -> "Ensemble":
        counts = np.zeros(1, np.float32)
        shares = []
        first = []
        for number, realization in enumerate(realizations):
            counts = counts + np.equal.outer(codes, realization)
            shares.append(proportions(realization, codes))
            if number < kept:
                first.append(realization)
        return cls(codes, counts / len(shares), np.array(shares), np.array(first))

    @property
    def most_probable(self) -> Array:
        return np.asarray(
            np.where(self.probabilities.any(axis=0), np.array(self.codes)[self.probabilities.argmax(axis=0)], -1)
        )


def against_image(
    image: Array, trials: Mapping[float, Array], codes: Sequence[int], lags: Sequence[int]
) -> pd.DataFrame:
    """For each threshold: the gap from the image in the variograms' shape, and the share of specks."""

    def shape(array: Array) -> Array:
        shares = proportions(array, codes)
        return ratio(indicator_variograms(array, codes, lags), (shares * (1 - shares))[:, None, None])

    def specks(array: Array) -> float:
        bodies = [ndimage.label(array == code, np.ones((3,) * array.ndim))[0] for code in codes]
        return float(100 * sum((np.bincount(each.ravel())[1:] <= 2).sum() for each in bodies) / (array >= 0).sum())

    wanted = shape(image)
    rows = {"image": {"variogram gap": 0.0, "specks per 100 cells": specks(image)}}
    for threshold, arrays in trials.items():
        gap = np.nanmean(np.abs(np.array([shape(each) for each in arrays]) - wanted))
        rows[f"{threshold:g}"] = {
            "variogram gap": gap,
            "specks per 100 cells": float(np.mean([specks(each) for each in arrays])),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
