"""Whole runs of a small study, whose every text tries to be markup."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter, defaultdict

import docx
import nbformat
import numpy as np
import pandas as pd
import pypdf
import pytest
from PIL import Image

import geostat as gs
from geostat.template.runner import folder as run_folder
from geostat.template.runner.cluster import check_cluster

HOSTILE = (
    "<marquee>m</marquee><img src=x onerror=window.injected=1> $\\oops$ \\(x\\) "
    '{include}`secret.txt` #read("secret.txt") {{ 6*7 }}'
)
FEW = "--set=simulation.realizations=30"


def results(folder):
    return {path.name: path.read_bytes() for path in (folder / "results").glob("*.csv")}


def published(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and "work" not in path.relative_to(folder).parts
    }


def executed(folder):
    record = json.loads((folder / "run.json").read_text())
    return set(record["seconds"]) - set(record["reused"])


@pytest.fixture(scope="module")
def study(tmp_path_factory, write_pits):
    variables, report = (
        {"ash": {"unit": "%", "label": HOSTILE[:60], "metal": True}},
        {
            "author": HOSTILE,
            "note": HOSTILE,
            "text": {"geology": "geology.md"},
            "logo": "logo.png",
            "effective_date": "2026-03-31",
        },
    )
    folder = write_pits(tmp_path_factory.mktemp("study") / "pits", title=HOSTILE, variables=variables, report=report)
    pits = pd.read_csv(folder / "pits.csv").assign(hole=[f"={HOSTILE}{number}" for number in range(49)])
    pd.concat([pits, pits[:1]]).to_csv(folder / "pits.csv", index=False)
    Image.new("RGB", (240, 80), "teal").save(folder / "logo.png")
    Image.new("RGB", (300, 200), "olive").save(folder / "face.png")
    (folder / "secret.txt").write_text("swordfish")
    (folder / "geology.md").write_text(
        f"Some *sandy* gravel. {HOSTILE}\n\n```{{include}} {folder.name}/secret.txt\n```\n\n![](secret.txt)\n"
        "\n![A <b>face</b> in the pit](face.png)\n"
    )
    return folder / "study.yml"


@pytest.fixture(scope="module")
def first(study, command):
    command("run", study, FEW, "--workers=2", cwd=study.parent.parent)
    return study.parent.parent / "reports" / "pits"


@pytest.fixture
def again(first, tmp_path):
    return shutil.copytree(first, tmp_path / "again")


def test_the_run_folder_has_its_fixed_files_and_they_agree(first, study):
    statement, totals, curves, blocks, findings = (
        pd.read_csv(first / "results" / f"{name}.csv")
        for name in ("statement", "realizations", "grade_tonnage", "blocks", "findings")
    )
    assert list(statement)[:7] == ["domain", "category", "volume_m3", "tonnes", "tonnes_p05", "tonnes_p95", "ash"]
    assert list(blocks)[:11] == [
        "x",
        "y",
        "domain",
        "dx",
        "dy",
        "tonnes",
        "category",
        "ash",
        "ash_p05",
        "ash_p95",
        "ash_kriged",
    ]
    assert list(findings) == ["severity", "code", "table", "row", "hole", "message"]
    assert set(curves["category"]) == {"measured+indicated", "inferred", "model"}
    assert statement["category"].tolist() == ["measured", "indicated", "measured+indicated", "inferred"]
    # The seam is 2 + 0.3 sin(x / 150) thick over a 600 m square.
    assert (
        totals["tonnes"].quantile(0.02)
        < 1.4 * 600**2 * (2 + 0.3 * (1 - np.cos(4)) / 4)
        < totals["tonnes"].quantile(0.98)
    )
    assert blocks["tonnes"].sum() == pytest.approx(totals["tonnes"].mean())
    by_category = blocks.groupby("category")["tonnes"].sum().reindex(["measured", "indicated", "inferred"]).fillna(0)
    np.testing.assert_allclose(statement["tonnes"][[0, 1, 3]], by_category, rtol=1e-6)
    assert (first / "inputs/pits.csv").read_bytes() == (study.parent / "pits.csv").read_bytes()
    assert json.loads((first / "run.json").read_text())["format"] == 1


def test_text_stays_text_and_no_path_is_published(first, study):
    pages = "".join(
        path.read_text()
        for path in (first / "html").rglob("*")
        if path.suffix in (".html", ".csv") or path.name == "searchindex.js"
    )
    printed = " ".join(
        word for page in pypdf.PdfReader(first / "report.pdf").pages for word in page.extract_text().split()
    )
    for text in (pages, printed):
        assert "swordfish" not in text
        assert "{{ 6*7 }}" in text
        assert study.parent.parent.name not in text
    assert "<em>sandy</em>" in pages
    assert all(word in printed for word in ("Contents", "Figure 2", "Table 2", "Not answered"))
    assert "open_chapter" not in printed
    assert pd.read_csv(first / "results/findings.csv")["hole"].dropna().str.startswith("'=").tolist() == [True]


def test_the_first_page_has_the_logo_and_the_date(first):
    page = pypdf.PdfReader(first / "report.pdf").pages[0]
    assert (240, 80) in [each.image.size for each in page.images]
    assert "2026-03-31" in page.extract_text()
    assert "_static/logo.png" in (first / "html/index.html").read_text()


def test_a_browser_finds_nothing_wrong(first, page_problems):
    assert all(part in (first / "html/index.html").read_text() for part in ('class="viewer"', 'href="report.pdf"'))
    assert page_problems(first / "html") == []


def test_only_what_changed_is_run_again(study, command, again, first):
    command("run", study, FEW, "--out", again, "--no-book")
    assert (executed(again), results(again)) == (set(), results(first))
    assert not (again / "html").exists()
    command("run", study, FEW, "--out", again, "--no-book", "--set=resources.limits.ash.max=12")
    assert {"resources", "statement"} <= executed(again)
    assert not {"simulation-1", "validation-1", "estimation-1"} & executed(again)
    assert pd.read_csv(again / "results/statement.csv")["ash"].max() < 12


@pytest.mark.slow
def test_an_edited_table_is_never_shown_stale_and_verify_sees_it(study, command, again, tmp_path):
    folder = shutil.copytree(study.parent, tmp_path / "edited")
    (folder / "lease.csv").write_text("x,y\n0,0\n300,0\n300,600\n0,600\n")
    command("run", folder, FEW, "--out", again, "--no-book")
    assert pd.read_csv(again / "results/blocks.csv")["x"].max() < 300
    shutil.copyfile(study.parent / "lease.csv", again / "inputs/lease.csv")
    assert "Input differs: lease.csv" in command("verify", again, code=1).stdout


@pytest.mark.slow
def test_verify_rebuilds_every_number_and_names_one_that_differs(command, again):
    statement = pd.read_csv(again / "results/statement.csv")
    statement.assign(tonnes=statement["tonnes"] * 1.001).to_csv(again / "results/statement.csv", index=False)
    differences = [
        line for line in command("verify", again, "--workers=1", code=1).stdout.splitlines() if "differs" in line
    ]
    assert [line.split(",")[0] for line in differences] == ["statement.csv differs in tonnes"]


@pytest.mark.slow
def test_bad_input_a_failure_and_a_second_run_leave_the_report_whole(study, command, again, tmp_path):
    before = published(again)
    refused = command("run", study, "--out", again, "--set=model.thickness=depth", code=2)
    assert refused.stderr.count("\n") == 1
    with run_folder.claimed(again):
        assert "Another run" in command("run", study, "--out", again, code=2).stderr
    full_disk = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell("raise OSError(28, 'No space left on device')")]
    )
    nbformat.write(full_disk, tmp_path / "15_mine.ipynb")
    assert "No space left" in command("run", study, FEW, "--out", again, "--notebooks", tmp_path, code=1).stderr
    assert published(again) == before


@pytest.mark.slow
def test_a_killed_run_resumes_and_more_realizations_extend_the_first(study, command, again, first):
    before, arguments = (
        published(again),
        ["run", study, "--set=simulation.realizations=100", "--out", again, "--no-book", "--workers=2"],
    )
    kept = {path: path.stat().st_mtime_ns for path in again.glob("work/realizations/*/00000-25.batch")}
    with subprocess.Popen(
        [sys.executable, "-m", "geostat", *map(str, arguments)], stdout=subprocess.DEVNULL
    ) as process:
        while not list(again.glob("work/realizations/*/00030-20.batch")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
    assert (process.returncode, published(again)) == (1, before)
    command(*arguments)
    assert len(kept) == 2
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    many, few = (pd.read_csv(folder / "results/realizations.csv") for folder in (again, first))
    pd.testing.assert_frame_equal(many[:30], few, check_exact=True)


@pytest.mark.slow
def test_scenarios_share_the_realizations_and_own_notebooks_run_only_when_asked(study, command, again, tmp_path):
    folder = shutil.copytree(study.parent, tmp_path / "own")
    command("init", folder, "--notebooks")
    added = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(f"open({str(tmp_path / 'ran')!r}, 'w')")],
        metadata={"geostat": {"version": "0.0"}},
    )
    nbformat.write(added, folder / "notebooks/15_mine.ipynb")
    output = command(
        "run", folder, FEW, "--out", again, "--no-book", "--set=scenarios={Thick: {resources.limits.thickness.min: 2}}"
    ).stdout
    assert not (tmp_path / "ran").exists()
    assert all("unchanged" in line for line in output.splitlines() if "simulation-1" in line)
    tonnes = pd.read_csv(again / "results/scenarios.csv").groupby("scenario")["tonnes"].sum()
    assert 0 < tonnes["Thick"] < tonnes["Base case"]
    assert (
        "copied from version 0.0"
        in command("run", folder, FEW, "--out", again, "--no-book", "--notebooks", folder / "notebooks").stdout
    )
    assert (tmp_path / "ran").exists()
    assert not (again / "results/scenarios.csv").exists()


@pytest.mark.slow
def test_a_chapter_runs_by_hand_and_brings_up_those_before_it(study, root, tmp_path):
    import papermill

    parameters = {"study_file": str(study), "run_folder": str(tmp_path)}
    notebook = papermill.execute_notebook(root / "notebooks/05_variograms.ipynb", None, parameters, progress_bar=False)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.slow
def test_a_cluster_gives_the_same_bits_though_a_worker_is_killed(study, command, first, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=quiet) as cluster,
        Client(cluster) as client,
    ):
        arguments = ["run", study, FEW, "--out", tmp_path, "--no-book", "--scheduler", cluster.scheduler_address]
        nannies = {nanny.worker_address: nanny for nanny in cluster.workers.values()}
        with subprocess.Popen(
            [sys.executable, "-m", "geostat", *map(str, arguments)], stdout=subprocess.DEVNULL
        ) as process:
            busy = []
            while not busy and process.poll() is None:
                busy = [
                    worker
                    for worker, tasks in client.processing().items()
                    if any(str(task).startswith("part-") for task in tasks)
                ]
            nannies[busy[0]].process.process.kill()
        assert (process.returncode, results(tmp_path)) == (0, results(first))

        def pretend_another_version():
            from geostat.core import source

            source.source_digest = lambda: "0" * 64

        client.run(pretend_another_version)
        with pytest.raises(gs.InputError, match="Install the same version"):
            check_cluster(cluster.scheduler_address)
        closed_address = cluster.scheduler_address
    monkeypatch.setattr("geostat.template.runner.cluster._SECONDS_TO_CONNECT", 0.5)
    with pytest.raises(gs.InputError, match="No dask scheduler answers"):
        check_cluster(closed_address)


def test_the_word_file_has_real_headings_tables_captions_and_the_same_text(first):
    document = docx.Document(first / "report.docx")
    by_style = defaultdict(list)
    for each in document.paragraphs:
        by_style[each.style.name].append(each.text)
    assert by_style["Title"] == [HOSTILE]
    assert by_style["Heading 1"][:4] == ["Summary", "The author's account", "Data", "Geology"]
    assert "Figure 2. A <b>face</b> in the pit" in by_style["Caption"]
    assert len(document.inline_shapes) == sum(each.startswith("Figure") for each in by_style["Caption"]) + 1
    codes = Counter(each.split()[0] for each in document.element.xpath("//w:instrText/text()"))
    assert codes["TOC"] == 1
    assert codes["REF"] >= codes["SEQ"] == sum("continued" not in each for each in by_style["Caption"])
    assert all(each._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader") for each in document.tables)
    assert "swordfish" not in document.element.xml
    assert (first / "inputs/face.png").exists()


def test_the_slider_gives_the_curves_and_the_steppers_step_by_keyboard(first, phone):
    curves = pd.read_csv(first / "results/grade_tonnage.csv").query("variable == 'ash' and category != 'model'")
    curves = curves[curves.groupby("category")["tonnes"].transform("max") > 0]
    phone.goto((first / "html/index.html").as_uri())
    phone.focus(".cutoffs input")
    phone.keyboard.press("Home")
    for cutoff, rows in curves.groupby("cutoff"):
        assert f"at most {cutoff:g} %" in phone.inner_text(".cutoffs output")
        lines = phone.locator(".cutoffs tbody tr")
        for place, (name, size) in enumerate({"tonnes": 1e3, "grade": 1, "ash_content": 1e3}.items()):
            for cell, (_, row) in zip(lines.nth(place).locator("td").all(), rows.iterrows(), strict=True):
                shown = [float(each) for each in re.findall(r"[\d.]+", cell.inner_text().replace(",", ""))]
                wanted = row[[name, f"{name}_p05", f"{name}_p95"]].to_numpy(float) / size if row["tonnes"] else []
                np.testing.assert_allclose(shown, wanted, rtol=0.005)
        phone.keyboard.press("ArrowRight")
    for name in ("index", "estimation"):
        phone.goto((first / f"html/{name}.html").as_uri())
        state = "root => [root.querySelector('output').textContent, root.querySelector('canvas').toDataURL()]"
        stepper = phone.locator(".stepper")
        before = stepper.evaluate(state)
        phone.focus(".stepper input")
        phone.keyboard.press("ArrowRight")
        assert all(old != new for old, new in zip(before, stepper.evaluate(state), strict=True))
        phone.focus(".stepper button")
        phone.keyboard.press("Enter")
        assert stepper.evaluate(state) == before
