"""Blocks set in the real ground, for the workings, widths and pits that cut them there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.solids import Solid
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.lens import middle_of
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.mining.pits import ore_points
from geostat.mining.pits.pit_grid import OrePoints

_MOST_LEVELS = 150


@dataclass(frozen=True)
class PlacedBlocks:
    by_domain: Mapping[str, Blocks]
    ground: Ground
    data: SampleSet
    median_shapes: Mapping[str, Mesh]

    def stretches(self) -> dict[str, Array]:
        """Each block's thickness over its true thickness."""
        found = {}
        for name, blocks in self.by_domain.items():
            if surface := self._followed(name):
                found[name] = ore_points.stretches(blocks.layout.parts, surface)
        return found

    def shares_left(self, workings: Sequence[Solid]) -> dict[str, Array]:
        corners = np.vstack([solid.bounds for solid in workings])
        near = np.array([corners.min(axis=0), corners.max(axis=0)])
        left, cuts = {}, np.zeros(len(workings), bool)
        for name, blocks in self.by_domain.items():
            points = self._points(name, near)
            inside = np.array([solid.contains(points.places) for solid in workings])
            cuts |= inside.any(axis=1)
            left[name] = (1 - points.share_of(inside.any(axis=0).astype(int), len(blocks.store.cells))).round(6)
        for solid, is_used in zip(workings, cuts, strict=True):
            if not is_used:
                message = f"{solid.name} takes nothing from the model. Check its elevations and their datum."
                warn("idle-workings", message)
        return left

    def shares_inside(self, holds: Callable[[Array], Array]) -> dict[str, Array]:
        shares = {}
        for name, blocks in self.by_domain.items():
            points = self._points(name)
            shares[name] = points.share_of(holds(points.places), len(blocks.store.cells)).round(6)
        return shares

    def pit_frame(self) -> dict[str, Any]:
        """The `surface` of `Pits` and, for a seam or a lens, its `ore` and `cells`."""
        ground = self.ground
        surface = (
            ground.attitude.surface if ground.attitude else ground.topography or (0.0 if ground.by_depth else None)
        )
        if surface is None:
            message = "There is no topography, so the pit starts from the top of the model. Give model.topography."
            warn("no-topography", message)
        if ground.blocks.ndim == 3:
            return {"surface": surface}
        ore = {name: self._points(name) for name in self.by_domain}
        return {"surface": surface, "ore": ore, "cells": self._pit_cells(ore)}

    def _pit_cells(self, ore: Mapping[str, OrePoints]) -> Grid:
        plan, lens = self.ground.blocks, self.ground.attitude
        side = min(plan.cell)
        if lens:
            return Grid(lens.plane.origin, (side, side, side / 2), (1, 1, 1), lens.plane.direction % 90)
        # Thin levels, since all of the lowest one is dug, and not only down to the seam's floor.
        places = np.vstack([points.places for points in ore.values()])
        thinnest = min(float(blocks.summary()["thickness"].mean()) for blocks in self.by_domain.values())
        depth = float(self.ground.surface(places[::100]).max() - places[:, 2].min())
        height = min(max(depth / _MOST_LEVELS, thinnest / 4), side)
        return Grid((*plan.corner, 0.0), (*plan.cell, height), (1, 1, 1), plan.azimuth)

    def _followed(self, domain: str) -> Callable[[Array], Array] | None:
        """The surface that a sheet lies along."""
        if lens := self.ground.attitude:
            picks = self.data.intercepts
            return middle_of(picks[picks["domain"] == domain]) if self.data.stacked else lens.middle
        body = self.ground.bodies[domain]
        return body.roof if isinstance(body, Seam) else None

    def _points(self, domain: str, near: Array | None = None) -> OrePoints:
        blocks = self.by_domain[domain]
        if blocks.grid.ndim == 2:
            thickness = blocks.summary()["thickness"].to_numpy()
            return ore_points.in_a_sheet(self.ground, domain, blocks.layout.parts, thickness, self._followed(domain))
        median = self.median_shapes.get(domain)
        holds = Solid(median).contains if median is not None and len(median.triangles) else None
        return ore_points.in_a_volume(self.ground, domain, blocks.layout.parts, holds, near)
