"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.units import unit_of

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
    *("s/d", "s/m", "k.a.", "н/д", "nodata", "no data", "<null>", "(null)"),
}
_HUGE = 1e20
_OF_ONE_DIGIT = [int(sign + digit * count) for sign in "+-" for digit in "5678" for count in range(4, 8)]

_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"
_PLAIN = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED % other})(?:{re.escape(mark)}\d*)?|{re.escape(mark)}\d+)(?:e[+-]?\d+)?"
    )
    for mark, other in ((".", "[, ']"), (",", "[. ']"))
}
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
# A letter o after digits is more likely a mistyped zero than a sign for degrees.
_WITH_UNIT = re.compile(r"([<>= +-]*+[\d.,' ]*\d\.?(?:[eE][+-]?\d+)?+) *+(?![oO]$)([^\d.,].*)")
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
    coded: Array
    """It was a number that stands for no data."""
    units: Array
    """The name of the unit written in the cell, if any."""


def _bare(text: str) -> tuple[str, str, str]:
    """A cell without its decoration, its < or > sign, and its unit."""
    text, unit = text.translate(_LOOKALIKES).strip().removeprefix("'"), ""
    if (match := _WITH_UNIT.fullmatch(text)) and (known := unit_of(match[2])):
        text, unit = match[1], known.name
    text = text.lower().strip()
    sign = text[:1] if text[:1] in "<>" else ""
    return text.lstrip("<>= ") if sign else text, sign, unit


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


def settled_mark(shown: set[str], otherwise: str | None) -> str | None:
    """The one decimal mark that cells show. None if they show both."""
    if not shown:
        return otherwise
    return min(shown) if len(shown) == 1 else None


def parse_numbers(cells: pd.Series, decimal: str | None, missing: Collection[str | float]) -> Numbers:
    """`decimal` settles cells such as 1,500 where the rest of the column does not."""
    which, distinct = pd.factorize(cells)
    texts = distinct.tolist()
    words = MISSING_WORDS | {code.lower() for code in missing if isinstance(code, str)}
    values, flags = np.full(len(texts), np.nan), np.zeros((4, len(texts)), bool)
    units = np.full(len(texts), "", object)
    mark = settled_mark(decimal_marks(texts[:5000]), decimal)
    for i, text in enumerate(texts):
        if text.lower() in words:
            continue
        if mark == "." and _SIMPLE.fullmatch(text):
            values[i] = float(text)
            continue
        bare, sign, units[i] = _bare(text)
        readings = _readings(bare)
        options = {readings[mark]} if mark in readings else set(readings.values())
        flags[:, i] = not options, len(options) > 1, sign == "<", sign == ">"
        if len(options) == 1:
            values[i] = options.pop()
    coded = (np.abs(values) >= _HUGE) | np.isin(values, [code for code in missing if not isinstance(code, str)])
    values[coded] = np.nan
    unreadable, ambiguous, below, above = flags[:, which]
    return Numbers(values[which], unreadable, ambiguous, below, above, coded[which], units[which])


def look_like_codes(values: Array) -> Array:
    """Which are all nines, or all of another digit, or the end of a range of integers, as codes for no data are."""
    distinct = np.unique(values[np.abs(values) >= 99])
    nines = [each for each in distinct[np.abs(distinct).round() % 10 % 9 == 0] if set(f"{each:.10g}") <= set("-.9")]
    return np.asarray(np.isin(values, [*nines, *_OF_ONE_DIGIT, 32767, 65535, 2147483647, -32767, -32768]))


def could_be_decimals(cells: pd.Series, values: Array) -> Array:
    """Cells such as 1.250 that were read as thousands, and are nearer to the rest of their column as decimals."""
    large = cells[values >= 1000].astype(str)
    if large.empty or large.str.contains(r"[.,].*[.,]").any():
        return np.zeros(len(cells), bool)
    grouped = cells.index.isin(large.index[large.str.fullmatch(r"\d{1,3}[.,]\d{3}")])
    others = values[~grouped & (values > 0)]
    if not (others % 1).any():
        return np.zeros(len(cells), bool)
    return np.asarray(grouped & (values > np.sqrt(1000) * np.median(others)))


def at_a_ceiling(values: Array) -> Array:
    """The highest value, if it is round and is repeated, as a method's upper limit is.

    >>> at_a_ceiling(np.array([120.0, 10000.0, np.nan, 10000.0])).tolist()
    [False, True, False, True]
    """
    highest = np.nanmax(values, initial=0)
    is_highest = np.isclose(values, highest)
    return np.asarray(is_highest & (is_highest.sum() > 1) & np.isclose(float(f"{highest:.1g}"), highest))
