"""What the cross and long sections of a body show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid, spread_through
from geostat.core.geometry.planes import Plane, dipping_sheet
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import hole_spacing
from geostat.mining.blocks.layouts import Layout
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.horizons import Horizon
from geostat.mining.geology.lens import middle_of
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.wireframe import Wireframe
from geostat.plot.canvas import DOMAIN_COLOURS
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer
from geostat.plot.orebodies import Section

_PIXELS = 260


@dataclass(frozen=True)
class BodyViews:
    ground: Ground
    nodes: Mapping[str, Discretization]
    sampled: SampleSet
    labels: Labels

    @cached_property
    def plane(self) -> Plane | None:
        """That of the lens or, with several, of the one with most samples."""
        if self.ground.attitude:
            return self.ground.attitude.plane
        samples = self.sampled.samples
        found = dipping_sheet(samples) or dipping_sheet(samples[samples["domain"] == samples["domain"].mode()[0]])
        return found and replace(found, origin=np.median(positions(samples), axis=0).round().tolist())

    @cached_property
    def ore(self) -> Array:
        samples, lens = self.sampled.samples, self.ground.attitude
        return lens.placed(positions(samples[samples["thickness"] > 0], 2)) if lens else positions(samples)

    def vertical(self, across: bool, layer_at: Callable[[Array], Layer] | None = None) -> Section:
        """Across the strike or along it, through the most samples. By default it shows the domains."""
        middle = np.median(self.ore, axis=0)
        east, north = np.linalg.svd(self.ore[:, :2] - middle[:2], full_matrices=False)[2][0]
        strike = self.plane.direction - 90 if self.plane else np.degrees(np.arctan2(east, north))
        looking = round(strike + (0 if across else 90)) % 180
        view, blocks = Plane(90, looking + 180, (*middle[:2], 0.0)), self.ground.blocks
        width = max(hole_spacing(self.sampled.samples) / 2, min(blocks.cell))
        offsets = np.sort(view.forward(self.ore)[:, 2])
        crowds = np.searchsorted(offsets, offsets + width) - np.searchsorted(offsets, offsets - width)
        middle = view.inverse(np.array([[0, 0, offsets[np.lexsort((np.abs(offsets), -crowds))[0]]]]))[0]
        view = Plane(90, looking + 180, (*middle[:2], 0.0))
        seen = view.forward(self.ore)
        extent = view.forward(self._body)
        extent = extent[np.abs(extent[:, 2]) < 2 * width + np.abs(extent[:, 2]).min(), :2]
        margin = 0.08 * np.ptp(extent, axis=0).max() + max(blocks.cell)
        low, high = extent.min(axis=0) - margin, extent.max(axis=0) + margin
        shape = np.maximum((_PIXELS * (high - low) / (high - low).max()).round(), 40)
        grid = Grid(low.tolist(), ((high - low) / shape).tolist(), shape.tolist())
        places = view.inverse(np.pad(grid.centres(), ((0, 0), (0, 1))))
        chances = [self._chance(name, places).reshape(grid.array_shape) for name in self.nodes]
        total = np.minimum(sum(chances), 1)
        if layer_at:
            layer = layer_at(places)
        elif len(chances) > 1:
            likeliest = np.where(total > 0.45 * total.max(), np.argmax(chances, axis=0), np.nan)
            layer = Layer("", likeliest, colours=dict(zip(self.nodes, cycle(DOMAIN_COLOURS))))
        else:
            layer = Layer("", np.where(total > 0.01, total, np.nan), "Probability of being inside", "Blues", (0, 1))
        title = f"{'Cross' if across else 'Long'} section, looking to {looking:03}°"
        holes = (
            [view.forward(positions(rows)) for _, rows in self.sampled.traces.groupby("hole")]
            if len(self.sampled.traces)
            else []
        )
        return Section(
            replace(layer, title=title, values=layer.values.reshape(grid.array_shape)),
            _edges(grid),
            (self.labels.length(f"From {middle[0]:,.0f} E, {middle[1]:,.0f} N"), self.labels.axis("z")),
            chances if layer_at or len(chances) == 1 else [],
            [np.where(np.abs(each[:, 2:]) < width, each[:, :2], np.nan) for each in holes],
            seen[np.abs(seen[:, 2]) < width, :2],
        )

    def projected(self, values: Mapping[str, Array] | None = None, scale: str = "") -> Section:
        """On the lens's own plane: its true thickness, or the mean across it of each domain's values by block."""
        assert self.plane is not None
        places, sizes, amounts = [], [], []
        for name, parts in self.nodes.items():
            places.append(self.plane.forward(spread_through(parts.nodes, parts.node_cells, 4))[:, :2])
            sizes.append(np.repeat(parts.node_sizes / 4, 4))
            by_node = np.nan_to_num(values[name])[parts.measures.indices] if values else parts.node_sizes
            amounts.append(np.repeat(by_node, 4))
        points, volumes = np.vstack(places), np.concatenate(sizes)
        side = max(*self.ground.blocks.cell, np.ptp(points, axis=0).max() / 90)
        grid = Grid.covering(np.vstack([points.min(axis=0) - side, points.max(axis=0) + side]), (side, side))
        cells = grid.locate(points)
        thickness = np.bincount(cells, volumes, grid.size) / side**2
        shown = (
            ratio(np.bincount(cells, volumes * np.concatenate(amounts), grid.size) / side**2, thickness)
            if values
            else thickness
        )
        shown = np.where(thickness > 0.03 * np.quantile(thickness[thickness > 0], 0.9), shown, np.nan)
        pierces = (
            pd.DataFrame(self.plane.forward(self.ore)[:, :2]).groupby(self.sampled.samples["hole"].to_numpy()).mean()
        )
        layer = Layer(
            f"Long section, in the plane that {self.plane}",
            shown.reshape(grid.array_shape),
            scale or self.labels.length("True thickness"),
        )
        return Section(
            layer,
            _edges(grid),
            (self.labels.length("Along strike"), self.labels.length("Up dip")),
            ore=pierces.to_numpy(),
        )

    def of_blocks(self, layer: Layer) -> Callable[[Array], Layer]:
        def at(places: Array) -> Layer:
            return replace(layer, values=np.append(layer.values.ravel(), np.nan)[self.ground.blocks.locate(places)])

        return at

    @cached_property
    def _body(self) -> Array:
        lens, parts = self.ground.attitude, self.nodes.values()
        centres = np.vstack(
            [each.blocks.centres(each.block_cells[each.sizes > 0.05 * each.sizes.max()]) for each in parts]
        )
        return lens.placed(centres) if lens else centres

    def _chance(self, name: str, places: Array) -> Array:
        body, parts = self.ground.bodies[name], self.nodes[name]
        if lens := self.ground.attitude:
            picks, flat = self.sampled.intercepts, lens.plane.forward(places)
            picks = picks[picks["domain"] == name] if self.sampled.stacked else picks
            thickness = Horizon("thickness", picks[["x", "y", "thickness"]].dropna().to_numpy())
            within = np.abs(flat[:, 2] - middle_of(picks)(flat)) < thickness(flat[:, :2]) / 2
            return np.asarray(within & shapely.intersects_xy(self.ground.outlines[name], *flat[:, :2].T), float)
        if isinstance(body, Wireframe):
            return np.asarray(body.contains(places, list(self.nodes)) & self.ground.leaves(places), float)
        rows = pd.Index(parts.node_cells).get_indexer(parts.nodes.locate(places))
        return np.asarray(np.append(parts.node_sizes / np.prod(parts.nodes.cell), 0)[rows])


def _edges(grid: Grid) -> tuple[Array, Array]:
    x, y = (
        low + size * np.arange(count + 1) for low, size, count in zip(grid.corner, grid.cell, grid.shape, strict=True)
    )
    return x, y


def body_views(ground: Ground, layouts: Mapping[str, Layout], sampled: SampleSet, labels: Labels) -> BodyViews | None:
    """Of a lens or a volume. A layer and a simulated geology have sections of their own."""
    is_a_volume = ground.blocks.ndim == 3 and not ground.first.layered and ground.first.fills_its_nodes
    if not (ground.attitude or is_a_volume):
        return None
    return BodyViews(ground, {name: layout.in_place.parts for name, layout in layouts.items()}, sampled, labels)
