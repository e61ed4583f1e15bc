"""An executed notebook as cells of blocks. Nothing is kept that tells of this machine."""

import base64
import html
import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from markdown_it import MarkdownIt
from PIL import Image

from geostat.plot.tables.table_data import TableData
from geostat.template.report import provenance
from geostat.template.report.publishing.document import (
    SLOT,
    Block,
    Cell,
    Code,
    Figure,
    Heading,
    Markdown,
    Output,
    Prose,
    Slot,
    Tabulation,
    literal,
)
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.workspace import Workspace

_TABLE = re.compile(r'<div class="result-table" data-table="([^"]*)">')
_PROSE = re.compile(r'<div class="prose ([\w -]*)"(?: data-row="([^"]*)")?>(<ul>)?(.*?)(?:</ul>)?</div>')
# What Jupyter echoes when a cell ends in a call to matplotlib.
_BARE_ARTISTS = re.compile(r"[\[(\s]*(<matplotlib\.|<Axes|<BarContainer|Text\().*", re.S)
_SCREEN_DPI = 100
_BLOCKS_ALONE = MarkdownIt("commonmark").disable(["inline", "text_join"])


def read_chapter(workspace: Workspace, chapter: Chapter) -> tuple[str, list[Cell]]:
    """Its title, in Markdown, and its cells."""
    cells = [
        _cell(cell, workspace.state)
        for cell in _cells_of(workspace, chapter)
        if not {"parameters", "injected-parameters"} & set(cell["metadata"].get("tags", []))
    ]
    first = cells[0].blocks if cells else []
    if first and isinstance(title := first[0], Heading) and title.level == 1:
        del first[0]
        return title.markdown, cells
    return literal(chapter.notebook), cells


def _cells_of(workspace: Workspace, chapter: Chapter) -> list[dict[str, Any]]:
    return list(json.loads(workspace.notebook(chapter).read_text(encoding="utf-8"))["cells"])


def read_joint_figures(workspace: Workspace, step: Chapter) -> dict[str, list[dict[str, Any]]]:
    """The outputs that fill each slot: one for each page of its figure."""
    by_slot = defaultdict(list)
    for output in _cells_of(workspace, step)[-1]["outputs"]:
        if about := output.get("metadata", {}).get("image/png"):
            by_slot[about["slot"]].append(output)
    return by_slot


def _cell(cell: Mapping[str, Any], state: Mapping[str, Any]) -> Cell:
    source, metadata = "".join(cell["source"]), cell["metadata"]
    tags = frozenset(metadata.get("tags", []))
    if cell["cell_type"] != "code":
        return Cell(list(_headings_apart(source)) if cell["cell_type"] == "markdown" else [], tags)
    captions = [metadata[key] for trait in state["traits"] if (key := f"caption-{trait}") in metadata]
    caption = [*captions, metadata.get("caption", "")][0]
    blocks: list[Block] = [Code(source)] if source.strip() else []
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
    if SLOT in data:
        return [Slot(data[SLOT], caption)]
    if "image/png" in data or "image/jpeg" in data:
        return [as_figure(output, caption, follows_a_figure)]
    if "text/markdown" in data and "text/html" not in data:
        return list(_headings_apart(data["text/markdown"]))
    markup = data.get("text/html", "")
    if found := _TABLE.match(markup):
        return [Tabulation(_table(found[1]))]
    if found := _PROSE.fullmatch(markup):
        items = re.findall("<(?:p|li)>(.*?)</(?:p|li)>", found[4])
        return [Prose(items, bool(found[3]), found[1], _table(found[2]) if found[2] else None)] if items else []
    if _BARE_ARTISTS.fullmatch(data.get("text/plain", "")) and len(data) == 1:
        return []
    return [Output(output | {"data": data} if data else output)]


def _table(attribute: str) -> TableData:
    return TableData.from_json(html.unescape(attribute))


def as_figure(output: Mapping[str, Any], caption: str, follows_a_figure: bool = False) -> Figure:
    """`caption` is its cell's, and gives way to one of its own."""
    kind = "image/png" if "image/png" in output["data"] else "image/jpeg"
    content, about = base64.b64decode("".join(output["data"][kind])), output["metadata"].get(kind, {})
    if about.get("caption"):
        caption = literal(about["caption"])
    elif about.get("subject"):
        caption = literal(about["subject"]) + (", in the same way." if follows_a_figure else f". {caption}")
    if about.get("note"):
        caption += f" {literal(about['note'])}"
    with Image.open(io.BytesIO(content)) as image:
        dpi = image.info.get("dpi", [0])[0] or _SCREEN_DPI
        if image.format != "PNG":
            image.convert("RGB").save(converted := io.BytesIO(), "png")
            content = converted.getvalue()
        return Figure(content, caption, (image.width / dpi, image.height / dpi))
