"""An executed notebook as cells of blocks. Nothing is kept that tells of this machine."""

import base64
import html
import io
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from markdown_it import MarkdownIt
from PIL import Image

from geostat.plot.tables.table_layout import Table
from geostat.template.report import provenance
from geostat.template.report.publishing.document import (
    Block,
    Cell,
    Code,
    Figure,
    Heading,
    Markdown,
    Output,
    Prose,
    Tabulation,
    literal,
)
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.workspace import Workspace, read_json

_TABLE = re.compile(r'<div class="result-table" data-table="([^"]*)">')
_PROSE = re.compile(r'<div class="prose ([\w -]*)"(?: data-row="([^"]*)")?>(<ul>)?(.*?)(?:</ul>)?</div>')
_SCREEN_DPI = 100
_BLOCKS_ALONE = MarkdownIt("commonmark").disable(["inline", "text_join"])


def read_chapter(workspace: Workspace, chapter: Chapter) -> tuple[str, list[Cell]]:
    """Its title, in Markdown, and its cells."""
    cells = [
        _cell(cell, workspace.state)
        for cell in read_json(workspace.notebook(chapter))["cells"]
        if not {"parameters", "injected-parameters"} & set(cell["metadata"].get("tags", []))
    ]
    first = cells[0].blocks if cells else []
    if first and isinstance(title := first[0], Heading) and title.level == 1:
        del first[0]
        return title.markdown, cells
    return literal(chapter.notebook), cells


def _cell(cell: Mapping[str, Any], state: Mapping[str, Any]) -> Cell:
    source, metadata = "".join(cell["source"]), cell["metadata"]
    tags = frozenset(metadata.get("tags", []))
    if cell["cell_type"] != "code":
        return Cell(list(_headings_apart(source)) if cell["cell_type"] == "markdown" else [], tags)
    captions = [metadata[key] for trait in state["traits"] if (key := f"caption-{trait}") in metadata]
    caption, blocks = [*captions, metadata.get("caption", "")][0], list[Block]([Code(source)] if source.strip() else [])
    for output in _with_current_provenance(cell["outputs"], state):
        if output.get("name") != "stderr":
            has_figure = any(isinstance(each, Figure) for each in blocks)
            blocks += _blocks(output, caption, has_figure)
    return Cell(blocks, tags, is_code=True)


def _with_current_provenance(outputs: list[dict[str, Any]], state: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The study file's checksum changes with the edition, for which no chapter runs again."""
    for output in outputs:
        if provenance.MARK in output.get("metadata", {}):
            yield {"data": {"text/html": provenance.checksums(state["inputs"]).markup}}
        else:
            yield output


def _headings_apart(source: str) -> Iterator[Block]:
    lines, done = source.split("\n"), 0
    tokens = _BLOCKS_ALONE.parse(source) if "#" in source else []
    for place, token in enumerate(tokens):
        if token.type == "heading_open" and token.level == 0 and token.map and token.markup.startswith("#"):
            yield from _words(lines[done : token.map[0]])
            yield Heading(int(token.tag[1]), tokens[place + 1].content)
            done = token.map[1]
    yield from _words(lines[done:])


def _words(lines: list[str]) -> list[Block]:
    return [Markdown(text)] if (text := "\n".join(lines).strip("\n").rstrip()) else []


def _blocks(output: dict[str, Any], caption: str, follows_a_figure: bool) -> list[Block]:
    data = {kind: "".join(each) if isinstance(each, list) else each for kind, each in output.get("data", {}).items()}
    if "image/png" in data:
        about = output["metadata"].get("image/png", {})
        if about.get("caption"):
            caption = literal(about["caption"])
        elif about.get("subject"):
            caption = literal(about["subject"]) + (", in the same way." if follows_a_figure else f". {caption}")
        return [_figure(base64.b64decode(data["image/png"]), caption, about)]
    markup = data.get("text/html", "")
    if found := _TABLE.match(markup):
        return [Tabulation(_table(found[1]))]
    if found := _PROSE.fullmatch(markup):
        items = re.findall("<(?:p|li)>(.*?)</(?:p|li)>", found[4])
        return [Prose(items, bool(found[3]), found[1], _table(found[2]) if found[2] else None)] if items else []
    return [Output(output | {"data": data} if data else output)]


def _table(attribute: str) -> Table:
    return Table(**json.loads(html.unescape(attribute)))


def _figure(png: bytes, caption: str, about: Mapping[str, Any]) -> Figure:
    with Image.open(io.BytesIO(png)) as image:
        dpi = image.info.get("dpi", [0])[0] or _SCREEN_DPI
        return Figure(
            png, caption, (image.width / dpi, image.height / dpi), about.get("legend", 0), about.get("notice", 0)
        )
