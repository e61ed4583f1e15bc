"""Sections and level plans through the model as it lies in the ground: where they pass, and what they cut."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.planes import LEVEL, Plane
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import hole_spacing
from geostat.mining.pits.excavation import Excavation
from geostat.mining.stopes.locating import Rock

_PIXELS, _MARGIN, _STEEP_DEGREES = (320, 220), 0.06, 8


@dataclass(frozen=True)
class Slice:
    """The plane of a `view`, as a `grid` of pixels. What is within `reach` of it is drawn on it."""

    view: Plane
    grid: Grid
    reach: float

    @cached_property
    def places(self) -> Array:
        return self.view.inverse(np.pad(self.grid.centres(), ((0, 0), (0, 1))))

    def near(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With each one's place in the picture, as `across` and `up`."""
        across, up, off = self.view.forward(positions(rows, 3)).T
        return rows.assign(across=across, up=up)[np.abs(off) <= self.reach]


@dataclass(frozen=True)
class Sliced:
    """`traces` are places down each hole, and `log` places down each logged `interval`."""

    rocks: Mapping[str, Rock]
    assays: pd.DataFrame
    traces: pd.DataFrame
    log: pd.DataFrame
    surface: Callable[[Array], Array] | None
    pit: Excavation | None

    @cached_property
    def _corners(self) -> Array:
        """(block, corner, axis), without slivers."""
        return np.concatenate(
            [rock.corners()[rock.volumes > 0.05 * rock.volumes.max()] for rock in self.rocks.values()]
        )

    @cached_property
    def assays_inside(self) -> pd.DataFrame:
        places = positions(self.assays, 3)
        return self.assays.iloc[np.unique(np.concatenate([rock.at(places)[0] for rock in self.rocks.values()]))]

    @cached_property
    def _drilled(self) -> Array:
        return positions(self.assays_inside, 3) if len(self.assays_inside) else np.asarray(self._corners.mean(axis=1))

    @cached_property
    def _strike(self) -> float:
        """Of a body that dips; or else the grid's axis along which the model is longer."""
        largest = max(self.rocks.values(), key=lambda rock: rock.volumes.sum())
        sheet = largest.sheet(largest.volumes)
        if sheet and sheet.dip > _STEEP_DEGREES:
            return round(sheet.direction - 90) % 180
        azimuth = largest.blocks.grid.azimuth
        across, _, along = np.std(Plane(90, azimuth + 180).forward(self._drilled), axis=0)
        return float(azimuth + 90 * (across > along)) % 180

    def cross_sections(self, count: int) -> list[Slice]:
        """Each through the most assays of its own share of the strike."""
        middle = (*np.median(self._drilled[:, :2], axis=0).round(), 0.0)
        view = Plane(90, self._strike + 180, middle)
        offsets = np.sort(view.forward(self._drilled)[:, 2])
        shares = [share for share in np.array_split(offsets, count) if len(share)]
        reach = float(f"{max(hole_spacing(self.assays) / 2, np.ptp(offsets) / 60, 1.0):.2g}")
        chosen: list[float] = []
        for share in shares:
            inner = share[len(share) // 5 : len(share) - len(share) // 5]
            crowds = np.searchsorted(offsets, inner + reach) - np.searchsorted(offsets, inner - reach)
            if all(abs(inner[crowds.argmax()] - other) > reach for other in chosen):
                near = offsets[np.abs(offsets - inner[crowds.argmax()]) <= reach]
                chosen.append(float(np.median(near)))
        views = [replace(view, origin=view.inverse(np.array([[0, 0, offset]]))[0].tolist()) for offset in chosen[::-1]]
        return self._framed(views, reach)

    def level_plans(self, count: int) -> list[Slice]:
        """Through the middles of benches, from the top down."""
        grid = next(iter(self.rocks.values())).blocks.grid
        heights = np.quantile(self._drilled[:, 2], (np.arange(count) + 0.5) / count)
        benches = np.unique((heights - grid.corner[2]) // grid.cell[2])[::-1]
        views = [replace(LEVEL, origin=(0.0, 0.0, grid.corner[2] + (bench + 0.5) * grid.cell[2])) for bench in benches]
        return self._framed(views, grid.cell[2] / 2)

    def _framed(self, views: list[Plane], reach: float) -> list[Slice]:
        """All with one frame, which holds the blocks that they cut, and in section the surface above those."""
        seen = []
        for view in views:
            corners = view.forward(self._corners)
            gaps = np.maximum(corners[..., 2].min(axis=1), -corners[..., 2].max(axis=1))
            seen.append(corners[gaps <= max(gaps.min(), reach)].reshape(-1, 3))
            if self.surface and view.dip:
                above = view.inverse(seen[-1])[::8]
                seen.append(view.forward(np.column_stack([above[:, :2], self.surface(above[:, :2])])))
        flat = np.vstack(seen)[:, :2]
        extent = np.ptp(flat, axis=0)
        # Room for the holes that reach a steep body from the side.
        margins = _MARGIN * extent + [max(0.7 * extent[1] - extent[0], 0) / 2, 0]
        low, high = flat.min(axis=0) - margins, flat.max(axis=0) + margins
        grid = Grid(low.tolist(), ((high - low) / _PIXELS).tolist(), _PIXELS)
        return [Slice(view, grid, reach) for view in views]

    def blocks_in(self, cut: Slice) -> tuple[Array, Array]:
        """For each pixel (y, x): the number of its domain, or -1; and the row of its block."""
        domains, rows, surest = np.full(cut.grid.size, -1), np.zeros(cut.grid.size, int), np.zeros(cut.grid.size)
        for number, rock in enumerate(self.rocks.values()):
            found, own, chances = rock.at(cut.places)
            # A body that is thinner than a node fills none of them.
            is_surer = chances > np.maximum(surest[found], 0.45 * np.quantile(rock.fillings, 0.75))
            found = found[is_surer]
            domains[found], rows[found], surest[found] = number, own[is_surer], chances[is_surer]
        return domains.reshape(cut.grid.array_shape), rows.reshape(cut.grid.array_shape)

    def in_the_pit(self, cut: Slice) -> Array | None:
        """For each pixel 1 or 0, and NaN in the air."""
        if self.pit is None:
            return None
        inside = self.pit.holds(cut.places).astype(float)
        if self.surface and cut.view.dip:
            tops = self.surface(cut.places[: cut.grid.shape[0], :2])
            inside[cut.places[:, 2] > np.tile(tops, cut.grid.shape[1])] = np.nan
        return inside.reshape(cut.grid.array_shape)
