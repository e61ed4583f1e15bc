"""A dipping lens of known size and grade, drilled at an angle until the holes miss it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.planes import Plane
from geostat.core.variograms.models import Exponential, Gaussian, Spherical, Variogram
from geostat.mining.drillholes.desurvey import directions
from geostat.mining.synthetic.fields import RandomField
from geostat.mining.synthetic.known import KnownDeposit

DENSITY, _LENGTH, _WIDTH, _STEP = 3.0, 260.0, 180.0, 0.05


@dataclass(frozen=True)
class KnownLens(KnownDeposit):
    grade: float


def make_lens(
    seed: int = 1,
    model: str = "contacts",
    *,
    dip: float = 60.0,
    direction: float = 240.0,
    thickness: float = 12.0,
    spacing: float = 40.0,
) -> KnownLens:
    """About 520 by 360 m, with a ragged edge, walls that wander, and `zn` that is richer in its core.

    Its study models it by `contacts` or in its `plane`. `write(folder)` saves it and returns the study file;
    `tonnes` and `grade` are the truth.

    Examples
    --------
    >>> lens = gs.synthetic.make_lens(seed=1, dip=70, spacing=150)
    >>> 3e6 < lens.tonnes["all"] < 8e6
    True
    """
    random, plane = np.random.default_rng(seed), Plane(dip, direction, (5000.0, 8000.0, 200.0))
    edge, swell, wander, rich = (
        RandomField(Variogram([structure]), random)
        for structure in (Gaussian(1, 300), Spherical(1, 160), Gaussian(1, 350), Exponential(1, (240, 160, 16)))
    )

    def walls(places: Array) -> tuple[Array, Array]:
        """The middle, and half the thickness."""
        flat = places * (1, 1, 0)
        room = 1 - (flat[:, 0] / _LENGTH) ** 2 - (flat[:, 1] / _WIDTH) ** 2 + 0.12 * edge(flat).clip(-2, 2)
        return 4 * wander(flat), 0.75 * thickness * np.sqrt(room.clip(0)) * np.exp(0.25 * swell(flat) - 0.03)

    def grades(places: Array) -> Array:
        return np.asarray(
            6 * np.exp(0.35 * rich(places) - 0.3 * np.hypot(places[:, 0] / _LENGTH, places[:, 1] / _WIDTH))
        )

    def pattern(step: float) -> Array:
        u, v = (
            np.arange(-1.15 * size - step, 1.15 * size + step, step) + random.uniform(0, step)
            for size in (_LENGTH, _WIDTH)
        )
        return np.column_stack([np.repeat(u, len(v)), np.tile(v, len(u)), np.zeros(len(u) * len(v))])

    places = pattern(3.0)
    middle, half = walls(places)
    places[:, 2] = middle + half * random.uniform(-1, 1, len(half))
    tonnes, grade = 2 * half.sum() * 9 * DENSITY, np.average(grades(places[half > 0]), weights=half[half > 0])

    targets = pattern(spacing)
    targets[:, :2] += random.uniform(-0.15, 0.15, (len(targets), 2)) * spacing
    targets = targets[
        np.hypot(targets[:, 0] / (1.12 * _LENGTH + spacing), targets[:, 1] / (1.12 * _WIDTH + spacing)) < 1
    ]
    dips = -random.uniform(50, 65, len(targets))
    azimuths = (direction + 180 + random.uniform(-15, 15, len(targets))) % 360
    surface, rows = plane.origin[2] + 1.5 * _WIDTH + 2 * spacing, []
    pointing, aimed = directions(azimuths, dips), plane.inverse(targets)
    depths = (aimed[:, 2] - surface) / pointing[:, 2]
    collars = pd.DataFrame(aimed - depths[:, None] * pointing, columns=["x", "y", "z"]).round(3)
    beyond = (2 * thickness + 16) / np.abs(pointing @ plane.axes[2])
    collars = collars.assign(hole=[f"L{n:03}" for n in range(len(targets))], max_depth=(depths + beyond).round(1))
    for (hole, end), start, way, depth, reach in zip(
        collars[["hole", "max_depth"]].values, aimed, pointing, depths, beyond, strict=True
    ):
        coarse = np.linspace(-reach, reach, 41)
        seen = plane.forward(start + coarse[:, None] * way)
        middle, half = walls(seen)
        along = np.arange(-reach, reach - 0.1, _STEP)
        inside = np.abs(np.interp(along, coarse, seen[:, 2] - middle)) < np.interp(along, coarse, half)
        ends = [0.0, *(depth + along[1:][inside[1:] != inside[:-1]]).round(2), end]
        for number, (top, bottom) in enumerate(pairwise(ends)):
            is_ore = bool(number % 2) != inside[0]
            cuts = np.linspace(top, bottom, max(round((bottom - top) / 1.5), 1) + 1 if is_ore else 2).round(2)
            zn = grades(plane.forward(start + ((cuts[1:] + cuts[:-1]) / 2 - depth)[:, None] * way))
            zn = zn * random.lognormal(-0.02, 0.2, len(zn)) if is_ore else np.full(1, np.nan)
            rows += [(hole, *each, "ORE" if is_ore else "HOST") for each in zip(cuts, cuts[1:], zn, strict=False)]
    log = pd.DataFrame(rows, columns=["hole", "from", "to", "zn", "lithology"]).round(3)
    tables = {
        "collar": collars,
        "survey": pd.DataFrame({"hole": collars["hole"], "at": 0.0, "azimuth": azimuths, "dip": dips}),
        "assay": log.dropna().drop(columns="lithology"),
        "lithology": log.drop(columns="zn"),
    }
    shapes = {
        "contacts": {"kind": "volume", "block": [10, 10, 10], "nodes": [2, 2, 2]},
        "plane": {"plane": "auto", "block": [10, 10]},
    }
    study = {
        "title": "A synthetic lens",
        "synthetic": True,
        "data": {name: f"{name}.csv" for name in tables},
        "variables": {"zn": {"unit": "%"}},
        "model": {**shapes[model], "lithology": ["ORE"], "density": DENSITY},
        "classification": {"annual_tonnes": round(float(tonnes) / 8, -3)},
    }
    return KnownLens(tables, study, {"all": float(tonnes)}, float(grade))
