"""How a database is to be read, and what to do about each kind of error in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from geostat.core.statistics.arguments import MISSING_NUMBERS


@dataclass(frozen=True)
class Repairs:
    """An `error` stops the study, and `ask` warns, until its setting says what to do. Every repair is a finding."""

    duplicate_holes: Literal["error", "first", "last"] = "error"
    duplicate_samples: Literal["error", "first", "last", "average"] = "error"
    overlaps: Literal["error", "trim", "exclude"] = "error"
    reversed_intervals: Literal["error", "swap", "exclude"] = "error"
    beyond_hole: Literal["error", "keep", "exclude"] = "error"
    unknown_holes: Literal["error", "exclude"] = "error"
    incomplete_rows: Literal["error", "exclude"] = "error"
    impossible_angles: Literal["error", "exclude"] = "error"
    unread_directions: Literal["error", "vertical"] = "error"
    swapped_coordinates: Literal["error", "swap", "keep"] = "error"
    geographic_coordinates: Literal["error", "keep"] = "error"
    stray_holes: Literal["error", "keep", "exclude"] = "error"
    unknown_units: Literal["error", "ignore"] = "error"
    unlikely_values: Literal["error", "keep"] = "error"
    negative_grades: Literal["error", "below_detection"] = "error"
    unreadable_values: Literal["error", "missing"] = "error"
    impossible_values: Literal["error", "missing"] = "error"
    wrong_sums: Literal["error", "close", "missing"] = "error"
    mixed_decimals: Literal["ask", "decimals", "keep"] = "ask"
    mixed_units: Literal["ask", "convert", "keep"] = "ask"
    zeros: Literal["ask", "missing", "keep"] = "ask"
    swapped_angles: Literal["ask", "swap", "keep"] = "ask"
    two_datums: Literal["ask", "lower", "raise", "keep"] = "ask"
    depths_as_heights: Literal["ask", "negate", "keep"] = "ask"
    late_surveys: Literal["ask", "daughters", "keep"] = "ask"
    nested_samples: Literal["finest", "whole"] = "finest"


@dataclass(frozen=True)
class AssayColumn:
    """A column of measurements, to be read in `unit`. `scale` multiplies what is read, in place of any conversion."""

    column: str | Sequence[str] | None = None
    """Of several, each row takes the first that has a value."""
    unit: str = ""
    bounds: tuple[float, float] = (-float("inf"), float("inf"))
    scale: float | None = None
    is_stated: bool = False
    """The study says that the table is in `unit`, so any other is a contradiction."""


@dataclass(frozen=True)
class Rules:
    variables: Mapping[str, AssayColumn]
    length_unit: str = "m"
    missing: Sequence[str | float] = MISSING_NUMBERS
    below_detection: Literal["half", "limit", "zero", "missing"] = "half"
    dip_down: Literal["negative", "positive"] | None = None
    abandoned: Sequence[str] = ()
    parts: Sequence[str] = ()
    total: float = 100.0
    sum_tolerance: float = 2.0
    repairs: Repairs = field(default_factory=Repairs)
    crs: str | None = None
    weighted_by: Mapping[str, str] = field(default_factory=dict)
    dip_from: Literal["horizontal", "vertical"] | None = None
    lost_core: Sequence[str] | None = None
