"""Whole studies beside version 0.1, by turns, on that version's study files. Run as `python -m benchmarks.studies`."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measuring import BASELINE, PROJECT, Cost, baseline, run


def report(title: str, turns: list[list[Cost]]) -> None:
    """Each turn is our cost and the baseline's."""
    new, old = (sorted(costs)[len(costs) // 2] for costs in zip(*turns, strict=True))
    ratios = [theirs.seconds / ours.seconds for ours, theirs in turns]
    print(
        f"{title}: {new.seconds:.1f} s on {new.cores:.1f} cores; {BASELINE}: {old.seconds:.1f} s on "
        f"{old.cores:.1f} cores, ratio {old.seconds / new.seconds:.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
        flush=True,
    )


def main(names: list[str], repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        codes = {"ours": PROJECT, "theirs": baseline(scratch)}

        def by_turns(name: str, *flags: str, cache: int = 0) -> list[Cost]:
            study = codes["theirs"] / "data" / name / "study.yml"
            return [
                run(
                    code,
                    study,
                    "--out",
                    scratch / whose / name,
                    *flags,
                    settings={"NUMBA_CACHE_DIR": f"{folder}/kernels/{whose}-{cache}"},
                )
                for whose, code in codes.items()
            ]

        for name in names:
            is_first = name == names[0]
            compiling = [by_turns(name, "--force", cache=number) for number in range(repeats if is_first else 1)]
            report(f"{name}, from the command to the report", [by_turns(name, "--force") for _ in range(repeats)])
            if is_first:
                report(f"{name}, the first run, which compiles", compiling)
            if name == "onupi":
                changes = (f"--set=resources.limits.fixed_carbon.min={34 + number}" for number in range(repeats))
                report("onupi, a new cut-off", [by_turns(name, each) for each in changes])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("examples", nargs="*", default=["onupi", "babbitt"])
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    main(given.examples, given.repeats)
