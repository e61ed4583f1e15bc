"""How a study's variables add up, what they are worth, and what its rock weighs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.units import SOLD_BY, content, is_per_volume, unit_of
from geostat.mining.files.headers import header_key

Keeps = Literal["above", "below"]
_IMPURITIES = {"ash", "moisture", "sulphur", "sulfur", "totalsulphur", "totalsulfur", "totalmoisture", "phosphorus"}
_METALS = "ag al au co cr cu fe li mn mo ni pb pd pt sn ti u w zn cobalt copper gold iron lead nickel silver tin zinc"


@dataclass(frozen=True)
class Grade:
    unit: str = ""
    keeps: Keeps = "above"
    metal: bool = False
    is_density: bool = False
    weighted_by: str | None = None
    """The yield, in percent, of the product that it is a quality of."""

    @property
    def support(self) -> str:
        """What it is averaged by."""
        return self.weighted_by or ("volume" if self.is_density or is_per_volume(self.unit) else "tonnes")

    def support_in(self, means: Any, volume: str = "volume") -> Any:
        """How much of that there is, from tonnes, a `volume` and mean grades."""
        if self.weighted_by:
            return means["tonnes"] * np.nan_to_num(means[self.weighted_by])
        return means["tonnes" if self.support == "tonnes" else volume]

    @property
    def content(self) -> tuple[str, float] | None:
        """For a metal: the unit of its content, and the factor from grade times support."""
        return content(self.unit) if self.metal and not self.weighted_by else None


def in_order_of_support(grades: Mapping[str, Grade], names: Iterable[str]) -> list[str]:
    """Those of the names that are grades, after the yields that any of them needs."""
    names = [name for name in names if name in grades]
    return list(dict.fromkeys([*filter(None, (grades[name].weighted_by for name in names)), *names]))


def products(grades: Mapping[str, Grade]) -> dict[str, str]:
    """By yield: the column of its product's tonnes."""
    yields = list(dict.fromkeys(grade.weighted_by for grade in grades.values() if grade.weighted_by))
    return {name: "product_tonnes" if len(yields) == 1 else f"{name}_product_tonnes" for name in yields}


def grade_of(
    name: str, unit: str, *, keeps: Keeps | None = None, metal: bool | None = None, is_density: bool = False
) -> Grade:
    """What is not given follows from its name and its unit."""
    words, held = {header_key(name), *re.findall("[a-z]+", name.lower())}, content(unit)
    impurity = "free" not in words and not words.isdisjoint(_IMPURITIES)
    looks_like_metal = held is not None and not impurity and (held[0] == "kg" or name.lower() in _METALS.split())
    side: Keeps = keeps or ("below" if impurity or is_density else "above")
    return Grade(unit, side, looks_like_metal if metal is None else metal, is_density)


@dataclass(frozen=True)
class Density:
    """intercept + slope * variable, in t/m3; or its reciprocal, which is how ash and coal mix by mass."""

    intercept: float
    variable: str | None = None
    slope: float = 0.0
    reciprocal: bool = False

    def of(self, columns: Mapping[str, Any]) -> Any:
        line = self.intercept + self.slope * columns[self.variable] if self.variable else self.intercept
        if np.any(line <= 0):
            raise InputError(
                f"The density comes out at zero or less for some values of {self.variable}. Check model.density."
            )
        return 1 / line if self.reciprocal else line


@dataclass(frozen=True)
class TonnageModel:
    """What turns simulated values into tonnes. `metres` is the length unit."""

    grades: Mapping[str, Grade]
    density: Density
    metres: float = 1.0
    geometry: Sequence[str] = ()
    """Lengths such as depth, which average by area."""

    def amounts(self, values: Columns, ndim: int) -> Columns:
        """Cubic metres, tonnes and each grade times its support, for a unit of area (2-D) or of volume (3-D)."""
        shape = next(iter(values.values())).shape
        volume: Array = (values["thickness"] if ndim == 2 else np.ones(shape, np.float32)) * self.metres**3
        totals = {"volume": volume, "tonnes": volume * self.density.of(values)}
        for name in in_order_of_support(self.grades, self.grades):
            totals[name] = values[name] * totals[self.grades[name].support]
        return totals


def weight_of(unit: str, price: float, per: str, recovery: float = 1.0, payable: float = 1.0) -> float:
    """What one unit of this grade is worth, in a tonne of rock or, if the grade is by volume, in a cubic metre."""
    if (known := unit_of(unit)) is None or content(unit) is None:
        raise InputError(f"A price needs a grade in a unit such as %, g/t, oz/t or g/m3; got {unit!r}.")
    return known.size / SOLD_BY[per] * price * recovery * payable


def is_money(unit: str) -> bool:
    """As against a metal equivalent."""
    return unit_of(unit) is None and unit.strip().lower().endswith(("/t", "/tonne", "/m3", "/m³"))
