"""Blocks set in the real ground, for the workings, widths and pits that cut them there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.errors import warn
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.solids import Solid
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import OrePoints
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.lens import middle_of
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.mining.pits.excavation import Excavation

_MOST_LEVELS, _MOST_COLUMNS, _LEAST_DUG_METRES = 150, 400, 1.0
_POINTS, _MOST_TO_A_NODE = 1_000_000, 64
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


@dataclass(frozen=True)
class PlacedBlocks:
    by_domain: Mapping[str, Blocks]
    ground: Ground
    data: SampleSet
    median_shapes: Mapping[str, Mesh]

    def stretches(self) -> dict[str, Array]:
        """Each block's thickness over its true thickness, from the slope of the surface that it follows."""
        found = {}
        for name, blocks in self.by_domain.items():
            if surface := self.followed(name):
                centres = blocks.layout.blocks.centres(blocks.layout.parts.block_cells)
                step = min(blocks.layout.blocks.cell) / 2
                slopes = [(surface(centres + way) - surface(centres - way)) / (2 * step) for way in step * np.eye(2)]
                found[name] = np.asarray(np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2), np.float32)
        return found

    def shares_left(self, workings: Sequence[Solid]) -> dict[str, Array]:
        corners = np.vstack([solid.bounds for solid in workings])
        near = np.array([corners.min(axis=0), corners.max(axis=0)])
        left, cuts = {}, np.zeros(len(workings), bool)
        for name, blocks in self.by_domain.items():
            points = self.points(name, near)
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
            points = self.points(name)
            shares[name] = points.share_of(holds(points.places), len(blocks.store.cells)).round(6)
        return shares

    def shares_in_a_shell(self, shell: Solid | Mesh) -> dict[str, Array]:
        if isinstance(shell, Solid):
            return self.shares_inside(shell.contains)
        return self.shares_inside(lambda places: places[:, 2] >= shell.heights(places) - 1e-6)

    def excavation(self, shell: Solid | Mesh, pillar: float) -> Excavation:
        """Where a shell that was given lies below the ground, with a pillar round it."""
        mesh, ground = shell.mesh if isinstance(shell, Solid) else shell, self.ground
        low, high = mesh.vertices[:, :2].min(axis=0) - pillar, mesh.vertices[:, :2].max(axis=0) + pillar
        plan = Grid.covering(
            np.array([low, high]), [max(min(ground.blocks.cell[:2]) / 4, (high - low).max() / _MOST_COLUMNS)] * 2
        )
        floor = np.nan_to_num(mesh.heights(plan.centres()), nan=np.inf)
        if surface := ground.attitude.surface if ground.attitude else ground.topography:
            floor[floor > surface(plan.centres()) - _LEAST_DUG_METRES / ground.metres] = np.inf
        return Excavation(plan, floor.reshape(plan.array_shape)).with_pillar(pillar)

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
        ore = {name: self.points(name) for name in self.by_domain}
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

    def followed(self, domain: str) -> Callable[[Array], Array] | None:
        """The surface that a sheet lies along."""
        if lens := self.ground.attitude:
            picks = self.data.intercepts
            return middle_of(picks[picks["domain"] == domain]) if self.data.stacked else lens.middle
        body = self.ground.bodies[domain]
        return body.roof if isinstance(body, Seam) else None

    def points(self, domain: str, near: Array | None = None, count: int = _POINTS) -> OrePoints:
        """Where the ore of each block really is, from about so many points."""
        if self.by_domain[domain].grid.ndim == 2:
            return self._in_a_sheet(domain, count)
        return self._in_a_volume(domain, near, count)

    def _in_a_volume(self, domain: str, near: Array | None, wanted: int) -> OrePoints:
        """The median shape stands in for a contact that is simulated. With bounds to be `near`, the points go there."""
        parts, body = self.by_domain[domain].layout.in_place.parts, self.ground.bodies[domain]
        median = self.median_shapes.get(domain)
        holds = Solid(median).contains if median is not None and len(median.triangles) else None
        chosen = np.arange(len(parts.node_cells))
        if near is not None:
            centres = body.frame.inverse(parts.nodes.centres(parts.node_cells))
            margin = 2 * np.linalg.norm(parts.blocks.cell)
            chosen = chosen[((centres > near[0] - margin) & (centres < near[1] + margin)).all(axis=1)]
        count = int(np.clip(wanted // max(len(chosen), 1), 1, _MOST_TO_A_NODE))
        points = spread_through(parts.nodes, parts.node_cells[chosen], count)
        inside = (holds(points) if holds else body.contains(points, list(self.ground.bodies))).reshape(-1, count)
        inside[~inside.any(axis=1)] = True
        sizes = (inside / inside.sum(axis=1, keepdims=True) * parts.node_sizes[chosen, None]).ravel()
        places = body.frame.inverse(points[sizes > 0])
        rows = pd.Index(parts.block_cells).get_indexer(parts.blocks.locate(places))
        places, sizes, rows = places[rows >= 0], sizes[sizes > 0][rows >= 0], rows[rows >= 0]
        missed = np.flatnonzero(np.bincount(rows, minlength=len(parts.block_cells)) == 0)
        places = np.vstack([places, parts.blocks.centres(parts.block_cells[missed])])
        return _of(places, np.append(rows, missed), np.append(sizes, np.ones(len(missed))))

    def _in_a_sheet(self, domain: str, wanted: int) -> OrePoints:
        """Through each block's mean thickness: about a lens's middle, or under any roof that a seam has."""
        ground, parts = self.ground, self.by_domain[domain].layout.parts
        thickness = self.by_domain[domain].summary()["thickness"].to_numpy()
        middle = self.followed(domain)
        pieces = parts.measures.tocoo()
        count = int(np.clip(wanted // 4 // pieces.nnz, 1, _MOST_TO_A_NODE))
        rows, cells = np.repeat(pieces.row, count), np.repeat(parts.node_cells[pieces.col], count)
        offsets = (0.5 + np.outer(np.arange(len(rows)), _STEPS)) % 1
        plan = parts.nodes.to_world((parts.nodes.indices(cells) + offsets[:, :2]) * parts.nodes.cell)
        below, body = np.nan_to_num(thickness)[rows], ground.bodies[domain]
        if ground.attitude and middle:
            places = ground.attitude.plane.inverse(
                np.column_stack([plan, middle(plan) + below * (offsets[:, 2] - 0.5)])
            )
        else:
            roofs = np.minimum(body.roof(plan), ground.surface(plan)) if isinstance(body, Seam) else np.nan
            places = np.column_stack([plan, roofs - below * offsets[:, 2]])
        return _of(places, rows, np.repeat(pieces.data, count))


def _of(places: Array, rows: Array, sizes: Array) -> OrePoints:
    return OrePoints(places, rows, ratio(sizes, np.bincount(rows, sizes)[rows]))
