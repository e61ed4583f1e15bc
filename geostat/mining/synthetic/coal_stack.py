"""A synthetic stack of split seams with dirty plies and partings, and its truth by arithmetic of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.mining.synthetic.known import KnownDeposit

_LEASE, _STEP, _COAL_DENSITY = (600.0, 480.0), 12.0, 1.4
SECTION: dict[str, Any] = {
    "min_thickness": 0.5,
    "max_parting": 0.3,
    "limits": {"ash": {"max": 45}},
    "parting": {"ash": 82, "density": 2.2},
}
# Of each ply from the top down: its seam, and the mean rock over it, thickness and ash.
_PLIES = (
    ("Upper", 25.0, 1.2, 18.0),
    ("Upper", 0.28, 0.45, 25.0),
    ("Main", 9.0, 0.8, 55.0),
    ("Main", 0.6, 2.4, 12.0),
    ("Main", 0.15, 1.5, 16.0),
    ("Lower", 1.0, 1.8, 22.0),
)


class Layer(NamedTuple):
    seam: str
    top: float
    thickness: float
    ash: float
    density: float


@dataclass(frozen=True, eq=False)
class CoalStack:
    """Under level ground at 300 m. Every length and ash is its mean times a gentle wave."""

    seed: int

    @cached_property
    def _waves(self) -> Array:
        """(ply, quantity, term): a direction, a wavelength and a phase."""
        return np.random.default_rng([29, self.seed]).uniform(
            (0, 500, 0), (np.pi, 1100, 2 * np.pi), (len(_PLIES), 3, 3)
        )

    def plies_at(self, x: float, y: float) -> list[Layer]:
        direction, wavelength, phase = np.moveaxis(self._waves, -1, 0)
        swings = np.sin(2 * np.pi * (x * np.sin(direction) + y * np.cos(direction)) / wavelength + phase)
        plies, depth = [], 0.0
        for (seam, *means), swing in zip(_PLIES, swings, strict=True):
            over, thickness, ash = (np.array(means) * np.exp((0.4, 0.25, 0.25) * swing)).round(2)
            plies.append(Layer(seam, round(depth + over, 2), thickness, ash, _COAL_DENSITY))
            depth += over + thickness
        return plies

    def mined_at(self, x: float, y: float) -> pd.DataFrame:
        """By seam: the `thickness`, the `tonnes` in a square metre and the `ash` that are kept.

        Its `ratio` is that of a pit to the floor of what is kept of it, and its `depth` that of the roof.
        """
        kept = [layer for section in _sections(self.plies_at(x, y)) if _passes(section) for layer in section]
        rows, coal, won = {}, 0.0, 0.0
        for seam in dict.fromkeys(layer.seam for layer in kept):
            own = [layer for layer in kept if layer.seam == seam]
            thickness, tonnes = sum(layer.thickness for layer in own), _mass(own)
            coal, won, floor = coal + thickness, won + tonnes, own[-1].top + own[-1].thickness
            rows[seam] = thickness, tonnes, _ash(own), (floor - coal) / won, own[0].top
        return pd.DataFrame.from_dict(rows, orient="index", columns=["thickness", "tonnes", "ash", "ratio", "depth"])

    @cached_property
    def truth(self) -> pd.DataFrame:
        """As `mined_at`, for each `place` of a lattice over the lease, with the `tonnes` of its cell."""
        places = Grid((0, 0), (_STEP, _STEP), [int(side / _STEP) for side in _LEASE]).centres()
        table = pd.concat([self.mined_at(*place) for place in places], keys=range(len(places)), names=["place", "seam"])
        return table.assign(tonnes=table["tonnes"] * _STEP**2).reset_index()

    def drilled(self, spacing: float) -> Mapping[str, pd.DataFrame]:
        random = np.random.default_rng(self.seed)
        places = Grid((0, 0), (spacing, spacing), [round(side / spacing) for side in _LEASE]).centres()
        collar = pd.DataFrame(places + random.uniform(-0.15, 0.15, places.shape) * spacing, columns=["x", "y"]).round(1)
        collar = collar.assign(z=300.0, hole=[f"SYN-{number:03}" for number in range(1, len(collar) + 1)])
        rows = [
            (hole, ply.top, round(ply.top + ply.thickness, 2), ply.seam, ply.ash)
            for hole, x, y in zip(collar["hole"], collar["x"], collar["y"], strict=True)
            for ply in self.plies_at(x, y)
        ]
        lease = pd.DataFrame(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * _LEASE, columns=["x", "y"])
        return {
            "collar": collar,
            "assay": pd.DataFrame(rows, columns=["hole", "from", "to", "seam", "ash"]),
            "lease": lease,
        }

    @property
    def study(self) -> dict[str, Any]:
        model = {"block": [30, 30], "density": _COAL_DENSITY, "boundary": {"file": "lease.csv"}}
        return {
            "title": "A synthetic stack of split seams",
            "synthetic": True,
            "data": {"collar": "collar.csv", "assay": "assay.csv"},
            "variables": {"ash": {"unit": "%"}},
            "model": model | {"working_section": SECTION},
            "domains": {"column": "seam", "each": dict.fromkeys(ply[0] for ply in _PLIES)},
            "classification": {"annual_tonnes": 500_000},
        }

    def known(self, spacing: float) -> KnownDeposit:
        tonnes = self.truth.groupby("seam", sort=False)["tonnes"].sum()
        return KnownDeposit(self.drilled(spacing), self.study, tonnes.to_dict() | {"all": tonnes.sum()})


def _sections(plies: list[Layer]) -> Iterator[list[Layer]]:
    section, rock = plies[:1], SECTION["parting"]
    for ply in plies[1:]:
        floor = section[-1].top + section[-1].thickness
        if ply.top - floor > SECTION["max_parting"] + 1e-9:
            yield section
            section = [ply]
        else:
            section = [*section, Layer(ply.seam, floor, ply.top - floor, rock["ash"], rock["density"]), ply]
    yield section


def _passes(section: list[Layer]) -> bool:
    is_thick = sum(layer.thickness for layer in section) >= SECTION["min_thickness"] - 1e-9
    return bool(is_thick and _ash(section) <= SECTION["limits"]["ash"]["max"] + 1e-9)


def _mass(layers: list[Layer]) -> float:
    return sum(layer.thickness * layer.density for layer in layers)


def _ash(layers: list[Layer]) -> float:
    return sum(layer.thickness * layer.density * layer.ash for layer in layers) / _mass(layers)
