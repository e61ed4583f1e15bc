"""An edit to a chapter reaches the statement, the exports and the audit, and the report says what was done.

The seam is that of `write_pits`: 600 m square, 2 + 0.3 sin(x / 150) thick, at 1.4 t/m3.
"""

import html
import re
from types import SimpleNamespace

import docx
import nbformat
import numpy as np
import pandas as pd
import pypdf
import pytest
import xarray as xr

pytestmark = pytest.mark.slow
VERSIONS = ["current", "0.3.0"]


def before(line, *new):
    return {line: "\n".join([*new, line])}


def tonnes_between(west, east, length=600):
    return 1.4 * length * (2 * (east - west) + 45 * (np.cos(west / 150) - np.cos(east / 150)))


def words_of(page):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page.read_text())).replace("\u2060", "").split())


@pytest.fixture
def run(command, write_pits, write_chapters, tmp_path):
    def run(version, edits, pits=slice(None), **sections):
        study = write_pits(tmp_path / "pits", **{"simulation": {"realizations": 20}} | sections)
        pd.read_csv(study / "pits.csv")[pits].to_csv(study / "pits.csv", index=False)
        notebooks, out = write_chapters(tmp_path / "notebooks", version, edits), tmp_path / "out"
        command("run", study, "--out", out, "--notebooks", notebooks)
        pages = {page.stem: words_of(page) for page in out.glob("html/*.html")}
        assert all(f"{name}.ipynb" in pages["index"] for name in edits)
        tables = {path.stem: pd.read_csv(path) for path in out.glob("results/*.csv")}
        stated = tables["statement"].set_index("category")
        return SimpleNamespace(**tables, out=out, pages=pages, stated=stated, pits_csv=pd.read_csv(study / "pits.csv"))

    return run


@pytest.mark.parametrize("version", VERSIONS)
def test_data_a_cap_a_search_a_count_a_limit_categories_and_dilution(run, version):
    raised = "replace(data, samples=data.samples.assign(ash=data.samples['ash'] + 10))"
    searching = "suited_search" if version == "0.3.0" else "Estimators.try_searches"
    holes = "run.study.drilling.holes" if version == "0.3.0" else "**run.options(classifier.next_holes)"
    edits = {
        "01_data": before(
            'run.show("row counts")',
            "from dataclasses import replace",
            "data = run.load('data')",
            f"run.save('data', {raised})",
        ),
        "03_statistics": before(
            'run.save("samples", samples)', "samples = samples.assign(ash=samples['ash'].clip(upper=21))"
        ),
        "06_estimation": {f"**run.options(gs.{searching})": "search=gs.Search(max_samples=1)"},
        "09_simulation": before(
            "blocks = gs.simulate_blocks(model, layout, **options)", "options['realizations'] = 12"
        ),
        "11_estimators": {"rules.power": "5"}
        if version == "0.3.0"
        else {"**run.options(estimators.inverse_distance)": "5"},
        "12_resources": before('run.save("resource", blocks)', "blocks = blocks.within({'thickness': 2.1})"),
        "13_classification": before(
            'run.save("categories", categories)', "categories = categories.where(categories == '', 'inferred')"
        ),
        "14_statement": {"stated.diluted(rules.dilution,": "stated.diluted(0.2,"},
        "16_drilling": {holes: "count=2"},
    }
    found = run(version, edits, resources={"dilution": 0.05})
    inferred = found.stated.loc["inferred"]
    west = 150 * np.arcsin(1 / 3)
    # The cut-off is tested on blocks of 25 m, and the pits that place it have noise of 0.05 m.
    assert inferred["tonnes"] == pytest.approx(tonnes_between(west, 150 * np.pi - west), rel=0.07)
    assert found.stated.loc["measured+indicated", "tonnes"] == 0
    assert inferred["ash"] == pytest.approx((found.pits_csv["ash"] + 10).clip(upper=21).mean(), abs=0.2)
    assert found.diluted["tonnes"].iloc[-1] == pytest.approx(inferred["tonnes"] / 0.8)
    assert len(found.realizations) == 12
    assert len(found.next_holes) == 2
    assert set(found.blocks["ash_kriged"].round(2)) <= set((found.pits_csv["ash"] + 10).clip(upper=21).round(2))
    assert found.waterfall["limit"].tolist()[:2] == ["in place", "thickness"]
    exported = xr.load_dataset(found.out / "results/blocks.nc")
    assert float(exported["tonnes_within_limits"].sum()) == pytest.approx(inferred["tonnes"], rel=1e-5)
    assert float(exported["category"].max()) == 1
    for page, words in [
        ("index", "Each block must have thickness at least 2.1 m."),
        ("index", "The author set the categories."),
        ("classification", "changes moved"),
        ("statement", "the mean of 12 realizations"),
        ("statement", "The author set the categories"),
        ("statement", "With 20 % dilution"),
        ("estimation", "any 1 1"),
        ("validation", "ash 5"),
        ("jorc", "Capped: ash."),
    ]:
        assert words in found.pages[page]
    assert not any("No cut-off is applied" in words for words in found.pages.values())


