"""Measured plus Indicated by seed and by number of realizations. Run as `python -m benchmarks.stability STUDY ...`."""

import argparse
import tempfile
import warnings
from pathlib import Path

import geostat as gs

_RUNS = ((1, 100), (2, 30), (3, 30))


def main(studies: list[Path]) -> None:
    warnings.simplefilter("ignore", gs.GeostatWarning)
    for study in studies:
        with tempfile.TemporaryDirectory() as folder:
            for seed, count in _RUNS:
                settings = {"seed": seed, "simulation.realizations": count, "scenarios": None}
                stated = gs.run_study(study, folder, overrides=settings, report=False).statement
                tonnes = stated[stated["domain"] == "all"].set_index("category")["tonnes"] / 1e6
                both = f"{tonnes['measured+indicated']:.4g} Mt, of which {tonnes['measured']:.4g} Measured"
                print(f"{study.parent.name}, seed {seed}, {count} realizations: {both}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="+", type=Path)
    main(parser.parse_args().studies)
