"""Lengths, grades and what they amount to."""

import math

METRES = {"m": 1.0, "ft": 0.3048}

# For each unit of grade: the unit of its content, and the content of one tonne (or m3) at a grade of 1.
CONTENT = {"%": ("t", 0.01), "g/t": ("kg", 0.001), "ppm": ("kg", 0.001), "ppb": ("kg", 1e-6), "g/m3": ("kg", 0.001)}

_WHOLE = {"%": 100.0, "g/t": 1e6, "ppm": 1e6, "ppb": 1e9}
_NEVER_NEGATIVE = {"btu/lb", "kcal/kg", "mj/kg", "kj/kg", "oz/t"}


def is_per_volume(unit: str) -> bool:
    """Whether values in this unit average by volume rather than by mass."""
    return unit.replace("³", "3").lower().endswith(("/m3", "/cm3", "/cc"))


def physical_bounds(unit: str) -> tuple[float, float]:
    """The least and the most that a value in this unit can be."""
    if unit in _WHOLE:
        return 0.0, _WHOLE[unit]
    if is_per_volume(unit) or unit.lower() in _NEVER_NEGATIVE:
        return 0.0, math.inf
    return -math.inf, math.inf
