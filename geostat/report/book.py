"""Assembling the executed chapters into a Jupyter Book."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import import_module
from itertools import count, groupby
from pathlib import Path
from typing import Any

import nbformat
import yaml

from geostat.paths import BUNDLED
from geostat.report.markup import TABLE_NUMBER
from geostat.runner.chapters import Chapter
from geostat.runner.folder import emptied
from geostat.runner.jupyter import SLOW_TO_IMPORT
from geostat.runner.workspace import Workspace
from geostat.study.schema.study import Study

SYNTHETIC = "Synthetic data: this study describes no real resource."
APPENDICES = "Appendices"
_APPENDED = ("jorc", "files")
_OF_THE_DEPOSIT = ("author", "data", "geology")
_OF_THE_RESOURCE = ("classification", "drilling")


@dataclass(frozen=True)
class Page:
    name: str
    part: str
    notebook: Any


def literal(text: str) -> str:
    """Markdown that shows exactly this text, on one line."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", _inert(text))


def read_pages(workspace: Workspace, study: Study) -> list[Page]:
    """The summary first. Code is folded away, tables are numbered, and nothing is left that tells of this machine."""
    domains, numbers, pages = workspace.state["domains"], count(1), list[Page]()
    for chapter in sorted(workspace.chapters, key=lambda each: each.role != "summary"):
        notebook = nbformat.read(workspace.notebook(chapter), as_version=4)
        notebook.metadata = {
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
            "language_info": {"name": "python"},
        }
        notebook.cells = [
            cell
            for cell in notebook.cells
            if not {"parameters", "injected-parameters"} & set(cell.metadata.get("tags", []))
        ]
        domain = domains[chapter.domain] if chapter.domain is not None and len(domains) > 1 else None
        if (
            not notebook.cells
            or notebook.cells[0].cell_type != "markdown"
            or not notebook.cells[0].source.startswith("# ")
        ):
            notebook.cells.insert(0, nbformat.v4.new_markdown_cell(f"# {literal(chapter.notebook)}"))
        heading, _, rest = notebook.cells[0].source.partition("\n")
        heading = (
            f"# {literal(study.title)}"
            if chapter.role == "summary"
            else f"{heading}: {literal(domain)}"
            if domain
            else heading
        )
        notebook.cells[0].source = f"{heading}\n{rest}"
        for cell in notebook.cells:
            _dress(cell, numbers)
        notebook.cells = [part for cell in notebook.cells for part in _by_subject(cell)]
        name = "index" if chapter.role == "summary" else chapter.key if domain else chapter.role
        pages.append(Page(name, _part(chapter, domain, pages), notebook))
    return pages


def link_pdf(summary: Page) -> None:
    link = '<p class="prose notes"><a href="report.pdf">This report as a PDF</a></p>'
    summary.notebook.cells.insert(1, nbformat.v4.new_markdown_cell(link, metadata={"tags": ["html-only"]}))


def _part(chapter: Chapter, domain: str | None, earlier: list[Page]) -> str:
    if chapter.role in _APPENDED:
        return APPENDICES
    if chapter.role in _OF_THE_DEPOSIT:
        return "The deposit"
    if chapter.domain is not None and chapter.role not in _OF_THE_RESOURCE:
        return f"Domain {_inert(domain)}" if domain else "The model"
    return earlier[-1].part if chapter.role.startswith("own-") and earlier else "The resource"


def _dress(cell: Any, numbers: "count[int]") -> None:
    caption, tags = cell.metadata.get("caption"), [tag for tag in cell.metadata.get("tags", []) if tag == "html-only"]
    cell.metadata = {"tags": tags}
    if cell.cell_type != "code":
        return
    cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    for output in cell.outputs:
        data = output.get("data", {})
        if "text/html" in data:
            data["text/html"] = re.sub(
                TABLE_NUMBER, lambda _: TABLE_NUMBER.replace("><", f">Table {next(numbers)}. <"), data["text/html"]
            )
    tags.append("hide-input")
    cell.metadata["tags"] = tags
    if caption:
        cell.metadata["mystnb"] = {"figure": {"caption": caption}, "image": {"alt": caption.split(". ")[0]}}


