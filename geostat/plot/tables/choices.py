"""The arguments of a call, as a line that reads like the keys of a study."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geostat.plot.tables.markup import Html, say

_MOST_ITEMS = 12


def in_words(arguments: Mapping[str, Any]) -> Html:
    """Without the places of files, which tell of this machine."""
    shown = {name: value for name, value in arguments.items() if not isinstance(value, Path) and "digest" not in name}
    return say(" ".join(f"{name}: {_text(value)}." for name, value in shown.items()), kind="notes")


def _text(value: Any) -> str:
    match value:
        case None:
            return "not set"
        case bool():
            return str(value).lower()
        case float() | np.floating():
            return f"{value:.6g}" if math.isfinite(value) else "none"
        case str() | int():
            return str(value)
        case shapely.Geometry():
            return "a polygon"
        case Path():
            return value.name
        case Mapping() | list() | tuple() if not value:
            return "none"
        case Mapping():
            return "{" + ", ".join(f"{name}: {_text(part)}" for name, part in value.items()) + "}"
        case list() | tuple() if len(value) <= _MOST_ITEMS:
            return f"[{', '.join(map(_text, value))}]"
    if is_dataclass(value):
        parts = ((field, getattr(value, field.name)) for field in fields(value) if field.init)
        given = {field.name: part for field, part in parts if field.default is MISSING or part is not field.default}
        return _text(given) if given else "the default"
    return "from the data"
