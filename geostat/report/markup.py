"""Prose and tables as escaped HTML, which no later step reads as markup."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.io.files import read_text
from geostat.plot.labels import capitalised, significant

TABLE_NUMBER = '<span class="table-number"></span>'


@dataclass(frozen=True)
class Html:
    markup: str
    plain: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return self.plain


def text(value: object) -> str:
    """Escaped, also against the formula renderer, which looks for backslashes."""
    return html.escape(re.sub(r"[ \t\r\n]+", " ", str(value))).replace("\\", "\\<span></span>")


def say(*paragraphs: str | None, kind: str = "") -> Html:
    """Paragraphs for a page of the report. They stay text, whatever signs they hold; an empty one is left out.

    Examples
    --------
    >>> gs.report.say("Ash is <12 %.")._repr_html_()
    '<div class="prose "><p>Ash is &lt;12 %.</p></div>'
    """
    said = [paragraph for paragraph in paragraphs if paragraph]
    return Html(
        f'<div class="prose {kind}">{"".join(f"<p>{text(each)}</p>" for each in said)}</div>', "\n\n".join(said)
    )


def bullets(items: Iterable[object], otherwise: str = "", kind: str = "") -> Html:
    """A list for a page of the report, or the sentence `otherwise` if there are no items.

    Examples
    --------
    >>> gs.report.bullets([], otherwise="No hole is left out.")
    No hole is left out.
    """
    lines = [str(item) for item in items]
    if not lines:
        return say(otherwise)
    return Html(
        f'<div class="prose {kind}"><ul>{"".join(f"<li>{text(line)}</li>" for line in lines)}</ul></div>',
        "\n".join(lines),
    )


def links(targets: Mapping[str, str]) -> Html:
    """Files in the report's own folder, with what each holds."""
    items = "".join(
        f'<li><a href="{html.escape(to)}" download>{text(Path(to).name)}</a>: {text(what)}</li>'
        for to, what in targets.items()
    )
    return Html(f'<div class="prose"><ul>{items}</ul></div>', "\n".join(targets))


def cell_text(value: Any, figures: int = 3) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return significant(float(value), max(figures, 4 if 1000 <= abs(float(value)) < 1e5 else 0))
    return "–" if value is None or value is pd.NA else str(value)


def table(
    frame: pd.DataFrame,
    caption: str,
    *,
    index: str | None = None,
    names: Callable[[str], str] = str,
    otherwise: str = "",
    strong: Iterable[bool] = (),
) -> Html:
    """A numbered table for the report, rounded for display. An empty one gives the sentence `otherwise`.

    `index` is the heading under which the index is shown, its entries passed through `names`. `strong` marks bold rows.

    Examples
    --------
    >>> "<td style=\\"text-align:right\\">3.14</td>" in gs.report.table(pd.DataFrame({"Au": [3.14159]}), "Gold.").markup
    True
    """
    if frame.empty:
        return say(otherwise)
    if index is not None:
        frame = pd.concat(
            [pd.Series([names(each) for each in frame.index], name=index), frame.reset_index(drop=True)], axis=1
        )
    columns = [[cell_text(value) for value in frame.iloc[:, place].astype(object)] for place in range(frame.shape[1])]
    sides = [
        ' style="text-align:right"'
        if all(set(each) <= set("0123456789,.–−+<() %∞") for each in column)
        else ' style="text-align:left"'
        for column in columns
    ]
    head = "".join(
        f"<th{side}>{text(name if str(name)[1:2] in ' ' else capitalised(str(name)))}</th>"
        for name, side in zip(frame, sides, strict=True)
    )
    rows, bold = [], list(strong) or [False] * len(frame)
    for cells, is_bold in zip(zip(*columns, strict=True), bold, strict=True):
        shown = [
            f"<strong>{text(each)}</strong>" if is_bold or each in ("fails", "Not answered.") else text(each)
            for each in cells
        ]
        rows.append(
            "<tr>" + "".join(f"<td{side}>{each}</td>" for each, side in zip(shown, sides, strict=True)) + "</tr>"
        )
    markup = f"<table><caption>{TABLE_NUMBER}{text(caption)}</caption>"
    markup += f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    plain = pd.DataFrame(list(zip(*columns, strict=True)), columns=frame.columns).to_string(index=False)
    return Html(f'<div class="result-table">{markup}</div>', f"{caption}\n{plain}")


def authors_text(heading: str, path: Path) -> Html:
    """An author's Markdown, but with no raw HTML, directive or image, which could reach other files."""
    from markdown_it import MarkdownIt

    source = read_text(path)
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    parser.validateLink = lambda url: url.startswith(("http://", "https://", "mailto:"))  # type: ignore[method-assign]
    tokens = parser.parse(source)
    for token in tokens:
        if token.type.startswith("heading"):
            token.tag = f"h{min(max(int(token.tag[1]) + 1, 3), 6)}"
    body = parser.renderer.render(tokens, parser.options, {}).replace("\\", "\\<span></span>")
    return Html(f'<div class="prose"><h2>{text(heading)}</h2>{body}</div>', source)