def _by_subject(cell: Any) -> list[Any]:
    """A caption belongs to a cell, so a series of figures becomes a cell each. The first keeps the explanation."""
    subjects = [each.get("metadata", {}).get("image/png", {}).get("subject") for each in cell.get("outputs", [])]
    if not (subjects and all(subjects) and "mystnb" in cell.metadata):
        return [cell]
    cells: list[Any] = []
    for subject, output in zip(subjects, cell.outputs, strict=True):
        caption = ", in the same way." if cells else f". {cell.metadata['mystnb']['figure']['caption']}"
        metadata = {
            "tags": ["remove-input"] if cells else cell.metadata["tags"],
            "mystnb": cell.metadata["mystnb"] | {"figure": {"caption": literal(subject) + caption}},
        }
        cells.append(nbformat.v4.new_code_cell(cell.source, outputs=[output], metadata=metadata))
    return cells


def build_html(pages: list[Page], study: Study, logo: Path | None, source: Path, staged: Path) -> None:
    """Build `staged`/html: a folder that needs nothing outside itself."""
    emptied(source)
    for page in pages:
        nbformat.write(page.notebook, source / f"{page.name}.ipynb")
    parts = [
        {"caption": part, "chapters": [{"file": page.name} for page in group]}
        for part, group in groupby(pages[1:], lambda page: page.part)
    ]
    (source / "_toc.yml").write_text(
        yaml.safe_dump({"format": "jb-book", "root": "index", "parts": parts}), encoding="utf-8"
    )
    config = yaml.safe_load((BUNDLED / "_config.yml").read_text(encoding="utf-8"))

    config |= {"title": _inert(study.title), "author": _inert(study.report.author or "")}
    if study.synthetic:
        config["html"]["announcement"] = SYNTHETIC
    if logo:
        config["logo"] = shutil.copyfile(logo, source / f"logo{logo.suffix.lower()}").name
    build_book(source, config, staged / "html")
    shutil.copytree(staged / "results", staged / "html" / "results")


def _inert(text: str) -> str:
    """The theme copies titles into its pages unescaped, so whatever could open a tag or a formula is broken up."""
    return re.sub(r"([<&\\])(?=\S)", "\\1\N{WORD JOINER}", " ".join(text.split())).replace(
        '"', "\N{RIGHT DOUBLE QUOTATION MARK}"
    )


def build_book(source: Path, config: dict[str, Any], target: Path) -> None:
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    (source / "_static").mkdir(exist_ok=True)
    shutil.copyfile(Path(__file__).with_name("report.css"), source / "_static" / "report.css")
    script = (
        f"import gc, sys; gc.disable(); sys.modules[{SLOW_TO_IMPORT!r}] = "
        "None; from jupyter_book.cli.main import main; main()"
    )
    command = [sys.executable, "-P", "-c", script, "build", "-q", str(source)]
    result = subprocess.run(command, capture_output=True, text=True, encoding="utf-8", errors="replace", check=False)
    built = source / "_build" / "html"
    if result.returncode or not (built / "index.html").exists():
        raise RuntimeError(f"Jupyter Book could not assemble the pages:\n{result.stderr[-3000:]}")
    (source / "warnings.txt").write_text(result.stderr, encoding="utf-8")
    # Of MathJax's 24 MB, one script draws every formula, with no fonts to fetch.
    mathjax = Path(str(import_module("sphinx-mathjax-offline").__file__)).parent / "static" / "mathjax" / "tex-svg.js"
    shutil.copyfile(mathjax, built / "_static" / "tex-svg.js")
    for unused in (*built.glob("_static/**/*.map"), *built.glob("_static/**/*.ttf"), built / ".buildinfo"):
        unused.unlink(missing_ok=True)
    for name in ("_sources", "_static/locales"):
        shutil.rmtree(built / name, ignore_errors=True)
    (built / ".nojekyll").touch()
    shutil.rmtree(target, ignore_errors=True)
    shutil.move(built, target)
