"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from geostat.arrays import Array

Decimal = Literal[".", ","]

MISSING_WORDS = {
    "",
    "-",
    "--",
    "—",
    "–",
    ".",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "ns",
    "n.s.",
    "nr",
}
MISSING_NUMBERS = (-99.0, -999.0, -9999.0, -99999.0, -999.25)
_HUGE = 1e20

_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"
_PLAIN = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED % other})(?:{re.escape(mark)}\d*)?|{re.escape(mark)}\d+)(?:e[+-]?\d+)?"
    )
    for mark, other in ((".", "[, ']"), (",", "[. ']"))
}
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "≤": "<", "≥": ">"}
)


class Numbers(NamedTuple):
    """A column of text as numbers, and what was odd about each cell. NaN is missing or unreadable."""

    values: Array
    unreadable: Array
    ambiguous: Array
    below: Array
    above: Array


def _bare(text: str) -> tuple[str, str]:
    """A cell without its decoration, and its < or > sign."""
    text = text.translate(_LOOKALIKES).lower().strip().removeprefix("'").removesuffix("%").strip()
    sign = text[:1] if text[:1] in "<>" else ""
    return text.lstrip("<>= ") if sign else text, sign


def _readings(text: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can make sense of it."""
    return {
        mark: float(re.sub(rf"[ '{'.,'.replace(mark, '')}]", "", text).replace(",", "."))
        for mark, pattern in _PLAIN.items()
        if pattern.fullmatch(text)
    }


def is_number(text: str) -> bool:
    return bool(_readings(_bare(text)[0]))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be read with: 1,5 shows a decimal comma, where 1,500 shows nothing."""
    readings = (_readings(_bare(text)[0]) for text in cells if "," in text or "." in text)
    return {next(iter(reading)) for reading in readings if len(reading) == 1}


def parse_numbers(cells: pd.Series, decimal: str | None, missing: Collection[str | float]) -> Numbers:
    """`decimal` settles cells such as 1,500 where the rest of the column does not."""
    which, distinct = pd.factorize(cells)
    texts = distinct.tolist()
    words = MISSING_WORDS | {code.lower() for code in missing if isinstance(code, str)}
    values, flags = np.full(len(texts), np.nan), np.zeros((4, len(texts)), bool)
    shown = decimal_marks(texts[:5000])
    mark = shown.pop() if len(shown) == 1 else None if shown else decimal
    for i, text in enumerate(texts):
        if text.lower() in words:
            continue
        bare, sign = _bare(text)
        readings = _readings(bare)
        options = {readings[mark]} if mark in readings else set(readings.values())
        flags[:, i] = not options, len(options) > 1, sign == "<", sign == ">"
        if len(options) == 1:
            values[i] = options.pop()
    values[(np.abs(values) >= _HUGE) | np.isin(values, [code for code in missing if not isinstance(code, str)])] = (
        np.nan
    )
    return Numbers(values[which], *flags[:, which])
