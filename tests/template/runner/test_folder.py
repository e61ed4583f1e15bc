"""A run replaces only what a run wrote."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geostat as gs
from geostat.template.runner import folder as run_folder

FILES = ("inputs/study.yml", "results/tables.xlsx", "results/maps/ash.tif", "html/index.html", "report.pdf")
RECORD = {"format": 1, "study": {}, "inputs": {}, "versions": {"geostat-study": "0"}}


def write(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, texts):
    said = []
    with run_folder.claimed(folder, said.append) as work:
        staged = run_folder.emptied(work / "staged")
        write(staged, texts)
        run_folder.publish(folder, staged, RECORD, said.append)
    return said


def contents(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if not name.startswith(("work/", "run.json"))}


def set_aside(folder):
    return {path.read_text() for path in folder.glob("work/set-aside/**/*") if path.is_file()}


NAMES = st.sets(st.sampled_from([*FILES, "results/pivot.xlsx", "inputs/new.csv", "notes.txt"]))


@settings(max_examples=60)
@given(st.lists(st.tuples(st.sets(st.sampled_from(FILES)), NAMES, st.booleans()), min_size=1, max_size=4))
def test_no_file_of_the_users_is_ever_lost_and_none_of_an_earlier_run_stays(tmp_path_factory, steps):
    folder, own = tmp_path_factory.mktemp("run"), {}
    publish(folder, {})
    for number, (written, changed, is_record_damaged) in enumerate(steps):
        own |= {name: f"the user's {name} {number}" for name in changed}
        write(folder, {name: own[name] for name in changed})
        if is_record_damaged:
            (folder / "run.json").write_text("{")
        texts = dict.fromkeys(written, f"run {number}")
        said = publish(folder, texts)
        found = contents(folder)
        assert {name: text for name, text in found.items() if text.startswith("run")} == texts
        moved = {name: text for name, text in own.items() if found.get(name) != text}
        assert set(moved) <= set(FILES)
        assert set(moved.values()) <= set_aside(folder)
        assert bool(said) == bool(moved or is_record_damaged)
        own = {name: text for name, text in own.items() if name not in moved}


@pytest.mark.parametrize("stranger", ["work/README.txt", "results/mine.csv", "report.docx", "run.json"])
def test_a_folder_that_no_run_made_is_refused(tmp_path, stranger):
    write(tmp_path, {stranger: 'Notes on "geostat-study".', "inputs/collar.csv": "mine"})
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(gs.InputError, match="no run made"):
        publish(tmp_path, dict.fromkeys(FILES, "new"))
    assert sorted(tmp_path.rglob("*")) == before


def test_a_record_cannot_name_a_file_outside_what_runs_publish(tmp_path):
    folder = tmp_path / "run"
    publish(folder, {"results/a.csv": "same"})
    write(tmp_path, {"outside.txt": "same", "run/notes.txt": "same"})
    record = (folder / "run.json").read_text()
    for name in ("results/../../outside.txt", "notes.txt"):
        (folder / "run.json").write_text(record.replace("results/a.csv", name))
        publish(folder, {})
    assert (tmp_path / "outside.txt").exists()
    assert (folder / "notes.txt").exists()


def test_a_released_run_that_lists_no_files_loses_none(root, tmp_path):
    folder = shutil.copytree(root / "tests/released/run-0.1.0", tmp_path / "run")
    write(folder, {"results/pivot.csv": "mine", "inputs/new.csv": "mine too"})
    results = {text for name, text in contents(folder).items() if name.startswith("results/") and text != "mine"}
    publish(folder, {"results/statement.csv": "new"})
    assert contents(folder) == {
        "results/statement.csv": "new",
        "results/pivot.csv": "mine",
        "inputs/new.csv": "mine too",
    }
    assert set_aside(folder) == results


@pytest.mark.parametrize("moves", range(12))
def test_a_swap_that_was_cut_short_is_completed(tmp_path, monkeypatch, moves):
    publish(tmp_path, dict.fromkeys(FILES, "old"))
    rename, done = Path.rename, []

    def until_killed(path, target):
        if len(done) > moves:
            raise SystemExit
        done.append(rename(path, target))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", until_killed)
        with pytest.raises(SystemExit):
            publish(tmp_path, dict.fromkeys([*FILES[1:], "report.docx"], "new"))
    with run_folder.claimed(tmp_path):
        assert contents(tmp_path) == dict.fromkeys([*FILES[1:], "report.docx"], "new")
    assert "report.docx" in (tmp_path / "run.json").read_text()
    assert set_aside(tmp_path) == set()


@pytest.mark.parametrize("name", ["report.pdf", "results/tables.xlsx"])
def test_a_file_held_open_leaves_the_old_report_whole_and_is_named(tmp_path, monkeypatch, name):
    publish(tmp_path, dict.fromkeys(FILES, "old"))
    held, rename = tmp_path / name, Path.rename

    def as_on_windows(path, target):
        if held.is_relative_to(path):
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", as_on_windows)
        with pytest.raises(OSError, match=f"{held.name} cannot be replaced.*close this file"):
            publish(tmp_path, dict.fromkeys(FILES, "new"))
    with run_folder.claimed(tmp_path):
        assert contents(tmp_path) == dict.fromkeys(FILES, "old")
    publish(tmp_path, dict.fromkeys(FILES, "new"))
    assert contents(tmp_path) == dict.fromkeys(FILES, "new")
