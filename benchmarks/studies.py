"""Whole studies beside version 0.3, by turns, on the same study files. Run as `python -m benchmarks.studies`."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import veins
from benchmarks.measuring import BASELINE, PROJECT, Cost, baseline, run

# Each is made to the finished study, one after another.
CHANGES = {
    "onupi": {"a new cut-off": "resources.limits.fixed_carbon.min=35"},
    "copper-creek": {
        "a new cut-off underground": "resources.underground.limits.nsr.min=23",
        "a new price": "derived.nsr.metals.cu.price=3.8",
    },
    "veins": {"a cap in one vein": "domains.each.V9.caps.au.value=6"},
}


def report(title: str, turns: list[list[Cost]]) -> Cost:
    """Each turn is our cost and the baseline's. Returns our median."""
    new, old = (sorted(costs)[len(costs) // 2] for costs in zip(*turns, strict=True))
    ratios = [theirs.seconds / ours.seconds for ours, theirs in turns]
    print(
        f"{title}: {new.seconds:.1f} s on {new.cores:.1f} cores; {BASELINE}: {old.seconds:.1f} s on "
        f"{old.cores:.1f} cores, ratio {old.seconds / new.seconds:.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
        flush=True,
    )
    return new


def main(names: list[str], repeats: int, compiles: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        codes = {"ours": PROJECT, "theirs": baseline(scratch)}
        studies = {
            "onupi": codes["theirs"] / "data/onupi/study.yml",
            "copper-creek": PROJECT / "benchmarks/copper_creek/study.yml",
            "veins": veins.write_study(scratch),
        }
        for name in names:
            outputs = {whose: (studies[name], "--out", scratch / whose / name) for whose in codes}
            rounds = range(repeats + compiles)
            turns = [[run(code, *outputs[whose], "--force") for whose, code in codes.items()] for _ in rounds]
            first = report(name, turns[compiles:])
            settings = []
            for title, setting in CHANGES[name].items():
                settings.append(f"--set={setting}")
                again = run(PROJECT, *outputs["ours"], *settings)
                print(f"    {title}: {again.seconds:.1f} s, {again.seconds / first.seconds:.2f} of that", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", default=list(CHANGES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--compiled", action="store_true", help="both versions have run these studies here before")
    given = parser.parse_args()
    main(given.studies, given.repeats, not given.compiled)
