"""Chapters that users copied from version 0.1.0."""

import json

import nbformat
import pandas as pd
import pytest

import geostat as gs
from geostat.synthetic import make_deposit
from geostat.template.runner.chapters import plan
from geostat.template.runner.own_notebooks import (
    copy_notebooks,
    edited_copies,
    is_edited,
    lost_names,
    with_own_notebooks,
)
from geostat.template.study.loading import load_study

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
        return folder

    return copy


@pytest.fixture(scope="module")
def onupi_study(root, check):
    return load_study(root / "data/onupi/study.yml"), check(root / "data/onupi").sampled


def test_unedited_copies_of_any_version_give_way(copied, tmp_path, onupi_study):
    folder = copied(lambda name: False)
    copy_notebooks(tmp_path / "new")
    assert not any(map(is_edited, [*folder.iterdir(), *(tmp_path / "new/notebooks").iterdir()]))
    said = []
    assert with_own_notebooks(*onupi_study, folder, said.append) == plan(*onupi_study)
    assert "30 unedited chapters" in said[0]


def test_only_the_rewritten_chapters_use_a_name_that_is_gone(copied):
    folder = copied(lambda name: True)
    assert [path.stem for path in sorted(folder.iterdir()) if list(lost_names(path))] == REWRITTEN


def test_a_chapter_that_cannot_run_is_refused_only_if_the_study_has_it(copied, onupi_study):
    assert with_own_notebooks(*onupi_study, copied(lambda name: name == "02_geology_volume"), print)
    with pytest.raises(gs.InputError, match=r"19_audit\.ipynb.*make your edits again"):
        with_own_notebooks(*onupi_study, copied(lambda name: name == "19_audit"), print)


def test_a_refusal_comes_before_any_work(copied, command, root, tmp_path):
    folder = copied(lambda name: name == "02_geology_seam")
    refused = command("run", root / "data/onupi", "--out", tmp_path / "out", "--notebooks", folder, code=2)
    assert "02_geology_seam.ipynb can no longer run" in refused.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["seam", "surfaces"])
def test_every_other_edited_chapter_runs_and_gives_the_corrected_tonnes(copied, command, tmp_path, model):
    folder = copied(lambda name: name not in REWRITTEN)
    deposit = make_deposit(1, model, dip=10, lean=25, valley=True)
    study = deposit.write(tmp_path / "study")
    command(
        "run", study, "--out", tmp_path / "out", "--notebooks", folder, "--no-book", "--set=simulation.realizations=10"
    )
    assert "my own cell" in (tmp_path / "out/work/chapters/simulation-1.ipynb").read_text()
    tonnes = pd.read_csv(tmp_path / "out/results/realizations.csv")["tonnes"].mean()
    assert tonnes == pytest.approx(deposit.tonnes["all"], rel=0.02)


def test_edited_copies_are_found_among_other_notebooks(copied):
    folder = copied(lambda name: name == "03_statistics")
    (folder / "scratch.ipynb").write_bytes((folder / "03_statistics.ipynb").read_bytes())
    (folder / "05_variograms.ipynb").write_text("cut sho")
    assert edited_copies(folder) == ["03_statistics.ipynb"]