@pytest.mark.parametrize("version", VERSIONS)
def test_weights_a_variogram_transforms_checks_a_tolerance_patches_and_cases(run, version):
    weighing = ["weights['ash'] *= 1 + 4 * (samples['y'] < 300)"]
    noise = "gs.Variogram([gs.Spherical(0.01, 10)], nugget=2)"
    last = 'run.save("weights", weights)' if version == "current" else "gs.plot.declustering("
    first = 'run.save("spacing needed"' if version == "current" else 'run.show("confidence", classifier)'
    edits = {
        "03_statistics": before(last, *weighing),
        "05_variograms": before('run.save("variograms", models)', f"models['ash'] = {noise}"),
        "07_transforms": {"**run.options(gs.fit_simulation)": "search=gs.Search(max_samples=9)"},
        "10_validation": {"**run.options(gs.Checks)": "weights=model.weights"},
        "13_classification": before(first, "classifier.tolerance = 0.3"),
        "13_prospects": {"run.study.resources.smallest_patch": "3000"},
        "14_sensitivity": before('if options["cutoffs"]', "options['cutoffs'] = {'thickness': [9]}"),
    }
    found = run(version, edits, resources={"smallest_patch": 100})
    pits = found.pits_csv
    weighted = np.average(pits["ash"], weights=1 + 4 * (pits["y"] < 300))
    assert weighted > pits["ash"].mean() + 0.5
    assert np.average(found.blocks["ash"], weights=found.blocks["tonnes"]) == pytest.approx(weighted, abs=0.3)
    # Under pure noise the trend in y, of 4 % from south to north, is gone from all but the blocks that hold a pit.
    assert found.blocks.groupby("y")["ash"].median().std() < 0.3
    assert found.sensitivity["level"].tolist() == [9, 9]
    assert "level-check" not in set(found.findings["code"])
    for page, words in [
        ("statistics", "The weights are the author's own."),
        ("estimation", "up to 9 neighbours"),
        ("statement", "known within 30 %"),
        ("statement", "a patch of under 3.00 kt"),
    ]:
        assert words in found.pages[page].replace("’", "'")


def test_the_ground_and_a_density_reach_the_audit(run):
    half = "options['boundary'] = [(0, 0), (600, 0), (600, 300), (0, 300)]"
    edit = before("ground = gs.lay_out_ground(", half) | {
        "**run.options(gs.Domains)": "**run.options(gs.Domains) | {'density': 2.8}"
    }
    found = run("current", {"02_geology": edit})
    assert found.realizations["tonnes"].mean() == pytest.approx(2 * tonnes_between(0, 600, 300), rel=0.02)
    (check,) = found.findings.query("code == 'tonnes-check'").itertuples()
    assert (check.severity, "180,000 m²" in check.message, "2.8 t/m³" in check.message) == ("note", True, True)
    assert "18.0 ha" in found.pages["geology"]
    assert "Density is taken as 2.8 t/m³" in found.pages["statement"]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_domain_with_few_samples(run, version):
    edits = {
        "09_resampling": before("blocks = gs.resample_blocks(", "samples['thickness'] = 3.0"),
        "13_classification_few": {'classifier.by_holes(at_most="inferred")': "classifier.by_spacing([9e3, 9e3, 9e3])"},
    }
    found = run(version, edits, pits=slice(None, None, 10))
    assert found.stated.loc["measured", "tonnes"] == pytest.approx(600 * 600 * 3 * 1.4)
    assert "The rule for the categories is: Drill spacing." in found.pages["statement"]
    assert found.findings.query("code == 'tonnes-check'")["severity"].tolist() == ["warning"]


