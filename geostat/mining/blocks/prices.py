"""From prices, recoveries and payable shares to the weights of a sum."""

from collections.abc import Mapping
from dataclasses import replace

from geostat.core.errors import InputError
from geostat.core.units import SOLD_BY, content, unit_of
from geostat.mining.blocks.deposit import Deposit


def weight_of(unit: str, price: float, per: str, recovery: float = 1.0, payable: float = 1.0) -> float:
    """What one unit of this grade is worth, in a tonne of rock or, if the grade is by volume, in a cubic metre."""
    if (known := unit_of(unit)) is None or content(unit) is None:
        raise InputError(f"A price needs a grade in a unit such as %, g/t, oz/t or g/m3; got {unit!r}.")
    return known.size / SOLD_BY[per] * price * recovery * payable


def is_money(unit: str) -> bool:
    """As against a metal equivalent."""
    return unit_of(unit) is None and unit.strip().lower().endswith(("/t", "/tonne", "/m3", "/m³"))


def at_prices(deposit: Deposit, factor: float) -> Deposit:
    """With every value of the rock times a factor."""
    weights: dict[str, Mapping[str, float]] = {
        name: deposit.derived.get(name, {name: 1.0}) for name, grade in deposit.grades.items() if is_money(grade.unit)
    }
    scaled = {name: {part: factor * weight for part, weight in each.items()} for name, each in weights.items()}
    return replace(deposit, derived={**deposit.derived, **scaled})
