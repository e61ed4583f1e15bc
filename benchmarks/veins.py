"""A synthetic swarm of gold veins, each a solid, and the holes that cross them all.

`python -m benchmarks.veins` times a hundred of them.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.spatial import ConvexHull

import geostat as gs
from benchmarks.measuring import PROJECT, run
from geostat.synthetic import RandomField

_LENGTH, _HEIGHT, _WIDTH, _APART = 240.0, 150.0, 4.0, 12.0
_FIRST_WALL = 8.0
_COLUMNS, _ROWS = 6, 5
_GRADES = gs.Variogram([gs.Spherical(0.7, (20, 120, 120))], nugget=0.3)


def write_study(folder: Path, veins: int = 16) -> Path:
    """The veins are upright and strike north. Thirty level holes cross them from a drive in the west."""
    random = np.random.default_rng(1)
    collars = _collars(random)
    length = _FIRST_WALL + veins * _APART
    collars.assign(depth=length).to_csv(folder / "collar.csv", index=False)
    survey = collars[["hole"]].assign(depth=0, azimuth=90, dip=0)
    survey.to_csv(folder / "survey.csv", index=False)
    _assays(collars, length, random).to_csv(folder / "assay.csv", index=False)

    domains = {}
    for number in range(veins):
        name = f"V{number + 1}"
        _slab(_FIRST_WALL + number * _APART).to_csv(folder / f"{name}.csv", index=False)
        domains[name] = {"solid": f"{name}.csv"}
    study = {
        "title": f"{veins} synthetic veins",
        "synthetic": True,
        "data": {"collar": "collar.csv", "survey": "survey.csv", "assay": "assay.csv", "dip_from": "horizontal"},
        "variables": {"au": {"unit": "g/t"}},
        "model": {
            "kind": "volume",
            "block": [4, 10, 10],
            "nodes": [2, 2, 2],
            "density": 2.7,
            "composite": {"length": 1},
        },
        "domains": {"each": domains},
        "resources": {"limits": {"au": {"min": 2}}},
        "classification": {"annual_tonnes": 300_000},
    }
    (folder / "study.yml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yml"


def _collars(random: np.random.Generator) -> pd.DataFrame:
    cells = np.array(list(product(range(_COLUMNS), range(_ROWS))))
    places = (cells + random.uniform(0.25, 0.75, cells.shape)) * (_LENGTH / _COLUMNS, _HEIGHT / _ROWS)
    holes = [f"H{number + 1}" for number in range(len(cells))]
    return pd.DataFrame({"hole": holes, "x": 0.0, "y": places[:, 0], "z": places[:, 1]}).round(2)


def _assays(collars: pd.DataFrame, length: float, random: np.random.Generator) -> pd.DataFrame:
    assays = collars.merge(pd.DataFrame({"from": np.arange(length)}), how="cross")
    assays = assays.assign(to=assays["from"] + 1, x=assays["from"] + 0.5)
    in_a_vein = (assays["x"] > _FIRST_WALL) & ((assays["x"] - _FIRST_WALL) % _APART < _WIDTH)
    scores = RandomField(_GRADES, random)(assays[["x", "y", "z"]].to_numpy())
    grades = np.where(in_a_vein, 3.0, 0.05) * np.exp(0.7 * scores)
    return assays[["hole", "from", "to"]].assign(au=grades.round(3))


def _slab(west: float) -> pd.DataFrame:
    corners = np.array(list(product((west, west + _WIDTH), (0, _LENGTH), (0, _HEIGHT))))
    triangles = corners[ConvexHull(corners).simplices].reshape(-1, 9)
    return pd.DataFrame(triangles, columns=[f"{axis}{corner}" for corner in (1, 2, 3) for axis in "xyz"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cost = run(PROJECT, write_study(Path(scratch), 100), "--out", Path(scratch, "out"))
    print(f"100 veins: {cost.seconds:.0f} s on {cost.cores:.1f} cores, {cost.gigabytes:.2f} GB")
