"""What a header says: the column's name, its role and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from geostat.core.units import unit_of
from geostat.mining.files.roles import ROLES

_SAME_VARIABLE = [
    {"volatilematter", "volatiles", "vm"},
    {"fixedcarbon", "fc"},
    {"calorificvalue", "cv"},
    {"sulphur", "sulfur"},
]
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_WORD = re.compile(r"""[^\s_,;:%‰°"']+|[%‰°"']""")
_JOINED_UNIT = re.compile(r"(?i)(?<=[a-z\d]{2})(ppm|ppb|pct|gpt)$|(?<=^[a-z])(ppm|ppb|pct)$|(?<=^a[ug])(opt|ozt)$")
_OF_A_LENGTH = re.compile(r"thk|thick|dep|elev|len|top|base|roof|floor|seam")
# Words that are units only between brackets, since they are other things too.
_ONLY_IN_BRACKETS = {
    "me",
    "mn",
    "o",
    "dd",
    "pol",
    "pes",
    "pie",
    "grado",
    "grau",
    "frac",
    "fraction",
    "btu",
    "dm",
    "yard",
    "metro",
}
# What people put between brackets that is no unit: a basis, a datum, a direction, a method.
_NO_UNIT = re.compile(
    r"""ad|adb|ar|arb|d|db|daf|dmmf|maf|gar|nar|gad|dry|wet|air|dried|as|received|rec|basis|ash|free|in|situ|insitu|raw|
    gross|net|total|tot|bulk|rel|relative|sg|rd|washed|clean|bs|bh|seco|seca|base|wf|waf|roh|cut|uncut|capped|final|best|
    avg|average|mean|calc|calculated|measured|est|estimated|corrected|adj|original|orig|preferred|pref|lab|field|comp|
    utm|wgs|mga|gda|agd|amg|nad|navd|ngvd|etrs|sirgas|sad|psad|ed|sk|pulkovo|arc|ntf|osgb|bng|nztm|lambert|rgf|ngf|gk|dhdn|nn|nhn|epsg|lo|
    zone|zona|local|mine|grid|gps|dgps|rtk|state|plane|asl|amsl|msl|ahd|rl|bgl|bgs|above|below|sea|level|ground|surface|
    collar|roof|floor|top|bottom|seam|coal|ore|[xyznsew]|east|north|easting|northing|elevation|elev|depth|from|to|at|
    true|mag|magnetic|vertical|vert|horizontal|apparent|down|up|hole|downhole|md|tvd|ve|neg|negative|positive|dms|decimal|
    fa|icp|aas|aa|ms|oes|aes|xrf|leco|fire|assay|grade|gl|numeric|number|float|real|text|none|unitless|unit|units|na""",
    re.VERBOSE,
)
_MULTIPLIED = re.compile(r"(?i)/|\bper\b|\b[x×*] ?10|\b10{1,6}s?\b|'000|tenth|hundred|thousand")
_FEET_AND_INCHES = re.compile(r"(?i)(ft|feet)\W+(and )?in(s|ch|ches)?\b")


def tidy(text: str) -> str:
    """Text with one kind of space, none at the ends, and accents in one form."""
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def name_key(name: str) -> str:
    """Names of holes and codes match whatever their case and spaces."""
    return tidy(name).replace(" ", "").casefold()


def header_key(header: str) -> str:
    """Headers match whatever their case, accents and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", header)).casefold()


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """The name in a header, and its unit: by its usual name if it is known, and else as it was written.

    Examples
    --------
    >>> [split_unit(each) for each in ("Ash (% ad)", "from_feet", "Easting (UTM)", "Depth [cubits]")]
    [('Ash', '%'), ('from', 'ft'), ('Easting', ''), ('Depth', 'cubits')]
    """
    bare = tidy(_BRACKETED.sub(" ", header))
    if not bare:
        return header, ""
    bracketed = [written_unit(first or second) for first, second in _BRACKETED.findall(header)]
    known = [unit for unit in bracketed if unit_of(unit)]
    name, unit = (bare, "") if known and not bare.endswith("%") else _unit_among_words(bare)
    unit = next(filter(None, [*known, unit, *bracketed]), "")
    # To a German a Grad is a degree.
    is_english = any(header_key(name) in ROLES[role][0] for role in ("dip", "azimuth"))
    return name, "degrees" if unit == "gon" and not is_english and re.search(r"(?i)(?<!u)grad\W*$", header) else unit


def written_unit(text: str) -> str:
    """The unit in a pair of brackets or in a row of units. It is empty if the text only qualifies the column."""
    text = tidy(text).strip("()[] ")
    words = _WORD.findall(text)
    if known := unit_of(text):
        return known.name
    for start, stop in _runs(len(words)):
        known, rest = unit_of(" ".join(words[start:stop])), words[:start] + words[stop:]
        is_scaled = _MULTIPLIED.search(" ".join(rest)) or (start == 1 and words[0][0].isdigit())
        if known and words[start:stop] != ["in"] and not is_scaled and not _FEET_AND_INCHES.search(text):
            return known.name
    parts = re.findall(r"[^\W\d_]+", text.casefold().replace(".", ""))
    return text if _MULTIPLIED.search(text) or not all(map(_NO_UNIT.fullmatch, parts)) else ""


def _runs(count: int) -> list[tuple[int, int]]:
    """Of consecutive words: the longest first, and of those the last."""
    return [(start, start + size) for size in range(min(count, 5), 0, -1) for start in range(count - size, -1, -1)]


def _unit_among_words(header: str) -> tuple[str, str]:
    spaced = _JOINED_UNIT.sub(r" \g<0>", header)
    spaced = re.sub(r"(?i)(?<=[^\W\d]{4})[/.-](?=(?:[cm]?m|ft|feet|deg)$)", " ", spaced)
    words = _WORD.findall(spaced)
    for start, stop in _runs(len(words)):
        text, before, after = " ".join(words[start:stop]), words[:start], words[stop:]
        is_a_size = bool(before) and not before[-1].strip("+-<>.0123456789") and text != "%"
        is_a_word = text.lower() in _ONLY_IN_BRACKETS or (text.lower() == "in" and bool(after))
        if (before or (after and text == "%")) and not is_a_size and not is_a_word and (known := unit_of(text)):
            linked = len(before) > 1 and before[-1].lower() in ("in", "en", "em", "в")
            return " ".join(before[: -1 if linked else None] + after), known.name
    if len(words) > 1 and ("/" in words[-1][1:-1] or words[-1].lower() in ("oz", "ozs", "lb", "lbs")):
        return " ".join(words[:-1]), words[-1]
    return _unit_joined_to_a_role(header)


def _unit_joined_to_a_role(header: str) -> tuple[str, str]:
    key = header_key(header)
    for unit in ("cm", "mm", "ft", "feet", "m"):
        for name in {key.removesuffix(unit), key.removeprefix(unit)} - {key}:
            if any(name in ROLES[role][0] for role in ("from", "to", "thickness", "depth", "length")):
                return name, written_unit(unit)
    if match := re.fullmatch(r"(.{3,})(cm|(?<![aiou])ft|feet)", key):
        return (match[1], written_unit(match[2])) if _OF_A_LENGTH.search(match[1]) else (header, "")
    return header, ""


def with_role(headers: Iterable[str], role: str) -> list[str]:
    """The headers that could have this role. A vague one, such as `depth`, yields to anything more specific."""
    keys = {header: header_key(split_unit(header)[0]) for header in headers}
    has_latitude = any(key in tier for key in keys.values() for tier in ROLES["latitude"])
    # Länge and longitud are lengths, unless there is a latitude beside them.
    if role == "length" and has_latitude:
        keys = {header: key for header, key in keys.items() if key not in ROLES["longitude"][2]}
    tiers = ROLES[role][:1] if role == "longitude" and not has_latitude else ROLES[role]
    return next(filter(None, ([header for header, key in keys.items() if key in tier] for tier in tiers)), [])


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
    key = header_key(split_unit(header)[0])
    return any(key in tier for tiers in ROLES.values() for tier in tiers)
