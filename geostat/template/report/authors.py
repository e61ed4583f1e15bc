"""An author's own Markdown, with its images. Nothing in it can reach another file, or run."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

from geostat.plot.canvas import WIDTH
from geostat.plot.tables.markup import Html, text
from geostat.template.study.report_files import authors_parser

_MOST_PIXELS, _LEAST_DPI = 2400, 96


@dataclass(frozen=True)
class Illustration:
    path: Path
    caption: str

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        """Upright, and without what a camera records, such as where it stood."""
        with Image.open(self.path) as source:
            image = ImageOps.exif_transpose(source).convert("RGBA")
        image.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
        flat, png = Image.new("RGB", image.size, "white"), io.BytesIO()
        flat.paste(image, mask=image)
        dpi = max(flat.width / WIDTH, _LEAST_DPI)
        flat.save(png, "png", dpi=(dpi, dpi))
        return png.getvalue(), {"caption": self.caption}

    def __repr__(self) -> str:
        return self.caption


def account(heading: str, source: str, images: Mapping[str, Path]) -> list[Html | Illustration]:
    """Each of the `images`, by its link, becomes a figure after the paragraph, list or table that holds it."""
    parser, parts = authors_parser(), list[Html | Illustration]()
    markup, block, figures = f"<h2>{text(heading)}</h2>", [], []
    for token in parser.parse(source):
        block.append(token)
        if token.type.startswith("heading"):
            token.tag = f"h{min(max(int(token.tag[1]) + 1, 3), 6)}"
        figures += _take_images(token.children or [], images)
        _disarm_links(token.children or [])
        if token.level == 0 and token.nesting <= 0:
            markup += parser.renderer.render(block, parser.options, {}).replace("\\", "\\<span></span>")
            if figures:
                parts += [Html(f'<div class="prose">{markup.replace("<p></p>", "")}</div>', source), *figures]
                markup = ""
            block, figures = [], []
    if markup:
        parts.append(Html(f'<div class="prose">{markup}</div>', source))
    return parts


def _take_images(children: list[Any], images: Mapping[str, Path]) -> list[Illustration]:
    found = []
    for each in (each for each in children if each.type == "image"):
        words = "".join(part.content or (" " if part.type.endswith("break") else "") for part in each.children or ())
        caption, path = words or each.attrs.get("title", ""), images.get(each.attrs["src"])
        found += [Illustration(path, caption or "The author's figure.")] if path else []
        each.type, each.content = "text", "" if path else f"[Image not shown: {caption or 'no caption'}]"
    return found


def _disarm_links(children: list[Any]) -> None:
    """Only web and mail addresses stay links. Any other keeps its words."""
    is_kept = True
    for each in children:
        if each.type == "link_open":
            is_kept = each.attrs["href"].startswith(("http://", "https://", "mailto:"))
        if each.type in ("link_open", "link_close") and not is_kept:
            each.type, each.content = "text", ""
