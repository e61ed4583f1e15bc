"""A rerun leaves what a fresh run would, whatever has changed in the study or in the folder."""

import json
import random
import shutil

import pandas as pd
import pytest

pytestmark = pytest.mark.slow
CHANGES = [
    ["resources.limits.ash.max=12"],
    ["resources.limits.thickness.min=2", "resources.dilution=0.1"],
    ["seed=5"],
    ["simulation.realizations=15"],
    ["model.density=1.6"],
    ["variables.ash.cap=13"],
    ["scenarios={Thick: {resources.limits.thickness.min: 2}}"],
    ["classification.rule=spacing"],
    ["model.thickness=null", "model.density=null"],
]
KINDS_OF_FILE = [
    "work/realizations/*/*.batch/*.*",
    "work/realizations/*/*.sha256",
    "work/arrays/*",
    "work/chapters/*/saved/*/*",
    "work/chapters/*/results/*",
    "work/chapters/*/findings.json",
    "work/chapters/*.*",
    "work/scenarios/*/chapters/**/*.*",
    "work/trials/*",
    "work/*.*",
    "results/*",
    "inputs/*",
    "run.json",
]
# These hold the time at which they were written.
STAMPED = (".xlsx", ".omf", ".json")


def change_a_digit(path):
    content = bytearray(path.read_bytes())
    digits = [place for place, byte in enumerate(content) if byte in b"12345678"] or [-1]
    content[digits[len(digits) // 2]] ^= 1
    path.write_bytes(content)


DAMAGES = [
    lambda path: path.unlink(),
    lambda path: path.write_bytes(b""),
    lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    change_a_digit,
]


def published(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    outside = {name: path for name, path in files.items() if not name.startswith("work/")}
    return {name: None if name.endswith(STAMPED) else path.read_bytes() for name, path in outside.items()}


@pytest.fixture
def run(command, write_pits, tmp_path):
    study = write_pits(tmp_path / "pits", simulation={"realizations": 10})
    pits = pd.read_csv(study / "pits.csv").rename(columns={"thickness": "drilled"})
    pits.to_csv(study / "pits.csv", index=False)

    def run(out, *settings):
        sets = [f"--set={setting}" for setting in ("model.thickness=drilled", "model.block=[50, 50]", *settings)]
        command("run", study, "--out", tmp_path / out, "--no-book", *sets)
        return tmp_path / out

    return run


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(2, 9))])
def test_any_sequence_of_changed_keys_and_damaged_files_ends_as_a_fresh_run_does(run, seed):
    choose, settings = random.Random(seed), []
    folder = run("rerun")
    own = {"results/pivot.xlsx": None, "inputs/new.csv": b"mine"}
    for name in own:
        (folder / name).write_bytes(b"mine")
    for step in range(3):
        for pattern in choose.sample(KINDS_OF_FILE, 4):
            if paths := sorted(path for path in folder.glob(pattern) if path.is_file() and path.stat().st_size):
                choose.choice(DAMAGES)(choose.choice([path for path in paths if path.read_bytes() != b"mine"]))
        change = choose.choice(CHANGES)
        is_compatible = CHANGES[-1] not in (change, settings)
        settings = [*settings[-2:], *change] if is_compatible else change
        assert published(run("rerun", *settings)) == published(run(f"fresh-{step}", *settings)) | own, settings


def test_each_kind_of_file_is_made_again_once_it_is_damaged_and_nothing_else_is(run):
    folder = run("rerun", "resources.limits.ash.max=13")
    fresh = published(folder)
    for number, pattern in enumerate(KINDS_OF_FILE):
        for path in sorted(path for path in folder.glob(pattern) if path.is_file())[:1]:
            DAMAGES[number % len(DAMAGES)](path)
    assert published(run("rerun", "resources.limits.ash.max=13")) == fresh

    run_again = []
    for realizations in sorted(folder.glob("work/realizations/*")):
        whole = {path: path.stat().st_mtime_ns for path in folder.glob("work/realizations/*/*.batch")}
        damaged = min(realizations.glob("*.batch"))
        (damaged / "blocks.npy").unlink()
        assert published(run("rerun", "resources.limits.ash.max=13")) == fresh
        # What is made again may be cut into other parts.
        assert [path for path, time in whole.items() if not path.exists() or path.stat().st_mtime_ns != time] == [
            damaged
        ]
        record = json.loads((folder / "run.json").read_text())
        run_again.append(frozenset(record["seconds"]) - set(record["reused"]))
    assert set(run_again) == {frozenset(["simulation-1"]), frozenset(["classification-1"])}


def test_tonnes_after_maps_alone_and_in_a_folder_that_was_moved(run, tmp_path):
    shutil.move(run("maps", *CHANGES[-1]), tmp_path / "moved")
    assert published(run("moved")) == published(run("fresh"))
