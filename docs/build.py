"""Build the manual, the lessons and the API reference as one book, in reports/manual. Every lesson is executed."""

import inspect
import re
import shutil
import tempfile
import time
from pathlib import Path

import nbformat
import yaml

import geostat as gs
from geostat.report.book import build_book
from geostat.runner.jupyter import JupyterKernels, run_notebook

ROOT = Path(__file__).parent.parent
PAGES = [
    "input",
    "study-file",
    "ground",
    "outputs",
    "running",
    "conventions",
    "methods",
    "calibration",
    "performance",
    "upgrading",
    "architecture",
]


def reference() -> str:
    """Every public name with its signature and docstring, after the page that lists them."""
    entries = []
    for module in (gs, gs.plot):
        for name in module.__all__:
            if not inspect.ismodule(member := getattr(module, name)):
                kind = "autoclass" if inspect.isclass(member) else "autofunction"
                entries.append(f".. {kind}:: {module.__name__}.{name}\n")
    return "\n## Reference\n\n```{eval-rst}\n" + "\n".join(entries) + "```\n"


def main() -> None:
    lessons, kernels = sorted((ROOT / "notebooks" / "lessons").glob("*.ipynb")), JupyterKernels(1)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch)
        shutil.copytree(ROOT / "docs", source / "docs")
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        (source / "index.md").write_text(re.sub(r"\[([^]]+)\]\((?!docs/|http)[^)]+\)", r"\1", readme), encoding="utf-8")
        with (source / "docs" / "api.md").open("a", encoding="utf-8") as page:
            page.write(reference())
        try:
            for lesson in lessons:
                started = time.monotonic()
                with kernels.borrow() as kernel:
                    run_notebook(lesson, source / lesson.name, {}, kernel)
                print(f"{lesson.stem}: {time.monotonic() - started:.0f} s")
                notebook = nbformat.read(source / lesson.name, as_version=4)
                for cell in notebook.cells:
                    cell.metadata["mystnb"] = {
                        "code_prompt_show": "show the solution",
                        "code_prompt_hide": "hide the solution",
                    }
                nbformat.write(notebook, source / lesson.name)
        finally:
            kernels.stop()
        parts = {
            "Manual": [f"docs/{page}" for page in PAGES],
            "Lessons": [lesson.stem for lesson in lessons],
            "Library": ["docs/api"],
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
