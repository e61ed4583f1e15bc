"""Whole reports, as a reader and an author get them."""

import json
import re
import shutil
from collections import Counter

import docx
import numpy as np
import pandas as pd
import pypdfium2
import pytest
from docx.shared import Cm, Pt

from geostat.template.report.publishing.document import SYNTHETIC

pytestmark = pytest.mark.slow


def pdf_text(folder):
    pages = pypdfium2.PdfDocument(folder / "report.pdf")
    return " ".join(" ".join(page.get_textpage().get_text_range() for page in pages).replace("\ufffe", "").split())


def inked_share(page):
    """Of the height between the margins. A gap of under 1 cm counts as ink."""
    rows = (page.render(scale=72 / 72, grayscale=True).to_numpy()[58:-58].reshape(726, -1) < 235).any(axis=1)
    gaps = np.diff(np.flatnonzero(np.concatenate([[True], rows, [True]]))) - 1
    return 1 - gaps[gaps > 28].sum() / len(rows)


def lengths(folder):
    """The pages, those that are half empty, and the share of the long sentences that repeat another."""
    shares = [inked_share(page) for page in pypdfium2.PdfDocument(folder / "report.pdf")]
    long = [each for each in re.split(r"(?<=[.:]) (?:• )?(?=[A-Z])", pdf_text(folder)) if len(each.split()) >= 10]
    return len(shares), sum(each < 0.5 for each in shares), sum(n - 1 for n in Counter(long).values()) / len(long)


