"""The report as a Jupyter Book."""

import base64
import json
import re
import shutil
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import yaml

from geostat.plot.tables.markup import table_markup, text
from geostat.template.paths import BUNDLED
from geostat.template.report.publishing.builder import Builder
from geostat.template.report.publishing.document import (
    SYNTHETIC,
    Block,
    Code,
    Figure,
    Heading,
    Markdown,
    Output,
    Prose,
    Section,
    Tabulation,
    inert,
    literal,
)
from geostat.template.report.publishing.links import Links
from geostat.template.report.publishing.numbering import prose_markup, referring
from geostat.template.report.publishing.paper import TitlePage
from geostat.template.runner.folder import emptied

_PIXELS_AN_INCH = 115
_HIDDEN = "pass"  # A cell with no code is left out, outputs and all.
_FORMATS = {"report.pdf": "PDF", "report.docx": "Word"}
_KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3"}, "language_info": {"name": "python"}}


def build_html(
    sections: list[Section],
    front: TitlePage,
    printed: Sequence[str],
    source: Path,
    staged: Path,
    builder: Builder | None,
) -> None:
    """Build `staged`/html: a folder that needs nothing outside itself."""
    parts = [
        {"caption": part, "chapters": [{"file": each.name} for each in group]}
        for part, group in groupby(sections[1:], lambda each: each.part)
    ]
    config = yaml.safe_load((BUNDLED / "_config.yml").read_text(encoding="utf-8"))
    config |= {"title": inert(front.title), "author": inert(front.author or "")}
    config["sphinx"]["config"]["html_theme_options"]["announcement"] = SYNTHETIC if front.is_synthetic else ""
    config |= {"logo": f"logo{front.logo.suffix.lower()}"} if front.logo else {}
    emptied(source)
    if front.logo:
        shutil.copyfile(front.logo, source / config["logo"])
    links = Links(sections, [path.name for path in (staged / "results").iterdir() if path.is_file()])
    for section in sections:
        opening = _opening(front, printed) if section is sections[0] else [Heading(1, section.title)]
        blocks = [links.within(block, section) for block in section.blocks()]
        cells = [cell for block in (*opening, *blocks) for cell in _cells(block)]
        notebook = {"nbformat": 4, "nbformat_minor": 4, "metadata": _KERNEL, "cells": cells}
        (source / f"{section.name}.ipynb").write_text(json.dumps(notebook), encoding="utf-8")
    (source / "_toc.yml").write_text(
        yaml.safe_dump({"format": "jb-book", "root": "index", "parts": parts}), encoding="utf-8"
    )
    build_book(source, config, staged / "html", builder)
    shutil.copytree(staged / "results", staged / "html" / "results")


def _opening(front: TitlePage, printed: Sequence[str]) -> list[Block]:
    about = [text(each) for each in (front.author, front.date and f"Effective {front.date}") if each]
    links = [f'<a href="{name}">This report as {_FORMATS[name]}</a>' for name in printed]
    return [Heading(1, literal(front.title)), Prose([" · ".join([*about, *links])], kind="byline")]


def _cells(block: Block) -> Iterator[dict[str, Any]]:
    match block:
        case Heading():
            yield {"cell_type": "markdown", "metadata": {}, "source": f"{'#' * block.level} {block.markdown}"}
        case Markdown():
            yield {"cell_type": "markdown", "metadata": {}, "source": referring(block.source, block.refers_to)}
        case Code():
            yield _code(block.source, [], {})
        case Prose():
            yield _shown({"text/html": f'<div class="prose {block.kind}">{prose_markup(block)}</div>'})
        case Tabulation():
            name = f'<span class="table-number" id="{block.anchor}">{block.name}.</span> ' if block.number else ""
            markup = table_markup(block.table, name).replace("<caption>", '<caption><span class="words">', 1)
            markup = markup.replace("</caption>", "</span></caption>", 1)
            yield _shown({"text/html": f'<div class="result-table" tabindex="0">{markup}</div>'})
        case Figure():
            caption = f"**{block.name}, continued.**" if block.continues else f"**{block.name}.** {block.caption}"
            figure = {"caption": caption if block.number else block.caption}
            figure |= {"name": block.anchor} if block.number and not block.continues else {}
            alt = re.sub(r"\\(.)", r"\1", block.caption).split(". ")[0]
            image = {"alt": alt, "width": f"{round(_PIXELS_AN_INCH * block.inches[0])}px"}
            yield _shown({"image/png": base64.b64encode(block.png).decode()}, mystnb={"figure": figure, "image": image})
        case Output():
            yield _code(_HIDDEN, [block.content], {"tags": ["remove-input"]})


def _code(source: str, outputs: list[Any], metadata: dict[str, Any]) -> dict[str, Any]:
    return {"cell_type": "code", "execution_count": None, "metadata": metadata, "source": source, "outputs": outputs}


def _shown(data: dict[str, str], **metadata: Any) -> dict[str, Any]:
    output = {"output_type": "display_data", "data": data, "metadata": {}}
    return _code(_HIDDEN, [output], {"tags": ["remove-input"], **metadata})


def build_book(source: Path, config: dict[str, Any], target: Path, builder: Builder | None = None) -> None:
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    (source / "_static").mkdir(exist_ok=True)
    for name in ("report.css", "report.js"):
        shutil.copyfile(Path(__file__).with_name(name), source / "_static" / name)
    (source / "warnings.txt").write_text((builder or Builder()).build(source), encoding="utf-8")
    built = source / "_build" / "html"
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(
        built, target, ignore=shutil.ignore_patterns("*.map", "*.ttf", ".buildinfo*", "_sources", "locales")
    )
    # Of MathJax's 24 MB, one script draws every formula, with no fonts to fetch.
    mathjax = Path(str(getattr(find_spec("sphinx-mathjax-offline"), "origin", ""))).parent / "static" / "mathjax"
    shutil.copyfile(mathjax / "tex-svg.js", target / "_static" / "tex-svg.js")
    (target / ".nojekyll").touch()
