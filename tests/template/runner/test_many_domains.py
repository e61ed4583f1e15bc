"""Eight synthetic veins: what is drawn, what runs again, and what the number of workers may not change."""

import json
import shutil

import pandas as pd
import pytest

from benchmarks.veins import write_study

pytestmark = pytest.mark.slow
FEW = "--set=simulation.realizations=10"
OWN_CHAPTERS = ("statistics", "variograms", "estimation", "transforms", "simulation", "validation", "estimators")


@pytest.fixture(scope="module")
def veins(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("veins")
    study = write_study(folder, 8)
    command("run", study, "--out", folder / "out", FEW)
    return study, folder / "out"


def run_again(folder):
    record = json.loads((folder / "run.json").read_text())
    return {key for key in record["seconds"].keys() - record["reused"] if key.startswith(OWN_CHAPTERS)}


def test_six_domains_are_drawn_and_all_are_checked_and_stated(veins):
    _, out = veins
    assert "For 6 of the 8 domains." in (out / "html/estimation.html").read_text(encoding="utf-8")
    names = {f"V{number}" for number in range(1, 9)}
    assert set(pd.read_csv(out / "results/verdicts.csv")["domain"]) == names
    assert set(pd.read_csv(out / "results/statement.csv")["domain"]) == {*names, "all"}


def test_a_change_to_one_vein_models_that_vein_alone_again(command, veins, tmp_path):
    copy = shutil.copytree(veins[0].parent, tmp_path / "copy")
    arguments = ("run", copy / "study.yml", "--out", copy / "out", "--no-book", FEW)
    # The second vein gets narrower, and the third is capped. The seventh takes the second's place among those drawn.
    solid = pd.read_csv(copy / "V2.csv")
    solid.replace({f"x{corner}": {24.0: 23.0} for corner in (1, 2, 3)}).to_csv(copy / "V2.csv", index=False)
    command(*arguments, "--set=domains.each.V3.caps.au.value=5")
    assert run_again(copy / "out") == {f"{role}-{number}" for role in OWN_CHAPTERS for number in (2, 3, 7)}
    tonnes = pd.read_csv(copy / "out/results/realizations.csv").groupby("domain")["tonnes"].mean()
    # Width by length by height by density.
    assert tonnes[["V1", "V2"]].tolist() == pytest.approx([4 * 240 * 150 * 2.7, 3 * 240 * 150 * 2.7], rel=0.01)


def test_the_check_gives_the_size_of_the_run_and_names_a_wrong_domain(command, veins):
    size = json.loads(command("check", veins[0], "--json").stdout)["overview"]["size"]
    assert (size["domains"], size["samples"], size["realizations"]) == (8, 8 * 30 * 4, 100)
    blocks = len(pd.read_csv(veins[1] / "results/blocks.csv"))
    assert blocks <= size["blocks"] <= 2.5 * blocks
    assert "'V9' is no domain" in command("check", veins[0], "--set=report.figures=[V9]", code=2).stderr
