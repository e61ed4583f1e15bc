"""Synthetic studies with a true block model: the tables a geologist would have, and the tonnes and metal to find."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import geostat as gs
from benchmarks.calibration.deposits import GRID, SIDE, drill, polygons, scores
from geostat.synthetic import RandomField

DENSITY, NODES_IN_A_BLOCK, LENGTH = 2.0, 4, SIDE * GRID.cell[0]
LEVELS = 12


@dataclass(frozen=True)
class Known:
    """`cells` has the truth at every node: its place, its `block`, a `thickness` and the grades. `au` is cut off."""

    cells: pd.DataFrame
    samples: pd.DataFrame
    cut_off: float

    @property
    def axes(self) -> list[str]:
        return [axis for axis in "xyz" if axis in self.cells]

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        side, grades = NODES_IN_A_BLOCK * GRID.cell[0], [name for name in ("au", "ag") if name in self.cells]
        model: dict[str, Any] = {"density": DENSITY, "boundary": {"file": "lease.csv"}}
        if "z" in self.cells:
            model |= {"kind": "volume", "block": [side, side, 2], "nodes": [NODES_IN_A_BLOCK] * 2 + [2]}
            model |= {"elevations": [0, LEVELS], "distance": LENGTH}
            samples = self.samples.drop(columns="thickness")
        else:
            model |= {"kind": "seam", "thickness": "thickness", "block": [side, side], "nodes": [NODES_IN_A_BLOCK] * 2}
            samples = self.samples.assign(**self.samples[grades].where(self.samples["thickness"] > 0))
        samples.drop(columns="block").to_csv(folder / "samples.csv", index=False)
        (folder / "lease.csv").write_text(f"x,y\n0,0\n{LENGTH},0\n{LENGTH},{LENGTH}\n0,{LENGTH}\n")
        study = {
            "synthetic": True,
            "data": {"samples": "samples.csv"},
            "variables": {name: {"unit": "g/t"} for name in grades},
            "model": model,
            "resources": {"limits": {"au": {"min": self.cut_off}}},
            "classification": {"annual_tonnes": 1e5},
        }
        (folder / "study.yml").write_text(yaml.safe_dump(study))
        return folder / "study.yml"

    def truth(self) -> dict[str, float]:
        return self._totals(self.cells)

    def by_polygons(self) -> dict[str, float]:
        return self._totals(polygons(self.samples, self.cells[self.axes].to_numpy()))

    def _totals(self, values: pd.DataFrame) -> dict[str, float]:
        tonnes = values["thickness"].to_numpy() * np.prod(GRID.cell) * DENSITY
        mass, metal = (np.bincount(self.cells["block"], each) for each in (tonnes, tonnes * values["au"].to_numpy()))
        return totals(mass, metal, metal >= self.cut_off * mass)


def totals(tonnes: np.ndarray, metal: np.ndarray, ore: np.ndarray) -> dict[str, Any]:
    """Over blocks, which are the last axis."""
    amounts = {"tonnes": tonnes, "metal": metal, "tonnes above": tonnes * ore, "metal above": metal * ore}
    return {name: values.sum(axis=-1) for name, values in amounts.items()}


def _drilled(cells: pd.DataFrame, holes: int, random: np.random.Generator, cut_off: float) -> Known:
    """Every other deposit is drilled in clusters, round its richest holes."""
    plan = GRID.locate(cells[["x", "y"]].to_numpy())
    richness = (cells["au"] * cells["thickness"]).groupby(plan).mean().to_numpy()
    collars = GRID.locate(drill(richness, GRID, holes, bool(random.integers(2)), random)[["x", "y"]].to_numpy())
    places = cells.filter(["x", "y", "z"]) // ([NODES_IN_A_BLOCK * GRID.cell[0]] * 2 + [2] * ("z" in cells))
    cells = cells.assign(block=places.groupby(list(places)).ngroup())
    return Known(cells, cells.assign(hole=[f"H{each}" for each in plan])[np.isin(plan, collars)], cut_off)


def _plan(**values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(GRID.centres(), columns=["x", "y"]).assign(**{n: v.ravel() for n, v in values.items()})


def reef(random: np.random.Generator, holes: int = 60, skew: float = 1.0) -> Known:
    cells = _plan(thickness=2 * np.exp(0.2 * scores(random)), au=2 * np.exp(skew * scores(random)))
    return _drilled(cells, holes, random, 2.0)


def pinching_pair(random: np.random.Generator, holes: int = 60) -> Known:
    """Two grades that go together, in a seam that pinches out and is richer where it is thick."""
    body, first, second = (scores(random) for _ in range(3))
    grades = {"au": 2 * np.exp(0.25 * body + 0.5 * first), "ag": 20 * np.exp(0.4 * first + 0.3 * second)}
    return _drilled(_plan(thickness=2 * np.maximum(body + 1, 0) ** 0.8, **grades), holes, random, 2.0)


def layered_volume(random: np.random.Generator, holes: int = 36) -> Known:
    """Its top third is twice as rich as the rest."""
    places = gs.Grid((0, 0, 0), (*GRID.cell, 1), (SIDE, SIDE, LEVELS)).centres()
    reach = random.uniform(80, 250)
    field = RandomField(gs.Variogram([gs.Exponential(0.8, (reach, reach, 8))], nugget=0.2), random)(places)
    grades = np.exp(0.7 * field) * np.where(places[:, 2] > 2 * LEVELS / 3, 2, 1)
    return _drilled(pd.DataFrame(places, columns=list("xyz")).assign(thickness=1.0, au=grades), holes, random, 1.5)


STUDIES: dict[str, Callable[[np.random.Generator], Known]] = {
    "reef": reef,
    "pinch-out, two grades": pinching_pair,
    "layered volume": layered_volume,
}
