"""The stopes' share of a study's time. Run as `python -m benchmarks.stopes STUDY WIDTH LENGTH HEIGHT`."""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import geostat as gs

_CHAPTERS = ("prospects", "statement", "sensitivity", "exports")


def main(study: Path, size: list[float], out: Path) -> None:
    """The chapters that stopes touch are timed in blocks and in stopes, from the same realizations."""
    warnings.simplefilter("ignore", gs.GeostatWarning)
    records = []
    for settings in ({}, {"resources.stopes.size": size, "resources.minimum_width": None}):
        gs.run_study(study, out, overrides=settings | {"scenarios": None})
        records.append(json.loads((out / "run.json").read_text()))
    added = {name: records[1]["seconds"].get(name, 0) - records[0]["seconds"].get(name, 0) for name in _CHAPTERS}
    whole = sum(records[0]["seconds"].values()) + sum(added.values())
    stopes = pd.read_csv(out / "results/stopes.csv").query("outcome == 'stated'")
    print(f"{study.parent.name}: {len(stopes):,} stopes hold {stopes['tonnes'].sum() / 1e6:.3g} Mt")
    print(f"They take {sum(added.values()) / whole:.1%} of the chapters' {whole:.0f} s. By chapter, in seconds:")
    print(pd.Series(added).round(1).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("study", type=Path)
    parser.add_argument("size", nargs=3, type=float)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(given.study, given.size, given.out or Path(folder))