def test_all_that_a_cell_shows_is_in_the_report_and_an_added_chapter_can_set_a_limit(command, write_pits, tmp_path):
    cells = [
        "import matplotlib.pyplot as plt\nimport pandas as pd\nfrom IPython.display import Markdown\n"
        "from matplotlib.figure import Figure\nfrom geostat.report import open_chapter, say",
        'run = open_chapter("12_x", study_file, run_folder, domain, scenario)',
        'run.save("resource", run.load("resource").within({"ash": (None, 0.1)}))',
        "Figure(figsize=(3, 1)).subplots().figure",
        "plt.figure(figsize=(3, 1))\nplt.plot([1, 2])",
        "for number in range(30):\n    pd.Series([number, 1]).plot(figsize=(3, 1))\n    plt.show()",
        "pd.DataFrame({'aardvark': [31415]})",
        'Markdown("## A heading of mine\\n\\nSome **zebra** words.")',
        'for number in range(3000):\n    display(say(f"Line {number} of mine."))',
    ]
    (notebooks := tmp_path / "notebooks").mkdir()
    nbformat.write(
        nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))), notebooks / "12_x.ipynb"
    )
    study, out = write_pits(tmp_path / "pits", simulation={"realizations": 5}), tmp_path / "out"
    printed = command("run", study, "--out", out, "--notebooks", notebooks).stdout
    assert printed.splitlines()[-1].startswith("warning: No block passes the cut-offs")
    page = out / "html/own-12-x.html"
    assert page.read_text().count("<figure") == 32
    assert "The author added this chapter: 12_x.ipynb." in words_of(out / "html/index.html")
    pdf = " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(out / "report.pdf").pages).split())
    word = re.sub("<[^>]+>", "", docx.Document(out / "report.docx").element.xml)
    for text in (words_of(page), pdf, word):
        assert all(words in text for words in ("aardvark", "31415", "A heading of mine", "zebra"))
        assert len(set(re.findall(r"Line (\d+) of mine", text))) == 3000
        assert "Line2D" not in text


def test_a_chapter_that_no_longer_saves_what_others_need_is_named(command, write_pits, write_chapters, tmp_path):
    notebooks = write_chapters(tmp_path / "own", "current", {"03_statistics": {'run.save("weights", weights)': ""}})
    refused = command("run", write_pits(tmp_path / "pits"), "--out", tmp_path / "out", "--notebooks", notebooks, code=2)
    assert "03_statistics.ipynb did not save 'weights'" in refused.stderr


def test_the_authors_weights_limit_and_upgrade_in_the_checks_the_scenarios_and_a_rebuilding(run, command, tmp_path):
    edits = {
        "03_statistics": before('run.save("weights", weights)', "weights['ash'] *= 1 + 20 * (samples['y'] < 150)"),
        "12_resources": before(
            'run.save("resource", blocks)',
            "blocks = blocks.within({'thickness': run.load('samples')['thickness'].median()})",
        ),
        "13_classification": before(
            'run.save("categories"', "categories = categories.where(categories == '', 'measured')"
        ),
    }
    thick = {"resources": {"limits": {"thickness": {"min": 2.2}}}}
    strict = {"annual_tonnes": 1e5, "rule": "spacing", "spacings": [1, 2, 900]}
    found = run("current", edits, scenarios={"Thick": thick}, classification=strict)
    raised = f"The author raised {found.stated.loc['measured', 'tonnes'] / 1000:.0f} kt above"
    assert raised in found.pages["index"]
    assert raised in found.pages["statement"]
    assert found.stated["tonnes"].max() == pytest.approx(tonnes_between(0, 600) / 2, rel=0.2)
    assert "level-check" not in set(found.findings["code"])
    assert "statement as it is: Thick." in found.pages["sensitivity"]

    kept = found.out / "inputs/notebooks"
    assert str(kept) in command("verify", found.out, code=1).stdout.splitlines()[-1]
    command("verify", found.out, "--notebooks", kept)
    plain = command("run", tmp_path / "pits", "--out", found.out, "--no-book")
    assert "does not use your 03_statistics.ipynb, 12_resources.ipynb and 13_classification.ipynb." in plain.stdout


def test_a_cap_on_a_part_of_the_composition_is_refused_by_name(command, root, write_chapters, tmp_path):
    edit = before("capping = gs.cap(", "options['caps'] = {'ash': 12}")
    notebooks = write_chapters(tmp_path / "own", "current", {"03_statistics": edit})
    refused = command("run", root / "data/onupi", "--out", tmp_path / "out", "--notebooks", notebooks, code=2)
    assert "03_statistics.ipynb: ash cannot be capped" in refused.stderr
