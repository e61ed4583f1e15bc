"""How a table or an array was made, kept with it for as long as its values are unchanged."""

import hashlib
import json
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Values = TypeVar("Values")


def with_origin(values: Values, **how: Any) -> Values:
    """As text, which any format of file can keep."""
    values.attrs["origin"] = json.dumps(how | {"values": _digest(values)}, default=float)  # type: ignore[attr-defined]
    return values


def origin_of(values: Any) -> dict[str, Any]:
    """Empty if someone made them, or changed them since: pandas and xarray hand `attrs` on through most changes."""
    origin = dict(json.loads(getattr(values, "attrs", {}).get("origin", "{}")))
    return origin if origin and origin.pop("values", None) == _digest(values) else {}


def _digest(values: Any) -> str:
    return hashlib.sha256(pd.util.hash_array(np.asarray(values).ravel()).tobytes()).hexdigest()[:16]
