"""Build the manual, the lessons and the API reference as one book, in reports/manual. Every lesson is executed."""

import inspect
import re
import shutil
import tempfile
import time
from operator import attrgetter
from pathlib import Path

import nbformat
import yaml

import geostat as gs
from geostat.template.report.publishing.book import build_book
from geostat.template.runner.jupyter import JupyterKernels, run_notebook

ROOT = Path(__file__).resolve().parent.parent
HOW_TO = "input qaqc ground orebodies coal your-estimate classification prospects report running teaching upgrading"
REFERENCE = "study-file outputs conventions methods calibration performance architecture"


def reference(page: str) -> str:
    """Every public name with its signature and docstring, in the groups of the page's table."""
    entries = ["\n## Reference\n\nThe examples assume `gs`, `np`, `pd` and `xr`.\n"]
    rows = page.partition("| Step | Names |\n|---|---|\n")[2].partition("\n\n")[0]
    for step, names in re.findall(r"^\| (.+?) \| (.+) \|$", rows, re.MULTILINE):
        entries.append(f"### {re.sub(r'[][]|[(].*[)]', '', step)}\n\n```{{eval-rst}}")
        for name in re.findall(r"`(.+?)`", names):
            is_class = inspect.isclass(attrgetter(name)(gs))
            entries.append(f".. {'autoclass' if is_class else 'autofunction'}:: geostat.{name}")
            entries += ["   :members:\n   :undoc-members:"] * (name in ("Classifier", "Estimators"))
        entries.append("```\n")
    return "\n".join(entries)


def run_lesson(lesson: Path, target: Path, kernels: JupyterKernels) -> None:
    """In its own folder, as in JupyterLab."""
    notebook = nbformat.read(lesson, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"__import__('os').chdir({str(lesson.parent)!r})"))
    nbformat.write(notebook, target)
    with kernels.borrow() as kernel:
        notebook = run_notebook(target, {}, kernel)
    del notebook.cells[0]
    for cell in notebook.cells:
        cell.metadata["mystnb"] = {"code_prompt_show": "show the answer", "code_prompt_hide": "hide the answer"}
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = re.sub(r"(?m)^\S+: (GeostatWarning: .*\n)(  .*\n)?", r"\1", output.text)
    nbformat.write(notebook, target)


def main() -> None:
    lessons, kernels = (
        sorted((ROOT / "notebooks" / "lessons").glob("*.ipynb"), key=lambda path: int(path.stem.split("_")[0])),
        JupyterKernels(1),
    )
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch)
        shutil.copytree(ROOT / "docs", source / "docs")
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        (source / "index.md").write_text(re.sub(r"\[([^]]+)\]\((?!docs/|http)[^)]+\)", r"\1", readme), encoding="utf-8")
        page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
        (source / "docs" / "api.md").write_text(page + reference(page), encoding="utf-8")
        try:
            for lesson in lessons:
                started = time.monotonic()
                run_lesson(lesson, source / lesson.name, kernels)
                print(f"{lesson.stem}: {time.monotonic() - started:.0f} s")
        finally:
            kernels.stop()
        parts = {
            "Tutorial": ["docs/tutorial"],
            "How to": [f"docs/{page}" for page in HOW_TO.split()],
            "Reference": [f"docs/{page}" for page in REFERENCE.split()],
            "Lessons": [lesson.stem for lesson in lessons],
            "Library": ["docs/api", "docs/chapters"],
        }
        contents = [
            {"caption": caption, "chapters": [{"file": file} for file in files]} for caption, files in parts.items()
        ]
        (source / "_toc.yml").write_text(yaml.safe_dump({"format": "jb-book", "root": "index", "parts": contents}))
        config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
        config["sphinx"]["config"]["extensions"] += ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
        config["sphinx"]["config"] |= {"autodoc_typehints": "none", "myst_heading_anchors": 3}
        build_book(source, config, ROOT / "reports" / "manual")
        if warnings := (source / "warnings.txt").read_text(encoding="utf-8"):
            raise SystemExit(warnings)
    print("Manual: reports/manual/index.html")


if __name__ == "__main__":
    main()
