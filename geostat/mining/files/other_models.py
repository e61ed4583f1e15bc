"""A block model that another program wrote: a row for each block or sub-block, with its centroid and its sizes."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.geometry.grid import Grid
from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import METRES
from geostat.mining.files.headers import header_key, name_key, split_unit
from geostat.mining.files.selection import tell_what_is_not_used
from geostat.mining.files.tables import Table

SIZES, CATEGORIES = ["dx", "dy", "dz"], ("measured", "indicated", "inferred")
_OF_A_CENTROID = "{0}c {0}centre {0}center centroid{0} {0}centroid centre{0} center{0} {0}world world{0} {0}mid mid{0}"
_OF_A_SIZE = "d{0} {0}inc dim{0} {0}dim size{0} {0}size {0}length length{0} {0}len"
HEADERS = (
    {axis: _OF_A_CENTROID.format(axis) for axis in "xyz"}
    | {f"d{axis}": _OF_A_SIZE.format(axis) for axis in "xyz"}
    | {
        "density": "density dens sg bd bulkdensity specificgravity",
        "tonnes": "tonnes tonnage",
        "share": "share proportion fraction partial orefraction orepercent orepct percent",
        "domain": "domain dom lode estdom estdomain",
        "category": "category cat class classification rescat resclass resourcecategory resourceclass",
    }
)
_UNCLASSIFIED = ("", "unclassified", "unclass", "unc", "none", "waste", "potential", "target")
_MOST_OFF_THE_AXES, _MOST_COMPARED = 1.0, 20_000


def read_other_model(
    table: Table,
    units: Mapping[str, str],
    length_unit: str,
    *,
    columns: Mapping[str, str] | None = None,
    size: Sequence[float] | None = None,
    azimuth: float = 0.0,
    origin: Sequence[float] | None = None,
    domains: Mapping[str, Sequence[object]] | None = None,
    categories: Mapping[str, Sequence[object]] | None = None,
    missing: Collection[str | float] = MISSING_NUMBERS,
) -> pd.DataFrame:
    """World `x`, `y` and `z`, the sizes, each block's `volume` in m3, and those of the variables that it has.

    Also any `density`, `tonnes`, `domain` and `category`. The index is the rows of the file.
    """
    given = {
        require_choice(key, [*HEADERS, *units], "column of a block model"): own for key, own in (columns or {}).items()
    }
    headers = {role: _header(table, role, given.get(role)) for role in HEADERS}
    headers |= {name: table.find(name, given.get(name), unit) for name, unit in units.items()}
    if not any(headers[name] for name in units):
        raise InputError(
            f"{table.name} has no column for {listing(units)}. Name each under `columns`, as {{au: AU_OK}}."
        )

    def numbers(role: str, unit: str, codes: Collection[str | float] = ()) -> Array:
        header = headers[role] or table.require(role)
        found = table.numbers(header, codes)
        if found.unreadable.any():
            row = found.unreadable.argmax()
            raise InputError(
                f"{table.name}, row {table.cells.index[row]}: {header} is {table.cells[header].iloc[row]!r}."
            )
        return (
            table.converted(header, found, unit, lambda note: warn(note.code, str(note), "note"))
            if unit
            else found.values
        )

    model = pd.DataFrame({axis: numbers(axis, length_unit) for axis in "xyz"}, table.cells.index)
    if size is None and not all(headers[name] for name in SIZES):
        raise InputError(
            f"{table.name} gives no sizes of its blocks. Name dx, dy and dz under `columns`, or give `size`."
        )
    for number, name in enumerate(SIZES):
        model[name] = numbers(name, length_unit) if size is None else size[number]
    _require(
        table, model.notna().all(axis=1) & (model[SIZES] > 0).all(axis=1), "needs a centroid, and sizes above zero"
    )
    _require(table, ~model.duplicated(["x", "y", "z"]) | bool(headers["domain"]), "has the centroid of an earlier one")
    if origin is not None:
        model[["x", "y", "z"]] = Grid(origin, (1, 1, 1), (1, 1, 1), azimuth).to_world(model[["x", "y", "z"]].to_numpy())
    _require_azimuth(table.name, model, azimuth)

    model["volume"] = model[SIZES].prod(axis=1) * METRES[length_unit] ** 3
    if headers["share"]:
        shares = np.nan_to_num(numbers("share", "", missing))
        _require(table, pd.Series((shares >= 0) & (shares <= 100.001), model.index), "has a share outside 0 to 100 %")
        model["volume"] *= shares / (100 if shares.max() > 1.001 else 1)
    for name, unit in {"density": "t/m3", "tonnes": "", **units}.items():
        if headers[name]:
            model[name] = numbers(name, unit, missing)
    if headers["domain"]:
        model["domain"] = table.cells[headers["domain"]].astype(str)
    _require_named(table, "domain", headers["domain"], domains)
    _require_named(table, "category", headers["category"], categories)
    if headers["category"]:
        model["category"] = _categories(table, headers["category"], categories)
    table.columns |= {role: header for role, header in headers.items() if header}
    tell_what_is_not_used(table)
    return model


def _header(table: Table, role: str, given: str | None) -> str | None:
    """A plain x yields to a name that says it is a centroid."""
    if given:
        return table.find(role, given)
    found = [header for header in table.cells if header_key(split_unit(header)[0]) in HEADERS[role].split()]
    if len(found) > 1:
        raise InputError(f"{table.name}: {listing(map(repr, found))} could each be {role}. Name one under `columns`.")
    return found[0] if found else table.find(role) if role in ("x", "y", "z") else None


def _require_named(table: Table, role: str, header: str | None, codes: Mapping[str, Sequence[object]] | None) -> None:
    if codes and header is None:
        raise InputError(
            f"Codes are given for each {role}, but no column of {table.name} is known as that. Name it under "
            f"`columns`, as {{{role}: HEADER}}. It has {listing(table.cells, 20)}."
        )
    for name, own in (codes or {}).items() if role == "domain" else ():
        if absent := sorted({code_of(code) for code in own} - set(table.cells[header].map(code_of))):
            held = listing(table.cells[header].unique())
            raise InputError(f"`domains` gives {name} {listing(absent)}, but {header} in {table.name} holds {held}.")


def _require(table: Table, holds: pd.Series, otherwise: str) -> None:
    if not holds.all():
        others = f" So for {counted(int((~holds).sum()) - 1, 'other')}." if (~holds).sum() > 1 else ""
        raise InputError(f"{table.name}, row {holds.idxmin()}: this block {otherwise}.{others}")


def _require_azimuth(name: str, model: pd.DataFrame, azimuth: float) -> None:
    """Blocks of one size lie in rows along the model's axes."""
    usual = model[(model[SIZES] == model[SIZES].value_counts().idxmax()).all(axis=1)]
    places = usual[["x", "y"]].round(2).drop_duplicates().to_numpy()[:_MOST_COMPARED]
    if len(places) < 10:
        return
    steps = places[KDTree(places).query(places, 2)[1][:, 1]] - places
    turn = np.mean(np.exp(4j * np.arctan2(steps[:, 0], steps[:, 1])))
    found = np.degrees(np.angle(turn)) / 4
    if abs(turn) > 0.9 and abs((found - azimuth + 45) % 90 - 45) > _MOST_OFF_THE_AXES:
        raise InputError(
            f"The rows of blocks in {name} run at {found % 90:.1f}° and {found % 90 + 90:.1f}°, but its `azimuth` is "
            f"{azimuth:g}°. Give the azimuth of its y axis."
        )


def _categories(table: Table, header: str, given: Mapping[str, Sequence[object]] | None) -> pd.Series:
    """Programs number the categories in either direction, so numbers are never guessed."""
    written = table.cells[header].map(code_of)
    names = {
        code_of(code): require_choice(name, CATEGORIES, "category")
        for name, codes in (given or {}).items()
        for code in codes
    }
    if not given:
        names = {
            code: name for code in written.unique() for name in CATEGORIES if len(code) > 2 and name.startswith(code)
        }
        if unknown := sorted(set(written) - {*names, *_UNCLASSIFIED}):
            raise InputError(
                f"{table.name}: {header} holds {listing(unknown)}. Say which is which under `categories`, as in "
                "{measured: 1, indicated: 2, inferred: 3}. Any other is then unclassified."
            )
    elif not written.isin(names).any():
        raise InputError(f"{table.name}: {header} holds none of the `categories`; it has {listing(written.unique())}.")
    return written.map(names).fillna("unclassified")


def code_of(written: object) -> str:
    """2 and 2.0 are one code."""
    return re.sub(r"(?<=\d)\.0+$", "", name_key(str(written)).lower())
