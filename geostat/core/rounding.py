"""Numbers and tonnes as a reader is given them."""

from __future__ import annotations

import math

from geostat.core.units import SOLD_BY


def significant(value: float, figures: int = 3) -> str:
    """Rounded for display, with thousands separated."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    rounded = float(f"{value:.{figures}g}")
    if abs(rounded) < 1e-4:
        return "0" if abs(rounded) < 1e-9 else "<0.0001" if rounded > 0 else ">−0.0001"
    return f"{rounded:,.{max(figures - 1 - math.floor(math.log10(abs(rounded))), 0)}f}".replace("-", "−")


def mass_unit(tonnes: float) -> tuple[str, float]:
    """The unit that suits so many tonnes, and its size."""
    return scaled_unit(tonnes, "t")


def scaled_unit(tonnes: float, unit: str) -> tuple[str, float]:
    """That unit, or thousands or millions of it, with its size in tonnes."""
    count = tonnes / SOLD_BY[unit] if unit not in ("kg", "g") else 0
    prefix, times = ("M", 1e6) if count >= 2e6 else ("k", 1e3) if count >= 2e3 else ("", 1.0)
    return prefix + unit, times * SOLD_BY[unit]


def mass(tonnes: float, like: float | None = None) -> str:
    unit, size = mass_unit(tonnes if like is None else like)
    return f"{significant(tonnes / size)} {unit}"
