"""Prose and tables as escaped HTML, which no later step reads as markup."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import significant
from geostat.plot.labels import capitalised
from geostat.plot.tables.table_data import Mass, TableData
from geostat.plot.tables.table_layout import Table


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
    return Html(f'<div class="prose "><ul>{items}</ul></div>', "\n".join(targets))


def _cell(value: Any) -> str | Mass:
    return value if isinstance(value, Mass) else cell_text(value)


def cell_text(value: Any, figures: int = 3) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return significant(float(value), figures)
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
    if index is not None and list(frame.index) != [ALL_DOMAINS]:
        frame = pd.concat(
            [pd.Series([names(each) for each in frame.index], name=index), frame.reset_index(drop=True)], axis=1
        )
    columns = [[_cell(value) for value in frame.iloc[:, place].astype(object)] for place in range(frame.shape[1])]
    head = [str(name) if str(name)[1:2] in " " else capitalised(str(name)) for name in frame]
    rows = [list(row) for row in zip(*columns, strict=True)]
    data = TableData(str(caption), head, rows, list(map(bool, strong)) or [False] * len(rows))
    shown = data.printed()
    lines = [shown.head, *shown.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    plain = "\n".join(" ".join(map(str.rjust, line, widths)) for line in lines)
    # The report sets a table anew in each of its formats, from its data.
    markup = f'<div class="result-table" data-table="{html.escape(data.as_json())}">{table_markup(shown)}</div>'
    return Html(markup, f"{caption}\n{plain}")


def table_markup(shown: Table, number: str = "") -> str:
    places = range(len(shown.head))
    sides = [f' style="text-align:{"right" if shown.is_numeric(place) else "left"}"' for place in places]
    paddings = [shown.paddings(place) for place in places]

    def cell(row: int, place: int) -> str:
        words, padding = text(shown.rows[row][place]), paddings[place][row]
        words = f"<strong>{words}</strong>" if shown.is_bold(row, place) else words
        padded = f" data-pad={padding}" if padding else ""
        return f"<td{sides[place]}{padded}>{words}</td>"

    head = "".join(f"<th{side}>{text(name)}</th>" for name, side in zip(shown.head, sides, strict=True))
    body = "".join(f"<tr>{''.join(cell(row, place) for place in places)}</tr>" for row in range(len(shown.rows)))
    caption = f"<caption>{number}{text(shown.caption)}</caption>"
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def facts(sentence: str, caption: str, row: Mapping[str, Any]) -> Html:
    """A domain's figures, as a sentence. Where there are several domains, they are a row of one table instead."""
    data = TableData(caption, list(row), [list(map(_cell, row.values()))], [False])
    said = say(sentence)
    return Html(said.markup.replace('">', f'" data-row="{html.escape(data.as_json())}">', 1), said.plain)
