"""Cutting spans of height by the topography and the elevations."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid

_MOST_PLACES, _MOST_TO_A_SIDE = 250_000, 5


class Cut(NamedTuple):
    """Each is a mean over a node's plan, (node, realization)."""

    bottom: Array
    top: Array
    footprint: Array
    """The share of the plan under which anything is left."""
    cover: Array
    """The depth of the span's top, counted only over that share."""


@dataclass(frozen=True, eq=False)
class Clip:
    """The `surface`, and the `tilt` of a body's bedding from the node's middle, at places within each node of a plan.

    So a valley's wall or an outcrop that crosses a node takes its share of it.
    """

    surface: Array
    tilt: Array
    elevations: tuple[float, float]

    @classmethod
    def over(
        cls,
        plan: Grid,
        columns: Array,
        surface: Callable[[Array], Array],
        bedding: Callable[[Array], Array],
        elevations: tuple[float, float],
    ) -> Clip:
        side = int(np.clip(math.sqrt(_MOST_PLACES / len(columns)), 1, _MOST_TO_A_SIDE))
        # A lattice on which no two places share an x or a y, so that it resolves a wall along an axis too.
        number = np.arange(side**2)
        offsets = (np.column_stack([number, (number * side + number // side) % side**2]) + 0.5) / side**2
        places = plan.to_world(((plan.indices(columns)[:, None] + offsets) * plan.cell).reshape(-1, 2))
        heights, tilts = np.zeros((2, plan.size, side**2))
        heights[columns] = surface(places).reshape(len(columns), -1)
        if side > 1:
            tilts[columns] = bedding(places).reshape(len(columns), -1) - bedding(plan.centres(columns))[:, None]
        return cls(heights, tilts, elevations)

    def cut(self, columns: Array, bottom: Array, top: Array) -> Cut:
        """What is left of spans (node, realization)."""
        (low, high), (bottom, top) = self.elevations, (each.copy() for each in np.broadcast_arrays(bottom, top))
        surfaces, bases = self.surface[columns] - self.tilt[columns], low - self.tilt[columns]
        ceilings = np.minimum(surfaces, high - self.tilt[columns])
        left = Cut(bottom, top, np.ones(top.shape), surfaces.mean(axis=1, keepdims=True) - top)
        reached = (top.max(axis=1) > ceilings.min(axis=1)) | (bottom.min(axis=1) < bases.max(axis=1))
        lower, upper = bottom[reached], top[reached]
        sums = np.zeros((4, *lower.shape))
        for base, ceiling, surface in zip(
            *(each[reached].T[..., None] for each in (bases, ceilings, surfaces)), strict=True
        ):
            start = np.clip(base, lower, upper)
            height = np.clip(ceiling, start, upper) - start
            sums += start - lower, height, height > 0, np.where(height > 0, (surface - upper).clip(0), 0)
        rise, height, left.footprint[reached], left.cover[reached] = sums / bases.shape[1]
        bottom[reached], top[reached] = lower + rise, lower + rise + height
        return left
