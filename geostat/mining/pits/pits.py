"""The pits of a simulated deposit, from what each block is worth: on expected values, and in each realization."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError, counted, require_choice, warn
from geostat.core.findings import EMPTY_PIT, PIT_ON_THE_BASE
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.core.showing import Shown
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import is_money
from geostat.mining.blocks.layouts import OrePoints
from geostat.mining.files.remembering import Remembering
from geostat.mining.pits.earnings import Costs, expected_earnings, underground_cutoff
from geostat.mining.pits.excavation import Excavation
from geostat.mining.pits.pit_grid import PitGrid
from geostat.mining.pits.slopes import Precedence, Slope, angles_of
from geostat.mining.pits.solver import PitSolver, nested_pits, pits_of_realizations

PRICE_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.2)
_REVENUE_FACTORS = (0.4, 0.5, 0.6, 0.7, *PRICE_FACTORS, 1.35, 1.5)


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
    underground, crown_pillar
        Limits for what the pit leaves, and the thickness of rock that is left round it. With a pillar, even of zero,
        what each block would earn from below is taken off its value in the pit.
    cells, ore
        For blocks in plan or in a lens: a study gives these, to set them in the real ground.
    folder
        Keep the pits there. They are then dug again only if the blocks' earnings, the slopes or the ground change.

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
        underground: Limits | None = None,
        crown_pillar: float | None = None,
        folder: str | PathLike[str] | None = None,
    ) -> None:
        self._kept = Remembering(None if folder is None else Path(folder))
        self.blocks = as_blocks(blocks, limits)
        rules = replace(self.blocks.deposit.prospects, crown_pillar=crown_pillar, in_pillar={}, stopes=None)
        self.blocks = self.blocks.under(
            replace(rules, underground=self.blocks.ends_of(underground)) if underground else rules
        )
        if crown_pillar is not None:
            underground_cutoff(self.blocks.deposit)
            if not 0 <= crown_pillar < np.inf:
                raise InputError(f"A crown pillar is a thickness, from zero up; got {crown_pillar!r}.")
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
        self.costs = Costs(value, mining_cost, processing_cost, waste_density, crown_pillar is not None)

        every = [slope, *slopes.values()]
        self.quarry = _quarry(self.blocks, cells, ore, surface, min(angles_of(each).min() for each in every))
        grid, kinds = self.quarry.grid, np.zeros(self.quarry.grid.size, np.uint8)
        for number, name in enumerate(slopes, 1):
            kinds[self.quarry.spread[require_choice(name, deposit.domains, "domain")].sum(axis=1) > 0] = number
        precedence = Precedence.of(grid, every, kinds.reshape(grid.array_shape))
        self._digger = PitSolver(self.quarry, precedence, self.costs, float(np.prod(grid.cell)) * deposit.metres**3)

    @cached_property
    def _expected(self) -> dict[float, dict[str, Columns]]:
        factors = {*_REVENUE_FACTORS, *(self._factor(each) for each in PRICE_FACTORS)}
        return expected_earnings(self._deposit, self._codes, self.costs, sorted(factors))

    @cached_property
    def _nested(self) -> dict[float, Array]:
        shells = nested_pits(self._digger, list(self._expected.values()), self._kept)
        found = dict(zip(self._expected, shells, strict=True))
        if not found[self._factor(1)].any():
            first = next(
                (f"The first pit is at {each:g} times the value" for each, pit in found.items() if pit.any()), None
            )
            warn(
                EMPTY_PIT,
                f"The pit is empty: no classified block pays for its mining and processing. "
                f"{first or f'None is found even at {max(found):g} times the value'}. Check the value's weights, the "
                "costs and their units.",
            )
        self._tell_of_the_base(found[self._factor(1)])
        return found

    def _tell_of_the_base(self, pit: Array) -> None:
        """Ore on the model's lowest level, in the pit: the model stopped the pit, and not the ore or the costs."""
        grid, ore = self.quarry.grid, self._digger.cells(self._expected[self._factor(1)])["ore"]
        rock = self.quarry.gathered({name: store.sizes for name, store in self._deposit.domains.items()})
        lowest = np.flatnonzero(rock)[0] // grid.plan.size
        columns = (pit[lowest].ravel() & (ore.reshape(len(pit), -1)[lowest] > 0)).sum()
        if self.blocks.grid.ndim == 3 and columns:
            warn(
                PIT_ON_THE_BASE,
                f"The pit rests on the base of the model, at {grid.corner[2] + lowest * grid.cell[2]:,.6g} "
                f"{self.blocks.length_unit}, in {counted(columns, 'block')}. The model or the drilling sets its depth, "
                "and not its costs.",
            )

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

    def excavation(self, prices: float = 1.0) -> Excavation:
        """With any crown pillar."""
        floor = self.quarry.floor(self._nested[self._factor(prices)])
        dug = Excavation(self.quarry.grid.plan, np.where(floor < self.quarry.surface, floor, np.inf))
        return dug.with_pillar(self.blocks.deposit.prospects.crown_pillar or 0.0)

    def redesigned(self, deposit: Deposit, prices: float = 1.0) -> Deposit:
        """With the shell of these prices, and its pillar."""
        shares, in_pillar = self.shares(prices), {}
        if deposit.prospects.crown_pillar:
            with_pillar = self.quarry.shares(self.excavation(prices).shares(self.quarry.grid))
            in_pillar = {name: (with_pillar[name] - shares[name]).clip(0) for name in shares}
        return replace(deposit, prospects=replace(deposit.prospects, in_pit=shares, in_pillar=in_pillar))

    def inside(self) -> Blocks:
        blocks = self.blocks.under(self.redesigned(self.blocks.deposit).prospects)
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
        deposit = replace(self._deposit, domains=self._deposit.realized or self._deposit.domains)
        found = pits_of_realizations(deposit, self._codes, self._digger, self._nested[self._factor(1)], self._kept)
        for number, (pit, totals) in enumerate(found):
            counts += pit
            rows += [
                each | {"realization": number, "pit": name} for name, each in zip(("own", "shell"), totals, strict=True)
            ]
        return counts / deposit.count, _with_ratio(pd.DataFrame(rows), ["realization", "pit"])

    def by_realization(self) -> pd.DataFrame:
        return self._realized[1]

    def probability(self) -> xr.DataArray:
        return self.quarry.grid.label(self._realized[0])


def _with_ratio(table: pd.DataFrame, first: Sequence[str]) -> pd.DataFrame:
    table = table.assign(strip_ratio=ratio(table["waste"], table["ore"]))
    return table[[*first, "ore", "waste", "strip_ratio", "value"]]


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
