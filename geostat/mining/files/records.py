"""Saving models, tables and arrays as JSON, with large arrays beside it. Nothing is pickled."""

import dataclasses
import hashlib
import importlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import sparse

from geostat.core.arrays import Array

_LARGEST_INLINE, _PLAIN = 64, {str, int, float}


def save(path: Path, value: Any) -> list[Path]:
    """Write `path` and, if there are large arrays, its twin `.npz`. The JSON names each array by its digest."""
    arrays: dict[str, Array] = {}
    text = json.dumps(_encode(value, arrays))
    if arrays:
        np.savez(path.with_suffix(".npz"), allow_pickle=False, **arrays)
    path.write_text(text, encoding="utf-8")
    return [path.with_suffix(".npz"), path] if arrays else [path]


def load(path: Path) -> Any:
    arrays: dict[str, Array] = {}
    if path.with_suffix(".npz").exists():
        with np.load(path.with_suffix(".npz"), allow_pickle=False) as archive:
            arrays = dict(archive)
    return _decode(json.loads(path.read_text(encoding="utf-8")), arrays)


def digest(value: Any) -> str:
    """The same for equal contents, whenever and wherever they were made."""
    return hashlib.sha256(json.dumps(_encode(value, {})).encode()).hexdigest()


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    def record(kind: str, **parts: Any) -> dict[str, Any]:
        return {"$": kind} | {name: _encode(part, arrays) for name, part in parts.items()}

    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case list() | tuple():
            return [item if type(item) in _PLAIN else _encode(item, arrays) for item in value]
        case dict():
            return record("dict", items=list(value.items()))
        case np.ndarray() if value.dtype == object or value.size <= _LARGEST_INLINE:
            return record("array", dtype=value.dtype.str, shape=value.shape, values=value.ravel().tolist())
        case np.ndarray():
            key = hashlib.sha256(f"{value.dtype}{value.shape}".encode() + value.tobytes()).hexdigest()
            arrays[key] = value
            return record("large array", key=key)
        case pd.DataFrame():
            columns = {name: value[name].to_numpy() for name in value}
            return record("table", columns=columns, index=value.index.to_numpy(), name=value.index.name)
        case xr.Dataset():
            variables = {name: (each.dims, each.values) for name, each in value.variables.items()}
            return record("dataset", variables=variables, coords=list(value.coords), attrs=dict(value.attrs))
        case sparse.csc_array():
            return record("matrix", parts=(value.data, value.indices, value.indptr), shape=value.shape)
        case shapely.Geometry():
            return record("outline", wkb=value.wkb_hex)
    fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    return record(f"{type(value).__module__}:{type(value).__name__}", **fields)


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    parts = {name: _decode(part, arrays) for name, part in value.items() if name != "$"}
    match value["$"]:
        case "dict":
            return dict(parts["items"])
        case "array":
            return np.array(parts["values"], parts["dtype"]).reshape(parts["shape"])
        case "large array":
            return arrays[parts["key"]]
        case "table":
            return pd.DataFrame(parts["columns"], pd.Index(parts["index"], name=parts["name"]))
        case "dataset":
            variables = {name: tuple(each) for name, each in parts["variables"].items()}
            return xr.Dataset(variables, attrs=parts["attrs"]).set_coords(parts["coords"])
        case "matrix":
            return sparse.csc_array(tuple(parts["parts"]), shape=parts["shape"])
        case "outline":
            return shapely.from_wkb(parts["wkb"])
    module, name = value["$"].split(":")
    kind = getattr(importlib.import_module(module), name) if module.startswith("geostat.") else None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"{value['$']} is not one of geostat's records.")
    return kind(**parts)