@pytest.fixture(scope="module")
def basin(root, command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("basin")
    command("run", root / "data/multiseam", "--out", folder, "--set=simulation.realizations=25")
    return folder


def test_three_seams_make_a_short_report_that_loses_none_of_them(basin, page_problems):
    pages, half_empty, repeats = lengths(basin)
    assert (pages <= 50, half_empty <= 3, repeats < 0.08) == (True, True, True), (pages, half_empty, repeats)
    assert (basin / "work/book/warnings.txt").read_text() == ""
    tables = {
        each.cell(0, 1).text + each.cell(0, 2).text: each
        for each in docx.Document(basin / "report.docx").tables[2:]
        if len(each.columns) > 2
    }
    for name in ("VariableSource", "VariableSimulated", "ChecksPassed"):
        assert {cell.text for cell in tables[name].column_cells(0)} == {"Seam", "Upper", "Main", "Lower"}
    blocks = pd.read_csv(basin / "results/blocks.csv")
    roofs = blocks.pivot_table("depth", ["x", "y"], "domain")[["Upper", "Main", "Lower"]].dropna()
    assert (roofs.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    detail = (basin / "html/detail.html").read_text()
    assert all(seam in detail for seam in ("Upper", "Main", "Lower"))
    assert all(SYNTHETIC in path.read_text() for path in basin.glob("html/*.html"))
    assert page_problems(basin / "html") == []


def test_the_charts_are_drawn_at_the_width_that_the_page_gives_them(basin, phone):
    phone.set_viewport_size({"width": 1250, "height": 900})
    phone.goto((basin / "html/index.html").as_uri())
    for chart in (".cutoffs canvas", ".stepper canvas"):
        phone.wait_for_function(
            f"(({{width, clientWidth}}) => width === clientWidth)(document.querySelector('{chart}'))"
        )


def test_controls_and_their_data_agree_after_going_back(basin, phone):
    phone.goto((basin / "html/index.html").as_uri())
    for widget in (".cutoffs", ".stepper"):
        phone.locator(f"{widget} select").first.select_option(label="Ash (%)")
    phone.get_by_role("link", name="Validation", exact=True).last.click()
    phone.wait_for_url("**/validation.html")
    phone.go_back()
    chosen = phone.locator(".cutoffs select").first.input_value()
    slider = phone.get_by_role("slider", name=f"Cut-off on {chosen}")
    slider.press("End")
    assert phone.locator(".cutoffs output").inner_text().startswith(chosen.partition(" (")[0])
    assert "undefined" not in phone.locator(".cutoffs").inner_text()
    key = phone.locator(".stepper .viewer-key").inner_text()
    phone.locator(".stepper select").first.dispatch_event("change")
    assert phone.locator(".stepper .viewer-key").inner_text() == key
    phone.goto((basin / "html/estimation.html").as_uri())
    assert "of 25 (the first 20 are shown)" in phone.locator(".stepper output").first.inner_text()


def test_no_caption_is_cut_off_and_row_labels_stay_in_view(basin, phone):
    cut_captions = """[...document.querySelectorAll('caption .words')].filter(words => {
        const frame = words.closest('.result-table');
        frame.scrollLeft = 9999;
        const [own, around] = [words, frame].map(part => part.getBoundingClientRect());
        return own.right > around.right + 1 || own.left < around.left - 1}).length"""
    for page in ("index", "statistics", "validation", "statement"):
        phone.goto((basin / f"html/{page}.html").as_uri())
        assert phone.evaluate(cut_captions) == 0
    label = phone.locator(".result-table").first.locator("td.pinned", has_text="Measured").first
    assert label.bounding_box()["x"] >= 0
    phone.locator("button.primary-toggle:visible").first.click()
    phone.wait_for_function("document.querySelector('.bd-sidebar-primary a.current').getBoundingClientRect().left >= 0")
    phone.locator(".bd-sidebar-primary a.current").click()
    phone.wait_for_function(
        "document.querySelector('.bd-sidebar-primary a.current').getBoundingClientRect().right <= 0"
    )
    phone.set_viewport_size({"width": 1280, "height": 900})
    for page in ("statistics", "validation", "statement", "sensitivity"):
        phone.goto((basin / f"html/{page}.html").as_uri())
        assert phone.evaluate(
            "[...document.querySelectorAll('.result-table')].every(t => t.scrollWidth <= t.clientWidth + 1)"
        )


def test_onupi_in_both_editions_with_a_template_and_an_earlier_run(onupi, command, tmp_path):
    out = tmp_path / "out"
    command("run", onupi, "--out", out)
    pages, half_empty, repeats = lengths(out)
    assert (pages <= 32, half_empty <= 3, repeats < 0.08) == (True, True, True), (pages, half_empty, repeats)
    first = pypdfium2.PdfDocument(out / "report.pdf")[0].get_textpage().get_text_range()
    assert all(each in first for each in ("Table", "Figure", "How sure", "most limits", "overburden", "do next"))
    technical = pdf_text(out)
    assert not re.search(r"(?i)\bgrades?\b(?!_)|\bore\b(?! model| reserves)|the limits|foretel", technical)
    assert all(
        words in technical for words in ("Drilled (m)", "Raw count", "Origin (m)", "Serial sections", "not checked")
    )
    curves = pd.read_csv(out / "results/grade_tonnage.csv").query("domain == 'all' and variable == 'overburden'")
    at_the_cutoff = curves.query("cutoff == 35 and category == 'inferred'")["tonnes"].item()
    assert at_the_cutoff == pytest.approx(pd.read_csv(out / "results/statement.csv")["tonnes"].iloc[-1])
    assert not re.search(r"fixed_carbon|calorific_value|\b1 (holes|samples|checks)|gs\.krige", technical)
    for noun in ("Figure", "Table"):
        mentions = Counter(map(int, re.findall(rf"{noun} (\d+)", technical)))
        assert sorted(mentions) == list(range(1, len(mentions) + 1))
        assert min(mentions.values()) >= 2, "its caption, and a reference"

    template = docx.Document()
    template.styles["Heading 1"].font.size, template.sections[0].left_margin = Pt(23), Cm(5)
    template.sections[0].header.paragraphs[0].text = "The firm"
    template.save(onupi / "firm.docx")
    study = (onupi / "study.yml").read_text()
    (onupi / "study.yml").write_text(f"{study}  edition: teaching\n  template: firm.docx\n")
    command("run", onupi, "--out", out)
    record = json.loads((out / "run.json").read_text())
    assert set(record["reused"]) == set(record["seconds"])
    assert record["inputs"]["study.yml"]["sha256"] in (out / "html/files.html").read_text()
    assert all(
        each in pdf_text(out) and each not in technical for each in ("gs.krige", "Sichel's estimator is steadier")
    )
    document = docx.Document(out / "report.docx")
    assert (document.styles["Heading 1"].font.size, document.sections[0].header.paragraphs[0].text) == (
        Pt(23),
        "The firm",
    )
    assert max(each.width for each in document.inline_shapes) <= Cm(21.59 - 5 - 3.17)

    (onupi / "study.yml").write_text(f"{study}  earlier_run: ../earlier\n")
    shutil.copytree(out, tmp_path / "earlier", ignore=shutil.ignore_patterns("work", "html"))
    assert "would replace" in command("run", onupi, "--out", tmp_path / "earlier", code=2).stderr
    command("run", onupi, "--out", out, "--set=resources.limits.overburden.max=30")
    step = pd.read_csv(out / "results/changes_waterfall.csv").set_index("category").loc["inferred"]
    old, new = (pd.read_csv(each / "results/statement.csv")["tonnes"].iloc[-1] for each in (tmp_path / "earlier", out))
    assert step[["earlier", "volume", "density", "now"]].tolist() == pytest.approx([old, 0, 0, new], abs=1)
    assert step["limits"] < 0
    assert "resources.limits.overburden.max 35 30" in pdf_text(out)
