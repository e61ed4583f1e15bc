"""Chapters that users copied from version 0.1.0."""

import json

import nbformat
import pandas as pd
import pytest

import geostat as gs
from geostat.synthetic import make_deposit
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.own_notebooks import added_chapters, copy_notebooks, is_edited

REWRITTEN = ["02_geology_seam", "02_geology_simulated", "02_geology_unfolded", "02_geology_volume", "19_audit"]


@pytest.fixture
def copied(root, tmp_path):
    """Writes the released chapters as `init --notebooks` did, with a cell added to those that are `edited`."""
    released = json.loads((root / "tests/released/chapters-0.1.0.json").read_text(encoding="utf-8"))

    def copy(edited):
        (folder := tmp_path / "notebooks").mkdir(exist_ok=True)
        for name, cells in released.items():
            make = {"code": nbformat.v4.new_code_cell, "markdown": nbformat.v4.new_markdown_cell}
            cells = [make[kind](source, metadata=metadata) for kind, source, metadata in cells]
            cells += [make["code"]("print('my own cell')")] * edited(name)
            notebook = nbformat.v4.new_notebook(cells=cells, metadata={"geostat": {"version": "0.1.0"}})
            nbformat.write(notebook, folder / f"{name}.ipynb")
        return folder, [Chapter(name, name) for name in released]

    return copy


def test_unedited_copies_of_any_version_give_way(copied, tmp_path):
    folder, chapters = copied(lambda name: False)
    copy_notebooks(tmp_path / "new")
    assert not any(map(is_edited, [*folder.iterdir(), *(tmp_path / "new/notebooks").iterdir()]))
    said = []
    assert added_chapters(folder, chapters, said.append) == []
    assert "30 unedited chapters" in said[0]


def test_only_the_rewritten_chapters_are_refused_once_edited_and_only_if_the_study_has_them(copied):
    folder, chapters = copied(lambda name: True)
    with pytest.raises(gs.InputError, match="make your edits again") as refusal:
        added_chapters(folder, chapters, print)
    assert [each.notebook for each in chapters if f"{each.notebook}.ipynb" in str(refusal.value)] == REWRITTEN
    assert added_chapters(folder, [each for each in chapters if each.notebook not in REWRITTEN], print) == []


def test_a_refusal_comes_before_any_work(copied, command, root, tmp_path):
    folder, _ = copied(lambda name: name == "02_geology_seam")
    refused = command("run", root / "data/onupi", "--out", tmp_path / "out", "--notebooks", folder, code=2)
    assert "02_geology_seam.ipynb can no longer run" in refused.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["seam", "surfaces"])
def test_every_other_edited_chapter_runs_and_gives_the_corrected_tonnes(copied, command, tmp_path, model):
    folder, _ = copied(lambda name: name not in REWRITTEN)
    deposit = make_deposit(1, model, dip=10, lean=25, valley=True)
    study = deposit.write(tmp_path / "study")
    command(
        "run", study, "--out", tmp_path / "out", "--notebooks", folder, "--no-book", "--set=simulation.realizations=10"
    )
    assert "my own cell" in (tmp_path / "out/work/chapters/simulation-1.ipynb").read_text()
    tonnes = pd.read_csv(tmp_path / "out/results/realizations.csv")["tonnes"].mean()
    assert tonnes == pytest.approx(deposit.tonnes["all"], rel=0.02)
