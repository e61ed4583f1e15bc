"""What the library raises and warns."""

import difflib
import warnings
from collections.abc import Iterable
from typing import Literal

Severity = Literal["error", "warning", "note"]


class InputError(ValueError):
    """Input that cannot be used. The message names the file, row, hole or key, and says what to do."""


class GeostatWarning(UserWarning):
    """A doubtful choice, or an adjustment made to go on. A study lists it among its findings, under `code`."""

    def __init__(self, message: str, code: str = "warning", severity: Severity = "warning") -> None:
        super().__init__(message)
        self.code, self.severity = code, severity


def warn(code: str, message: str) -> None:
    warnings.warn(GeostatWarning(message, code), stacklevel=3)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_lower_case = {str(option).lower(): str(option) for option in known}
    if nearest := difflib.get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {listing(by_lower_case.values(), most=20)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as they are listed in a sentence: "a, b and c"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
