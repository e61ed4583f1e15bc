"""What the PDF and the Word file share: pandoc turns their prose from HTML, and each sets its own exhibits."""

import html
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

from geostat.template.report.publishing.document import Block, Code, Heading, Markdown, Output, Prose
from geostat.template.report.publishing.numbering import prose_markup, referring

# Marks a place in the prose. No text of a user's can be this.
_MARK = f"place{uuid4().hex}"
MARKED = re.compile(rf"{_MARK}x(\d+)x")


@dataclass(frozen=True)
class TitlePage:
    title: str
    author: str | None
    date: str | None
    logo: Path | None
    is_synthetic: bool


def can_print() -> bool:
    return all(map(find_spec, ("typst", "pypandoc", "docx")))


def mark(number: int) -> str:
    return f"{_MARK}x{number}x"


@cache
def _markdown() -> Any:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def formula(content: str, options: dict[str, Any]) -> str:
        return f'<script type="math/tex{"; mode=display" if options["display_mode"] else ""}">{content}</script>'

    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    return parser.use(dollarmath_plugin, renderer=formula)


def inline(markdown: str) -> str:
    return str(_markdown().renderInline(markdown)).replace("\N{WORD JOINER}", "")


def as_html(block: Block) -> str:
    """Of anything but a figure or a table."""
    match block:
        case Heading():
            return f"<h{min(block.level, 6)}>{inline(block.markdown)}</h{min(block.level, 6)}>"
        case Markdown():
            markup = str(_markdown().render(block.source)).rstrip()
            return f"{referring(markup.removesuffix('</p>'), block.refers_to)}</p>" if block.refers_to else markup
        case Prose():
            return re.sub(r'<a href="results/[^"]*" download>(.*?)</a>', r"\1", prose_markup(block)).replace(
                " %", "&nbsp;%"
            )
        case Code():
            return f'<pre class="python"><code>{html.escape(block.source)}</code></pre>'
        case Output():
            data = block.content.get("data", {})
            if "text/html" in data:
                markup = re.sub(r"<img\b[^>]*>", "", data["text/html"])
                # pandoc would number a captioned table, in a series of its own.
                return re.sub(r"(<table\b[^>]*>)\s*<caption>(.*?)</caption>", r"<p>\2</p>\1", markup, flags=re.DOTALL)
            if "text/markdown" in data:
                return str(_markdown().render(data["text/markdown"]))
            return f"<pre>{html.escape(data.get('text/plain') or ''.join(block.content.get('text', '')))}</pre>"
    raise TypeError(block)


def pandoc(markup: str, target: Path, options: Sequence[str] = (), styles: bool = False) -> None:
    """In its sandbox, where it reads no file and no address that the text names."""
    import pypandoc

    own = next((each for each in Path(pypandoc.__file__).parent.glob("files/pandoc*") if each.stem == "pandoc"), None)
    source = "html-auto_identifiers-native_spans" + ("" if styles else "-native_divs")
    command = [str(own or pypandoc.get_pandoc_path()), "--sandbox", f"--from={source}", f"--output={target}", *options]
    result = subprocess.run(command, input=printable(markup).encode(), capture_output=True, check=False)
    if result.returncode:
        raise RuntimeError(f"pandoc could not write {target.name}: {result.stderr.decode(errors='replace')[-2000:]}")


def printable(text: str) -> str:
    """XML can hold no control character."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\N{REPLACEMENT CHARACTER}", text)
