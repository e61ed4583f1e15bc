"""Deposits whose tonnes are known, with the holes and the study that a geologist would have."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.mining.synthetic.drilling import ROCK, Hole, drill, stopped_at
from geostat.mining.synthetic.known import KnownDeposit
from geostat.mining.synthetic.strata import FIELD, Strata, Waves, lattice

_DENSITY, _ORIGIN, _SURVEYED_EVERY, _ASSAYED_EVERY = 1.5, np.array([400_000, 7_000_000]), 20.0, 1.0
_MODELS: dict[str, dict[str, Any]] = {
    "seam": {"kind": "seam", "block": [30, 30]},
    "surfaces": {"kind": "volume", "block": [40, 40, 2], "nodes": [3, 3, 2], "surfaces": {"unfold": "proportional"}},
    "volume": {"kind": "volume", "block": [40, 40, 5], "nodes": [2, 2, 2]},
}


def make_deposit(
    seed: int = 1,
    model: Literal["seam", "surfaces", "volume"] = "seam",
    *,
    thickness: float = 3.0,
    dip: float = 0.0,
    folds: float = 0.0,
    hills: float = 0.0,
    cover: float = 40.0,
    valley: bool = False,
    pinch_out: bool = False,
    seams: int = 1,
    zones: bool = False,
    spacing: float = 60.0,
    lean: float = 0.0,
    curve: float = 0.0,
    short: float = 0.0,
    underground: float = 0.0,
) -> KnownDeposit:
    """A synthetic layered deposit under a lease of 600 by 480 m, drilled, logged and assayed.

    Its true tonnes are a sum over a 1 m lattice of the formulas that shape it.

    Parameters
    ----------
    model
        How its study models it: as a seam in plan, a volume between surfaces, or a volume around the samples.
    thickness, dip, folds, hills
        The first seam's mean vertical thickness, its dip in degrees, and the standard deviations of its folds and of
        the relief. Lengths are in metres.
    cover
        The least depth of the first seam. If that is negative, it crops out.
    valley, pinch_out
        Whether a valley cuts down through the first seam, and whether that seam thins to nothing in the west.
    seams, zones
        How many are stacked, each a domain; or whether one is parted into a north and a south domain.
    spacing, lean, curve
        Of the holes. Each leans up to so many degrees in a direction of its own, and flattens by `curve` in 100 m.
    short, underground
        The shares of the holes that stop in or above a seam, and that are drilled upward from beneath the seams.

    Examples
    --------
    >>> deposit = make_deposit(1, dip=20, lean=30)
    >>> len(deposit.tables["collar"]), round(deposit.tonnes["all"] / (600 * 480 * 3 * 1.5), 1)
    (80, 1.0)
    """
    if model not in _MODELS or seams < 1 or (seams > 1 and zones) or not 0 <= dip <= 60 or min(thickness, spacing) <= 0:
        raise InputError(
            f"A deposit's model is one of {', '.join(_MODELS)}. It has seams or zones but not both, a dip of 0 to 60°, "
            "and a thickness and a spacing above zero."
        )
    random = np.random.default_rng(seed)
    strata, richness = Strata(random, seams, thickness, dip, folds, hills, cover, valley, pinch_out), Waves(random)
    names = ["South", "North"] if zones else [f"S{number + 1}" for number in range(seams)]

    def domain_at(seam: int, y: Array) -> Array:
        return np.asarray(y > FIELD[1] / 2 if zones else y * 0 + seam, int)

    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in ("collar", "survey", "assay", "lithology")}
    for number, target in enumerate(np.column_stack(lattice(spacing)), 1):
        name, target = f"SYN-{number:03}", target + random.uniform(-0.15, 0.15, 2) * spacing
        angles = random.uniform(0.5, 1) * lean, random.uniform(0, 360), curve
        hole = drill(strata, target, *angles, upward=random.random() < underground)
        hole = _cut_short(hole, random) if random.random() < short else hole
        length = hole.log[-1][1]
        rows["collar"].append((name, *hole.places[0], length))
        for at in (*np.arange(0, length - 1, _SURVEYED_EVERY), length):
            rows["survey"].append((name, at, np.interp(at, hole.depths, hole.dips), hole.azimuth))
        for start, end, seam in hole.log:
            x, y, _ = hole.place_at((start + end) / 2)[:, None]
            code = "rock" if seam == ROCK else names[domain_at(seam, y)[0]]
            rows["lithology"].append((name, start, end, code))
            edges = np.linspace(start, end, max(round((end - start) / _ASSAYED_EVERY), 1) + 1).round(2)
            grades = 2 * np.exp(0.2 * richness(x, y) + 0.1 * random.normal(size=len(edges) - 1))
            rows["assay"] += [(name, *each) for each in zip(edges, edges[1:], grades, strict=False) if seam != ROCK]

    x, y = lattice(1.0)
    volumes = sum(
        np.bincount(domain_at(seam, y), (np.minimum(roof, strata.surface(x, y)) - floor).clip(0), len(names))
        for seam, (roof, floor) in enumerate(strata.layers(x, y))
    )
    tonnes = dict(zip(names, _DENSITY * np.asarray(volumes), strict=True)) if len(names) > 1 else {}
    tonnes = {name: float(total) for name, total in (tonnes | {"all": _DENSITY * np.sum(volumes)}).items()}
    surveyed = valley or hills > 0
    deposit = KnownDeposit(_tables(rows, strata if surveyed else None), _study(model, names, surveyed), tonnes)
    return deposit.moved(*_ORIGIN)


def _cut_short(hole: Hole, random: np.random.Generator) -> Hole:
    """Within its last seam, or well before it."""
    cuts = [(start, end) for start, end, seam in hole.log if seam != ROCK]
    if not cuts:
        return hole
    start, end = cuts[-1]
    inside = random.random() < 0.5 or start < 16
    return stopped_at(hole, start + random.uniform(0.1, 0.9) * (end - start) + 0.02 if inside else start - 15)


def _tables(rows: dict[str, list[tuple[Any, ...]]], surveyed: Strata | None) -> dict[str, pd.DataFrame]:
    columns = {
        "collar": ["x", "y", "z", "max_depth"],
        "survey": ["at", "dip", "azimuth"],
        "assay": ["from", "to", "cu"],
        "lithology": ["from", "to", "lithology"],
    }
    tables = {name: pd.DataFrame(rows[name], columns=["hole", *headers]) for name, headers in columns.items()}
    tables["lease"] = pd.DataFrame(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * FIELD, columns=["x", "y"])
    if surveyed:
        x, y = lattice(10.0, margin=100.0)
        tables["topography"] = pd.DataFrame({"x": x, "y": y, "z": surveyed.surface(x, y)})
    return tables


def _study(model: str, names: list[str], surveyed: bool) -> dict[str, Any]:
    data = {name: f"{name}.csv" for name in ("collar", "survey", "assay", "lithology")} | {"dip_down": "negative"}
    keys = _MODELS[model] | {"lithology": names, "density": _DENSITY, "boundary": {"file": "lease.csv"}}
    return {
        "title": "Synthetic deposit",
        "synthetic": True,
        "data": data,
        "variables": {"cu": {"unit": "%"}},
        "model": keys | ({"topography": "topography.csv"} if surveyed else {}),
        "domains": {"column": "lithology"} if len(names) > 1 else {},
        "classification": {"annual_tonnes": 200_000},
    }
