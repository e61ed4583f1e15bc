"""Layered deposits whose tonnes are known, with the holes and the study that a geologist would have.

The layers are formulas that can be read at any place. A hole is logged by walking down it in small steps.
"""

from dataclasses import InitVar, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.mining.synthetic.coal_stack import CoalStack
from geostat.mining.synthetic.known import KnownDeposit

FIELD = (600.0, 480.0)
_VALLEY = (0.42 * FIELD[0], 25.0, 50.0)
"""The easting of its axis, and its half-widths at the bottom and at the top."""
_STEP, _PAST_THE_SEAMS = 0.2, 12.0
ROCK = -1
_DENSITY, _ORIGIN, _SURVEYED_EVERY, _ASSAYED_EVERY = 1.5, np.array([400_000, 7_000_000]), 20.0, 1.0
_MODELS: dict[str, dict[str, Any]] = {
    "seam": {"kind": "seam", "block": [30, 30]},
    "surfaces": {"kind": "volume", "block": [40, 40, 2], "nodes": [3, 3, 2], "surfaces": {"unfold": "proportional"}},
    "volume": {"kind": "volume", "block": [40, 40, 5], "nodes": [2, 2, 2]},
}


class Waves:
    """A smooth surface of mean 0 and standard deviation about 1, with swells a few hundred metres long."""

    def __init__(self, random: np.random.Generator) -> None:
        angles, lengths = random.uniform(0, np.pi, 5), random.uniform(400, 900, 5)
        self._numbers = 2 * np.pi / lengths * np.array([np.cos(angles), np.sin(angles)])
        self._phases = random.uniform(0, 2 * np.pi, 5)

    def __call__(self, x: Array, y: Array) -> Array:
        return np.asarray(np.cos(np.stack([x, y], axis=-1) @ self._numbers + self._phases).sum(axis=-1) * 0.4**0.5)


@dataclass
class Strata:
    """Seams from the top down. The arguments are those of `make_deposit`."""

    random: InitVar[np.random.Generator]
    seams: int
    thickness: float
    dip: float
    folds: float
    hills: float
    cover: float
    valley: bool
    pinch_out: bool

    def __post_init__(self, random: np.random.Generator) -> None:
        direction = random.uniform(0, 2 * np.pi)
        self._slope = np.tan(np.radians(self.dip)) * np.array([np.sin(direction), np.cos(direction)])
        self._relief, self._structure, *self._swells = (Waves(random) for _ in range(2 + 2 * self.seams))
        self._level, self._valley_floor = 0.0, np.inf
        x, y = lattice(10.0)
        self._level = float((self.surface(x, y) - self.layers(x, y)[0][0]).min()) - self.cover
        if self.valley:
            self._valley_floor = float(np.median(self.layers(0 * y + _VALLEY[0], y)[0][1])) - 5

    def surface(self, x: Array, y: Array) -> Array:
        plain = 500 + self.hills * self._relief(x, y)
        wall = np.interp(np.abs(x - _VALLEY[0]), _VALLEY[1:], (1, 0))
        return np.asarray(plain - wall * np.maximum(plain - self._valley_floor, 0))

    def layers(self, x: Array, y: Array) -> list[tuple[Array, Array]]:
        """The roof and the floor of each seam, as if nothing had been eroded."""
        roof = self._level - self._slope[0] * x - self._slope[1] * y + self.folds * self._structure(x, y)
        found = []
        for seam in range(self.seams):
            thickness = self.thickness * (1 + seam / 4) * (1 + 0.1 * self._swells[2 * seam](x, y))
            lens = np.interp(x + 0.3 * y, (150, 330), (0, 1)) if self.pinch_out and not seam else 1
            found.append((roof, roof - thickness * lens))
            roof = roof - thickness - 20 - 2 * self._swells[2 * seam + 1](x, y)
        return found


def lattice(step: float, margin: float = 0.0) -> tuple[Array, Array]:
    """The centres of square cells that tile the field."""
    x, y = np.meshgrid(*(np.arange(step / 2 - margin, side + margin, step) for side in FIELD))
    return x.ravel(), y.ravel()


@dataclass(frozen=True)
class Hole:
    """`dips` and `places` are those at `depths`. `log` has from, to and the seam's number, or ROCK."""

    azimuth: float
    depths: Array
    dips: Array
    places: Array
    log: list[tuple[float, float, int]]

    def place_at(self, depth: float) -> Array:
        return np.array([np.interp(depth, self.depths, axis) for axis in self.places.T])


def drill(strata: Strata, target: Array, lean: float, azimuth: float, curve: float, upward: bool) -> Hole:
    """A hole that meets the first seam's place near `target`. It flattens by `curve` degrees in 100 m."""
    along = np.arange(0, 1500, _STEP)
    dips = (1 if upward else -1) * np.maximum(90 - lean - curve * along / 100, 45)
    halfway = np.radians((dips[1:] + dips[:-1]) / 2)
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    steps = _STEP * np.column_stack([east * np.cos(halfway), north * np.cos(halfway), np.sin(halfway)])
    path = np.vstack([np.zeros(3), steps.cumsum(axis=0)])

    (roof, _), *_ = layers = strata.layers(*target[:, None])
    collar = np.append(target, layers[-1][1] - 20)
    for _ in range(0 if upward else 8):
        collar[2] = strata.surface(*collar[:2, None])[0]
        collar[:2] = target - path[np.searchsorted(-path[:, 2], collar[2] - roof[0]).clip(max=len(path) - 1), :2]
    if not upward:
        collar[2] = strata.surface(*collar[:2, None])[0]
    places = collar.round(2) + path

    x, y, z = places.T
    contacts = np.array([surface for layer in strata.layers(x, y) for surface in layer])
    if upward:
        past = z > np.minimum(contacts[0] + _PAST_THE_SEAMS, strata.surface(x, y))
    else:
        past = z < contacts[-1] - _PAST_THE_SEAMS
    end = max(int(past.argmax()), int(_PAST_THE_SEAMS / _STEP))
    heights, edges = (z - contacts)[:, : end + 1], [0.0, along[end]]
    for contact, step in np.argwhere(np.diff(heights > 0)):
        before, after = heights[contact, step : step + 2]
        edges.append(along[step] + _STEP * before / (before - after))
    ends = np.unique(np.round(edges, 2))
    middles = (ends[1:] + ends[:-1]) / 2
    under = (np.array([np.interp(middles, along[: end + 1], height) for height in heights]) < 0).sum(axis=0)
    log = list(zip(ends[:-1], ends[1:], np.where(under % 2, under // 2, ROCK), strict=True))
    return Hole(azimuth, along, dips, places, log)


def make_deposit(
    seed: int = 1,
    model: Literal["seam", "surfaces", "volume", "plies"] = "seam",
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
        `plies` is a level stack of split seams, with dirty plies and partings, whose tonnes are of working sections. It
        takes only the `seed` and the `spacing`.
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
    if model == "plies":
        return CoalStack(seed).known(spacing)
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
    depth = start + random.uniform(0.1, 0.9) * (end - start) + 0.02 if inside else start - 15
    log = [(top, min(bottom, round(depth, 2)), seam) for top, bottom, seam in hole.log if top < depth - 0.01]
    return replace(hole, log=log)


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
