"""What the columns of a table are for, by the names that mining software gives them."""

import re
import unicodedata
from collections.abc import Iterable

ROLES = {
    "hole": "hole holeid bhid dhid drillhole drillholeid borehole boreholeid holename holeno holenumber dh pit pitid "
    "siteid well wellid",
    "x": "x easting east eastings xcollar collarx xcoord xcoordinate xlocation xloc xpt utme utmx utmeast",
    "y": "y northing north northings ycollar collary ycoord ycoordinate ylocation yloc ypt utmn utmy utmnorth",
    "z": "z elevation elev rl zcollar collarz zcoord zcoordinate zlocation zloc zpt collarrl collarelevation",
    "length": "maxdepth totaldepth enddepth finaldepth holedepth eoh eohdepth td depth length",
    "at": "at depth surveydepth sdepth distance md measureddepth",
    "azimuth": "azimuth azim azi az brg bearing collarazimuth collarazi holeazimuth trueazimuth azimuthtrue",
    "dip": "dip inclination incl inc collardip holedip",
    "from": "from depthfrom fromdepth sampfrom samplefrom mfrom geolfrom top",
    "to": "to depthto todepth sampto sampleto mto geolto bottom base",
    "lithology": "lithology lith litho lithcode lithocode lithologycode rock rocktype rockcode geology seam code",
    "thickness": "thickness thick seamthickness",
    "depth": "depth roofdepth depthtoroof overburden",
    "longitude": "longitude lon long lng",
    "latitude": "latitude lat",
}
_SAME_VARIABLE = [
    {"volatilematter", "volatiles", "vm"},
    {"fixedcarbon", "fc"},
    {"calorificvalue", "cv"},
    {"sulphur", "sulfur"},
]
_UNITS = "m|ft|feet|foot|meters?|metres?|pct|percent|ppm|ppb|gpt|deg|degrees"
_UNIT_SUFFIX = re.compile(rf"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(%)|(?:\s+in\s+|[\s_]+)({_UNITS}))\s*$", re.IGNORECASE)
_SPELLED_UNITS = {"feet": "ft", "foot": "ft", "pct": "%", "percent": "%", "gpt": "g/t", "ppm": "g/t", "wt%": "%"}


def tidy(text: str) -> str:
    """Text with one kind of space, none at the ends, and accents in one form."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def name_key(name: str) -> str:
    """Names of holes and codes match whatever their case and spaces."""
    return tidy(name).replace(" ", "").casefold()


def header_key(header: str) -> str:
    return re.sub(r"[\W_]+", "", tidy(header)).casefold()


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of a header such as "ASH (%)" or "from_ft"."""
    match = _UNIT_SUFFIX.search(header)
    return (
        (header[: match.start()], next(filter(None, match.groups()), "")) if match and match.start() else (header, "")
    )


def standard_unit(unit: str) -> str:
    unit = tidy(unit).strip("()[] ").lower()
    return "m" if re.fullmatch("met(er|re)s?", unit) else _SPELLED_UNITS.get(unit, unit)


def with_role(headers: Iterable[str], role: str) -> list[str]:
    """The headers that could have this role. `depth` and `length` yield to anything more specific."""
    spellings = ROLES[role].split()
    found = [header for header in headers if header_key(split_unit(header)[0]) in spellings]
    vague = {"depth", "length", "code", "seam", "top", "base", "bottom", "distance", "pit"} - {role}
    return [header for header in found if header_key(split_unit(header)[0]) not in vague] or found


def with_name(headers: Iterable[str], name: str) -> list[str]:
    """The headers that could be this name: as written, else in any case, else without a unit or a description."""
    headers, key = list(headers), header_key(name)
    same = next((group for group in _SAME_VARIABLE if key in group), {key})
    return (
        [header for header in headers if header == tidy(name)]
        or [header for header in headers if header_key(header) == key]
        or [header for header in headers if header_key(split_unit(header)[0]) in same]
        or [header for header in headers if header_key(header.split(" variable,")[0]) == key]
    )


def is_known(header: str) -> bool:
    return any(with_role([header], role) for role in ROLES)
