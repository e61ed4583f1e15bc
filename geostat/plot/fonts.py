"""Fonts of this machine for the letters that the bundled ones lack, such as Chinese and Thai."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font

from geostat.core.errors import listing

BUNDLED_FONTS = Path(mpl.get_data_path(), "fonts", "ttf")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "FULLWIDTH", "IDEOGRAPHIC")


@cache
def _bundled() -> frozenset[int]:
    return frozenset(FT2Font(str(BUNDLED_FONTS / "DejaVuSans.ttf")).get_charmap())


@cache
def _installed() -> dict[str, frozenset[int]]:
    """The letters of each file: the plain styles first, and of those the fullest."""
    found, order = {}, {}
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):
            if (font := FT2Font(path)).scalable:
                found[path] = frozenset(font.get_charmap())
                order[path] = font.style_name not in ("Regular", "Book", "Medium"), -len(found[path]), path
    return {path: found[path] for path in sorted(found, key=order.__getitem__)}


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """The files that this text needs besides the bundled ones, and the letters that no font has."""
    lacking = {ord(letter) for letter in set(text) if letter.isprintable()} - _bundled()
    files = []
    for path, letters in _installed().items() if lacking else ():
        if lacking & letters:
            files.append(path)
            lacking -= letters
    return files, set(map(chr, lacking))


@cache
def _family(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name


def with_fallbacks(font: FontProperties, text: str) -> FontProperties:
    if text.isascii() or not (files := fonts_for(text)[0]):
        return font
    font = font.copy()
    font.set_family([*font.get_family(), *map(_family, files)])
    return font


def missing_fonts(letters: Iterable[str]) -> str:
    letters = sorted(letters)
    return (
        f"No font on this machine has {listing(letters, 8)}, so those letters print as boxes in the figures and the "
        f"PDF. Install {listing(dict.fromkeys(map(_font_with, letters)))}, and run the study again into a new folder."
    )


def _font_with(letter: str) -> str:
    script = unicodedata.name(letter, "SYMBOL").split()[0]
    if script in _EAST_ASIAN:
        return "Noto Sans CJK"
    return f"Noto Sans {script.title()}" if unicodedata.category(letter)[0] in "LMN" else "Noto Sans Symbols"
