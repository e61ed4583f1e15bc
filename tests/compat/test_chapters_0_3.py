"""Chapters that users copied from version 0.3.0, and edited."""

import json
import re

import nbformat
import pandas as pd
import pytest

from geostat.compat.exhibits_0_3 import OLD_EXHIBITS
from geostat.template.report import registry

DOCUMENTED = {"rows read", "curves", "inputs", "headline", "main warnings", "how sure"}
"""Exhibits that no chapter of that version showed."""


@pytest.fixture(scope="module")
def released(root):
    return json.loads((root / "tests/released/chapters-0.3.0.json").read_text(encoding="utf-8"))


def test_every_exhibit_keeps_its_name(released):
    shown = {
        name
        for cells in released.values()
        for _, source, _ in cells
        for name in re.findall(r'run\.show\("(.+?)"', source)
    }
    assert len(shown) > 80
    assert (shown | DOCUMENTED) - {*OLD_EXHIBITS, *registry.exhibit} == set()


def rows_of(path):
    """Less what is kriged: the old chapters ask for whole blocks, and today's for each block's part of the domain."""
    if path.suffix != ".csv":
        return None
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    table = table.drop(columns=table.filter(regex="_(kriged|pass|samples|holes|distance|slope)$").columns)
    if column := {"estimators.csv": "method", "verdicts.csv": "check"}.get(path.name):
        table = table[~table[column].str.contains("riging|highs and lows|^level$")]
    if path.name == "findings.csv":
        table = table[table["code"] != "category-grade"]
    return sorted(table.itertuples(index=False, name=None))


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    [
        "onupi",
        *(
            pytest.param(name, marks=pytest.mark.exhaustive)
            for name in ("multiseam", "lignite", "tom", "seams", "babbitt")
        ),
    ],
)
def test_the_old_chapters_write_the_same_results_as_the_current_ones(
    released, write_chapters, command, root, tmp_path, example, request
):
    if example in ("tom", "seams", "babbitt"):
        request.getfixturevalue("public_data")
    notebooks = write_chapters(tmp_path / "notebooks", "0.3.0", {name: {} for name in released})
    summary = nbformat.read(notebooks / "22_summary.ipynb", as_version=4)
    summary.cells += [nbformat.v4.new_code_cell(f"run.show({name!r})") for name in sorted(DOCUMENTED - {"curves"})]
    nbformat.write(summary, notebooks / "22_summary.ipynb")
    # Only the current chapters choose among searches.
    found, settings = {}, ["--set=simulation.realizations=10", "--set=estimation.search.max_samples=32"]
    for name, options in {"old": ["--notebooks", notebooks], "new": ["--no-book"]}.items():
        command("run", root / "data" / example, "--out", tmp_path / "out", *settings, *options)
        found[name] = {path.name: rows_of(path) for path in (tmp_path / "out/results").iterdir()}
    # The old chapters try their grids before any limit, and do not check the categories.
    for name in ("drill_spacing.csv", "next_holes.csv"):
        assert bool(found["old"].pop(name)) == bool(found["new"].pop(name))
    added = ("spacing_needed.csv", "grades_by_category.csv", "grades_by_bench.csv", "extrapolated.csv")
    added += ("assays.csv", "composites.csv", "blocks_regular.csv")
    added += ("working_sections.csv", "section_tonnes.csv", "statement_by_depth.csv")
    assert found["old"] == {name: rows for name, rows in found["new"].items() if name not in added}
