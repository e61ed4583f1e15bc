"""A flat-lying copper layer that is known in every cell, so that it can be drilled again at any time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.core.variograms.models import Spherical, Variogram
from geostat.mining.synthetic.fields import RandomField

DENSITY = 2.7
_CORNER, _SIDES, _CELL = (400_000, 7_000_000), (600, 500), 5
GRID = Grid(_CORNER, (_CELL, _CELL), (_SIDES[0] // _CELL, _SIDES[1] // _CELL))
LEASE = pd.DataFrame(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * _SIDES + _CORNER, columns=["x", "y"])
_SURFACE, _PAST_THE_FLOOR = 500.0, 5.0


@dataclass(frozen=True)
class CopperLayer:
    """`cells` has the `depth` of the roof, the `thickness` and `cu` (%) of each cell of `GRID`, in its order."""

    cells: pd.DataFrame

    @classmethod
    def draw(cls, random: np.random.Generator, mean_thickness: float) -> CopperLayer:
        """Thickness and grade are independent lognormal fields, with a strike of their own."""
        centres, angles = GRID.centres(), (random.uniform(0, 180), 0, 0)
        local = centres - _CORNER
        swells = RandomField(Variogram([Spherical(0.95, (350, 220, 220), angles)], 0.05), random)(local)
        shoots = RandomField(Variogram([Spherical(0.9, (280, 160, 160), angles)], 0.1), random)(local)
        thickness = np.exp(0.3 * swells)
        cells = pd.DataFrame(centres, columns=["x", "y"])
        cells["depth"] = random.uniform(50, 80) + local @ random.uniform(-0.02, 0.02, 2)
        cells["thickness"] = mean_thickness * thickness / thickness.mean()
        cells["cu"] = random.uniform(0.8, 2.0) * np.exp(0.45 * shoots)
        return cls(cells.round({"depth": 2, "thickness": 2, "cu": 4}))

    def totals(self) -> dict[str, float]:
        """In place within the lease. `cu_content` is the contained copper, in tonnes."""
        tonnes = self.cells["thickness"] * _CELL**2 * DENSITY
        metal = (tonnes * self.cells["cu"]).sum() / 100
        return {
            "tonnes": float(tonnes.sum()),
            "cu": float(100 * metal / tonnes.sum()),
            "cu_content": float(metal),
            "thickness": float(self.cells["thickness"].mean()),
        }

    def drill(self, names: Sequence[str], places: Array, random: np.random.Generator) -> dict[str, pd.DataFrame]:
        """The collars and assays of vertical holes within the lease. A hole's assays average to its cell's grade."""
        cells = self.cells.iloc[GRID.locate(places)]
        collar = pd.DataFrame({"hole": names, "x": places[:, 0], "y": places[:, 1], "z": _SURFACE})
        collar["max_depth"] = np.ceil(cells["depth"] + cells["thickness"] + _PAST_THE_FLOOR).to_numpy()
        assays = []
        for name, cell in zip(names, cells.itertuples(), strict=True):
            count = max(round(cell.thickness), 1)
            edges = np.linspace(cell.depth, cell.depth + cell.thickness, count + 1).round(2)
            scatter = random.lognormal(0, 0.25, count)
            grades = cell.cu * scatter / np.average(scatter, weights=np.diff(edges))
            assays.append(pd.DataFrame({"hole": name, "from": edges[:-1], "to": edges[1:], "cu": grades.round(3)}))
        return {"collar": collar, "assay": pd.concat(assays, ignore_index=True)}

    def first_campaign(self, random: np.random.Generator) -> dict[str, pd.DataFrame]:
        """Thirty holes, about 100 m apart."""
        pattern = Grid(_CORNER, (100, 100), (6, 5)).centres()
        places = (pattern + random.uniform(-30, 30, pattern.shape)).round(1)
        return self.drill([f"SYN-{number:03}" for number in range(1, len(places) + 1)], places, random)


def layer_study(title: str) -> dict[str, Any]:
    return {
        "title": title,
        "synthetic": True,
        "data": {"collar": "collar.csv", "assay": "assay.csv"},
        "variables": {"cu": {"unit": "%"}},
        "model": {"kind": "seam", "block": [20, 20], "density": DENSITY, "boundary": {"file": "lease.csv"}},
        "classification": {"annual_tonnes": 600_000},
    }
