"""The lessons, as a teacher gets them."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from geostat.template.cli import main
from geostat.template.runner.jupyter import JupyterKernels, run_notebook


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["init", str(folder), "--course"]) == 0
    return folder


def lessons(folder):
    return {path.name: nbformat.read(path, as_version=4) for path in sorted(folder.glob("*.ipynb"))}


def tagged(lesson, tag):
    return [cell for cell in lesson.cells if tag in cell.metadata.get("tags", [])]


def test_the_students_copy_lacks_the_answers_and_nothing_else(course):
    teachers, students = lessons(course / "teacher"), lessons(course / "students")
    assert list(teachers) == list(students)
    assert len(teachers) >= 16
    for name, lesson in teachers.items():
        answers = tagged(lesson, "hide-cell")
        expected = ["" if cell in answers else cell.source for cell in lesson.cells]
        assert answers, name
        assert [cell.source for cell in students[name].cells] == expected
        (parameters,) = tagged(lesson, "parameters")
        assert parameters.source.startswith("seed = "), name
        assert "../" not in parameters.source, name


def test_the_syllabus_has_every_lesson_after_those_it_rests_on(course):
    syllabus = (course / "students/index.md").read_text(encoding="utf-8")
    about = {name: lesson.metadata["lesson"] for name, lesson in lessons(course / "students").items()}
    assert sorted(re.findall(r"\((\w+\.ipynb)\)", syllabus)) == list(about)
    for name, facts in about.items():
        assert facts["aim"] in syllabus
        assert all(earlier < int(name.partition("_")[0]) for earlier in facts["rests_on"]), name
    assert sum("study" in facts for facts in about.values()) == 5


def printed_answers(course, seed):
    """Each lesson's, as papermill computes them."""
    kernels, printed = JupyterKernels(1), {}
    try:
        for path in sorted((course / "teacher").glob("*.ipynb")):
            parameters = {"seed": seed}
            if "data/onupi" in path.read_text(encoding="utf-8"):
                parameters["folder"] = str(course / "teacher/data/onupi")
            with kernels.borrow() as kernel:
                answers = tagged(run_notebook(path, parameters, kernel), "hide-cell")
            assert all(cell.outputs for cell in answers), path
            outputs = [output for cell in answers for output in cell.outputs if output.get("name") != "stderr"]
            printed[path.name] = [output.get("text") or output["data"] for output in outputs]
    finally:
        kernels.stop()
    return printed


@pytest.mark.slow
@pytest.mark.exhaustive
def test_each_lesson_has_other_answers_with_another_seed(course):
    """Building the manual runs each with its own seed."""
    first, second = printed_answers(course, 17), printed_answers(course, 18)
    assert [name for name in first if first[name] == second[name]] == []


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["3_*", pytest.param("*", marks=pytest.mark.exhaustive)])
def test_the_course_builds_as_a_book_that_needs_no_network(tmp_path, pattern):
    assert main(["init", str(tmp_path), "--course"]) == 0
    book = tmp_path / "teacher"
    skipped = [path.name for path in book.glob("*.ipynb") if not path.match(pattern)]
    settings = (book / "_config.yml").read_text(encoding="utf-8")
    (book / "_config.yml").write_text(settings.replace("execute:\n", f"execute:\n  exclude_patterns: {skipped}\n"))
    subprocess.run([Path(sys.executable).with_name("jupyter-book"), "build", "-q", "-W", book], check=True)
    pages = {path.name: path.read_text(encoding="utf-8") for path in (book / "_build/html").glob("[0-9]*.html")}
    assert len(pages) == len(lessons(book))
    assert "show the answer" in pages["3_kriging_weights.html"]
    assert 'src="_images/' in pages["3_kriging_weights.html"]
    assert [name for name, page in pages.items() if re.search(r'<script[^>]+src="(https?:)?//', page)] == []
