"""Stopes that pay on expected values, and what each realization puts in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import STOPES_DOUBTED
from geostat.core.geometry.meshes import Mesh, closed_one_by_one
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.solids import Solid
from geostat.core.showing import Shown
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks
from geostat.mining.blocks.codes import UNCLASSIFIED
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import in_order_of_support, is_money
from geostat.mining.blocks.prospects import InStopes
from geostat.mining.files.wireframes import read_mesh
from geostat.mining.pits.excavation import Excavation
from geostat.mining.pits.pits import Pits
from geostat.mining.pits.placing import PlacedBlocks
from geostat.mining.stopes.cutoffs import Cutoffs
from geostat.mining.stopes.lattice import Lattice
from geostat.mining.stopes.locating import Rock, alike_in_attitude, expected_amounts, rocks_of, upright
from geostat.mining.stopes.shapes import Shapes, lattice_round
from geostat.mining.stopes.terms import can_be_mined, doubt_sizes, require_terms, waste_grades

STATED, FAILS, ISOLATED, OUTSIDE = "stated", "below the cut-off", "isolated", "outside the model"
_ONE_ATTITUDE_DEGREES = 15.0


@dataclass(frozen=True, eq=False)
class Design:
    """Stopes in one or more planes, numbered through them all."""

    shapes: Sequence[Shapes]
    shares: sparse.csr_array
    """(stope, block), over the blocks of every domain in turn."""
    amounts: Columns
    """Of each stope: its expected volume, tonnes and contents, with its waste."""
    outcomes: Array
    cutoffs: Cutoffs
    ends: Mapping[str, Array]


class Stopes(Shown):
    """Underground resources in shapes that could be mined. The cut-off is tested on each whole shape, waste and all.

    `inside()` gives the blocks with the stopes that pay in force. `table()` has a row for each stope, with its
    `outcome` and its probability of paying. `mesh()` holds those that are stated.

    Parameters
    ----------
    blocks, categories, limits
        As for `statement`. Unclassified ground in a stope is waste. Beside a pit, give its `inside()`.
    size
        The least width across the body, length along its strike, and height up its dip. The most valuable stopes of
        at least that size are found, on expected values.
    file
        Or a mesh file of stopes that were designed, each a closed solid.
    plane
        The `dip` and its `direction` that found stopes are set along. By default each domain's own; upright in a
        massive body.
    waste_density, waste
        Of rock outside the domains: in t/m3, by default the model's mean; and its grades, by default zero for a metal.
    smallest_patch
        Stopes that touch, and hold fewer tonnes than this together, are isolated and not stated.
    pit, workings
        A `Pits`, and solids that are mined out. No stope takes their ground, or a crown pillar's.
    placed
        A study gives this, to set the blocks in the real ground.

    Examples
    --------
    >>> z, y, x = np.arange(5.0, 40, 10), np.arange(5.0, 40, 10), np.arange(5.0, 40, 10)
    >>> tonnes = xr.DataArray(np.full((4, 4, 4), 2500.0), {"z": z, "y": y, "x": x})
    >>> au = (tonnes * 0 + 6).where((tonnes["x"] + tonnes["y"] + tonnes["z"]) % 20 == 5, 0).assign_attrs(units="g/t")
    >>> blocks = xr.Dataset({"tonnes": tonnes, "volume": tonnes / 2.5, "au": au})  # a chequerboard of 6 and 0 g/t
    >>> categories = np.full((4, 4, 4), "inferred")
    >>> stopes = gs.Stopes(blocks, categories, size=(20, 20, 20), limits={"au": 2})
    >>> gs.statement(stopes.inside(), categories).iloc[-1][["tonnes", "au"]].astype(float).round(1).tolist()
    [160000.0, 3.0]
    """

    def __init__(
        self,
        blocks: Blocks | xr.Dataset,
        categories: Any,
        *,
        size: Sequence[float] | None = None,
        file: str | PathLike[str] | Sequence[Mesh] | None = None,
        limits: Limits | None = None,
        plane: Mapping[str, float] | None = None,
        waste_density: float | None = None,
        waste: Mapping[str, float] | None = None,
        smallest_patch: float | None = None,
        pit: Pits | Excavation | None = None,
        workings: Sequence[Solid] = (),
        placed: PlacedBlocks | None = None,
    ) -> None:
        self.blocks = as_blocks(blocks, limits)
        self.size, self.smallest_patch, self._pit = size, smallest_patch or 0.0, pit
        deposit = self.blocks.deposit
        require_terms(deposit, size, file, pit)
        by_domain = expected_amounts(self.blocks)
        rocks = rocks_of(self.blocks, by_domain, placed)
        self._amounts = {
            name: np.concatenate([own[name] for own in by_domain.values()])
            for name in ("volume", "tonnes", *deposit.grades)
        }
        self.waste_density = waste_density or round(self._amounts["tonnes"].sum() / self._amounts["volume"].sum(), 3)
        self.waste_grades = waste_grades(deposit, waste or {}, self.waste_density)
        codes = self.blocks.codes(categories)
        wanted = {name: (codes[name] != UNCLASSIFIED) & can_be_mined(self.blocks.of(name)) for name in rocks}
        wanted = {name: own & (rocks[name].volumes > 0) for name, own in wanted.items()}
        planes = self._planes(rocks, wanted, plane)

        def is_no_rock(places: Array) -> Array:
            in_the_air = next(iter(rocks.values())).in_the_air(places)
            return np.asarray(np.any([in_the_air, *(solid.contains(places) for solid in workings)], axis=0))

        self._given: Shapes | None = None
        if file is None:
            assert size is not None
            doubt_sizes(self.blocks, np.array([size]), np.array([np.prod(size)]))
            self._lattices = [
                Lattice.through(rocks, {name: wanted[name] for name in names}, own, [size[1], size[2], size[0]])
                for own, names in planes
            ]
        else:
            meshes = (
                closed_one_by_one(read_mesh(Path(file)), Path(file).name) if isinstance(file, str | PathLike) else file
            )
            self._given = given = Shapes.given(meshes, planes[0][0] if planes else upright(0))
            doubt_sizes(self.blocks, given.sizes, given.volumes)
            self._lattices = [lattice_round(given, rocks, wanted)]
            self._owners, alone = given.owners(self._lattices[0].places[: self._lattices[0].point_count])
            self._rock_shares = alone * (1 - given.shares_in(is_no_rock))
            if alone.min() < 0.98:
                overlapping = listing(np.flatnonzero(alone < 0.98) + 1)
                warn(
                    "overlapping-stopes",
                    f"Stope {overlapping} overlaps an earlier one, which has the ground that they share.",
                )
        self._is_no_rock = [is_no_rock(lattice.places) for lattice in self._lattices]
        self._design = self._designed(deposit, 1.0)
        self._tell_of_the_outcomes()

    def _planes(
        self, rocks: Mapping[str, Rock], wanted: Mapping[str, Array], given: Mapping[str, float] | None
    ) -> list[tuple[Plane, list[str]]]:
        """With the domains that are mined along each, the richest first."""
        grid, cutoffs = self.blocks.grid, Cutoffs.of(self.blocks.deposit)
        margins = (
            cutoffs.margins(self._amounts, self._in_waste(1.0))[0]
            if cutoffs.ends
            else np.ones(len(self._amounts["volume"]))
        )
        paying = {
            name: (own * rocks[name].volumes * wanted[name]).clip(0) for name, own in self._by_domain(margins).items()
        }
        names = sorted((name for name in rocks if wanted[name].any()), key=lambda name: -paying[name].sum())
        planes = []
        for name in names:
            rock = rocks[name]
            found = rock.sheet(rock.volumes) or rock.sheet(rock.volumes * (paying[name] > 0)) or upright(grid.azimuth)
            planes.append(Plane(given["dip"], given["direction"]) if given else found)
        origin = grid.corner if grid.ndim == 3 else next(iter(rocks.values())).corners()[0, 0].tolist()
        groups = alike_in_attitude(planes, _ONE_ATTITUDE_DEGREES)
        return [(replace(planes[own[0]], origin=origin), [names[number] for number in own]) for own in groups]

    def _by_domain(self, values: Array) -> dict[str, Array]:
        counts = {name: len(store.cells) for name, store in self.blocks.deposit.domains.items()}
        return dict(zip(counts, np.split(values, np.cumsum(list(counts.values()))[:-1]), strict=True))

    def _at_prices(self, amounts: Mapping[str, Any], prices: float) -> dict[str, Any]:
        priced = [name for name, grade in self.blocks.deposit.grades.items() if is_money(grade.unit)]
        return {name: values * (prices if name in priced else 1) for name, values in amounts.items()}

    def _in_waste(self, prices: float) -> dict[str, float]:
        """The amounts in a cubic metre of it."""
        grades, amounts = self.blocks.deposit.grades, {"volume": 1.0, "tonnes": self.waste_density}
        for name in in_order_of_support(grades, grades):
            amounts[name] = self.waste_grades.get(name, 0.0) * amounts[grades[name].support]
        return self._at_prices(amounts, prices)

    def _designed(self, deposit: Deposit, prices: float) -> Design:
        cutoffs, amounts, waste = Cutoffs.of(deposit), self._at_prices(self._amounts, prices), self._in_waste(prices)
        dug = self._pit.excavation(prices) if isinstance(self._pit, Pits) else self._pit
        found: list[Shapes] = []
        shares, volumes = [sparse.csr_array((0, len(amounts["volume"])))], [np.zeros(0)]
        for lattice, is_no_rock in zip(self._lattices, self._is_no_rock, strict=True):
            is_barred = is_no_rock | (dug.holds(lattice.places) if dug else False)
            if self._given:
                shapes, owners = self._given, self._owners
                whole = shapes.volumes * (self._rock_shares - (shapes.shares_in(dug.holds) if dug else 0)).clip(0)
            else:
                for earlier in (earlier for earlier in found if len(earlier.bounds)):
                    is_barred = is_barred | lattice.near(earlier.bounds, earlier.plane)
                bounds, owners = lattice.best_stopes(*cutoffs.margins(amounts, waste), is_barred)
                shapes = Shapes(lattice.plane, bounds)
                whole = shapes.volumes
            points = np.flatnonzero((owners >= 0) & ~is_barred[: lattice.point_count])
            members = sparse.csr_array(
                (np.ones(len(points)), (owners[points], points)), (len(whole), lattice.point_count)
            )
            found.append(shapes)
            shares.append(members @ lattice.shares)
            volumes.append(whole * deposit.metres**3)
        held = sparse.csr_array(sparse.vstack(shares))
        return self._tested(
            deposit, found, _within_what_is_left(held, deposit), np.concatenate(volumes), cutoffs, prices
        )

    def _tested(
        self,
        deposit: Deposit,
        shapes: list[Shapes],
        shares: sparse.csr_array,
        volumes: Array,
        cutoffs: Cutoffs,
        prices: float,
    ) -> Design:
        ore = {name: shares @ values for name, values in self._at_prices(self._amounts, prices).items()}
        waste = (volumes - ore["volume"]).clip(0)
        amounts = {name: ore[name] + waste * own for name, own in self._in_waste(prices).items()}
        ends = {
            name: ratio((shares @ (own * self._amounts["tonnes"]).T).T, ore["tonnes"])
            for name, own in cutoffs.ends.items()
        }
        outcomes = np.select([ore["tonnes"] <= 0, cutoffs.passing(amounts, ends)], [OUTSIDE, STATED], FAILS)
        first = 0
        for own in shapes if self.smallest_patch else ():
            chosen = np.flatnonzero(outcomes[first : first + len(own.bounds)] == STATED)
            patches = own.patches(chosen)
            is_small = np.bincount(patches, amounts["tonnes"][first + chosen])[patches] < self.smallest_patch
            outcomes[first + chosen[is_small]] = ISOLATED
            first += len(own.bounds)
        return Design(shapes, shares, amounts, outcomes, cutoffs, ends)

    def _tell_of_the_outcomes(self) -> None:
        outcomes, dug = self._design.outcomes, " or in the pit" if self._pit else ""
        if self._given and (outside := np.flatnonzero(outcomes == OUTSIDE) + 1).size:
            where = f"outside the model's classified blocks{dug}"
            if len(outside) == len(outcomes):
                raise InputError(f"Every stope lies {where}. Check their coordinates, their unit and their datum.")
            warn(
                STOPES_DOUBTED,
                f"Of {counted(len(outcomes), 'stope')}, {len(outside):,} lie {where}: {listing(outside)}.",
            )
        if not (outcomes == STATED).any():
            warn(
                STOPES_DOUBTED,
                "No stope pays with its waste, so nothing is stated underground. Check the cut-off and the size.",
            )

    def _in_force(self, design: Design) -> InStopes:
        stated = design.outcomes == STATED
        shares, volumes = design.shares[stated], self._amounts["volume"]
        rooms = shares.T @ (design.amounts["volume"][stated] / (shares @ volumes)) * volumes
        taken, grades = shares.sum(axis=0), {}
        for name, grade in self.blocks.deposit.grades.items():
            own = np.nan_to_num(ratio(design.amounts[name], design.amounts[grade.support]))[stated]
            grades[name] = self._by_domain(np.nan_to_num(ratio(shares.T @ own, taken)))
        stored = {name: grade for name, grade in self.waste_grades.items() if name not in self.blocks.deposit.derived}
        return InStopes(
            self._by_domain(taken), self._by_domain(rooms), grades, self.waste_density, stored, design.cutoffs.listed
        )

    def inside(self) -> Blocks:
        return self.blocks.under(replace(self.blocks.deposit.prospects, stopes=self._in_force(self._design)))

    def redesigned(self, deposit: Deposit, prices: float = 1.0) -> Deposit:
        """With the stopes that pay at its limits and these prices, beside the pit of those prices."""
        if isinstance(self._pit, Pits) and prices != 1:
            deposit = self._pit.redesigned(deposit, prices)
        if prices == 1 and Cutoffs.of(deposit).listed == self._design.cutoffs.listed:
            return deposit
        stopes = self._in_force(self._designed(deposit, prices))
        return replace(deposit, prospects=replace(deposit.prospects, stopes=stopes))

    @cached_property
    def _chances(self) -> Array:
        """The share of the realizations in which each stope passes the limits."""
        design, simulated = self._design, self.blocks.simulated
        if simulated is None:
            return np.full(len(design.outcomes), np.nan)
        deposit, first = simulated.deposit, 0
        ore = {name: np.zeros((deposit.count, len(design.outcomes))) for name in design.amounts}
        for domain, store in deposit.domains.items():
            shares = design.shares[:, first : first + len(store.cells)]
            first += len(store.cells)
            for rows, columns in deposit.pieces(domain):
                for name, values in deposit.amounts(columns, columns["tonnes"] > 0, list(design.ends)).items():
                    if name in ore:
                        ore[name][rows] += (shares @ values.T).T
        waste = design.amounts["volume"] - ore["volume"]
        amounts = {name: ore[name] + waste * own for name, own in self._in_waste(1.0).items()}
        return np.asarray(design.cutoffs.passing(amounts, design.ends).mean(axis=0))

    def table(self) -> pd.DataFrame:
        """`dilution` is the share of its tonnes that is in no classified block. A given one has its extents."""
        design, deposit = self._design, self.blocks.deposit
        empty = Shapes(upright(0), np.zeros((0, 2, 3)))
        table = pd.concat([shapes.table() for shapes in design.shapes or [empty]], ignore_index=True)
        table.insert(0, "stope", table.index + 1)
        table = table.assign(volume_m3=design.amounts["volume"], tonnes=design.amounts["tonnes"])
        table = table.assign(**{name: deposit.mean_of(name, design.amounts) for name in deposit.grades})
        dilution = 1 - ratio(design.shares @ self._amounts["tonnes"], design.amounts["tonnes"])
        return table.assign(dilution=dilution, probability=self._chances, outcome=design.outcomes)

    @property
    def planes(self) -> list[Plane]:
        return [shapes.plane for shapes in self._design.shapes]

    def surroundings(self) -> dict[str, Array]:
        """Points all through the classified rock, and through the part of it that a pit and its pillar take."""
        places = np.vstack([own.places[np.flatnonzero(own.chances.sum(axis=1) > 0.5)] for own in self._lattices])
        dug = self._pit.excavation() if isinstance(self._pit, Pits) else self._pit
        return {"classified": places} | ({"pit": places[dug.holds(places)]} if dug else {})

    def meshes(self) -> list[Mesh]:
        """Of every stope, in the order of the table."""
        return [shapes.mesh(number) for shapes in self._design.shapes for number in range(len(shapes.bounds))]

    def mesh(self) -> Mesh:
        stated = [mesh for mesh, outcome in zip(self.meshes(), self._design.outcomes, strict=True) if outcome == STATED]
        return Mesh.joined(stated) if stated else Mesh(np.zeros((0, 3)), np.zeros((0, 3), int))


def _within_what_is_left(shares: sparse.csr_array, deposit: Deposit) -> sparse.csr_array:
    """Of each block, after the workings, the pit and its pillar, so that no tonne is stated twice."""
    rules, left = deposit.prospects, []
    for name, store in deposit.domains.items():
        outside = np.ones(len(store.cells)) - rules.in_pit.get(name, 0) - rules.in_pillar.get(name, 0)
        left.append(outside.clip(0) * rules.left.get(name, 1))
    scales = np.fmin(ratio(np.concatenate(left), shares.sum(axis=0)), 1)
    return sparse.csr_array(shares @ sparse.diags_array(scales))
