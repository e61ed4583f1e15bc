"""A class from its making to its scores."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import geostat as gs
from geostat.mining.files.seals import content_digest
from geostat.template.cli import main
from geostat.template.teaching.classes import write_class
from geostat.template.teaching.infill import drill_infill
from geostat.template.teaching.scoring import score_class

NAMES, SEED = ["Max", "Chloé O'Neil", "007"], 918273645546372819


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    assert main(["init", str(folder), "--class", "3", "--names", *NAMES, "--seed", str(SEED), "--budget", "3"]) == 0
    return folder


@pytest.fixture
def term(made, tmp_path):
    return shutil.copytree(made, tmp_path / "term")


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def answers(folder):
    return pd.read_csv(folder / "answers.csv", dtype={"student": str}).set_index("student")


def test_the_answers_are_sums_over_the_truth_and_differ_widely(made):
    for student, answer in answers(made).iterrows():
        cells = pd.read_csv(made / "teacher/truths" / student / "truth.csv")
        # The lease's area, times the mean thickness, times the study's density.
        assert answer["tonnes"] == pytest.approx(600 * 500 * cells["thickness"].mean() * 2.7)
        grade = np.average(cells["cu"], weights=cells["thickness"])
        assert answer["cu_content"] == pytest.approx(answer["tonnes"] * grade / 100)
    assert answers(made)["tonnes"].max() > 2 * answers(made)["tonnes"].min()


def test_a_students_folder_has_no_seed_and_no_truth(made):
    for student in NAMES:
        own = files(made / "students" / student)
        assert sorted(map(str, own)) == ["README.md", "assay.csv", "collar.csv", "lease.csv", "study.yml"]
        assert not [
            name for name, text in own.items() for word in (str(SEED), "seed", "truth") if word.encode() in text
        ]


@pytest.mark.slow
def test_a_seed_repeats_a_class_and_none_does_not(tmp_path):
    write_class(tmp_path / "first", 1)
    write_class(tmp_path / "other", 1)
    write_class(tmp_path / "again", 1, seed=json.loads((tmp_path / "first/teacher/class.json").read_text())["seed"])
    assert files(tmp_path / "first") == files(tmp_path / "again")
    assert answers(tmp_path / "first")["cu"].item() != answers(tmp_path / "other")["cu"].item()


def test_check_names_each_planted_error_and_its_remedy_restores_the_tables(made, capsys):
    planted = pd.read_csv(made / "teacher/errors.csv", dtype=str)
    assert planted["error"].str[:26].nunique() == 4
    for student, errors in planted.groupby("student"):
        own = made / "students" / student
        assert main(["check", str(own / "study.yml"), "--json"]) == 2
        findings = json.loads(capsys.readouterr().out)["findings"]
        named = [finding for finding in findings if finding["severity"] == "error"]
        assert sorted(finding["hole"].replace("O", "0") for finding in named) == sorted(errors["hole"])

        collar, assay = pd.read_csv(own / "collar.csv"), pd.read_csv(own / "assay.csv")
        collar[["x", "y"]] = np.sort(collar[["x", "y"]])
        assay[["from", "to"]] = np.sort(assay[["from", "to"]])
        assay["hole"] = assay["hole"].str.replace("O", "0")
        assay["cu"] = assay["cu"].where(assay["cu"] <= 100, assay["cu"] / 1000)
        for name, mended in {"collar": collar, "assay": assay}.items():
            pd.testing.assert_frame_equal(mended, pd.read_csv(made / "teacher/truths" / student / f"{name}.csv"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--class", "0"], "1 to 500"),
        (["--class", "2", "--names", "Ana"], "names number 1"),
        (["--class", "2", "--names", "Ana", "ANA"], "twice"),
        *((["--class", "1", "--names", name], "cannot name") for name in ("../Ana", "=1", "", "Nul.x", "A.", "a\nb")),
        (["--class", "1", "--seed", "-1"], "0 or more"),
        (["--course", "--seed", "0"], "go with --class"),
        (["--course", "--notebooks"], "does not go"),
    ],
)
def test_a_bad_class_is_refused_before_anything_is_written(tmp_path, capsys, arguments, message):
    assert main(["init", str(tmp_path / "term"), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "term").exists()


@pytest.mark.parametrize("arguments", [["--course"], ["--class", "1"]])
def test_a_folder_in_use_is_left_alone(tmp_path, arguments):
    (tmp_path / "answers.csv").write_text("mine")
    assert main(["init", str(tmp_path), *arguments]) == 2
    assert list(files(tmp_path).values()) == [b"mine"]


def test_infill_meets_the_truth_and_spends_the_budget(term, tmp_path):
    holes = tmp_path / "holes.csv"
    holes.write_text("Easting;Northing\n400102,5;7000202,5\n400302,5;7000402,5\n")
    before = files(term)
    infill = drill_infill(term, "Max", holes)
    assert (infill.drilled, infill.left) == (2, 1)
    assert before.items() <= files(term).items()

    found = gs.intercepts(gs.read_drillholes(infill.folder / "collar.csv", infill.folder / "assay.csv", variables="cu"))
    true = found[["x", "y"]].merge(pd.read_csv(term / "teacher/truths/Max/truth.csv"))
    # Assays are rounded to 0.001 %.
    np.testing.assert_allclose(found[["thickness", "cu"]], true[["thickness", "cu"]], atol=5e-4)

    shutil.rmtree(infill.folder)
    with pytest.raises(gs.InputError, match="has 1 left"):
        drill_infill(term, "Max", holes)
    holes.write_text("x,y\n400102.5,7000202.5\n")
    with pytest.raises(gs.InputError, match="within 1 m"):
        drill_infill(term, "Max", holes)
    holes.write_text("x,y\n400010,7000010\n")
    assert pd.read_csv(drill_infill(term, "Max", holes).folder / "collar.csv")["hole"].tolist() == ["INF-003"]


@pytest.mark.parametrize(
    ("student", "text", "message"),
    [
        ("Mox", "x,y\n400010,7000010\n", "Did you mean 'Max'"),
        ("Max", "a,b\n400010,7000010\n", "needs the columns x and y"),
        ("Max", "x,y\n", "no hole|no rows"),
        ("Max", "x,y\n400010,7000010\n400020,\n", "row 3: x and y"),
        ("Max", "x,y\n400010,7000010\n10,10\n", "row 3: a hole must lie inside"),
        ("Max", "x,y,dip\n400010,7000010,-60\n", "only vertical"),
        ("Max", "x,y\n400010,7000010\n400010,7000010\n", "row 3: another hole"),
    ],
)
def test_bad_holes_are_refused_and_cost_nothing(term, tmp_path, student, text, message):
    (tmp_path / "holes.csv").write_text(text)
    before = files(term)
    with pytest.raises(gs.InputError, match=message):
        drill_infill(term, student, tmp_path / "holes.csv")
    assert files(term) == before


def write_run(folder, tonnes, grade, unit="%"):
    """Two domains, each with half of the tonnes."""
    (folder / "results").mkdir(parents=True)
    half = pd.DataFrame({"tonnes": np.divide(tonnes, 2), "cu": grade, "volume_m3": 1}).reset_index(names="realization")
    pd.concat([half.assign(domain="a"), half.assign(domain="b")]).to_csv(folder / "results/realizations.csv")
    (folder / "results/statement.csv").write_text("domain,category,tonnes,tonnes_p05,tonnes_p95\n")
    (folder / "results/blocks.csv").write_text("domain,tonnes_within_limits,x,y\n")
    sealed = {"results/realizations.csv": content_digest(folder / "results/realizations.csv")}
    study = {"variables": {"cu": {"unit": unit}}}
    record = {"format": 1, "study": study, "inputs": {}, "versions": {}, "files": sealed}
    (folder / "run.json").write_text(json.dumps(record))


def test_scores_are_those_of_runs_with_known_errors(term):
    true = answers(term)
    # Of 19 realizations, P05 and P95 are the least and the greatest.
    shares = np.linspace(0.95, 1.25, 19)
    write_run(term / "students/Max/run", shares * true["tonnes"]["Max"], 2 * true["cu"]["Max"])
    write_run(term / "reports/007", [0.9 * true["tonnes"]["007"]], 10_000 * true["cu"]["007"], "ppm")
    scores = score_class(term).set_index("student")
    assert scores["status"].tolist() == ["scored", "missing", "scored"]
    errors = scores.loc[["Max", "007"], ["tonnes_error_percent", "metal_error_percent"]]
    np.testing.assert_allclose(errors, [[10, 120], [-10, -10]], atol=1e-5)
    assert scores.loc["Max", "tonnes_p05"] == pytest.approx(0.95 * true["tonnes"]["Max"])
    assert scores.loc["Max", ["tonnes_held", "metal_held"]].tolist() == [True, False]
    assert pd.isna(scores.loc["007", "tonnes_held"])


def test_broken_runs_are_listed_and_the_rest_are_scored(term, capsys):
    for student in NAMES:
        write_run(term / "students" / student / "run", [1e6, 2e6], 1.0)
    (term / "students/Max/run/run.json").write_text("{")
    edited = term / "students/007/run/results/realizations.csv"
    edited.write_text(edited.read_text().replace("500000", "600000"))
    assert main(["score", str(term)]) == 0
    assert "1 of 3 scored" in capsys.readouterr().out
    assert pd.read_csv(term / "teacher/scores.csv")["status"].tolist() == ["broken", "scored", "broken"]
    assert (term / "teacher/scores.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_study_with_its_infill_comes_near_the_truth(term):
    own = term / "students/Max"
    holes = term / "holes.csv"
    holes.write_text("x,y\n400100,7000100\n400300,7000300\n")
    infill = drill_infill(term, "Max", holes).folder
    for name in ("collar.csv", "assay.csv"):
        tables = [pd.read_csv(folder / name) for folder in (term / "teacher/truths/Max", infill)]
        pd.concat(tables).to_csv(own / name, index=False)
    gs.run_study(own, own / "run", overrides={"simulation.realizations": 20}, report=False, workers=1)
    score = score_class(term).iloc[0]
    assert (score["status"], score["infill_holes"]) == ("scored", 2)
    # Three standard errors of 32 independent holes, whose coefficients of variation are 0.31 and 0.58.
    assert abs(score["tonnes_error_percent"]) < 300 * 0.31 / 32**0.5
    assert abs(score["metal_error_percent"]) < 300 * 0.58 / 32**0.5
