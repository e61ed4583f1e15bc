"""What figures and tables call things."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from geostat.core.rounding import scaled_unit
from geostat.core.rounding import significant as significant

NOTICE_COLOUR = "#D55E00"
_ELEMENTS = "Ag Al Au Bi Ca Cd Co Cr Cu Fe Hg Li Mg Mn Mo Nb Ni P Pb Pd Pt S Sb Si Sn Ta Ti U W Zn Zr"
_PLAIN_WORDS = ("as", "at", "be", "in", "is", "no", "of", "on", "or", "to", "depth", "grade", "value")
_OXIDES = "Al2O3 CaO Cr2O3 Fe2O3 FeO K2O Li2O MgO MnO Na2O P2O5 SiO2 TiO2 U3O8 V2O5 WO3"
_FORMULAS = {each.lower(): each for each in f"{_ELEMENTS} {_OXIDES} CV LOI NSR".split()}


@dataclass(frozen=True)
class Labels:
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    length_unit: str = ""
    synthetic: bool = False
    in_plane: bool = False
    """x and y are those of a lens, so a map is a long section."""
    short_tons: bool = False
    metal_units: Mapping[str, str] = field(default_factory=dict)
    basis: str = ""
    """Of the tonnes' moisture."""

    def marked(self, note: str) -> str:
        return f"Synthetic data. {note}" if self.synthetic else note

    def name(self, variable: str) -> str:
        """As it stands within a sentence."""
        return self.names.get(variable, variable.replace("_", " "))

    def within(self, message: str) -> str:
        """The library's message, with each variable as the report calls it. Keys and quoted text stay as they are."""
        message = (
            message.replace(" in plan", " in the plane") if self.in_plane and " in plane" not in message else message
        )
        names = "|".join(re.escape(name) for name in self.names if len(name) > 1 and name not in _PLAIN_WORDS)
        found = rf"(?<![\w.`'\"/-])({names})(?![\w`'\"/-]|\.\w)"
        return re.sub(found, lambda each: self.names[each[1]], message) if names else message

    def title(self, variable: str) -> str:
        return capitalised(self.name(variable))

    def __call__(self, variable: str) -> str:
        """With its unit, for an axis or a heading."""
        return with_unit(self.title(variable), self.units.get(variable, ""))

    def contained(self, metal: str) -> str:
        return f"Contained {self.name(metal)}"

    def of_column(self, name: str) -> str:
        """The unit of a column of the block model."""
        return "t" if name.startswith("tonnes") else self.unit(re.sub("_(p05|p95|kriged|error)$", "", name))

    def unit(self, variable: str) -> str:
        return self.units.get(variable, "").split(",")[0].replace("m3", "m³")

    def length(self, text: str) -> str:
        return with_unit(text, self.length_unit)

    def rock_unit(self, tonnes: float) -> tuple[str, float]:
        """As `mass_unit`, in the statement's own tons."""
        return scaled_unit(tonnes, "st" if self.short_tons else "t")

    def axis(self, axis: str) -> str:
        names = ("Along strike", "Up dip") if self.in_plane else ("Easting", "Northing")
        return self.length((*names, "Elevation")["xyz".index(axis)])

    def with_grades(self, grades: Mapping[str, Any]) -> Labels:
        """With the units of any that a chapter added."""
        return replace(self, units={**{name: grade.unit for name, grade in grades.items()}, **self.units})

    def accumulating(self, grades: Iterable[str]) -> Labels:
        names = {name: f"{self.name(name)} × thickness" for name in grades}
        return replace(
            self,
            names={**self.names, **names},
            units={**self.units, **{n: f"{self.unit(n)}·{self.length_unit}" for n in names}},
        )


of_the_chapter: list[Callable[[], Labels]] = []
"""While a chapter is open, what gives its labels."""


def labels_for(about: Mapping[Any, Any]) -> Labels:
    """For a result that shows itself, from what it knows as a table's `attrs` would, and from any open chapter."""
    own = Labels({}, about.get("units", {}), about.get("length_unit", ""), about.get("synthetic", False))
    if of_the_chapter:
        labels = of_the_chapter[0]()
        own = replace(labels, units={**own.units, **labels.units})
    return own.accumulating(about.get("accumulated", ()))


def trade_name(variable: str) -> str:
    """As a report spells it: Cu for cu, and SiO2 for sio2."""
    return " ".join(_FORMULAS.get(word.lower(), word) for word in variable.split("_"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit.replace('m3', 'm³')})" if unit else text


def money_unit(amount: float, currency: str) -> tuple[str, float]:
    name, size = ("million", 1e6) if amount >= 2e6 else ("thousand", 1e3) if amount >= 2e3 else ("", 1.0)
    return f"{name} {currency}".strip() or "money", size


def sizes(values: Sequence[float]) -> str:
    return " × ".join(f"{value:,.6g}" for value in values)


def length(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.10g}"
