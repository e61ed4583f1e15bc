"""The best pit of some block values, and the pits of a simulated deposit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.findings import EMPTY_PIT
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.core.showing import Shown
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks
from geostat.mining.blocks.prices import is_money
from geostat.mining.pits import earnings
from geostat.mining.pits.pit_grid import OrePoints, PitGrid
from geostat.mining.pits.slopes import Precedence, Slope, angles_of

PRICE_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.2)
_REVENUE_FACTORS, _MOST_SLOPES = (0.4, 0.5, 0.6, 0.7, *PRICE_FACTORS, 1.35, 1.5), 255


def ultimate_pit(values: Any, grid: Grid, slope: Any = 45, *, benches: int | None = None) -> Any:
    """The blocks to mine for the greatest total value, with no wall steeper than the slope.

    A block can be mined only after all whose centres lie in the upward cone from its own. The answer is exact, and of
    equally good pits it is the smallest. The grid's sides hold up no wall, so leave room for them.

    Parameters
    ----------
    values
        Of each block (z, y, x), with z ascending: what it earns less what it costs. Air is 0.
    slope
        In degrees from the horizontal. Or a dict of them by the azimuth from the pit's floor to its wall. Or an array
        of each block's, with up to 255 different angles. A wall then turns, within a few blocks, to the slope of the
        rock that it passes through.
    benches
        How many levels the cone is taken over; chains of those steps stand for the rest. By default all, on up to
        200,000 blocks. On more it is nine, or as many as reach nine blocks to the side.

    Returns
    -------
    True for the blocks in the pit: a DataArray if the values are one, and otherwise an array.

    Examples
    --------
    >>> values = np.full((2, 1, 5), -1.0)
    >>> values[0, 0, 2] = 4
    >>> gs.ultimate_pit(values, gs.Grid((0, 0, 0), (10, 10, 10), (5, 1, 2)), slope=45)[::-1, 0].astype(int).tolist()
    [[0, 1, 1, 1, 0], [0, 0, 1, 0, 0]]
    """
    if not isinstance(grid, Grid) or grid.ndim != 3:
        raise InputError("A pit needs a Grid in three dimensions. For a section, give it one block along y.")
    given = values
    if isinstance(values, xr.DataArray) and set(values.dims) == set(grid.dims):
        given = values.sortby([axis for axis in grid.dims if axis in values.coords]).transpose(*grid.dims)
    numbers = np.asarray(given, dtype=float)
    if numbers.shape != grid.array_shape:
        raise InputError(f"The values have the shape {numbers.shape}, but the grid's (z, y, x) is {grid.array_shape}.")
    if not np.isfinite(numbers).all():
        raise InputError("Every block needs a finite value. Give air 0, and waste the cost of mining it, below zero.")
    if benches is not None and not (benches >= 1 and benches % 1 == 0):
        raise InputError(f"`benches` is a whole number above zero; got {benches!r}.")
    slopes, kinds = [slope], None
    if np.ndim(slope):
        if np.shape(slope) != grid.array_shape or len(np.unique(slope)) > _MOST_SLOPES:
            raise InputError(f"Slopes by block need the values' shape, and at most {_MOST_SLOPES} different angles.")
        angles, kinds = np.unique(np.asarray(slope), return_inverse=True)
        slopes, kinds = angles.tolist(), kinds.reshape(grid.array_shape)
    pit = Precedence.of(grid, slopes, kinds, benches and int(benches)).best_pit(numbers)
    return xr.DataArray(pit, given.coords, given.dims, "pit") if isinstance(given, xr.DataArray) else pit


class Pits(Shown):
    """The pits of simulated blocks, in a model that is grown to hold their walls.

    Its `shell` (z, y, x) is the best pit on each block's expected value, and `inside()` gives the blocks with that
    limit in force. `nested()` has a row for each revenue factor. `by_realization()` has each realization's own pit,
    beside what the shell gives there, and `probability()` is the share of those pits that take a block.

    Parameters
    ----------
    blocks, categories, limits
        As for `statement`. Only a classified block that passes the limits can be ore.
    value
        The variable that a processed tonne earns; see `with_sum` under `simulate_blocks`.
    slope, slopes
        As for `ultimate_pit`; and, by domain, others for the walls that pass through it.
    mining_cost, processing_cost
        For a tonne of any rock, and a tonne of ore. A block that does not pay the second is waste.
    waste_density
        In t/m3; by default the model's mean.
    surface
        The ground's elevation: a number, or a function of rows of x and y. By default the model's top.
    revenue_factor
        The share of the value at which the shell is found.
    cells, ore
        For blocks in plan or in a lens: a study gives these, to set them in the real ground.

    Examples
    --------
    >>> z, y, x = np.arange(5.0, 40, 10), np.arange(5.0, 30, 10), np.arange(5.0, 30, 10)
    >>> tonnes = xr.DataArray(np.full((4, 3, 3), 2500.0), {"z": z, "y": y, "x": x})
    >>> value = (20.0 * (tonnes * 0 + 1)).where(tonnes["z"] > 20, 0).assign_attrs(units="$/t")
    >>> blocks = xr.Dataset({"tonnes": tonnes, "volume": tonnes / 2.5, "nsr": value})
    >>> pits = gs.Pits(blocks, np.full((4, 3, 3), "inferred"), value="nsr", slope=45, mining_cost=2, processing_cost=8)
    >>> int(pits.shell.sum())  # nine blocks of ore, under nine more and twelve of waste
    30
    """

    def __init__(
        self,
        blocks: Blocks | xr.Dataset,
        categories: Any,
        *,
        value: str,
        slope: Slope,
        mining_cost: float,
        processing_cost: float,
        limits: Limits | None = None,
        slopes: Mapping[str, Slope] | None = None,
        waste_density: float | None = None,
        surface: float | Callable[[Array], Array] | None = None,
        revenue_factor: float = 1.0,
        cells: Grid | None = None,
        ore: Mapping[str, OrePoints] | None = None,
    ) -> None:
        self.blocks = as_blocks(blocks, limits)
        self._codes, deposit = self.blocks.codes(categories), self.blocks.deposit
        self._deposit = replace(deposit, prospects=replace(deposit.prospects, in_pit={}, isolated={}))
        grade = deposit.grades[require_choice(value, deposit.grades, "variable")]
        if grade.support != "tonnes" or (grade.unit and not is_money(grade.unit)):
            raise InputError(f"A pit's value is money for a tonne, as in $/t; {value} is in {grade.unit}.")
        if not (0 <= mining_cost < np.inf and 0 <= processing_cost < np.inf and 0 < revenue_factor < np.inf):
            raise InputError("Costs are zero or more, and are taken from the value. A revenue factor is above zero.")
        slopes = slopes or {}
        self.revenue_factor, self.slope, self.slopes = revenue_factor, slope, slopes
        self.waste_density = waste_density
        first = [deposit.read(name, slice(0, 5)) for name in deposit.domains]
        tonnes, volume = (sum(each[name].sum(dtype=float) for each in first) for name in ("tonnes", "volume"))
        waste_density = round(tonnes / volume, 3) if waste_density is None else waste_density
        if not (0 < waste_density < 10 and volume > 0):
            raise InputError("A pit needs the blocks' `volume` in m3, and a waste density in t/m3.")
        self.costs = earnings.Costs(value, mining_cost, processing_cost, waste_density)

        every = [slope, *slopes.values()]
        self.quarry = _quarry(self.blocks, cells, ore, surface, min(angles_of(each).min() for each in every))
        grid, kinds = self.quarry.grid, np.zeros(self.quarry.grid.size, np.uint8)
        for number, name in enumerate(slopes, 1):
            kinds[self.quarry.spread[require_choice(name, deposit.domains, "domain")].sum(axis=1) > 0] = number
        precedence = Precedence.of(grid, every, kinds.reshape(grid.array_shape))
        self._digger = earnings.PitSolver(
            self.quarry, precedence, self.costs, float(np.prod(grid.cell)) * deposit.metres**3
        )

    @cached_property
    def _expected(self) -> dict[float, dict[str, Columns]]:
        factors = {*_REVENUE_FACTORS, *(self._factor(each) for each in PRICE_FACTORS)}
        return earnings.expected_earnings(self._deposit, self._codes, self.costs, sorted(factors))

    @cached_property
    def _nested(self) -> dict[float, Array]:
        found = dict(zip(self._expected, map_parts(self._digger.dig, list(self._expected.values())), strict=True))
        if not found[self._factor(1)].any():
            first = next(
                (f"The first pit is at {each:g} times the value" for each, pit in found.items() if pit.any()), None
            )
            warn(
                EMPTY_PIT,
                f"The pit is empty: no classified ore pays for its mining and processing. "
                f"{first or f'None is found even at {max(found):g} times the value'}. Check the value's weights, the "
                "costs and their units.",
            )
        return found

    def _factor(self, prices: float) -> float:
        return round(prices * self.revenue_factor, 6)

    @property
    def shell(self) -> xr.DataArray:
        """Without the air above the ground."""
        return self.quarry.grid.label(self._nested[self._factor(1)].ravel() & (self.quarry.rock > 0))

    def shares(self, prices: float = 1.0) -> dict[str, Array]:
        return self.quarry.shares(self._nested[self._factor(prices)])

    def floor(self) -> xr.DataArray:
        """The ground's elevation (y, x) once the shell is dug."""
        return self.quarry.grid.plan.label(self.quarry.floor(self._nested[self._factor(1)]))

    def mesh(self) -> Mesh:
        return self.quarry.mesh(self._nested[self._factor(1)])

    def inside(self) -> Blocks:
        blocks = self.blocks.inside(self.shares())
        if self.costs.value not in blocks.deposit.limits:
            blocks = blocks.within({self.costs.value: (self.costs.processing, None)})
        chances = self.quarry.shares(self.probability().values) if "_realized" in vars(self) else {}
        return blocks.under(replace(blocks.deposit.prospects, chances=chances))

    def nested(self) -> pd.DataFrame:
        """Each shell's expected tonnes of `ore` and `waste`, `strip_ratio` and `value`, all at the full value."""
        rows = self._digger.totals(self._expected[1.0], *self._nested.values())
        return _with_ratio(pd.DataFrame(rows).assign(revenue_factor=list(self._nested)), ["revenue_factor"])

    @cached_property
    def _realized(self) -> tuple[Array, pd.DataFrame]:
        counts, rows = np.zeros(self.quarry.grid.array_shape, np.int32), list[dict[str, Any]]()
        found = earnings.pits_of_realizations(self._deposit, self._codes, self._digger, self._nested[self._factor(1)])
        for number, (pit, totals) in enumerate(found):
            counts += pit
            rows += [
                each | {"realization": number, "pit": name} for name, each in zip(("own", "shell"), totals, strict=True)
            ]
        return counts / self._deposit.count, _with_ratio(pd.DataFrame(rows), ["realization", "pit"])

    def by_realization(self) -> pd.DataFrame:
        return self._realized[1]

    def probability(self) -> xr.DataArray:
        return self.quarry.grid.label(self._realized[0])


