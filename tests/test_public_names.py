"""The chapters, the lessons and the manual keep to the names that are promised."""

import ast
import inspect
import re
from operator import attrgetter

import nbformat
import pytest

import geostat as gs
from geostat.compat.exhibits_0_3 import OLD_EXHIBITS
from geostat.template.report import registry
from geostat.template.report.chapter import ChapterRun

MODULES = ("plot", "report", "synthetic")
PUBLIC = {*gs.__all__, *(f"{module}.{name}" for module in MODULES for name in getattr(gs, module).__all__)}
CALLS = PUBLIC - set(MODULES)


def private_names(source):
    """Whatever it takes from the package, by an import or through `gs`, that is not public."""
    used = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            used |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_"), source
            used.add(re.sub(r"^gs\.", "geostat.", ast.unparse(node)))
    inner = {name.removeprefix("geostat.") for name in used if name.startswith("geostat.")}
    return {
        name
        for name in inner
        if re.sub(r"\(.*|(?<=Estimators)\.(hold_out|try_searches|audit)|(?<=Checks)\.of_\w+", "", name) not in PUBLIC
    }


@pytest.fixture(scope="module")
def notebooks(root):
    return {path: nbformat.read(path, as_version=4).cells for path in sorted(root.glob("notebooks/**/*.ipynb"))}


def test_a_private_name_would_be_seen():
    source = (
        "from geostat.study import settings; import geostat.units; gs.plot.maps; gs.krige(a).values; gs.plot.grid_map"
    )
    assert private_names(source) == {"study.settings", "units", "plot.maps"}


def test_notebooks_use_only_public_names_in_short_cells(notebooks):
    for path, cells in notebooks.items():
        for source in (cell.source for cell in cells if cell.cell_type == "code"):
            assert private_names(source) == set(), path
            assert len(source.splitlines()) <= 18, path


def test_the_manual_groups_every_public_name_and_each_has_an_example(root):
    table = (root / "docs/api.md").read_text(encoding="utf-8").partition("| Step | Names |")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"`(.+?)`", table)) == sorted(CALLS)
    assert len(CALLS) < 80
    assert [name for name in CALLS if ">>> " not in inspect.getdoc(attrgetter(name)(gs))] == []


def test_the_manual_names_all_that_a_chapter_can_ask_of_its_run(root, notebooks):
    named = set(re.findall(r"(?<=`)([\w ]+)(?=[`(])", (root / "docs/chapters.md").read_text(encoding="utf-8")))
    code = "\n".join(cell.source for cells in notebooks.values() for cell in cells if cell.cell_type == "code")
    asked = {*re.findall(r"\brun\.(\w+)", code), *re.findall(r'run\.load\w*\("(.+?)"', code)}
    calls = {name.replace(" ", "_") for name in registry.option}
    asked |= {*registry.exhibit, *registry.review, *registry.export, *calls, *OLD_EXHIBITS}
    assert {*asked, *(name for name in vars(ChapterRun) if name[0] != "_")} - named == set()


def test_the_chapters_call_the_library_and_no_exhibit_that_has_an_effect(notebooks):
    cells = [cell for path, own in notebooks.items() if path.parent.name != "lessons" for cell in own]
    statements = [list(map(ast.unparse, ast.parse(cell.source).body)) for cell in cells if cell.cell_type == "code"]
    assert sum(all(line.startswith("run.show(") for line in lines) for lines in statements) < 35
    shown = set(re.findall(r'run\.show\("(.+?)"', "".join(cell.source for cell in cells)))
    assert shown <= set(registry.exhibit)
    assert set(registry.exhibit).isdisjoint(OLD_EXHIBITS)
    for name, function in registry.exhibit.items():
        assert {"files", "work"}.isdisjoint(inspect.signature(function).parameters), name


def test_each_lesson_ends_with_two_or_three_exercises_whose_answers_fold(notebooks):
    for path, cells in notebooks.items():
        if path.parent.name == "lessons":
            first = next(number for number, cell in enumerate(cells) if cell.source.startswith("## Exercises"))
            kinds = [(cell.cell_type, cell.metadata.get("tags")) for cell in cells[first:]]
            assert kinds in [[("markdown", None), ("code", ["hide-cell"])] * count for count in (2, 3)], path
