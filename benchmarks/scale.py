"""Time and peak memory of whole synthetic studies as they grow. Run as `python -m benchmarks.scale`."""

import argparse
import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import geostat as gs
from benchmarks.measuring import BASELINE, PROJECT, Cost, baseline, run
from geostat.synthetic import RandomField


@dataclass(frozen=True)
class Size:
    """There are 25 benches of blocks, with 4 x 4 x 4 nodes to each, and 100 composites to a hole."""

    blocks_to_a_side: int = 25
    holes: int = 100
    realizations: int = 100
    domains: int = 1


CASES = {
    "nodes": Size(blocks_to_a_side=79),
    "holes": Size(holes=1000),
    "realizations": Size(realizations=1000),
    "domains": Size(domains=10),
}


def composites(size: Size) -> pd.DataFrame:
    random, side = np.random.default_rng(1), 40 * size.blocks_to_a_side
    collars = random.uniform(0, side, (size.holes, 2))
    places = np.column_stack([collars.repeat(100, axis=0), np.tile(np.arange(100) * 2 + 1, size.holes)])
    field = RandomField(gs.Variogram([gs.Spherical(0.8, (side / 4, side / 4, 40))], 0.2), random)
    return pd.DataFrame(places, columns=list("xyz")).assign(cu=0.5 * np.exp(0.6 * field(places))).round(3)


def write_study(folder: Path, size: Size) -> Path:
    side = 40 * size.blocks_to_a_side
    composites(size).to_csv(folder / "samples.csv", index=False)

    def strip(name: str, west: float, east: float) -> str:
        (folder / name).write_text(f"x,y\n{west},0\n{east},0\n{east},{side}\n{west},{side}\n")
        return name

    model = {"kind": "volume", "block": [40, 40, 8], "nodes": [4, 4, 4], "density": 2.7}
    study: dict[str, Any] = {
        "synthetic": True,
        "data": {"samples": "samples.csv"},
        "variables": {"cu": {"unit": "%"}},
        "model": model | {"boundary": strip("boundary.csv", 0, side)},
        "simulation": {"realizations": size.realizations},
        "classification": {"annual_tonnes": 20 * side**2},
    }
    if size.domains > 1:
        edges = np.linspace(0, side, size.domains + 1)
        each = {f"strip {n}": {"polygon": strip(f"{n}.csv", *edges[n : n + 2])} for n in range(size.domains)}
        study["domains"] = {"each": each}
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    return folder / "study.yml"


def measure(title: str, size: Size, code: Path = PROJECT, usual: Cost | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        cost = run(code, write_study(Path(scratch), size), "--out", f"{scratch}/out", "--no-book")
        seconds = json.loads(Path(scratch, "out", "run.json").read_text())["seconds"]
        nodes = json.loads(Path(scratch, "out", "work", "state.json").read_text())["nodes"]
    slowest = ", ".join(f"{key} {seconds[key]:.0f} s" for key in sorted(seconds, key=seconds.get)[:-5:-1])
    growth = f", {cost.seconds / usual.seconds:.1f} times as long" if usual else ""
    print(
        f"{title}: {nodes:,} nodes, {cost.seconds:.0f} s on {cost.cores:.1f} cores ({slowest}), "
        f"{cost.gigabytes:.2f} GB, {cost.own_gigabytes:.2f} in one process{growth}",
        flush=True,
    )
    return cost


def main(cases: list[str], beside_the_baseline: bool) -> None:
    to_compile = replace(Size(), blocks_to_a_side=5, holes=30, realizations=25)
    measure("to compile", to_compile)
    usual = measure("the usual study", Size())
    costs = {name: measure(f"ten times the {name}", CASES[name], usual=usual) for name in cases}
    if beside_the_baseline and "nodes" in costs:
        with tempfile.TemporaryDirectory() as scratch:
            code = baseline(Path(scratch))
            measure(f"{BASELINE}, to compile", to_compile, code)
            old, new = measure(f"{BASELINE}, ten times the nodes", CASES["nodes"], code), costs["nodes"]
        print(f"    ratios: time {old.seconds / new.seconds:.2f}, memory {old.gigabytes / new.gigabytes:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--alone", action="store_true", help=f"do not run commit {BASELINE} too")
    given = parser.parse_args()
    main(given.cases, not given.alone)
