"""The units that are known: how people spell them, how they convert, and what a grade in each amounts to."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

LENGTH, GRADE, PER_VOLUME, ANGLE, ENERGY = "length", "grade", "mass per volume", "angle", "calorific value"
PER_MASS = "tonnage factor"


class Unit(NamedTuple):
    name: str
    quantity: str
    size: float
    """In m, parts of the whole, t/m3, m3/t, degrees or MJ/kg."""


_FOOT, _POUND, _TROY_OUNCE = 0.3048, 0.45359237, 0.0311034768
_SHORT_TON = 2000 * _POUND
# Each unit's name, its size, and its other spellings in the form that `_key` gives them.
_KNOWN = {
    LENGTH: (
        ("mm", 0.001, "millimeter millimetre milimetro millimetro мм"),
        ("cm", 0.01, "cms centimeter centimetre centimetro zentimeter см"),
        ("dm", 0.1, "decimeter decimetre"),
        ("m", 1.0, "meter metre metro me mn mts mtr masl mamsl mrl mahd mbgl mbgs "
         "msnm msnmm mnn mnhn mngf м метр метры метров"),
        ("km", 1000.0, "kilometer kilometre kilometro км"),
        ("in", 0.0254, 'ins inch inches " ″ pulg pulgada polegada pol pouce zoll дюйм дюймы'),
        ("ft", _FOOT, "feet foot ' ′ ift intlft ftintl internationalfeet internationalfoot fasl ftasl ftamsl ftmsl "
         "ftbgs pie pes pied fuss фут футы"),
        ("US ft", 1200 / 3937, "ftus usfeet usfoot footus feetus sft usft ussft surveyft surveyfeet surveyfoot "
         "ussurveyft ussurveyfeet ussurveyfoot"),
        ("yd", 3 * _FOOT, "yds yard"),
    ),
    GRADE: (
        ("%", 0.01, "pct pc perc percent percentage wt% %wt wtpct %w/w %m/m mass% "
         "porcentaje porcento pourcent prozent"),
        ("‰", 0.001, "permil permille"),
        ("kg/t", 0.001, "g/kg mg/g кг/т"),
        ("g/t", 1e-6, "gpt gt gm/t gr/t gr/ton g/ton g/tonne g/mt g/tm gram/tonne grams/tonne г/т"),
        ("ppm", 1e-6, "mg/kg ug/g мг/кг"),
        ("ppb", 1e-9, "ug/kg mg/t ng/g мг/т"),
        ("oz/t", _TROY_OUNCE / _SHORT_TON, "opt ozt opst oz/ton oz/st oz/tc oz/shortton ozt/ton toz/ton troyoz/ton "
         "ounce/ton ounces/ton ouncesaton ounces/shortton troyounces/ton troyounces/shortton"),
        ("oz/tonne", _TROY_OUNCE / 1000, "oz/mt oz/tm oz/metricton ounce/tonne ounces/tonne"),
        ("dwt/ton", _TROY_OUNCE / 20 / _SHORT_TON, "dwt/t dwt/st"),
        ("lb/ton", 1 / 2000, "lb/st lbs/ton lbs/st"),
        ("fraction", 1.0, "frac massfraction"),
    ),
    PER_VOLUME: (
        ("t/m3", 1.0, "tm3 tonne/m3 tonnes/m3 mt/m3 т/м3"),
        ("g/cm3", 1.0, "g/cc gcc gm/cc gr/cc gr/cm3 gm/cm3 g/ml kg/l kg/dm3 г/см3"),
        ("kg/m3", 0.001, "g/l кг/м3"),
        ("lb/ft3", _POUND / 1000 / _FOOT**3, "pcf lbs/ft3 lb/cf lbs/cf lbm/ft3 pounds/ft3"),
        ("g/m3", 1e-6, "gm/m3 gr/m3 g/bcm г/м3"),
        ("mg/m3", 1e-9, "мг/м3"),
        ("oz/yd3", _TROY_OUNCE / 1000 / (3 * _FOOT) ** 3, "oz/cy oz/bcy"),
    ),
    PER_MASS: (
        ("m3/t", 1.0, "m3/tonne"),
        ("ft3/ton", _FOOT**3 / _SHORT_TON * 1000, "ft3/t ft3/st ft3/shortton cf/ton cf/t cf/st cft/ton cuft/ton cuft/t "
         "cuft/st cubicfeet/ton cubicfeet/shortton"),
        ("ft3/long ton", _FOOT**3 / (2240 * _POUND) * 1000, "ft3/lt cuft/lt cuft/longton cubicfeet/longton"),
        ("ft3/tonne", _FOOT**3, "cuft/tonne cubicfeet/tonne"),
    ),
    ANGLE: (
        ("degrees", 1.0, "° o deg degs degree dd decimaldegree grado grau degre град градус градусы"),
        ("radians", 180 / math.pi, "rad rads radian radianes radiano рад"),
        ("gon", 0.9, "gons grad grads gradian neugrad"),
    ),
    ENERGY: (
        ("MJ/kg", 1.0, "gj/t kj/g мдж/кг"),
        ("kJ/kg", 0.001, "j/g кдж/кг"),
        ("kcal/kg", 0.0041868, "cal/g ккал/кг"),
        ("Btu/lb", 0.002326, "btu btu/lbs"),
    ),
}  # fmt: skip


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    """One form for g/cm³, g cm-3, G_CM3 and g per cubic cm."""
    text = text.replace("″", '"').replace("Mg/m", "t/m").replace("Mg m", "t m")
    text = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u").replace("−", "-")
    text = re.sub(r"[\u0300-\u036f^]", "", text).strip(" ()[].")
    text = re.sub(r"(?<![a-z])(?:cubic|cu)[ ._]*(m|cm|ft|yd|metre|meter|foot|feet|yard)s?$", r"\g<1>3", text)
    text = re.sub(r"(metre|meter|foot|feet|yard)3$", lambda m: {"m": "m3", "f": "ft3", "y": "yd3"}[m[1][0]], text)
    text = re.sub(r"^(\w+)[ .·*]+([^\W\d]+)-([13])$", lambda m: f"{m[1]}/{m[2]}{m[3].strip('1')}", text)
    return re.sub(r"[\s._-]+", "", re.sub(r"(?<=\w)[\s_]+per[\s_]+(?!cent|mil)", "/", text))


UNITS = {name: Unit(name, quantity, size) for quantity, rows in _KNOWN.items() for name, size, _ in rows}
_SPELLED = {
    key: UNITS[name] for rows in _KNOWN.values() for name, _, more in rows for key in (_key(name), *more.split())
}
# Databases allow no slash in a column's name.
_SPELLED = {key.replace("/", ""): unit for key, unit in _SPELLED.items() if len(key) > 3} | _SPELLED

METRES = {name: UNITS[name].size for name in ("m", "ft")}
"""The units that a study's own lengths can be in."""
SOLD_BY = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": _POUND / 1000, "oz": _TROY_OUNCE / 1000, "st": _SHORT_TON / 1000}
"""Masses in tonnes. The ounce is troy, and `st` is the short ton."""


