"""Pairs of samples at every scale, from neighbours down a hole to half the field, and classes of like pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from geostat.core.arrays import Array
from geostat.core.geometry.points import hole_numbers, positions

_PAIRS_IN_AN_OCTAVE, _SAMPLES_TO_COUNT_BY, _MOST_OCTAVES = 60_000, 700, 11
_CLASSES_IN_AN_OCTAVE, _STEPS_OF_A_CLASS, _PAIRS_FOR_HALF_A_SAY = 2, 6, 3
_SLOPES, _SECTORS = np.array([0.004, 0.013, 0.04, 0.13, 0.4, 1.1, 3.1]), 6
# Holes on a regular pattern must not lie on the edge of a class, where the rounding of a coordinate would move them.
_OFF_THE_PATTERN = 1 + np.pi / 1000


@dataclass(frozen=True, eq=False)
class Pairs:
    reach: float
    steps: Array
    """From one sample to the other."""
    middles: Array
    halves: Array
    """Half of the squared difference."""
    in_one_hole: Array

    @classmethod
    def within(cls, samples: pd.DataFrame, variable: str, reach: float) -> Pairs:
        """All the near pairs, which are few and say most. Of farther ones, those among a random part of the samples."""
        xyz, values = positions(samples), samples[variable].to_numpy(dtype=float)
        xyz = (xyz - xyz.min(axis=0)) / (reach * _OFF_THE_PATTERN)
        order = np.lexsort((*xyz.round(6).T, values))[np.random.default_rng(0).permutation(len(xyz))]
        xyz, values, holes = xyz[order], values[order], hole_numbers(samples)[order]
        first, second = _rows_of_pairs(xyz).T
        return cls(
            reach=reach * _OFF_THE_PATTERN,
            steps=xyz[second] - xyz[first],
            middles=(xyz[second] + xyz[first]) / 2,
            halves=(values[second] - values[first]) ** 2 / 2,
            in_one_hole=holes[first] == holes[second],
        )


def _rows_of_pairs(xyz: Array) -> Array:
    """Of places in a random order, up to a distance of 1."""
    counted = xyz[:_SAMPLES_TO_COUNT_BY]
    distances, rows = pdist(counted), []
    for octave in range(_MOST_OCTAVES):
        radius = 0.5**octave
        expected = (np.sum(distances <= radius) + 1) * (len(xyz) / len(counted)) ** 2
        share = min(np.sqrt(_PAIRS_IN_AN_OCTAVE / expected), 1.0)
        found = KDTree(xyz[: int(share * len(xyz))]).query_pairs(radius, output_type="ndarray")
        found = found[np.argsort(found[:, 0] * len(xyz) + found[:, 1])]
        is_last = share == 1 or octave == _MOST_OCTAVES - 1
        lengths = np.linalg.norm(xyz[found[:, 1]] - xyz[found[:, 0]], axis=1)
        rows.append(found[lengths > (1e-7 if is_last else radius / 2)])
        if is_last:
            break
    return np.concatenate(rows)


@dataclass(frozen=True, eq=False)
class PairClasses:
    """An experimental variogram in all directions at once. Lengths are in units of the pairs' reach."""

    gamma: Array
    distances: Array
    lags: Array
    """Numbered from the longest."""
    in_one_hole: Array
    patches: Array
    """In how many patches of ground, as wide and as high as its pairs, a class has any. Those of one say alike."""
    steps: Array
    """A few of each class's pairs, over which a model is averaged."""
    class_of_step: Array

    @classmethod
    def of(cls, pairs: Pairs, axes: Array, thinnest: float) -> PairClasses:
        """By distance, by direction in these axes, and by whether a pair is in one hole."""
        steps, distances = pairs.steps @ axes.T, np.linalg.norm(pairs.steps, axis=1)
        lags = np.floor(-_CLASSES_IN_AN_OCTAVE * np.log2(distances)).astype(int)
        keys = (2 * lags + pairs.in_one_hole) * (len(_SLOPES) + 1) * _SECTORS + _directions(steps)
        classes = pd.factorize(keys, sort=True)[0]
        sizes = np.bincount(classes)

        widths = 0.5 ** (lags / _CLASSES_IN_AN_OCTAVE)
        doublings = np.ceil(np.log2(np.maximum(np.abs(steps[:, 2]) / thinnest, 1)).round(6))
        heights = np.minimum(thinnest * 2**doublings, widths)
        middles = pairs.middles @ axes.T
        cells = ((middles - middles.min(axis=0)) / np.column_stack([widths, widths, heights]) + 0.3).astype(np.int64)
        patch_of_pair = pd.factorize(cells @ [1, 2**20, 2**40])[0]
        group_of_pair, groups = pd.factorize(patch_of_pair * len(sizes) + classes)
        patches = np.bincount(groups % len(sizes))
        # Infill crowds into erratic ground, so a patch's pairs share one say, unless they are too few to earn it.
        says = 1 / (np.bincount(group_of_pair)[group_of_pair] + _PAIRS_FOR_HALF_A_SAY)

        shuffled = np.random.default_rng(0).permutation(len(classes))
        chosen = shuffled[pd.Series(shuffled).groupby(classes[shuffled]).cumcount() < _STEPS_OF_A_CLASS]
        return cls(
            gamma=np.bincount(classes, says * pairs.halves) / np.bincount(classes, says),
            distances=np.bincount(classes, distances) / sizes,
            lags=np.bincount(classes, lags).astype(int) // sizes,
            in_one_hole=np.bincount(classes, pairs.in_one_hole) > 0,
            patches=patches,
            steps=steps[chosen],
            class_of_step=classes[chosen],
        )

    def mean_of(self, at_the_steps: Array) -> Array:
        """From rows for the steps to rows for the classes."""
        return np.asarray(self._averaging @ at_the_steps)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        shares = 1 / np.bincount(self.class_of_step)[self.class_of_step]
        return sparse.csr_array((shares, (self.class_of_step, np.arange(len(shares)))))


def _directions(steps: Array) -> Array:
    """A number for each band of slope and sector of azimuth. Gentle slopes are told apart most finely, for layers."""
    east, north, up = steps.T
    bands = np.searchsorted(_SLOPES * _OFF_THE_PATTERN, np.abs(up) / np.maximum(np.hypot(east, north), 1e-9))
    turns = np.arctan2(east, north) / (2 * np.pi) + 0.5 * (up < 0)
    # A level pair has no sense, so its sectors go round in half a turn.
    turns = np.where(bands == 0, 2 * turns, turns)
    sectors = np.floor(_SECTORS * turns + 0.5 * _OFF_THE_PATTERN).astype(int) % _SECTORS
    return np.asarray(bands * _SECTORS + np.where(bands < len(_SLOPES), sectors, 0))
