"""The report as a PDF: its pages as plain HTML, through pandoc, set by Typst. It holds no code."""

import base64
import html
import json
import re
import shutil
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

import matplotlib

from geostat.report.book import APPENDICES, SYNTHETIC, Page
from geostat.runner.folder import emptied
from geostat.study.schema.study import Study

# Marks where the appendices start. No text of a user's can be this.
_TURN = f"appendices{uuid4().hex}"


def can_make_pdf() -> bool:
    return bool(find_spec("typst") and find_spec("pypandoc"))


def build_pdf(pages: list[Page], study: Study, logo: Path | None, folder: Path, target: Path) -> None:
    import pypandoc
    import typst

    emptied(folder)
    first_appendix = next(page for page in pages if page.part == APPENDICES)
    document = "".join(f"<p>{_TURN}</p>" * (page is first_appendix) + "".join(_as_html(page, folder)) for page in pages)
    body = pypandoc.convert_text(
        document, "typst", "html-auto_identifiers-native_divs-native_spans", ["--wrap=none"], verify_format=False
    )
    body = body.replace(_TURN, "#show: appendices")
    report = study.report
    # What the user wrote reaches Typst as data, never as markup.
    front = {
        "title": study.title,
        "author": report.author,
        "date": report.effective_date and report.effective_date.isoformat(),
        "logo": logo and shutil.copyfile(logo, folder / f"logo{logo.suffix.lower()}").name,
        "notice": SYNTHETIC if study.synthetic else None,
    }
    (folder / "front.json").write_text(json.dumps(front), encoding="utf-8")
    (folder / "report.typ").write_text(
        Path(__file__).with_name("report.typ").read_text(encoding="utf-8") + body, encoding="utf-8"
    )
    fonts = [str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
    typst.compile(
        str(folder / "report.typ"), output=str(target), root=str(folder), font_paths=fonts, ignore_system_fonts=True
    )


def _markdown() -> Any:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def formula(content: str, options: dict[str, Any]) -> str:
        return f'<script type="math/tex{"; mode=display" if options["display_mode"] else ""}">{content}</script>'

    return (
        MarkdownIt("commonmark", {"html": False})
        .enable("table")
        .disable("image")
        .use(dollarmath_plugin, renderer=formula)
    )


def _as_html(page: Page, folder: Path) -> Iterator[str]:
    markdown = _markdown()
    for place, cell in enumerate(page.notebook.cells):
        if "html-only" in cell.metadata.get("tags", []):
            continue
        if cell.cell_type == "markdown":
            yield markdown.render(
                "# Summary\n" + cell.source.partition("\n")[2] if (page.name, place) == ("index", 0) else cell.source
            )
        for number, output in enumerate(cell.get("outputs", [])):
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{page.name}-{place}-{number}.png"
                (folder / name).write_bytes(base64.b64decode(data["image/png"]))
                caption = markdown.renderInline(cell.metadata.get("mystnb", {}).get("figure", {}).get("caption", ""))
                yield f'<figure><img src="{name}"><figcaption>{caption}</figcaption></figure>'
            elif "text/html" in data:
                yield re.sub(
                    r'<span class="table-number">.*?</span>|<a href="results/[^"]*" download>|(?<=\w)</a>(?=: )',
                    "",
                    data["text/html"],
                )
            elif text := data.get("text/plain") or output.get("text"):
                yield f"<pre>{html.escape(text)}</pre>"
