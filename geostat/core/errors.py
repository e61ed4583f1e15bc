"""What the library raises and warns."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable
from typing import Literal

Severity = Literal["error", "warning", "note"]


class InputError(ValueError):
    """Input that cannot be used. The message names the file, row, hole or key, and says what to do.

    Examples
    --------
    >>> gs.grade_tonnage(xr.DataArray([1.0]), tonnes=-5)
    Traceback (most recent call last):
    geostat.core.errors.InputError: Every block with a grade needs tonnes of zero or more.
    """


class GeostatWarning(UserWarning):
    """A doubtful choice, or an adjustment made to go on. A study lists it among its findings, under `code`.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", gs.GeostatWarning)  # stop at any doubt  # doctest: +SKIP
    """

    def __init__(self, message: str, code: str = "warning", severity: Severity = "warning") -> None:
        super().__init__(message)
        self.code, self.severity = code, severity


def warn(code: str, message: str, severity: Severity = "warning") -> None:
    """It points at the caller's own line, not at one of ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("geostat", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(GeostatWarning(message, code, severity), stacklevel=level)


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


def require_choice(value: str, choices: Collection[str], what: str) -> str:
    if value not in choices:
        raise InputError(f"{value!r} is no {what}. {suggestion(value, choices)}")
    return value
