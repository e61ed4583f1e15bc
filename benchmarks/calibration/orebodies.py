"""Lenses by their contacts and in their plane, and a porphyry with no geology given."""

import tempfile
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import shapely
import yaml

import geostat as gs
from benchmarks.calibration.trial import REALIZATIONS, Row
from benchmarks.ground.tonnes import InPlace, in_place
from geostat.core.arrays import band
from geostat.synthetic import RandomField, make_lens

DIPS, SPACINGS = (25, 45, 65, 85), (40, 60)
_RADIUS, _DEPTH, _DENSITY, _SHELL = 750.0, 480.0, 2.6, 0.25


def lens_trial(model: str, spacing: float, seed: int) -> list[Row]:
    lens = make_lens(seed, model, dip=DIPS[seed % len(DIPS)], direction=67 * seed % 360, spacing=spacing)
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(scheduler="synchronous"):
        settings = {"simulation.realizations": REALIZATIONS, "seed": seed}
        totals = in_place(lens.write(Path(scratch)), Path(scratch), settings).totals
    rows: list[Row] = []
    for amount, column, truth in (("tonnes", "tonnes", lens.tonnes["all"]), ("grade", "zn", lens.grade)):
        low, high = band(totals[column].to_numpy() / truth)
        row = {"workflow": "ours", "amount": amount, "bias": totals[column].mean() / truth - 1}
        rows.append(row | {"deposit held": low <= 1 <= high, "deposit width": high - low})
    return rows


def porphyry_trial(seed: int) -> list[Row]:
    """400 holes that crowd on a rich core in barren rock, and 12 scouts kilometres away. Errors are relative."""
    random = np.random.default_rng(seed)
    field = RandomField(gs.Variogram([gs.Exponential(1, (250, 250, 200))]), random)

    def copper(places: np.ndarray) -> np.ndarray:
        core = np.exp(-((np.linalg.norm((places - (0, 0, -240)) / (330, 260, 230), axis=1)) ** 3))
        return np.asarray((0.02 + 0.8 * core) * np.exp(0.3 * field(places)))

    radii = np.concatenate([_RADIUS * random.random(400) ** 0.9, random.uniform(3000, 9000, 12)])
    turns = np.exp(2j * np.pi * random.random(len(radii))) * radii
    collars = pd.DataFrame({"hole": np.arange(len(radii)), "x": turns.real, "y": turns.imag, "z": 0.0}).round(2)
    assays = collars.merge(pd.DataFrame({"from": np.arange(0, _DEPTH, 15)}), how="cross")
    assays["cu"] = copper(assays.assign(z=-assays["from"] - 7.5)[list("xyz")].to_numpy()).round(4)
    drilled = shapely.multipoints(collars[["x", "y"]].to_numpy()[:400]).convex_hull.area * _DEPTH * _DENSITY
    truth = copper(random.uniform((-_RADIUS, -_RADIUS, -_DEPTH), (_RADIUS, _RADIUS, 0), (60_000, 3)))
    tonnes = (2 * _RADIUS) ** 2 * _DEPTH * _DENSITY

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        collars.to_csv(folder / "collar.csv", index=False)
        assays.assign(to=assays["from"] + 15)[["hole", "from", "to", "cu"]].to_csv(folder / "assay.csv", index=False)
        study: dict[str, Any] = {"synthetic": True, "data": {"collar": "collar.csv", "assay": "assay.csv"}}
        study |= {"variables": {"cu": {"unit": "%"}}, "classification": {"annual_tonnes": 2e7}}
        study["model"] = {"kind": "volume", "block": [40, 40, 15], "density": _DENSITY}
        (folder / "study.yml").write_text(yaml.safe_dump(study))
        plain = in_place(folder / "study.yml", folder / "plain")
        shell = in_place(folder / "study.yml", folder / "shell", {"model.shell": {"variable": "cu", "min": _SHELL}})
    mean = plain.totals["cu"].mean()
    row: dict[str, Any] = {"workflow": "ours", "ground": plain.tonnes["all"] / drilled}
    row |= {"against kriging": mean / _kriged_mean(plain) - 1, "findings": {each.code for each in plain.findings}}
    row["metal"] = mean * plain.tonnes["all"] / (truth.mean() * tonnes) - 1
    row["shell tonnes"] = shell.tonnes["all"] / (np.mean(truth >= _SHELL) * tonnes) - 1
    row["shell grade"] = shell.totals["cu"].mean() / truth[truth >= _SHELL].mean() - 1
    return [row]


def _kriged_mean(found: InPlace) -> float:
    domain = found.domains["all"]
    samples, layout = domain.model.samples, domain.layout
    model = gs.infer_variograms(samples, ["cu"], weights=domain.model.weights)["cu"]
    return float(np.average(gs.krige(samples, "cu", layout.centres(), model)["estimate"], weights=layout.sizes))
