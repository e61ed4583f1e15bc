"""Tables, arrays and the package's own objects as plain JSON values, and back, whole. Nothing is pickled."""

import dataclasses
import datetime
from collections.abc import Callable
from functools import cache, cached_property, partial, reduce
from importlib import import_module
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any, Protocol

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import sparse

from geostat.core.arrays import Array
from geostat.core.errors import InputError

_LARGEST_INLINE = 64
_CONTAINERS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_DATA_CLASSES = {"DataFrame": pd.DataFrame, "Dataset": xr.Dataset, "DataArray": xr.DataArray}
# A run folder may be a stranger's, so a record can name only functions that touch no file.
_HARMLESS = ("geostat.core.transforms.", "geostat.plot.")


class Keeper(Protocol):
    """What is too large for JSON, or is a file already, is left to this."""

    def keep_array(self, array: Array) -> str: ...

    def keep_path(self, path: Path) -> str: ...

    def note(self, value: object) -> None: ...


class Encoder:
    def __init__(self, keeper: Keeper, shares: bool = True) -> None:
        """If it `shares`, an object or a table that is met again is only pointed to. One within itself always is."""
        self._keeper, self._shares = keeper, shares
        self._met: dict[int, tuple[int, object]] = {}

    def encode(self, value: Any) -> Any:
        match value:
            case np.generic():
                return self.encode(value.item())
            case None | bool() | int() | float() | str():
                return value
            case list():
                return [self.encode(item) for item in value]
            case tuple() if hasattr(value, "_fields"):
                return self._tagged("named tuple", type=_name_of(type(value)), items=list(value))
            case tuple():
                return self._tagged("tuple", items=list(value))
            case set() | frozenset():
                return self._tagged(type(value).__name__, items=sorted(value, key=repr))
            case dict():
                return self._tagged("dict", keys=list(value), items=list(value.values()))
            case np.ndarray():
                return self._array(value)
            case Path():
                return self._tagged("path", name=self._keeper.keep_path(value))
            case datetime.date():
                return self._tagged(_date_kind(value), text=value.isoformat())
            case sparse.csc_array() | sparse.csr_array():
                parts = [value.data, value.indices, value.indptr]
                return self._tagged("matrix", format=value.format, parts=parts, shape=value.shape)
            case shapely.Geometry():
                return self._tagged("geometry", wkb=value.wkb_hex)
            case partial():
                return self._tagged("partial", function=value.func, given=value.args, named=value.keywords)
            case FunctionType() | MethodType() if _is_harmless(_name_of(value)):
                return self._tagged("function", name=_name_of(value))
            case pd.DataFrame():
                return self._once(value, self._pandas)
            case pd.Series() | pd.Index() | pd.api.extensions.ExtensionArray():
                return self._pandas(value)
            case xr.Dataset() | xr.DataArray():
                return self._xarray(value)
        return None if value is pd.NA or value is pd.NaT else self._once(value, self._object)

    def _once(self, value: Any, encode: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        if id(value) in self._met:
            return {"$": "again", "number": self._met[id(value)][0]}
        number = len(self._met)
        # The value is held, or another could come to have its id.
        self._met[id(value)] = number, value
        encoded = encode(value) | {"number": number}
        if not self._shares:
            del self._met[id(value)]
        return encoded

    def _tagged(self, tag: str, **parts: Any) -> dict[str, Any]:
        return {"$": tag} | {name: self.encode(part) for name, part in parts.items()}

    def _array(self, array: Array) -> dict[str, Any]:
        if array.dtype == object:
            items = array.ravel().tolist()
            if len(items) > _LARGEST_INLINE and all(type(item) is str for item in items):
                codes, texts = pd.factorize(array.ravel())
                return self._tagged("texts", texts=texts.tolist(), codes=codes.reshape(array.shape))
            return self._tagged("objects", shape=array.shape, items=items)
        if array.size <= _LARGEST_INLINE and array.dtype.kind in "biufU":
            return {"$": "array", "dtype": array.dtype.str, "shape": list(array.shape), "items": array.ravel().tolist()}
        return self._tagged("large array", name=self._keeper.keep_array(array))

    def _pandas(self, value: Any) -> dict[str, Any]:
        match value:
            case pd.DataFrame():
                own = {name: getattr(value, name) for name in value._metadata}
                columns = [column.array for _, column in value.items()]
                about = {"type": _name_of(type(value)), "own": own, "attrs": value.attrs}
                return self._tagged("table", columns=columns, names=value.columns, index=value.index, **about)
            case pd.Series():
                return self._tagged("series", data=value.array, index=value.index, name=value.name, attrs=value.attrs)
            case pd.RangeIndex():
                return self._tagged("range", start=value.start, stop=value.stop, step=value.step, name=value.name)
            case pd.MultiIndex():
                return self._tagged("levels", levels=[value.get_level_values(n) for n in range(value.nlevels)])
            case pd.Index():
                return self._tagged("index", data=value.array, name=value.name)
            case pd.Categorical():
                return self._tagged(
                    "categorical", codes=value.codes, categories=value.categories, ordered=value.ordered
                )
            case pd.arrays.StringArray() | pd.arrays.ArrowStringArray():
                codes, texts = value.factorize()
                return self._tagged("column of texts", texts=texts.tolist(), codes=codes, dtype=str(value.dtype))
            case pd.arrays.NumpyExtensionArray():
                return self._tagged("column", data=np.asarray(value), dtype=None)
        return self._tagged("column", data=np.asarray(value.astype(object)), dtype=str(value.dtype))

    def _xarray(self, value: xr.Dataset | xr.DataArray) -> dict[str, Any]:
        def parts(array: Any) -> tuple[Any, ...]:
            return array.dims, array.values, array.attrs

        coords = {name: parts(coordinate) for name, coordinate in value.coords.items()}
        about = {"type": _name_of(type(value)), "coords": coords, "attrs": value.attrs}
        if isinstance(value, xr.DataArray):
            return self._tagged("data array", data=value.values, dims=value.dims, name=value.name, **about)
        return self._tagged("dataset", variables={name: parts(array) for name, array in value.items()}, **about)

    def _object(self, value: Any) -> dict[str, Any]:
        if not type(value).__module__.startswith("geostat."):
            raise InputError(
                f"A {type(value).__name__} cannot be saved. Save numbers, text, arrays, tables, shapes, the library's "
                "results, or lists and dicts of those."
            )
        self._keeper.note(value)
        state = {name: self.encode(part) for name, part in _state_of(value).items()}
        return {"$": "object", "type": _name_of(type(value)), "state": state}


def _state_of(value: Any) -> dict[str, Any]:
    """A dataclass works out its cached properties again. In another class they are results, such as a pit."""
    if not dataclasses.is_dataclass(value):
        return dict(sorted(vars(value).items()))
    return {
        name: part
        for name, part in vars(value).items()
        if not isinstance(getattr(type(value), name, None), cached_property)
    }


def _date_kind(value: datetime.date) -> str:
    return "time" if isinstance(value, datetime.datetime) else "date"


def _name_of(named: Any) -> str:
    if isinstance(named, MethodType):
        return f"{_name_of(named.__self__)}.{named.__name__}" if isinstance(named.__self__, type) else ""
    return f"{named.__module__}:{named.__qualname__}"


def _is_harmless(name: str) -> bool:
    return name.startswith(_HARMLESS) and "<" not in name


def _named(name: str) -> Any:
    module, _, path = name.partition(":")
    if not module.startswith("geostat."):
        return _DATA_CLASSES[path]
    found = reduce(getattr, path.split("."), import_module(module))
    if _name_of(found) != name:
        raise ValueError(f"{name} is not the package's own.")
    return found


@cache
def _type_named(name: str) -> Any:
    if not isinstance(found := _named(name), type):
        raise ValueError(f"{name} is not a class.")
    return found


class Decoder:
    def __init__(self, array_named: Callable[[str], Array], path_named: Callable[[str], Path]) -> None:
        self._array_named, self._path_named = array_named, path_named
        self._met: dict[int, Any] = {}

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        if value["$"] == "object":
            return self._object(value)
        if value["$"] == "array":
            return np.array(value["items"], value["dtype"]).reshape(value["shape"])
        built = self._built(value["$"], {name: self.decode(part) for name, part in value.items() if name != "$"})
        if value["$"] == "table":
            self._met[value["number"]] = built
        return built

    def _object(self, value: dict[str, Any]) -> Any:
        """None of its code runs: it is given the state that it had."""
        built = self._met[value["number"]] = object.__new__(_type_named(value["type"]))
        vars(built).update({name: self.decode(part) for name, part in value["state"].items()})
        return built

    def _built(self, tag: str, parts: dict[str, Any]) -> Any:
        match tag:
            case "tuple" | "set" | "frozenset":
                return _CONTAINERS[tag](parts["items"])
            case "named tuple":
                return tuple.__new__(_type_named(parts["type"]), parts["items"])
            case "dict":
                return dict(zip(parts["keys"], parts["items"], strict=True))
            case "objects":
                return np.fromiter(parts["items"], object).reshape(parts["shape"])
            case "texts":
                return np.array(parts["texts"], object)[parts["codes"]]
            case "large array":
                return self._array_named(parts["name"])
            case "path":
                return self._path_named(parts["name"])
            case "date":
                return datetime.date.fromisoformat(parts["text"])
            case "time":
                return datetime.datetime.fromisoformat(parts["text"])
            case "matrix":
                kind = sparse.csc_array if parts["format"] == "csc" else sparse.csr_array
                return kind(tuple(parts["parts"]), shape=parts["shape"])
            case "geometry":
                return shapely.from_wkb(parts["wkb"])
            case "partial":
                return partial(parts["function"], *parts["given"], **parts["named"])
            case "function" if _is_harmless(parts["name"]):
                return _named(parts["name"])
            case "again":
                return self._met[parts["number"]]
        return _built_data(tag, parts)


def _built_data(tag: str, parts: dict[str, Any]) -> Any:
    """A column that is not of plain numbers is built as a Series, since pandas would otherwise guess its type anew."""
    match tag:
        case "column" if parts["dtype"] is None and parts["data"].dtype.kind in "biuf":
            return parts["data"]
        case "column":
            return pd.Series(parts["data"], dtype=parts["dtype"] or parts["data"].dtype, copy=False)
        case "column of texts":
            texts = pd.array(parts["texts"], parts["dtype"])
            return pd.Series(texts.take(parts["codes"], allow_fill=True), copy=False)
        case "categorical":
            return pd.Series(pd.Categorical.from_codes(**parts))
        case "range":
            return pd.RangeIndex(**parts)
        case "index":
            return pd.Index(parts["data"], dtype=parts["data"].dtype, name=parts["name"])
        case "levels":
            return pd.MultiIndex.from_arrays(parts["levels"])
        case "series":
            series = pd.Series(parts["data"], dtype=parts["data"].dtype).set_axis(parts["index"]).rename(parts["name"])
            series.attrs = parts["attrs"]
            return series
        case "table":
            plain = pd.DataFrame(dict(enumerate(parts["columns"])), pd.RangeIndex(len(parts["index"])))
            table = _subclass(parts["type"], pd.DataFrame)(plain)
            table.index, table.columns, table.attrs = parts["index"], parts["names"], parts["attrs"]
            vars(table).update(parts["own"])
            return table
        case "data array":
            kind = _subclass(parts.pop("type"), xr.DataArray)
            return kind(**parts)
        case "dataset":
            return _subclass(parts["type"], xr.Dataset)(parts["variables"], parts["coords"], parts["attrs"])
    raise ValueError(f"{tag} is no kind of record.")


def _subclass(name: str, base: type) -> Any:
    if not issubclass(found := _type_named(name), base):
        raise ValueError(f"{name} is no {base.__name__}.")
    return found