def _with_ratio(table: pd.DataFrame, first: Sequence[str]) -> pd.DataFrame:
    return table.assign(strip_ratio=ratio(table["waste"], table["ore"]))[
        [*first, "ore", "waste", "strip_ratio", "value"]
    ]


def _quarry(
    blocks: Blocks, cells: Grid | None, ore: Mapping[str, OrePoints] | None, surface: Any, slope: float
) -> PitGrid:
    stores = blocks.deposit.domains
    grid = cells or next(iter(stores.values())).grid
    if grid.ndim != 3:
        raise InputError("A pit needs blocks in three dimensions. A study can set a seam or a lens in the ground.")
    ore = ore or {
        name: OrePoints(grid.centres(each.cells), np.arange(len(each.cells)), np.ones(len(each.cells)))
        for name, each in stores.items()
    }
    level = max(each.places[:, 2].max() for each in ore.values()) + grid.cell[2] / 2 if surface is None else surface
    heights = surface if callable(surface) else lambda places: np.full(len(places), float(level))
    places = np.vstack([each.places[:: len(each.places) // 2000 + 1] for each in ore.values()])
    if np.mean(places[:, 2] - grid.cell[2] / 2 > heights(places)) > 0.05:
        raise InputError("Many of the blocks lie above the `surface`. Lay them out under it, or check its datum.")
    return PitGrid.about(grid, ore, {name: len(each.cells) for name, each in stores.items()}, heights, slope)