def unit_of(text: str) -> Unit | None:
    """The unit that this text spells, if it is known.

    Examples
    --------
    >>> unit_of("g cm-3").name, unit_of("Feet").name, unit_of("cubits")
    ('g/cm3', 'ft', None)
    """
    key = _key(text)
    return _SPELLED.get(key) or (_SPELLED.get(key[:-1]) if len(key) > 3 and key.endswith("s") else None)


def factor(written: str, wanted: str) -> float | None:
    """What turns values in one unit into the other; None if either is unknown, or they measure different things."""
    first, second = unit_of(written), unit_of(wanted)
    if first and second:
        return first.size / second.size if first.quantity == second.quantity else None
    return 1.0 if _key(written) == _key(wanted) else None


def reciprocal_factor(written: str, wanted: str) -> float | None:
    """What is divided by a tonnage factor to give a density; None for any other two units."""
    first, second = unit_of(written), unit_of(wanted)
    if first and second and (first.quantity, second.quantity) == (PER_MASS, PER_VOLUME):
        return 1 / (first.size * second.size)
    return None


def is_a(unit: str, quantity: str) -> bool:
    return (known := unit_of(unit)) is not None and known.quantity == quantity


def names_of(quantity: str) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.quantity == quantity]


def likely_unit(value: float, unit: str, most: float, candidates: Sequence[str]) -> str | None:
    """The first candidate in which this value would be no more than `most` of `unit`."""
    ratios = {candidate: factor(candidate, unit) for candidate in candidates}
    return next((candidate for candidate, ratio in ratios.items() if ratio and value * ratio <= most), None)


def are_of_one_system(first: str, second: str) -> bool:
    """Whether two lengths are both metric, or both not."""
    return UNITS[first].name.endswith("m") == UNITS[second].name.endswith("m")


def rounded_length(length: float, metres: float) -> float:
    """To two figures in metres, so that a model in feet gets the very same default. `metres` is the unit."""
    return float(f"{length * metres:.2g}") / metres


def content(unit: str) -> tuple[str, float] | None:
    """For a unit of grade: the unit of its metal, and the metal in one tonne (or m3) at a grade of 1."""
    known = unit_of(unit)
    if not known or not (known.quantity == GRADE or (known.quantity == PER_VOLUME and known.size < 1e-3)):
        return None
    return ("t", known.size) if known.size >= 0.01 else ("kg", float(f"{1000 * known.size:.12g}"))


def is_per_volume(unit: str) -> bool:
    """Whether values in this unit average by volume rather than by mass."""
    return is_a(unit, PER_VOLUME) or _key(unit).endswith(("/m3", "/cm3", "/cc"))


def physical_bounds(unit: str) -> tuple[float, float]:
    """The minimum and the maximum that a value in this unit can be."""
    known = unit_of(unit)
    if known and known.quantity == GRADE:
        return 0.0, float(f"{1 / known.size:.12g}")
    return (0.0, math.inf) if is_per_volume(unit) or is_a(unit, ENERGY) else (-math.inf, math.inf)
