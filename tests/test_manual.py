"""The manual's programs, as they are printed."""

import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pypdfium2
import pytest

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")


@pytest.fixture
def program(root, onupi, monkeypatch):
    monkeypatch.chdir(onupi.parent)

    def find(page, heading):
        section = (root / "docs" / f"{page}.md").read_text(encoding="utf-8").partition(f"# {heading}\n")[2]
        source = re.search(r"```python\n(.*?)```", section, re.DOTALL)[1]
        assert len(source.splitlines()) < 40
        return source

    return find


def executed(source):
    exec(source, names := {})
    return names


@pytest.mark.slow
def test_real_holes_to_a_classified_curve(program, public_data):
    shutil.copytree(public_data / "babbitt", "babbitt")
    found = executed(program("api", "From holes to a classified curve"))
    samples, weights, layout = found["samples"], found["weights"], found["layout"]
    totals = found["blocks"].totals()
    assert totals["tonnes"].mean() == pytest.approx(layout.sizes.sum() * 0.3048**3 * 3.0, rel=1e-4)
    assert totals["cu"].mean() == pytest.approx(np.average(samples["cu"], weights=weights), rel=0.03)
    at_the_limit = found["curves"].query("category == 'inferred' and cutoff == 0.3")["tonnes"].item()
    assert at_the_limit == pytest.approx(found["stated"].set_index("category").loc["inferred", "tonnes"])
    assert Path("curves.png").exists()


def test_a_composition_simulated_jointly(program):
    found = executed(program("api", "A composition, simulated jointly"))
    nodes, samples, layout = found["nodes"], found["samples"], found["layout"]
    np.testing.assert_allclose(found["total"].values[:, layout.mask.values], 100, atol=1e-3)
    simulated = nodes.to_dataframe()[found["parts"]].dropna()
    assert simulated.min(axis=None) > 0
    # With 32 holes a correlation has a standard error of up to 0.18.
    covariance = np.cov(samples[found["parts"]].T, aweights=gs.decluster(samples, "ash", layout=layout))
    deviations = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(simulated.corr(), covariance / np.outer(deviations, deviations), atol=0.18)
    assert found["curve"].table()["tonnes"][100] == pytest.approx(layout.outline.area * 1.3, rel=1e-4)


@pytest.mark.slow
def test_a_sweep_and_a_chapter_of_ones_own(program, root):
    found = executed(program("api", "A sweep over a study's parameter"))
    tonnes = found["compared"]["tonnes"].unstack()[["measured", "indicated", "inferred"]].sum(axis=1)
    assert (tonnes.diff().dropna() < 0).all()
    assert len(list(Path("reports/sweep/work/realizations").iterdir())) == 3, "ours, the textbook's and the trial's"

    parameters = next(
        c for c in nbformat.read(root / "notebooks/14_statement.ipynb", 4).cells if c.metadata.get("tags")
    )
    cells = [parameters, nbformat.v4.new_code_cell(program("chapters", "Writing a chapter"))]
    Path("mine").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "mine/18_thick_coal.ipynb")
    overrides = {"resources.limits.thickness.min": 1.5}
    results = gs.run_study("onupi", "reports/sweep", overrides=overrides, report=False, notebooks="mine")
    pd.testing.assert_frame_equal(results.table("thick_coal"), results.table("statement"))


def test_a_kriged_estimate_of_a_folded_lode(program, root):
    shutil.copytree(root / "data/lodes", "lodes")
    found = executed(program("your-estimate", "In Python"))
    # The lode is 14 m wide along x, 400 m long, and 135 m high between those elevations.
    assert found["layout"].sizes.sum() == pytest.approx(14 * 400 * 135, rel=0.01)
    truth = pd.read_csv("lodes/truth.csv", index_col="domain")["au"]["Main"]
    assert found["blocks"].totals()["au"].mean() == pytest.approx(truth, rel=0.1)


def test_the_filed_report_s_study_is_sound(root, tmp_path, check):
    shutil.copytree(root / "data/lodes", tmp_path, dirs_exist_ok=True)
    page = (root / "docs/your-estimate.md").read_text(encoding="utf-8")
    (tmp_path / "study.yml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    assert [finding for finding in check(tmp_path).findings if finding.severity == "error"] == []


@pytest.mark.slow
def test_the_tutorial_s_study_holds_the_lens_s_true_tonnes_and_has_no_word_of_coal(root, command, tmp_path):
    page = (root / "docs/tutorial.md").read_text(encoding="utf-8")
    lens = gs.synthetic.make_lens(seed=3, spacing=60)
    lens.write(tmp_path).write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    pd.read_csv(tmp_path / "collar.csv").assign(year=lambda rows: 2020 + rows.index % 2).to_csv(tmp_path / "collar.csv")
    (tmp_path / "standards.csv").write_text("standard,zn,expected,sd\n" + "A,4.4,4,0.1\nA,4.5,4,0.1\n" * 5)
    command("run", tmp_path, "--out", tmp_path / "out", "--set=qaqc.standards=standards.csv")
    totals = pd.read_csv(tmp_path / "out/results/realizations.csv")
    assert totals["tonnes"].min() < lens.tonnes["all"] < totals["tonnes"].max()
    assert totals["zn"].mean() == pytest.approx(lens.grade, rel=0.05)
    assert pd.read_csv(tmp_path / "out/results/qaqc_campaigns.csv").eval("low < 0 < high").tolist() == [True]
    pages = [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(tmp_path / "out/report.pdf")]
    assert "Zn is 11 % higher" in " ".join(pages[0].split())
    assert re.findall(r"(?i)\b(?:coal|seams?|usgs|ash|qualities|plies)\b", " ".join(pages)) == []
