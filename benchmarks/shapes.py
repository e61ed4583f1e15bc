"""Solids, contacts and pits at the examples' size, and at ten times that. Run as `python -m benchmarks.shapes`."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.measuring import PROJECT, run

_HOLES, _TRIANGLES, _SPACING, _HALF_HEIGHT, _MIDDLE, _DEPTH, _SAMPLE = 400, 64_000, 100.0, 100.0, -130.0, 260, 10


def write_study(folder: Path, kind: str, times: int) -> Path:
    """A synthetic ellipsoid of ore. Its area, holes, blocks and triangles all grow `times`."""
    random, side = np.random.default_rng(1), round((times * _HOLES) ** 0.5)
    radii = np.array([0.45 * side * _SPACING] * 2 + [_HALF_HEIGHT])
    places = (np.indices((side, side)).reshape(2, -1).T - side / 2 + random.uniform(0.3, 0.7, (side**2, 2))) * _SPACING
    collars = pd.DataFrame(places, columns=["x", "y"]).assign(hole=np.arange(side**2), z=0.0).round(2)
    logs = collars.merge(pd.DataFrame({"from": np.arange(0, _DEPTH, _SAMPLE)}), how="cross")
    logs = logs.assign(to=logs["from"] + _SAMPLE, z=-logs["from"] - _SAMPLE / 2 - _MIDDLE)
    inside = np.linalg.norm(logs[list("xyz")] / radii, axis=1) < 1
    waves = 0.4 * np.sin(logs["x"] / 150) * np.sin(logs["y"] / 130) + 0.3 * np.sin(logs["z"] / 25)
    logs["cu"] = (np.where(inside, 0.5, 0.02) * np.exp(waves + 0.3 * random.normal(size=len(logs)))).round(4)
    logs["lithology"] = np.where(inside, "ORE", "WASTE")
    collars.to_csv(folder / "collar.csv", index=False)
    logs[["hole", "from", "to", "cu"]].to_csv(folder / "assay.csv", index=False)
    study: dict[str, Any] = {"synthetic": True, "data": {"collar": "collar.csv", "assay": "assay.csv"}}
    study |= {"variables": {"cu": {"unit": "%"}}, "classification": {"annual_tonnes": 25e6}}
    study["model"] = {"kind": "volume", "block": [40, 40, 10], "nodes": [2, 2, 1], "density": 2.7}
    if kind == "contacts":
        logs[["hole", "from", "to", "lithology"]].to_csv(folder / "lithology.csv", index=False)
        study["data"]["lithology"], study["model"]["lithology"] = "lithology.csv", ["ORE"]
    else:
        _triangles(radii, times * _TRIANGLES).to_csv(folder / "solid.csv", index=False)
        study["model"]["solid"], study["derived"] = "solid.csv", {"value": {"sum": {"cu": 60}, "unit": "$/t"}}
        study["resources"] = {"pit": {"slope": 45, "value": "value", "mining_cost": 2.5, "processing_cost": 16}}
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    return folder / "study.yml"


def _triangles(radii: np.ndarray, count: int) -> pd.DataFrame:
    from scipy.spatial import ConvexHull

    steps = np.arange(count // 2) + 0.5
    heights, turns = 1 - 4 * steps / count, np.pi * (1 + 5**0.5) * steps
    sphere = np.column_stack([np.cos(turns), np.sin(turns), heights])
    sphere[:, :2] *= np.sqrt(1 - heights**2)[:, None]
    corners = (sphere * radii + (0, 0, _MIDDLE))[ConvexHull(sphere).simplices].reshape(-1, 9)
    return pd.DataFrame(corners, columns=[f"{axis}{n}" for n in (1, 2, 3) for axis in "xyz"]).round(4)


def main(kinds: list[str]) -> None:
    for kind in kinds:
        for times in (1, 10):
            with tempfile.TemporaryDirectory() as scratch:
                study, out = write_study(Path(scratch), kind, times), Path(scratch, "out")
                if times == 1:
                    run(PROJECT, study, "--out", out, "--no-book", "--set=simulation.realizations=25")
                cost = run(PROJECT, study, "--out", out, "--no-book", "--force")
                seconds = json.loads((out / "run.json").read_text())["seconds"]
                nodes = json.loads((out / "work/state.json").read_text())["nodes"]
            slowest = ", ".join(f"{key} {seconds[key]:.1f} s" for key in sorted(seconds, key=seconds.get)[:-7:-1])
            print(
                f"{kind} x {times}: {nodes:,} nodes, {cost.seconds:.0f} s ({slowest}), {cost.gigabytes:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*", default=["solid and pit", "contacts"])
    main(parser.parse_args().kinds)
